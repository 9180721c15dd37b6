"""What the times say of the rows: that they are the steps of a clock, or a list of events.

A clock keeps its step, but for pauses that recur, such as weekends, for absent rows, and for a
change to another step. In a list, long steps are many, and take up much of the time.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import Bools, Floats, Ints
from tailspec._base.units import DAY, YEAR
from tailspec._data.input.clock import Times
from tailspec._data.series.timeline import ODD_FACTOR, Pace, settled_steps

_LOOKED_AT = 2**18  # rows
_FEWEST_LONG = 10  # steps
# A list has so large a share of long steps, and at least so many steps of time for each row.
_SIGNS_OF_A_LIST = ((0.05, 1.25), (0.02, 5.0))
_LONGEST_LULL, _LULL_STEPS = 30 * DAY, 10  # a step that is longer than both may be an outage
_CROWDED, _VARIED = 1.2, 0.5  # rows for each time; and their variance, over that of Poisson counts
_STRAYS = 0.1  # of annual maxima, so many may be the third within a year
_OFTEN_NEXT = 0.2  # of the rows of a log follow the last one without a gap
_WEEK, _PHASES_IN_A_DAY = 7, 96
_WEEKLY_PAUSES, _DAILY_PAUSES = 2, 4  # phases at which trading resumes; summer time doubles them
_RECURRING = 0.6  # of all weeks or days have such a pause, and of all long steps are one


def pace_of(times: Times, ticks: NDArray[Any], bounds: Ints) -> Pace:
    """By the longest of the groups, whose ticks ascend."""
    if not (times.unit and times.measurable):
        return "steps"
    start, stop = bounds[np.diff(bounds).argmax() :][:2]
    ticks = ticks[max(start, stop - _LOOKED_AT) : stop]
    firsts = np.append(0, np.flatnonzero(np.diff(ticks)) + 1)
    if len(firsts) <= _FEWEST_LONG:
        return "steps"
    if _come_by_chance(np.diff(firsts)):
        return "events"
    distinct = ticks[firsts].astype(np.float64)
    if not _are_irregular(distinct, times) or _are_annual(distinct, times):
        return "steps"
    steps = np.diff(ticks)
    return "log" if np.mean(steps < ODD_FACTOR * steps.min()) >= _OFTEN_NEXT else "events"


def _come_by_chance(counts: Ints) -> bool:
    """Of the rows at each time. Several series have about equally many at all times."""
    variance = np.mean(np.diff(counts) ** 2) / 2
    return bool(counts.mean() > _CROWDED and variance > _VARIED * (counts.mean() - 1))


def differ(one: Any, other: Any) -> Any:
    """Of steps, or arrays of them."""
    return (one > ODD_FACTOR * other) | (other > ODD_FACTOR * one)


def _are_irregular(ticks: Floats, times: Times) -> bool:
    steps = np.diff(ticks)
    own = settled_steps(steps)
    is_long = steps > ODD_FACTOR * own
    if is_long.sum() < _FEWEST_LONG or has_pauses(ticks, times):
        return False
    is_lull = steps <= max(times.in_ticks(_LONGEST_LULL), _LULL_STEPS * np.median(steps))
    sparseness = steps[is_lull].sum() / own[is_lull].sum()
    return any(is_long.mean() > share and sparseness > n for share, n in _SIGNS_OF_A_LIST)


def _are_annual(ticks: Floats, times: Times) -> bool:
    """Annual peaks stand at their own dates, and are a year apart all the same."""
    year = times.in_ticks(YEAR)
    is_third = ticks[2:] - ticks[:-2] < year
    return not differ(np.median(np.diff(ticks)), year) and is_third.mean() < _STRAYS


def has_pauses(ticks: NDArray[Any], times: Times) -> bool:
    """Whether one series stops for nights or weekends."""
    steps = np.diff(ticks)
    usual, day = np.median(steps, keepdims=True), np.array([times.in_ticks(DAY)])
    slots = np.flatnonzero(steps > ODD_FACTOR * usual) + 1
    bounds = np.array([0, len(ticks)])
    return bool(pauses(ticks, slots, 0 * slots, slots > 0, bounds, usual, day)[0].any())


def pauses(
    ticks: NDArray[Any],
    slots: Ints,
    owners: Ints,
    is_long: Bools,
    bounds: Ints,
    usual: Floats,
    day: Floats,
) -> tuple[Bools, Bools]:
    """The long steps that end on the same weekday or at the same hour again and again, as weekends
    and lunch breaks do; and the stretches that have weekends."""
    n, is_daily = len(usual), usual > day / ODD_FACTOR
    cycle = np.where(is_daily, _WEEK * day, day)
    n_phases = np.where(is_daily, _WEEK, _PHASES_IN_A_DAY)[owners]
    phases = ticks[slots] % cycle[owners] / cycle[owners] * n_phases + 1e-6
    phases = np.minimum(phases, n_phases - 1).astype(np.int64)
    cells = owners * _PHASES_IN_A_DAY + phases
    tally = np.bincount(cells, is_long, n * _PHASES_IN_A_DAY).reshape(n, -1)
    ranks = np.argsort(np.argsort(-tally, axis=1, kind="stable"), axis=1)
    is_top = ranks < np.where(is_daily, _WEEKLY_PAUSES, _DAILY_PAUSES)[:, None]
    n_top = (tally * is_top).sum(axis=1)
    # Weekends and whole seasons may be absent, so the cycles are counted by what the rows fill.
    n_cycles = np.diff(bounds) * usual / cycle
    recurs = n_top >= _RECURRING * np.maximum(n_cycles, tally.sum(axis=1))
    recurs &= usual < ODD_FACTOR * day
    return is_long & recurs[owners] & is_top[owners, phases], recurs & is_daily
