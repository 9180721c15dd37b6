"""A document as A4 pages, set by Matplotlib. Sizes are in inches, but for those of the type."""

import functools
import io
from collections.abc import Sequence
from typing import Any

from matplotlib import font_manager
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.patches import Rectangle

from tailspec._base.errors import warn
from tailspec._render import figures, plots
from tailspec._render.chart import COLOURS, Chart
from tailspec._render.document import Block, Document
from tailspec._render.figures import WIDTH
from tailspec._render.page import Grid, abridged, printable

_PAGE = (8.27, 11.69)
_LEFT, _TOP, _BOTTOM = (_PAGE[0] - WIDTH) / 2, _PAGE[1] - 0.8, 0.85
_TITLE, _HEADING, _MAIN, _BODY, _SMALL = 16, 11.5, 10.5, 9.2, 8.2  # points
_LEADING, _BOLDER = 1.42 / 72, 1.15
_LABEL_WIDTH, _GAP, _CELL_GAP = 1.25, 0.09, 0.16
_LONGEST_CELL = 40


@functools.cache
def _em(sign: str) -> float:
    """A letter's width, over the size of the type; a full one if our font lacks it."""
    font = _font()
    if not font.get_char_index(ord(sign)):
        return 1.0
    return (
        font.load_char(ord(sign)).linearHoriAdvance / font.load_char(ord("—")).linearHoriAdvance
    )  # an em dash


@functools.cache
def _font() -> Any:
    font = FT2Font(font_manager.findfont(figures.FONT))
    font.set_size(100, 72)
    return font


def _width(text: str, size: float) -> float:
    return sum(map(_em, text)) * size / 72


def _lines(text: str, size: float, room: float) -> list[str]:
    lines = [""]
    for word in printable(text).split():
        if lines[-1] and _width(f"{lines[-1]} {word}", size) > room:
            lines.append("")
        for sign in (" " if lines[-1] else "") + word:  # a word longer than a line is cut
            if _width(word, size) > room and _width(lines[-1] + sign, size) > room:
                lines.append("")
            lines[-1] += sign
    return lines


def _height(block: Block) -> float:
    """What should stay on one page: a chart, a short table, or the start of anything else."""
    if isinstance(block, Chart):
        return figures.height_of(block) + _GAP
    if isinstance(block, Grid):
        return min(len(block.rows) + 2, 12) * _SMALL * _LEADING * 1.1
    return min(len(_lines(block, _BODY, WIDTH)), 8) * _BODY * _LEADING + _GAP


class _Pages:
    def __init__(self) -> None:
        self.figures: list[Figure] = []
        self.y = 0.0

    def need(self, height: float) -> None:
        if self.y - height < _BOTTOM and self.y != _TOP:
            self.figures.append(Figure(_PAGE))
            self.y = _TOP

    def put(self, x: float, y: float, text: str, size: float, **looks: Any) -> None:
        self.figures[-1].text(
            (_LEFT + x) / _PAGE[0], y / _PAGE[1], text, size=size, **plots.LITERAL, **looks
        )

    def box(self, y: float, width: float, height: float, colour: str) -> None:
        corner, size = (_LEFT / _PAGE[0], y / _PAGE[1]), (width / _PAGE[0], height / _PAGE[1])
        self.figures[-1].add_artist(Rectangle(corner, *size, color=colour, linewidth=0, zorder=0))

    def paragraph(self, text: str, size: float, indent: float = 0, is_bold: bool = False) -> None:
        for line in _lines(text, size * (_BOLDER if is_bold else 1), WIDTH - indent - 0.05):
            self.need(size * _LEADING)
            self.y -= size * _LEADING
            self.put(indent, self.y, line, size, weight="bold" if is_bold else "normal")
        self.y -= _GAP

    def table(self, grid: Grid) -> None:
        rows = ([grid.header] if grid.header else []) + list(grid.rows)
        rows = [[abridged(printable(cell), _LONGEST_CELL) for cell in row] for row in rows]
        widths = [
            max(_width(c, _SMALL) for c in column) + _CELL_GAP for column in zip(*rows, strict=True)
        ]
        scale = WIDTH / sum(widths)
        size, step = _SMALL * min(scale, 1), _SMALL * _LEADING * 1.1

        def put_row(cells: Sequence[str], is_header: bool) -> None:
            self.y, x = self.y - step, 0.0
            for text, width, align in zip(cells, widths, grid.aligns, strict=True):
                end = x + width * scale
                place, side = (x + 0.03, "left") if align == "l" else (end - 0.03, "right")
                self.put(place, self.y + 0.045, text, size, ha=side)
                x = end
            self.box(self.y, WIDTH, 0.01 if is_header else 0.004, "0.3" if is_header else "0.85")

        for number, cells in enumerate(rows):
            if self.y - step < _BOTTOM:
                self.need(step)
                if grid.header and number:
                    put_row(rows[0], True)
            put_row(cells, bool(grid.header) and number == 0)
        self.y -= _GAP

    def finding(self, label: str, text: str) -> None:
        self.need(_height(text))
        self.put(0, self.y - _BODY * _LEADING, label, _BODY, weight="bold")
        self.paragraph(text, _BODY, _LABEL_WIDTH)

    def block(self, block: Block) -> None:
        self.need(_height(block))
        if isinstance(block, str):
            self.paragraph(block, _BODY)
        elif isinstance(block, Grid):
            self.table(block)
        else:
            self.y -= figures.height_of(block)
            figures.place(self.figures[-1], block, _LEFT, self.y)
            self.y -= _GAP


def _set(document: Document) -> _Pages:
    pages, ((_, main), *others) = _Pages(), document.leads
    pages.need(0)
    pages.paragraph(document.title, _TITLE, is_bold=True)
    top = pages.y = pages.y - _GAP
    pages.paragraph(main, _MAIN, 0.16)
    if len(pages.figures) == 1:
        pages.box(pages.y - 0.03, WIDTH, top - pages.y + 0.05, "#f2f6f9")
        pages.box(pages.y - 0.03, 0.04, top - pages.y + 0.05, COLOURS[0])
    pages.y -= _GAP
    for finding in others:
        pages.finding(*finding)
    for block in document.opening:
        pages.block(block)
    for finding in document.findings:
        pages.finding(*finding)
    for section in document.sections:
        pages.need(0.45 + sum(map(_height, section.blocks[:2])))
        pages.y -= _GAP
        pages.paragraph(section.title, _HEADING, is_bold=True)
        pages.box(pages.y + 0.02, WIDTH, 0.008, "0.7")
        for block in section.blocks:
            pages.block(block)
    return pages


def pages_of(document: Document) -> bytes:
    file, letters = io.BytesIO(), document.letters()
    if figures.fonts_for(letters)[1]:
        warn(
            "No font on this machine has all the letters of your names; the HTML shows them as "
            "text."
        )
    metadata = {"Title": printable(document.title), "Creator": "tailspec", "CreationDate": None}
    with figures.house_style(letters), PdfPages(file, metadata=metadata) as pdf:
        pages = _set(document).figures
        for number, figure in enumerate(pages, 1):
            figure.text(
                0.5, 0.045, f"{number} / {len(pages)}", size=_SMALL, ha="center", color="0.4"
            )
            pdf.savefig(figure, dpi=200)
    return file.getvalue()
