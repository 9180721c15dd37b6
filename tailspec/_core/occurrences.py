"""Where exceedances lie among the missing values and the holes in time.

The members are laid on one line, a step apart, so that one search serves them all.
"""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Ints, Ragged, bounds_of
from tailspec._engine.exceedances.exceedances import Exceedances


@dataclass(frozen=True)
class Line:
    firsts: Ints  # each member's place on the line
    places: Ints  # of the exceedances
    missing: Ints  # [start, stop] of each missing stretch
    breaks: Ints
    stops: Ints  # of the members

    @classmethod
    def of(cls, extremes: Exceedances) -> "Line":
        firsts = bounds_of(extremes.lengths + 1)[:-1]

        def placed(positions: Ragged) -> Ints:
            return (positions.items.T + firsts.repeat(positions.sizes)).T

        places, stops = extremes.positions + extremes.each(firsts), firsts + extremes.lengths
        return cls(firsts, places, placed(extremes.missing), placed(extremes.breaks), stops)

    def unbroken(self, by_missing: bool = True) -> tuple[Ints, Ints]:
        """The starts and stops of the stretches that no hole, or missing value, interrupts."""
        missing = self.missing if by_missing else self.missing[:0]
        starts = np.sort(np.concatenate([self.firsts, self.breaks, missing[:, 1]]))
        stops = np.sort(np.concatenate([self.stops, self.breaks, missing[:, 0]]))
        # A hole within missing values pairs a start with an earlier stop: that stretch is empty.
        return starts[starts < stops], stops[starts < stops]

    def missing_before(self, places: Ints) -> Ints:
        """On the whole line, for places that are not inside a missing stretch."""
        totals = bounds_of(self.missing[:, 1] - self.missing[:, 0])
        return totals[self.missing[:, 1].searchsorted(places, "right")]


def observed_before(extremes: Exceedances) -> Ints:
    """For each exceedance, the observed values of its member that come before it."""
    if not len(extremes.missing.items):
        return extremes.positions
    line = Line.of(extremes)
    skipped = line.missing_before(line.places) - extremes.each(line.missing_before(line.firsts))
    return extremes.positions - skipped
