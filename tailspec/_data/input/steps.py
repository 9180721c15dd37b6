"""Uneven steps in time: a warning, or with `freq` a clock on which absent rows are missing."""

import datetime
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailspec._base import checks
from tailspec._base.arrays import Floats, Ints, bounds_of, owners_of, ranges
from tailspec._base.checks import several
from tailspec._base.durations import Duration, Step, is_duration
from tailspec._base.errors import TailspecError, brief
from tailspec._base.messages import Message, error, warning
from tailspec._base.resources import require_memory
from tailspec._base.units import DAY, DAYS_PER_YEAR, YEAR
from tailspec._data.input.axes import Axis
from tailspec._data.input.clock import Times, require_clock
from tailspec._data.input.holes import HOLE_FACTOR, SHORTEST_MONTH, step_text, usual_steps
from tailspec._data.input.layout import Layout, Steps
from tailspec._data.input.pace import differ, pauses
from tailspec._data.series.timeline import ODD_FACTOR, Timeline, settled_steps, stamp_text

_ODD_FRACTION, _HOLIDAY_FRACTION, _FEWEST_ODD = 0.01, 0.08, 3
CHANGED = "changed step"  # the code of that warning
_CHANGED, _FEWEST_CHANGED = 0.05, 20  # of the time; rows
_BYTES_PER_SLOT = 40
_JITTER, _MOST_SLOTS_PER_ROW = 0.1, 5  # of a step; on a clock that is filled in
LAGS_OF_A_LIST = (
    "The rows are a list of events, so a lag counts events and cannot be a duration. Give it as a "
    'number, or fit the totals over some time, as in rollsum(x, "1D").'
)


def of_changed_step(layout: Layout, steps: Steps | None) -> list[Message]:
    """For the groups that keep to another step for a good part of their time."""
    times = layout.times
    if times is None or steps is None or not times.measurable or layout.is_regular:
        return []
    messages, seen = [], {}
    uneven = np.flatnonzero((steps.most > ODD_FACTOR * steps.least) & (steps.least > 0))
    for group in uneven.tolist():
        start, stop = layout.bounds[group : group + 2]
        ticks = steps.ticks[start:stop]
        if (key := (len(ticks), ticks[0], ticks[-1])) not in seen:  # a panel shares its calendar
            seen[key] = _change(layout, ticks, start, times)
        messages += warning(CHANGED, [group], seen[key]) if seen[key] else []
    return messages


def _change(layout: Layout, ticks: NDArray[Any], start: int, times: Times) -> str:
    steps = np.diff(ticks).astype(np.float64)
    own = settled_steps(steps)
    usual = np.median(own)
    is_other = differ(own, usual)
    is_annual = times.unit and not differ(np.median(steps), times.in_ticks(YEAR))
    if is_annual or is_other.sum() < _FEWEST_CHANGED or own @ is_other < _CHANGED * own.sum():
        return ""
    # The change that leaves the most of one step before it, and of the other after it.
    balance = np.cumsum(np.where(is_other, 1 / is_other.sum(), -1 / np.sum(~is_other)))
    last = int(np.abs(balance).argmax())
    other = np.median(own[is_other])
    before, after = (other, usual) if balance[last] > 0 else (usual, other)
    place = stamp_text(layout.timeline.stamps_at(np.array([start + last + 1]))[0])
    old, new = (step_text(each, times).strip('"') for each in (before, after))
    longer, advice = step_text(max(before, after), times), _advice(layout, min(before, after))
    text = (
        f"The step in time changes from {old} to {new} at {place}. Totals or means over such "
        f"different steps cannot be compared: resample them to {longer}, or fit one part alone."
    )
    return f"{text} For readings of an instant, {advice}" if advice else text


def _advice(layout: Layout, step: float) -> str:
    """Of a freq, if it gives each row a step of its own."""
    assert layout.times
    text = step_text(step, layout.times)
    widths = np.diff(_step_numbers(layout, text.strip('"') if layout.times.unit else float(text)))
    widths[layout.bounds[1:-1] - 1] = 1
    return (
        f"freq={text} makes lags count time, with absent steps as missing." if widths.all() else ""
    )


