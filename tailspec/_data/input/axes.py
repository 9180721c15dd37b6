"""For a duration, an axis of time along which it always has the same length."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailspec._base import checks
from tailspec._base.durations import Duration, is_duration
from tailspec._base.errors import TailspecError, brief
from tailspec._base.units import DAY, MONTHS_PER_YEAR
from tailspec._data.input.clock import Times, is_cftime, require_clock
from tailspec._data.series.timeline import days_into_month

LONGEST_MONTH = 31  # days


@dataclass(frozen=True)
class Axis:
    places: NDArray[Any]  # of each row
    length: float  # of the duration
    is_counted: bool = False  # in whole steps of a calendar, and not measured

    @classmethod
    def of(cls, times: Times | None, span: Any, name: str) -> "Axis":
        """A plain number counts in the time's own numbers, or in its periods."""
        if times is None or not times.measurable:
            times = require_clock(None, name)
        if not (isinstance(span, Duration) or is_duration(span)) or not times.unit:
            return cls._of_number(times, span, name)
        duration = span if isinstance(span, Duration) else Duration.checked(name, span)
        if duration.months:
            return cls(_months(require_clock(times, name, with_dates=True)), duration.months)
        if duration.offset:
            dated = require_clock(times, name, with_dates=True)
            return cls(_steps(dated, duration.offset), duration.offset.n, True)
        is_local = duration.is_in_days and getattr(times.stamps, "tz", None) is not None
        ticks = times.stamps.tz_localize(None).as_unit(times.unit).asi8 if is_local else times.ticks
        return cls(ticks, times.in_ticks(duration.seconds))

    @classmethod
    def _of_number(cls, times: Times, span: Any, name: str) -> "Axis":
        is_periods = isinstance(times.stamps, pd.PeriodIndex)
        if times.unit and not (is_periods or times.counts_days or times.stamps.dtype.kind in "iuf"):
            Duration.checked(name, span)  # says what it must be
        if not isinstance(span, numbers.Real) or checks.number(name, span) <= 0:
            checks.number(f"{name}, for a time in plain numbers,", span)
            raise TailspecError(f"{name} must be positive; got {brief(span)}.")
        if is_periods:
            return cls(times.stamps.asi8 // times.stamps.freq.n, float(span))
        length = times.in_ticks(float(span) * DAY) if times.counts_days else float(span)
        return cls(times.ticks, length)


def _local(times: Times) -> NDArray[Any]:
    """As datetime64, on the user's own clock."""
    dates = times.dates
    is_periods = isinstance(dates, pd.PeriodIndex)
    return np.asarray(dates.to_timestamp() if is_periods else dates.tz_localize(None))


def _months(times: Times) -> NDArray[Any]:
    """A day has the same place in every month."""
    if is_cftime(times.stamps):
        days = np.array(list(map(days_into_month, times.stamps)))
    else:
        local = _local(times)
        days = (local - local.astype("M8[M]")) / np.timedelta64(1, "D")
    return MONTHS_PER_YEAR * times.field("year") + times.field("month") - 1 + days / LONGEST_MONTH


def _steps(times: Times, offset: Any) -> NDArray[Any]:
    if isinstance(offset, pd.offsets.BusinessDay):
        years = (times.field("year") - 1970).astype("M8[Y]").astype("M8[D]")
        calendar = getattr(offset, "calendar", None) or np.busdaycalendar()
        days = years + times.field("dayofyear") - 1
        return np.busday_count(np.datetime64("1970-01-01"), days, busdaycal=calendar) * 1.0
    if is_cftime(times.stamps):
        raise TailspecError(f"{offset.freqstr!r} needs the standard calendar; give days or months.")
    local = pd.DatetimeIndex(_local(times))
    due = pd.date_range(local.min(), local.max(), freq=offset.base)
    return due.searchsorted(local, "right") * 1.0
