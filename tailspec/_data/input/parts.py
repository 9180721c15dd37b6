"""A time in parts: year, month, day and hour, or a date and a time of day."""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError, brief, row_text
from tailspec._base.units import DAY
from tailspec._data.input.clock import Times
from tailspec._data.input.dates import MONTHS, centuries
from tailspec._data.input.daytimes import NANOSECONDS, read_daytime
from tailspec._data.input.numbers import is_missing

IN_ORDER = ("year", "month", "day", "hour", "minute", "second")
_NAMES = {
    "year": "year yr yy yyyy y jahr annee année ano año anno",
    "quarter": "quarter qtr",
    "month": "month mon mo mnth mm m monat mois mes",
    "week": "week wk",
    "day": "day dd dy da d dom tag jour dia",
    "day of year": "doy yday dayofyear day_of_year jday julian_day",
    "hour": "hour hr hh h stunde heure hora",
    "minute": "minute min mi mn",
    "second": "second sec ss",
    "time of day": "time hhmm hrmn zeit uhrzeit time_of_day tod",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_RANGES = {
    "quarter": (1, 4),
    "month": (1, 12),
    "week": (1, 53),
    "day": (1, 31),
    "day of year": (1, 366),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 60),
}
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
_MICROSECONDS = 10**6


class UnreadablePart(TailspecError):
    pass


def role_of(name: Any) -> str | None:
    """Headers such as "#YY", "<TIME>" and "Time (UTC)" count."""
    if not isinstance(name, str) or len(name) > 20 or name[-1:].isdigit():
        return None
    return _ROLES.get(name.lower().strip("#<> ").partition(" (")[0].removesuffix("_utc"))


def roles_of(names: Mapping[int, Any]) -> dict[str, int]:
    """The column for each role. The longer name wins, and "mm" after an hour is the minute."""
    roles: dict[str, int] = {}
    for number, name in names.items():
        role = role_of(name)
        if role == "month" and name.lower() in ("mm", "m") and {"month", "hour"} <= set(roles):
            role = "minute"
        if role and (role not in roles or len(name) > len(names[roles[role]])):
            roles[role] = number
    return roles


def _refusal(role: str, column: Any, is_bad: Any) -> UnreadablePart:
    row = int(np.argmax(is_bad))
    return UnreadablePart(
        f"The time's {role} is {brief(np.asarray(column, dtype=object)[row])} in {row_text(row)}, "
        "which gives no date. Correct it, or make one column of dates with pd.to_datetime."
    )


def _each_distinct(column: Any, convert: Any) -> Floats:
    try:
        codes, items = pd.factorize(np.asarray(column, dtype=object))
    except TypeError:
        return np.full(len(column), np.inf)
    numbers = [np.nan if is_missing(item) else convert(item) for item in items]
    return np.append(numbers, np.nan)[codes]  # the code of a missing item is -1


def _number(item: Any) -> float:
    """Infinite if it is none."""
    try:
        return float(MONTHS.get(item.strip().lower(), item) if isinstance(item, str) else item)
    except (TypeError, ValueError, OverflowError):
        return np.inf


def _numbers(role: str, column: Any) -> Floats:
    is_plain = column.dtype.kind in "iuf" and isinstance(column.dtype, np.dtype)
    values = np.asarray(column, np.float64) if is_plain else _each_distinct(column, _number)
    low, high = _RANGES.get(role, (0, 9999))
    is_bad = (values < low) | (values > high) | ((values > np.floor(values)) & (role != "second"))
    if is_bad.any():
        raise _refusal(role, column, is_bad)
    return values


def _seconds_of(item: Any) -> float:
    if isinstance(item, datetime.timedelta | np.timedelta64):
        return float(pd.Timedelta(item).total_seconds())
    if isinstance(item, int | float | np.number) and 0 <= item < 10**6:  # as in 930 and 93000
        item = f"{item:04.0f}" if item <= 2400 else f"{item:06.0f}"
    daytime = read_daytime(str(item)) if isinstance(item, str | datetime.time) else None
    return np.inf if daytime is None else daytime.nanoseconds / NANOSECONDS


def _daytime(columns: Mapping[str, Any]) -> Floats | float:
    """Seconds after midnight."""
    column = columns.get("time of day", columns.get("hour"))
    if column is None:
        return 0.0
    largest = pd.Series(column).max() if column.dtype.kind in "iuf" else np.inf
    if not (largest is pd.NA or largest > _RANGES["hour"][1]):
        parts = {**columns, "hour": column}
        return sum(_numbers(r, parts[r]) * size for r, size in _SECONDS.items() if r in parts)
    if column.dtype.kind in "iuf" and largest > 2400:
        column = pd.Series(column).map(lambda v: v if is_missing(v) else f"{v:06.0f}")
    seconds = _each_distinct(pd.Series(column).astype(object), _seconds_of)
    if (is_bad := np.abs(seconds) > DAY).any():
        raise _refusal("time of day", column, is_bad)
    return seconds


def _after(start: Any, seconds: Floats | float) -> Any:
    ticks = np.round(np.multiply(seconds, _MICROSECONDS))
    return start + np.where(np.isnan(ticks), pd.NaT.value, ticks).astype(np.int64).astype("m8[us]")


def from_numbers(columns: Mapping[str, Any], source: str) -> Times:
    parts = {r: _numbers(r, c) for r, c in columns.items() if r not in (*_SECONDS, "time of day")}
    year = parts["year"]
    if not (year >= 100).any():
        short = pd.unique(year[~np.isnan(year)]).astype(int).tolist()
        year = pd.Series(year).map(centuries(short)).to_numpy(float)
    month = parts.get("month", 3 * parts.get("quarter", 1) - 2)
    day = parts.get("day", np.ones_like(year)) if "month" in parts else np.ones_like(year)
    is_by_month = "month" in parts and ("day" in parts or "day of year" not in parts)
    if not is_by_month and "day of year" in parts:
        month, day = 1, parts["day of year"]
    elif not is_by_month and "week" in parts:
        month, day = 1, 7 * parts["week"] - 6
    absent = np.isnan(year + month + day)
    months = np.where(absent, 0, 12 * (year - 1970) + month - 1).astype(np.int64).astype("M8[M]")
    days = months.astype("M8[D]") + np.where(absent, 0, day - 1).astype(np.int64)
    if is_by_month and (overflows := days.astype("M8[M]") != months).any():
        raise _refusal("day", columns["day"], overflows)
    has_day = bool({"day", "day of year"} & set(parts))
    seconds = np.where(absent, np.nan, _daytime(columns) if has_day else 0)
    return Times.of(pd.DatetimeIndex(_after(days.astype("M8[us]"), seconds)), source)


def with_daytime(dates: Times, columns: Mapping[str, Any], source: str) -> Times:
    stamps = _after(dates.stamps, _daytime(columns))
    return replace(Times.of(pd.DatetimeIndex(stamps), source), measurable=dates.measurable)
