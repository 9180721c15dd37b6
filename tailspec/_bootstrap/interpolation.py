"""Replicates of terms that depend on alpha, without a power for every replicate and term.

The terms are smooth in alpha. So we sum them at a few Chebyshev nodes that span the
replicates, and interpolate in the root of alpha, which needs fewer nodes than alpha or its log.
The size of the last Chebyshev coefficients checks the error; whatever fails that check, or lies
outside the span, is computed directly.
"""

import functools
import math

import numpy as np

from tailspec._arrays import Floats, Ints
from tailspec._bootstrap.resampler import Resampler
from tailspec._bootstrap.terms import Terms
from tailspec._kernels import accumulate

TOLERANCE = 1e-10  # on the scale of the estimate
_MAX_FACTOR = 2.0  # the span ends this far either side of the estimate of alpha
_MIN_WEIGHT = 0.2  # a denominator under this share of the estimate's would magnify the error
_FEW_TERMS = 30  # the errors of fewer do not average out
_MAX_NODES = 40
_DIRECT_BATCH = 16


def smooth_totals(resampler: Resampler, terms: Terms, draws: Floats, bottoms: Floats) -> Floats:
    """Like `resampler.totals`, at each draw of alpha, for sums to be divided by `bottoms`."""
    centre, alphas, used = draws[0], draws[1:], bottoms.T[bottoms[0] > 0]
    inside = (alphas >= centre / _MAX_FACTOR) & (alphas <= centre * _MAX_FACTOR)
    near = np.flatnonzero(inside & (used[:, 1:] >= _MIN_WEIGHT * used[:, :1]).all(axis=0))
    direct = ~np.isnan(alphas)
    totals = _interpolated(resampler, terms, alphas, near, used[:, 0].min(initial=np.inf))
    if totals is None:
        totals = np.empty((len(draws), terms.width))
    else:
        direct[near] = False
    totals[np.isnan(draws)] = np.nan
    rows = np.flatnonzero(direct)
    for first in range(0, len(rows), _DIRECT_BATCH):
        batch = rows[first : first + _DIRECT_BATCH]
        totals[1 + batch] = resampler.totals(terms, alphas[batch], np.eye(len(batch)), batch)[1:]
    return totals


def _interpolated(
    resampler: Resampler, terms: Terms, alphas: Floats, near: Ints, count: float
) -> Floats | None:
    if len(near) <= _DIRECT_BATCH:
        return None
    roots = np.sqrt(alphas[near])
    low, high = roots.min(), roots.max()
    middle, radius = (high + low) / 2, max((high - low) / 2, 1e-9 * high)
    # Powers of numbers below 1 stay bounded while the root is within 45 degrees of the real
    # line. The largest ellipse in there gives the ratio of one coefficient to the one before.
    axes = math.sqrt((middle**2 + radius**2) / 2) + math.sqrt((middle**2 - radius**2) / 2)
    decay = radius / axes
    n_nodes = max(3, math.ceil(math.log(TOLERANCE) / math.log(decay)))
    allowed = TOLERANCE * count * min(1, count / _FEW_TERMS)
    scaled = np.zeros(len(alphas))
    scaled[near] = (roots - middle) / radius
    while n_nodes <= min(_MAX_NODES, len(near)):
        nodes, to_coefficients = _chebyshev(n_nodes)
        last = np.zeros((2, terms.width))
        totals = resampler.totals(
            terms,
            (middle + radius * nodes) ** 2,
            _lagrange_basis(scaled, nodes),
            inspect=functools.partial(accumulate.add_magnitudes, forms=to_coefficients, out=last),
        )
        # The first coefficient left out, extrapolated from the last but one. Those of the
        # projection, a quotient of powers, can fall more slowly: then the last stands for it.
        expected = decay * last[0]
        if np.where(last[1] > expected, last[1], decay * expected).max() <= allowed:
            return totals
        n_nodes += max(2, n_nodes // 2)
    return None


@functools.cache
def _chebyshev(n_nodes: int) -> tuple[Floats, Floats]:
    """The nodes, and the map from values there to the last two coefficients."""
    angles = np.pi * (np.arange(n_nodes) + 0.5) / n_nodes
    return np.cos(angles), 2 / n_nodes * np.cos(np.outer([n_nodes - 2, n_nodes - 1], angles))


def _lagrange_basis(points: Floats, nodes: Floats) -> Floats:
    """[p, b] is the weight of node p at point b, by the barycentric formula."""
    distances = points - nodes[:, None]
    distances[distances == 0] = 1e-100
    signs = 1 - 2 * (np.arange(len(nodes)) % 2)
    basis = (signs * np.sqrt(1 - nodes**2))[:, None] / distances
    basis /= basis.sum(axis=0)
    return basis
