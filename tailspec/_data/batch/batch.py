"""A batch of clean series, with what is known of them. One series is a batch of one."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from tailspec._base.arrays import Floats, Ints, PerMember, Ragged
from tailspec._data.description.description import Description
from tailspec._data.series.series import Series
from tailspec._data.series.timeline import Origin


@dataclass(frozen=True)
class Batch(PerMember):
    series: Series  # whose extremes are conditioned on
    sides: Ints  # 0 for |X|, 1 for X, -1 for -X
    breaks: Ragged  # the positions that follow a hole in time
    response: Series | None = None  # the other series of a cross lag
    per_year: Floats | None = None
    origin: Origin | None = None  # for its dates
    covariates: dict[str, Series] = field(default_factory=dict)
    description: Description | None = None

    @classmethod
    def of_rows(cls, matrix: Floats, side: int = 0, breaks: Ragged | None = None) -> "Batch":
        sides = np.full(len(matrix), side, np.int64)
        return cls(Series.of_rows(matrix), sides, breaks or Ragged.empty(len(matrix)))

    def __len__(self) -> int:
        return len(self.sides)

    def with_each(self, change: Callable[[Series], Series]) -> "Batch":
        covariates = {name: change(each) for name, each in self.covariates.items()}
        series, response = change(self.series), self.response and change(self.response)
        return replace(self, series=series, response=response, covariates=covariates)

    def copy(self) -> "Batch":
        return self.with_each(Series.copy)

    @property
    def followed(self) -> Series:
        """The series in which the lagged values lie."""
        return self.response or self.series
