"""The scale on which the maxima of sliding years are fitted.

A tail that runs towards zero, as low flows do, takes -log(-x). A heavy tail takes a power transform
above the threshold u, which turns a GPD of shape s and scale c into one of shape (power s):

    x becomes u + (c / (power s)) ((1 + s (x - u) / c)^power - 1)
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Bools, Floats, PerMember
from tailspec._core.levels.peaks import HEAVIEST
from tailspec._core.levels.sample import Sample

_DRY = 0.05  # of the threshold; a lower flow counts as this one, since 0 has no logarithm


@dataclass(frozen=True)
class Transform(PerMember):
    """Its fields are by [series, 1], and it acts on values by [..., series, any]."""

    is_log: Bools
    least: Floats  # the size whose logarithm stands for all that are smaller
    threshold: Floats
    unit: Floats  # c / s
    power: Floats

    @classmethod
    def of(cls, thresholds: Floats, is_log: Bools | bool = False) -> Self:
        """Make one without a power."""
        column, ones = thresholds[:, None], np.ones((len(thresholds), 1))
        return cls(np.resize(is_log, ones.shape), _DRY * np.abs(column), column, ones, ones)

    def with_power(self, shape: Floats, scale: Floats) -> Self:
        """Add the power that brings a GPD with a heavier shape down to HEAVIEST."""
        power = HEAVIEST / np.where(scale > 0, np.fmax(shape, HEAVIEST), HEAVIEST)
        unit = np.nan_to_num(scale, nan=1) * power / HEAVIEST
        return replace(self, threshold=self.forward(self.threshold), unit=unit, power=power)

    def _raised(self, values: Floats, is_inverse: bool) -> Floats:
        if not len(heavy := np.flatnonzero(self.power != 1)):
            return values
        threshold, inner, power = self.threshold[heavy], self.unit[heavy], self.power[heavy]
        outer, some, raised = inner / power, values[..., heavy, :], values.copy()
        if is_inverse:
            inner, outer, power = outer, inner, 1 / power
        logs = power * np.log1p(np.maximum(some - threshold, 0) / inner)
        with np.errstate(over="ignore"):
            raised[..., heavy, :] = np.minimum(some, threshold) + outer * np.expm1(logs)
        return raised

    def forward(self, values: Floats) -> Floats:
        """Take the logarithm where there is one, and then the power."""
        if self.is_log.any():
            sizes = np.maximum(np.abs(values), self.least) + np.finfo(float).tiny
            values = np.where(self.is_log, -np.log(sizes), values)
        return self._raised(values, is_inverse=False)

    def inverse(self, values: Floats) -> Floats:
        """Undo the power, and then the logarithm."""
        values = self._raised(values, is_inverse=True)
        if not self.is_log.any():
            return values
        with np.errstate(over="ignore"):
            return np.where(self.is_log, -np.exp(-values), values)

    def of_exceedances(self, sample: Sample) -> Sample:
        """Transform a sample's exceedances and thresholds. Its record stays as it is."""
        if not self.is_log.any() and (self.power == 1).all():
            return sample
        values = self.take(sample.at.owners).forward(sample.values[:, None])
        thresholds = self.forward(sample.thresholds[:, None])
        return replace(sample, values=values[:, 0], thresholds=thresholds[:, 0])
