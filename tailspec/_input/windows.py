"""Cuts members into rolling windows."""

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import Floats, Ints, owners_of, ranges
from tailspec._base.resources import Effort
from tailspec._batch.members import Members
from tailspec._input.clock import require_clock
from tailspec._input.holes import usual_steps
from tailspec._input.layout import Layout
from tailspec._request.source import Rolling, Span


def most_windows(layout: Layout, rolling: Rolling, effort: Effort) -> Floats:
    """For each stretch: no fewer than it has, and about as many."""
    lengths = np.diff(layout.bounds)
    if rolling.window.is_duration or rolling.step.is_duration:
        times = require_clock(layout.times, "A duration in rolling or step")
    if not rolling.step.is_duration:
        unused = 0 if rolling.window.is_duration else rolling.window.size
        return np.maximum(lengths - unused, 0) // rolling.step.size + 1.0
    if not layout.bounds[-1]:
        return np.ones(len(lengths))
    ticks = layout.ticks(effort)
    spans = ticks[layout.bounds[1:] - 1].astype(float) - ticks[layout.bounds[:-1]]
    return spans // times.in_ticks(rolling.step.size) + 2


class _Search:
    """Finds times within many stretches at once, through their ranks among all the times."""

    def __init__(self, layout: Layout, effort: Effort) -> None:
        assert layout.times
        self.times, self.ticks = layout.times, layout.ticks(effort)
        self._distinct, ranks = np.unique(self.ticks, return_inverse=True)
        self._width = len(self._distinct) + 1
        self._keys = owners_of(layout.bounds) * self._width + ranks

    def later(
        self, ticks: NDArray[np.number], span: Span, times: Ints | int = 1
    ) -> NDArray[np.number]:
        length = self.times.in_ticks(span.size)
        if self.ticks.dtype.kind == "f":
            return ticks + times * length
        room = np.iinfo(np.int64).max - np.maximum(ticks, 0)
        if length.is_integer() and np.all(times * length < room):
            return ticks + times * int(length)
        return ticks + np.minimum(np.ceil(times * length), 0.999 * room).astype(np.int64)

    def first_slots(self, stretches: Ints, ticks: NDArray[np.number]) -> Ints:
        return self._keys.searchsorted(stretches * self._width + self._distinct.searchsorted(ticks))


def windows(
    members: Members, layout: Layout, rolling: Rolling, unit: int, effort: Effort
) -> Members:
    """A member that is shorter than one window stays as it is, with that problem."""
    window, step, origin = rolling.window, rolling.step, members.origin
    stretches = np.minimum(
        layout.bounds.searchsorted(origin.first_slots, "right") - 1, len(layout.bounds) - 2
    )
    counts = most_windows(layout, rolling, effort).astype(np.int64)[stretches] * (
        origin.lengths > 0
    )
    parents, numbers = np.arange(len(members)).repeat(counts), ranges(0 * counts, counts)
    first, stop = origin.first_slots[parents], (origin.first_slots + origin.lengths)[parents]
    stretches = stretches[parents]
    if window.is_duration or step.is_duration:
        search = _Search(layout, effort)
    if step.is_duration:
        opening = search.later(search.ticks[first], step, numbers)
        starts = search.first_slots(stretches, opening)
    else:
        starts = first + numbers * int(step.size)
    if window.is_duration:
        if not step.is_duration:
            opening = search.ticks[np.minimum(starts, stop - 1)]
        closing = search.later(opening, window)
        ends = search.first_slots(stretches, closing)
        # The last value stands for the time up to the next one that was due.
        usual = usual_steps(search.ticks, layout.bounds)[stretches]
        is_whole = (closing - search.ticks[stop - 1] <= usual) & (starts < np.minimum(ends, stop))
    else:
        ends = starts + int(window.size)
        is_whole = ends <= stop
    is_whole[1:] &= (np.diff(parents) != 0) | (np.diff(starts) != 0) | (np.diff(ends) != 0)
    parents, offsets, lengths = (
        parents[is_whole],
        (starts - first)[is_whole],
        (ends - starts)[is_whole],
    )
    counts = np.bincount(parents, minlength=len(members))
    short = np.flatnonzero(counts == 0)
    problems = {
        m: f"The series, of {origin.lengths[m]} values, is shorter than one window. Lower rolling."
        for m in short.tolist()
    }
    return members.with_problems(problems).cut(
        np.append(parents, short),
        np.append(offsets, 0 * short),
        np.append(lengths, origin.lengths[short]),
        unit * np.append(ranges(0 * counts, counts), 0 * short),
    )
