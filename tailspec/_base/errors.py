"""The package's error and warning, and helpers that word them."""

import contextvars
import difflib
import sys
import warnings
from collections.abc import Iterable, Sequence
from types import FrameType


class TailspecError(ValueError):
    """The data, formula or arguments cannot be used; the message says why and what to do.

    Examples
    --------
    >>> try:
    ...     ts.hill([1.0, 2.0, 3.0], quantile=95)
    ... except ts.TailspecError as error:
    ...     print(error)
    quantile must lie strictly between 0 and 1, such as 0.95; got 95.
    """

    __module__ = "tailspec"


class TailspecWarning(UserWarning):
    """A result was computed, but there is reason to distrust it.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", ts.TailspecWarning)
    ...     ts.hill([1.0, 9.0, 2.0, 4.0], k=2, n_boot=0).nobs
    4
    """

    __module__ = "tailspec"


FIRST_ROW = contextvars.ContextVar("the number of the first row in messages", default=0)


def row_number(row: int) -> int:
    return int(row) + FIRST_ROW.get()


def row_text(row: int) -> str:
    return f"row {row_number(row)}"


def warn(message: str) -> None:
    """Warns at the user's own line, however deep the call."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "tailspec":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TailspecWarning, stacklevel=level)


def brief(value: object) -> str:
    """A repr that fits in a message."""
    text = repr(value.item() if getattr(value, "ndim", None) == 0 else value)  # type: ignore[attr-defined]
    return text if len(text) <= 80 else text[:77] + "..."


def listing(values: Sequence[object], most: int = 8, total: int | None = None) -> str:
    """`total` says how many there are, if `values` has only the first."""
    shown, more = ", ".join(brief(value) for value in values[:most]), (total or len(values)) - most
    return shown + (f" and {more:,} more" if more > 0 else "")


def joined(words: list[str]) -> str:
    return ", ".join(words[:-1]) + (" and " if len(words) > 1 else "") + "".join(words[-1:])


def suggestion(word: object, choices: Iterable[object]) -> str:
    """' Did you mean ...?' for the nearest choice, or nothing."""
    folded = {str(choice).casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word)[:200].casefold(), folded, n=1)
    return f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
