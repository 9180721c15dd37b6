"""A statsmodels Summary in which the user's text stays text."""

import csv
import io
import operator
import re
import textwrap
from collections.abc import Sequence
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from tailspec._render.page import Grid, Page, as_html, printable, table_html

_LATEX = str.maketrans(
    {
        **{sign: "\\" + sign for sign in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # after a line break, a bracket would start an optional argument
        "]": "{]}",
        "*": "{*}",
    }
)
_MIN_WIDTH = 78
_NUMBER = re.compile(r"-|[+-]?[0-9][0-9,]*\.?[0-9]*(e[+-]?[0-9]+)?%?")


def _latex(text: str) -> str:
    return printable(text).translate(_LATEX)


def _csv_cell(text: str) -> str:
    """Spreadsheets run what starts like a formula, unless an apostrophe marks it as text."""
    is_live = text.lstrip().startswith(tuple("=+-@")) and not _NUMBER.fullmatch(text)
    return "'" + text if is_live else text


class _Table(SimpleTable):
    """SimpleTable's own HTML and LaTeX pass the cells through unescaped."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        super().__init__(
            [[printable(cell) for cell in row] for row in grid.rows],
            headers=[printable(cell) for cell in grid.header] or None,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _Table, (self.grid,)

    def lines(self, width: int = 0) -> list[str]:
        """Header and rows as text, spread out to `width`."""
        rows = self.data
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        spare = max(0, width - sum(widths) - 2 * (len(widths) - 1))
        for j, align in enumerate(self.grid.aligns):
            if align == "r":
                fraction = spare // self.grid.aligns[j:].count("r")
                widths[j], spare = widths[j] + fraction, spare - fraction
        pads = [str.ljust if align == "l" else str.rjust for align in self.grid.aligns]
        return ["  ".join(map(operator.call, pads, row, widths)).rstrip() for row in rows]

    def as_text(self, width: int = 0) -> str:
        lines = self.lines(width)
        width = max(width, *map(len, lines))
        if self.grid.header:
            lines.insert(1, "-" * width)
        return "\n".join(["=" * width, *lines])

    def as_csv(self) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_csv_cell, row) for row in self.data)
        return text.getvalue()

    def as_html(self) -> str:
        return table_html(self.grid)

    def as_latex_tabular(self, center: bool = True) -> str:
        def row(cells: Sequence[str]) -> str:
            return " & ".join(map(_latex, cells)) + r" \\"

        head = [row(self.grid.header), r"\hline"] if self.grid.header else []
        lines = [rf"\begin{{tabular}}{{{self.grid.aligns}}}", r"\hline", *head]
        lines += [*map(row, self.grid.rows), r"\hline", r"\end{tabular}"]
        return "\n".join([r"\begin{center}", *lines, r"\end{center}"] if center else lines)


def _as_ours(table: Any) -> _Table:
    """A table that the user appended."""
    if isinstance(table, _Table):
        return table
    rows = [[str(cell.data) for cell in row] for row in table]
    width = max(map(len, rows), default=0)
    has_header = any(cell.datatype == "header" for cell in table[0])
    rows = [row + [""] * (width - len(row)) for row in rows]
    ours = _Table(Grid(rows[0] if has_header else (), rows[has_header:], "l" + "r" * (width - 1)))
    ours.title = table.title
    return ours


class PageSummary(Summary):
    """As in statsmodels, `tables` and `extra_txt` can be changed before it is shown."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self.page = page
        self.tables = [_Table(grid) for grid in page.grids]
        self.extra_txt = "\n".join(
            f"[{number}] {printable(note)}" for number, note in enumerate(page.notes, 1)
        )

    def add_extra_txt(self, etext: Sequence[str] | str) -> None:
        """Adds lines below the notes, which stay: they may be warnings."""
        self.extra_txt = "\n".join(
            [*self._notes(), *([etext] if isinstance(etext, str) else etext)]
        )

    def _notes(self) -> list[str]:
        return (self.extra_txt or "").splitlines()

    def _tables(self) -> list[_Table]:
        return list(map(_as_ours, self.tables))

    def as_text(self) -> str:
        tables = self._tables()
        width = max([_MIN_WIDTH, *(len(line) for table in tables for line in table.lines())])
        parts = [printable(self.page.title).center(width).rstrip(), ""]
        parts += textwrap.wrap(printable(self.page.lead), width)
        for table in tables:
            parts += ["", printable(table.title).center(width).rstrip()] if table.title else []
            parts.append(table.as_text(width))
        parts += (["=" * width] if tables else []) + (["", "Notes:"] if self._notes() else [])
        for note in self._notes():
            parts += textwrap.wrap(printable(note), width, subsequent_indent="    ")
        return "\n".join(parts)

    def as_csv(self) -> str:
        notes = _Table(Grid((), [[note] for note in self._notes()], "l")) if self._notes() else None
        return "\n".join(table.as_csv() for table in [*self._tables(), *([notes] if notes else [])])

    def as_html(self) -> str:
        notes = "".join(f"<div>{as_html(note)}</div>\n" for note in self._notes())
        lines = ['<div class="tailspec tex2jax_ignore mathjax_ignore">']
        lines.append(f"<h4>{as_html(self.page.title)}</h4>")
        lines.append(f'<p style="max-width:46em">{as_html(self.page.lead)}</p>')
        lines += [
            (f"<h5>{as_html(t.title)}</h5>" if t.title else "") + t.as_html()
            for t in self._tables()
        ]
        lines.append(f'<div style="max-width:46em;font-size:90%">\n{notes}</div>' if notes else "")
        return "\n".join([*lines, "</div>"])

    def as_latex(self) -> str:
        title = rf"\begin{{center}}\textbf{{{_latex(self.page.title)}}}\end{{center}}"
        tables = [
            (f"{_latex(t.title)}\n" if t.title else "") + t.as_latex_tabular()
            for t in self._tables()
        ]
        return "\n\n".join([title, _latex(self.page.lead), *tables, *map(_latex, self._notes())])
