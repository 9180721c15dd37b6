"""Which members share a shape, and their second fit with it."""

from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Floats, Ints, bounds_of
from tailspec._base.errors import TailspecError
from tailspec._base.messages import warning
from tailspec._core import shape
from tailspec._core.levels.method import Method
from tailspec._core.shape import ShapeEstimate
from tailspec._data.batch.naming import CALENDAR
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits
from tailspec._levels.doubts import OF_A_FIT, OF_FALLBACKS
from tailspec._levels.durations import durations_of, tables_of, uncrossed
from tailspec._levels.estimator import estimator_of, extremes_in
from tailspec._levels.request import Request

_DISCORDANT = 0.02  # the probability that any of so many like series is named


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


def _pooled(
    parts: list[Fit], pools: Ints, method: Method
) -> tuple[list[ShapeEstimate], Floats, Floats]:
    """For each part its pooled shapes; for each member its own, and the p-value of the gap."""
    samples = [estimator_of(part).sample(extremes_in(part), part.plain) for part in parts]
    shapes, cuts = list(map(method.own_shape, samples)), np.cumsum(list(map(len, parts)))[:-1]
    widths = [each.influence.shape[1] for each in shapes]

    def stacked(tables: list[Floats]) -> Floats:
        """The parts may span unequally many years."""
        width = max(table.shape[1] for table in tables)
        return np.vstack([np.pad(table, [(0, 0), (0, width - table.shape[1])]) for table in tables])

    def scores(of_members: Floats) -> Floats:
        return np.concatenate(list(map(method.shape_scores, samples, np.split(of_members, cuts))))

    own = ShapeEstimate(
        **{name: stacked([vars(s)[name] for s in shapes]) for name in vars(shapes[0])}
    )
    names = [e.record.years if e.record else np.zeros((len(e), 0)) for e in map(extremes_in, parts)]
    sizes = [sample.record.length if sample.record else sample.at.counts for sample in samples]
    common, p_values = shape.pooled(
        own,
        stacked(names),
        np.concatenate(sizes),
        pools,
        scores if method.pools == "by likelihood" else None,
    )
    by_part = map(common.take, np.split(np.arange(len(pools)), cuts))
    pairs = zip(by_part, widths, strict=True)
    cut = [replace(each, influence=each.influence[:, :width]) for each, width in pairs]
    return cut, own.value[:, 0], p_values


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
    estimators = list(map(estimator_of, parts))
    if len({estimator.methods for estimator in estimators}) > 1:
        if is_by_table:  # a duration that a sturdier method took over has no shape to share
            return fits
        raise TailspecError(
            'Only some of these series have one value a year. To pool them all, pass method="gev".'
        )
    methods, codes = estimators[0].methods, np.concatenate([part.origin.codes for part in parts])
    if not all(method.pools for method in methods):
        return fits
    pools = tables_of(fits, codes) if is_by_table else _pools(fits, parts)
    results = {method: _pooled(parts, pools, method) for method in methods}
    (_, of_members, p_values) = results[methods[0]]
    cuts = bounds_of(np.array([len(part) for part in parts]))
    refitted, messages = [], [m for m in fits.messages if m.code not in OF_A_FIT]
    for i, part in enumerate(parts):
        members = slice(cuts[i], cuts[i + 1])
        extremes = replace(
            extremes_in(part),
            pooled={method.name: result[0][i] for method, result in results.items()},
            more_facts={"own_shape": of_members[members], "p_shape": p_values[members]},
        )
        fit = replace(part, tails=extremes).refitted(part.estimator, fits.options)
        # The new facts lead, and those of a scan follow.
        facts = fit.estimates.facts | part.estimates.facts | fit.estimates.facts
        fit = replace(fit, estimates=replace(fit.estimates, facts=facts), steps=part.steps)
        outcome = estimators[i].reviewed(fit)
        refitted += outcome.fits
        messages += [
            message for message in outcome.warnings if message.code in (*OF_A_FIT, *OF_FALLBACKS)
        ]
        is_odd = (p_values[members] < _DISCORDANT) & (not is_by_table)
        m = int(is_odd.argmax())
        message = (
            f"Its own shape, {of_members[members][m]:.2f}, does not fit the pool's, "
            f"{extremes.pooled[methods[0].name].value[m, 0]:.2f}. Fit it alone, and pool the "
            "others without it."
        )
        messages += warning("discordant", part.origin.codes[is_odd], message)
    failed = [part for part in fits.parts if part.has_failed]
    return replace(fits, parts=(*failed, *refitted), messages=tuple(messages))
