"""The generalised extreme value distribution (GEV) of annual maxima, and its fit by L-moments.

    P(maximum <= x) = exp(-(1 + shape (x - location) / scale)^(-1 / shape))

So the level that is passed once in T years on average is location + scale (T^shape - 1) / shape.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from tailspec._base.arrays import Columns, Floats
from tailspec._core import lmoments
from tailspec._core.autocorrelation import effective_size
from tailspec._core.bootstrap import std_error_of
from tailspec._core.intervals import Alpha, Interval, central_range
from tailspec._core.law import Law, box_cox, log_t_of
from tailspec._core.pivots import FEWEST_MAXIMA, pivots
from tailspec._core.shape import ShapeEstimate

# From the years' influences on some estimates, it gives the draws of those estimates' errors.
Resample: TypeAlias = Callable[[Sequence[Floats]], Floats]


@dataclass(frozen=True)
class Gev(Law):
    """A GEV whose intervals are pivotal, given the error of its shape and its number of years."""

    location: Floats
    scale: Floats
    shape: Floats
    shape_estimate: ShapeEstimate
    n_years: Floats  # the effective number

    drawn = ("location", "scale", "shape")

    @classmethod
    def of_moments(
        cls, l1: Floats, l2: Floats, estimate: ShapeEstimate, errors: Floats, n_years: Floats
    ) -> Self:
        """`errors` has the draws of the errors in l1, log l2 and the shape."""
        shape = estimate.value + errors[2]
        location, scale = lmoments.location_and_scale(l1 + errors[0], l2 * np.exp(errors[1]), shape)
        return cls(location, scale, shape, estimate, n_years)

    def log_t(self, periods: Floats) -> Floats:
        return log_t_of(periods)

    def levels(self, log_t: Floats) -> Floats:
        return self.location + self.scale * box_cox(log_t, self.shape)

    def pivotal(self) -> Self:
        """Put generalised pivotal quantities in the place of its draws."""
        standard_l1, standard_l2 = lmoments.standard_moments(self.shape_estimate.value)
        location, scale = self.location[..., :1], self.scale[..., :1]
        l1, l2 = location + scale * standard_l1, scale * standard_l2
        own = self.shape_estimate  # which has no variance where it is fixed, as in Gumbel's law
        is_free = ~np.isnan(own.variance)
        own = replace(
            own, variance=np.where(is_free, own.variance, 0), loading=own.loading * is_free
        )
        location, scale, shape = pivots(l1, l2, own, self.n_years)
        return replace(self, location=location, scale=scale, shape=shape)

    def interval(self, log_t: Floats, alpha: Alpha) -> Interval:
        return central_range(self.pivotal().levels(log_t), alpha)

    def parameters(self) -> Columns:
        estimates = {name: getattr(self, name)[..., 0].copy() for name in self.drawn}
        errors = {f"{name}_se": std_error_of(getattr(self, name)) for name in ("location", "scale")}
        return estimates | {"shape_se": np.sqrt(self.shape_estimate.variance[..., 0])} | errors


def lmoment_shape(maxima: Floats) -> ShapeEstimate:
    """Estimate the shape by L-moments, with its variance at the effective number of years."""
    value, n_years = lmoments.sample_moments(maxima)[2], effective_size(maxima).clip(FEWEST_MAXIMA)
    variance = lmoments.shape_variance(np.minimum(value, lmoments.HEAVY), n_years)
    return ShapeEstimate.unbiased(value, variance, lmoments.influences(maxima)[2], loading=1)


def fit_lmoments(
    maxima: Floats, shape: ShapeEstimate | None = None, resample: Resample | None = None
) -> Gev:
    """Fit a GEV by L-moments (Hosking, Wallis & Wood 1985), with pivotal intervals.

    A `shape`, such as a pool's, takes the place of the maxima's own.

    >>> law = fit_lmoments(np.array([31.0, 24, 47, 28, 35, 22, 58, 30, 26, 39]))
    >>> law.return_level([10, 100]).round(1)
    array([48.7, 85.4])
    """
    shape = shape or lmoment_shape(maxima)
    l1, l2, _ = lmoments.sample_moments(maxima)
    errors = np.zeros(3)
    if resample:
        errors = resample([*lmoments.influences(maxima)[:2], shape.influence])
    return Gev.of_moments(l1, l2, shape, errors, effective_size(maxima))
