"""The default return levels of the series in an episode, just as `return_level` fits them."""

import functools
from dataclasses import dataclass, replace
from typing import Self, cast

from tailspec._base.errors import TailspecError
from tailspec._core.levels.model import Model
from tailspec._data.batch.members import Members
from tailspec._data.description.description import Description
from tailspec._data.description.survey import Survey
from tailspec._data.input.describing import described
from tailspec._data.series.series import Series
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fitter import Fitter
from tailspec._engine.options import DEFAULT_RULE, SIDES
from tailspec._levels.estimator import ReturnLevel, estimator_of, first_model
from tailspec._levels.request import Request

DEFAULT_PERIOD = 10.0


@dataclass(frozen=True)
class Levels:
    fit: Fit
    doubts: list[str]

    @classmethod
    def of(cls, members: Members, like: Fit, side: int, per_year: float | None) -> Self:
        tails = (list(SIDES)[side],)
        options = replace(like.options, threshold=DEFAULT_RULE, tails=tails, has_tail=True)
        request = Request.checked(None, DEFAULT_RULE, period=DEFAULT_PERIOD, per_year=per_year)
        outcome = Fitter(ReturnLevel(request), options)(members, like.effort)
        (fit,) = outcome.fits
        if fit.errors is not None:
            raise TailspecError(f"The peaks have no return levels. {fit.errors[0].text}")
        return cls(fit, [message.text for message in outcome.warnings])

    @functools.cached_property
    def model(self) -> Model:
        return first_model(self.fit)

    @property
    def years(self) -> float:
        return float(estimator_of(self.fit).length(self.fit.tails)[0])


def alone(series: Series, like: Fit, known: Description) -> Members:
    """A series with the times of this fit, and a description that is known."""
    breaks = like.batch.breaks.items + like.origin.first_slots[0]
    return Members(
        series, None, like.origin, None, breaks, description=replace(known, response=None)
    )


def described_anew(series: Series, like: Fit, known: Description, factor: int = 1) -> Members:
    """One that is still to be looked over. Its bounds are those known, times the factor."""
    low, high = factor * known.bounds[0]
    bounds = (low, high) if known.are_bounds_given else None
    surveys, are_returns = [Survey.of(series, like.effort)], known.is_like_returns.tolist()
    members = described(alone(series, like, known), surveys, bounds, True, are_returns)
    found = cast(Description, members.description)
    return replace(members, description=replace(found, bounds=found.bounds.clip(low, high)))
