"""The methods "gev" and "lmoments": a GEV for the annual maxima."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Columns, Floats
from tailspec._base.quantiles import central_range
from tailspec._core import lmoments
from tailspec._core.levels import covariates
from tailspec._core.levels.likelihood import SHAPE, Likelihood
from tailspec._core.levels.model import Law, Model
from tailspec._core.pivots import pivots
from tailspec._engine.context import Context
from tailspec._engine.estimator import Ends
from tailspec._levels.extremes import Extremes, Shape, deviations, extremes_of

FEWEST_YEARS = 8
HEAVIEST_BY_LIKELIHOOD = 0.5  # beyond it, a few small or large years can send the shape anywhere


def effective_years(maxima: Floats) -> Floats:
    """As many independent ones would say as much. One standard error of memory passes for none."""
    n = (~np.isnan(maxima)).sum(axis=1)
    factor = covariates.memory_factor(covariates.ranks_of(maxima))
    r = np.maximum((factor - 1) / (factor + 1) - np.maximum(n, 1) ** -0.5, 0)
    return n * (1 - r) / (1 + r)


@dataclass(frozen=True)
class Gev(Law):
    location: Floats
    scale: Floats
    shapes: Floats
    shape: Shape
    n_years: Floats

    drawn = ("location", "scale", "shapes")

    @classmethod
    def of_moments(
        cls, l1: Floats, l2: Floats, shape: Shape, errors: Floats, n_years: Floats
    ) -> Self:
        """`errors` has the replicates' deviations in l1, log l2 and the shape."""
        shapes = shape.value[:, None] + errors[2]
        l1, l2 = l1[:, None] + errors[0], l2[:, None] * np.exp(errors[1])
        location, scale = lmoments.location_and_scale(l1, l2, shapes)
        return cls(location, scale, shapes, shape, n_years)

    def scores(self, log_periods: Floats) -> Floats:
        growth = lmoments.growth(log_periods[..., None], self.shapes[:, None])
        return self.location[:, None] + self.scale[:, None] * growth

    def pivotal(self) -> Self:
        """With pivots for its draws."""
        mean, spread = lmoments.standard_moments(self.shape.value)
        l1, l2 = self.location[:, 0] + self.scale[:, 0] * mean, self.scale[:, 0] * spread
        location, scale, shapes = pivots(l1, l2, self.shape, self.n_years)
        return replace(self, location=location, scale=scale, shapes=shapes)

    def ends(self, log_periods: Floats, miss: Floats) -> Ends:
        return central_range(self.pivotal().scores(log_periods), miss)


def moment_shape(extremes: Extremes) -> Shape:
    maxima = extremes.years.maxima
    value, none = lmoments.sample_moments(maxima)[2], np.zeros(len(extremes))
    n_years = effective_years(maxima).clip(4)
    variance = lmoments.shape_variance(np.minimum(value, lmoments.HEAVY), n_years)
    return Shape(value, variance, lmoments.influences(maxima)[2], none, none + 1)


def by_moments(context: Context) -> Gev:
    extremes = extremes_of(context)
    maxima, shape = extremes.years.maxima, extremes.pooled.get("lmoments") or moment_shape(extremes)
    l1, l2, _ = lmoments.sample_moments(maxima)
    errors = deviations(context, [*lmoments.influences(maxima)[:2], shape.influence])
    return Gev.of_moments(l1, l2, shape, errors, effective_years(maxima))


def likelihood_shape(extremes: Extremes) -> Shape:
    """The L-moments' stands in where the likelihood has no maximum."""
    assert extremes.likelihood
    fit, other = extremes.likelihood, moment_shape(extremes)
    value = np.where(fit.has_converged, fit.parameters[:, SHAPE], other.value)
    variance = np.where(fit.has_converged, fit.covariance[:, SHAPE, SHAPE], 0)
    return replace(other, value=value, variance=np.maximum(variance, other.variance))


@dataclass(frozen=True)
class Profiled(Model):
    likelihood: Likelihood | None = None

    def _free_ends(self, log_periods: Floats, at: Floats, miss: Floats) -> Ends:
        from scipy.special import ndtri

        assert self.likelihood
        low, high = self.likelihood.profile_ends(log_periods, at, -ndtri(miss / 2))
        return low, high


def likelihood_of(extremes: Extremes) -> Likelihood:
    assert extremes.likelihood
    if pooled := extremes.pooled.get("gev"):
        maxima = extremes.likelihood.sample.maxima
        return Likelihood.maximised(maxima, extremes.effects, pooled.value)
    return extremes.likelihood


def by_likelihood(context: Context, fit: Likelihood) -> Model:
    extremes, sample = extremes_of(context), fit.sample
    pooled, effects = extremes.pooled.get("gev"), extremes.effects and fit.effects(extremes.effects)
    influences = list(fit.influence.swapaxes(0, 1))
    influences[SHAPE] = pooled.influence if pooled else influences[SHAPE]
    estimates = np.where(fit.has_converged[:, None], fit.parameters, np.nan)
    location, log_scale, shapes, *slopes = estimates.T[..., None] + deviations(context, influences)
    shape = replace(likelihood_shape(extremes), variance=fit.covariance[:, SHAPE, SHAPE])
    law = Gev(
        sample.centre[:, None] + sample.unit[:, None] * location,
        sample.unit[:, None] * np.exp(log_scale),
        shapes,
        pooled or shape,
        effective_years(extremes.years.maxima),
    )
    drawn = np.stack(slopes, axis=1) * sample.slope_units[..., None] if slopes else None
    return Model(law, effects, drawn) if pooled else Profiled(law, effects, drawn, likelihood=fit)


def facts_of(law: Law, extremes: Extremes) -> Columns:
    """For minima, the scale and shape are those of the negated values."""
    assert isinstance(law, Gev)
    return {
        "location": extremes.signs * law.location[:, 0],
        "scale": law.scale[:, 0].copy(),
        "shape": law.shapes[:, 0].copy(),
        "shape_se": np.sqrt(law.shape.variance),
    }
