"""Quantiles, probabilities and shortfalls of a forecast, with their intervals and usual figures."""

from collections.abc import Callable
from dataclasses import astuple, dataclass

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._base.effort import Effort
from tailspec._core.forecasts.intervals import interval, trend
from tailspec._core.forecasts.regression import N_STRETCHES
from tailspec._core.forecasts.sample import Sample
from tailspec._forecast.member import Model
from tailspec._forecast.outlook import Outlook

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

    def _values(self, model: Model) -> Floats:
        scenarios = self.outlook.scenarios(model)
        return self.outlook.member.statistics(scenarios, self.statistics, self.rows)

    def _sample(self, values: Floats) -> Sample:
        return self.outlook.member.sample(values, self.statistics)

    def _usual(self) -> Sample:
        values = self.outlook.member.statistics(self.outlook.usual(), self.statistics, self.rows)
        return Sample(values, is_whole="count" in self.statistics)

    def _replicates(self, figure: Figure, points: Floats) -> Floats:
        """Without each stretch of the record."""
        replicates = []
        for stretch in range(N_STRETCHES):
            values = self._values(self.outlook.model.without(stretch))
            replicates.append(figure(self._sample(values), points))
            if self.effort.report:
                self.effort.report((stretch + 1) / N_STRETCHES)
        return np.array(replicates)

    def _at_probabilities(self, figure: Figure, q: Floats) -> Answer:
        member, values = self.outlook.member, self._values(self.outlook.model)
        sample = self._sample(values.copy())
        value = figure(sample, q)
        ends = np.nan * value, np.nan * value
        if member.fit.blocks:
            weights, alpha = self.outlook.leverage(), 1 - member.fit.options.level
            shift = trend(values, sample.quantile(q), weights, is_above=True)
            replicates = self._replicates(figure, q)
            ends = interval(lambda p: figure(sample, p), q, shift, weights, replicates, alpha)
        possible = np.hstack([member.possible(of)[:, self.rows] for of in self.statistics])
        value, low, high = np.clip([value, *ends], *possible[..., None])
        return Answer(value, low, high, figure(self._usual(), q))

    def quantiles(self, q: Floats) -> Answer:
        answer = self._at_probabilities(Sample.quantile, q)
        return Answer(*np.rint(astuple(answer))) if "count" in self.statistics else answer

    def shortfalls(self, q: Floats) -> Answer:
        return self._at_probabilities(lambda sample, p: sample.shortfall(p, q < 0.5), q)

    def probabilities(self, limits: Floats, is_above: bool) -> Answer:
        def figure(sample: Sample, points: Floats) -> Floats:
            return sample.probability(points, is_above)

        member, values = self.outlook.member, self._values(self.outlook.model)
        value = figure(self._sample(values.copy()), limits)
        ends = np.nan * value, np.nan * value
        if member.fit.blocks:
            weights, alpha = self.outlook.leverage(), 1 - member.fit.options.level
            shift = trend(values, limits + 0 * value, weights, is_above)
            replicates = self._replicates(figure, limits)
            ends = interval(np.array, value, shift, weights, replicates, alpha)
        low, high = np.clip(ends, 0, 1)
        return Answer(value, low, high, figure(self._usual(), limits))
