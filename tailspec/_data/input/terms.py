"""Which columns each series of a call is made from.

Terms that differ only in their columns form a family, and are evaluated together.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Coded, Ints
from tailspec._base.errors import TailspecError, listing
from tailspec._base.messages import Message, note
from tailspec._base.resources import require_memory
from tailspec._data.formula.reading import DOT, Formula, Term
from tailspec._data.formula.syntax import FormulaFault, Node, renamed, spell
from tailspec._data.formula.transforms import column_nodes
from tailspec._data.input.tables import Table, repeated_name
from tailspec._data.source import Lags

_BYTES_PER_PAIR = 400


def placeholder(number: int) -> str:
    """Stands for a column in a template; no formula can spell it."""
    return f"\0{number}\0"


@dataclass(frozen=True)
class Side:
    template: Node
    columns: Ints  # [term, placeholder]


@dataclass(frozen=True)
class Family:
    numbers: Ints  # of its terms, among all
    sides: tuple[Side, ...]  # the series that is conditioned on, and then the response if another
    lags: tuple[int, ...]
    covariates: dict[str, Side] = field(default_factory=dict)

    @property
    def is_cross(self) -> bool:
        return len(self.sides) > 1

    @property
    def all_sides(self) -> list[Side]:
        return [*self.sides, *self.covariates.values()]


@dataclass(frozen=True)
class Terms:
    families: list[Family]
    series: Coded
    given: Coded | None = None
    is_all_pairs: bool = False
    templates: dict[str, tuple[Node, int]] = field(default_factory=dict)  # by name, with a column


@dataclass(frozen=True)
class _Choices:
    """One side of a term, for each column that a dot stands for."""

    template: Node
    columns: Ints
    names: list[str]
    has_dot: bool
    labels: list[str] | None = None  # of the other level, under columns of two


Named = dict[str, dict[str, int]]  # a name's columns by their other label; "" if it is just one


def named_columns(formula: Formula, table: Table) -> Named:
    """The columns that the formula names, apart from those that the dot stands for."""
    nodes = [group for group in formula.groups if group.kind == "name"]
    for expression in dict.fromkeys([*formula.sides, *formula.covariates]):
        columns = list(column_nodes(expression))
        if not columns:
            raise FormulaFault.at(expression, "This names no column of the data.")
        nodes += [node for node in columns if node.word != DOT or DOT in table.keys]
    numbers = {}
    for node in nodes:
        try:
            numbers[node.word] = table.across(node.word) or {"": table.find(node.word)}
            if len(numbers[node.word]) > 1 and node in formula.groups:
                raise repeated_name(node.word)
        except TailspecError as error:
            raise FormulaFault.at(node, str(error)) from None
    return numbers


def series_columns(table: Table, others: Collection[int], notes: list[Message]) -> Ints:
    """Every numeric column but `others`."""
    # A file with semicolons and decimal commas, split at the commas, looks like one of numbers.
    if len(table.keys) == 1 and ";" in str(table.keys[0]) and not table.is_single:
        raise TailspecError(f"The only column is {listing(table.keys)}." + table.misread_hint())
    if table.is_single:
        return np.zeros(1, np.int64)
    is_free = np.ones(len(table.keys), bool)
    is_free[[number for number in others if number < len(is_free)]] = False
    is_numeric = table.numeric()
    numbers = np.flatnonzero(is_free & is_numeric)
    if not len(numbers):
        raise TailspecError(
            f"The data has no numeric column; its columns are {listing(table.keys)}."
            + table.misread_hint()
        )
    if left := [table.keys[number] for number in np.flatnonzero(is_free & ~is_numeric)]:
        notes += note("text columns", f"Columns without numbers were not fitted: {listing(left)}.")
    if len(set(table.keys)) < len(table.keys):
        for number in numbers:
            if table.keys.count(table.keys[number]) > 1:
                raise repeated_name(table.keys[number])
    return numbers


def _choices(node: Node, name: str, table: Table, named: Named, dot: Ints) -> _Choices:
    words = list(dict.fromkeys(each.word for each in column_nodes(node)))
    template = renamed(node, {word: placeholder(i) for i, word in enumerate(words)})
    if any(word in named and "" not in named[word] for word in words):
        return _across(node, name, template, [named.get(word) for word in words], words)
    if all(word in named for word in words):
        return _Choices(template, np.array([[named[word][""] for word in words]]), [name], False)
    columns = np.empty((len(dot), len(words)), np.int64)
    for i, word in enumerate(words):
        columns[:, i] = named[word][""] if word in named else dot
    mark = placeholder(0)
    pattern = spell(renamed(node, {DOT: mark})) if name == spell(node) else f"{name}[{mark}]"
    names = [pattern.replace(mark, str(table.keys[number])) for number in dot.tolist()]
    return _Choices(template, columns, names, True)


def _across(node: Node, name: str, template: Node, picks: list[Any], words: list[str]) -> _Choices:
    """A series for each label that all the names have: High - Low, ticker by ticker."""
    several = [columns for columns in picks if columns and "" not in columns]
    labels = [label for label in several[0] if all(label in columns for columns in several)]
    if not labels or None in picks:
        problem = "These names select columns with no label in common; use names from one level."
        raise FormulaFault.at(node, problem)
    columns = np.array([[each.get(label, each.get("")) for each in picks] for label in labels])
    mark, pairs = placeholder(0), zip(words, picks, strict=True)
    marked = {word: f"{word}[{mark}]" for word, each in pairs if "" not in each}
    pattern = spell(renamed(node, marked)) if name == spell(node) else f"{name}[{mark}]"
    names = [pattern.replace(mark, label) for label in labels]
    return _Choices(template, columns, names, False, labels)


def _lags_of(term: Term, is_cross: bool, asked: Lags | None) -> tuple[int, ...]:
    if asked is None:
        if term.lags:
            raise TailspecError(f'This estimator has no lags; write "{term.name}" alone.')
        return ()
    if term.lags and asked.given is not None:
        raise TailspecError("The formula has its lags already; leave lags= out.")
    lags = term.lags or asked.given or checks.lag_list(asked.default)
    if not (is_cross or asked.is_window) and 0 in lags:
        raise TailspecError(
            "Lag 0 of a series on itself is the extreme value itself; leave it out. It has a "
            "meaning between two series, as in y ~ lag(x, 0:3)."
        )
    return lags


def _pairs(response: _Choices, given: _Choices, node: Node) -> tuple[Ints, Ints]:
    """Each response with each given series, but none with itself."""
    if response.labels and given.labels and (shared := set(response.labels) & set(given.labels)):
        labels = [label for label in response.labels if label in shared]  # each ticker with itself
        responses = np.array(list(map(response.labels.index, labels)))
        return responses, np.array(list(map(given.labels.index, labels)))
    n_pairs = len(response.names) * len(given.names)
    require_memory(_BYTES_PER_PAIR * n_pairs, f"{n_pairs:,} pairs", "Choose fewer columns.")
    replying, other = np.divmod(np.arange(n_pairs), len(given.names))
    if response.has_dot and given.has_dot:
        differ = replying != other
    elif response.template == given.template and n_pairs > 1:
        differ = (response.columns[replying] != given.columns[other]).any(axis=1)
    else:
        return replying, other
    if not differ.any():
        raise FormulaFault.at(node, "Pairs of columns need at least two numeric ones.")
    return replying[differ], other[differ]


def _covariate(node: Node, response: _Choices, replying: Ints, table: Table, named: Named) -> Side:
    """One for all the responses or, under columns of two levels, each label's own."""
    choices = _choices(node, spell(node), table, named, replying[:0])
    if not choices.labels:
        return Side(choices.template, choices.columns[0 * replying])
    if not response.labels or not set(response.labels) <= set(choices.labels):
        raise FormulaFault.at(node, "This selects several columns, but not one for each series.")
    places = np.array([choices.labels.index(label) for label in response.labels])
    return Side(choices.template, choices.columns[places[replying]])


