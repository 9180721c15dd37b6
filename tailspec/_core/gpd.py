"""The generalised Pareto distribution (GPD) of the excesses y, by maximum likelihood.

    P(excess > y) = (1 + shape y / scale)^(-1 / shape)

For a given tau = shape / scale, the best shape is the mean of log(1 + tau y) (Grimshaw 1993). That
leaves one variable, here z = log(1 + tau max(y)), and the log likelihood, per excess, of

    -log(shape / tau) - shape - 1
"""

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._core.bootstrap import Bootstrap, denominator
from tailspec._kernels import levels

_SEARCHED = np.arange(-9.0, 26, 2) + 0.1  # values of z; none is 0, where tau has no size
_NEWTON_STEPS, _DIFFERENCE, _CONVERGED = 12, 1e-3, 1e-7
_LEAST_SHAPE = -1.0  # below it the likelihood has no maximum
_NODES = np.arange(-14, 15)  # at which the replicates' likelihoods are taken
_NODE_SPACING, _WIDEST_SPACING = 0.6, 0.35  # in standard errors of independent data; and in z
_NEAR_ZERO = 1e-9


def fit(excesses: Floats, bootstrap: Bootstrap | None = None) -> tuple[Floats, Floats]:
    """Estimate the shape and the scale, by [series, draw]. They are NaN without a maximum.

    A replicate maximises the weighted likelihood, by a parabola through a grid of z.
    """
    bootstrap = bootstrap or Bootstrap.none(len(excesses))
    at = bootstrap.at
    largest = np.maximum.reduceat(excesses, at.bounds[:-1])
    excesses = excesses / at.each(largest)
    z, curvature = _maximum(excesses, bootstrap)
    is_fitted, z = ~np.isnan(z), np.nan_to_num(z, nan=1)
    shape = _best_shapes(excesses, z[None], bootstrap)[0]
    shapes, log_scales = shape[:, None], np.log(shape / _tau(z))[:, None]
    if bootstrap.weights:
        error = 1 / np.sqrt(np.where(is_fitted, curvature, 1) * at.counts)
        taus = _tau(z + np.minimum(_NODE_SPACING * error, _WIDEST_SPACING) * _NODES[:, None])
        logs = (np.log1p(at.each(tau) * excesses) for tau in taus)
        sums = bootstrap.sums(np.vstack([np.ones_like(excesses), *logs]))[..., 1:]
        more = _interpolated(sums[1:] / denominator(sums[0]), taus[..., None])
        shapes, log_scales = np.hstack([shapes, more[0]]), np.hstack([log_scales, more[1]])
    fitted = np.where(is_fitted, 1, np.nan)[:, None]
    return fitted * shapes, fitted * np.exp(log_scales) * largest[:, None]


def mean_excess(excesses: Floats, bootstrap: Bootstrap) -> Floats:
    """Estimate the mean excess, by [series, draw]. Under a GPD it is linear in the threshold."""
    total, count = bootstrap.sums(np.array([excesses, np.ones_like(excesses)]))
    return total / denominator(count)


def _tau(z: Floats) -> Floats:
    return np.expm1(np.where(np.abs(z) < _NEAR_ZERO, _NEAR_ZERO, z))


def _best_shapes(excesses: Floats, z: Floats, bootstrap: Bootstrap) -> Floats:
    """Compute the mean of log(1 + tau y), at each z by [point, series]."""
    threads = bootstrap.effort.threads(len(z) * len(excesses))
    return levels.mean_logs(excesses, bootstrap.at.bounds, _tau(z), threads)


def _log_likelihood(shape: Floats, tau: Floats) -> Floats:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(shape > _LEAST_SHAPE, -np.log(shape / tau) - shape, -np.inf)


def _maximum(excesses: Floats, bootstrap: Bootstrap) -> tuple[Floats, Floats]:
    """Find z by a search and then by Newton's method, with the curvature there."""

    def log_likelihood(z: Floats) -> Floats:
        return _log_likelihood(_best_shapes(excesses, z, bootstrap), _tau(z))

    heights = log_likelihood(_SEARCHED[:, None].repeat(len(bootstrap.at), axis=1))
    # Towards the least shape the likelihood may rise again; a peak before that is the estimate.
    before, inner, after = heights[:-2], heights[1:-1], heights[2:]
    is_peak = (inner >= before) & (inner >= after) & (before > -np.inf)
    highest_peak = 1 + np.where(is_peak, inner, -np.inf).argmax(axis=0)
    z = _SEARCHED[np.where(is_peak.any(axis=0), highest_peak, heights.argmax(axis=0))]
    for _ in range(_NEWTON_STEPS):
        below, here, above = log_likelihood(z + _DIFFERENCE * np.array([[-1], [0], [1]]))
        with np.errstate(invalid="ignore", divide="ignore"):
            slope = (above - below) / (2 * _DIFFERENCE)
            curvature = (2 * here - above - below) / _DIFFERENCE**2
            step = np.nan_to_num(np.clip(slope / np.maximum(curvature, np.abs(slope) * 1.5), -1, 1))
        z = z + step
        if (np.abs(step) < _CONVERGED).all():
            break
    is_maximum = (np.abs(step) < _DIFFERENCE) & (curvature > 0) & np.isfinite(curvature)
    return np.where(is_maximum, z, np.nan), curvature


def _interpolated(shapes: Floats, taus: Floats) -> tuple[Floats, Floats]:
    """Read the shape and the log scale at the peak of a parabola through the best three nodes."""
    heights = _log_likelihood(shapes, taus)
    middle = np.clip(heights.argmax(axis=0), 1, len(heights) - 2)
    best = middle + np.array([-1, 0, 1])[:, None, None]
    (below, here, above), shapes = (np.take_along_axis(a, best, 0) for a in (heights, shapes))
    with np.errstate(invalid="ignore", divide="ignore"):
        shift = np.nan_to_num(np.clip((above - below) / (2 * (2 * here - above - below)), -1, 1))
        log_scales = np.log(shapes / np.take_along_axis(taus, best, 0))
    weights = np.array([shift * (shift - 1) / 2, 1 - shift**2, shift * (shift + 1) / 2])
    return (weights * shapes).sum(axis=0), (weights * log_scales).sum(axis=0)
