"""One member's forecast: its scenarios in a given situation, and the usual paths beside them."""

from dataclasses import dataclass

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Floats, Ints, Values
from tailspec._base.errors import TailspecError
from tailspec._core.forecasts.intervals import leverage
from tailspec._core.forecasts.record import FEWEST
from tailspec._core.forecasts.states import States
from tailspec._forecast.member import Member, Model
from tailspec._forecast.situation import Moment
from tailspec._forecast.usual import SAME_TIME_OF_YEAR, time_apart

# These decide only on warnings.
_FEWEST_IN_SEASON = 3
_FAR_BEYOND = 2  # times the largest value seen
_TOO_CALM = 20  # times under the usual size


@dataclass(frozen=True)
class Outlook:
    member: Member
    moment: Moment
    sign: int
    state: States
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, member: Member, moment: Moment, sign: int) -> "Outlook":
        doubts = moment.doubts + _shock_doubts(member, moment.shock, sign)
        doubts += _date_doubts(member, sign, moment) + _predictor_doubts(member, moment)
        if moment.history == "given" or moment.is_new:
            doubts += _history_doubts(member, moment.record.response[:-1], moment.is_new)
        state = member.model(sign).states(moment.record, np.array([len(moment.record) - 1]))
        return cls(member, moment, sign, state, doubts)

    @property
    def shock(self) -> float:
        return self.moment.shock

    @property
    def model(self) -> Model:
        return self.member.model(self.sign)

    @property
    def sources(self) -> Ints:
        """The positions in the record from which the scenarios come."""
        return self.model.positions[self.model.sources(self.state)]

    @property
    def n_scenarios(self) -> int:
        return len(self.model.sources(self.state))

    def scenarios(self, without: int | None = None) -> Floats:
        """[lag, scenario], by its own model or by that without a stretch of the record."""
        values = (self.model if without is None else self.model.without(without)).scenarios(
            self.state
        )
        return np.clip(values, *self.member.bounds, out=values)

    def leverage(self) -> Floats:
        """Of each scenario's own shock. Sizes count about as their logarithms do."""
        known = self.member.fit.tails.described
        own = self.member.record.given[self.sources]
        sizes = np.arcsinh((np.append(own, self.shock) - known.median[0]) / known.spread[0])
        return leverage(np.nan_to_num(sizes[:-1]), sizes[-1])

    def usual_positions(self) -> Ints:
        """Of any steps at such a time."""
        member, moment = self.member, self.moment
        return member.usual(self.sign).positions(moment.year, moment.day, len(member.steps))

    def usual(self) -> Floats:
        """[lag, step]: what followed them."""
        return self.member.following(self.usual_positions())


def largest_shock(member: Member) -> float:
    values = member.fit.exceedances.values
    if not member.takes_any_value and len(member.sides) == 1:
        values = values[np.sign(values - member.centre) == next(iter(member.sides))]
    return float(values[np.abs(values - member.centre).argmax()])


def sign_of(member: Member, shock: float) -> int:
    """That of the scenarios that follow this shock. A level has its one tail, wherever it is."""
    extremes, sign = member.fit.exceedances, 1 if shock > member.centre else -1
    if member.takes_any_value:
        sign = 1 if shock > 0 else -1
    elif len(member.sides) == 1 and (member.centre or not member.is_returns):
        sign = next(iter(member.sides))
    elif not shock:
        raise TailspecError(
            "A shock of 0 is no extreme. Give its size and sign, such as shock=-0.1."
        )
    if not member.takes_any_value and sign not in member.sides:
        word = "positive" if sign > 0 else "negative"
        count = int((sign * (extremes.values - member.centre) > 0).sum())
        cure = "Lower quantile, ask for shorter lags, or check the shock's sign."
        if sign * extremes.sides[0] < 0:
            cure = "That is not the tail that was fitted: check the shock's sign, or change tail."
        raise TailspecError(
            f"The shock {shock:g} is {word}, and the data have {count} {word} exceedances. A "
            f"forecast needs {FEWEST}, whose next values are observed. {cure}"
        )
    known = extremes.described
    slack = known.tolerance[0] + 0.01 * abs(shock - known.median[0]) * (not known.are_bounds_given)
    checks.within_bounds("shock", shock, known.bounds[0], slack)
    return sign


