"""Finds the time of each row: from `time=`, from the index, or from the columns."""

import re
from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.checks import is_sequence
from tailspec._base.errors import TailspecError, listing
from tailspec._base.messages import Message, note
from tailspec._base.units import DAY
from tailspec._data.input import parts
from tailspec._data.input.clock import ROW_ORDER, Times, dates_of_years
from tailspec._data.input.numbers import first_present
from tailspec._data.input.stamps import LEAST_LARGE, readings_of
from tailspec._data.input.tables import Table, as_table

_TIME_NAME = re.compile(r"(.*[\W_])?(date|datum|datetime|timestamp)|time", re.IGNORECASE)
_DAYTIME_ROLES = ("time of day", "hour", "minute", "second")
_YEARS = (1000, 2999)
_RECORDED = (1500, 2300)  # the years of numbers that nothing else marks as years
_YEAR_NAME = re.compile(r"year|jahr|ann[eé]e|(\b|_)(yr|wy)(\b|_)", re.IGNORECASE)
_ZONES_APART = 26 * 3600  # seconds, at most, between two clocks that tell the same time

Found = list[tuple[Times, list[int]]]  # readings, with the columns that each was made from


def find_times(
    table: Table, time: Any, responses: Collection[int], groups: Collection[int], has_dot: bool
) -> tuple[Times | None, list[int]]:
    """The time, if there is one, and the columns that hold times and so are no series."""
    if time is False:
        return None, []
    if time is not None:
        return _named_times(table, time)
    sources = _from_index(table, [*responses, *groups])
    if table.is_single and isinstance(table.index, pd.RangeIndex):
        return None, []
    roles, is_indexed = _roles(table, responses), any(not times.is_guess for times, _ in sources)
    unread = []
    if not table.is_single and (has_dot or not is_indexed):
        for number in _candidates(table, [*responses, *groups], is_indexed):
            key = table.keys[number]
            readings = readings_of(table.column(number), f"column {key!r}", False, key)
            sources += [(replace(t, is_guess=t.is_guess or is_indexed), [number]) for t in readings]
            unread += [number] if not readings and not is_indexed and _is_time_name(key) else []
    if has_dot or not is_indexed:
        sources += _guessed_from_parts(table, roles)
    sources += _with_daytimes(table, roles, sources)
    times, numbers = _agreed(sources)
    is_sure = times is not None and not times.is_guess
    unread = [j for j in unread if j not in numbers]
    others = [j for j in unread if _is_ordered(table.keys[j], table.column(j), is_sure)]
    return times, numbers + others


def from_years(
    table: Table, times: Times | None, numbers: list[int], taken: list[int], notes: list[Message]
) -> tuple[Times | None, list[int]]:
    """Dates from numbers that look like years: the time's own, a column's or the index's."""
    sources = [(times.stamps, times.source, numbers)] if times else []
    for j, key in enumerate(() if times or table.is_single else table.keys):
        if isinstance(key, str) and j not in taken and _YEAR_NAME.search(key):
            sources.append((table.column(j), _source(table, [j]), [j]))
    sources += [] if times else [(table.index, "the index", [])]
    for column, source, columns in sources:
        if column.dtype.kind in "iuf" and len(column):
            years = pd.Series(column).to_numpy(float, na_value=np.nan)
            if _RECORDED[0] <= years.min() and years.max() <= _RECORDED[1]:
                notes += note("time unit", f"The numbers in {source} were taken as years.")
                return Times.of(dates_of_years(years), source), numbers + columns
    return times, numbers


def _from_index(table: Table, reserved: list[int]) -> Found:
    index = table.index
    counts_rows = isinstance(index, pd.RangeIndex) and abs(index.start) < LEAST_LARGE
    if counts_rows and not _is_time_name(index.name):
        return []
    taken = [table.all_keys[number] for number in reserved if number >= len(table.keys)]
    sources: Found = []
    for level, name in enumerate(index.names):
        if name not in taken:
            source = f"the index{'' if name is None else f' {name!r}'}"
            readings = readings_of(index.get_level_values(level), source, False, name)
            sources += [(times, []) for times in readings]
    if (
        sources
        or not 1 < index.nlevels <= len(parts.IN_ORDER)
        or any(map(parts.role_of, index.names))
    ):
        return sources
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    if all(level.dtype.kind in "iu" for level in levels) and len(index) and _are_years(levels[0]):
        return _tried(dict(zip(parts.IN_ORDER, levels, strict=False)), "the index", [])
    return []


def _are_years(column: Any) -> bool:
    return bool(_YEARS[0] <= column.min() and column.max() <= _YEARS[1])


def _tried(columns: Mapping[str, Any], source: str, numbers: list[int]) -> Found:
    try:
        return [(replace(parts.from_numbers(columns, source), is_guess=True), numbers)]
    except parts.UnreadablePart:
        return []


