"""Assembles the clean series that a call asks for."""

import functools
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailspec import _checks as checks
from tailspec._arrays import Ints, Values
from tailspec._errors import TailspecError, listing
from tailspec._formula.reading import Formula, Term, read
from tailspec._formula.syntax import FormulaFault, Node, spell
from tailspec._formula.transforms import Evaluator, column_nodes
from tailspec._input import ordering
from tailspec._input.numbers import as_floats, holds_numbers
from tailspec._input.tables import Table, as_table
from tailspec._input.times import Times, find_times
from tailspec._series import Identity, Series, describe_row, refuse_infinite

DEFAULT_LAGS = 5


def load(given: dict[str, Any]) -> list[Series]:
    """From a verb's arguments, by name. A verb without a `lags` argument has no lags."""
    formula, data = given["formula"], given["data"]
    if isinstance(formula, str):
        if data is None:
            raise TailspecError("A formula needs data=, the DataFrame that holds its columns.")
        try:
            return _load(read(formula), as_table(data), given)
        except FormulaFault as fault:
            raise fault.shown_in(formula) from None
    if (formula is None) == (data is None):
        raise TailspecError(
            'Pass a formula with its data, as in ("ret ~ lag(1:5)", data=frame), or the data alone.'
        )
    return _load(None, as_table(data if formula is None else formula), given)


def _load(formula: Formula | None, table: Table, given: dict[str, Any]) -> list[Series]:
    missing = checks.choice("missing", given["missing"], ("gap", "drop", "raise"))
    named = table.with_index_columns() if formula else table
    keys = _formula_keys(formula, named) if formula else {}
    times, time_keys = find_times(table, given["time"], keys.values())
    notes: list[str] = []
    if formula is None:
        keys = _series_keys(table, time_keys, notes)
        formula = Formula(tuple(Term(name, Node("name", name)) for name in keys))
    terms = _with_lags(formula.terms, given)

    rows = ordering.rows_in_use(table, times)
    if rows is not None:
        notes.append(f"{len(table.index) - len(rows)} blank row(s) were left out.")
    stamps = times.stamps if times else table.index
    used = dict.fromkeys(name for term in terms for name in _column_names(term))
    describe = functools.partial(describe_row, stamps)
    columns = {name: as_floats(named.columns[keys[name]], name, describe) for name in used}
    group_columns = {node.word: named.columns[keys[node.word]] for node in formula.groups}
    groups = [ordering.in_time_order(g, times) for g in ordering.split(group_columns, rows)]
    was_sorted = any(group.was_sorted for group in groups)
    if times and was_sorted:
        notes.append(f"The rows were not in time order, and were sorted by {times.source}.")
    elif not times and given["time"] is None and _may_hide_time(table, keys):
        notes.append("No time was found, so the rows are taken as oldest first; see time=.")
    # Rows that are in time order are their own clock.
    clock = (
        pd.factorize(times.ticks, sort=True)[0] if times and (was_sorted or group_columns) else None
    )
    source = _Source(columns, times, stamps, clock, missing, given["max_gap"])
    holes = [ordering.find_holes(times, group.rows, source.max_gap) for group in groups]
    return [
        source.series(term, group, group_holes, tuple(notes))
        for term in terms
        for group, group_holes in zip(groups, holes, strict=True)
    ]


def _may_hide_time(table: Table, keys: dict[str, Hashable]) -> bool:
    return len(table.columns) > len(keys) or not isinstance(table.index, pd.RangeIndex)


def _expressions(term: Term) -> list[Node]:
    return [term.response] if term.given is None else [term.given, term.response]


def _column_names(term: Term) -> list[str]:
    return list(dict.fromkeys(n.word for e in _expressions(term) for n in column_nodes(e)))


def _formula_keys(formula: Formula, table: Table) -> dict[str, Hashable]:
    nodes = list(formula.groups)
    for expression in dict.fromkeys(e for term in formula.terms for e in _expressions(term)):
        found = list(column_nodes(expression))
        if not found:
            raise FormulaFault.at(expression, "This names no column of the data.")
        nodes += found
    keys = {}
    for node in nodes:
        try:
            keys[node.word] = table.find(node.word)
        except TailspecError as error:
            raise FormulaFault.at(node, str(error)) from None
    return keys


