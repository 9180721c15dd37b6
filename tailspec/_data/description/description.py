"""One description of each series, made before it is cut into windows or calendar groups.

No single value decides any part of it. Its cycles, and the resolution of its tail, depend on the
threshold; cycles.py and resolution.py find them once that is known.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import Bools, Floats, Ints, PerMember
from tailspec._base.effort import Effort
from tailspec._data.description import bounds, growth, observed, outliers, tails
from tailspec._data.description.bounds import Bounds
from tailspec._data.description.survey import PILE_WIDTH, ROUNDING, SIGNS, Survey
from tailspec._data.series.series import Series
from tailspec._data.series.timeline import Origin
from tailspec._kernels import survey as kernels


@dataclass(frozen=True)
class Description(PerMember):
    """Pairs are by [member, low or high], in the data's units."""

    bounds: Floats  # infinite where it is open
    piled: Floats  # the fraction of the values that lie at each bound
    has_natural_zero: Bools
    are_bounds_given: bool
    plausible: Floats  # only a lone impossible value lies beyond
    is_like_returns: Bools
    sides: Ints  # the tail of interest: 0 for |X|, 1 for X, -1 for -X
    median: Floats
    spread: Floats  # the mean distance from it, of all but the outermost values
    memory: Floats  # the lag-1 autocorrelation
    growth: Floats  # the upper quartile at the start and at the end; NaN unless it grows or falls
    has_jump: Bools  # which is no growth
    due_in_week: Floats  # the fraction of the rows that are not at a weekday or hour never seen
    due_in_year: Floats  # and of those, that are not in a month never seen
    unseen_months: Bools  # [member, month]
    response: "Description | None" = None  # of the other series of a cross lag
    left_out: NDArray[np.object_] | None = None  # for each member, its lone values by their slot

    @classmethod
    def of(
        cls,
        survey: Survey,
        origin: Origin,
        given: Bounds | None = None,
        is_return: bool = False,
    ) -> "Description":
        """`is_return` says that the formula makes log returns."""
        series, (ends, counts) = survey.tally.series, bounds.piles(survey)
        natural_zero = bounds.natural_zeros(survey, ends)
        like_returns = tails.are_like_returns(survey) | is_return
        sides = tails.sides_of_interest(survey, like_returns, natural_zero)
        # A crash is what returns are studied for; a price in the wrong unit has a rule of its own.
        plausible = np.where(like_returns, np.inf, outliers.plausible_ends(survey))
        is_near_zero = ends > -survey.tolerance - PILE_WIDTH * np.abs(survey.median)
        ends = np.where(natural_zero & is_near_zero, 0.0, ends)
        if given:
            ends = SIGNS * np.array(given)[:, None] + np.zeros_like(ends)
            natural_zero, plausible = ends == 0, np.where(np.isfinite(ends), np.inf, plausible)

        nobs = survey.nobs
        return cls(
            (SIGNS * ends).T + 0.0,
            (counts / np.maximum(nobs, 1)).T,
            natural_zero[0] | natural_zero[1],
            bool(given),
            (SIGNS * plausible).T,
            like_returns,
            sides,
            survey.median,
            np.where(survey.spread > 0, survey.spread, 1),
            survey.memory,
            growth.first_and_last(survey, series.lengths / origin.per_year).T,
            np.zeros(len(nobs), bool),
            *observed.observed_time(series, origin, nobs < series.lengths),
        )

    @property
    def followed(self) -> "Description":
        """Of the series in which the lagged values lie."""
        return self.response or self

    @property
    def due(self) -> Floats:
        return self.due_in_week * self.due_in_year

    @property
    def grows(self) -> Bools:
        """Or falls."""
        return ~np.isnan(self.growth[:, 0]) & ~self.has_jump

    @property
    def tolerance(self) -> Floats:
        """Values that differ by less are equal but for rounding."""
        return ROUNDING * self.spread

    def lone_values(self, m: int) -> dict[int, float]:
        return {} if self.left_out is None else self.left_out[m] or {}

    def _edges(self) -> Floats:
        """By [end, member]: the score from which a value is at its bound. A cap may be ragged."""
        ends = SIGNS * self.bounds.T
        is_ragged = (self.piled.T > 0) & (ends != 0) & np.isfinite(ends)
        widths = PILE_WIDTH * np.where(is_ragged, ends - SIGNS * self.median, 0)
        return ends - np.maximum(widths, self.tolerance)

    def pile_edges(self, sides: Ints) -> Floats:
        """The same at the end of each member's tail."""
        low, high = self._edges()
        return np.where(sides > 0, high, np.where(sides < 0, low, np.maximum(low, high)))

    def with_piles_of(self, series: Series, counts: Ints, effort: Effort) -> "Description":
        """For so many of each member's values, where that is not 0."""
        piled, threads = self.piled.copy(), effort.threads(series.lengths.sum())
        for end, edges in enumerate(self._edges()):
            at_end = kernels.reaching(*series.for_kernels, SIGNS[end, 0], edges.copy(), threads)
            piled[counts > 0, end] = (at_end / counts.clip(1))[counts > 0]
        return replace(self, piled=piled)

    def piled_at(self, sides: Ints) -> tuple[Floats, Floats]:
        """The fraction at the end of the tail, as at a cap; and at the other end, as dry steps."""
        sides = np.where(sides, sides, np.where(self.bounds[:, 1] <= 0, -1, 1))
        low, high = self.piled.T
        return np.where(sides > 0, high, low), np.where(sides > 0, low, high)


def sides_of(series: Series, effort: Effort) -> Ints:
    """The tail of interest alone, for the verbs that need nothing else."""
    sides = np.zeros(len(series.starts), np.int64)
    if len(suspects := np.flatnonzero(tails.may_need_a_side(series, effort))):
        survey = Survey.of(series.take(suspects), effort)
        natural_zero = bounds.natural_zeros(survey, bounds.piles(survey)[0])
        sides[suspects] = tails.sides_of_interest(
            survey, tails.are_like_returns(survey), natural_zero
        )
    return sides
