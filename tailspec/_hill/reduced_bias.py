"""The bias of Hill's estimator, after Caeiro, Gomes & Pestana (2005):

    1 / alpha = H (1 - beta (n / k)^rho / (1 - rho))

H is the mean log excess of the k largest of the n positive scores y[1] >= y[2] >= ..., and the
second-order parameters rho and beta are estimated far below the threshold, at k1 = n^0.999.
"""

import math

import numpy as np

from tailspec._base.arrays import Floats

FEWEST_POSITIVE = 50
_LOWER_POWER, _UPPER_POWER = 0.995, 0.999


def second_order(scores: Floats) -> tuple[float, float, int]:
    """rho, beta and n."""
    logs = np.log(np.sort(scores[scores > 0])[::-1])
    n = len(logs)
    if n < FEWEST_POSITIVE:
        return math.nan, math.nan, n
    ks = np.arange(int(n**_LOWER_POWER), int(n**_UPPER_POWER) + 1)
    logs -= logs[ks[-1]]
    with np.errstate(all="ignore"):
        rho = _rho(logs, ks)
        ranks = np.arange(1, ks[-1] + 1)
        spacings, weights = ranks * -np.diff(logs[: ks[-1] + 1]), (ranks / ks[-1]) ** -rho
        d, (d0, d1, d2) = weights.mean(), (np.mean(weights**j * spacings) for j in range(3))
        return rho, float((ks[-1] / n) ** rho * (d * d0 - d1) / (d * d1 - d2)), n


def _rho(logs: Floats, ks: np.ndarray) -> float:
    """Fraga Alves, Gomes & de Haan (2003): rho = -|3 (T - 1) / (T - 3)|, in its steadier variant.

    T = (h1 - h2) / (h2 - h3), where h_j is a_j or its log, a_j = (L_j / j!)^(1/j), and L_j is the
    mean of the j-th powers of the log excesses.
    """
    (m1, m2, m3), base = (np.cumsum(logs**j)[ks - 1] / ks for j in (1, 2, 3)), logs[ks]
    moments = (
        m1 - base,
        m2 - 2 * base * m1 + base**2,
        m3 - 3 * base * m2 + 3 * base**2 * m1 - base**3,
    )
    roots = np.array(
        [(moment / math.factorial(j)) ** (1 / j) for j, moment in enumerate(moments, 1)]
    )
    ratios = np.array([(h[0] - h[1]) / (h[1] - h[2]) for h in (np.log(roots), roots)])
    rhos = -np.abs(3 * (ratios - 1) / (ratios - 3))
    return float(
        rhos[((rhos - np.median(rhos, axis=1, keepdims=True)) ** 2).sum(axis=1).argmin(), -1]
    )
