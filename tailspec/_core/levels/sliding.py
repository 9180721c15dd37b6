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

from tailspec._base.arrays import Bools, Columns, Floats, PerMember
from tailspec._base.quantiles import central_range
from tailspec._base.units import MONTHS_PER_YEAR
from tailspec._core import lmoments
from tailspec._core.bootstrap import denominator, std_error_of
from tailspec._core.gev import Gev, effective_years
from tailspec._core.gpd import fit
from tailspec._core.levels.excesses import IRREGULAR_SHAPE, shape_from, shape_influence
from tailspec._core.levels.model import Law
from tailspec._core.levels.peaks import HEAVIEST, Peaks
from tailspec._core.levels.windows import Windows
from tailspec._core.lmoments import growth
from tailspec._engine.context import Context
from tailspec._engine.estimator import Ends
from tailspec._engine.exceedances.exceedances import on_data_scale
from tailspec._levels.extremes import Extremes, Shape, deviations, extremes_of

# Chosen on the tuning models of benchmarks/seasonal.py.
THRESHOLD_BIAS = 0.08  # by how much the shape at the threshold tends to miss that of the maxima
SHAPE_CORRELATION = 0.5  # of the errors of the two shapes
PEAKS_UP_TO, MAXIMA_FROM = 3, 8  # years of record; in between, the levels are blended

# Of the usual correction of L-moments for few years; more costs more variance than it saves bias.
SMALL_SAMPLE_CORRECTION = 0.5

_NEAR_ZERO = 0.1  # of the range: a lower tail that is so short has a natural limit at zero
_DRY = 0.05  # of the threshold; a lower flow counts as this one, since 0 has no logarithm
_FEWEST_A_YEAR = 1.5  # clusters, to tell the levels of periods under a year
_LEAST_RATIO = 1e-3  # of a maximum to the threshold, where its logarithm is needed


@dataclass(frozen=True)
class Scale(PerMember):
    """On which the scores are fitted. A tail that runs towards zero, as low flows do, has -log(-x).
    Above the threshold, a heavy one has the power that leaves a GPD with a smaller shape."""

    is_log: Bools
    least: Floats  # the size whose logarithm stands for all that are smaller
    thresholds: Floats
    unit: Floats  # the GPD's scale over its shape
    power: Floats

    @classmethod
    def plain(cls, n_members: int) -> Self:
        zeros, ones = np.zeros(n_members), np.ones(n_members)
        return cls(zeros > 0, zeros, zeros, ones, ones)

    @classmethod
    def logarithmic(cls, extremes: Extremes) -> Self:
        nearest, furthest = np.sort(np.abs([extremes.low, extremes.high]), axis=0)
        runs_to_zero = extremes.described.has_natural_zero & (extremes.limits[:, 1] <= 0)
        is_short = -extremes.thresholds - nearest < _NEAR_ZERO * (furthest - nearest)
        least = _DRY * np.abs(extremes.thresholds)
        return replace(cls.plain(len(extremes)), is_log=runs_to_zero & is_short, least=least)

    def lightened(self, thresholds: Floats, shapes: Floats, gpd_scales: Floats) -> Self:
        """With the power that brings a heavier shape down to HEAVIEST."""
        power = HEAVIEST / np.where(gpd_scales > 0, np.fmax(shapes, HEAVIEST), HEAVIEST)
        unit = np.nan_to_num(gpd_scales, nan=1) * power / HEAVIEST
        return replace(self, thresholds=self.onto(thresholds), unit=unit, power=power)

    def _each(self, like: Floats) -> list[np.ndarray]:
        fields = self.is_log, self.least, self.thresholds, self.unit, self.power
        return [each.reshape(-1, *[1] * (like.ndim - 1)) for each in fields]

    def _raised(self, scores: Floats, exponent: int) -> Floats:
        if not len(heavy := np.flatnonzero(self.power != 1)):
            return scores
        of_heavy, raised = scores[heavy], scores.copy()
        threshold, unit, power = (each[heavy] for each in self._each(scores)[2:])
        inner, outer = (unit, unit / power)[::exponent]
        logs = power**exponent * np.log1p(np.maximum(of_heavy - threshold, 0) / inner)
        with np.errstate(over="ignore"):
            raised[heavy] = np.minimum(of_heavy, threshold) + outer * np.expm1(logs)
        return raised

    def onto(self, scores: Floats) -> Floats:
        if self.is_log.any():
            is_log, least, *_ = self._each(scores)
            sizes = np.maximum(np.abs(scores), least) + np.finfo(float).tiny
            scores = np.where(is_log, -np.log(sizes), scores)
        return self._raised(scores, 1)

    def back(self, scores: Floats) -> Floats:
        scores = self._raised(scores, -1)
        if not self.is_log.any():
            return scores
        with np.errstate(over="ignore"):
            return np.where(self._each(scores)[0], -np.exp(-scores), scores)

    def of_exceedances(self, extremes: Extremes) -> Extremes:
        if not self.is_log.any() and (self.power == 1).all():
            return extremes
        scores = self.take(extremes.owners).onto(extremes.oriented)
        values = on_data_scale(scores, extremes.each(extremes.sides))
        return replace(extremes, values=values, thresholds=self.onto(extremes.thresholds))


