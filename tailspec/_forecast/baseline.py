"""The linear forecast of a level, from all its values and not from its extremes alone.

With G = g(y) and the week's profile m, the level L is the exponentially weighted mean of G - m
before each step. An autoregression is fitted to e = G - m - L by least squares, and iterated:

    F[i, t] = m[i + t] + L[i] + (the forecast of e[i + t] from the e up to i)

Its lags cover two days, and the same time on each of eight. It finds the tides by itself.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailspec._base.arrays import Floats, Ints, golden_fractions
from tailspec._kernels import paths

_LEVEL_HALF_LIFE = 7  # days; or weeks, for daily values
_RECENT_LAGS, _DAYS_BACK = (28, 100), 8  # the fewest and the most that follow each other
_VALUES_PER_LAG = 20
_BLOCK = 2**21  # numbers that are worked on at a time
_MOST_A_DAY = 1440  # a finer series has no lags of a day


def weighted_mean(values: Floats, half_life: float, start: float) -> Floats:
    """Up to each value, exponentially weighted."""
    return paths.smoothed(np.ascontiguousarray(values), 0.5 ** (1 / half_life), start)


@dataclass(frozen=True)
class Baseline:
    half_life: float
    coefficients: Floats  # of e[i], e[i - 1], ... in e[i + 1]
    reach: float  # the largest size of e; no forecast of it goes further than that, or e itself

    @classmethod
    def fitted(cls, anomalies: Floats, seen: Ints, rows_a_day: int) -> "Baseline":
        """For G - m, with its gaps filled. `seen` has the positions of the observed values."""
        day = rows_a_day if rows_a_day <= _MOST_A_DAY else 1
        half_life = _LEVEL_HALF_LIFE * max(day, _LEVEL_HALF_LIFE)
        recent = np.arange(1, np.clip(2 * day + 2, *_RECENT_LAGS) + 1)
        lags = np.union1d(recent, day * np.arange(1, _DAYS_BACK + 1)[:, None] + [-1, 0, 1])[1:]
        lags = np.union1d(1, lags)[: max(len(seen) // _VALUES_PER_LAG, 1)]
        lags = lags[lags <= max(len(seen) // 4, 1)]

        e = anomalies - cls(half_life, np.zeros(1), 0).levels(anomalies, 0)
        rows = seen[seen >= lags[-1]]
        if len(rows) * len(lags) > _BLOCK:
            rows = np.sort(rows[(golden_fractions(_BLOCK // len(lags)) * len(rows)).astype(int)])
        x, coefficients = e[rows[:, None] - lags], np.zeros(lags[-1])
        normal = x.T @ x
        normal += (1e-9 * normal.trace() / len(lags) + 1e-30) * np.eye(len(lags))
        coefficients[lags.astype(np.int64) - 1] = np.linalg.solve(normal, x.T @ e[rows])
        return cls(half_life, coefficients, float(np.abs(e).max()))

    def levels(self, anomalies: Floats, start: float) -> Floats:
        return np.append(start, weighted_mean(anomalies[:-1], self.half_life, start))

    def errors(self, e: Floats) -> Floats:
        """Of one step ahead."""
        errors = e.copy()
        for lag in (np.flatnonzero(self.coefficients[: len(e) - 1]) + 1).tolist():
            errors[lag:] -= self.coefficients[lag - 1] * e[:-lag]
        return errors

    def ahead(self, e: Floats, positions: Ints, horizons: Ints) -> Floats:
        """By [position, horizon]."""
        span, iterated, table = len(self.coefficients), self.coefficients, []
        for _ in range(horizons[-1]):
            table.append(iterated)
            iterated = iterated[0] * self.coefficients + np.append(iterated[1:], 0)
        weights = np.array(table)[horizons - 1, ::-1].T
        windows = sliding_window_view(np.append(np.zeros(span - 1), e), span)
        blocks = np.array_split(positions, len(positions) * span // _BLOCK + 1)
        reach = np.maximum(np.abs(e[positions, None]), self.reach)
        return np.clip(np.vstack([windows[block] @ weights for block in blocks]), -reach, reach)
