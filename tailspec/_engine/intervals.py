"""Confidence intervals from estimates and their replicates. All arrays are [member, row]."""

from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._engine.bootstrap.blocks import Blocks
from tailspec._engine.estimator import Ends, Estimates, MissRate

_USELESS_ERROR = 1e3  # of a share; any larger gives [0, 1] as well, and its square could overflow
_LEAST_VARIANCE = 1e-9  # stands in for p (1 - p) at p = 1
_LEAST_INDEX = 1e-12  # stands in for an estimate of 0, which has no logarithm
_MAX_LOG_AMOUNT = 3  # a factor of 20; an amount near zero has no meaningful logarithm
_FREE_CLUSTER = 2  # the cluster size up to which a share's bootstrap variance needs no help
_INDEX_UP = 0.87  # an index from exceedances reads high, so its interval reaches less far up
_MAX_LOG_REACH = 50  # far beyond the range of any estimate, and far from overflow


def quantiles_of(draws: Floats, *shares: float | Floats) -> list[Floats]:
    """Linearly interpolated quantiles along the last axis, without its NaNs."""
    ordered = np.sort(draws, axis=-1)
    last = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=-1) - 1, 0)
    quantiles = []
    for share in shares:
        below = np.floor(share * last).astype(np.int64)
        low, high = (
            np.take_along_axis(ordered, rank[..., None], -1)[..., 0]
            for rank in (below, np.minimum(below + 1, last))
        )
        quantiles.append(low + (share * last - below) * (high - low))
    return quantiles


def interval(estimates: Estimates, blocks: Blocks | None, kind: str, miss: MissRate) -> Ends:
    """NaN without a standard error. Only the adjusted kind can do without the replicates."""
    if blocks is None:
        return np.full_like(estimates.value, np.nan), np.full_like(estimates.value, np.nan)
    if kind == "adjusted" and estimates.intervals:
        low, high = estimates.intervals.ends(estimates, blocks, miss)
    elif kind == "adjusted":
        low, high = _ADJUSTED[estimates.scale](estimates, blocks, miss)
        if not isinstance(estimates.reach_up, float):
            from scipy.special import ndtri

            z, is_set = -ndtri(miss / 2), ~np.isnan(estimates.reach_up)
            low = np.where(is_set, estimates.value - z * estimates.reach_down, low)
            high = np.where(is_set, estimates.value + z * estimates.reach_up, high)
    else:
        assert estimates.draws is not None
        low, high = textbook_interval(estimates.draws, estimates.std_error, kind, miss)
    if estimates.scale in ("amount", "level"):
        return estimates.intervals.possible(low, high) if estimates.intervals else (low, high)
    top = np.inf if estimates.scale == "tail index" else 1
    return np.minimum(np.maximum(low, 0), top), np.minimum(np.maximum(high, 0), top)


def textbook_interval(draws: Floats, std_error: Floats, kind: str, miss: MissRate) -> Ends:
    value = draws[..., 0]
    if kind == "normal":
        from scipy.special import ndtri

        reach = -ndtri(miss / 2) * std_error
        return value - reach, value + reach
    low, high = quantiles_of(draws[..., 1:], miss / 2, 1 - miss / 2)
    return (low, high) if kind == "percentile" else (2 * value - high, 2 * value - low)


def t_quantile(blocks: Blocks, miss: MissRate) -> Floats:
    from scipy.special import stdtrit

    return -stdtrit(blocks.degrees_of_freedom[:, None], miss / 2)


