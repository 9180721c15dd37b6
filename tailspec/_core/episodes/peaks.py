"""How often peaks of each size come, and sums over peaks of all sizes.

The level x of any figure of an episode, for the period T, solves

    sum over peaks z of rate(z) P(figure > x | z) = 1 / T
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, golden_fractions
from tailspec._core.intervals import z_quantile
from tailspec._core.levels.model import Model

LOG_RAREST = np.log(1e6)  # years; the peak of this period stands for all rarer ones
_STEP = 0.2  # of the log period, between the peaks in the sum


def levels_of(model: Model, log_periods: Floats) -> Floats:
    """Find the oriented return levels of a model of one series."""
    return model.without_draws().levels(log_periods[:, None, None])[:, 0, 0]


@dataclass(frozen=True)
class PeakLaw:
    """Peaks come as in the record under a year, and as the return levels have it beyond."""

    model: Model
    origin: float  # oriented, as the model's levels are
    past: Floats  # the sizes of all the peaks in the record
    years: float
    alpha: float

    @property
    def rate(self) -> float:
        """Of all peaks, a year."""
        return len(self.past) / self.years

    def sizes(self, log_periods: Floats) -> Floats:
        """Find those of the peaks that come once in so many years."""
        fitted = levels_of(self.model, np.append(0, log_periods)) - self.origin
        first, falling = fitted[0], -np.sort(-self.past)  # the first is the level of one year
        seen = np.interp(self.years * np.exp(-log_periods), np.arange(len(falling)) + 0.5, falling)
        sizes = np.where(log_periods < 0, np.minimum(seen, first), fitted[1:])
        return np.maximum(sizes, min(falling[-1], first) if first > 0 else falling[-1])

    def ends(self, log_periods: Floats) -> list[Floats]:
        """Find their intervals. Under a year, that is the interval of the count of peaks."""
        ends = self.model.interval(np.maximum(log_periods, 0)[:, None, None], self.alpha)
        error = z_quantile(self.alpha) * np.sqrt(np.exp(np.minimum(log_periods, 0)) / self.years)
        by_count = [self.sizes(log_periods + way * error) for way in (-1, 1)]
        by_law = [np.maximum(end.ravel() - self.origin, self.past.min()) for end in ends]
        return list(np.where(log_periods < 0, by_count, by_law))


@dataclass(frozen=True)
class Nodes:
    """The peaks in the sum. Each stands for those whose periods lie between two edges."""

    edges: Floats  # log periods
    edge_sizes: Floats

    @classmethod
    def of(cls, law: PeakLaw, log_rarest: float = LOG_RAREST) -> Self:
        edges = np.arange(-np.log(law.rate), log_rarest + _STEP, _STEP)
        return cls(edges, law.sizes(edges))

    @property
    def rates(self) -> Floats:
        return -np.diff(np.exp(-self.edges[:-1]), append=0)

    def sizes(self, n_paths: int) -> Floats:
        """Spread the paths evenly over the peaks of each node, by [node, path].

        So the sum is accurate even for a figure that jumps, such as a count.
        """
        within = -np.log1p(golden_fractions(n_paths) * np.expm1(-_STEP))
        return np.interp(self.edges[:-1, None] + within, self.edges, self.edge_sizes)

    def rates_beyond(self, figures: Floats, limits: Floats) -> Floats:
        """From [figure, node, path] and [figure, limit], find them by [figure, limit, path]."""
        return np.stack([self.rates @ (figures > x[:, None, None]) for x in limits.T], axis=1)

    def levels(self, figures: Floats, rates: Floats) -> Floats:
        """From [figure, node, path], find the levels that are passed at these rates a year."""
        levels, rates = [], np.broadcast_to(rates, (len(figures), rates.shape[-1]))
        for own, asked in zip(figures, rates, strict=True):
            distinct, places = np.unique(-own, return_inverse=True)
            weights = np.bincount(places.ravel(), self.rates.repeat(own.shape[1]) / own.shape[1])
            levels.append(-distinct.take(weights.cumsum().searchsorted(asked), mode="clip"))
        return np.array(levels)
