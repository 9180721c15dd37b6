"""A fit held against its record: how often that went beyond the levels, and how often it should."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, sums_within
from tailspec._core import lmoments
from tailspec._core.law import Law, annual_probability, box_cox, log_t_of
from tailspec._core.levels.sample import PAUSE, Sample
from tailspec._core.levels.years import FEWEST_YEARS, Years

MISFIT = 0.005  # the fit has seen these very data, so chance gives a misfit far less often still
# The largest events, and the chance at which a law is contradicted by the size of each.
_RANKS = np.array([1, 2, 4, 8])
_CONTRADICTED = 0.01 / _RANKS**2
_MOST_GIANTS = 2  # that do not make a fit too low
_TINY = 1e-9
_ROUND_FACTORS = np.array([0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5])
_SHORTEST = 2  # years, as a period of annual maxima
_FAR_BEYOND = 200  # times the record's length


def _round_periods(duration: Floats) -> Floats:
    periods = _ROUND_FACTORS[:, None] * 10 ** np.floor(np.log10(np.maximum(duration, _TINY)))
    return np.where(periods <= duration, periods, np.nan)


def _levels(law: Law, log_t: Floats) -> Floats:
    """Estimate the levels by [period, series]; NaN where log T is."""
    return np.where(np.isnan(log_t), np.nan, law.levels(np.nan_to_num(log_t)[..., None])[..., 0])


@dataclass(frozen=True)
class Check:
    """Its arrays are by [period, series], with NaN where a period is of no use for a series."""

    periods: Floats
    levels: Floats
    observed: Floats
    expected: Floats
    p_values: Floats  # twice the smaller tail
    counts_years: bool  # or else events

    @classmethod
    def of_years(cls, law: Law, maxima: Floats, years: Years, is_annual: bool) -> Self:
        """Test the number of years beyond each level against its binomial law.

        An incomplete year counts for as much of it as was seen. With `is_annual`, a period of T
        means a probability of 1 / T a year.
        """
        from scipy.special import betainc

        n = (~np.isnan(maxima)).sum(axis=1)
        periods = _round_periods(n.astype(np.float64))
        periods[periods < _SHORTEST] = np.nan
        log_t = log_t_of(periods) if is_annual else np.log(periods)
        levels, p = _levels(law, log_t), annual_probability(log_t)
        fewest, most = _counts_beyond(np.fmax(maxima, years.left_out), levels)
        n = n + (years.completeness.sum(axis=2) * ~np.isnan(years.left_out)).sum(axis=1)
        below = betainc(np.maximum(n - most, _TINY), most + 1, 1 - p)
        above = betainc(np.maximum(fewest, _TINY), np.maximum(n - fewest, 0) + 1, p)
        observed, p_values = np.where(
            np.isnan(levels), np.nan, [fewest, 2 * np.minimum(below, above)]
        )
        return cls(periods, levels, observed, n * p, p_values, True)

    @classmethod
    def of_events(cls, law: Law, sample: Sample) -> Self:
        """Test the number of values beyond each level, as Poisson in units of a mean cluster."""
        from scipy.special import gammainc, gammaincc

        at, periods = sample.at, _round_periods(sample.duration)
        periods[sample.duration / periods > at.counts / 2] = np.nan
        levels, expected = _levels(law, np.log(periods)), sample.duration / periods
        counts = [sums_within(at.bounds, sample.values > at.each(level)) for level in levels]
        observed = np.where(np.isnan(levels), np.nan, counts)
        size = at.counts / at.count_among(sample.cluster_starts)
        below = gammaincc(observed / size + 1, expected / size)
        above = gammainc(observed / size, expected / size)
        return cls(periods, levels, observed, expected, 2 * np.fmin(below, above), False)

    @property
    def is_misfit(self) -> Bools:
        return np.fmin.reduce(self.p_values, axis=0) < MISFIT


def _counts_beyond(maxima: Floats, levels: Floats) -> tuple[Ints, Ints]:
    """Count the maxima beyond each level; and again with the tied ones next below it.

    Rounding may have put those there.
    """
    count = (maxima > levels[..., None]).sum(axis=2)
    under = np.where(maxima <= levels[..., None], maxima, np.nan)
    n_tied = (under == np.fmax.reduce(under, axis=2, keepdims=True)).sum(axis=2)
    return count, count + np.maximum(n_tied - 1, 0)


def separate_peaks(sample: Sample) -> Floats:
    """Rank the peaks that are apart both in time and in rows, and so surely independent."""
    is_apart, starts = np.zeros(len(sample.values), bool), sample.cluster_starts
    is_apart[sample.at.run_starts(PAUSE)] = True
    return sample.ranked_peaks(starts[is_apart[starts]])[0]


def is_contradicted(law: Law, sample: Sample, separate: Floats) -> Bools:
    """Test the law against the record's largest, second, fourth and eighth event.

    Under the law, the number of events that were due beyond the j-th largest has a gamma law of
    shape j. A fit is too high if far more were due, and too low if far fewer. One or two giants
    alone do not make it too low. `separate` has independent events, by [series, rank].
    """
    from scipy.special import gammainccinv, gammaincinv

    def level_with(n_due: Floats) -> Floats:
        return law.levels(np.log(sample.duration / n_due)[..., None])[..., 0]

    def at_ranks(table: Floats) -> Floats:
        return table[:, np.minimum(_RANKS, table.shape[1]) - 1].T

    at, (ranked, n_events) = sample.at, sample.ranked_peaks(sample.event_starts)
    n_clusters = np.minimum(*map(at.count_among, (sample.cluster_starts, at.run_starts(PAUSE))))
    size = np.maximum(n_events / n_clusters, 1)  # 1, unless the events are single values
    most = size * gammainccinv(_RANKS, _CONTRADICTED)[:, None]
    fewest = gammaincinv(_RANKS, _CONTRADICTED)[:, None]
    slack = sample.tolerance + np.nan_to_num(_ticks(ranked))
    is_high = level_with(most) > at_ranks(ranked) + slack
    is_high &= (most < n_events) & (at_ranks(ranked) < sample.caps)
    is_low = (level_with(fewest) < at_ranks(separate) - slack) & (_RANKS[:, None] > _MOST_GIANTS)
    return np.asarray((is_high | is_low).any(axis=0))


def _ticks(ranked: Floats) -> Floats:
    """Find the least step between the largest events, within which rounding may have moved them."""
    steps = -np.diff(ranked[:, : 4 * _RANKS[-1]], axis=1)
    return np.fmin.reduce(np.where(steps > 0, steps, np.nan), axis=1)


def outlying_year(maxima: Floats) -> tuple[Ints, Bools]:
    """Find the year of each record, and tell whether it lies far beyond the other n - 1 years.

    Far beyond is over the 200 n-year level of their GEV, with a shape of at least 0 that is then
    made two standard errors heavier.
    """
    years, n = np.nan_to_num(maxima, nan=-np.inf).argmax(axis=1), (~np.isnan(maxima)).sum(axis=1)
    is_record = np.arange(maxima.shape[1]) == years[:, None]
    l1, l2, shape = (m[:, 0] for m in lmoments.sample_moments(np.where(is_record, np.nan, maxima)))
    location, scale = lmoments.location_and_scale(l1, l2, shape := np.maximum(shape, 0))
    enough = np.maximum(n, FEWEST_YEARS)
    heavier = shape + 2 * np.sqrt(lmoments.shape_variance(np.zeros(1), enough - 1.0))
    limit = location + scale * box_cox(np.log(_FAR_BEYOND * enough), heavier)
    return years, (maxima[is_record] > limit) & (n >= FEWEST_YEARS) & (l2 > 0)
