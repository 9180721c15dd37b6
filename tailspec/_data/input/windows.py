"""Cuts members into rolling windows."""

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import Floats, Ints, owners_of, ranges
from tailspec._base.durations import Duration
from tailspec._base.messages import error
from tailspec._data.batch.members import Members
from tailspec._data.input.axes import LONGEST_MONTH, Axis
from tailspec._data.input.clock import require_clock
from tailspec._data.input.holes import usual_steps
from tailspec._data.input.layout import Layout
from tailspec._data.source import Rolling

_SHORTEST_MONTH = 28  # days
_ROUNDING = 1e-9  # of a length, on an axis of floats


def most_windows(layout: Layout, rolling: Rolling) -> Floats:
    """For each stretch: no fewer than it has, and about as many."""
    lengths = np.diff(layout.bounds)
    if rolling.window.duration or rolling.step.duration:
        require_clock(layout.times, "A duration in rolling or step")
    if not rolling.step.duration:
        unused = 0 if rolling.window.duration else rolling.window.size
        return np.maximum(lengths - unused, 0) // rolling.step.size + 1.0
    if not layout.bounds[-1]:
        return np.ones(len(lengths))
    axis = Axis.of(layout.times, rolling.step.duration, "step")
    places = layout.by_slot(axis.places)
    return (
        places[layout.bounds[1:] - 1].astype(float) - places[layout.bounds[:-1]]
    ) // axis.length + 2


class _Search:
    """Finds places on a duration's axis within many stretches at once, through their ranks."""

    def __init__(self, layout: Layout, duration: Duration) -> None:
        axis = Axis.of(layout.times, duration, "A duration in rolling or step")
        self.places, self.length = layout.by_slot(axis.places), axis.length
        self._distinct, ranks = np.unique(self.places, return_inverse=True)
        self._width = len(self._distinct) + 1
        # A local clock runs backwards for an hour a year.
        self._keys = np.maximum.accumulate(owners_of(layout.bounds) * self._width + ranks)

    def later(self, places: NDArray[np.number], times: Ints | int = 1) -> NDArray[np.number]:
        length = self.length
        if self.places.dtype.kind == "f":
            return places + (times - _ROUNDING) * length
        room = np.iinfo(np.int64).max - np.maximum(places, 0)
        if length.is_integer() and np.all(times * length < room):
            return places + times * int(length)
        return places + np.minimum(np.ceil(times * length), 0.999 * room).astype(np.int64)

    def first_slots(self, stretches: Ints, places: NDArray[np.number]) -> Ints:
        return self._keys.searchsorted(
            stretches * self._width + self._distinct.searchsorted(places)
        )


def windows(members: Members, layout: Layout, rolling: Rolling, unit: int) -> Members:
    """A member that is shorter than one window stays as it is, with that error."""
    window, step, origin = rolling.window, rolling.step, members.origin
    stretches = np.minimum(
        layout.bounds.searchsorted(origin.first_slots, "right") - 1, len(layout.bounds) - 2
    )
    counts = most_windows(layout, rolling).astype(np.int64)[stretches] * (origin.lengths > 0)
    parents, numbers = np.arange(len(members)).repeat(counts), ranges(0 * counts, counts)
    first, stop = origin.first_slots[parents], (origin.first_slots + origin.lengths)[parents]
    stretches = stretches[parents]
    starts = first + numbers * int(step.size * (not step.duration))
    if step.duration:
        stepping = _Search(layout, step.duration)
        opening = stepping.later(stepping.places[first], numbers)
        starts = stepping.first_slots(stretches, opening)
    if window.duration:
        search = _Search(layout, window.duration)
        if not (step.duration and np.array_equal(stepping.places, search.places)):
            opening = search.places[np.minimum(starts, stop - 1)]
        closing = search.later(opening)
        ends = search.first_slots(stretches, closing)
        # The last value stands for the time up to the next one that was due.
        due = usual_steps(search.places, layout.bounds)[stretches]
        due += bool(window.duration.months) * (LONGEST_MONTH - _SHORTEST_MONTH) / LONGEST_MONTH
        is_whole = (closing - search.places[stop - 1] <= due) & (starts < np.minimum(ends, stop))
    else:
        ends = starts + int(window.size)
        is_whole = ends <= stop
    is_whole[1:] &= (np.diff(parents) != 0) | (np.diff(starts) != 0) | (np.diff(ends) != 0)
    parents = parents[is_whole]
    offsets = (starts - first)[is_whole]
    lengths = (ends - starts)[is_whole]
    counts = np.bincount(parents, minlength=len(members))
    short = np.flatnonzero(counts == 0)
    text = "The series, of {} values, is shorter than one window. Lower rolling."
    return members.with_errors(error("window", short, text, origin.lengths)).cut(
        np.append(parents, short),
        np.append(offsets, 0 * short),
        np.append(lengths, origin.lengths[short]),
        unit * np.append(ranges(0 * counts, counts), 0 * short),
    )
