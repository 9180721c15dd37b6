"""The figures from which a series is described: its outermost values, and a sample of the rest."""

import functools
from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints
from tailspec._base.effort import Effort
from tailspec._base.quantiles import ranked_quantiles
from tailspec._data.series.series import Series
from tailspec._kernels import survey

SIGNS = np.array([[-1.0], [1.0]])  # of the two ends; an end's scores are the values times its sign
N_OUTERMOST, N_SAMPLED = 24, 1024
_FAR_FRACTION, _LEAST_FAR_RANK = 0.001, 4
ROUNDING = 1e-6  # of the range; single floats are exact to a tenth of that


@dataclass(frozen=True)
class Survey:
    """Arrays of the ends are [low or high, member], and hold scores, which rise outwards."""

    series: Series
    nobs: Ints
    outermost: Floats  # [end, member, rank], falling; NaN where there are too few
    sample: Floats  # [member, value], in the order of time
    following: Floats  # the value after each

    @classmethod
    def of(cls, series: Series, effort: Effort) -> "Survey":
        threads = effort.threads(series.lengths.sum())
        nobs, outermost, pairs = survey.surveyed(
            *series.for_kernels, N_OUTERMOST, N_SAMPLED, threads
        )
        if np.isinf(outermost).any():  # an infinite value gets its own error
            for values in (outermost, pairs):
                values[np.isinf(values)] = np.nan
        return cls(series, nobs, outermost, *pairs)

    @functools.cached_property
    def ordered(self) -> Floats:
        return np.sort(self.sample, axis=1)

    @functools.cached_property
    def n_sampled(self) -> Ints:
        return np.count_nonzero(~np.isnan(self.sample), axis=1)

    @functools.cached_property
    def median(self) -> Floats:
        return ranked_quantiles(self.ordered, 0.5)[:, 0]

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

    @functools.cached_property
    def memory(self) -> Floats:
        """The lag-1 autocorrelation, from the signs about the median, as for normal values:

        sin(pi / 2 * mean(sign[i] * sign[i + 1]))
        """
        median, pairs = self.median[:, None], (self.sample, self.following)
        (above, next_above), (below, next_below) = (
            [f(x, median) for x in pairs] for f in (np.greater, np.less)
        )
        same = np.count_nonzero((above & next_above) | (below & next_below), axis=1)
        other = np.count_nonzero((above & next_below) | (below & next_above), axis=1)
        return np.sin(np.pi / 2 * (same - other) / np.maximum(same + other, 1))
