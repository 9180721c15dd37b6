"""Out-of-sample scores of a forecast, by blocked cross-validation."""

import itertools
from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Columns, Floats
from tailspec._base.errors import TailspecError
from tailspec._batch.series import Series
from tailspec._estimators.base import Context
from tailspec._exceedances.exceedances import scores_of
from tailspec._fitting.fitter import Fitter
from tailspec._forecast.figures import ranked_quantiles
from tailspec._forecast.member import Member
from tailspec._request.options import BootstrapOptions, ThresholdRule

SHARES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
TESTED_SHARE = 0.02  # of the values are the shocks, if that gives enough
_FEWEST_TESTED, _MOST_TESTED = 50, 2000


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


def scored_figures(steps: tuple[int, ...]) -> list[tuple[str, int]]:
    """Each with the row of its lag: the value first and half way, the sum, the largest size."""
    middle, last = (len(steps) - 1) // 2, len(steps) - 1
    more = [("sum", last), ("absmax", max(middle, 1))] if last else []
    return [*dict.fromkeys([("value", 0), ("value", middle)]), *more]


def backtest(member: Member, folds: int) -> Columns:
    given, response = member.series
    found, figures = member.fit.exceedances, scored_figures(member.steps)
    count = min(max(round(TESTED_SHARE * found.nobs[0]), _FEWEST_TESTED), _MOST_TESTED)
    shocks = np.sort(
        found.positions[np.argsort(-scores_of(found.values, found.sides[0]), kind="stable")[:count]]
    )
    observed = np.flatnonzero(~np.isnan(given))
    edges = np.append(observed[len(observed) * np.arange(folds) // folds], len(given))
    outcomes, forecasts, usuals = [], [], []
    for start, stop in itertools.pairwise(edges):
        trained, own = (
            _without(member, slice(start, stop)),
            shocks[(shocks >= start) & (shocks < stop)],
        )
        model, usual = (
            trained.model,
            [ranked_quantiles(trained.usual(of)[row], SHARES) for of, row in figures],
        )
        for position, level in zip(own, model.levels_at(response, own), strict=True):
            if side := model.sides.get(int(np.sign(given[position]))):
                shock = float(model.given.standard(given[position]))
                scenarios = model.scenarios(side, shock, np.full(len(side.rows), level))
                both = np.dstack([member.following(np.array([position]))[None], scenarios])
                values = np.array([member.figures(both.copy(), of)[0, row] for of, row in figures])
                outcomes.append(values[:, :1])
                forecasts.append(ranked_quantiles(np.sort(values[:, 1:]), SHARES))
                usuals.append(usual)
    if not outcomes:
        raise TailspecError(
            "No shock could be tested: there are too few exceedances. Lower quantile."
        )
    labels = {
        "of": np.array([of for of, _ in figures]),
        "lag": np.array([member.steps[row] for _, row in figures]),
    }
    return labels | _scores(np.array(outcomes), np.array(forecasts), np.array(usuals))


def _scores(outcomes: Floats, forecasts: Floats, usuals: Floats) -> Columns:
    """From [shock, figure, share]."""
    is_seen = ~np.isnan(outcomes[..., 0])
    n = is_seen.sum(axis=0)

    def mean(values: np.ndarray) -> Floats:
        return np.where(is_seen, values, 0).sum(axis=0) / np.where(n, n, np.nan)

    def loss(quantiles: Floats) -> Floats:
        errors = outcomes - quantiles
        return mean(np.maximum(SHARES * errors, (SHARES - 1) * errors).mean(axis=2))

    def coverage(quantiles: Floats, rank: int) -> Floats:
        return mean(
            (quantiles[..., rank] <= outcomes[..., 0])
            & (outcomes[..., 0] <= quantiles[..., -1 - rank])
        )

    own, usual = loss(forecasts), loss(usuals)
    return {
        "n_shocks": n,
        "loss": own,
        "usual_loss": usual,
        "ratio": own / np.where(usual > 0, usual, np.nan),
        "coverage_50": coverage(forecasts, 1),
        "coverage_90": coverage(forecasts, 0),
        "usual_coverage_90": coverage(usuals, 0),
    }
