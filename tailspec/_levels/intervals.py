"""The fitted models that a result keeps, to give their intervals at any coverage."""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._core.blocks import Blocks
from tailspec._core.intervals import Alpha, Interval
from tailspec._core.levels.method import Method
from tailspec._core.levels.model import Model
from tailspec._engine.estimator import Estimates, Intervals

_UNBOUNDED = 10  # times as far beyond the threshold as both the level and the record


@dataclass(frozen=True)
class LevelIntervals(Intervals):
    """The rows are those of each method in turn."""

    models: dict[Method, Model]
    periods: Floats  # by [row, 1, 1], for any one method
    at: Floats  # by [member, row, covariate], likewise
    signs: Floats
    limits: Floats  # [member, least or greatest] that a value can be
    thresholds: Floats  # oriented, as is the most extreme value of each
    records: Floats

    shared = ("periods",)

    def opened(self, levels: Floats, low: Floats, high: Floats) -> Interval:
        """To be shown: with infinity for the outer ends that the data do not bound."""
        signs, thresholds = self.signs[:, None], self.thresholds[:, None]
        furthest = _UNBOUNDED * (np.fmax(signs * levels, self.records[:, None]) - thresholds)
        is_open = np.fmax(signs * low, signs * high) - thresholds > furthest
        is_open &= ~np.isfinite(np.where(signs < 0, self.limits[:, :1], self.limits[:, 1:]))
        low = np.where(is_open & (signs < 0), -np.inf, low)
        return low, np.where(is_open & (signs > 0), np.inf, high)

    def conf_int(self, estimates: Estimates, blocks: Blocks, alpha: Alpha) -> Interval:
        by_row = np.broadcast_to(alpha, estimates.value.shape).T[..., None]
        pairs = zip(self.models.values(), np.split(by_row, len(self.models)), strict=True)
        ends = [
            model.moved_to(self.at.swapaxes(0, 1)).interval(model.log_t(self.periods), alphas)
            for model, alphas in pairs
        ]
        low, high = np.sort(np.concatenate(ends, axis=1)[..., 0] * self.signs, axis=0)
        return np.minimum(low.T, estimates.value), np.maximum(high.T, estimates.value)

    def possible(self, low: Floats, high: Floats) -> Interval:
        low, high = np.clip([low, high], self.limits[:, :1], self.limits[:, 1:])
        return low, high
