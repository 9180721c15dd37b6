"""The linear forecast of a level, which is fitted to all its values and not to the extremes alone.

With the week's profile m, the level L is the exponentially weighted mean of g - m before each step.
The profile may grow with the level, so that the anomaly is

    e = g - L - (1 + growth L) m

An autoregression is fitted to e by least squares, and iterated. It finds a tide by itself.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, Ints, golden_fractions
from tailspec._base.units import DAYS_PER_WEEK
from tailspec._core.forecasts.record import FEWEST, MOST_VALUES, weighted_mean
from tailspec._kernels import forecasts

_LEVEL_DAYS = 7  # the half-life of L
_RECENT_DAYS, _MOST_RECENT = 2, 100  # of the lags that follow each other; in steps
_WEEKS_BACK = 4
_NEAR_SINGULAR = 1e-9


def _day(rows_a_day: int) -> int:
    """Count the steps of a day, but at least 7, so that daily values count in weeks."""
    return max(rows_a_day, DAYS_PER_WEEK)


def lags_for(rows_a_day: int, n: int) -> Ints:
    """Choose the last steps, and the three around the same time on earlier days and weeks."""
    recent = np.arange(1, min(_RECENT_DAYS * _day(rows_a_day), _MOST_RECENT) + 1)
    days = np.append(np.arange(1, DAYS_PER_WEEK), DAYS_PER_WEEK * np.arange(1, _WEEKS_BACK + 1))
    lags = np.union1d(recent, (rows_a_day * days[:, None] + [-1, 0, 1]).clip(1))
    return lags[lags <= max(n / _WEEKS_BACK, 1)][: max(n // FEWEST, 1)].astype(np.int64)


@dataclass(frozen=True)
class Autoregression:
    half_life: float  # of L, in steps
    growth: float
    lags: Ints  # ascending
    coefficients: Floats  # of e[i - lag] in e[i]

    @classmethod
    def fitted(cls, g: Floats, profile: Floats, rows_a_day: int) -> Self:
        """Fit it to a series and to its profile at each step. The growth has a ridge of 1."""
        seen = np.flatnonzero(~np.isnan(g))
        lags = lags_for(rows_a_day, len(seen))
        model = cls(_LEVEL_DAYS * _day(rows_a_day), 0.0, lags, np.zeros(len(lags)))
        level, e = model.levels_and_anomalies(g, profile)
        grown = (level[1:] * profile)[seen]
        model = replace(model, growth=float(grown @ e[1:][seen] / (grown @ grown + 1)))

        e, rows = model.levels_and_anomalies(g, profile)[1][1:], seen[seen >= lags[-1]]
        if len(rows) * len(lags) > MOST_VALUES:
            fractions = np.sort(golden_fractions(MOST_VALUES // len(lags)))  # in step with no cycle
            rows = rows[(fractions * len(rows)).astype(np.int64)]
        before = e[rows[:, None] - lags]
        normal = before.T @ before
        normal += _NEAR_SINGULAR * (normal[0, 0] or 1.0) * np.eye(len(lags))
        return replace(model, coefficients=np.linalg.solve(normal, before.T @ e[rows]))

    def levels_and_anomalies(self, g: Floats, profile: Floats) -> tuple[Floats, Floats]:
        """Compute L and e, each after a leading 0. A missing e is the last observed one."""
        level = weighted_mean(g - profile, self.half_life)[:-1]
        e = g - level - (1 + self.growth * level) * profile
        return np.append(0, level), weighted_mean(e, half_life=0)

    def errors(self, e: Floats) -> Floats:
        """Compute each anomaly less its forecast from the step before."""
        errors = e.copy()
        for lag, coefficient in zip(self.lags, self.coefficients, strict=True):
            errors[lag:] -= coefficient * e[:-lag]
        return errors

    def ahead(self, e: Floats, positions: Ints, horizons: Ints) -> Floats:
        """Forecast e[position + horizon] from the e up to there. The horizons follow each other."""
        positions = np.ascontiguousarray(positions, np.int64)
        ahead = forecasts.iterated(e, positions, self.lags, self.coefficients, horizons[-1])
        return ahead[horizons[0] - 1 :]
