"""Uneven steps in time: a warning, or with `freq` a clock on which absent rows are missing."""

import datetime
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailspec._base import checks
from tailspec._base.arrays import Floats, Ints, bounds_of, owners_of, ranges
from tailspec._base.checks import several
from tailspec._base.durations import Duration, is_duration, steps_in
from tailspec._base.errors import TailspecError, brief
from tailspec._base.messages import error, warning
from tailspec._base.resources import require_memory
from tailspec._base.units import DAY, YEAR
from tailspec._data.input.axes import Axis
from tailspec._data.input.clock import Times, require_clock
from tailspec._data.input.holes import HOLE_FACTOR, step_text, usual_steps
from tailspec._data.input.layout import Layout, Steps
from tailspec._data.input.pace import pauses
from tailspec._data.series.timeline import ODD_FACTOR, Timeline, stamp_text

_ODD_FRACTION, _HOLIDAY_FRACTION, _FEWEST_ODD = 0.01, 0.08, 3
_SETTLED = 0.8  # so many odd steps repeat the one before, if the step changed
_CHANGED_FRACTION = 0.05
_BYTES_PER_SLOT = 40
_JITTER, _MOST_SLOTS_PER_ROW = 0.1, 5  # of a step; on a clock that is filled in
LAGS_OF_A_LIST = (
    "The rows are a list of events, so a lag counts events and cannot be a duration. Give it as a "
    'number, or fit the totals over some time, as in rollsum(x, "1D").'
)


def with_uneven_steps(layout: Layout, steps: Steps | None, lags_matter: bool) -> Layout:
    times = layout.times
    if times is None or steps is None or not times.measurable or layout.is_regular:
        return layout
    suspects = np.flatnonzero((steps.most > ODD_FACTOR * steps.least) & (steps.least > 0))
    if not len(suspects):
        return layout
    firsts, lengths = layout.bounds[suspects], np.diff(layout.bounds)[suspects]
    # The groups of a panel mostly share one calendar, which is then looked at once.
    ends = steps.ticks[firsts], steps.ticks[firsts + lengths - 1]
    marks = np.column_stack([lengths, *ends, steps.least[suspects], steps.most[suspects]])
    _, distinct, kin = np.unique(marks, axis=0, return_index=True, return_inverse=True)
    is_whole = lengths[distinct].sum() == len(steps.ticks) and len(distinct) == 1
    ticks = steps.ticks if is_whole else steps.ticks[ranges(firsts[distinct], lengths[distinct])]
    bounds = bounds_of(lengths[distinct])
    usual = usual_steps(ticks, bounds)
    longest = HOLE_FACTOR * usual
    if len(layout.breaks):  # no pair spans those steps
        least_break = (steps.ticks[layout.breaks] - steps.ticks[layout.breaks - 1]).min()
        longest = np.minimum(longest, np.nextafter(float(least_break), 0))
    odd, owners = _odd_steps(ticks, bounds, usual, longest, times, lags_matter)
    if not len(odd):
        return layout
    touched = suspects[np.isin(kin.ravel(), owners)]
    group = kin.ravel()[suspects.searchsorted(touched[0])]
    odd = odd[owners == group]
    slot = layout.bounds[touched[0]] + odd[0] - bounds[group]
    before, after = map(stamp_text, layout.timeline.stamps_at(slot + np.arange(2)))
    advised = step_text(min(usual[group], np.median(ticks[odd + 1] - ticks[odd])), times)
    message = (
        f"The steps in time are uneven: {len(odd):,} of {lengths[distinct][group] - 1:,} differ "
        f"from the usual {step_text(usual[group], times).strip(chr(34))}, the first from "
        f"{before} to {after}. Lags count rows; freq={advised} makes them count time, with "
        "absent steps as missing. If the values stand for periods of different lengths, "
        "resample them to one."
    )
    return layout.with_messages(warning("uneven", touched, message))


def _odd_steps(
    ticks: NDArray[Any],
    bounds: Ints,
    usual: Floats,
    longest: Floats,
    times: Times,
    lags_matter: bool,
) -> tuple[Ints, Ints]:
    """The slots before steps that no calendar explains, where those are many; and their owners."""
    n, lengths, steps = len(usual), np.diff(bounds), np.diff(ticks)
    each = usual[0] if n == 1 else usual.repeat(lengths)[:-1]
    is_odd = (steps > ODD_FACTOR * each) | (steps < each / ODD_FACTOR)
    is_odd[bounds[1:-1] - 1] = False
    slots = np.flatnonzero(is_odd)
    owners = bounds.searchsorted(slots, "right") - 1
    is_long = steps[slots] > usual[owners]
    day = np.full(n, times.in_ticks(DAY)) if times.unit else usual
    is_pause, is_weekly = pauses(ticks, slots + 1, owners, is_long, bounds, usual, day)
    counts = ~is_pause & (steps[slots] <= longest[owners])
    slots, owners = slots[counts], owners[counts]
    n_odd = np.bincount(owners, minlength=n)
    repeats = (np.diff(slots) == 1) & (steps[slots[1:]] == steps[slots[:-1]])
    has_changed = np.bincount(owners[1:], repeats, n) > _SETTLED * np.maximum(n_odd, 1)
    has_changed &= n_odd > (_ODD_FRACTION if lags_matter else _CHANGED_FRACTION) * lengths
    allowed = np.where(is_weekly, _HOLIDAY_FRACTION, _ODD_FRACTION) * lengths
    is_uneven = has_changed | ((n_odd > np.maximum(allowed, _FEWEST_ODD)) & lags_matter)
    if times.unit:  # annual peaks stand at their own dates, and are a year apart all the same
        span = 1.0 * ticks[bounds[1:] - 1] - ticks[bounds[:-1]]  # nanoseconds would overflow
        is_uneven &= np.abs(np.log(span / lengths / times.in_ticks(YEAR))) > np.log(ODD_FACTOR)
    return slots[is_uneven[owners]], owners[is_uneven[owners]]


