"""One shape for several series, as in regional frequency analysis (Hosking & Wallis 1997).

It is the mean of their own, weighted by their lengths; for method="gev", the one that maximises the
sum of their likelihoods. Each year's influences are added up over the series before they are
squared, so storms that hit several count once. Where the shapes differ by more than chance, that
spread (DerSimonian & Laird 1986) widens the intervals.
"""

from dataclasses import replace
from typing import cast

import numpy as np

from tailspec._base.arrays import Floats, Ints, bounds_of, sums_by
from tailspec._base.errors import TailspecError
from tailspec._base.messages import warning
from tailspec._core import gev as annual
from tailspec._core.levels import excesses
from tailspec._core.levels.likelihood import Likelihood
from tailspec._core.levels.sliding import Shapes
from tailspec._core.levels.windows import Windows
from tailspec._data.batch.naming import CALENDAR
from tailspec._engine.context import Context
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits
from tailspec._levels.doubts import KINDS
from tailspec._levels.durations import durations_of, tables_of, uncrossed
from tailspec._levels.estimator import ReturnLevel
from tailspec._levels.extremes import Shape
from tailspec._levels.request import Request
from tailspec._levels.wording import extremes_in

_DISCORDANT = 0.02  # the probability that any of so many like series is named
_FEWEST_SHARED_YEARS = 5  # to tell how far the series move together
_SECANT_STEPS, _FIRST_STEP, _LONGEST_STEP, _CONVERGED = 12, 0.02, 0.1, 1e-6
_LIKELY_SHAPES = (-0.8, 1.5)


def _own_shape(fit: Fit, method: str) -> Shape:
    extremes, context = extremes_in(fit), Context.plain(fit.exceedances, fit.effort)
    if method == "gev":
        return annual.likelihood_shape(extremes)
    if method == "lmoments":
        return annual.moment_shape(extremes)
    if method == "gpd" and cast(ReturnLevel, fit.estimator).request.counts_clusters:
        return Shapes.of(context, Windows.of(extremes.years)).joined
    return excesses.own_shape(method, context)


def _pools(fits: Fits, parts: list[Fit]) -> Ints:
    """Series are pooled within a tail, a window, a calendar group, and a step of a scan."""
    codes = np.concatenate([part.origin.codes for part in parts])
    order, steps = np.argsort(codes, kind="stable"), np.empty_like(codes)
    steps[order] = np.arange(len(codes)) - codes[order].searchsorted(codes[order])
    within = fits.naming.unit(CALENDAR - 1)
    pools = np.unique(steps * within + codes % within, return_inverse=True)[1]
    if np.bincount(pools).max() < 2:
        raise TailspecError(
            'pool=True needs several series that can be fitted, as in "rain ~ 1 | station", or the '
            "columns of a frame."
        )
    return pools


def _joint_maximum(parts: list[Fit], pools: Ints, start: Floats) -> Floats:
    """The secant method on each pool's sum of the scores."""
    members = np.split(pools, bounds_of(np.array([len(part) for part in parts]))[1:-1])

    def score(shapes: Floats) -> Floats:
        fits = [
            Likelihood.maximised(cast(Floats, extremes.raw_maxima), extremes.effects, shapes[some])
            for extremes, some in zip(map(extremes_in, parts), members, strict=True)
        ]
        return sums_by(pools, np.concatenate([fit.shape_score * fit.has_converged for fit in fits]))

    last = np.clip(start, *_LIKELY_SHAPES)
    shapes, last_score = last + _FIRST_STEP, score(last)
    for _ in range(_SECANT_STEPS):
        now = score(shapes)
        step = now * (shapes - last) / np.where(now != last_score, last_score - now, np.inf)
        step = np.sign(now) * np.minimum(np.abs(step), _LONGEST_STEP)
        last, last_score, shapes = shapes, now, np.clip(shapes + step, *_LIKELY_SHAPES)
        if np.abs(step).max() < _CONVERGED:
            break
    return shapes


