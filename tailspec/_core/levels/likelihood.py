"""The GEV of the annual maxima by maximum likelihood, with profile likelihood intervals.

With z = (y - location) / scale and h = log(1 + shape z) / shape, a year adds

    log scale + (1 + shape) h + exp(-h)

to minus the log likelihood; y is its maximum, less the effects of the covariates.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, PerMember
from tailspec._core import lmoments
from tailspec._core.levels.covariates import Effects, memory_factor

LOCATION, LOG_SCALE, SHAPE, SLOPES = 0, 1, 2, slice(3, None)
_LEAST_SHAPE = -1.0  # below it the likelihood has no maximum
_FIRST_SHAPES = (-0.4, 0.5)
_STEPS, _HALVINGS, _DIFFERENCE, _LONGEST_STEP = 60, 25, 1e-6, 1.0
_CONVERGED, _FLAT = 1e-9, 1e-3  # the gain that is left; the gradient at a maximum
_PROFILE_STEPS, _PROFILE_TOLERANCE, _MOST_GROWTH = 25, 1e-4, 3.0

Objective = Callable[[Floats, Ints], tuple[Floats, Floats]]  # value and gradient, of some problems


@dataclass(frozen=True)
class Sample(PerMember):
    """In standard units: (y - centre) / unit, and covariates over their standard deviation."""

    maxima: Floats  # [member, year], as they are
    design: Floats  # [member, year, covariate]
    centre: Floats
    unit: Floats
    slope_units: Floats  # [member, covariate]
    is_scale: bool

    def standard(self, scores: Floats, offsets: Floats) -> tuple[Floats, Floats]:
        """Scores less their offsets, and the derivative of that by the offset."""
        centre, unit = self.centre[:, None], self.unit[:, None]
        if not self.is_scale:
            return (scores - centre) / unit - offsets, -np.ones_like(offsets)
        scaled = scores * np.exp(-offsets) / unit
        return scaled - centre / unit, -scaled

    def terms(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Minus the log likelihood by [member, year], and its gradient on a last axis."""
        location, log_scale, shape = parameters[:, :3].T[..., None]
        shape, is_seen = lmoments.nonzero(shape), ~np.isnan(self.maxima)
        with np.errstate(all="ignore"):
            offsets = (self.design @ parameters[:, SLOPES, None])[..., 0]
            y, by_offset = self.standard(self.maxima, offsets)
            z = np.where(is_seen, (y - location) / np.exp(log_scale), 0)
            h = np.log1p(shape * z) / shape
            tail, inverse = np.exp(-h), 1 / (1 + shape * z)
            by_h = 1 + shape - tail
            by_y = by_h * inverse / np.exp(log_scale)
            value = log_scale + (1 + shape) * h + tail + self.is_scale * offsets
            by_slopes = np.nan_to_num(by_y * by_offset + self.is_scale)[..., None] * self.design
            by_log_scale, by_shape = 1 - by_h * inverse * z, h + by_h * (z * inverse - h) / shape
            gradient = np.dstack([-by_y, by_log_scale, by_shape, by_slopes])
            value = np.where(np.isfinite(value) & (shape > _LEAST_SHAPE), value, np.inf)
            return np.where(is_seen, value, 0), gradient * is_seen[..., None]

    def objective(self, parameters: Floats, members: Ints) -> tuple[Floats, Floats]:
        value, gradient = self.take(members).terms(parameters)
        with np.errstate(all="ignore"):
            return value.sum(axis=1), gradient.sum(axis=1)


def _hessian(
    objective: Objective, at: Floats, members: Ints, gradient: Floats, is_free: Bools
) -> Floats:
    """By differences of the gradient; a fixed parameter gets a row of the identity."""
    n, size = at.shape
    moved = (at + _DIFFERENCE * np.eye(size)[:, None]).reshape(-1, size)
    with np.errstate(all="ignore"):
        gradients = objective(moved, np.tile(members, size))[1].reshape(size, n, size)
        rows = (gradients - gradient) / _DIFFERENCE
        rows = np.nan_to_num(rows.swapaxes(0, 1), posinf=0, neginf=0)
    symmetric = (rows + rows.swapaxes(1, 2)) / 2
    return np.where(is_free[:, None] & is_free[..., None], symmetric, np.eye(size))


