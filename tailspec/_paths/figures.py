"""The figures of a path that `of=` names, for forecasts and episodes alike."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tailspec._base.arrays import Floats, Values
from tailspec._base.errors import TailspecError, brief
from tailspec._core.occurrences import oriented
from tailspec._data.batch.naming import TERM
from tailspec._engine.exceedances.exceedances import Tails
from tailspec._engine.fitting.fits import Fits
from tailspec._kernels import paths

STATISTICS = (*paths.STATISTICS, "mean")
ALL_SERIES = "all"  # the label of a function of several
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


def of_function(of: Callable[[Floats], Any], paths: Floats, noun: str) -> Floats:
    """A user's figure of [path, lag, series]. A single series has no last axis."""
    paths = paths if paths.shape[2] > 1 else paths[..., 0]
    returned = of(paths)
    try:
        numbers = np.asarray(returned, np.float64)
    except (TypeError, ValueError):
        numbers = None
    if numbers is None or numbers.shape != paths.shape[:1]:
        got = brief(returned) if numbers is None else f"the shape {numbers.shape}"
        raise TailspecError(
            f"The function in of= must return one number for each {noun}. It was given an "
            f"array of shape {paths.shape}, and returned {got}. Reduce over the other axes, as "
            "in lambda p: p.sum(axis=1)."
        )
    if not np.isfinite(numbers).all():
        raise TailspecError("The function in of= returned NaN or an infinite value; it must not.")
    return numbers


def following_alike(fits: Fits) -> list[list[int]]:
    """The members that could be fitted, in groups that follow the same extremes."""
    given = fits.keys.get("given", fits.keys["series"]).tolist()
    places = fits.codes % fits.naming.unit(TERM)
    groups: dict[Any, list[int]] = {}
    for m, fit in enumerate(fits.each()):
        if not fit.has_failed:
            key = given[m], places[m], fit.estimator, fit.exceedances.positions.tobytes()
            groups.setdefault(key, []).append(m)
    return list(groups.values())
