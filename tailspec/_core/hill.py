"""The tail index, by Hill (1975).

tail index = N / (sum over the N exceedances of log(X[i] / u))
"""

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._core.bootstrap import Bootstrap, denominator


def log_excesses(sizes: Floats, thresholds: Floats | float) -> Floats:
    """Compute log(X / u) as log1p((X - u) / u), which is positive however near u the X is."""
    with np.errstate(over="ignore"):
        logs = np.subtract(sizes, thresholds)
        logs /= thresholds
    np.log1p(logs, out=logs)
    if logs.max() == np.inf:
        return np.where(logs == np.inf, np.log(sizes) - np.log(thresholds), logs)
    return logs


def tail_index(log_excesses: Floats, bootstrap: Bootstrap | None = None) -> Floats:
    """Estimate it by [series, draw]."""
    bootstrap = bootstrap or Bootstrap.none(len(log_excesses))
    total, count = bootstrap.sums(np.array([log_excesses, np.ones_like(log_excesses)]))
    return denominator(count) / np.where(total > 0, total, np.nan)
