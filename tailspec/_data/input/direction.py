"""Signs that rows without a readable time are newest first."""

import numpy as np
import pandas as pd

from tailspec._base.arrays import Ints
from tailspec._base.messages import warning
from tailspec._data.input.layout import Layout
from tailspec._data.input.tables import Table

_FEWEST_FALLING = 10  # rows; so many fall by chance once in 3.6 million times
_FEWEST_DISTINCT = 5  # fewer are a label, such as before and after


def with_direction(layout: Layout, table: Table, free: list[int]) -> Layout:
    name = _falling(table, layout.timeline.rows, int(layout.bounds[1]), free)
    if name is None:
        return layout
    message = (
        f"{name} falls from the first row to the last, so the rows may be newest first; they were "
        "taken as oldest first. Reverse them, or name the time with time=. If the order is right, "
        "pass time=False."
    )
    return layout.with_messages(warning("falling", np.arange(len(layout.bounds) - 1), message))


def _never_rises(labels: pd.Index) -> bool:
    try:
        return bool(labels.is_monotonic_decreasing)
    except (ArithmeticError, ValueError):  # objects that refuse a comparison, such as Decimal's NaN
        return False


def _falling(table: Table, rows: Ints | None, n_rows: int, free: list[int]) -> str | None:
    """An index level or a column that falls all through the first group's rows."""
    is_plain = isinstance(table.index, pd.RangeIndex) and table.index.step > 0
    if n_rows < _FEWEST_FALLING or (is_plain and not free):
        return None
    some = np.linspace(0, n_rows - 1, _FEWEST_FALLING).astype(np.int64)
    numbers = np.array(free, np.int64)
    some = some if rows is None else rows[some]
    is_number = table.is_of_kind("Ffiu")[numbers]
    worth = ~is_number
    if is_number.any():
        sample = table.rows(some, numbers[is_number])
        worth[is_number] = (sample[1:] <= sample[:-1]).all(axis=0) & (sample[0] > sample[-1])
    levels = [table.index.get_level_values(level) for level in range(table.index.nlevels)]
    sources = [("The index", level) for level in levels]
    sources += [(f"Column {table.keys[j]!r}", table.column(j)) for j in numbers[worth].tolist()]
    for name, column in sources:
        labels = pd.Index([] if column.dtype == np.float16 else column, tupleize_cols=False)
        if len(labels) and _never_rises(labels.take(some)):
            labels = labels[:n_rows] if rows is None else labels.take(rows[:n_rows])
            if _never_rises(labels) and labels.nunique() >= _FEWEST_DISTINCT:
                return name
    return None
