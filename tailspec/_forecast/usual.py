"""What usually follows any step of a series: at the shock's time of the year and of the week,
where those matter, or without a date, at the times at which such shocks came."""

import functools
from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._base.quantiles import weighted_places
from tailspec._base.units import DAYS_PER_YEAR
from tailspec._data.description.cycles import YEAR
from tailspec._forecast.member import Member

SAME_TIME_OF_YEAR = 15 / DAYS_PER_YEAR  # either side of a date
_FEWEST_VALUES, _MOST_VALUES = 40, 2**18  # steps; numbers in all their windows


def time_apart(years: Floats, year: float) -> Floats:
    """Within the year, as a fraction of it."""
    return np.abs((years - year + 0.5) % 1 - 0.5)


@dataclass(frozen=True)
class Usual:
    member: Member

    @functools.cached_property
    def _observed(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.member.record.given))

    @functools.cached_property
    def _parts(self) -> Ints:
        """Of the week, for every step."""
        week, record = self.member.week, self.member.record
        if week and record.days is not None:
            return week.parts(record.days)
        return np.zeros(len(record.given), np.int64)

    @functools.cached_property
    def _by_part(self) -> tuple[Ints, Ints]:
        positions = self._observed[np.argsort(self._parts[self._observed], kind="stable")]
        return positions, self._parts[positions]

    def positions(self, year: float | None, day: float | None, sign: int) -> Ints:
        member, positions = self.member, self._observed
        years = member.years if member.has_season else None
        count = max(_MOST_VALUES // len(member.steps), 2**11)
        if member.week and day is not None:
            (part,), (ordered, parts) = member.week.parts(np.array([day])), self._by_part
            if len(alike := ordered[slice(*parts.searchsorted([part, part + 1]))]):
                positions = alike
        if years is not None and year is not None:
            apart = time_apart(years[positions], year)
            nearest = np.sort(apart)[min(_FEWEST_VALUES, len(apart) - 1)]
            positions = positions[apart <= max(SAME_TIME_OF_YEAR, nearest)]
        elif year is None and (years is not None or (member.week and member.form.name != "signed")):
            shocks = member.fit.exceedances.positions[member.sides[sign]]
            rates = np.ones(len(positions))
            seasons = [] if years is None else [(years % 1 * YEAR.n_parts).astype(np.int64)]
            for parts in (*seasons, self._parts):
                sizes = np.bincount(parts[positions])
                n_shocks = np.bincount(parts[shocks], minlength=len(sizes))
                rates *= (n_shocks / sizes.clip(1))[parts[positions]]
            positions = positions[weighted_places(rates, min(count, 2 * len(positions)))]
        if len(positions) > count:  # at no fixed stride, which might be in step with a cycle
            return np.sort(np.random.default_rng(0).choice(positions, count, replace=False))
        return positions

    def ordered(self, of: str, positions: Ints) -> Floats:
        """[lag, rank]: the statistic after these steps, ascending, and then NaN."""
        values = self.member.statistics(self.member.following(positions)[None], of)[0]
        values.sort(axis=1)
        return values
