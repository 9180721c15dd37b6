"""Reads dates from text and from numbers such as 19760101."""

import calendar
import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from tailspec._input.numbers import first_present, is_missing

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: str(number)
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_FIELD = r"([0-9]{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_BETWEEN = r"(?: *[-/.,] *| +)"
_FULL_DATE = re.compile(
    rf"{_WEEKDAY}{_FIELD}{_BETWEEN}{_FIELD}{_BETWEEN}{_FIELD}\.?(?:(?:t|,? +)([0-9]+:.*))?"
)
_PACKED = re.compile(r"((?:1[6-9]|2[01])[0-9]{2})([0-9]{2})([0-9]{2})(?:t([0-9]{2}.*))?")
_QUARTER = re.compile(r"([0-9]{4})[- ]?q([1-4])")
_YEAR_MONTH = re.compile(r"([0-9]{4})[-/m]([0-9]{1,2})")
_MONTH_YEAR = re.compile(r"([a-z]{3,9}|[0-9]{1,2})[-/ ]([0-9]{4})")
_ORDERS = {"year first": (0, 1, 2), "day first": (2, 1, 0), "month first": (2, 0, 1)}
_PACKED_FORMATS = {
    6: "%Y%m",
    8: "%Y%m%d",
    10: "%Y%m%d%H",
    12: "%Y%m%d%H%M",
    14: "%Y%m%d%H%M%S",
}

Fields = tuple[str, str, str, str]  # three parts of a date as written, and the time of day


class UnreadableDate(Exception):
    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row


def _fields(text: str) -> Fields | None:
    text = text.strip().lower()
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
    month = _MONTHS.get(month, month)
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


def holds_dates(column: Any) -> bool:
    """Whether most of the first values are dates, as objects or as text."""
    items = first_present(column)
    return 2 * sum(map(_is_date, items)) > len(items)


def _centuries(years: set[int]) -> dict[int, int]:
    """Two-digit years, placed so that they span the least time: 99 comes before 00."""
    short = sorted(year for year in years if year < 100)
    if not short:
        return {}
    first = short[int(np.diff(short, prepend=short[-1] - 100).argmax())]
    century = 2000 if first == short[0] and short[-1] < 69 else 1900
    return {year: century + year + 100 * (year < first) for year in short}


def _timestamps(days: list[Any], clocks: list[str]) -> Any:
    full = _centuries({day[0] for day in days})
    texts = [
        f"{full.get(year, year):04}-{month:02}-{day:02} {clock.upper()}".strip()
        for (year, month, day), clock in zip(days, clocks, strict=True)
    ]
    zoned = any(re.search(r"[+-]|z$|utc|gmt", clock) for clock in clocks)
    stamps = pd.to_datetime(texts, format="ISO8601", utc=zoned, errors="coerce")
    if stamps.hasnans:
        stamps = pd.to_datetime(texts, format="mixed", utc=zoned, errors="coerce")
    return stamps


def text_readings(column: Any) -> dict[str, Any]:
    """Each way in which the whole column can be read as dates, by the name of its order."""
    codes, texts = pd.factorize(np.asarray(column, dtype=object))
    present = np.array([not is_missing(text) for text in texts] + [False])
    codes = np.where(present[codes], np.cumsum(present)[codes] - 1, -1)
    parsed = [_fields(str(text)) for text in texts[present[:-1]]]
    readings: dict[str, Any] = {}
    furthest = 0
    for name, order in _ORDERS.items():
        days = []
        for fields in parsed:
            if not (day := fields and _calendar_day(fields, order)):
                break
            days.append(day)
        else:
            stamps = _timestamps(days, [fields[3] for fields in parsed if fields])
            if not stamps.hasnans:
                readings[name] = stamps.take(codes, allow_fill=True, fill_value=pd.NaT)
            days = days[: int(stamps.isna().argmax())] if stamps.hasnans else []
        furthest = max(furthest, len(days))
    if not readings:
        raise UnreadableDate(int((codes == furthest).argmax()))
    # 15/03/10 is hardly ever 10 March 2015, unless that reading has the rows in order.
    if len(readings) > 1 and "year first" in readings:
        stamps = readings["year first"].dropna()
        if not (stamps.is_monotonic_increasing or stamps.is_monotonic_decreasing):
            del readings["year first"]
    first = next(iter(readings))
    return {n: s for n, s in readings.items() if n == first or not s.equals(readings[first])}


def packed_dates(values: Any, digits: tuple[int, ...]) -> Any:
    """Numbers such as 19760101 as dates, or None if they are not all dates of such a length."""
    present = values[~np.isnan(values)]
    if not len(present) or not (present == np.floor(present)).all():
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
