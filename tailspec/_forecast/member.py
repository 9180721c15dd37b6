"""One fitted series: its values, its shocks of each sign, and their models."""

import functools
from dataclasses import dataclass, field, replace
from typing import TypeAlias, cast

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._base.effort import ONE_THREAD, Effort
from tailspec._base.errors import TailspecError
from tailspec._base.units import MONTHS_PER_YEAR
from tailspec._core.forecasts.levels import LevelModel
from tailspec._core.forecasts.record import FEWEST, Record, thinned
from tailspec._core.forecasts.sample import TAIL, Sample
from tailspec._core.forecasts.volatility import VolatilityModel
from tailspec._core.forecasts.week import Week
from tailspec._data.batch.batch import Batch
from tailspec._data.description.cycles import YEAR
from tailspec._data.series.timeline import Origin
from tailspec._engine.exceedances.exceedances import centres_of
from tailspec._engine.fitting.bunching import clear_cycles, pulls_of
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fitter import Fitter
from tailspec._forecast.estimator import Forecast
from tailspec._forecast.usual import Usual
from tailspec._paths.figures import accumulated, extreme_limits

Model: TypeAlias = LevelModel | VolatilityModel
# These choose only words, and the steps of the usual figures.
_CLEAR = 0.25  # the most that a clear profile is shrunk
_MOSTLY_DRY = 0.35  # the median of rain is under this fraction of the mean distance from it
_FALLEN, _OFTEN = 0.2, 0.1  # rain falls to this share of a shock at once, after so many of them


def record_of(batch: Batch, origin: Origin, m: int, is_timed: bool) -> Record:
    given, response, *predictors = (
        np.asarray(series.member(m), np.float64)
        for series in (batch.series, batch.followed, *batch.covariates.values())
    )
    named = dict(zip(batch.covariates, predictors, strict=True))
    record = Record(response, given if batch.response else None, named)
    if is_timed:
        timeline, slots = origin.timeline, origin.slots_of(m)
        years = timeline.months[slots] / MONTHS_PER_YEAR
        record = replace(record, days=timeline.days[slots], years=years)
    return replace(record, breaks=batch.breaks.member(m))


