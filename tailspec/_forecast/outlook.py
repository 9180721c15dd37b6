"""One member's forecast: its scenarios in a given situation, and the usual paths beside them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError
from tailspec._forecast.member import Member
from tailspec._paths.model import DECAY, FEWEST, Side

_ROWS_FOR_ERROR = 1000  # scenarios that show how much the parameters' error matters
_FAR_BEYOND = 2  # times the largest value seen
_TOO_CALM = 20  # times under the calmest level before any extreme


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
