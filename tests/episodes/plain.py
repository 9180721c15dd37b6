"""The episodes of one series, as docs/methods-episodes.md states them.

It takes a series without gaps that is measured from its origin, and the upper tail.
"""

import numpy as np

GRID = np.linspace(0, 1, 101)


def from_origin(x):
    return np.maximum(x - np.quantile(x, 0.01), 0)


def windows(x, threshold, lags):
    """Around the exceedances, and which of them are peaks."""
    at = np.flatnonzero(x > threshold)
    around = np.pad(x, len(lags), constant_values=np.nan)[at[:, None] + lags + len(lags)]
    return around, np.nanargmax(around, axis=1) == -lags[0]


def exponents(episodes, peaks, weights=None):
    """Each b minimises the mean of |Y| (v / geometric mean of v)^-b."""
    weights = np.ones(len(peaks)) if weights is None else weights
    relative = peaks / np.exp(np.average(np.log(peaks), weights=weights))
    return GRID[((weights * relative ** -GRID[:, None]) @ np.abs(episodes)).argmin(axis=0)]


def is_dependent(x, around):
    roots = np.sqrt(np.abs(x))
    rise = np.nanmean(np.sqrt(np.abs(around)), axis=0) - roots.mean()
    return rise > 3 * roots.std() / np.sqrt(len(around))


def moved(episodes, peaks, b, z):
    return np.minimum(episodes * (z / peaks[:, None]) ** b, z)


def medians(x, threshold, lags, z, n_boot, rng):
    """The median at each lag for the peak z, in bootstrap replicates of the episodes."""
    around, is_peak = windows(x, threshold, lags)
    episodes, found = around[is_peak & ~np.isnan(around).any(axis=1)], []
    for _ in range(n_boot):
        own = episodes[rng.integers(len(episodes), size=len(episodes))]
        peaks = own[:, -lags[0]]
        b = exponents(own, peaks) * is_dependent(x, around)
        found.append(np.median(moved(own, peaks, b, z), axis=0))
    return np.array(found)
