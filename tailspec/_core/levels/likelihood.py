"""The likelihood of a GEV for the annual maxima, and its maximum (Coles 2001, chapter 3).

With z = (y - location) / scale and h = log(1 + shape z) / shape, a year adds

    log scale + (1 + shape) h + exp(-h)

to minus the log likelihood; y is its maximum, less the effects of the covariates.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, PerMember
from tailspec._core import lmoments
from tailspec._core.autocorrelation import lag_one, variance_inflation
from tailspec._core.law import nonzero
from tailspec._core.levels import newton
from tailspec._core.levels.covariates import Effects

LOCATION, LOG_SCALE, SHAPE, SLOPES = 0, 1, 2, slice(3, None)
_LEAST_SHAPE = -1.0  # below it the likelihood has no maximum
_FIRST_SHAPES = (-0.4, 0.5)
_NUDGE = 0.1


@dataclass(frozen=True)
class Likelihood(PerMember):
    """Its parameters are in standard units.

    They are those of (y - centre) / unit, with covariates over their standard deviation.
    """

    maxima: Floats  # [series, year], as they are
    design: Floats  # [series, year, covariate]
    centre: Floats  # [series, 1], as is the unit
    unit: Floats
    slope_units: Floats  # [series, covariate]
    is_scale: bool

    def standardised(self, values: Floats, offsets: Floats) -> tuple[Floats, Floats]:
        """Remove the offsets from values in standard units, and differentiate by the offset."""
        if not self.is_scale:
            return (values - self.centre) / self.unit - offsets, -np.ones_like(offsets)
        scaled = values * np.exp(-offsets) / self.unit
        return scaled - self.centre / self.unit, -scaled

    def terms(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Compute minus the log likelihood by [series, year], and its gradient on a last axis."""
        location, log_scale, shape = parameters[:, :3].T[..., None]
        shape, is_seen = nonzero(shape), ~np.isnan(self.maxima)
        with np.errstate(all="ignore"):
            offsets = (self.design @ parameters[:, SLOPES, None])[..., 0]
            y, by_offset = self.standardised(self.maxima, offsets)
            z = np.where(is_seen, (y - location) / np.exp(log_scale), 0)
            h = np.log1p(shape * z) / shape
            tail, inverse = np.exp(-h), 1 / (1 + shape * z)
            by_h = 1 + shape - tail
            by_y = by_h * inverse / np.exp(log_scale)
            jacobian = float(self.is_scale)  # dividing by exp(offset) adds the offset itself
            value = log_scale + (1 + shape) * h + tail + jacobian * offsets
            by_slopes = np.nan_to_num(by_y * by_offset + jacobian)[..., None] * self.design
            by_log_scale, by_shape = 1 - by_h * inverse * z, h + by_h * (z * inverse - h) / shape
            gradient = np.dstack([-by_y, by_log_scale, by_shape, by_slopes])
            value = np.where(np.isfinite(value) & (shape > _LEAST_SHAPE), value, np.inf)
            return np.where(is_seen, value, 0), gradient * is_seen[..., None]

    def objective(self, parameters: Floats, series: Ints) -> tuple[Floats, Floats]:
        """Add up the terms of some series, as Newton's method takes them."""
        value, gradient = self.take(series).terms(parameters)
        with np.errstate(all="ignore"):
            return value.sum(axis=1), gradient.sum(axis=1)


def minimise(objective: newton.Objective, start: Floats, is_free: Bools) -> tuple[Floats, Floats]:
    """Run Newton's method, after moving a start under which some maximum is impossible.

    It moves towards a wide Gumbel law, under which any value is possible.
    """
    at, outside = start.copy(), np.arange(len(start))
    for _ in range(newton.HALVINGS):
        if not len(outside := outside[np.isinf(objective(at[outside], outside)[0])]):
            break
        free = is_free[outside]
        at[outside, SHAPE] /= np.where(free[:, SHAPE], 2, 1)
        at[outside, LOG_SCALE] += _NUDGE * free[:, LOG_SCALE]
        at[outside, LOCATION] -= _NUDGE * (free[:, LOCATION] & ~free[:, LOG_SCALE])
    return newton.minimise(objective, at, is_free)


