"""Lengths of time as users give them. Months differ in length, and a local day can have 25
hours."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base.errors import TailspecError, brief
from tailspec._base.units import DAY, DAYS_PER_YEAR, MONTHS_PER_YEAR, YEAR

_MONTHS = {"M": 1, "Q": 3, "Y": MONTHS_PER_YEAR, "A": MONTHS_PER_YEAR}
_IN_MONTHS = re.compile(
    r"([0-9]{1,6})? *(?:(?:C?B)?([MQYA])[SE]?(?:-[A-Z]{3})?|(?i:(month|quarter|year)s?))"
)
_OF_FIXED_LENGTH = {"weeks", "days", "hours", "minutes", "seconds", "milliseconds", "microseconds"}


def is_duration(value: Any) -> bool:
    return isinstance(value, str | datetime.timedelta | np.timedelta64) or hasattr(value, "freqstr")


@dataclass(frozen=True)
class Duration:
    seconds: float  # on average
    months: float = 0  # if it is counted in those
    offset: Any = None  # pandas' own, if its steps follow a calendar, such as that of working days

    @classmethod
    def checked(cls, name: str, value: Any) -> "Duration":
        try:
            duration = _read(value)
        except (ValueError, OverflowError, TypeError):
            raise TailspecError(
                f'{name} must be a duration with its unit, such as "10D", "6h" or "4Y"; got '
                f"{brief(value)}."
            ) from None
        if not duration.seconds > 0:
            raise TailspecError(f"{name} must be positive; got {brief(value)}.")
        return duration

    @property
    def is_in_days(self) -> bool:
        return not (self.months or self.offset or self.seconds % DAY)

    def over(self, parts: int) -> "Duration":
        return Duration(self.seconds / parts, self.months / parts)


def _in_months(count: int) -> Duration:
    return Duration(count * YEAR / MONTHS_PER_YEAR, count)


def _read(value: Any) -> Duration:
    import pandas as pd

    if not is_duration(value) or (isinstance(value, str) and not any(map(str.isalpha, value))):
        raise ValueError
    if type(value) is pd.DateOffset:
        parts = value.kwds or {"days": 1}
        if set(parts) <= {"years", "months"}:
            months = MONTHS_PER_YEAR * parts.get("years", 0) + parts.get("months", 0)
            return _in_months(value.n * months)
        if not set(parts) <= _OF_FIXED_LENGTH:
            raise ValueError
        value = value.n * datetime.timedelta(**parts)
    text = getattr(value, "freqstr", value)
    if not isinstance(text, str):
        return Duration(pd.Timedelta(value) / pd.Timedelta(1, "s"))
    if match := _IN_MONTHS.fullmatch(text := text.strip()):
        return _in_months(int(match[1] or 1) * _MONTHS[(match[2] or match[3])[0].upper()])
    # pandas wants "1D" for "D", warns of "d" and "H", and would read "MS" as ms.
    plain = re.sub(r"^(?=[a-zA-OQ-Z])", "1", re.sub(r"(?<=W)-[A-Z]{3}$", "", text))
    plain = re.sub(r"(?<![a-zA-Z])[dHw]\b", lambda unit: unit[0].swapcase(), plain)
    try:
        if re.search(r"(?<![a-zA-Z])B?M[SE]?\b", plain):
            raise ValueError
        return Duration(pd.Timedelta(plain) / pd.Timedelta(1, "s"))
    except ValueError:
        offset, start = pd.tseries.frequencies.to_offset(value), pd.Timestamp("2001-01-01")
        return Duration((start + 20 * offset - start).total_seconds() / 20, offset=offset)


@dataclass(frozen=True)
class Step:
    """The usual step of a clock."""

    seconds: float
    days_per_year: float = DAYS_PER_YEAR

    def count(self, name: str, value: Any) -> int:
        """How many of them a duration has. Months differ a little in length."""
        duration = Duration.checked(name, value)
        count = duration.seconds / self.seconds
        if duration.months:
            count *= self.days_per_year / DAYS_PER_YEAR
        slack = 0.05 * count if duration.months else 0.01
        if round(count) < 1 or abs(count - round(count)) > slack:
            raise TailspecError(
                f"{name} must be a whole number of the series' steps, which are "
                f"{datetime.timedelta(seconds=round(self.seconds, 3))} apart; got {brief(value)}."
            )
        return round(count)
