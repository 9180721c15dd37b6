"""deseason(x) is x over a smooth high quantile of |x| for that day of the year, and anomaly(x) is x
less its smooth mean. With `by`, the same for each weekday and time of day."""

import numpy as np
import pandas as pd

from tailspec._base.arrays import Floats, Ints, Values, owners_of
from tailspec._data.formula.syntax import Node
from tailspec._data.formula.transforms import cycles_of
from tailspec._data.input.clock import require_clock
from tailspec._data.input.layout import Layout

_QUANTILE, _BINS, _HARMONICS = 0.95, 24, 3
_FEWEST_IN_BIN = 10
_MINUTES = 15  # the finest parts of the day
_DRIEST = 0.05  # of the highest season's quantile; a dry season is not scaled up without bound
_SINGULAR = 1e-10  # of the largest eigenvalue, as where only summers were observed
_RIDGE = 0.01  # steadies the curve over months without data


def _waves(phases: Floats) -> Floats:
    angles = 2 * np.pi * np.arange(1, _HARMONICS + 1)[:, None] * phases
    return np.vstack([np.ones_like(phases), np.cos(angles), np.sin(angles)])


def deseasoned(values: Values, phases: Floats, bounds: Ints) -> Floats:
    """For [series, slot], stretch by stretch. `phases` is each slot's fraction of the year.

    The logs of the quantiles in half-months get a fit of three harmonics. A series with too few
    values for any of them is NaN.
    """
    result, centres = np.empty(values.shape), _waves((np.arange(_BINS) + 0.5) / _BINS)
    for start, stop in zip(bounds[:-1].tolist(), bounds[1:].tolist(), strict=True):
        stretch, bins = values[:, start:stop], (phases[start:stop] * _BINS).astype(np.int64)
        quantiles = np.full((len(values), _BINS), np.nan)
        for number in np.unique(bins):
            ordered = np.sort(np.abs(stretch[:, bins == number]), axis=1)
            n = (~np.isnan(ordered)).sum(axis=1)
            ranked = ordered[np.arange(len(n)), (_QUANTILE * n).astype(np.int64)]
            quantiles[:, number] = np.where(n >= _FEWEST_IN_BIN, ranked, np.nan)
        highest = np.fmax.reduce(quantiles, axis=1, keepdims=True)
        highest = np.where(highest == 0, 1, highest)
        is_known, logs = ~np.isnan(quantiles), np.log(np.fmax(quantiles / highest, _DRIEST))
        ridge = _RIDGE * np.diag(np.arange(len(centres)) > 0) + 1e-12 * np.eye(len(centres))
        normal = (centres * is_known[:, None]) @ centres.T + ridge
        weights = np.linalg.solve(normal, (np.where(is_known, logs, 0) @ centres.T)[..., None])[
            ..., 0
        ]
        result[:, start:stop] = stretch / (highest * np.exp(weights @ _waves(phases[start:stop])))
    return result


def anomalies(values: Values, phases: Floats, bounds: Ints) -> Floats:
    """For [series, slot], stretch by stretch: the residuals of least squares on three harmonics."""
    result = np.empty(values.shape)
    for start, stop in zip(bounds[:-1].tolist(), bounds[1:].tolist(), strict=True):
        stretch, waves = values[:, start:stop].astype(np.float64), _waves(phases[start:stop])
        normal = (~np.isnan(stretch)) @ (waves[:, None] * waves).reshape(len(waves) ** 2, -1).T
        inverse = np.linalg.pinv(
            normal.reshape(-1, len(waves), len(waves)), _SINGULAR, hermitian=True
        )
        result[:, start:stop] = (
            stretch - (inverse @ (np.nan_to_num(stretch) @ waves.T)[..., None])[..., 0] @ waves
        )
    return result


def without_cycles(node: Node, values: Floats, layout: Layout) -> Floats:
    """The season goes first, and then the cycles of the clock."""
    times = require_clock(layout.times, "deseason() or anomaly()", with_dates=True)
    rows, bounds = layout.timeline.rows_at(np.arange(layout.bounds[-1])), layout.bounds
    cycles, by_ratio = cycles_of(node), node.word == "deseason"
    if "season" in cycles:
        days = times.field("dayofyear")[rows]
        phases = np.minimum((days - 0.5) / times.days_per_year, 0.999)
        values = (deseasoned if by_ratio else anomalies)(values, phases, bounds)
    if set(cycles) == {"season"}:
        return values
    cells = [owners_of(bounds)]
    if "weekday" in cycles:
        cells.append(times.field("dayofweek")[rows])
    if "hour" in cycles:
        cells += [times.field("hour")[rows], times.field("minute")[rows] // _MINUTES]
    table = pd.DataFrame(values.T, dtype=np.float64)
    if not by_ratio:
        return np.ascontiguousarray((table - table.groupby(cells).transform("mean")).T)
    sizes = table.abs().groupby(cells).transform("quantile", _QUANTILE)
    highest = sizes.groupby(cells[0]).transform("max").replace(0, 1)
    return np.ascontiguousarray((table / np.maximum(sizes, _DRIEST * highest)).T)
