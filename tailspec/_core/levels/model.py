"""What every method gives: a law of the scores over the return period, and the covariates' part."""

import abc
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from tailspec._base.arrays import Floats, PerMember
from tailspec._core.blocks import Blocks
from tailspec._core.levels.covariates import Effects
from tailspec._engine.estimator import Ends, Estimates, Intervals, MissRate

_UNBOUNDED = 10  # times as far beyond the threshold as both the level and the record
_LOG_PERIODS, _BISECTIONS = (-40.0, 80.0), 50


@dataclass(frozen=True)
class Law(PerMember, abc.ABC):
    """A period is the mean time between events beyond the level; `log_periods` is [member, row]."""

    drawn: ClassVar[tuple[str, ...]] = ()  # its fields by [member, draw]; draw 0 is the estimate

    @abc.abstractmethod
    def scores(self, log_periods: Floats) -> Floats:
        """By [member, row, draw]."""

    @abc.abstractmethod
    def ends(self, log_periods: Floats, miss: Floats) -> Ends:
        """Of the adjusted intervals."""

    def without_draws(self, log_periods: Floats | None = None) -> Self:
        """It still has its intervals, at those periods at least."""
        return replace(self, **{name: getattr(self, name)[:, :1].copy() for name in self.drawn})


@dataclass(frozen=True)
class Model(PerMember):
    """`at` has the covariates about their centre, by [member, row, covariate]."""

    law: Law
    effects: Effects | None = None
    slopes: Floats | None = None  # [member, covariate, draw]
    limits: Floats | None = None  # [member, least or greatest] that a score can be
    log_period_at_limit: Floats | float = np.inf  # so often does the record reach the greatest

    def _bounded(self, scores: Floats, log_periods: Floats) -> Floats:
        """By [member, row, draw]."""
        if self.limits is None:
            return scores
        low, high = self.limits.T[..., None, None]
        is_reached = log_periods >= np.reshape(self.log_period_at_limit, (-1, 1))
        return np.where(is_reached[..., None], high, np.clip(scores, low, high))

    def scores(self, log_periods: Floats, at: Floats) -> Floats:
        scores = self.law.scores(log_periods)
        if self.effects and self.slopes is not None:
            scores = self.effects.moved(scores, at @ self.slopes)
        return self._bounded(scores, log_periods)

    def ends(self, log_periods: Floats, at: Floats, miss: Floats) -> Ends:
        low, high = self._free_ends(log_periods, at, miss)
        # The limit may come more rarely than the record has it, if hardly ten times more.
        low = self._bounded(low[..., None], log_periods - np.log(10))[..., 0]
        return low, self._bounded(high[..., None], log_periods)[..., 0]

    def _free_ends(self, log_periods: Floats, at: Floats, miss: Floats) -> Ends:
        """The errors of the stationary level and of the effects add in squares."""
        low, high = self.law.ends(log_periods, miss)
        if not (effects := self.effects):
            return low, high
        offsets = (at @ effects.slopes[..., None])[..., 0]
        half_width = effects.half_widths(((at @ effects.covariance) * at).sum(axis=2), miss)
        level = effects.moved(self.law.without_draws().scores(log_periods)[..., 0], offsets)
        lower, upper = np.sort([effects.moved(level, way * half_width) for way in (-1, 1)], axis=0)
        return (
            level - np.hypot(level - effects.moved(low, offsets), level - lower),
            level + np.hypot(effects.moved(high, offsets) - level, upper - level),
        )

    def without_draws(self, log_periods: Floats | None = None) -> Self:
        slopes = None if self.slopes is None else self.slopes[..., :1].copy()
        return replace(self, law=self.law.without_draws(log_periods), slopes=slopes)

    def log_periods_of(self, scores: Floats, at: Floats) -> Floats:
        """The inverse of the levels; infinite beyond the end of a bounded tail."""
        model = self.without_draws()
        (low, high) = (np.full(scores.shape, end) for end in _LOG_PERIODS)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            levels = model.scores(middle, at)[..., 0]
            low, high = np.where(levels < scores, [middle, high], [low, middle])
        return np.where(np.isnan(levels), np.nan, np.where(high == _LOG_PERIODS[1], np.inf, high))


@dataclass(frozen=True)
class LevelIntervals(Intervals):
    """The rows are those of each method in turn."""

    models: dict[str, Model]
    log_periods: dict[str, Floats]
    at: Floats
    signs: Floats
    limits: Floats  # [member, least or greatest] that a value can be
    thresholds: Floats  # as scores, as is the most extreme value of each
    records: Floats

    def opened(self, levels: Floats, low: Floats, high: Floats) -> Ends:
        """To be shown: with infinity for the outer ends that the data do not bound."""
        signs, thresholds = self.signs[:, None], self.thresholds[:, None]
        furthest = _UNBOUNDED * (np.fmax(signs * levels, self.records[:, None]) - thresholds)
        is_open = np.fmax(signs * low, signs * high) - thresholds > furthest
        is_open &= ~np.isfinite(np.where(signs < 0, self.limits[:, :1], self.limits[:, 1:]))
        low = np.where(is_open & (signs < 0), -np.inf, low)
        return low, np.where(is_open & (signs > 0), np.inf, high)

    def ends(self, estimates: Estimates, blocks: Blocks, miss: MissRate) -> Ends:
        misses = np.split(np.broadcast_to(miss, estimates.value.shape), len(self.models), axis=1)
        ends = [
            model.ends(self.log_periods[method], self.at, of_method)
            for (method, model), of_method in zip(self.models.items(), misses, strict=True)
        ]
        low, high = np.sort(np.concatenate(ends, axis=2) * self.signs[:, None], axis=0)
        return np.minimum(low, estimates.value), np.maximum(high, estimates.value)

    def possible(self, low: Floats, high: Floats) -> Ends:
        low, high = np.clip([low, high], self.limits[:, :1], self.limits[:, 1:])
        return low, high
