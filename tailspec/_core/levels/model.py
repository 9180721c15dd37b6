"""A stationary law, moved by the effects of covariates and held within the series' bounds."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Columns, Floats
from tailspec._core.intervals import Alpha, Interval, z_quantile
from tailspec._core.law import Law
from tailspec._core.levels.covariates import Effects
from tailspec._core.pivots import normal_scores

_SHORTEST_LOG_T, LONGEST_LOG_T = -40.0, 80.0  # between which a value's is sought
_BISECTIONS, _BISECTIONS_OF_DRAWS = 50, 20
_RARER = 10  # a bound may be reached more rarely than in the record, if hardly so many times more


@dataclass(frozen=True)
class Model(Law):
    """A law at some values of the covariates. Until it is moved, those are their centre."""

    law: Law  # at the centre of the covariates
    effects: Effects | None = None
    slopes: Floats | None = None  # [series, covariate, draw]
    at: Floats | None = None  # [..., series, covariate]: where it stands, from that centre
    bounds: Floats | None = None  # [series, least or greatest] that a value can be
    log_t_at_bound: Floats | float = np.inf  # so often does the record reach the greatest

    def moved_to(self, at: Floats) -> Self:
        """Stand at other values of the covariates, measured from their centre."""
        return replace(self, at=at)

    def log_t(self, periods: Floats) -> Floats:
        return self.law.log_t(periods)

    def parameters(self) -> Columns:
        return self.law.parameters()

    def levels(self, log_t: Floats) -> Floats:
        levels = self.law.levels(log_t)
        if self.effects and self.slopes is not None and self.at is not None:
            levels = self.effects.moved(levels, (self.at[..., None] * self.slopes).sum(axis=-2))
        return self._bounded(levels, log_t)

    def interval(self, log_t: Floats, alpha: Alpha) -> Interval:
        low, high = self._free_interval(log_t, alpha)
        return self._bounded(low, log_t - np.log(_RARER)), self._bounded(high, log_t)

    def _bounded(self, levels: Floats, log_t: Floats) -> Floats:
        if self.bounds is None:
            return levels
        low, high = self.bounds[:, :1], self.bounds[:, 1:]
        return np.where(log_t >= self.log_t_at_bound, high, np.clip(levels, low, high))

    def _free_interval(self, log_t: Floats, alpha: Alpha) -> Interval:
        """Add the errors of the stationary level and of the effects in squares, on each side."""
        (low, high), effects, at = self.law.interval(log_t, alpha), self.effects, self.at
        if not effects or at is None:
            return low, high
        offset = (at * effects.slopes).sum(axis=-1, keepdims=True)
        variance = (at[..., None, :] @ effects.covariance @ at[..., None])[..., 0]
        half_width = effects.half_widths(variance, alpha)
        level = effects.moved(self.law.without_draws().levels(log_t), offset)
        lower, upper = np.sort([effects.moved(level, way * half_width) for way in (-1, 1)], axis=0)
        return (
            level - np.hypot(level - effects.moved(low, offset), level - lower),
            level + np.hypot(effects.moved(high, offset) - level, upper - level),
        )

    def without_draws(self, log_t: Floats | None = None) -> Self:
        slopes = None if self.slopes is None else self.slopes[..., :1].copy()
        return replace(self, law=self.law.without_draws(log_t), slopes=slopes)

    def inverse(self, values: Floats) -> Floats:
        """Find by bisection the log T of values, which broadcast as `log_t` does.

        It is infinite beyond the end of a bounded tail.
        """
        return self.without_draws().inverse_of_draws(values)

    def inverse_of_draws(self, values: Floats) -> Floats:
        """Find the same for each draw."""
        levels = self.levels(np.zeros(values.shape))
        low, high = (np.full(levels.shape, end) for end in (_SHORTEST_LOG_T, LONGEST_LOG_T))
        for _ in range(_BISECTIONS if levels.shape[-1] == 1 else _BISECTIONS_OF_DRAWS):
            middle = (low + high) / 2
            levels = self.levels(middle)
            is_below = levels < values
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        found = np.where(np.isnan(levels), np.nan, np.where(high == LONGEST_LOG_T, np.inf, high))
        if self.bounds is None:
            return found
        # Where every year reaches the bound there is no law, but the bound still has its period.
        is_known = (
            np.isnan(found) & (values >= self.bounds[:, 1:]) & np.isfinite(self.log_t_at_bound)
        )
        return np.where(
            is_known, np.where(values > self.bounds[:, 1:], np.inf, self.log_t_at_bound), found
        )

    def with_draws_for(self, alpha: float) -> Self:
        """Take the draws from which the law's own intervals come, and as many of the slopes.

        Those are normal, and as widely spread as Student's interval at this alpha says.
        """
        law, effects = self.law.pivotal(), self.effects
        if not effects:
            return self
        scores = normal_scores(effects.slopes.shape[1], law.levels(np.zeros(1)).shape[-1], seed=3)
        widening = effects.half_widths(np.ones(1), alpha) / z_quantile(alpha)
        variances, axes = np.linalg.eigh(np.nan_to_num(effects.covariance))
        errors = axes * np.sqrt(np.maximum(variances, 0))[:, None] @ scores
        return replace(
            self, law=law, slopes=effects.slopes[..., None] + widening[..., None] * errors
        )
