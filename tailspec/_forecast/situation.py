"""What a forecast starts from: a shock, and what else is known of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base import checks
from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError, brief, listing
from tailspec._base.units import MONTHS_PER_YEAR
from tailspec._data.batch.timeline import Origin, in_months, stamp_text
from tailspec._data.formula.reading import read
from tailspec._data.formula.syntax import FormulaFault
from tailspec._data.formula.transforms import uses_season
from tailspec._data.input.loading import load
from tailspec._data.source import Demands, Source
from tailspec._engine.fitting.fits import Fits
from tailspec._forecast.features import Record
from tailspec._forecast.member import record_of

_LONGEST_HISTORY = 2500  # steps; older ones have no weight left


@dataclass(frozen=True)
class Moment:
    """A shock at the end of its record. The values before it may be few, or none."""

    record: Record
    year: float | None = None  # its time
    history: str = "typical"  # or "given", or "observed"

    @property
    def shock(self) -> float:
        return float(self.record.given[-1])

    @classmethod
    def given(cls, shock: float, history: Floats | None, year: float | None) -> "Moment":
        values = np.append(np.empty(0) if history is None else history, shock)
        return cls(Record(values, values, {}), year, "typical" if history is None else "given")

    @classmethod
    def observed(cls, record: Record, position: int, year: float | None) -> "Moment":
        """Nothing later is handed on."""
        known = slice(max(position - _LONGEST_HISTORY, 0), position + 1)
        predictors = {name: values[known] for name, values in record.predictors.items()}
        return cls(
            Record(record.given[known], record.response[known], predictors), year, "observed"
        )

    @classmethod
    def at(cls, record: Record, origin: Origin, at: Any) -> "Moment":
        position, timeline = _position(record.given, origin, at), origin.timeline
        slot = origin.first_slots[:1] + position
        if absent := [name for name, own in record.predictors.items() if np.isnan(own[position])]:
            raise TailspecError(
                f"The predictor {listing(absent)} is missing at the shock, "
                f"{stamp_text(timeline.stamps_at(slot)[0])}. Fill it in, or give shock= and "
                "history=, which take it as typical."
            )
        year = float(timeline.months_at(slot)[0]) / MONTHS_PER_YEAR if timeline.is_dated else None
        return cls.observed(record, position, year)


@dataclass(frozen=True)
class Situation:
    sizes: tuple[float, ...] = ()  # of the shock: none, one for all members, or one for each
    history: Floats | None = None
    at: Any = None
    year: float | None = None
    has_date: bool = False  # whether the user gave it
    data: Any = None

    @classmethod
    def checked(
        cls,
        shock: Any = None,
        history: Any = None,
        at: Any = None,
        date: Any = None,
        data: Any = None,
    ) -> "Situation":
        if (at is not None or data is not None) and any(
            v is not None for v in (shock, history, date)
        ):
            raise TailspecError(
                f"{'at' if data is None else 'data'} takes the shock, its history and its date "
                "from "
                "the data; leave those out."
            )
        sizes = () if shock is None else tuple(checks.points("shock", shock).tolist())
        values, year = (None, None) if history is None else _history(history)
        at = "last" if at is None and data is not None else at
        return cls(sizes, values, at, year if date is None else _year(date), date is not None, data)

    def shocks(self, n_members: int) -> list[float | None]:
        if len(self.sizes) not in (0, 1, n_members):
            raise TailspecError(
                f"There are {len(self.sizes)} shocks for {n_members:,} series. Give one, or "
                "one for each; given() forecasts another without a refit."
            )
        sizes: list[float | None] = [*self.sizes] or [None]
        return sizes * (n_members // len(sizes))


def _year(date: Any) -> float:
    try:
        if type(date).__module__.startswith("cftime"):
            return float(in_months(pd.Index([date], object))[0]) / MONTHS_PER_YEAR
        stamp = date.to_timestamp() if isinstance(date, pd.Period) else date
        if isinstance(stamp, int | float | np.number) or pd.isna(stamp := pd.Timestamp(stamp)):
            raise ValueError
    except (TypeError, ValueError):
        raise TailspecError(
            f'date must be one date, such as "2024-11-03"; got {brief(date)}.'
        ) from None
    return float(in_months(pd.DatetimeIndex([stamp]))[0]) / MONTHS_PER_YEAR


def _history(history: Any) -> tuple[Floats, float | None]:
    """With the time of the step that follows it, if it is dated."""
    year, index = None, getattr(history, "index", None)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and len(index) and not index.hasnans:
        history = history.sort_index(kind="stable")
        months = in_months(history.index[-2:])
        year = float(2 * months[-1] - months[0]) / MONTHS_PER_YEAR
    try:
        values = np.atleast_1d(np.array(history, np.float64).squeeze())
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or np.isinf(values).any() or np.isnan(values).all():
        raise TailspecError(
            "history must be the finite values before the shock, oldest first; got "
            f"{brief(history)}."
        )
    return values, year


def _position(given: np.ndarray, origin: Origin, at: Any) -> int:
    if np.isnan(given).all():
        raise TailspecError("The data have no value of this series; a difference needs two rows.")
    if isinstance(at, str) and at == "last":
        return int(np.flatnonzero(~np.isnan(given))[-1])
    stamps = pd.Index(origin.timeline.stamps_at(origin.first_slots[0] + np.arange(len(given))))
    try:
        if isinstance(stamps, pd.DatetimeIndex) and not isinstance(at, str):
            at = pd.Timestamp(at).isoformat()
        places = np.atleast_1d(np.arange(len(stamps))[stamps.get_loc(at)])
    except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
        places = np.empty(0, np.int64)
    if len(places := places[~np.isnan(given[places])]) != 1:
        raise TailspecError(
            f"The series has {len(places) or 'no'} values at {brief(at)}. Give one of its time "
            f'stamps, from {stamps[0]} to {stamps[-1]}, or at="last".'
        )
    return int(places[0])


NewRecord = tuple[Record, Origin] | str  # or what is wrong with it


def new_records(fits: Fits, source: Source, data: Any) -> list[NewRecord]:
    """For each fitted member, from data that are read as its own were."""
    formula = read(source.formula) if source.formula else None
    sides = (
        [side for term in formula.terms for side in (term.response, term.given) if side]
        if formula
        else []
    )
    if source.rolling or any(map(uses_season, [*sides, *(formula.covariates if formula else ())])):
        raise TailspecError(
            "data= cannot continue rolling windows, deseason() or anomaly(), which depend on the "
            "whole record. Fit without them: a forecast knows the season by itself."
        )
    time = source.reading.time
    is_named = isinstance(time, str | bool) or (
        isinstance(time, list | tuple) and all(isinstance(t, str) for t in time)
    )
    reading = replace(source.reading, time=time if is_named else None)
    try:
        found = dict(_named(replace(source, data=data, reading=reading), fits))
    except FormulaFault as fault:
        raise TailspecError(
            f"data= needs the formula's columns. {fault.shown_in(source.formula or '')}"
        ) from None
    names = list(map(fits.naming.describe, fits.codes))
    if len(found) == len(set(names)) == 1 and "group" not in fits.keys:
        return [*found.values()] * len(names)
    lacking = f"data= does not have this series; it has {listing(list(found))}."
    return [found.get(name, lacking) for name in names]


def _named(source: Source, fits: Fits) -> Iterator[tuple[str, NewRecord]]:
    effort = fits.options.execution.effort
    loaded = load(source, ("both",), Demands(covariates=True), effort).holding(effort)
    for members in loaded.members():
        batch, problems = (
            members.batch(np.zeros(len(members), np.int64)).copy(),
            members.known_problems(),
        )
        for m, code in enumerate(members.origin.codes):
            own = record_of(batch, m), members.origin.take(np.array([m]))
            yield loaded.naming.describe(code), problems.get(m, own)
