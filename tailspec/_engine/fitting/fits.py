"""All the fits of a call, in the order of their members."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import NO_POSITIONS, Coded, Ints, bounds_of, ranges
from tailspec._base.errors import TailspecError, brief, listing, suggestion
from tailspec._base.messages import Message, Severity
from tailspec._data.batch.naming import Naming
from tailspec._data.series.timeline import stamp_text
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.options import SIDES, Options

TAIL_NAMES = {"both": "both tails", "upper": "upper tail", "lower": "lower tail"}
_NAMED = 3  # members that a warning names, beyond the first

_WORDING: Any = {
    "given": "after {}".format,
    "tail": TAIL_NAMES.get,
    "series": str,
    "group": stamp_text,
}


def _place(dimension: Any, label: Any) -> str:
    return f"{dimension} {format(label, 'g') if isinstance(label, float) else stamp_text(label)}"


def _named_sides(fit: Fit) -> Ints:
    sides, is_positive = fit.tails.sides, fit.tails.low >= 0
    return np.where((sides == 0) & is_positive & fit.estimator.names_upper_tail, 1, sides)


@dataclass(frozen=True)
class Fits:
    parts: tuple[Fit, ...]
    naming: Naming
    messages: tuple[Message, ...] = ()  # the warnings, and the notes on the input

    def __len__(self) -> int:
        return sum(map(len, self.parts))

    @property
    def options(self) -> Options:
        return self.parts[0].options

    @property
    def fitted(self) -> list[Fit]:
        return [part for part in self.parts if not part.has_failed]

    @property
    def first(self) -> Fit:
        """Of the parts that could be fitted, if any could."""
        return (self.fitted or self.parts)[0]

    @property
    def has_extremes(self) -> bool:
        parts = self.fitted
        return bool(parts) and all(isinstance(part.tails, Exceedances) for part in parts)

    @property
    def has_one_method_each(self) -> bool:
        """Which the data may have chosen, member by member."""
        return all(len(set(part.labels.get("method", ()))) <= 1 for part in self.parts)

    @functools.cached_property
    def order(self) -> Ints | None:
        """For each member, its place among those of the parts; None if it is the same."""
        codes = np.concatenate([part.origin.codes for part in self.parts])
        if any(part.steps is not None for part in self.parts):
            steps = [0 * p.origin.codes if p.steps is None else p.steps for p in self.parts]
            return np.lexsort([np.concatenate(steps), codes])
        return None if (codes[1:] > codes[:-1]).all() else np.argsort(codes, kind="stable")

    def gathered(self, of_part: Callable[[Fit], NDArray[Any]]) -> NDArray[Any]:
        """One entry for each member."""
        joined = np.concatenate([of_part(part) for part in self.parts])
        return joined if self.order is None else joined[self.order]

    def row_order(self, sizes: Ints) -> tuple[Ints | None, Ints]:
        """How to order the rows, given how many each member has, and who owns them then."""
        if self.order is None:
            return None, np.arange(len(sizes)).repeat(sizes)
        ordered = sizes[self.order]
        return ranges(bounds_of(sizes)[self.order], ordered), np.arange(len(sizes)).repeat(ordered)

    @functools.cached_property
    def codes(self) -> Ints:
        return self.gathered(lambda part: part.origin.codes)

    @functools.cached_property
    def keys(self) -> dict[Any, Coded]:
        """What tells the members apart, but for their windows."""
        keys = self.naming.keys(self.codes)
        if not self.options.has_tail:  # then each member may have its own
            sides = self.gathered(_named_sides)
            keys["tail"] = Coded(sides % len(SIDES), list(SIDES)) if sides.any() else keys["tail"]
        return keys

    def window_ends(self) -> tuple[Any, Any]:
        """The first and the last stamp of each member."""

        def stamps(end: int) -> Any:
            first, *others = (part.origin.end_stamps(end) for part in self.parts)
            joined = first.append(others)
            return joined if self.order is None else joined.take(self.order)

        return stamps(0), stamps(1)

    def varying(self) -> list[Any]:
        names = [name for name in self.keys if name != "tail" or len(self.naming.tails) > 1]
        return [name for name in names if len(self.keys[name].distinct()) > 1]

    def labels(self, with_windows: bool = True, keys: list[Any] | None = None) -> list[str]:
        """A short name for each member, from the keys that differ; empty for a single one."""
        parts = []
        for name in self.varying() if keys is None else keys:
            if name in _WORDING or not self.naming.cells_name_series:
                say, key = _WORDING.get(name) or functools.partial(_place, name), self.keys[name]
                parts.append(Coded(key.codes, list(map(say, key.labels))).tolist())
        if self.naming.max_windows and with_windows:
            ends = zip(*self.window_ends(), strict=True)
            parts.append([f"{stamp_text(first)} to {stamp_text(last)}" for first, last in ends])
        return [", ".join(words) for words in zip(*parts, strict=True)] or [""] * len(self)

    def names(self) -> list[str]:
        """The same, but never empty."""
        pairs = zip(self.labels(), self.codes, strict=True)
        return [label or self.naming.describe(code) for label, code in pairs]

    def with_codes(self, codes: Ints) -> "Fits":
        return self.take(self.codes.searchsorted(codes))

    def take(self, members: Ints) -> "Fits":
        places = np.sort(members if self.order is None else self.order[members])
        bounds = bounds_of(np.array([len(part) for part in self.parts]))
        cuts = places.searchsorted(bounds)
        parts = [
            part if stop - start == len(part) else part.take(places[start:stop] - first)
            for part, first, start, stop in zip(self.parts, bounds, cuts, cuts[1:], strict=False)
            if stop > start
        ]
        return replace(self, parts=tuple(parts))

    def each(self) -> Iterator[Fit]:
        """The members as fits of one, for work that is done member by member, such as drawing."""
        bounds = bounds_of(np.array([len(part) for part in self.parts]))
        for place in range(len(self)) if self.order is None else self.order:
            number = bounds.searchsorted(place, "right") - 1
            part = self.parts[number]
            yield part if len(part) == 1 else part.take(np.array([place - bounds[number]]))

    def successful(self) -> "Fits":
        if not self.fitted:
            self.parts[0].exceedances  # noqa: B018  # raises, with the reason
        return (
            self if len(self.fitted) == len(self.parts) else replace(self, parts=tuple(self.fitted))
        )

    def select(self, wanted: Mapping[str, Any]) -> "Fits":
        """The members whose keys are among those wanted; None wants all."""
        kept = np.ones(len(self), bool)
        for name, value in wanted.items():
            if value is None:
                continue
            if name not in self.keys:
                raise TailspecError(f"This result has no {name}; leave {name}= out.")
            if name == "tail" and value == "both" and not self.options.has_tail:
                kept &= self.gathered(lambda part: part.tails.sides) == 0
                if kept.any():  # whatever their label
                    continue
                kept[:] = True
            key, values = self.keys[name], value if isinstance(value, list) else [value]
            options = key.take(np.flatnonzero(kept)).distinct()
            for each in values:
                if each not in options:
                    raise TailspecError(
                        f"There is no {name} {brief(each)}.{suggestion(each, options)} "
                        f"Choose from {listing(options)}."
                    )
            kept &= np.array([label in values for label in key.labels])[key.codes]
        return self if kept.all() else self.take(np.flatnonzero(kept))

    def select_one(self, wanted: Mapping[str, Any]) -> "Fits":
        chosen = self.select(wanted)
        if chosen.codes[0] != chosen.codes[-1]:
            open_keys = [f"{name}=" for name in chosen.varying() if name in wanted]
            cure = f"Choose one with {' and '.join(open_keys)}." if open_keys else "Fit one alone."
            labels = list(dict.fromkeys(chosen.labels()))
            raise TailspecError(
                f"This result holds {len(labels):,} fitted series ({listing(labels, 4)}). {cure}"
            )
        return chosen

    def failures(self) -> tuple[Ints, list[str]]:
        """Their codes and errors, in order. A grid's empty cells, such as the sea, are none."""
        failed = [part for part in self.parts if part.has_failed]
        if not failed:
            return self.codes[:0], []
        codes = np.concatenate([part.origin.codes for part in failed])
        errors = np.concatenate([part.errors for part in failed])
        counts = ~np.concatenate([self.is_empty_cell(part) for part in failed])
        order = np.argsort(codes[counts])
        return codes[counts][order], [error.text for error in errors[counts][order]]

    def skipped(self, m: int, error: TailspecError, others: str) -> str:
        """The problem of a member that fails after its fit; raised unless failures are skipped."""
        problem = f"{self.naming.describe(self.codes[m])}: {error}"
        if not self.options.execution.skips_failures:
            cure = f' With on_error="skip", the other series are {others}.' if others else ""
            raise TailspecError(problem + cure) from None
        return problem

    def is_empty_cell(self, part: Fit) -> NDArray[np.bool_]:
        has_missing = part.tails.n_missing + part.origin.n_dropped > 0
        return (part.tails.nobs == 0) & has_missing & bool(self.naming.dimensions)

    def with_severity(self, severity: Severity) -> list[Message]:
        return [message for message in self.messages if message.severity == severity]

    def warned_of(self, *codes: str) -> Ints:
        """The codes of the members that have any of these warnings."""
        members = [message.members for message in self.messages if message.code in codes]
        return np.unique(np.concatenate([NO_POSITIONS, *members]))

    def warnings(self) -> list[str]:
        """The failures in one text, and then each kind of warning."""
        codes, problems = self.failures()
        failures = [
            f"{len(codes):,} of {len(np.unique(self.codes)):,} members could not be fitted, and "
            f"have NaN; glance() has each one's problem. The first is "
            f"{self.naming.describe(codes[0])}: {problem}"
            for problem in problems[:1]
        ]
        return failures + self.worded(self.with_severity("warning"))

    def worded(self, warnings: Sequence[Message]) -> list[str]:
        """One text for each code, however many members it touches."""
        texts, n_tails = [], len(self.naming.tails)
        for code in dict.fromkeys(message.code for message in warnings):
            alike = [message for message in warnings if message.code == code]
            first = min(alike, key=lambda message: message.members[0])
            touched = np.unique(np.concatenate([message.members for message in alike]) // n_tails)
            touched = n_tails * touched[touched != first.members[0] // n_tails]
            named = [first.members[0], *touched[:_NAMED]]
            name, *others = (self.naming.describe(m, first.is_of_whole) for m in named)
            whose = f"{name}: " if self.codes[0] != self.codes[-1] else ""
            also = f" Likewise for {listing(others, _NAMED, len(touched))}." if others else ""
            texts.append(whose + first.text + also)
        return texts
