"""The method "pot": a GPD by likelihood for the peaks of clusters, as in Coles (2001, section 5.3).

Its interval is that of the profile likelihood: the least and the greatest level among the
parameters whose deviance is under z^2. The error of the rate of clusters adds in squares.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, Ragged, first_maxima, owners_of, sums_within
from tailspec._core.levels.excesses import Excesses
from tailspec._core.levels.model import Law
from tailspec._core.lmoments import growth, nonzero
from tailspec._engine.context import Context
from tailspec._engine.estimator import Ends
from tailspec._levels.extremes import extremes_of

_DIRECTIONS = np.linspace(0, 2 * np.pi, 48, endpoint=False)
_FURTHEST, _BISECTIONS = 12.0, 14  # standard errors


def of_peaks(context: Context, run_length: int) -> Context:
    """With the first highest exceedance of each cluster alone."""
    extremes = extremes_of(context)
    peaks = first_maxima(extremes.oriented, extremes.run_starts(run_length))
    return Context(extremes.only(peaks), context.bootstrap.only(peaks))


@dataclass(frozen=True)
class Textbook(Law):
    gpd: Excesses
    excesses: Ragged

    @classmethod
    def of(cls, gpd: Excesses, context: Context) -> Self:
        extremes = context.exceedances
        return cls(gpd, Ragged(extremes.bounds, extremes.excesses))

    def scores(self, log_periods: Floats) -> Floats:
        return self.gpd.scores(log_periods)

    def without_draws(self, log_periods: Floats | None = None) -> Self:
        return replace(self, gpd=self.gpd.without_draws())

    def _deviance(self, shape: Floats, scale: Floats) -> Floats:
        """But for a constant; NaN where a peak would be impossible."""
        bounds, shape = self.excesses.bounds, nonzero(shape)
        with np.errstate(invalid="ignore", divide="ignore"):
            logs = np.log1p((shape / scale)[owners_of(bounds)] * self.excesses.items)
            total = sums_within(bounds, logs)
            return 2 * (np.diff(bounds) * np.log(scale) + (1 + 1 / shape) * total)

    def _edge(self, direction: float, z: Floats) -> tuple[Floats, Floats]:
        """The shape and scale at which the deviance reaches z^2. The direction is in the plane of
        the shape and log(scale (1 + shape)), whose errors are independent."""
        shape, scale, n = self.gpd.shapes[:, 0], self.gpd.scale[:, 0], self.excesses.sizes
        most, unit = self._deviance(shape, scale) + z**2, np.maximum(1 + shape, 0.5)

        def moved(distance: Floats) -> tuple[Floats, Floats]:
            rise = np.cos(direction) * distance / np.sqrt(n)
            wider = np.sin(direction) * distance * np.sqrt(2 * unit / n)
            shapes = np.maximum(shape + rise * unit, -1)
            return shapes, scale * np.exp(wider) * unit / np.maximum(1 + shapes, 0.5)

        near, far = np.zeros(len(n)), np.full(len(n), _FURTHEST)
        for _ in range(_BISECTIONS):
            middle = (near + far) / 2
            is_inside = self._deviance(*moved(middle)) <= most
            near, far = np.where(is_inside, [middle, far], [near, middle])
        return moved(far)

    def ends(self, log_periods: Floats, miss: Floats) -> Ends:
        from scipy.special import ndtri

        gpd = self.gpd.without_draws()
        z = -ndtri(np.broadcast_to(miss, log_periods.shape).min(axis=1) / 2)
        shapes, scales = np.array([self._edge(way, z) for way in _DIRECTIONS]).swapaxes(0, 1)
        log_ratios = gpd.log_rate + log_periods
        excess = gpd.scale * growth(log_ratios, gpd.shapes)
        others = scales[..., None] * growth(log_ratios, shapes[..., None]) - excess
        slope = gpd.scale * np.exp(gpd.shapes * log_ratios)  # of the level, by the log of the rate
        of_rate = slope * (z / self.excesses.sizes**0.5)[:, None]
        level = gpd.thresholds[:, None] + excess
        down, up = np.hypot([others.min(axis=0), others.max(axis=0)], of_rate)
        return level - down, level + up
