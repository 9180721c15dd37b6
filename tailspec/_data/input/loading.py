"""From a request's source to the pieces that hold its members."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.arrays import NO_POSITIONS
from tailspec._base.effort import Effort
from tailspec._base.errors import TailspecError
from tailspec._base.messages import Message, note
from tailspec._data.batch.members import Factors, Members
from tailspec._data.batch.naming import CELL, TAIL, TERM, Grouping, Naming
from tailspec._data.formula.reading import DOT, OWN_YEAR, Formula, check_covariates, read
from tailspec._data.formula.syntax import names_in
from tailspec._data.formula.traits import Traits
from tailspec._data.input import grids, terms
from tailspec._data.input.calendar import Calendar
from tailspec._data.input.clock import require_clock
from tailspec._data.input.direction import with_direction
from tailspec._data.input.factors import with_factors
from tailspec._data.input.grids import Grid
from tailspec._data.input.holes import step_name
from tailspec._data.input.pieces import Piece, Raw, Recipe
from tailspec._data.input.stamps import KNOWN_ORDER
from tailspec._data.input.tables import UNNAMED, Table, as_table
from tailspec._data.input.terms import Family, Side, Terms
from tailspec._data.input.times import find_times, from_years
from tailspec._data.input.timing import has_timed_lags, laid_out, looks_back, with_steps
from tailspec._data.input.windows import most_windows
from tailspec._data.series.timeline import describe_row
from tailspec._data.source import Demands, Source

_PIECE_VALUES = 2**21  # of a piece with several series; small enough to stay in the cache
_LAZY_PIECE_VALUES = _UNCOPIED_PIECE_VALUES = 2**23


@dataclass(frozen=True)
class Loaded:
    naming: Naming
    notes: tuple[Message, ...]
    families: list[Family]
    members_per_term: float  # about as many, with all tails
    recipe: Recipe
    table: Table
    grid: Grid | None
    held: list[Piece] | None = None  # its pieces, once they are in memory and transformed

    @property
    def is_lazy(self) -> bool:
        return bool(self.grid and self.grid.is_lazy and self.held is None)

    @property
    def n_members(self) -> float:
        return sum(len(family.numbers) for family in self.families) * self.members_per_term

    @property
    def multiplies_data(self) -> bool:
        """Whether its members' extremes, all kept, might outgrow the data in memory."""
        recipe, is_map = self.recipe, len(self.naming.dimensions) > 1
        return bool(
            self.is_lazy or is_map or recipe.rolling or recipe.calendar or self.naming.is_all_pairs
        )

    def pieces(self) -> Iterator[Piece]:
        """A lazy grid's have xarray Variables as matrices; `in_memory` loads them."""
        yield from self.held or ()
        for family in self.families if self.held is None else ():
            yield from self._tiles(family, self.grid) if self.grid else self._columns(family)

    def holding(self, effort: Effort, most_values: float = math.inf) -> "Loaded":
        """For several fits of one reading."""
        held, n_values = [], 0
        for piece in self.pieces():
            whole = in_memory(piece) if self.is_lazy else piece
            members = list(whole.members(0, effort))
            n_values += sum(each.series.values.size for each in members) * self.multiplies_data
            if n_values > most_values:
                raise TailspecError(
                    "These series are too many to hold at once. Choose some, or rank them all with "
                    "ts.extremogram."
                )
            held.append(replace(whole, held=members))
        return replace(self, held=held)

    def members(self) -> Iterator[Members]:
        """Once they are held."""
        return (members for piece in self.held or () for members in piece.held or ())

    def _columns(self, family: Family) -> Iterator[Piece]:
        values = _UNCOPIED_PIECE_VALUES if self._is_in_place(family) else _PIECE_VALUES
        size = max(1, values // max(len(self.table.index), 1))
        if self.naming.is_all_pairs and self.recipe.reading.missing != "drop":
            size = len(family.numbers)  # each column is transformed once, for all its pairs
        for first in range(0, len(family.numbers), size):
            part = slice(first, first + size)
            sides = [self._raw(side, part, len(family.all_sides)) for side in family.all_sides]
            codes = family.numbers[part] * self.recipe.units[TERM]
            yield Piece(self.recipe, sides, codes, family.lags, tuple(family.covariates))

    def _is_in_place(self, family: Family) -> bool:
        """Whether its columns need neither a copy nor a description."""
        recipe, (side, *others) = self.recipe, family.all_sides
        is_plain = not (others or recipe.demands.description) and side.template.kind == "name"
        if not is_plain or recipe.layout.timeline.rows is not None or len(family.numbers) < 2:
            return False
        (matrix,) = self._raw(side, slice(2), 1).matrices
        return bool(matrix.flags.c_contiguous and not matrix.flags.owndata)

    def _raw(self, side: Side, part: slice, n_sides: int) -> Raw:
        columns = side.columns[part]
        which = np.arange(len(columns), dtype=np.int64)
        if n_sides > 1:
            columns, which = np.unique(columns, axis=0, return_inverse=True)
        layout = self.recipe.layout.events or self.recipe.layout
        describe = functools.partial(describe_row, layout.timeline.stamps)
        matrices = [self.table.matrix(numbers, describe) for numbers in columns.T]
        keys = self.table.all_keys
        names = [[keys[number] for number in numbers] for numbers in columns.T.tolist()]
        return Raw(side.template, matrices, names, which.ravel())

    def _tiles(self, family: Family, grid: Grid) -> Iterator[Piece]:
        values = _LAZY_PIECE_VALUES if self.is_lazy else _PIECE_VALUES
        units = self.recipe.units
        for i, term in enumerate(family.numbers):
            numbers = [side.columns[i].tolist() for side in family.all_sides]
            arrays = [list(map(grid.array, each)) for each in numbers]
            names = [[[self.table.name(number)] for number in each] for each in numbers]
            for box, cells in grid.tiles(max(1, values // max(len(self.table.index), 1))):
                which = np.arange(len(cells), dtype=np.int64)
                sides = [
                    Raw(side.template, [array[box].data for array in each], its_names, which)
                    for side, each, its_names in zip(family.all_sides, arrays, names, strict=True)
                ]
                codes = term * units[TERM] + cells * units[CELL]
                piece = Piece(self.recipe, sides, codes, family.lags, tuple(family.covariates))
                yield piece if self.is_lazy else in_memory(piece)


def in_memory(piece: Piece, arrays: list[Any] | None = None) -> Piece:
    """A tile, given the values of each of its sides' matrices; by default it loads them."""
    sides = []
    for side, each in zip(piece.sides, arrays or [s.matrices for s in piece.sides], strict=True):
        matrices = [grids.as_matrix(a, names[0]) for a, names in zip(each, side.names, strict=True)]
        sides.append(replace(side, matrices=matrices))
    return replace(piece, sides=sides)


def _words(formula: Formula | None) -> set[str]:
    return set().union(*map(names_in, formula.sides if formula else ()))


def _covariate_words(formula: Formula | None) -> set[str]:
    return set().union(*map(names_in, formula.covariates if formula else ()))


def _with_own_year(table: Table, formula: Formula | None) -> Table:
    """Makes room for the time's own year, where a covariate names it and no column has it."""
    if OWN_YEAR not in _covariate_words(formula) or OWN_YEAR in map(str, table.all_keys):
        return table
    return replace(table, derived={OWN_YEAR: np.empty(0)})


def _opened(
    source: Source, formula: Formula | None, notes: list[Message]
) -> tuple[Table, Grid | None, Any]:
    """Also what is left to say of `time`."""
    data, time = source.data, source.reading.time
    if not grids.is_xarray(data):
        return as_table(data), None, time
    data = grids.decoded(data, notes)
    dimension, words = grids.time_dimension(data, time, notes), _words(formula)
    if isinstance(time, str) and time == dimension and time not in data.coords:
        time = False
    if getattr(data, "ndim", None) == 2 and words - {DOT, UNNAMED, str(data.name)}:
        # The formula names the labels of the other dimension, as if they were a frame's columns.
        return as_table(data.transpose(dimension, ...).to_pandas()), None, time
    wanted = None if DOT in words else words | _covariate_words(formula)
    grid = grids.as_grid(data, dimension, wanted)
    return grid.table, grid, time


def load(source: Source, tails: tuple[str, ...], demands: Demands, effort: Effort) -> Loaded:
    formula = None if source.formula is None else read(source.formula)
    notes: list[Message] = []
    if formula:
        check_covariates(formula, demands.covariates)
    table, grid, time = _opened(source, formula, notes)
    table = _with_own_year(table, formula)
    named, by = (terms.named_columns(formula, table), formula.groups) if formula else ({}, ())
    groups = [number for node in by if node.kind == "name" for number in named[node.word].values()]
    responses = [number for word in _words(formula) & set(named) for number in named[word].values()]
    has_dot = formula is None or (DOT in _words(formula) and DOT not in named)
    stand_ins = [j for j, v in enumerate(grid.variables) if v.ndim > 1] if grid else []
    plain = replace(table, derived={}) if table.derived else table
    like = source.reading.like
    known = KNOWN_ORDER.set((like and like.date_order) or KNOWN_ORDER.get())
    try:
        times, time_columns = find_times(plain, time, responses + stand_ins, groups, has_dot)
    finally:
        KNOWN_ORDER.reset(known)
    if times and times.counts_days:
        meaning = "a spreadsheet's days since 1899-12-30"
        notes += note("time unit", f"The numbers in {times.source} were taken as {meaning}.")
    if (
        demands.years
        and not source.reading.years
        and time is not False
        and not (times and times.unit)
    ):
        times, time_columns = from_years(plain, times, time_columns, responses + groups, notes)
    if table.derived:
        dated = require_clock(times, "The covariate year, which is no column,", with_dates=True)
        table = replace(table, derived={OWN_YEAR: dated.field("year").astype(np.float64)})
        grid = grid and replace(grid, table=table)
    factors: Factors = {}
    if formula and demands.factors:
        table, grid, factors = with_factors(formula, named, table, grid)
    others = [number for word in _covariate_words(formula) for number in named[word].values()]
    others += [
        *time_columns,
        *groups,
        *(range(len(grid.variables), len(table.keys)) if grid else ()),
    ]
    dot = terms.series_columns(table, others, notes) if has_dot else NO_POSITIONS
    order_matters = demands.order or bool(formula and looks_back(formula))
    demands = replace(demands, clock=demands.clock or has_timed_lags(formula, source))
    layout, labels = laid_out(
        table, times, groups, formula, source.reading, order_matters, demands, notes, effort
    )
    formula, source, layout = with_steps(formula, source, layout)
    if formula:
        expanded = terms.expand(formula, table, named, dot, source.lags)
    else:
        expanded = terms.of_columns(table, dot, source.lags)
    if (times := layout.times) is None and time is None:
        is_all_used = len({*responses, *groups}) + len(dot) >= len(table.keys)
        if not (is_all_used and isinstance(table.index, pd.RangeIndex)):
            notes += note(
                "no time", "No time was found, so the rows are taken as oldest first; see time=."
            )
        if order_matters:
            taken = {
                *responses,
                *groups,
                *stand_ins,
                *([0] if len(dot) == 1 == len(table.keys) else []),
            }
            spare = [j for j in range(len(table.keys)) if j not in taken]
            layout = with_direction(layout, table, spare)

    units = [node.word for node in by if node.kind == "call"]
    may_cut = not demands.trims and not source.rolling
    calendar = Calendar.of(units, times, may_cut) if units else None
    n_windows = most_windows(layout, source.rolling) if source.rolling else None
    places = np.argsort(np.argsort([node.kind == "call" for node in by], kind="stable"))
    grouping = Grouping(labels, calendar.labels if calendar else [()], tuple(places.tolist()))
    naming = _naming(expanded, grid, source, grouping, n_windows, tails, step_name(layout))
    per_term = math.prod(naming.radices[CELL:])
    if n_windows is not None:
        per_term *= n_windows.mean() / naming.max_windows
    digits, reading = tuple(map(naming.unit, range(TAIL))), replace(source.reading, time=None)
    recipe = Recipe(
        layout, reading, digits, calendar, source.rolling, order_matters, demands, factors
    )
    return Loaded(naming, tuple(notes), expanded.families, per_term, recipe, table, grid)


def _traits(expanded: Terms, grid: Grid | None) -> dict[str, Traits]:
    units = [v.attrs.get("units") for v in grid.variables] if grid else []
    of = functools.cache(Traits.of)
    keys = grid.table.keys if grid else []
    traits = {str(key): Traits(units=unit) for key, unit in zip(keys, units, strict=False)}
    for name, (template, j) in expanded.templates.items():
        traits[name] = of(template, units[j] if j < len(units) else None)
    return traits


def _naming(
    expanded: Terms,
    grid: Grid | None,
    source: Source,
    grouping: Grouping,
    n_windows: Any,
    tails: tuple[str, ...],
    step: str,
) -> Naming:
    return Naming(
        expanded.series,
        expanded.given,
        grid.dimensions if grid else {},
        grid.coordinates if grid else {},
        grouping,
        0 if n_windows is None else int(n_windows.max()),
        tails,
        expanded.is_all_pairs,
        bool(grid) and source.formula is None and getattr(source.data, "ndim", None) == 2,
        step,
        _traits(expanded, grid),
    )
