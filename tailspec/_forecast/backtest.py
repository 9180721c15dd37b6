"""Out-of-sample scores of a forecast, by blocked cross-validation."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Columns, Floats, Ints
from tailspec._base.errors import TailspecError
from tailspec._base.quantiles import ranked_quantiles
from tailspec._data.batch.series import Series
from tailspec._engine.estimator import Context
from tailspec._engine.exceedances.exceedances import scores_of
from tailspec._engine.fitting.fitter import Fitter
from tailspec._engine.options import BootstrapOptions, ThresholdRule
from tailspec._forecast.member import Member
from tailspec._forecast.outlook import Outlook
from tailspec._forecast.situation import Moment
from tailspec._forecast.stacking import PROBABILITIES, pinball

TESTED_FRACTION = 0.02  # of the values are the shocks, if that gives enough
_FEWEST_TESTED, _MOST_TESTED, _FEWEST_REPLAYED = 50, 2000, 20
_PARTS_OF_YEAR = 24


def _without(member: Member, fold: slice) -> Member:
    """The same fit, to the series with one stretch blanked."""
    fit = member.fit
    assert fit.kept

    def blanked(series: Series) -> Series:
        values = series.member(0).copy()
        values[fold] = np.nan
        return Series.of_rows(values[None])

    batch = replace(
        fit.kept,
        series=blanked(fit.kept.series),
        response=fit.kept.response and blanked(fit.kept.response),
        covariates={name: blanked(series) for name, series in fit.kept.covariates.items()},
    )
    rule = fit.options.threshold
    rule = (
        rule
        if rule.value is not None
        else ThresholdRule(rule.quantile or 1 - float(fit.tails.rates[0]))
    )
    options = replace(fit.options, threshold=rule, bootstrap=BootstrapOptions())
    found = Fitter(fit.estimator, options).exceedances(
        batch, fit.effort, "Without one fold, the series"
    )
    estimates = fit.estimator.estimate(Context(found, fit.effort, batch=batch))
    return Member(replace(fit, tails=found, estimates=estimates, kept=batch, blocks=None))


def scored_statistics(steps: tuple[int, ...]) -> list[tuple[str, int]]:
    """Each with the row of its lag: the value first and half way, the sum, the largest size."""
    middle, last = (len(steps) - 1) // 2, len(steps) - 1
    more = [("sum", last), ("absmax", max(middle, 1))] if last else []
    return [*dict.fromkeys([("value", 0), ("value", middle)]), *more]


def _replayed(member: Member, sign: int, least: float) -> Floats:
    """[lag, scenario]: what followed the shocks of this sign that are as large as those tested."""
    side, found = member.model.sides[sign], member.fit.exceedances
    sizes = np.abs(found.values[side.rows])
    is_large = sizes >= min(least, np.sort(sizes)[-_FEWEST_REPLAYED])
    return member.following(found.positions[side.rows[is_large]])


def _quantiles(member: Member, values: Floats, statistics: list[tuple[str, int]]) -> Floats:
    """By [statistic, probability], from [lag, scenario]."""
    own = [member.statistics(values[None].copy(), of)[0, row] for of, row in statistics]
    return ranked_quantiles(np.sort(own), PROBABILITIES)


def _tried(member: Member, trained: Member, shocks: Ints, least: float) -> Iterator[Floats]:
    """For each shock, by [outcome or forecast or usual or replay, statistic, probability]."""
    statistics, record, sides = scored_statistics(member.steps), member.record, trained.model.sides
    replays = {
        sign: _quantiles(member, _replayed(trained, sign, least), statistics) for sign in sides
    }
    usuals: dict[float | None, Floats] = {}
    for position in shocks.tolist():
        if (sign := int(np.sign(record.given[position]))) not in sides:
            continue
        year = None if trained.years is None else float(trained.years[position])
        part = year and (year * _PARTS_OF_YEAR // 1 % _PARTS_OF_YEAR + 0.5) / _PARTS_OF_YEAR
        if part not in usuals:
            own = [trained.usual(of, part, sign)[row] for of, row in statistics]
            usuals[part] = ranked_quantiles(np.array(own), PROBABILITIES)
        moment = Moment.observed(record, position, year)
        scenarios = Outlook.of(trained, moment, has_doubts=False).scenarios()
        outcome, forecast = (
            _quantiles(member, values, statistics)
            for values in (member.following(np.array([position], np.int64)), scenarios)
        )
        yield np.array([outcome, forecast, usuals[part], replays[sign]])


def backtest(member: Member, folds: int) -> Columns:
    found, given = member.fit.exceedances, member.record.given
    count = min(max(round(TESTED_FRACTION * found.nobs[0]), _FEWEST_TESTED), _MOST_TESTED)
    largest = np.argsort(-scores_of(found.values, found.sides[0]), kind="stable")[:count]
    shocks, least = np.sort(found.positions[largest]), abs(found.values[largest[-1]])
    observed = np.flatnonzero(~np.isnan(given))
    edges = np.append(observed[len(observed) * np.arange(folds) // folds], len(given))
    tried = [
        each
        for start, stop in itertools.pairwise(edges)
        if len(own := shocks[(shocks >= start) & (shocks < stop)])
        for each in _tried(member, _without(member, slice(start, stop)), own, least)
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
    return labels | _scores(*np.swapaxes(tried, 0, 1))


def _scores(outcomes: Floats, forecasts: Floats, usuals: Floats, replays: Floats) -> Columns:
    """From [shock, statistic, probability]."""
    is_seen = ~np.isnan(outcomes[..., 0])
    n = is_seen.sum(axis=0)

    def mean(values: np.ndarray) -> Floats:
        return np.where(is_seen, values, 0).sum(axis=0) / np.where(n, n, np.nan)

    def coverage(quantiles: Floats, rank: int) -> Floats:
        return mean(
            (quantiles[..., rank] <= outcomes[..., 0])
            & (outcomes[..., 0] <= quantiles[..., -1 - rank])
        )

    own, usual, replay = (mean(pinball(outcomes - each)) for each in (forecasts, usuals, replays))
    return {
        "n_shocks": n,
        "loss": own,
        "usual_loss": usual,
        "ratio": own / np.where(usual > 0, usual, np.nan),
        "coverage_50": coverage(forecasts, 1),
        "coverage_90": coverage(forecasts, 0),
        "usual_coverage_90": coverage(usuals, 0),
        "replay_loss": replay,
        "replay_ratio": replay / np.where(usual > 0, usual, np.nan),
        "replay_coverage_90": coverage(replays, 0),
    }
