"""From a batch to the estimates of the extremogram and of the return times."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Bools, Columns, Floats
from tailspec._base.errors import TailspecError
from tailspec._core import extremogram
from tailspec._engine.context import Context
from tailspec._engine.estimator import Estimates, grid
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.exceedances.finding import Needs, ResponseRule
from tailspec._engine.fitting.bunching import OfBunching
from tailspec._engine.intervals import ByFormula
from tailspec._engine.options import SIDES

_TERMS = {"extremogram": "P(extreme at lag {})", "return_time": "P(return time = {})"}


@dataclass(frozen=True)
class Extremogram(OfBunching):
    methods: tuple[str, ...]
    response: ResponseRule
    lags: tuple[int, ...] = ()

    @classmethod
    def checked(cls, method: Any, tail: Any, threshold: Any) -> "Extremogram":
        response = ResponseRule(
            None if tail is None else SIDES[checks.choice("response_tail", tail, tuple(SIDES))],
            None if threshold is None else checks.number("response_threshold", threshold),
        )
        return cls(checks.choices("method", method, tuple(_TERMS)), response)

    def prepared(self, lags: tuple[int, ...], is_cross: bool) -> Self:
        if "return_time" in self.methods and not 1 <= lags[0] <= lags[-1] <= checks.MAX_LAGS:
            raise TailspecError(f"Return times need lags from 1 to at most {checks.MAX_LAGS:,}.")
        return replace(self, lags=lags)

    @property
    def needs(self) -> Needs:
        every = "return_time" in self.methods
        offsets = tuple(range(1, self.lags[-1] + 1)) if every else self.lags
        return Needs(offsets, max(self.lags, key=abs), response=self.response)

    @property
    def labels(self) -> Columns:
        terms = [_TERMS[method].format(lag) for method in self.methods for lag in self.lags]
        return grid(method=self.methods, lag=self.lags) | {"term": np.array(terms)}

    @property
    def n_terms(self) -> int:
        return 5 * len(self.methods) * len(self.lags)

    def estimate(self, context: Context) -> Estimates:
        extremes = context.exceedances
        assert extremes.response
        events, known = zip(*(self._events(name, extremes) for name in self.methods), strict=True)
        draws, n_known = extremogram.shares(np.vstack(events), np.vstack(known), context.bootstrap)
        return Estimates.of_draws(
            self.labels,
            draws,
            n_known.T,
            facts={"response_threshold": extremes.response.thresholds_in_data},
            intervals=ByFormula(
                extremogram.conf_int, (0, 1), {"cluster_size": context.cluster_size()}
            ),
            null=self._under_null(extremes.response.rates[:, None]),
        )

    def _under_null(self, rate: Floats) -> Floats:
        waiting = np.where(self.labels["method"] == "return_time", self.labels["lag"] - 1, 0)
        return rate * (1 - rate) ** waiting

    def _events(self, method: str, extremes: Exceedances) -> tuple[Bools, Bools]:
        """By lag and exceedance: whether the event happened, and whether that is known."""
        assert extremes.response
        sides, size = extremes.response.sides, extremes.response.thresholds
        above = extremes.each(np.where(sides >= 0, size, np.inf))
        below = extremes.each(np.where(sides <= 0, -size, -np.inf))
        extreme = (extremes.lagged > above) | (extremes.lagged < below)
        known = ~np.isnan(extremes.lagged)
        if method == "return_time":
            extreme, known = extremogram.first_extremes(extreme, known)
        rows = extremes.rows(self.lags)
        return extreme[rows], known[rows]
