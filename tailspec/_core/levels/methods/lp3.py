"""Log-Pearson III by the moments of the logs, as in Bulletin 17B (1982).

With the mean m and the standard deviation s of the n values x = log10(annual extreme),

    skew = n sum (x - m)^3 / ((n - 1) (n - 2) s^3),    log10(level) = m + K s

where the frequency factor K is the quantile at F of a gamma law with that skew, a mean of 0 and a
variance of 1. If a share p0 of the years has no flow, the probability P becomes
F = (P - p0) / (1 - p0). Low outliers among floods count as such years. By the test of Grubbs & Beck
(1972) at 10%, they lie under m - K_n s, where

    K_n = -0.9043 + 3.345 sqrt(log10 n) - 0.4046 log10 n
"""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Bools, Columns, Floats
from tailspec._core.autocorrelation import effective_size
from tailspec._core.gev import Resample
from tailspec._core.intervals import Alpha, Interval, central_range
from tailspec._core.law import Law, annual_probability, log_t_of
from tailspec._core.levels.method import Findings, Method
from tailspec._core.levels.model import Model
from tailspec._core.levels.sample import Sample
from tailspec._core.levels.years import FEWEST_YEARS
from tailspec._core.pivots import FEWEST_MAXIMA, MOST_MAXIMA, N_DRAWS, narrowed, normal_scores

_TINY_SKEW = 1e-5  # stands in for 0, where the gamma law is a limit
_SKEWS = np.linspace(-4, 4, 33)
_LARGEST_LOG = 300


def frequency_factors(probabilities: Floats, skews: Floats) -> Floats:
    """Compute K = (G - a) skew / 2, for the quantile G of the gamma law of shape a = 4 / skew^2."""
    from scipy.special import gammaincinv

    skews = np.where(np.abs(skews) < _TINY_SKEW, _TINY_SKEW, skews)
    shapes = 4 / skews**2
    quantiles = gammaincinv(shapes, np.where(skews > 0, probabilities, 1 - probabilities))
    return (quantiles - shapes) * skews / 2


def _moments(logs: Floats) -> Floats:
    """Estimate m, s and the skew along the last axis, on a new first one."""
    n, mean = (~np.isnan(logs)).sum(axis=-1), np.nanmean(logs, axis=-1)
    sd, cubes = np.nanstd(logs, axis=-1, ddof=1), (logs - mean[..., None]) ** 3
    return np.array([mean, sd, n * np.nansum(cubes, axis=-1) / ((n - 1) * (n - 2) * sd**3)])


@functools.lru_cache(maxsize=16)
def _table(n: int) -> Floats:
    """Tabulate the moments of standard samples, by [moment, draw, true skew]."""
    from scipy.special import ndtr

    if n > MOST_MAXIMA:
        return narrowed(_table(MOST_MAXIMA), n, axis=1)
    normals, grid = np.random.default_rng(2).normal(size=(N_DRAWS, n)), np.linspace(-6, 6, 241)
    samples = (np.interp(normals, grid, frequency_factors(ndtr(grid), skew)) for skew in _SKEWS)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.nan_to_num(np.stack([_moments(sample) for sample in samples], axis=-1))


def _pivots(mean: float, sd: float, skew: float, n: int) -> Floats:
    """Find the laws that turn each standard sample into these moments, by [moment, draw]."""
    table = _table(n)
    rising = np.maximum.accumulate(table[2], axis=1)
    below, draws = np.clip((rising < skew).sum(axis=1), 1, len(_SKEWS) - 1) - 1, np.arange(N_DRAWS)
    low, high = rising[draws, below], rising[draws, below + 1]
    way = np.clip((skew - low) / np.maximum(high - low, 1e-12), 0, 1)
    means, sds, _ = (1 - way) * table[:, draws, below] + way * table[:, draws, below + 1]
    scales = sd / np.maximum(sds, 1e-9)
    return np.array([mean - scales * means, scales, _SKEWS[below] + way * (_SKEWS[1] - _SKEWS[0])])