def _minimised(objective: Objective, start: Floats, is_free: Bools) -> tuple[Floats, Floats]:
    """Newton's method on many problems at once: the parameters, and the values there."""
    at, everyone = start.copy(), np.arange(len(start))
    values, gradients = objective(at, everyone)
    for _ in range(_HALVINGS):  # towards the Gumbel law, under which any value is possible
        if not len(outside := np.flatnonzero(np.isinf(values))):
            break
        at[outside, SHAPE] /= np.where(is_free[outside, SHAPE], 2, 1)
        at[outside, LOG_SCALE] += 0.1 * is_free[outside, LOG_SCALE]
        at[outside, LOCATION] -= 0.1 * (is_free[outside, LOCATION] & ~is_free[outside, LOG_SCALE])
        values[outside], gradients[outside] = objective(at[outside], outside)
    active = np.flatnonzero(np.isfinite(values) & np.isfinite(gradients).all(axis=1))
    for _ in range(_STEPS):
        if not len(active):
            break
        free, gradient = is_free[active], gradients[active] * is_free[active]
        hessian = _hessian(objective, at[active], active, gradients[active], free)
        curvatures, axes = np.linalg.eigh(hessian)
        along = (gradient[:, None] @ axes)[:, 0] / np.maximum(np.abs(curvatures), _FLAT)
        steps = -(axes @ along[..., None])[..., 0]
        is_done = -(steps * gradient).sum(axis=1) < _CONVERGED
        steps /= np.maximum(np.abs(steps).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        trying = np.arange(len(active))
        for _ in range(_HALVINGS):
            members = active[trying]
            value, gradient = objective(at[members] + steps[trying], members)
            is_better = (value <= values[members]) & np.isfinite(gradient).all(axis=1)
            better = members[is_better]
            at[better] += steps[trying[is_better]]
            values[better], gradients[better] = value[is_better], gradient[is_better]
            if not len(trying := trying[~is_better & ~is_done[trying]]):
                break
            steps[trying] /= 2
        is_done[trying] = True
        active = active[~is_done]
    return at, values


@dataclass(frozen=True)
class Likelihood(PerMember):
    sample: Sample
    parameters: Floats  # [member, parameter], in standard units
    minimum: Floats
    covariance: Floats
    influence: Floats  # [member, parameter, year]
    shape_score: Floats  # the log likelihood's derivative, which is 0 unless the shape is fixed
    has_converged: Bools

    @classmethod
    def maximised(
        cls, maxima: Floats, effects: Effects | None, shape: Floats | None = None
    ) -> "Likelihood":
        """`effects` gives the covariates and a start. A `shape` stays as it is."""
        design, slopes, adjusted = np.zeros((*maxima.shape, 0)), np.zeros((len(maxima), 0)), maxima
        if effects:
            design = np.nan_to_num(effects.design) * (~np.isnan(maxima))[..., None]
            slopes, adjusted = effects.slopes, effects.moved(maxima, -effects.yearly_offsets)
        l1, l2, own_shape = lmoments.sample_moments(adjusted)
        unit, is_scale = np.where(l2 > 0, l2, np.nan), bool(effects and effects.is_scale)
        sizes = np.sqrt((design**2).mean(axis=1))
        sizes[sizes == 0] = 1
        slope_units = (np.ones_like(unit) if is_scale else unit)[:, None] / sizes
        sample = Sample(maxima, design / sizes[:, None], l1, unit, slope_units, is_scale)
        first = np.clip(own_shape, *_FIRST_SHAPES) if shape is None else shape
        location, scale = lmoments.location_and_scale(
            0 * l1, 0 * l1 + 1, first.clip(*_FIRST_SHAPES)
        )
        start = np.column_stack([location, np.log(scale), first, slopes / slope_units])
        is_free, everyone = np.ones(start.shape, bool), np.arange(len(start))
        is_free[:, SHAPE] = shape is None
        at, minimum = _minimised(sample.objective, start, is_free)
        scores = -np.nan_to_num(sample.terms(at)[1], posinf=0, neginf=0)
        total = scores.sum(axis=1)
        hessian = _hessian(sample.objective, at, everyone, -total, is_free)
        is_flat = np.abs(total * is_free).max(axis=1) < _FLAT * np.abs(scores).sum(axis=(1, 2))
        has_converged = np.isfinite(minimum) & is_flat & (np.linalg.eigvalsh(hessian)[:, 0] > _FLAT)
        hessian[~has_converged] = np.eye(at.shape[1])
        covariance = np.linalg.inv(hessian) * is_free[:, None] * is_free[..., None]
        influence = covariance @ scores.swapaxes(1, 2)
        return cls(sample, at, minimum, covariance, influence, total[:, SHAPE], has_converged)

    @property
    def n_years(self) -> Ints:
        return (~np.isnan(self.sample.maxima)).sum(axis=1)

    @property
    def deviance(self) -> Floats:
        return 2 * (self.minimum + self.n_years * np.log(self.sample.unit))

    def effects(self, first: Effects) -> Effects:
        """With its own slopes in place of those that it started from."""
        units, n, size = self.sample.slope_units, self.n_years, self.parameters.shape[1]
        return replace(
            first,
            slopes=self.parameters[:, SLOPES] * units,
            covariance=self.covariance[:, SLOPES, SLOPES] * units[:, None] * units[..., None],
            degrees_of_freedom=np.maximum(n - size, 1.0),
            influence=self.influence[:, SLOPES] * units[..., None],
            # The curvature is that of many independent years.
            inflation=memory_factor(self.influence[:, LOCATION]) * n / np.maximum(n - size, 1),
        )

    def profile_ends(self, log_periods: Floats, at: Floats, critical: Floats) -> Floats:
        """By [low or high, member, row]: the levels at which the root of the deviance's rise is
        `critical`. `at` has the covariates about their centre."""
        n_members, n_rows = log_periods.shape
        members = np.tile(np.arange(n_members).repeat(n_rows), 2)
        points = (at * self.sample.slope_units[:, None]).reshape(n_members * n_rows, -1)
        points = np.tile(points, (2, 1)) / (
            1 if self.sample.is_scale else self.sample.unit[members, None]
        )
        profile = _Profile(self.take(members), np.tile(log_periods.ravel(), 2), points)
        goals = np.outer([-1, 1], np.broadcast_to(critical, log_periods.shape)).ravel()
        return profile.solved(goals).reshape(2, n_members, n_rows)


@dataclass(frozen=True)
class _Profile(PerMember):
    """One problem for each end. With the level fixed, the scale follows from the other parameters;
    for short periods, where the level hardly depends on the scale, the location does."""

    fit: Likelihood
    log_periods: Floats
    at: Floats  # in standard units

    def level(self, parameters: Floats) -> Floats:
        sample, offsets = self.fit.sample, (self.at * parameters[:, SLOPES]).sum(axis=1)
        growth = lmoments.growth(self.log_periods, parameters[:, SHAPE])
        excess = np.exp(parameters[:, LOG_SCALE]) * growth
        level = sample.centre + sample.unit * (parameters[:, LOCATION] + excess)
        return level * np.exp(offsets) if sample.is_scale else level + sample.unit * offsets

    @property
    def dependent(self) -> Ints:
        return np.where(self.log_periods > 1, LOG_SCALE, LOCATION)

    def completed(self, parameters: Floats, levels: Floats) -> Floats:
        offsets = (self.at * parameters[:, SLOPES]).sum(axis=1)
        goal = self.fit.sample.standard(levels[:, None], offsets[:, None])[0][:, 0]
        growth, whole = lmoments.growth(self.log_periods, parameters[:, SHAPE]), parameters.copy()
        whole[np.arange(len(whole)), self.dependent] = np.where(
            self.dependent == LOCATION,
            goal - np.exp(parameters[:, LOG_SCALE]) * growth,
            np.log((goal - parameters[:, LOCATION]) / growth),
        )
        return whole

    def slopes(self, parameters: Floats) -> Floats:
        """Of the level, by each parameter."""
        steps = _DIFFERENCE * np.eye(parameters.shape[1])
        rises = [self.level(parameters + step) - self.level(parameters - step) for step in steps]
        return np.transpose(rises) / (2 * _DIFFERENCE)

    def minimised(self, start: Floats, levels: Floats) -> tuple[Floats, Floats]:
        def objective(parameters: Floats, problems: Ints) -> tuple[Floats, Floats]:
            profile, rows = self.take(problems), np.arange(len(problems))
            whole = profile.completed(parameters, levels[problems])
            value, gradient = profile.fit.sample.terms(whole)
            gradient, slopes = gradient.sum(axis=1), profile.slopes(whole)
            pull = gradient[rows, profile.dependent] / slopes[rows, profile.dependent]
            return value.sum(axis=1), gradient - pull[:, None] * slopes

        is_free = np.arange(start.shape[1]) != self.dependent[:, None]
        at, values = _minimised(objective, start, is_free)
        return self.completed(at, levels), values

    @np.errstate(all="ignore")
    def solved(self, goals: Floats) -> Floats:
        """By the secant method on the signed root of the deviance, kept within a bracket."""
        fit, parameters = self.fit, self.fit.parameters.copy()
        estimate, slopes = self.level(parameters), self.slopes(parameters)
        error = np.sqrt((slopes[:, None] @ fit.covariance @ slopes[..., None])[:, 0, 0])
        # Distances from the estimate, outwards: the last one tried, the next, and the bracket.
        last, last_root, inner = np.zeros((3, len(goals)))
        distance = np.abs(goals) * error * np.where(goals < 0, 0.6, 1)
        outer = np.full(len(goals), np.inf)
        active = np.flatnonzero(fit.has_converged & (error > 0))
        for _ in range(_PROFILE_STEPS):
            if not len(active):
                break
            goal, tried = np.abs(goals[active]), distance[active]
            levels = estimate[active] + np.sign(goals[active]) * tried
            minima, values = self.take(active).minimised(parameters[active], levels)
            root = np.sqrt(np.maximum(2 * (values - fit.minimum[active]), 0))
            is_inside = root < goal
            parameters[active[is_inside]] = minima[is_inside]
            inner[active[is_inside]] = tried[is_inside]
            outer[active[~is_inside]] = tried[~is_inside]
            secant = tried + (goal - root) * (tried - last[active]) / (root - last_root[active])
            low, high = inner[active], np.minimum(outer[active], _MOST_GROWTH * tried)
            fallback = np.where(np.isinf(outer[active]), high, (low + high) / 2)
            distance[active] = np.where((low <= secant) & (secant <= high), secant, fallback)
            last[active], last_root[active] = tried, root
            active = active[~(np.abs(root - goal) < _PROFILE_TOLERANCE)]
        distance[active[np.isinf(outer[active])]] = np.inf  # the data set no limit
        return np.where(fit.has_converged, estimate + np.sign(goals) * distance, np.nan)
