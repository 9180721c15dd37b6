"""From the rows of a batch and their times to its record by years, and the time that it observed.

A row stands for the time up to the next, unless that is a gap. Each month counts for the share of a
year's extremes that it usually has, so a calm summer is not half of a stormy year.
"""

from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from tailspec._base.arrays import (
    Bools,
    Floats,
    Ints,
    PerMember,
    bounds_of,
    golden_fractions,
    owners_of,
    ranges,
)
from tailspec._base.effort import Effort
from tailspec._base.quantiles import quantiles_of
from tailspec._base.resources import require_memory
from tailspec._base.units import DAYS_PER_YEAR, MONTHS_PER_YEAR
from tailspec._core.levels.years import ROUNDING, Years, observed_years
from tailspec._core.occurrences import oriented
from tailspec._data.batch.batch import Batch
from tailspec._data.series.timeline import ODD_FACTOR, settled_steps
from tailspec._kernels import levels

_SAMPLED_STEPS = 256
# A step is a gap beyond 1.5 usual ones, plus 6 times what the 95% quantile of steps adds to those.
_LONG_STEPS, _LONG_STEP_SLACK = 0.95, 6
_STRAY_FRACTION, _STRAYS = 0.1, 2  # of one value a year, so many may repeat a year
_LAST_START_OF_ITS_YEAR = 7  # a later one is named for its end, as water years are
_UNEVEN, _SHORT_MONTH = 0.05, 0.75  # of the observed time; of what that month has in other years
_BYTES_PER_MONTH = 100
DAY_IN_MONTHS = MONTHS_PER_YEAR / DAYS_PER_YEAR
_LONGEST_PAUSE = 4 * DAY_IN_MONTHS  # between sessions


@dataclass(frozen=True)
class Clock(PerMember):
    """The time of each row, in months."""

    months: Floats  # by slot
    first_slots: Ints  # -1 where the rows are evenly spaced, from 0
    steps: Floats  # the usual one
    longest: Floats  # that is not a gap
    lacks_dry_days: Bools
    settled: Floats = field(default_factory=lambda: np.empty(0))  # by slot, if the step changes

    shared = ("months", "settled")

    @classmethod
    def of(cls, batch: Batch, per_year: float | None) -> "Clock | None":
        origin, lengths = batch.origin, batch.series.lengths
        even = np.full(len(batch), MONTHS_PER_YEAR / (per_year or 1))
        undated = cls(np.zeros(2), -np.ones_like(lengths), even, even, np.zeros(len(batch), bool))
        if not (origin and origin.timeline.is_dated and len(origin.timeline.months) > 1):
            return undated if per_year else None
        timeline = origin.timeline
        # A slot that was added unasked takes no time, so that all verbs see the same rows.
        rows = (
            np.flatnonzero(timeline.has_row) if timeline.is_filled else np.arange(timeline.n_slots)
        )
        months, gaps = timeline.months[rows], np.diff(timeline.months[rows])
        first, stop = rows.searchsorted([origin.first_slots, origin.first_slots + lengths])[
            ..., None
        ]
        places = first + (golden_fractions(_SAMPLED_STEPS) * (stop - first - 1)).astype(np.int64)
        steps = np.abs(gaps[np.clip(places, 0, len(gaps) - 1)])
        usual, long = quantiles_of(steps, 0.5, _LONG_STEPS)
        longest = ODD_FACTOR * usual + _LONG_STEP_SLACK * (long - usual)
        # Rain skips one day more often than two, and a calendar of working days the reverse.
        days = np.rint(steps / DAY_IN_MONTHS)
        is_daily = days.min(axis=1) == 1
        skips = (days == 2).mean(axis=1) > np.maximum((days == 3).mean(axis=1) / 2, 1 - _LONG_STEPS)
        is_even = (usual == 0) & bool(per_year)  # the dates do not tell the rows apart
        own = rows.searchsorted(np.arange(timeline.n_slots)) if timeline.is_filled else rows
        has_gaps = gaps.max() > longest.min()
        return cls(
            months[own],
            np.where(is_even, -1, np.minimum(origin.first_slots, len(own) - 1)),
            np.where(is_even, even, usual),
            np.where(is_even, even, np.where(longest > 0, longest, MONTHS_PER_YEAR)),
            is_daily & skips,
            ODD_FACTOR * np.append(settled_steps(gaps), 0)[own] if has_gaps else np.empty(0),
        )

    def at(self, members: Ints, positions: Ints) -> Floats:
        firsts = self.first_slots[members]
        dated = self.months.take(firsts + positions, mode="clip")
        if firsts.min(initial=0) >= 0:
            return dated
        return np.where(firsts < 0, positions * self.steps[members], dated)


