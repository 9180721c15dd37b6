"""The arrays that pass between the stages, and between processes."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Keys: TypeAlias = NDArray[np.uint64]  # of the kernels' random number generator
Values: TypeAlias = NDArray[np.floating[Any]]  # contiguous, float64 or float32
Columns: TypeAlias = dict[str, NDArray[Any]]

NO_POSITIONS: Ints = np.empty(0, np.int64)


def bounds_of(sizes: Ints) -> Ints:
    """Where stretches of these sizes start when laid end to end, and where the last stops."""
    bounds = np.zeros(len(sizes) + 1, np.int64)
    sizes.cumsum(out=bounds[1:])
    return bounds


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """The ranges from each start, end to end."""
    if len(sizes) == 1:
        return np.arange(starts[0], starts[0] + sizes[0], dtype=np.int64)
    bounds = bounds_of(sizes)
    return np.arange(bounds[-1]) + (starts - bounds[:-1]).repeat(sizes)


def golden_fractions(count: int) -> Floats:
    """Multiples of the golden ratio, which spread evenly over [0, 1), in step with no cycle."""
    return np.arange(count, dtype=np.float64) * ((5**0.5 - 1) / 2) % 1


def log_spaced(first: int, last: int, count: int) -> Ints:
    """At most so many whole numbers."""
    return np.unique(np.geomspace(first, last, count).round().astype(np.int64))


def owners_of(bounds: Ints) -> Ints:
    """For each item, the number of the stretch that it is in."""
    return np.arange(len(bounds) - 1, dtype=np.int64).repeat(bounds[1:] - bounds[:-1])


def order_within(bounds: Ints, keys: Floats) -> Ints:
    """What sorts each stretch by its keys."""
    order = np.argsort(keys)
    if len(bounds) <= 2:
        return order
    owners = owners_of(bounds).astype(np.min_scalar_type(len(bounds)))  # short ones sort by radix
    return order[np.argsort(owners[order], kind="stable")]


def sums_by(owners: Ints, items: NDArray[Any], n_owners: int = 0) -> Floats:
    return np.bincount(owners, items, n_owners).astype(np.float64, copy=False)


def sums_within(bounds: Ints, items: NDArray[Any]) -> Floats:
    return sums_by(owners_of(bounds), items, len(bounds) - 1)


def first_maxima(items: Floats, starts: Ints) -> Ints:
    """The place of the first highest item in each of the stretches that start there."""
    tops = np.maximum.reduceat(items, starts).repeat(np.diff(starts, append=len(items)))
    at_top = np.flatnonzero(items == tops)
    return at_top[at_top.searchsorted(starts)]


class HoldsArrays:
    """Dask unpickles arrays at any address in its message, and the kernels need aligned ones."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            is_array = isinstance(value, np.ndarray)
            vars(self)[name] = np.require(value, requirements="A") if is_array else value


@dataclass(frozen=True)
class PerMember(HoldsArrays):
    """A record whose arrays have an entry for each member of a batch, unless named as shared."""

    shared: ClassVar[tuple[str, ...]] = ()

    def take(self, members: Ints) -> Self:
        taken = object.__new__(type(self))  # a third of the time of dataclasses.replace
        given, parts = vars(self), vars(taken)
        for name in filter(given.__contains__, self.__dataclass_fields__):
            parts[name] = given[name] if name in self.shared else _taken(given[name], members)
        return taken


def _taken(value: Any, members: Ints) -> Any:
    if isinstance(value, np.ndarray):
        return value[members]
    if isinstance(value, dict):
        return {name: _taken(item, members) for name, item in value.items()}
    return value.take(members) if isinstance(value, PerMember) else value


@dataclass(frozen=True)
class Ragged(PerMember):
    """A list of items for each member: member m has items[bounds[m] : bounds[m + 1]]."""

    bounds: Ints
    items: NDArray[Any]

    @classmethod
    def empty(cls, n_members: int) -> "Ragged":
        return cls(np.zeros(n_members + 1, np.int64), NO_POSITIONS)

    @property
    def sizes(self) -> Ints:
        return self.bounds[1:] - self.bounds[:-1]

    def member(self, m: int) -> NDArray[Any]:
        return self.items[self.bounds[m] : self.bounds[m + 1]]

    def take(self, members: Ints) -> "Ragged":
        sizes = self.sizes[members]
        return Ragged(bounds_of(sizes), self.items[ranges(self.bounds[members], sizes)])


@dataclass(frozen=True)
class Coded:
    """A column of labels, of which few differ: labels[codes]."""

    codes: Ints
    labels: Any  # a sequence, an array or a pandas Index

    def take(self, places: Ints) -> "Coded":
        return Coded(self.codes[places], self.labels)

    def tolist(self) -> list[Any]:
        return [self.labels[code] for code in self.codes.tolist()]

    def distinct(self) -> list[Any]:
        """In the order in which they first appear."""
        return list(dict.fromkeys(self.labels[code] for code in dict.fromkeys(self.codes.tolist())))


def stacked_members(parts: Sequence[Any]) -> Any:
    """The members of several like objects, whose fields are arrays or Ragged, as one."""
    first = parts[0]
    if isinstance(first, np.ndarray):
        return np.concatenate(parts)
    if isinstance(first, Ragged):
        sizes, items = ([getattr(part, name) for part in parts] for name in ("sizes", "items"))
        return Ragged(bounds_of(np.concatenate(sizes)), np.concatenate(items))
    names = [each.name for each in fields(first)]
    return type(first)(
        *(stacked_members([getattr(part, name) for part in parts]) for name in names)
    )
