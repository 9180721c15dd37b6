"""`at`: the values of the covariates at which the levels are wanted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailspec._base import checks
from tailspec._base.arrays import Columns, Floats, HoldsArrays, Values
from tailspec._base.errors import TailspecError, brief, listing, row_number, suggestion
from tailspec._core.levels.covariates import Effects
from tailspec._data.batch.members import Factors
from tailspec._data.formula.evaluation import at_values
from tailspec._data.formula.syntax import Node, names_in, spell
from tailspec._data.input.factors import level_name
from tailspec._levels.covariates import is_year
from tailspec._levels.extremes import Extremes

_KEYS = ("series", "given", "group", "tail", "start", "end", "method", "period", "p", "lag", "x")
_FIGURES = ("estimate", "std_error", "conf_low", "conf_high", "n_exceed", "threshold", "value")
CASE = "at_row"  # the number of a point, where its covariates are too many to name it
_OUR_COLUMNS = (*_KEYS, *_FIGURES, "term", "k", "years")
_MOST_NAMED = 2  # covariates
_IN_STEP = 1 - 1e-9  # of a covariate's variance is explained by the year, if it is a clock


def column_name(name: str) -> str:
    return f"{name}_at" if name in _OUR_COLUMNS else name


@dataclass(frozen=True)
class Points(HoldsArrays):
    terms: tuple[Node, ...] = ()
    given: Columns = field(default_factory=dict)  # by term or by column, equally long
    factors: Factors = field(default_factory=dict)
    are_cases: bool = False  # whether they are known by their numbers

    @classmethod
    def checked(cls, terms: tuple[Node, ...], at: Any, what: str = "at") -> "Points":
        """`what` is the name of the argument. A frame may have other columns too."""
        if at is None:
            return cls(terms)
        if not terms:
            raise TailspecError(
                'at gives the values of covariates; name some first, as in "tmin ~ year".'
            )
        if not isinstance(at, Mapping | pd.DataFrame):
            raise TailspecError(
                f"{what} must name its covariates, as in {what}={{{spell(terms[0])!r}: ...}}; got "
                f"{brief(at)}."
            )
        spellings = (name for term in terms for name in (spell(term), *sorted(names_in(term))))
        known = list(dict.fromkeys(spellings))
        is_frame = isinstance(at, pd.DataFrame) and any(name in known for name in at)
        for name in () if is_frame else at:
            if name not in known:
                raise TailspecError(
                    f"{what} has {brief(name)}, which is no covariate.{suggestion(name, known)} "
                    f"Choose from {listing(known)}."
                )
        given = {name: _column(f"{what}[{name!r}]", at[name]) for name in at if name in known}
        sizes = {len(values) for values in given.values()}
        if len(sizes - {1}) > 1:
            raise TailspecError(
                f"The lists in {what} go side by side; give each one value, or equally many."
            )
        return cls(terms, {name: np.resize(values, max(sizes)) for name, values in given.items()})

    def distinct(self) -> "Points":
        is_new = ~pd.DataFrame(self.given).duplicated().to_numpy()
        given = {name: values[is_new] for name, values in self.given.items()}
        return replace(self, given=given, are_cases=False)

    def with_factors(self, factors: Factors) -> "Points":
        """Once the data have shown which covariates are text, the points can be checked."""
        given = dict(self.given)
        for name, values in given.items():
            levels = factors.get(_term_of(name, self.terms))
            if levels is None:
                given[name] = checks.points(f"at[{name!r}]", values.tolist())
                continue
            given[name] = np.array(list(map(level_name, values.tolist())))
            if unseen := [each for each in given[name].tolist() if each not in levels]:
                raise TailspecError(
                    f"at has {name} = {brief(unseen[0])}, which is not in the data."
                    f"{suggestion(unseen[0], levels)} Its levels are {listing(levels)}."
                )
        points = replace(self, given=given, factors=factors)
        for term in self.terms:
            points._given(term)
        has_twins = len(points.distinct()) < len(points)
        return replace(points, are_cases=has_twins or len(points._varying) > _MOST_NAMED)

    def __len__(self) -> int:
        return max(map(len, self.given.values()), default=1)

    @property
    def names(self) -> list[str]:
        return list(map(spell, self.terms))

    @property
    def columns(self) -> list[str]:
        """Of the design: a factor has one for each of its levels but the first."""
        return [
            column
            for name in self.names
            for column in (
                [f"{name} = {level}" for level in self.factors[name][1:]]
                if name in self.factors
                else [name]
            )
        ]

    def design(self, covariates: Mapping[str, Values], n_rows: int) -> Floats:
        """By [row, column], from each term's values; those of a factor number its levels."""
        columns: list[Values] = [np.empty((n_rows, 0))]
        for name in self.names:
            values = covariates[name][:, None]
            if name in self.factors:
                values = (values == np.arange(1, len(self.factors[name]))) + 0 * values
            columns.append(values)
        return np.hstack(columns).astype(np.float64)

    def _given(self, term: Node) -> Floats | None:
        if levels := self.factors.get(spell(term)):
            texts = self.given.get(spell(term), self.given.get(term.word))
            return texts if texts is None else np.array(list(map(levels.index, texts)), np.float64)
        if spell(term) in self.given or not names_in(term) & set(self.given):
            return self.given.get(spell(term))
        return at_values(term, self.given, "at")

    def values(self, extremes: Extremes, ahead: float = 0) -> Floats:
        """By [member, point, column]; the last year's unless given, or for a regression the mean.

        So many years `ahead`, those that tell the time have moved on, and the others have not.
        """
        if threshold := extremes.conditional:
            unknown = np.full(len(self), np.nan)
            own = {spell(t): unknown if (v := self._given(t)) is None else v for t in self.terms}
            design = self.design(own, len(self))
            return np.where(np.isnan(design), threshold.centre[:, None], design)
        values = np.empty((len(extremes), len(self), len(self.terms)))
        if not extremes.effects:
            return values
        years = extremes.years.years
        covariates = extremes.effects.design + extremes.effects.centre[:, None]
        is_trusted = ~np.isnan(extremes.years.maxima)
        last = (
            np.arange(len(extremes)),
            is_trusted.shape[1] - 1 - is_trusted[:, ::-1].argmax(axis=1),
        )
        for j, term in enumerate(self.terms):
            given, (name, *others) = self._given(term), names_in(term)
            values[..., j] = covariates[last][:, j, None] if given is None else given
            if ahead and term.kind == "call" and is_year(name) and not others:
                now = self.given.get(name, years[last][:, None]) + np.zeros(values.shape[:2])
                later = at_values(term, {name: now.ravel() + ahead}, "at")
                values[..., j] = later.reshape(now.shape)
            elif ahead:
                trusted = np.where(is_trusted, covariates[..., j], np.nan)
                line = Effects.fitted(trusted, years[..., None])
                explained = np.nanvar(np.where(is_trusted, line.yearly_offsets, np.nan), axis=1)
                is_clock = explained > _IN_STEP * np.nanvar(trusted, axis=1)
                values[..., j] += ahead * line.slopes * is_clock[:, None]
        return values

    def centred(self, extremes: Extremes, ahead: float = 0) -> Floats:
        """By [point, member, covariate], as a model takes them."""
        values = self.values(extremes, ahead).swapaxes(0, 1)
        known = extremes.conditional or extremes.effects
        return values - known.centre if known else values

    def defaults(self, extremes: Extremes) -> dict[str, Floats]:
        """By [member, point]: the covariates that were not given. A level has its share of rows."""
        values, columns = self.values(extremes), self.columns
        left_out = replace(self, terms=tuple(t for t in self.terms if self._given(t) is None))
        return {name: values[..., columns.index(name)] for name in left_out.columns}

    @property
    def _varying(self) -> Columns:
        return {name: values for name, values in self.given.items() if (values != values[0]).any()}

    def labels(self) -> list[str]:
        """What tells the points apart."""
        if self.are_cases:
            return [f"point {row_number(i)}" for i in range(len(self))]
        return [stated(self._varying, i, 10) for i in range(len(self))]


def stated(values: Columns, i: int, digits: int) -> str:
    """As in "year = 1999, season = winter"."""
    return ", ".join(
        f"{name} = {each[i] if each.dtype.kind == 'U' else format(each[i], f'.{digits}g')}"
        for name, each in values.items()
    )


def _term_of(name: str, terms: tuple[Node, ...]) -> str:
    return next((spell(term) for term in terms if term.kind == "name" and term.word == name), name)


def _column(name: str, given: Any) -> NDArray[Any]:
    items = [int(i) if isinstance(i, bool | np.bool_) else i for i in checks.several(name, given)]
    return np.array(items) if all(isinstance(i, str) for i in items) else checks.points(name, items)
