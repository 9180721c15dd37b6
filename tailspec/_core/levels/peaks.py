"""A GPD for the peaks of clusters, with a given shape and their own mean excess.

If `rate` of them pass the threshold u in a year, the T-year level is

    u + (1 - shape) mean excess ((rate T)^shape - 1) / shape
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._core.bootstrap import denominator
from tailspec._core.gev import Gev
from tailspec._core.intervals import Alpha, Interval, central_range
from tailspec._core.law import Law, box_cox
from tailspec._core.levels.sample import Sample
from tailspec._core.pivots import normal_scores

HEAVIEST = 0.35  # L-moments need a light tail, so a heavier one is transformed to this shape
# At the threshold, a whole season can be one cluster. So peaks are told higher by this share of the
# mean excess, which leaves about 40% of the exceedances.
_HIGHER, _ENOUGH_TO_RAISE = 0.9, 30


@dataclass(frozen=True)
class Peaks(Law):
    """A GPD for peaks that is written in their mean excess, with normal errors for pivots."""

    threshold: Floats
    log_rate: Floats
    mean_excess: Floats
    shape: Floats
    shape_error: Floats
    count: Floats

    drawn = ("log_rate", "mean_excess", "shape")

    @classmethod
    def of_clusters(cls, sample: Sample, gev: Gev) -> Self:
        """Fit the peaks above a raised threshold, with the shape of the GEV."""
        at, excesses = sample.at, sample.excesses
        mean = np.add.reduceat(excesses, at.bounds[:-1]) / at.counts
        higher = np.where(at.counts >= _ENOUGH_TO_RAISE, _HIGHER * mean, 0)
        excesses -= at.each(higher)
        starts = sample.cluster_starts_among(np.flatnonzero(excesses >= 0))
        table = np.zeros((2, len(excesses)))
        table[0, starts], table[1, starts] = 1, np.maximum.reduceat(excesses, starts)
        count, total = sample.bootstrap.sums(table)
        rate = (
            denominator(sample.bootstrap.at_fixed_length(count, starts)) / sample.duration[:, None]
        )
        threshold, error = (sample.thresholds + higher)[:, None], gev.shape_estimate.total_error
        return cls(
            threshold, np.log(rate), total / denominator(count), gev.shape, error, count[:, :1]
        )

    def levels(self, log_t: Floats) -> Floats:
        scale = self.mean_excess * np.maximum(1 - self.shape, 1 - 2 * HEAVIEST)
        return self.threshold + scale * box_cox(self.log_rate + log_t, self.shape)

    def pivotal(self) -> Self:
        """Put independent normal errors in the place of its draws.

        For C peaks, the log rate has the variance 1 / (C - 1), and the log of the mean excess
        1 / ((C - 1) (1 - 2 shape)).
        """
        of_shape, of_rate, of_mean = normal_scores()
        error = 1 / np.sqrt(np.maximum(self.count - 1, 1))
        variation = 1 / np.sqrt(1 - 2 * np.clip(self.shape[:, :1], 0, HEAVIEST))
        return replace(
            self,
            log_rate=self.log_rate[:, :1] + error * of_rate,
            mean_excess=self.mean_excess[:, :1] * np.exp(variation * error * (of_mean + error / 2)),
            shape=self.shape[:, :1] - self.shape_error * of_shape,
        )

    def interval(self, log_t: Floats, alpha: Alpha) -> Interval:
        return central_range(self.pivotal().levels(log_t), alpha)
