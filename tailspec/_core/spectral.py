"""The law of the spectral tail process, at the threshold.

Call a number beyond x if it is > x for x >= 0, or <= x for x < 0. Each method estimates
P(Theta[t] is beyond x) by a mean over the exceedances i, whose terms _kernels/terms.h adds up:

    forward      1{X[i+t] / |X[i]| is beyond x}
    backward     |X[i-t] / X[i]|^a 1{X[i] / |X[i-t]| is beyond x},  or 0 if X[i-t] = 0
    projection   the sum over h = -s..s of p[h] 1{X[i+h+t] / |X[i+h]| is beyond x},
                 where the p[h] add up to 1, in proportion to |X[i+h]|^a

The first two are those of Drees, Segers & Warchoł (2015); the backward one follows from the
time-change formula, and can exceed 1. The third is after the idea of Drees, Janßen & Neblung: a
lagged value outside its window counts as 0. An exceedance whose lagged value, or any of whose
window, is unobserved counts in neither numerator nor denominator. The power a is Hill's tail index
over all |X[i]| > u, and is estimated again in each replicate.

For one tail of sign s, forward takes the X[i] of that sign. Backward takes all |X[i]| > u where
X[i-t] has that sign, over the tail's own count. Projection takes the X[i+h] of that sign, over
the sum of their p[h].
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints
from tailspec._core.bootstrap import Bootstrap
from tailspec._core.intervals import Alpha, Estimate, Interval, event_size, wilson_end, z_quantile
from tailspec._kernels import sums

# Anchors within so many steps of the exceedance, which hold most weight, keep their lagged value.
_WINDOW_BEYOND_LAG = 2
_MAX_LOG_TERM = 30.0  # keeps the typical term finite at x = 0


def half_window(lag: int, window: int | None) -> int:
    """Give the projection estimator's s, which is by default |t| + 2."""
    return window or abs(lag) + _WINDOW_BEYOND_LAG


def offsets_of(method: str, lags: Sequence[int], window: int | None = None) -> list[int]:
    """List the steps from an exceedance to the values that a method reads."""
    if method == "projection":
        widest = max(half_window(lag, window) for lag in lags)
        return list(range(-widest, widest + 1))
    return [lag if method == "forward" else -lag for lag in lags]


@dataclass(frozen=True)
class Neighbourhoods:
    """The exceedances of |X| with the values around them, and what all the methods share."""

    values: Floats  # with their signs
    offsets: Ints  # in ascending order
    lagged: Floats  # [j, i] is the value offsets[j] steps after exceedance i
    sides: Ints  # of each series: 0 for both tails, or the sign of the one that is asked about
    tail_index: Floats  # by [series, draw], as is the count of that tail's exceedances
    count: Floats
    bootstrap: Bootstrap

    def probabilities(
        self,
        method: str,
        lags: Sequence[int],
        xs: Sequence[float],
        window: int | None = None,
        keeps_draws: bool = False,
    ) -> tuple[Floats, Ints, Floats | None]:
        """Estimate P(Theta[t] is beyond x), in rows that run over the lags and within them over x.

        The first result has the estimates, their standard errors and the numbers of usable
        replicates, each by [series, row]. The others are the exceedances used, and the draws.
        """
        ascending, bootstrap = np.array(sorted(xs)), self.bootstrap
        numbers, n_used, draws = sums.probabilities(
            method,
            self.values,
            self.lagged,
            bootstrap.at.bounds,
            self.sides,
            self.offsets.searchsorted(offsets_of(method, lags, window)),
            np.array(lags, np.int64),
            np.array([half_window(lag, window) for lag in lags], np.int64),
            ascending,
            self.tail_index,
            np.ascontiguousarray(self.count),
            bootstrap.weights,
            keeps_draws,
            bootstrap.threads(len(lags) * len(xs)),
            bootstrap.effort.report,
        )
        asked, shape = ascending.searchsorted(xs), (len(self.sides), len(lags) * len(xs))
        draws = None if draws is None else draws[:, :, asked].reshape(*shape, -1)
        return (
            numbers[..., asked].reshape(3, *shape),
            n_used.astype(np.int64).repeat(len(xs), 1),
            draws,
        )


def backward_term_size(xs: Floats, tail_index: Floats) -> Floats:
    """Compute the typical term behind a backward estimate, weighting each by its contribution.

    Terms reach |x|^-a. If Theta is Pareto beyond x, their contributions are spread evenly up to
    there, so the typical one is half of that.
    """
    log_sizes = np.log(np.maximum(np.abs(xs), np.finfo(np.float64).tiny))
    return np.exp(np.minimum(-tail_index * log_sizes, _MAX_LOG_TERM)) / 2


def conf_int(
    estimate: Estimate,
    alpha: Alpha,
    is_count: Bools,
    term_size: Floats,
    limit_errors: Floats | None = None,
) -> Interval:
    """Compute Wilson's interval at the effective sample size.

    Above the estimate, the variance grows at least as events that the sample missed would make it,
    each with a term of that size. `is_count` flags the rows whose terms are 0 or 1. Rows of the
    limit have errors of their own, below and above on a last axis, and a normal interval.
    """
    p, t = np.clip(estimate.value, 0, 1), estimate.t(alpha)
    step = event_size(p, estimate, is_count)
    missed = np.maximum(step, term_size / np.maximum(estimate.n, 1))
    low, high = wilson_end(p, t, step, -1), wilson_end(p, t, step, 1, missed)
    # Wilson's end never reaches 1, which a mean of terms without a bound can equal.
    is_near = ((1 - high) * estimate.n < 1) & (1 - p < np.minimum(t * estimate.std_error, p))
    high[~is_count & is_near] = 1
    if limit_errors is None:
        return low, high
    below, above = np.moveaxis(limit_errors, -1, 0) * z_quantile(alpha)
    is_limit, value = ~np.isnan(above), estimate.value
    return np.where(is_limit, value - below, low), np.where(is_limit, value + above, high)