def expand(formula: Formula, table: Table, named: Named, dot: Ints, asked: Lags | None) -> Terms:
    kin: dict[tuple[object, ...], list[Family]] = {}
    names: dict[str, int] = {}
    series, givens, count, is_all_pairs = [], [], 0, False

    templates: dict[str, tuple[Node, int]] = {}

    def codes(choices: _Choices) -> Ints:
        firsts = choices.columns[:, 0].tolist()
        for name, j in zip(choices.names, firsts, strict=True):
            templates[name] = choices.template, j
        return np.array([names.setdefault(name, len(names)) for name in choices.names])

    for term in formula.terms:
        response = _choices(term.response, term.name, table, named, dot)
        given, replying = response, np.arange(len(response.names))
        other = replying
        is_cross = term.given is not None and (
            response.has_dot or term.given != term.response or len(formula.terms) > 1
        )
        if is_cross and term.given:
            given = _choices(term.given, spell(term.given), table, named, dot)
            replying, other = _pairs(response, given, term.given)
            is_all_pairs = response.has_dot and given.has_dot and len(formula.terms) == 1
        sides: tuple[Side, ...] = (Side(given.template, given.columns[other]),)
        sides += (Side(response.template, response.columns[replying]),) if is_cross else ()
        family = Family(count + np.arange(len(replying)), sides, _lags_of(term, is_cross, asked))
        covariates = {
            spell(n): _covariate(n, response, replying, table, named) for n in formula.covariates
        }
        family = replace(family, covariates=covariates)
        kin.setdefault((family.lags, *(side.template for side in sides)), []).append(family)
        series.append(codes(response)[replying])
        givens.append(codes(given)[other] if is_cross else series[-1])
        count += len(replying)
    families = list(map(_joined, kin.values()))
    series_names, given_names = (
        Coded(np.concatenate(each), list(names)) for each in (series, givens)
    )
    has_given = any(family.is_cross for family in families)
    return Terms(
        families, series_names, given_names if has_given else None, is_all_pairs, templates
    )


def _joined(families: list[Family]) -> Family:
    first = families[0]
    if len(families) == 1:
        return first

    def stacked(sides: list[Side]) -> Side:
        return Side(sides[0].template, np.vstack([side.columns for side in sides]))

    return Family(
        np.concatenate([family.numbers for family in families]),
        tuple(stacked([family.sides[i] for family in families]) for i in range(len(first.sides))),
        first.lags,
        {name: stacked([f.covariates[name] for f in families]) for name in first.covariates},
    )


def of_columns(table: Table, numbers: Ints, asked: Lags | None) -> Terms:
    """Without a formula: each column as it stands."""
    template, places = Node("name", placeholder(0)), np.arange(len(numbers))
    lags = _lags_of(Term("", template), False, asked)
    family = Family(places, (Side(template, numbers[:, None]),), lags)
    return Terms([family], Coded(places, [f"{table.keys[j]}" for j in numbers.tolist()]))
