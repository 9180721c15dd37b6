"""New data, histories and dates. They are read as the fit's own data were: with the same order of
day and month, time zone, missing codes, masks and step."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.arrays import Ints
from tailspec._base.effort import Effort
from tailspec._base.errors import TailspecError, brief, listing
from tailspec._base.units import DAY, MONTHS_PER_YEAR
from tailspec._core.forecasts.record import Record
from tailspec._data.batch.members import Members
from tailspec._data.faults import missing_codes
from tailspec._data.formula.reading import read
from tailspec._data.formula.syntax import FormulaFault
from tailspec._data.formula.transforms import uses_season
from tailspec._data.input import dates
from tailspec._data.input.describing import crossings
from tailspec._data.input.loading import load
from tailspec._data.series.timeline import Origin, Timeline, in_days, in_months
from tailspec._data.source import Demands, Source
from tailspec._engine.fitting.fits import Fits
from tailspec._forecast.member import Member, record_of

_OTHER_STEP = 1.5  # the factor by which the steps of one clock never differ


@dataclass(frozen=True)
class Arrival:
    record: Record
    origin: Origin
    doubts: tuple[str, ...] = ()
    lone: dict[int, float] = field(default_factory=dict)  # values left out, by their position

    @classmethod
    def of_fit(cls, member: Member) -> "Arrival":
        extremes, first = member.fit.exceedances, member.fit.origin.first_slots[0]
        lone = {slot - first: value for slot, value in extremes.described.lone_values(0).items()}
        return cls(member.record, member.fit.origin, lone=lone)


def _in_zone(stamps: Any, clock: Timeline) -> Any:
    """On the fit's clock."""
    zone = getattr(clock.stamps, "tz", None)
    return stamps.tz_convert(zone) if zone and getattr(stamps, "tz", None) else stamps


def stamp_of(date: Any, clock: Timeline) -> Any:
    if isinstance(date, str) and clock.date_order:
        date = dates.in_order(date, clock.date_order)
    stamp = date.to_timestamp() if isinstance(date, pd.Period) else date
    if isinstance(stamp, int | float | np.number) or pd.isna(stamp := pd.Timestamp(stamp)):
        raise ValueError
    return _in_zone(stamp, clock)


def time_of(date: Any, clock: Timeline) -> tuple[float, float | None]:
    """In years, and in days unless the calendar is a model's."""
    try:
        is_cftime = type(date).__module__.startswith("cftime")
        stamps = (
            pd.Index([date], object) if is_cftime else pd.DatetimeIndex([stamp_of(date, clock)])
        )
    except (TypeError, ValueError):
        raise TailspecError(
            f'date must be one date, such as "2024-11-03" or "2024-11-03 08:00"; got {brief(date)}.'
        ) from None
    if not clock.is_dated:
        raise TailspecError("date= needs a series with dates; name their column with time=.")
    if is_cftime:
        stamps = pd.DatetimeIndex([pd.Timestamp(2001, date.month, min(date.day, 28), date.hour)])
    return float(in_months(stamps)[0]) / MONTHS_PER_YEAR, float(in_days(stamps)[0])


def places_at(at: Any, origin: Origin, clock: Timeline) -> Ints:
    """Of the steps that a time names. Text can name many, as "2010" does."""
    stamps = origin.stamps_of(0)
    try:
        if not isinstance(stamps, pd.DatetimeIndex):
            if stamps.dtype == object and isinstance(at, str) and clock.is_dated:  # cftime
                start = at.strip().replace("T", " ")
                return np.flatnonzero([str(stamp).startswith(start) for stamp in stamps])
            return np.atleast_1d(np.arange(len(stamps))[stamps.get_loc(at)])
        stamp = stamp_of(at, clock)
        if stamp.tz and stamps.tz:
            return np.flatnonzero(stamps == stamp)
        # On the clock's face, where an hour may come twice.
        local, face, zone = stamps.tz_localize(None), stamp.tz_localize(None), stamp.tz
        is_text = isinstance(at, str) and not clock.date_order
        places = np.atleast_1d(
            np.arange(len(stamps))[local.get_loc(at if is_text and not zone else face)]
        )
        if zone and len(places) > 1:
            return places[
                origin.timeline.instants(places + origin.first_slots[0]) == stamp.timestamp()
            ]
        return places
    except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
        return np.empty(0, np.int64)


def position_of(arrival: Arrival, at: Any, clock: Timeline) -> int:
    is_seen = ~np.isnan(arrival.record.given)
    is_seen[[position for position in arrival.lone if 0 <= position < len(is_seen)]] = True
    if not is_seen.any():
        raise TailspecError("The data have no value of this series; a difference needs two rows.")
    if isinstance(at, str) and at == "last":
        return int(np.flatnonzero(is_seen)[-1])
    stamps = arrival.origin.stamps_of(0)
    places = places_at(at, arrival.origin, clock)
    if len(places := places[is_seen[places]]) != 1:
        first, last = stamps[places[[0, -1]] if len(places) else [0, -1]]
        raise TailspecError(
            f"The series has {len(places) or 'no'} values at {brief(at)}. Give one of its time "
            f'stamps, from {first} to {last}, or at="last".'
        )
    return int(places[0])


