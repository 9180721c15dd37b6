"""The method "lp3": log-Pearson III by the moments of the logs, as in Bulletin 17B (1982).

With the mean m and the standard deviation s of the n values x = log10(annual extreme),

    skew = n sum (x - m)^3 / ((n - 1) (n - 2) s^3),    log10(level) = m + K s

where K is the quantile at F of a gamma law with that skew, a mean of 0 and a variance of 1. If a
fraction p0 of the years has no flow, the probability P becomes F = (P - p0) / (1 - p0).
"""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Columns, Floats
from tailspec._base.quantiles import central_range
from tailspec._core.gev import effective_years
from tailspec._core.levels.model import Law
from tailspec._core.pivots import FEWEST_MAXIMA, MOST_MAXIMA, N_DRAWS, narrowed, normal_scores
from tailspec._engine.context import Context
from tailspec._engine.estimator import Ends
from tailspec._levels.extremes import deviations, extremes_of

_TINY_SKEW = 1e-5  # stands in for 0, where the gamma law is a limit
_SKEWS = np.linspace(-4, 4, 33)
_LARGEST_LOG = 300


def frequency_factors(probabilities: Floats, skews: Floats) -> Floats:
    """K."""
    from scipy.special import gammaincinv

    skews = np.where(np.abs(skews) < _TINY_SKEW, _TINY_SKEW, skews)
    shapes = 4 / skews**2
    quantiles = gammaincinv(shapes, np.where(skews > 0, probabilities, 1 - probabilities))
    return (quantiles - shapes) * skews / 2


def moments(logs: Floats) -> Floats:
    """The mean, the standard deviation and the skew along the last axis, without its NaNs."""
    n, mean = (~np.isnan(logs)).sum(axis=-1), np.nanmean(logs, axis=-1)
    deviation, cubes = np.nanstd(logs, axis=-1, ddof=1), (logs - mean[..., None]) ** 3
    skew = n * np.nansum(cubes, axis=-1) / ((n - 1) * (n - 2) * deviation**3)
    return np.array([mean, deviation, skew])


@functools.lru_cache(maxsize=16)
def _table(n: int) -> Floats:
    """The moments of fixed samples, by [moment, draw, true skew]."""
    from scipy.special import ndtr

    if n > MOST_MAXIMA:
        return narrowed(_table(MOST_MAXIMA), n, axis=1)
    scores, grid = np.random.default_rng(2).normal(size=(N_DRAWS, n)), np.linspace(-6, 6, 241)
    samples = (np.interp(scores, grid, frequency_factors(ndtr(grid), skew)) for skew in _SKEWS)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.nan_to_num(np.stack([moments(sample) for sample in samples], axis=-1))


def _pivots(mean: float, deviation: float, skew: float, n: int) -> Floats:
    """By [moment, draw]: the law that would have turned each sample into the observed moments."""
    table = _table(n)
    rising = np.maximum.accumulate(table[2], axis=1)
    below, draws = np.clip((rising < skew).sum(axis=1), 1, len(_SKEWS) - 1) - 1, np.arange(N_DRAWS)
    low, high = rising[draws, below], rising[draws, below + 1]
    way = np.clip((skew - low) / np.maximum(high - low, 1e-12), 0, 1)
    means, deviations, _ = (1 - way) * table[:, draws, below] + way * table[:, draws, below + 1]
    scales = deviation / np.maximum(deviations, 1e-9)
    return np.array([mean - scales * means, scales, _SKEWS[below] + way * (_SKEWS[1] - _SKEWS[0])])


@dataclass(frozen=True)
class LogPearson(Law):
    mean: Floats
    deviation: Floats
    skew: Floats
    dry: Floats  # p0
    signs: Floats
    n_years: Floats  # with the dry ones

    drawn = ("mean", "deviation", "skew", "dry")

    @classmethod
    def fitted(cls, context: Context) -> Self:
        extremes = extremes_of(context)
        maxima = extremes.signs[:, None] * extremes.years.maxima
        is_seen, is_wet = ~np.isnan(maxima), extremes.wet_years
        logs = np.log10(np.where(is_wet, maxima, np.nan))
        mean, deviation, skew = moments(logs)[..., None]
        n, z = is_wet.sum(axis=1, keepdims=True), (logs - mean) / deviation
        dry = 1 - n / extremes.years.n_years[:, None]
        influences = [
            deviation * z / n,
            (z**2 - 1) / (2 * n),
            (z**3 - 3 * z - skew * (1.5 * z**2 - 0.5)) / n,
            is_seen * (~is_wet - dry) / extremes.years.n_years[:, None],
        ]
        errors = deviations(context, [np.nan_to_num(each) for each in influences])
        return cls(
            mean + errors[0],
            deviation * np.exp(errors[1]),
            skew + errors[2],
            np.clip(dry + errors[3], 0, 1 - 1e-9),
            extremes.signs,
            effective_years(extremes.years.maxima),
        )

    def scores(self, log_periods: Floats) -> Floats:
        signs, dry = self.signs[:, None, None], self.dry[:, None]
        beyond = -np.expm1(-np.exp(-log_periods[..., None]))
        wet = (np.where(signs > 0, 1 - beyond, beyond) - dry) / (1 - dry)
        factors = frequency_factors(np.clip(wet, 1e-15, 1 - 1e-15), self.skew[:, None])
        logs = np.minimum(self.mean[:, None] + factors * self.deviation[:, None], _LARGEST_LOG)
        return signs * (wet > 0) * 10**logs

    def ends(self, log_periods: Floats, miss: Floats) -> Ends:
        from scipy.special import betaincinv, ndtr

        dry, n = self.dry[:, :1], self.n_years[:, None]
        sizes = np.maximum((n * (1 - dry)).round(), FEWEST_MAXIMA).astype(np.int64)
        observed = (each[:, 0].tolist() for each in (self.mean, self.deviation, self.skew, sizes))
        mean, deviation, skew = np.stack(list(map(_pivots, *observed)), axis=1)
        if dry.any():  # Jeffreys' posterior
            uniforms = ndtr(normal_scores()[0])
            dry = (dry > 0) * betaincinv(n * dry + 0.5, n * (1 - dry) + 0.5, uniforms)
        drawn = replace(self, mean=mean, deviation=deviation, skew=skew, dry=dry)
        return central_range(drawn.scores(log_periods), miss)

    def facts(self) -> Columns:
        names = {"log_mean": "mean", "log_sd": "deviation", "skew": "skew", "p_zero": "dry"}
        return {name: getattr(self, field)[:, 0].copy() for name, field in names.items()}
