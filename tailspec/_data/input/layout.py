"""Sorts the rows by group and time. All the columns of a table share the result."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailspec._base.arrays import (
    NO_POSITIONS,
    Bools,
    Floats,
    HoldsArrays,
    Ints,
    Values,
    bounds_of,
    owners_of,
)
from tailspec._base.effort import ONE_THREAD, Effort
from tailspec._base.errors import TailspecError, row_number, row_text
from tailspec._base.messages import Message, error, note, warning
from tailspec._base.units import DAY
from tailspec._data.input import summer_time
from tailspec._data.input.clock import ROW_ORDER, Times
from tailspec._data.input.numbers import R_INTEGER_NA, is_missing
from tailspec._data.input.pace import pace_of
from tailspec._data.input.tables import Table
from tailspec._data.series.timeline import ODD_FACTOR, Pace, Timeline, stamp_text
from tailspec._kernels import rows as row_kernels

_NAME_GROUPS = "If the rows are several series, name their column: `... | group`."


@dataclass(frozen=True)
class Layout(HoldsArrays):
    """Stretch g, a group in time order, has the slots from bounds[g] to bounds[g + 1]."""

    timeline: Timeline
    bounds: Ints
    times: Times | None = None
    messages: tuple[Message, ...] = ()  # about the stretches
    breaks: Ints = field(default_factory=lambda: NO_POSITIONS)
    absent: Bools | None = None  # the slots that have no row of their own
    uneven_step: float = 0  # the usual one in seconds, if windows must be measured in time
    events: "Layout | None" = None  # of the list whose totals its slots hold
    event_slots: Ints = field(default_factory=lambda: NO_POSITIONS)

    def arranged(self, matrix: Values, effort: Effort) -> Values:
        """From [series, row] to [series, slot], contiguous."""
        matrix = in_order(matrix, self.timeline.rows, effort)
        if self.absent is not None:
            matrix[:, self.absent] = np.nan
        return matrix

    def with_messages(self, messages: list[Message]) -> "Layout":
        return replace(self, messages=(*self.messages, *messages))

    def values_a_year(self) -> Floats:
        """For each stretch, over its whole span; NaN without a clock."""
        times, counts = self.times, self.bounds[1:] - self.bounds[:-1]
        if self.timeline.years:
            return counts / self.timeline.years
        if times is None or not times.unit or not times.measurable or not self.bounds[-1]:
            return np.full(len(counts), np.nan)
        ends = np.array([np.minimum(self.bounds[:-1], self.bounds[-1] - 1), self.bounds[1:] - 1])
        first, last = times.ticks[self.timeline.rows_at(ends)] * times.seconds_per_tick
        spans = np.where(last > first, last - first, np.nan)
        # m distinct times span m - 1 steps, and stand for m.
        distinct = counts
        if self.timeline.is_list:
            is_new = np.diff(self.by_slot(times.ticks), prepend=times.ticks.min() - 1) != 0
            distinct = np.maximum(np.diff(bounds_of(is_new.astype(np.int64))[self.bounds]), 1)
        return (distinct - 1) * (counts / distinct.clip(1)) * DAY * times.days_per_year / spans

    @property
    def is_regular(self) -> bool:
        """Whether the index has a freq of its own, which explains all its steps."""
        stamps = self.times.stamps if self.times and self.timeline.rows is None else None
        return isinstance(stamps, pd.DatetimeIndex) and bool(stamps.freq)

    def by_slot(self, of_rows: NDArray[Any]) -> NDArray[Any]:
        return of_rows if self.timeline.rows is None else of_rows[self.timeline.rows]


@dataclass(frozen=True)
class Steps:
    """The ticks by slot, and each stretch's least and greatest step between them."""

    ticks: NDArray[Any]
    least: Floats
    most: Floats

    @classmethod
    def of(cls, times: Times, rows: Ints | None, bounds: Ints, effort: Effort) -> "Steps":
        ticks = in_order(times.ticks[None], rows, effort)[0]
        return cls(ticks, *row_kernels.step_ranges(ticks, bounds, effort.threads(len(ticks))))

    @classmethod
    def of_slots(cls, layout: Layout) -> "Steps":
        assert layout.times
        return cls.of(layout.times, layout.timeline.rows, layout.bounds, ONE_THREAD)

    @property
    def are_even(self) -> bool:
        return bool(((self.most <= ODD_FACTOR * self.least) & (self.least > 0)).all())


