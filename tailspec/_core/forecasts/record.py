"""A series as the models of forecasts see it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from tailspec._base.arrays import NO_POSITIONS, Floats, Ints
from tailspec._kernels import forecasts, selection

FEWEST = 20  # cases that anything is estimated from
MOST_VALUES = 2**21  # in a table of scenarios or of regressors; beyond that, its cases are thinned


@dataclass(frozen=True)
class Record:
    """All its arrays have an entry for each step, but for `breaks`."""

    response: Floats
    other: Floats | None = None  # a series whose shocks the response follows, if not its own
    predictors: Mapping[str, Floats] = field(default_factory=dict)
    days: Floats | None = None  # since a Monday's midnight
    years: Floats | None = None
    breaks: Ints = field(default_factory=lambda: NO_POSITIONS)  # the steps that follow a hole

    def __len__(self) -> int:
        return len(self.response)

    @property
    def given(self) -> Floats:
        """The series that has the shocks."""
        return self.response if self.other is None else self.other

    @property
    def delay(self) -> int:
        """After a shock in another series, the response is known up to the step before."""
        return int(self.other is not None)

    def with_given(self, values: Floats) -> Self:
        """Replace the series that has the shocks."""
        return replace(self, response=values) if self.other is None else replace(self, other=values)

    def until(self, stop: int) -> Self:
        """Leave out the steps from `stop` on."""

        def cut(values: Any) -> Any:
            return None if values is None else values[:stop]

        return replace(
            self,
            response=cut(self.response),
            other=cut(self.other),
            predictors={name: cut(values) for name, values in self.predictors.items()},
            days=cut(self.days),
            years=cut(self.years),
            breaks=self.breaks[self.breaks < stop],
        )

    def following(self, values: Floats, positions: Ints, lags: Ints) -> Floats:
        """Take values[position + lag], by [lag, position]. It is NaN beyond an end or a hole."""
        edges = np.concatenate([[0], self.breaks, [len(self)]])
        stretches = edges.searchsorted(positions, "right")
        positions, lags = (np.ascontiguousarray(each, np.int64) for each in (positions, lags))
        return selection.gather(values, positions, edges[stretches - 1], edges[stretches], lags, 1)


def weighted_mean(values: Floats, half_life: float, start: float = 0.0) -> Floats:
    """Compute the exponentially weighted mean before each step, and after the last.

        mean[0] = start,    mean[i + 1] = d mean[i] + (1 - d) values[i],    d = 2^(-1 / half_life)

    A missing value leaves the mean as it is. A half-life of 0 gives the last observed value.
    """
    return forecasts.weighted_mean(np.ascontiguousarray(values), decay_of(half_life), start)


def decay_of(half_life: float) -> float:
    """Compute the factor by which a weight falls at each step."""
    return 0.5 ** (1 / half_life) if half_life else 0.0


def thinned(positions: Ints, n_lags: int) -> Ints:
    """Keep as many as a table with so many lags can have, evenly spread."""
    count = min(len(positions), MOST_VALUES // n_lags)
    return positions[np.arange(count) * len(positions) // max(count, 1)]


def filled(runs: Floats) -> Floats:
    """Give each missing value, in place, that of the next run that has one at the same lag."""
    is_missing = np.isnan(runs)
    for lag in np.flatnonzero(is_missing.any(axis=1)):
        unseen, seen = np.flatnonzero(is_missing[lag]), np.flatnonzero(~is_missing[lag])
        runs[lag, unseen] = runs[lag, seen[seen.searchsorted(unseen) % len(seen)]]
    return runs
