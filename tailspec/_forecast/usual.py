"""The steps of which the usual figures tell: those at the shock's time of the year and of the week,
where those matter, or without a date, those at the times at which such shocks came."""

import functools
from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._base.quantiles import weighted_places
from tailspec._base.units import DAYS_PER_YEAR
from tailspec._core.forecasts.record import Record
from tailspec._core.forecasts.week import Week
from tailspec._data.description.cycles import YEAR

SAME_TIME_OF_YEAR = 15 / DAYS_PER_YEAR  # either side of a date
_FEWEST_VALUES, _MOST_VALUES = 40, 2**18  # steps; numbers in all their windows


def time_apart(years: Floats, year: float) -> Floats:
    """Within the year, as a fraction of it."""
    return np.abs((years - year + 0.5) % 1 - 0.5)


@dataclass(frozen=True)
class Usual:
    record: Record
    week: Week | None
    has_season: bool
    shocks: Ints | None  # unless their times do not matter

    @functools.cached_property
    def _parts(self) -> Ints:
        """Of the week, for every step."""
        if self.week and self.record.days is not None:
            return self.week.parts(self.record.days)
        return np.zeros(len(self.record), np.int64)

    def positions(self, year: float | None, day: float | None, n_lags: int) -> Ints:
        positions = np.flatnonzero(~np.isnan(self.record.given))
        years = self.record.years if self.has_season else None
        count = max(_MOST_VALUES // n_lags, 2**11)
        if self.week and day is not None:
            alike = positions[self._parts[positions] == self.week.parts(np.array(day))]
            positions = alike if len(alike) else positions
        if years is not None and year is not None:
            apart = time_apart(years[positions], year)
            nearest = np.sort(apart)[min(_FEWEST_VALUES, len(apart) - 1)]
            positions = positions[apart <= max(SAME_TIME_OF_YEAR, nearest)]
        elif year is None and self.shocks is not None and (years is not None or self.week):
            rates = np.ones(len(positions))
            seasons = [] if years is None else [(years % 1 * YEAR.n_parts).astype(np.int64)]
            for parts in (*seasons, self._parts):
                sizes = np.bincount(parts[positions])
                n_shocks = np.bincount(parts[self.shocks], minlength=len(sizes))
                rates *= (n_shocks[: len(sizes)] / sizes.clip(1))[parts[positions]]
            positions = positions[weighted_places(rates, min(count, 2 * len(positions)))]
        if len(positions) > count:  # at no fixed stride, which might be in step with a cycle
            return np.sort(np.random.default_rng(0).choice(positions, count, replace=False))
        return positions