def own_freq(layout: Layout, steps: Steps | None) -> datetime.timedelta | None:
    """The step of a record of days or less that lacks some rows. A record that pauses for nights or
    weekends has none: there the rows are the clock."""
    times = layout.times
    if not (times and steps and times.is_dated) or times.stamps.dtype.kind != "M":
        return None
    if not steps.least.min(initial=np.inf) > 0 or not (steps.most > steps.least).any():
        return None
    usual, day = usual_steps(steps.ticks, layout.bounds), times.in_ticks(DAY)
    widths = np.diff(steps.ticks) / usual[0]
    widths[layout.bounds[1:-1] - 1] = 1
    slots = np.flatnonzero(widths > ODD_FACTOR)
    is_even = np.abs(widths - np.maximum(widths.round(), 1)).max() < _JITTER and usual[0] <= day
    if not (is_even and len(slots) and np.ptp(usual) == 0 and widths.mean() < _MOST_SLOTS_PER_ROW):
        return None
    owners = layout.bounds.searchsorted(slots, "right") - 1
    days = np.full(len(usual), day)
    if pauses(steps.ticks, slots + 1, owners, slots >= 0, layout.bounds, usual, days)[0].any():
        return None
    return datetime.timedelta(seconds=usual[0] * times.seconds_per_tick)


def _step_numbers(layout: Layout, freq: Any) -> Floats:
    """For each slot, in steps of `freq` from any start."""
    axis = Axis.of(layout.times, freq, "freq")
    places = layout.by_slot(axis.places)
    if axis.is_counted or (is_duration(freq) and Duration.checked("freq", freq).months):
        return places // axis.length
    starts = places[np.minimum(layout.bounds[:-1], len(places) - 1)].repeat(np.diff(layout.bounds))
    since = places - starts if places.dtype.kind == "f" else (places - starts).view(np.uint64)
    return np.floor(since / axis.length + 0.5)  # the nearest step, since loggers jitter


def on_clock(layout: Layout, steps: Steps | None, freq: Any) -> Layout:
    """An absent step takes its time from the row before it, but has no values."""
    if steps is None:
        require_clock(None, "freq")
    assert steps
    if not len(steps.ticks):
        return layout
    bounds = layout.bounds
    widths = np.append(np.diff(_step_numbers(layout, freq)), 1)
    widths[bounds[1:] - 1] = 1
    crowded = np.flatnonzero(widths == 0)
    groups, firsts = np.unique(owners_of(bounds)[crowded], return_index=True)
    for group, slot in zip(groups.tolist(), crowded[firsts], strict=True):
        first, second = (layout.timeline.describe(slot + i) for i in (0, 1))
        text = (
            f"With freq={brief(freq)}, {first} and {second} fall in one step. Choose a shorter "
            "freq, or resample the data to this one."
        )
        layout = layout.with_messages(error("crowded step", [group], text))
    what = f"{widths.sum():,.0f} steps of freq={brief(freq)}"
    require_memory(_BYTES_PER_SLOT * widths.sum(), what, "Choose a longer freq.")
    counts = np.maximum(widths, 1).astype(np.int64)
    slots = bounds_of(counts)
    absent = np.ones(slots[-1], bool)
    absent[slots[:-1]] = False
    rows = layout.timeline.rows_at(np.arange(len(counts))).repeat(counts)
    return replace(
        layout,
        timeline=replace(layout.timeline, rows=rows),
        bounds=slots[bounds],
        breaks=slots[layout.breaks],
        absent=absent if absent.any() else None,
    )


def usual_seconds(times: Times | None, freq: Any) -> float:
    """The step in which a duration is counted."""
    times = require_clock(times, "A duration as a lag")
    if is_duration(freq) and not (duration := Duration.checked("freq", freq)).offset:
        return duration.seconds
    steps = np.diff(np.unique(times.ticks[~times.undated()]))
    return float(np.median(steps)) * times.seconds_per_tick if len(steps) else DAY


def in_steps(name: str, lag: Any, timeline: Timeline) -> int:
    if not is_duration(lag):
        return checks.integer(name, lag)
    if timeline.is_list:
        raise TailspecError(LAGS_OF_A_LIST)
    if not timeline.has_calendar:
        raise TailspecError(f"A duration as {name} needs dates; give it in steps.")
    return steps_in(name, lag, timeline.usual_days * DAY)


def lags_in_steps(lags: Any, timeline: Timeline) -> list[int] | None:
    return None if lags is None else [in_steps("lag", t, timeline) for t in several("lag", lags)]
