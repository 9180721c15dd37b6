"""The times between exceedances, from which clusters are told.

A missing value or a step over max_gap interrupts the series: it falls into unbroken stretches.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints
from tailspec._core.occurrences import Line, Occurrences


@dataclass(frozen=True)
class Spacing:
    """Each array has an entry for every exceedance, and counts observed steps."""

    to_next: Ints  # for a series' last, to just past its end
    lead: Ints  # for a series' first, the values before it; else 0
    is_last: Bools
    is_joined: Bools  # whether the next follows with no gap between
    before: Ints  # values before it in its unbroken stretch
    after: Ints
    in_first: Bools  # whether that stretch is the series' first
    in_last: Bools
    at: Occurrences
    line: Line

    @classmethod
    def of(cls, at: Occurrences) -> Self:
        """Measure the times between the exceedances, and to the ends of their stretches."""
        line, clock = Line.of(at), at.observed_before()
        starts, stops = line.unbroken()
        stretch = starts.searchsorted(line.places, "right") - 1
        first, last = at.bounds[:-1], at.bounds[1:] - 1
        to_next, lead = np.diff(clock, append=0), np.zeros_like(clock)
        to_next[last], lead[first] = at.nobs - clock[last], clock[first]
        is_last = np.zeros(len(clock), bool)
        is_last[last] = True
        is_joined = np.append(stretch[1:] == stretch[:-1], False)
        before, after = line.places - starts[stretch], stops[stretch] - line.places - 1
        in_first = stretch == at.each(starts.searchsorted(line.firsts))
        in_last = stretch == at.each(starts.searchsorted(line.stops) - 1)
        return cls(to_next, lead, is_last, is_joined, before, after, in_first, in_last, at, line)

    def is_followed(self, n_steps: int) -> Bools:
        """Tell whether the next values are all observed, or else the series itself ends.

        Only these can tell how long clusters last. To use the others too, where a further
        exceedance happens to show before the gap, would favour that outcome.
        """
        return (self.after >= n_steps) | self.in_last

    def quiet_windows(self, n_steps: int) -> Ints:
        """Count the windows of n_steps + 1 values in stretches without an exceedance.

        Each stretch is counted with the exceedance before it, or with its series' first.
        """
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
        """Tell which exceedances have a gap, or so many steps without another, after them."""
        return ~self.is_joined | (self.to_next > run_length)

    def run_lengths_for(self, index: Floats) -> Ints:
        """Choose those that leave the floor(index N) longest times between clusters.

        That is the rule of Ferro & Segers (2003). Fewer are left where times are tied.
        """
        times = np.where(self.is_last, 0, self.to_next)
        longest = times[np.lexsort([-times, self.at.owners])]
        rank = np.nan_to_num(index * self.at.counts).astype(np.int64)
        return longest[self.at.bounds[:-1] + np.minimum(rank, self.at.counts - 1)]
