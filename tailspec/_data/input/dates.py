"""Reads dates from text and from numbers such as 19760101."""

import calendar
import datetime
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailspec._data.input.clock import Times
from tailspec._data.input.daytimes import MIDNIGHT, NANOSECONDS, Daytime, read_daytime
from tailspec._data.input.numbers import first_present, is_missing

_MONTHS = "january february march april may june july august september october november december"
MONTH_NAMES = _MONTHS.split()  # the calendar module's follow the locale
MONTHS = {
    spelling: str(number)
    for number, name in enumerate(MONTH_NAMES, 1)
    for spelling in (name, name[:3], name[:4])
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_FIELD = r"([0-9]{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_BETWEEN = r"(?: *[-/.,] *| +)"
_FULL_DATE = re.compile(
    rf"{_WEEKDAY}{_FIELD}{_BETWEEN}{_FIELD}{_BETWEEN}{_FIELD}\.?"
    r"(?:(?:[t_:]|,? +(?:at +)?)([0-9].*))?"
)
_PACKED = re.compile(r"((?:1[6-9]|2[01])[0-9]{2})([0-9]{2})([0-9]{2})(?:[t _-]+([0-9].*))?")
_UNKNOWN_DAY = re.compile(r"([0-9]{4})-([0-9]{2})-00")  # as in files of historic floods
_BARE_YEAR = re.compile(r" *(1[5-9]|2[01])[0-9]{2} *")
_QUARTER = re.compile(r"([0-9]{4})[- ]?q([1-4])")
_YEAR_MONTH = re.compile(r"([0-9]{4})[-/m]([0-9]{1,2})")
_MONTH_YEAR = re.compile(r"([a-z]{3,9}|[0-9]{1,2})[-/ ]([0-9]{4})")
_ORDERS = {"year first": (0, 1, 2), "day first": (2, 1, 0), "month first": (2, 0, 1)}
_PACKED_FORMATS = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_LONGEST = 100  # characters of a date
_NANOSECOND_YEARS = (1678, 2261)

Fields = tuple[str, str, str, str]  # three parts of a date as written, and the time of day


class UnreadableDate(Exception):
    def __init__(self, row: int, why: str = "which is not a date like the others") -> None:
        super().__init__(row, why)
        self.row, self.why = row, why


def _fields(text: str) -> Fields | None:
    text = text.strip().lower()
    if len(text) > _LONGEST:
        return None
    if match := _UNKNOWN_DAY.fullmatch(text):
        return match[1], str(max(int(match[2]), 1)), "1", ""
    if match := _FULL_DATE.fullmatch(text) or _PACKED.fullmatch(text):
        return match[1], match[2], match[3], match[4] or ""
    if match := _QUARTER.fullmatch(text):
        return match[1], str(3 * int(match[2]) - 2), "1", ""
    if match := _YEAR_MONTH.fullmatch(text):
        return match[1], match[2], "1", ""
    if match := _MONTH_YEAR.fullmatch(text):
        return match[2], match[1], "1", ""
    return None


def _calendar_day(fields: Fields, order: tuple[int, int, int]) -> tuple[int, int, int] | None:
    year, month, day = (fields[place] for place in order)
    month = MONTHS.get(month, month)
    if not (year + month + day).isdigit() or len(year) not in (2, 4) or len(day) > 2:
        return None
    if 1 <= int(month) <= 12 and 1 <= int(day) <= calendar.monthrange(int(year), int(month))[1]:
        return int(year), int(month), int(day)
    return None


def _is_date(item: Any) -> bool:
    if isinstance(item, str):
        fields = _fields(item)
        return fields is not None and any(_calendar_day(fields, o) for o in _ORDERS.values())
    return isinstance(item, datetime.date | np.datetime64 | pd.Period)


def in_order(text: str, order: str) -> str:
    """As ISO text, if it is a date in this order; otherwise as it is."""
    fields = _fields(text)
    day = fields and order != "year first" and _calendar_day(fields, _ORDERS[order])
    if not (fields and day):
        return text
    year, month, date = day
    return f"{centuries([year]).get(year, year)}-{month:02d}-{date:02d} {fields[3]}".strip()


def holds_dates(column: Any) -> bool:
    """Whether most of the first values are dates, as objects or as text."""
    items = first_present(column)
    return 2 * sum(map(_is_date, items)) > len(items)


def centuries(years: list[int]) -> dict[int, int]:
    """Two-digit years, placed so that they span the least time: 99 comes before 00. A whole century
    starts where its rows do."""
    rows = [year for year in dict.fromkeys(years) if year < 100]
    if not (short := sorted(rows)):
        return {}
    first = short[int(np.diff(short, prepend=short[-1] - 100).argmax())]
    if len(short) == 100 and (step := (rows[1] - rows[0]) % 100) in (1, 99):
        first = rows[0 if step == 1 else -1]
    century = 2000 if first == short[0] and short[-1] < 69 else 1900
    return {year: century + year + 100 * (year < first) for year in short}


def zoned_times(local: Any, offsets: list[int | None], codes: Any, source: str) -> Times:
    """From distinct times on the user's own clock, with their offsets from UTC, to each row's.

    Where the offset changes, the labels stay as written, and the instants give the order.
    """
    stamps, distinct = pd.DatetimeIndex(local), set(offsets)
    if None in distinct and len(distinct) > 1:
        is_naive = np.array([offset is None for offset in offsets])
        row = int((codes == (is_naive != is_naive[0]).argmax()).argmax())
        raise UnreadableDate(row, "but only some of the times have a time zone")
    instants = stamps
    if len(distinct) > 1:
        instants = stamps - np.array(offsets, "m8[s]")
    elif offsets and offsets[0] is not None:
        zone = datetime.timezone(datetime.timedelta(seconds=offsets[0]))
        stamps = instants = stamps.tz_localize(zone)
    stamps, instants = (
        t.take(codes, allow_fill=True, fill_value=pd.NaT) for t in (stamps, instants)
    )
    return replace(Times.of(instants, source), stamps=stamps)


def _local_times(days: list[Any], daytimes: list[Daytime]) -> Any:
    full = centuries([day[0] for day in days])
    parts = np.array([(full.get(y, y), m, d) for y, m, d in days], np.int64).reshape(-1, 3)
    years, months, dates = parts.T
    midnights = (12 * (years - 1970) + months - 1).astype("M8[M]").astype("M8[D]") + (dates - 1)
    since = np.array([daytime.nanoseconds for daytime in daytimes], "m8[ns]")
    is_fine = any(daytime.nanoseconds % (NANOSECONDS // 10**6) for daytime in daytimes)
    if is_fine and _NANOSECOND_YEARS[0] <= years.min() and years.max() <= _NANOSECOND_YEARS[1]:
        return midnights + since
    return midnights + since.astype("m8[us]")


def text_readings(column: Any, source: str) -> dict[str, Times]:
    """Each way in which the whole column can be read as dates, by the name of its order."""
    items = np.asarray(column, dtype=object)
    try:
        codes, texts = pd.factorize(items)
    except TypeError:  # a cell holds a list or the like
        codes, texts = pd.factorize(np.array([str(item) for item in items], object))
    present = np.array([not is_missing(text) for text in texts] + [False])
    codes = np.where(present[codes], np.cumsum(present)[codes] - 1, -1)
    parsed = [
        _fields(f"{text.strip()}-01" if _BARE_YEAR.fullmatch(text) else text)
        for text in map(str, texts[present[:-1]])
    ]
    daytimes = [read_daytime(fields[3]) if fields and fields[3] else MIDNIGHT for fields in parsed]
    readings: dict[str, Times] = {}
    furthest = 0
    for name, order in _ORDERS.items():
        days = []
        for fields, daytime in zip(parsed, daytimes, strict=True):
            if not (day := fields and daytime and _calendar_day(fields, order)):
                break
            days.append(day)
        else:
            known = [daytime for daytime in daytimes if daytime]
            offsets = [daytime.offset for daytime in known]
            # Exports drop the time of day, and so the zone, from midnight.
            zones = {daytime.offset for daytime in known if daytime is not MIDNIGHT}
            offsets = list(zones) * len(known) if len(zones) == 1 else offsets
            readings[name] = zoned_times(_local_times(days, known), offsets, codes, source)
        furthest = max(furthest, len(days))
    if not readings:
        raise UnreadableDate(int((codes == furthest).argmax()))
    # 15/03/10 is hardly ever 10 March 2015, unless that reading has the rows in order.
    if len(readings) > 1 and "year first" in readings:
        stamps = readings["year first"].stamps.dropna()
        if not (stamps.is_monotonic_increasing or stamps.is_monotonic_decreasing):
            del readings["year first"]
    (name, first), *others = readings.items()
    return {name: first} | {
        n: times for n, times in others if not times.stamps.equals(first.stamps)
    }


def packed_dates(values: Any, digits: tuple[int, ...]) -> Any:
    """Numbers such as 19760101 as dates, or None if they are not all dates of such a length."""
    present = values[~np.isnan(values)]
    if not len(present) or not (np.isfinite(present) & (present == np.floor(present))).all():
        return None
    for length in digits:
        scale = 10.0 ** (length - 4)
        if 1678 * scale <= present.min() and present.max() < 2262 * scale:
            codes, packed = pd.factorize(values)
            texts = packed.astype(np.int64).astype(str)
            stamps = pd.to_datetime(texts, format=_PACKED_FORMATS[length], errors="coerce")
            if not stamps.hasnans and (stamps.strftime(_PACKED_FORMATS[length]) == texts).all():
                return stamps.take(codes, allow_fill=True, fill_value=pd.NaT)
            # Most are dates, so the rest are typing errors, not a sign of other numbers.
            if length >= 8 and stamps.isna().mean() < 0.2 and stamps.hasnans:
                raise UnreadableDate(int((codes == stamps.isna().argmax()).argmax()))
    return None
