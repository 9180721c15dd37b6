"""Intervals for a GEV from its L-moments: generalised pivotal quantities (Weerahandi 1993).

Each draw takes a sample of the standard GEV, and asks which law would have turned that very sample
into the observed l1, l2 and shape. The levels of those laws give the interval. A record that missed
the big one has a small l2, but so do some of the samples, and the interval allows for it;
resampling the record itself cannot.
"""

import functools

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._core import lmoments
from tailspec._core.law import box_cox
from tailspec._core.shape import ShapeEstimate

N_DRAWS = 2000
FEWEST_MAXIMA = 4
MOST_MAXIMA = 128  # beyond, the samples' errors shrink with the root of the number
_SHAPES = np.linspace(-1.2, 1.4, 27)
_ROUNDS = 3


@functools.lru_cache(maxsize=16)
def normal_scores(n_rows: int = 3, n_draws: int = N_DRAWS, seed: int = 0) -> Floats:
    """Give independent rows. They are fixed, so that no interval depends on the user's seed."""
    from scipy.special import ndtri

    scores = ndtri((np.arange(n_draws) + 0.5) / n_draws)
    return np.random.default_rng(seed).permuted(np.tile(scores, (n_rows, 1)), axis=1)


def narrowed(table: Floats, n: int, axis: int) -> Floats:
    """Turn the statistics of samples of MOST_MAXIMA values into those of samples of n."""
    middle = np.median(table, axis=axis, keepdims=True)
    return middle + (table - middle) * np.sqrt(MOST_MAXIMA / n)


@functools.lru_cache(maxsize=16)
def _table(n: int) -> Floats:
    """Tabulate l1, log l2 and the shape of standard samples, by [statistic, true shape, draw]."""
    if n > MOST_MAXIMA:
        return narrowed(_table(MOST_MAXIMA), n, axis=2)
    gumbels = np.sort(np.random.default_rng(1).gumbel(size=(N_DRAWS, n)), axis=1)
    moments = np.array([lmoments.sample_moments(box_cox(gumbels, shape)) for shape in _SHAPES])
    l1, l2, shape = moments[..., 0].swapaxes(0, 1)
    return np.array([l1, np.log(l2), shape])


def _looked_up(table: Floats, shapes: Floats) -> Floats:
    """Interpolate each draw's own statistic at its shape."""
    places = (shapes - _SHAPES[0]) / (_SHAPES[1] - _SHAPES[0])
    below = np.minimum(places.astype(np.int64), len(_SHAPES) - 2)
    cells = below * N_DRAWS + np.arange(N_DRAWS)
    low, high = table.take(cells), table.take(cells + N_DRAWS)
    return low + (places - below) * (high - low)


def pivots(l1: Floats, l2: Floats, estimate: ShapeEstimate, n_years: Floats) -> Floats:
    """Draw the location, the scale and the shape, on a new first axis.

    If a standard sample of shape s has the statistics l1*, l2* and s*, its draw solves

        estimate = s + loading (s* - s) + a normal error with the rest of the variance
        scale = l2 / l2*,    location = l1 - scale l1*
    """
    sizes = np.maximum(np.nan_to_num(n_years).round(), FEWEST_MAXIMA)
    of_sample = lmoments.shape_variance(np.minimum(estimate.value, lmoments.HEAVY), sizes)
    explained = estimate.loading**2 * of_sample
    rest = np.sqrt(np.maximum(estimate.variance - explained, 0) + estimate.bias_variance)
    draws = np.full((3, *l1.shape[:-1], N_DRAWS), np.nan)
    for n in np.unique(sizes).astype(int).tolist():
        alike, table = ((sizes == n) & np.isfinite(estimate.value + rest))[..., 0], _table(n)
        aim = estimate.value[alike] - rest[alike] * normal_scores()[0]
        shapes = np.clip(aim, _SHAPES[0], _SHAPES[-1])
        for _ in range(_ROUNDS):
            error = estimate.loading[alike] * (_looked_up(table[2], shapes) - shapes)
            shapes = np.clip(aim - error, _SHAPES[0], _SHAPES[-1])
        scale = l2[alike] * np.exp(-_looked_up(table[1], shapes))
        draws[:, alike] = l1[alike] - scale * _looked_up(table[0], shapes), scale, shapes
    return draws
