"""The values that a series cannot pass: a natural zero, and a cap or floor where values pile up."""

from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Bools, Floats
from tailspec._base.errors import TailspecError, brief
from tailspec._data.description.survey import FEWEST_VISITS, PILE_WIDTH, SIGNS, Survey

Bounds = tuple[float, float]
_UNLIKELY = 0.02  # the chance that no visit to the top of a coarse scale goes further
# The far tail over the near one: if the near one gets close to 0, and wherever it ends.
_SKEWED, _VERY_SKEWED = 1.2, 2.0
_CLOSE_TO_ZERO = 1 / 3  # of the median


def checked_bounds(bounds: Any) -> Bounds | None:
    if bounds is None:
        return None
    ends = checks.several("bounds", bounds)
    if len(ends) != 2:
        raise TailspecError(
            "bounds must be the lowest and the highest possible value, with None for an open end, "
            f"as in bounds=(0, None); got {brief(bounds)}."
        )

    def number(end: Any, open_end: float) -> float:
        is_open = end is None or (isinstance(end, float) and (np.isnan(end) or end == open_end))
        return open_end if is_open else checks.number("Each of bounds", end)

    low, high = number(ends[0], -np.inf), number(ends[1], np.inf)
    if low >= high:
        raise TailspecError(f"bounds must rise, from low to high; got {low:g} and then {high:g}.")
    return low, high


def piles(survey: Survey) -> tuple[Floats, Floats]:
    """By [end, member]: the score at which values pile up, or inf; and how many do.

    They outnumber the next three bands together. Or, on a coarse scale, the share that goes on from
    the last band but one to the last would have taken some visit further still.
    """
    first, second = survey.outermost[..., 0], survey.outermost[..., 1]
    widths = np.maximum(PILE_WIDTH * (second - SIGNS * survey.median), survey.tolerance)
    count, visits, in_next, in_next_three = survey.crowds
    stays = in_next / np.maximum(in_next + count, 1)
    is_pile = (visits >= FEWEST_VISITS) & ((count > in_next_three) | (stays**visits < _UNLIKELY))
    scores = np.where(first - second <= widths, first, second)
    return np.where(is_pile, scores, np.inf), count * is_pile


def natural_zeros(survey: Survey, piled: Floats) -> Bools:
    """By [end, member]: whether 0 bounds it, as it does rain, flow and counts. They pile up there,
    or are skewed away from it, or are a share of a cap. Degrees Fahrenheit are none of these."""
    near, far = survey.far_reach, survey.far_reach[::-1]
    is_close = near >= (1 - _CLOSE_TO_ZERO) * np.abs(survey.median)
    is_skewed = far > np.where(is_close, _SKEWED, _VERY_SKEWED) * near
    is_piled = (np.abs(piled) <= survey.tolerance) | np.isfinite(piled[::-1])
    return survey.stops_at_zero & (is_skewed | is_piled)