def _roles(table: Table, responses: Collection[int]) -> dict[str, int]:
    names = {key: None for key in table.all_keys if type(key) is str and parts.role_of(key)}
    numbers = {table.all_keys.index(key): key for key in names}
    first = len(table.keys) * table.is_single
    free = {j: key for j, key in numbers.items() if j >= first and j not in responses}
    return parts.roles_of(free)


def _source(table: Table, numbers: list[int]) -> str:
    return (
        "column"
        + ("s" if len(numbers) > 1 else "")
        + " "
        + listing([table.all_keys[j] for j in numbers])
    )


def _guessed_from_parts(table: Table, roles: dict[str, int]) -> Found:
    """From the most parts that give dates: "min" may be a temperature, and "mm" rain."""
    if "year" not in roles or not len(table.index):
        return []
    needs = {"day": "month", "minute": "hour", "second": "minute"}
    usable = [role for role in roles if needs.get(role, role) in roles]
    if not {"day", "day of year"} & set(usable):
        usable = [role for role in usable if role not in _DAYTIME_ROLES]
    year = table.column(roles["year"])
    is_like_years = year.dtype.kind in "iuf" and _are_years(pd.Series(year).dropna().astype(float))
    for left_out in ((), ("second", "minute"), _DAYTIME_ROLES):
        numbers = [roles[role] for role in usable if role not in left_out]
        # Alone, or under a name as short as y, a year must look like one.
        if len(numbers) < 3 and not is_like_years:
            return []
        columns = {role: table.column(roles[role]) for role in usable if role not in left_out}
        if sources := _tried(columns, _source(table, numbers), numbers):
            return sources
    return []


def _with_daytimes(table: Table, roles: dict[str, int], sources: Found) -> Found:
    """Dates that repeat, completed by a column with the time of day."""
    used = {number for _, numbers in sources for number in numbers}
    unused = {r: roles[r] for r in _DAYTIME_ROLES if r in roles and roles[r] not in used}
    completed: Found = []
    for times, numbers in sources if {"time of day", "hour"} & set(unused) else ():
        stamps = times.stamps
        repeats = isinstance(stamps, pd.DatetimeIndex) and stamps.has_duplicates
        if repeats and stamps.dropna().is_normalized:
            columns = {role: table.column(number) for role, number in unused.items()}
            source = f"{times.source} with {_source(table, list(unused.values()))}"
            try:
                whole = replace(parts.with_daytime(times, columns, source), is_guess=times.is_guess)
            except parts.UnreadablePart:
                continue
            if whole.undated().sum() == times.undated().sum():
                completed.append((whole, [*numbers, *unused.values()]))
    return completed


