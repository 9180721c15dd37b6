"""Looks the columns over as they came, before any transform."""

from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np

from tailspec._base.arrays import Ints
from tailspec._base.effort import Effort
from tailspec._data.description.survey import Tally
from tailspec._data.faults import missing_codes, wording
from tailspec._data.faults.jumps import odd_stretches
from tailspec._data.faults.restarts import restarts
from tailspec._data.faults.runs import lone_runs
from tailspec._data.faults.spikes import spikes
from tailspec._data.series.timeline import Timeline

# The codes of the warnings.
STUCK, JUMP, RESTARTS, SPIKES = KINDS = "stuck", "jump", "running totals", "spikes"


def faults_in(
    tally: Tally, timeline: Timeline, first_slots: Ints, kinds: Collection[str], effort: Effort
) -> Iterator[tuple[int, str, str]]:
    """The member, the kind and the words of each fault of these kinds."""
    searches: dict[str, tuple[Iterator[tuple[int, Any]], Callable[..., str]]] = {
        STUCK: (lone_runs(tally), wording.of_runs),
        JUMP: (odd_stretches(tally, effort), wording.of_stretch),
        RESTARTS: (restarts(tally), wording.of_restarts),
        SPIKES: (spikes(tally, effort), wording.of_spikes),
    }
    found = [(m, kind, what) for kind in KINDS if kind in kinds for m, what in searches[kind][0]]
    if not found:
        return
    # A code for missing values can look like any of them, and has its own warning.
    members = np.unique([m for m, *_ in found])
    some, is_repeated = tally.series.take(members), tally.has_repeated_end[:, members]
    coded = members[
        list(missing_codes.suspects(some, tally.ranges[:, members], effort, is_repeated))
    ]
    skipped = set(coded.tolist())
    for m, kind, what in found:
        if m not in skipped:

            def place(position: int, first: int = first_slots[m]) -> str:
                return timeline.describe(first + position)

            yield m, kind, searches[kind][1](tally.series.member(m), place, what)
