"""The figures of a path that `of=` names, for forecasts and episodes alike."""

import numpy as np

from tailspec._base.arrays import Floats, Values
from tailspec._core.occurrences import oriented
from tailspec._engine.exceedances.exceedances import Tails
from tailspec._kernels import paths

STATISTICS = (*paths.STATISTICS, "mean")
PROBABILITIES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def extreme_limits(tails: Tails, other: Values | None) -> tuple[float, float]:
    """Above and below which a value is extreme. Another series is so as often as the given one."""
    side, size = int(tails.sides[0]), float(tails.thresholds[0])
    if other is not None:
        size = float(np.nanquantile(oriented(other.astype(float), side), 1 - tails.rates[0]))
    return size if side >= 0 else np.inf, -size if side <= 0 else -np.inf


def accumulated(values: Floats, of: str, limits: tuple[float, float]) -> Floats:
    """In place, for [draw, lag, path]: the figure over all steps up to each lag."""
    paths.statistics(values, "sum" if of == "mean" else of, *limits)
    if of == "mean":
        values /= np.arange(1, values.shape[1] + 1)[:, None]
    return values
