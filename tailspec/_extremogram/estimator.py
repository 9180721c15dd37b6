"""The extremogram (Davis & Mikosch 2009), and the law of the time to the next extreme.

    extremogram(t) = #{i: X[i+t] is extreme} / #{i: X[i+t] is observed}
    return time(t) = #{i: X[i+t] is the first extreme after i} / #{i: X[i+1..i+t] are observed}

Here i runs over the exceedances. Each uses those for which the answer is known, whatever it is.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Bools, Columns, Floats
from tailspec._base.errors import TailspecError
from tailspec._core.bootstrap import denominator
from tailspec._engine.context import Context
from tailspec._engine.estimator import Estimates, grid
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.exceedances.finding import Needs, ResponseRule
from tailspec._engine.fitting.bunching import OfBunching
from tailspec._engine.options import SIDES
from tailspec._extremogram.intervals import ExtremogramIntervals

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
        events, known = zip(
            *(self._events(method, extremes) for method in self.methods), strict=True
        )
        # Few lagged values are unobserved, and the kernel skips zeros: so count those, and
        # subtract.
        table = np.vstack([np.ones((1, len(extremes.values)), bool), *events, ~np.vstack(known)])
        sums = context.bootstrap.sums(table)
        total, (n_events, n_unknown) = sums[0], np.split(sums[1:], 2)
        n_known = total - n_unknown
        return Estimates.of_draws(
            self.labels,
            n_events / denominator(n_known),
            n_known[:, :, 0].T,
            facts={"response_threshold": extremes.response.thresholds_in_data},
            intervals=ExtremogramIntervals(context.cluster_size()),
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
            known = np.logical_and.accumulate(known, axis=0)
            extreme[1:] &= ~np.logical_or.accumulate(extreme, axis=0)[:-1]
            extreme &= known
        rows = extremes.rows(self.lags)
        return extreme[rows], known[rows]
