"""Reasons to distrust the fits of a batch, in plain words."""

import numpy as np

from tailspec._base.arrays import Bools, Floats, sums_within
from tailspec._base.effort import Effort
from tailspec._base.messages import Message, warning
from tailspec._core import hill
from tailspec._data.series.series import Series
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.fitting.fit import Fit
from tailspec._kernels import rows

FEW = "few"  # the code of that warning
FEW_EXCEEDANCES = 30
# A random walk's lag-1 autocorrelation is within about 25 / n of 1.
_WALK_ROUGHNESS, _LEAST_ROUGHNESS, _MOST_ROUGHNESS = 25, 0.02, 0.25
_LEAST_PAIRS, _QUICK_PAIRS, _PAIRS, _WORK_PER_PAIR = 20, 32, 1024, 10
_QUICK_MARGIN = 15  # a quick look clears a series that is so many times rougher than the limit
_THINNED = {256: 33, 64: 28}  # so many values, and n (1 - autocorrelation) that a walk stays under
# After a fall, falls less rises: as a fraction of the moves, and in standard errors.
_LOPSIDED, _CHANCE_SIGMAS = 0.3, 4
_DOUBTFUL_ALPHA, _LIGHT_ALPHA = 5, 10
_LEAST_HEAVY_SHAPE = 0.05


def diagnostics(fit: Fit, series: Series, effort: Effort) -> list[Message]:
    estimator, extremes, alpha = fit.estimator, fit.exceedances, fit.estimates.facts.get("alpha")
    few = (extremes.counts < FEW_EXCEEDANCES) & estimator.has_threshold
    wanders = _wanders(series, extremes, effort) if estimator.is_of_series else np.zeros_like(few)
    raised = warning(
        "levels",
        wanders,
        "The series moves like price levels, which are not stationary, so its extremes are just "
        'the periods when it was high. If these are prices, fit their returns: "logret(price) ~ '
        '...".',
    )
    if alpha is not None:
        text = (
            "The tail looks light (alpha = {:.1f}), but this method assumes a heavy one. Try a "
            "higher quantile, or use ts.extremogram, which does not assume it."
        )
        raised += warning("light", _is_light(extremes, alpha) & ~wanders & ~few, text, alpha)
    text = (
        f"There are only {{}} exceedances; under {FEW_EXCEEDANCES}, estimates and intervals are "
        "unreliable. Lower quantile (raise k), or use a longer series."
    )
    return raised + warning(FEW, few, text, extremes.counts)


def _wanders(series: Series, extremes: Exceedances, effort: Effort) -> Bools:
    """Whether the lag-1 autocorrelation is as near to 1 as a random walk's."""
    largest = np.maximum(-extremes.low, extremes.high)
    series = series.sample(extremes.sizes) if series.returns else series
    limit = (_WALK_ROUGHNESS / series.lengths).clip(_LEAST_ROUGHNESS, _MOST_ROUGHNESS)

    def roughness(some: Series, scales: Floats, n_pairs: int) -> Floats:
        threads = effort.threads(_WORK_PER_PAIR * n_pairs * len(scales))
        return rows.roughness(*some.for_kernels, scales, n_pairs, _LEAST_PAIRS, threads)

    wanders = ~(roughness(series, largest, _QUICK_PAIRS) > _QUICK_MARGIN * limit)
    if len(suspects := wanders.nonzero()[0]):
        closer = roughness(series.take(suspects), largest[suspects], _PAIRS)
        wanders[suspects] = closer < limit[suspects]
    if len(suspects := wanders.nonzero()[0]):
        wanders[suspects] = _wanders_at_any_pace(series.take(suspects), largest[suspects])
    return wanders


def _wanders_at_any_pace(series: Series, largest: Floats) -> Bools:
    """Thinned out, a random walk is still one, but a slow stationary series looks like noise.

    Nor does one fall of a price foretell the next, as that of a river does.
    """
    wanders = np.ones(len(largest), bool)
    for size, limit in _THINNED.items():
        places = (np.linspace(0, 1, size) * (series.lengths[:, None] - 3)).astype(np.int64)
        thinned, second, third = (
            series.values[series.starts[:, None] + places + i] / largest[:, None] for i in range(3)
        )
        thinned[:, 1:][places[:, 1:] == places[:, :-1]] = np.nan
        n_falls, n_rises = (
            ((second < thinned) & move).sum(axis=1) for move in (third < second, third > second)
        )
        n_moves = n_falls + n_rises
        by_chance = _CHANCE_SIGMAS * np.sqrt(n_moves) + 1
        wanders &= n_falls - n_rises < np.maximum(_LOPSIDED * n_moves, by_chance)
        seen_first = np.argsort(np.isnan(thinned), axis=1, kind="stable")
        thinned = np.take_along_axis(thinned, seen_first, 1)
        count = np.maximum((~np.isnan(thinned)).sum(axis=1), 1)
        centred = thinned - (np.nansum(thinned, axis=1) / count)[:, None]
        # Absolute values in place of squares, or one crash would make a price look rough.
        moves = np.nansum(np.abs(np.diff(thinned)), axis=1)
        spread = np.nansum(np.abs(centred), axis=1)
        wanders &= count * moves**2 <= 2 * limit * spread**2
    return wanders


def _is_light(extremes: Exceedances, alpha: Floats) -> Bools:
    """A high alpha, where the moment estimator, which allows for light tails, sees none heavy."""
    light = alpha > _LIGHT_ALPHA
    doubtful = np.flatnonzero((alpha > _DOUBTFUL_ALPHA) & ~light)
    if len(doubtful):
        some = extremes.without_lagged_values().take(doubtful)
        mean_square = sums_within(some.bounds, some.log_excesses**2) / some.sizes
        light[doubtful] = hill.moment_shape(1 / alpha[doubtful], mean_square) < _LEAST_HEAVY_SHAPE
    return light
