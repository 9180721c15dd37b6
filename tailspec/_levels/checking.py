"""The fit checks itself: how often the record went beyond its levels, and how often it should
have."""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats, PerMember
from tailspec._levels.extremes import Extremes
from tailspec._levels.laws import Law

MISFIT = 0.005  # the fit has seen these very data, so chance gives a misfit far less often still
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
    def of_years(cls, law: Law, maxima: Floats, is_yearly: bool) -> "Check":
        """With `is_yearly`, a period of T means a probability of 1 / T a year."""
        from scipy.special import bdtr

        n = (maxima == maxima).sum(axis=1)
        periods = cls._round_periods(n.astype(np.float64))
        periods[periods < _SHORTEST] = np.nan
        log_periods = log_periods_of_years(periods) if is_yearly else np.log(periods)
        scores = law.scores(np.nan_to_num(log_periods))[..., 0] + 0 * periods
        probability = -np.expm1(-np.exp(-log_periods))
        fewest, most = _beyond(maxima, scores)
        below, above = (
            bdtr(most, n[:, None], probability),
            bdtr(n[:, None] - fewest, n[:, None], 1 - probability),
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
    def of_events(cls, law: Law, found: Extremes, length: Floats) -> "Check":
        """`length` is that of the record, in the unit of the periods. Counts are Poisson in units
        of the mean size of a cluster."""
        from scipy.special import gammainc, gammaincc

        periods = cls._round_periods(length)
        periods[length[:, None] / periods > found.counts[:, None] / 2] = np.nan
        scores, due = (
            law.scores(np.log(np.nan_to_num(periods, nan=1)))[..., 0] + 0 * periods,
            length[:, None] / periods,
        )
        own = found.scores
        observed = np.transpose([found.count_where(own > found.each(level)) for level in scores.T])
        size = (found.counts / np.diff(found.cluster_starts().searchsorted(found.bounds)))[:, None]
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
