"""What a forecast starts from: a shock, and what else is known of it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError, listing
from tailspec._base.units import DAYS_PER_YEAR
from tailspec._data.series.timeline import stamp_text
from tailspec._forecast.arrivals import Arrival, position_of, time_of
from tailspec._forecast.features import Record, States
from tailspec._forecast.member import Member

_LONGEST_HISTORY = 2500, 70  # steps, or days if that is more; older values have no weight left


@dataclass(frozen=True)
class Moment:
    """A shock at the end of its record. The values before it may be few, or none."""

    record: Record
    year: float | None = None  # its time, in years and in days
    day: float | None = None
    history: str = "typical"  # or "given", or "observed"
    is_new: bool = False  # whether it comes from other data than the fit's
    doubts: tuple[str, ...] = ()
    states: States | None = None  # where they were worked out for many shocks at once

    @property
    def shock(self) -> float:
        return float(self.record.given[-1])

    @classmethod
    def given(cls, member: Member, shock: float, history: Arrival | None, date: Any) -> "Moment":
        timeline, week = member.fit.origin.timeline, member.week if history else None
        year, day = (None, None) if date is None else time_of(date, timeline)
        if not history:
            return cls(Record(np.array([shock]), np.array([shock]), {}), year, day)

        values, doubts = np.append(history.record.response, shock), history.doubts
        if (times := history.record.days) is not None and timeline.has_calendar:
            step = timeline.usual_days
            if date is None:
                day = week.moved(times[-1:], np.ones(1, int))[0, 0] if week else times[-1] + step
                year = history.year_at(len(times) - 1) + step / DAYS_PER_YEAR
            elif day is not None and (n_absent := round((day - times[-1]) / step) - 1) > 4 / step:
                values = np.insert(values, -1, np.full(min(n_absent, _LONGEST_HISTORY[0]), np.nan))
        days = None
        if week and day is None and not member.form.is_of_sizes:
            known = values[:-1] if member.fit.is_cross else values
            day = week.likeliest_time(member.form.onto(known))
            doubts += (
                "The series follows the clock, and the history has no dates, so its time was "
                "guessed from its shape. Give date=, or a history with its times.",
            )
        if week and day is not None:
            days = week.moved(np.array([day]), np.arange(1 - len(values), 1))[0]
            if times is not None:
                days[: len(times)] = times
        return cls(Record(values, values, {}, days), year, day, "given", doubts=doubts)

    @classmethod
    def observed(cls, member: Member, arrival: Arrival, position: int) -> "Moment":
        """Nothing later is handed on, and nothing from before a step over max_gap."""
        record, breaks, week = arrival.record, arrival.breaks, member.week
        longest = max(_LONGEST_HISTORY[0], _LONGEST_HISTORY[1] * week.rows_a_day if week else 0)
        known = slice(max(position - longest, *breaks[breaks <= position][-1:], 0), position + 1)
        days = None if record.days is None else record.days[known]
        predictors = {name: values[known] for name, values in record.predictors.items()}
        so_far = Record(record.given[known], record.response[known], predictors, days)
        if days is None:
            return cls(so_far, history="observed")
        return cls(so_far, arrival.year_at(position), float(days[-1]), "observed")

    @classmethod
    def at(cls, member: Member, new: Arrival | None, at: Any) -> "Moment":
        arrival = new or Arrival.of_fit(member)
        position = position_of(arrival, at, member.fit.origin.timeline)
        if absent := [n for n, x in arrival.record.predictors.items() if np.isnan(x[position])]:
            stamp = arrival.origin.stamps_of(0)[position]
            raise TailspecError(
                f"The predictor {listing(absent)} is missing at the shock, {stamp_text(stamp)}. "
                "Fill it in, or give shock= and history=, which take it as typical."
            )
        moment = cls.observed(member, arrival, position)
        if position in arrival.lone:  # which the fit left out, but the user asks about
            given: Floats = np.append(moment.record.given[:-1], arrival.lone[position])
            response = moment.record.response if member.fit.is_cross else given
            moment = replace(moment, record=replace(moment.record, given=given, response=response))
        return replace(moment, is_new=new is not None, doubts=arrival.doubts)


@dataclass(frozen=True)
class Situation:
    sizes: tuple[float, ...] = ()  # of the shock: none, one for all members, or one for each
    history: Any = None
    at: Any = None
    date: Any = None
    data: Any = None

    @classmethod
    def checked(
        cls, shock: Any, history: Any = None, at: Any = None, date: Any = None, data: Any = None
    ) -> "Situation":
        is_from_data = at is not None or data is not None
        if is_from_data and any(each is not None for each in (shock, history, date)):
            raise TailspecError(
                f"{'at' if data is None else 'data'} takes the shock, its history and its date "
                "from the data; leave those out."
            )
        sizes = () if shock is None else tuple(checks.points("shock", shock).tolist())
        return cls(sizes, history, "last" if at is None and data is not None else at, date, data)

    def shocks(self, n_members: int) -> list[float | None]:
        if len(self.sizes) not in (0, 1, n_members):
            raise TailspecError(
                f"There are {len(self.sizes)} shocks for {n_members:,} series. Give one, or "
                "one for each; given() forecasts another without a refit."
            )
        sizes: list[float | None] = [*self.sizes] or [None]
        return sizes * (n_members // len(sizes))
