"""The tail index, by Hill (1975).

tail index = N / (sum over the N exceedances of log(X[i] / u))
"""

import numpy as np

from tailspec._base.arrays import Bools, Floats
from tailspec._core.bootstrap import Bootstrap, denominator
from tailspec._core.intervals import Alpha, Estimate, Interval

_ALL_ALIKE = 0.99  # of mean(L)^2 / mean(L^2), where the moment estimator breaks down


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
    return tail_index_and_count(log_excesses, bootstrap or Bootstrap.none(len(log_excesses)))[0]


def tail_index_and_count(
    log_excesses: Floats, bootstrap: Bootstrap, is_counted: Bools | None = None
) -> tuple[Floats, Floats]:
    """Also count the exceedances in each draw, or only those that are flagged."""
    terms = np.ones((2 if is_counted is None else 3, len(log_excesses)))
    terms[0] = log_excesses
    if is_counted is not None:
        terms[2] = is_counted
    sums = bootstrap.sums(terms)
    return denominator(sums[1]) / np.where(sums[0] > 0, sums[0], np.nan), sums[-1]


def at_every_k(falling: Floats) -> Floats:
    """Estimate it for k = 1, 2, ..., from the largest values of one series in falling order."""
    logs = np.log(falling)
    with np.errstate(divide="ignore"):
        return 1 / (np.cumsum(logs[:-1]) / np.arange(1, len(logs)) - logs[1:])


def moment_shape(mean: Floats, mean_square: Floats) -> Floats:
    """Estimate the shape of any tail, light ones too (Dekkers, Einmahl & de Haan 1989).

    From the moments of the log excesses L, it is mean(L) + 1 - 1 / (2 (1 - mean(L)^2 / mean(L^2))).
    """
    return mean + 1 - 0.5 / (1 - np.minimum(mean**2 / mean_square, _ALL_ALIKE))


def conf_int(estimate: Estimate, alpha: Alpha, cluster_size: Floats | float = 1.0) -> Interval:
    """Compute the exact interval for independent Pareto data, at an effective N.

    That N is one over the relative variance, which has two estimates: the bootstrap's, and the
    limit theory's, which is the cluster size over N. The first is too small just when the estimate
    is too high, in samples without a large cluster; the second is too large at finite thresholds.
    Their mean is used.
    """
    from scipy.special import gammainccinv, gammaincinv

    variances = (estimate.std_error / estimate.value) ** 2 + cluster_size / estimate.n
    n = np.maximum(2 / variances, 1)
    low, high = gammaincinv(n, alpha / 2), gammainccinv(n, alpha / 2)
    return estimate.value * low / n, estimate.value * high / n