def in_order(matrix: NDArray[Any], rows: Ints | None, effort: Effort) -> NDArray[Any]:
    if not matrix.flags.aligned:
        matrix = matrix.copy()
    if rows is None and matrix.flags.c_contiguous:
        return matrix
    out = np.empty((len(matrix), matrix.shape[1] if rows is None else len(rows)), matrix.dtype)
    rows = None if rows is None else rows.astype(np.int64, copy=False)
    row_kernels.pack(matrix, rows, out, effort.threads(out.size))
    return out


def lay_out(
    table: Table,
    times: Times | None,
    groups: list[int],
    pace: Pace | None,
    may_repeat: bool,
    notes_repeats: bool,
    notes: list[Message],
    effort: Effort,
) -> tuple[Layout, list[tuple[Any, ...]], Steps | None]:
    """Also the labels of the groups, in their order. Without a `pace`, the times decide it."""

    def paced(times: Times, steps: Steps, bounds: Ints) -> Pace:
        has_freq = not groups and getattr(times.stamps, "freq", None) and steps.least[0] > 0
        is_even = steps.are_even or (has_freq and isinstance(times.stamps, pd.DatetimeIndex))
        return pace or ("steps" if is_even else pace_of(times, steps.ticks, bounds))

    if times and times.is_guess and times.undated().any():
        times = times if _are_blank(table, times.undated()).all() else None
    if times and not groups and len(times.ticks):  # the usual case takes one pass
        whole = np.array([0, len(times.ticks)], np.int64)
        steps = Steps.of(times, None, whole, effort)
        if steps.least[0] > 0 and times.ticks.dtype.kind == "i" and times.ticks[0] != pd.NaT.value:
            timeline = timeline_of(times, None, False, paced(times, steps, whole))
            return Layout(timeline, whole, times), [()], steps
    kept = _rows_in_use(table, times)
    if kept is not None:
        notes += note("blank rows", f"Blank rows were left out: {len(table.index) - len(kept):,}.")
    rows, bounds, labels = _grouped(table, groups, kept)
    if times is None:
        return Layout(Timeline(table.index, rows, pace=pace or "steps"), bounds), labels, None
    steps, errors = Steps.of(times, rows, bounds, effort), []
    is_shuffled, as_given = bool((steps.least < 0).any()), rows
    if is_shuffled:
        order = np.argsort(steps.ticks, kind="stable")
        if len(labels) > 1:
            order = order[row_kernels.group_rows(owners_of(bounds)[order], len(labels))[0]]
        rows = order if rows is None else rows[order]
        steps = Steps.of(times, rows, bounds, effort)
    found = paced(times, steps, bounds)
    repeating = np.flatnonzero(steps.least == 0).tolist() if found == "steps" else []
    if repeating:
        slots = np.setdiff1d(np.flatnonzero(np.diff(steps.ticks) == 0) + 1, bounds)
        pairs = (slots - 1, slots) if rows is None else (rows[slots - 1], rows[slots])
        if instants := summer_time.as_instants(times, *pairs):
            notes += note(
                "summer time",
                "An hour that comes twice in autumn was read as the end of summer time.",
            )
            return lay_out(table, instants, groups, pace, may_repeat, notes_repeats, notes, effort)
    if repeating and times.is_guess and not may_repeat:  # it is at best a part of the time
        text = (
            f"The rows are not in the order of {times.source}, which is too coarse to sort them "
            "by; they were taken as oldest first. Sort them, or name a finer time with time=. If "
            "the order is right, pass time=False."
        )
        unsorted = warning("unsorted", np.full(len(labels), is_shuffled), text)
        return Layout(Timeline(table.index, as_given), bounds, None, tuple(unsorted)), labels, None
    if is_shuffled:
        notes += note(
            "sorted", f"The rows were not in time order, and were sorted by {times.source}."
        )
    if repeating and may_repeat and notes_repeats:
        notes += note(
            "repeated times",
            "Some times occur more than once, and all their values were used. If the rows are "
            "several series, name their column: `... | group`.",
        )
    # Rows that are in time order are their own clock.
    timeline = timeline_of(times, rows, is_shuffled or bool(groups), found)
    for group in () if may_repeat else repeating:
        ticks = steps.ticks[bounds[group] : bounds[group + 1]]
        slot = bounds[group] + (np.diff(ticks) == 0).argmax()
        first, second = timeline.rows_at(slot + np.arange(2))
        hint = summer_time.HINT if summer_time.may_be_summer_time(times, first) else ""
        text = (
            f"The time, {times.source}, has the duplicate {stamp_text(times.stamps[first])} (rows "
            f"{row_number(first)} and {row_number(second)}). {_NAME_GROUPS} Otherwise drop or "
            f"combine the duplicates. {hint}{ROW_ORDER}"
        )
        errors += error("duplicate time", [group], text)
    return Layout(timeline, bounds, times, tuple(errors)), labels, steps


