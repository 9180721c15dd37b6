"""The charts that several kinds of result share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Bools, Columns
from tailspec._base.errors import TailspecError, brief, listing
from tailspec._fitting.fits import Fits
from tailspec._render.chart import Chart, Curve, Panel

LAG_LABEL = "lag (steps after the extreme)"
_MAX_BARS = 60  # in one panel; more estimates are drawn as lines with bands


def draw(chart: Chart, ax: Any) -> Any:
    from tailspec._render import plots

    return plots.draw(chart, ax)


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
    return f"Theta {'>' if x >= 0 else '<='} {x:g}"


def split_curves(columns: Columns, mask: Bools) -> list[tuple[Bools, Any, str, int, int]]:
    """For each x and method: its rows, its x, its name, and the numbers of both."""
    xs, methods = (columns.get(name, np.zeros(len(mask))) for name in ("x", "method"))
    curves = []
    for x_number, x in enumerate(dict.fromkeys(xs[mask].tolist())):
        for method_number, method in enumerate(dict.fromkeys(methods[mask].tolist())):
            rows = mask & (xs == x) & (methods == method)
            curves.append(
                (rows, x if "x" in columns else None, method or "", x_number, method_number)
            )
    return curves


def curve_of(columns: Columns, rows: Bools, along: Any, **looks: Any) -> Curve:
    band = (columns["conf_low"][rows], columns["conf_high"][rows])
    return Curve(along, columns["estimate"][rows], band, **looks)


def lag_chart(
    title: str,
    y_label: str,
    tables: Sequence[Columns],
    labels: Sequence[str],
    wanted: dict[str, Any],
    ax: Any,
) -> Chart:
    """A panel for each table, or all in one given Axes.

    To stay legible, one crowded table is split by x, and several show their first method only.
    """
    room = _MAX_BARS // (1 if len(tables) <= 6 else 3)
    if len(tables) > 1 and wanted["method"] is None and matching(tables[0], wanted).sum() > room:
        wanted = wanted | {"method": tables[0]["method"][0]}
    masks = [matching(table, wanted) for table in tables]
    crowded = max(mask.sum() for mask in masks) > room
    by_x = crowded and len(tables) == 1 and ax is None and "x" in tables[0]
    panels: dict[str, list[Curve]] = {}
    for table, mask, label in zip(tables, masks, labels, strict=True):
        for rows, x, method, x_number, method_number in split_curves(table, mask):
            event = "" if x is None else event_label(x)
            curve = curve_of(
                table,
                rows,
                table["lag"][rows],
                label=method if by_x else ", ".join(filter(None, [event, method])),
                style="line" if crowded and rows.sum() > 1 else "bars",
                colour=method_number if by_x or x is None else x_number,
                variant=method_number,
            )
            panels.setdefault(event if by_x else label, []).append(curve)
    if len(panels) > 1 and ax is not None and np.ndim(ax) == 0:
        merged = [
            replace(curve, label=f"{name}: {curve.label}".removesuffix(": "), colour=i, variant=j)
            for i, (name, curves) in enumerate(panels.items())
            for j, curve in enumerate(curves)
        ]
        panels = {"": merged}
    drawn = [Panel(curves, name) for name, curves in panels.items()]
    return Chart(title, LAG_LABEL, y_label, drawn, "integer", includes_zero=True)


def band_chart(
    title: str,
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
        for rows, at, name, _, _ in split_curves(
            table, matching(table, {"x": x, "method": method})
        ):
            along = table["lag"][rows] if "lag" in table else np.arange(rows.sum())
            band = (table["band_low"][rows], table["band_high"][rows])
            curves = [
                Curve(along, None, band, band_label, "band"),
                Curve(along, table["estimate"][rows], None, "estimate", "bars"),
            ]
            heading = ", ".join(filter(None, [label, "" if at is None else event_label(at), name]))
            names = () if "lag" in table else table["term"][rows].tolist()
            panels.append(Panel(curves, heading, categories=names))
    if ax is not None and np.ndim(ax) == 0:
        panels = panels[:1]
    if "lag" not in tables[0]:
        return Chart(title, "estimate", " ", panels)
    return Chart(title, LAG_LABEL, "probability", panels, "integer", includes_zero=True)


def forest_chart(title: str, x_label: str, fits: Fits) -> Chart:
    """Estimates that have no lag, a line for each member."""
    names = [
        label or fits.naming.describe(code)
        for label, code in zip(fits.labels(), fits.codes, strict=True)
    ]
    return forest_of(
        title + interval_note(fits), x_label, [fit.table() for fit in fits.each()], names
    )


def forest_of(title: str, x_label: str, tables: Sequence[Columns], names: Sequence[str]) -> Chart:
    joined = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    curves = [
        curve_of(
            joined, rows, np.arange(len(tables)), label=method, style="bars", colour=n, variant=n
        )
        for rows, _, method, _, n in split_curves(joined, matching(joined, {}))
    ]
    return Chart(title, x_label, "series", [Panel(curves, categories=names)])
