"""What a forecast starts from: a shock, and what else is known of it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.errors import TailspecError, listing
from tailspec._base.units import DAYS_PER_YEAR
from tailspec._core.forecasts.levels import LevelModel
from tailspec._core.forecasts.record import Record
from tailspec._data.series.timeline import stamp_text
from tailspec._forecast.arrivals import Arrival, position_of, time_of
from tailspec._forecast.member import Member


@dataclass(frozen=True)
class Moment:
    """A shock at the end of its record. The values before it may be few, or none."""

    record: Record
    history: str = "typical"  # or "given", or "observed"
    as_of: Any = None  # its stamp, if it was taken from the data
    is_new: bool = False  # whether it comes from other data than the fit's
    doubts: tuple[str, ...] = ()

    @property
    def shock(self) -> float:
        return float(self.record.given[-1])

    @property
    def year(self) -> float | None:
        return None if self.record.years is None else float(self.record.years[-1])

    @property
    def day(self) -> float | None:
        return None if self.record.days is None else float(self.record.days[-1])

    @classmethod
    def given(
        cls, member: Member, shock: float, sign: int, history: Arrival | None, date: Any
    ) -> "Moment":
        model, step = member.model(sign), member.step
        year, day = (None, None) if date is None else time_of(date, member.fit.origin.timeline)
        before = history.record if history else Record(np.empty(0))
        values, doubts, week = before.response, history.doubts if history else (), model.week
        if day is None and before.days is not None and before.years is not None:
            year, day = before.years[-1] + step / DAYS_PER_YEAR, before.days[-1] + step
            day = week.moved(before.days[-1:], np.ones(1, int)).item() if week else day
        record = Record(np.append(values, shock))
        if member.fit.is_cross:
            record = Record(np.append(values, np.nan), np.append(np.nan * values, shock))
        if week and history and day is None and isinstance(model, LevelModel):
            day = week.likeliest_time(model.features.scale.onto(record.response))
            if member.week(sign):
                doubts += (
                    "The series follows the clock, and the history has no dates, so its time was "
                    "guessed from its shape. Give date=, or a history with its times.",
                )
        ago = np.arange(1 - len(record), 1)
        if week and day is not None:
            days = week.moved(np.array([day]), ago)[:, 0]
            if before.days is not None:
                days[: len(before)] = before.days
            record = replace(record, days=days)
        if year is not None:
            record = replace(record, years=year + ago * min(step, DAYS_PER_YEAR) / DAYS_PER_YEAR)
        return cls(record, "given" if history else "typical", doubts=doubts)

    @classmethod
    def at(cls, member: Member, new: Arrival | None, at: Any) -> "Moment":
        """Nothing later is handed on."""
        arrival = new or Arrival.of_fit(member)
        position = position_of(arrival, at, member.fit.origin.timeline)
        record, doubts = arrival.record.until(position + 1), arrival.doubts
        stamps = arrival.origin.stamps_of(0)
        as_of = stamp_text(stamps[position])
        if absent := [name for name, x in record.predictors.items() if np.isnan(x[-1])]:
            raise TailspecError(
                f"The predictor {listing(absent)} is missing at the shock, {as_of}. "
                "Fill it in, or give shock= and history=, which take it as typical."
            )
        if position in arrival.lone:  # which the fit left out, but the user asks about
            record = record.with_given(np.append(record.given[:-1], arrival.lone[position]))
        if isinstance(at, str) and at == "last" and len(record) < len(stamps):
            doubts += (
                f"The newest value, at {stamp_text(stamps[-1])}, is missing. So this is the "
                f"forecast as of {as_of}, and its lags count from there.",
            )
        return cls(record, "observed", stamps[position], new is not None, doubts)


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