def timeline_of(times: Times, rows: Ints | None, is_shared: bool, pace: Pace) -> Timeline:
    seconds = times.seconds_per_tick if times.unit and times.measurable else None
    timeline = Timeline(times.stamps, rows, times.ticks, seconds, is_shared, pace=pace)
    return replace(timeline, date_order=times.date_order, days_per_year=times.days_per_year)


def _rows_in_use(table: Table, times: Times | None) -> Ints | None:
    """Leaves out wholly blank rows, as spreadsheets write them. Others need their time."""
    if times is None or not _has_undated(times):
        return None
    is_undated = times.undated()
    if not (is_blank := _are_blank(table, is_undated)).all():
        row = np.flatnonzero(is_undated)[is_blank.argmin()]
        raise TailspecError(
            f"The time, {times.source}, is missing in {row_text(row)}. Fill it in, or drop the "
            f"row. {_NAME_GROUPS} {ROW_ORDER}"
        )
    return np.flatnonzero(~is_undated)


def _are_blank(table: Table, chosen: Bools) -> Bools:
    cells = [np.asarray(table.column(j), dtype=object)[chosen] for j in range(len(table.keys))]
    return np.array([all(map(is_missing, values)) for values in zip(*cells, strict=True)], bool)


def _has_undated(times: Times) -> bool:
    if isinstance(times.stamps, pd.DatetimeIndex):  # NaT is the least integer
        return times.stamps.freq is None and times.ticks.min(initial=0) == pd.NaT.value
    return bool(times.stamps.hasnans)


def _grouped(
    table: Table, groups: list[int], kept: Ints | None
) -> tuple[Ints | None, Ints, list[tuple[Any, ...]]]:
    n_rows = len(table.index) if kept is None else len(kept)
    if not groups or not n_rows:
        return kept, np.array([0, n_rows], np.int64), [("",) * len(groups)]
    codes, names = _group_codes(table, groups[0], kept)
    labels = [(name,) for name in names]
    for number in groups[1:]:
        more, names = _group_codes(table, number, kept)
        codes, pairs = pd.factorize(codes * len(names) + more, sort=True)
        labels = [(*labels[p // len(names)], names[p % len(names)]) for p in pairs.tolist()]
    order, bounds = row_kernels.group_rows(codes.astype(np.int64, copy=False), len(labels))
    return (order if kept is None else kept[order]), bounds, labels


def _group_codes(table: Table, number: int, kept: Ints | None) -> tuple[Ints, list[Any]]:
    labels = pd.Series(table.column(number), copy=False)
    labels = labels if kept is None else labels.iloc[kept]
    try:
        codes, uniques = _ranked(labels)
    except TypeError:
        codes, uniques = pd.factorize(labels.astype(str), sort=True)
    names = uniques.tolist()
    absent = 0 if labels.dtype.kind == "i" and names[:1] == [R_INTEGER_NA] else -1
    if codes.min() <= absent:
        place = int((codes <= absent).argmax())
        raise TailspecError(
            f"The group, column {table.all_keys[number]!r}, is missing in "
            f"{row_text(place if kept is None else kept[place])}. Fill it in, or drop the row."
        )
    return codes.astype(np.int64, copy=False), names


def _ranked(labels: pd.Series) -> tuple[Ints, Any]:
    """As pandas' sorted factorize; small whole numbers need no hashing."""
    numbers = labels.to_numpy() if labels.dtype == np.int64 else None
    if numbers is None or numbers.view(np.uint64).max() > len(numbers):
        return pd.factorize(labels, sort=True)
    is_used = np.bincount(numbers) > 0
    return numbers if is_used.all() else (is_used.cumsum() - 1)[numbers], np.flatnonzero(is_used)
