"""`at`: the values of the covariates at which the levels are wanted."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base import checks
from tailspec._base.arrays import Floats, HoldsArrays
from tailspec._base.errors import TailspecError, brief, listing, suggestion
from tailspec._core.levels.covariates import Effects
from tailspec._data.formula.evaluation import at_values
from tailspec._data.formula.syntax import Node, names_in, spell
from tailspec._levels.covariates import is_year
from tailspec._levels.extremes import Extremes

_KEYS = ("series", "given", "group", "tail", "start", "end", "method", "period", "p", "lag", "x")
_FIGURES = ("estimate", "std_error", "conf_low", "conf_high", "n_exceed", "threshold", "value")
_OUR_COLUMNS = (*_KEYS, *_FIGURES, "term", "k", "years")
_IN_STEP = 1 - 1e-9  # of a covariate's variance is explained by the year, if it is a clock


def column_name(name: str) -> str:
    return f"{name}_at" if name in _OUR_COLUMNS else name


@dataclass(frozen=True)
class Points(HoldsArrays):
    terms: tuple[Node, ...] = ()
    given: dict[str, Floats] = field(default_factory=dict)  # by term or by column, equally long

    @classmethod
    def checked(cls, terms: tuple[Node, ...], at: Any) -> "Points":
        if at is None:
            return cls(terms)
        if not terms:
            raise TailspecError(
                'at gives the values of covariates; name some first, as in "tmin ~ year".'
            )
        if not isinstance(at, Mapping | pd.DataFrame):
            raise TailspecError(
                f"at must name its covariates, as in at={{{spell(terms[0])!r}: ...}}; got "
                f"{brief(at)}."
            )
        spellings = (name for term in terms for name in (spell(term), *sorted(names_in(term))))
        known = list(dict.fromkeys(spellings))
        for name in at:
            if name not in known:
                raise TailspecError(
                    f"at has {brief(name)}, which is no covariate.{suggestion(name, known)} Choose "
                    f"from {listing(known)}."
                )
        given = {name: checks.points(f"at[{name!r}]", at[name]) for name in at}
        sizes = {len(values) for values in given.values()}
        if len(sizes - {1}) > 1:
            raise TailspecError(
                "The lists in at go side by side; give each one value, or equally many."
            )
        table = pd.DataFrame({name: np.resize(v, max(sizes)) for name, v in given.items()})
        table = table.drop_duplicates()
        points = cls(terms, {name: table[name].to_numpy(copy=True) for name in given})
        for term in terms:
            points._given(term)
        return points

    def __len__(self) -> int:
        return max(map(len, self.given.values()), default=1)

    @property
    def names(self) -> list[str]:
        return list(map(spell, self.terms))

    def _given(self, term: Node) -> Floats | None:
        if spell(term) in self.given or not names_in(term) & set(self.given):
            return self.given.get(spell(term))
        return at_values(term, self.given, "at")

    def values(self, extremes: Extremes, ahead: float = 0) -> Floats:
        """By [member, point, covariate]; the last year's unless given. So many years `ahead`, those
        that tell the time have moved on, and the others have not."""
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
        return values - extremes.effects.centre if extremes.effects else values

    def defaults(self, extremes: Extremes) -> dict[str, Floats]:
        """By [member, point]: the covariates that were not given."""
        values = self.values(extremes)
        return {
            spell(t): values[..., j] for j, t in enumerate(self.terms) if self._given(t) is None
        }

    def labels(self) -> list[str]:
        """What tells the points apart."""
        varying = {name: values for name, values in self.given.items() if np.ptp(values)}
        return [
            ", ".join(f"{n} = {v[i]:.10g}" for n, v in varying.items()) for i in range(len(self))
        ]
