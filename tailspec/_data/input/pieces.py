"""From the raw columns of some series to members: arranged, transformed and cut."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from tailspec._base.arrays import HoldsArrays, Ints, Values, bounds_of
from tailspec._base.effort import Effort
from tailspec._base.messages import Message, error, warning
from tailspec._data.batch.members import INFINITE, Factors, Members
from tailspec._data.batch.naming import CALENDAR, GROUP, WINDOW
from tailspec._data.description.bounds import natural_zeros, piles
from tailspec._data.description.description import Description
from tailspec._data.description.survey import Survey, Tally
from tailspec._data.faults import missing_codes
from tailspec._data.faults.finding import JUMP, KINDS, RESTARTS, SPIKES, STUCK, faults_in
from tailspec._data.formula.evaluation import Evaluated, Fault, evaluate
from tailspec._data.formula.syntax import FormulaFault, Node, spell
from tailspec._data.formula.traits import Traits
from tailspec._data.formula.transforms import (
    SEASONAL,
    arguments_of,
    lookback,
    step_of,
    takes_differences,
    uses_time,
)
from tailspec._data.input import totals
from tailspec._data.input.calendar import Calendar, with_blanks_counted
from tailspec._data.input.describing import described
from tailspec._data.input.holes import with_holes
from tailspec._data.input.layout import Layout, Steps
from tailspec._data.input.numbers import with_quiet_nans
from tailspec._data.input.seasons import without_cycles
from tailspec._data.input.spans import in_time
from tailspec._data.input.terms import placeholder
from tailspec._data.input.windows import windows
from tailspec._data.series.returns import LogReturns
from tailspec._data.series.series import Series
from tailspec._data.series.timeline import Origin
from tailspec._data.source import Demands, Reading, Rolling
from tailspec._kernels import selection

_LONG = 2**18  # values; fewer are computed faster than they are ruled out


@dataclass(frozen=True)
class Recipe:
    """What all the pieces of a call share."""

    layout: Layout
    reading: Reading
    units: tuple[int, ...]  # of the digits of a code
    calendar: Calendar | None
    rolling: Rolling | None
    order_matters: bool
    demands: Demands
    factors: Factors


@dataclass(frozen=True)
class Raw(HoldsArrays):
    """One side of some terms or grid cells, before its transform."""

    template: Node
    matrices: Sequence[Any]  # for each placeholder, [series, row]
    names: Sequence[Sequence[Any]]  # for each placeholder, its column in each series or in all
    which: Ints  # the series of each term or cell

    def names_of(self, series: int) -> list[str]:
        return [str(names[series % len(names)]) for names in self.names]


@dataclass(frozen=True)
class Piece(HoldsArrays):
    recipe: Recipe
    sides: Sequence[Raw]
    codes: Ints  # of the terms or cells
    lags: tuple[int, ...]
    covariates: tuple[str, ...] = ()  # the names of the last sides
    held: list[Members] | None = None

    @property
    def n_series(self) -> int:
        return len(self.sides) - len(self.covariates)

    @property
    def is_cross(self) -> bool:
        return self.n_series > 1

    def members(self, margin: int, effort: Effort, reads_little: bool = False) -> Iterator[Members]:
        """`margin` is the estimator's: the values at each end that serve as lagged values only.
        If it `reads_little` but the extremes, the other values need not be computed."""
        if self.held is not None:
            yield from self.held
            return
        recipe = self.recipe
        demands = recipe.demands
        reads_little &= not demands.description
        whole, layout, sides = self._whole(effort, reads_little)
        series = [whole.series, whole.response][: self.n_series] if demands.description else []
        surveys = [Survey.of(each, effort) for each in filter(None, series)]
        tally = None
        if whole.is_raw:
            tally = surveys[0].tally if surveys else Tally.of(whole.series, effort)
            whole = replace(whole, has_repeated_end=tally.has_repeated_end.T)
        faults = self._faults(sides, layout, tally, effort)
        whole = replace(
            whole,
            warnings=(*whole.warnings, *(m.renumbered(whole.origin.codes, True) for m in faults)),
        )
        if surveys:
            are_returns = [Traits.of(side.template).is_return for side in self.sides]
            whole = described(whole, surveys, recipe.reading.bounds, demands.plausible, are_returns)
            whole = _with_bounds_of_column(whole, sides[0], layout, effort)
        groups: Any = [(whole, None)]
        if recipe.calendar:
            groups = recipe.calendar.groups(whole, layout.bounds[-1], recipe.units[CALENDAR])
        for members, kept in groups:
            if recipe.rolling:
                members = windows(members, layout, recipe.rolling, recipe.units[WINDOW])
            yield members if kept is None else with_blanks_counted(members, kept, margin)

    def _whole(self, effort: Effort, reads_little: bool) -> tuple[Members, Layout, list[Raw]]:
        is_lazy = reads_little and not (self.recipe.calendar or self.recipe.rolling)
        layout, missing = self.recipe.layout, self.recipe.reading.missing
        sides = [
            replace(side, matrices=[self._prepared(m, effort, reads_little) for m in side.matrices])
            for side in self.sides
        ]
        n_groups = len(layout.bounds) - 1
        codes = (self.codes[:, None] + self.recipe.units[GROUP] * np.arange(n_groups)).ravel()
        errors = _first_missing(sides, layout.events or layout) if missing == "raise" else []
        if layout.events:
            sides = [_in_steps(side, layout, missing == "drop", effort, errors) for side in sides]
        n_dropped = np.zeros(len(codes), np.int64)
        if missing == "drop":
            sides, closed = self._closed_up(sides, effort)
            n_dropped = np.tile(np.diff(layout.bounds), len(self.codes)) - np.diff(closed.bounds)
            layout = closed
        members = self._transformed(sides, layout, codes, n_dropped, effort, is_lazy)
        warnings = (m.renumbered(codes, True) for m in errors if m.severity == "warning")
        members = replace(members, warnings=(*members.warnings, *warnings))
        return members.with_errors(errors), layout, sides

    def _faults(
        self, sides: list[Raw], layout: Layout, tally: Tally | None, effort: Effort
    ) -> list[Message]:
        """Of the columns as they came. `tally` is that of the only one, if it is at hand."""
        timeline, messages = layout.timeline, []
        for side, raw in zip(sides[: self.n_series], self.sides, strict=False):
            kinds = set(KINDS)
            if not (self.recipe.order_matters or timeline.is_dated):  # they may be sorted
                kinds -= {STUCK, JUMP, RESTARTS}
            if timeline.is_list or timeline.is_of_list:  # which no instrument has read
                kinds &= {JUMP}
            if takes_differences(side.template):  # which undo totals, and have their own rule
                kinds -= {RESTARTS, SPIKES}
            if self.recipe.reading.bounds:
                kinds -= {SPIKES}
            for i, matrix in enumerate(side.matrices):
                own = tally or Tally.of(_stretches(matrix, layout), effort)
                firsts = np.tile(layout.bounds[:-1], len(matrix))
                for place, kind, text in faults_in(own, timeline, firsts, kinds, effort):
                    for m, names in _members_of(side, raw, layout, place):
                        messages += warning(kind, [m], f"In column {names[i]!r}, {text}")
        return messages

    def _prepared(self, matrix: Values, effort: Effort, reads_little: bool) -> Values:
        matrix = (self.recipe.layout.events or self.recipe.layout).arranged(matrix, effort)
        na_values = self.recipe.reading.na_values
        matrix = matrix if reads_little else with_quiet_nans(matrix)
        return missing_codes.blanked(matrix, na_values) if na_values else matrix

    def _closed_up(self, sides: list[Raw], effort: Effort) -> tuple[list[Raw], Layout]:
        """Each term keeps other rows, so all become stretches of a single series."""
        layout, n_terms = self.recipe.layout, len(self.codes)
        matrices = [[matrix[side.which] for matrix in side.matrices] for side in sides]
        of_series = [matrix for each in matrices[: self.n_series] for matrix in each]
        kept = ~np.any([np.isnan(matrix) for matrix in of_series], axis=0)
        n_slots = kept.shape[1]
        places = np.flatnonzero(kept)
        starts = (n_slots * np.arange(n_terms)[:, None] + layout.bounds[:-1]).ravel()
        bounds = np.append(places.searchsorted(starts), len(places))
        rows = layout.timeline.rows_at(places % max(n_slots, 1))
        timeline = replace(layout.timeline, rows=rows)
        closed = Layout(timeline, bounds, layout.times, tuple(_for_each_term(layout, n_terms)))
        steps = Steps.of(layout.times, rows, bounds, effort) if layout.times else None
        closed = replace(closed, uneven_step=layout.uneven_step)
        closed = with_holes(closed, steps, self.recipe.reading.max_gap, self.recipe.order_matters)
        joined = [[matrix[kept][None] for matrix in each] for each in matrices]
        pairs, first = zip(sides, joined, strict=True), np.zeros(1, np.int64)
        return [replace(side, matrices=each, which=first) for side, each in pairs], closed

    def _transformed(
        self,
        sides: list[Raw],
        layout: Layout,
        codes: Ints,
        n_dropped: Ints,
        effort: Effort,
        is_lazy: bool,
    ) -> Members:
        """Members run through the layout's stretches, once for each row of the matrices."""
        bounds, n_copies = layout.bounds, len(sides[0].which)
        n_stretches, n_slots = len(bounds) - 1, int(bounds[-1])
        lost = min(max(lookback(side.template) for side in sides), n_slots)
        firsts = np.minimum(bounds[:-1] + lost, bounds[1:])
        first_slots, lengths = np.tile(firsts, n_copies), np.tile(bounds[1:] - firsts, n_copies)
        messages, all_series = _for_each_term(layout, n_copies), []
        is_raw = len(sides) == 1 and sides[0].template.kind == "name"
        may_wait = is_lazy and len(codes) == len(sides) == 1
        for side, raw in zip(sides, self.sides, strict=True):
            values: Any = side.matrices[0]
            if may_wait and (returns := _returns(side, layout, effort)):
                values, suspects = returns
                messages += suspects
            elif not is_raw:  # which the pass that finds its extremes looks over
                values, faults = _evaluated(side, raw, layout, effort)
                messages += faults
            starts = (side.which * n_slots).repeat(n_stretches) + first_slots
            values = values.reshape(-1) if isinstance(values, np.ndarray) else values
            all_series.append(Series(values, starts, lengths))
        none = np.zeros(len(codes), np.int64)
        per_year = np.tile(layout.values_a_year(), n_copies)
        timeline = layout.timeline
        origin = Origin(codes, timeline, first_slots, lengths, none, n_dropped, none, per_year)
        response = all_series[1] if self.is_cross else None
        members = Members(
            all_series[0],
            response,
            origin,
            None,
            layout.breaks,
            self.lags,
            tuple(m.renumbered(codes, True) for m in messages if m.severity == "warning"),
            is_raw,
            self.recipe.order_matters,
            dict(zip(self.covariates, all_series[self.n_series :], strict=True)),
            not is_raw and Traits.of(sides[0].template).is_return,
            factors=self.recipe.factors,
        )
        return members.with_errors(messages)