@dataclass(frozen=True)
class Record(Years):
    """With what the calendar says of them."""

    years: Floats  # their names
    days: Floats  # that have rows, or lie in the short gaps between them
    n_repeats: Ints  # of a time or, for one value a year, of a year
    is_annual: Bools  # one value a year
    lacks_dry_days: Bools

    @classmethod
    def of(cls, batch: Batch, clock: Clock, year_start: int, effort: Effort) -> "Record":
        series, everyone = batch.series, np.arange(len(batch))
        shift = np.where(clock.first_slots < 0, 0, year_start - 1)
        begins, ends = (
            clock.at(everyone, p) for p in (0 * everyone, np.maximum(series.lengths - 1, 0))
        )
        first_years, last_years = (_year_of(each, shift) for each in (begins, ends))
        n_years = int((last_years - first_years).max()) + 1
        require_memory(
            _BYTES_PER_MONTH * MONTHS_PER_YEAR * n_years * len(batch),
            f"A record of {n_years:,} years",
            "Check the dates, or per_year.",
        )
        is_brief = (ends - begins <= MONTHS_PER_YEAR) & (clock.steps < 0.9 * DAY_IN_MONTHS)
        monthly, present, observed, firsts, (n_repeats, nobs) = levels.monthly_table(
            *series.for_kernels,
            batch.sides,
            clock.months,
            clock.settled,
            clock.first_slots,
            MONTHS_PER_YEAR * first_years + shift,
            np.where(clock.steps > 0, clock.steps, MONTHS_PER_YEAR),
            # Of under a year, no other year tells that nights and weekends are not due.
            np.where(is_brief, np.maximum(clock.longest, _LONGEST_PAUSE), clock.longest),
            MONTHS_PER_YEAR * n_years,
            effort.threads(4 * series.lengths.sum()),
        )
        if batch.description and (due := batch.description.due_in_week[:, None]).min() < 1:
            observed = np.minimum(observed / due, present)
        is_sparse = (clock.longest > 2 * clock.steps) & (series.lengths < ends - begins)
        has_rows = np.diff(firsts[:, ::MONTHS_PER_YEAR]) > 0
        n_absent = (last_years - first_years + 1 - has_rows.sum(axis=1)) * ~is_sparse
        span = np.where(ends > begins, (ends - begins) / MONTHS_PER_YEAR, np.nan)
        per_year = np.where(
            clock.first_slots < 0,
            MONTHS_PER_YEAR / np.where(clock.steps > 0, clock.steps, np.nan),
            _rows_a_year(batch) * span / np.maximum(span - n_absent, span / n_years),
        )
        table, n_months = (
            Years.of_months([monthly, present, observed], firsts, per_year),
            observed.sum(axis=1),
        )
        length = np.where(span > 1, table.length, n_months / MONTHS_PER_YEAR)
        is_patchy = (span > 1) & (clock.steps < ODD_FACTOR) & _is_patchy(batch, table, nobs)
        if is_patchy.any():
            length[is_patchy] = observed_years([t[is_patchy] for t in (monthly, present, observed)])
            per_year[is_patchy] = nobs[is_patchy] / length[is_patchy]
        record = cls(
            **vars(
                replace(
                    table, length=length, per_year=per_year, steps=clock.steps, is_sparse=is_sparse
                )
            ),
            years=(first_years + (shift >= _LAST_START_OF_ITS_YEAR))[:, None] + np.arange(n_years),
            days=n_months / DAY_IN_MONTHS,
            n_repeats=0 * n_repeats
            if batch.origin and batch.origin.timeline.is_filled
            else n_repeats,
            is_annual=np.zeros(len(batch), bool),
            lacks_dry_days=clock.lacks_dry_days,
        )
        may_be_annual = (span >= 1) & (np.isfinite(monthly).sum(axis=1) <= 2 * (span + 1))
        return record._with_annual_values(batch, clock, shift, np.flatnonzero(may_be_annual))

    def _with_annual_values(
        self, batch: Batch, clock: Clock, shift: Ints, suspects: Ints
    ) -> "Record":
        """Where a member has one value a year, by any start of the year, each is a year's."""
        if not len(suspects):
            return self
        series = batch.series.take(suspects)
        owners = owners_of(bounds_of(series.lengths))
        positions = ranges(0 * suspects, series.lengths)
        values = series.values[series.starts[owners] + positions].astype(np.float64)
        owners, positions, values = (a[np.isfinite(values)] for a in (owners, positions, values))
        months = clock.at(suspects[owners], positions)
        counts = np.bincount(owners, minlength=len(suspects))

        def repeats(years: Floats) -> Ints:
            is_repeat = (np.diff(years) == 0) & (np.diff(owners) == 0)
            return np.bincount(owners[1:][is_repeat], minlength=len(suspects))

        by_start = [repeats(_year_of(months, start)) for start in range(MONTHS_PER_YEAR)]
        fewest = np.min(by_start, axis=0)
        is_annual = (fewest <= np.maximum(_STRAY_FRACTION * counts, _STRAYS)) & (
            counts > 2 * fewest
        )
        has_months = np.bincount(owners, months % MONTHS_PER_YEAR > ROUNDING, len(suspects)) > 0
        starts = (shift[suspects] * has_months)[owners]  # a bare year is a name already
        years = _year_of(months, starts) + (starts >= _LAST_START_OF_ITS_YEAR)
        members, kept = suspects[is_annual], is_annual[owners]
        record = self._widened(int(counts[is_annual].max(initial=0)))
        places = suspects[owners][kept], ranges(0 * counts, counts)[kept]
        record.maxima[members] = record.left_out[members] = record.years[members] = np.nan
        record.starts[members] = record.stops[members] = batch.series.lengths[members, None]
        record.years[places] = years[kept]
        record.maxima[places] = oriented(values, batch.sides[suspects][owners])[kept]
        record.starts[places], record.stops[places] = positions[kept], positions[kept] + 1
        record.monthly[members] = record.maxima[members, :, None]
        record.completeness[members] = (record.maxima[members, :, None] > -np.inf) / MONTHS_PER_YEAR
        record.is_annual[members], record.is_sparse[members] = True, False
        record.n_repeats[members] = repeats(years)[is_annual]
        record.length[members] = counts[is_annual]
        return record

    def _widened(self, n_years: int) -> "Record":
        def padded(array: np.ndarray, value: float = np.nan) -> np.ndarray:
            more = [(0, 0), (0, max(n_years - array.shape[1], 0)), (0, 0)][: array.ndim]
            return np.pad(array, more, constant_values=value)

        n_more, ends = max(n_years - self.years.shape[1], 0), self.stops[:, -1:]
        return replace(
            self,
            years=padded(self.years),
            maxima=padded(self.maxima),
            left_out=padded(self.left_out),
            starts=np.hstack([self.starts, ends.repeat(n_more, axis=1)]),
            stops=np.hstack([self.stops, ends.repeat(n_more, axis=1)]),
            monthly=padded(self.monthly),
            completeness=padded(self.completeness, 0),
        )


