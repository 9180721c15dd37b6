"""The intervals of the spectral tail: Wilson's, but for the limit, which has its own."""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats
from tailspec._engine.bootstrap.blocks import Blocks
from tailspec._engine.estimator import Ends, Estimates, MissRate
from tailspec._engine.intervals import (
    OfProbabilities,
    event_size,
    t_quantile,
    wilson_end,
    z_quantile,
)

# Chosen by simulation; see docs/questions.md.
_CAP, _CAP_PER_DEGREE, _LEAST_WIDENING = 1.17, 1.9, 0.25


@dataclass(frozen=True)
class SpectralIntervals(OfProbabilities):
    """Above the estimate, the variance grows at least as events that the sample missed would make
    it."""

    is_count: Bools  # for each row: whether its terms are 0 or 1
    term_size: Floats  # of such an event
    errors: Floats | None = None  # the limit's, by [member, row, below or above]; else NaN

    shared = ("is_count",)

    def ends(self, estimates: Estimates, blocks: Blocks, miss: MissRate) -> Ends:
        p, t = np.clip(estimates.value, 0, 1), t_quantile(blocks, miss)
        step = event_size(p, estimates, self.is_count)
        missed = np.maximum(step, self.term_size / np.maximum(estimates.n_exceed, 1))
        low, high = wilson_end(p, t, step, -1), wilson_end(p, t, step, 1, missed)
        if self.errors is None:
            return low, high
        below, above = np.moveaxis(self.errors, -1, 0) * z_quantile(miss)
        return np.where(np.isnan(above), low, estimates.value - below), np.where(
            np.isnan(above), high, estimates.value + above
        )

    def band_rates(self, rates: Floats, miss: float, blocks: Blocks) -> Floats:
        from scipy.special import stdtr

        degrees, largest = blocks.degrees_of_freedom[:, None], z_quantile(rates)
        least = t_quantile(blocks, miss) + _LEAST_WIDENING * (largest - z_quantile(miss))
        critical = np.maximum(largest * (_CAP - _CAP_PER_DEGREE / degrees), least)
        return np.maximum(rates, 2 * stdtr(degrees, -critical))
