"""Reads one column as time: dates of any kind, packed dates, or counts since 1970."""

import contextvars
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.errors import TailspecError, brief, row_text
from tailspec._base.units import DAY
from tailspec._data.input import dates
from tailspec._data.input.clock import ROW_ORDER, SECONDS_PER_TICK, Times, is_cftime
from tailspec._data.input.numbers import as_floats, holds_numbers, is_missing

LEAST_LARGE = 1e7  # packed dates and epoch counts have at least eight digits
_EPOCH_SECONDS = (1e8, 4.3e9)  # the latest stamp lies between 1973 and 2106
_EPOCH_NAME = re.compile(r"unix|epoch|stamp|date|time|^(t|ts|dt)$")
_ONE_WAY, _REGULAR = 0.9, 0.5  # of the steps of an unnamed epoch: of one sign, and of one size
_LOOKED_AT = 2000  # rows
_DATE_NAME = re.compile(r"(.*[\W_])?(date|datum|datetime|timestamp|fecha)([\W_].*)?", re.IGNORECASE)
# A spreadsheet's days since 1899-12-30. Rows are counted from lower, and days since 1970 end
# sooner.
_FIRST_DAY, _LAST_DAYS, _SPREADSHEET_EPOCH = 366, (22_000, 80_000), pd.Timedelta(days=-25_569)


KNOWN_ORDER = contextvars.ContextVar("the order of day and month in a fit's own data", default="?")


def readings_of(column: Any, source: str, required: bool, name: Any = None) -> list[Times]:
    """Each way to read the column as time; none if it is something else and not `required`."""
    try:
        readings = _readings(column, source, required, name)
    except dates.UnreadableDate as fault:
        value = brief(np.asarray(column)[fault.row])
        raise TailspecError(
            f"The time, {source}, has {value} in {row_text(fault.row)}, {fault.why}. Correct it, "
            f"or convert the column with pd.to_datetime(format=...). {ROW_ORDER}"
        ) from None
    if (known := KNOWN_ORDER.get()) in readings:
        readings = {known: readings[known]}
    if len(readings) == 1:
        return [replace(times, date_order=order) for order, times in readings.items()]
    return [
        replace(t, source=f"{source} ({order})", measurable=False) for order, t in readings.items()
    ]


def _readings(column: Any, source: str, required: bool, name: Any) -> dict[str, Times]:
    kind, stamps = column.dtype.kind, None
    if isinstance(column.dtype, pd.PeriodDtype):
        stamps = pd.PeriodIndex(column).copy(deep=True)
    elif isinstance(column, pd.DatetimeIndex | pd.TimedeltaIndex):
        stamps = column
    elif kind == "M" or (kind == "m" and required):
        stamps = (pd.DatetimeIndex if kind == "M" else pd.TimedeltaIndex)(column, copy=True)
    elif is_cftime(column):
        stamps = pd.Index(np.asarray(column), dtype=object)
    elif kind in "OUS" and (dates.holds_dates(column) or (required and not _is_numeric(column))):
        return _from_objects(np.asarray(column, dtype=object), source)
    elif kind in "iuf" and (days := _from_day_numbers(column, source, name)):
        return {"": days}
    elif required or (kind in "iuf" and len(column) and _is_large(column)):
        return _from_numbers(column, source, required, name)
    return {} if stamps is None else {"": Times.of(stamps, source)}


def _from_day_numbers(column: Any, source: str, name: Any) -> Times | None:
    if not (isinstance(name, str) and _DATE_NAME.fullmatch(name.strip()) and len(column)):
        return None
    days = as_floats(column, source, row_text).astype(np.float64)
    if not (
        np.fmin.reduce(days) > _FIRST_DAY and _LAST_DAYS[0] < np.fmax.reduce(days) < _LAST_DAYS[1]
    ):
        return None
    stamps = pd.to_datetime(np.round(days * DAY), unit="s") + _SPREADSHEET_EPOCH
    return replace(Times.of(pd.DatetimeIndex(stamps).as_unit("s"), source), counts_days=True)


def _is_numeric(column: Any) -> bool:
    return holds_numbers(np.asarray(column, dtype=object))


def _is_large(column: Any) -> bool:
    array = column.array if isinstance(column, pd.Series) else column
    some = (array[0], array[len(array) // 2], array[-1])
    return any(pd.notna(value) and value > LEAST_LARGE for value in some)


def _from_numbers(column: Any, source: str, required: bool, name: Any) -> dict[str, Times]:
    values = as_floats(column, source, row_text).astype(np.float64)
    packed = dates.packed_dates(values, (6, 8, 10, 12, 14) if required else (8, 10, 12, 14))
    if packed is not None:
        return {"": Times.of(packed, source)}
    if required and np.isinf(values).any():
        raise dates.UnreadableDate(int(np.isinf(values).argmax()))
    largest = np.fmax.reduce(np.abs(values), initial=0)
    low, high = _EPOCH_SECONDS
    unit = next((u for u, size in SECONDS_PER_TICK.items() if low <= largest * size < high), None)
    if not required and not (unit and _is_epoch(values[:_LOOKED_AT], name)):
        return {}
    if column.dtype.kind in "iu" and not np.isnan(values).any():
        values = np.array(column, dtype=np.int64)  # nanosecond counts do not survive as floats
    return {"": replace(Times.of(pd.Index(values), source), unit=unit, is_guess=not required)}


def _is_epoch(values: Any, name: Any) -> bool:
    """Volumes and market values are as large, but neither ordered nor evenly spaced."""
    steps = np.diff(values[~np.isnan(values)])
    steps = steps[steps != 0]
    if not len(steps):
        return False
    is_one_way = abs(np.sign(steps).mean()) >= 2 * _ONE_WAY - 1
    if isinstance(name, str) and (match := _EPOCH_NAME.search(name.lower())):
        return is_one_way or match[0] in ("unix", "epoch", "stamp")
    return bool(is_one_way and np.mean(steps == np.median(steps)) >= _REGULAR)


def _from_objects(items: Any, source: str) -> dict[str, Times]:
    kind = pd.api.types.infer_dtype(items, skipna=True)
    try:
        if kind == "period":
            return {"": Times.of(pd.PeriodIndex(items), source)}
        stamps = items if kind.startswith("date") else ()
        zones = {str(getattr(item, "tzinfo", None)) for item in stamps if not is_missing(item)}
        if len(zones) == 1:
            return {"": Times.of(pd.DatetimeIndex(pd.to_datetime(items)), source)}
    except (ValueError, TypeError, OverflowError):
        pass  # their text says where
    return dates.text_readings(items, source)