def _with_bounds_of_column(members: Members, side: Raw, layout: Layout, effort: Effort) -> Members:
    """A window keeps its column's natural zero and cap, though a total comes nowhere near them."""
    description, node = cast(Description, members.description), side.template
    is_window = Traits.of(node).window and arguments_of(node)["x"].kind == "name"
    if not is_window or description.are_bounds_given:
        return members
    survey = Survey.of(_stretches(side.matrices[0], layout), effort)
    ends, (lowest, highest) = piles(survey)[0], survey.tally.ranges
    floors = np.where(natural_zeros(survey, ends)[0] & (lowest >= 0), 0, -np.inf)
    caps = np.fmax(ends[1], highest)
    if node.is_call("rollsum"):
        caps = np.full(len(caps), np.inf) if node.is_timed else caps * (step_of(node) + 1)
    own = np.reshape([floors, caps], (2, len(side.matrices[0]), -1))[:, side.which].reshape(
        2, -1, 1
    )
    return replace(members, description=replace(description, bounds=description.bounds.clip(*own)))


def _in_steps(
    side: Raw, layout: Layout, drops: bool, effort: Effort, messages: list[Message]
) -> Raw:
    """From a list's events to its clock. What a window adds up becomes a column of its own."""
    assert layout.events
    events = layout.events
    if not uses_time(side.template):
        return replace(side, matrices=[totals.latest(each, layout) for each in side.matrices])
    columns: list[Values] = []

    def replaced(node: Node) -> Node:
        if not node.is_timed or uses_time(inner := arguments_of(node)["x"]):
            return replace(node, operands=tuple(map(replaced, node.operands)))
        if node.word in ("rollmin", "rollmax") and events.timeline.pace == "events":
            problem = "Separate events hold no level through a time. Give this a number of events."
            raise FormulaFault.at(node, problem)
        values, found = _evaluated(replace(side, template=inner), side, events, effort)
        messages.extend(found)
        columns.append(totals.added_up(np.nan_to_num(values) if drops else values, layout))
        added = Node("name", placeholder(len(columns) - 1))
        return replace(node, operands=tuple(added if o is inner else o for o in node.operands))

    template = replaced(side.template)
    return Raw(template, columns, [side.names[0]] * len(columns), side.which)


