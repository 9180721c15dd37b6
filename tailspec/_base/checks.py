"""Checks of single arguments."""

import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError, brief, listing, suggestion

MAX_LAGS = 10_000
MAX_LAG = 10**12
MAX_POINTS = 10_000
MAX_COUNT = 2**62  # more than any series has, and safe in the kernels' integers


def number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    is_real: bool = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_real or not abs(value if isinstance(value, int) else float(value)) < 1e308:
        raise TailspecError(f"{name} must be a finite number; got {brief(value)}.")
    return float(value)


def integer(name: str, value: Any, least: int | None = None) -> int:
    """Whole-valued floats count, since R sends 100 as 100.0."""
    if type(value) is not int and not number(name, value).is_integer():
        raise TailspecError(f"{name} must be a whole number; got {brief(value)}.")
    if least is not None and value < least:
        raise TailspecError(f"{name} must be at least {least}; got {brief(value)}.")
    return int(value)


def probability(name: str, value: Any, example: float = 0.95) -> float:
    if not 0 < number(name, value) < 1:
        raise TailspecError(
            f"{name} must lie strictly between 0 and 1, such as {example}; got {brief(value)}."
        )
    return float(value)


def choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise TailspecError(
            f"{name} must be one of {listing(choices)}; got {brief(value)}."
            + suggestion(value, choices)
        )
    return str(value)


def is_sequence(value: Any) -> bool:
    is_iterable = isinstance(value, Iterable) and not isinstance(value, str)
    return is_iterable and getattr(value, "ndim", 1) > 0


def several(name: str, value: Any, most: int = MAX_POINTS) -> list[Any]:
    """One value or a sequence of them, as a list."""
    if hasattr(value, "dims"):  # xarray's items are arrays again
        value = value.to_numpy()[()]
    if not is_sequence(value):
        return [value]
    values = [item for _, item in zip(range(most + 1), value, strict=False)]
    if not values:
        raise TailspecError(f"{name} is empty; give at least one value.")
    if len(values) > most:
        raise TailspecError(f"{name} has more than {most:,} values; ask for fewer.")
    return values


def choices(name: str, value: Any, allowed: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(choice(name, item, allowed) for item in several(name, value)))


def probabilities(name: str, value: Any, example: float = 0.95) -> tuple[float, ...]:
    return tuple(dict.fromkeys(probability(name, item, example) for item in several(name, value)))


def points(name: str, value: Any) -> Floats:
    return np.array([number(name, item) + 0.0 for item in several(name, value)])  # -0.0 is 0.0


def limits(above: Any, below: Any, example: str) -> Floats:
    """Of a probability."""
    if (above is None) == (below is None):
        raise TailspecError(f"Give one of above and below, as in prob({example}).")
    return points("below", below) if above is None else points("above", above)


def within_bounds(name: str, value: float, bounds: Floats, slack: float) -> None:
    if not bounds[0] - slack <= value <= bounds[1] + slack:
        raise TailspecError(
            f"The {name} {value:g} lies beyond the series' bound of {np.clip(value, *bounds):g}. "
            "If that is no bound, or has moved, fit again with bounds=."
        )


def lag_list(value: Any, name: str = "lags") -> tuple[int, ...]:
    """An integer p means 1..p; a sequence means those lags, each once, in ascending order."""
    if not is_sequence(value):
        value = range(1, integer(name, value, least=1) + 1)
    lags = sorted({integer(name, lag) for lag in several(name, value, MAX_LAGS)})
    if max(-lags[0], lags[-1]) > MAX_LAG:
        raise TailspecError(f"{name} must lie between -{MAX_LAG:.0e} and {MAX_LAG:.0e}.")
    return tuple(lags)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TailspecError(f"{name} must be True or False; got {brief(value)}.")
    return bool(value)
