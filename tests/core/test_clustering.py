"""The extremal index and the clusters, against R, plain loops and known truth."""

import itertools

import numpy as np
import pytest
from cases import clustered, drawn, exceedances, rng, weighted
from numpy.testing import assert_allclose
from scipy import optimize

from tailspec._core import extremal_index
from tailspec._core.bootstrap import Bootstrap
from tailspec._core.clusters import ClusterTable
from tailspec._core.occurrences import Occurrences
from tailspec._core.sliding_maxima import SlidingIndex
from tailspec._core.spacing import Spacing

X = clustered(900, gaps=True)
AT, U = exceedances(X)


def spaced(x, threshold):
    at = Occurrences.above(np.asarray(x, float), threshold)
    return Spacing.of(at), Bootstrap(at)


def test_the_indices_and_clusters_equal_r(sp500):
    """The figures are those of evd 2.3-6.1's exi and clusters, and of exdex 1.2.4."""
    losses = -sp500.to_numpy()
    spacing, plain = spaced(losses, 0.018819307270155329)
    assert_allclose(extremal_index.intervals(spacing, plain), 0.168109461967)
    assert_allclose(extremal_index.runs(spacing, 5, plain), 0.515873015873)
    theta, std_error = extremal_index.k_gaps(spacing, 1, plain)
    assert_allclose([theta.item(), std_error.item()], [0.877841473879, 0.0191904904336])
    for k, statistic in {1: 1.71176231407, 5: 1.71112827624}.items():
        theta = extremal_index.k_gaps(spacing, k, plain)[0][:, 0]
        assert_allclose(extremal_index.information_test(spacing, k, theta), statistic)
    sliding = SlidingIndex.of(losses, np.array([50]), plain)
    found = [sliding.raw.item(), sliding.draws.item(), sliding.std_error.item()]
    assert_allclose(found, [0.396789277439, 0.389919322107, 0.0339338666396])
    table = ClusterTable.of(losses[plain.at.positions], plain.at.positions, spacing.cluster_ends(5))
    means, count = table.means(plain)
    assert_allclose(means.ravel()[[0, 1, 3]], [1.93846153846, 3.39230769231, 0.569230769231])
    assert_allclose([count.item(), table.total.max()], [130, 0.76792959447])


def test_the_spacing_of_a_small_batch():
    x = [[0, 1, 1, 0, np.nan, 0, 0, 0, np.nan, 0, 1, 0], [0, 0, 0, 0, np.nan, 1, 0, 0, 1, 0, 0, 0]]
    spacing, _ = spaced(x, 0.5)
    expected = {
        "to_next": [1, 6, 2, 3, 4],
        "lead": [1, 0, 0, 4, 0],
        "is_last": [0, 0, 1, 0, 1],
        "is_joined": [1, 0, 0, 1, 0],
        "before": [1, 2, 1, 0, 3],
        "after": [2, 1, 1, 6, 3],
        "in_first": [1, 1, 0, 0, 0],
        "in_last": [0, 0, 1, 1, 1],
    }
    assert {name: getattr(spacing, name).tolist() for name in expected} == expected
    assert spacing.is_followed(2).tolist() == [True, False, True, True, True]
    assert spacing.quiet_windows(1).tolist() == [0, 2, 0, 3, 0]
    assert spacing.quiet_windows(3).tolist() == [0, 0, 0, 1, 0]
    assert spacing.cluster_ends(3).tolist() == [False, True, True, False, True]
    assert spacing.run_lengths_for(np.array([0.4, 0.1])).tolist() == [1, 3]
    assert spacing.run_lengths_for(np.array([1, 0.5])).tolist() == [0, 0]


def test_the_intervals_estimator_and_its_replicates():
    x = np.vstack([clustered(900), np.arange(900) % 9 == 0, (np.arange(900) % 3 > 0)])
    at = Occurrences.above(x, thresholds := np.array([4, 3, 2, 0.5, 0.5]))
    bootstrap, w = weighted(at, 30)
    found = extremal_index.intervals(Spacing.of(at), bootstrap)
    for row, u, draws in zip(x, thresholds, found, strict=True):
        places = np.flatnonzero(row > u)
        t, v = np.diff(places), w[:, places[:-1]] / w[:, places[:-1]].sum(axis=1, keepdims=True)
        theta = 2 * (v @ t) ** 2 / (v @ t**2)
        if t.max() > 2:
            theta = 2 * (v @ (t - 1)) ** 2 / (v @ ((t - 1) * (t - 2)))
        assert_allclose(draws, theta / max(theta[0], 1))
    assert (found[:2, 0] < 1).all()


