"""The content of a summary, as plain text cells."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

_DECIMALS, _MOST_DECIMALS, _HUGE = 4, 10, 1e12


@dataclass(frozen=True)
class Grid:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    aligns: str  # "l" or "r" for each column

    @classmethod
    def of_facts(cls, facts: Mapping[str, object]) -> "Grid":
        """Names and values, in two halves side by side."""
        pairs = [[f"{name}:", cell(value)] for name, value in facts.items()]
        half = -(-len(pairs) // 2)
        right = [*([f"  {name}", value] for name, value in pairs[half:]), ["", ""]]
        return cls((), [a + b for a, b in zip(pairs[:half], right, strict=False)], "lrlr")

    @classmethod
    def of_columns(cls, columns: Mapping[str, Any]) -> "Grid":
        kinds = (
            "r" if np.asarray(values).dtype.kind in "iuf" else "l" for values in columns.values()
        )
        rows = [list(row) for row in zip(*map(cells, columns.values()), strict=True)]
        return cls(list(columns), rows, "".join(kinds))

    @classmethod
    def of_figures(cls, columns: Mapping[str, Any]) -> "Grid":
        """Names on the left, and then figures that may be text already."""
        return replace(cls.of_columns(columns), aligns="l" + "r" * (len(columns) - 1))


@dataclass(frozen=True)
class Page:
    title: str
    lead: str  # the findings
    grids: Sequence[Grid]
    notes: Sequence[str]

    def shortened(self, most: int) -> "Page":
        hidden = sum(max(0, len(grid.rows) - most) for grid in self.grids)
        if not hidden:
            return self
        note = f"{hidden:,} more rows are not shown here; summary() and tidy() have them all."
        grids = [replace(grid, rows=grid.rows[:most]) for grid in self.grids]
        return replace(self, grids=grids, notes=[note, *self.notes])


def printable(text: str) -> str:
    return "".join(sign if sign.isprintable() else " " for sign in text)


def abridged(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def as_html(text: str) -> str:
    # Notebooks would typeset whatever stands between two dollar signs.
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def cell(value: object, decimals: int = _DECIMALS) -> str:
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    if np.isinf(value):
        return "no limit"
    if np.isnan(value):
        return "-"
    is_plain = value == 0 or 0.5 * 10.0**-decimals <= abs(value) < _HUGE
    return f"{value:z,.{decimals}f}" if is_plain else f"{value:.2e}"


def cells(values: Iterable[object]) -> list[str]:
    """A column in one style, with three to seven digits of its largest number."""
    values = list(values)
    sizes = (abs(value) for value in values if isinstance(value, float) and np.isfinite(value))
    order = math.floor(math.log10(max(sizes, default=1) or 1))
    decimals = max(_DECIMALS, 2 - order) if order < 3 else max(5 - order, 0)
    return [cell(value, min(decimals, _MOST_DECIMALS)) for value in values]


def table_html(grid: Grid) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        sides = ("left" if align == "l" else "right" for align in grid.aligns)
        inner = (
            f'<{tag} style="text-align:{side};padding:0.15em 0.5em">{as_html(cell)}</{tag}>'
            for side, cell in zip(sides, cells, strict=True)
        )
        return f"<tr>{''.join(inner)}</tr>\n"

    head = f"<thead>{row('th', grid.header)}</thead>" if grid.header else ""
    body = "".join(row("td", cells) for cells in grid.rows)
    style = "border-collapse:collapse;border-top:1px solid #888;margin:0.6em 0;white-space:nowrap"
    return f'<table class="simpletable" style="{style}">{head}<tbody>\n{body}</tbody></table>'
