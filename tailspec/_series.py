"""A clean series: what the input stage hands on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tailspec._arrays import NO_POSITIONS, Floats, HoldsArrays, Ints, Values
from tailspec._errors import TailspecError

_SAMPLE_FLOOR, _SAMPLE_PER_EXCEEDANCE, _STRETCHES = 2**16, 4, 256


@dataclass(frozen=True)
class Identity:
    """What a series is called."""

    name: str = "x"
    given: str | None = None  # the series whose extremes are conditioned on, if another one
    group: Any = None

    def __str__(self) -> str:
        given = "" if self.given is None else f" after {self.given}"
        return self.name + given + ("" if self.group is None else f" [{self.group}]")


@dataclass(frozen=True)
class Series(HoldsArrays):
    values: Values  # whose extremes are conditioned on; may be the user's own memory
    identity: Identity = Identity()
    response: Values | None = None  # the other series of a cross lag
    lags: tuple[int, ...] = ()
    breaks: Ints = field(default_factory=lambda: NO_POSITIONS)  # positions after a hole in time
    rows: Ints | int = 0  # the input row of each position, or of the first if they run on
    stamps: Any = None  # a label for each input row
    clock: Ints | None = None  # each input row's place in the time that groups share
    n_dropped: int = 0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def input_rows(self, positions: Ints) -> Ints:
        return positions + self.rows if isinstance(self.rows, int) else self.rows[positions]

    def stamps_at(self, positions: Ints) -> Any:
        rows = self.input_rows(positions)
        if hasattr(self.stamps, "step"):  # a RangeIndex, whose own take is slow
            return self.stamps.start + self.stamps.step * rows
        return self.stamps.take(rows)

    def clock_at(self, positions: Ints) -> Ints:
        rows = self.input_rows(positions)
        return rows if self.clock is None else self.clock[rows]

    def sample(self, n_exceed: int) -> Floats:
        """A copy of the response to permute later: whole if short, else stretches of it."""
        values = self.values if self.response is None else self.response
        size = max(_SAMPLE_FLOOR, _SAMPLE_PER_EXCEEDANCE * n_exceed)
        if len(values) <= size:
            return np.array(values, np.float64)
        stretches = values[: len(values) // _STRETCHES * _STRETCHES].reshape(_STRETCHES, -1)
        return stretches[:, : size // _STRETCHES].astype(np.float64).ravel()

    def describe(self, position: int) -> str:
        return describe_row(self.stamps, int(self.input_rows(np.array(position))))


def stamp_text(stamp: Any) -> str:
    return str(stamp).removesuffix(" 00:00:00")


def describe_row(stamps: Any, row: int) -> str:
    label = str(row) if stamps is None else stamp_text(stamps[row])
    return f"row {row}" if label == str(row) else f"row {row} ({label})"


def refuse_infinite(values: Values, name: str, describe: Callable[[int], str]) -> None:
    infinite = np.isinf(values)
    if infinite.any():
        position = int(infinite.argmax())
        raise TailspecError(
            f"{name!r} is {values[position]} at {describe(position)}. Infinite values cannot be "
            "ranked or divided; correct it, or make it NaN."
        )
