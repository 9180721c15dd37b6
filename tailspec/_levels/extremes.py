"""What the methods see of a series: its exceedances, and its record by years."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import Bools, Columns, Floats, Ints
from tailspec._core.levels.covariates import Effects
from tailspec._core.levels.methods.regression import Regression, Threshold
from tailspec._core.shape import ShapeEstimate
from tailspec._data.batch.record import Record
from tailspec._engine.exceedances.exceedances import Exceedances

_NEAR_ZERO = 0.1  # of the range
_FEWEST_BLOCKS = 10  # years, for the bootstrap to resample whole ones


@dataclass(frozen=True)
class Extremes(Exceedances):
    """With covariates, the exceedances and `record` are those of the series less their effects."""

    record: Record | None = None
    raw_maxima: Floats | None = None
    raw_range: Floats | None = None
    effects: Effects | None = None
    pilots: dict[str, Any] = field(default_factory=dict)  # by method, as are the pooled shapes
    pooled: dict[str, ShapeEstimate] = field(default_factory=dict)
    more_facts: Columns = field(default_factory=dict)  # for glance()
    problems: NDArray[np.object_] | None = None  # why each has no regression, or None
    block_lengths: Ints | None = None

    @classmethod
    def of(cls, extremes: Exceedances) -> "Extremes":
        if isinstance(extremes, cls):
            return extremes
        return cls(**{each.name: getattr(extremes, each.name) for each in fields(Exceedances)})

    @property
    def years(self) -> Record:
        assert self.record
        return self.record

    @property
    def conditional(self) -> Threshold | None:
        """The threshold, if it follows the covariates of each value."""
        return self.pilots.get(Regression.name)

    @property
    def signs(self) -> Floats:
        return np.where(self.sides < 0, -1.0, 1.0)

    @property
    def value_range(self) -> Floats:
        """By [member, least or greatest]."""
        return np.column_stack([self.low, self.high]) if self.raw_range is None else self.raw_range

    @property
    def limits(self) -> Floats:
        """The least and the greatest possible oriented value, by [member, end]."""
        low, high = self.described.bounds.T
        # The size of a series that keeps to one sign has the bound of that side.
        largest = np.maximum(np.where(self.low < 0, -low, 0), np.where(self.high > 0, high, 0))
        of_size = np.maximum(np.maximum(low, -high), 0), largest
        return np.where(self.sides > 0, (low, high), np.where(self.sides, (-high, -low), of_size)).T

    @property
    def runs_to_zero(self) -> Bools:
        """Whether the tail ends so near a natural zero that it takes a log scale."""
        nearest, furthest = np.sort(np.abs([self.low, self.high]), axis=0)
        is_short = -self.thresholds - nearest < _NEAR_ZERO * (furthest - nearest)
        return self.described.has_natural_zero & (self.limits[:, 1] <= 0) & is_short

    def maxima_less(self, effects: Effects | None) -> Floats:
        assert self.raw_maxima is not None
        return effects.removed_from(self.raw_maxima) if effects else self.raw_maxima

    def raw_values(self) -> Floats:
        if not self.effects:
            return self.values
        years = self.years.year_numbers(self.owners, self.positions)
        offsets = self.effects.yearly_offsets.ravel()[years]
        return self.effects.moved_signed(self.values, self.each(self.sides), offsets)

    def natural_block_lengths(self) -> Ints | None:
        return self.block_lengths

    def in_blocks_of_years(self) -> "Extremes":
        record = self.years
        sizes = np.where(~np.isnan(record.maxima), record.stops - record.starts, 0)
        lengths = np.rint(sizes.sum(axis=1) / np.maximum(record.n_years, 1)).astype(np.int64)
        return replace(self, block_lengths=lengths * (record.n_years >= _FEWEST_BLOCKS))
