"""Values that come more often than daily are thinned to each day's most extreme one.

A level for clusters depends on maxima alone, and the top 5% of hourly rain is drizzle, whose shape
is not that of storms. A short record has too few days, and is thinned to parts of them.
"""

from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Floats, Ints, first_maxima
from tailspec._base.effort import Effort
from tailspec._base.units import DAY
from tailspec._core.occurrences import oriented
from tailspec._data.batch.batch import Batch
from tailspec._data.batch.record import DAY_IN_MONTHS, Clock

_FEWEST_BLOCKS = 2000  # whose top 5% are 100 extremes
_MOSTLY = 0.5  # of the days; if more reach a cap, their maxima say nothing


def _picks(values: Floats, days: Floats, step: float) -> tuple[Ints, float]:
    """The positions of the blocks' maxima, and the blocks' length in days."""
    seen, length = np.flatnonzero(~np.isnan(values)), 1.0
    while length > step and len(seen):
        firsts = np.flatnonzero(np.diff(np.floor(days[seen] / length), prepend=-np.inf))
        if len(firsts) >= _FEWEST_BLOCKS:
            return seen[first_maxima(values[seen], firsts)], length
        length /= 2
    return seen, 0.0


def thinned(batch: Batch, clock: Clock, effort: Effort) -> tuple[Batch, Floats, Ints]:
    """With NaN for the other values. Also each member's step in months, and its number of blocks;
    0 if it stays as it is."""
    steps, counts = clock.steps.copy(), np.zeros(len(batch), np.int64)
    frequent = np.flatnonzero((clock.steps > 0) & (clock.steps < 0.9 * DAY_IN_MONTHS))
    if not len(frequent):
        return batch, steps, counts
    assert batch.description
    series, caps = batch.series.end_to_end(), batch.description.pile_edges(batch.sides)
    for m in frequent.tolist():
        values, first = series.member(m), clock.first_slots[m]
        days = np.arange(len(values)) * clock.steps[m] / DAY_IN_MONTHS
        if first >= 0 and batch.origin:  # the same days in every time zone
            days = batch.origin.timeline.instants(slice(first, first + len(values))) / DAY
        outwards = oriented(values.astype(np.float64), batch.sides[m])
        picks, length = _picks(outwards, days + 1e-8, clock.steps[m] / DAY_IN_MONTHS)
        if length and np.mean(outwards[picks] >= caps[m]) < _MOSTLY:
            kept = values[picks]
            values[:], steps[m], counts[m] = np.nan, length * DAY_IN_MONTHS, len(picks)
            values[picks] = kept
    description = batch.description.with_piles_of(series, counts, effort)
    return replace(batch, series=series, description=description), steps, counts
