"""Confidence intervals from estimates and their replicates. All arrays are [member, row]."""

import numpy as np

from tailspec._base.arrays import Bools, Columns, Floats
from tailspec._bootstrap.blocks import Blocks
from tailspec._estimators.base import Estimates

Ends = tuple[Floats, Floats]
MissRate = float | Floats  # the chance that an interval misses: 1 - level

_USELESS_ERROR = 1e3  # of a share; any larger gives [0, 1] as well, and its square could overflow
_LEAST_VARIANCE = 1e-9  # stands in for p (1 - p) at p = 1
_LEAST_INDEX = 1e-12  # stands in for an estimate of 0, which has no logarithm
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
    if kind == "adjusted":
        low, high = _ADJUSTED[estimates.scale](estimates, blocks, miss)
        if not isinstance(estimates.reach_up, float):
            from scipy.special import ndtri

            z, is_set = -ndtri(miss / 2), ~np.isnan(estimates.reach_up)
            low = np.where(is_set, estimates.value - z * estimates.reach_down, low)
            high = np.where(is_set, estimates.value + z * estimates.reach_up, high)
    else:
        assert estimates.draws is not None
        low, high = textbook_interval(estimates.draws, estimates.std_error, kind, miss)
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
    """
    p, n = np.minimum(np.maximum(estimates.value, 0), 1), np.maximum(estimates.n_exceed, 1)
    binomial = p * (1 - p)
    step = np.minimum(estimates.std_error, _USELESS_ERROR) ** 2
    step /= np.where(p > 0, np.maximum(binomial, _LEAST_VARIANCE), 1)
    # Within one term of 1, a sample says as little of its spread as a count would.
    step = np.maximum(step, (estimates.is_count | (n * (1 - p) < 1)) / n)
    t2 = t_quantile(blocks, miss) ** 2

    def end(slope: Floats, sign: int) -> Floats:
        quadratic, linear = 1 + t2 * slope, t2 * (slope * (1 - p) - step * p)
        root = np.sqrt(linear**2 + 4 * quadratic * t2 * step * binomial)
        return p + (linear + sign * root) / (2 * quadratic)

    return end(step, -1), end(np.maximum(step, estimates.term_size / n), 1)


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


def _log_interval(estimates: Estimates, blocks: Blocks, miss: MissRate) -> Ends:
    """Student's interval for the logarithm; Wilson's width where the replicates do not vary."""
    t, value = t_quantile(blocks, miss), np.maximum(estimates.value, _LEAST_INDEX)
    relative_error = np.maximum(estimates.std_error / value, t / estimates.n_exceed)
    reach = np.exp(np.minimum(t * relative_error, _MAX_LOG_REACH))
    return estimates.value / reach, value * reach


_ADJUSTED = {
    "share": _score_interval,
    "tail index": _gamma_interval,
    "extremal index": _log_interval,
}


def _families(labels: Columns, over: bool | str) -> list[Bools]:
    """The sets of rows that a band holds for: all (True), or those that differ in one column."""
    family = np.zeros(len(labels["term"]), np.int64)
    for name in ("method", "lag", "x"):
        if isinstance(over, str) and name != over and name in labels:
            values, codes = np.unique(labels[name], return_inverse=True)
            family = family * len(values) + codes
    return [family == number for number in np.unique(family)]


def simultaneous_miss_rates(estimates: Estimates, over: bool | str, miss: float) -> Floats:
    """The pointwise rates at which all the intervals of a family hold, but with chance `miss`."""
    from scipy.special import ndtr

    assert estimates.draws is not None
    rates = np.empty_like(estimates.value)
    for rows in _families(estimates.labels, over):
        draws, std_error = estimates.draws[:, rows], estimates.std_error[:, rows]
        varies = (std_error > 0) & np.isfinite(std_error)
        bonferroni = miss / rows.sum()
        # Rows whose replicates do not vary say nothing of their dependence: Bonferroni's share.
        own_miss = bonferroni * np.maximum(varies.sum(axis=1), 1)
        errors = (
            np.abs(draws[..., 1:] - draws[..., :1]) / np.where(varies, std_error, np.nan)[..., None]
        )
        (critical,) = quantiles_of(np.fmax.reduce(errors, axis=1), 1 - own_miss)
        rates[:, rows] = np.minimum(np.fmax(2 * ndtr(-critical), bonferroni), own_miss)[:, None]
    return rates