def _series_keys(table: Table, time_keys: list[Hashable], notes: list[str]) -> dict[str, Hashable]:
    """Without a formula, each numeric column is a series."""
    keys = [key for key in table.columns if key not in time_keys]
    # A file with semicolons and decimal commas, split at the commas, looks like one of numbers.
    if len(table.columns) == 1 and ";" in str(next(iter(table.columns))) and not table.is_single:
        raise TailspecError(
            f"The only column is {listing(list(table.columns))}." + table.misread_hint()
        )
    numeric = keys if table.is_single else [k for k in keys if holds_numbers(table.columns[k])]
    if not numeric:
        raise TailspecError(
            f"The data has no numeric column; its columns are {listing(list(table.columns))}."
            + table.misread_hint()
        )
    if len(numeric) < len(keys):
        others = [key for key in keys if key not in set(numeric)]
        notes.append(f"Columns without numbers were not fitted: {listing(others)}.")
    return {str(key): table.find(key) for key in numeric}


def _with_lags(terms: tuple[Term, ...], given: dict[str, Any]) -> list[Term]:
    if "lags" not in given:
        for term in terms:
            if term.lags:
                raise TailspecError(f'This estimator has no lags; write "{term.name}" alone.')
        return list(terms)
    if terms[0].lags and given["lags"] is not None:
        raise TailspecError("The formula has its lags already; leave lags= out.")
    lags = checks.lag_list(DEFAULT_LAGS if given["lags"] is None else given["lags"])
    if any(term.given is None and 0 in (term.lags or lags) for term in terms):
        raise TailspecError(
            "Lag 0 of a series on itself is the extreme value itself; leave it out. It has a "
            "meaning between two series, as in y ~ lag(x, 0:3)."
        )
    return [Term(term.name, term.response, term.given, term.lags or lags) for term in terms]


@dataclass(frozen=True)
class _Source:
    """The converted columns, from which each term and group takes its rows."""

    columns: dict[str, Values]
    times: Times | None
    stamps: Any
    clock: Ints | None
    missing: str
    max_gap: Any

    def series(
        self,
        term: Term,
        group: ordering.Group,
        holes: tuple[Ints, str | None],
        notes: tuple[str, ...],
    ) -> Series:
        rows, (breaks, warning) = group.rows, holes
        columns = {name: self.columns[name] for name in _column_names(term)}
        if rows is not None:
            columns = {name: column[rows] for name, column in columns.items()}
        n_rows = n_given = len(next(iter(columns.values())))
        if self.missing != "gap" and len(kept := self._complete(columns, rows)) < n_rows:
            columns = {name: column[kept] for name, column in columns.items()}
            rows, n_rows = kept if rows is None else rows[kept], len(kept)
            breaks, warning = ordering.find_holes(self.times, rows, self.max_gap)

        def describe(position: int) -> str:
            return describe_row(self.stamps, position if rows is None else int(rows[position]))

        expressions = _expressions(term)
        # A bare column is checked by the pass that finds its extremes.
        if expressions[0].kind != "name" or term.given is not None:
            for name, column in columns.items():
                refuse_infinite(column, name, describe)
        arrays = list(map(Evaluator(columns, breaks, describe), expressions))
        length = min(map(len, arrays))
        skipped = n_rows - length
        arrays = [array[len(array) - length :] for array in arrays]
        return Series(
            arrays[0],
            Identity(term.name, spell(term.given) if term.given else None, group.label),
            response=arrays[1] if term.given else None,
            lags=term.lags or (),
            breaks=breaks[breaks > skipped] - skipped,
            rows=skipped if rows is None else rows[skipped:],
            stamps=self.stamps,
            clock=self.clock,
            n_dropped=n_given - n_rows,
            notes=notes,
            warnings=(warning,) if warning else (),
        )

    def _complete(self, columns: dict[str, Values], rows: ordering.Rows) -> Ints:
        absent = {name: np.isnan(column) for name, column in columns.items()}
        for name, mask in absent.items():
            if self.missing == "raise" and mask.any():
                row = int(mask.argmax() if rows is None else rows[mask.argmax()])
                raise TailspecError(
                    f"Column {name!r} has {mask.sum()} missing value(s), the first at "
                    f'{describe_row(self.stamps, row)}. Use missing="gap" to skip their pairs, or '
                    'missing="drop" to close the gaps.'
                )
        return np.flatnonzero(~np.any(list(absent.values()), axis=0))
