"""A chart as plain marks, for R to draw with either of its systems. A strip becomes a panel."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from tailspec._render.chart import SHADES, Chart, Curve, Image, Panel

Mark = dict[str, Any]  # its kind and looks, and some of the columns x, y, x2 and y2
_BAND, _TRACE, _LINE_BAND = "#D9D9D9", "#999999", 0.17


def _numbers(values: Any) -> list[float]:
    """Times become seconds."""
    values = np.asarray(values)
    if values.dtype.kind == "M":
        values = (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    return list(values.astype(np.float64).tolist())


def _mark(kind: str, curve: Curve, columns: dict[str, Any], **looks: Any) -> Mark:
    look = {"colour": curve.hex_colour, "alpha": 1.0, "size": 1.0, "label": str(curve.label)}
    numbers = {name: _numbers(values) for name, values in columns.items()}
    return {"kind": kind, "variant": curve.variant, **look, **looks, "data": numbers}


def _marks(curve: Curve, width: float) -> Iterator[Mark]:
    x, y, (low, high) = np.asarray(curve.x), curve.y, curve.band or (None, None)
    if curve.style in ("vertical", "horizontal"):
        yield _mark(curve.style, curve, {"x" if curve.style == "vertical" else "y": x[:1]})
    elif curve.style == "spans":
        whole = np.full(len(x), np.inf)
        yield _mark("boxes", curve, {"x": x, "x2": y, "y": -whole, "y2": whole}, alpha=SHADES[0])
    elif curve.style == "band":
        ends = {"x": x - width / 2, "x2": x + width / 2}
        yield _mark("boxes", curve, ends | {"y": low, "y2": high}, colour=_BAND)
        yield _mark("segments", curve, ends | {"y": y, "y2": y}, label="", size=0.7)
    elif curve.style == "shade":
        yield _mark("ribbon", curve, {"x": x, "y": low, "y2": high}, alpha=SHADES[curve.variant])
    elif curve.style in ("bars", "points"):
        if curve.band:
            yield _mark("segments", curve, {"x": x, "x2": x, "y": low, "y2": high}, label="")
        yield _mark("points", curve, {"x": x, "y": y}, size=1.0 if curve.style == "bars" else 0.55)
    elif curve.style == "trace":
        colour = _TRACE if curve.colour is None else curve.hex_colour
        yield _mark("line", curve, {"x": x, "y": y}, colour=colour, size=0.3)
    else:
        if curve.band:
            yield _mark("ribbon", curve, {"x": x, "y": low, "y2": high}, label="", alpha=_LINE_BAND)
        steps = {"x": x.repeat(2)[1:], "y": np.repeat(y, 2)[:-1]}
        yield _mark("line", curve, steps if curve.style == "steps" else {"x": x, "y": y})


def _sideways(mark: Mark, first: int) -> Mark:
    """Categories run down the side, from -first."""
    if mark["kind"] == "vertical":
        return mark
    data = {
        name.replace("x", "y") if "x" in name else name.replace("y", "x"): (
            [-first - value for value in values] if "x" in name else values
        )
        for name, values in mark["data"].items()
    }
    return mark | {"data": data}


def _image_panel(image: Image, title: str) -> dict[str, Any]:
    from matplotlib import colormaps, colors

    rows, columns = np.nonzero(~np.isnan(image.values))
    shades = colormaps["cividis_r"](
        colors.Normalize(image.limits[0], image.limits[1])(image.values[rows, columns])
    )
    is_rising = image.is_map and not (len(image.y) > 1 and image.y[0] > image.y[1])
    way = 1 if is_rising else -1
    cells = {"x": columns - 0.5, "x2": columns + 0.5, "y": way * rows - 0.5, "y2": way * rows + 0.5}
    mark = _mark("boxes", Curve(()), cells, colour=list(map(colors.to_hex, shades)))
    x, y = (np.arange(0, len(names), -(-len(names) // 20)) for names in (image.x, image.y))
    return {
        "title": title,
        "marks": [mark],
        "x_ticks": {"at": _numbers(x), "labels": [str(image.x[i]) for i in x.tolist()]},
        "y_ticks": {"at": _numbers(way * y), "labels": [str(image.y[i]) for i in y.tolist()]},
    }


def _strips(panel: Panel) -> list[Panel]:
    strips = []
    for facet in dict.fromkeys(curve.facet for curve in panel.curves if curve.facet) or [""]:
        title = ", ".join(filter(None, [panel.title, facet, panel.y_label]))
        curves = [curve for curve in panel.curves if curve.facet in ("", facet)]
        strips.append(replace(panel, title=title, curves=curves))
    return strips


def described(chart: Chart) -> dict[str, Any]:
    chart, panels, first = chart.checked().in_reading_order(), [], 0
    for panel in (strip for whole in chart.panels for strip in _strips(whole)):
        if panel.image:
            panels.append(_image_panel(panel.image, panel.title))
            continue
        marks = [mark for curve, width in panel.dodged() for mark in _marks(curve, width)]
        marks.sort(key=lambda mark: mark["kind"] not in ("boxes", "ribbon"))  # areas lie behind
        panels.append({"title": panel.title, "marks": marks})
        if names := list(panel.categories):
            ticks = {"at": _numbers(-first - np.arange(len(names))), "labels": names}
            panels[-1] |= {"marks": [_sideways(mark, first) for mark in marks], "y_ticks": ticks}
            first += len(names) + 1
    image, is_sideways = chart.panels[0].image, bool(chart.panels[0].categories)
    is_time = any(np.asarray(curve.x).dtype.kind == "M" for curve in chart.panels[0].curves)
    n_strips = len(_strips(chart.panels[0]))
    return {
        "title": chart.title,
        "x_label": chart.x_label,
        "y_label": chart.y_label,
        "x_scale": "time" if is_time else chart.x_scale,
        "percent": ("x" if is_sideways else "y") * (chart.in_percent or chart.of_log_returns),
        "of_log_returns": chart.of_log_returns,
        "share_y": chart.share_y and not is_sideways,
        "includes_zero": chart.includes_zero,
        "columns": n_strips if n_strips > 1 else chart.columns or int(np.ceil(len(panels) ** 0.5)),
        "caption": "{}: from {:.2g} (light) to {:.2g} (dark)".format(image.label, *image.limits)
        if image
        else "",
        "panels": panels,
    }
