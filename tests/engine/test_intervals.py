import numpy as np
import pytest
import strategies
from hypothesis import given
from numpy.testing import assert_allclose
from scipy import optimize, stats

import tailspec as ts

TGARCH = ts.models.Garch(0.1, 0.14, 0.84, df=4)
METHODS = ["forward", "backward", "projection"]


def test_adjusted_intervals_solve_their_equation(returns):
    res = ts.spectral_tail(returns, lags=2, method=METHODS, seed=1, block_length=60)
    counts = np.bincount(res.exceedances()["position"] // 60)
    t = stats.t.ppf(0.975, counts.sum() ** 2 / (counts**2).sum() - 1)
    alpha = res.glance()["alpha"].item()
    for row in res.tidy().itertuples():
        p, n = row.estimate, row.n_exceed
        step = max(row.std_error**2 / (p * (1 - p)), (row.method == "forward") / n)
        missed = abs(row.x) ** -alpha / 2 if row.method == "backward" else 1

        def excess(q, slope, p=p, step=step):
            return (q - p) ** 2 - t**2 * (1 - q) * (step * p + slope * (q - p))

        low = optimize.brentq(excess, 0, p, (step,))
        high = optimize.brentq(excess, p, 1, (max(step, missed / n),))
        assert_allclose([row.conf_low, row.conf_high], [low, high], 1e-9)


def test_an_estimate_of_zero_gets_wilsons_interval():
    data = np.random.default_rng(0).pareto(2, 2000) + 1
    res = ts.spectral_tail(data, lags=1, x=1000, method=METHODS, seed=1, block_length=1)
    row = res.tidy().iloc[0]
    level = 2 * stats.norm.cdf(stats.t.ppf(0.975, 99)) - 1
    wilson = stats.binomtest(0, int(row["n_exceed"])).proportion_ci(level, "wilson")
    assert_allclose(row[["estimate", "conf_low", "conf_high"]].tolist(), [0, *wilson], atol=1e-12)
    assert (res.conf_int()[1] > res.conf_int()[0]).all()


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
def test_a_projection_of_one_gets_wilsons_interval():
    # Each peak outweighs its window entirely, and is followed by a positive value.
    data = np.tile([1e-30] * 9 + [1.0], 50) * np.random.default_rng(0).uniform(1, 2, 500)
    options = {"lags": 1, "x": 0, "threshold": 0.9, "seed": 1, "block_length": 1}
    row = ts.spectral_tail(data, method="projection", **options).tidy().iloc[0]
    level = 2 * stats.norm.cdf(stats.t.ppf(0.975, 49)) - 1
    wilson = stats.binomtest(49, 49).proportion_ci(level, "wilson")
    assert_allclose(row[["estimate", "conf_low", "conf_high"]].tolist(), [1, *wilson], atol=1e-9)


def test_hills_interval_is_the_exact_one_for_independent_pareto_data():
    data = np.random.default_rng(0).pareto(2, 40_000) + 1
    res = ts.hill(data, k=2000, seed=1, block_length=1, n_boot=4000)
    exact = stats.chi2.ppf([0.025, 0.975], 4000) / 4000
    assert_allclose(res.conf_int().iloc[0] / res.params.item() - 1, exact - 1, rtol=0.05)


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
@given(strategies.series(40), strategies.xs, strategies.tails)
def test_adjusted_intervals_hold_their_estimate_and_stay_in_range(data, xs, tail):
    try:
        res = ts.spectral_tail(
            data, k=6, x=xs, lags=2, tail=tail, method=METHODS, n_boot=40, seed=1
        )
    except ts.TailspecError:
        return
    table = res.tidy().dropna()
    assert (table["conf_low"] <= table["estimate"].clip(0, 1) + 1e-9).all()
    assert (table["conf_high"] >= table["estimate"].clip(0, 1) - 1e-9).all()
    assert ((table["conf_low"] >= 0) & (table["conf_low"] < table["conf_high"])).all()
    assert (table["conf_high"] <= 1).all()


def test_block_length_follows_its_rule_and_grows_with_the_clusters():
    series = TGARCH.simulate(40_000, seed=1)
    lengths = []
    for data in (series, np.random.default_rng(0).permutation(series)):
        res = ts.hill(data, n_boot=2)
        counts = np.bincount(res.exceedances()["position"] // 200, minlength=200)
        dispersion = max(1, counts.var(ddof=1) / (200 * 0.05 * 0.95))
        lengths.append(res.glance()["block_length"].item())
        assert lengths[-1] == np.ceil(np.sqrt(40_000 * dispersion))
    assert lengths[0] > 2 * lengths[1]


@pytest.mark.main_build
def test_adjusted_intervals_cover_where_the_textbooks_do_not():
    table = ts.study(
        TGARCH,
        n_sim=400,
        quantile=0.95,
        thresholds="OS",
        method=[*METHODS, "hill"],
        n_boot=200,
        ci=["adjusted", "basic"],
        n_draws=4 * 10**6,
        seed=1,
    ).tidy()
    ours, basic = (table[table["ci"] == kind] for kind in ("adjusted", "basic"))
    assert ours["coverage"].min() >= 0.91
    assert (ours["width"] / (3.92 * ours["sd"])).mean() <= 1.4
    assert basic["coverage"].min() < 0.88


def test_simultaneous_bands_lie_between_pointwise_and_bonferroni(returns):
    res = ts.spectral_tail(returns, tail=["upper", "lower"], seed=1)
    pointwise, every = res.conf_int()[1], res.conf_int(simultaneous=True)[1]
    for over, size in (("lag", 5), ("x", 4), (True, 80)):
        band = res.conf_int(simultaneous=over)[1]
        assert (pointwise < band).all()
        assert (band <= np.minimum(every, res.conf_int(0.05 / size)[1]) + 1e-12).all()


def test_simultaneous_bands_hold_the_stated_share_of_replicates(returns):
    res = ts.spectral_tail(
        returns, x=[0.5, 0.55, 0.6], lags=2, method="forward", seed=1, ci="normal"
    )
    low, high = res.conf_int(simultaneous=True).to_numpy().T
    assert ((low <= res.replicates) & (res.replicates <= high)).all(axis=1).mean() == 0.95


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
@pytest.mark.parametrize(
    ("verb", "arguments"),
    [
        (ts.extremogram, {"lags": [1, 20]}),
        (ts.extremal_index, {"method": ["intervals", "runs"]}),
        (ts.return_level, {"p": 0.001, "method": ["gpd", "weissman"]}),
    ],
)
@pytest.mark.main_build
def test_intervals_cover_under_persistent_garch(verb, arguments):
    long = TGARCH.simulate(3_000_000, seed=1)
    truth = verb(long, n_boot=0, **arguments).params.to_numpy()
    if verb is ts.return_level:
        truth = np.quantile(np.abs(long), 0.999)
    ends = verb(long[:1_500_000].reshape(500, -1).T, n_boot=200, seed=1, **arguments).conf_int()
    low, high = ends.to_numpy().reshape(500, 2, 2).transpose(2, 0, 1)
    coverage = ((low <= truth) & (truth <= high)).mean(axis=0)
    assert coverage.min() >= (0.85 if verb is ts.return_level else 0.92)
    assert coverage.max() <= 0.99


def test_the_index_of_stock_losses_is_told_from_that_of_shuffled_ones():
    from arch.data import sp500

    returns = np.log(sp500.load()["Adj Close"][:"2007"]).diff().dropna()
    assert ts.extremal_index(returns, tail="lower", seed=1).tidy()["conf_high"].item() < 0.73


def test_projection_has_the_smallest_error_for_garch():
    arguments = {"quantile": 0.95, "thresholds": "OS", "n_draws": 10**6, "seed": 1}
    table = ts.study(TGARCH, method=METHODS, window=3, **arguments).tidy()
    # Computed independently from 2000 runs, and rounded to three decimals.
    assert_allclose(table["rmse"], [0.046, 0.028, 0.064, 0.024, 0.034, 0.018], rtol=0.1)
