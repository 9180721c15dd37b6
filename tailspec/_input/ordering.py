"""Splits rows into groups, puts each in time order, and finds the holes in time."""

import datetime
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailspec import _checks as checks
from tailspec._arrays import NO_POSITIONS, Ints
from tailspec._errors import TailspecError, brief
from tailspec._input.numbers import R_INTEGER_NA, is_missing
from tailspec._input.tables import Table
from tailspec._input.times import ROW_ORDER, Times
from tailspec._series import stamp_text

HOLE_FACTOR = 10
_CHUNK = 2**20  # steps in time are looked at in pieces, to keep memory flat

Rows = Ints | None  # None: all rows, as they stand


@dataclass(frozen=True)
class Group:
    label: Any  # None without groups
    rows: Rows
    was_sorted: bool = False


def rows_in_use(table: Table, times: Times | None) -> Rows:
    """Leaves out wholly blank rows, as spreadsheets write them. Others need their time."""
    if times is None or not times.stamps.hasnans:
        return None
    undated = np.flatnonzero(times.stamps.isna())
    cells = [np.asarray(column, dtype=object)[undated] for column in table.columns.values()]
    for row, *values in zip(undated, *cells, strict=True):
        if not all(map(is_missing, values)):
            raise TailspecError(
                f"The time, {times.source}, is missing in row {row}. Fill it in, or drop the row. "
                "If the rows are several series, name their column: `... | group`. " + ROW_ORDER
            )
    return np.flatnonzero(times.stamps.notna())


def split(columns: dict[Any, Any], rows: Rows) -> list[Group]:
    """Groups in the order of their labels; several columns give labels like 'a, b'."""
    if not columns:
        return [Group(None, rows)]
    kept = np.arange(len(next(iter(columns.values())))) if rows is None else rows
    if not len(kept):
        return [Group(None, rows)]
    keys = [_group_codes(name, column, kept) for name, column in columns.items()]
    order = np.lexsort([codes for codes, _ in reversed(keys)])
    changes = np.any([np.diff(codes[order]) != 0 for codes, _ in keys], axis=0)
    groups = []
    for members in np.split(order, np.flatnonzero(changes) + 1):
        parts = [labels[codes[members[0]]] for codes, labels in keys]
        label = parts[0] if len(parts) == 1 else ", ".join(map(str, parts))
        groups.append(Group(label, kept[members]))
    return groups


def _group_codes(name: Any, column: Any, rows: Ints) -> tuple[Ints, list[Any]]:
    labels = pd.Series(column).iloc[rows]
    if labels.dtype.kind == "i":
        labels = labels.mask(labels == R_INTEGER_NA)
    try:
        codes, uniques = pd.factorize(labels, sort=True)
    except TypeError:
        codes, uniques = pd.factorize(labels.astype(str), sort=True)
    if (codes < 0).any():
        raise TailspecError(
            f"The group, column {name!r}, is missing in row {rows[(codes < 0).argmax()]}. Fill it "
            "in, or drop the row."
        )
    return codes, uniques.tolist()


def in_time_order(group: Group, times: Times | None) -> Group:
    if times is None:
        return group
    ticks = times.ticks if group.rows is None else times.ticks[group.rows]
    pieces = (ticks[start : start + _CHUNK + 1] for start in range(0, len(ticks), _CHUNK))
    if all((piece[1:] > piece[:-1]).all() for piece in pieces):
        return group
    order = np.argsort(ticks, kind="stable")
    rows = order if group.rows is None else group.rows[order]
    repeats = np.flatnonzero(np.diff(ticks[order]) == 0)
    if len(repeats):
        first, second = rows[repeats[0] : repeats[0] + 2]
        place = "" if group.label is None else f" in group {group.label!r}"
        raise TailspecError(
            f"The time, {times.source}, has the duplicate {stamp_text(times.stamps[first])}{place} "
            f"(rows {first} and {second}). If the rows are several series, name their column: "
            "`... | group`. Otherwise drop or combine the duplicates. " + ROW_ORDER
        )
    return Group(group.label, rows, was_sorted=True)


def find_holes(times: Times | None, rows: Rows, max_gap: Any) -> tuple[Ints, str | None]:
    """The positions that follow a step over `max_gap`; without it, a warning of long steps."""
    if max_gap is not None and (times is None or not times.measurable):
        raise TailspecError(
            "max_gap needs the time of each row. Give the data a DatetimeIndex, or pass time=."
        )
    if times is None or not times.measurable:
        return NO_POSITIONS, None
    stamps = times.stamps if rows is None else times.stamps[rows]
    if isinstance(stamps, pd.PeriodIndex) and not isinstance(max_gap, numbers.Real):
        stamps = stamps.to_timestamp()
    ticks = Times(stamps, times.source).ticks
    if max_gap is not None:
        breaks = _steps_over(ticks, _gap_in_ticks(max_gap, stamps))
        if len(breaks) == len(ticks) - 1 > 0:
            raise TailspecError(f"Every step in time is over max_gap={brief(max_gap)}; raise it.")
        return breaks, None
    if len(ticks) < 3:
        return NO_POSITIONS, None
    stride = len(ticks) // 4096 | 1
    median = np.median(ticks[1::stride] - ticks[:-1:stride])
    holes = _steps_over(ticks, HOLE_FACTOR * median)
    if not len(holes):
        return NO_POSITIONS, None
    before, after = (stamp_text(stamps[holes[0] + step]) for step in (-1, 0))
    return NO_POSITIONS, (
        f"The time has {len(holes)} step(s) over {HOLE_FACTOR} times the usual one, the first from "
        f"{before} to {after}. Lags count rows, so pairs span these holes; pass max_gap (such as "
        f"max_gap={_example_gap(HOLE_FACTOR * median, stamps)}) to prevent that."
    )


def _steps_over(ticks: Any, limit: float) -> Ints:
    found = [
        np.flatnonzero(np.diff(ticks[start : start + _CHUNK + 1]) > limit) + start + 1
        for start in range(0, len(ticks), _CHUNK)
    ]
    return np.concatenate([NO_POSITIONS, *found])


def _example_gap(ticks: float, stamps: Any) -> str:
    if stamps.dtype.kind not in "mM":
        return f"{ticks:g}"
    span = pd.Timedelta(int(ticks), unit=stamps.unit)
    return f'"{span.days}D"' if span.days else f'"{span.total_seconds():g}s"'


def _gap_in_ticks(max_gap: Any, stamps: Any) -> float:
    if stamps.dtype.kind not in "mM":
        gap = checks.number("max_gap, for a time in plain numbers,", max_gap)
    else:
        is_text = isinstance(max_gap, str) and any(map(str.isalpha, max_gap))
        try:
            if not (is_text or isinstance(max_gap, datetime.timedelta | np.timedelta64)):
                raise ValueError
            gap = pd.Timedelta(max_gap) / pd.Timedelta(1, unit=stamps.unit)
        except ValueError:
            raise TailspecError(
                f'max_gap must be a duration with its unit, such as "10D" or "6h"; got '
                f"{brief(max_gap)}."
            ) from None
    if not gap > 0:
        raise TailspecError(f"max_gap must be positive; got {brief(max_gap)}.")
    return gap
