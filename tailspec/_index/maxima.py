"""The extremal index from sliding maxima (Northrop 2015), as R's exdex adjusts it.

With blocks of b values, m = floor(n / b), the empirical cdf F and g(f) = -b log f:

    raw = 1 / mean of g(F(M)),  over the maxima M of all n - b + 1 windows
    theta = raw - raw / m - raw^3 V / m,    its standard error raw^2 sqrt(V / m)

V = S - (3 - 4 log 2) / raw^2 (Berghaus & Bücher 2018). S is the variance over the m disjoint blocks
j, averaged over their offsets, of

    W[j] = g(C[j] / mb) - (m - 1) / m * sum over i of g((C[i] - c[i, j]) / (mb - b))

where c[i, j] counts block j's values up to block i's maximum, and C[i] is its sum over j.
"""

import math

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._base.resources import Effort
from tailspec._kernels import maxima

FEWEST_BLOCKS = 5
_SLIDING_GAIN = 3 - 4 * math.log(2)


def sliding_index(scores: Floats, b: int, effort: Effort) -> tuple[float, float, float]:
    """The adjusted estimate, the raw one, and the standard error, which is NaN unless V > 0."""
    n, m, peaks = len(scores), len(scores) // b, maxima.sliding_maxima(scores, b)
    positions = np.flatnonzero(scores >= peaks.min())  # no smaller value plays a part
    positions = positions[np.argsort(-scores[positions])]
    falling = -scores[positions]
    starts = np.flatnonzero(np.append(True, peaks[1:] != peaks[:-1]))
    order = np.argsort(-peaks[starts])  # a search in order stays in the cache
    logs_of_cdf = np.log1p(-falling.searchsorted(-peaks[starts[order]]) / n)
    mean = -b * float(np.sum(logs_of_cdf * np.diff(starts, append=len(peaks))[order])) / len(peaks)
    if not mean > 0:
        return math.nan, math.nan, math.nan
    logs, least = np.empty(n + b + 1), max(m * b - b - len(positions), 0)  # no count is less
    logs[least:] = np.log(np.maximum(np.arange(least, n + b + 1.0), (m * b - b) / (m * b - b + m)))
    tie_ends = np.flatnonzero(np.append(falling[1:] != falling[:-1], True)) + 1
    tie_ends = tie_ends.repeat(np.diff(tie_ends, prepend=0))
    threads = effort.threads(len(positions) * (n - m * b + 1))
    spread = maxima.spreads(positions, tie_ends, n, b, logs, threads)
    raw, variance = 1 / mean, float(spread.mean()) - _SLIDING_GAIN * mean**2
    theta = raw - raw / m - raw**3 * max(variance, 0) / m
    return (
        min(max(theta, 0), 1),
        raw,
        raw**2 * math.sqrt(variance / m) if variance > 0 else math.nan,
    )
