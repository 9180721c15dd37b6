"""The tidy tables of a call's fits. Columns are stacked whole, never member by member."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.arrays import Coded, Columns, Ints, bounds_of
from tailspec._data.batch.naming import Dimension
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits

_TEXT = pd.Index([""]).dtype  # str from pandas 3 on, and object before
_FEW_LABELS = 1000
# How the columns start that must follow all those that were released before them.
_NEWER = ("aic", "location_se", "scale_se", "annual_location_se", "annual_scale_se", "weight")

try:  # from pandas 3 on; it spares the checks of each column
    from pandas.api.internals import create_dataframe_from_blocks as _from_blocks
except ImportError:
    _from_blocks = None

Rows = tuple[Ints, dict[str, Any]]  # how many each member has; arrays, Coded or pandas Indexes


def _joined(pieces: Sequence[Any], order: Ints | None) -> Any:
    first = pieces[0]
    if len(pieces) == 1:
        joined = first
    elif isinstance(first, Coded):
        shifts = bounds_of(np.array([len(piece.labels) for piece in pieces]))
        codes = [piece.codes + shift for piece, shift in zip(pieces, shifts, strict=False)]
        joined = Coded(np.concatenate(codes), [label for piece in pieces for label in piece.labels])
    elif isinstance(first, pd.Index):
        joined = first.append(list(pieces[1:]))
    else:
        joined = np.concatenate(pieces)
    if order is not None:
        return joined[order] if isinstance(joined, np.ndarray) else joined.take(order)
    return joined.copy() if joined is first and isinstance(first, np.ndarray) else joined


def concatenated(tables: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def frame(columns: dict[Any, Any]) -> pd.DataFrame:
    texts = {
        name: column
        for name, column in columns.items()
        if isinstance(column, Coded)
        and not isinstance(column.labels, pd.Index)
        and set(map(type, column.labels)) == {str}
    }
    if texts:  # one conversion for all the text: pandas' own outweigh a small fit
        merged = _joined(list(texts.values()), None)
        convert = _kept_text if len(merged.labels) <= _FEW_LABELS else _kept_text.__wrapped__
        joined = convert(tuple(merged.labels)).take(merged.codes)
        n = len(merged.codes) // len(texts)
        columns = columns | {name: joined[i * n : (i + 1) * n] for i, name in enumerate(texts)}
    plain = {
        column_name(name, columns): pd.Index(column.labels).take(column.codes)
        if isinstance(column, Coded)
        else column
        for name, column in columns.items()
    }
    are_ready = all(name in texts or _is_numeric(column) for name, column in plain.items())
    has_plain_names = _TEXT.name == "str" and all(type(name) is str for name in plain)
    if not (are_ready and _from_blocks and has_plain_names):
        return pd.DataFrame(plain, copy=False)
    blocks = [
        (c if name in texts else c[None], np.array([i]))
        for i, (name, c) in enumerate(plain.items())
    ]
    names = pd.Index(_kept_text(tuple(plain)).copy(), copy=False)
    return _from_blocks(blocks, pd.RangeIndex(blocks[0][0].size), names)


@functools.lru_cache(maxsize=32)
def _kept_text(labels: tuple[str, ...]) -> Any:
    return pd.array(list(labels), dtype=_TEXT)


def _is_numeric(column: Any) -> bool:
    return type(column) is np.ndarray and column.dtype.kind in "if"


def column_name(key: Any, taken: Any) -> Any:
    """A grid's dimension gives way to a column of ours, such as x."""
    if not isinstance(key, Dimension):
        return key
    return f"{key.name}_dim" if key.name in taken else key.name


def key_columns(fits: Fits, owners: Ints | None = None, with_ends: bool = True) -> dict[Any, Any]:
    columns = dict(fits.keys)
    if fits.naming.max_windows:
        names = ("start", "end") if with_ends else ("window_start", "window_end")
        columns |= zip(names, fits.window_ends(), strict=True)
    return columns if owners is None else {n: column.take(owners) for n, column in columns.items()}