@dataclass(frozen=True)
class LogPearson(Law):
    """A Pearson III law for the logs of the wet years, and the probability of a dry one."""

    log_mean: Floats
    log_sd: Floats
    skew: Floats
    p_zero: Floats
    sign: Floats  # -1 for minima, whose levels are negated as their oriented values are
    n_years: Floats  # the effective number, with the dry ones

    drawn = ("log_mean", "log_sd", "skew", "p_zero")

    @classmethod
    def fitted(
        cls, flows: Floats, is_wet: Bools, sign: Floats, resample: Resample | None = None
    ) -> Self:
        """Fit annual extremes by [series, year], which are not oriented."""
        logs, is_seen = np.log10(np.where(is_wet, flows, np.nan)), ~np.isnan(flows)
        mean, sd, skew = _moments(logs)[..., None]
        n, n_seen = is_wet.sum(axis=1, keepdims=True), is_seen.sum(axis=1, keepdims=True)
        z, p_zero = (logs - mean) / sd, 1 - n / n_seen
        influences = [  # on the mean, the log of s, the skew and p0
            sd * z / n,
            (z**2 - 1) / (2 * n),
            (z**3 - 3 * z - skew * (1.5 * z**2 - 0.5)) / n,
            is_seen * (~is_wet - p_zero) / n_seen,
        ]
        errors = resample(list(np.nan_to_num(influences))) if resample else np.zeros(4)
        p_zero, n_years = np.clip(p_zero + errors[3], 0, 1 - 1e-9), effective_size(sign * flows)
        return cls(
            mean + errors[0], sd * np.exp(errors[1]), skew + errors[2], p_zero, sign, n_years
        )

    def log_t(self, periods: Floats) -> Floats:
        return log_t_of(periods)

    def levels(self, log_t: Floats) -> Floats:
        beyond = annual_probability(log_t)
        wet = (np.where(self.sign > 0, 1 - beyond, beyond) - self.p_zero) / (1 - self.p_zero)
        factors = frequency_factors(np.clip(wet, 1e-15, 1 - 1e-15), self.skew)
        logs = np.minimum(self.log_mean + factors * self.log_sd, _LARGEST_LOG)
        return self.sign * (wet > 0) * 10**logs

    def interval(self, log_t: Floats, alpha: Alpha) -> Interval:
        """Take generalised pivotal quantities for the moments, and Jeffreys' posterior for p0."""
        from scipy.special import betaincinv, ndtr

        p_zero, n = self.p_zero[:, :1], self.n_years
        sizes = np.maximum((n * (1 - p_zero)).round(), FEWEST_MAXIMA).astype(np.int64)
        observed = (each[:, 0].tolist() for each in (self.log_mean, self.log_sd, self.skew, sizes))
        mean, sd, skew = np.stack(list(map(_pivots, *observed)), axis=1)
        if p_zero.any():
            uniforms = ndtr(normal_scores()[0])
            p_zero = (p_zero > 0) * betaincinv(n * p_zero + 0.5, n * (1 - p_zero) + 0.5, uniforms)
        drawn = replace(self, log_mean=mean, log_sd=sd, skew=skew, p_zero=p_zero)
        return central_range(drawn.levels(log_t), alpha)

    def parameters(self) -> Columns:
        return {name: getattr(self, name)[:, 0].copy() for name in self.drawn}


class Lp3(Method):
    """Log-Pearson III for the annual maxima, by the moments of their logarithms."""

    name, label, fitted_to = "lp3", "log-Pearson III", "annual maxima"
    takes_covariates = False

    def fit(self, sample: Sample) -> Model:
        flows, is_wet, sign = _flows(sample)
        return Model(
            LogPearson.fitted(flows, is_wet & ~low_outliers(sample), sign, sample.resample)
        )

    def faults(self, sample: Sample) -> Findings:
        flows, is_wet, _ = _flows(sample)
        wet, lowest = np.where(is_wet, flows, np.nan), np.fmin.reduce(flows, axis=1)
        are_equal, n_wet = np.fmin.reduce(wet, axis=1) == np.fmax.reduce(wet, axis=1), is_wet.sum(1)
        return {
            "negative extreme": (lowest < -sample.tolerance, lowest),
            "few wet years": (n_wet < FEWEST_YEARS, n_wet),
            "equal wet years": (are_equal,),
        }


def low_outliers(sample: Sample) -> Bools:
    """Tell which annual maxima fail the test, by [series, year]. Low flows have no such test."""
    flows, is_wet, sign = _flows(sample)
    logs, size = np.log10(np.where(is_wet, flows, np.nan)), np.log10(is_wet.sum(axis=1))[:, None]
    (mean, sd, _), k_n = _moments(logs)[..., None], -0.9043 + 3.345 * np.sqrt(size) - 0.4046 * size
    is_low = (logs < mean - k_n * sd) & (sign > 0)
    # The others must still differ.
    return is_low & (np.nanstd(np.where(is_low, np.nan, logs), axis=1, keepdims=True) > 0)


def _flows(sample: Sample) -> tuple[Floats, Bools, Floats]:
    """Undo the orientation of the annual extremes, and tell which are above 0; also the signs."""
    sign = np.resize(sample.signs, (len(sample.at), 1))
    flows = sign * sample.years.maxima
    return flows, flows > np.reshape(sample.tolerance, (-1, 1)), sign
