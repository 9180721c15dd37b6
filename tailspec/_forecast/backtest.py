"""Out-of-sample scores of a forecast, by blocked cross-validation."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Columns, Floats, Ints
from tailspec._base.errors import TailspecError
from tailspec._core.bootstrap import denominator
from tailspec._core.forecasts.breaches import pinball
from tailspec._core.forecasts.sample import Sample
from tailspec._core.forecasts.states import taken
from tailspec._core.occurrences import oriented
from tailspec._data.series.series import Series
from tailspec._engine.options import ThresholdRule
from tailspec._forecast.member import Member
from tailspec._paths.figures import PROBABILITIES

TESTED_FRACTION = 0.02  # of the values are the shocks, if that gives enough
_FEWEST_TESTED, _MOST_TESTED, _FEWEST_REPLAYED = 50, 500, 20
_MOST_RIVALS = 4000  # paths of the replay, or of the usual figures


def _without(member: Member, fold: slice) -> Member:
    """The same fit, to the series with one stretch blanked."""

    def blanked(series: Series) -> Series:
        values = series.member(0).copy()
        values[fold] = np.nan
        return Series.of_rows(values[None])

    fit = member.fit
    if fit.options.threshold.k:  # the same share of what is left
        rule = ThresholdRule(1 - float(fit.tails.rates[0]))
        member = Member(replace(fit, options=replace(fit.options, threshold=rule)))
    return member.refitted(fit.batch.with_each(blanked), "Without one fold, the series")


def scored_statistics(n_steps: int) -> list[tuple[str, int]]:
    """Each with the row of its lag: the value first and half way, the sum, the largest size."""
    middle, last = (n_steps - 1) // 2, n_steps - 1
    more = [("sum", last), ("absmax", max(middle, 1))] if last else []
    return [*dict.fromkeys([("value", 0), ("value", middle)]), *more]


def _scored(member: Member, paths: Floats) -> Floats:
    """From [lag, path] to [statistic, path]."""
    statistics = scored_statistics(len(member.steps))
    return np.vstack([member.statistics(paths, (of,), np.array([row])) for of, row in statistics])


def _quantiles(member: Member, paths: Floats, tail: float | None = None) -> Floats:
    """By [statistic, probability]."""
    return Sample(_scored(member, paths), tail).quantile(PROBABILITIES)


def _few(positions: Ints) -> Ints:
    return positions[:: len(positions) // _MOST_RIVALS + 1]


def _replayed(member: Member, sign: int, least: float) -> Ints:
    """The positions of the shocks of this sign that are as large as those tested."""
    sizes = np.abs(member.record.given[member.sides[sign]] - member.centre)
    return _few(member.sides[sign][sizes >= min(least, np.sort(sizes)[-_FEWEST_REPLAYED])])


def _yesterdays(member: Member, positions: Ints, day: int) -> Floats:
    """[lag, position]: the last known value at the same time of day, for so many steps a day."""
    delay = member.record.delay
    return member.following(positions, (member.steps + delay - 1) % day + 1 - day - delay)


def _tried(member: Member, trained: Member, shocks: Ints, least: float) -> Iterator[Floats]:
    """For each shock, by [forecaster, statistic, probability]: the outcome, the forecast, the usual
    figures, the replay and, if the whole series has a daily cycle, the same time yesterday."""
    record, median = member.record, member.fit.tails.described.followed.median[0]
    for sign in trained.sides:
        week = member.week(next(iter(member.sides)))
        day = week.rows_a_day if week else 1
        if not len(tested := shocks[np.sign(record.given[shocks] - trained.centre) == sign]):
            continue
        model, usual, past = (
            trained.model(sign),
            trained.usual(sign),
            _replayed(trained, sign, least),
        )
        states, outcomes = model.states(record, tested), _scored(member, member.following(tested))
        after, ordinary = trained.following(past), None
        replay, errors = _quantiles(member, after), after - _yesterdays(trained, past, day)
        yesterdays = np.nan_to_num(_yesterdays(member, tested, day), nan=median)
        for j, position in enumerate(tested.tolist()):
            scenarios = model.scenarios(taken(states, slice(j, j + 1))).clip(*member.bounds)
            if ordinary is None or usual.has_season or usual.week:
                year, time = (
                    None if t is None else t[position] for t in (record.years, record.days)
                )
                like = _few(usual.positions(year, time, len(member.steps)))
                ordinary = _quantiles(member, trained.following(like))
            rivals = [_quantiles(member, yesterdays[:, j, None] + errors)] if day > 1 else []
            forecast = _quantiles(member, scenarios, member.tail)
            yield np.array(
                np.broadcast_arrays(outcomes[:, j, None], forecast, ordinary, replay, *rivals)
            )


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
    statistics = scored_statistics(len(member.steps))
    labels = {
        "of": np.array([of for of, _ in statistics]),
        "lag": np.array([member.steps[row] for _, row in statistics]),
    }
    return labels | _scores(*np.swapaxes(tried, 0, 1))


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

    def loss_of(quantiles: Floats) -> Floats:
        return mean(pinball(outcomes - quantiles, PROBABILITIES).mean(axis=-1))

    loss, usual = loss_of(forecasts), loss_of(usuals)
    unit = np.where(usual > 0, usual, np.nan)
    columns = {"n_shocks": n, "loss": loss, "usual_loss": usual, "ratio": loss / unit}
    columns |= {"coverage_50": coverage(forecasts, 1), "coverage_90": coverage(forecasts, 0)}
    columns["usual_coverage_90"] = coverage(usuals, 0)
    for name, rival in zip(("replay", "yesterday"), (replays, *yesterdays), strict=False):
        columns[f"{name}_loss"] = loss_of(rival)
        columns[f"{name}_ratio"] = columns[f"{name}_loss"] / unit
        columns[f"{name}_coverage_90"] = coverage(rival, 0)
    return columns
