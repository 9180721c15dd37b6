"""Finds the time of each row: from `time=`, from the index, or from a column of dates."""

import re
from collections.abc import Collection, Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.checks import is_sequence
from tailspec._base.errors import TailspecError, brief, listing
from tailspec._input import dates
from tailspec._input.clock import ROW_ORDER, Times, is_cftime
from tailspec._input.numbers import as_floats, first_present, holds_numbers
from tailspec._input.tables import Table, as_table

_TIME_NAME = re.compile(r"(.*[\W_])?(date|datum|datetime|timestamp)|time", re.IGNORECASE)
_LEAST_PACKED = 1e7  # a date written as one number has at least eight digits


def find_times(
    table: Table, time: Any, reserved: Collection[int]
) -> tuple[Times | None, list[int]]:
    """The time, if there is one, and the columns that hold times and so are no series."""
    if time is False:
        return None, []
    if time is not None:
        return _named_times(table, time)
    found = []
    if not isinstance(table.index, pd.RangeIndex):
        taken = [table.all_keys[number] for number in reserved if number >= len(table.keys)]
        for level, name in enumerate(table.index.names):
            if name not in taken:
                source = f"the index{'' if name is None else f' {name!r}'}"
                found += _readings(table.index.get_level_values(level), source, False)
    if found or table.is_single:
        return _agreed(found), []
    numbers = []
    for number in _candidates(table, reserved):
        key, column = table.keys[number], table.column(number)
        readings = _readings(column, f"column {key!r}", False)
        if readings or _is_ordered_time_name(key, column):
            numbers.append(number)
        found += readings
    return _agreed(found), numbers


