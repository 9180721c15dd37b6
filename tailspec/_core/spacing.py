"""The times between exceedances, from which clusters are told.

A missing value or a step over max_gap interrupts the series: it falls into unbroken stretches.
"""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Ints
from tailspec._core.occurrences import Line
from tailspec._engine.exceedances.exceedances import Exceedances


@dataclass(frozen=True)
class Spacing:
    """For each exceedance, in observed steps."""

    to_next: Ints  # for a member's last, to just past its end
    lead: Ints  # for a member's first, the values before it; else 0
    is_last: Bools
    is_joined: Bools  # whether the next follows with no gap between
    before: Ints  # values before it in its unbroken stretch
    after: Ints
    in_first: Bools  # whether that stretch is the member's first
    in_last: Bools
    line: Line

    @classmethod
    def of(cls, extremes: Exceedances) -> "Spacing":
        line, clock = Line.of(at := extremes.occurrences), at.observed_before()
        starts, stops = line.unbroken()
        stretch = starts.searchsorted(line.places, "right") - 1
        first, last = extremes.bounds[:-1], extremes.bounds[1:] - 1
        to_next, lead = np.diff(clock, append=0), np.zeros_like(clock)
        to_next[last], lead[first] = extremes.nobs - clock[last], clock[first]
        is_last = np.zeros(len(clock), bool)
        is_last[last] = True
        is_joined = np.append(stretch[1:] == stretch[:-1], False)
        before, after = line.places - starts[stretch], stops[stretch] - line.places - 1
        in_first = stretch == extremes.each(starts.searchsorted(line.firsts))
        in_last = stretch == extremes.each(starts.searchsorted(line.stops) - 1)
        return cls(to_next, lead, is_last, is_joined, before, after, in_first, in_last, line)

    def is_followed(self, n_steps: int) -> Bools:
        """Whether the next values are all observed, or else the series itself ends.

        Only these can tell how long clusters last. To use the others too, where a further
        exceedance happens to show before the gap, would favour that outcome.
        """
        return (self.after >= n_steps) | self.in_last

    def quiet_windows(self, n_steps: int) -> Ints:
        """Of n_steps + 1 values, in stretches without an exceedance; each with the one before."""
        line, counts = self.line, np.zeros(len(self.after), np.int64)
        starts, stops = line.unbroken()
        following = line.places.searchsorted(starts)
        is_quiet = following == line.places.searchsorted(stops)
        first = line.places.searchsorted(line.firsts)[line.firsts.searchsorted(starts, "right") - 1]
        owners = np.maximum(following - 1, first)
        n_windows = np.maximum(stops - starts - n_steps, 0)
        np.add.at(counts, owners[is_quiet], n_windows[is_quiet])
        return counts

    def cluster_ends(self, run_length: Ints | int) -> Bools:
        return ~self.is_joined | (self.to_next > run_length)

    def run_lengths_for(self, extremes: Exceedances, index: np.ndarray) -> Ints:
        """Ferro & Segers: the floor(index N) longest times lie between clusters; fewer if tied."""
        times = np.where(self.is_last, 0, self.to_next)
        longest = times[np.lexsort([-times, extremes.owners])]
        rank = np.nan_to_num(index * extremes.counts).astype(np.int64)
        return longest[extremes.bounds[:-1] + np.minimum(rank, extremes.counts - 1)]
