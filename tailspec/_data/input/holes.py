"""Long steps in time: breaks where `max_gap` is given, and otherwise a warning."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import NO_POSITIONS, Floats, Ints, golden_fractions
from tailspec._base.durations import Duration, is_duration
from tailspec._base.errors import brief
from tailspec._base.messages import error, warning
from tailspec._base.units import DAY, MONTHS_PER_YEAR, YEAR
from tailspec._data.input.axes import Axis
from tailspec._data.input.clock import Times
from tailspec._data.input.layout import Layout, Steps
from tailspec._data.series.timeline import stamp_text

HOLE_FACTOR = 10
SHORTEST_MONTH, _MONTH_SLACK = 27 * DAY, 5 * DAY
_PIECE = 2**20  # steps in time are looked at in pieces, to keep memory flat
_SAMPLED_IN_ALL, _FEWEST_SAMPLED, _MOST_SAMPLED = 2**15, 32, 1024
_STEPS = {
    "second": 1,
    "minute": 60,
    "quarter-hour": 900,
    "half-hour": 1800,
    "hour": 3600,
    "day": DAY,
    "week": 7 * DAY,
    "month": 30 * DAY,
    "quarter": 91 * DAY,
    "year": YEAR,
}


def sampled_slots(bounds: Ints) -> Ints:
    """[stretch, sample]: slots that have a next one, if the stretch has two."""
    size = min(max(_SAMPLED_IN_ALL // (len(bounds) - 1), _FEWEST_SAMPLED), _MOST_SAMPLED) + 1
    fractions = golden_fractions(size)
    n_steps = np.maximum(bounds[1:] - bounds[:-1] - 1, 0)
    slots = bounds[:-1, None] + (fractions * n_steps[:, None]).astype(np.int64)
    return np.minimum(slots, max(bounds[-1] - 2, 0))


def usual_steps(ticks: NDArray[Any], bounds: Ints) -> Floats:
    """Each stretch's median step."""
    if len(ticks) < 2:
        return np.zeros(len(bounds) - 1)
    slots = sampled_slots(bounds)
    middle = slots.shape[1] // 2
    return np.partition(ticks[slots + 1] - ticks[slots], middle, axis=1)[:, middle].astype(float)


def with_holes(layout: Layout, steps: Steps | None, max_gap: Any, warns: bool = True) -> Layout:
    times = layout.times
    if max_gap is not None:
        return _with_breaks(layout, max_gap)
    if times is None or steps is None or not times.measurable or not warns or layout.is_regular:
        return layout
    if layout.timeline.is_list or not (steps.most > HOLE_FACTOR * steps.least).any():
        return layout
    limits = HOLE_FACTOR * usual_steps(steps.ticks, layout.bounds)
    holed = np.flatnonzero((steps.most > limits) & (limits > 0))
    if not len(holed):
        return layout
    start, stop = layout.bounds[holed[0] : holed[0] + 2]
    holes = start + _steps_over(steps.ticks[start:stop], limits[holed[0]])
    before, after = map(stamp_text, layout.timeline.stamps_at(holes[0] + np.array([-1, 0])))
    noun = "steps" if len(holes) > 1 else "step"
    message = (
        f"The time has {len(holes)} {noun} over {HOLE_FACTOR} times the "
        f"usual one, the first from {before} to {after}. Lags count rows, so pairs span these "
        f"holes; pass max_gap (such as max_gap={step_text(limits[holed[0]], times)}) or freq to "
        "prevent that."
    )
    return layout.with_messages(warning("holes", holed, message))


def longest_step(layout: Layout, max_gap: Any) -> Axis:
    """By slot. Months count as the longest that they can be, from one last working day to
    another."""
    if is_duration(max_gap) and layout.times and layout.times.unit:
        duration = Duration.checked("max_gap", max_gap)
        max_gap = Duration(duration.seconds + _MONTH_SLACK) if duration.months else max_gap
    axis = Axis.of(layout.times, max_gap, "max_gap")
    return replace(axis, places=layout.by_slot(axis.places))


def _with_breaks(layout: Layout, max_gap: Any) -> Layout:
    axis = longest_step(layout, max_gap)
    breaks = np.setdiff1d(_steps_over(axis.places, axis.length), layout.bounds, assume_unique=True)
    counts = np.diff(breaks.searchsorted(layout.bounds))
    is_shattered = (counts == np.diff(layout.bounds) - 1) & (counts > 0)
    text = f"Every step in time is over max_gap={brief(max_gap)}; raise it."
    return replace(layout, breaks=breaks).with_messages(error("max_gap", is_shattered, text))


def _steps_over(ticks: NDArray[Any], limit: float) -> Ints:
    slots = [
        np.flatnonzero(np.diff(ticks[start : start + _PIECE + 1]) > limit) + start + 1
        for start in range(0, len(ticks), _PIECE)
    ]
    return np.concatenate([NO_POSITIONS, *slots])


def step_name(layout: Layout) -> str:
    """What the reader would call a step, judging by the first few."""
    times, n_slots = layout.times, min(layout.bounds[1], _FEWEST_SAMPLED)
    if layout.timeline.is_list:
        return "event"
    if times is None or not times.unit or not times.measurable or n_slots < 2:
        return "step"
    steps = np.sort(np.diff(times.ticks[layout.timeline.rows_at(np.arange(n_slots))]))
    seconds = steps[len(steps) // 2] * times.seconds_per_tick
    return next((name for name, size in _STEPS.items() if abs(seconds / size - 1) < 0.1), "step")


def step_text(ticks: float, times: Times) -> str:
    """A step as the user would pass it."""
    if times.unit is None:
        return f"{ticks:g}"
    seconds = round(ticks * times.seconds_per_tick, 9)
    months = seconds * MONTHS_PER_YEAR / YEAR
    if seconds > SHORTEST_MONTH and times.is_dated and abs(months / round(months) - 1) < 0.05:
        return f'"{round(months)}M"'
    for unit, length in (("D", DAY), ("h", 3600), ("min", 60)):
        if seconds >= length and (seconds % length == 0 or seconds >= HOLE_FACTOR * length):
            return f'"{seconds // length:g}{unit}"'
    return f'"{seconds:g}s"'
