"""What the members of a call are called.

A member's code is one integer, with a digit for its term, grid cell, group, calendar group, window
and tail. Tables list the members in the order of their codes.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tailspec._base.arrays import Coded, Ints
from tailspec._data.formula.traits import Traits
from tailspec._data.series.timeline import stamp_text

TERM, CELL, GROUP, CALENDAR, WINDOW, TAIL = range(6)


@dataclass(frozen=True)
class Grouping:
    """The labels of the groups after `|`: a tuple for each, with one part for each variable."""

    of_columns: Sequence[tuple[Any, ...]] = ((),)
    of_calendar: Sequence[tuple[Any, ...]] = ((),)
    order: tuple[int, ...] = ()  # the formula's, among the columns' parts and then the calendar's

    def labels(self, groups: Ints, calendar: Ints) -> Coded:
        """Several variables give labels like 'a, b'."""
        pairs, codes = np.unique(groups * len(self.of_calendar) + calendar, return_inverse=True)
        labels = []
        for pair in pairs.tolist():
            group, period = divmod(pair, len(self.of_calendar))
            parts = self.of_columns[group] + self.of_calendar[period]
            labels.append(", ".join(str(parts[i]) for i in self.order) if parts[1:] else parts[0])
        return Coded(codes, labels)


@dataclass(frozen=True)
class Naming:
    series: Coded  # for each term, as is `given`
    given: Coded | None = None  # the series whose extremes are conditioned on, if another one
    dimensions: dict[Hashable, Any] = field(default_factory=dict)  # a grid's, with their labels
    coordinates: dict[Hashable, Any] = field(default_factory=dict)  # for to_xarray
    grouping: Grouping = Grouping()
    max_windows: int = 0  # 0 without rolling windows
    tails: tuple[str, ...] = ("both",)
    is_all_pairs: bool = False
    cells_name_series: bool = False  # as a frame's columns do
    step: str = "step"  # what a lag counts: days, hours, ...
    traits: dict[str, Traits] = field(default_factory=dict)  # by name; a plain column may have none

    @property
    def grid_shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.dimensions.values()))

    @property
    def radices(self) -> tuple[int, ...]:
        return (
            len(self.series.codes),
            math.prod(self.grid_shape),
            len(self.grouping.of_columns),
            len(self.grouping.of_calendar),
            max(self.max_windows, 1),
            len(self.tails),
        )

    def traits_of(self, name: str) -> Traits:
        return self.traits.get(name) or self.traits.get(
            self.series.labels[0] if self.cells_name_series else name, Traits()
        )

    def unit(self, digit: int) -> int:
        """What a step of one in this digit adds to a code."""
        return math.prod(self.radices[digit + 1 :])

    def keys(self, codes: Ints) -> dict[Any, Coded]:
        """Series, given, the grid's dimensions and group where they apply, and tail."""
        digits: Any = np.unravel_index(codes, self.radices)
        keys: dict[Any, Coded] = {"series": self.series.take(digits[TERM])}
        if self.given:
            keys["given"] = self.given.take(digits[TERM])
        if self.dimensions:
            places: Any = np.unravel_index(digits[CELL], self.grid_shape)
            for (name, labels), at in zip(self.dimensions.items(), places, strict=True):
                keys[Dimension(name)] = Coded(at, labels)
                if self.cells_name_series:
                    keys["series"] = Coded(at, [str(label) for label in labels])
        if self.grouping.order:
            keys["group"] = self.grouping.labels(digits[GROUP], digits[CALENDAR])
        return keys | {"tail": Coded(digits[TAIL], self.tails)}

    def describe(self, code: int, is_whole: bool = False) -> str:
        """`is_whole` names the series from which the member was cut."""
        keys = {name: key.tolist()[0] for name, key in self.keys(np.array([code])).items()}
        name, given = keys["series"], keys.get("given", keys["series"])
        places = [
            f"{key.name} {stamp_text(value)}"
            for key, value in keys.items()
            if isinstance(key, Dimension) and not self.cells_name_series
        ]
        if is_whole and self.grouping.of_columns[0]:
            group = code // self.unit(GROUP) % len(self.grouping.of_columns)
            places += map(str, self.grouping.of_columns[group])
        elif "group" in keys and not is_whole:
            places.append(stamp_text(keys["group"]))
        if self.max_windows and not is_whole:
            places.append(f"window {code // self.unit(WINDOW) % self.max_windows + 1}")
        after = "" if given == name else f" after {given}"
        return name + after + (f" [{', '.join(places)}]" if places else "")


@dataclass(frozen=True)
class Dimension:
    """The key of a grid's dimension, whose name may be that of a column of ours, such as x."""

    name: Hashable

    def __str__(self) -> str:
        return str(self.name)
