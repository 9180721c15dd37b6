"""When a series is observed. Rows in a month, on a weekday or at an hour that never has values
are not missing ones: they stand for time that does not count, as absent rows would."""

import numpy as np

from tailspec._base.arrays import Bools, Floats
from tailspec._base.units import DAYS_PER_YEAR, MONTHS_PER_YEAR
from tailspec._data.series.series import Series
from tailspec._data.series.timeline import Origin

_NEVER = 0.02  # of the rate at which the best month, weekday or hour has values
_SLOTS_A_DAY = 288  # five minutes


def _due(cells: np.ndarray, is_seen: Bools) -> Bools:
    rates = np.bincount(cells, is_seen) / np.maximum(np.bincount(cells), 1)
    return (rates > _NEVER * rates.max())[cells]


def observed_time(series: Series, origin: Origin, has_gaps: Bools) -> tuple[Floats, Floats, Bools]:
    """The fraction of each member's rows that are due by their weekday and hour; the fraction of
    those that are due by their month; and by [member, month] those that are never seen."""
    in_week, in_year = np.ones((2, len(has_gaps)))
    unseen, timeline = np.zeros((len(has_gaps), MONTHS_PER_YEAR), bool), origin.timeline
    if not timeline.has_clock:
        return in_week, in_year, unseen

    # Members with the same rows and no gap have the same months.
    keys = np.column_stack([origin.first_slots, origin.lengths, has_gaps * has_gaps.cumsum()])
    _, firsts, kin = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    for m in firsts[origin.per_year[firsts] > MONTHS_PER_YEAR - 1].tolist():
        slots = slice(origin.first_slots[m], origin.first_slots[m] + origin.lengths[m])
        months = (timeline.months[slots] % MONTHS_PER_YEAR).astype(np.int64)
        if not (is_seen := ~np.isnan(series.member(m))).any():
            continue
        unseen[m] = np.bincount(months, is_seen, MONTHS_PER_YEAR) == 0
        if not has_gaps[m]:
            continue
        is_due = np.ones(len(months), bool)
        if origin.per_year[m] > DAYS_PER_YEAR / 2:
            days = timeline.days[slots]
            is_due &= _due((days % 7).astype(np.int64), is_seen)
            is_due &= _due((days % 1 * _SLOTS_A_DAY).astype(np.int64), is_seen)
        in_week[m], in_year[m] = is_due.mean(), 1 - unseen[m, months[is_due]].mean()
    return in_week, in_year, unseen[firsts[kin.ravel()]]
