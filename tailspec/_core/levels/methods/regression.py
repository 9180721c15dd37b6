"""The level of one value, given its own covariates c (Northrop & Jonathan 2011).

The threshold u(c) = b'c is a linear quantile regression that a share r of the values exceed. Their
excesses are a GPD with one shape and the scale exp(g'c), by likelihood:

    level(p | c) = u(c) + exp(g'c) ((r / p)^shape - 1) / shape

The replicates are linear in the weights of blocks, and so allow for clusters. If the threshold is
too high by e, it is exceeded with the chance r exp(-e / scale); so its error enters as that of r.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, Ints, PerMember, Ragged
from tailspec._core.bootstrap import std_error_of
from tailspec._core.intervals import Alpha, Interval, t_quantile
from tailspec._core.law import nonzero
from tailspec._core.levels import newton
from tailspec._core.levels.excesses import SMALLER_UNSEEN, Excesses
from tailspec._core.levels.method import Method
from tailspec._core.levels.model import Model
from tailspec._core.levels.sample import Sample

EXCEEDANCES_PER_TERM = 10
_FIRST_ROWS = 4  # times as many as will exceed the threshold
_ON_THE_PLANE = 1e-9  # in standard deviations
_FIRST_SHAPE, _LEAST_SHAPE = 0.05, -1.0


def quantile_regression(design: Floats, values: Floats, rate: float) -> Floats:
    """Find the b whose plane a share `rate` of the values exceed (Koenker & Bassett 1978).

    They are the multipliers of the dual problem: maximise y'a, with X'a = rate X'1 and 0 <= a <= 1.
    A row under the plane has a = 0, so it starts from the highest rows, and adds any that prove to
    lie above.
    """
    from scipy.optimize import linprog

    residuals = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    is_used = residuals >= np.quantile(residuals, max(1 - _FIRST_ROWS * rate, 0))
    while True:
        found = linprog(
            -values[is_used],
            A_eq=design[is_used].T,
            b_eq=rate * design.sum(axis=0),
            bounds=(0, 1),
            method="highs-ipm",
        )
        if not found.success and is_used.all():
            return np.full(design.shape[1], np.nan)
        slopes: Floats = -found.eqlin.marginals if found.success else np.zeros(design.shape[1])
        is_missed = ~is_used & ((values > design @ slopes) | (not found.success))
        if not is_missed.any():
            return slopes
        is_used |= is_missed


@dataclass(frozen=True)
class Threshold(PerMember):
    """Its design has a constant, and then the covariates about their means, in their own units."""

    coefficients: Floats  # [series, term]
    rate: Floats
    centre: Floats  # [series, covariate], as are the next three
    unit: Floats  # the standard deviation
    low: Floats
    high: Floats
    design: Ragged  # of the exceedances
    exposure: Ragged  # the sum of the design over the rows that are nearest to each in time

    @classmethod
    def of_series(cls, values: Floats, covariates: Floats, rate: float) -> tuple[Self, Ints]:
        """Fit one series without missing values, and give the rows of its exceedances too."""
        centre, unit, spread = covariates.mean(axis=0), covariates.std(axis=0), values.std() or 1
        design, units = np.insert(covariates - centre, 0, 1, axis=1), np.append(1, unit)
        standard = (values - values.mean()) / spread
        slopes = quantile_regression(design / units, standard, rate) / units
        rows = np.flatnonzero(standard - design @ slopes > _ON_THE_PLANE)
        slopes = spread * slopes + values.mean() * (np.arange(len(units)) == 0)
        nearest = np.append(0, (rows[1:] + rows[:-1] + 1) // 2)[: len(rows)]
        bounds = np.array([0, len(rows)], np.int64)
        threshold = cls(
            slopes[None],
            np.array([min(rate, (len(rows) + len(units)) / len(values))]),  # ties can leave fewer
            centre[None],
            unit[None],
            covariates.min(axis=0, keepdims=True),
            covariates.max(axis=0, keepdims=True),
            Ragged(bounds, design[rows]),
            Ragged(bounds, np.add.reduceat(design, nearest)),
        )
        return threshold, rows

    @classmethod
    def none(cls, n_covariates: int) -> Self:
        """Stand in for a series that cannot be fitted."""
        zeros, rows = np.zeros((1, n_covariates)), np.zeros((0, 1 + n_covariates))
        empty = Ragged(np.zeros(2, np.int64), rows)
        return cls(np.insert(zeros, 0, 0, 1), np.zeros(1), zeros, zeros, zeros, zeros, empty, empty)

    def excesses(self, m: int, values: Floats) -> Floats:
        """Of one series, from the values of all the exceedances."""
        own = values[self.design.bounds[m] : self.design.bounds[m + 1]]
        return own - self.design.member(m) @ self.coefficients[m]


def _terms(parameters: Floats, design: Floats, excesses: Floats) -> tuple[Floats, Floats, Floats]:
    """Compute each excess's part of minus the log likelihood, by [problem, excess],

        log scale + (1 + shape) h,    where h = log(1 + shape y / scale) / shape

    and its derivatives by the shape and by the log scale. The shape is the first parameter.
    """
    shape, log_scale = nonzero(parameters[:, :1]), parameters[:, 1:] @ design.T
    with np.errstate(all="ignore"):
        z = excesses / np.exp(log_scale)
        h, ratio = np.log1p(shape * z) / shape, z / (1 + shape * z)
        value = np.where(
            np.isfinite(h) & (shape > _LEAST_SHAPE), log_scale + (1 + shape) * h, np.inf
        )
        return value, h + (1 + shape) * (ratio - h) / shape, 1 - (1 + shape) * ratio


def fit_excesses(design: Floats, excesses: Floats) -> tuple[Floats, Floats]:
    """Maximise the likelihood of one series. Give the shape and g, or NaN without a maximum; and
    the influence of each excess on them, by [parameter, excess]."""

    def objective(parameters: Floats, _: Ints) -> tuple[Floats, Floats]:
        value, by_shape, by_log_scale = _terms(parameters, design, excesses)
        with np.errstate(all="ignore"):
            return value.sum(axis=1), np.column_stack([by_shape.sum(axis=1), by_log_scale @ design])

    start, one = np.zeros((1, 1 + design.shape[1])), np.zeros(1, np.int64)
    start[0, :2], is_free = (_FIRST_SHAPE, np.log(excesses.mean())), np.ones(start.shape, bool)
    best, _ = newton.minimise(objective, start, is_free)
    _, by_shape, by_log_scale = _terms(best, design, excesses)
    scores = -np.vstack([by_shape, by_log_scale * design.T])
    (information,) = newton.hessian(objective, best, one, -scores.sum(axis=1)[None], is_free)
    is_flat = np.abs(scores.sum(axis=1)).max() < newton.FLAT * np.abs(scores).sum()
    if not (is_flat and np.linalg.eigvalsh(information)[0] > newton.FLAT):
        return np.nan * best[0], np.zeros(scores.shape)
    return best[0], np.linalg.solve(information, scores)


@dataclass(frozen=True, kw_only=True)
class Conditional(Model):
    """Its law is that at the covariates' means. Its coefficients are by [series, term, draw]."""

    law: Excesses
    of_threshold: Floats
    of_log_scale: Floats
    std_errors: Floats  # [series, of the threshold or of the log scale, term]
    residuals: Ragged  # -log of the chance of so large an excess, which is standard exponential

    @property
    def _moved_law(self) -> Excesses:
        at = np.zeros(self.of_threshold.shape[:2])[:, 1:] if self.at is None else self.at
        design = np.insert(at, 0, 1, axis=-1)[..., None, :]
        threshold, log_scale = (
            (design @ each)[..., 0, :] for each in (self.of_threshold, self.of_log_scale)
        )
        with np.errstate(over="ignore"):
            scale = np.exp(log_scale)
        log_rate = self.law.log_rate + (threshold - threshold[..., :1]) / scale[..., :1]
        return replace(self.law, threshold=threshold[..., :1], log_rate=log_rate, scale=scale)

    def levels(self, log_t: Floats) -> Floats:
        return self._bounded(self._moved_law.levels(log_t), log_t)

    def _free_interval(self, log_t: Floats, alpha: Alpha) -> Interval:
        return self._moved_law.interval(log_t, alpha)

    def without_draws(self, log_t: Floats | None = None) -> Self:
        errors = None if log_t is None else self._moved_law.without_draws(log_t).log_errors
        return replace(
            self,
            law=replace(self.law.without_draws(), log_errors=errors),
            of_threshold=self.of_threshold[..., :1].copy(),
            of_log_scale=self.of_log_scale[..., :1].copy(),
        )

    def slopes_with_errors(self, signs: Floats, alpha: float) -> Floats:
        """Give the slopes of the threshold and then of the log scale, by [series, slope]; their
        standard errors; the half widths of Student's intervals; and their p-values."""
        from scipy.special import stdtr

        slopes = np.hstack(
            [signs[:, None] * self.of_threshold[:, 1:, 0], self.of_log_scale[:, 1:, 0]]
        )
        errors, freedom = (
            self.std_errors[..., 1:].reshape(slopes.shape),
            np.asarray(self.law.degrees_of_freedom),
        )
        p_values = 2 * stdtr(freedom, -np.abs(slopes / errors))
        return np.array([slopes, errors, t_quantile(freedom, alpha) * errors, p_values])

    def standardised(self, sample: Sample) -> tuple[Model, Sample]:
        zeros = np.zeros((len(sample.at), 1))
        law = Excesses(zeros, self.law.log_rate[:, :1], zeros, zeros + 1)
        return Model(law), replace(sample, values=self.residuals.items, thresholds=zeros[:, 0])


