"""The bias of Hill's estimator, after Caeiro, Gomes & Pestana (2005).

    1 / tail index = H (1 - beta (n / k)^rho / (1 - rho))

H is the mean log excess of the k largest of the n positive values y[1] >= y[2] >= ..., and the
second-order parameters rho and beta are estimated far below the threshold, at k1 = n^0.999.
"""

import math

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints
from tailspec._base.quantiles import quantiles_of

FEWEST_POSITIVE = 50
_LOWER_POWER, _UPPER_POWER = 0.995, 0.999


def second_order(values: Floats) -> Floats:
    """Estimate rho and beta from values by [series, position], and count the positive ones."""
    negated = np.sort(-values, axis=1)
    estimates = np.full((3, len(values)), np.nan)
    estimates[2] = n = np.count_nonzero(negated < 0, axis=1)
    if n.max() >= FEWEST_POSITIVE:
        with np.errstate(all="ignore"):
            fitted = _rho_and_beta(np.log(-negated[:, : n.max()]), np.maximum(n, 2))
        estimates[:2] = np.where(n >= FEWEST_POSITIVE, fitted, np.nan)
    return estimates


def corrected(hill: Floats, k: Ints, rho: Floats, beta: Floats, n: Floats) -> Floats:
    """Remove the bias from the draws of Hill's tail index. It is NaN if none would be left."""
    factor = 1 - beta * (n / k) ** rho / (1 - rho)
    return hill / np.where(factor > 0, factor, np.nan)[:, None]


def _rho_and_beta(logs: Floats, n: Ints) -> Floats:
    """Estimate them from logs by [series, rank], of which the first n count.

    With U[i] = i log(y[i] / y[i+1]), w[i] = (i / k1)^-rho, d = mean(w) and D_j = mean(w^j U),

        beta = (k1 / n)^rho (d D_0 - D_1) / (d D_1 - D_2)
    """
    first, k1 = ((n[:, None] ** power).astype(np.int64) for power in (_LOWER_POWER, _UPPER_POWER))
    logs -= np.take_along_axis(logs, k1, 1)
    ks = k1 - np.arange((k1 - first).max() + 1)
    rho = _rho(logs, np.maximum(ks, 1), ks >= first)
    ranks = np.arange(1, logs.shape[1])
    spacings = np.where(ranks <= k1, ranks * -np.diff(logs), 0)
    weights = np.where(ranks <= k1, (ranks / k1) ** -rho[:, None], 0)
    d, d0, d1, d2 = (
        terms.sum(axis=1) / k1[:, 0]
        for terms in (weights, spacings, weights * spacings, weights**2 * spacings)
    )
    return np.array([rho, (k1[:, 0] / n) ** rho * (d * d0 - d1) / (d * d1 - d2)])


def _rho(logs: Floats, ks: Ints, is_used: Bools) -> Floats:
    """Estimate rho = -|3 (T - 1) / (T - 3)| (Fraga Alves, Gomes & de Haan 2003).

    T = (h1 - h2) / (h2 - h3), where h_j is a_j or its log, a_j = (L_j / j!)^(1/j), and L_j is the
    mean of the j-th powers of the log excesses. Of those two variants, it takes the one that is
    steadier over each series' ks, which fall from k1.
    """
    squares, base = logs**2, np.take_along_axis(logs, ks, 1)
    m1, m2, m3 = (
        np.take_along_axis(powers.cumsum(axis=1), ks - 1, 1) / ks
        for powers in (logs, squares, squares * logs)
    )
    moments = (
        m1 - base,
        m2 - 2 * base * m1 + base**2,
        m3 - 3 * base * m2 + 3 * base**2 * m1 - base**3,
    )
    roots = np.array(
        [(moment / math.factorial(j)) ** (1 / j) for j, moment in enumerate(moments, 1)]
    )
    ratios = np.array([(h[0] - h[1]) / (h[1] - h[2]) for h in (np.log(roots), roots)])
    rhos = np.where(is_used, -np.abs(3 * (ratios - 1) / (ratios - 3)), np.nan)
    squares = np.where(is_used, (rhos - quantiles_of(rhos, 0.5)[0][..., None]) ** 2, 0)
    return rhos[squares.sum(axis=2).argmin(axis=0), np.arange(len(logs)), 0]