def _rows_a_year(batch: Batch) -> Floats:
    """Without the slots that were added unasked."""
    origin, per_year = batch.origin, cast(Floats, batch.per_year)
    if not (origin and origin.timeline.is_filled):
        return per_year
    counts = bounds_of(origin.timeline.has_row.astype(np.int64))
    n_rows = counts[origin.first_slots + origin.lengths] - counts[origin.first_slots]
    return per_year * (n_rows - 1) / np.maximum(origin.lengths - 1, 1)


def _is_patchy(batch: Batch, table: Years, nobs: Ints) -> Bools:
    """Whether it lacks so much, in some months, that its values are not spread evenly over the time
    that it observed. A calendar group is meant to lack months, and a list lacks none."""
    is_patchy = np.abs(nobs - table.length * table.per_year) > _UNEVEN * nobs
    if batch.origin:
        is_patchy &= (batch.origin.n_blanked == 0) & (batch.origin.timeline.pace != "events")
    shares = table.completeness[is_patchy]
    is_short = shares <= _SHORT_MONTH * shares.max(axis=1, keepdims=True)
    is_seen, is_short = (a.reshape(-1, table.monthly[0].size) for a in (shares > 0, is_short))
    rank = is_seen.cumsum(axis=1)
    is_patchy[is_patchy] = (is_short & (rank - is_seen > 0) & (rank < rank[:, -1:])).any(axis=1)
    return is_patchy


def with_observed_time(batch: Batch, effort: Effort) -> Batch:
    """So that its observed values, over those of a year, are the years that its levels count."""
    if not (batch.origin and batch.origin.timeline.has_clock and (clock := Clock.of(batch, None))):
        return batch
    return replace(batch, per_year=Record.of(batch, clock, 1, effort).per_year)


def _year_of(months: Floats, shift: Ints | int) -> Floats:
    return np.floor((months - shift + ROUNDING) / MONTHS_PER_YEAR)
