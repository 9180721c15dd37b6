"""The kinds of interval that several estimators build on."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints
from tailspec._base.quantiles import quantiles_of, ranked_quantiles

Interval: TypeAlias = tuple[Floats, Floats]  # the lower and the upper ends
Alpha: TypeAlias = float | Floats  # the probability that an interval misses

_USELESS_ERROR = 1e3  # of a probability; any larger gives [0, 1] too, and its square could overflow
_LEAST_VARIANCE = 1e-9  # stands in for p (1 - p) at p = 1
_LEAST_AMOUNT = 1e-12  # stands in for 0, which has no logarithm
_MAX_LOG_AMOUNT = 3  # a factor of 20; an amount near zero has no meaningful logarithm


@dataclass(frozen=True)
class Estimate:
    """An estimate, with what its bootstrap says of it. The four arrays broadcast together."""

    value: Floats
    std_error: Floats
    n: Ints  # the exceedances behind it
    degrees_of_freedom: Floats

    def t(self, alpha: Alpha) -> Floats:
        """Compute Student's critical value at its degrees of freedom."""
        return t_quantile(self.degrees_of_freedom, alpha)


def z_quantile(alpha: Alpha) -> Floats:
    """Compute the size that a standard normal value passes with the probability alpha."""
    from scipy.special import ndtri

    return -ndtri(alpha / 2)


def t_quantile(degrees_of_freedom: Floats, alpha: Alpha) -> Floats:
    """Compute the size that Student's t passes with the probability alpha."""
    from scipy.special import stdtrit

    return -stdtrit(degrees_of_freedom, alpha / 2)


def central_range(draws: Floats, alpha: Alpha) -> Interval:
    """Take the quantiles at alpha / 2 and 1 - alpha / 2 along the last axis, which stays."""
    ordered = np.sort(draws, axis=-1)
    low, high = (ranked_quantiles(ordered, p, is_weibull=False) for p in (alpha / 2, 1 - alpha / 2))
    return low, high


def textbook_interval(draws: Floats, std_error: Floats, kind: str, alpha: Alpha) -> Interval:
    """Compute the "normal", "percentile" or "basic" interval of the bootstrap."""
    value = draws[..., 0]
    if kind == "normal":
        half_width = z_quantile(alpha) * std_error
        return value - half_width, value + half_width
    low, high = quantiles_of(draws[..., 1:], alpha / 2, 1 - alpha / 2)
    return (low, high) if kind == "percentile" else (2 * value - high, 2 * value - low)


def wilson_end(
    p: Floats, critical: Floats | float, step: Floats, sign: int, slope: Floats | None = None
) -> Floats:
    """Find an end of Wilson's (1927) interval: the q with (q - p)^2 = critical^2 variance(q).

        variance(q) = (1 - q) (step p + slope (q - p))

    `step` is what one independent event adds to the estimate p. Wilson's own has slope = step.
    """
    slope, square = step if slope is None else slope, critical**2
    quadratic, linear = 1 + square * slope, square * (slope * (1 - p) - step * p)
    root = np.sqrt(linear**2 + 4 * quadratic * square * step * p * (1 - p))
    return p + (linear + sign * root) / (2 * quadratic)


def event_size(p: Floats, estimate: Estimate, is_count: Bools | bool = True) -> Floats:
    """Compute one over the effective sample size p (1 - p) / se^2 (Korn & Graubard 1998).

    For counts that size is at most N, and so it is for other means within one term of 1.
    """
    n = np.maximum(estimate.n, 1)
    step = np.minimum(estimate.std_error, _USELESS_ERROR) ** 2
    step /= np.where(p > 0, np.maximum(p * (1 - p), _LEAST_VARIANCE), 1)
    return np.maximum(step, (is_count | (n * (1 - p) < 1)) / n)


def wilson_interval(estimate: Estimate, alpha: Alpha, inflation: Floats | float = 1) -> Interval:
    """Compute Wilson's interval at the effective sample size, with Student's t.

    Above the estimate, the variance is multiplied by `inflation`.
    """
    p, t = np.clip(estimate.value, 0, 1), estimate.t(alpha)
    step = event_size(p, estimate)
    return wilson_end(p, t, step, -1), wilson_end(p, t, step * inflation, 1)


def log_interval(estimate: Estimate, alpha: Alpha, least: Floats | float = 0.0) -> Interval:
    """Compute Student's interval for the log of the distance from the least possible value.

    If N counts all have their least value, which is over 0, it reaches t^2 / N above that.
    """
    t, distance = estimate.t(alpha), estimate.value - least
    relative = estimate.std_error / np.maximum(np.abs(distance), _LEAST_AMOUNT)
    factor = np.exp(np.minimum(t * relative, _MAX_LOG_AMOUNT))
    reach = np.where(np.isnan(relative), np.nan, t**2 / np.maximum(estimate.n, 1) * (least > 0))
    ends = distance / factor, np.where(distance == 0, reach, distance * factor)
    return least + np.minimum(*ends), least + np.maximum(*ends)


def simultaneous_alpha(draws: Floats, std_error: Floats, alpha: float) -> Floats:
    """Find the pointwise alpha at which the intervals of all rows hold, but with the chance alpha.

    It is that of the sup-t band (Montiel Olea & Plagborg-Møller 2019), from draws by [series, row,
    draw], and lies between Bonferroni's and alpha. Rows whose replicates do not vary say nothing of
    their dependence, and use up Bonferroni's share.
    """
    from scipy.special import ndtr

    varies, bonferroni = (std_error > 0) & np.isfinite(std_error), alpha / draws.shape[1]
    left = bonferroni * np.maximum(varies.sum(axis=1), 1)
    units = np.where(varies, std_error, np.nan)[..., None]
    errors = np.abs(draws[..., 1:] - draws[..., :1]) / units
    (critical,) = quantiles_of(np.fmax.reduce(errors, axis=1), 1 - left)
    return np.minimum(np.fmax(2 * ndtr(-critical), bonferroni), left)
