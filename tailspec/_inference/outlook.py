"""One member's forecast: its scenarios in a given situation, and the usual paths beside them."""

import functools
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from tailspec._base.arrays import Floats, Ints, Values
from tailspec._base.errors import TailspecError, brief
from tailspec._estimators.base import Context
from tailspec._estimators.forecast import Forecast
from tailspec._exceedances.exceedances import scores_of
from tailspec._fitting.fit import Fit, context_for
from tailspec._kernels import paths
from tailspec._paths.model import DECAY, FEWEST, PathModel, Side

_USUAL_VALUES = 2**18  # in the windows that give the usual figures
_ROWS_FOR_ERROR = 1000  # scenarios that show how much the parameters' error matters
_FAR_BEYOND = 2  # times the largest value seen
_TOO_CALM = 20  # times under the calmest level before any extreme


@dataclass(frozen=True)
class Member:
    """What all situations of one fitted series share."""

    fit: Fit
    _usual: dict[str, Floats] = field(default_factory=dict)

    @property
    def model(self) -> PathModel:
        assert self.fit.estimates.models is not None
        return self.fit.estimates.models[0]

    @property
    def steps(self) -> tuple[int, ...]:
        return cast(Forecast, self.fit.estimator).steps

    @functools.cached_property
    def series(self) -> tuple[Values, Values]:
        """The one whose extremes are conditioned on, and the response."""
        self.fit.exceedances  # noqa: B018  # says so if they were not kept
        assert self.fit.kept
        return self.fit.kept.series.member(0), self.fit.kept.followed.member(0)

    @functools.cached_property
    def context(self) -> Context:
        return context_for(self.fit.exceedances, self.fit.options, self.fit.effort)

    @functools.cached_property
    def extreme_limits(self) -> tuple[float, float]:
        """Above and below which the response is extreme; as often as the given series is."""
        tails = self.fit.tails
        side, size = int(tails.sides[0]), float(tails.thresholds[0])
        if self.fit.is_cross:
            size = float(
                np.nanquantile(scores_of(self.series[1].astype(float), side), 1 - tails.rates[0])
            )
        return size if side >= 0 else np.inf, -size if side <= 0 else -np.inf

    def figures(self, values: Floats, of: str) -> Floats:
        """In place, for [draw, lag, scenario]."""
        paths.figures(values, of, *(self.extreme_limits if of == "count" else (0, 0)))
        return values

    def following(self, positions: Ints) -> Floats:
        """[lag, position]: what the response did; NaN where it is unobserved."""
        response, places = self.series[1], positions + np.array(self.steps)[:, None]
        breaks = np.append(self.fit.exceedances.breaks.items, len(response))
        is_seen = places < breaks[breaks.searchsorted(positions, "right")]
        return np.where(is_seen, response.take(places, mode="clip"), np.nan).astype(
            np.float64, copy=False
        )

    def usual(self, of: str) -> Floats:
        """[lag, rank]: the figure after any step, ascending, and then NaN."""
        if of not in self._usual:
            observed = np.flatnonzero(~np.isnan(self.series[0]))
            count = max(_USUAL_VALUES // len(self.steps), 2**12)
            if len(observed) > count:  # at no fixed stride, which might be in step with a cycle
                observed = np.sort(np.random.default_rng(0).choice(observed, count, replace=False))
            self._usual[of] = np.sort(self.figures(self.following(observed)[None], of)[0], axis=1)
        return self._usual[of]

    def position_at(self, at: Any) -> int:
        given, origin = self.series[0], self.fit.origin
        if isinstance(at, str) and at == "last":
            return int(np.flatnonzero(~np.isnan(given))[-1])
        import pandas as pd

        stamps = pd.Index(origin.timeline.stamps_at(origin.first_slots[0] + np.arange(len(given))))
        try:
            if isinstance(stamps, pd.DatetimeIndex) and not isinstance(at, str):
                at = pd.Timestamp(at).isoformat()
            places = np.atleast_1d(np.arange(len(stamps))[stamps.get_loc(at)])
        except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
            places = np.empty(0, np.int64)
        if len(places := places[~np.isnan(given[places])]) != 1:
            raise TailspecError(
                f"The series has {len(places) or 'no'} values at {brief(at)}. Give one of its time "
                f'stamps, from {stamps[0]} to {stamps[-1]}, or at="last".'
            )
        return int(places[0])


@dataclass(frozen=True)
class Outlook:
    member: Member
    shock: float
    side: Side
    levels: Floats  # before the shock, for each scenario
    history: str  # where those come from: "typical", "given" or "observed"
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, member: Member, shock: float | None, history: Floats | None, at: Any) -> "Outlook":
        model, found = member.model, member.fit.exceedances
        position = None if at is None else member.position_at(at)
        if position is not None:
            shock = float(member.series[0][position])
        elif shock is None:
            usable = np.isin(np.sign(found.values), list(model.sides) or [1, -1])
            shock = float(found.values[usable][np.abs(found.values[usable]).argmax()])
        side = _side_of(member, shock)
        doubts, levels, source = (
            _shock_doubts(member, shock),
            side.typical_levels(float(model.given.standard(shock))),
            "typical",
        )
        if position is not None:
            levels, source = (
                np.full(len(levels), model.levels_at(member.series[1], np.array([position]))[0]),
                "observed",
            )
        elif history is not None:
            doubts += _history_doubts(member, side, history)
            # Before the history begins, the level is the typical one.
            weight = DECAY ** np.count_nonzero(history == history)
            own = model.levels_at(history, np.array([len(history)]))[0] - weight / model.mean_level
            levels, source = max(own, 0) + weight * levels, "given"
        return cls(member, shock, side, levels, source, doubts)

    def scenarios(self, of: str = "value") -> Floats:
        """[lag, scenario]."""
        model = self.member.model
        return self.member.figures(
            model.scenarios(self.side, float(model.given.standard(self.shock)), self.levels), of
        )[0]

    def by_draw(self, of: str) -> Floats:
        """[draw, lag, scenario]: the same under each draw of the parameters."""
        model, some = self.member.model, slice(None, None, -(-len(self.levels) // _ROWS_FOR_ERROR))
        shock, levels = (
            float(model.given.standard(self.shock)),
            np.ascontiguousarray(self.levels[some]),
        )
        return self.member.figures(
            model.scenarios(self.side.some(some), shock, levels, mixes=False), of
        )


def _side_of(member: Member, shock: float) -> Side:
    found, sign = member.fit.exceedances, 1 if shock > 0 else -1
    if shock and sign in member.model.sides:
        return member.model.sides[sign]
    if not shock:
        raise TailspecError(
            "A shock of 0 is no extreme. Give its size and sign, such as shock=-0.1."
        )
    word, count = "positive" if sign > 0 else "negative", int((sign * found.values > 0).sum())
    cure = "Lower quantile, ask for shorter lags, or check the shock's sign."
    if sign * found.sides[0] < 0:
        cure = "That is not the tail that was fitted: check the shock's sign, or change tail."
    raise TailspecError(
        f"The shock {shock:g} is {word}, and the data have {count} {word} exceedances. A forecast "
        f"needs {FEWEST}, whose next values are observed. {cure}"
    )


def _shock_doubts(member: Member, shock: float) -> tuple[str, ...]:
    found = member.fit.exceedances
    largest = float((np.sign(shock) * found.values).max())
    if abs(shock) <= found.thresholds[0]:
        return (
            f"The shock {shock:.4g} is below the threshold of "
            f"{np.sign(shock) * found.thresholds[0]:.4g} in size. The forecast is made from "
            "what followed extremes, and may not hold for ordinary values.",
        )
    if abs(shock) > _FAR_BEYOND * largest:
        return (
            f"The shock {shock:.4g} is far beyond the data: {abs(shock) / largest:.3g} times the "
            f"largest of its sign, {np.sign(shock) * largest:.4g}. Is it in the data's units? "
            "If so, this is an extrapolation that the intervals do not allow for.",
        )
    return ()


def _history_doubts(member: Member, side: Side, history: Floats) -> tuple[str, ...]:
    model, response = member.model, member.series[1]
    size = float(np.sqrt(np.nanmean((history - model.level.centre) ** 2)))
    largest = float(np.nanmax(np.abs(response - model.level.centre)))
    if size > largest or (model.is_nonnegative and np.nanmin(history) < 0):
        raise TailspecError(
            f"The history runs from {np.nanmin(history):.4g} to {np.nanmax(history):.4g}, but the "
            f"response from {np.nanmin(response):.4g} to {np.nanmax(response):.4g}. Give it on the "
            "response's scale, after the formula's transform: returns, not prices."
        )
    calmest = model.level.size * np.sqrt(side.levels.min() * model.mean_level)
    if 0 < size * _TOO_CALM < calmest and not model.is_nonnegative:
        return (
            f"The history is {calmest / size:.0f} times calmer than any before an extreme. Is "
            "it on the response's scale?",
        )
    return ()
