"""The warnings of faults: each has the dates, and a cure."""

from collections.abc import Callable

from tailspec._base.arrays import Ints, Values
from tailspec._base.errors import joined
from tailspec._data.description.wording import figure
from tailspec._data.faults.jumps import Stretch

Place = Callable[[int], str]  # of a position


def of_runs(values: Values, place: Place, runs: list[tuple[int, int]]) -> str:
    spells = [
        f"at {figure(values[start] + 0.0)} for {n:,} rows from {place(start)} to "
        f"{place(start + n - 1)}"
        for start, n in runs
    ]
    return (
        f"the value stays {joined(spells)}. That is far longer than any other run, like a stuck "
        "sensor, a price that was filled forward, or padding. These values were used as they are; "
        "if they are not real, make them NaN."
    )


def of_stretch(values: Values, place: Place, stretch: Stretch) -> str:
    until = "on" if stretch.stop == len(values) else f"to {place(stretch.stop - 1)}"
    ratio = figure(float(f"{max(stretch.factor, 1 / stretch.factor):.2g}"))
    return (
        f"the values from {place(stretch.start)} {until} are suddenly about {ratio} times "
        f"{'larger' if stretch.factor > 1 else 'smaller'}, like a change of unit or a split of "
        "shares. They were used as they are. Convert them to the unit of the rest; or if the "
        "change is real, fit one part alone."
    )


def of_restarts(values: Values, place: Place, positions: Ints) -> str:
    return (
        f"the values only build up and then start again, {len(positions):,} times from "
        f"{place(positions[0])} on, like running totals. They were used as they are. For the "
        "amount of each step, subtract the value before it, except in the first step of a total."
    )


def of_spikes(values: Values, place: Place, found: tuple[Ints, float]) -> str:
    positions, next_value = found
    named = joined([f"{figure(values[i])} at {place(i)}" for i in positions.tolist()])
    subject, them = (
        (f"value {named} looks", "it") if len(positions) == 1 else (f"values {named} look", "them")
    )
    return (
        f"the {subject} impossible: the next most extreme is {figure(next_value)}. Nothing was "
        f"left out. Check {them}, and correct what is wrong or make it NaN."
    )
