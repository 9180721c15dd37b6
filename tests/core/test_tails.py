"""Hill, the GPD, the extremogram and the spectral tail, against R, SciPy and plain loops."""

import math

import numpy as np
import oracle
import pytest
from cases import clustered, exceedances, gpd_fit, rng, weighted
from numpy.testing import assert_allclose
from scipy import integrate, stats

from tailspec._core import extremogram, gpd, hill, limit, reduced_bias, spectral
from tailspec._core.bootstrap import Bootstrap
from tailspec._core.occurrences import Occurrences

X = clustered(900, gaps=True)
AT, U = exceedances(X)
VALUES = X[AT.owners, AT.positions]


def lagged(x, at, offsets):
    padded = np.pad(np.atleast_2d(x), [(0, 0), (20, 20)], constant_values=np.nan)
    return np.array([padded[at.owners, at.positions + 20 + offset] for offset in offsets])


def test_hill_and_its_replicates():
    bootstrap, w = weighted(AT, 30)
    logs = hill.log_excesses(VALUES, U[AT.owners])
    found, count = hill.tail_index_and_count(logs, bootstrap, VALUES > 5)
    for m, (x, u) in enumerate(zip(X, U, strict=True)):
        assert_allclose(found[m], w[:, x > u].sum(axis=1) / (w[:, x > u] @ np.log(x[x > u] / u)))
        assert_allclose(count[m], w[:, x > 5].sum(axis=1))
    assert_allclose(hill.tail_index(logs, bootstrap), found)
    assert_allclose(hill.tail_index_and_count(logs, bootstrap)[1][:, 0], AT.counts)


def test_hill_is_the_likelihoods_maximum_for_a_pareto_law():
    falling = -np.sort(-stats.pareto(2.5).rvs(40, random_state=1))
    expected = [stats.pareto.fit(falling[:k], floc=0, fscale=falling[k])[0] for k in range(1, 40)]
    assert_allclose(hill.at_every_k(falling), expected)
    assert_allclose(hill.tail_index(hill.log_excesses(falling[:2], falling[2])), expected[1])


def test_log_excesses_neither_vanish_nor_overflow():
    assert hill.log_excesses(np.array([1e10 + 2e-6]), 1e10) > 0
    assert_allclose(
        hill.log_excesses(np.array([1e200, 1]), 1e-200), np.log(10) * np.array([400, 200])
    )
    assert_allclose(hill.tail_index(np.array([0.01, 0.03])), 50)


@pytest.mark.parametrize("shape", [-0.4, 0, 0.5])
def test_the_moment_estimator_gives_the_shape_far_out(shape):
    law = stats.genpareto(shape)

    def log_excess(p):
        return np.log(law.isf(1e-12 * p) / law.isf(1e-12))

    moments = [integrate.quad(lambda p, j=j: log_excess(p) ** j, 0, 1)[0] for j in (1, 2)]
    assert hill.moment_shape(*moments) == pytest.approx(shape, abs=0.01)


def test_reduced_bias_and_the_gpd_equal_r(sp500):
    """The figures are those of evt0 1.1.5's mop, evd 2.3-6.1's fpot and ReIns' MeanExcess."""
    losses = -sp500.to_numpy()
    u = np.sort(losses)[-253]
    both = np.array([losses, np.where(np.arange(len(losses)) < 90, losses, -1)])
    rho, beta, n = reduced_bias.second_order(both)
    assert_allclose([rho[0], beta[0]], [-0.724992293796, 1.02611224571])
    assert n.tolist() == (both > 0).sum(axis=1).tolist()
    assert np.isnan(rho[1])  # which has under 50 positive values
    index = hill.tail_index(hill.log_excesses(losses[losses > u], u))
    assert_allclose(1 / reduced_bias.corrected(index, 252, rho, beta, n)[0], 0.330910396653)
    excesses = losses[losses > u] - u
    assert_allclose(np.ravel(gpd.fit(excesses)), [0.16729, 0.0085739], rtol=1e-3)
    assert_allclose(gpd.mean_excess(excesses, Bootstrap.none(252)), 0.0102886581215)


def second_order_by_definition(x):
    y = -np.sort(-x[x > 0])
    n, rhos = len(y), [[], []]
    k1 = int(n**0.999)
    for k in range(int(n**0.995), k1 + 1):
        a = [(np.mean(np.log(y[:k] / y[k]) ** j) / math.factorial(j)) ** (1 / j) for j in (1, 2, 3)]
        for variant, h in zip(rhos, (np.log(a), a), strict=True):
            t = (h[0] - h[1]) / (h[1] - h[2])
            variant.append(-abs(3 * (t - 1) / (t - 3)))
    rho = min(rhos, key=lambda variant: np.sum((variant - np.median(variant)) ** 2))[-1]
    i = np.arange(1, k1 + 1)
    spacings, w = i * np.log(y[:k1] / y[1 : k1 + 1]), (i / k1) ** -rho
    d0, d1, d2 = (np.mean(w**j * spacings) for j in range(3))
    return rho, (k1 / n) ** rho * (w.mean() * d0 - d1) / (w.mean() * d1 - d2), n


