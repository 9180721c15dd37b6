"""Calendar groups: each is the transformed series with the other values blanked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailspec._base.arrays import Bools, Floats, HoldsArrays, Ints, bounds_of, ranges
from tailspec._data.batch.members import Members
from tailspec._data.input.clock import Times, require_clock
from tailspec._data.series.series import Series

SEASONS = ("DJF", "MAM", "JJA", "SON")
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_NAMES = {"season": SEASONS, "weekday": WEEKDAYS}
_ERAS = ("year", "decade")  # which come once, and so can be cut out instead of blanked


def _values(unit: str, times: Times) -> Ints:
    if unit in _ERAS:
        years = times.field("year")
        return years if unit == "year" else years // 10 * 10
    if unit == "hour":
        return times.field("hour")
    if unit == "weekday":
        return times.field("dayofweek")
    months = times.field("month")
    return {"month": months, "quarter": (months + 2) // 3, "season": months % 12 // 3}[unit]


def _named(unit: str, values: Ints) -> list[Any]:
    return [_NAMES[unit][value] if unit in _NAMES else value for value in values.tolist()]


def _numbered(columns: list[Ints], n_rows: int) -> tuple[Ints, Ints]:
    """A row with each distinct combination, in their order, and the number of each row's."""
    joined = np.zeros(n_rows, np.int64)
    for column in columns:
        joined = joined * (np.ptp(column) + 1) + column - column.min() if n_rows else joined
    _, firsts, codes = np.unique(joined, return_index=True, return_inverse=True)
    return firsts, codes


@dataclass(frozen=True)
class Calendar(HoldsArrays):
    """For each input row."""

    labels: list[tuple[Any, ...]]
    codes: Ints
    phases: Ints  # the groups that are blanked together, to be cut apart by era afterwards
    is_cut: bool
    fractions: Floats  # of the year that each group takes up

    @classmethod
    def of(cls, units: Sequence[str], times: Times | None, may_cut: bool) -> "Calendar":
        times = require_clock(times, f"{units[0]}()", with_dates=True)
        values, n_rows = {unit: _values(unit, times) for unit in units}, len(times.ticks)
        firsts, codes = _numbered(list(values.values()), n_rows)
        named = [_named(unit, column[firsts]) for unit, column in values.items()]
        labels = list(zip(*named, strict=True)) or [("",) * len(units)]
        _, cyclic = _numbered([values[unit] for unit in values if unit not in _ERAS], n_rows)
        fractions = np.bincount(cyclic)[cyclic[firsts]] / max(n_rows, 1)
        is_cut = may_cut and bool(set(units) & set(_ERAS))
        return cls(labels, codes, cyclic if is_cut else codes, is_cut, fractions)

    def groups(self, members: Members, n_slots: int, unit: int) -> Iterator[tuple[Members, Bools]]:
        """Some of the groups at a time, with the slots that they keep."""
        rows = members.origin.timeline.rows_at(np.arange(n_slots))
        phases, codes = self.phases[rows], self.codes[rows]
        if not members.origin.lengths.any():
            yield members, np.ones(n_slots, bool)
            return
        for phase in np.unique(phases):
            kept = phases == phase
            blanked = members
            if not kept.all():
                response = members.response and _blanked(members.response, kept)
                blanked = replace(members, series=_blanked(members.series, kept), response=response)
            yield self._cut(blanked, np.flatnonzero(kept), codes, unit), kept

    def _cut(self, members: Members, slots: Ints, codes: Ints, unit: int) -> Members:
        """A member for each run of one code, among the slots of each member."""
        origin = members.origin
        low, high = (slots.searchsorted(origin.first_slots + n) for n in (0, origin.lengths))
        changes = np.flatnonzero(np.diff(codes[slots])) + 1
        first_change = changes.searchsorted(low, "right")
        counts = (changes.searchsorted(high) - first_change + 1) * (high > low)
        parents, runs = np.arange(len(members)).repeat(counts), ranges(first_change, counts)
        edges = np.concatenate([[0], changes, [len(slots)]])
        firsts = slots[np.maximum(edges[runs], low[parents])]
        lasts = slots[np.minimum(edges[runs + 1], high[parents]) - 1]
        offsets, lengths = firsts - origin.first_slots[parents], lasts - firsts + 1
        if not self.is_cut:
            offsets, lengths = 0 * offsets, origin.lengths[parents]
        groups = members.cut(parents, offsets, lengths, unit * codes[firsts])
        per_year = groups.origin.per_year * self.fractions[codes[firsts]]
        return replace(groups, origin=replace(groups.origin, per_year=per_year))


def _blanked(series: Series, kept: Bools) -> Series:
    values = np.where(kept, series.values.reshape(-1, len(kept)), np.nan).ravel()
    return replace(series, values=values)


def with_blanks_counted(members: Members, kept: Bools, margin: int) -> Members:
    """Without the members that keep nothing, such as a window that misses its season."""
    origin, totals = members.origin, bounds_of((~kept).astype(np.int64))
    edge = np.minimum(margin, origin.lengths // 2)
    stops = origin.first_slots + origin.lengths
    counted = replace(origin, n_blanked=totals[stops - edge] - totals[origin.first_slots + edge])
    has_values = totals[stops] - totals[origin.first_slots] < np.maximum(origin.lengths, 1)
    return replace(members, origin=counted).take(np.flatnonzero(has_values))
