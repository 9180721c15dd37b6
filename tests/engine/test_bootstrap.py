import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import tailspec as ts
from tailspec._base.arrays import Ragged
from tailspec._base.effort import Effort
from tailspec._core.weights import Scheme, Weights
from tailspec._kernels import sums

SCHEMES = {
    "rademacher": {"multipliers": "rademacher"},
    "mammen": {"multipliers": "mammen"},
    "normal": {"multipliers": "normal"},
    "stationary": {"kind": "stationary"},
}


def drawn_weights(positions, length, block_length, n_boot, scheme):
    """The weight of each position in each replicate."""
    options = Scheme(n_boot, seed=5, **SCHEMES[scheme])
    ragged = Ragged(np.array([0, len(positions)]), positions.copy())
    weights = Weights.drawn(ragged, np.array([length]), np.array([block_length]), options, Effort())
    return sums.table_sums(np.eye(len(positions)), ragged.bounds, weights, 1, None)[0].T[1:]


def keywords(scheme):
    return {"bootstrap": scheme} if scheme == "stationary" else {"multipliers": scheme}


@pytest.mark.parametrize(("law", "skewness"), [("rademacher", 0), ("mammen", 1), ("normal", 0)])
def test_multipliers_are_uncorrelated_with_mean_0_and_variance_1(law, skewness):
    xi = drawn_weights(np.arange(130), 130, 1, 4000, law) - 1
    error = 4 / np.sqrt(xi.size)
    assert xi.mean() == pytest.approx(0, abs=error)
    assert xi.var() == pytest.approx(1, abs=1.5 * error)
    assert (xi**3).mean() == pytest.approx(skewness, abs=4 * error)
    assert np.abs(np.corrcoef(xi.T) - np.eye(130)).max() < 5 / np.sqrt(4000)
    assert np.mean(xi[1:] * xi[:-1]) == pytest.approx(0, abs=error)


@pytest.mark.parametrize("law", ["rademacher", "mammen", "normal"])
def test_a_multiplier_depends_only_on_its_block_and_replicate(law):
    every = drawn_weights(np.arange(200), 200, 1, 100, law)
    blocks = np.array([3, 70, 71, 199])
    assert_allclose(drawn_weights(10 * blocks + 2, 2000, 10, 70, law), every[:70, blocks], 0, 1e-12)


def test_stationary_bootstrap_has_the_moments_of_politis_and_romano():
    n, mean_length = 60, 5
    counts = drawn_weights(np.arange(n), n, mean_length, 20_000, "stationary")
    assert (counts.sum(axis=1) == n).all()
    assert_allclose(counts.mean(axis=0), 1, atol=0.03)
    data = np.sin(np.arange(n) / 4)
    centred, lags = data - data.mean(), np.arange(1, n)
    circular = np.array([np.mean(centred * np.roll(centred, lag)) for lag in lags])
    exact = centred.var() + 2 * np.sum((1 - lags / n) * (1 - 1 / mean_length) ** lags * circular)
    assert (counts @ data).var() / n == pytest.approx(exact, rel=0.04)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_drawn_replicates_equal_the_formulas(returns, scheme):
    res = ts.spectral_tail(
        returns, lags=1, x=0.5, seed=5, n_boot=70, block_length=20, **keywords(scheme)
    )
    positions = res.exceedances()["position"].to_numpy()
    weights = np.zeros((70, len(returns)))
    weights[:, positions] = drawn_weights(positions, len(returns), 20, 70, scheme)
    for b in (0, 33, 69):
        expected = oracle.spectral_tail(
            returns, [1], [0.5], ["forward", "backward"], weight=weights[b], quantile=0.95
        )
        assert_allclose(res.replicates[b], expected, 0, 1e-9)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_thread_count_changes_nothing(scheme):
    data = np.random.default_rng(0).standard_t(3, 600_000)
    arguments = {"k": 12_000, "seed": 2, "n_boot": 101, "block_length": 40, **keywords(scheme)}
    one, two, three = (ts.spectral_tail(data, n_threads=n, **arguments) for n in (1, 2, 3))
    for other in (two, three):
        assert_array_equal(one.replicates, other.replicates)
        assert one.tidy().equals(other.tidy())


@pytest.mark.parametrize("seed", [None, np.random.default_rng(3), 7.0, 2**70])
def test_the_recorded_seed_repeats_the_fit(returns, seed):
    first = ts.hill(returns, seed=seed, n_boot=20)
    again = ts.hill(returns, seed=first.glance()["seed"].item(), n_boot=20)
    assert_array_equal(first.replicates, again.replicates)
    assert not np.array_equal(first.replicates, ts.hill(returns, seed=8, n_boot=20).replicates)


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
def test_replicates_without_weight_are_nan_counted_and_left_out():
    xi = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1.0]])
    res = ts.hill([1, 3, 1, 9.0], threshold=2, multipliers=xi, block_length=2, ci="percentile")
    assert np.isnan(res.replicates[:, 0]).tolist() == [True, False, False, False]
    assert res.bse.item() == pytest.approx(np.std(res.replicates[1:], ddof=1))
    assert_allclose(res.conf_int().iloc[0], np.quantile(res.replicates[1:], [0.025, 0.975]))
    assert "Up to 1 replicate had no weight" in str(res.summary())


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
def test_a_huge_alpha_gives_no_nan():
    data = [0.1, 1.9, 1 + 1e-12, 0.1, 1.8, 1.1]
    xi = np.array([[-1, 1, -1], [1, 1, 1.0]])
    res = ts.spectral_tail(data, lags=1, x=0.5, threshold=1, multipliers=xi, block_length=2)
    assert np.isfinite(res.replicates).all()
    assert np.isfinite(res.tidy()[["std_error", "conf_low", "conf_high"]]).all(axis=None)


@pytest.mark.parametrize("ci", ["basic", "percentile", "normal"])
def test_textbook_intervals(returns, ci):
    res = ts.spectral_tail(returns, lags=2, seed=1, ci=ci, level=0.9)
    low, high = np.quantile(res.replicates, [0.05, 0.95], axis=0)
    estimate, reach = res.params, stats.norm.ppf(0.95) * res.replicates.std(axis=0, ddof=1)
    expected = {
        "percentile": (low, high),
        "basic": (2 * estimate - high, 2 * estimate - low),
        "normal": (estimate - reach, estimate + reach),
    }[ci]
    assert_allclose(res.tidy()[["conf_low", "conf_high"]].T, np.clip(expected, 0, 1), 0, 1e-12)
    assert_allclose(res.conf_int(0.1).T, np.clip(expected, 0, 1), 0, 1e-12)
