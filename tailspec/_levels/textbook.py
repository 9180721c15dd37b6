"""The method "pot": a GPD by likelihood for the peaks of clusters, as in Coles (2001, section 5.3).

Its interval is that of the profile likelihood: the least and the greatest level among the
parameters whose deviance is under z^2. The error of the rate of clusters adds in squares.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, Ragged, owners_of, sums_within
from tailspec._engine.estimator import Context, Ends
from tailspec._levels.excesses import Excesses
from tailspec._levels.extremes import extremes_of
from tailspec._levels.laws import Law
from tailspec._levels.lmoments import growth, nonzero

_DIRECTIONS = np.linspace(0, 2 * np.pi, 48, endpoint=False)
_FURTHEST, _BISECTIONS = 12.0, 14  # standard errors


def of_peaks(context: Context, run_length: int) -> Context:
    """With the first highest exceedance of each cluster alone."""
    found = extremes_of(context)
    starts, scores = found.run_starts(run_length), found.scores
    tops = np.maximum.reduceat(scores, starts).repeat(np.diff(starts, append=len(scores)))
    at_top = np.flatnonzero(scores == tops)
    peaks = found.only(at_top[at_top.searchsorted(starts)])
    weights = context.weights_at and context.weights_at(Ragged(peaks.bounds, peaks.positions))
    return replace(context, exceedances=peaks, weights=weights)


@dataclass(frozen=True)
class Textbook(Law):
    gpd: Excesses
    excesses: Ragged

    @classmethod
    def of(cls, gpd: Excesses, context: Context) -> Self:
        found = context.exceedances
        return cls(gpd, Ragged(found.bounds, found.excesses))

    def scores(self, log_periods: Floats) -> Floats:
        return self.gpd.scores(log_periods)

    def without_draws(self, log_periods: Floats | None = None) -> Self:
        return replace(self, gpd=self.gpd.without_draws())

    def _deviance(self, shape: Floats, scale: Floats) -> Floats:
        """But for a constant; NaN where a peak would be impossible."""
        bounds, shape = self.excesses.bounds, nonzero(shape)
        with np.errstate(invalid="ignore", divide="ignore"):
            logs = np.log1p((shape / scale)[owners_of(bounds)] * self.excesses.items)
            return 2 * (
                np.diff(bounds) * np.log(scale) + (1 + 1 / shape) * sums_within(bounds, logs)
            )

    def _edge(self, direction: float, z: Floats) -> tuple[Floats, Floats]:
        """The shape and scale at which the deviance reaches z^2. The direction is in the plane of
        the shape and log(scale (1 + shape)), whose errors are independent."""
        shape, scale, n = self.gpd.shapes[:, 0], self.gpd.scale[:, 0], self.excesses.sizes
        most = self._deviance(shape, scale) + z**2

        def moved(distance: Floats) -> tuple[Floats, Floats]:
            rise = np.cos(direction) * distance / np.sqrt(n)
            wider = np.sin(direction) * distance * np.sqrt(2 * np.maximum(1 + shape, 0.5) / n)
            own = np.maximum(shape + rise * np.maximum(1 + shape, 0.5), -1)
            return own, scale * np.exp(wider) * np.maximum(1 + shape, 0.5) / np.maximum(
                1 + own, 0.5
            )

        near, far = np.zeros(len(n)), np.full(len(n), _FURTHEST)
        for _ in range(_BISECTIONS):
            middle = (near + far) / 2
            near, far = np.where(
                self._deviance(*moved(middle)) <= most, [middle, far], [near, middle]
            )
        return moved(far)

    def ends(self, log_periods: Floats, miss: Floats) -> Ends:
        from scipy.special import ndtri

        gpd = self.gpd.without_draws()
        z = -ndtri(np.broadcast_to(miss, log_periods.shape).min(axis=1) / 2)
        shapes, scales = np.array([self._edge(own, z) for own in _DIRECTIONS]).swapaxes(0, 1)
        log_ratios = gpd.log_rate + log_periods
        excess = gpd.scale * growth(log_ratios, gpd.shapes)
        others = scales[..., None] * growth(log_ratios, shapes[..., None]) - excess
        of_rate = (
            gpd.scale * np.exp(gpd.shapes * log_ratios) * (z / self.excesses.sizes**0.5)[:, None]
        )
        level = gpd.thresholds[:, None] + excess
        return level - np.hypot(others.min(axis=0), of_rate), level + np.hypot(
            others.max(axis=0), of_rate
        )
