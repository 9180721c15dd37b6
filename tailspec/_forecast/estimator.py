"""Finds each member's shocks, and their scaled paths; its regression waits until it is needed."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Bools
from tailspec._base.errors import TailspecError
from tailspec._base.messages import Message, error
from tailspec._base.resources import require_memory
from tailspec._data.batch.batch import Batch
from tailspec._data.source import Demands
from tailspec._engine.context import Context
from tailspec._engine.estimator import Collector, Estimates
from tailspec._engine.exceedances.exceedances import Exceedances, centres_of
from tailspec._engine.exceedances.finding import Needs
from tailspec._forecast.form import are_intermittent
from tailspec._paths.parameters import FEWEST, NUMBERS_PER_LAG
from tailspec._paths.path_fits import fit_paths
from tailspec._paths.scaled_paths import MAX_HORIZON, completed

_BYTES_PER_VALUE = 200  # of the scenarios, for all that is made of them


def _can_scale(extremes: Exceedances, batch: Batch) -> Bools:
    """The scaled paths need sizes from a true 0. They know no clock, and rain grows more slowly
    than they do."""
    followed, timeline = extremes.described.followed, batch.origin and batch.origin.timeline
    has_clock = bool(timeline and timeline.has_calendar and timeline.usual_days < 0.9)
    is_like_rain = are_intermittent(extremes, batch.response is not None)
    is_level = ~followed.is_like_returns & (has_clock | is_like_rain)
    return (centres_of(extremes) == 0) & (extremes.thresholds > 0) & ~is_level


@dataclass(frozen=True)
class Forecast(Collector):
    demands = Demands(covariates=True, description=True, plausible=True, clock=True)

    def prepared(self, lags: tuple[int, ...], is_cross: bool) -> Self:
        if lags[0] < 0 or lags[-1] > MAX_HORIZON:
            raise TailspecError(
                f"A forecast's lags lie ahead, at most {MAX_HORIZON:,} steps; got {lags[0]} to "
                f"{lags[-1]}."
            )
        return replace(self, lags=lags)

    @property
    def steps(self) -> tuple[int, ...]:
        """All up to the longest lag, since sums and maxima run over them."""
        return tuple(range(min(1, self.lags[0]), self.lags[-1] + 1))

    @property
    def needs(self) -> Needs:
        return Needs(self.steps, self.lags[-1], whole_series=True)

    @property
    def n_numbers(self) -> int:
        return NUMBERS_PER_LAG * len(self.steps)

    def errors(self, extremes: Exceedances) -> list[Message]:
        n_up = extremes.count_where(extremes.values > extremes.each(centres_of(extremes)))
        n_down = extremes.counts - n_up
        message = (
            f"A forecast needs at least {FEWEST} exceedances of one sign, but there are {{}} above "
            "and {} below. Lower quantile, or use a longer series."
        )
        return error("few shocks", np.maximum(n_up, n_down) < FEWEST, message, n_up, n_down)

    def estimate(self, context: Context) -> Estimates:
        extremes, models = context.exceedances, np.empty(len(context.exceedances), object)
        assert context.batch
        require_memory(
            _BYTES_PER_VALUE * extremes.lagged.size / len(extremes),
            f"{extremes.counts.max():,} scenarios of {len(self.steps):,} steps",
            "Ask for fewer lags, or raise quantile.",
        )
        if len(members := np.flatnonzero(_can_scale(extremes, context.batch))):
            some = extremes if len(members) == len(extremes) else extremes.take(members)
            low, high = some.described.followed.bounds.T
            some = replace(some, is_nonnegative=(low >= 0) | (high <= 0))  # or its mirror image
            batch, rows = context.batch.take(members), extremes.rows(self.steps)
            fits = fit_paths(batch, some, rows, self.lags[-1], context.bootstrap.effort)
            models[members] = [completed(fits.model(m)) for m in range(len(members))]
        return replace(super().estimate(context), models=models)
