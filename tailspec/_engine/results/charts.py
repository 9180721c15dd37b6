"""The charts that several kinds of result share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Bools, Columns
from tailspec._base.errors import TailspecError, brief, listing
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.inference.null import NullLaw
from tailspec._engine.results import frames
from tailspec._engine.results.language import Voice
from tailspec._render.chart import Chart, Curve, Panel

BY_CHANCE = "by chance, with its range"
_MOST_WITH_STRIPS = 4  # panels; more show one x
_MAX_BARS = 60  # in one panel; more estimates are drawn as lines with bands


def interval_note(fits: Fits) -> str:
    return f" ({100 * fits.options.level:g}% intervals)" if fits.options.bootstrap.n_boot else ""


def matching(columns: Columns, wanted: dict[str, Any]) -> Bools:
    """The rows with the wanted methods, lags or x; None wants all."""
    mask = np.ones(len(columns["term"]), bool)
    for name, value in wanted.items():
        if value is not None:
            fitted = list(dict.fromkeys(columns[name].tolist())) if name in columns else []
            values = checks.several(name, value)
            if not all(each in fitted for each in values):
                raise TailspecError(
                    f"{name}={brief(value)} was not fitted. Choose from [{listing(fitted)}], or "
                    "fit again."
                )
            mask &= np.isin(columns[name], values)
    return mask


def event_label(x: float) -> str:
    return f"{'above' if x >= 0 else 'below'} {x:+g} times its size" if x else "above 0"


def split_curves(columns: Columns, mask: Bools) -> list[tuple[Bools, Any, str, int]]:
    """For each x and method: its rows, its x, its name, and the method's number."""
    xs, methods = (columns.get(name, np.zeros(len(mask))) for name in ("x", "method"))
    return [
        (mask & (xs == x) & (methods == method), x if "x" in columns else None, method or "", n)
        for x in dict.fromkeys(xs[mask].tolist())
        for n, method in enumerate(dict.fromkeys(methods[mask].tolist()))
    ]


def curve_of(
    columns: Columns, rows: Bools, along: Any, label: str, n: int = 0, **looks: Any
) -> Curve:
    """`n` numbers the curves that are drawn together."""
    band = (columns["conf_low"][rows], columns["conf_high"][rows])
    looks = {"colour": n, "variant": n} | looks
    return Curve(along, columns["estimate"][rows], band, label, **looks)


def null_curve(null: NullLaw, rows: Bools, along: Any, **looks: Any) -> Curve:
    band = null.low[rows], null.high[rows]
    return Curve(along, null.expected[rows], band, BY_CHANCE, "band", None, **looks)


def lag_chart(
    frame: Chart,
    tables: Sequence[Columns],
    labels: Sequence[str],
    wanted: dict[str, Any],
    ax: Any,
    nulls: Sequence[NullLaw | None] = (),
) -> Chart:
    """`frame`, with a panel for each table and in it a strip for each x.

    One crowded table gets a panel for each x, and a single given Axes a strip for each panel.
    """
    is_crowded = len(tables) == 1 and matching(tables[0], wanted).sum() > _MAX_BARS
    by_x = is_crowded and ax is None and "x" in tables[0]

    is_merged = len(tables) > 1 and ax is not None and np.ndim(ax) == 0
    if (is_merged or len(tables) > _MOST_WITH_STRIPS) and "x" in tables[0] and wanted["x"] is None:
        xs = tables[0]["x"]
        wanted = wanted | {"x": float(xs[(xs >= 0).argmax()])}
    panels: dict[str, list[Curve]] = {}
    for table, label, null in zip(tables, labels, nulls or [None] * len(tables), strict=True):
        curves = split_curves(table, matching(table, wanted))
        has_strips = len({x for _, x, *_ in curves}) > 1 and not by_x
        has_methods = len({method for _, _, method, *_ in curves}) > 1
        for rows, x, method, n in curves:
            event, lags = "" if x is None else event_label(x), table["lag"][rows]
            facet = ", ".join(
                filter(None, [label if is_merged else "", event if has_strips else ""])
            )
            name = method if has_methods else f"{method} estimate" if x is not None else "estimate"
            name += f", {event}" if bool(event) and not has_strips and not by_x else ""
            style = "line" if len(lags) * (len(curves) if facet else 1) > _MAX_BARS else "bars"
            in_panel = panels.setdefault(event if by_x else "" if is_merged else label, [])
            in_panel.append(curve_of(table, rows, lags, name, n, style=style, facet=facet))
            if null:
                in_panel.append(null_curve(null, rows, lags, facet=facet))
    drawn = [Panel(curves, name) for name, curves in panels.items()]
    is_wide = len(drawn) > 1 and any(curve.facet for curve in drawn[0].curves)
    return replace(frame, panels=drawn, is_wide=is_wide, columns=1 if is_wide else None)


