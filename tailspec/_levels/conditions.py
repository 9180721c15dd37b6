"""Covariates that are read for each value: from a batch to the exceedances of a regression."""

from dataclasses import replace
from typing import cast

import numpy as np

from tailspec._base.arrays import Floats, bounds_of, stacked_members
from tailspec._base.effort import Effort
from tailspec._base.errors import listing
from tailspec._base.messages import Message, error, warning
from tailspec._core.levels.covariates import degenerate
from tailspec._core.levels.methods.regression import EXCEEDANCES_PER_TERM, Regression, Threshold
from tailspec._core.occurrences import oriented
from tailspec._data.batch.batch import Batch
from tailspec._data.batch.members import Members
from tailspec._engine.exceedances.finding import select
from tailspec._engine.options import ThresholdRule
from tailspec._levels.extremes import Extremes
from tailspec._levels.points import Points

_WITHIN_YEARS = 0.25  # of a covariate's variance, beyond which its yearly means do not stand for it
_FAR_OUTSIDE = 0.5  # of a covariate's range


def varying_within_years(members: Members, points: Points, per_year: float | None) -> list[str]:
    """The covariates, judged by the longest member. Without years, all."""
    m = int(members.series.lengths.argmax())
    per_year = per_year or members.origin.per_year[m]
    if not per_year > 0:
        return points.names
    years, names = (np.arange(members.series.lengths[m]) / per_year + 1e-6).astype(np.int64), []
    for name in points.names:
        if name not in members.covariates:  # the year itself
            continue
        values = members.covariates[name].member(m)
        own, values = years[np.isfinite(values)], values[np.isfinite(values)].astype(np.float64)
        means = np.bincount(own, values) / np.maximum(np.bincount(own), 1)
        varies = len(values) and np.var(values - means[own]) > _WITHIN_YEARS * np.var(values) > 0
        names += [name] if varies else []
    return names


def extremes_of(points: Points, batch: Batch, rule: ThresholdRule, effort: Effort) -> Extremes:
    """A row with a missing covariate counts as missing."""
    series, fits, errors = batch.series.end_to_end(), [], np.full(len(batch), None)
    series = replace(series, values=series.values.astype(np.float64))
    positions, n_incomplete = [], np.zeros(len(batch), np.int64)
    for m in range(len(batch)):
        values = cast(Floats, series.member(m))
        covariates = points.design(
            {n: c.member(m) for n, c in batch.covariates.items()}, len(values)
        )
        is_incomplete = ~np.isfinite(covariates).all(axis=1) & ~np.isnan(values)
        values[is_incomplete], n_incomplete[m] = np.nan, is_incomplete.sum()
        rows = np.flatnonzero(np.isfinite(values))
        rate = 1 - rule.quantile if rule.quantile else min(cast(int, rule.k) / max(len(rows), 1), 1)
        errors[m] = _problem(covariates[rows], points.columns, rate)
        if errors[m]:
            fits.append(Threshold.none(covariates.shape[1]))
            positions.append(rows[:0])
            continue
        fit, own = Threshold.of_series(
            oriented(values[rows], batch.sides[m]), covariates[rows], rate
        )
        fits.append(fit)
        positions.append(rows[own])
        errors[m] = _problem(fit.design.items[:, 1:], points.columns, 1, " among the extremes")
    threshold = stacked_members(fits)
    whole = select(replace(batch, series=series), rule, effort, fixed=np.full(len(batch), np.inf))
    counts, places = threshold.design.sizes, np.concatenate(positions)
    return replace(
        Extremes.of(whole),
        thresholds=threshold.coefficients[:, 0],
        counts=counts,
        ranks=counts,
        bounds=bounds_of(counts),
        positions=places,
        values=series.values[places + series.starts.repeat(counts)],
        pilots={Regression.name: threshold},
        problems=errors,
        more_facts={"n_incomplete": n_incomplete},
    )


def _problem(covariates: Floats, names: list[str], rate: float, where: str = "") -> str | None:
    fewest = EXCEEDANCES_PER_TERM * (len(names) + 1)
    if (count := round(rate * len(covariates))) < fewest:
        return (
            f"This regression needs at least {fewest} exceedances, {EXCEEDANCES_PER_TERM} for each "
            f"term; there are {count}. Choose a less extreme threshold, or fewer covariates."
        )
    centre = covariates.mean(axis=0)
    (is_constant,), (is_collinear,) = degenerate((covariates - centre)[None], centre[None])
    if is_constant.any():
        cause = f"The covariate {names[is_constant.argmax()]!r} is constant{where}"
        return f"{cause}, so its effect cannot be told. Leave it out."
    if is_collinear.any():
        alike = listing([names[j] for j in np.flatnonzero(is_collinear)])
        cause = f"The covariates {alike} are collinear{where}"
        return f"{cause}: one follows from the others. Leave one out."
    return None


def errors_of(extremes: Extremes) -> list[Message]:
    problems = cast(np.ndarray, extremes.problems)
    return error("regression", problems.astype(bool), "{}", problems)


def of_points(points: Points, extremes: Extremes) -> list[Message]:
    """A warning of points that lie far outside the data."""
    threshold, values = extremes.conditional, points.values(extremes)
    assert threshold
    low, high = threshold.low[:, None], threshold.high[:, None]
    is_far = np.maximum(low - values, values - high) > _FAR_OUTSIDE * (high - low)
    if not is_far.any():
        return []
    m, i, j = np.argwhere(is_far)[0]
    text = (
        f"at has {points.columns[j]} = {values[m, i, j]:g}, far outside the data, which run from "
        f"{low[m, 0, j]:g} to {high[m, 0, j]:g}. There the level rests on the straight lines of "
        "the model alone. Check the unit."
    )
    return warning("outside", np.unique(is_far.nonzero()[0]), text)
