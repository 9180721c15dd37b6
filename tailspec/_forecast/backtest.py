"""Out-of-sample scores of a forecast, by blocked cross-validation."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Columns, Floats, Ints
from tailspec._base.errors import TailspecError
from tailspec._base.quantiles import ranked_quantiles
from tailspec._core.bootstrap import denominator
from tailspec._core.occurrences import oriented
from tailspec._data.series.series import Series
from tailspec._engine.context import Context
from tailspec._engine.fitting.fitter import Fitter
from tailspec._engine.options import ThresholdRule
from tailspec._forecast.arrivals import Arrival
from tailspec._forecast.member import Member
from tailspec._forecast.outlook import Outlook
from tailspec._forecast.situation import Moment
from tailspec._forecast.stacking import pinball
from tailspec._forecast.usual import Usual
from tailspec._paths.figures import PROBABILITIES

TESTED_FRACTION = 0.02  # of the values are the shocks, if that gives enough
_FEWEST_TESTED, _MOST_TESTED, _FEWEST_REPLAYED = 50, 500, 20
_MOST_SCENARIOS = 1000


def _without(member: Member, fold: slice) -> Member:
    """The same fit, to the series with one stretch blanked."""
    fit = member.fit

    def blanked(series: Series) -> Series:
        values = series.member(0).copy()
        values[fold] = np.nan
        return Series.of_rows(values[None])

    rule, batch = fit.options.threshold, fit.batch.with_each(blanked)
    if rule.value is None:
        rule = ThresholdRule(rule.quantile or 1 - float(fit.tails.rates[0]))
    fitter = Fitter(fit.estimator, fit.options.without_bootstrap(rule))
    extremes = fitter.exceedances(batch, fit.effort, "Without one fold, the series")
    estimates = fit.estimator.estimate(Context.plain(extremes, fit.effort, batch))
    return Member(replace(fit, tails=extremes, estimates=estimates, kept=batch, blocks=None))


def scored_statistics(steps: tuple[int, ...]) -> list[tuple[str, int]]:
    """Each with the row of its lag: the value first and half way, the sum, the largest size."""
    middle, last = (len(steps) - 1) // 2, len(steps) - 1
    more = [("sum", last), ("absmax", max(middle, 1))] if last else []
    return [*dict.fromkeys([("value", 0), ("value", middle)]), *more]


def _quantiles(member: Member, values: Floats, statistics: list[tuple[str, int]]) -> Floats:
    """By [case, statistic, probability], from [case, lag, scenario]."""
    figures = [member.statistics(values.copy(), of)[:, row] for of, row in statistics]
    return ranked_quantiles(np.sort(np.stack(figures, axis=1)), PROBABILITIES)


def _replayed(member: Member, sign: int, least: float) -> Ints:
    """The positions of the shocks of this sign that are as large as those tested."""
    extremes, rows = member.fit.exceedances, member.sides[sign]
    sizes = np.abs(extremes.values[rows] - member.centre)
    large = rows[sizes >= min(least, np.sort(sizes)[-_FEWEST_REPLAYED])]
    return extremes.positions[large[:: len(large) // _MOST_SCENARIOS + 1]]


def _yesterdays(member: Member, positions: Ints) -> Floats:
    """[lag, position]: the last known value at the same time of day."""
    assert member.week
    day, steps = member.week.rows_a_day, np.array(member.steps) + member.fit.is_cross
    return member.following(positions, (steps - 1) % day + 1 - day - member.fit.is_cross)


def _tried(member: Member, trained: Member, shocks: Ints, least: float) -> Iterator[Floats]:
    """For the shocks of each sign, by [shock, forecaster, statistic, probability]: the outcome,
    the forecast, the usual figures, the replay and, with a daily cycle, the same time yesterday."""
    statistics = scored_statistics(member.steps)
    usual = Usual(trained)
    arrival = Arrival.of_fit(member)
    for sign, rows in trained.sides.items():
        if not len(tested := shocks[np.sign(member.record.given[shocks] - trained.centre) == sign]):
            continue
        years = None if trained.years is None else trained.years[tested]
        states = trained.regression.features.states(member.record, tested, years)
        some, forecasts = slice(None, None, len(rows) // _MOST_SCENARIOS + 1), []
        usuals: list[Floats] = []
        for j, position in enumerate(tested.tolist()):
            state = {name: values[j : j + 1] for name, values in states.items()}
            moment = replace(Moment.observed(member, arrival, position), states=state)
            scenarios = Outlook(trained, usual, moment, sign).blended(some)
            forecasts.append(_quantiles(member, scenarios, statistics)[0])
            if not usuals or trained.has_season or trained.week:
                like = usual.positions(moment.year, moment.day, sign)
                after = trained.following(like[:: len(like) // (4 * _MOST_SCENARIOS) + 1])
                ordinary = _quantiles(member, after[None], statistics)[0]
            usuals.append(ordinary)

        past = _replayed(trained, sign, least)
        rivals = [member.following(tested).T[..., None], trained.following(past)[None]]
        if member.week and member.week.rows_a_day > 1:
            errors = rivals[1] - _yesterdays(trained, past)
            median = member.fit.tails.described.followed.median[0]
            before = np.nan_to_num(_yesterdays(member, tested), nan=median)
            rivals.append(before.T[..., None] + errors)
        outcomes, *others = (_quantiles(member, values, statistics) for values in rivals)
        yield np.stack(np.broadcast_arrays(outcomes, forecasts, usuals, *others), axis=1)


def backtest(member: Member, folds: int) -> Columns:
    extremes, given = member.fit.exceedances, member.record.given
    count = max(round(TESTED_FRACTION * extremes.nobs[0]), _FEWEST_TESTED)
    largest = np.argsort(-oriented(extremes.values, extremes.sides[0]), kind="stable")[:count]
    shocks = np.sort(extremes.positions[largest])
    least = abs(extremes.values[largest[-1]] - member.centre)
    shocks = shocks[np.linspace(0, len(shocks) - 1, min(len(shocks), _MOST_TESTED)).astype(int)]
    observed = np.flatnonzero(~np.isnan(given))
    edges = np.append(observed[len(observed) * np.arange(folds) // folds], len(given))
    tried = [
        each
        for start, stop in itertools.pairwise(edges)
        if len(in_fold := shocks[(shocks >= start) & (shocks < stop)])
        for each in _tried(member, _without(member, slice(start, stop)), in_fold, least)
    ]
    if not tried:
        raise TailspecError(
            "No shock could be tested: there are too few exceedances. Lower quantile."
        )
    statistics = scored_statistics(member.steps)
    labels = {
        "of": np.array([of for of, _ in statistics]),
        "lag": np.array([member.steps[row] for _, row in statistics]),
    }
    return labels | _scores(*np.concatenate(tried).swapaxes(0, 1))


def _scores(
    outcomes: Floats, forecasts: Floats, usuals: Floats, replays: Floats, *yesterdays: Floats
) -> Columns:
    """From [shock, statistic, probability]."""
    is_seen = ~np.isnan(outcomes[..., 0])
    n = is_seen.sum(axis=0)

    def mean(values: np.ndarray) -> Floats:
        return np.where(is_seen, values, 0).sum(axis=0) / denominator(n)

    def coverage(quantiles: Floats, rank: int) -> Floats:
        low, high = quantiles[..., rank], quantiles[..., -1 - rank]
        return mean((low <= outcomes[..., 0]) & (outcomes[..., 0] <= high))

    loss, usual = (mean(pinball(outcomes - each)) for each in (forecasts, usuals))
    unit = np.where(usual > 0, usual, np.nan)
    columns = {"n_shocks": n, "loss": loss, "usual_loss": usual, "ratio": loss / unit}
    columns |= {"coverage_50": coverage(forecasts, 1), "coverage_90": coverage(forecasts, 0)}
    columns["usual_coverage_90"] = coverage(usuals, 0)
    for name, rival in zip(("replay", "yesterday"), (replays, *yesterdays), strict=False):
        columns[f"{name}_loss"] = mean(pinball(outcomes - rival))
        columns[f"{name}_ratio"] = columns[f"{name}_loss"] / unit
        columns[f"{name}_coverage_90"] = coverage(rival, 0)
    return columns
