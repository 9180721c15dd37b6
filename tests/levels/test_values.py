"""Clusters, return levels and their kin, against R and against plain transcriptions."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore:.*only \\d+ exceedances:tailspec.TailspecWarning")
LOSSES = {"tail": "lower", "k": 252, "n_boot": 0}
DAYS = pd.date_range("1980", "2019-12-31")
RAIN = pd.Series(np.random.default_rng(0).pareto(5, len(DAYS)) * 20, DAYS, name="rain")


@pytest.fixture(scope="module")
def stocks():
    from arch.data import sp500

    return np.log(sp500.load()["Adj Close"]).diff()[1:]


def test_sliding_maxima_and_the_information_test_equal_exdex(stocks):
    res = ts.extremal_index(stocks, method="maxima", block_size=50, **LOSSES)
    found = [res.glance()["maxima_raw"].item(), res.params.item(), res.bse.item()]
    assert_allclose(found, [0.396789277439, 0.389919322107, 0.0339338666396], 0, 1e-9)
    scan = ts.threshold_scan(
        stocks, of="extremal_index", method="kgaps", run_length=[1, 5], **LOSSES
    ).tidy()
    assert scan["run_length"].tolist() == [1, 5]
    assert_allclose(
        [*scan["statistic"], scan["p_value"][0]],
        [1.71176231407, 1.71112827624, 0.190756878828],
        0,
        1e-9,
    )


def test_reduced_bias_and_weissman_equal_evt0(stocks):
    res = ts.hill(stocks, method="reduced_bias", **LOSSES)
    found = [*res.glance()[["rho", "beta"]].iloc[0], 1 / res.params.item()]
    assert_allclose(found, [-0.724992293796, 1.02611224571, 0.330910396653], 0, 1e-9)
    level = ts.return_level(stocks, p=0.001, method="weissman", **LOSSES).params.item()
    assert level == pytest.approx(-0.0816538995487, abs=1e-9)


def test_the_gpd_clusters_and_mean_excess_equal_evd_and_reins(stocks):
    res = ts.return_level(stocks, p=0.001, **LOSSES)
    assert_allclose(
        [*res.glance()[["shape", "scale"]].iloc[0], res.params.item()],
        [0.16729, 0.0085739, -0.066206],
        0,
        1e-4,
    )
    spells = ts.clusters(stocks, run_length=5, **LOSSES)
    found = [
        len(spells.events()),
        *spells.params[["P(size = 1)", "mean size", "mean duration"]],
        spells.events()["total"].min(),
    ]
    assert_allclose(
        found, [130, 0.569230769231, 1.93846153846, 3.39230769231, -0.76792959447], 0, 1e-9
    )
    assert ts.threshold_scan(stocks, of="mean_excess", **LOSSES).tidy()[
        "estimate"
    ].item() == pytest.approx(0.0102886581215, abs=1e-9)


def sliding_by_definition(y, b):
    n, m = len(y), len(y) // b
    peaks = np.lib.stride_tricks.sliding_window_view(y, b).max(axis=1)
    raw, spreads = 1 / np.mean(-b * np.log((y <= peaks[:, None]).mean(axis=1))), []
    for offset in range(n - m * b + 1):
        blocks = y[offset : offset + m * b].reshape(m, b)
        c = (blocks <= blocks.max(axis=1)[:, None, None]).sum(axis=2)
        f = (c.sum(axis=1, keepdims=True) - c) / (m * b - b)
        f[f == 0] = 1 / (m * b - b + m)
        spreads.append(
            np.var(-b * np.log(c.sum(axis=1) / (m * b)) + (m - 1) / m * b * np.log(f).sum(axis=0))
        )
    v = np.mean(spreads) - (3 - 4 * np.log(2)) / raw**2
    return np.clip(raw - raw / m - raw**3 * max(v, 0) / m, 0, 1), raw**2 * np.sqrt(
        v / m
    ) if v > 0 else np.nan


@given(st.integers(0, 1000), st.integers(150, 260), st.integers(2, 20), st.sampled_from([1, 8]))
def test_sliding_maxima_equal_their_definition(seed, n, size, digits):
    y = np.round(np.abs(ts.models.Garch(1, 0.7, 0).simulate(n, seed=seed)), digits)
    res = ts.extremal_index(y, method="maxima", block_size=size, quantile=0.8, n_boot=0)
    assert_allclose([res.params.item(), res.bse.item()], sliding_by_definition(y, size), 1e-9)


@pytest.mark.parametrize("shape", [-0.4, -0.1, 0, 0.3, 2])
def test_the_gpd_and_its_replicates_are_the_likelihoods_maximum(shape):
    y = stats.genpareto(shape, scale=3).rvs(600, random_state=1)
    xi = np.random.default_rng(0).choice([-1.0, 1.0], (4, 30))
    res = ts.return_level(np.c_[y, y[::-1]], tail="upper", threshold=0, p=0.01, multipliers=xi)
    fitted, _, scale = stats.genpareto.fit(y, floc=0)
    assert_allclose(res.glance()[["shape", "scale"]], [[fitted, scale]] * 2, 1e-3, 1e-4)
    halves = [stats.genpareto.fit(y[row.repeat(20) > 0], floc=0)[0] for row in xi]
    assert res.glance()["shape_se"][0] == pytest.approx(np.std(halves, ddof=1), abs=0.01)


def test_a_period_counts_clusters_in_the_groups_own_year():
    doubled = np.maximum(RAIN, RAIN.shift(fill_value=0))
    truth = stats.lomax(5, scale=20).isf(1 / (10 * 365.25))
    assert ts.return_level(doubled, period=10, quantile=0.98).params.item() == pytest.approx(
        truth, rel=0.1
    )
    each = ts.return_level(doubled, period=10, decluster=False, n_boot=0).params.item()
    assert each == pytest.approx(
        ts.return_level(doubled, p=1 / 3652.425, n_boot=0).params.item(), rel=1e-4
    )
    seasons = ts.return_level("rain | season()", data=RAIN, n_boot=0)
    assert_allclose(seasons.glance()["per_year"], [90.25, 92, 92, 91], rtol=1e-3)
    winters = ts.return_level(RAIN[DAYS.month % 12 < 3], max_gap="2D", n_boot=0)
    assert_allclose(winters.params, seasons.params[:2], rtol=1e-3)
    assert_allclose(seasons.period(seasons.params[2:4], group="MAM"), [10, 100])
    assert "far beyond the record of 40 years" in " ".join(
        ts.return_level(RAIN, period=1000).to_dict()["notes"]
    )


def test_levels_by_chance_allow_repeated_times():
    claims = RAIN.set_axis(DAYS[np.arange(len(DAYS)) // 3])
    assert ts.return_level(claims, p=1e-4, n_boot=0).params.equals(
        ts.return_level(RAIN, p=1e-4, n_boot=0).params
    )


def test_bounded_tails_say_so():
    rng = np.random.default_rng(0)
    with pytest.warns(ts.TailspecWarning, match="below -0.5"):
        ts.return_level(rng.beta(1, 1.4, 20_000), p=1e-4)
    with pytest.warns(ts.TailspecWarning, match="could not be fitted"):
        assert ts.return_level(rng.beta(1, 0.5, 2000), p=1e-4).params.isna().all()
    with pytest.raises(ts.TailspecError, match="needs dates, or per_year"):
        ts.return_level(RAIN.to_numpy())


@given(st.lists(st.booleans(), min_size=30, max_size=80), st.integers(1, 4))
def test_events_equal_their_definition(flags, run_length):
    values = np.where([True, *flags, True], 2 + np.sin(np.arange(len(flags) + 2)) ** 2, 0.5)
    at = np.flatnonzero(values > 1)
    spells = np.split(at, np.flatnonzero(np.diff(at) > run_length) + 1)
    series = pd.Series(values, DAYS[: len(values)])
    for span in (run_length, f"{run_length}D"):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("tailspec._engine.fitting.fits.Fits.warnings", lambda _: [])
            res = ts.clusters(series, threshold=1, run_length=span, n_boot=9)
        expected = [[len(s), s[-1] - s[0] + 1, values[s].max(), values[s].sum()] for s in spells]
        assert_allclose(res.events()[["size", "duration", "peak", "total"]], expected)
        assert_array_equal(res.events()["peak_time"], DAYS[[s[values[s].argmax()] for s in spells]])
        assert res.params["clusters a year"] == pytest.approx(len(spells) / len(values) * 365.2425)


def test_the_automatic_run_length_follows_the_index(stocks):
    index = ts.extremal_index(stocks, **LOSSES).params.item()
    gaps = np.diff(ts.hill(stocks, **LOSSES).exceedances()["position"])
    run_length = np.sort(gaps)[::-1][int(252 * index)]
    assert len(ts.clusters(stocks, **LOSSES).events()) == 1 + (gaps > run_length).sum()


def test_ties_can_count():
    values = np.round(np.random.default_rng(0).pareto(3, 50_000) + 1, 1)
    top = np.sort(values)[::-1][:2001]
    counted = ts.hill(values, k=2000, ties="count", n_boot=0).params.item()
    assert counted == pytest.approx(1 / np.log(top[:-1] / top[-1]).mean())
    assert f'ties="count" gives alpha = {counted:.2f}' in " ".join(
        ts.hill(values, k=2000).to_dict()["notes"]
    )


@pytest.mark.parametrize("n", [1, 2, 3, 7, 30])
def test_rolling_sums_equal_pandas(n):
    frame = pd.DataFrame({"x": RAIN.mask(RAIN < 0.01), "g": DAYS.year // 20})
    for name, method in (("rollsum", "sum"), ("rollmean", "mean")):
        rolled = frame.assign(x=frame.groupby("g")["x"].rolling(n).agg(method).droplevel(0))
        ours, theirs = (
            ts.extremogram(f, data=d, n_boot=0).exceedances()
            for f, d in ((f"{name}(x, {n}) | g", frame), ("x | g", rolled))
        )
        assert_allclose(ours["value"], theirs["value"])
        assert ours["time"].equals(theirs["time"])


def test_deseason_removes_the_clustering_that_a_season_makes():
    seasonal = (RAIN * np.exp(np.sin(2 * np.pi * DAYS.day_of_year / 365.25))).to_frame("x")
    raw, even = (
        ts.extremogram(f"{x} ~ lag(1:20)", data=seasonal, n_boot=0) for x in ("x", "deseason(x)")
    )
    assert raw.params.mean() > 0.1
    assert even.params.mean() == pytest.approx(0.05, abs=0.004)
    assert even.glance()["threshold"].item() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("of", "options"),
    [("extremal_index", {"method": ["intervals", "runs"]}), ("return_level", {"period": 50})],
)
def test_a_scan_gives_what_the_verb_gives(of, options):
    scan = ts.threshold_scan(RAIN, of=of, k=[100, 400], seed=1, n_boot=50, **options)
    for k, rows in scan.tidy().groupby("k"):
        alone = getattr(ts, of)(RAIN, k=k, seed=1, n_boot=50, **options).tidy()
        assert_allclose(rows.loc[:, "estimate":], alone.loc[:, "estimate":])
    assert len(scan.glance()) == 2
    assert "Threshold scan" in str(scan.summary())
    assert len(scan.plot().lines) == len(alone) * (2 if of == "extremal_index" else 1)  # by chance


def test_the_levels_of_two_tails_are_compared_by_their_size():
    symmetric = np.random.default_rng(0).standard_t(3, 5000)
    levels = ts.return_level(symmetric, p=0.001, tail=["lower", "upper"], seed=1)
    row = levels.contrast().tidy().iloc[0]
    assert_allclose([row["estimate_1"], row["estimate_2"]], levels.params.abs(), rtol=1e-9)
    assert row["conf_low"] < 0 < row["conf_high"]
    assert "all overlap" in " ".join(str(levels.summary()).split())


def test_a_level_at_the_threshold_has_a_sensible_interval():
    values = np.random.default_rng(0).standard_t(3, 5000)
    low, high = ts.return_level(values, p=0.049, seed=1).conf_int().iloc[0]
    assert 0.9 * high < stats.t.isf(0.049 / 2, 3) < 1.1 * low