@dataclass(frozen=True)
class Member:
    """What all situations of one fitted series share."""

    fit: Fit
    _models: dict[int, Model] = field(default_factory=dict, init=False)
    _usuals: dict[int, Usual] = field(default_factory=dict, init=False)

    @property
    def estimator(self) -> Forecast:
        return cast(Forecast, self.fit.estimator)

    @functools.cached_property
    def steps(self) -> Ints:
        return np.array(self.estimator.steps, np.int64)

    @functools.cached_property
    def record(self) -> Record:
        self.fit.exceedances  # noqa: B018  # says so if they were not kept
        return record_of(self.fit.batch, self.fit.origin, 0, self.fit.origin.timeline.has_clock)

    @property
    def step(self) -> float:
        """In days."""
        timeline = self.fit.origin.timeline
        return timeline.usual_days if timeline.has_clock else np.inf

    @property
    def bounds(self) -> Floats:
        return self.fit.tails.described.followed.bounds[0]

    @property
    def is_returns(self) -> bool:
        if self.estimator.form:
            return self.estimator.form == "signed"
        return bool(self.fit.tails.described.followed.is_like_returns[0])

    @property
    def tail(self) -> float:
        """The outer share of its scenarios that a fitted tail replaces."""
        return TAIL if self.is_returns else 0.0

    @property
    def takes_any_value(self) -> bool:
        """Whether its model holds after every step, and not only after a shock."""
        return self.is_returns and not self.fit.is_cross

    @functools.cached_property
    def form(self) -> str:
        """Its label in glance(). The last three have the same model."""
        followed = self.fit.tails.described.followed
        if self.is_returns:
            return "signed"
        if not followed.has_natural_zero[0]:
            return "interval"
        extremes = self.fit.exceedances
        after = self.following(extremes.positions, np.ones(1, np.int64))[0]
        falls_back = np.mean(np.abs(after) < _FALLEN * np.abs(extremes.values)) > _OFTEN
        is_dry = abs(followed.median[0]) < _MOSTLY_DRY * followed.spread[0]
        return "intermittent" if is_dry and (falls_back or self.fit.is_cross) else "positive"

    @functools.cached_property
    def centre(self) -> float:
        """From which a shock has its sign and size."""
        return float(centres_of(self.fit.exceedances)[0])

    @functools.cached_property
    def sides(self) -> dict[int, Ints]:
        """The positions of the shocks of each sign that has enough, with their next values."""
        extremes, record, sides = self.fit.exceedances, self.record, {}
        has_room = extremes.positions + self.steps[-1] < len(record)
        for sign in (1, -1):
            shocks = extremes.positions[has_room & (sign * (extremes.values - self.centre) > 0)]
            after = record.following(record.response, thinned(shocks, len(self.steps)), self.steps)
            if len(shocks) >= FEWEST and (~np.isnan(after)).sum(axis=1).min() >= FEWEST // 2:
                sides[sign] = shocks
        return sides

    def model(self, sign: int, effort: Effort = ONE_THREAD) -> Model:
        """For the shocks of this sign."""
        sign = 0 if self.takes_any_value else sign
        if sign not in self._models:
            record, shocks = self.record, self.sides[sign] if sign else None
            for name, values in record.predictors.items():
                _check_predictor(name, values[self.fit.exceedances.positions])
            if self.is_returns:
                model: Model = VolatilityModel.fitted(record, shocks, self.steps, self.step)
            else:
                assert shocks is not None
                model = LevelModel.fitted(record, shocks, sign, self.steps, self.step, effort)
            self._models[sign] = model
        return self._models[sign]

    def week(self, sign: int) -> Week | None:
        """The model's, if its profile is clear."""
        week = self.model(sign).week
        return week if week and week.shrinkage < _CLEAR else None

    def usual(self, sign: int) -> Usual:
        if sign not in self._usuals:
            shocks = None if self.takes_any_value and not self.has_season else self.shocks(sign)
            self._usuals[sign] = Usual(self.record, self.week(sign), self.has_season, shocks)
        return self._usuals[sign]

    def shocks(self, sign: int) -> Ints:
        """The positions of those of this sign, or of all if it has too few."""
        return self.sides.get(sign, self.fit.exceedances.positions)

    @functools.cached_property
    def has_season(self) -> bool:
        return YEAR in clear_cycles(pulls_of(self.fit.exceedances, self.fit.origin)[0])

    @functools.cached_property
    def extreme_limits(self) -> tuple[float, float]:
        return extreme_limits(self.fit.tails, self.record.response if self.fit.is_cross else None)

    def statistics(self, values: Floats, statistics: tuple[str, ...], rows: Ints) -> Floats:
        """From [lag, path] to these rows of each statistic, one below the other."""
        limits = self.extreme_limits if "count" in statistics else (0, 0)
        each = values[None].repeat(len(statistics), axis=0)
        for j, of in enumerate(statistics):
            accumulated(each[j : j + 1], of, limits)
        is_all = np.array_equal(rows, np.arange(len(values)))
        return (each if is_all else each.take(rows, axis=1)).reshape(
            len(statistics) * len(rows), values.shape[1]
        )

    def sample(self, values: Floats, statistics: tuple[str, ...]) -> Sample:
        """Of the scenarios' statistics. Counts have no fitted tails."""
        return Sample(values, None, True) if "count" in statistics else Sample(values, self.tail)

    def possible(self, of: str) -> Floats:
        """The bounds of a statistic, by [low or high, lag]."""
        ends = self.bounds + np.zeros((len(self.steps), 2))
        if of == "count":
            return np.arange(1, len(self.steps) + 1) * np.array([[0.0], [1.0]])
        if of == "absmax":
            return np.array([0 * np.isinf(ends[:, 0]), np.abs(ends).max(axis=1)])
        return ends.cumsum(axis=0).T if of == "sum" else ends.T

    def following(self, positions: Ints, steps: Ints | None = None) -> Floats:
        """[lag, position]: what the response did; NaN where it is unobserved."""
        lags = self.steps if steps is None else steps
        return self.record.following(self.record.response, positions, lags)

    def refitted(self, batch: Batch, what: str) -> "Member":
        """The same fit to a part of its series."""
        fit = self.fit
        extremes = Fitter(fit.estimator, fit.options).exceedances(batch, ONE_THREAD, what)
        origin = batch.origin or fit.origin
        return Member(replace(fit, tails=extremes, kept=batch, origin=origin, blocks=None))


def _check_predictor(name: str, at_shocks: Floats) -> None:
    seen = at_shocks[~np.isnan(at_shocks)]
    if len(seen) < len(at_shocks) / 2:
        raise TailspecError(
            f"The predictor {name!r} is missing at {len(at_shocks) - len(seen):,} of the "
            f"{len(at_shocks):,} shocks. Fill it in, or leave it out."
        )
    if seen.min() == seen.max():
        raise TailspecError(
            f"The predictor {name!r} is constant: {seen[0]:g} at every shock. Leave it out."
        )
