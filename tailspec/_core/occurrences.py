"""Where the exceedances lie in their series, among the missing values and the holes in time."""

import functools
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import Bools, Floats, Ints, Ragged, bounds_of, owners_of


def oriented(values: Floats, sides: Ints | int) -> Floats:
    """Turn values so that larger is more extreme: |X| for side 0, X for 1, and -X for -1."""
    return np.where(sides, sides * values, np.abs(values)) if np.any(sides) else np.abs(values)


@dataclass(frozen=True)
class Occurrences:
    """The positions of the exceedances. Series m has those from bounds[m] to bounds[m + 1]."""

    bounds: Ints
    positions: Ints
    lengths: Ints  # of the series
    nobs: Ints  # the values that are not missing
    missing: Ragged  # the [start, stop] of each stretch of missing values
    breaks: Ragged  # the positions that follow a hole in time

    @classmethod
    def above(cls, values: Floats, thresholds: Floats | float) -> Self:
        """Find the values strictly above the threshold, in one series or in each row."""
        values = np.atleast_2d(values)
        is_missing, series = np.isnan(values), np.arange(len(values) + 1)
        owners, positions = np.nonzero(values > np.reshape(thresholds, (-1, 1)))
        rows, edges = np.nonzero(np.diff(is_missing, prepend=False, append=False))
        missing = Ragged(rows[::2].searchsorted(series), edges.reshape(-1, 2))
        lengths, breaks = np.full(len(values), values.shape[1]), Ragged.empty(len(values))
        nobs = lengths - is_missing.sum(axis=1)
        return cls(owners.searchsorted(series), positions.copy(), lengths, nobs, missing, breaks)

    def __len__(self) -> int:
        return len(self.lengths)

    @functools.cached_property
    def counts(self) -> Ints:
        return self.bounds[1:] - self.bounds[:-1]

    @functools.cached_property
    def owners(self) -> Ints:
        """The series to which each exceedance belongs."""
        return owners_of(self.bounds)

    def each(self, of_series: NDArray[Any]) -> NDArray[Any]:
        """Repeat each series' number for its exceedances, in a shape that broadcasts."""
        return of_series if len(self) == 1 else of_series.repeat(self.counts)

    def count_among(self, places: Ints) -> Ints:
        """Count how many of these ascending places among the exceedances are each series'."""
        return np.diff(places.searchsorted(self.bounds))

    def only(self, places: Ints) -> Self:
        """Keep the exceedances at these ascending places."""
        bounds = places.searchsorted(self.bounds)
        return replace(self, bounds=bounds, positions=self.positions[places])

    def run_starts(self, run_length: float, times: Floats | None = None) -> Ints:
        """Find the exceedances that follow so many steps without one, or begin a series. Given
        their `times`, the run length is in the unit of those."""
        is_first: Bools = (
            np.diff(self.positions if times is None else times, prepend=0) > run_length
        )
        is_first[self.bounds[:-1][self.counts > 0]] = True
        return np.flatnonzero(is_first)

    def observed_before(self) -> Ints:
        """Count, for each exceedance, the observed values of its series that come before it."""
        if not len(self.missing.items):
            return self.positions
        line = Line.of(self)
        skipped = line.missing_before(line.places) - self.each(line.missing_before(line.firsts))
        return self.positions - skipped


@dataclass(frozen=True)
class Line:
    """All the series laid on one line, a step apart, so that one search serves them all."""

    firsts: Ints  # each series' place on the line
    places: Ints  # of the exceedances
    missing: Ints  # [start, stop] of each missing stretch
    breaks: Ints
    stops: Ints  # of the series

    @classmethod
    def of(cls, at: Occurrences) -> Self:
        firsts = bounds_of(at.lengths + 1)[:-1]

        def placed(positions: Ragged) -> Ints:
            return (positions.items.T + firsts.repeat(positions.sizes)).T

        places, stops = at.positions + at.each(firsts), firsts + at.lengths
        return cls(firsts, places, placed(at.missing), placed(at.breaks), stops)

    def unbroken(self, by_missing: bool = True) -> tuple[Ints, Ints]:
        """Find the starts and stops of the stretches that no hole, or missing value, interrupts."""
        missing = self.missing if by_missing else self.missing[:0]
        starts = np.sort(np.concatenate([self.firsts, self.breaks, missing[:, 1]]))
        stops = np.sort(np.concatenate([self.stops, self.breaks, missing[:, 0]]))
        # A hole within missing values pairs a start with an earlier stop: that stretch is empty.
        return starts[starts < stops], stops[starts < stops]

    def missing_before(self, places: Ints) -> Ints:
        """Count the missing values on the line before places that are not themselves missing."""
        totals = bounds_of(self.missing[:, 1] - self.missing[:, 0])
        return totals[self.missing[:, 1].searchsorted(places, "right")]
