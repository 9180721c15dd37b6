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
from tailspec._base.quantiles import quantiles_of
from tailspec._base.units import MONTHS_PER_YEAR
from tailspec._engine.estimator import Context, Ends, spread, usable
from tailspec._engine.exceedances.exceedances import on_data_scale
from tailspec._engine.gpd import gpd_draws
from tailspec._levels import lmoments
from tailspec._levels.annual import Gev, effective_years
from tailspec._levels.excesses import IRREGULAR_SHAPE, shape_from, shape_influence
from tailspec._levels.extremes import Extremes, Shape, deviations, extremes_of
from tailspec._levels.laws import Law
from tailspec._levels.lmoments import growth
from tailspec._levels.peaks import HEAVIEST, Peaks
from tailspec._levels.windows import Windows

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
    def logarithmic(cls, found: Extremes) -> Self:
        nearest, furthest = np.sort(np.abs([found.low, found.high]), axis=0)
        runs_to_zero = found.described.has_natural_zero & (found.limits[:, 1] <= 0)
        is_short = -found.thresholds - nearest < _NEAR_ZERO * (furthest - nearest)
        least = _DRY * np.abs(found.thresholds)
        return replace(cls.plain(len(found)), is_log=runs_to_zero & is_short, least=least)

    def _each(self, like: Floats) -> list[np.ndarray]:
        return [
            a.reshape(-1, *[1] * (like.ndim - 1))
            for a in (self.is_log, self.least, self.thresholds, self.unit, self.power)
        ]

    def _raised(self, scores: Floats, exponent: int) -> Floats:
        if not len(heavy := np.flatnonzero(self.power != 1)):
            return scores
        own, raised = scores[heavy], scores.copy()
        threshold, unit, power = (each[heavy] for each in self._each(scores)[2:])
        inner, outer = (unit, unit / power)[::exponent]
        logs = power**exponent * np.log1p(np.maximum(own - threshold, 0) / inner)
        with np.errstate(over="ignore"):
            raised[heavy] = np.minimum(own, threshold) + outer * np.expm1(logs)
        return raised

    def onto(self, scores: Floats) -> Floats:
        if self.is_log.any():
            is_log, least, *_ = self._each(scores)
            sizes = np.maximum(np.abs(scores), least) + np.finfo(float).tiny
            scores = np.where(is_log, -np.log(sizes), scores)
        return self._raised(scores, 1)

    def back(self, scores: Floats) -> Floats:
        scores = self._raised(scores, -1)
        with np.errstate(over="ignore"):
            return (
                np.where(self._each(scores)[0], -np.exp(-scores), scores)
                if self.is_log.any()
                else scores
            )

    def of_exceedances(self, found: Extremes) -> Extremes:
        if not self.is_log.any() and (self.power == 1).all():
            return found
        scores = self.take(found.owners).onto(found.scores)
        values = on_data_scale(scores, found.each(found.sides))
        return replace(found, values=values, thresholds=self.onto(found.thresholds))


def _moments(windows: Windows, scale: Scale) -> tuple[Floats, Floats, Floats]:
    overlap = SMALL_SAMPLE_CORRECTION * MONTHS_PER_YEAR
    return lmoments.sample_moments(scale.onto(windows.maxima), overlap, windows.weights)


def maxima_weight(found: Extremes, windows: Windows) -> Floats:
    """Of the maxima against the peaks; none where some years have no event at all."""
    weight = (windows.years - PEAKS_UP_TO) / (MAXIMA_FROM - PEAKS_UP_TO)
    return np.clip(weight, 0, 1) * ~found.years.is_sparse


