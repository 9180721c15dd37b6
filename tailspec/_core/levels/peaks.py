"""A GPD for the peaks of clusters, with a given shape and their own mean excess. If `rate` of them
pass the threshold u in a year, the T-year level is

    u + (1 - shape) mean excess ((rate T)^shape - 1) / shape
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._base.quantiles import central_range
from tailspec._core.bootstrap import denominator
from tailspec._core.gev import Gev
from tailspec._core.levels.model import Law
from tailspec._core.lmoments import growth
from tailspec._core.pivots import normal_scores
from tailspec._engine.context import Context
from tailspec._engine.estimator import Ends
from tailspec._levels.extremes import Extremes

HEAVIEST = 0.35  # L-moments need a light tail, so a heavier one is drawn in to this shape
# At the threshold, a whole season can be one cluster. So peaks are told higher by this fraction of
# the mean excess, which leaves about 40% of the exceedances.
_HIGHER, _ENOUGH_TO_RAISE = 0.9, 30


@dataclass(frozen=True)
class Peaks(Law):
    thresholds: Floats
    log_rate: Floats
    mean_excess: Floats
    shapes: Floats
    shape_error: Floats
    count: Floats

    drawn = ("log_rate", "mean_excess", "shapes")

    @classmethod
    def fitted(cls, context: Context, extremes: Extremes, years: Floats, gev: Gev) -> Self:
        excesses = extremes.excesses
        table = np.zeros((2, len(extremes.values)))
        higher = _HIGHER * np.add.reduceat(excesses, extremes.bounds[:-1]) / extremes.counts
        higher *= extremes.counts >= _ENOUGH_TO_RAISE
        excesses -= extremes.each(higher)
        starts = extremes.cluster_starts(np.flatnonzero(excesses >= 0))
        excesses = np.maximum.reduceat(excesses, starts)
        table[0, starts], table[1, starts] = 1, excesses
        count, total = context.bootstrap.sums(table)
        log_rate = np.log(
            denominator(context.bootstrap.at_fixed_length(count, starts)) / years[:, None]
        )
        error = np.sqrt(gev.shape.variance + gev.shape.bias_variance)
        thresholds, mean_excess = extremes.thresholds + higher, total / denominator(count)
        return cls(thresholds, log_rate, mean_excess, gev.shapes, error, count[:, 0])

    def scores(self, log_periods: Floats) -> Floats:
        scale = self.mean_excess * np.maximum(1 - self.shapes, 1 - 2 * HEAVIEST)
        growths = growth(self.log_rate[:, None] + log_periods[..., None], self.shapes[:, None])
        return self.thresholds[:, None, None] + scale[:, None] * growths

    def pivotal(self) -> Self:
        of_shape, of_rate, of_mean = normal_scores()
        error = 1 / np.sqrt(np.maximum(self.count - 1, 1))[:, None]
        variation = 1 / np.sqrt(1 - 2 * np.clip(self.shapes[:, :1], 0, HEAVIEST))
        return replace(
            self,
            log_rate=self.log_rate[:, :1] + error * of_rate,
            mean_excess=self.mean_excess[:, :1] * np.exp(variation * error * (of_mean + error / 2)),
            shapes=self.shapes[:, :1] - self.shape_error[:, None] * of_shape,
        )

    def ends(self, log_periods: Floats, miss: Floats) -> Ends:
        return central_range(self.pivotal().scores(log_periods), miss)
