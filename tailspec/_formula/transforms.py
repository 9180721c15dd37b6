"""Evaluates a response expression on the columns of one series, in time order."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._arrays import Ints, Values
from tailspec._errors import TailspecError, suggestion
from tailspec._formula.reading import constant
from tailspec._formula.syntax import FormulaFault, Node, bind, spell

_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_SIGNS = {"+": np.positive, "-": np.negative}
_ELEMENTWISE = {
    "I": np.positive,
    "abs": np.abs,
    "exp": np.exp,
    "log10": np.log10,
    "log1p": np.log1p,
    "log2": np.log2,
    "sqrt": np.sqrt,
}
_PARAMETERS = {
    **dict.fromkeys(_ELEMENTWISE, ("x",)),
    "log": ("x", "base"),
    "diff": ("x", "lag"),
    "logret": ("x", "lag"),
}


def _arguments(node: Node) -> dict[str, Node]:
    if node.word in ("lag", "cbind", ":"):
        raise FormulaFault.at(
            node,
            f"{node.word} cannot stand here. A formula reads like "
            '"ret ~ lag(1:5)" or "cbind(a, b) ~ lag(1:5)".',
        )
    if node.word not in _PARAMETERS:
        raise FormulaFault.at(
            node,
            f"Unknown function {node.word[:80]!r}.{suggestion(node.word, _PARAMETERS)} "
            f"The functions are {', '.join(sorted(_PARAMETERS, key=str.lower))}.",
        )
    return bind(node, _PARAMETERS[node.word], 1)


def column_nodes(node: Node) -> Iterator[Node]:
    """The column names in an expression, whose calls are checked on the way."""
    if node.kind == "name":
        yield node
    elif node.word in _OPERATORS:
        for operand in node.operands:
            yield from column_nodes(operand)
    elif node.kind == "call":
        yield from column_nodes(_arguments(node)["x"])


@dataclass(frozen=True)
class Evaluator:
    """Values are aligned at their ends: a difference is shorter at the start, as in R."""

    columns: Mapping[str, Values]
    breaks: Ints  # rows that follow a hole in time
    describe_row: Callable[[int], str]

    def __call__(self, node: Node) -> Any:
        if node.kind == "name":
            return self.columns[node.word]
        if node.kind == "number":
            return np.float64(constant(node))
        if node.word in _OPERATORS:
            table: Any = _OPERATORS if len(node.operands) == 2 else _SIGNS
            return self._apply(table[node.word], node, *map(self, node.operands))
        arguments = _arguments(node)
        values = self(arguments["x"])
        if node.word in _ELEMENTWISE:
            return self._apply(_ELEMENTWISE[node.word], node, values)
        if node.word != "diff":
            values = self._apply(np.log, node, values)
        if node.word != "log":
            return self._difference(values, arguments.get("lag"), node)
        if "base" not in arguments:
            return values
        base = constant(arguments["base"])
        if base <= 0 or base == 1:
            raise FormulaFault.at(arguments["base"], "A base must be positive, and not 1.")
        return values / np.log(base)

    @property
    def _n_rows(self) -> int:
        return len(next(iter(self.columns.values())))

    def _apply(self, function: Any, node: Node, *operands: Any) -> Any:
        length = min((len(o) for o in operands if np.ndim(o)), default=0)
        aligned = [o[len(o) - length :] if np.ndim(o) else o for o in operands]
        with np.errstate(all="ignore"):
            result = function(*aligned, dtype=np.float64)
        if np.isfinite(result).all():
            return result
        if np.ndim(result) == 0:
            raise FormulaFault.at(node, "This is not a finite number.")
        missing = np.zeros(length, bool)
        for operand in aligned:
            missing |= np.isnan(operand)
        faulty = ~np.isfinite(result) & ~missing
        if faulty.any():
            at = int(faulty.argmax())
            inputs = " and ".join(f"{o[at]:g}" for o in aligned if np.ndim(o))
            cure = "Logarithms need positive values: use diff() for a series that reaches 0, or c"
            raise TailspecError(
                f"{spell(node)} is not finite at {self.describe_row(self._n_rows - length + at)}, "
                f"where it is given {inputs}. {cure if function is np.log else 'C'}orrect the "
                "value, or make it NaN."
            )
        return result

    def _difference(self, values: Any, lag: Node | None, node: Node) -> Any:
        step = 1.0 if lag is None else constant(lag)
        if step < 1 or not step.is_integer():
            raise FormulaFault.at(lag or node, "The lag of a difference is a whole number from 1.")
        if np.ndim(values) == 0:
            raise FormulaFault.at(node, "A difference needs a column, not a number.")
        span = min(int(step), len(values))
        result = self._apply(np.subtract, node, values[span:], values[: len(values) - span])
        if len(self.breaks):
            rows = np.arange(self._n_rows - len(result), self._n_rows)
            stretch = np.searchsorted(self.breaks, rows, side="right")
            result[stretch != np.searchsorted(self.breaks, rows - span, side="right")] = np.nan
        return result
