"""Weissman's (1978) levels for a heavy tail.

If r events pass the threshold u in one period on average, the level is u r^shape, where the shape
is the reciprocal of Hill's tail index. That is a GPD whose scale is u shape.
"""

from dataclasses import dataclass, replace

import numpy as np

from tailspec._base.arrays import Columns, Floats
from tailspec._core import gpd, hill, lmoments
from tailspec._core.law import Law
from tailspec._core.levels import excesses
from tailspec._core.levels.method import Method
from tailspec._core.levels.methods.gpd import Gpd
from tailspec._core.levels.model import Model
from tailspec._core.levels.sample import Sample
from tailspec._core.levels.sliding import Sliding
from tailspec._core.levels.windows import Windows
from tailspec._core.shape import ShapeEstimate

_UNSEEN = 0.25  # see Excesses.with_intervals; Hill's error is smaller than the GPD's
_LEAST_RATIO = 1e-3  # of a maximum to the threshold, where its logarithm is needed


@dataclass(frozen=True)
class Pareto(excesses.Excesses):
    """A GPD whose scale is threshold times shape, and whose interval allows for its bias."""

    flexible: Law | None = None  # its levels are too high by about as much as they pass this law's

    def parameters(self) -> Columns:
        return {"alpha": 1 / self.shape[:, 0]}

    def _log_bias(self, log_t: Floats, origin: Floats, above: Floats) -> Floats | float:
        if not self.flexible:
            return 0.0
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.fmax(np.log(above / (self.flexible.levels(log_t) - origin)), 0)


class Weissman(Method):
    """A power law with Hill's alpha, which suits heavy tails only."""

    name, label, fitted_to = "weissman", "Weissman", "exceedances"
    pools, takes_covariates, assumes_heavy_tail = "by the mean", False, True

    def fit(self, sample: Sample) -> Model:
        bootstrap, threshold = sample.bootstrap, sample.thresholds[:, None]
        flexible: Law | None = None
        shape = 1 / hill.tail_index(_log_excesses(sample), bootstrap)
        if pooled := sample.pooled.get(self.name):
            shape = excesses.about_pooled(shape, pooled)
        if sample.counted == "clusters":
            windows = Windows.of(sample.years, whole_years_only=True)
            sliding = Sliding.fitted(sample, windows, sample.pooled.get(Gpd.name))
            log_rate = _log_rate_of_clusters(sample, windows, sliding, shape)
            flexible = sliding.without_draws()
        else:
            log_rate = excesses.log_rate(sample, bootstrap)
            if bootstrap.blocks:
                free = gpd.fit(sample.excesses, bootstrap.plain)
                flexible = excesses.Excesses(threshold, log_rate[:, :1], *free)
        law = Pareto(threshold, log_rate, shape, shape * threshold, flexible=flexible)
        return Model(law.with_intervals(bootstrap, _UNSEEN))

    def own_shape(self, sample: Sample) -> ShapeEstimate:
        """Its variance is that of the log of the shape, times the shape's square."""
        at, logs = sample.at, _log_excesses(sample)
        shape = 1 / hill.tail_index(logs, sample.bootstrap.plain)
        on_log = (logs / at.each(shape[:, 0]) - 1) / at.each(at.counts)
        return replace(
            excesses.shape_estimate(sample, shape[:, 0], on_log).times(shape), value=shape
        )


def _log_excesses(sample: Sample) -> Floats:
    return hill.log_excesses(sample.values, sample.at.each(sample.thresholds))


def _log_rate_of_clusters(sample: Sample, windows: Windows, law: Sliding, shape: Floats) -> Floats:
    """Find the rate with which u (rate T)^shape has the mean log of the sliding maxima M:

        log rate = mean(log(M / u)) / shape - Euler's constant

    A short record blends that with the rate of its peaks, as the default method does.
    """
    sliding, annual = (
        np.log(np.maximum(maxima / sample.thresholds[:, None], _LEAST_RATIO))
        for maxima in (windows.maxima, sample.years.maxima)
    )
    mean = np.nan_to_num(lmoments.sample_moments(sliding)[0])
    mean = mean + sample.errors([lmoments.influences(annual)[0]])[0]
    return law.blended(mean / shape - np.euler_gamma - law.log_exposure, law.peaks.log_rate)
