"""The fit checks itself: how often the record went beyond its levels, and how often it should
have."""

from dataclasses import dataclass, replace

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, PerMember
from tailspec._core.levels.model import Law, Model
from tailspec._levels.extremes import Extremes
from tailspec._levels.record import Record

MISFIT = 0.005  # the fit has seen these very data, so chance gives a misfit far less often still
# The largest events, and the chance at which a law is contradicted by the size of each.
_RANKS = np.array([1, 2, 4, 8])
_CONTRADICTED = 0.01 / _RANKS**2
_TINY = 1e-9
_ROUND_FACTORS = np.array([0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5])
_SHORTEST = 2  # years, as a period of annual maxima


def log_periods_of_years(periods: Floats) -> Floats:
    """The mean time between events, where a year has at least one with probability 1 / period."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return -np.log(-np.log1p(-1 / periods))


@dataclass(frozen=True)
class Check(PerMember):
    """By [member, period]; NaN where a period is of no use for a member."""

    periods: Floats
    scores: Floats
    observed: Floats
    due: Floats
    p_values: Floats
    counts_years: bool  # or else events

    @staticmethod
    def _round_periods(length: Floats) -> Floats:
        periods = 10 ** np.floor(np.log10(np.maximum(length, 1e-9)))[:, None] * _ROUND_FACTORS
        return np.where(periods <= length[:, None], periods, np.nan)

    @classmethod
    def of_years(cls, law: Law, maxima: Floats, record: Record, is_yearly: bool) -> "Check":
        """With `is_yearly`, a period of T means a probability of 1 / T a year. An incomplete year
        counts for as much of it as was seen."""
        from scipy.special import betainc

        n = (~np.isnan(maxima)).sum(axis=1)
        periods = cls._round_periods(n.astype(np.float64))
        periods[periods < _SHORTEST] = np.nan
        log_periods = log_periods_of_years(periods) if is_yearly else np.log(periods)
        scores = law.scores(np.nan_to_num(log_periods))[..., 0] + 0 * periods
        probability = -np.expm1(-np.exp(-log_periods))
        fewest, most = _beyond(np.fmax(maxima, record.left_out), scores)
        n = n + (record.completeness.sum(axis=2) * ~np.isnan(record.left_out)).sum(axis=1)
        below = betainc(np.maximum(n[:, None] - most, _TINY), most + 1, 1 - probability)
        above = betainc(
            np.maximum(fewest, _TINY), np.maximum(n[:, None] - fewest, 0) + 1, probability
        )
        return cls(
            periods,
            scores,
            fewest + 0 * scores,
            n[:, None] * probability,
            2 * np.minimum(below, above),
            True,
        )

    @classmethod
    def of_events(cls, law: Law, extremes: Extremes, length: Floats) -> "Check":
        """`length` is that of the record, in the unit of the periods. Counts are Poisson in units
        of the mean size of a cluster."""
        from scipy.special import gammainc, gammaincc

        periods = cls._round_periods(length)
        periods[length[:, None] / periods > extremes.counts[:, None] / 2] = np.nan
        scores = law.scores(np.log(np.nan_to_num(periods, nan=1)))[..., 0] + 0 * periods
        due = length[:, None] / periods
        are_beyond = (extremes.oriented > extremes.each(level) for level in scores.T)
        observed = np.transpose(list(map(extremes.count_where, are_beyond)))
        size = (extremes.counts / extremes.count_among(extremes.cluster_starts()))[:, None]
        tails = gammaincc(observed / size + 1, due / size), gammainc(observed / size, due / size)
        return cls(periods, scores, observed + 0 * scores, due, 2 * np.fmin(*tails), False)

    @property
    def is_misfit(self) -> Bools:
        return np.fmin.reduce(self.p_values, axis=1) < MISFIT


def _beyond(maxima: Floats, scores: Floats) -> tuple[np.ndarray, np.ndarray]:
    """How many maxima lie beyond each score; and with the tied ones next below it, which rounding
    may have put there."""
    count = (maxima[:, None] > scores[..., None]).sum(axis=2)
    under = np.where(maxima[:, None] <= scores[..., None], maxima[:, None], np.nan)
    n_tied = (under == np.fmax.reduce(under, axis=2, keepdims=True)).sum(axis=2)
    return count, count + np.maximum(n_tied - 1, 0)


def contradicted(
    model: Model, extremes: Extremes, length: Floats, starts: Ints, rarest: Floats
) -> Bools:
    """The last check. Under the law, the number of events that were due beyond the j-th largest has
    a gamma law of shape j. A fit is too high if far more were due, and too low if far fewer. One or
    two giants alone do not make it too low.

    `starts` are those of the events, among the exceedances. `rarest` has by [member, rank] the
    largest ones that are surely independent of each other.
    """
    from scipy.special import gammainccinv, gammaincinv

    model = replace(model.without_draws(), effects=None)
    ranked, n_events = extremes.ranked_events(starts)
    n_clusters = extremes.count_among(extremes.cluster_starts())
    n_clusters = np.minimum(n_clusters, extremes.count_among(extremes.run_starts()))
    sizes = np.maximum(n_events / n_clusters, 1)[:, None]  # 1, unless the events are single values

    def levels(due: Floats) -> Floats:
        return model.scores(np.log(length[:, None] / due), np.zeros(0))[..., 0]

    def at_ranks(table: Floats) -> Floats:
        return table[:, np.minimum(_RANKS, table.shape[1]) - 1]

    most, fewest = sizes * gammainccinv(_RANKS, _CONTRADICTED), gammaincinv(_RANKS, _CONTRADICTED)
    slack = extremes.described.tolerance[:, None] + np.nan_to_num(_ticks(ranked))[:, None]
    edges = extremes.described.pile_edges(extremes.sides)[:, None]
    is_high = levels(most) > at_ranks(ranked) + slack
    is_high &= (most < n_events[:, None]) & (at_ranks(ranked) < edges)
    is_low = (levels(fewest + 0 * sizes) < at_ranks(rarest) - slack) & (_RANKS > 2)
    return np.asarray((is_high | is_low).any(axis=1))


def _ticks(ranked: Floats) -> Floats:
    """The least step between the largest events, within which rounding may have moved them."""
    steps = -np.diff(ranked[:, : 4 * _RANKS[-1]], axis=1)
    return np.fmin.reduce(np.where(steps > 0, steps, np.nan), axis=1)
