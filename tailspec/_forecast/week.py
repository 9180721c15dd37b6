"""The mean of a series at each time of the week, or of the day where the record has few weeks."""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._data.description.cycles import DAY_PARTS, FEWEST_CYCLES

_CLEAR = 4  # the profile counts if its variance is so many times that which noise alone gives it


@dataclass(frozen=True)
class Week:
    """A tick is one step of the clock. Nights and weekends that have no rows are skipped."""

    days: int  # 7, or 1
    n_ticks: int
    ticks: Ints  # those that usually have a row
    profile: Floats  # about its mean, for each part of the week

    @classmethod
    def of(cls, values: Floats, days: Floats | None, step: float) -> "Week | None":
        """`days` is the time of each value, and `step` the usual one. None without a profile."""
        if days is None or not step < 1.5:
            return None
        length = 7 if np.ptp(days) >= 7 * FEWEST_CYCLES else 1
        n_ticks = round(length / step)
        n_parts = min(n_ticks, length * DAY_PARTS)
        if np.ptp(days) < FEWEST_CYCLES or n_parts < 2:
            return None
        bare = cls(length, n_ticks, np.empty(0, np.int64), np.empty(n_parts))
        parts, is_seen = bare.parts(days), ~np.isnan(values)
        counts = np.bincount(parts[is_seen], minlength=n_parts)
        sums = np.bincount(parts[is_seen], values[is_seen] - values[is_seen].mean(), n_parts)
        profile, is_used = sums / counts.clip(1), counts > 0
        steps = np.diff((values - profile[parts])[is_seen])
        if profile[is_used].var() <= _CLEAR * np.mean(steps.var() / 2 / counts[is_used]):
            return None
        ticks, n_rows = np.unique(bare._ticks_of(days), return_counts=True)
        return cls(length, n_ticks, ticks[2 * n_rows >= np.median(n_rows)], profile)

    @property
    def _times(self) -> Floats:
        return self.ticks.astype(np.float64) * (self.days / self.n_ticks)

    def _ticks_of(self, days: Floats) -> Ints:
        # A quarter of a step on, since loggers jitter.
        return (days / self.days * self.n_ticks + 0.25).astype(np.int64) % self.n_ticks

    def parts(self, days: Floats) -> Ints:
        return self._ticks_of(days) * len(self.profile) // self.n_ticks

    def at(self, days: Floats) -> Floats:
        return self.profile[self.parts(days)]

    def moved(self, days: Floats, steps: Ints) -> Floats:
        """By [case, step]: the time within the week so many rows later."""
        rows = self.ticks.searchsorted(self._ticks_of(days), "right")[:, None] - 1 + steps
        return self._times[rows % len(self.ticks)]

    @property
    def rows_a_day(self) -> int:
        return round(len(self.ticks) / len(np.unique(self.ticks * self.days // self.n_ticks)))

    def likeliest_time(self, values: Floats) -> float:
        """Of the last of these values, from how well they match the profile."""
        values, days = values[-len(self.profile) :], self._times
        errors = np.subtract(values, self.at(self.moved(days, np.arange(1 - len(values), 1))))
        return float(days[np.nanvar(errors, axis=1).argmin()])
