"""The extremal index from sliding maxima (Northrop 2015), as R's exdex adjusts it.

With blocks of b values, m = floor(n / b), the empirical cdf F and g(f) = -b log f:

    raw = 1 / mean of g(F(M)),  over the maxima M of all n - b + 1 windows
    theta = raw - raw / m - raw^3 V / m,    its standard error raw^2 sqrt(V / m)

V = S - (3 - 4 log 2) / raw^2 (Berghaus & Bücher 2018). S is the variance over the m disjoint blocks
j, averaged over their offsets, of

    W[j] = g(C[j] / mb) - (m - 1) / m * sum over i of g((C[i] - c[i, j]) / (mb - b))

where c[i, j] counts block j's values up to block i's maximum, and C[i] is its sum over j.

The replicates weight each value's influence on that mean: as the maximum of some windows, and
through F. They are then scaled to the standard error, since blocks cut the windows apart.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, Ints, bounds_of, order_within, owners_of, ranges, sums_by
from tailspec._base.effort import Effort
from tailspec._core.bootstrap import Bootstrap, denominator, std_error_of
from tailspec._kernels import maxima

FEWEST_BLOCKS = 5
_SLIDING_GAIN = 3 - 4 * math.log(2)
_IID_VARIANCE = 0.27  # of the estimate, times the number of blocks
_WORK_PER_VALUE = 10


@dataclass(frozen=True)
class Tops:
    """Each series' values in falling order, down to its least maximum. No other plays a part."""

    bounds: Ints
    positions: Ints  # among the series' observed values
    windows: Ints  # of which each is the maximum
    tie_starts: Ints  # so also the number of greater values
    tie_ends: Ints

    @classmethod
    def of(cls, values: Floats, bounds: Ints, sizes: Ints, effort: Effort) -> Self:
        """Rank the observed values, and count the windows of which each is the maximum."""
        threads = min(effort.threads(_WORK_PER_VALUE * len(values)), len(sizes))
        windows = maxima.windows_won(values, bounds, sizes, threads)
        winners = np.flatnonzero(windows > 0)
        least = np.minimum.reduceat(values[winners], winners.searchsorted(bounds[:-1]))
        floors = least if len(least) == 1 else least.repeat(np.diff(bounds))
        places = np.flatnonzero(values >= floors)
        cuts = places.searchsorted(bounds)
        places = places[order_within(cuts, -values[places])]
        is_new = np.append(np.diff(values[places], prepend=np.nan) != 0, True)
        is_new[cuts] = True
        ties, owners = np.flatnonzero(is_new), owners_of(cuts)
        starts, ends = (each.repeat(np.diff(ties)) - cuts[owners] for each in (ties[:-1], ties[1:]))
        return cls(cuts, places - bounds[owners], windows[places], starts, ends)

    def block_variance(self, n: Ints, b: Ints, effort: Effort) -> Floats:
        """Compute S, the variance of W over the disjoint blocks, averaged over their offsets."""
        n_offsets, n_tops = n % b + 1, np.diff(self.bounds)
        owners, offsets = owners_of(bounds_of(n_offsets)), ranges(0 * n, n_offsets)
        logs = np.empty((n + b).max() + 1)
        logs[0] = -np.inf
        least = max((n - n % b - b - n_tops).min(), 1)  # no count is less
        logs[least:] = np.log(np.arange(least, len(logs), dtype=np.float64))
        threads = effort.threads(float(n_tops @ n_offsets))
        variances = maxima.spreads(
            self.positions, self.tie_ends, self.bounds, n, b, owners, offsets, logs, threads
        )
        return sums_by(owners, variances) / n_offsets


@dataclass(frozen=True)
class SlidingIndex:
    """The adjusted estimate with its replicates, the raw one, and the standard error."""

    draws: Floats  # [series, draw]
    raw: Floats
    std_error: Floats  # NaN unless V > 0

    @classmethod
    def of(cls, values: Floats, b: Ints, bootstrap: Bootstrap) -> Self:
        """Estimate it from all the values of the bootstrap's series, end to end."""
        n, is_seen = bootstrap.at.nobs, ~np.isnan(values)
        seen, m = values[is_seen] if n.sum() < len(values) else values, n // b
        tops = Tops.of(seen, bounds_of(n), b, bootstrap.effort)
        owners = owners_of(tops.bounds)
        g = -b[owners] * np.log1p(-tops.tie_starts / n[owners])
        weights = tops.windows / (n - b + 1)[owners]
        mean = sums_by(owners, weights * g)
        raw = 1 / np.where(mean > 0, mean, np.nan)
        variance = tops.block_variance(n, b, bootstrap.effort) - _SLIDING_GAIN * mean**2
        theta = np.clip(raw - raw / m - raw**3 * np.maximum(variance, 0) / m, 0, 1)
        std_error = raw**2 * np.sqrt(np.where(variance > 0, variance, np.nan) / m)
        if not bootstrap.weights:
            return cls(theta[:, None], raw, std_error)

        # A value lowers F at every smaller maximum, which raises g there by b / (n F).
        totals = np.append(0, np.cumsum(weights * b[owners] / (n[owners] - tops.tie_starts)))
        through_cdf = totals[tops.bounds[owners + 1]] - totals[tops.bounds[owners] + tops.tie_ends]
        influence = np.repeat(-sums_by(owners, through_cdf) / n, n)
        as_maximum = weights * (g - mean[owners])
        influence[bounds_of(n)[owners] + tops.positions] += through_cdf + as_maximum
        terms = np.zeros(len(values))
        terms[is_seen] = influence
        sums = bootstrap.sums_over_values(terms)
        errors = np.nan_to_num((sums - sums[:, :1]) / denominator(std_error_of(sums))[:, None])
        relative = np.where(variance > 0, std_error, theta * np.sqrt(_IID_VARIANCE * b / n)) / raw
        return cls(theta[:, None] * np.exp(-errors * relative[:, None]), raw, std_error)
