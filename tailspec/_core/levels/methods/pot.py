"""A GPD by likelihood for the peaks of clusters, as in Coles (2001, section 5.3).

Its interval is that of the profile likelihood: the least and the greatest level among the
parameters whose deviance is within z^2 of the least. The error of the rate of clusters adds in
squares.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Columns, Floats, Ragged, first_maxima, owners_of, sums_within
from tailspec._core import gpd
from tailspec._core.intervals import Alpha, Interval, z_quantile
from tailspec._core.law import Law, box_cox, nonzero
from tailspec._core.levels.excesses import Excesses, log_rate
from tailspec._core.levels.method import Findings, Method
from tailspec._core.levels.model import Model
from tailspec._core.levels.sample import Sample

FEWEST_PEAKS = 10
_DIRECTIONS = np.linspace(0, 2 * np.pi, 48, endpoint=False)
_FURTHEST, _BISECTIONS = 12.0, 14  # standard errors


@dataclass(frozen=True)
class ProfiledGpd(Law):
    """A GPD with the excesses that it was fitted to, which its profile likelihood needs."""

    gpd: Excesses
    excesses: Ragged

    def levels(self, log_t: Floats) -> Floats:
        return self.gpd.levels(log_t)

    def parameters(self) -> Columns:
        """Akaike's criterion counts two parameters, the shape and the scale."""
        aic = self.deviance(self.gpd.shape[:, 0], self.gpd.scale[:, 0]) + 2 * 2
        return self.gpd.parameters() | {"n_peaks": self.excesses.sizes, "aic": aic}

    def without_draws(self, log_t: Floats | None = None) -> Self:
        return replace(self, gpd=self.gpd.without_draws())

    def deviance(self, shape: Floats, scale: Floats) -> Floats:
        """Compute 2 sum of (log scale + (1 + 1 / shape) log(1 + shape y / scale)).

        It is NaN where a peak would be impossible.
        """
        bounds, shape = self.excesses.bounds, nonzero(shape)
        with np.errstate(invalid="ignore", divide="ignore"):
            logs = np.log1p((shape / scale)[owners_of(bounds)] * self.excesses.items)
            total = sums_within(bounds, logs)
            return 2 * (np.diff(bounds) * np.log(scale) + (1 + 1 / shape) * total)

    def _edge(self, direction: float, z: Floats) -> tuple[Floats, Floats]:
        """Find the shape and the scale at which the deviance has risen by z^2.

        The direction is in the plane of the shape and log(scale (1 + shape)), whose errors are
        independent.
        """
        shape, scale, n = self.gpd.shape[:, 0], self.gpd.scale[:, 0], self.excesses.sizes
        most, unit = self.deviance(shape, scale) + z**2, np.maximum(1 + shape, 0.5)

        def moved(distance: Floats) -> tuple[Floats, Floats]:
            rise = np.cos(direction) * distance / np.sqrt(n)
            wider = np.sin(direction) * distance * np.sqrt(2 * unit / n)
            shapes = np.maximum(shape + rise * unit, -1)
            return shapes, scale * np.exp(wider) * unit / np.maximum(1 + shapes, 0.5)

        near, far = np.zeros(len(n)), np.full(len(n), _FURTHEST)
        for _ in range(_BISECTIONS):
            middle = (near + far) / 2
            is_inside = self.deviance(*moved(middle)) <= most
            near, far = np.where(is_inside, [middle, far], [near, middle])
        return moved(far)

    def interval(self, log_t: Floats, alpha: Alpha) -> Interval:
        law, n = self.gpd.without_draws(), self.excesses.sizes
        log_r = law.log_rate + log_t
        z = z_quantile(np.broadcast_to(alpha, log_r.shape).reshape(-1, len(n)).min(axis=0))
        shapes, scales = np.array([self._edge(way, z) for way in _DIRECTIONS]).transpose(1, 2, 0)
        excess = law.scale * box_cox(log_r, law.shape)
        others = scales * box_cox(log_r, shapes) - excess
        by_log_rate = law.scale * np.exp(law.shape * log_r)  # the level's derivative
        of_rate = by_log_rate * (z / np.sqrt(n))[:, None]
        down = np.hypot(others.min(axis=-1, keepdims=True), of_rate)
        up = np.hypot(others.max(axis=-1, keepdims=True), of_rate)
        return law.threshold + excess - down, law.threshold + excess + up


class Pot(Method):
    """The textbook's peaks over a threshold: a GPD by likelihood for the peaks of clusters."""

    name, label, fitted_to = "pot", "GPD of the peaks", "peaks of runs"

    def fit(self, sample: Sample) -> Model:
        peaks = first_maxima(sample.values, sample.run_starts)
        excesses, bootstrap = sample.excesses[peaks], sample.bootstrap.only(peaks)
        shape, scale = gpd.fit(excesses, bootstrap)
        law = Excesses(sample.thresholds[:, None], log_rate(sample, bootstrap), shape, scale)
        return sample.with_effects(ProfiledGpd(law, Ragged(bootstrap.at.bounds, excesses)))

    def faults(self, sample: Sample) -> Findings:
        counts = self.counts(sample)
        return {"few peaks": (counts < FEWEST_PEAKS, counts)}
