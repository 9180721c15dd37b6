"""What a series' transform says of how to speak of its values."""

import re
from dataclasses import dataclass

from tailspec._data.formula.syntax import Node
from tailspec._data.formula.transforms import arguments_of, step_of

_WINDOWS = {"rollsum": "total", "rollmean": "mean", "rollmin": "minimum", "rollmax": "maximum"}
_KEEP_UNITS = ("I", "abs", "anomaly", "diff", *_WINDOWS)
_IS_RATE = re.compile(r"/|-1\b|\bper\b")  # whose total is in other units than its values


@dataclass(frozen=True)
class Traits:
    is_return: bool = False  # a log return, which is given in percent
    window: str | None = None  # what one value is, if it is that of a rolling window
    has_windows: bool = False  # anywhere in it
    units: str | None = None
    duration: int | None = None  # of its window, if the formula asks for several

    @classmethod
    def of(cls, node: Node, units: str | None = None) -> "Traits":
        """`units` are those of its column."""
        is_difference_of_logs = node.is_call("diff") and arguments_of(node)["x"].is_call("log")
        is_return = node.is_call("logret") or (
            is_difference_of_logs and len(arguments_of(node)["x"].operands) == 1
        )
        window = _WINDOWS.get(node.word) if node.kind == "call" else None
        duration = step_of(node) + 1 if node.is_one_of_several else None
        units = units if _keeps_units(node) else None
        if units and node.is_call("rollsum") and _IS_RATE.search(units):
            units = f"({units}) x steps"
        return cls(is_return, window, _has_windows(node), units, duration)


def _has_windows(node: Node) -> bool:
    return any(map(node.is_call, _WINDOWS)) or any(map(_has_windows, node.operands))


def _keeps_units(node: Node) -> bool:
    if node.is_call("-") and len(node.operands) == 1:
        return _keeps_units(node.operands[0])
    return node.kind == "name" or (
        any(map(node.is_call, _KEEP_UNITS)) and _keeps_units(arguments_of(node)["x"])
    )
