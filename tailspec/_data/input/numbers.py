"""Reads a column as floats, with NaN for every spelling of 'missing'."""

import decimal
import numbers
import re
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.arrays import Floats, Values
from tailspec._base.errors import TailspecError, brief

R_INTEGER_NA = -(2**31)
MISSING_TEXT = frozenset(
    ["", ".", "..", "-", "--", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none"]
)
_CURRENCY = re.compile(r"\s*[$€£¥]\s*")
_SPACING = "' \u2019\u00a0\u202f"


def _pattern(decimal_mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping}{_SPACING}][0-9]{{3}})+"
    digits = rf"(?:{whole})(?:[{decimal_mark}][0-9]*)?|[{decimal_mark}][0-9]+"
    return re.compile(rf"[+-]?(?:(?:{digits})(?:e[+-]?[0-9]+)?|inf|infinity)")


_CONVENTIONS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _plain(text: str) -> str:
    """Without what spreadsheets add: currency signs, typographic and bracketed minus."""
    text = _CURRENCY.sub("", text.strip().lower()).replace("\u2212", "-")
    return "-" + text[1:-1] if text.startswith("(") and text.endswith(")") else text


def _marks(text: str) -> list[str]:
    """The decimal marks under which the text is a number."""
    digits = text.removesuffix("%").rstrip()
    return [mark for mark, pattern in _CONVENTIONS.items() if pattern.fullmatch(digits)]


def _is_number(item: Any) -> bool:
    return isinstance(item, numbers.Real | decimal.Decimal) and not isinstance(item, bool)


def is_missing(item: Any) -> bool:
    if isinstance(item, str):
        return item.strip().lower() in MISSING_TEXT
    return item.is_nan() if isinstance(item, decimal.Decimal) else pd.isna(item) is True


def first_present(column: Any, count: int = 20) -> list[Any]:
    """The first values that are there: enough to tell what kind of column this is."""
    present = (item for item in column if not is_missing(item))
    return [item for _, item in zip(range(count), present, strict=False)]


def holds_numbers(column: Any) -> bool:
    if column.dtype.kind not in "OUS":
        return column.dtype.kind in "iuf"
    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    items = first_present(column)
    hits = [_is_number(i) or (isinstance(i, str) and bool(_marks(_plain(i)))) for i in items]
    return 2 * sum(hits) > len(items)


def as_floats(column: Any, name: str, describe_row: Callable[[int], str]) -> Values:
    """Contiguous float64 and float32 come back uncopied."""
    kind = column.dtype.kind
    if kind in "OUS":
        return _from_objects(np.asarray(column, dtype=object), column, name, describe_row)
    if kind not in "iuf":
        raise TailspecError(
            f"Column {name!r} holds {column.dtype} values, but real numbers are needed. Choose "
            "another column, or convert this one."
        )
    if isinstance(column, np.ma.MaskedArray):
        values = np.ma.filled(column.astype(np.float64), np.nan)
    elif isinstance(column.dtype, np.dtype):
        values = np.asarray(column)
        kept = values.dtype if values.dtype in (np.float32, np.float64) else np.float64
        values = np.require(values, kept, ("C_CONTIGUOUS", "ALIGNED"))
    else:
        values = np.ascontiguousarray(column.to_numpy(dtype=np.float64, na_value=np.nan))
    return np.where(values == R_INTEGER_NA, np.nan, values) if kind == "i" else values


def with_quiet_nans(values: Values) -> Values:
    """R's NA is a signalling NaN, of which NumPy warns in every sum and cast."""
    try:
        with np.errstate(all="ignore", invalid="raise"):
            values.sum()
    except FloatingPointError:
        return np.where(np.isnan(values), np.nan, values)
    return values


def _from_objects(items: Any, column: Any, name: str, describe_row: Callable[[int], str]) -> Floats:
    def refusal(row: int, problem: str) -> TailspecError:
        return TailspecError(
            f"Column {name!r} has {brief(items[row])} at {describe_row(row)}, {problem}"
        )

    values = np.full(len(items), np.nan)
    masked = np.ma.getmaskarray(column) if np.ma.isMaskedArray(column) else None
    texts: dict[int, str] = {}
    for row, item in enumerate(items):
        if is_missing(item) or (masked is not None and masked[row]):
            continue
        if isinstance(item, str):
            texts[row] = _plain(item)
        elif not _is_number(item):
            raise refusal(row, "which is not a number. Correct it, or make it NaN.")
        elif isinstance(item, int) and abs(item) > sys.float_info.max:
            raise refusal(row, "which is too large. Correct it, or make it NaN.")
        elif not (isinstance(item, numbers.Integral) and item == R_INTEGER_NA):
            values[row] = float(item)
    mark = _decimal_mark(texts, refusal)
    unwanted = str.maketrans(
        {",": None, ".": None, "%": None, **dict.fromkeys(_SPACING), mark: "."}
    )
    for row, text in texts.items():
        values[row] = float(text.translate(unwanted)) / (100 if text.endswith("%") else 1)
    return values


def _decimal_mark(texts: dict[int, str], refusal: Callable[[int, str], TailspecError]) -> str:
    """The one convention under which the whole column can be read."""
    possible = list(_CONVENTIONS)
    for row, text in texts.items():
        marks = _marks(text)
        if not marks:
            raise refusal(
                row,
                "which is not a number. Correct it, or name it in pd.read_csv(na_values=...) if "
                "it means missing.",
            )
        possible = [mark for mark in possible if mark in marks]
        if not possible:
            raise refusal(
                row, "whose decimal mark differs from that of earlier values. Use one throughout."
            )
    if len(possible) == 2:
        for row, text in texts.items():
            if "," in text:
                raise refusal(
                    row,
                    "where the comma may mark decimals or thousands. Read the file with "
                    'decimal="," or thousands=",".',
                )
    return possible[0]
