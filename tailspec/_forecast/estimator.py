"""Finds each member's shocks. Its model is fitted when it is first needed."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.effort import Effort
from tailspec._base.errors import TailspecError
from tailspec._base.messages import Message, error
from tailspec._core.forecasts.record import FEWEST
from tailspec._core.occurrences import oriented
from tailspec._data.batch.batch import Batch
from tailspec._data.source import Demands
from tailspec._engine.estimator import Collector
from tailspec._engine.exceedances.exceedances import Exceedances, centres_of
from tailspec._engine.exceedances.finding import Needs, find, select
from tailspec._engine.options import ThresholdRule

DEFAULT_QUANTILE = 0.9
MOST_LAGS = 1000
_CLEARANCE = 0.05  # of the mean distance from the median, and of the record's
FORMS = ("level", "signed")


@dataclass(frozen=True)
class Forecast(Collector):
    form: str | None = None  # unless the description decides it

    demands = Demands(covariates=True, description=True, plausible=True, clock=True)

    def prepared(self, lags: tuple[int, ...], is_cross: bool) -> Self:
        if lags[0] < 0 or lags[-1] > MOST_LAGS:
            raise TailspecError(
                f"A forecast's lags lie ahead, at most {MOST_LAGS:,} steps; got {lags[0]} to "
                f"{lags[-1]}."
            )
        return replace(self, lags=lags)

    @property
    def steps(self) -> tuple[int, ...]:
        """All up to the longest lag, since sums and maxima run over them."""
        return tuple(range(min(1, self.lags[0]), self.lags[-1] + 1))

    @property
    def needs(self) -> Needs:
        return Needs(longest_lag=self.lags[-1], whole_series=True)

    def exceedances(
        self, batch: Batch, rule: ThresholdRule, needs: Needs, effort: Effort
    ) -> Exceedances:
        """A default threshold keeps a little away from both the median and the record.

        So it is clear of dry steps and of a cap, without a guess of whether the series has either.
        """
        extremes = find(batch, replace(rule, is_default=False), needs, effort)
        if not (rule.is_default and batch.description):
            return extremes
        median = oriented(batch.description.median, batch.sides)
        record = np.maximum(*(oriented(end, batch.sides) for end in (extremes.low, extremes.high)))
        suited = np.maximum(extremes.thresholds, median + _CLEARANCE * batch.description.spread)
        suited = np.minimum(suited, (1 - _CLEARANCE) * record + _CLEARANCE * median)
        fixed = np.where(suited != extremes.thresholds, suited, np.nan)
        if np.isnan(fixed).all():
            return extremes
        return replace(select(batch, rule, effort, fixed=fixed), response=extremes.response)

    def errors(self, extremes: Exceedances) -> list[Message]:
        n_up = extremes.count_where(extremes.values > extremes.each(centres_of(extremes)))
        n_down = extremes.counts - n_up
        message = (
            f"A forecast needs at least {FEWEST} exceedances of one sign, but there are {{}} above "
            "and {} below. Lower quantile, or use a longer series."
        )
        return error("few shocks", np.maximum(n_up, n_down) < FEWEST, message, n_up, n_down)
