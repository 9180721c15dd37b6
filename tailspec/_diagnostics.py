"""Reasons to distrust a fit, in plain words."""

import numpy as np

from tailspec._arrays import Floats, Values
from tailspec._estimators.hill import log_excesses
from tailspec._exceedances import Exceedances
from tailspec._series import Series

FEW_EXCEEDANCES = 30
_PAIRS = 1024


def concerns(series: Series, exceedances: Exceedances, alpha: float | None) -> dict[str, str]:
    """What deserves a warning, by its kind."""
    found = dict.fromkeys(["holes"] * len(series.warnings), "".join(series.warnings))
    if _wanders(series.values):
        found["levels"] = (
            "The series moves like price levels, which are not stationary, so its extremes are "
            "just the periods when it was high. If these are prices, fit their returns: "
            '"logret(price) ~ ...".'
        )
    elif alpha and exceedances.count >= FEW_EXCEEDANCES and _is_light(exceedances, alpha):
        found["light"] = (
            f"The tail looks light (alpha = {alpha:.1f}), but this method assumes a heavy one. "
            "Try a higher quantile, or use ts.extremogram, which does not assume it."
        )
    if exceedances.count < FEW_EXCEEDANCES:
        found["few"] = (
            f"There are only {exceedances.count} exceedances; under {FEW_EXCEEDANCES}, estimates "
            "and intervals are unreliable. Lower quantile (raise k), or use a longer series."
        )
    return found


def _wanders(values: Values) -> bool:
    """Whether the lag-1 autocorrelation is as near to 1 as a random walk's."""
    stride = len(values) // _PAIRS | 1
    pairs = np.array([values[:-1:stride], values[1::stride]], np.float64)
    if np.isnan(scale := np.abs(pairs).max(initial=0)):
        pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
        scale = np.abs(pairs).max(initial=0)
    if pairs.shape[1] < 20 or scale < np.finfo(np.float64).tiny:
        return False
    before, after = pairs / scale
    step, centred = after - before, before - before.sum() / len(before)
    allowance = max(0.02, min(0.25, 25 / len(values)))
    return bool(step @ step < 2 * allowance * (centred @ centred))


def _is_light(exceedances: Exceedances, alpha: float) -> bool:
    """A high alpha, where the moment estimator, which allows for light tails, sees none heavy."""
    if alpha <= 5 or alpha > 10:
        return alpha > 10
    excesses: Floats = log_excesses(exceedances)
    evenness = excesses.mean() ** 2 / np.mean(excesses**2)
    return bool(evenness > 0.99 or 1 / alpha + 1 - 0.5 / (1 - evenness) < 0.05)
