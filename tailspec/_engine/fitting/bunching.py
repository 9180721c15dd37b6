"""The cycles that each member's extremes follow, and whether they explain much of the bunching."""

from collections.abc import Iterable
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import Bools, Ints, Ragged
from tailspec._base.errors import joined
from tailspec._base.messages import warning
from tailspec._data.batch.batch import Batch
from tailspec._data.description import cycles
from tailspec._data.description.cycles import CYCLES, DAILY, TIDES, WEEK, YEAR, Cycle, Pull
from tailspec._data.series.timeline import Origin
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.outcome import Outcome, Reviewing

SEASON = "season"  # the code of the warning
GROUPS = {YEAR: "season()", WEEK: "weekday()", DAILY: "hour()"}
_MUCH = 0.25  # of the excess of pairs of extremes
_NEAR = 1 / 12  # of a cycle: so close together are those pairs


class OfBunching(Reviewing):
    """An estimator of how extremes bunch, which a cycle alone can cause."""

    def reviewed(self, fit: Fit, batch: Batch) -> Outcome:
        origin = cast(Origin, batch.origin)
        if not (cycles := _cycles_behind(fit.exceedances, origin)):
            return Outcome([fit])
        clear, explains = cycles
        # Shuffles within these cycles need every value, and its time.
        fit = replace(fit, origin=origin, cycles=np.where(explains, clear, np.array(None)))
        if fit.kept and fit.kept.followed.lengths.sum() < fit.tails.lengths.sum():
            fit = replace(fit, kept=replace(fit.kept, series=batch.followed.copy()))
        text = _explained(clear[explains][0]) if explains.any() else ""
        return Outcome([fit], warning(SEASON, origin.codes[explains], text))


def pulls_of(
    extremes: Exceedances, origin: Origin, looks_quickly: bool = False
) -> list[list[Pull]]:
    if not origin.timeline.has_calendar:
        return [[]] * len(extremes)
    in_tail = extremes if extremes.are_all_own else extremes.without_lagged_values().own_tail()
    positions = Ragged(in_tail.bounds, in_tail.positions)
    wanted = cycles.may_pull(positions, origin) if looks_quickly else True
    return cycles.pulls_on(positions, extremes.missing, origin, wanted)


def clear_cycles(pulls: Iterable[Pull], level: float = 0) -> tuple[Cycle, ...]:
    return tuple(pull.cycle for pull in pulls if pull.p_value <= (level or pull.cycle.clear))


def _explains_much(pull: Pull, positions: Ints, rate: float, step: float) -> bool:
    near = max(int(np.ceil(_NEAR * pull.cycle.days / step)), 1)
    followers = positions.searchsorted(positions + near, "right") - np.arange(1, len(positions) + 1)
    least = max(cycles.LEAST_BUNCHING - 1, _MUCH * (followers.mean() / (rate * near) - 1))
    return pull.p_value <= pull.cycle.clear and pull.bunching - 1 >= least


def _cycles_behind(
    extremes: Exceedances, origin: Origin
) -> tuple[NDArray[np.object_], Bools] | None:
    """Each member's clear cycles, and whether one explains much; None if no member has any."""
    pulls = pulls_of(extremes, origin, looks_quickly=True)
    if not any(pulls):
        return None
    in_tail, step = extremes.without_lagged_values().own_tail(), origin.timeline.usual_days
    positions, rates = Ragged(in_tail.bounds, in_tail.positions), in_tail.rates
    clear, explains = np.empty(len(extremes), object), np.zeros(len(extremes), bool)
    for m, each in enumerate(pulls):
        if origin.n_blanked[m]:  # calendar groups are the cure for a season already
            each = [pull for pull in each if pull.cycle != YEAR]
        clear[m] = clear_cycles(each)
        explains[m] = any(_explains_much(p, positions.member(m), rates[m], step) for p in each)
    return clear, explains


def names_of(shown: Iterable[Cycle]) -> str:
    """As in "the season and the time of day"."""
    return joined(list(dict.fromkeys(f"the {cycle.name}" for cycle in CYCLES if cycle in shown)))


def _explained(shown: tuple[Cycle, ...]) -> str:
    by = " + ".join(GROUPS[cycle] for cycle in shown if cycle in GROUPS)
    argument = "" if shown == (YEAR,) else f", by = {by}"
    cure = (
        f"fit deseason(x{argument}), or anomaly(x{argument}) for temperatures; fit each group "
        f"with `| {by}`"
    )
    if set(shown) & set(TIDES):
        cure = "subtract the predicted tide"
    what = "favour a season" if shown == (YEAR,) else f"follow {names_of(shown)}"
    return (
        f"The extremes {what}, which explains much of their bunching; these "
        f"figures count that as dependence. To see what is left, {cure}; or use "
        "test_independence(season=True)."
    )
