"""The values that a series cannot pass: a natural zero, and a cap or floor where values pile up."""

from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Bools, Floats, Ints
from tailspec._base.effort import Effort
from tailspec._base.errors import TailspecError, brief
from tailspec._data.description.survey import SIGNS, Survey
from tailspec._kernels import survey as kernels

Bounds = tuple[float, float]
PILE_WIDTH = 0.01  # of the way from the median to the end
_FEWEST_VISITS = 6  # to a pile; between two, the series goes half way back to its median
_NEIGHBOURS = 3  # bands of values next to a pile, which it must outnumber together
_PLAIN_PILE = 0.1  # a pile with this fraction of all values needs no comparison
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


def _crowded_ends(
    survey: Survey, edges: Floats, widths: Floats, effort: Effort
) -> tuple[Ints, Ints]:
    """A quick look, which clears nearly all that are no pile; by end and member."""
    suspects = ends, members = np.nonzero(survey.outermost[..., _FEWEST_VISITS - 1] >= edges)
    suspected, wider = survey.series.take(members), (edges - _NEIGHBOURS * widths)[suspects]
    threads = effort.threads(suspected.lengths.sum())
    count, total = kernels.reaching(
        *suspected.for_kernels, SIGNS[ends, 0], edges[suspects], wider, threads
    )
    is_crowded = (2 * count > total) | (count >= _PLAIN_PILE * survey.nobs[members])
    return ends[is_crowded], members[is_crowded]


def piles(survey: Survey, effort: Effort) -> tuple[Floats, Floats]:
    """By [end, member]: the score at which values pile up, or inf; and how many do."""
    first, second = survey.outermost[..., 0], survey.outermost[..., 1]
    reach = second - SIGNS * survey.median
    widths = np.maximum(PILE_WIDTH * reach, survey.tolerance)
    scores, counts = np.full(first.shape, np.inf), np.zeros(first.shape)
    suspects = _crowded_ends(survey, second - widths, widths, effort)
    ends, members = suspects
    series, width = survey.series.take(members), widths[suspects]
    away = second[suspects] - np.maximum(reach[suspects] / 2, width)

    def counted(some: Bools, edges: Floats) -> Floats:
        chosen = series.take(np.flatnonzero(some))
        threads = effort.threads(chosen.lengths.sum())
        return kernels.piles(*chosen.for_kernels, SIGNS[ends[some], 0], edges, away[some], threads)

    count, visits, below = counted(ends >= 0, second[suspects] - width)
    is_pile = visits >= _FEWEST_VISITS
    is_doubtful = is_pile & (count < _PLAIN_PILE * survey.nobs[members])
    below = below[is_doubtful]
    for _ in range(_NEIGHBOURS):
        total, _, below = counted(is_doubtful, below - width[is_doubtful])
    is_pile[is_doubtful] = 2 * count[is_doubtful] > total

    piled = ends[is_pile], members[is_pile]
    scores[piled] = np.where(first - second <= widths, first, second)[piled]
    counts[piled] = count[is_pile]
    return scores, counts


def natural_zeros(survey: Survey, piled: Floats) -> Bools:
    """By [end, member]: whether 0 bounds it, as it does rain, flow and counts. They pile up there,
    or are skewed away from it, or are a share of a cap. Degrees Fahrenheit are none of these."""
    near, far = survey.far_reach, survey.far_reach[::-1]
    is_close = near >= (1 - _CLOSE_TO_ZERO) * np.abs(survey.median)
    is_skewed = far > np.where(is_close, _SKEWED, _VERY_SKEWED) * near
    is_piled = (np.abs(piled) <= survey.tolerance) | np.isfinite(piled[::-1])
    return survey.stops_at_zero & (is_skewed | is_piled)