@dataclass(frozen=True)
class Shapes:
    """The GPD at the threshold, and the shape that it gives together with the maxima."""

    gpd: Shape
    gpd_scale: Floats
    joined: Shape
    terms: list[Floats]  # the influences on the joined one: of the exceedances, and of the years

    @classmethod
    def of(cls, context: Context, windows: Windows) -> "Shapes":
        found = extremes_of(context)
        scale = Scale.logarithmic(found)
        found, maxima = scale.of_exceedances(found), scale.onto(found.years.maxima)
        value, gpd_scale = (each[:, 0] for each in gpd_draws(Context(found, context.effort)))
        terms = shape_influence(found, np.maximum(value, IRREGULAR_SHAPE), gpd_scale)
        gpd = shape_from(found, value, terms * found.each(value > IRREGULAR_SHAPE))
        own = _moments(windows, scale)[2]
        variance = lmoments.shape_variance(np.fmax(value, 0), effective_years(maxima).clip(3))
        variance[np.isnan(own) | (maxima_weight(found, windows) == 0)] = np.inf
        bias = THRESHOLD_BIAS**2
        weight = np.where(np.isnan(value), 0, 1 / (1 + (gpd.variance + bias) / variance))
        # Without the GPD, the maxima alone; without either, NaN.
        own = np.where(np.isinf(variance), value, own)
        own_error, error = np.sqrt(np.where(np.isinf(variance), 0, variance)), np.sqrt(gpd.variance)
        shared = (1 - weight) * own_error + weight * SHAPE_CORRELATION * error
        of_years = (1 - weight[:, None]) * lmoments.influences(maxima)[2]
        joined = Shape(
            weight * np.nan_to_num(value) + (1 - weight) * own,
            shared**2 + weight**2 * (1 - SHAPE_CORRELATION**2) * gpd.variance,
            weight[:, None] * gpd.influence + of_years,
            weight**2 * bias,
            np.minimum(shared / np.where(own_error > 0, own_error, np.inf), 1),
        )
        return cls(gpd, gpd_scale, joined, [found.each(weight) * terms, of_years])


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
        found = extremes_of(context)
        shapes, scale = Shapes.of(context, windows), Scale.logarithmic(found)
        pooled = found.pooled.get("gpd")
        shape = pooled or shapes.joined
        power = HEAVIEST / np.where(shapes.gpd_scale > 0, np.fmax(shape.value, HEAVIEST), HEAVIEST)
        unit = np.nan_to_num(shapes.gpd_scale, nan=1) * power / HEAVIEST
        scale = replace(scale, thresholds=scale.onto(found.thresholds), unit=unit, power=power)
        maxima = scale.onto(found.years.maxima)
        influences = list(lmoments.influences(maxima)[:2]) if context.weights else [maxima] * 2
        errors = deviations(context, influences + ([pooled.influence] if pooled else shapes.terms))
        of_shape = errors[2:].sum(axis=0)
        of_shape *= np.nan_to_num(power * np.sqrt(shape.variance) / usable(spread(of_shape)[0]))[
            :, None
        ]
        shape = replace(
            shape,
            value=power * shape.value,
            variance=power**2 * shape.variance,
            bias_variance=power**2 * shape.bias_variance,
            loading=power * shape.loading,
        )
        l1, l2, _ = _moments(windows, scale)
        weight = maxima_weight(found, windows) * (l2 > 0)
        l1, l2 = np.where(weight > 0, [l1, l2], 1)
        gev = Gev.of_moments(
            l1, l2, shape, np.array([*errors[:2], of_shape]), effective_years(maxima)
        )
        peaks = Peaks.fitted(
            context, scale.of_exceedances(found), found.years.length * fraction, gev
        )
        return cls(
            gev, peaks, weight, np.log(np.where(weight > 0, windows.exposure * fraction, 1)), scale
        ), shapes

    def _of_maxima(self, gev: Gev, peaks: Peaks, log_periods: Floats) -> Floats:
        """Under a year, a GPD leads from the one-year level down to the threshold."""
        scores = gev.scores(log_periods - self.log_exposure[:, None])
        if (log_periods >= 0).all():
            return scores
        threshold, first = peaks.thresholds[:, None, None], -self.log_exposure[:, None]
        is_led = (self.peaks.log_rate[:, :1] > np.log(_FEWEST_A_YEAR)) & (
            self.gev.scores(first)[..., 0] > threshold[..., 0]
        )
        log_rate, shapes = np.maximum(peaks.log_rate[:, None], _LEAST_RATIO), gev.shapes[:, None]
        fraction = growth(log_rate + log_periods[..., None], shapes) / growth(log_rate, shapes)
        led = threshold + (gev.scores(first) - threshold) * fraction
        return np.where((is_led & (log_periods < 0))[..., None], led, scores)

    def _blended(self, of_maxima: Floats, of_peaks: Floats) -> Floats:
        weight = self.weight.reshape(-1, *[1] * (of_maxima.ndim - 1))
        return self.scale.back(
            np.where(weight < 1, of_peaks + weight * (of_maxima - of_peaks), of_maxima)
        )

    def scores(self, log_periods: Floats) -> Floats:
        of_maxima = self._of_maxima(self.gev, self.peaks, log_periods)
        return self._blended(
            of_maxima, self.peaks.scores(log_periods) if self.weight.min() < 1 else of_maxima
        )

    def ends(self, log_periods: Floats, miss: Floats) -> Ends:
        peaks = self.peaks.pivotal() if (log_periods < 0).any() else self.peaks
        of_maxima = quantiles_of(
            self._of_maxima(self.gev.pivotal(), peaks, log_periods), miss / 2, 1 - miss / 2
        )
        of_peaks = self.peaks.ends(log_periods, miss) if self.weight.min() < 1 else of_maxima
        return self._blended(of_maxima[0], of_peaks[0]), self._blended(of_maxima[1], of_peaks[1])

    def facts(self, signs: Floats) -> Columns:
        """On its own scale, its levels from one year on are those of a GEV."""
        one_year, rise = (
            replace(self, scale=Scale.plain(len(signs)))
            .scores(np.tile([0.0, 1.0], (len(signs), 1)))[..., 0]
            .T
        )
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
    found = extremes_of(context)
    sliding, annual = (
        np.log(np.maximum(maxima / found.thresholds[:, None], _LEAST_RATIO))
        for maxima in (windows.maxima, found.years.maxima)
    )
    mean = np.nan_to_num(lmoments.sample_moments(sliding)[0])[:, None]
    mean = mean + deviations(context, [lmoments.influences(annual)[0]])[0]
    own = mean / shapes - np.euler_gamma - clusters.log_exposure[:, None]
    weight = clusters.weight[:, None]
    return np.where(weight < 1, weight * own + (1 - weight) * clusters.peaks.log_rate, own)
