"""Charts at a fixed place in a document. Sizes are in inches."""

import contextlib
import textwrap
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

from tailspec._render import plots
from tailspec._render.chart import Chart

WIDTH = 6.7
FONT = "DejaVu Sans"  # which comes with Matplotlib
_PLOT_HEIGHT, _CATEGORY_HEIGHT = 1.55, 0.145
_LEFT, _RIGHT, _BELOW, _ABOVE, _BETWEEN = 0.72, 0.2, 0.68, 0.22, 0.62
_LETTER, _LONGEST_NAME = 0.07, 32
_LONG_TICKS = 1e5  # from which they need a wider margin


def fonts_for(text: str) -> tuple[list[str], bool]:
    """Ours, with the machine's for the letters that it lacks; and whether any are still missing."""
    families, missing = [FONT], {ord(sign) for sign in text if sign.isprintable()}
    missing -= set(FT2Font(font_manager.findfont(FONT)).get_charmap())
    for entry in font_manager.fontManager.ttflist if missing else ():
        with contextlib.suppress(OSError, RuntimeError):
            is_real = "Last Resort" not in entry.name
            if missing and is_real and (has := missing & set(FT2Font(entry.fname).get_charmap())):
                families.append(entry.name)
                missing -= has
    return families, bool(missing)


@contextlib.contextmanager
def house_style(text: str) -> Iterator[None]:
    """Whatever the user's own style is."""
    style = {"font.family": fonts_for(text)[0], "font.size": 8.5, "svg.hashsalt": "tailspec"}
    defaults: Any = {
        name: value for name, value in matplotlib.rcParamsDefault.items() if name != "backend"
    }
    with matplotlib.rc_context(defaults | style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _above(chart: Chart) -> float:
    """The titles of panels side by side may take two lines."""
    return _ABOVE * min(len(chart.panels), 2)


def height_of(chart: Chart) -> float:
    names = len(chart.panels[0].categories)
    return _BELOW + _above(chart) + (_CATEGORY_HEIGHT * (names + 1) if names else _PLOT_HEIGHT)


def place(figure: Figure, chart: Chart, left: float, bottom: float) -> None:
    """The panels side by side. A layout engine would take most of a report's time."""
    (full_width, full_height), n = figure.get_size_inches(), len(chart.panels)
    half, names = _LONGEST_NAME // 2, chart.panels[0].categories
    names = [n if len(n) <= _LONGEST_NAME else f"{n[:half]}…{n[1 - half :]}" for n in names]
    margin = max([_LEFT, *(0.2 + _LETTER * len(name) for name in names)])
    values = (
        np.abs(c.y)
        for p in chart.panels
        for c in p.curves
        if c.y is not None and c.style != "spans"
    )
    if (
        not names
        and max((np.fmax.reduce(each, initial=0) for each in values), default=0) >= _LONG_TICKS
    ):
        margin += 3 * _LETTER
    width = (WIDTH - margin - _RIGHT - _BETWEEN * (n - 1)) / n
    height = height_of(chart) - _BELOW - _above(chart)
    entries: dict[str, Any] = {}
    for number, panel in enumerate(chart.panels):
        x, y = left + margin + number * (width + _BETWEEN), bottom + _BELOW
        ax = figure.add_axes(
            (x / full_width, y / full_height, width / full_width, height / full_height)
        )
        entries |= plots.draw_panel(ax, replace(panel, categories=names), chart)
        title = textwrap.fill(panel.title, round(width / _LETTER), max_lines=2, placeholder="…")
        ax.set_title(title, fontsize="medium" if n == 1 else "small", y=1, **plots.LITERAL)
        ax.set_xlabel(chart.x_label, **plots.LITERAL)
        y_label = textwrap.fill(chart.y_label, 28, max_lines=2, placeholder="…")
        ax.set_ylabel(y_label if number == 0 else "", **plots.LITERAL)
    if len(entries) > 1:
        anchor = ((left + (margin + WIDTH) / 2) / full_width, bottom / full_height)
        plots.add_legend(
            figure, entries, "lower center", len(entries), bbox_to_anchor=anchor, borderaxespad=0
        )
