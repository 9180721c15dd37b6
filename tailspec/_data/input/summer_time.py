"""Local times without a zone, in which an hour comes twice each autumn."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tailspec._base.arrays import Ints
from tailspec._data.input.clock import Times

# One zone for each set of days and hours on which clocks change. Its own offset does not matter.
_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York"),
    *("Australia/Sydney", "Pacific/Auckland", "America/Santiago", "America/Sao_Paulo"),
    *("America/Mexico_City", "Asia/Jerusalem", "Europe/Moscow"),
)
_MOST_REPEATED = 0.1  # of the rows
_NIGHT = (23, 0, 1, 2, 3, 4)  # the hours that any clock repeats
HINT = (
    "If the clocks went back from summer time, give the times their zone with "
    'tz_localize(zone, ambiguous="infer"). '
)


def may_be_summer_time(times: Times, row: int) -> bool:
    stamps = times.stamps
    is_local = isinstance(stamps, pd.DatetimeIndex) and stamps.tz is None
    return is_local and stamps[row].hour in _NIGHT and not stamps.is_normalized


def as_instants(times: Times, firsts: Ints, seconds: Ints) -> Times | None:
    """Given the pairs of rows that share a time: the same labels, ordered by the instants that they
    stand for, if some zone's summer time explains every pair."""
    if len(firsts) > _MOST_REPEATED * len(times.ticks) or not may_be_summer_time(times, firsts[0]):
        return None
    stamps, is_summer = times.stamps, np.ones(len(times.ticks), bool)
    is_summer[seconds if stamps[0] <= stamps[-1] else firsts] = False
    step = np.diff(stamps.unique().sort_values()).min()
    for labels in (stamps, stamps - step):  # a label can be the start of its step, or the end
        for zone in _ZONES:
            try:
                instants = labels.tz_localize(zone, ambiguous=is_summer, nonexistent="NaT")
            except KeyError:  # the machine lacks this zone
                continue
            if not instants.hasnans and (instants[firsts] != instants[seconds]).all():
                return replace(times, ticks=instants.as_unit(times.unit).asi8)
    return None
