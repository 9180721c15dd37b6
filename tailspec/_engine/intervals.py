"""The intervals that several verbs build on. All arrays are [member, row]."""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats
from tailspec._base.quantiles import quantiles_of
from tailspec._core.blocks import Blocks
from tailspec._engine.estimator import Ends, Estimates, Intervals, MissRate

_USELESS_ERROR = 1e3  # of a probability; any larger gives [0, 1] too, and its square could overflow
_LEAST_VARIANCE = 1e-9  # stands in for p (1 - p) at p = 1
_LEAST_AMOUNT = 1e-12  # stands in for 0, which has no logarithm
_MAX_LOG_AMOUNT = 3  # a factor of 20; an amount near zero has no meaningful logarithm


def interval(estimates: Estimates, blocks: Blocks | None, kind: str, miss: MissRate) -> Ends:
    """NaN without a standard error. Only the adjusted kind can do without the replicates."""
    if blocks is None or estimates.intervals is None:
        return np.full_like(estimates.value, np.nan), np.full_like(estimates.value, np.nan)
    if kind == "adjusted":
        return estimates.intervals.possible(*estimates.intervals.ends(estimates, blocks, miss))
    assert estimates.draws is not None
    return estimates.intervals.possible(
        *textbook_interval(estimates.draws, estimates.std_error, kind, miss)
    )


def textbook_interval(draws: Floats, std_error: Floats, kind: str, miss: MissRate) -> Ends:
    value = draws[..., 0]
    if kind == "normal":
        half_width = z_quantile(miss) * std_error
        return value - half_width, value + half_width
    low, high = quantiles_of(draws[..., 1:], miss / 2, 1 - miss / 2)
    return (low, high) if kind == "percentile" else (2 * value - high, 2 * value - low)


def z_quantile(miss: MissRate) -> Floats:
    from scipy.special import ndtri

    return -ndtri(miss / 2)


def t_quantile(blocks: Blocks, miss: MissRate) -> Floats:
    from scipy.special import stdtrit

    return -stdtrit(blocks.degrees_of_freedom[:, None], miss / 2)


def wilson_end(
    p: Floats, critical: Floats | float, step: Floats, sign: int, slope: Floats | None = None
) -> Floats:
    """An end of Wilson's (1927) interval: the q with (q - p)^2 = critical^2 variance(q), where

        variance(q) = (1 - q) (step p + slope (q - p))

    `step` is what one independent event adds to the estimate p. Wilson's own has slope = step.
    """
    slope, square = step if slope is None else slope, critical**2
    quadratic, linear = 1 + square * slope, square * (slope * (1 - p) - step * p)
    root = np.sqrt(linear**2 + 4 * quadratic * square * step * p * (1 - p))
    return p + (linear + sign * root) / (2 * quadratic)


def event_size(p: Floats, estimates: Estimates, is_count: Bools | bool = True) -> Floats:
    """One over the effective sample size p (1 - p) / se^2, as in Korn & Graubard (1998). For counts
    that size is at most N; and so it is for others within one term of 1."""
    n = np.maximum(estimates.n_exceed, 1)
    step = np.minimum(estimates.std_error, _USELESS_ERROR) ** 2
    step /= np.where(p > 0, np.maximum(p * (1 - p), _LEAST_VARIANCE), 1)
    return np.maximum(step, (is_count | (n * (1 - p) < 1)) / n)


@dataclass(frozen=True)
class OfProbabilities(Intervals):
    """Wilson's interval at the effective sample size, with Student's t."""

    def ends(self, estimates: Estimates, blocks: Blocks, miss: MissRate) -> Ends:
        p, t = np.clip(estimates.value, 0, 1), t_quantile(blocks, miss)
        return wilson_end(p, t, step := event_size(p, estimates), -1), wilson_end(p, t, step, 1)

    def possible(self, low: Floats, high: Floats) -> Ends:
        return np.minimum(np.maximum(low, 0), 1), np.minimum(np.maximum(high, 0), 1)


@dataclass(frozen=True)
class OfAmounts(Intervals):
    """Student's interval for the log of the distance from the least possible value; Wilson's for
    the rows that are probabilities."""

    least: Floats | float = 0.0  # by row
    is_probability: Bools | bool = False

    shared = ("least", "is_probability")

    def ends(self, estimates: Estimates, blocks: Blocks, miss: MissRate) -> Ends:
        t, distance = t_quantile(blocks, miss), estimates.value - self.least
        step = t**2 / np.maximum(estimates.n_exceed, 1) * (self.least > 0)  # if all are the least
        relative = estimates.std_error / np.maximum(np.abs(distance), _LEAST_AMOUNT)
        factor = np.exp(np.minimum(t * relative, _MAX_LOG_AMOUNT))
        ends = distance / factor, np.where(distance == 0, step + 0 * relative, distance * factor)
        wilsons = OfProbabilities()
        low, high = np.where(
            self.is_probability,
            wilsons.possible(*wilsons.ends(estimates, blocks, miss)),
            self.least + np.array([np.minimum(*ends), np.maximum(*ends)]),
        )
        return low, high
