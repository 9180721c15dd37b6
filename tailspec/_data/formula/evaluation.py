"""Evaluates an expression on many series at once, in pieces that stay in the processor's cache."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tailspec._base.arrays import NO_POSITIONS, Bools, Floats, Ints, Values, ranges
from tailspec._base.effort import Effort
from tailspec._base.errors import TailspecError
from tailspec._data.formula.reading import WINDOWED, constant
from tailspec._data.formula.syntax import FormulaFault, Node, names_in, spell
from tailspec._data.formula.transforms import (
    ELEMENTWISE,
    JOINS,
    OPERATORS,
    SIGNS,
    arguments_of,
    lookback,
    step_of,
    uses_season,
)
from tailspec._kernels import selection

_PIECE = 2**16  # values
_PIECES_PER_TASK = 16


@dataclass(frozen=True)
class Fault:
    """The first value of a stretch that is not finite: in a column, or as a call's result."""

    series: int
    slot: int
    node: Node
    inputs: tuple[float, ...]
    is_logarithm: bool = False


@dataclass(frozen=True)
class Evaluated:
    values: Values
    faults: list[Fault]
    ranges: dict[str, Floats]  # of each column, by [least or greatest, series, stretch]


def evaluate(
    node: Node, columns: Mapping[str, Values], bounds: Ints, breaks: Ints, effort: Effort
) -> "Evaluated":
    """Columns and result are [series, slot]. Each series has the stretches within `bounds`.

    No difference reaches over the start of a stretch or over a break; it is NaN there.
    """
    n_series, n_slots = next(iter(columns.values())).shape
    lost = min(lookback(node), n_slots)
    is_bare = node.kind == "name"
    result = columns[node.word] if is_bare else np.empty((n_series, n_slots))
    if not is_bare:
        result[:, :lost] = np.nan
    barriers = np.union1d(bounds[1:-1], breaks) if len(bounds) > 2 else breaks
    height, width = max(1, _PIECE // max(n_slots, 1)), max(_PIECE, 4 * lost)
    corners = [(s, i) for s in range(0, n_series, height) for i in range(lost, n_slots, width)]

    seen: list[tuple[str, slice, slice, Any]] = []

    def run(task: int) -> list[Fault]:
        faults: list[Fault] = []
        for series, slot in corners[task : task + _PIECES_PER_TASK]:
            rows, stop = slice(series, series + height), min(slot + width, n_slots)
            pieces = {name: column[rows, slot - lost : stop] for name, column in columns.items()}
            piece = _Piece(pieces, series, stop, bounds, barriers, faults)
            seen.extend((name, rows, *piece.look_over(name)) for name in columns)
            if not is_bare:
                piece(node, result[rows, slot:stop])
        return faults

    tasks = range(0, len(corners), _PIECES_PER_TASK)
    if min(effort.max_threads, len(tasks)) <= 1:
        faults = [fault for task in tasks for fault in run(task)]
    else:
        pool = ThreadPoolExecutor(effort.max_threads)
        try:
            faults = [fault for of_task in pool.map(run, tasks) for fault in of_task]
        finally:
            pool.shutdown(cancel_futures=True)
    spans = {name: np.full((2, n_series, len(bounds) - 1), np.nan) for name in columns}
    for name, rows, stretches, ends in seen:
        for extreme, span, end in zip((np.fmin, np.fmax), spans[name], ends, strict=True):
            extreme(span[rows, stretches], end, out=span[rows, stretches])
    return Evaluated(result, faults, spans)


def at_values(node: Node, values: Mapping[str, Floats], argument: str) -> Floats:
    """A term at values that the user gave for its columns."""
    try:
        is_plain = names_in(node) <= set(values) and not lookback(node) and not uses_season(node)
        if is_plain:
            columns = {name: np.array(values[name], np.float64, ndmin=2) for name in names_in(node)}
            bounds = np.array([0, next(iter(columns.values())).size])
            result = evaluate(node, columns, bounds, NO_POSITIONS, Effort()).values[0]
    except FormulaFault as fault:
        raise TailspecError(str(fault)) from None
    if not is_plain or not np.isfinite(result).all():
        raise TailspecError(
            f"{spell(node)} cannot be worked out from these values. Give its own in {argument}, "
            f"under the name {spell(node)!r}."
        )
    return result


@dataclass(frozen=True)
class _Piece:
    """Values are aligned at their ends, the slot `stop`: a difference is shorter, as in R."""

    columns: dict[str, Values]
    first_series: int
    stop: int
    bounds: Ints
    barriers: Ints
    faults: list[Fault] = field(default_factory=list)

    def look_over(self, name: str) -> tuple[slice, Floats]:
        """The stretches in this piece, and a column's least and greatest value in each."""
        column = self.columns[name]
        start = self.stop - column.shape[1]
        first, stop = self.bounds.searchsorted([start + 1, self.stop]) - [1, 0]
        cuts = np.minimum(np.maximum(self.bounds[first : stop + 1], start), self.stop) - start
        ends = selection.value_ranges(column, cuts)
        if ends[0].min() == -np.inf or ends[1].max() == np.inf:
            self._record(np.isinf(column), Node("name", name), [column])
        return slice(first, stop), ends

    def __call__(self, node: Node, out: Any = None) -> Any:
        if node.kind == "name":
            return self.columns[node.word]
        if node.kind == "number":
            return np.float64(constant(node))
        if node.word in OPERATORS:
            table: Any = OPERATORS if len(node.operands) == 2 else SIGNS
            return self._apply(table[node.word], node, list(map(self, node.operands)), out)
        arguments = arguments_of(node)
        values = self(arguments["x"])
        if node.word in ELEMENTWISE:
            return self._apply(ELEMENTWISE[node.word], node, [values], out)
        if node.word == "log":
            return self._logarithm(values, arguments.get("base"), node, out)
        if np.ndim(values) == 0:
            raise FormulaFault.at(node, f"{node.word}() needs a column, not a number.")
        if node.word in WINDOWED:
            return self._window(values, node, out)
        if node.word == "logret":
            values = self._apply(np.log, node, [values])
        step = step_of(node)
        result = self._apply(np.subtract, node, [values[:, step:], values[:, :-step]], out)
        return self._blanked(result, step)

    def _logarithm(self, values: Any, base: Node | None, node: Node, out: Any) -> Any:
        result = self._apply(np.log, node, [values], out)
        if base is None:
            return result
        if constant(base) <= 0 or constant(base) == 1:
            raise FormulaFault.at(base, "A base must be positive, and not 1.")
        return np.divide(result, np.log(constant(base)), out=out)

    def _window(self, values: Values, node: Node, out: Any) -> Floats:
        """By doubling: in a running total, one huge value would spoil all later sums."""
        join, empty = JOINS[node.word]
        total: Any = np.float64(empty)
        size, taken, width = step_of(node) + 1, 0, 1
        while width <= size:
            if size & width:
                total = self._apply(join, node, [total, values[:, : values.shape[1] - taken]])
                taken += width
            if 2 * width <= size:
                values = self._apply(join, node, [values[:, width:], values[:, :-width]])
            width *= 2
        divisor = size if node.word == "rollmean" else 1
        return self._blanked(np.divide(total, divisor, out=out), size - 1)

    def _blanked(self, result: Floats, span: int) -> Floats:
        """NaN where a value draws on one from before a barrier."""
        if len(self.barriers):
            start = self.stop - result.shape[1]
            near = self.barriers[slice(*self.barriers.searchsorted([start - span + 1, self.stop]))]
            firsts = np.maximum(near, start)
            stops = np.minimum(near + span, np.append(firsts[1:], self.stop)[: len(near)])
            result[:, ranges(firsts, stops - firsts) - start] = np.nan
        return result

    def _apply(
        self, function: Callable[..., Any], node: Node, operands: list[Any], out: Any = None
    ) -> Any:
        length = min((o.shape[1] for o in operands if o.ndim), default=0)
        aligned = [o[:, o.shape[1] - length :] if o.ndim else o for o in operands]
        try:  # the processor's own flags cost nothing to check
            with np.errstate(all="raise", under="ignore"):
                return function(*aligned, out=out, dtype=np.float64)
        except FloatingPointError:
            with np.errstate(all="ignore"):
                result = function(*aligned, out=out, dtype=np.float64)
        if np.ndim(result) == 0:
            raise FormulaFault.at(node, "This is not a finite number.")
        inputs = [operand for operand in aligned if operand.ndim]
        faulty = ~np.isfinite(result) & np.isfinite(inputs).all(axis=0)
        self._record(faulty, node, inputs, function is np.log)
        result[faulty] = np.nan
        return result

    def _record(self, faulty: Bools, node: Node, inputs: list[Any], is_log: bool = False) -> None:
        series, places = np.nonzero(faulty)
        slots = places + self.stop - faulty.shape[1]
        stretches = series * len(self.bounds) + self.bounds.searchsorted(slots, "right")
        for i in np.unique(stretches, return_index=True)[1]:
            values = tuple(float(each[series[i], places[i]]) for each in inputs)
            where = self.first_series + int(series[i]), int(slots[i])
            self.faults.append(Fault(*where, node, values, is_log))
