"""What the methods see of a series: its exceedances, and its record by years."""

import functools
from dataclasses import dataclass, field, fields, replace

import numpy as np

from tailspec._base.arrays import Bools, Columns, Floats, Ints, PerMember, ranges, sums_by
from tailspec._base.units import MONTHS_PER_YEAR, YEAR
from tailspec._core.levels.covariates import Effects
from tailspec._core.levels.likelihood import Likelihood
from tailspec._engine.context import Context
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._levels.record import Record

_RUN_STEPS, _LONGEST_RUN = 7.5, 2.0  # a longer pause ends a cluster: in steps, but at most months
_FEWEST_BLOCKS = 10  # years, for the bootstrap to resample whole ones


@dataclass(frozen=True)
class Shape(PerMember):
    value: Floats
    variance: Floats  # from sampling
    influence: Floats  # [member, year]
    bias_variance: Floats  # from what the estimator assumes
    loading: Floats  # its error's slope on that of the L-moment shape of the member's own maxima

    def times(self, factor: Floats) -> "Shape":
        variance, bias_variance = factor**2 * self.variance, factor**2 * self.bias_variance
        influence, loading = factor[:, None] * self.influence, factor * self.loading
        return Shape(factor * self.value, variance, influence, bias_variance, loading)


@dataclass(frozen=True)
class Extremes(Exceedances):
    """With covariates, the exceedances and `record` are those of the series less their effects."""

    record: Record | None = None
    raw_maxima: Floats | None = None
    raw_range: Floats | None = None
    effects: Effects | None = None
    likelihood: Likelihood | None = None
    pooled: dict[str, Shape] = field(default_factory=dict)  # by method
    pool_facts: Columns = field(default_factory=dict)
    block_lengths: Ints | None = None

    @classmethod
    def of(cls, extremes: Exceedances) -> "Extremes":
        return cls(**{each.name: getattr(extremes, each.name) for each in fields(Exceedances)})

    @property
    def years(self) -> Record:
        assert self.record
        return self.record

    @property
    def signs(self) -> Floats:
        return np.where(self.sides < 0, -1.0, 1.0)

    @property
    def value_range(self) -> Floats:
        """By [member, least or greatest]."""
        return np.column_stack([self.low, self.high]) if self.raw_range is None else self.raw_range

    @property
    def limits(self) -> Floats:
        """The least and the greatest possible score, by [member, end]."""
        low, high = self.described.bounds.T
        # The size of a series that keeps to one sign has the bound of that side.
        largest = np.maximum(np.where(self.low < 0, -low, 0), np.where(self.high > 0, high, 0))
        of_size = np.maximum(np.maximum(low, -high), 0), largest
        return np.where(self.sides > 0, (low, high), np.where(self.sides, (-high, -low), of_size)).T

    @property
    def wet_years(self) -> Bools:
        """Those whose extreme is above 0."""
        return self.signs[:, None] * self.years.maxima > self.described.tolerance[:, None]

    def ranked_events(self, starts: Ints) -> tuple[Floats, Ints]:
        """By [member, rank], the peaks of the events that start there, falling, and then at least
        one NaN. Also their number."""
        sizes, peaks = self.count_among(starts), np.maximum.reduceat(self.oriented, starts)
        table = np.full((len(self), sizes.max() + 1), np.nan)
        table[self.owners[starts], ranges(0 * sizes, sizes)] = -peaks
        return -np.sort(table, axis=1), sizes

    def maxima_less(self, effects: Effects | None) -> Floats:
        assert self.raw_maxima is not None
        if not effects:
            return self.raw_maxima
        return effects.moved(self.raw_maxima, -effects.yearly_offsets)

    def raw_values(self) -> Floats:
        if not self.effects:
            return self.values
        years = self.years.year_numbers(self.owners, self.positions)
        offsets = self.effects.yearly_offsets.ravel()[years]
        return self.effects.moved_values(self.values, self.each(self.sides), offsets)

    def natural_block_lengths(self) -> Ints | None:
        return self.block_lengths

    def in_blocks_of_years(self) -> "Extremes":
        record = self.years
        sizes = np.where(~np.isnan(record.maxima), record.stops - record.starts, 0)
        lengths = np.rint(sizes.sum(axis=1) / np.maximum(record.n_years, 1)).astype(np.int64)
        return replace(self, block_lengths=lengths * (record.n_years >= _FEWEST_BLOCKS))

    def cluster_starts(self, among: Ints | None = None) -> Ints:
        """Of the exceedances, or of some that include one of each member. Without dates, each
        starts a cluster."""
        if among is None:
            return self._all_cluster_starts
        if not self.record or self.seconds is None:
            return among
        pause = np.minimum(_RUN_STEPS * self.record.steps, _LONGEST_RUN) * YEAR / MONTHS_PER_YEAR
        firsts = among.searchsorted(self.bounds)
        is_first = np.diff(self.seconds[among], prepend=0) >= pause.repeat(np.diff(firsts))
        is_first[firsts[:-1]] = True
        return among[is_first]

    @functools.cached_property
    def _all_cluster_starts(self) -> Ints:
        return self.cluster_starts(np.arange(len(self.values)))

    def run_starts(self, run_length: float = _RUN_STEPS) -> Ints:
        """The same where so many rows without an exceedance end a cluster."""
        is_first = np.diff(self.positions, prepend=0) > run_length
        is_first[self.bounds[:-1][self.sizes > 0]] = True
        return np.flatnonzero(is_first)

    def by_year(self, terms: Floats) -> Floats:
        """The sums of the exceedances' terms, by [member, year]."""
        if not self.record:
            return np.zeros((len(self), 0))
        years = self.record.year_numbers(self.owners, self.positions)
        return sums_by(years, terms, self.record.years.size).reshape(len(self), -1)

    def on_exceedances(self, influence: Floats) -> Floats:
        """From [member, year]: each year's term goes to the exceedance nearest its middle."""
        record, width = self.years, 2 * (int(self.lengths.max()) + 1)
        line = self.positions + width * self.owners
        middles = (record.starts + record.stops - 1) / 2 + width * np.arange(len(self))[:, None]
        nearest = ((line[1:] + line[:-1]) / 2).searchsorted(middles)
        nearest = np.clip(nearest, self.bounds[:-1, None], self.bounds[1:, None] - 1)
        return sums_by(nearest.ravel(), influence.ravel(), len(line))


def extremes_of(context: Context) -> Extremes:
    assert isinstance(context.exceedances, Extremes)
    return context.exceedances


def deviations(context: Context, influences: list[Floats]) -> Floats:
    """[term, member, draw], of estimates that are linear in the weights: the sum over the years, or
    the exceedances, of each one's influence times its multiplier."""
    extremes = extremes_of(context)
    if not context.bootstrap.weights:
        return np.zeros((len(influences), len(extremes), 1))
    terms = [extremes.on_exceedances(each) if each.ndim > 1 else each for each in influences]
    sums = context.bootstrap.sums(np.nan_to_num(terms))
    return sums - sums[..., :1]