def _pooled(parts: list[Fit], pools: Ints, method: str) -> tuple[list[Shape], Floats, Floats]:
    """For each part its pooled shapes; for each member its own, and the p-value of the gap."""
    from scipy.special import ndtr

    shapes = [_own_shape(part, method) for part in parts]
    records = [extremes_in(part).record for part in parts]
    value, variance, bias, loading = (
        np.concatenate([getattr(shape, name) for shape in shapes])
        for name in ("value", "variance", "bias_variance", "loading")
    )
    pairs = list(zip(parts, records, strict=True))
    sizes = np.concatenate([record.length if record else fit.tails.counts for fit, record in pairs])
    sizes = sizes * np.isfinite(value + variance)
    weights = sizes / np.maximum(sums_by(pools, sizes), 1e-300)[pools]

    def mean(of_members: Floats) -> Floats:
        return sums_by(pools, weights * np.nan_to_num(of_members, posinf=0))[pools]

    common, cuts = mean(value), bounds_of(np.array([len(part) for part in parts]))
    if method == "gev":
        common = _joint_maximum(parts, pools, sums_by(pools, weights * common))[pools]
    # Cells number the pools' years. Without dates, nothing says that the storms were not shared.
    years = [np.nan_to_num(r.years) if r else np.zeros((len(fit), 0)) for fit, r in pairs]
    widths = np.repeat([each.shape[1] for each in years], np.diff(cuts))
    owners = np.arange(len(pools)).repeat(widths)
    _, year_numbers = np.unique(np.concatenate([y.ravel() for y in years]), return_inverse=True)
    n_years = int(year_numbers.max(initial=0)) + 1
    cells = pools[owners] * n_years + year_numbers
    influence = np.concatenate([s.influence.ravel() for s in shapes])
    joint = sums_by(cells, weights[owners] * influence, n_years * (pools.max() + 1))
    squares = (joint.reshape(-1, n_years) ** 2).sum(axis=1)[pools]
    alone = mean(sums_by(owners, influence**2, len(pools)))
    is_told = (alone > 0) & (mean(sizes) >= _FEWEST_SHARED_YEARS)
    least = mean(weights)
    fraction = np.clip(np.where(is_told, squares / np.where(is_told, alone, 1), 1), least, 1)
    gaps = np.nan_to_num(value - mean(value))
    excess = np.maximum(mean(gaps**2) - (1 - fraction) * mean(variance), 0)
    between = excess / np.maximum(1 - least, 1e-9)
    error = np.sqrt(variance * np.maximum(1 - 2 * weights, 0) + least * mean(variance))
    p_values = 2 * ndtr(-np.abs(gaps) / np.fmax(error, 1e-9))
    p_values = np.minimum(p_values * np.bincount(pools)[pools], 1)
    pooled_variance = fraction * mean(variance)
    factors = np.sqrt(pooled_variance / np.where(squares > 0, squares, np.inf))
    influence = joint[cells] * factors[owners]
    influences = np.split(influence, np.cumsum([each.size for each in years])[:-1])
    numbers = np.array([common, pooled_variance, mean(bias) + between, fraction * loading])
    by_part = zip(np.split(numbers, cuts[1:-1], axis=1), influences, shapes, strict=True)
    pooled = [Shape(n[0], n[1], flat.reshape(s.influence.shape), *n[2:]) for n, flat, s in by_part]
    return pooled, value, p_values


def finished(fits: Fits, request: Request) -> Fits:
    """With a shape shared where that was asked for, or between durations."""
    has_durations = durations_of(fits, fits.codes).any()
    if request.pools or (has_durations and request.can_pool):
        fits = pooled(fits, is_by_table=not request.pools)
    return uncrossed(fits) if has_durations else fits


def pooled(fits: Fits, is_by_table: bool = False) -> Fits:
    """The same members, fitted again with their pool's shape."""
    parts = fits.fitted
    if not parts:
        return fits
    estimators = [cast(ReturnLevel, part.estimator) for part in parts]
    if len({estimator.methods for estimator in estimators}) > 1:
        if is_by_table:  # a duration that a sturdier method took over has no shape to share
            return fits
        raise TailspecError(
            'Only some of these series have one value a year. To pool them all, pass method="gev".'
        )
    methods, codes = estimators[0].methods, np.concatenate([part.origin.codes for part in parts])
    if "largest" in methods:
        return fits
    pools = tables_of(fits, codes) if is_by_table else _pools(fits, parts)
    results = {method: _pooled(parts, pools, method) for method in methods}
    (_, of_members, p_values) = results[methods[0]]
    cuts = bounds_of(np.array([len(part) for part in parts]))
    refitted, messages = [], [m for m in fits.messages if m.code not in KINDS]
    for i, part in enumerate(parts):
        members = slice(cuts[i], cuts[i + 1])
        extremes = replace(
            extremes_in(part),
            pooled={method: result[0][i] for method, result in results.items()},
            pool_facts={"own_shape": of_members[members], "p_shape": p_values[members]},
        )
        fit = replace(part, tails=extremes).refitted(part.estimator, fits.options)
        facts = (
            fit.estimates.facts | part.estimates.facts | fit.estimates.facts
        )  # the new ones lead
        fit = replace(fit, estimates=replace(fit.estimates, facts=facts), steps=part.steps)
        outcome = estimators[i].reviewed(fit)
        refitted += outcome.fits
        messages += [message for message in outcome.warnings if message.code in KINDS]
        is_odd = (p_values[members] < _DISCORDANT) & (not is_by_table)
        m = int(is_odd.argmax())
        message = (
            f"Its own shape, {of_members[members][m]:.2f}, does not fit the pool's, "
            f"{extremes.pooled[methods[0]].value[m]:.2f}. Fit it alone, and pool the others "
            "without it."
        )
        messages += warning("discordant", part.origin.codes[is_odd], message)
    failed = [part for part in fits.parts if part.has_failed]
    return replace(fits, parts=(*failed, *refitted), messages=tuple(messages))
