"""The functions that a formula may call, and what each needs of the values before it."""

from collections.abc import Iterator

import numpy as np

from tailspec._base.errors import suggestion
from tailspec._data.formula.reading import WINDOWED, constant, summands
from tailspec._data.formula.syntax import FormulaFault, Node, bind

OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
SIGNS = {"+": np.positive, "-": np.negative}
ELEMENTWISE = {
    "I": np.positive,
    "abs": np.abs,
    "exp": np.exp,
    "log10": np.log10,
    "log1p": np.log1p,
    "log2": np.log2,
    "sqrt": np.sqrt,
}
# How a window joins two of its parts, and what it is without any.
JOINS = {
    "rollsum": (np.add, 0.0),
    "rollmean": (np.add, 0.0),
    "rollmin": (np.minimum, np.inf),
    "rollmax": (np.maximum, -np.inf),
}
SEASONAL = ("deseason", "anomaly")
REMOVABLE = ("season", "weekday", "hour")
_PARAMETERS = {
    **dict.fromkeys(ELEMENTWISE, ("x",)),
    "log": ("x", "base"),
    "diff": ("x", "lag"),
    "logret": ("x", "lag"),
    **dict.fromkeys(WINDOWED, ("x", "n")),
    **dict.fromkeys(SEASONAL, ("x", "by")),
}


def arguments_of(node: Node) -> dict[str, Node]:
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
    return bind(node, _PARAMETERS[node.word], 2 if node.word in WINDOWED else 1)


def column_nodes(node: Node) -> Iterator[Node]:
    """The column names in an expression, whose calls are checked on the way."""
    if node.kind == "name":
        yield node
    elif node.word in OPERATORS:
        for operand in node.operands:
            yield from column_nodes(operand)
    elif node.kind == "call":
        yield from column_nodes(arguments_of(node)["x"])


def outside_windows(node: Node) -> Iterator[Node]:
    """The column names that stand in no window of a fixed time."""
    if node.kind == "name":
        yield node
    elif node.kind == "call" and not node.is_timed:
        for operand in node.operands if node.word in OPERATORS else [arguments_of(node)["x"]]:
            yield from outside_windows(operand)


def step_of(node: Node) -> int:
    """How many earlier values a difference or a window reaches back."""
    is_window, arguments = node.word in WINDOWED, arguments_of(node)
    given = arguments.get("n" if is_window else "lag")
    step = 1.0 if given is None else constant(given)
    if step < 1 or not step.is_integer():
        what = "The length of a window" if is_window else "The lag of a difference"
        raise FormulaFault.at(given or node, f"{what} is a whole number from 1.")
    return int(step) - is_window


def cycles_of(node: Node) -> list[str]:
    """Those that anomaly() or deseason() removes: the season, unless `by` names others."""
    if (by := arguments_of(node).get("by")) is None:
        return ["season"]
    terms = summands(by, "+", ":")
    for term in terms:
        if term.operands or term.word not in REMOVABLE:
            raise FormulaFault.at(
                term,
                f"by takes {'(), '.join(REMOVABLE)}(), joined by +, as in "
                f"{node.word}(x, by = season() + hour()).",
            )
    return [term.word for term in terms]


def uses_time(node: Node) -> bool:
    return node.is_timed or any(map(uses_time, node.operands))


def uses_season(node: Node) -> bool:
    return any(map(node.is_call, SEASONAL)) or any(map(uses_season, node.operands))


def lookback(node: Node) -> int:
    """How many values an expression loses at the start of a series."""
    if node.kind != "call":
        return 0
    if node.word in OPERATORS:
        return max(map(lookback, node.operands))
    steps = step_of(node) if node.word in ("diff", "logret", *WINDOWED) else 0
    return steps + lookback(arguments_of(node)["x"])


def takes_differences(node: Node) -> bool:
    return (
        node.is_call("diff") or node.is_call("logret") or any(map(takes_differences, node.operands))
    )