def _date_doubts(member: Member, sign: int, moment: Moment) -> tuple[str, ...]:
    years = member.record.years
    if moment.year is None or years is None or member.takes_any_value or not member.has_season:
        return ()
    if (
        time_apart(years[member.sides[sign]], moment.year) <= 2 * SAME_TIME_OF_YEAR
    ).sum() >= _FEWEST_IN_SEASON:
        return ()
    return (
        "The record has hardly any such extreme within a month of this date, so the forecast is "
        "an extrapolation from other seasons.",
    )


def _shock_doubts(member: Member, shock: float, sign: int) -> tuple[str, ...]:
    extremes, size = member.fit.exceedances, sign * (shock - member.centre)
    sizes = extremes.values - member.centre
    largest = float((np.abs(sizes) if member.takes_any_value else sign * sizes).max())
    if not member.takes_any_value and sign * shock <= extremes.thresholds[0]:
        where = "below" if sign > 0 or not member.centre else "above"
        return (
            f"The shock {shock:.4g} is {where} the threshold of {sign * extremes.thresholds[0]:.4g}"
            f"{'' if member.centre else ' in size'}. The forecast is made from what followed "
            "extremes, and may not hold for ordinary values.",
        )
    if size > _FAR_BEYOND * largest:
        return (
            f"The shock {shock:.4g} is far beyond the data: {size / largest:.3g} times as far out "
            f"as the most extreme, {member.centre + sign * largest:.4g}. Is it in the data's "
            "units? If so, this is an extrapolation that the intervals do not allow for.",
        )
    return ()


def _predictor_doubts(member: Member, moment: Moment) -> tuple[str, ...]:
    for name, values in moment.record.predictors.items():
        low, high = (end(member.record.predictors[name]) for end in (np.nanmin, np.nanmax))
        if abs(values[-1] - (low + high) / 2) > _FAR_BEYOND * (high - low):
            return (
                f"The predictor {name!r} is {values[-1]:.4g}, but it ran from {low:.4g} to "
                f"{high:.4g} in the fit. Check its units; the forecast is an extrapolation.",
            )
    return ()


def _history_doubts(member: Member, history: Values, is_new: bool) -> tuple[str, ...]:
    """New data may have moved on from the record; a bare history may be on another scale."""
    followed, response = member.fit.tails.described.followed, member.record.response
    if not len(history := history[~np.isnan(history)].astype(np.float64)):
        return ()
    median, (low, high) = followed.median[0], followed.bounds[0]
    largest, distances = float(np.nanmax(np.abs(response - median))), np.abs(history - median)
    size = float(np.sqrt(np.mean(distances**2)))
    spread = followed.spread[0]
    is_outside = history.min() < low - spread / 100 or history.max() > high + spread
    is_far = size > largest * (_FAR_BEYOND if is_new else 1) or distances.max() > 5 * largest
    if is_outside or is_far:
        message = (
            f"The history runs from {history.min():.4g} to {history.max():.4g}, but the response "
            f"from {np.nanmin(response):.4g} to {np.nanmax(response):.4g}."
        )
        if is_new:
            return (f"{message} Check its units, and name any code in it with na_values=.",)
        raise TailspecError(
            f"{message} Give it on the response's scale, after the formula's transform: returns, "
            "not prices. A code for missing values must be NaN."
        )
    if member.is_returns and not is_new and 0 < size * _TOO_CALM < spread:
        return (
            f"The history is {spread / size:.0f} times calmer than the series usually is. "
            "Is it on the response's scale?",
        )
    return ()
