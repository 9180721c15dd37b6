"""From a member's positions back to the user's rows and times.

A slot is a place in the rows once they are sorted by group and time.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailspec._base.arrays import Bools, Floats, HoldsArrays, Ints, PerMember, golden_fractions
from tailspec._base.errors import FIRST_ROW, row_number
from tailspec._base.units import DAY, DAYS_PER_YEAR, MONTHS_PER_YEAR, YEAR

_EPOCH_YEAR, _SECOND = 1970, np.timedelta64(1, "s")
_FROM_MONDAY = 3 + 1e-8  # days before 1970; and a little, so that no hour rounds into the last
_SAMPLED_STEPS, _SETTLED = 64, 9
_CLOCK_CHANGE, _CREEP = 3600, 1e-10  # seconds; months
ODD_FACTOR = 1.5  # between two steps; months, and days across summer time, differ by less

# What the rows are. The last two are lists: of the steps in which something happened, such as wet
# hours; and of separate events, such as claims.
Pace = Literal["steps", "log", "events"]


def settled_steps(steps: Floats) -> Floats:
    """The clock's own step at each place. A longer one counts once several in a row are as long."""
    from scipy.ndimage import grey_opening

    settled: Floats = grey_opening(steps, _SETTLED)
    return settled


def stamp_text(stamp: Any) -> str:
    return f"{stamp:.10g}" if isinstance(stamp, float) else str(stamp).removesuffix(" 00:00:00")


def describe_row(stamps: Any, row: int, first_row: int | None = None) -> str:
    number = row_number(row) if first_row is None else row + first_row
    label = str(number) if stamps is None else stamp_text(stamps[row])
    return f"row {number}" if label == str(number) else f"row {number} ({label})"


def days_into_month(stamp: Any) -> float:
    return stamp.day - 1 + (stamp.hour + stamp.minute / 60) / 24


def in_months(stamps: Any, seconds_per_tick: float = 1.0) -> Floats:
    """12 * year + the months since it began, on the stamps' own clock. A month is a unit in every
    calendar. Numbers count ticks since 1970, or are years."""
    if isinstance(stamps, pd.PeriodIndex):
        stamps = stamps.to_timestamp()
    if stamps.dtype.kind == "m":
        return np.asarray(stamps.total_seconds()) * MONTHS_PER_YEAR / YEAR
    if stamps.dtype.kind == "O":  # cftime
        months = np.array([MONTHS_PER_YEAR * t.year + t.month - 1 for t in stamps])
        return months + [days_into_month(t) / t.daysinmonth for t in stamps]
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


def in_days(stamps: pd.DatetimeIndex) -> Floats:
    """Since a Monday's midnight, on the stamps' own clock."""
    seconds = (stamps.tz_localize(None).to_numpy() - np.datetime64(0, "s")) / _SECOND
    return seconds / DAY + _FROM_MONDAY


