"""The L-moments of maxima, and the GEV that has them (Hosking, Wallis & Wood 1985).

With the gamma function G, the first three L-moments l1, l2 and l3 give

    l3 / l2 = 2 (3^shape - 1) / (2^shape - 1) - 3
    scale = l2 shape / ((2^shape - 1) G(1 - shape))
    location = l1 - scale (G(1 - shape) - 1) / shape

A positive shape is a heavy tail. Hosking's k, and SciPy's c, have the opposite sign.
"""

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._core.law import box_cox, nonzero

HEAVY = 0.4  # up to this shape, the variance of its estimate is near its limit in short records
_HEAVIEST = 0.99  # from 1 on, a GEV has no mean
_SHAPES = np.linspace(-4, 1, 5000)
_SKEWNESS = 2 * (3**_SHAPES - 1) / (2**_SHAPES - 1) - 3
_SHAPE_BY_SKEWNESS = np.gradient(_SHAPES, _SKEWNESS)
_SHAPE_VARIANCE = 0.56  # times the number of maxima, for a shape of 0


def standard_moments(shape: Floats) -> tuple[Floats, Floats]:
    """Compute l1 and l2 of the GEV with a location of 0 and a scale of 1."""
    from scipy.special import gamma

    shape = nonzero(np.minimum(shape, _HEAVIEST))
    mean = gamma(1 - shape)
    return (mean - 1) / shape, box_cox(np.log(2), shape) * mean


def location_and_scale(l1: Floats, l2: Floats, shape: Floats) -> tuple[Floats, Floats]:
    """Find those of the GEV that has this shape and these two L-moments."""
    standard_l1, standard_l2 = standard_moments(shape)
    return l1 - l2 * standard_l1 / standard_l2, l2 / standard_l2


def shape_variance(shape: Floats, n: Floats) -> Floats:
    """Approximate the variance of the shape from n maxima by 0.56 / ((n - 2) (1 - 2 shape)).

    A negative shape counts as 0. From a half on the variance is infinite, as the maxima's own is.
    """
    with np.errstate(divide="ignore"):
        return _SHAPE_VARIANCE / np.maximum(n - 2, 0) / np.maximum(1 - 2 * np.maximum(shape, 0), 0)


def _ranked(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Sort the values about their mean, with 0 for the NaNs at the end; also the mean and count."""
    ordered = np.sort(values, axis=-1)
    is_seen = ~np.isnan(ordered)
    n = np.where(is_seen[..., :1], is_seen.sum(axis=-1, keepdims=True), np.nan)
    # Summed from the lowest, equal values leave no rounding error to pass for a spread.
    lowest = ordered[..., :1]
    mean = lowest + np.where(is_seen, ordered - lowest, 0).sum(axis=-1, keepdims=True) / n
    return np.where(is_seen, ordered - mean, 0), mean, n


def sample_moments(
    values: Floats, overlap: float = 1, weights: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """Estimate l1, l2 and the GEV's shape, each on a last axis of length 1.

    For the n values x in rising order and about their mean l1, with p = (2i - 1) / n - 1:

        l2 = mean(x p) / (1 - 1 / N),    l3 = 1.5 mean(x p^2) / ((1 - 1 / N) (1 - 2 / N))

    With N = n these are the usual unbiased estimates. N is n / overlap, if so many values share
    each year. A value of weight w counts as w values.
    """
    ordered, mean, n = _ranked(values)
    p = (2 * np.arange(ordered.shape[-1]) + 1) / n - 1
    if weights is not None and ((weights != 1) & ~np.isnan(values)).any():
        weights = np.take_along_axis(weights, np.argsort(values, axis=-1), -1)
        n = np.where(n > 0, weights.sum(axis=-1, keepdims=True), np.nan)
        shift = (weights * ordered).sum(axis=-1, keepdims=True) / n
        ordered, mean = weights * (ordered - shift), mean + shift
        p = (2 * weights.cumsum(axis=-1) - weights) / n - 1
    years = n / overlap
    with np.errstate(divide="ignore", invalid="ignore"):
        l2 = (ordered * p).sum(axis=-1, keepdims=True) / n / (1 - 1 / years)
        l3 = 1.5 * (ordered * p**2).sum(axis=-1, keepdims=True) / n / (1 - 1 / years)
        return mean, l2, np.interp(l3 / (1 - 2 / years) / l2, _SKEWNESS, _SHAPES)


def influences(maxima: Floats) -> Floats:
    """Compute what each year adds to the errors of l1, log l2 and the shape, on a new first axis.

    The probability-weighted moment b_r = mean(x F^r) has the influence function
    x F^r + r mean(y F(y)^(r-1); y > x). Then l1 = b0, l2 = 2 b1 - b0 and l3 = 6 b2 - 6 b1 + b0.
    """
    (ordered, _, n), is_seen = _ranked(maxima), ~np.isnan(maxima)
    cdf, ranks = (np.arange(maxima.shape[-1]) + 0.5) / n, np.argsort(np.argsort(maxima))
    moments = []
    for r in range(3):
        terms = r * ordered * cdf ** (r - 1) / n
        of_moment = ordered * cdf**r + terms[..., ::-1].cumsum(axis=-1)[..., ::-1] - terms / 2
        of_moment = np.take_along_axis(of_moment, ranks, -1) * is_seen
        moments.append((of_moment - of_moment.sum(axis=-1, keepdims=True) / n) * is_seen)
    b0, b1, b2 = moments
    _, l2, shape = sample_moments(maxima)
    skewness, slope = (np.interp(shape, _SHAPES, each) for each in (_SKEWNESS, _SHAPE_BY_SKEWNESS))
    with np.errstate(divide="ignore", invalid="ignore"):
        of_log_l2 = (2 * b1 - b0) / l2
        of_shape = slope * ((6 * b2 - 6 * b1 + b0) / l2 - skewness * of_log_l2)
        terms = np.array([b0, of_log_l2, of_shape]) / np.sqrt(n * (n - 1))
        return np.nan_to_num(terms, posinf=0, neginf=0)