def test_the_second_order_of_a_batch_by_its_definition():
    x = rng().standard_t(np.arange(1, 25)[:, None] / 4, (24, 500)) + rng().uniform(-1, 3, (24, 1))
    x[::2] = np.abs(x[::2]) + 1
    assert_allclose(reduced_bias.second_order(x).T, list(map(second_order_by_definition, x)), 1e-6)


def test_a_correction_that_leaves_no_shape_is_nan():
    found = reduced_bias.corrected(np.full((2, 1), 3.0), 10, -1, np.array([1.0, 50]), 100)
    assert_allclose(found[:, 0], [3 / (1 - 0.1 / 2), np.nan])


@pytest.mark.parametrize("shape", [-0.4, 0, 0.3, 1.5])
def test_the_gpd_equals_scipys(shape):
    y = stats.genpareto(shape, scale=7).rvs(150, random_state=2)
    expected, _, scale = stats.genpareto.fit(y, floc=0)
    assert_allclose(np.ravel(gpd.fit(y)), [expected, scale], rtol=2e-3, atol=1e-4)
    assert_allclose(np.ravel(gpd.fit(y)), gpd_fit(y), rtol=1e-5, atol=1e-6)


def test_a_replicate_of_the_gpd_maximises_the_weighted_likelihood():
    bootstrap, w = weighted(AT, 30, n_boot=3)
    found = np.array(gpd.fit(VALUES - U[AT.owners], bootstrap))
    means = gpd.mean_excess(VALUES - U[AT.owners], bootstrap)
    for m, (x, u) in enumerate(zip(X, U, strict=True)):
        expected = [gpd_fit(x[x > u] - u, weights) for weights in w[:, x > u]]
        # The replicates are interpolated, and must be within a twentieth of a standard error.
        (shape, scale), n = expected[0], AT.counts[m]
        std_errors = np.array([1 + shape, scale * np.sqrt(2 + 2 * shape)]) / np.sqrt(n)
        assert_allclose((found[:, m].T - expected) / std_errors, 0, atol=0.05)
        assert_allclose(means[m], w[:, x > u] @ (x[x > u] - u) / w[:, x > u].sum(axis=1))


def test_excesses_that_end_abruptly_have_no_gpd():
    assert np.isnan(gpd.fit(np.linspace(0.01, 1, 50) ** 0.5)).all()


def test_small_samples_have_the_gpds_local_maximum_or_none():
    y = stats.genpareto(-0.2).rvs((12, 15), random_state=3)
    shapes, scales = gpd.fit(y.ravel(), Bootstrap(Occurrences.above(y, 0)))
    expected = np.array([gpd_fit(row) for row in y])
    expected[expected[:, 0] < -1] = np.nan
    assert 0 < np.isnan(expected[:, 0]).sum() < 6
    assert_allclose(np.hstack([shapes, scales]), expected, atol=1e-4)


def test_the_extremogram_equals_r(sp500):
    """The figures are those of extremogram 1.0.2's extremogram1."""
    losses, u = -sp500.to_numpy(), 0.018819307270155329
    later = lagged(losses, at := Occurrences.above(losses, u), range(1, 6))
    found, n = extremogram.shares(later > u, ~np.isnan(later), Bootstrap(at))
    expected = [0.126984126984, 0.154761904762, 0.138888888889, 0.154761904762, 0.119521912351]
    assert_allclose(found.ravel(), expected)
    assert n.ravel().tolist() == [252, 252, 252, 252, 251]


def test_return_times_and_their_replicates():
    (bootstrap, w), later = weighted(AT, 30), lagged(X, AT, range(1, 5))
    flags = extremogram.first_extremes(later > U[AT.owners], ~np.isnan(later))
    found, n = extremogram.shares(*flags, bootstrap)
    for m, (x, u) in enumerate(zip(X, U, strict=True)):
        for t in range(1, 5):
            known = [i for i in np.flatnonzero(x[:-t] > u) if np.isfinite(x[i : i + t + 1]).all()]
            first = [i for i in known if x[i + t] > u and not (x[i + 1 : i + t] > u).any()]
            assert_allclose(found[t - 1, m], w[:, first].sum(1) / w[:, known].sum(1), 1e-6)
            assert n[t - 1, m] == len(known)