@dataclass(frozen=True)
class Timeline(HoldsArrays):
    stamps: Any  # a pandas Index with a label for each input row, or for each of `known`
    rows: Ints | None = None  # the input row of each slot, unless they are the same
    ticks: NDArray[Any] | None = None  # of each input row
    seconds_per_tick: float | None = None
    is_shared: bool = False  # whether the ticks are needed to tell which rows share a time
    known: Ints | None = None  # the only slots that a long timeline still has
    first_row: int = field(default_factory=FIRST_ROW.get)  # which a worker would not know
    date_order: str = ""  # of day and month, if the dates were text
    pace: Pace = "steps"
    years: float | None = None  # that a list covers, if the user said so
    is_of_list: bool = False  # whether its steps hold the totals of a list's events
    is_filled: bool = False  # whether its slots without a row were added unasked
    days_per_year: float = DAYS_PER_YEAR  # of its calendar
    laps: Floats | None = None  # the years by which each slot is moved on, where runs were joined

    @property
    def is_list(self) -> bool:
        return self.pace != "steps"

    @property
    def has_clock(self) -> bool:
        """Whether its slots are steps in time."""
        return self.has_calendar and not self.is_list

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
        if self.ticks is None or not self.is_shared:
            return rows
        return self._distinct_ticks.searchsorted(self.ticks[rows])

    def seconds_at(self, slots: Ints) -> Floats:
        """Since the first of them. From one local day to the next is a day, in summer time too."""
        assert self.ticks is not None
        is_local = getattr(self.stamps, "tz", None) and self.laps is None
        if is_local and self.usual_days > 1 / ODD_FACTOR:
            return np.round((self.days_at(slots) - self.days_at(slots[:1])) * DAY, 3)
        ticks = self.ticks[self.rows_at(slots)]
        seconds = np.round((ticks - ticks[0]) * (self.seconds_per_tick or np.nan), 6)
        return seconds if self.laps is None else seconds + YEAR * self.laps[slots]

    @property
    def is_dated(self) -> bool:
        return self.seconds_per_tick is not None

    def months_at(self, slots: Ints) -> Floats:
        months = in_months(pd.Index(self.stamps_at(slots)), self.seconds_per_tick or np.nan)
        return months if self.laps is None else months + MONTHS_PER_YEAR * self.laps[slots]

    @property
    def has_calendar(self) -> bool:
        """Whether it knows the time of every slot."""
        return self.is_dated and self.ticks is not None and self.n_slots > 1

    @property
    def has_model_calendar(self) -> bool:
        return self.stamps.dtype == object

    @property
    def n_slots(self) -> int:
        return len(self.stamps if self.rows is None else self.rows)

    def instants(self, slots: Ints | slice) -> Floats:
        """Seconds since 1970, whatever the time zone."""
        assert self.ticks is not None
        ticks = self.ticks[slots if self.rows is None else self.rows[slots]]
        return ticks * (self.seconds_per_tick or np.nan)

    def sampled_slots(self, count: int) -> Ints:
        """Each has a next one."""
        return (golden_fractions(count) * (self.n_slots - 1)).astype(np.int64)

    @functools.cached_property
    def usual_days(self) -> float:
        """The median step."""
        slots = self.sampled_slots(_SAMPLED_STEPS)
        steps = np.sort(np.abs(self.instants(slots + 1) - self.instants(slots)))
        steps = steps[steps > 0]
        return float(steps[len(steps) // 2]) / DAY if len(steps) else np.inf

    @functools.cached_property
    def has_row(self) -> Bools:
        """Of every slot: whether it is not one for an absent step."""
        return np.diff(self.rows_at(np.arange(self.n_slots)), prepend=-1) != 0

    def _of_every_slot(self, of_slots: Callable[[Ints], Floats]) -> Floats:
        """Those without a row of their own lie evenly between their neighbours."""
        slots = np.arange(self.n_slots)
        kept = slots if self.rows is None else np.flatnonzero(self.has_row)
        return of_slots(kept) if len(kept) == len(slots) else np.interp(slots, kept, of_slots(kept))

    @functools.cached_property
    def months(self) -> Floats:
        """Of every slot. When the clocks go back, they creep on until those have caught up."""
        months = self._of_every_slot(self.months_at)
        if self.ticks is None or (months[1:] > months[:-1]).all():
            return months
        steps = np.diff(self.instants(slice(None)))
        for slot in np.flatnonzero((months[1:] <= months[:-1]) & (steps > 0)).tolist():
            later = months[slot + 1 : slot + 1 + int(_CLOCK_CHANGE // steps[slot]) + 1]
            n_behind = np.count_nonzero(np.logical_and.accumulate(later <= months[slot]))
            later[:n_behind] = months[slot] + _CREEP * np.arange(1, n_behind + 1)
        return months

    def days_at(self, slots: Ints) -> Floats:
        if self.stamps.dtype.kind == "M":
            return in_days(self.stamps_at(slots))
        return self.instants(slots) / DAY + _FROM_MONDAY

    @functools.cached_property
    def days(self) -> Floats:
        """Of every slot."""
        return self._of_every_slot(self.days_at)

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

    def slots_of(self, m: int) -> slice:
        return slice(self.first_slots[m], self.first_slots[m] + self.lengths[m])

    def describe(self, m: int, position: int) -> str:
        return self.timeline.describe(self.first_slots[m] + position)

    def stamps_of(self, m: int) -> pd.Index:
        return pd.Index(self.timeline.stamps_at(self.first_slots[m] + np.arange(self.lengths[m])))

    def end_stamps(self, end: int) -> Any:
        """Each member's first (0) or last (1) stamp; missing if it is empty."""
        slots, filled = self.last_slots if end else self.first_slots, self.lengths.nonzero()[0]
        stamps = pd.Index(self.timeline.stamps_at(slots[filled]))
        if len(filled) == len(slots):
            return stamps
        return pd.Index(pd.Series(stamps, filled).reindex(range(len(slots))))

    def cut(self, offsets: Ints, lengths: Ints) -> "Origin":
        slots, positions = self.first_slots + offsets, self.first_positions + offsets
        return replace(self, first_slots=slots, lengths=lengths, first_positions=positions)
