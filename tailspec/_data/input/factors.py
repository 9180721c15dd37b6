"""Covariates of text, whose values become the numbers of their levels."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tailspec._data.batch.members import Factors
from tailspec._data.formula.reading import Formula
from tailspec._data.formula.syntax import FormulaFault, spell
from tailspec._data.input.grids import Grid
from tailspec._data.input.numbers import holds_numbers, is_missing
from tailspec._data.input.tables import Table
from tailspec._data.input.terms import Named

_MOST_LEVELS = 50


def level_name(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def with_factors(
    formula: Formula, named: Named, table: Table, grid: Grid | None
) -> tuple[Table, Grid | None, Factors]:
    """The levels are in the order of their categories, or else of the alphabet."""
    factors: Factors = {}
    for node in formula.covariates:
        if node.kind != "name" or (number := named[node.word].get("")) is None:
            continue
        variable = grid.variables[number] if grid and number < len(grid.variables) else None
        if (table.column(number) if variable is None else variable).dtype.kind not in "OUS":
            continue
        column = pd.Series(table.column(number) if variable is None else variable.values.ravel())
        if holds_numbers(column):
            continue
        blanks = [value for value in column.unique() if is_missing(value)]
        codes, levels = pd.factorize(column.mask(column.isin(blanks)), sort=True)
        if len(levels) > _MOST_LEVELS:
            problem = f"This text has {len(levels):,} levels; a factor can have {_MOST_LEVELS}."
            raise FormulaFault.at(node, problem)
        factors[spell(node)] = tuple(map(level_name, levels))
        numbers = np.where(codes < 0, np.nan, codes)
        if grid and variable is not None:
            variables = list(grid.variables)
            variables[number] = variable.copy(data=numbers.reshape(variable.shape))
            grid = replace(grid, variables=variables)
        else:
            table = replace(table, recoded=table.recoded | {number: numbers})
    return table, grid and replace(grid, table=table), factors
