"""A batch with its origin: what the input stage hands on."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import Bools, Ints, PerMember, Ragged, bounds_of, ranges
from tailspec._base.messages import Message, first_errors
from tailspec._data.batch.batch import Batch
from tailspec._data.description.description import Description
from tailspec._data.series.series import Series
from tailspec._data.series.timeline import Origin

INFINITE = "Infinite values cannot be ranked or divided; correct it, or make it NaN."
Factors = dict[str, tuple[str, ...]]  # the levels of covariates whose values are their numbers


@dataclass(frozen=True)
class Members(PerMember):
    series: Series
    response: Series | None
    origin: Origin
    errors: NDArray[np.object_] | None  # a Message or None for each
    breaks: Ints  # the slots that follow a hole in time
    lags: tuple[int, ...] = ()
    warnings: tuple[Message, ...] = ()  # by the members' codes
    is_raw: bool = False  # whether `series` is a column as it stands, yet to be looked over
    order_matters: bool = True
    covariates: dict[str, Series] = field(default_factory=dict)
    is_return: bool = False  # whether the formula makes log returns of `series`
    description: Description | None = None  # of the whole series, if the verb has a use for it
    has_repeated_end: Bools | None = None  # by [member, low or high], if it is raw
    factors: Factors = field(default_factory=dict)

    shared = ("breaks", "lags", "warnings", "factors")

    def __len__(self) -> int:
        return len(self.series.starts)

    def cut(self, parents: Ints, offsets: Ints, lengths: Ints, code_steps: Ints) -> "Members":
        """Stretches of these members, as members of their own."""
        whole = self.take(parents)
        origin = replace(whole.origin.cut(offsets, lengths), codes=whole.origin.codes + code_steps)
        return replace(whole._each(lambda series: series.cut(offsets, lengths)), origin=origin)

    def _each(self, change: Callable[[Series], Series]) -> "Members":
        return replace(
            self,
            series=change(self.series),
            response=self.response and change(self.response),
            covariates={name: change(each) for name, each in self.covariates.items()},
        )

    def with_errors(self, messages: Iterable[Message]) -> "Members":
        """A member keeps the first error that was found."""
        if not (firsts := first_errors(messages)):
            return self
        merged = np.full(len(self), None) if self.errors is None else self.errors.copy()
        for m, message in firsts.items():
            merged[m] = merged[m] or message
        return replace(self, errors=merged)

    def known_errors(self) -> dict[int, Message]:
        if self.errors is None:
            return {}
        return {int(m): self.errors[m] for m in np.flatnonzero(self.errors)}

    def batch(self, sides: Ints) -> Batch:
        origin, breaks = self.origin, Ragged.empty(len(self))
        if len(self.breaks):
            starts = origin.first_slots
            first = self.breaks.searchsorted(starts, "right")
            sizes = np.maximum(self.breaks.searchsorted(starts + self.series.lengths) - first, 0)
            positions = self.breaks[ranges(first, sizes)] - starts.repeat(sizes)
            breaks = Ragged(bounds_of(sizes), positions)
        per_year = origin.per_year
        if self.description:  # a calendar group's is that of its own rows already
            per_year = per_year * np.where(origin.n_blanked, 1, self.description.due)
        return Batch(
            self.series,
            sides,
            breaks,
            self.response,
            per_year,
            origin,
            self.covariates,
            self.description,
        )

    def trimmed(self) -> "Members":
        return self._each(lambda series: series if series.returns else series.trimmed())