def _moments(windows: Windows, scale: Scale) -> tuple[Floats, Floats, Floats]:
    overlap = SMALL_SAMPLE_CORRECTION * MONTHS_PER_YEAR
    return lmoments.sample_moments(scale.onto(windows.maxima), overlap, windows.weights)


def maxima_weight(extremes: Extremes, windows: Windows) -> Floats:
    """Of the maxima against the peaks; none where some years have no event at all."""
    weight = (windows.years - PEAKS_UP_TO) / (MAXIMA_FROM - PEAKS_UP_TO)
    return np.clip(weight, 0, 1) * ~extremes.years.is_sparse


def _joined(gpd: Shape, maxima: Shape) -> tuple[Shape, Floats]:
    """With the weight w of the GPD's shape. For their variances v1 and v2, the correlation r of
    their errors, and the bias b that the threshold gives the first:

        w = v2 / (v1 + b^2 + v2),    shape = w shape1 + (1 - w) shape2
        variance = (w r sqrt(v1) + (1 - w) sqrt(v2))^2 + w^2 (1 - r^2) v1

    Where one of them is unknown, as a NaN or by an infinite variance, the other stands alone.
    """
    b, r, has_maxima = THRESHOLD_BIAS, SHAPE_CORRELATION, ~np.isinf(maxima.variance)
    w = np.where(np.isnan(gpd.value), 0, 1 / (1 + (gpd.variance + b**2) / maxima.variance))
    value = w * np.nan_to_num(gpd.value) + (1 - w) * np.where(has_maxima, maxima.value, gpd.value)
    error_of_maxima = np.sqrt(np.where(has_maxima, maxima.variance, 0))
    shared = (1 - w) * error_of_maxima + w * r * np.sqrt(gpd.variance)
    variance = shared**2 + w**2 * (1 - r**2) * gpd.variance
    influence = w[:, None] * gpd.influence + (1 - w[:, None]) * maxima.influence
    loading = np.minimum(shared / np.where(error_of_maxima > 0, error_of_maxima, np.inf), 1)
    return Shape(value, variance, influence, w**2 * b**2, loading), w


@dataclass(frozen=True)
class Shapes:
    """The GPD at the threshold, and the shape that it gives together with the maxima."""

    gpd: Shape
    gpd_scale: Floats
    joined: Shape
    terms: list[Floats]  # the influences on the joined one: of the exceedances, and of the years

    @classmethod
    def of(cls, context: Context, windows: Windows) -> "Shapes":
        scale = Scale.logarithmic(extremes_of(context))
        extremes = scale.of_exceedances(extremes_of(context))
        shape, gpd_scale = (each[:, 0] for each in fit(extremes.excesses, context.bootstrap.plain))
        terms = shape_influence(extremes, np.maximum(shape, IRREGULAR_SHAPE), gpd_scale)
        gpd = shape_from(extremes, shape, terms * extremes.each(shape > IRREGULAR_SHAPE))

        # The maxima's variance is taken at the GPD's shape, which is the steadier.
        maxima, of_maxima = scale.onto(extremes.years.maxima), _moments(windows, scale)[2]
        variance = lmoments.shape_variance(np.fmax(shape, 0), effective_years(maxima).clip(3))
        variance[np.isnan(of_maxima) | (maxima_weight(extremes, windows) == 0)] = np.inf
        of_years, none = lmoments.influences(maxima)[2], np.zeros(len(extremes))
        joined, w = _joined(gpd, Shape(of_maxima, variance, of_years, none, none + 1))
        return cls(gpd, gpd_scale, joined, [extremes.each(w) * terms, (1 - w[:, None]) * of_years])


