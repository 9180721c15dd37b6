"""The extremogram (Davis & Mikosch 2009), and the law of the time to the next extreme.

At lag t, both use the exceedances for which the answer is known whatever it is: the
extremogram those whose partner is observed, return times those whose next t values all are.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tailspec import _checks as checks
from tailspec._arrays import Bools
from tailspec._bootstrap.terms import Terms
from tailspec._errors import TailspecError
from tailspec._estimators.base import Context, Estimates, Estimator, grid, usable
from tailspec._exceedances import Exceedances, Needs, ResponseRule
from tailspec._options import SIDES
from tailspec._selection import scores_of
from tailspec._series import Series

_TERMS = {"extremogram": "P(extreme at lag {})", "return_time": "P(return time = {})"}


@dataclass(frozen=True)
class Extremogram(Estimator):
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

    def prepared(self, series: Series) -> Self:
        lags = series.lags
        if "return_time" in self.methods and not 1 <= lags[0] <= lags[-1] <= checks.MAX_LAGS:
            raise TailspecError(f"Return times need lags from 1 to at most {checks.MAX_LAGS:,}.")
        return replace(self, lags=lags)

    @property
    def needs(self) -> Needs:
        every = "return_time" in self.methods
        offsets = tuple(range(1, self.lags[-1] + 1)) if every else self.lags
        return Needs(offsets, response=self.response)

    def n_rows(self, series: Series) -> int:
        return len(self.methods) * len(series.lags)

    def estimate(self, context: Context) -> Estimates:
        found = context.exceedances

        def table(rows: slice) -> Bools:
            events, known = zip(*(self._events(m, found, rows) for m in self.methods), strict=True)
            return np.hstack(events + known)

        width = 2 * len(self.methods) * len(self.lags)
        top, bottom = np.hsplit(context.sums(Terms.by_rows(table, width)), 2)
        terms = [_TERMS[method].format(lag) for method in self.methods for lag in self.lags]
        assert found.response
        return Estimates(
            grid(method=self.methods, lag=self.lags) | {"term": np.array(terms)},
            top / usable(bottom),
            bottom[0].astype(np.int64),
            facts={"response_threshold": found.response.threshold_in_data},
        )

    def _events(self, method: str, found: Exceedances, rows: slice) -> tuple[Bools, Bools]:
        """By exceedance and lag: whether the event happened, and whether that is known."""
        assert found.response
        partners = found.partners[rows]
        extreme = scores_of(partners, found.response.side) > found.response.threshold
        known = ~np.isnan(partners)
        if method == "return_time":
            known = np.logical_and.accumulate(known, axis=1)
            extreme &= known & (extreme.argmax(axis=1)[:, None] == np.arange(extreme.shape[1]))
        columns = found.columns(self.lags)
        return extreme[:, columns], known[:, columns]
