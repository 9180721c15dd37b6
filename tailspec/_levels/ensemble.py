"""`pool="all"`: the series are runs of one climate, and are fitted as one, laid end to end."""

from dataclasses import replace

import numpy as np

from tailspec._base.arrays import NO_POSITIONS, Coded, Ints, ranges
from tailspec._base.effort import Effort
from tailspec._base.errors import TailspecError
from tailspec._base.messages import note
from tailspec._base.resources import require_memory
from tailspec._base.units import MONTHS_PER_YEAR
from tailspec._data.batch.members import Members
from tailspec._data.batch.naming import Naming
from tailspec._data.description.survey import Survey
from tailspec._data.input.describing import described
from tailspec._data.input.loading import Loaded
from tailspec._data.series.series import Series
from tailspec._data.series.timeline import Origin, Timeline

_BYTES_PER_VALUE = 100


def as_one(loaded: Loaded, effort: Effort) -> Loaded:
    recipe, naming = loaded.recipe, loaded.naming
    if (
        recipe.rolling
        or recipe.calendar
        or recipe.reading.missing == "drop"
        or recipe.reading.years
    ):
        raise TailspecError(
            'pool="all" joins whole series. Leave out rolling, years, missing="drop" and groups of '
            "the calendar."
        )
    n_runs = round(loaded.n_members / len(naming.tails))
    if n_runs < 2:
        raise TailspecError('pool="all" needs several series, such as the columns of a frame.')
    n_values = n_runs * len(loaded.table.index) // len(naming.grouping.of_columns)
    require_memory(_BYTES_PER_VALUE * n_values, f"{n_runs:,} runs as one series", "Pool fewer.")
    undescribed = replace(recipe, demands=replace(recipe.demands, description=False))
    held = replace(loaded, recipe=undescribed).holding(effort)
    runs = list(held.members())
    for members in runs:
        for m, problem in members.known_errors().items():
            raise TailspecError(f"{naming.describe(members.origin.codes[m])}: {problem.text}")
    first, names = naming.series.tolist()[0], naming.series.distinct()
    name, traits = first if len(names) == 1 else "all", naming.traits_of(first)
    joined = _joined(runs, naming)
    surveys, bounds = [Survey.of(joined.series, effort)], recipe.reading.bounds
    joined = described(joined, surveys, bounds, recipe.demands.plausible, [traits.is_return])
    text = f"The {n_runs:,} series were fitted as independent runs of one climate, with one law."
    return replace(
        held,
        naming=Naming(
            Coded(np.zeros(1, np.int64), [name]),
            tails=naming.tails,
            step=naming.step,
            traits={name: replace(traits, duration=None)},
        ),
        notes=(*loaded.notes, *note("ensemble", text)),
        families=[replace(loaded.families[0], numbers=np.zeros(1, np.int64))],
        members_per_term=len(naming.tails),
        held=[replace(next(held.pieces()), held=[joined])],
    )


def _joined(runs: list[Members], naming: Naming) -> Members:
    """A warning about a run names it, and holds for them all."""
    zero = np.zeros(1, np.int64)

    def end_to_end(parts: list[Series]) -> Series:
        return Series.of_rows(np.concatenate([part.end_to_end().values for part in parts])[None])

    firsts, lengths, per_year = (
        np.concatenate([getattr(members.origin, name) for members in runs])
        for name in ("first_slots", "lengths", "per_year")
    )
    timeline = _in_laps(runs[0].origin.timeline, firsts[lengths > 0], lengths[lengths > 0])
    total = lengths.sum(keepdims=True)
    rate = total / (lengths / per_year)[lengths > 0].sum()
    warnings = (
        replace(
            m, template=f"{naming.describe(m.members[0], True)}: {m.text}", members=zero, values=()
        )
        for members in runs
        for m in members.warnings
    )
    return replace(
        runs[0],
        series=end_to_end([members.series for members in runs]),
        origin=Origin(zero, timeline, zero, total, zero, zero, zero, rate),
        errors=None,
        breaks=NO_POSITIONS,
        warnings=tuple(warnings),
        covariates={
            name: end_to_end([m.covariates[name] for m in runs]) for name in runs[0].covariates
        },
        has_repeated_end=np.ones((1, 2), bool) if runs[0].is_raw else None,
    )


def _in_laps(timeline: Timeline, firsts: Ints, lengths: Ints) -> Timeline:
    """Each run is moved on by whole years, to start in the year after the last one ends."""
    slots = ranges(firsts, lengths)
    joined = replace(timeline, rows=timeline.rows_at(slots), is_shared=False)
    if not timeline.has_calendar:
        return joined
    begins, ends = (timeline.months[at] for at in (firsts, firsts + lengths - 1))
    moves = np.floor((ends[:-1] - begins[1:]) / MONTHS_PER_YEAR + 1e-9) + 1
    return replace(joined, laps=np.append(0, moves.cumsum()).repeat(lengths))