def _with_times(
    template: Node, columns: dict[str, Values], layout: Layout, effort: Effort
) -> Evaluated:
    """A season, or a window on an uneven clock, needs its whole argument. So that is evaluated
    first, and the outcome is a column of its own."""
    columns, faults = dict(columns), []

    def without(node: Node) -> Node:
        node = replace(node, operands=tuple(map(without, node.operands)))
        is_seasonal = any(map(node.is_call, SEASONAL))
        if not (is_seasonal or (node.is_timed and layout.uneven_step)):
            return node
        inner = evaluate(arguments_of(node)["x"], columns, layout.bounds, layout.breaks, effort)
        faults.extend(inner.faults)
        finite = np.where(np.isfinite(inner.values), inner.values, np.nan)
        columns[spell(node)] = (without_cycles if is_seasonal else in_time)(node, finite, layout)
        return Node("name", spell(node))

    outer = evaluate(without(template), columns, layout.bounds, layout.breaks, effort)
    return replace(outer, faults=faults + outer.faults)


def _stretches(matrix: Values, layout: Layout) -> Series:
    bounds = layout.bounds
    starts = (bounds[-1] * np.arange(len(matrix))[:, None] + bounds[:-1]).ravel()
    return Series(matrix.reshape(-1), starts, np.tile(np.diff(bounds), len(matrix)))


