"""The content of a plot, as plain arrays."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError

MAX_PANELS = 36
# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
SHADES = (0.15, 0.25, 0.35)  # the opacity of nested ranges, from the outermost


@dataclass(frozen=True)
class Curve:
    x: Any
    y: Any = None
    band: tuple[Floats, Floats] | None = None
    label: str = ""
    style: Literal[
        "line",
        "steps",
        "bars",
        "band",
        "shade",
        "trace",
        "spans",
        "points",
        "vertical",
        "horizontal",
    ] = "line"
    colour: int | None = 0  # None is grey
    variant: int = 0  # the marker or dash, so that colour is never the only cue
    facet: str = ""  # curves with the same heading share a strip of their panel
    areas: Floats | None = None  # shares that add up to 1; the points are then drawn as discs

    @property
    def hex_colour(self) -> str:
        return "#595959" if self.colour is None else COLOURS[self.colour % len(COLOURS)]


def fan(along: Any, quantiles: Floats) -> list[Curve]:
    """From the 5, 25, 50, 75 and 95% quantiles, on the first axis."""
    return [
        Curve(along, None, (quantiles[0], quantiles[-1]), "9 times in 10", "shade", variant=0),
        Curve(along, None, (quantiles[1], quantiles[-2]), "half of the time", "shade", variant=2),
        Curve(along, quantiles[2], None, "median"),
    ]


@dataclass(frozen=True)
class Image:
    values: Floats  # [y, x]
    x: Sequence[Any]
    y: Sequence[Any]
    label: str
    limits: tuple[float, ...]
    is_map: bool  # whose y rises upwards; a matrix is read downwards


@dataclass(frozen=True)
class Panel:
    curves: Sequence[Curve]
    title: str = ""
    y_label: str = ""  # where the panels differ in it
    categories: Sequence[str] = ()  # names down the side, for estimates that have no lag
    image: Image | None = None

    def places(self) -> tuple[Floats, float]:
        """Where estimates stand along the axis, and the least step between them."""
        along = [c.x for c in self.curves if c.style in ("bars", "band") or c.facet]
        places = np.unique(np.concatenate(along or [[0.0]]))
        return places, float(np.diff(places).min()) if len(places) > 1 else 1.0

    def dodged(self) -> list[tuple[Curve, float]]:
        """The curves, moved apart where they share their places, and the width that each has."""
        (places, spacing), moved = self.places(), []
        for curve in self.curves:
            width = spacing
            if curve.style in ("bars", "band"):
                alike = [c for c in self.curves if (c.style, c.facet) == (curve.style, curve.facet)]
                if len(alike) > 1 and curve.label:
                    rank = next(i for i, other in enumerate(alike) if other is curve)
                    width *= min(0.35, 0.8 / len(alike))
                    curve = replace(curve, x=np.add(curve.x, (rank - (len(alike) - 1) / 2) * width))
            moved.append((curve, min(width, 0.6) if len(places) == 1 or self.categories else width))
        return moved


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    panels: Sequence[Panel]
    x_scale: Literal["linear", "integer", "log"] = "linear"
    share_y: bool = True
    includes_zero: bool = False  # on the y axis
    columns: int | None = None
    x_limits: tuple[float, float] | None = None
    is_wide: bool = False  # as for a series over time
    in_percent: bool = False  # the axis of the values
    of_log_returns: bool = False  # which that axis then shows as changes in price

    def checked(self) -> "Chart":
        if len(self.panels) > MAX_PANELS:
            raise TailspecError(
                f"The plot would have {len(self.panels)} panels; the limit is {MAX_PANELS}. Choose "
                "some with series=, group= or tail=."
            )
        return self

    def in_reading_order(self) -> "Chart":
        """With T2 before T10, wherever names stand in the order of their characters."""
        order = _reading_order([panel.title for panel in self.panels])
        return replace(self, panels=[_with_ordered_names(self.panels[i]) for i in order])

    def with_zero_line(self) -> "Chart":
        def lined(panel: Panel) -> Panel:
            zero = Curve([0.0], style="vertical" if panel.categories else "horizontal", colour=None)
            return replace(panel, curves=[*panel.curves, zero])

        return replace(self, panels=[lined(panel) for panel in self.panels])


def _reading_order(names: Sequence[str]) -> list[int]:
    """The part before a comma decides; the rest, such as the tail, keeps its order."""
    heads = [name.partition(", ")[0] for name in names]

    def key(place: int) -> list[Any]:
        parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", heads[place])
        return [float(part) if i % 2 else part for i, part in enumerate(parts)]

    places = list(range(len(names)))
    return sorted(places, key=key) if heads == sorted(heads) else places


def _with_ordered_names(panel: Panel) -> Panel:
    if not panel.categories:
        names = [curve.facet or curve.label for curve in panel.curves]
        return replace(panel, curves=[panel.curves[i] for i in _reading_order(names)])
    order = _reading_order(panel.categories)
    places = np.argsort(order)
    curves = [
        curve if curve.style == "vertical" else replace(curve, x=places[np.asarray(curve.x)])
        for curve in panel.curves
    ]
    return replace(panel, curves=curves, categories=[panel.categories[i] for i in order])
