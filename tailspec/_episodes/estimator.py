"""Finds each member's exceedances and their windows; joint.py joins them into episodes."""

from dataclasses import dataclass, replace
from typing import Self

from tailspec._base.errors import TailspecError
from tailspec._data.source import Demands
from tailspec._engine.estimator import Collector
from tailspec._engine.exceedances.finding import Needs

DEFAULT_LAGS = tuple(range(-5, 11))
DEFAULT_QUANTILE = 0.93
_LONGEST = 1000  # steps


@dataclass(frozen=True)
class Windows(Collector):
    demands = Demands(description=True, plausible=True, clock=True)

    def prepared(self, lags: tuple[int, ...], is_cross: bool) -> Self:
        first, last = min(lags[0], 0), max(lags[-1], 0)
        if not 0 < last - first <= _LONGEST:
            raise TailspecError(
                f"An episode needs from 1 to {_LONGEST:,} steps around its peak, as in "
                f"lag(-5:10); got {first} to {last}."
            )
        return replace(self, lags=tuple(range(first, last + 1)))

    @property
    def needs(self) -> Needs:
        return Needs(self.lags, max(-self.lags[0], self.lags[-1]), whole_series=True)
