"""A record by years: the maximum of each month and year, and how much of each was observed.

A year is as complete as the months in which the extremes come. A month that the record never
has, as in a file of summers, is not missed.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, PerMember
from tailspec._base.quantiles import quantiles_of
from tailspec._base.units import MONTHS_PER_YEAR

FEWEST_YEARS = 8  # for a law of the annual maxima
ROUNDING = 1e-6  # months
_LEAST_COMPLETE = 0.8  # of a year, relative to the record's better years
_BETTER_YEARS = 0.75  # the quantile that stands for them
_HIGH_MONTHS = 5 / 6  # the quantile of the monthly maxima above which a month has an extreme
_EVEN_SHARE = 0.3  # of a year's importance is spread evenly over its months


@dataclass(frozen=True)
class Years(PerMember):
    """Its tables are by [series, year] or [series, year, month]."""

    maxima: Floats  # in the years that are complete enough to trust
    left_out: Floats  # in the others
    starts: Ints  # the positions of each year's values
    stops: Ints
    monthly: Floats
    completeness: Floats  # the share of a whole year's extremes that each month could have shown
    length: Floats  # the years that were observed, parts included
    per_year: Floats  # values, in a year that has any
    steps: Floats  # from one value to the next, in months
    is_sparse: Bools  # whether the values come at uneven times, and under once a month

    @staticmethod
    def of_months(tables: Sequence[Floats] | Floats, firsts: Ints, per_year: Floats) -> "Years":
        """Tabulate evenly spaced series by their years, from three tables by [series, month].

        They are the maxima, the share of each month that has rows, and the share that has values.
        `firsts` has the position of each month's first row, and of the row after the last month.
        """
        monthly, present, observed = (t.reshape(len(t), -1, MONTHS_PER_YEAR) for t in tables)
        monthly = np.where(np.isfinite(monthly), monthly, np.nan)
        completeness = _completeness(monthly, present, observed)
        highest, whole = np.fmax.reduce(monthly, axis=2), completeness.sum(axis=2)
        is_trusted = whole >= least_complete(np.where(np.isnan(highest), np.nan, whole))[:, None]
        return Years(
            np.where(is_trusted, highest, np.nan),
            np.where(is_trusted, np.nan, highest),
            firsts[:, :-1:MONTHS_PER_YEAR],
            firsts[:, MONTHS_PER_YEAR::MONTHS_PER_YEAR],
            monthly,
            completeness,
            whole.sum(axis=1),
            per_year,
            MONTHS_PER_YEAR / per_year,
            np.zeros(len(monthly), bool),
        )

    @property
    def n_years(self) -> Ints:
        return (~np.isnan(self.maxima)).sum(axis=1)

    @property
    def varies(self) -> Bools:
        """Whether the annual maxima are not all equal."""
        return np.fmax.reduce(self.maxima, axis=1) > np.fmin.reduce(self.maxima, axis=1)

    def year_numbers(self, owners: Ints, positions: Ints) -> Ints:
        """Find the year of each of these rising positions, counting all series' years in a row."""
        width = int(self.stops.max()) + 1
        line = (self.starts + width * np.arange(len(self.starts))[:, None]).ravel()
        line[:: self.starts.shape[1]] = width * np.arange(len(self.starts))
        firsts = (width * owners + positions).searchsorted(line)
        return np.arange(len(line)).repeat(np.diff(firsts, append=len(positions)))


def least_complete(completeness: Floats) -> Floats:
    """Compute the completeness that a year needs: 80% of the upper quartile of the years', among
    those that have at least half of what the best one has."""
    is_fair = 2 * completeness >= np.fmax.reduce(completeness, axis=1, keepdims=True)
    return _LEAST_COMPLETE * quantiles_of(np.where(is_fair, completeness, np.nan), _BETTER_YEARS)[0]


def observed_years(tables: Sequence[Floats]) -> Floats:
    """Count the years of a record that lacks whole seasons, from the tables of `of_months`.

    Many calm months would add up to years by their even share alone. So here that share gives way
    to the evidence, as a prior of one year among those with values.
    """
    monthly, present, observed = (t.reshape(len(t), -1, MONTHS_PER_YEAR) for t in tables)
    monthly = np.where(np.isfinite(monthly), monthly, np.nan)
    n_years = np.isfinite(monthly).sum(axis=(1, 2), keepdims=True) / MONTHS_PER_YEAR
    return _completeness(monthly, present, observed, 1 / (1 + n_years)).sum(axis=(1, 2))


def _completeness(
    monthly: Floats, present: Floats, observed: Floats, even_share: Floats | float = _EVEN_SHARE
) -> Floats:
    """Multiply the share of each month that was observed by that month's importance."""
    has_values = (~np.isnan(monthly)).any(axis=2, keepdims=True)
    seen = np.where(has_values, present * (observed > ROUNDING * MONTHS_PER_YEAR), np.nan)
    typical = np.nan_to_num(quantiles_of(seen.swapaxes(1, 2), _BETTER_YEARS)[0])[:, None]
    # A season that only a few years have is missed in the others.
    typical = np.where(typical > 0, typical, np.fmax.reduce(seen, axis=1, keepdims=True, initial=0))
    shares = np.minimum(observed / np.where(typical > 0, typical, np.inf), 1)
    (high,) = quantiles_of(monthly.reshape(len(monthly), -1), _HIGH_MONTHS)
    n_high = (monthly >= high[:, None, None]).sum(axis=1, keepdims=True)
    rates = n_high / np.maximum(shares.sum(axis=1, keepdims=True), 1)

    def normalised(weights: Floats) -> Floats:
        return weights / np.maximum(weights.sum(axis=2, keepdims=True), ROUNDING)

    by_extremes, evenly = normalised(rates * (typical > 0)), normalised(typical)
    importance = (1 - even_share) * by_extremes + even_share * evenly
    return shares * has_values * normalised(importance)