def lag_frame(fits: Fits, title: str, y_label: str) -> Chart:
    lag_label = Voice.of(fits).lag_label
    return Chart(title, lag_label, y_label, [], "integer", includes_zero=True, in_percent=True)


def probability_chart(
    fits: Fits, title: str, wanted: dict[str, Any], ax: Any, nulls: Sequence[NullLaw | None]
) -> Chart:
    frame, tables = lag_frame(fits, title, "probability"), [fit.table() for fit in fits.each()]
    return lag_chart(frame, tables, fits.labels(), wanted, ax, nulls)


def band_chart(
    frame: Chart,
    band_label: str,
    tables: Sequence[Columns],
    labels: Sequence[str],
    x: Any,
    method: Any,
    ax: Any,
) -> Chart:
    """A panel for each table, method and x. A single given Axes takes the first of them."""
    if method is None and "method" in tables[0]:
        method = tables[0]["method"][0]
    panels = []
    for table, label in zip(tables, labels, strict=True):
        for rows, at, name, _ in split_curves(table, matching(table, {"x": x, "method": method})):
            along = table["lag"][rows] if "lag" in table else np.arange(rows.sum())
            band = (table["band_low"][rows], table["band_high"][rows])
            curves = [
                Curve(along, table["expected"][rows], band, band_label, "band", None),
                Curve(along, table["estimate"][rows], None, "estimate", "bars"),
            ]
            heading = ", ".join(filter(None, [label, "" if at is None else event_label(at), name]))
            names = () if "lag" in table else table["term"][rows].tolist()
            panels.append(Panel(curves, heading, categories=names))
    if ax is not None and np.ndim(ax) == 0:
        panels = panels[:1]
    if "lag" not in tables[0]:
        return Chart(frame.title, "estimate", " ", panels)
    return replace(frame, panels=panels)


def forest_chart(
    title: str, x_label: str, fits: Fits, nulls: Sequence[NullLaw | None] = ()
) -> Chart:
    """Estimates that have no lag, a line for each member."""
    tables = [fit.table() for fit in fits.each()]
    chart = forest_of(title + interval_note(fits), x_label, tables, fits.names())
    if not any(nulls):
        return chart
    unknown, (panel,) = np.full((3, fits.parts[0].n_rows), np.nan), chart.panels
    ends = np.array([[null.expected, null.low, null.high] if null else unknown for null in nulls])
    bands = [
        Curve(np.arange(len(fits)), expected, (low, high), BY_CHANCE, "band", None)
        for expected, low, high in ends.T
    ]
    return replace(chart, panels=[replace(panel, curves=[*panel.curves, *bands])])


def forest_of(title: str, x_label: str, tables: Sequence[Columns], names: Sequence[str]) -> Chart:
    joined = frames.concatenated(tables)
    curves = [
        curve_of(joined, rows, np.arange(len(tables)), method or "estimate", n, style="bars")
        for rows, _, method, n in split_curves(joined, matching(joined, {}))
    ]
    return Chart(title, x_label, "series", [Panel(curves, categories=names)])
