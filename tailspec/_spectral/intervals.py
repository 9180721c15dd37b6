"""The intervals of the spectral tail: Wilson's, but for the limit, which has its own."""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats
from tailspec._core.blocks import Blocks
from tailspec._engine.estimator import Ends, Estimates, MissRate
from tailspec._engine.intervals import (
    OfProbabilities,
    event_size,
    t_quantile,
    wilson_end,
    z_quantile,
)

# The limit's, chosen on the tuning suite; see docs/intervals.md.
_ERRORS_BELOW = 1.2  # standard errors
_MOST_LEFT_OVER = 0.05  # of the threshold's bias, in the estimate
_REGRESSION_ERRORS, _OF_DISAGREEMENT = 0.65, 0.7
_OVERCORRECTION = 1 / 6  # of the step down from the forward estimate
_LOW_READING, _NEXT_TO_ZERO = 0.016, 0.014  # where dependence is neither linear nor absent
_USUAL_MISS = 0.05  # at which few blocks widen the upper error as they would Student's interval


def limit_errors(
    estimates: Estimates,
    forward: Floats,
    regressed: Floats,
    regression_error: Floats,
    blocks: Blocks | None,
) -> Floats:
    """By [member, row, below or above]: errors that join the variance and the likely bias.

    Below, some of the threshold's bias may be left. Above, too much may have been taken off, unless
    the estimate is next to zero; and the regression, which assumes least, may be right.
    """
    value, n = estimates.value, np.maximum(estimates.n_exceed, 1)
    widening = t_quantile(blocks, _USUAL_MISS) / z_quantile(_USUAL_MISS) if blocks else 1
    step = np.maximum(forward - value, 0)
    below = np.hypot(_ERRORS_BELOW * estimates.std_error, np.minimum(step, _MOST_LEFT_OVER))
    error = np.maximum(estimates.std_error, _REGRESSION_ERRORS * regression_error)
    squares = (widening * error) ** 2
    squares += (_OF_DISAGREEMENT * (regressed - value)) ** 2
    squares += value / (value + _NEXT_TO_ZERO) * (_LOW_READING**2 + (_OVERCORRECTION * step) ** 2)
    return np.dstack([below + (0.5 + value) / n, np.sqrt(squares) + 1 / n])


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
        # Wilson's end never reaches 1, which a mean of terms without a bound can equal.
        is_near = (1 - high) * estimates.n_exceed < 1
        is_near &= 1 - p < np.minimum(t * estimates.std_error, p)
        high[~self.is_count & is_near] = 1
        if self.errors is None:
            return low, high
        below, above = np.moveaxis(self.errors, -1, 0) * z_quantile(miss)
        is_limit, value = ~np.isnan(above), estimates.value
        return np.where(is_limit, value - below, low), np.where(is_limit, value + above, high)