def _candidates(table: Table, reserved: Collection[int], numbers_only: bool) -> list[int]:
    """The columns worth a closer look, found without touching each one of a wide frame."""
    n_rows, is_free = len(table.index), np.ones(len(table.keys), bool)
    is_free[[number for number in reserved if number < len(is_free)]] = False
    if not is_free.any():
        return []
    is_number = table.is_of_kind("Ffiu")
    worth = is_free & ~is_number & (not numbers_only)
    numbers = np.flatnonzero(is_free & is_number)
    if n_rows and len(numbers):
        some = table.rows(np.array([0, n_rows // 2, n_rows - 1]), numbers)
        worth[numbers] = (some > LEAST_LARGE).any(axis=0)
        if re.search("dat|time", " ".join([key for key in table.keys if type(key) is str]).lower()):
            worth |= is_free & is_number & list(map(_is_time_name, table.keys))
    return np.flatnonzero(worth).tolist()


def _is_time_name(key: Hashable) -> bool:
    return isinstance(key, str) and len(key) < 100 and bool(_TIME_NAME.fullmatch(key.strip()))


def _named_times(table: Table, time: Any) -> tuple[Times, list[int]]:
    if isinstance(time, Times):  # from R
        if len(time.ticks) == len(table.index):
            return time, []
        time = time.stamps
    is_names = isinstance(time, list | tuple) and 0 < len(time) <= len(parts.IN_ORDER)
    if is_names and (len(time) != len(table.index) or all(name in table.all_keys for name in time)):
        if not all(isinstance(name, str) or name in table.all_keys for name in time):
            raise TailspecError(
                f"time must name columns, or have a stamp for each of the {len(table.index)} rows."
            )
        if len(time) > 1:
            numbers = list(map(table.find, time))
            return _from_named_parts(table, numbers), numbers
        time = time[0]
    if is_sequence(time) and not (isinstance(time, tuple) and time in table.keys):
        given, numbers, source, name = as_table(time), [], "time", getattr(time, "name", None)
        if len(given.keys) != 1 or len(given.index) != len(table.index):
            raise TailspecError(
                f"time must be a column's name, or one stamp for each of the {len(table.index)} "
                f"rows; got {len(given.index)} values."
            )
        column = given.column(0)
    else:
        numbers = [table.find(time)]
        column, source, name = table.column(numbers[0]), _source(table, numbers), time
    return _only(readings_of(column, source, True, name)), numbers


def _only(readings: list[Times]) -> Times:
    if len(readings) > 1:
        raise _ambiguity(readings)
    return readings[0]


def _from_named_parts(table: Table, numbers: list[int]) -> Times:
    """By their names if those are known, and else in the order year, month, day, hour, ..."""
    roles, source = parts.roles_of({j: table.all_keys[j] for j in numbers}), _source(table, numbers)
    for number in numbers:
        if dates := readings_of(table.column(number), _source(table, [number]), False):
            if not isinstance(_only(dates).stamps, pd.DatetimeIndex):
                break
            rest = [table.column(j) for j in numbers if j != number]
            daytime = dict(zip(parts.IN_ORDER[3:], rest, strict=False))
            return parts.with_daytime(dates[0], daytime, source)
    if len(roles) < len(numbers) or "year" not in roles:
        roles = dict(zip(parts.IN_ORDER, numbers, strict=False))
    return parts.from_numbers({role: table.column(j) for role, j in roles.items()}, source)


def _is_ordered(key: Hashable, column: Any, has_time: bool) -> bool:
    """Guards against a column called 'date' that we cannot read."""
    if not len(column):
        return False
    is_numeric = column.dtype.kind in "iuf"
    if is_numeric and pd.Series(column).dropna().astype(float).is_monotonic_increasing:
        return True
    is_duration = column.dtype.kind == "f" and str(key).lower() == "time"
    if is_duration or has_time:  # fractions in no order are durations, a series like any other
        return not is_duration
    raise TailspecError(
        f"Column {key!r} looks like the time, but its values, such as "
        f"{listing(first_present(column, 2))}, are neither dates nor ascending numbers. Pass "
        f"time={key!r} to sort by its numbers, or convert it with pd.to_datetime(format=...). "
        + ROW_ORDER
    )


def _tell_the_same(one: Times, other: Times) -> bool:
    """As local time and UTC do, though summer time puts them in different orders."""
    if not (one.is_dated and other.is_dated):
        return False
    apart = one.ticks * one.seconds_per_tick - other.ticks * other.seconds_per_tick
    return bool(np.abs(apart).max(initial=0) <= _ZONES_APART and np.ptp(apart) < DAY / 12)


def _agreed(sources: Found) -> tuple[Times | None, list[int]]:
    """The finest reading, provided that the others put the rows in the same order.

    A guess that disagrees with a sure reading is no time after all.
    """
    if len(sources) < 2:
        return sources[0] if sources else (None, [])
    complete = [each for each in sources if not each[0].undated().any()] or sources
    complete = sorted(complete, key=lambda each: (each[0].is_guess, not each[0].measurable))
    readings = [times for times, _ in complete]
    ranks = [pd.factorize(times.ticks, sort=True)[0] for times in readings]

    def fineness(i: int) -> int:
        return int(ranks[i].max(initial=0))

    def agree(i: int, j: int) -> bool:
        coarse, fine = sorted((i, j), key=fineness)
        is_in_step = (np.diff(ranks[coarse][np.argsort(ranks[fine], kind="stable")]) >= 0).all()
        return bool(is_in_step) or _tell_the_same(readings[i], readings[j])

    first = readings[0]
    leading = [i for i, times in enumerate(readings) if times.is_guess == first.is_guess]
    anchors = [i for i, times in enumerate(readings) if times.measurable]
    if anchors and not all(readings[i].measurable for i in leading):  # settles day against month
        anchor = max(anchors, key=fineness)
        leading = [i for i in leading if readings[i].measurable or agree(i, anchor)] or leading
    finest = max(leading, key=fineness)
    if not all(agree(i, finest) for i in leading):
        if first.is_guess:
            return None, []
        raise _ambiguity([readings[i] for i in leading])
    guesses = [i for i, times in enumerate(readings) if times.is_guess and agree(i, finest)]
    kept = sorted({*leading, *guesses})
    chosen = readings[max(kept, key=lambda i: (fineness(i), readings[i].measurable))]
    numbers = [j for i in kept for j in complete[i][1]]
    numbers += [j for times, columns in sources if not times.is_guess for j in columns]
    source = re.sub(r" \((year|day|month) first\)", "", chosen.source)
    return replace(chosen, source=source, is_guess=first.is_guess), numbers


def _ambiguity(readings: list[Times]) -> TailspecError:
    cure = "Choose one with time=."
    if not all(times.measurable for times in readings):
        cure = (
            "The order of day and month cannot be told: convert the dates with "
            "pd.to_datetime(format=...), and pass them as time=."
        )
    return TailspecError(f"The time could be {' or '.join(t.source for t in readings)}. {cure}")
