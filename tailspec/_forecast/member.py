"""One fitted series: its values, its models, and its shocks of each sign."""

import functools
from dataclasses import dataclass
from typing import cast

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._base.units import MONTHS_PER_YEAR
from tailspec._data.batch.batch import Batch
from tailspec._data.description.cycles import YEAR
from tailspec._engine.context import Context
from tailspec._engine.exceedances.exceedances import centres_of
from tailspec._engine.fitting.bunching import clear_cycles, pulls_of
from tailspec._engine.fitting.fit import Fit
from tailspec._forecast.estimator import Forecast
from tailspec._forecast.features import Features, Record
from tailspec._forecast.form import Form
from tailspec._forecast.regression import Regression
from tailspec._forecast.stacking import weight_draws
from tailspec._forecast.week import Week
from tailspec._kernels import selection
from tailspec._paths.figures import accumulated, extreme_limits
from tailspec._paths.parameters import FEWEST
from tailspec._paths.scaled_paths import PathModel, donors

_FEWEST_YEARS = 1.9  # for the season to be a feature


def record_of(batch: Batch, m: int, days: Floats | None = None) -> Record:
    given = batch.series.member(m)
    predictors = {name: series.member(m) for name, series in batch.covariates.items()}
    return Record(given, batch.response.member(m) if batch.response else given, predictors, days)


def with_donors(values: Floats) -> Floats:
    """[lag, scenario], where each unobserved value is that of the next scenario that has one."""
    values = np.ascontiguousarray(values)
    for at_lag in values:
        if len(unseen := np.flatnonzero(np.isnan(at_lag))):
            at_lag[unseen] = at_lag[donors(~np.isnan(at_lag), unseen)]
    return values


