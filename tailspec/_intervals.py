"""Confidence intervals from estimates and their replicates."""

import numpy as np

from tailspec._arrays import Floats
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
    estimates: Estimates, std_error: Floats, kind: str, alpha: float | Floats
) -> tuple[Floats, Floats]:
    """Intervals that miss with probability `alpha`; NaN without a standard error."""
    value = estimates.value
    if len(estimates.replicates) < 2:
        return np.full_like(value, np.nan), np.full_like(value, np.nan)
    from scipy.special import ndtri

    z = -ndtri(alpha / 2)
    if kind == "adjusted" and estimates.is_probability:
        p = np.clip(value, 0, 1)
        with np.errstate(all="ignore"):
            size = np.fmin(p * (1 - p) / std_error**2, estimates.n_exceed)
        size = np.where(size > 0, size, estimates.n_exceed)
        centre = (p * size + z * z / 2) / (size + z * z)
        half = z * np.sqrt(p * (1 - p) * size + z * z / 4) / (size + z * z)
        low, high = centre - half, centre + half
    elif kind in ("normal", "adjusted"):
        low, high = value - z * std_error, value + z * std_error
    else:
        low, high = column_quantiles(estimates.replicates, alpha / 2, 1 - alpha / 2)
        if kind == "basic":
            low, high = 2 * value - high, 2 * value - low
    top = 1 if estimates.is_probability else np.inf
    return np.clip(low, 0, top), np.clip(high, 0, top)
