"""Codes for missing values, such as -999: blanked if they are named, and else warned of."""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, Values
from tailspec._base.effort import Effort
from tailspec._data.series.series import Series
from tailspec._kernels import rows

_NEIGHBOURS = 10  # distinct values next to the outermost, whose spread is the yardstick
_APART = 2  # an unknown code lies over so many of those spreads beyond them
_VISIBLE = 0.03  # and over this fraction of the whole range
_FEW, _OUTNUMBERS = 5, 5  # a code is that frequent, and that many times more so than its neighbours
_RESOLUTIONS = 5  # a gap under so many rounding steps is none
_COMMON = 0.1  # zeros of over this share are data, as for rain and claims
_ROUND_DIGITS, _SINGLE_ROUNDING = 5, 1.2e-7
_HUGE = 1e15  # the fill values of netCDF, GIS formats and climate models lie beyond this
_OTHER_CODES = (777, 888, 7777, 8888, 9998, 32766, 32767, 32768, 65535, 2147483647, 2147483648)


def blanked(matrix: Values, codes: tuple[float, ...]) -> Values:
    """A code also matches what it becomes as a single float."""
    with np.errstate(over="ignore"):
        spellings = {*codes, *np.array(codes, np.float32).tolist()}
        is_code = np.isin(matrix, np.array(list(spellings), matrix.dtype))
    return np.where(is_code, np.nan, matrix) if is_code.any() else matrix


def _mantissas(values: Floats) -> Floats:
    """From 0.1 to 1; NaN for 0 and for values that are not finite."""
    with np.errstate(all="ignore"):
        sizes = np.abs(values)
        return sizes / 10.0 ** (np.floor(np.log10(sizes)) + 1)


def _nines(values: Floats) -> Floats:
    """How many digits a value has if they are all nines, as in -99.99; else 0."""
    with np.errstate(all="ignore"):
        shortfall = 1 - _mantissas(values)
        digits = np.rint(-np.log10(shortfall))
        return np.where(np.abs(shortfall - 10.0**-digits) < _SINGLE_ROUNDING, digits, 0)


def _is_well_known(values: Floats) -> Bools:
    sizes = np.abs(values)
    return (_nines(values) >= 3) | (sizes == 99) | np.isin(sizes, _OTHER_CODES) | (sizes >= _HUGE)


def _looks_typed(values: Floats) -> Bools:
    """The free first look, which clears nearly all the extremes of unrounded data."""
    mantissas = _mantissas(values)
    digits = mantissas * 10**_ROUND_DIGITS
    is_round = np.abs(digits - np.rint(digits)) <= _SINGLE_ROUNDING * digits
    return is_round | (mantissas > 0.9999) | (values == np.rint(values))


@dataclass(frozen=True)
class Code:
    value: float
    count: int

    def message(self, column: str | None = None, is_used: bool = True) -> str:
        text = _spelled(self.value)
        subject = "The" if column is None else f"In column {column!r}, the"
        often = "once" if self.count == 1 else f"{self.count:,} times"
        effect = "It was used as it is" if is_used else "Nothing is left above it"
        return (
            f"{subject} value {text} occurs {often} and stands apart from the rest, like a code "
            f"for missing values. {effect}; if it is a code, pass na_values={text}."
        )


def suspects(
    series: Series, ranges: Floats, effort: Effort, is_repeated: Bools | bool = False
) -> dict[int, Code]:
    """The likely code of each member that has one. `ranges` is [least or greatest, member]."""
    ends, members = np.nonzero((_looks_typed(ranges) | is_repeated) & np.isfinite(ranges))
    if not len(members):
        return {}
    signs, some = 2 * ends - 1, series.take(members)
    threads = effort.threads(some.lengths.sum())
    scores, counts, spells = rows.outermost(*some.for_kernels, signs, _NEIGHBOURS + 1, threads)
    values = scores * signs[:, None] + 0.0
    half_ranges = ranges[1, members] / 2 - ranges[0, members] / 2
    is_code = _are_codes(scores, counts, spells, values, some.lengths, half_ranges)
    codes: dict[int, Code] = {}
    for i in np.flatnonzero(is_code.any(axis=1)).tolist():
        place = is_code[i].argmax()
        codes.setdefault(int(members[i]), Code(values[i, place], counts[i, place]))
    return codes


def _spelled(value: float) -> str:
    """As short as still names it; a single float is known by its own shortest text."""
    with np.errstate(over="ignore"):
        single = np.float32(value)
    return str(single if float(single) == value else float(value)).removesuffix(".0")


def _are_codes(
    scores: Floats, counts: Ints, spells: Ints, values: Floats, lengths: Ints, half_ranges: Floats
) -> Bools:
    """By [member, rank], for the outermost distinct values in falling order; NaN pads them."""
    is_known, count, value = _is_well_known(values), counts[:, 0], values[:, 0]
    usual_count = np.maximum(np.median(counts[:, 1:], axis=1), 1)[:, None]
    outnumbers = (counts >= _FEW) & (counts >= _OUTNUMBERS * usual_count)
    with np.errstate(invalid="ignore", over="ignore"):
        steps = -np.diff(scores, axis=1)
        gap, spread = steps[:, 0], np.nansum(steps[:, 1:], axis=1)
        resolution = np.fmin.reduce(steps[:, 1:], axis=1)
        is_clear = gap > _RESOLUTIONS * resolution
        # A value that a filter or a stale feed repeats comes in one spell, like its neighbours.
        recurs = ((spells[:, 0] > 1) & (count > counts[:, 1:4].max(axis=1))) | outnumbers[:, 0]
        stands_apart = recurs & (gap > _APART * spread) & (gap > 2 * _VISIBLE * half_ranges)
        stands_apart &= (value != 0) | (count < _COMMON * lengths)
        is_lone_negative = (value < 0) & (values[:, 1] == 0) & (counts[:, 1] > _COMMON * lengths)
        is_far_known = (is_known[:, 0] | ((_nines(value) > 0) & (count >= _FEW))) & (gap > spread)
    is_code = is_known & outnumbers & (np.abs(values) >= 1) & (np.abs(values) < _HUGE)
    is_code[:, 0] |= is_clear & (stands_apart | is_far_known | (is_lone_negative & (count > 1)))
    is_code[:, 0] &= (np.abs(value) < _HUGE) | (gap > _HUGE**0.25 * spread)
    return is_code
