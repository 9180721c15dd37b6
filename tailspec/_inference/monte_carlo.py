"""A Monte Carlo test of all of a fit's estimates at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailspec._arrays import Floats
from tailspec._estimators.base import Context
from tailspec._exceedances import Exceedances
from tailspec._fitting import Fit
from tailspec._kernels import accumulate
from tailspec._progress import with_progress

Surrogate = Callable[[Fit, np.random.Generator], Exceedances]


@dataclass(frozen=True)
class Comparison:
    draws: Floats  # the real estimates in row 0, and those under the null hypothesis below
    statistic: float
    p_value: float


def compare(
    fit: Fit, surrogate: Surrogate, n_sim: int, rng: np.random.Generator, progress: bool
) -> Comparison:
    estimator = fit.estimator.fixed_to(fit.estimates)
    null = (estimator.estimate(Context(surrogate(fit, rng))).value for _ in range(n_sim))
    draws = np.array([fit.estimates.value, *with_progress(null, n_sim, "simulating", progress)])
    # Roots even out the skew of small shares. Standardising the real row along with the others
    # keeps all rows exchangeable, so the test is exact whatever the law of the estimates.
    roots = np.sqrt(draws)
    spread, _ = accumulate.column_spread(roots)
    informative = (spread > 1e-12) & ~np.isnan(roots[0])
    z = (roots[:, informative] - np.nanmean(roots[:, informative], axis=0)) / spread[informative]
    statistics = np.nansum(z**2, axis=1)
    return Comparison(draws, statistics[0], np.mean(statistics >= statistics[0] * (1 - 1e-12)))
