"""A statsmodels Summary in which the user's text stays text."""

import csv
import html
import io
import textwrap
from collections.abc import Sequence
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from tailspec._render.page import Grid, Page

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


def _line(text: str) -> str:
    return "".join(sign if sign.isprintable() else " " for sign in text)


def _html(text: str) -> str:
    # Notebooks would typeset whatever stands between two dollar signs.
    return html.escape(text).replace("$", "<span>$</span>")


def _latex(text: str) -> str:
    return _line(text).translate(_LATEX)


class _Table(SimpleTable):
    """SimpleTable's own HTML and LaTeX pass the cells through unescaped."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        super().__init__(
            [[_line(cell) for cell in row] for row in grid.rows],
            headers=[_line(cell) for cell in grid.header] or None,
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
                share = spare // self.grid.aligns[j:].count("r")
                widths[j], spare = widths[j] + share, spare - share
        return [
            "  ".join(
                cell.ljust(size) if align == "l" else cell.rjust(size)
                for cell, size, align in zip(row, widths, self.grid.aligns, strict=True)
            ).rstrip()
            for row in rows
        ]

    def as_text(self, width: int = 0) -> str:
        lines = self.lines(width)
        width = max(width, *map(len, lines))
        if self.grid.header:
            lines.insert(1, "-" * width)
        return "\n".join(["=" * width, *lines])

    def as_csv(self) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(self.data)
        return text.getvalue()

    def as_html(self) -> str:
        def row(tag: str, cells: Sequence[str]) -> str:
            sides = ("left" if align == "l" else "right" for align in self.grid.aligns)
            inner = (
                f'<{tag} style="text-align:{side};padding:0.15em 0.7em">{_html(cell)}</{tag}>'
                for side, cell in zip(sides, cells, strict=True)
            )
            return f"<tr>{''.join(inner)}</tr>\n"

        head = f"<thead>{row('th', self.grid.header)}</thead>" if self.grid.header else ""
        body = "".join(row("td", cells) for cells in self.grid.rows)
        style = (
            "border-collapse:collapse;border-top:1px solid #888;margin:0.6em 0;white-space:nowrap"
        )
        return f'<table class="simpletable" style="{style}">{head}<tbody>\n{body}</tbody></table>'

    def as_latex_tabular(self, center: bool = True) -> str:
        def row(cells: Sequence[str]) -> str:
            return " & ".join(map(_latex, cells)) + r" \\"

        head = [row(self.grid.header), r"\hline"] if self.grid.header else []
        lines = [rf"\begin{{tabular}}{{{self.grid.aligns}}}", r"\hline", *head]
        lines += [*map(row, self.grid.rows), r"\hline", r"\end{tabular}"]
        return "\n".join([r"\begin{center}", *lines, r"\end{center}"] if center else lines)


class PageSummary(Summary):
    def __init__(self, page: Page) -> None:
        super().__init__()
        self.page = page
        self.tables = [_Table(grid) for grid in page.grids]
        self.extra_txt = "\n".join(self._notes())

    def _notes(self) -> list[str]:
        return [f"[{number}] {note}" for number, note in enumerate(self.page.notes, 1)]

    def as_text(self) -> str:
        width = max(_MIN_WIDTH, *(len(line) for table in self.tables for line in table.lines()))
        parts = [_line(self.page.title).center(width).rstrip(), ""]
        parts += textwrap.wrap(_line(self.page.lead), width)
        parts += [*(table.as_text(width) for table in self.tables), "=" * width]
        if self.page.notes:
            parts += ["", "Notes:"]
        for note in self._notes():
            parts += textwrap.wrap(_line(note), width, subsequent_indent="    ")
        return "\n".join(parts)

    def as_html(self) -> str:
        notes = "".join(f"<li>{_html(note)}</li>\n" for note in self.page.notes)
        return "\n".join(
            [
                '<div class="tailspec tex2jax_ignore mathjax_ignore">',
                f"<h4>{_html(self.page.title)}</h4>",
                f'<p style="max-width:46em">{_html(self.page.lead)}</p>',
                *(table.as_html() for table in self.tables),
                f'<ol style="max-width:44em">\n{notes}</ol>' if notes else "",
                "</div>",
            ]
        )

    def as_latex(self) -> str:
        return "\n\n".join(
            [
                rf"\begin{{center}}\textbf{{{_latex(self.page.title)}}}\end{{center}}",
                _latex(self.page.lead),
                *(table.as_latex_tabular() for table in self.tables),
                *map(_latex, self._notes()),
            ]
        )