def _members_of(side: Raw, raw: Raw, layout: Layout, place: int) -> Iterator[tuple[int, list[str]]]:
    """Those that are made of one of a matrix's stretches, with the names of their columns.

    `raw` is the side as it came, before any rows were dropped.
    """
    n_stretches = len(layout.bounds) - 1
    n_groups = n_stretches * len(side.which) // len(raw.which)
    series, stretch = divmod(place, n_stretches)
    for m in (np.flatnonzero(side.which == series) * n_stretches + stretch).tolist():
        yield m, raw.names_of(raw.which[m // n_groups])


def _evaluated(side: Raw, raw: Raw, layout: Layout, effort: Effort) -> tuple[Values, list[Message]]:
    """The transformed values, with errors where that fails and warnings of codes in them."""
    bounds, messages = layout.bounds, []
    columns = {placeholder(i): matrix for i, matrix in enumerate(side.matrices)}
    evaluated = _with_times(side.template, columns, layout, effort)
    for fault in evaluated.faults:
        place = fault.series * (len(bounds) - 1) + int(bounds.searchsorted(fault.slot, "right")) - 1
        for m, names in _members_of(side, raw, layout, place):
            messages += error("not finite", [m], _fault_text(fault, names, layout))
    for i, (name, matrix) in enumerate(columns.items()):
        ends = evaluated.ranges[name].reshape(2, -1)
        for place, code in missing_codes.suspects(_stretches(matrix, layout), ends, effort).items():
            for m, names in _members_of(side, raw, layout, place):
                messages += warning("code", [m], code.message(names[i]))
    return evaluated.values, messages


def _returns(side: Raw, layout: Layout, effort: Effort) -> tuple[LogReturns, list[Message]] | None:
    """For logret() of one long column that gives no cause for an error. Also any code in it."""
    node, prices = side.template, side.matrices[0]
    if not (
        node.is_call("logret") and lookback(node) == 1 and arguments_of(node)["x"].kind == "name"
    ):
        return None
    if prices.size < _LONG or prices.dtype != np.float64 or len(layout.breaks):
        return None
    cuts = np.append(np.arange(0, prices.size, _LONG, dtype=np.int64), prices.size)
    lows, highs = selection.value_ranges(prices, cuts, effort.threads(prices.size))
    ends = np.array([[lows.min()], [highs.max()]])
    if not 0 < ends[0, 0] <= ends[1, 0] < np.inf:
        return None
    codes = missing_codes.suspects(Series.of_rows(prices), ends, effort)
    messages = warning("code", [0], codes[0].message(side.names_of(0)[0])) if codes else []
    return LogReturns(prices.reshape(-1)), messages


def _for_each_term(layout: Layout, n_terms: int) -> list[Message]:
    """The messages about its stretches, where each term has a copy of them."""
    numbers = np.arange(n_terms * (len(layout.bounds) - 1)).reshape(n_terms, -1)
    return [message.renumbered(numbers) for message in layout.messages]


def _fault_text(fault: Fault, names: list[str], layout: Layout) -> str:
    what = spell(fault.node)
    for i, name in enumerate(names):
        what = what.replace(placeholder(i), name)
    place = layout.timeline.describe(fault.slot)
    if fault.node.kind == "name":
        return f"{what!r} is {fault.inputs[0]} at {place}. {INFINITE}"
    cure = "Logarithms need positive values: use diff() for a series that reaches 0, or c"
    return (
        f"{what} is not finite at {place}, where it is given "
        f"{' and '.join(f'{value:g}' for value in fault.inputs)}. "
        f"{cure if fault.is_logarithm else 'C'}orrect the value, or make it NaN"
        + (f" with na_values={fault.inputs[0]:.10g}." if len(fault.inputs) == 1 else ".")
    )


def _first_missing(sides: list[Raw], layout: Layout) -> list[Message]:
    errors = []
    bounds, n_groups = layout.bounds, len(layout.bounds) - 1
    for side in sides:
        for i, matrix in enumerate(side.matrices):
            absent = np.isnan(matrix)
            for term in np.flatnonzero(absent.any(axis=1)[side.which]).tolist():
                series = side.which[term]
                slots = np.flatnonzero(absent[series])
                counts = np.diff(slots.searchsorted(bounds))
                for g in np.flatnonzero(counts).tolist():
                    place = layout.timeline.describe(slots[bounds_of(counts)[g]])
                    count = f"{counts[g]} missing value{'s' if counts[g] > 1 else ''}"
                    errors += error(
                        "missing",
                        [term * n_groups + g],
                        f"Column {side.names_of(series)[i]!r} has {count}, the first at {place}. "
                        'Use missing="gap" to skip their pairs, or missing="drop" to close the '
                        "gaps.",
                    )
    return errors
