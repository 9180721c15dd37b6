"""All that one pass over each series keeps: for the checks a tally of its parts, and for its
description its outermost values and a sample of the rest."""

import functools
from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints
from tailspec._base.effort import Effort
from tailspec._base.quantiles import ranked_quantiles
from tailspec._data.series.series import Series
from tailspec._kernels import survey as kernels

SIGNS = np.array([[-1.0], [1.0]])  # of the two ends; an end's scores are the values times its sign
N_OUTERMOST, N_SAMPLED, N_PARTS = 24, 1024, 16
_FAR_FRACTION, _LEAST_FAR_RANK = 0.001, 4
ROUNDING = 1e-6  # of the range; single floats are exact to a tenth of that
PILE_WIDTH = 0.01  # of the way from the median to the end
FEWEST_VISITS = 6  # to a pile; between two, the series goes half way back to its median
_NEIGHBOURS = 3  # bands of values next to a pile
PLAIN_PILE = 0.1  # a pile with this fraction of all values needs no comparison
_ALL, _MOST_TALLIED = 2**62, 2**20  # values of a series: with a description, and without
_RULES = {
    "n_outermost": N_OUTERMOST,
    "n_sampled": N_SAMPLED,
    "least_far_rank": _LEAST_FAR_RANK,
    "fewest_visits": FEWEST_VISITS,
    "n_bands": _NEIGHBOURS,
    "far_fraction": _FAR_FRACTION,
    "rounding": ROUNDING,
    "pile_width": PILE_WIDTH,
    "plain_pile": PLAIN_PILE,
}


@dataclass(frozen=True)
class Tally:
    series: Series
    # [member, kind, rank, length or start], of runs of one value: the longest of all; and the
    # longest of those whose value has half the size, or more, of the run with the greatest total
    runs: Ints
    lows: Floats  # this and the next three by [member, part], for equally long parts
    highs: Floats
    log_sums: Floats  # of log2 |x|, for the values that are not 0
    n_nonzero: Floats
    nobs: Ints
    rises: Ints
    falls: Ints

    @classmethod
    def of(cls, series: Series, effort: Effort, n_parts: int = N_PARTS) -> "Tally":
        threads = effort.threads(np.minimum(series.lengths, _MOST_TALLIED).sum())
        (parts, counts, runs), _ = kernels.surveyed(
            *series.for_kernels, n_parts, _MOST_TALLIED, None, threads
        )
        return cls(series, runs, *parts, *counts.T)

    @functools.cached_property
    def ranges(self) -> Floats:
        """By [least or greatest, member]."""
        return np.array([self.lows.T.copy().min(axis=0), self.highs.T.copy().max(axis=0)])

    @property
    def has_repeated_end(self) -> Bools:
        """The same: whether several parts reach it."""
        is_reached = np.array([self.lows.T, self.highs.T]) == self.ranges[:, None]
        return is_reached.sum(axis=1) > 1


@dataclass(frozen=True)
class Survey:
    """Arrays of the ends are [low or high, member], and hold scores, which rise outwards."""

    tally: Tally
    outermost: Floats  # [end, member, rank], falling; NaN where there are too few
    sample: Floats  # [member, value], in the order of time
    median: Floats  # of the sample, as are the next three
    spread: Floats  # the mean distance from it, cut at the far reach
    agreement: Floats  # the mean product of the signs of neighbours about it
    n_sampled: Floats
    # [figure, end, member]: the values in the band at a crowded end; their visits; and the values
    # in the next band, and in the next three
    crowds: Floats

    @classmethod
    def of(cls, series: Series, effort: Effort) -> "Survey":
        threads = effort.threads(series.lengths.sum())
        (parts, counts, runs), (outermost, sample, figures, crowds) = kernels.surveyed(
            *series.for_kernels, N_PARTS, _ALL, _RULES, threads
        )
        tally = Tally(series, runs, *parts, *counts.T)
        median, spread, agreement, size = figures.T.copy()
        crowds = np.moveaxis(crowds, -1, 0)
        return cls(tally, outermost, sample, median, spread, agreement, size, crowds)

    @property
    def nobs(self) -> Ints:
        return self.tally.nobs

    @functools.cached_property
    def ordered(self) -> Floats:
        return np.sort(self.sample, axis=1)

    def reach(self, fraction: float) -> Floats:
        """From the median to the quantile with this fraction beyond it, at each end."""
        ends = ranked_quantiles(self.ordered, np.array([fraction, 1 - fraction])).T
        return SIGNS * (ends - self.median)

    @functools.cached_property
    def far_reach(self) -> Floats:
        """The same to about one value in a thousand, but never to one of the outermost three."""
        ranks = np.clip(_FAR_FRACTION * self.nobs, _LEAST_FAR_RANK, N_OUTERMOST)
        far = self.outermost[:, np.arange(len(ranks)), ranks.astype(np.int64) - 1]
        return np.fmax(far - SIGNS * self.median, 0)

    @property
    def tolerance(self) -> Floats:
        """Values that differ by less are equal but for rounding."""
        return ROUNDING * self.far_reach.sum(axis=0)

    @property
    def stops_at_zero(self) -> Bools:
        """At each end: whether no value but perhaps one lies beyond 0."""
        return self.outermost[..., 1] <= self.tolerance

    @property
    def memory(self) -> Floats:
        """The lag-1 autocorrelation, from the signs about the median, as for normal values:

        sin(pi / 2 * mean(sign[i] * sign[i + 1]))
        """
        return np.sin(np.pi / 2 * self.agreement)
