"""The sturdy method, which takes over where the default and the record contradict each other.

It rests on the record's largest events alone. The top twenty get a GPD by L-moments (Hosking &
Wallis 1987), for their excesses over the next one:

    shape = 2 - l1 / l2,    scale = (1 - shape) l1

A level that more of them exceed is read from the record itself, between the events' ranks.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Columns, Floats
from tailspec._core import lmoments
from tailspec._core.bootstrap import denominator
from tailspec._core.intervals import Alpha, Interval, central_range
from tailspec._core.law import Law
from tailspec._core.levels.method import Method
from tailspec._core.levels.model import Model
from tailspec._core.levels.peaks import Peaks
from tailspec._core.levels.sample import Sample

N_LARGEST = 20
_FEWEST = 5  # for a shape other than 0
_SHAPES = (-0.5, 0.5)  # within which the estimates have a variance
_N_RANKS = 16  # of the smaller events, which are kept


@dataclass(frozen=True)
class LargestEvents(Law):
    """A GPD for the largest events, and the record's own ranks below them."""

    top: Peaks
    smaller: Floats  # by [series, rank], at ranks that run geometrically from the top's to the last
    log_ranks: Floats  # of the number of events, over the number in the top

    def levels(self, log_t: Floats) -> Floats:
        beyond = np.nan_to_num(-(self.top.log_rate + log_t))  # the log of the rank, over the top's
        places = np.clip(beyond / np.fmax(self.log_ranks, 1e-9), 0, 1) * (_N_RANKS - 1)
        series, below = np.arange(len(self.smaller))[:, None], places.astype(np.int64)
        low, high = (self.smaller[series, np.minimum(below + j, _N_RANKS - 1)] for j in (0, 1))
        return np.where(beyond > 0, low + (places - below) * (high - low), self.top.levels(log_t))

    def interval(self, log_t: Floats, alpha: Alpha) -> Interval:
        return central_range(replace(self, top=self.top.pivotal()).levels(log_t), alpha)

    def parameters(self) -> Columns:
        shape, mean = self.top.shape[:, 0].copy(), self.top.mean_excess[:, 0]
        return {"shape": shape, "shape_se": self.top.shape_error[:, 0], "scale": mean * (1 - shape)}

    def without_draws(self, log_t: Floats | None = None) -> Self:
        return replace(self, top=self.top.without_draws())


class Largest(Method):
    """It cannot be asked for: it only stands in for the default."""

    name, label, fitted_to = "largest", "from the largest events", "exceedances"
    can_be_chosen, adapts = False, True

    def fit(self, sample: Sample) -> Model:
        starts = sample.event_starts
        ranked, n_events = sample.ranked_peaks(starts)
        series, n_top = np.arange(len(n_events)), np.minimum(n_events, N_LARGEST)
        ranked[series, n_events] = sample.thresholds
        threshold, n = ranked[series, n_top][:, None], n_top[:, None].astype(np.float64)

        excesses = np.where(np.arange(ranked.shape[1]) < n, ranked - threshold, np.nan)
        l1, l2, _ = lmoments.sample_moments(excesses)
        with np.errstate(divide="ignore", invalid="ignore"):
            shape = np.where(n >= _FEWEST, np.clip(np.nan_to_num(2 - l1 / l2), *_SHAPES), 0)

        # The replicates vary the rate and the mean excess; the shape has the error 1 / sqrt(n).
        peaks, owners = np.maximum.reduceat(sample.values, starts), sample.at.owners[starts]
        is_top, table = (
            peaks >= ranked[series, n_top - 1][owners],
            np.zeros((2, len(sample.values))),
        )
        table[:, starts] = is_top, is_top * (peaks - threshold[owners, 0])
        count, total = sample.bootstrap.sums(table)
        count = n * denominator(count / count[:, :1])
        top = Peaks(
            threshold, np.log(count / sample.duration[:, None]), total / count, shape, n**-0.5, n
        )
        kept = np.geomspace(n_top, n_events, _N_RANKS, axis=1).round().astype(np.int64)
        smaller, log_ranks = np.take_along_axis(ranked, kept, 1), np.log(n_events[:, None] / n)
        return sample.with_effects(LargestEvents(top, smaller, log_ranks))
