"""A GEV by likelihood, with the profile likelihood's intervals (Coles 2001, section 3.3).

An end of a level's interval is the value at which fixing that level raises the least deviance by
z^2, for the normal quantile z.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailspec._base.arrays import Columns, Floats, Ints, PerMember
from tailspec._core.autocorrelation import effective_size
from tailspec._core.gev import Gev, Resample
from tailspec._core.intervals import Alpha, Interval, z_quantile
from tailspec._core.law import box_cox
from tailspec._core.levels.covariates import Effects
from tailspec._core.levels.likelihood import LOCATION, LOG_SCALE, SHAPE, SLOPES, Maximum, minimise
from tailspec._core.levels.model import Model
from tailspec._core.levels.newton import DIFFERENCE
from tailspec._core.shape import ShapeEstimate

_STEPS, _TOLERANCE = 25, 1e-4  # of the search for an end; the latter in units of z
_FIRST_TRY_BELOW, _LONGEST_STRIDE = 0.6, 3.0  # of the normal interval's end; of the last try


@dataclass(frozen=True, kw_only=True)
class ByLikelihood(Model):
    """A GEV at its likelihood's maximum, with any slopes of covariates among its parameters."""

    maximum: Maximum
    is_pooled: bool  # then the shape has an error of its own, and the intervals are pivotal

    @classmethod
    def of(
        cls,
        maximum: Maximum,
        effects: Effects | None = None,
        resample: Resample | None = None,
        pooled: ShapeEstimate | None = None,
    ) -> Self:
        """Turn a maximum into a law in the data's units. `effects` are those that it was given."""
        likelihood, influences = maximum.likelihood, list(maximum.influence.swapaxes(0, 1))
        draws = np.where(maximum.has_converged, maximum.parameters.T, np.nan)[..., None]
        variance = np.where(maximum.is_free[:, SHAPE], maximum.covariance[:, SHAPE, SHAPE], np.nan)
        own = ShapeEstimate.unbiased(draws[SHAPE], variance[:, None], influences[SHAPE], loading=1)
        influences[SHAPE] = (pooled or own).influence
        if resample:
            draws = draws + resample(influences)
        law = Gev(
            likelihood.centre + likelihood.unit * draws[LOCATION],
            likelihood.unit * np.exp(draws[LOG_SCALE]),
            draws[SHAPE],
            pooled or own,
            effective_size(
                effects.removed_from(likelihood.maxima) if effects else likelihood.maxima
            ),
        )
        slopes = draws[SLOPES].swapaxes(0, 1) * likelihood.slope_units[..., None]
        effects = effects and maximum.effects(effects)
        return cls(law, effects, slopes, maximum=maximum, is_pooled=bool(pooled))

    def parameters(self) -> Columns:
        """Akaike's criterion is the deviance plus twice the number of free parameters.

        The standard errors are those of the observed information.
        """
        deviance, n_free = self.maximum.deviance, self.maximum.is_free.sum(axis=1)
        named = super().parameters() | {"deviance": deviance, "aic": deviance + 2 * n_free}
        if self.is_pooled:
            return named
        errors = np.sqrt(np.diagonal(self.maximum.covariance, axis1=1, axis2=2))
        location_se = errors[:, LOCATION] * self.maximum.likelihood.unit[:, 0]
        return named | {
            "location_se": location_se,
            "scale_se": errors[:, LOG_SCALE] * named["scale"],
        }

    def _free_interval(self, log_t: Floats, alpha: Alpha) -> Interval:
        if self.is_pooled:
            return super()._free_interval(log_t, alpha)
        likelihood = self.maximum.likelihood
        at = (0 if self.at is None else self.at) * likelihood.slope_units
        at = at / (1 if likelihood.is_scale else likelihood.unit)
        z = z_quantile(alpha)
        shape = (2, *np.broadcast_shapes(log_t.shape, np.shape(z), (*at.shape[:-1], 1)))
        log_t, z = (np.broadcast_to(each, shape).ravel() for each in (log_t, z))
        at = np.broadcast_to(at, (*shape[:-1], at.shape[-1])).reshape(len(z), at.shape[-1])
        series = np.arange(len(z)) % len(likelihood.unit)
        goals = z * np.repeat([-1, 1], len(z) // 2)
        with np.errstate(all="ignore"):
            low, high = _Profile(self.maximum.take(series), log_t, at).solved(goals).reshape(shape)
        return low, high


@dataclass(frozen=True)
class _Profile(PerMember):
    """There is one problem for each end.

    With the level fixed, the scale follows from the other parameters. For short periods, where the
    level hardly depends on the scale, the location does.
    """

    maximum: Maximum
    log_t: Floats
    at: Floats  # in standard units

    def level(self, parameters: Floats) -> Floats:
        """Compute the level that these parameters give, in the data's units."""
        likelihood, offsets = self.maximum.likelihood, (self.at * parameters[:, SLOPES]).sum(axis=1)
        centre, unit = likelihood.centre[:, 0], likelihood.unit[:, 0]
        excess = np.exp(parameters[:, LOG_SCALE]) * box_cox(self.log_t, parameters[:, SHAPE])
        level = centre + unit * (parameters[:, LOCATION] + excess)
        return level * np.exp(offsets) if likelihood.is_scale else level + unit * offsets

    @property
    def dependent(self) -> Ints:
        return np.where(self.log_t > 1, LOG_SCALE, LOCATION)

    def completed(self, parameters: Floats, levels: Floats) -> Floats:
        """Set the dependent parameter so that the law has that level."""
        offsets = (self.at * parameters[:, SLOPES]).sum(axis=1)
        goal = self.maximum.likelihood.standardised(levels[:, None], offsets[:, None])[0][:, 0]
        factor, whole = box_cox(self.log_t, parameters[:, SHAPE]), parameters.copy()
        whole[np.arange(len(whole)), self.dependent] = np.where(
            self.dependent == LOCATION,
            goal - np.exp(parameters[:, LOG_SCALE]) * factor,
            np.log((goal - parameters[:, LOCATION]) / factor),
        )
        return whole

    def gradient(self, parameters: Floats) -> Floats:
        """Differentiate the level by each parameter."""
        steps = DIFFERENCE * np.eye(parameters.shape[1])
        rises = [self.level(parameters + step) - self.level(parameters - step) for step in steps]
        return np.transpose(rises) / (2 * DIFFERENCE)

    def minimised(self, start: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """Minimise minus the log likelihood over the laws that have these levels."""

        def objective(parameters: Floats, problems: Ints) -> tuple[Floats, Floats]:
            profile, rows = self.take(problems), np.arange(len(problems))
            whole = profile.completed(parameters, levels[problems])
            value, gradient = profile.maximum.likelihood.terms(whole)
            gradient, of_level = gradient.sum(axis=1), profile.gradient(whole)
            multiplier = gradient[rows, profile.dependent] / of_level[rows, profile.dependent]
            return value.sum(axis=1), gradient - multiplier[:, None] * of_level

        is_free = self.maximum.is_free & (np.arange(start.shape[1]) != self.dependent[:, None])
        at, values = minimise(objective, start, is_free)
        return self.completed(at, levels), values

    def solved(self, goals: Floats) -> Floats:
        """Find where the signed root of the deviance's rise meets the goals.

        It is the secant method, kept within a bracket.
        """
        best, parameters = self.maximum, self.maximum.parameters.copy()
        estimate, gradient = self.level(parameters), self.gradient(parameters)
        error = np.sqrt((gradient[:, None] @ best.covariance @ gradient[..., None])[:, 0, 0])
        # Distances from the estimate, outwards: the last one tried, the next, and the bracket.
        last, last_root, inner = np.zeros((3, len(goals)))
        distance = np.abs(goals) * error * np.where(goals < 0, _FIRST_TRY_BELOW, 1)
        outer = np.full(len(goals), np.inf)
        active = np.flatnonzero(best.has_converged & (error > 0))
        for _ in range(_STEPS):
            if not len(active):
                break
            goal, tried = np.abs(goals[active]), distance[active]
            levels = estimate[active] + np.sign(goals[active]) * tried
            minima, values = self.take(active).minimised(parameters[active], levels)
            root = np.sqrt(np.maximum(2 * (values - best.minimum[active]), 0))
            is_inside = root < goal
            parameters[active[is_inside]] = minima[is_inside]
            inner[active[is_inside]] = tried[is_inside]
            outer[active[~is_inside]] = tried[~is_inside]
            secant = tried + (goal - root) * (tried - last[active]) / (root - last_root[active])
            low, high = inner[active], np.minimum(outer[active], _LONGEST_STRIDE * tried)
            fallback = np.where(np.isinf(outer[active]), high, (low + high) / 2)
            distance[active] = np.where((low <= secant) & (secant <= high), secant, fallback)
            last[active], last_root[active] = tried, root
            active = active[~(np.abs(root - goal) < _TOLERANCE)]
        distance[active[np.isinf(outer[active])]] = np.inf  # the data set no limit
        return np.where(best.has_converged, estimate + np.sign(goals) * distance, np.nan)
