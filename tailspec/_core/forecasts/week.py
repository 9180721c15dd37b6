"""The mean of a series at each time of the day and of the week."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._base.units import DAYS_PER_WEEK

_PARTS_OF_DAY = 96  # at most: a quarter of an hour
_FEWEST_CYCLES = 3
_JITTER = 0.25  # of a step, by which a logger may be early


@dataclass(frozen=True)
class Week:
    """A tick is one step of the clock. Nights and weekends that have no rows are skipped."""

    days: int  # 7; or 1, for a record of few weeks
    n_ticks: int
    ticks: Ints  # those that usually have a row
    profile: Floats  # about its mean, for each part of the week
    shrinkage: float = 1.0  # the least that was applied; 1 where the profile is all noise

    @classmethod
    def fitted(cls, values: Floats, days: Floats | None, step: float) -> Self | None:
        """Estimate the profile, where steps of so many days can show one.

        It adds the means by the time of day, and then those of the rest by the time of the week.
        Each set is shrunk by the factor max(1 - sum v / sum mean^2, 0) (James & Stein 1961).
        Here v is the variance that noise gives a mean, judged from successive differences.
        """
        if days is None or np.ptp(days) < _FEWEST_CYCLES:
            return None
        length = DAYS_PER_WEEK if np.ptp(days) >= DAYS_PER_WEEK * _FEWEST_CYCLES else 1
        per_day = round(1 / step)
        if length * per_day < 2:
            return None
        n_ticks, parts_of_day = round(length / step), min(per_day, _PARTS_OF_DAY)
        week = cls(length, n_ticks, np.empty(0, np.int64), np.zeros(length * parts_of_day))
        ticks, is_seen = week._ticks_of(days), ~np.isnan(values)
        parts, rest, least = week._parts_of(ticks[is_seen]), values[is_seen], 1.0
        rest = rest - rest.mean()
        for cycle in sorted({parts_of_day, len(week.profile)} - {1}):
            within = parts if cycle == len(week.profile) else parts % cycle
            means, shrinkage = _shrunk_means(rest, within, cycle)
            rest, least = rest - means[within], min(least, shrinkage)
            week.profile[:] += np.resize(means, len(week.profile))
        ticks, n_rows = np.unique(ticks, return_counts=True)
        return replace(week, ticks=ticks[2 * n_rows >= np.median(n_rows)], shrinkage=least)

    @property
    def rows_a_day(self) -> int:
        """Count the steps of a day that has any."""
        return round(len(self.ticks) / len(np.unique(self.ticks * self.days // self.n_ticks)))

    def _ticks_of(self, days: Floats) -> Ints:
        return (days / self.days * self.n_ticks + _JITTER).astype(np.int64) % self.n_ticks

    def _parts_of(self, ticks: Ints) -> Ints:
        return ticks * len(self.profile) // self.n_ticks

    def _times(self, ticks: Ints) -> Floats:
        return ticks.astype(np.float64) * (self.days / self.n_ticks)

    def parts(self, days: Floats) -> Ints:
        """Number the part of the week in which each time lies."""
        return self._parts_of(self._ticks_of(days))

    def at(self, days: Floats) -> Floats:
        """Read the profile at these times."""
        return self.profile[self.parts(days)]

    def _ticks_after(self, days: Floats, lags: Ints) -> Ints:
        return self.ticks.searchsorted(self._ticks_of(days), "right") - 1 + lags[:, None]

    def after(self, days: Floats, lags: Ints) -> Floats:
        """Read the profile so many rows after these times, by [lag, case]."""
        by_tick = self.profile[self._parts_of(self.ticks)]
        return by_tick.take(self._ticks_after(days, lags), mode="wrap")

    def moved(self, days: Floats, lags: Ints) -> Floats:
        """Find the time within the week so many rows later, by [lag, case]."""
        ticks = self.ticks.take(self._ticks_after(days, lags), mode="wrap")
        return self._times(ticks)

    def likeliest_time(self, values: Floats) -> float:
        """Guess the time of the last of these values, from how well they match the profile."""
        values = values[-len(self.profile) :]
        times = self._times(self.ticks[:: -(-len(self.ticks) // len(self.profile))])
        errors = values[:, None] - self.after(times, np.arange(1 - len(values), 1))
        return float(times[np.nanvar(errors, axis=0).argmin()])


def _shrunk_means(values: Floats, parts: Ints, n_parts: int) -> tuple[Floats, float]:
    counts = np.bincount(parts, minlength=n_parts)
    means, is_used = np.bincount(parts, values, n_parts) / counts.clip(1), counts > 0
    steps = np.diff(values - means[parts])
    noise, signal = np.sum(steps @ steps / len(values) / 2 / counts[is_used]), means @ means
    shrinkage = float(noise / signal) if noise < signal else 1.0
    return (1 - shrinkage) * means, shrinkage
