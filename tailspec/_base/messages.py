"""The one type of all that a result has to say of its series.

An error keeps a member from being fitted, a warning is a reason to distrust its fit, and a note
says what was done or assumed. The functions that make them return a list, which is empty where no
member is concerned.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import NO_POSITIONS, Bools, Ints

Severity = Literal["error", "warning", "note"]
Where = Bools | Ints | Sequence[int]  # a flag for each member, or the numbers of some


@dataclass(frozen=True)
class Message:
    """A batch numbers its members by their places in it, and a result by their codes."""

    severity: Severity
    code: str  # which cause it names, whatever its words
    template: str  # with braces for the values, if it has any; a user's text must be a value
    members: Ints  # none, if it holds for the whole call
    values: tuple[NDArray[Any], ...] = ()  # each with an entry for each of those members
    is_of_whole: bool = False  # of series before they were cut into windows or calendar groups

    @property
    def text(self) -> str:
        """For the first of its members."""
        return self.template.format(*(v[0] for v in self.values)) if self.values else self.template

    def renumbered(self, numbers: Ints, is_of_whole: bool = False) -> Self:
        """Member m becomes numbers[m]. Where `numbers` has rows, each makes a copy of them."""
        members = numbers[..., self.members].ravel()
        values = tuple(np.resize(each, len(members)) for each in self.values)
        return replace(self, members=members, values=values, is_of_whole=is_of_whole)


def about(
    severity: Severity, code: str, where: Where, template: str, *values: Any
) -> list[Message]:
    """The values have an entry for every member of the batch, concerned or not."""
    given: NDArray[Any] = np.asarray(where)
    members = given.nonzero()[0] if given.dtype == bool else given
    if not len(members):
        return []
    return [Message(severity, code, template, members, tuple(v[members] for v in values))]


def error(code: str, where: Where, template: str, *values: Any) -> list[Message]:
    return about("error", code, where, template, *values)


def warning(code: str, where: Where, template: str, *values: Any) -> list[Message]:
    return about("warning", code, where, template, *values)


def note(code: str, text: str, when: object = True) -> list[Message]:
    """Of the whole call."""
    return [Message("note", code, text, NO_POSITIONS)] if when else []


def first_errors(messages: Iterable[Message]) -> dict[int, Message]:
    """For each member that has any, the first one, with that member's values alone."""
    firsts: dict[int, Message] = {}
    for message in messages:
        for i, m in enumerate(message.members.tolist() if message.severity == "error" else ()):
            if m not in firsts:
                values = tuple(each[i : i + 1] for each in message.values)
                own = message.members[i : i + 1]
                firsts[m] = Message("error", message.code, message.template, own, values)
    return firsts
