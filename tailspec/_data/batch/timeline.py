"""From a member's positions back to the user's rows and times.

A slot is a place in the rows once they are sorted by group and time.
"""

import functools
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailspec._base.arrays import Floats, HoldsArrays, Ints, PerMember
from tailspec._base.errors import FIRST_ROW, row_number
from tailspec._base.units import MONTHS_PER_YEAR, YEAR

_EPOCH_YEAR, _SECOND = 1970, np.timedelta64(1, "s")


def stamp_text(stamp: Any) -> str:
    return f"{stamp:.10g}" if isinstance(stamp, float) else str(stamp).removesuffix(" 00:00:00")


def describe_row(stamps: Any, row: int, first_row: int | None = None) -> str:
    number = row_number(row) if first_row is None else row + first_row
    label = str(number) if stamps is None else stamp_text(stamps[row])
    return f"row {number}" if label == str(number) else f"row {number} ({label})"


def in_months(stamps: Any, seconds_per_tick: float = 1.0) -> Floats:
    """12 * year + the months since it began, on the stamps' own clock. A month is a unit in every
    calendar. Numbers count ticks since 1970, or are years."""
    if isinstance(stamps, pd.PeriodIndex):
        stamps = stamps.to_timestamp()
    if stamps.dtype.kind == "m":
        return np.asarray(stamps.total_seconds()) * MONTHS_PER_YEAR / YEAR
    if stamps.dtype.kind == "O":  # cftime
        days = np.array(
            [(t.day - 1 + (t.hour + t.minute / 60) / 24) / t.daysinmonth for t in stamps]
        )
        return days + [MONTHS_PER_YEAR * t.year + t.month - 1 for t in stamps]
    if seconds_per_tick == YEAR:  # decimal years
        return np.round(MONTHS_PER_YEAR * stamps.to_numpy(np.float64), 7)
    if stamps.dtype.kind == "M":
        seconds = (stamps.tz_localize(None).to_numpy() - np.datetime64(0, "s")) / _SECOND
    else:
        seconds = stamps.to_numpy(np.float64) * seconds_per_tick
    if not len(seconds):
        return seconds
    first, last = np.array([seconds.min(), seconds.max()]).astype("M8[s]").astype("M8[M]")
    months = np.arange(first - 1, last + 2)
    edges = months.astype("M8[s]").astype(np.float64)
    return np.interp(seconds, edges, months.astype(np.float64) + MONTHS_PER_YEAR * _EPOCH_YEAR)


@dataclass(frozen=True)
class Timeline(HoldsArrays):
    stamps: Any  # a pandas Index with a label for each input row, or for each of `known`
    rows: Ints | None = None  # the input row of each slot, unless they are the same
    ticks: NDArray[Any] | None = None  # of each input row
    seconds_per_tick: float | None = None
    is_shared: bool = False  # whether the ticks are needed to tell which rows share a time
    known: Ints | None = None  # the only slots that a long timeline still has
    first_row: int = field(default_factory=FIRST_ROW.get)  # which a worker would not know

    def rows_at(self, slots: Ints) -> Ints:
        return slots if self.rows is None else self.rows[slots]

    def stamps_at(self, slots: Ints) -> Any:
        rows = self.rows_at(slots) if self.known is None else self.known.searchsorted(slots)
        if isinstance(self.stamps, pd.RangeIndex):  # whose own take is slow
            return self.stamps.start + self.stamps.step * rows
        return self.stamps.take(rows).to_flat_index()

    def describe(self, slot: int) -> str:
        return describe_row(self.stamps, int(self.rows_at(np.array(slot))), self.first_row)

    @functools.cached_property
    def _distinct_ticks(self) -> NDArray[Any]:
        assert self.ticks is not None
        return np.unique(self.ticks)

    def clock_at(self, slots: Ints) -> Ints:
        """Each slot's place in the time that all groups share."""
        rows = self.rows_at(slots)
        return (
            rows
            if self.ticks is None or not self.is_shared
            else self._distinct_ticks.searchsorted(self.ticks[rows])
        )

    def seconds_at(self, slots: Ints) -> Floats:
        """Since the first of them."""
        assert self.ticks is not None
        ticks = self.ticks[self.rows_at(slots)]
        return np.round((ticks - ticks[0]) * (self.seconds_per_tick or np.nan), 6)

    @property
    def is_dated(self) -> bool:
        return self.seconds_per_tick is not None

    def months_at(self, slots: Ints) -> Floats:
        return in_months(pd.Index(self.stamps_at(slots)), self.seconds_per_tick or np.nan)

    @functools.cached_property
    def months(self) -> Floats:
        """Of every slot. Those without a row of their own lie evenly between their neighbours."""
        if self.rows is None:
            return in_months(self.stamps, self.seconds_per_tick or np.nan)
        own = np.flatnonzero(np.diff(self.rows, prepend=-1))
        months = self.months_at(own)
        return (
            months
            if len(own) == len(self.rows)
            else np.interp(np.arange(len(self.rows)), own, months)
        )

    @property
    def is_long(self) -> bool:
        """Whether a result is better off with the stamps of its exceedances alone."""
        is_plain = self.rows is None and self.known is None
        return is_plain and not isinstance(self.stamps, pd.RangeIndex) and len(self.stamps) > 2**20

    def only(self, slots: Ints) -> "Timeline":
        known = np.sort(slots)
        return replace(self, stamps=self.stamps.take(known), ticks=None, known=known)


@dataclass(frozen=True)
class Origin(PerMember):
    """Where the members of a batch come from."""

    codes: Ints  # what they are called, and their order; see Naming
    timeline: Timeline
    first_slots: Ints
    lengths: Ints
    first_positions: Ints  # in the whole series, of which a member may be a window
    n_dropped: Ints  # missing values that were removed
    n_blanked: Ints  # values that belong to other calendar groups
    per_year: Floats  # its values in a year, missing ones included; NaN without dates

    @property
    def last_slots(self) -> Ints:
        return self.first_slots + np.maximum(self.lengths - 1, 0)

    def end_stamps(self, end: int) -> Any:
        """Each member's first (0) or last (1) stamp; missing if it is empty."""
        slots, filled = self.last_slots if end else self.first_slots, self.lengths.nonzero()[0]
        stamps = pd.Index(self.timeline.stamps_at(slots[filled]))
        if len(filled) == len(slots):
            return stamps
        return pd.Index(pd.Series(stamps, filled).reindex(range(len(slots))))

    def cut(self, offsets: Ints, lengths: Ints) -> "Origin":
        return replace(
            self,
            first_slots=self.first_slots + offsets,
            lengths=lengths,
            first_positions=self.first_positions + offsets,
        )