@dataclass(frozen=True)
class Member:
    """What all situations of one fitted series share."""

    fit: Fit

    @property
    def steps(self) -> tuple[int, ...]:
        return cast(Forecast, self.fit.estimator).steps

    @property
    def lags(self) -> tuple[int, ...]:
        """Those that were asked for."""
        return cast(Forecast, self.fit.estimator).lags

    @functools.cached_property
    def record(self) -> Record:
        self.fit.exceedances  # noqa: B018  # says so if they were not kept
        timeline, slots = self.fit.origin.timeline, self.fit.origin.slots_of(0)
        return record_of(self.fit.batch, 0, timeline.days[slots] if timeline.has_calendar else None)

    @functools.cached_property
    def form(self) -> Form:
        return Form.of(self.fit.exceedances, self.record.response, self.fit.is_cross)

    @functools.cached_property
    def centre(self) -> float:
        """From which a shock has its sign and size."""
        return float(centres_of(self.fit.exceedances)[0])

    @property
    def paths(self) -> PathModel | None:
        """For a tail that can grow in proportion to the shock. Others are replayed as they were."""
        assert self.fit.estimates.models is not None
        return self.fit.estimates.models[0]

    @functools.cached_property
    def sides(self) -> dict[int, Ints]:
        """The exceedances that give scenarios, for each sign that has enough."""
        if self.paths:
            return {sign: side.rows for sign, side in self.paths.sides.items()}
        extremes, is_seen = self.fit.exceedances, ~np.isnan(self.fit.exceedances.lagged)
        has_room = extremes.positions + self.steps[-1] < extremes.lengths[0]
        signs = np.sign(extremes.values - self.centre) * has_room
        return {
            sign: rows
            for sign in (1, -1)
            if len(rows := np.flatnonzero(signs == sign)) >= FEWEST
            and is_seen[:, rows].sum(axis=1).min() >= FEWEST // 2
        }

    @functools.cached_property
    def rows(self) -> Ints:
        """Those of either sign."""
        return np.sort(np.concatenate(list(self.sides.values())))

    @functools.cached_property
    def week(self) -> Week | None:
        """That of the sizes, where those are forecast."""
        if self.record.days is None:
            return None
        values, step = self.form.onto(self.record.response), self.fit.origin.timeline.usual_days
        values = np.log1p(np.abs(values)) if self.form.is_of_sizes else values
        return Week.of(values, self.record.days, step)

    @functools.cached_property
    def has_season(self) -> bool:
        return YEAR in clear_cycles(pulls_of(self.fit.exceedances, self.fit.origin)[0])

    @functools.cached_property
    def years(self) -> Floats | None:
        """The time of each value, where that may matter. The weather always has some season."""
        origin = self.fit.origin
        is_long = origin.lengths[0] >= _FEWEST_YEARS * origin.per_year[0]
        may_matter = origin.timeline.is_dated and is_long
        if not may_matter or (self.form.name == "signed" and not self.has_season):
            return None
        return origin.timeline.months[origin.slots_of(0)] / MONTHS_PER_YEAR

    @functools.cached_property
    def regression(self) -> Regression:
        """Fitted when it is first needed: for returns, only once a history is known."""
        extremes, timeline = self.fit.exceedances, self.fit.origin.timeline
        positions, spread = extremes.positions[self.rows], float(extremes.described.spread[0])
        way = 1 if self.fit.is_cross else next(iter(self.sides))
        steps, is_cross = np.array(self.steps), self.fit.is_cross
        bare = Features(self.form, steps, is_cross, self.centre, spread, way, self.week)
        years = None if self.years is None else self.years[positions]
        step = timeline.usual_days if timeline.has_calendar else 1.0
        features, states = Features.fitted(bare, self.record, positions, years, step)
        return Regression.fitted(features, states, extremes.lagged[:, self.rows].T)

    @functools.cached_property
    def weights(self) -> Floats:
        """Of the regression, for each draw."""
        after = self.fit.exceedances.lagged[:, self.rows].T
        sides = {sign: self.rows.searchsorted(rows) for sign, rows in self.sides.items()}
        return weight_draws(self.paths, self.regression, after, sides)

    @functools.cached_property
    def replays(self) -> dict[int, Floats]:
        """[lag, scenario]: what followed the shocks of each sign."""
        lagged = self.fit.exceedances.lagged
        return {sign: with_donors(lagged[:, rows]) for sign, rows in self.sides.items()}

    @functools.cached_property
    def noises(self) -> dict[int, Floats]:
        """[lag, scenario]: their Z."""
        noise, places = self.regression.noise, self.rows.searchsorted
        return {sign: with_donors(noise[places(rows)].T) for sign, rows in self.sides.items()}

    @functools.cached_property
    def context(self) -> Context:
        return self.fit.context()

    @functools.cached_property
    def extreme_limits(self) -> tuple[float, float]:
        return extreme_limits(self.fit.tails, self.record.response if self.fit.is_cross else None)

    def statistics(self, values: Floats, of: str) -> Floats:
        """In place, for [draw, lag, scenario]."""
        return accumulated(values, of, self.extreme_limits if of == "count" else (0, 0))

    def possible(self, of: str) -> Floats:
        """The bounds of a statistic, by [low or high, lag]."""
        ends = self.form.bounds + np.zeros((len(self.steps), 2))
        if of == "count":
            return np.arange(1, len(self.steps) + 1) * np.array([[0.0], [1.0]])
        if of == "absmax":
            return np.array([0 * np.isinf(ends[:, 0]), np.abs(ends).max(axis=1)])
        return ends.cumsum(axis=0).T if of == "sum" else ends.T

    def following(self, positions: Ints, steps: Ints | None = None) -> Floats:
        """[lag, position]: what the response did; NaN where it is unobserved."""
        positions = np.ascontiguousarray(positions)
        response = self.record.response
        breaks = np.concatenate([[0], self.fit.exceedances.breaks.items, [len(response)]])
        stretches = breaks.searchsorted(positions, "right")
        starts, stops = breaks[stretches - 1], breaks[stretches]
        steps = np.array(self.steps, np.int64) if steps is None else steps
        return selection.gather(response, positions, starts, stops, steps, 1)
