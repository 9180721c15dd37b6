"""Gives members their description, and says what in it the user must hear of."""

from dataclasses import replace
from typing import cast

import numpy as np

from tailspec._base.arrays import Bools
from tailspec._base.messages import Message, error
from tailspec._data.batch.members import Members
from tailspec._data.description import wording
from tailspec._data.description.bounds import Bounds
from tailspec._data.description.description import Description
from tailspec._data.description.survey import Survey
from tailspec._data.faults.finding import JUMP, SPIKES

IMPOSSIBLE = "impossible"  # the kind of concern
_ROUNDING = 1e-7  # of the largest size


def described(
    members: Members,
    surveys: list[Survey],
    bounds: Bounds | None,
    omits: bool,
    are_returns: list[bool],
) -> Members:
    """`surveys` are of the series, and of any response. `bounds` are those of the last. `omits`
    leaves lone impossible values out of a series that follows itself."""
    origin, is_cross = members.origin, members.response is not None
    omits &= not origin.timeline.is_list  # whose largest events do stand apart
    description = Description.of(surveys[0], origin, None if is_cross else bounds, are_returns[0])
    if is_cross:
        response = Description.of(surveys[1], origin, bounds, are_returns[1])
        description = replace(description, response=response)
    jumped = [m for message in members.warnings if message.code == JUMP for m in message.members]
    members = replace(
        members, description=replace(description, has_jump=np.isin(origin.codes, jumped))
    )
    members = members.with_errors(crossings(members, bounds))
    is_lone = np.isfinite(description.plausible).sum(axis=1) > 0
    return _with_lone_values(members, is_lone, omits) if is_lone.any() else members


def crossings(members: Members, bounds: Bounds | None) -> list[Message]:
    """The members whose values pass the bounds that the user gave, by more than rounding does."""
    series, errors = members.response or members.series, []
    for m in range(len(members)) if bounds else ():
        assert bounds
        values = series.member(m)
        slack = _ROUNDING * np.fmax.reduce(np.abs(values[np.isfinite(values)]), initial=0)
        low, high = bounds[0] - slack, bounds[1] + slack
        if ((values < low) | (values > high)).any():
            value, place = wording.beyond(series, members.origin, m, low, high)
            given = ", ".join(f"{end:g}" if np.isfinite(end) else "None" for end in bounds)
            text = (
                f"The value {value:g} at {place} lies outside bounds=({given}). Widen the bounds, "
                "which apply after the formula's transform; or if the value is wrong, make it NaN."
            )
            errors += error("bounds", [m], text)
    return errors


def _with_lone_values(members: Members, is_lone: Bools, omits: bool) -> Members:
    description = cast(Description, members.description)
    series, origin, first = members.series, members.origin, int(is_lone.argmax())
    low, high = description.plausible[first]
    value, place = wording.beyond(series, origin, first, low, high)
    message = wording.lone_warning(value, place, high if value > high else low, omits)
    lone = Message("warning", IMPOSSIBLE, message, origin.codes[is_lone], is_of_whole=True)
    others = (m for m in members.warnings if m.code != SPIKES or m.members[0] not in lone.members)
    members = replace(members, warnings=(*others, lone))
    if not omits:
        return members
    kept, left_out = replace(series, values=series.values.copy()), np.full(len(members), None)
    for m in np.flatnonzero(is_lone).tolist():
        values, (low, high) = series.member(m), description.plausible[m]
        positions = np.flatnonzero((values < low) | (values > high))
        slots = positions + origin.first_slots[m]
        left_out[m] = dict(zip(slots.tolist(), values[positions].tolist(), strict=True))
        kept.member(m)[positions] = np.nan
    return replace(members, series=kept, description=replace(description, left_out=left_out))
