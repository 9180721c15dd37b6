"""The content of a plot, as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from tailspec._base.arrays import Floats

MAX_PANELS = 36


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

    def with_zero_line(self) -> "Chart":
        def lined(panel: Panel) -> Panel:
            zero = Curve([0.0], style="vertical" if panel.categories else "horizontal", colour=None)
            return replace(panel, curves=[*panel.curves, zero])

        return replace(self, panels=[lined(panel) for panel in self.panels])
