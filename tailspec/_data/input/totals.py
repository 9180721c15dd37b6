"""A list's totals over a duration. Its events are added up in the steps of a clock, and a step
without any holds 0. From there on it is a series like any other."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.arrays import Floats, Ints, Values, bounds_of, owners_of, ranges, sums_by
from tailspec._base.durations import Duration
from tailspec._base.resources import require_memory
from tailspec._base.units import DAY
from tailspec._data.input.clock import Times, is_cftime
from tailspec._data.input.layout import Layout, timeline_of

_MICROSECONDS = 10**6
_ROUND_STEPS = (1e-3, 1e-2, 0.1, 1, 10, 60, 300, 900, 3600, DAY)  # seconds
_MANY_SLOTS = 2**23
_FEWEST_PARTS = 12  # of a window; its largest totals are then 1% too low (Weiss 1964)
_BYTES_PER_SLOT = 60


def on_own_clock(events: Layout, durations: Sequence[str], known_step: float = 0) -> Layout:
    """Each group's clock runs from its first event to its last."""
    assert events.times
    times, bounds = events.times, events.bounds
    stamps = _plain_stamps(times)
    zone = getattr(stamps, "tz", None)
    if zone and (local := stamps.tz_localize(None)).is_normalized:  # whose days are its steps
        stamps = local
    origin = stamps.min()
    origin = origin.floor("D") if isinstance(origin, pd.Timestamp) else origin
    since = events.by_slot(pd.TimedeltaIndex(stamps - origin).as_unit("us").asi8)
    spans = since[bounds[1:] - 1] - since[bounds[:-1]]
    step = round(known_step * _MICROSECONDS) or _step(since, spans.sum(), durations)
    offset = 0 if ((since - since[0]) % step).any() else since[0] % step
    numbers = -((offset - since) // step)  # a step is named by its end
    firsts = numbers[bounds[:-1]]
    counts = numbers[bounds[1:] - 1] - firsts + 1
    what = f"{counts.sum():,} steps of {datetime.timedelta(microseconds=int(step))}"
    require_memory(_BYTES_PER_SLOT * counts.sum(), what, "Ask for the totals of a longer time.")

    elapsed = pd.to_timedelta(offset + step * ranges(firsts, counts), "us")
    labels = pd.Index(origin + elapsed.to_pytimedelta()) if is_cftime(stamps) else origin + elapsed
    if zone and not labels.tz:
        labels = labels.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    clock, edges = Times.of(labels, times.source), bounds_of(counts)
    timeline = replace(timeline_of(clock, None, len(counts) > 1, "steps"), is_of_list=True)
    slots = numbers + (edges[:-1] - firsts)[owners_of(bounds)]
    return Layout(timeline, edges, clock, events.messages, events=events, event_slots=slots)


def _plain_stamps(times: Times) -> Any:
    if not times.is_dated:
        return pd.to_timedelta(times.ticks * times.seconds_per_tick, "s")
    dates = times.dates
    return dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates


def _step(since: Ints, span: int, durations: Sequence[str]) -> int:
    """In microseconds: the resolution of the times, unless that makes too many steps."""
    resolution = int(np.gcd.reduce(np.diff(since))) or _MICROSECONDS
    lengths = [Duration.checked("A window", text) for text in durations]
    whole = math.gcd(*(round((DAY if d.months else d.seconds) * _MICROSECONDS) for d in lengths))
    shortest = min(each.seconds for each in lengths) * _MICROSECONDS
    rounder = [round(seconds * _MICROSECONDS) for seconds in _ROUND_STEPS]
    rounder = [s for s in rounder if resolution < s <= shortest / _FEWEST_PARTS and not whole % s]
    steps = [resolution, *rounder]
    return next((step for step in steps if span / step <= _MANY_SLOTS), steps[-1])


def added_up(values: Values, layout: Layout) -> Floats:
    """From [series, event] to [series, slot]."""
    return np.array([sums_by(layout.event_slots, row, layout.bounds[-1]) for row in values])


def latest(values: Values, layout: Layout) -> Values:
    """The same for a covariate, which keeps the value that it had at the last event."""
    return values[:, layout.event_slots.searchsorted(np.arange(layout.bounds[-1]), "right") - 1]
