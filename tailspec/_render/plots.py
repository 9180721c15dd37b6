"""Draws panels of curves. All text is literal, never TeX."""

import math
import textwrap
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from tailspec._base.errors import TailspecError
from tailspec._render.chart import SHADES, Chart, Curve, Image, Panel

_MARKERS = "os^Dv<>"
_LINES = ("-", "--", ":", "-.")
_MOST_TICKS, _MOST_VECTOR_POINTS = 60, 20_000
_NEARLY_LINEAR = 0.6  # log returns under this size
_PRICE_RATIOS = (1e-3, 1e3)  # between which an axis has ticks
_IN_FULL = (1e4, 1e9)  # sizes whose ticks get commas, and no power of ten at the corner
_ALL_DISCS = 700  # square points
_STRIP_GAP = 0.12  # between facets, as a fraction of their width
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


class _PriceChanges(MaxNLocator):
    """On an axis of log returns, ticks at round changes in price."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        if max(abs(vmin), abs(vmax)) < _NEARLY_LINEAR:
            return np.log1p(super().tick_values(*np.expm1([vmin, vmax])))
        even = np.expm1(np.clip(super().tick_values(vmin, vmax), *np.log(_PRICE_RATIOS)))
        # Each is rounded to the first digit of its distance from the next.
        units = 10 ** np.floor(np.log10(np.maximum(np.gradient(even), 1e-12)))
        changes = np.unique(np.round(np.round(even / units) * units, 12))
        return np.log1p(changes[changes > -1])


def draw(chart: Chart, ax: Any = None) -> Any:
    """The Axes of a single panel, or an array with one for each."""
    n, chart = len(chart.panels), chart.in_reading_order()
    if ax is None:
        axes = _new_axes(chart)
    else:
        axes = np.ravel(ax)
        if len(axes) != n or not all(isinstance(each, Axes) for each in axes):
            raise TailspecError(
                f"This plot has {n} panel{'s' if n > 1 else ''}, so ax must be {n} Matplotlib "
                "Axes. Leave ax out, or choose fewer panels."
            )
    own_figure = ax is None and n > 1
    legend: dict[str, Any] = {}
    for each, panel in zip(axes, chart.panels, strict=True):
        legend |= draw_panel(each, panel, chart)
        title = "\n".join(filter(None, [chart.title if n == 1 else "", panel.title]))
        room = max(
            24, round(13 * each.get_position().width * each.figure.bbox.width / each.figure.dpi)
        )
        lines = [textwrap.fill(line, room) for line in title.split("\n")]
        each.set_title("\n".join(lines), fontsize="medium", **LITERAL)
        if not own_figure or panel.y_label:
            each.set_xlabel(chart.x_label, **LITERAL)
            each.set_ylabel(panel.y_label or chart.y_label, **LITERAL)
    figure = axes[0].figure
    if own_figure:
        width = round(9 * figure.get_figwidth())
        figure.suptitle(textwrap.fill(chart.title, width), **LITERAL)
        if not chart.panels[0].y_label:
            figure.supxlabel(chart.x_label, fontsize="medium", **LITERAL)
            figure.supylabel(chart.y_label, fontsize="medium", **LITERAL)
    if len(legend) > 1:
        if ax is None:
            place = "outside right center" if n > 1 else "outside lower center"
            add_legend(figure, legend, place, 1 if n > 1 else 3)
        else:
            _add_legend_above_data(axes[0], legend)
    return axes[0] if n == 1 else axes


def _new_axes(chart: Chart) -> Any:
    import matplotlib.pyplot as plt

    n = len(chart.checked().panels)
    columns = chart.columns or (n if n < 3 else math.ceil(math.sqrt(n)))
    rows = math.ceil(n / columns)
    width, height = (7.0, 3.9) if n == 1 else (4.2, 3.0) if n <= 6 else (2.9, 2.1)
    if chart.is_wide:
        width, height = 8.0, 3.0 if n == 1 else 1.9
    if image := chart.panels[0].image:
        side = 3.2 if image.is_map else min(3.2 + 0.1 * len(image.x), 8.0)
        width, height = side + 0.9 + 0.7 * image.is_map, side
    names = max(len(panel.categories) for panel in chart.panels)
    size = (
        width * columns + (0.3 if image else 1.9 if n > 1 else 0.4),
        (0.8 + 0.3 * names if names else height) * rows + 0.7,
    )
    _, grid = plt.subplots(
        rows, columns, figsize=size, layout="constrained", squeeze=False, sharey=chart.share_y
    )
    for unused in grid.flat[n:]:
        unused.remove()
    return grid.ravel()[:n]


def _add_legend_above_data(ax: Axes, entries: dict[str, Any]) -> None:
    """Inside the user's Axes, which grow to make room: no place in them need be empty."""
    room = ax.get_window_extent()
    for columns in (3, 2, 1):
        box = add_legend(ax, entries, "upper center", columns).get_window_extent()
        if box.width <= room.width:
            break
    fraction, (bottom, top) = min((room.y1 - box.y0) / room.height + 0.02, 0.7), ax.get_ylim()
    ax.set_ylim(bottom, bottom + (top - bottom) / (1 - fraction))


