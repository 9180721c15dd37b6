"""What the methods of return levels are fitted to: the exceedances, and the record by years."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, bounds_of, ranges, sums_by
from tailspec._base.units import MONTHS_PER_YEAR, YEAR
from tailspec._core.bootstrap import Bootstrap
from tailspec._core.gev import Resample
from tailspec._core.law import Law
from tailspec._core.levels.covariates import Effects
from tailspec._core.levels.model import Model
from tailspec._core.levels.years import Years
from tailspec._core.occurrences import Occurrences
from tailspec._core.shape import ShapeEstimate
from tailspec._kernels import levels

PAUSE, _LONGEST_PAUSE = 7.5, 2.0  # a longer one ends a cluster: in steps, but at most in months
DEFAULT_RUN_LENGTH = 3


@dataclass(frozen=True)
class Sample:
    """Each array but the first has an entry for every series.

    With covariates, the values and the record are those of the series less their effects.
    """

    values: Floats  # of the exceedances, end to end
    thresholds: Floats
    bootstrap: Bootstrap  # which knows their positions
    per_year: Floats  # values in a year; 1, if a period is a number of values
    duration: Floats  # of the record, in that unit
    counted: Literal["clusters", "values", "events"] = "values"  # by a period
    record: Years | None = None
    seconds: Floats | None = None  # the time of each exceedance
    run_length: float = DEFAULT_RUN_LENGTH  # of the methods that decluster by runs
    is_run_timed: bool = False  # so that its length is in seconds, and not in steps
    effects: Effects | None = None
    raw_maxima: Floats | None = None  # with those effects
    signs: Floats | float = 1.0  # which undo the orientation
    tolerance: Floats | float = 0.0  # values that differ by less are equal but for rounding
    bounds: Floats | None = None  # [series, least or greatest] that a value can be
    caps: Floats | float = np.inf  # from which a value counts as being at the greatest
    is_log: Bools | bool = False  # whether the tail runs towards 0, and takes a log scale
    pilots: dict[str, Any] = field(default_factory=dict)  # by method, as are the pooled shapes
    pooled: dict[str, ShapeEstimate] = field(default_factory=dict)

    @classmethod
    def of_series(cls, values: Floats, thresholds: Floats | float, per_year: float) -> Self:
        """Take one evenly spaced series, or one in each row, for periods that count clusters."""
        values, at = np.atleast_2d(values), Occurrences.above(values, thresholds)
        rates, ones = np.full(len(at), float(per_year)), np.ones(len(at), np.int64)
        n_years, steps = int(np.ceil(values.shape[1] / per_year)), MONTHS_PER_YEAR / rates
        *tables, firsts, _ = levels.monthly_table(
            values.ravel(),
            bounds_of(at.lengths)[:-1],
            at.lengths,
            ones,
            clock=np.zeros(1),
            settled=np.empty(0),
            first_slots=-ones,  # which says that the rows have no dates
            origins=np.zeros(len(at)),
            steps=steps,
            longest=steps,
            n_months=MONTHS_PER_YEAR * n_years,
            n_threads=1,
        )
        years = Years.of_months(np.array(tables), firsts, rates)
        exceedances, seconds = values[at.owners, at.positions], at.positions * YEAR / per_year
        given = exceedances, thresholds * np.ones(len(at)), Bootstrap(at), rates, years.length
        return cls(*given, "clusters", years, seconds)

    @property
    def at(self) -> Occurrences:
        return self.bootstrap.at

    @property
    def years(self) -> Years:
        assert self.record
        return self.record

    @property
    def maxima(self) -> Floats:
        """The annual maxima as they were observed, with the effects of any covariates."""
        return self.years.maxima if self.raw_maxima is None else self.raw_maxima

    @property
    def excesses(self) -> Floats:
        return self.values - self.at.each(self.thresholds)

    @property
    def run_starts(self) -> Ints:
        """The exceedances that lie over `run_length` after the last, or begin a series."""
        return self.at.run_starts(self.run_length, self.seconds if self.is_run_timed else None)

    def cluster_starts_among(self, places: Ints) -> Ints:
        """Find which of these exceedances follow a pause. They must include one of each series.

        Without times, each starts a cluster.
        """
        if not self.record or self.seconds is None:
            return places
        pause = np.minimum(PAUSE * self.record.steps, _LONGEST_PAUSE) * YEAR / MONTHS_PER_YEAR
        firsts = places.searchsorted(self.at.bounds)
        is_first = np.diff(self.seconds[places], prepend=0) >= pause.repeat(np.diff(firsts))
        is_first[firsts[:-1]] = True
        return places[is_first]

    @functools.cached_property
    def cluster_starts(self) -> Ints:
        """The first exceedance of each cluster."""
        return self.cluster_starts_among(np.arange(len(self.values)))

    @property
    def event_starts(self) -> Ints:
        """The first exceedance of each thing that a period counts."""
        return self.cluster_starts if self.counted == "clusters" else np.arange(len(self.values))

    def ranked_peaks(self, starts: Ints) -> tuple[Floats, Ints]:
        """Rank the peaks of the events that start there, by [series, rank], and count them.

        Each row falls, and ends in at least one NaN.
        """
        counts, peaks = self.at.count_among(starts), np.maximum.reduceat(self.values, starts)
        table = np.full((len(counts), counts.max() + 1), np.nan)
        table[self.at.owners[starts], ranges(np.zeros_like(counts), counts)] = -peaks
        return -np.sort(table, axis=1), counts

    def by_year(self, terms: Floats) -> Floats:
        """Add up a term of each exceedance, by [series, year]."""
        if not self.record:
            return np.zeros((len(self.at), 0))
        years = self.record.year_numbers(self.at.owners, self.at.positions)
        return sums_by(years, terms, self.record.maxima.size).reshape(len(self.at), -1)

    def _on_exceedances(self, influence: Floats) -> Floats:
        """Give each year's influence to the exceedance that is nearest its middle."""
        at, width = self.at, 2 * (int(self.at.lengths.max()) + 1)
        line = at.positions + width * at.owners
        middles = (self.years.starts + self.years.stops - 1) / 2 + width * np.arange(len(at))[
            :, None
        ]
        nearest = ((line[1:] + line[:-1]) / 2).searchsorted(middles)
        nearest = np.clip(nearest, at.bounds[:-1, None], at.bounds[1:, None] - 1)
        return sums_by(nearest.ravel(), influence.ravel(), len(line))

    def errors(self, influences: Sequence[Floats]) -> Floats:
        """Draw the errors of estimates that are linear in the weights, by [term, series, draw].

        Each is the sum over the years, or over the exceedances, of influence times multiplier.
        """
        if not self.bootstrap.weights:
            return np.zeros((len(influences), len(self.at), 1))
        terms = [self._on_exceedances(each) if each.ndim > 1 else each for each in influences]
        sums = self.bootstrap.sums(np.nan_to_num(terms))
        return sums - sums[..., :1]

    @property
    def resample(self) -> Resample | None:
        """The function that draws errors from influences, or None without replicates."""
        return self.errors if self.bootstrap.weights else None

    def with_effects(self, law: Law) -> Model:
        """Join a stationary law with the least-squares effects, and the draws of their slopes."""
        if not self.effects:
            return Model(law)
        errors = self.errors(list(self.effects.influence.swapaxes(0, 1))).swapaxes(0, 1)
        return Model(law, self.effects, self.effects.slopes[..., None] + errors)
