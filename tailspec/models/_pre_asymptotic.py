"""What the estimators estimate at a finite threshold, from long simulated series."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._base.effort import Effort
from tailspec._base.errors import TailspecError
from tailspec._base.resources import thread_limit
from tailspec._data.batch.batch import Batch
from tailspec._engine.context import Context
from tailspec._engine.fitting.fitter import Fitter
from tailspec._engine.options import Options, ThresholdRule
from tailspec._spectral.estimator import SpectralTail

DEFAULT_DRAWS = 20_000_000
_MIN_SERIES, _MIN_EXCEEDANCES = 20, 100
# Many series make the stated error reliable; long ones make each one's bias negligible.
_IDEAL_EXCEEDANCES, _MAX_LENGTH = 100_000, 20_000_000

Simulator = Callable[[int, np.random.Generator], Floats]


@dataclass(frozen=True)
class PreAsymptotic:
    """A row for each level: the threshold, a = 1 / alpha, and then the estimator's values."""

    value: Floats
    error: Floats


@functools.lru_cache(maxsize=32)
def pre_asymptotic(
    simulate: Simulator,
    estimator: SpectralTail,
    quantiles: tuple[float, ...],
    n_draws: int,
    seed: int,
) -> PreAsymptotic:
    ideal_length = min(_IDEAL_EXCEEDANCES / (1 - max(quantiles)), _MAX_LENGTH)
    n_series = max(_MIN_SERIES, round(n_draws / ideal_length))
    length = n_draws // n_series
    if length * (1 - max(quantiles)) < _MIN_EXCEEDANCES:
        raise TailspecError(
            f"{n_draws:,} simulated values are too few for the quantile {max(quantiles)}. Raise "
            "n_draws, or lower the quantile."
        )
    rng, effort, rows = np.random.default_rng(seed), Effort(thread_limit()), []
    estimator = estimator.prepared(estimator.lags, False)
    for _ in range(n_series):
        batch = Batch.of_rows(simulate(length, rng)[None])
        for level in quantiles:
            fitter = Fitter(estimator, Options(ThresholdRule(level)))
            extremes = fitter.exceedances(batch, effort, "A simulated series")
            estimates = estimator.estimate(Context.plain(extremes, effort))
            gamma = 1 / estimates.facts["alpha"]
            rows.append(np.r_[extremes.thresholds, gamma, estimates.value[0]])
    draws = np.reshape(rows, (n_series, len(quantiles), -1))
    return PreAsymptotic(draws.mean(axis=0), draws.std(axis=0, ddof=1) / math.sqrt(n_series))
