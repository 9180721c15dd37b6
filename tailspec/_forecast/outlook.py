"""One member's forecast: its scenarios in a given situation, and the usual paths beside them."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Floats, Ints, Values
from tailspec._base.errors import TailspecError
from tailspec._forecast.features import States, completed
from tailspec._forecast.member import Member
from tailspec._forecast.situation import Moment
from tailspec._forecast.usual import SAME_TIME_OF_YEAR, Usual, time_apart
from tailspec._paths.chains import N_DRAWS
from tailspec._paths.parameters import FEWEST
from tailspec._paths.scaled_paths import DECAY

_ROWS_FOR_ERROR = 1000  # scenarios that show the parameters' error
_BLOCK = 2**18  # numbers that are worked on at a time
_LIKE = 0.1  # of the past shocks, the nearest in size
_FEWEST_IN_SEASON = 3
_FAR_BEYOND = 2  # times the largest value seen
_ABSURD = 3  # times that or the shock, which one scenario in twenty must not pass
_TOO_CALM = 20  # times under the calmest stretch before any extreme


@dataclass(frozen=True)
class Outlook:
    member: Member
    usual_figures: Usual
    moment: Moment
    sign: int
    doubts: tuple[str, ...] = ()
    is_replay: bool = False  # whether the last check put the plain replay in the models' place

    @classmethod
    def of(cls, usual: Usual, moment: Moment) -> "Outlook":
        member = usual.member
        sign = sign_of(member, moment.shock)
        doubts = moment.doubts + _shock_doubts(member, moment.shock, sign)
        doubts += _date_doubts(member, sign, moment)
        if moment.history == "given" or moment.is_new:
            doubts += _history_doubts(member, moment.record.response[:-1], moment.is_new)
        return cls(member, usual, moment, sign, doubts).checked()

    def checked(self) -> "Outlook":
        """The last check. The scaled paths alone grow no faster than the shock, and need none."""
        if not self.weights.any():
            return self
        extremes, response = self.member.fit.tails, self.member.record.response
        median = extremes.described.followed.median[0]
        reach = max(np.nanmax(response) - median, median - np.nanmin(response))
        reach *= max(abs(self.shock - self.member.centre) / _largest_size(self.member), 1)
        if (np.abs(self._values - median) <= _ABSURD * reach).mean(axis=2).min() >= 0.95:
            return self
        message = (
            "The model's forecast for this situation lies far outside anything in the record, so "
            "it gave way to a plain replay of past extremes. Check the history and the predictors."
        )
        return replace(self, doubts=(*self.doubts, message), is_replay=True)

    @property
    def shock(self) -> float:
        return self.moment.shock

    @property
    def form_name(self) -> str:
        return "replay" if self.is_replay else self.member.form.name

    @property
    def rows(self) -> Ints:
        """The exceedances that give its scenarios."""
        return self.member.sides[self.sign]

    @functools.cached_property
    def weights(self) -> Floats:
        """Of the regression, for each draw. To returns it adds nothing without their history."""
        member = self.member
        is_bare = self.moment.history == "typical" and not member.record.predictors
        is_bare &= member.paths is not None and member.form.name == "signed"
        is_timed = member.has_season or (self.moment.day is not None and member.week)
        return np.zeros(N_DRAWS) if self.is_replay or (is_bare and not is_timed) else member.weights

    @functools.cached_property
    def _past_variances(self) -> Floats:
        """For the scaled paths. Before the history begins, the level is the typical one."""
        model, before = self.member.paths, self.moment.record.response[:-1]
        assert model
        typical = model.sides[self.sign].typical_variances(float(model.given.standard(self.shock)))
        if not (n_seen := np.count_nonzero(~np.isnan(before))):
            return typical
        observed = model.variances_at(before, np.array([len(before)], np.int64))[0]
        weight = DECAY**n_seen
        return max(observed - weight / model.mean_variance, 0) + weight * typical

    @functools.cached_property
    def _states(self) -> States:
        member, moment = self.member, self.moment
        regression, record = member.regression, moment.record
        years = None if moment.year is None or member.years is None else np.array([moment.year])
        if moment.states:
            known = moment.states
        elif moment.history == "typical":
            days = None if moment.day is None else np.array([moment.day])
            known = regression.features.of_shock(np.array([self.shock]), days, years)
        else:
            known = regression.features.states(record, np.array([len(record.given) - 1]), years)
        if len(known) == len(regression.states):
            return known
        rows = self.rows
        if moment.history == "typical" and moment.day is None and moment.year is None:
            # A tide near its top does not rise as a lower one does, so like shocks lend their past.
            apart = np.abs(member.fit.exceedances.values[rows] - self.shock)
            nearest = np.argsort(apart, kind="stable")[: max(round(_LIKE * len(rows)), 2 * FEWEST)]
            rows = rows[np.resize(np.sort(nearest), len(rows))]
        places = member.rows.searchsorted(rows)
        return completed(known, {name: past[places] for name, past in regression.states.items()})

    def _plain(self, some: slice, draws: slice | None) -> Floats:
        if not (model := self.member.paths) or self.is_replay:
            return self.member.replays[self.sign][None, :, some]
        shock, variances = float(model.given.standard(self.shock)), self._past_variances[some]
        values = model.scenarios(model.sides[self.sign].some(some), shock, variances.copy(), draws)
        return np.clip(values, *self.member.form.bounds, out=values)

    def _regressed(self, some: slice, draws: slice | None) -> Floats:
        member, form = self.member, self.member.form
        states = {name: x[some] if len(x) > 1 else x for name, x in self._states.items()}
        location, above, below = member.regression.laws(states, draws).swapaxes(2, 3)
        noise, way = member.noises[self.sign][:, some], 1 if member.fit.is_cross else self.sign
        now = location[0, 0].max() if member.fit.is_cross else form.onto(self.shock)
        return form.back(location + noise * np.where(noise > 0, above, below), way, float(now))

    def blended(self, some: slice = slice(None), draws: slice | None = None) -> Floats:
        """[draw, lag, scenario]; without `draws`, the one forecast."""
        weights = (self.weights[draws] if draws else self.weights.mean()).reshape(-1, 1, 1)
        values = self._plain(some, draws) if weights.min() < 1 else np.zeros(1)
        if weights.max() > 0:
            values = values + weights * (self._regressed(some, draws) - values)
        return np.array(np.broadcast_to(values, (len(weights), *values.shape[1:])), order="C")

    @functools.cached_property
    def _values(self) -> Floats:
        return self.blended()

    def scenarios(self, of: str = "value") -> Floats:
        """[lag, scenario]."""
        return self.member.statistics(self._values.copy(), of)[0]

    def by_draw(self, of: str) -> Iterator[Floats]:
        """[draw, lag, scenario]: the same under the draws of the parameters, some at a time."""
        some = slice(None, None, -(-len(self.rows) // _ROWS_FOR_ERROR))
        count = max(_BLOCK // (len(self.rows[some]) * len(self.member.steps)), 1)
        for first in range(0, N_DRAWS, count):
            yield self.member.statistics(self.blended(some, slice(first, first + count)), of)

    @functools.cached_property
    def leverage(self) -> Floats:
        """Weights on the scenarios that carry a trend in the log of their own shocks, from the
        mean of those to this one."""
        sizes = np.abs(self.member.fit.exceedances.values[self.rows] - self.member.centre)
        logs = np.log(sizes)
        log_shock = np.log(max(abs(self.shock - self.member.centre), sizes.min() / 2))
        centred = logs - logs.mean()
        variation = centred @ centred + np.finfo(float).tiny ** 0.5
        return centred * (log_shock - logs.mean()) / variation

    @functools.cached_property
    def _usual_positions(self) -> Ints:
        return self.usual_figures.positions(self.moment.year, self.moment.day, self.sign)

    def usual(self, of: str) -> Floats:
        return self.usual_figures.ordered(of, self._usual_positions)


def _largest_size(member: Member) -> float:
    return float(np.abs(member.fit.exceedances.values - member.centre).max())


def largest_shock(member: Member) -> float:
    values = member.fit.exceedances.values
    if len(member.sides) == 1:
        values = values[np.sign(values - member.centre) == next(iter(member.sides))]
    return float(values[np.abs(values - member.centre).argmax()])


def sign_of(member: Member, shock: float) -> int:
    """That of the scenarios that follow this shock. A level has its one tail, wherever it is."""
    extremes, sign = member.fit.exceedances, 1 if shock > member.centre else -1
    if member.centre and len(member.sides) == 1:
        sign = next(iter(member.sides))
    elif not shock:
        raise TailspecError(
            "A shock of 0 is no extreme. Give its size and sign, such as shock=-0.1."
        )
    if sign not in member.sides:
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
    if moment.year is None or member.years is None or not member.has_season:
        return ()
    years = member.years[member.fit.exceedances.positions[member.sides[sign]]]
    if (time_apart(years, moment.year) <= 2 * SAME_TIME_OF_YEAR).sum() >= _FEWEST_IN_SEASON:
        return ()
    return (
        "The record has hardly any such extreme within a month of this date, so the forecast is "
        "an extrapolation from other seasons.",
    )


def _shock_doubts(member: Member, shock: float, sign: int) -> tuple[str, ...]:
    extremes, size = member.fit.exceedances, sign * (shock - member.centre)
    largest = float((sign * (extremes.values - member.centre)).max())
    if sign * shock <= extremes.thresholds[0]:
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
    if followed.is_like_returns[0] and not is_new and 0 < size * _TOO_CALM < spread:
        return (
            f"The history is {spread / size:.0f} times calmer than the series usually is. "
            "Is it on the response's scale?",
        )
    return ()