@pytest.mark.parametrize("method", ["forward", "backward", "projection"])
def test_the_spectral_tail_and_its_replicates(method):
    x, lags, xs, tails = X[:, :300], [-1, 2], [0.5, -0.3, 1], ["both", "upper", "lower"]
    at, sides = Occurrences.above(np.abs(x), 2.5), np.array([0, 1, -1])
    (bootstrap, w), values = weighted(at, 25, n_boot=2), x[at.owners, at.positions]
    logs, in_tail = hill.log_excesses(np.abs(values), 2.5), sides[at.owners] * values >= 0
    shared = hill.tail_index_and_count(logs, bootstrap, in_tail)
    offsets = np.array(sorted(spectral.offsets_of(method, lags)))
    around = spectral.Neighbourhoods(
        values, offsets, lagged(x, at, offsets), sides, *shared, bootstrap
    )
    (value, std_error, _), n, draws = around.probabilities(method, lags, xs, keeps_draws=True)
    for m, (tail, u) in enumerate(zip(tails, [2.5, 2.5, -2.5], strict=True)):
        asked = x[m], lags, xs, [method], tail
        expected = np.transpose([oracle.spectral_tail(*asked, weight=v, threshold=u) for v in w])
        assert_allclose(draws[m], expected, atol=1e-6)
        assert_allclose(
            [value[m], std_error[m]], [expected[:, 0], expected[:, 1:].std(1, ddof=1)], atol=1e-6
        )
    assert n.shape == value.shape
    assert around.probabilities(method, lags, xs)[2] is None


def test_the_typical_backward_term_is_half_the_largest():
    found = spectral.backward_term_size(np.array([-0.5, 2, 0]), np.array(3.0))
    assert_allclose(found, [4, 1 / 16, np.exp(30) / 2])


def test_the_limits_regression_is_least_squares():
    xs, later = np.array([-0.2, 0, 0.5]), lagged(X, AT, [1])[0]
    events, is_used = limit.is_beyond(later / VALUES, xs), ~np.isnan(later)
    assert (events == [later <= -0.2 * VALUES, later > 0, later > 0.5 * VALUES]).all()
    chances = np.array([0.3 + 1 / VALUES, 0 * VALUES + 0.5, 1 / VALUES**2])
    scaled, (bootstrap, w) = rng().random(events.shape), weighted(AT, 30)
    count, s, r, f = limit.parts(events, scaled, chances, is_used, bootstrap)
    for m, j in np.ndindex(3, 3):
        own = is_used & (AT.owners == m)
        weights, y = w[:, AT.positions[own]], events[j, own]
        assert_allclose(count[j, m], total := weights.sum(axis=1))
        assert_allclose([s[j, m], f[j, m]], [scaled[j, own], y] @ weights.T / total)
        design = np.vander(chances[j, own], 1 if j == 1 else 2, increasing=True)
        solver = np.linalg.pinv(design)
        errors = weights @ (solver[0] * (y - design @ solver @ y)) * own.sum() / total
        assert_allclose(r[j, m], np.clip(solver[0] @ y, 0, 1) + errors, atol=1e-12)


@pytest.mark.parametrize(("s", "r", "f"), [(0.2, 0.4, 0.5), (0.3, 0.1, 0.15)])
def test_the_limits_blend_keeps_the_weights_of_the_estimates(s, r, f):
    w = 0.3 + 0.7 * s * (r > s)
    of_forward = 0.3 * min((s + w * (r - s)) / f, 1)
    draws = np.array([[s, 0.9, 0.1], [r, 0.0, 0.8], [f, 0.6, 0.7]])
    weights = [(1 - w) * (1 - of_forward), w * (1 - of_forward), of_forward]
    assert_allclose(limit.blend(*draws), weights @ draws)


def test_rho_at_a_smaller_k_by_its_definition():
    logs = -np.sort(-np.log(np.abs(rng().standard_t(3, (1, 400)))))
    a = [
        np.mean((logs[0, :300] - logs[0, 300]) ** j / math.factorial(j)) ** (1 / j)
        for j in (1, 2, 3)
    ]
    t = np.log(a[0] / a[1]) / np.log(a[1] / a[2])
    found = reduced_bias._rho(logs, np.array([[300]]), np.array([[True]]))
    assert_allclose(found, -abs(3 * (t - 1) / (t - 3)))


def test_the_gpds_replicates_are_as_fine_for_many_excesses():
    y = stats.genpareto(0.1).rvs(5000, random_state=1)
    bootstrap, w = weighted(Occurrences.above(y, 0), 10, n_boot=2)
    expected = [gpd_fit(y, weights) for weights in w]
    assert_allclose(np.array(gpd.fit(y, bootstrap))[:, 0].T, expected, atol=0.05 / np.sqrt(5000))