def _score_interval(estimates: Estimates, blocks: Blocks, miss: MissRate) -> Ends:
    """Wilson's interval: the p with (p - estimate)^2 <= t^2 variance(p), where

        variance(p) = (1 - p) (step * estimate + slope * (p - estimate))

    extrapolates the bootstrap's, and `step` is what one independent event adds to the estimate.
    Above the estimate, the slope is at least that of the events which the sample may have missed.
    Where `cluster_size` is given, the variance there also grows with its root: a sample without
    the rare, long clusters has both a low estimate and a low spread.
    """
    p, n = np.minimum(np.maximum(estimates.value, 0), 1), np.maximum(estimates.n_exceed, 1)
    binomial = p * (1 - p)
    step = np.minimum(estimates.std_error, _USELESS_ERROR) ** 2
    step /= np.where(p > 0, np.maximum(binomial, _LEAST_VARIANCE), 1)
    # Within one term of 1, a sample says as little of its spread as a count would.
    step = np.maximum(step, (estimates.is_count | (n * (1 - p) < 1)) / n)
    t2 = t_quantile(blocks, miss) ** 2

    def end(step: Floats, slope: Floats, sign: int) -> Floats:
        quadratic, linear = 1 + t2 * slope, t2 * (slope * (1 - p) - step * p)
        root = np.sqrt(linear**2 + 4 * quadratic * t2 * step * binomial)
        return p + (linear + sign * root) / (2 * quadratic)

    above = step * np.sqrt(np.maximum(estimates.cluster_size / _FREE_CLUSTER, 1))
    return end(step, step, -1), end(above, np.maximum(above, estimates.term_size / n), 1)


def _gamma_interval(estimates: Estimates, blocks: Blocks, miss: MissRate) -> Ends:
    """The exact interval for independent Pareto data, at an effective number of exceedances.

    Hill's relative variance has two estimates: the bootstrap's, and the limit theory's, which
    is the cluster size over k. The first is too small just when the estimate is too high, in
    samples without a large cluster; the second is too large at finite thresholds. We average.
    """
    from scipy.special import gammainccinv, gammaincinv

    alpha = estimates.value
    variances = (estimates.std_error / alpha) ** 2 + estimates.cluster_size / estimates.n_exceed
    size = np.maximum(2 / variances, 1)
    return alpha * gammaincinv(size, miss / 2) / size, alpha * gammainccinv(size, miss / 2) / size


def _index_interval(estimates: Estimates, blocks: Blocks, miss: MissRate) -> Ends:
    """The normal interval for the logarithm. It reaches at least as far down as the score interval
    for 1 - index, the share of extremes that another one follows in their cluster."""
    from scipy.special import ndtri

    z, value = -ndtri(miss / 2), np.maximum(estimates.value, _LEAST_INDEX)
    error = np.maximum(estimates.log_error, z / estimates.n_exceed)  # Wilson's, if none varies
    is_maxima = estimates.labels["method"] == "maxima"
    up = np.where(is_maxima, t_quantile(blocks, miss), _INDEX_UP * z)
    followed = replace(
        estimates, value=1 - value, cluster_size=_FREE_CLUSTER * estimates.cluster_size
    )
    low = np.minimum(1 - _score_interval(followed, blocks, miss)[1], value * np.exp(-z * error))
    return np.minimum(low, estimates.value), value * np.exp(np.minimum(up * error, _MAX_LOG_REACH))


def _amount_interval(estimates: Estimates, blocks: Blocks, miss: MissRate) -> Ends:
    """Student's interval for the log of the distance from the least possible value; Wilson's for
    the rows that are shares."""
    t, distance = t_quantile(blocks, miss), estimates.value - estimates.least
    step = t**2 / np.maximum(estimates.n_exceed, 1) * (estimates.least > 0)  # if all are the least
    relative = estimates.std_error / np.maximum(np.abs(distance), _LEAST_INDEX)
    factor = np.exp(np.minimum(t * relative, _MAX_LOG_AMOUNT))
    inner, outer = (
        distance / factor,
        np.where(distance == 0, step + 0 * relative, distance * factor),
    )
    low, high = _score_interval(estimates, blocks, miss)
    return (
        np.where(
            estimates.is_count, np.maximum(low, 0), estimates.least + np.minimum(inner, outer)
        ),
        np.where(
            estimates.is_count, np.minimum(high, 1), estimates.least + np.maximum(inner, outer)
        ),
    )


_ADJUSTED = {
    "amount": _amount_interval,
    "share": _score_interval,
    "tail index": _gamma_interval,
    "extremal index": _index_interval,
}
