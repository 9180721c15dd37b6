"""The probability of at least one event beyond a value, in so many years.

    risk = 1 - exp(-(the sum over the years of 1 / T))

Its interval inverts that of the levels: its ends come from the T whose own intervals end at the
value.
"""

from collections.abc import Callable

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._core.levels.model import Model

_NODES = 5  # of Gauss' rule over the years, under a trend
# Values of log T, about the estimate's, between which an interval's end is sought; then finer ones.
_OFFSETS, _FINER = np.array([-14, -7, -4, -2, -1, 0, 1, 2, 4, 8, 20]), np.linspace(0, 1, 6)
_FURTHEST = 14.0  # the log T about which to look, if the estimate's is longer still


def risk(
    model: Model,
    values: Floats,
    years: float,
    alpha: float | None = None,
    ahead: Callable[[float], Model] | None = None,
) -> Floats:
    """Compute the estimate, the lower and the upper end, on a new first axis.

    The values broadcast as `log_t` does. Without `alpha` the ends are NaN. Under a trend,
    `ahead(j)` is the model of year j, and the first year is 1.
    """
    if not ahead:
        return -np.expm1(-years * np.exp(-log_t_with_ends(model, values, alpha)))
    if years <= _NODES:
        nodes = np.arange(1.0, np.ceil(years) + 1)
        weights = np.minimum(years - nodes + 1, 1)
    else:
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        nodes, weights = 0.5 + years * (nodes + 1) / 2, years * weights / 2
    rates = [np.exp(-log_t_with_ends(ahead(node), values, alpha)) for node in nodes]
    return -np.expm1(-np.tensordot(weights, rates, 1))


def log_t_with_ends(model: Model, values: Floats, alpha: float | None) -> Floats:
    """Find the estimate, the longest and the shortest, on a new first axis."""
    estimate = model.inverse(values)
    if alpha is None:
        return np.array([estimate, np.nan * estimate, np.nan * estimate])
    coarse = np.add.outer(_OFFSETS, np.minimum(np.nan_to_num(estimate), _FURTHEST))
    grids = [_crossing(coarse, end, values)[1] for end in model.interval(coarse, alpha)]
    longest, shortest = (
        _crossing(grid, model.interval(grid, alpha)[end], values)[0]
        for end, grid in enumerate(grids)
    )
    return np.array([estimate, np.maximum(longest, estimate), np.minimum(shortest, estimate)])


def _crossing(grid: Floats, levels: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Find where levels that rise along the first axis reach the values, and a finer grid there.

    The crossing is infinite where they never do.
    """
    levels = np.fmax.accumulate(levels, axis=0)
    count = (levels < values).sum(axis=0)
    pair = np.add.outer([-1, 0], np.clip(count, 1, len(levels) - 1))
    (left, right), (low, high) = (np.take_along_axis(each, pair, 0) for each in (grid, levels))
    with np.errstate(invalid="ignore", divide="ignore"):
        crossing = left + (right - left) * np.clip(
            np.nan_to_num((values - low) / (high - low)), 0, 1
        )
    finer = left + np.multiply.outer(_FINER, right - left)
    return np.where(count == len(levels), np.inf, crossing), finer
