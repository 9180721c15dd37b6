"""Clusters, return levels and their kin, against R and against plain transcriptions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore:.*only \\d+ exceedances:tailspec.TailspecWarning")
LOSSES = {"tail": "lower", "k": 252, "n_boot": 0}
DAYS = pd.date_range("1980", "2019-12-31")
RAIN = pd.Series(np.random.default_rng(0).pareto(5, len(DAYS)) * 20, DAYS, name="rain")


def test_the_gpd_clusters_and_mean_excess_equal_evd_and_reins(sp500):
    res = ts.return_level(sp500, p=0.001, **LOSSES)
    assert_allclose(
        [*res.glance()[["shape", "scale"]].iloc[0], res.params.item()],
        [0.16729, 0.0085739, -0.066206],
        0,
        1e-4,
    )
    spells = ts.clusters(sp500, run_length=5, **LOSSES)
    found = [
        len(spells.events()),
        *spells.params[["P(size = 1)", "mean size", "mean duration"]],
        spells.events()["total"].min(),
    ]
    assert_allclose(
        found, [130, 0.569230769231, 1.93846153846, 3.39230769231, -0.76792959447], 0, 1e-9
    )
    assert ts.threshold_scan(sp500, of="mean_excess", **LOSSES).tidy()[
        "estimate"
    ].item() == pytest.approx(0.0102886581215, abs=1e-9)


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
    with pytest.warns(ts.TailspecWarning, match='method "largest"'):
        abrupt = ts.return_level(rng.beta(1, 0.5, 2000), p=1e-4)
    assert abrupt.params.item() == pytest.approx(1, abs=1e-3)
    with pytest.raises(ts.TailspecError, match="needs dates, or per_year"):
        ts.return_level(RAIN.to_numpy())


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
