"""Finds each member's exceedances and their windows; catalogue.py joins them into episodes."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Columns
from tailspec._base.errors import TailspecError
from tailspec._data.source import Demands
from tailspec._engine.estimator import Context, Estimates, Estimator, grid
from tailspec._engine.exceedances.finding import Needs

DEFAULT_LAGS = tuple(range(-5, 11))
DEFAULT_QUANTILE = 0.93
_LONGEST = 1000  # steps


@dataclass(frozen=True)
class Windows(Estimator):
    lags: tuple[int, ...] = ()

    n_terms = 1

    def prepared(self, lags: tuple[int, ...], is_cross: bool) -> Self:
        first, last = min(lags[0], 0), max(lags[-1], 0)
        if not 0 < last - first <= _LONGEST:
            raise TailspecError(
                f"An episode needs from 1 to {_LONGEST:,} steps around its peak, as in "
                f"lag(-5:10); got {first} to {last}."
            )
        return replace(self, lags=tuple(range(first, last + 1)))

    @property
    def demands(self) -> Demands:
        return Demands(description=True, plausible=True, clock=True)

    @property
    def needs(self) -> Needs:
        return Needs(self.lags, max(-self.lags[0], self.lags[-1]), whole_series=True)

    @property
    def labels(self) -> Columns:
        return grid(term=["extremes"])

    def estimate(self, context: Context) -> Estimates:
        counts = context.exceedances.counts[:, None]
        unknown = np.full(counts.shape, np.nan)
        return Estimates(self.labels, counts.astype(np.float64), unknown, unknown, counts, None)
