"""What every fitted tail gives: a level for each return period, and its interval.

Inside the core, a period is the mean recurrence interval T, the mean time between events beyond the
level, and `log_t` is its logarithm. A year then has at least one such event with the probability
1 - exp(-1 / T). Laws of annual maxima call the reciprocal of that probability their return period.
"""

import abc
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from tailspec._base.arrays import Columns, Floats, PerMember
from tailspec._core.intervals import Alpha, Interval

_TINY_SHAPE = 1e-7  # stands in for 0, where the formulas are limits
_MAX_LOG = 300  # keeps a power finite


def nonzero(shape: Floats) -> Floats:
    """Move a shape of 0 aside by a hair, since the formulas divide by it."""
    return np.where(np.abs(shape) < _TINY_SHAPE, _TINY_SHAPE, shape)


def box_cox(log_x: Floats, power: Floats) -> Floats:
    """Compute (x^power - 1) / power, which tends to log x as the power tends to 0."""
    power = nonzero(power)
    return np.expm1(np.minimum(power * log_x, _MAX_LOG)) / power


def log_t_of(annual_periods: Floats) -> Floats:
    """Compute log T, where a year has at least one event with the probability 1 / period."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return -np.log(-np.log1p(-1 / annual_periods))


def annual_probability(log_t: Floats) -> Floats:
    """Compute 1 - exp(-1 / T), the probability that a year has at least one event."""
    return -np.expm1(-np.exp(-log_t))


@dataclass(frozen=True)
class Law(PerMember, abc.ABC):
    """Its parameters end in an axis of draws, or of length 1, and `log_t` broadcasts against them.

    So for parameters by [series, draw], a `log_t` by [row, 1, 1] gives levels by [row, series,
    draw].
    """

    drawn: ClassVar[tuple[str, ...]] = ()  # the parameters that have replicates

    @abc.abstractmethod
    def levels(self, log_t: Floats) -> Floats:
        """Compute the draws of the level that is passed once in T on average."""

    @abc.abstractmethod
    def interval(self, log_t: Floats, alpha: Alpha) -> Interval:
        """Compute the ends of that level's interval, each with a last axis of length 1."""

    def parameters(self) -> Columns:
        """Name the estimates that describe it, each with an entry for every series."""
        return {}

    def pivotal(self) -> Self:
        """Take the draws whose central range is its interval, if the bootstrap's are not."""
        return self

    def without_draws(self, log_t: Floats | None = None) -> Self:
        """Drop the replicates, but keep what the intervals need, at this `log_t` at least."""
        return replace(self, **{name: getattr(self, name)[..., :1].copy() for name in self.drawn})

    def log_t(self, periods: Floats) -> Floats:
        """Turn its own kind of return period into log T."""
        return np.log(periods)

    def return_level(self, periods: ArrayLike) -> Floats:
        """Estimate the level for each period, and for each series on a further axis."""
        return self.levels(self._for_each_series(periods))[..., 0]

    def conf_int(self, periods: ArrayLike, alpha: float = 0.05) -> Interval:
        """Compute the lower and the upper ends of those levels' intervals."""
        low, high = self.interval(self._for_each_series(periods), alpha)
        return low[..., 0], high[..., 0]

    def _for_each_series(self, periods: ArrayLike) -> Floats:
        log_t = self.log_t(np.asarray(periods, np.float64))
        return np.reshape(log_t, np.shape(log_t) + (1,) * self.levels(np.zeros(1)).ndim)
