"""The probability of at least one event beyond a value, in so many years:

    1 - exp(-(the sum over the years of 1 / period))

Its interval inverts that of the levels: its ends are the periods whose own interval ends at the
value.
"""

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._core.levels.model import Model
from tailspec._levels.extremes import Extremes
from tailspec._levels.points import Points

_NODES = 5  # of Gauss' rule over the years, under a trend
# Log periods, about the estimate's, between which an interval's end is sought; then more finely.
_OFFSETS, _FINER = np.array([-14, -7, -4, -2, -1, 0, 1, 2, 4, 8, 20]), np.linspace(0, 1, 6)
_FURTHEST = 14.0  # the log period about which to look, if the estimate's is longer still


def _crossings(log_periods: Floats, levels: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """Where levels that rise along the last axis reach the scores, or infinity; and a finer grid
    about that place."""
    levels = np.fmax.accumulate(levels, axis=-1)
    count = (levels < scores[..., None]).sum(axis=-1, keepdims=True)
    pair = np.clip(count, 1, levels.shape[-1] - 1) + np.array([-1, 0])
    (left, right), (low, high) = (
        np.moveaxis(np.take_along_axis(a, pair, -1), -1, 0) for a in (log_periods, levels)
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        way = np.clip(np.nan_to_num((scores - low) / (high - low)), 0, 1)
        crossing = left + (right - left) * way
    finer = left[..., None] + (right - left)[..., None] * _FINER
    return np.where(count[..., 0] == levels.shape[-1], np.inf, crossing), finer


def _log_periods(model: Model, scores: Floats, at: Floats, miss: float | None) -> Floats:
    """By [estimate or longest or shortest, member, row]."""
    estimate = model.log_periods_of(scores, at)
    if miss is None:
        return estimate * np.array([1, np.nan, np.nan])[:, None, None]

    def ends(grid: Floats) -> Floats:
        flat, points = grid.reshape(len(grid), -1), at.repeat(grid.shape[-1], axis=1)
        return np.reshape(model.ends(flat, points, np.array(miss)), (2, *grid.shape))

    coarse = np.minimum(np.nan_to_num(estimate), _FURTHEST)[..., None] + _OFFSETS
    grids = [_crossings(coarse, end, scores)[1] for end in ends(coarse)]
    longest, shortest = (_crossings(grid, ends(grid)[i], scores)[0] for i, grid in enumerate(grids))
    return np.array([estimate, np.maximum(longest, estimate), np.minimum(shortest, estimate)])


def risks(
    model: Model,
    extremes: Extremes,
    points: Points,
    scores: Floats,
    years: float,
    miss: float | None,
) -> Floats:
    """By [estimate or low or high, member, point and score]. Year j is j years after the point."""
    nodes, weights = np.zeros(1), np.array([years])
    if not np.array_equal(points.values(extremes, 1), points.values(extremes)):
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        nodes, weights = 0.5 + years * (nodes + 1) / 2, years * weights / 2
        if years <= _NODES:
            nodes = np.arange(1.0, np.ceil(years) + 1)
            weights = np.minimum(years - nodes + 1, 1)
    each, expected = np.tile(scores, len(points)), np.zeros(1)
    for node, weight in zip(nodes, weights, strict=True):
        at = points.centred(extremes, node).repeat(scores.shape[1], axis=1)
        expected = expected + weight * np.exp(-_log_periods(model, each, at, miss))
    return -np.expm1(-expected)
