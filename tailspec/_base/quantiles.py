"""Quantiles of samples: by rank, and by weight."""

import numpy as np

from tailspec._base.arrays import Floats, Ints


def ranked_quantiles(
    ordered: Floats, probabilities: Floats | float, is_whole: bool = False, is_weibull: bool = True
) -> Floats:
    """Of rows that ascend and end in their NaNs. By Weibull's rule the j-th of n stands at
    j / (n + 1), so that a new value falls below a quantile with just that probability; else at
    (j - 1) / (n - 1), as in NumPy."""
    last = np.full((*ordered.shape[:-1], 1), ordered.shape[-1] - 1)
    if np.isnan(ordered[..., -1]).any():
        last = np.maximum((~np.isnan(ordered)).sum(axis=-1, keepdims=True) - 1, 0)
    ranks = np.minimum(np.maximum(probabilities * (last + 2 * is_weibull) - is_weibull, 0), last)
    below = (np.rint(ranks) if is_whole else ranks).astype(np.int64)
    flat, firsts = ordered.reshape(-1), ordered.shape[-1] * np.arange(last.size).reshape(last.shape)
    low, high = flat[firsts + below], flat[firsts + np.minimum(below + 1, last)]
    return low if is_whole else low + (ranks - below) * (high - low)


def quantiles_of(draws: Floats, *probabilities: float | Floats) -> list[Floats]:
    """Along the last axis, without its NaNs. A probability can differ from row to row."""
    ordered = np.sort(draws, axis=-1)
    return [
        ranked_quantiles(ordered, np.asarray(p)[..., None], is_weibull=False)[..., 0]
        for p in probabilities
    ]


def weighted_places(weights: Floats, count: int = 1) -> Ints:
    """Of so many evenly spaced weighted quantiles, among items in order; by default the median."""
    totals = weights.cumsum()
    return totals.searchsorted(totals[-1] * (np.arange(count) + 0.5) / count)
