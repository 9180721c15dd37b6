"""The generalised extreme value law (GEV) by L-moments (Hosking, Wallis & Wood 1985).

The level that comes once in T years on average is

    location + scale (T^shape - 1) / shape

and, with the gamma function G, the first three L-moments give

    l3 / l2 = 2 (3^shape - 1) / (2^shape - 1) - 3
    scale = l2 shape / ((2^shape - 1) G(1 - shape))
    location = l1 - scale (G(1 - shape) - 1) / shape
"""

import numpy as np

from tailspec._base.arrays import Floats

HEAVY = 0.4  # up to this shape, the variance of its estimate is near its limit in short records
_TINY_SHAPE = 1e-7  # stands in for 0, where the formulas are limits
_MAX_LOG_GROWTH = 300
_HEAVIEST = 0.99  # from 1 on, a GEV has no mean
_SHAPES = np.linspace(-4, 1, 5000)
_SKEWNESS = 2 * (3**_SHAPES - 1) / (2**_SHAPES - 1) - 3
_SHAPE_VARIANCE = 0.56  # times the number of maxima, for a shape of 0


def nonzero(shape: Floats) -> Floats:
    return np.where(np.abs(shape) < _TINY_SHAPE, _TINY_SHAPE, shape)


def growth(log_periods: Floats, shape: Floats) -> Floats:
    """(T^shape - 1) / shape."""
    shape = nonzero(shape)
    return np.expm1(np.minimum(shape * log_periods, _MAX_LOG_GROWTH)) / shape


def standard_moments(shape: Floats) -> tuple[Floats, Floats]:
    """l1 and l2, for a location of 0 and a scale of 1."""
    from scipy.special import gamma

    shape = nonzero(np.minimum(shape, _HEAVIEST))
    mean = gamma(1 - shape)
    return (mean - 1) / shape, growth(np.log(2), shape) * mean


def location_and_scale(l1: Floats, l2: Floats, shape: Floats) -> tuple[Floats, Floats]:
    mean, spread = standard_moments(shape)
    return l1 - l2 * mean / spread, l2 / spread


def shape_of(skewness: Floats) -> Floats:
    return np.interp(skewness, _SKEWNESS, _SHAPES)


def shape_variance(shape: Floats, n: Floats) -> Floats:
    """Of the estimate from n maxima; infinite from a shape of a half, as the maxima's own is."""
    with np.errstate(divide="ignore"):
        return _SHAPE_VARIANCE / np.maximum(n - 2, 0) / np.maximum(1 - 2 * np.maximum(shape, 0), 0)


def _ranked(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Ascending, about their mean, with 0 in place of the NaNs at the end; the mean; the count."""
    ordered = np.sort(values, axis=-1)
    is_seen = ~np.isnan(ordered)
    n = np.where(is_seen[..., :1], is_seen.sum(axis=-1, keepdims=True), np.nan)
    mean = np.where(is_seen, ordered, 0).sum(axis=-1, keepdims=True) / n
    return np.where(is_seen, ordered - mean, 0), mean, n


def sample_moments(
    values: Floats, overlap: float = 1, weights: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """The unbiased l1, l2 and shape along the last axis, where so many values share each year."""
    ordered, mean, n = _ranked(values)
    centred = (2 * np.arange(ordered.shape[-1]) + 1) / n - 1
    if weights is not None and ((weights != 1) & ~np.isnan(values)).any():
        weights = np.take_along_axis(weights, np.argsort(values, axis=-1), -1)
        n = np.where(n > 0, weights.sum(axis=-1, keepdims=True), np.nan)
        shift = (weights * ordered).sum(axis=-1, keepdims=True) / n
        ordered, mean = weights * (ordered - shift), mean + shift
        centred = (2 * weights.cumsum(axis=-1) - weights) / n - 1
    years, n = n[..., 0] / overlap, n[..., 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        l2 = (ordered * centred).sum(axis=-1) / n / (1 - 1 / years)
        l3 = 1.5 * (ordered * centred**2).sum(axis=-1) / n / (1 - 1 / years) / (1 - 2 / years)
        return mean[..., 0], l2, shape_of(l3 / l2)


def influences(maxima: Floats) -> Floats:
    """By [l1 or log l2 or shape, member, year]: what each year adds to the estimate.

    The weighted moment b_r = mean(x F^r) has the influence x F^r + r mean(x F^(r-1); above x).
    """
    (ordered, _, n), is_seen = _ranked(maxima), ~np.isnan(maxima)
    cdf = (np.arange(maxima.shape[1]) + 0.5) / n
    ranks = np.argsort(np.argsort(maxima, axis=1), axis=1)
    moments = []
    for r in range(3):
        terms = r * ordered * cdf ** (r - 1) / n
        of_moment = ordered * cdf**r + terms[:, ::-1].cumsum(axis=1)[:, ::-1] - terms / 2
        of_moment = np.take_along_axis(of_moment, ranks, 1) * is_seen
        moments.append((of_moment - of_moment.sum(axis=1, keepdims=True) / n) * is_seen)
    b0, b1, b2 = moments
    _, l2, shape = (each[:, None] for each in sample_moments(maxima))
    skewness, slope = (
        np.interp(shape, _SHAPES, each) for each in (_SKEWNESS, np.gradient(_SHAPES, _SKEWNESS))
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        of_spread = (2 * b1 - b0) / l2
        of_shape = slope * ((6 * b2 - 6 * b1 + b0) / l2 - skewness * of_spread)
        terms = np.array([b0, of_spread, of_shape]) / np.sqrt(n * (n - 1))
        return np.nan_to_num(terms, posinf=0, neginf=0)
