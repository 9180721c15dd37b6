"""The generalised Pareto law of the excesses y over the threshold, by maximum likelihood:

    P(excess > y) = (1 + shape y / scale)^(-1 / shape)

For a given tau = shape / scale, the best shape is the mean of log(1 + tau y) (Grimshaw 1993). That
leaves one variable, here z = log(1 + tau max(y)), and the log likelihood, per exceedance, of

    -log(shape / tau) - shape - 1
"""

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._engine.estimator import Context, usable
from tailspec._kernels import levels

_SEARCHED = np.arange(-9.0, 26, 2) + 0.1  # values of z; none is 0, where tau has no size
_NEWTON_STEPS, _DIFFERENCE, _CONVERGED = 12, 1e-3, 1e-7
_LEAST_SHAPE = -1.0  # below it the likelihood has no maximum
_NODES = np.arange(-14, 15)  # at which the replicates' likelihoods are taken
_NODE_SPACING, _WIDEST_SPACING = 0.6, 0.35  # in standard errors of independent data; and in z
_NEAR_ZERO = 1e-9


def _tau(z: Floats) -> Floats:
    return np.expm1(np.where(np.abs(z) < _NEAR_ZERO, _NEAR_ZERO, z))


def _best_shapes(context: Context, excesses: Floats, z: Floats) -> Floats:
    """By [point, member], as z is."""
    threads = context.effort.threads(len(z) * len(excesses))
    return levels.mean_logs(excesses, context.exceedances.bounds, _tau(z), threads)


def _likelihood(shape: Floats, tau: Floats) -> Floats:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(shape > _LEAST_SHAPE, -np.log(shape / tau) - shape, -np.inf)


def _optimum(context: Context, excesses: Floats) -> tuple[Floats, Floats]:
    """z, NaN where there is no maximum, and the curvature there."""

    def likelihood(z: Floats) -> Floats:
        return _likelihood(_best_shapes(context, excesses, z), _tau(z))

    heights = likelihood(_SEARCHED[:, None].repeat(len(context.exceedances), axis=1))
    # Towards the least shape the likelihood may rise again; a peak before that is the estimate.
    before, inner, after = heights[:-2], heights[1:-1], heights[2:]
    is_peak = (inner >= before) & (inner >= after) & (before > -np.inf)
    highest_peak = 1 + np.where(is_peak, inner, -np.inf).argmax(axis=0)
    z = _SEARCHED[np.where(is_peak.any(axis=0), highest_peak, heights.argmax(axis=0))]
    for _ in range(_NEWTON_STEPS):
        below, here, above = likelihood(z + _DIFFERENCE * np.array([[-1], [0], [1]]))
        with np.errstate(invalid="ignore", divide="ignore"):
            slope = (above - below) / (2 * _DIFFERENCE)
            curvature = (2 * here - above - below) / _DIFFERENCE**2
            step = np.nan_to_num(np.clip(slope / np.maximum(curvature, np.abs(slope) * 1.5), -1, 1))
        z = z + step
        if (np.abs(step) < _CONVERGED).all():
            break
    is_maximum = (np.abs(step) < _DIFFERENCE) & (curvature > 0) & np.isfinite(curvature)
    return np.where(is_maximum, z, np.nan), curvature


def gpd_draws(context: Context) -> tuple[Floats, Floats]:
    """Shape and scale by [member, draw]; NaN where the likelihood has no maximum."""
    extremes = context.exceedances
    excesses = extremes.excesses
    largest = np.maximum.reduceat(excesses, extremes.bounds[:-1])
    excesses /= extremes.each(largest)
    z, curvature = _optimum(context, excesses)
    is_fitted, z = ~np.isnan(z), np.nan_to_num(z, nan=1)
    shape = _best_shapes(context, excesses, z[None])[0]
    shapes, log_scales = shape[:, None], np.log(shape / _tau(z))[:, None]
    if context.weights:
        error = 1 / np.sqrt(np.where(is_fitted, curvature, 1) * extremes.counts)
        taus = _tau(z + np.minimum(_NODE_SPACING * error, _WIDEST_SPACING) * _NODES[:, None])
        logs = (np.log1p(extremes.each(tau) * excesses) for tau in taus)
        sums = context.sums(np.vstack([np.ones_like(excesses), *logs]))[..., 1:]
        more = _interpolated(sums[1:] / usable(sums[0]), taus[..., None])
        shapes, log_scales = np.hstack([shapes, more[0]]), np.hstack([log_scales, more[1]])
    fitted = np.where(is_fitted, 1, np.nan)[:, None]
    return fitted * shapes, fitted * np.exp(log_scales) * largest[:, None]


def _interpolated(shapes: Floats, taus: Floats) -> tuple[Floats, Floats]:
    """From [node, member, replicate]: shape and log scale at the peak of a parabola."""
    heights = _likelihood(shapes, taus)
    middle = np.clip(heights.argmax(axis=0), 1, len(heights) - 2)
    best = middle + np.array([-1, 0, 1])[:, None, None]
    (below, here, above), shapes = (np.take_along_axis(a, best, 0) for a in (heights, shapes))
    with np.errstate(invalid="ignore", divide="ignore"):
        shift = np.nan_to_num(np.clip((above - below) / (2 * (2 * here - above - below)), -1, 1))
        log_scales = np.log(shapes / np.take_along_axis(taus, best, 0))
    weights = np.array([shift * (shift - 1) / 2, 1 - shift**2, shift * (shift + 1) / 2])
    return (weights * shapes).sum(axis=0), (weights * log_scales).sum(axis=0)
