"""Confidence intervals from estimates and their replicates."""

import numpy as np

from tailspec._arrays import Bools, Floats
from tailspec._bootstrap.block_length import Blocks
from tailspec._estimators.base import Estimates


def column_quantiles(draws: Floats, *shares: float | Floats) -> list[Floats]:
    """Linearly interpolated quantiles of each column, without its NaNs."""
    ordered = np.sort(draws, axis=0)
    last = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=0) - 1, 0)
    columns, quantiles = np.arange(ordered.shape[1]), []
    for share in shares:
        below = np.floor(share * last).astype(np.int64)
        low, high = ordered[below, columns], ordered[np.minimum(below + 1, last), columns]
        quantiles.append(low + (share * last - below) * (high - low))
    return quantiles


def interval(
    estimates: Estimates, std_error: Floats, blocks: Blocks | None, kind: str, alpha: float | Floats
) -> tuple[Floats, Floats]:
    """Intervals that miss with probability `alpha`; NaN without a standard error."""
    if blocks is None:
        return np.full_like(std_error, np.nan), np.full_like(std_error, np.nan)
    if kind == "adjusted":
        low, high = _ADJUSTED[estimates.scale](estimates, std_error, blocks, alpha)
    else:
        low, high = textbook_interval(estimates.draws, std_error, kind, alpha)
    top = np.inf if estimates.scale == "tail index" else 1
    return np.clip(low, 0, top), np.clip(high, 0, top)


def textbook_interval(
    draws: Floats, std_error: Floats, kind: str, alpha: float | Floats
) -> tuple[Floats, Floats]:
    if kind == "normal":
        from scipy.special import ndtri

        reach = -ndtri(alpha / 2) * std_error
        return draws[0] - reach, draws[0] + reach
    low, high = column_quantiles(draws[1:], alpha / 2, 1 - alpha / 2)
    return (low, high) if kind == "percentile" else (2 * draws[0] - high, 2 * draws[0] - low)


def _t_quantile(blocks: Blocks, alpha: float | Floats) -> Floats:
    from scipy.special import stdtrit

    return -stdtrit(blocks.degrees_of_freedom, alpha / 2)


def _score_interval(
    estimates: Estimates, std_error: Floats, blocks: Blocks, alpha: float | Floats
) -> tuple[Floats, Floats]:
    """Wilson's interval, with the variance at each p extrapolated from the bootstrap's.

    That variance is (1 - p) (step * estimate + slope * (p - estimate)), where `step` is what
    one independent event adds to the estimate. Above the estimate, the slope is at least that
    of the events which the sample may have missed.
    """
    p, n = np.clip(estimates.value, 0, 1), np.maximum(estimates.n_exceed, 1)
    spread = p * (1 - p)
    step = np.minimum(std_error, 1e3) ** 2 / np.where(p > 0, np.maximum(spread, 1e-9), 1)
    # Within one term of 1, a sample says as little of its spread as a count would.
    step = np.maximum(step, (estimates.is_count | (n * (1 - p) < 1)) / n)
    t2 = _t_quantile(blocks, alpha) ** 2

    def end(slope: Floats, sign: int) -> Floats:
        quadratic, linear = 1 + t2 * slope, t2 * (slope * (1 - p) - step * p)
        root = np.sqrt(linear**2 + 4 * quadratic * t2 * step * spread)
        return p + (linear + sign * root) / (2 * quadratic)

    return end(step, -1), end(np.maximum(step, estimates.term_size / n), 1)


def _gamma_interval(
    estimates: Estimates, std_error: Floats, blocks: Blocks, alpha: float | Floats
) -> tuple[Floats, Floats]:
    """The exact interval for independent Pareto data, at an effective number of exceedances.

    Hill's relative variance has two estimates: the bootstrap's, and the limit theory's, which
    is the cluster size over k. The first is too small just when the estimate is too high, in
    samples without a large cluster; the second is too large at finite thresholds. We average.
    """
    from scipy.special import gammainccinv, gammaincinv

    value = estimates.value
    size = np.maximum(
        2 / ((std_error / value) ** 2 + estimates.cluster_size / estimates.n_exceed), 1
    )
    return value * gammaincinv(size, alpha / 2) / size, value * gammainccinv(size, alpha / 2) / size


def _log_interval(
    estimates: Estimates, std_error: Floats, blocks: Blocks, alpha: float | Floats
) -> tuple[Floats, Floats]:
    """Student's interval for the logarithm; Wilson's width where the replicates do not vary."""
    t, value = _t_quantile(blocks, alpha), np.maximum(estimates.value, 1e-12)
    reach = np.exp(np.minimum(t * np.maximum(std_error / value, t / estimates.n_exceed), 50))
    return estimates.value / reach, value * reach


_ADJUSTED = {
    "share": _score_interval,
    "tail index": _gamma_interval,
    "extremal index": _log_interval,
}


def simultaneous_alphas(
    estimates: Estimates, std_error: Floats, over: bool | str, alpha: float
) -> Floats:
    """The pointwise level of each row, for bands over all rows (True) or over one column."""
    family = np.zeros(len(std_error), np.int64)
    for name in ("method", "lag", "x"):
        if isinstance(over, str) and name != over and name in estimates.columns:
            values, codes = np.unique(estimates.columns[name], return_inverse=True)
            family = family * len(values) + codes
    alphas = np.empty(len(family))
    for rows in (family == number for number in np.unique(family)):
        alphas[rows] = _family_alpha(estimates, std_error, rows, alpha)
    return alphas


def _family_alpha(estimates: Estimates, std_error: Floats, rows: Bools, alpha: float) -> float:
    """The pointwise level at which the intervals of `rows` all hold, but with chance `alpha`."""
    from scipy.special import ndtr

    varies = rows & (std_error > 0) & np.isfinite(std_error)
    floor = alpha / rows.sum()
    if not varies.any():
        return floor
    # Rows whose replicates do not vary say nothing of their dependence: Bonferroni's share.
    own_alpha = floor * varies.sum()
    errors = np.abs(estimates.replicates[:, varies] - estimates.value[varies]) / std_error[varies]
    (critical,) = column_quantiles(np.fmax.reduce(errors, axis=1)[:, None], 1 - own_alpha)
    return float(np.clip(2 * ndtr(-critical[0]), floor, own_alpha))