def add_legend(owner: Any, entries: dict[str, Any], place: str, columns: int, **more: Any) -> Any:
    # Labels are set afterwards, since Matplotlib hides those that start with an underscore.
    legend = owner.legend(
        list(entries.values()),
        ["?"] * len(entries),
        loc=place,
        ncols=columns,
        frameon=False,
        fontsize="small",
        **more,
    )
    for text, label in zip(legend.get_texts(), entries, strict=True):
        text.set(text=textwrap.fill(label, 36), **LITERAL)
    return legend


def draw_panel(ax: Axes, panel: Panel, chart: Chart) -> dict[str, Any]:
    if panel.image:
        _draw_image(ax, panel.image)
        return {}
    places, spacing = panel.places()
    facets = list(dict.fromkeys(curve.facet for curve in panel.curves if curve.facet))
    stride = (np.ptp(places) + spacing) * (1 + _STRIP_GAP)
    handles = {}
    for curve, width in panel.dodged():
        moved = (
            replace(curve, x=curve.x + stride * facets.index(curve.facet)) if curve.facet else curve
        )
        handle = _draw_curve(ax, moved, width, bool(panel.categories))
        if curve.label:
            handles[curve.label] = handle
    if panel.categories:
        ax.set_yticks(range(len(panel.categories)), panel.categories, **LITERAL)
        ax.set_ylim(len(panel.categories) - 0.5, -0.5)
    elif facets:
        _label_strips(ax, facets, places, spacing, stride)
    elif chart.x_scale == "integer":
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        if any(curve.style == "bars" for curve in panel.curves):
            ax.set_xlim(places[0] - spacing / 2, places[-1] + spacing / 2)
    elif chart.x_scale == "log":
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(
            LogLocator(subs=(1,) if np.ptp(np.log10(ax.get_xlim())) > 3 else (1, 2, 5))
        )
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    if chart.includes_zero:
        ax.update_datalim([(ax.dataLim.x0, 0)], updatex=False)
        ax.autoscale_view()
    values = ax.xaxis if panel.categories else ax.yaxis
    if chart.of_log_returns:
        values.set_major_locator(_PriceChanges("auto", steps=[1, 2, 5, 10]))
        values.set_major_formatter(lambda value, _: f"{100 * np.expm1(value):z,.10g}%")
    elif chart.in_percent:
        values.set_major_formatter(lambda value, _: f"{100 * value:.6g}%")
    elif _IN_FULL[0] <= np.abs(values.get_view_interval()).max() < _IN_FULL[1]:
        values.set_major_formatter(StrMethodFormatter("{x:,.12g}"))
    if chart.x_limits:
        ax.set_xlim(chart.x_limits)
    if any(np.asarray(curve.x).dtype.kind == "M" for curve in panel.curves):
        dates = AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set(major_locator=dates, major_formatter=ConciseDateFormatter(dates))
    ax.grid(alpha=0.25, axis="y" if facets else "both")
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return handles


