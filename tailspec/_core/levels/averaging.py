"""Levels that are averaged over thresholds, by how well the GPD fits above each.

Murphy, Tawn & Varty (2025) judge a threshold by the mean distance d between the quantiles of its
excesses and those of their GPD. Here each of 20 thresholds gets a weight w in proportion to d^-4,
so that no level jumps when one value changes:

    level = sum of w level[j]

The replicates average in the same way. To allow for the choice, the weighted variance between the
thresholds' levels is added to theirs (Buckland, Burnham & Augustin 1997).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, Ints, PerMember, Ragged
from tailspec._core import gpd
from tailspec._core.bootstrap import Bootstrap
from tailspec._core.law import box_cox
from tailspec._core.levels.excesses import SMALLER_UNSEEN, Excesses, log_rate
from tailspec._core.levels.sample import Sample
from tailspec._core.occurrences import Occurrences

N_THRESHOLDS, MOST_EXCEEDANCES, FEWEST_EXCEEDANCES = 20, 5000, 10
CANDIDATES = "candidates"  # their key among a sample's pilots
_POWER = -4
_PROBABILITIES = np.arange(1, 501) / 501


def candidate_ranks(counts: Ints) -> Ints:
    """Space the numbers of exceedances evenly up to these counts, by [threshold, series]."""
    ranks = np.arange(1, N_THRESHOLDS + 1)[:, None] * counts // N_THRESHOLDS
    return np.maximum(ranks, np.minimum(counts, FEWEST_EXCEEDANCES))


def weighed(ranked: Floats, ranks: Ints) -> tuple[Floats, Floats]:
    """Find the thresholds of one series that leave so many values, and their weights.

    `ranked` falls, and ends in the lowest threshold. Each lies half way to the next larger value,
    since a rounded value stands for those around it.
    """
    counts = np.searchsorted(-ranked, -ranked[ranks])
    counts = np.where(counts >= FEWEST_EXCEEDANCES, counts, len(ranked) - 1)
    thresholds = ranked[counts] / 2 + ranked[counts - 1] / 2
    excesses = [ranked[:count] - u for count, u in zip(counts, thresholds, strict=True)]
    is_used = np.arange(len(ranked)) < counts[:, None]
    at = Occurrences.above(is_used.astype(np.float64), 0)
    shape, scale = gpd.fit(np.concatenate(excesses), Bootstrap(at))
    fitted = scale * box_cox(-np.log1p(-_PROBABILITIES), shape)
    observed = [
        np.interp((1 - _PROBABILITIES) * (len(e) - 1), np.arange(len(e)), e) for e in excesses
    ]
    distances = np.abs(fitted - observed).mean(axis=1)
    weights = np.nan_to_num((distances / np.fmin.reduce(distances)) ** _POWER)
    return thresholds, weights / weights.sum() if weights.any() else np.eye(len(ranks))[0]


@dataclass(frozen=True)
class Candidates(PerMember):
    """Thresholds and weights by [series, threshold], and the exceedances of the lowest."""

    thresholds: Floats
    weights: Floats
    positions: Ragged
    values: Ragged

    def sample(self, j: int, own: Sample) -> Sample:
        """Move a sample to one of the thresholds. Its blocks keep their weights."""
        places = np.flatnonzero(self.values.items > self.thresholds[:, j].repeat(self.values.sizes))
        bounds = places.searchsorted(self.values.bounds)
        bootstrap = own.bootstrap.moved_to(Ragged(bounds, self.positions.items[places]))
        values, thresholds = self.values.items[places], self.thresholds[:, j]
        return replace(own, values=values, thresholds=thresholds, bootstrap=bootstrap)


@dataclass(frozen=True, kw_only=True)
class Averaged(Excesses):
    """The GPD of each threshold, with its weight. Its own parameters are their means."""

    laws: dict[int, Excesses]
    weights: Floats  # [series, threshold]

    @classmethod
    def fitted(cls, sample: Sample, among: Candidates, fit: Callable[[Sample], Excesses]) -> Self:
        """Fit each threshold that has a weight in some series."""
        used, own = np.flatnonzero(among.weights.any(axis=0)).tolist(), sample.thresholds[:, None]
        laws = {j: fit(among.sample(j, sample)) for j in used}
        shape = _mean(laws, among.weights, lambda law: law.shape)
        scale = _mean(
            laws, among.weights, lambda law: law.scale + law.shape * (own - law.threshold)
        )
        rate = log_rate(sample, sample.bootstrap)
        law = cls(own, rate, shape, scale, laws=laws, weights=among.weights)
        return law.with_intervals(sample.bootstrap, SMALLER_UNSEEN)

    def _excess(self, log_t: Floats) -> Floats:
        return _mean(self.laws, self.weights, lambda law: law.levels(log_t)) - self.threshold

    def _log_errors(self, log_t: Floats) -> Floats:
        if self.log_errors is not None:
            return self.log_errors.T
        plain = self.without_draws()
        level = plain.levels(log_t)
        between = _mean(plain.laws, self.weights, lambda law: (law.levels(log_t) - level) ** 2)
        above = level - self.threshold + self._depth(log_t)
        return np.hypot(super()._log_errors(log_t), (np.sqrt(between) / above)[..., 0])

    def without_draws(self, log_t: Floats | None = None) -> Self:
        laws = {j: law.without_draws() for j, law in self.laws.items()}
        return replace(super().without_draws(log_t), laws=laws)


def _mean(
    laws: dict[int, Excesses], weights: Floats, of_law: Callable[[Excesses], Floats]
) -> Floats:
    """Where a likelihood has no maximum at one threshold, it is the mean of the others."""
    total = weight = np.zeros(1)
    for j, law in laws.items():
        values = of_law(law)
        own = weights[:, j, None] * np.isfinite(values)
        total, weight = total + own * np.where(own > 0, values, 0), weight + own
    return total / np.where(weight > 0, weight, np.nan)