@pytest.mark.parametrize("width", [1, 3, 4])
def test_scattered_gaps_get_good_and_toulmins_correction(width):
    x = clustered(3000)[:2]
    x[:, np.arange(3000) % 20 < width] = np.nan
    found = extremal_index.intervals(*spaced(x, 4))[:, 0]
    for row, theta in zip(x, found, strict=True):
        seen = row[~np.isnan(row)]
        raw, q = extremal_index.intervals(*spaced(seen, 4)).item(), len(seen) / len(row)
        t = np.diff(np.flatnonzero(seen > 4))
        ends = np.flatnonzero(t > np.sort(t)[::-1][int(raw * (len(t) + 1))])
        sizes = np.diff([-1, *ends, len(t)])
        assert_allclose(theta, raw * (q * np.mean(1 - (1 - 1 / q) ** sizes) if width <= 3 else 1))


def test_runs_count_only_exceedances_whose_next_values_are_seen():
    bootstrap, w = weighted(AT, 30)
    found = extremal_index.runs(Spacing.of(AT), 3, bootstrap)
    for x, u, draws in zip(X, U, found, strict=True):
        told = [i for i in np.flatnonzero(x > u) if np.isfinite(x[i : i + 4]).all()]
        ends = [i for i in told if not (x[i + 1 : i + 4] > u).any()]
        assert_allclose(draws, w[:, ends].sum(axis=1) / w[:, told].sum(axis=1), 1e-6)


def k_gaps_by_windows(x, u, k):
    """N0, N1, and the sum of the K-gaps times the rate of exceedances."""
    is_extreme = x > u
    places = np.flatnonzero(is_extreme)
    seen = [i for i in range(len(x) - k) if np.isfinite(x[i : i + k + 1]).all()]
    n_zero = sum(
        is_extreme[i + 1 : i + k + 1].any() for i in places if np.isfinite(x[i : i + k + 1]).all()
    )
    ends = [i for i in seen if is_extreme[i] and not is_extreme[i + 1 : i + k + 1].any()]
    n_positive = float(len(ends))
    if np.isfinite(x[places[-1] :]).all() and places[-1] in ends:
        n_positive -= 0.5 if len(x) - 1 - places[-1] > k else 1
    n_positive += 0.5 * (np.isfinite(x[: places[0]]).all() and places[0] > k)
    quiet = sum(not is_extreme[i : i + k + 1].any() for i in seen)
    gaps = quiet + sum(
        np.isfinite(x[i:j]).all() and j - i > k for i, j in itertools.pairwise(places)
    )
    last_of_stretch = [
        i
        for i in ends
        if np.isnan(x[i:]).any() and not is_extreme[i + 1 : i + np.isnan(x[i:]).argmax()].any()
    ]
    return n_zero, n_positive, (gaps + len(last_of_stretch)) * len(places) / np.isfinite(x).sum()


@pytest.mark.parametrize("k", [1, 4])
def test_k_gaps_maximise_their_likelihood(k):
    def score(theta, n0, n1, exposure):
        return -n0 / (1 - theta) + 2 * n1 / theta - exposure

    x = np.vstack([X, np.hstack([np.zeros(k + 1), X[2, 2 * k + 2 :], np.zeros(k + 1)])])
    at, thresholds = exceedances(x)
    thetas, errors = extremal_index.k_gaps(Spacing.of(at), k, weighted(at, 30)[0])
    for row, u, theta, error in zip(x, thresholds, thetas[:, 0], errors, strict=True):
        n0, n1, exposure = k_gaps_by_windows(row, u, k)
        root = optimize.brentq(score, 1e-6, 1 - 1e-6, (n0, n1, exposure))
        assert_allclose([theta, error], [root, (n0 / (1 - root) ** 2 + 2 * n1 / root**2) ** -0.5])


def test_the_information_test_by_its_definition():
    x, k, theta = clustered(600), 2, np.array([0.4, 0.6, 0.8])
    x[:, :9] = x[:, -7:] = 0
    x[1, 3], x[2, -3], x[0, 300:303] = 9, 9, np.nan
    found = extremal_index.information_test(spaced(x, 3)[0], k, theta)
    for row, t, statistic in zip(x, theta, found, strict=True):
        places, terms = np.flatnonzero(row > 3), []
        inner = [
            (j - i, 2)
            for i, j in itertools.pairwise(places)
            if np.isfinite(row[i : max(j, i + k + 1)]).all()
        ]
        for gap, w in [*inner, (places[0], 1), (len(row) - 1 - places[-1], 1)]:
            c = max(gap - k, 0) * len(places) / np.isfinite(row).sum()
            if c:
                terms.append((w / t - c, w / t**2, 2 * w * c / t**2 - 2 * w * (w - 1) / t**3))
            elif w == 2:
                terms.append((-1 / (1 - t), 1 / (1 - t) ** 2, 0))
        s, information, e = np.transpose(terms)
        d = s**2 - information
        variance = np.mean((d - s * e.mean() / information.mean()) ** 2)
        assert_allclose(statistic, len(s) * d.mean() ** 2 / variance)


