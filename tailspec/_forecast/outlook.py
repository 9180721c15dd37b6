"""One member's forecast: its scenarios in a given situation, and the usual paths beside them."""

import functools
from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Floats, Ints, Values
from tailspec._base.errors import TailspecError
from tailspec._base.quantiles import weighted_places
from tailspec._forecast.form import Kind
from tailspec._forecast.member import SAME_TIME_OF_YEAR, Member, time_apart
from tailspec._forecast.situation import Moment
from tailspec._paths.chains import N_DRAWS
from tailspec._paths.parameters import FEWEST
from tailspec._paths.scaled_paths import DECAY, Side, donors

_ROWS_FOR_ERROR = 1000  # scenarios that show how much the parameters' error matters
_FEWEST_IN_SEASON = 3
_SIZE_WIDTH, _SEASON_WIDTH = 1.1, 0.14  # in standard deviations of the log shocks; in years
_FEWEST_ALIKE = 40
_FAR_BEYOND = 2  # times the largest value seen
_TOO_CALM = 20  # times under the calmest variance before any extreme


@dataclass(frozen=True)
class Outlook:
    member: Member
    moment: Moment
    side: Side
    past_variances: Floats  # before the shock, for each scenario
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, member: Member, moment: Moment, has_doubts: bool = True) -> "Outlook":
        model, shock, before = member.model, moment.shock, moment.record.response[:-1]
        side = _alike(member, _side_of(member, shock), moment)
        past_variances = side.typical_variances(float(model.given.standard(shock)))
        doubts: tuple[str, ...] = ()
        if has_doubts:
            doubts = _shock_doubts(member, shock) + _date_doubts(member, side, moment.year)
        if n_seen := np.count_nonzero(before == before):
            doubts += _history_doubts(member, side, before) if moment.history == "given" else ()
            # Before the history begins, the level is the typical one.
            weight = DECAY**n_seen
            own = (
                model.variances_at(before, np.array([len(before)], np.int64))[0]
                - weight / model.mean_variance
            )
            past_variances = max(own, 0) + weight * past_variances
        if member.record.predictors:
            member.regression  # noqa: B018  # says so if one is of no use
        return cls(member, moment, side, past_variances, doubts)

    @property
    def shock(self) -> float:
        return self.moment.shock

    @functools.cached_property
    def weights(self) -> Floats:
        """Of the regression, for each draw. To returns it adds nothing without their history."""
        member = self.member
        is_bare = self.moment.history == "typical" and not member.record.predictors
        if member.form.kind is Kind.SIGNED and is_bare and not member.has_season:
            return np.zeros(N_DRAWS)
        return member.weights

    @functools.cached_property
    def _for_regression(self) -> tuple[Floats, Ints, Floats]:
        """Each scenario's state, its row in the regression, and its Z; where that is unobserved,
        from the next scenario that has it."""
        regression, moment = self.member.regression, self.moment
        rows, last = self.member.rows.searchsorted(self.side.rows), len(moment.record.given) - 1
        year = None if moment.year is None else np.array([moment.year])
        known, noise = (
            regression.features.known(moment.record, np.array([last], np.int64), year),
            regression.noise[rows],
        )
        for own in noise.T:
            if len(unseen := np.flatnonzero(np.isnan(own))):
                own[unseen] = own[donors(own == own, unseen)]
        return regression.features.for_scenarios(known, rows), rows, noise

    def _blended(self, some: slice, by_draw: bool) -> Floats:
        model, weights = self.member.model, self.weights[:, None, None]
        weights = weights if by_draw else weights.mean(keepdims=True)
        values: Floats = np.zeros(1)
        if weights.min() < 1:
            shock, past_variances = (
                float(model.given.standard(self.shock)),
                np.ascontiguousarray(self.past_variances[some]),
            )
            values = model.scenarios(self.side.some(some), shock, past_variances, mixes=not by_draw)
        if weights.max() > 0:
            states, rows, noise = self._for_regression
            regressed = self.member.regression.scenarios(
                self.shock, states[some], rows[some], noise[some], by_draw
            )
            values = values + weights * (regressed - values)
        return values

    @functools.cached_property
    def _values(self) -> Floats:
        return self._blended(slice(None), False)

    def scenarios(self, of: str = "value") -> Floats:
        """[lag, scenario]."""
        return self.member.statistics(self._values.copy(), of)[0]

    def by_draw(self, of: str) -> Floats:
        """[draw, lag, scenario]: the same under each draw of the parameters."""
        return self.member.statistics(
            self._blended(slice(None, None, -(-len(self.past_variances) // _ROWS_FOR_ERROR)), True),
            of,
        )

    @functools.cached_property
    def leverage(self) -> Floats:
        """Weights on the scenarios that carry a trend in the log of their own shocks, from the
        mean of those to this one."""
        logs = np.log(np.abs(self.member.fit.exceedances.values[self.side.rows]))
        centred, distance = logs - logs.mean(), np.log(abs(self.shock)) - logs.mean()
        return centred * distance / (centred @ centred + np.finfo(float).tiny ** 0.5)

    def usual(self, of: str) -> Floats:
        return self.member.usual(of, self.moment.year, int(np.sign(self.shock)))


def largest_shock(member: Member) -> float:
    values = member.fit.exceedances.values
    if len(member.model.sides) == 1:
        values = values[np.sign(values) == next(iter(member.model.sides))]
    return float(values[np.abs(values).argmax()])


def _alike(member: Member, side: Side, moment: Moment) -> Side:
    """A scale cannot make a dry day wet. So rain repeats the scenarios that are near in the size of
    the shock and in the time of year, in place of those that are not."""
    if member.form.kind is not Kind.INTERMITTENT or member.fit.is_cross or not member.weights.any():
        return side
    found, n = member.fit.exceedances, len(side.rows)
    logs = np.log(np.abs(found.values[side.rows]))
    shock = np.clip(
        np.log(abs(moment.shock)),
        *np.quantile(logs, [0, 1 - _FEWEST_ALIKE / max(n, 2 * _FEWEST_ALIKE)]),
    )
    distances = ((logs - shock) / (_SIZE_WIDTH * logs.std() or 1)) ** 2
    if moment.year is not None and member.has_season and member.years is not None:
        distances += (
            time_apart(member.years[found.positions[side.rows]], moment.year) / _SEASON_WIDTH
        ) ** 2
    return side.some(weighted_places(np.exp((distances.min() - distances) / 2), n))


def _date_doubts(member: Member, side: Side, year: float | None) -> tuple[str, ...]:
    if year is None or member.years is None or not member.has_season:
        return ()
    years = member.years[member.fit.exceedances.positions[side.rows]]
    if (time_apart(years, year) <= 2 * SAME_TIME_OF_YEAR).sum() >= _FEWEST_IN_SEASON:
        return ()
    return (
        "The record has hardly any such extreme within a month of this date, so the forecast is "
        "an extrapolation from other seasons.",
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


def _history_doubts(member: Member, side: Side, history: Values) -> tuple[str, ...]:
    model, response = member.model, member.record.response
    size = float(np.sqrt(np.nanmean((history - model.of_variance.centre) ** 2)))
    largest = float(np.nanmax(np.abs(response - model.of_variance.centre)))
    if size > largest or (model.is_nonnegative and np.nanmin(history) < 0):
        raise TailspecError(
            f"The history runs from {np.nanmin(history):.4g} to {np.nanmax(history):.4g}, but the "
            f"response from {np.nanmin(response):.4g} to {np.nanmax(response):.4g}. Give it on the "
            "response's scale, after the formula's transform: returns, not prices."
        )
    calmest = model.of_variance.size * np.sqrt(side.past_variances.min() * model.mean_variance)
    if 0 < size * _TOO_CALM < calmest and not model.is_nonnegative:
        return (
            f"The history is {calmest / size:.0f} times calmer than any before an extreme. Is "
            "it on the response's scale?",
        )
    return ()
