"""Quantiles, probabilities and shortfalls of a forecast, with their intervals and usual figures."""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._base.effort import Effort
from tailspec._core.forecasts.intervals import interval, trend
from tailspec._core.forecasts.regression import N_STRETCHES
from tailspec._core.forecasts.sample import Sample
from tailspec._forecast.outlook import Outlook
from tailspec._paths.figures import of_function

Figure = Callable[[Sample, Floats], Floats]


@dataclass(frozen=True)
class Answer:
    """Each is by [statistic and lag, point]."""

    estimate: Floats
    conf_low: Floats
    conf_high: Floats
    usual: Floats


@dataclass(frozen=True)
class Question:
    outlook: Outlook
    statistics: tuple[str, ...]
    rows: Ints  # of the lags, among the forecast's steps
    effort: Effort

    def _values(self, stretch: int | None = None) -> Floats:
        """By [statistic and lag, scenario], perhaps without a stretch of the record."""
        scenarios = self.outlook.scenarios(stretch)
        return self.outlook.member.statistics(scenarios, self.statistics, self.rows)

    def _possible(self) -> Floats:
        return np.hstack([self.outlook.member.possible(of)[:, self.rows] for of in self.statistics])

    def _sample(self, values: Floats) -> Sample:
        return self.outlook.member.sample(values, self.statistics)

    def _usual(self) -> Sample:
        values = self.outlook.member.statistics(self.outlook.usual(), self.statistics, self.rows)
        return Sample(values, is_whole="count" in self.statistics)

    def _replicates(self, figure: Figure, points: Floats) -> Floats:
        """Without each stretch of the record."""
        replicates = []
        for stretch in range(N_STRETCHES):
            values = self._values(stretch)
            replicates.append(figure(self._sample(values), points))
            if self.effort.report:
                self.effort.report((stretch + 1) / N_STRETCHES)
        return np.array(replicates)

    def _at_probabilities(self, figure: Figure, q: Floats) -> Answer:
        member, values = self.outlook.member, self._values()
        sample = self._sample(values.copy())
        value = figure(sample, q)
        ends = np.nan * value, np.nan * value
        if member.fit.blocks:
            weights, alpha = self.outlook.leverage(), 1 - member.fit.options.level
            shift = trend(values, sample.quantile(q), weights, is_above=True)
            replicates = self._replicates(figure, q)
            ends = interval(lambda p: figure(sample, p), q, shift, weights, replicates, alpha)
        value, low, high = np.clip([value, *ends], *self._possible()[..., None])
        return Answer(value, low, high, figure(self._usual(), q))

    def quantiles(self, q: Floats) -> Answer:
        answer = self._at_probabilities(Sample.quantile, q)
        return Answer(*np.rint(astuple(answer))) if "count" in self.statistics else answer

    def shortfalls(self, q: Floats) -> Answer:
        return self._at_probabilities(lambda sample, p: sample.shortfall(p, q < 0.5), q)

    def probabilities(self, limits: Floats, is_above: bool) -> Answer:
        def figure(sample: Sample, points: Floats) -> Floats:
            return sample.probability(points, is_above)

        member, values = self.outlook.member, self._values()
        value = figure(self._sample(values.copy()), limits)
        ends = np.nan * value, np.nan * value
        if member.fit.blocks:
            weights, alpha = self.outlook.leverage(), 1 - member.fit.options.level
            shift = trend(values, limits + 0 * value, weights, is_above)
            replicates = self._replicates(figure, limits)
            ends = interval(np.array, value, shift, weights, replicates, alpha)
        low, high = np.clip(ends, 0, 1)
        return Answer(value, low, high, figure(self._usual(), limits))


@dataclass(frozen=True)
class FunctionQuestion(Question):
    """Of a user's function of the scenarios of series that follow the same extremes."""

    together: list[Outlook]  # the first is `outlook`
    of: Callable[[Floats], Any]

    def _paths(self, each: list[Floats]) -> Floats:
        return np.stack([values[self.rows].T for values in each], axis=-1)

    def _values(self, stretch: int | None = None) -> Floats:
        paths = self._paths([outlook.scenarios(stretch) for outlook in self.together])
        return of_function(self.of, paths, "scenario")[None].copy()

    def _possible(self) -> Floats:
        return np.array([[-np.inf], [np.inf]])

    def _sample(self, values: Floats) -> Sample:
        """A figure that is always whole is a count, which has no fitted tails."""
        is_whole = bool((values == np.rint(values)).all())
        return Sample(values, None if is_whole else self.outlook.member.tail, is_whole)

    def _usual(self) -> Sample:
        positions = self.outlook.usual_positions()
        paths = self._paths([outlook.member.following(positions) for outlook in self.together])
        if not len(paths := paths[~np.isnan(paths).any(axis=(1, 2))]):
            return Sample(np.full((1, 1), np.nan))
        values = of_function(self.of, paths, "scenario")[None].copy()
        return Sample(values, is_whole=bool((values == np.rint(values)).all()))