def _label_strips(ax: Axes, facets: list[str], places: Any, spacing: float, stride: float) -> None:
    """Small multiples inside one Axes, which is what a caller passes and gets back."""
    most = max(2, 24 // len(facets))
    ticks = places[:: -(-len(places) // most)]
    starts = stride * np.arange(len(facets))
    ax.set_xticks((starts[:, None] + ticks).ravel(), [f"{t:g}" for t in ticks] * len(facets))
    ax.xaxis.remove_overlapping_locs = False
    room = max(8, round(12 * ax.get_window_extent().width / ax.figure.dpi / len(facets)))
    headings = [textwrap.fill(facet, room) for facet in facets]
    ax.set_xticks(starts + places[[0, -1]].mean(), headings, minor=True, **LITERAL)
    ax.tick_params(
        "x", which="minor", bottom=False, labelbottom=False, labeltop=True, labelsize="small"
    )
    for start in starts[1:]:
        ax.axvline(start + places[0] - (stride - np.ptp(places)) / 2, color="0.5", linewidth=0.8)
    ax.set_xlim(places[0] - spacing * 0.7, starts[-1] + places[-1] + spacing * 0.7)


def _draw_image(ax: Axes, image: Image) -> None:
    places = []
    for axis, labels, angle in ((ax.xaxis, image.x, 90), (ax.yaxis, image.y, 0)):
        values = np.asarray(labels)
        if values.dtype.kind in "iuf" and abs(np.sign(np.diff(values)).sum()) == len(values) - 1:
            places.append(values)
        else:
            places.append(np.arange(len(values)))
            ticks = places[-1][:: -(-len(values) // _MOST_TICKS)]
            names = [str(labels[tick]) for tick in ticks]
            axis.set_ticks(ticks, names, rotation=angle, fontsize="x-small", **LITERAL)
    low, high = image.limits
    # Cividis keeps its order in grey; the darker, the higher.
    mesh = ax.pcolormesh(
        *places, image.values, vmin=low, vmax=high, cmap="cividis_r", rasterized=True
    )
    if not image.is_map:
        ax.invert_yaxis()
    ax.figure.colorbar(mesh, ax=ax, shrink=0.8).set_label(image.label, **LITERAL)


def _draw_curve(ax: Axes, curve: Curve, width: float, horizontal: bool) -> Any:
    colour = curve.hex_colour
    line = _LINES[curve.variant % len(_LINES)]
    x = np.asarray(curve.x)
    if curve.areas is not None:
        return ax.scatter(x, curve.y, _ALL_DISCS * curve.areas, colour, alpha=0.5, linewidths=0)
    if curve.style == "shade" and curve.band is not None:
        return ax.fill_between(
            x, *curve.band, color=colour, alpha=SHADES[curve.variant], linewidth=0
        )
    if curve.style in ("vertical", "horizontal"):
        rule = ax.axvline if curve.style == "vertical" else ax.axhline
        return rule(x[0], color=colour, linestyle=line, linewidth=1)
    if curve.style == "points":
        face = "white" if curve.variant % 2 else colour
        return ax.plot(
            x, curve.y, "o", color=colour, markerfacecolor=face, markersize=2.6, markeredgewidth=0.6
        )[0]
    if curve.style == "trace":
        colour, width = ("0.6", 0.35) if curve.colour is None else (colour, 0.6)
        is_long = len(x) > _MOST_VECTOR_POINTS
        return ax.plot(x, curve.y, color=colour, linewidth=width, rasterized=is_long)[0]
    if curve.style == "spans":  # from x to y, over the whole height
        edges = np.column_stack([x, curve.y, curve.y]).ravel()
        inside = np.tile([True, True, False], len(x))
        upright = ax.get_xaxis_transform()
        return ax.fill_between(
            edges, 0, 1, inside, transform=upright, color=colour, alpha=0.15, lw=0
        )
    if curve.style == "bars":
        if curve.band is not None:
            (ax.hlines if horizontal else ax.vlines)(x, *curve.band, color=colour, linewidth=1.2)
        return ax.plot(
            *((curve.y, x) if horizontal else (x, curve.y)),
            _MARKERS[curve.variant % len(_MARKERS)],
            color=colour,
            markerfacecolor="white" if curve.variant % 2 else colour,
            markersize=4.5,
        )[0]
    if curve.style == "band" and curve.band is not None:
        low, high = curve.band
        edges, steps = np.column_stack([x - width / 2, x + width / 2, x]).ravel(), [1, 1, np.nan]
        if not horizontal and np.allclose(np.diff(x), width):  # neighbours join into one band
            edges, steps = np.column_stack([x - width / 2, x + width / 2]).ravel(), [1, 1]
        low, high = (np.outer(end, steps).ravel() for end in (low, high))
        fill: Any = ax.fill_betweenx if horizontal else ax.fill_between
        area = fill(edges, low, high, color="0.85", linewidth=0, zorder=0.8)
        if curve.y is None:
            return area
        middle = np.outer(curve.y, steps).ravel()
        points = (middle, edges) if horizontal else (edges, middle)
        return area, ax.plot(*points, color="0.4", linewidth=0.9, zorder=0.9)[0]
    if curve.band is not None:
        ax.fill_between(x, *curve.band, color=colour, alpha=0.17, linewidth=0)
    drawstyle = "steps-post" if curve.style == "steps" else "default"
    return ax.plot(x, curve.y, line, color=colour, linewidth=1.4, drawstyle=drawstyle)[0]
