"""Gives members their description, and says what in it the user must hear of."""

from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Bools, Floats, ranges
from tailspec._base.resources import Effort
from tailspec._data.batch.members import Members, Problems
from tailspec._data.batch.naming import Concern
from tailspec._data.description import wording
from tailspec._data.description.bounds import Bounds
from tailspec._data.description.description import Description

IMPOSSIBLE = "impossible"  # the kind of concern


def described(
    members: Members, bounds: Bounds | None, omits: bool, effort: Effort, are_returns: list[bool]
) -> Members:
    """`bounds` are those of the response. `omits` leaves lone impossible values out of a series
    that follows itself."""
    origin, is_cross = members.origin, members.response is not None
    own = Description.of(
        members.series, origin, effort, None if is_cross else bounds, are_returns[0]
    )
    if members.response:
        own = replace(
            own, response=Description.of(members.response, origin, effort, bounds, are_returns[1])
        )
    members = replace(members, description=own)
    if bounds:
        members = members.with_problems(crossings(members, own.followed))
    is_lone = np.isfinite(own.plausible).any(axis=1)
    return _with_lone_values(members, own.plausible, is_lone, omits) if is_lone.any() else members


def crossings(members: Members, description: Description) -> Problems:
    """The members whose values pass the bounds that the user gave."""
    series, problems = members.response or members.series, {}
    limits = description.bounds + description.tolerance[:, None] * [-1, 1]
    for m, (low, high) in enumerate(limits):
        if ((values := series.member(m)) < low).any() or (values > high).any():
            value, place = wording.beyond(series, members.origin, m, low, high)
            given = ", ".join(f"{b:g}" if np.isfinite(b) else "None" for b in description.bounds[m])
            problems[m] = (
                f"The value {value:g} at {place} lies outside bounds=({given}). Widen the bounds, "
                "which apply after the formula's transform; or if the value is wrong, make it NaN."
            )
    return problems


def _with_lone_values(members: Members, plausible: Floats, is_lone: Bools, omits: bool) -> Members:
    series, m = members.series, int(is_lone.argmax())
    value, place = wording.beyond(series, members.origin, m, *plausible[m])
    message = wording.lone_warning(value, place, plausible[m, int(value > plausible[m, 1])], omits)
    concern = Concern(IMPOSSIBLE, members.origin.codes[is_lone], message, True)
    if omits:
        values, sizes = series.values.copy(), series.lengths[is_lone]
        places, (low, high) = (
            ranges(series.starts[is_lone], sizes),
            plausible[is_lone].repeat(sizes, axis=0).T,
        )
        values[places[(values[places] < low) | (values[places] > high)]] = np.nan
        series = replace(series, values=values)
    return replace(members, series=series, concerns=(*members.concerns, concern))
