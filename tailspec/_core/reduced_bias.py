"""The bias of Hill's estimator, after Caeiro, Gomes & Pestana (2005):

    1 / alpha = H (1 - beta (n / k)^rho / (1 - rho))

H is the mean log excess of the k largest of the n positive scores y[1] >= y[2] >= ..., and the
second-order parameters rho and beta are estimated far below the threshold, at k1 = n^0.999.
"""

import math

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._base.quantiles import quantiles_of
from tailspec._core.occurrences import oriented
from tailspec._data.series.series import Series

FEWEST_POSITIVE = 50
_LOWER_POWER, _UPPER_POWER = 0.995, 0.999


def second_order(series: Series, sides: Ints) -> Floats:
    """By member: rho, beta and n."""
    estimates = np.empty((3, len(sides)))
    for members, rows in series.padded():
        scores = np.sort(-oriented(rows, sides[members, None]), axis=1)
        n = np.count_nonzero(scores < 0, axis=1)
        with np.errstate(all="ignore"):
            logs = np.log(-scores[:, : max(n.max(), 2)])
            fitted = _rho_and_beta(logs, np.maximum(n, 2)) if n.max() >= FEWEST_POSITIVE else np.nan
        estimates[:2, members] = np.where(n >= FEWEST_POSITIVE, fitted, np.nan)
        estimates[2, members] = n
    return estimates


def _rho_and_beta(logs: Floats, n: Ints) -> Floats:
    """`logs` is [member, rank], of which the first n count."""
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


def _rho(logs: Floats, ks: Ints, is_used: np.ndarray) -> Floats:
    """Fraga Alves, Gomes & de Haan (2003): rho = -|3 (T - 1) / (T - 3)|, in its steadier variant.

    T = (h1 - h2) / (h2 - h3), where h_j is a_j or its log, a_j = (L_j / j!)^(1/j), and L_j is the
    mean of the j-th powers of the log excesses. Each member's ks fall from k1.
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