class Regression(Method):
    """The level of one value, given its own covariates. The threshold is a quantile regression on
    them, and the excesses are a GPD whose log scale is linear in them. It is the default for ``p``
    with covariates that vary within years."""

    name, label, fitted_to = "regression", "conditional levels", "conditional exceedances"

    def fit(self, sample: Sample) -> Model:
        threshold: Threshold = sample.pilots[self.name]
        estimates, influences, residuals = zip(
            *(_fitted(threshold, m, sample.values) for m in range(len(sample.at))), strict=True
        )
        errors = sample.errors(list(np.hstack(influences))).swapaxes(0, 1)
        draws = np.array(estimates)[..., None] + errors
        of_threshold, of_log_scale = np.split(draws[:, 1:], 2, axis=1)
        log_rate = np.log(threshold.rate * sample.per_year)[:, None]
        law = Excesses(of_threshold[:, 0, :1], log_rate, draws[:, 0], np.exp(of_log_scale[:, 0]))
        return Conditional(
            law=law.with_intervals(sample.bootstrap, SMALLER_UNSEEN),
            of_threshold=of_threshold,
            of_log_scale=of_log_scale,
            std_errors=std_error_of(np.stack([of_threshold, of_log_scale], axis=1)),
            residuals=Ragged(sample.at.bounds, np.concatenate(residuals)),
        )


def _fitted(threshold: Threshold, m: int, values: Floats) -> tuple[Floats, Floats, Floats]:
    """Give one series' shape, b and g; their influences by [parameter, excess]; and its residuals.

    The density at the threshold is r / scale. So the influence of row i on b is

        (sum over the exceedances of c c' / scale)^-1 c[i] (1{exceeds} - r)
    """
    design, units = threshold.design.member(m), np.append(1, threshold.unit[m])
    excesses = threshold.excesses(m, values)
    parameters, influence = fit_excesses(design / units, excesses)
    shape, of_log_scale = parameters[:1], parameters[1:] / units
    scale = np.exp(np.nan_to_num(design @ of_log_scale))
    scores = (design - threshold.rate[m] * threshold.exposure.member(m)) / units
    on_threshold = np.linalg.pinv((design / units).T / scale @ (design / units)) @ scores.T
    return (
        np.concatenate([shape, threshold.coefficients[m], of_log_scale]),
        np.vstack([influence[:1], on_threshold / units[:, None], influence[1:] / units[:, None]]),
        np.log1p(nonzero(shape) * excesses / scale) / nonzero(shape),
    )
