"""The yardstick: the same work in well-vectorised NumPy (np.partition, a weight matrix, BLAS)."""

import math

import numpy as np

CHUNK = 100  # replicates at a time, so that the powers stay in memory


def spectral_tail(data, k, lags, xs, n_boot=0, block_length=50, xi=None):
    """Estimates by method, lag and x; with a bootstrap also replicates, errors and intervals."""
    n, xs, size = len(data), np.asarray(xs), np.abs(data)
    u = np.partition(size, n - k - 1)[n - k - 1]
    at = np.flatnonzero(size > u)
    now, excess = data[at, None], np.log(size[at] / u)
    ahead, behind = at[:, None] + lags, at[:, None] - lags
    seen = np.hstack([ahead < n, behind >= 0]).astype(float)
    after = np.where(ahead < n, data[np.minimum(ahead, n - 1)], np.nan) / np.abs(now)
    before = np.where(behind >= 0, np.abs(data[np.maximum(behind, 0)]), np.nan) / np.abs(now)

    def beyond(quotients):
        return np.where(xs >= 0, quotients[..., None] > xs, quotients[..., None] <= xs)

    forward = beyond(after).reshape(len(at), -1).astype(float)
    backward = beyond(np.sign(now) / before).transpose(1, 0, 2).astype(float, order="C")
    logs = np.ascontiguousarray(np.log(np.nan_to_num(before, nan=1)).T)

    def estimates(weights):
        alpha = weights.sum(axis=1) / (weights @ excess)
        sums = [weights @ forward]
        for log, events in zip(logs, backward, strict=True):
            powers = np.outer(alpha, log)
            np.exp(powers, out=powers)
            powers *= weights
            sums.append(powers @ events)
        return np.hstack(sums) / np.repeat(weights @ seen, len(xs), axis=1)

    value = estimates(np.ones((1, len(at))))[0]
    if not n_boot:
        return (value,)
    blocks, block_of = np.unique(at // block_length, return_inverse=True)
    if xi is None:
        weights = 2 * np.random.default_rng(1).integers(
            2, size=(n_boot, len(blocks)), dtype=np.int8
        )
    else:
        weights = 1 + xi[:, blocks]
    replicates = np.vstack(
        [
            estimates(weights[first : first + CHUNK].take(block_of, axis=1).astype(float))
            for first in range(0, n_boot, CHUNK)
        ]
    )
    error = replicates.std(axis=0, ddof=1)
    return value, replicates, error, value - 1.96 * error, value + 1.96 * error


def sliding_maxima_error(x: np.ndarray, b: int) -> float:
    """The standard error of Northrop's estimate, straight from its formula."""
    n, m = len(x), len(x) // b
    peaks = np.lib.stride_tricks.sliding_window_view(x, b).max(axis=1)
    theta = 1 / np.mean(-b * np.log(np.sort(x).searchsorted(peaks, "right") / n))
    spreads = []
    for offset in range(n - m * b + 1):
        blocks = x[offset : offset + m * b].reshape(m, b)
        c = np.array([(blocks <= peak).sum(axis=1) for peak in blocks.max(axis=1)])
        totals = c.sum(axis=1)
        f = (totals[:, None] - c) / (m * b - b)
        f[f == 0] = 1 / (m * b - b + m)
        spreads.append(np.var(-b * np.log(totals / (m * b)) + (m - 1) / m * b * np.log(f).sum(0)))
    return theta**2 * np.sqrt((np.mean(spreads) - (3 - 4 * np.log(2)) / theta**2) / m)


def gev_levels(maxima: np.ndarray, periods: list[float]) -> np.ndarray:
    """By L-moments, with Hosking, Wallis & Wood's (1985) approximation of the shape."""
    ordered, n = np.sort(maxima), len(maxima)
    ranks = np.arange(n)
    b0, b1 = ordered.mean(), np.mean(ordered * ranks / (n - 1))
    b2 = np.mean(ordered * ranks * (ranks - 1) / ((n - 1) * (n - 2)))
    c = (2 * b1 - b0) / (3 * b2 - b0) - math.log(2) / math.log(3)
    k = 7.859 * c + 2.9554 * c**2
    scale = (2 * b1 - b0) * k / (math.gamma(1 + k) * (1 - 2**-k))
    return b0 + scale / k * (math.gamma(1 + k) - np.array(periods, float) ** -k)
