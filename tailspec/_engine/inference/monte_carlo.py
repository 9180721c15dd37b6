"""A Monte Carlo test of all of one member's estimates at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Columns, Floats
from tailspec._base.progress import Progress
from tailspec._base.quantiles import quantiles_of
from tailspec._core.bootstrap import std_error_of
from tailspec._engine.context import Context
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.inference.surrogates import Sampler

Null = Callable[[Fit], Sampler]

_CHUNK_VALUES = 2**20  # small enough for the memory of one chunk to serve the next
NO_SPREAD = 1e-12


@dataclass(frozen=True)
class Comparison:
    columns: Columns  # for each row: the null mean, band and p-value
    statistic: float
    p_value: float


def null_estimates(
    fit: Fit, null: Null, n_sim: int, rng: np.random.Generator, progress: Progress | None = None
) -> Floats:
    """[row, draw]: the real estimates, and then those under the null hypothesis."""
    extremes, effort = fit.exceedances, fit.effort
    sampler = null(fit)
    size = max(1, _CHUNK_VALUES // int(extremes.lengths[0] + extremes.lagged.size))
    size = -(-size // effort.max_threads) * effort.max_threads
    draws = [fit.estimates.value]
    for done in range(0, n_sim, size):
        surrogates, batch = sampler(min(size, n_sim - done), rng)
        draws.append(fit.estimator.estimate(Context.plain(surrogates, effort, batch)).value)
        if progress:
            progress.advance(len(surrogates))
    return np.ascontiguousarray(np.vstack(draws).T)


def compare(draws: Floats, level: float) -> Comparison:
    real, null = draws[:, :1], draws[:, 1:]
    low, high = quantiles_of(null, (1 - level) / 2, (1 + level) / 2)
    as_far = np.minimum((null >= real).sum(axis=1), (null <= real).sum(axis=1))
    n_valid = (~np.isnan(null)).sum(axis=1)
    two_sided = np.minimum(1, 2 * (1 + as_far) / (1 + n_valid))
    columns = {
        "estimate": real[:, 0],
        "expected": np.nansum(null, axis=1) / np.where(n_valid, n_valid, np.nan),
        "band_low": low,
        "band_high": high,
        "p_value": np.where(np.isnan(real[:, 0]), np.nan, two_sided),
    }
    statistics = np.sum(standardised(draws) ** 2, axis=0)
    return Comparison(columns, statistics[0], p_value_of(statistics))


def standardised(draws: Floats) -> Floats:
    """[row, draw] as normal scores; 0 where a row or a draw says nothing.

    Roots even out the skew of small shares. Standardising the real draw along with the others
    keeps all draws exchangeable, so a test is exact whatever the law of the estimates.
    """
    roots, scores = np.sqrt(np.abs(draws)), np.zeros(draws.shape)
    deviation = std_error_of(roots, skip=0)
    informative = (deviation > NO_SPREAD) & ~np.isnan(roots[:, 0])
    roots = roots[informative]
    centred = roots - np.nanmean(roots, axis=1, keepdims=True)
    scores[informative] = np.nan_to_num(centred / deviation[informative, None])
    return scores


def p_value_of(statistics: Floats) -> float:
    """The fraction of all draws, the real first one among them, that are at least as large."""
    return float(np.mean(statistics >= statistics[0] - NO_SPREAD * abs(statistics[0])))
