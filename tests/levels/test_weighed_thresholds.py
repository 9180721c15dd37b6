"""k="auto": levels that are averaged over thresholds."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
TAIL = stats.genpareto(0.1, 1, 0.5)


def samples(n, runs, seed=0):
    """The first case of Murphy, Tawn & Varty (2025)."""
    rng = np.random.default_rng(seed)
    is_low = rng.random((n, runs)) < 1 / 6
    return np.where(is_low, rng.uniform(0.5, 1, (n, runs)), TAIL.rvs((n, runs), random_state=rng))


def level(x, **options):
    return ts.return_level(x, **{"p": 1e-4, "k": "auto", "tail": "upper", "seed": 1} | options)


def test_the_level_is_the_weighted_mean_of_scipys():
    x = samples(600, 1)[:, 0]
    ranked, levels, distances = np.sort(x)[::-1], [], []
    for k in np.arange(1, 21) * 599 // 20:
        threshold, chances = ranked[k - 1 : k + 1].mean(), np.arange(1, 501) / 501
        law = stats.genpareto(*stats.genpareto.fit(ranked[:k] - threshold, 0.1, floc=0))
        distances.append(
            np.abs(law.ppf(chances) - np.quantile(ranked[:k] - threshold, chances)).mean()
        )
        levels.append(threshold + law.isf(1e-4 * 600 / k))
    expected = np.average(levels, weights=np.array(distances) ** -4)
    assert level(x).params.item() == pytest.approx(expected, rel=2e-3)


def test_the_error_is_near_the_published_one_and_the_intervals_cover():
    table, truth = level(samples(1200, 150), p=1 / 1200, n_boot=100).tidy(), TAIL.isf(1e-3)
    assert np.sqrt(np.mean((table["estimate"] - truth) ** 2)) < 1.2 * 0.563
    assert ((table["conf_low"] < truth) & (truth < table["conf_high"])).mean() > 0.9


def test_one_value_moves_the_level_little():
    x = samples(800, 1, seed=1)[:, 0]
    moved = np.column_stack([np.append(value, x[1:]) for value in np.linspace(0.5, 2.5, 40)])
    assert np.abs(np.diff(np.log(level(moved, n_boot=0).params))).max() < 0.02


def test_it_is_the_default_of_a_list_and_the_scan_shows_its_weights():
    outages = ts.datasets.load("outages")
    fit = ts.return_level("customers", data=outages, period=50, seed=1)
    assert fit.tidy().equals(
        ts.return_level("customers", data=outages, period=50, k="auto", seed=1).tidy()
    )
    assert fit.period(fit.params.item()) == pytest.approx(50)
    scan = ts.threshold_scan(
        "customers", data=outages, of="return_level", period=50, k="auto", n_boot=0
    )
    table = scan.tidy()
    assert table["weight"] @ table["estimate"] == pytest.approx(fit.params.item())
    areas = scan.plot().collections[-1].get_sizes()
    assert_allclose(areas / areas.sum(), scan.tidy()["weight"][: len(areas)])


def test_the_risk_of_a_level_has_the_ends_that_its_interval_implies():
    days = np.sort(np.random.default_rng(0).integers(0, 4018, 2200))
    times = pd.Timestamp("1980") + pd.to_timedelta(days, unit="D")
    claims = pd.Series(1 + np.random.default_rng(1).pareto(1.5, 2200), times)
    fit = ts.return_level(claims, period=2, years=11, seed=1)
    ends = fit.tidy()[["conf_low", "conf_high"]].iloc[0]
    risks = fit.risk(list(ends))
    assert_allclose([risks["conf_low"][0], risks["conf_high"][1]], 1 - np.exp(-1 / 2), 0.01)


@pytest.mark.parametrize("method", ["gpd", "pot"])
def test_periods_of_clusters_take_the_mean_threshold(method):
    river = ts.datasets.load("river")
    auto, usual = (
        ts.return_level("rain", data=river, method=method, n_boot=0, **k)
        for k in ({"k": "auto"}, {})
    )
    assert_allclose(auto.params, usual.params, 0.2)
