"""Quantiles, probabilities and shortfalls of a forecast, with their intervals.

An interval joins two errors in quadrature: that of having few scenarios, from the block bootstrap,
and that of the parameters, from their draws. If the model's form were right, the scenarios would
not depend on the size of their own shocks; the interval also reaches towards any trend that is
left. Arrays are [lag, point].
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._base.quantiles import ranked_quantiles
from tailspec._core.bootstrap import denominator, std_error_of
from tailspec._core.intervals import t_quantile, wilson_end
from tailspec._forecast.outlook import Outlook

# Of a trend, and the most that it moves the log odds; chosen on benchmarks/conditional.py's MODELS.
_TREND_WEIGHT, _MOST_TILT = 0.8, 1.5
_LAGS_AT_A_TIME = 32
_TAIL_SHAPE = 1 / 3  # with which an interval reaches beyond the outermost scenario


@dataclass(frozen=True)
class Answer:
    estimate: Floats
    conf_low: Floats
    conf_high: Floats
    usual: Floats


@dataclass(frozen=True)
class Question:
    outlook: Outlook
    of: str
    rows: Ints  # of the lags, among the forecast's steps
    level: float

    @property
    def _has_intervals(self) -> bool:
        return self.outlook.member.fit.blocks is not None

    def _t(self) -> float:
        blocks = self.outlook.member.fit.blocks
        assert blocks
        return float(t_quantile(blocks.degrees_of_freedom, 1 - self.level)[0])

    def _mean_error(self, terms: Floats) -> Floats:
        """The bootstrap's standard error of the mean over scenarios, on the last axis."""
        context, rows = self.outlook.member.context, self.outlook.rows
        if len(terms) > _LAGS_AT_A_TIME:
            blocks = np.array_split(terms, -(-len(terms) // _LAGS_AT_A_TIME))
            return np.concatenate(list(map(self._mean_error, blocks)))
        stacked = np.vstack([np.ones(len(rows), terms.dtype), terms.reshape(-1, len(rows))])
        table = np.zeros((len(stacked), len(context.exceedances.values)), stacked.dtype)
        table[:, rows] = stacked
        sums = context.bootstrap.sums(table)[:, 0]
        return std_error_of(sums[1:] / denominator(sums[0])).reshape(terms.shape[:-1])

    def _wilson(self, centre: Floats, events: np.ndarray, way: int) -> tuple[Floats, Floats]:
        """Stretched towards the trend that is left in the events: up for `way` 1, down for -1."""
        n, probability = events.shape[-1], events.mean(axis=-1)
        variance = np.maximum(probability * (1 - probability), 1 / n)
        design_effect = np.fmax(n * self._mean_error(events) ** 2 / variance, 1)
        low, high = (wilson_end(centre, self._t(), design_effect / n, sign) for sign in (-1, 1))
        odds = way * _TREND_WEIGHT * (events @ self.outlook.leverage) / variance
        return _tilted(low, np.minimum(odds, 0)), _tilted(high, np.maximum(odds, 0))

    def _joined(
        self, value: Floats, low: Floats, high: Floats, by_draw: Floats, usual: Floats
    ) -> Answer:
        half_width = self._t() * by_draw.std(axis=0)
        low = value - np.hypot(value - low, half_width)
        high = value + np.hypot(high - value, half_width)
        return Answer(value, low, high, usual)

    def _bounded(self, answer: Answer) -> Answer:
        low, high = self.outlook.member.possible(self.of)[:, self.rows, None]
        low, high = np.clip([answer.conf_low, answer.conf_high], low, high)
        return replace(answer, conf_low=low, conf_high=high)

    def quantiles(self, probabilities: Floats) -> Answer:
        scenarios, is_whole = self.outlook.scenarios(self.of)[self.rows], self.of == "count"
        ordered = np.sort(scenarios, axis=1)
        value = ranked_quantiles(ordered, probabilities, is_whole)
        usual = ranked_quantiles(self.outlook.usual(self.of)[self.rows], probabilities, is_whole)
        if not self._has_intervals:
            return _bare(value, usual)
        middle, outermost = ordered[:, ordered.shape[1] // 2, None], 1 / (ordered.shape[1] + 1)
        ends, are_under = [], scenarios[:, None] <= value[..., None]
        for p in self._wilson(probabilities + 0 * value, are_under, -1):
            rarity = np.maximum(outermost / np.maximum(np.minimum(p, 1 - p), 1e-12), 1)
            stretch = 1 if is_whole else rarity**_TAIL_SHAPE
            ends.append(middle + (ranked_quantiles(ordered, p, is_whole) - middle) * stretch)
        by_draw = self._by_draw(lambda x: ranked_quantiles(np.sort(x), probabilities, is_whole))
        answer = self._bounded(self._joined(value, ends[0], ends[1], by_draw, usual))
        # Errors that add on the data's scale could carry an outer quantile past the other end.
        low = np.maximum(answer.conf_low, np.where(probabilities > 0.5, ordered[:, :1], -np.inf))
        high = np.minimum(answer.conf_high, np.where(probabilities < 0.5, ordered[:, -1:], np.inf))
        low, high = np.rint([low, high]) if is_whole else (low, high)
        return replace(answer, conf_low=low, conf_high=high)

    def _by_draw(self, figures: Callable[[Floats], Floats]) -> Floats:
        return np.vstack([figures(drawn[:, self.rows]) for drawn in self.outlook.by_draw(self.of)])

    def probabilities(self, limits: Floats, above: bool) -> Answer:
        def events(values: Floats) -> np.ndarray:
            return (np.greater if above else np.less)(values[..., None, :], limits[:, None])

        happened = events(self.outlook.scenarios(self.of)[self.rows])
        usual = self.outlook.usual(self.of)[self.rows]
        value = happened.mean(axis=-1)
        usual = events(usual).sum(axis=-1) / denominator(
            (~np.isnan(usual)).sum(axis=1, keepdims=True)
        )
        if not self._has_intervals:
            return _bare(value, usual)
        by_draw = self._by_draw(lambda drawn: events(drawn).mean(axis=-1))
        answer = self._joined(value, *self._wilson(value, happened, 1), by_draw, usual)
        return Answer(value, np.maximum(answer.conf_low, 0), np.minimum(answer.conf_high, 1), usual)

    def shortfalls(self, probabilities: Floats) -> Answer:
        """The mean beyond the quantile Q: Q + mean((X - Q)+) / (1 - q), mirrored for q < 0.5."""
        signs = np.where(probabilities < 0.5, -1.0, 1.0)
        tails = np.minimum(probabilities, 1 - probabilities)

        def terms(values: Floats) -> Floats:
            # This quantile makes it the mean of just the share `tails` of the values.
            ordered, n = np.sort(values, axis=-1), (~np.isnan(values)).sum(axis=-1, keepdims=True)
            ranks = np.minimum((probabilities * n).astype(np.int64), np.maximum(n - 1, 0))
            quantile = np.take_along_axis(ordered, ranks, -1)[..., None]
            excesses = np.maximum(signs[:, None] * (values[..., None, :] - quantile), 0)
            return quantile + (signs / tails)[:, None] * excesses

        scenarios = self.outlook.scenarios(self.of)[self.rows]
        usual = terms(self.outlook.usual(self.of)[self.rows])
        beyond = terms(scenarios)
        usual = np.nansum(usual, axis=-1) / denominator((~np.isnan(usual)).sum(axis=-1))
        value = beyond.mean(axis=-1)
        if not self._has_intervals:
            return _bare(value, usual)
        # On the log scale of its distance from the median, and no surer than its count allows.
        distance = np.abs(value - np.median(scenarios, axis=1, keepdims=True))
        least = 2 * _TAIL_SHAPE / np.sqrt(tails * beyond.shape[-1])
        half_width = self._t() * np.fmax(self._mean_error(beyond) / denominator(distance), least)
        inner, outer = (value + signs * distance * np.expm1(way * half_width) for way in (-1, 1))
        low, high = np.minimum(inner, outer), np.maximum(inner, outer)
        by_draw = self._by_draw(lambda beyond: terms(beyond).mean(axis=-1))
        return self._bounded(self._joined(value, low, high, by_draw, usual))


def _tilted(probabilities: Floats, log_odds: Floats) -> Floats:
    raised = np.clip(probabilities, 0, 1) * np.exp(np.clip(log_odds, -_MOST_TILT, _MOST_TILT))
    return raised / (raised + 1 - np.clip(probabilities, 0, 1))


def _bare(value: Floats, usual: Floats) -> Answer:
    return Answer(value, np.full_like(value, np.nan), np.full_like(value, np.nan), usual)