def _candidates(table: Table, reserved: Collection[int]) -> list[int]:
    """The columns worth a closer look, found without touching each one of a wide frame."""
    n_rows, is_free = len(table.index), np.ones(len(table.keys), bool)
    is_free[[number for number in reserved if number < len(is_free)]] = False
    if not is_free.any():
        return []
    is_number = np.isin(table.kinds, list("Ffiu"))
    worth = is_free & ~is_number
    numbers = np.flatnonzero(is_free & is_number)
    if n_rows and len(numbers):
        some = table.rows(np.array([0, n_rows // 2, n_rows - 1]), numbers)
        worth[numbers] = (some > _LEAST_PACKED).any(axis=0)
        if re.search("dat|time", " ".join([key for key in table.keys if type(key) is str]).lower()):
            worth |= is_free & [bool(_TIME_NAME.fullmatch(str(k).strip())) for k in table.keys]
    return np.flatnonzero(worth).tolist()


def _named_times(table: Table, time: Any) -> tuple[Times, list[int]]:
    if is_sequence(time):
        given, numbers, source = as_table(time), [], "time"
        column = given.column(0)
        if len(given.keys) > 1 or len(column) != len(table.index):
            raise TailspecError(
                f"time must be a column's name, or one stamp for each of the {len(table.index)} "
                f"rows; got {len(column)} values."
            )
    else:
        numbers = [table.find(time)]
        column, source = table.column(numbers[0]), f"column {table.all_keys[numbers[0]]!r}"
    readings = _readings(column, source, True)
    if len(readings) > 1:
        raise _ambiguity(readings)
    return readings[0], numbers


def _is_ordered_time_name(key: Hashable, column: Any) -> bool:
    """Guards against a column called 'date' that we cannot read, such as Excel's day counts."""
    if not len(column) or not _TIME_NAME.fullmatch(str(key).strip()):
        return False
    if column.dtype.kind in "iuf" and pd.Index(column).dropna().is_monotonic_increasing:
        return True
    if column.dtype.kind == "f" and str(key).lower() == "time":
        return False  # fractions in no order are durations, a series like any other
    raise TailspecError(
        f"Column {key!r} looks like the time, but its values, such as "
        f"{listing(first_present(column, 2))}, are neither dates nor ascending numbers. Pass "
        f"time={key!r} to sort by its numbers, or convert it with pd.to_datetime(format=...). "
        + ROW_ORDER
    )


def _readings(column: Any, source: str, required: bool) -> list[Times]:
    """Each way to read the column as time; none if it is something else and not `required`."""
    try:
        readings = _stamps(column, source, required)
    except dates.UnreadableDate as fault:
        raise TailspecError(
            f"The time, {source}, has {brief(np.asarray(column)[fault.row])} in row {fault.row}, "
            "which is not a date like the others. Correct it, or convert the column with "
            f"pd.to_datetime(format=...). {ROW_ORDER}"
        ) from None
    if len(readings) == 1:
        return [Times.of(stamps, source) for stamps in readings.values()]
    return [
        replace(Times.of(stamps, f"{source} ({order})"), measurable=False)
        for order, stamps in readings.items()
    ]


def _stamps(column: Any, source: str, required: bool) -> dict[str, Any]:
    kind = column.dtype.kind
    if isinstance(column.dtype, pd.PeriodDtype):
        return {"": pd.PeriodIndex(column).copy(deep=True)}
    if kind == "M" or (kind == "m" and (required or isinstance(column, pd.Index))):
        if isinstance(column, pd.DatetimeIndex | pd.TimedeltaIndex):
            return {"": column}
        return {"": (pd.DatetimeIndex if kind == "M" else pd.TimedeltaIndex)(column, copy=True)}
    if is_cftime(column):
        return {"": pd.Index(np.asarray(column), dtype=object)}
    if kind in "OUS" and (dates.holds_dates(column) or (required and not _numeric(column))):
        return _object_stamps(column)
    if not required and not (kind in "iuf" and len(column) and _may_be_packed(column)):
        return {}
    values = as_floats(column, source, "row {}".format).astype(np.float64)
    packed = dates.packed_dates(values, (6, 8, 10, 12, 14) if required else (8, 10, 12, 14))
    if packed is not None:
        return {"": packed}
    if kind in "iu" and not np.isnan(values).any():
        values = np.array(column, dtype=np.int64)  # nanosecond counts do not survive as floats
    return {"": pd.Index(values)} if required else {}


def _numeric(column: Any) -> bool:
    return holds_numbers(np.asarray(column, dtype=object))


def _may_be_packed(column: Any) -> bool:
    array = getattr(column, "array", column)
    return any(
        pd.notna(v) and v > _LEAST_PACKED for v in (array[0], array[len(array) // 2], array[-1])
    )


def _object_stamps(column: Any) -> dict[str, Any]:
    items = np.asarray(column, dtype=object)
    kind = pd.api.types.infer_dtype(items, skipna=True)
    if kind == "period":
        return {"": pd.PeriodIndex(items)}
    if kind in ("date", "datetime", "datetime64"):
        zoned = any(getattr(item, "tzinfo", None) for item in first_present(items))
        return {"": pd.to_datetime(items, utc=zoned)}
    return dates.text_readings(items)


def _agreed(readings: list[Times]) -> Times | None:
    """One of the readings, provided that all put the rows in the same order."""
    if len(readings) < 2:
        return readings[0] if readings else None
    complete = [times for times in readings if not times.stamps.hasnans] or readings
    ranks = [pd.factorize(times.ticks, sort=True)[0] for times in complete]
    finest = int(np.argmax([rank.max(initial=0) for rank in ranks]))
    order = np.argsort(ranks[finest], kind="stable")
    if any((np.diff(rank[order]) < 0).any() for rank in ranks):
        raise _ambiguity(complete)
    chosen = complete[finest]
    return (
        chosen if chosen.measurable else replace(chosen, source=chosen.source.rpartition(" (")[0])
    )


def _ambiguity(readings: list[Times]) -> TailspecError:
    cure = "Choose one with time=."
    if not all(times.measurable for times in readings):
        cure = (
            "The order of day and month cannot be told: convert the dates with "
            "pd.to_datetime(format=...), and pass them as time=."
        )
    return TailspecError(f"The time could be {' or '.join(t.source for t in readings)}. {cure}")