def history_of(history: Any, fits: Fits, source: Source) -> Arrival:
    """The values are those of the response, after its transform."""
    reading = replace(source.reading, time=None, missing="gap", max_gap=None)
    is_number = isinstance(history, int | float) or getattr(history, "ndim", None) == 0
    data = np.atleast_1d(history) if is_number else history
    if not isinstance(getattr(data, "index", None), pd.DatetimeIndex | pd.PeriodIndex):
        reading = replace(reading, freq=None)
    if isinstance(data, np.ndarray) and data.ndim > 1:
        data = np.atleast_1d(data.squeeze())
    try:
        arrivals = list(_arrivals(Source(None, data, reading, None, None), fits, "history"))
    except TailspecError as error:
        raise TailspecError(f"history cannot be read. {error}") from None
    (_, arrival), *others = arrivals
    if isinstance(arrival, str):
        raise TailspecError(arrival)
    if others or np.isinf(arrival.record.given).any() or np.isnan(arrival.record.given).all():
        raise TailspecError(
            "history must be the finite values before the shock, oldest first; got "
            f"{brief(history)}."
        )
    return arrival


def refuse_whole_record(source: Source, who: str) -> None:
    formula = read(source.formula) if source.formula else None
    if source.rolling or (formula and any(map(uses_season, [*formula.sides, *formula.covariates]))):
        raise TailspecError(
            f"{who} rolling windows, deseason() or anomaly(), which depend on the whole record. "
            "Fit without them: a forecast knows the season by itself."
        )


def new_records(fits: Fits, source: Source, data: Any) -> list[Arrival | str]:
    """For each fitted member; or what is wrong with its new data."""
    refuse_whole_record(source, "data= cannot continue")
    time = source.reading.time
    columns = time if isinstance(time, list | tuple) else [time]
    is_named = all(isinstance(column, str | bool) for column in columns)
    reading = replace(source.reading, time=time if is_named else None)
    try:
        arrivals = dict(_arrivals(replace(source, data=data, reading=reading), fits, "data"))
    except FormulaFault as fault:
        raise TailspecError(
            f"data= needs the formula's columns. {fault.shown_in(source.formula or '')}"
        ) from None
    names = list(map(fits.naming.describe, fits.codes))
    if len(arrivals) == len(set(names)) == 1 and "group" not in fits.keys:
        return [*arrivals.values()] * len(names)
    lacking = f"data= does not have this series; it has {listing(list(arrivals))}."
    return [arrivals.get(name, lacking) for name in names]


def _arrivals(source: Source, fits: Fits, argument: str) -> Iterator[tuple[str, Arrival | str]]:
    effort, clock = fits.options.execution.effort, fits.parts[0].origin.timeline
    source = replace(source, reading=replace(source.reading, like=clock))
    loaded = load(source, ("both",), Demands(covariates=True), effort).holding(effort)
    for members in loaded.members():
        timeline = members.origin.timeline
        timeline = replace(timeline, stamps=_in_zone(timeline.stamps, clock))
        members = replace(members, origin=replace(members.origin, timeline=timeline))
        batch, origin = members.batch(np.zeros(len(members), np.int64)).copy(), members.origin
        errors = members.with_errors(crossings(members, source.reading.bounds)).known_errors()
        problems = {m: message.text for m, message in errors.items()}
        doubts = _doubts(members, clock, argument)
        if problem := _step_problem(timeline, clock, argument):
            problems = dict.fromkeys(range(len(members)), problem)
        is_timed = timeline.is_dated and clock.has_clock
        for m, code in enumerate(origin.codes):
            record = record_of(batch, origin, m, is_timed)
            arrival = Arrival(record, origin.take(np.array([m])), doubts[m])
            yield loaded.naming.describe(code), problems.get(m, arrival)


def _doubts(members: Members, clock: Timeline, argument: str) -> list[tuple[str, ...]]:
    series, codes = members.series, {}
    if members.is_raw and series.lengths.all():
        each = [series.member(m) for m in range(len(members))]
        ranges = [list(map(end.reduce, each)) for end in (np.fmin, np.fmax)]
        codes = missing_codes.suspects(series, np.array(ranges, np.float64), Effort())
    undated = (
        f"{argument}= has no dates that can be read, so the season and the hour are not known."
    )
    is_undated = argument == "data" and clock.has_clock and not members.origin.timeline.is_dated
    return [
        (
            *(f"In {argument}=: {w.text}" for w in members.warnings if code in w.members),
            *([f"In {argument}=: {codes[m].message()}"] if m in codes else []),
            *([undated] if is_undated else []),
        )
        for m, code in enumerate(members.origin.codes)
    ]


def _step_problem(new: Timeline, clock: Timeline, argument: str) -> str | None:
    """A few rows may lie across a weekend, so the shortest step is compared."""
    if not (new.has_clock and clock.has_clock) or new.n_slots < 4:
        return None
    steps = np.abs(np.diff(new.instants(slice(None))))
    least = steps[steps > 0].min(initial=np.inf) / DAY
    has_shared_times = new.rows is not None and (steps == 0).any()
    if new.usual_days * _OTHER_STEP > clock.usual_days > least / _OTHER_STEP or has_shared_times:
        return None
    theirs, ours = (str(pd.Timedelta(days=t.usual_days).round("s")) for t in (new, clock))
    return (
        f"The step of {argument}= is {theirs}, but that of the fit {ours}. Resample it to the "
        "fit's step."
    )
