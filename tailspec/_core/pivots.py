"""Intervals for a GEV from its L-moments: generalised pivotal quantities (Weerahandi 1993).

Each draw takes a sample of the standard GEV, and asks which law would have turned that very sample
into the observed l1, l2 and shape. The levels of those laws give the interval. A record that missed
the big one has a small spread, but so do some of the samples, and the interval allows for it;
resampling the record itself cannot.
"""

import functools

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._core import lmoments
from tailspec._levels.extremes import Shape

N_DRAWS = 2000
FEWEST_MAXIMA = 4
MOST_MAXIMA = 128  # beyond, the samples' errors shrink with the root of the number
_SHAPES = np.linspace(-1.2, 1.4, 27)
_ROUNDS = 3


@functools.cache
def normal_scores() -> Floats:
    """Three independent rows. They are fixed, so that no interval depends on a seed."""
    from scipy.special import ndtri

    scores = ndtri((np.arange(N_DRAWS) + 0.5) / N_DRAWS)
    return np.random.default_rng(0).permuted(np.tile(scores, (3, 1)), axis=1)


def narrowed(table: Floats, n: int, axis: int) -> Floats:
    """From the draws for samples of MOST_MAXIMA to those for n."""
    middle = np.median(table, axis=axis, keepdims=True)
    return middle + (table - middle) * np.sqrt(MOST_MAXIMA / n)


@functools.lru_cache(maxsize=16)
def _table(n: int) -> Floats:
    """The samples' l1, log l2 and shape, by [statistic, true shape, draw]."""
    if n > MOST_MAXIMA:
        return narrowed(_table(MOST_MAXIMA), n, axis=2)
    gumbels = np.sort(np.random.default_rng(1).gumbel(size=(N_DRAWS, n)), axis=1)
    moments = [lmoments.sample_moments(lmoments.growth(gumbels, shape)) for shape in _SHAPES]
    l1, l2, shape = np.swapaxes(moments, 0, 1)
    return np.array([l1, np.log(l2), shape])


def _looked_up(table: Floats, shapes: Floats) -> Floats:
    places = (shapes - _SHAPES[0]) / (_SHAPES[1] - _SHAPES[0])
    below = np.minimum(places.astype(np.int64), len(_SHAPES) - 2)
    cells = below * N_DRAWS + np.arange(N_DRAWS)
    low, high = table.take(cells), table.take(cells + N_DRAWS)
    return low + (places - below) * (high - low)


def pivots(l1: Floats, l2: Floats, shape: Shape, n_years: Floats) -> Floats:
    """[location or scale or shape, member, draw]."""
    sizes = np.maximum(np.nan_to_num(n_years).round(), FEWEST_MAXIMA).astype(np.int64)
    of_sample = lmoments.shape_variance(
        np.minimum(shape.value, lmoments.HEAVY), sizes.astype(float)
    )
    explained = np.square(shape.loading) * of_sample
    rest = np.sqrt(np.maximum(shape.variance - explained, 0) + shape.bias_variance)
    draws = np.full((3, len(l1), N_DRAWS), np.nan)
    for n in np.unique(sizes).tolist():
        alike, table = (sizes == n) & np.isfinite(shape.value + rest), _table(n)
        aim = shape.value[alike, None] - rest[alike, None] * normal_scores()[0]
        shapes = np.clip(aim, _SHAPES[0], _SHAPES[-1])
        for _ in range(_ROUNDS):
            error = shape.loading[alike, None] * (_looked_up(table[2], shapes) - shapes)
            shapes = np.clip(aim - error, _SHAPES[0], _SHAPES[-1])
        scale = l2[alike, None] * np.exp(-_looked_up(table[1], shapes))
        draws[:, alike] = l1[alike, None] - scale * _looked_up(table[0], shapes), scale, shapes
    return draws
