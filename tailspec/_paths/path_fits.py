"""The scaled-path model, from which method="limit" extrapolates. For each sign of the extreme X[i]:

    Y[i+t] = a X[i] + s Z[i, t],    s^2 = c X[i]^2 + d M[i] + (1 - c - d)

X is in units of the threshold, and Y, the response, in the same units if it is the same series.
Both are measured from their medians, unless Y is rain-like. M is the variance before the extreme:
an exponentially weighted mean of the squares of Y, over its mean at the exceedances. The form is
exact at lag 1 for ARCH and the t-copula chain, and is related to the conditional extremes of
Heffernan & Tawn (2004).
"""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, Ragged, bounds_of, owners_of, sums_within
from tailspec._base.effort import Effort
from tailspec._base.quantiles import ranked_quantiles
from tailspec._data.batch.batch import Batch
from tailspec._data.series.series import Series
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._kernels import paths
from tailspec._paths.parameters import FEWEST, Sides, growths, parameter_draws

DEFAULT_QUANTILE, MAX_HORIZON = 0.9, 1000  # lags
DECAY = 0.5 ** (1 / 10)  # of M, which has a half-life of 10 steps
LEAST_VARIANCE = 1e-4  # a scale of zero, after a dry spell, could not be divided by
SAMPLE = 2**14  # values that give a median
_RECESSION, _NEARLY_NEVER = 0.2, 0.02  # a series recedes if it nearly always keeps this fraction


def typical(series: Series) -> tuple[Floats, Floats]:
    """Each member's median, and the mean distance from it."""
    medians, spreads = np.empty((2, len(series.starts)))
    for members, rows in series.padded(SAMPLE):
        rows.sort(axis=1)
        medians[members] = np.nan_to_num(ranked_quantiles(rows, 0.5)[:, 0])
        counts = np.maximum(np.count_nonzero(~np.isnan(rows), axis=1), 1)
        rows -= medians[members, None]
        spreads[members] = np.fmax(np.abs(rows, out=rows), 0, out=rows).sum(axis=1) / counts
    return medians, np.where(spreads > 0, spreads, 1)


def recedes(following: Floats, sizes: Floats, bounds: Ints) -> Bools:
    """As a river does after a flood, and rain does not."""
    is_gone = following / np.where(sizes != 0, sizes, np.inf) < _RECESSION
    return sums_within(bounds, is_gone) < _NEARLY_NEVER * np.diff(bounds)


@dataclass(frozen=True)
class PathFits:
    sides: Sides
    draws: Floats  # by side, as is the next
    growths: Floats
    units: Floats  # [given, response or variance; centre or size; member]
    is_nonnegative: Bools


def fit_paths(batch: Batch, extremes: Exceedances, lags: Ints, effort: Effort) -> PathFits:
    """Of each member's own tail. `lags` are rows of the lagged values."""
    is_used = extremes.each(extremes.sides) * extremes.values >= 0
    rows, bounds = np.flatnonzero(is_used), bounds_of(extremes.count_where(is_used))
    shocks = extremes.values[rows]
    after = extremes.lagged[lags].take(rows, axis=1)
    owners = owners_of(bounds)
    units, has_slope = _units(batch, extremes, Ragged(bounds, shocks), after)
    (given_centre, given_size), (centre, size), of_variance = units
    followed = batch.followed
    positions, (centres, sizes) = extremes.positions[rows], of_variance
    variances = paths.variances_before(
        followed.values, followed.starts, bounds, positions, centres, sizes, DECAY
    )
    means = sums_within(bounds, variances) / np.diff(bounds)
    means[means == 0] = 1

    keys = 2 * owners + (shocks < 0)
    counts = np.bincount(keys, minlength=2 * len(extremes))
    is_enough, order = counts >= FEWEST, np.argsort(keys, kind="stable")
    order = order[is_enough[keys[order]]]
    owners, after = owners[order], after.take(order, axis=1)
    after -= centre[owners]
    after /= size[owners]
    sides = Sides(
        bounds_of(is_enough.reshape(-1, 2).sum(axis=1, dtype=np.int64)),
        bounds_of(counts[is_enough]),
        rows[order],
        (shocks[order] - given_centre[owners]) / given_size[owners],
        np.maximum(variances[order] / means[owners], LEAST_VARIANCE),
        after,
    )
    draws = parameter_draws(sides, has_slope, effort)
    return PathFits(sides, draws, growths(sides), units, extremes.is_nonnegative)


def _units(
    batch: Batch, extremes: Exceedances, shocks: Ragged, after: Floats
) -> tuple[Floats, Bools]:
    """And whether each member may have a slope."""
    (median, spread) = typical(batch.followed)
    bounds = shocks.bounds
    owners = owners_of(shocks.bounds)
    sizes = median[owners] if batch.response else shocks.items
    has_slope = ~extremes.is_nonnegative | recedes(after[0], sizes, bounds)
    centre = median * has_slope
    given_centre = typical(batch.series)[0] * has_slope if batch.response else centre
    given_centre = np.where(np.abs(given_centre) < extremes.thresholds, given_centre, 0)
    sign = sums_within(bounds, np.sign(shocks.items)) / shocks.sizes
    towards_tail = np.where(np.abs(sign) < 1, np.abs(given_centre), sign * given_centre)
    given_size = extremes.thresholds - towards_tail
    size = given_size
    if batch.response:  # a slope of 1 then stands for a response far larger than any that is seen
        totals, counts = (
            np.add.reduceat(terms, bounds[:-1], axis=1, dtype=np.float64)
            for terms in (np.fmax(np.abs(after - centre[owners]), 0), ~np.isnan(after))
        )
        size = 2 * np.maximum((totals / np.maximum(counts, 1)).max(axis=0), spread)
    return np.array([[given_centre, given_size], [centre, size], [centre, 2 * spread]]), has_slope
