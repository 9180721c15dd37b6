import numpy as np
import pandas as pd
import pytest
from episodes import plain
from hypothesis import given, settings
from hypothesis import strategies as st
from kinds import KINDS, capped, heat, red, traffic
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import tailspec as ts

RIVER, LAGS = ts.datasets.load("river"), np.arange(-5, 11)
FLOW, DAYS = RIVER["flow"].to_numpy(), pd.date_range("1951", "2010-12-31")


@pytest.fixture(scope="module")
def flood():
    return ts.episodes("flow ~ lag(-5:10)", data=RIVER, threshold=5, period=100, seed=1)


def words(result):
    return " ".join(str(result.summary()).split())


def past_episodes():
    around, is_peak = plain.windows(FLOW, 5, LAGS)
    return around[is_peak & (np.isnan(around).mean(axis=1) <= 0.25)], around


def test_the_exponents_are_the_plain_versions(flood):
    episodes, around = past_episodes()
    episodes = pd.DataFrame(episodes).interpolate(axis=1, limit_direction="both").to_numpy()
    origin = np.quantile(FLOW, 0.01)
    episodes, around = np.maximum(episodes - origin, 0), np.maximum(around - origin, 0)
    is_dependent = plain.is_dependent(plain.from_origin(FLOW), around)
    expected = plain.exponents(episodes, episodes[:, 5]) * is_dependent
    assert_allclose(flood.exponents()["estimate"], expected, atol=0.005)
    # Each path has an error of its own in b, about those values.
    paths, past = flood.paths - origin, np.tile(episodes, (len(flood.paths) // len(episodes), 1))
    implied = np.log(paths / np.where(past, past, np.nan)) / np.log(paths[:, 5:6] / past[:, 5:6])
    assert -1e-9 <= np.nanmin(implied) <= np.nanmax(implied) <= 1 + 1e-9
    assert_allclose(np.nanmedian(implied, axis=0), expected, atol=0.07)


def test_proportional_growth_is_plain_scaling():
    fit = ts.episodes(FLOW, threshold=5, peak=40, growth="proportional", n_boot=0)
    episodes, _ = past_episodes()
    is_seen = ~np.isnan(episodes)
    assert_allclose(fit.paths[is_seen], plain.moved(episodes, episodes[:, 5], 1, 40)[is_seen])
    assert (fit.exponents()["estimate"] == 1).all()


def test_the_intervals_are_as_wide_as_a_plain_bootstraps(flood):
    replicates = plain.medians(FLOW, 5, LAGS, 30, 300, np.random.default_rng(0))
    table = flood.given(peak=30).tidy().drop(5)
    ratios = (table["conf_high"] - table["conf_low"]) / np.delete(3.92 * replicates.std(axis=0), 5)
    assert 0.9 < ratios.median() < 1.6


def test_the_peak_of_a_period_is_the_return_level(flood):
    levels = ts.return_level("flow", data=RIVER, period=[10, 100], seed=1).tidy()
    assert flood.glance()["peak"].item() == pytest.approx(levels["estimate"][1])
    ends = ["estimate", "conf_low", "conf_high"]
    assert_allclose(flood.return_level("max")[ends], levels[ends], rtol=0.01)


def test_levels_periods_and_event_sets_agree(flood):
    levels = flood.return_level("sum", [0.5, 5, 50])
    assert_allclose(flood.period(levels["estimate"])["estimate"], [0.5, 5, 50], rtol=0.03)
    events = flood.simulate(20_000, seed=1)
    totals = events.groupby("event")["flow"].sum().to_numpy()
    counts = (totals[:, None] > levels["estimate"].to_numpy()).sum(axis=0)
    due = 20_000 / levels["period"]
    assert (np.abs(counts - due) < 4 * np.sqrt(due) + 0.02 * due).all()
    assert list(events) == ["event", "year", "lag", "flow"]
    assert events.equals(flood.simulate(20_000, seed=1))


def test_a_function_is_a_figure(flood):
    own, named = (flood.quantile([0.1, 0.9], of) for of in (lambda p: p.sum(axis=1), "sum"))
    assert_allclose(own.iloc[:, -3:], named.iloc[:, -3:])
    assert_allclose(own["estimate"], np.quantile(flood.paths.sum(axis=1), [0.1, 0.9]), rtol=0.01)
    chance = flood.prob(above=own["estimate"][1], of="sum")["estimate"].item()
    assert chance == pytest.approx(0.1, abs=0.01)


def test_a_count_has_counts_for_ends(flood):
    for table in (
        flood.return_level(lambda p: (p > 12).sum(axis=1), [2, 100]),
        flood.quantile(0.9, "count"),
    ):
        assert table.iloc[:, -3:].isin(range(17)).to_numpy().all()


def test_series_are_joint_and_in_the_formulas_order():
    data = RIVER.assign(twice=2 * RIVER["flow"])
    fit = ts.episodes("cbind(rain, twice, flow) ~ lag(flow, -2:3)", data=data, peak=30)
    assert fit.paths.shape[1:] == (6, 3)
    assert (fit.paths[:, 2, 2] == 30).all()
    assert_allclose(fit.paths[:, 2, 1], 60, rtol=0.01)
    assert stats.spearmanr(fit.paths[:, 3, 1], fit.paths[:, 3, 2]).statistic > 0.8
    assert np.median(fit.paths[:, 1, 0]) > 10 * RIVER["rain"].mean() / 2
    assert len(fit.plot()) == 3


@pytest.mark.parametrize("law", ["exponential", "standard_normal", "pareto"])
@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
def test_independent_neighbours_are_ordinary(law):
    rng = np.random.default_rng(0)
    x = pd.Series(getattr(rng, law)(*[3] * (law == "pareto"), size=len(DAYS)), DAYS)
    fit, q = ts.episodes(x, tail="upper", period=1000, seed=1), [0.25, 0.5, 0.9, 0.97]
    assert_allclose(np.quantile(np.delete(fit.paths, 5, 1), q), x.quantile(q), atol=0.08 * x.std())
    assert fit.exponents().query("lag != 0")["estimate"].max() == 0
    assert "no clustering" in words(fit)


def test_the_summary_says_whether_the_clustering_lasts():
    rng = np.random.default_rng(0)
    assert "clustering fades" in words(ts.episodes(red(rng, 20_000, 0.8), tail="upper"))
    assert "clustering lasts" in words(
        ts.episodes(ts.models.TCopulaMarkov(0.75).simulate(10**5, 1))
    )


def test_proportional_episodes_are_those_of_the_model():
    x = ts.models.TCopulaMarkov(0.5).simulate(10**6, seed=1)
    around, is_peak = plain.windows(x, np.quantile(x, 0.999), np.arange(-1, 2))
    options = {"lags": [-1, 1], "tail": "upper", "growth": "proportional", "n_boot": 0}
    fit, q = ts.episodes(x[:50_000], quantile=0.99, peak=10, **options), [0.25, 0.5, 0.75]
    truth = np.nanquantile((around / around[:, 1:2])[is_peak, 2], q)
    assert_allclose(np.quantile(fit.paths[:, 2] / 10, q), truth, atol=0.08)


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=3)
@given(st.integers(0, 2**32 - 1))
def test_episodes_are_possible_and_mirror(kind, seed):
    x = kind(np.random.default_rng(seed))
    options = {"lags": range(-2, 4), "period": 5, "n_boot": 0}
    own, mirrored = (
        ts.episodes(x, tail="upper", **options),
        ts.episodes(-x, tail="lower", **options),
    )
    assert own.paths.max() == own.glance()["peak"].item()
    assert own.paths.min() >= (0 if x.min() >= 0 else 3 * x.min() - 2 * x.median())
    assert_allclose(-mirrored.paths, own.paths, atol=0.01 * np.ptp(x))


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
def test_a_cap_holds_and_a_datum_does_not_matter():
    rng = np.random.default_rng(0)
    assert ts.episodes(capped(rng)).simulate(300, seed=1)["x"].max() == 600
    x = heat(rng)
    celsius, kelvin = (ts.episodes(x + datum, tail="upper").paths for datum in (0, 273))
    assert_allclose(kelvin - 273, celsius, atol=1e-6)


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
def test_a_dip_beside_a_small_peak_does_not_become_a_crash():
    price = capped(np.random.default_rng(0))
    price.iloc[np.flatnonzero(price[:-2].between(250, 300))[:3] + 1] = -100
    assert ts.episodes(price, tail="upper", peak=600).paths.min() >= -100


def test_an_episode_keeps_its_time_of_day():
    medians = ts.episodes(traffic(np.random.default_rng(0)), lags=range(-12, 13)).tidy()["estimate"]
    assert medians[0] < 0.1 * medians[12] > medians[24]


def test_groups_and_failures():
    data = pd.concat([RIVER.assign(g="long"), RIVER[:200].assign(g="short")])
    with pytest.raises(ts.TailspecError, match=r"short.*at least 15 peaks"):
        ts.episodes("flow | g", data=data, peak=20)
    with pytest.warns(ts.TailspecWarning, match="at least 15"):
        fit = ts.episodes("flow | g", data=data, peak=20, on_error="skip")
    assert_array_equal(fit.paths["long"], ts.episodes("flow", data=RIVER, peak=20).paths)
    assert fit.glance()["problem"].notna().tolist() == [False, True]
    assert "long" in words(fit)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda f: f.given(peak=2), "does not pass the threshold"),
        (lambda f: f.given(peak=-30), "bound of 0"),
        (lambda f: f.given(peak=30, period=10), "only one of"),
        (lambda f: f.given(period=0.01), "times a year"),
        (lambda f: f.quantile(0.5, of=np.sum), "one number for each episode"),
        (lambda f: f.quantile(0.5, of=lambda p: p), r"returned the shape \(\d+, 16\)"),
        (lambda f: f.return_level(of=lambda p: np.nan * p[:, 0]), "NaN"),
        (lambda f: f.quantile(0.5, lag=11), "outside the episodes"),
        (lambda f: f.prob(), "one of above and below"),
        (lambda f: f.simulate(10**12), "fewer years"),
        (lambda _: ts.episodes(FLOW, period=10), "needs dates"),
        (lambda _: ts.episodes(FLOW, growth="linear"), "growth"),
    ],
)
def test_bad_requests_are_refused(flood, ask, message):
    with pytest.raises(ts.TailspecError, match=message):
        ask(flood)


def test_a_peak_far_beyond_the_record_is_doubted(flood):
    with pytest.warns(ts.TailspecWarning, match="far beyond the record"):
        flood.given(peak=200)


def test_the_report_shows_a_rare_event():
    report = ts.report("flow", data=RIVER, n_boot=50, seed=1)
    assert report.results["episodes"].glance()["period"].item() == 10
    assert "What a rare event looks like" in report._repr_html_()
