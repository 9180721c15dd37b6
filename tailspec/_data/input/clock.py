"""The time of each row, in the three forms that are needed: as label, as number, as date."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailspec._base.arrays import Bools, HoldsArrays
from tailspec._base.errors import TailspecError
from tailspec._base.units import DAY, DAYS_PER_YEAR, YEAR

ROW_ORDER = "time=False takes the rows in the order given."
SECONDS_PER_TICK = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
# Of times that R gives as numbers: since any start, and decimal years.
ELAPSED_UNITS = {"secs": 1.0, "mins": 60.0, "hours": 3600.0, "days": DAY, "weeks": 7.0 * DAY}
YEARS = "year"
_MONTH_ROUNDING = 0.005
_DAYS_PER_YEAR = {"360_day": 360.0, "noleap": 365.0, "all_leap": 366.0}


@dataclass(frozen=True)
class Times(HoldsArrays):
    stamps: Any  # a pandas Index, a label for each row
    source: str
    ticks: NDArray[Any]  # numbers that sort as the rows should
    unit: str | None = None  # of the ticks, unless they are plain numbers
    measurable: bool = True  # False where only the order of the stamps is certain
    is_guess: bool = False  # from numbers that might be something else
    counts_days: bool = False  # whether it was read from a spreadsheet's numbers of days
    date_order: str = ""  # of day and month, if it was read from text

    @classmethod
    def of(cls, stamps: Any, source: str) -> "Times":
        if stamps.dtype.kind in "iuf":
            ticks = stamps.to_numpy(np.float64 if stamps.dtype.kind == "f" else np.int64)
            return cls(stamps, source, _for_kernels(ticks))
        if is_cftime(stamps):
            import cftime

            since = "microseconds since 1970-01-01"
            ticks = cftime.date2num(np.asarray(stamps), since, stamps[0].calendar)
            return cls(stamps, source, np.asarray(ticks, np.int64), "us")
        instants = stamps.to_timestamp() if isinstance(stamps, pd.PeriodIndex) else stamps
        return cls(stamps, source, _for_kernels(instants.asi8), instants.unit)

    @property
    def seconds_per_tick(self) -> float:
        assert self.unit
        return (SECONDS_PER_TICK | ELAPSED_UNITS | {YEARS: YEAR})[self.unit]

    @property
    def is_dated(self) -> bool:
        is_elapsed = self.stamps.dtype.kind == "m" or self.unit in ELAPSED_UNITS
        return self.measurable and self.unit is not None and not is_elapsed

    @property
    def days_per_year(self) -> float:
        calendar = self.stamps[0].calendar if is_cftime(self.stamps) else ""
        return _DAYS_PER_YEAR.get(calendar, DAYS_PER_YEAR)

    def undated(self) -> Bools:
        return np.asarray(self.stamps.isna())

    def in_ticks(self, seconds: float) -> float:
        return float(f"{seconds / self.seconds_per_tick:.15g}")

    @functools.cached_property
    def dates(self) -> Any:
        if self.unit == YEARS:
            return dates_of_years(self.ticks)
        is_epoch = self.stamps.dtype.kind in "iuf"
        return pd.to_datetime(self.stamps, unit=self.unit) if is_epoch else self.stamps

    def field(self, name: str) -> NDArray[Any]:
        """Each row's "year", "month", "dayofyear", "dayofweek", "hour" or "minute" on the user's
        own clock; 1 if it has none."""
        if is_cftime(self.stamps):
            name = {"dayofyear": "dayofyr", "dayofweek": "dayofwk"}.get(name, name)
            return np.array([getattr(stamp, name) for stamp in self.stamps])
        values = np.asarray(getattr(self.dates, name.replace("dayof", "day_of_")), np.float64)
        return np.where(self.undated(), 1, values).astype(np.int64)


def dates_of_years(years: NDArray[Any]) -> Any:
    """Twelfths of a year are the starts of months."""
    are_months = np.abs(12 * years - np.round(12 * years)).max() < _MONTH_ROUNDING
    months, rest = np.divmod(np.round(12 * (years - 1970), 2 if are_months else 9), 1)
    starts, ends = ((months.astype(np.int64) + i).astype("M8[M]").astype("M8[s]") for i in (0, 1))
    return pd.DatetimeIndex(starts + rest * (ends - starts))


def _for_kernels(ticks: NDArray[Any]) -> NDArray[Any]:
    return np.require(ticks, requirements=("C_CONTIGUOUS", "ALIGNED"))


def is_cftime(column: Any) -> bool:
    first = next(iter(column), None) if column.dtype == object else None
    return type(first).__module__.startswith("cftime")


def require_clock(times: Times | None, purpose: str, with_dates: bool = False) -> Times:
    if times is None or not times.measurable:
        raise TailspecError(
            f"{purpose} needs the time of each row. Give the data a DatetimeIndex, or pass time=."
        )
    if times.unit is None or (with_dates and not times.is_dated):
        raise TailspecError(
            f"{purpose} needs dates, but the time, {times.source}, has values such as "
            f"{times.stamps[0] if len(times.stamps) else 0}. Convert it with pd.to_datetime."
        )
    return times