def with_uneven_steps(layout: Layout, steps: Steps | None) -> Layout:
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
    odd, owners = _odd_steps(ticks, bounds, usual, longest, times)
    if not len(odd):
        return layout
    touched = suspects[np.isin(kin.ravel(), owners)]
    group = kin.ravel()[suspects.searchsorted(touched[0])]
    odd = odd[owners == group]
    slot = layout.bounds[touched[0]] + odd[0] - bounds[group]
    before, after = map(stamp_text, layout.timeline.stamps_at(slot + np.arange(2)))
    advice = _advice(layout, min(usual[group], np.median(ticks[odd + 1] - ticks[odd])))
    message = (
        f"The steps in time are uneven: {len(odd):,} of {lengths[distinct][group] - 1:,} differ "
        f"from the usual {step_text(usual[group], times).strip(chr(34))}, the first from "
        f"{before} to {after}. Lags count rows{f'; {advice}' if advice else '.'} If the values "
        "stand for periods of different lengths, resample them to one."
    )
    return layout.with_messages(warning("uneven", touched, message))


def _odd_steps(
    ticks: NDArray[Any],
    bounds: Ints,
    usual: Floats,
    longest: Floats,
    times: Times,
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
    allowed = np.where(is_weekly, _HOLIDAY_FRACTION, _ODD_FRACTION) * lengths
    is_uneven = n_odd > np.maximum(allowed, _FEWEST_ODD)
    if times.unit:  # annual peaks stand at their own dates, and are a year apart all the same
        span = 1.0 * ticks[bounds[1:] - 1] - ticks[bounds[:-1]]  # nanoseconds would overflow
        is_uneven &= np.abs(np.log(span / lengths / times.in_ticks(YEAR))) > np.log(ODD_FACTOR)
    return slots[is_uneven[owners]], owners[is_uneven[owners]]


def own_freq(layout: Layout, steps: Steps | None) -> datetime.timedelta | str | None:
    """The step of a record that lacks some rows. A record that pauses for nights or weekends has
    none: there the rows are the clock."""
    times = layout.times
    if not (times and steps and times.is_dated) or times.stamps.dtype.kind not in "MO":
        return None
    if steps.are_even or not steps.least.min(initial=np.inf) > 0:
        return None
    usual, day = usual_steps(steps.ticks, layout.bounds), times.in_ticks(DAY)
    freq: Any = datetime.timedelta(seconds=usual[0] * times.seconds_per_tick)
    if freq.total_seconds() > SHORTEST_MONTH:
        freq = step_text(usual[0], times).strip('"')
    axis = Axis.of(times, freq, "freq")
    widths = np.diff(layout.by_slot(axis.places)) / axis.length
    widths[layout.bounds[1:-1] - 1] = 1
    slots = np.flatnonzero(widths > ODD_FACTOR)
    is_even = np.abs(widths - np.maximum(widths.round(), 1)).max() < _JITTER
    is_even &= not differ(usual, usual[0]).any()
    if not (is_even and len(slots) and widths.mean() < _MOST_SLOTS_PER_ROW):
        return None
    owners = layout.bounds.searchsorted(slots, "right") - 1
    days = np.full(len(usual), day)
    if pauses(steps.ticks, slots + 1, owners, slots >= 0, layout.bounds, usual, days)[0].any():
        return None
    return freq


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


def usual_step(layout: Layout, freq: Any) -> Step:
    """In which a duration is counted: the median step, but the mean length of months."""
    times = require_clock(layout.times, "A duration as a lag or a window")
    if is_duration(freq) and not (duration := Duration.checked("freq", freq)).offset:
        return Step(duration.seconds, DAYS_PER_YEAR if duration.months else times.days_per_year)
    steps = np.diff(layout.by_slot(times.ticks)).astype(np.float64)
    if not len(steps := steps[steps > 0]):
        return Step(DAY)
    usual = np.quantile(steps, 0.5, method="lower")
    if usual > times.in_ticks(SHORTEST_MONTH):
        usual = steps[~differ(steps, usual)].mean()
    return Step(usual * times.seconds_per_tick, times.days_per_year)


def in_steps(name: str, lag: Any, timeline: Timeline) -> int:
    if not is_duration(lag):
        return checks.integer(name, lag)
    if timeline.is_list:
        raise TailspecError(LAGS_OF_A_LIST)
    if not timeline.has_calendar:
        raise TailspecError(f"A duration as {name} needs dates; give it in steps.")
    return Step(timeline.usual_days * DAY, timeline.days_per_year).count(name, lag)


def lags_in_steps(lags: Any, timeline: Timeline) -> list[int] | None:
    return None if lags is None else [in_steps("lag", t, timeline) for t in several("lag", lags)]
