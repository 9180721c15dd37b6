"""The exceedances of a batch: all that most estimators see of it."""

import functools
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import (
    NO_POSITIONS,
    Bools,
    Floats,
    Ints,
    PerMember,
    Ragged,
    bounds_of,
    owners_of,
    ranges,
)
from tailspec._base.units import YEAR
from tailspec._core import hill
from tailspec._core.occurrences import Occurrences, oriented
from tailspec._data.description.description import Description
from tailspec._data.series.timeline import Origin


def on_data_scale(thresholds: Any, sides: Any) -> Floats:
    """From oriented values to the data's scale, or back."""
    return np.where(sides < 0, 0.0 - thresholds, thresholds)


@dataclass(frozen=True)
class Tails(PerMember):
    """Each member's threshold and sizes."""

    sides: Ints
    thresholds: Floats  # oriented
    counts: Ints  # of the exceedances in the tail that was asked for
    n_ties: Ints  # values equal to the threshold
    lengths: Ints
    nobs: Ints
    n_missing: Ints
    n_breaks: Ints
    low: Floats  # the least and greatest value
    high: Floats
    ranks: Ints  # the exceedances with those ties that the rule would count, such as k
    per_year: Floats
    description: Description | None = field(default=None, kw_only=True)

    def __len__(self) -> int:
        return len(self.sides)

    @property
    def thresholds_in_data(self) -> Floats:
        return on_data_scale(self.thresholds, self.sides)

    @property
    def described(self) -> Description:
        assert self.description
        return self.description

    @property
    def rates(self) -> Floats:
        return self.counts / self.nobs

    @property
    def is_infinite(self) -> Bools:
        return (self.low == -np.inf) | (self.high == np.inf)

    def alone(self) -> "Tails":
        return Tails(**{each.name: getattr(self, each.name) for each in fields(Tails)})


@dataclass(frozen=True)
class Exceedances(Tails):
    """Member m has those from bounds[m] to bounds[m + 1]. It owns its arrays.

    For one tail, they may include the other's extremes; see `own`.
    """

    bounds: Ints
    positions: Ints
    values: Floats
    missing: Ragged  # the [start, stop] of each stretch of missing values
    breaks: Ragged
    is_nonnegative: Bools  # of the series in which the lagged values lie
    response: Tails | None = None  # which lagged values are extreme
    offsets: Ints = field(default_factory=lambda: NO_POSITIONS)
    # [j, i] is the value at positions[i] + offsets[j]; NaN if unobserved
    lagged: Floats = field(default_factory=lambda: np.empty((0, 0)))

    seconds: Floats | None = None  # the time of each exceedance, where it is needed

    shared = ("seconds", "bounds", "positions", "values", "offsets", "lagged")

    @functools.cached_property
    def sizes(self) -> Ints:
        return self.bounds[1:] - self.bounds[:-1]

    @property
    def occurrences(self) -> Occurrences:
        nobs = self.lengths - self.n_missing
        return Occurrences(
            self.bounds, self.positions, self.lengths, nobs, self.missing, self.breaks
        )

    @property
    def owners(self) -> Ints:
        return owners_of(self.bounds)

    def each(self, of_members: NDArray[Any]) -> NDArray[Any]:
        """A member's number for each of its exceedances, in a shape that broadcasts."""
        return of_members if len(self) == 1 else of_members.repeat(self.sizes)

    @property
    def oriented(self) -> Floats:
        return oriented(self.values, self.each(self.sides) if self.sides.any() else 0)

    @property
    def excesses(self) -> Floats:
        return self.oriented - self.each(self.thresholds)

    @property
    def log_excesses(self) -> Floats:
        """Of the sizes, so that the other tail's have one too."""
        return hill.log_excesses(np.abs(self.values), self.each(self.thresholds))

    @property
    def are_all_own(self) -> bool:
        return len(self.values) == self.counts.sum()

    @property
    def in_tail(self) -> Bools:
        """Which exceedances are in the tail that was asked for."""
        if self.are_all_own:
            return np.ones(len(self.values), bool)
        return self.oriented > self.each(self.thresholds)

    def seconds_elapsed(self) -> Floats:
        """Simulated series have no times of their own, and step evenly."""
        if self.seconds is None:
            return self.positions * self.each(YEAR / self.per_year)
        return self.seconds

    def raw_values(self) -> Floats:
        """As they stand in the data, if the estimator has adjusted them."""
        return self.values

    def natural_block_lengths(self) -> Ints | None:
        """The bootstrap's, for members whose estimates rest on blocks of their own; else 0."""
        return None

    def rows(self, offsets: Any) -> Ints:
        return self.offsets.searchsorted(offsets)

    def slots(self, origin: Origin) -> Ints:
        return self.positions + self.each(origin.first_slots)

    def without_lagged_values(self) -> Self:
        return replace(self, lagged=np.empty((0, 0)))

    def _with(self, places: Ints, sizes: Ints) -> Self:
        lagged = self.lagged.take(places, axis=1) if len(self.lagged) else self.lagged
        return replace(
            self,
            bounds=bounds_of(sizes),
            positions=self.positions[places],
            values=self.values[places],
            lagged=lagged,
            seconds=None if self.seconds is None else self.seconds[places],
        )

    def take(self, members: Ints) -> Self:
        sizes = self.sizes[members]
        return super().take(members)._with(ranges(self.bounds[members], sizes), sizes)

    def count_where(self, flags: Bools) -> Ints:
        return np.diff(bounds_of(flags.astype(np.int64))[self.bounds])

    def count_among(self, places: Ints) -> Ints:
        """How many of these ascending places are each member's."""
        return np.diff(places.searchsorted(self.bounds))

    def only(self, places: Ints) -> Self:
        sizes = self.count_among(places)
        return replace(self.without_lagged_values()._with(places, sizes), counts=sizes)

    def own_tail(self) -> Self:
        return self if self.are_all_own else self._with(np.flatnonzero(self.in_tail), self.counts)

    def above(self, thresholds: Floats, ranks: Ints) -> Self:
        """The exceedances of higher thresholds, without another pass over the series."""
        values, limits = self.oriented, self.each(thresholds)
        kept = np.where(self.in_tail, values, np.abs(self.values)) > limits
        n_equal, counts = self.count_where(values == limits), self.count_where(values > limits)
        n_ties = np.where(thresholds > self.thresholds, n_equal, self.n_ties)
        extremes = self._with(np.flatnonzero(kept), self.count_where(kept))
        return replace(extremes, thresholds=thresholds, counts=counts, n_ties=n_ties, ranks=ranks)

    def ranked(self) -> Ragged:
        """Each member's own oriented values in falling order, and then its threshold."""
        in_tail = self.own_tail()
        values = np.insert(in_tail.oriented, in_tail.bounds[1:], in_tail.thresholds)
        bounds = bounds_of(in_tail.counts + 1)
        return Ragged(bounds, values[np.lexsort([-values, owners_of(bounds)])])


def centres_of(extremes: Exceedances) -> Floats:
    """From which each member's shocks have their sign and size."""
    described = extremes.described
    runs_to_zero = extremes.sides * described.median < 0
    keeps_zero = described.is_like_returns | (described.has_natural_zero & ~runs_to_zero)
    has_both_signs = extremes.count_where(extremes.values > 0) % extremes.counts.clip(1) > 0
    return np.where(keeps_zero | (has_both_signs & (extremes.sides == 0)), 0, described.median)