def sliding_by_definition(x, b):
    """The raw estimate, and V."""
    n, m = len(x), len(x) // b
    peaks = np.lib.stride_tricks.sliding_window_view(x, b).max(axis=1)
    raw, variances = 1 / np.mean(-b * np.log((x <= peaks[:, None]).mean(axis=1))), []
    for offset in range(n - m * b + 1):
        blocks = x[offset : offset + m * b].reshape(m, b)
        c = np.array([(blocks <= peak).sum(axis=1) for peak in blocks.max(axis=1)])
        f = (c.sum(axis=1, keepdims=True) - c) / (m * b - b)
        f[f == 0] = 1 / (m * b - b + m)
        w = -b * np.log(c.sum(axis=1) / (m * b)) + (m - 1) / m * b * np.log(f).sum(axis=0)
        variances.append(w.var())
    return raw, np.mean(variances) - (3 - 4 * np.log(2)) / raw**2


def test_sliding_maxima_and_their_replicates_by_definition():
    x, sizes = np.vstack([X[:, :300].round(1), np.arange(300) % 7]), np.array([9, 14, 25, 5])
    x[3] += rng().random(300) / 2
    bootstrap, _ = weighted(Occurrences.above(x, 2), 20)
    found = SlidingIndex.of(x.ravel(), sizes, bootstrap)
    for j, (row, b) in enumerate(zip(x, sizes, strict=True)):
        seen = row[~np.isnan(row)]
        (raw, v), n, m = sliding_by_definition(seen, b), len(seen), len(seen) // b
        theta = min(raw - raw / m - raw**3 * max(v, 0) / m, 1)
        std_error = raw**2 * np.sqrt(v / m) if v > 0 else np.nan
        assert_allclose(
            [found.raw[j], found.draws[j, 0], found.std_error[j]], [raw, theta, std_error]
        )
        relative = std_error / raw if v > 0 else theta * np.sqrt(0.27 * b / n) / raw
        assert_allclose(np.log(found.draws[j, 1:]).std(ddof=1), relative)


def test_a_replicate_of_sliding_maxima_follows_the_weighted_estimate():
    x, b = clustered(400)[:2], 10
    bootstrap, w = weighted(Occurrences.above(x, 2), 20)
    found = SlidingIndex.of(x.ravel(), np.array([b, b]), bootstrap)
    for row, draws in zip(x, found.draws, strict=True):
        tops = np.lib.stride_tricks.sliding_window_view(row, b).argmax(axis=1) + np.arange(391)
        means = []
        for v in 1 + 1e-6 * (w - 1):
            cdf = (row <= row[tops, None]) @ v / v.sum()
            means.append(np.average(-b * np.log(cdf), weights=v[tops]))
        change, logs = np.array(means[1:]) - means[0], np.log(draws[1:] / draws[0])
        assert_allclose(logs / logs.std(), -change / change.std(), atol=1e-4)


def test_all_the_estimators_find_the_index_of_a_max_autoregression():
    x = 1 / rng().exponential(size=60_000)
    x = np.max([np.roll(x, j) * 0.6**j for j in range(25)], axis=0)
    spacing, plain = spaced(x, np.quantile(x, 0.98))
    found = [
        extremal_index.intervals(spacing, plain),
        extremal_index.runs(spacing, 1, plain),
        extremal_index.k_gaps(spacing, 1, plain)[0],
        SlidingIndex.of(x, np.array([100]), drawn(plain.at, 100, 2)).draws[:, :1],
    ]
    assert_allclose(np.ravel(found), 0.4, atol=0.04)


def test_a_cluster_is_weighted_by_the_block_of_its_start():
    bootstrap, w = weighted(AT, 30)
    table = ClusterTable.of(
        X[AT.owners, AT.positions], AT.positions, Spacing.of(AT).cluster_ends(2)
    )
    means, count = table.means(bootstrap)
    for m, (x, u) in enumerate(zip(X, U, strict=True)):
        places = np.flatnonzero(x > u)
        is_new = [j - i > 2 or np.isnan(x[i:j]).any() for i, j in itertools.pairwise(places)]
        groups = np.split(places, np.flatnonzero(is_new) + 1)
        rows = [
            [len(g), g[-1] - g[0] + 1, x[g].sum(), len(g) == 1, len(g) == 2, len(g) > 2]
            for g in groups
        ]
        weights = w[:, [g[0] for g in groups]]
        assert_allclose(count[m], weights.sum(axis=1))
        assert_allclose(means[:, m], (weights @ rows).T / count[m])


def test_k_gaps_count_a_last_gap_of_one_step_as_a_half():
    x = np.array([1, 1, 0, 0, 0, 1, 0, 0.0])
    # N0 = 1, N1 = 1.5, and the K-gaps 3 and 1 at the rate 3 / 8: 1.5 t^2 - 5.5 t + 3 = 0.
    assert_allclose(extremal_index.k_gaps(spaced(x, 0.5)[0], 1, spaced(x, 0.5)[1])[0], 2 / 3)
