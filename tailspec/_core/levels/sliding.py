"""The level that one cluster exceeds once in T years, from the maxima of sliding years.

A window of a whole year holds every season once, and counts a cluster once, so it needs no extremal
index. With the L-moments l1 and l2 of those maxima, the level is that of a GEV:

    l1 + scale (T^shape - G(1 - shape)) / shape,    scale = l2 shape / ((2^shape - 1) G(1 - shape))

The shape joins that of the GPD of all the excesses with that of the maxima, each weighted by the
inverse of its squared error. A short record has few maxima, and gives way to a GPD with that shape
for the peaks of its clusters.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Columns, Floats
from tailspec._base.units import MONTHS_PER_YEAR
from tailspec._core import gpd, lmoments
from tailspec._core.autocorrelation import effective_size
from tailspec._core.bootstrap import denominator, std_error_of
from tailspec._core.gev import Gev
from tailspec._core.intervals import Alpha, Interval, central_range
from tailspec._core.law import Law, box_cox
from tailspec._core.levels.excesses import IRREGULAR_SHAPE, shape_estimate, shape_influence
from tailspec._core.levels.peaks import Peaks
from tailspec._core.levels.sample import Sample
from tailspec._core.levels.transform import Transform
from tailspec._core.levels.windows import Windows
from tailspec._core.shape import ShapeEstimate

# Chosen on the tuning models of benchmarks/seasonal.py.
THRESHOLD_BIAS = 0.08  # by how much the shape at the threshold tends to miss that of the maxima
SHAPE_CORRELATION = 0.5  # of the errors of the two shapes
PEAKS_UP_TO, MAXIMA_FROM = 3, 8  # years of record; in between, the levels are blended

# Of the usual correction of L-moments for few years; more costs more variance than it saves bias.
SMALL_SAMPLE_CORRECTION = 0.5

_FEWEST_A_YEAR = 1.5  # clusters, to tell the levels of periods under a year
_LEAST_LOG_RATE = 1e-3
_FEWEST_YEARS = 3  # with which the maxima's shape has a variance


def _moments(windows: Windows, transform: Transform) -> tuple[Floats, Floats, Floats]:
    overlap = SMALL_SAMPLE_CORRECTION * MONTHS_PER_YEAR
    return lmoments.sample_moments(transform.forward(windows.maxima), overlap, windows.weights)


def _maxima_weight(sample: Sample, windows: Windows) -> Floats:
    """Weigh the maxima against the peaks. They get nothing where some years have no event."""
    weight = (windows.years - PEAKS_UP_TO) / (MAXIMA_FROM - PEAKS_UP_TO)
    return np.where(sample.years.is_sparse, 0, np.clip(weight, 0, 1))[:, None]


def joined(of_gpd: ShapeEstimate, of_maxima: ShapeEstimate) -> tuple[ShapeEstimate, Floats]:
    """Join the two shapes, and give the weight w of the GPD's.

    For their variances v1 and v2, the correlation r of their errors, and the bias b that the
    threshold gives the first:

        w = v2 / (v1 + b^2 + v2),    shape = w shape1 + (1 - w) shape2
        variance = (w r sqrt(v1) + (1 - w) sqrt(v2))^2 + w^2 (1 - r^2) v1

    Where one of them is unknown, as a NaN or by an infinite variance, the other stands alone.
    """
    b, r, v1, v2 = THRESHOLD_BIAS, SHAPE_CORRELATION, of_gpd.variance, of_maxima.variance
    w = np.where(np.isnan(of_gpd.value), 0, 1 / (1 + (v1 + b**2) / v2))
    second = np.where(np.isinf(v2), of_gpd.value, of_maxima.value)
    value = w * np.nan_to_num(of_gpd.value) + (1 - w) * second
    error_of_maxima = np.sqrt(np.where(np.isinf(v2), 0, v2))
    shared = (1 - w) * error_of_maxima + w * r * np.sqrt(v1)
    variance = shared**2 + w**2 * (1 - r**2) * v1
    influence = w * of_gpd.influence + (1 - w) * of_maxima.influence
    loading = np.minimum(shared / np.where(error_of_maxima > 0, error_of_maxima, np.inf), 1)
    return ShapeEstimate(value, variance, influence, w**2 * b**2, loading), w


@dataclass(frozen=True)
class Shapes:
    """The GPD at the threshold, and the shape that it gives together with the maxima."""

    of_gpd: ShapeEstimate
    gpd_scale: Floats
    joined: ShapeEstimate
    influences: list[Floats]  # on the joined one: those of the exceedances, and of the years

    @classmethod
    def of(cls, sample: Sample, windows: Windows) -> Self:
        """Estimate the two shapes, on the log scale where the sample takes it, and join them."""
        transform, at = Transform.of(sample.thresholds, sample.is_log), sample.at
        excesses = transform.of_exceedances(sample).excesses
        shape, scale = (each[:, 0] for each in gpd.fit(excesses, sample.bootstrap.plain))
        of_each = shape_influence(excesses, at, np.maximum(shape, IRREGULAR_SHAPE), scale)
        of_gpd = shape_estimate(sample, shape, of_each * at.each(shape > IRREGULAR_SHAPE))

        # The maxima's variance is taken at the GPD's shape, which is the steadier.
        maxima, value = transform.forward(sample.years.maxima), _moments(windows, transform)[2]
        n_years = effective_size(maxima).clip(_FEWEST_YEARS)
        variance = lmoments.shape_variance(np.fmax(of_gpd.value, 0), n_years)
        variance[np.isnan(value) | (_maxima_weight(sample, windows) == 0)] = np.inf
        of_years = lmoments.influences(maxima)[2]
        both, w = joined(of_gpd, ShapeEstimate.unbiased(value, variance, of_years, loading=1))
        return cls(of_gpd, scale, both, [at.each(w[:, 0]) * of_each, (1 - w) * of_years])


@dataclass(frozen=True)
class Sliding(Law):
    """The GEV of the sliding maxima and the GPD of the peaks, blended on a transformed scale."""

    gev: Gev
    peaks: Peaks
    weight: Floats  # of the GEV
    log_exposure: Floats  # of the share of a year that its maximum has seen
    transform: Transform
    shapes: Columns  # before the power transform

    @classmethod
    def fitted(cls, sample: Sample, windows: Windows, pooled: ShapeEstimate | None = None) -> Self:
        """Fit both laws with the joined shape, or with the pool's."""
        shapes = Shapes.of(sample, windows)
        used, shown = pooled or shapes.joined, pooled or shapes.of_gpd
        transform = Transform.of(sample.thresholds, sample.is_log)
        transform = transform.with_power(used.value, shapes.gpd_scale[:, None])
        shape, maxima = used.times(transform.power), transform.forward(sample.years.maxima)

        errors = np.zeros(3)
        if sample.resample:  # the replicates of the shape get its own variance
            of_shape = [pooled.influence] if pooled else shapes.influences
            errors = sample.resample([*lmoments.influences(maxima)[:2], *of_shape])
            total = errors[2:].sum(axis=0)
            factor = np.sqrt(shape.variance) / denominator(std_error_of(total))[:, None]
            errors[2] = total * np.nan_to_num(factor)

        l1, l2, _ = _moments(windows, transform)
        weight = np.where(l2 > 0, _maxima_weight(sample, windows), 0)
        l1, l2 = np.where(weight > 0, [l1, l2], 1)
        gev = Gev.of_moments(l1, l2, shape, errors, effective_size(maxima))
        peaks = Peaks.of_clusters(transform.of_exceedances(sample), gev)
        exposure = windows.exposure * (sample.years.per_year / sample.per_year)
        log_exposure = np.log(np.where(weight > 0, exposure[:, None], 1))
        named = {
            "shape": shown.value[:, 0],
            "shape_se": np.sqrt(shown.variance[:, 0]),
            "scale": shapes.gpd_scale,
            "annual_shape": used.value[:, 0],
            "annual_shape_se": used.total_error[:, 0],
        }
        return cls(gev, peaks, weight, log_exposure, transform, named)

    def _of_maxima(self, gev: Gev, peaks: Peaks, log_t: Floats) -> Floats:
        """Take the GEV's levels. Under a year, a GPD leads from those down to the threshold."""
        levels = gev.levels(log_t - self.log_exposure)
        if (log_t >= 0).all():
            return levels
        is_led = self.peaks.log_rate[:, :1] > np.log(_FEWEST_A_YEAR)
        is_led &= self.gev.levels(-self.log_exposure)[:, :1] > peaks.threshold
        log_rate = np.maximum(peaks.log_rate, _LEAST_LOG_RATE)
        share = box_cox(log_rate + log_t, gev.shape) / box_cox(log_rate, gev.shape)
        led = peaks.threshold + (gev.levels(-self.log_exposure) - peaks.threshold) * share
        return np.where(is_led & (log_t < 0), led, levels)

    def blended(self, of_maxima: Floats, of_peaks: Floats) -> Floats:
        """Compute weight (of_maxima) + (1 - weight) (of_peaks)."""
        return np.where(self.weight < 1, of_peaks + self.weight * (of_maxima - of_peaks), of_maxima)

    def _transformed_levels(self, log_t: Floats) -> Floats:
        of_maxima = self._of_maxima(self.gev, self.peaks, log_t)
        if self.weight.min() == 1:
            return of_maxima
        return self.blended(of_maxima, self.peaks.levels(log_t))

    def levels(self, log_t: Floats) -> Floats:
        return self.transform.inverse(self._transformed_levels(log_t))

    def pivotal(self) -> Self:
        return replace(self, gev=self.gev.pivotal(), peaks=self.peaks.pivotal())

    def interval(self, log_t: Floats, alpha: Alpha) -> Interval:
        """Blend the ends of the two laws' pivotal intervals, as their levels are blended."""
        peaks = self.peaks.pivotal() if (log_t < 0).any() else self.peaks
        ends = np.array(central_range(self._of_maxima(self.gev.pivotal(), peaks, log_t), alpha))
        if self.weight.min() < 1:
            ends = self.blended(ends, np.array(self.peaks.interval(log_t, alpha)))
        low, high = self.transform.inverse(ends)
        return low, high

    def parameters(self) -> Columns:
        """On its transformed scale, its levels from one year on are those of a GEV."""
        location, at_e = self._transformed_levels(np.arange(2.0).reshape(2, 1, 1))
        scale = (at_e - location) / box_cox(np.ones(1), self.gev.shape)
        return self.shapes | {
            "annual_location": location[:, 0].copy(),
            "annual_scale": scale[:, 0].copy(),
            "power": self.transform.power[:, 0],
            "is_log": self.transform.is_log[:, 0],
            "annual_location_se": std_error_of(location),
            "annual_scale_se": std_error_of(scale),
        }

    def without_draws(self, log_t: Floats | None = None) -> Self:
        return replace(self, gev=self.gev.without_draws(), peaks=self.peaks.without_draws())
