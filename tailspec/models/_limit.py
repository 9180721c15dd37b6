"""The limit covariance of Drees & Knežević's Theorem 2.1, by simulating the tail process Y.

Each estimator is asymptotically a mean of influence terms g(Y[k]) over the exceedances, and
the paper's Proposition C.2 gives the covariance as the sum over k of E[g(Y[0]) g(Y[k])'].
Every exceedance of a cluster is equally likely to be the one at time 0, so this equals
E[G G' / N], where G adds up g over the cluster's N exceedances. That form is symmetric,
positive semi-definite, and far less noisy.
"""

from collections.abc import Callable

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._base.errors import TailspecError

Paths = Callable[[int, int, int, np.random.Generator], Floats]

_PATH_CELLS = 2**21
_MAX_HORIZON = 2**14
_NEGLECTED = 1e-3  # the fraction of a cluster that may lie in the outer half of the horizon


def _horizon(paths: Paths, alpha: float, rng: np.random.Generator) -> int:
    horizon = 16
    while horizon <= _MAX_HORIZON:
        sizes = np.abs(paths(max(500, _PATH_CELLS // horizon // 4), 0, horizon, rng))
        exceeding = (np.minimum(sizes, 1) ** alpha).mean(axis=0)
        if exceeding[horizon // 2 :].sum() < _NEGLECTED * exceeding.sum():
            return horizon
        horizon *= 2
    raise TailspecError(
        f"Clusters of extremes last over {_MAX_HORIZON:,} steps in this model, too long to "
        "simulate. Make it less persistent."
    )


def limit_covariance(
    paths: Paths, alpha: float, lags: tuple[int, ...], xs: Floats, n_draws: int, seed: int
) -> tuple[Floats, Floats]:
    """The matrix and its Monte Carlo error; in order: forward, backward (lag, x), and alpha."""
    rng = np.random.default_rng(seed)
    horizon, span = _horizon(paths, alpha, rng), max(map(abs, lags))
    half, offsets = horizon + span, np.array(lags)
    size, sums = max(1, _PATH_CELLS // (2 * half + 1)), []
    law, log_law = np.zeros((2, len(lags) * len(xs)))
    for first in range(0, n_draws, size):
        theta = np.abs(paths(min(size, n_draws - first), half, half, rng))
        ahead = theta[:, half + offsets, None]
        law += (ahead > xs).sum(axis=0).ravel() / n_draws
        log_law += np.log(np.where(ahead > xs, ahead, 1)).sum(axis=0).ravel() / n_draws
        y = theta * rng.random((len(theta), 1)) ** (-1 / alpha)
        sums.append(_cluster_sums(y, span, offsets, xs, alpha))
    count, log_sum, forward, backward = (np.concatenate(part) for part in zip(*sums, strict=True))
    hill = alpha * count - alpha**2 * log_sum
    influence = np.hstack([forward - law * count, backward - law * count - log_law * hill, hill])
    scaled = influence / np.sqrt(count)
    covariance = scaled.T @ scaled / n_draws
    variance = (scaled**2).T @ scaled**2 / n_draws - covariance**2
    return covariance, np.sqrt(np.maximum(variance, 0) / n_draws)


def _cluster_sums(y: Floats, span: int, lags: Ints, xs: Floats, alpha: float) -> list[Floats]:
    """The paper's phi_1, phi_0, phi_2 and phi_3, added up over each path's exceedances."""
    path, time = np.nonzero(y[:, span:-span] > 1)
    path, time = path[:, None], time[:, None] + span
    now = y[path, time]
    after, before = (y[path, time + lags] / now)[..., None], (y[path, time - lags] / now)[..., None]
    backward = np.where(before < 1 / xs, before, 0) ** alpha
    terms = [np.ones_like(now), np.log(now), after > xs, backward]
    starts = np.searchsorted(path[:, 0], np.arange(len(y)))
    return [np.add.reduceat(t.reshape(len(now), -1).astype(np.float64), starts) for t in terms]