@dataclass(frozen=True)
class Sliding(Law):
    gev: Gev
    peaks: Peaks
    weight: Floats  # of the GEV
    log_exposure: Floats  # of the fraction of a year that its maximum has seen
    scale: Scale

    @classmethod
    def fitted(cls, context: Context, windows: Windows, fraction: Floats) -> tuple[Self, Shapes]:
        """A year of the record counts as this fraction of a year."""
        extremes, shapes = extremes_of(context), Shapes.of(context, windows)
        pooled = extremes.pooled.get("gpd")
        shape = pooled or shapes.joined
        scale = Scale.logarithmic(extremes)
        scale = scale.lightened(extremes.thresholds, shape.value, shapes.gpd_scale)
        shape, maxima = shape.times(scale.power), scale.onto(extremes.years.maxima)

        # Deviations of the replicates' l1, log l2 and the shape, the last with its own variance.
        influences = (
            list(lmoments.influences(maxima)[:2]) if context.bootstrap.weights else [maxima] * 2
        )
        errors = deviations(context, influences + ([pooled.influence] if pooled else shapes.terms))
        of_shape = errors[2:].sum(axis=0)
        of_shape *= np.nan_to_num(np.sqrt(shape.variance) / denominator(std_error_of(of_shape)))[
            :, None
        ]
        errors = np.array([*errors[:2], of_shape])

        l1, l2, _ = _moments(windows, scale)
        weight = maxima_weight(extremes, windows) * (l2 > 0)
        l1, l2 = np.where(weight > 0, [l1, l2], 1)
        gev = Gev.of_moments(l1, l2, shape, errors, effective_years(maxima))
        years = extremes.years.length * fraction
        peaks = Peaks.fitted(context, scale.of_exceedances(extremes), years, gev)
        log_exposure = np.log(np.where(weight > 0, windows.exposure * fraction, 1))
        return cls(gev, peaks, weight, log_exposure, scale), shapes

    def _of_maxima(self, gev: Gev, peaks: Peaks, log_periods: Floats) -> Floats:
        """Under a year, a GPD leads from the one-year level down to the threshold."""
        scores = gev.scores(log_periods - self.log_exposure[:, None])
        if (log_periods >= 0).all():
            return scores
        threshold, first = peaks.thresholds[:, None, None], -self.log_exposure[:, None]
        is_led = self.peaks.log_rate[:, :1] > np.log(_FEWEST_A_YEAR)
        is_led &= self.gev.scores(first)[..., 0] > threshold[..., 0]
        log_rate, shapes = np.maximum(peaks.log_rate[:, None], _LEAST_RATIO), gev.shapes[:, None]
        fraction = growth(log_rate + log_periods[..., None], shapes) / growth(log_rate, shapes)
        led = threshold + (gev.scores(first) - threshold) * fraction
        return np.where((is_led & (log_periods < 0))[..., None], led, scores)

    def _blended(self, of_maxima: Floats, of_peaks: Floats) -> Floats:
        weight = self.weight.reshape(-1, *[1] * (of_maxima.ndim - 1))
        blend = np.where(weight < 1, of_peaks + weight * (of_maxima - of_peaks), of_maxima)
        return self.scale.back(blend)

    def scores(self, log_periods: Floats) -> Floats:
        of_maxima = self._of_maxima(self.gev, self.peaks, log_periods)
        of_peaks = self.peaks.scores(log_periods) if self.weight.min() < 1 else of_maxima
        return self._blended(of_maxima, of_peaks)

    def ends(self, log_periods: Floats, miss: Floats) -> Ends:
        peaks = self.peaks.pivotal() if (log_periods < 0).any() else self.peaks
        of_maxima = central_range(self._of_maxima(self.gev.pivotal(), peaks, log_periods), miss)
        of_peaks = self.peaks.ends(log_periods, miss) if self.weight.min() < 1 else of_maxima
        return self._blended(of_maxima[0], of_peaks[0]), self._blended(of_maxima[1], of_peaks[1])

    def facts(self, signs: Floats) -> Columns:
        """On its own scale, its levels from one year on are those of a GEV."""
        unscaled = replace(self, scale=Scale.plain(len(signs)))
        one_year, rise = unscaled.scores(np.tile([0.0, 1.0], (len(signs), 1)))[..., 0].T
        return {
            "annual_location": signs * one_year,
            "annual_scale": (rise - one_year) / growth(np.ones(1), self.gev.shapes[:, 0]),
            "power": self.scale.power,
            "is_log": self.scale.is_log,
        }

    def without_draws(self, log_periods: Floats | None = None) -> Self:
        return replace(self, gev=self.gev.without_draws(), peaks=self.peaks.without_draws())


def weissman_log_rate(
    context: Context, windows: Windows, clusters: Sliding, shapes: Floats
) -> Floats:
    """That with which u (rate T)^shape has the mean log of the sliding maxima M:

    log rate = mean(log(M / u)) / shape - Euler's constant
    """
    extremes = extremes_of(context)
    sliding, annual = (
        np.log(np.maximum(maxima / extremes.thresholds[:, None], _LEAST_RATIO))
        for maxima in (windows.maxima, extremes.years.maxima)
    )
    mean = np.nan_to_num(lmoments.sample_moments(sliding)[0])[:, None]
    mean = mean + deviations(context, [lmoments.influences(annual)[0]])[0]
    of_maxima = mean / shapes - np.euler_gamma - clusters.log_exposure[:, None]
    weight = clusters.weight[:, None]
    blend = weight * of_maxima + (1 - weight) * clusters.peaks.log_rate
    return np.where(weight < 1, blend, of_maxima)
