"""Reads the time of day from text: 14:30, 2:30:15.5 PM, 02-PM, 143000, with or without a zone."""

import functools
import re
from typing import NamedTuple

NANOSECONDS = 10**9
_HOUR = 3600
_OFFSETS = {
    **dict.fromkeys(("z", "ut", "utc", "gmt", "wet"), 0),
    **{"west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3},
    **{"edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
    **{"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_PATTERN = re.compile(
    r"(?P<hour>[0-9]{1,2})(?:[:.h-]?(?P<minute>[0-9]{2})(?:[:.-]?(?P<second>[0-9]{2})"
    r"(?:[.,:](?P<fraction>[0-9]{1,12}))?)?)?h?[ -]?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[+-])(?P<hours>[0-9]{1,2})(?::?(?P<minutes>[0-9]{2}))?)?"
    r"(?: ?[\[(]?[a-z][a-z/_ ]{2,40}[\])]?)?"
)
_HOUR_AND_OFFSET = re.compile(r"([0-9]{2}:[0-9]{2})(-[0-9]{2}(?::?[0-9]{2})?)")


class Daytime(NamedTuple):
    nanoseconds: int
    offset: int | None  # seconds ahead of UTC


MIDNIGHT = Daytime(0, None)


@functools.lru_cache(maxsize=4096)
def read_daytime(text: str) -> Daytime | None:
    text = text.strip().lower().replace("\u202f", " ")
    if both := _HOUR_AND_OFFSET.fullmatch(text):  # in 10:30-05, the 05 are no seconds
        text = f"{both[1]} {both[2]}"
    if not (match := _PATTERN.fullmatch(text)):
        return None
    hour, minute, second = (int(match[name] or 0) for name in ("hour", "minute", "second"))
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (match["half"] == "p")
    seconds = _HOUR * hour + 60 * minute + second
    if minute > 59 or second > 60 or seconds > 24 * _HOUR:
        return None
    offset = _HOUR * _OFFSETS[match["zone"]] if match["zone"] in _OFFSETS else None
    if match["sign"]:
        offset = int(match["sign"] + "1") * (
            _HOUR * int(match["hours"]) + 60 * int(match["minutes"] or 0)
        )
        if abs(offset) >= 24 * _HOUR:
            return None
    return Daytime(seconds * NANOSECONDS + int((match["fraction"] or "").ljust(9, "0")[:9]), offset)