def stacked(fits: Fits, rows_of: Callable[[Fit], Rows]) -> pd.DataFrame:
    """Each member's rows, one below the other, beside its keys. What a part lacks is NaN."""
    sizes, parts = zip(*map(rows_of, fits.parts), strict=True)
    order, owners = fits.row_order(np.concatenate(sizes))
    names = dict.fromkeys(itertools.chain(*sorted(parts, key=len, reverse=True)))
    columns = {}
    for name in names:
        pairs = zip(parts, sizes, strict=True)
        pieces = [part[name] if name in part else np.full(n.sum(), np.nan) for part, n in pairs]
        columns[name] = _joined(pieces, order)
    return frame(key_columns(fits, owners, "start" not in columns) | columns)


def of_members(fits: Fits, tables: Sequence[Columns]) -> pd.DataFrame:
    """From a table for each member, in their order."""
    owners = np.arange(len(tables)).repeat([len(next(iter(table.values()))) for table in tables])
    return frame(key_columns(fits, owners) | repeated(concatenated(tables), 1))


def repeated(labels: Columns, n_members: int) -> dict[str, Any]:
    n_rows = len(next(iter(labels.values())))
    places = np.arange(n_members * n_rows) % n_rows
    return {
        name: Coded(places, column.tolist()) if column.dtype.kind == "U" else column[places]
        for name, column in labels.items()
    }


def estimate_rows(fit: Fit) -> Rows:
    return np.full(len(fit), fit.n_rows), repeated(fit.labels, len(fit)) | fit.numbers()


def glance(fits: Fits, later_problems: dict[int, str] | None = None) -> pd.DataFrame:
    options = fits.options
    has_problems = options.execution.skips_failures or len(fits.fitted) < len(fits.parts)

    def rows(fit: Fit) -> Rows:
        tails, origin, ones = fit.tails, fit.origin, np.ones(len(fit), np.int64)
        return ones, {
            "nobs": tails.nobs,
            "n_missing": n_missing(fit) + origin.n_dropped,
            "threshold": tails.thresholds_in_data,
            "threshold_kind": Coded(0 * ones, [options.threshold.kind]),
            "n_exceed": tails.counts,
            "block_length": fit.blocks.lengths if fit.blocks else np.nan * ones,
            "n_boot": options.bootstrap.n_boot * ones,
            "seed": np.full(len(fit), options.bootstrap.seed),
            **fit.estimates.facts,
        }

    table = stacked(fits, rows)
    if has_problems:
        table["problem"] = fits.gathered(
            lambda fit: np.array(
                [None] * len(fit) if fit.errors is None else [e.text for e in fit.errors], object
            )
        )
    if later_problems:
        table["problem"] = table["problem"].fillna(pd.Series(later_problems))
    for name in [name for start in _NEWER for name in table if str(name).startswith(start)]:
        table[name] = table.pop(name)
    return table


def n_missing(fit: Fit) -> Ints:
    """Those that keep their place; values of other calendar groups are not missing."""
    return fit.tails.n_missing - fit.origin.n_blanked


def exceedance_rows(fit: Fit) -> Rows:
    extremes, origin = fit.exceedances.without_lagged_values().own_tail(), fit.origin
    return extremes.counts, {
        "time": pd.Index(origin.timeline.stamps_at(extremes.slots(origin))),
        "position": extremes.positions + extremes.each(origin.first_positions),
        "value": extremes.raw_values(),
    }


def by_row(fits: Fits, of_part: Callable[[Fit], Any]) -> Any:
    """From each part's [member, row, ...] to an entry for each row of tidy()."""
    arrays = [np.reshape(a, (-1, *np.shape(a)[2:])) for a in map(of_part, fits.parts)]
    return _joined(arrays, fits.row_order(row_counts(fits, in_order=False))[0])


def row_counts(fits: Fits, in_order: bool = True) -> Ints:
    sizes = np.concatenate([np.full(len(fit), fit.n_rows) for fit in fits.parts])
    return sizes[fits.order] if in_order and fits.order is not None else sizes
