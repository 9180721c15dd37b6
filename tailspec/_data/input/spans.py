"""Windows of a fixed time on a clock whose steps are uneven.

The window of row i holds the rows of the time (t[i] - duration, t[i]]. It is missing if a row is
absent from it, or if its first row stands for time before it. Nights and weekends that the clock
skips are not absent.
"""

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, Values, bounds_of
from tailspec._base.units import DAY
from tailspec._data.formula.syntax import Node
from tailspec._data.formula.transforms import JOINS, step_of
from tailspec._data.input.holes import HOLE_FACTOR
from tailspec._data.input.layout import Layout
from tailspec._data.input.pace import has_pauses
from tailspec._data.series.timeline import ODD_FACTOR, settled_steps

_LONGEST_PAUSE = 5 * DAY  # a weekend with holidays


def in_time(node: Node, values: Values, layout: Layout) -> Floats:
    """The figure of each window, by [series, slot]."""
    firsts, is_whole = _windows(layout, (step_of(node) + 1) * layout.uneven_step)
    sizes = np.arange(1, len(firsts) + 1) - firsts
    totals = np.where(is_whole, _joined(values, firsts, sizes, *JOINS[node.word]), np.nan)
    return totals / sizes if node.word == "rollmean" else totals


def _windows(layout: Layout, seconds: float) -> tuple[Ints, Bools]:
    """The first slot of each window, and whether it is whole."""
    assert layout.times
    step = layout.uneven_step
    steps = np.diff(layout.timeline.instants(slice(None)), prepend=0)
    starts = np.append(layout.bounds[:-1], layout.breaks)
    steps[starts[starts < len(steps)]] = barrier = 2 * seconds + HOLE_FACTOR * _LONGEST_PAUSE
    first, stop = layout.bounds[np.diff(layout.bounds).argmax() :][:2]
    if has_pauses(layout.by_slot(layout.times.ticks)[first:stop], layout.times):
        own = np.full(len(steps), step)
        is_gap = steps > min(max(HOLE_FACTOR * step, _LONGEST_PAUSE), barrier - step)
    else:
        own = settled_steps(steps)
        is_gap = (steps > ODD_FACTOR * own) | (steps == barrier)
    times = steps.cumsum()
    firsts = times.searchsorted(times - seconds + step / 2)
    uncovered = times[firsts] - own[firsts] - (times - seconds)
    n_gaps = bounds_of(is_gap.astype(np.int64))
    is_whole = (n_gaps[1:] == n_gaps[firsts + 1]) & (uncovered > -step / 2)
    return firsts, is_whole & ~(is_gap[firsts] & (uncovered > step / 2))


def _joined(values: Values, firsts: Ints, sizes: Ints, join: np.ufunc, empty: float) -> Floats:
    """By doubling: in a running total, one huge value would spoil all later sums."""
    totals, table, width = np.full(values.shape, empty), values.astype(np.float64), 1
    while width <= sizes.max(initial=0):
        taking = np.flatnonzero(sizes & width)
        totals[:, taking] = join(
            totals[:, taking], table[:, firsts[taking] + sizes[taking] % width]
        )
        table, width = join(table[:, :-width], table[:, width:]), 2 * width
    return totals