@dataclass(frozen=True)
class Maximum(PerMember):
    """The maximum of the likelihood, with the curvature and each year's influence there."""

    likelihood: Likelihood
    parameters: Floats  # [series, parameter], in standard units
    is_free: Bools
    minimum: Floats  # of minus the log likelihood
    covariance: Floats  # the inverse of the observed information
    influence: Floats  # [series, parameter, year]
    shape_score: Floats  # the log likelihood's derivative, which is 0 unless the shape is fixed
    has_converged: Bools

    @classmethod
    def of(
        cls, maxima: Floats, effects: Effects | None = None, shape: Floats | float | None = None
    ) -> Self:
        """Maximise it for maxima by [series, year], starting from their L-moments.

        `effects` gives the covariates, and a start for their slopes. A `shape` stays as it is.
        """
        design, slopes, adjusted = np.zeros((*maxima.shape, 0)), np.zeros((len(maxima), 0)), maxima
        if effects:
            design = np.nan_to_num(effects.design) * (~np.isnan(maxima))[..., None]
            slopes, adjusted = effects.slopes, effects.removed_from(maxima)
        l1, l2, own_shape = lmoments.sample_moments(adjusted)
        unit, is_scale = np.where(l2 > 0, l2, np.nan), bool(effects and effects.is_scale)
        sizes = np.sqrt((design**2).mean(axis=1))
        sizes[sizes == 0] = 1
        slope_units = (1 if is_scale else unit) / sizes
        likelihood = Likelihood(maxima, design / sizes[:, None], l1, unit, slope_units, is_scale)

        first = own_shape.clip(*_FIRST_SHAPES) if shape is None else np.resize(shape, l1.shape)
        location, scale = lmoments.location_and_scale(
            0 * l1, 0 * l1 + 1, first.clip(*_FIRST_SHAPES)
        )
        start = np.hstack([location, np.log(scale), first, slopes / slope_units])
        is_free, everyone = np.ones(start.shape, bool), np.arange(len(start))
        is_free[:, SHAPE] = shape is None
        at, minimum = minimise(likelihood.objective, start, is_free)

        scores = -np.nan_to_num(likelihood.terms(at)[1], posinf=0, neginf=0)
        total, size = scores.sum(axis=1), np.abs(scores).sum(axis=(1, 2))
        information = newton.hessian(likelihood.objective, at, everyone, -total, is_free)
        has_converged = np.isfinite(minimum) & (np.linalg.eigvalsh(information)[:, 0] > newton.FLAT)
        has_converged &= np.abs(total * is_free).max(axis=1) < newton.FLAT * size
        information[~has_converged] = np.eye(at.shape[1])
        covariance = np.linalg.inv(information) * is_free[:, None] * is_free[..., None]
        influence, score = covariance @ scores.swapaxes(1, 2), total[:, SHAPE]
        return cls(likelihood, at, is_free, minimum, covariance, influence, score, has_converged)

    @property
    def n_years(self) -> Ints:
        return (~np.isnan(self.likelihood.maxima)).sum(axis=1)

    @property
    def deviance(self) -> Floats:
        """Minus twice the log likelihood, in the data's own units."""
        return 2 * (self.minimum + self.n_years * np.log(self.likelihood.unit[:, 0]))

    def effects(self, first: Effects) -> Effects:
        """Put its own slopes in the place of those that it started from."""
        units, n = self.likelihood.slope_units, self.n_years
        freedom = np.maximum(n - self.parameters.shape[1], 1.0)
        return replace(
            first,
            slopes=self.parameters[:, SLOPES] * units,
            covariance=self.covariance[:, SLOPES, SLOPES] * units[:, None] * units[..., None],
            degrees_of_freedom=freedom,
            influence=self.influence[:, SLOPES] * units[..., None],
            # The information is that of many independent years.
            inflation=variance_inflation(lag_one(self.influence[:, LOCATION])) * n / freedom,
        )
