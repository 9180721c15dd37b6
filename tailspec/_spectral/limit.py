"""The law of Theta itself, free of the threshold's bias, as a blend of two estimates.

The scaled-path one lets the extreme grow in the model of _forecast/scaled_paths.py:

    Theta[t] = a sign(X) + Z sqrt(c + d M / X^2)

The term in M stays as far as the level grows in step with the extreme. The marginal regression is
the intercept when 1{Y[i+t] is beyond x |X[i]|} is regressed on the probability that any value of Y
is. The first varies less; the second assumes less. The interval widens where they disagree.
"""

from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Bools, Columns, Floats, Values
from tailspec._data.batch.series import Batch, Series
from tailspec._engine.estimator import Context, Estimates, spread, usable
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._forecast.chains import N_DRAWS
from tailspec._forecast.scaled_paths import PathModel, path_model
from tailspec._kernels import paths
from tailspec._spectral.intervals import SpectralIntervals

_HORIZON = 10  # lags are modelled in whole tens, so an estimate does not depend on the others asked
_HUGE = 1e9  # thresholds
_SAMPLE = 2**16
_REGRESSION_WEIGHT = 0.4
# Where dependence is neither linear nor absent, both estimates read low. So the upper end allows
# for an error of this size in any estimate that is not next to zero, which fades with many data.
_LOW_READING, _NEXT_TO_ZERO, _MANY = 0.03, 0.007, 1000
# A 95% interval holds so many of the regression's errors above it.
_REGRESSION_ERRORS, _Z = 1.6, 1.96


def steps_for(lag: int) -> tuple[int, ...]:
    """Those that are modelled along with this one, outwards from the extreme."""
    half_width = _HORIZON * max(1, -(-abs(lag) // _HORIZON))
    return (
        tuple(range(-1, -half_width - 1, -1))
        if lag < 0
        else tuple(range(1, half_width + 1))
        if lag
        else (0,)
    )


def _beyond(quotients: Floats, xs: Floats) -> Bools:
    """With the x on a new first axis."""
    points = xs.reshape(-1, *[1] * quotients.ndim)
    return np.where(points >= 0, quotients > points, quotients <= points)


def _scaled_paths(model: PathModel, quotients: Floats, row: int) -> Floats:
    """[draw, exceedance]: Theta. A sign with too few exceedances keeps its plain quotients."""
    thetas = np.tile(quotients, (N_DRAWS, 1))
    for sign, side in model.sides.items():
        past_variances = side.typical_variances(_HUGE)
        draws = np.ascontiguousarray(side.draws[:, row : row + 1])
        found = paths.rescaled(
            side.after[row : row + 1],
            side.shocks,
            side.past_variances,
            draws,
            sign * _HUGE,
            past_variances,
            np.ones((N_DRAWS, 1)),
            False,
        )
        thetas[:, side.rows] = np.round(
            found[:, 0] / _HUGE * model.response.size / model.given.size, 6
        )
    return np.maximum(thetas, 0) if model.is_nonnegative else thetas


def _marginal_regression(events: Bools, sizes: Floats, xs: Floats, ordered: Floats) -> Floats:
    """[x, exceedance]: terms whose mean is the intercept, and whose spread gives its error."""
    below = ordered.searchsorted(xs[:, None] * sizes, "right") / len(ordered)
    marginals = np.where(xs[:, None] >= 0, 1 - below, below)
    mean, fraction = marginals.mean(axis=1, keepdims=True), events.mean(axis=1, keepdims=True)
    centred = marginals - mean
    variance = np.where(
        (centred != 0).any(axis=1, keepdims=True), (centred**2).mean(axis=1, keepdims=True), np.inf
    )
    slope = (centred * events).mean(axis=1, keepdims=True) / variance
    residuals = events - fraction - slope * centred
    return fraction - slope * mean + residuals * (1 - mean * centred / variance)


def _ordered(values: Values) -> Floats:
    sample = values[:: len(values) // _SAMPLE + 1]
    return np.sort(sample[sample == sample].astype(np.float64))


def _reversed(batch: Batch, found: Exceedances, m: int) -> tuple[Batch, Exceedances]:
    """One member with time running backwards, for the lags before the extreme."""
    given, response = (
        Series.of_rows(np.ascontiguousarray(s.member(m)[None, ::-1]))
        for s in (batch.series, batch.followed)
    )
    one = found.take(np.array([m]))
    one = replace(
        one,
        positions=one.lengths - 1 - one.positions[::-1],
        values=one.values[::-1],
        lagged=one.lagged[:, ::-1],
    )
    return replace(
        batch.take(np.array([m])), series=given, response=response if batch.response else None
    ), one


def _model(batch: Batch, found: Exceedances, m: int, steps: tuple[int, ...]) -> PathModel:
    if steps[0] >= 0:
        return path_model(batch, found, m, found.rows(steps), 0)
    model = path_model(*_reversed(batch, found, m), 0, found.rows(steps), 0)
    last = found.sizes[m] - 1
    return replace(
        model, sides={s: replace(side, rows=last - side.rows) for s, side in model.sides.items()}
    )


def limit_estimates(
    context: Context, labels: Columns, lags: tuple[int, ...], xs: Floats
) -> Estimates:
    found, batch = context.exceedances, context.batch
    assert batch
    lagged = found.lagged[found.rows(lags)]
    is_used = (lagged == lagged) & found.own
    terms = np.zeros((2, len(lags), len(xs), len(found.values)))
    shifts = np.zeros((len(lags), len(xs), len(found), N_DRAWS))  # by the parameters' error
    for m in range(len(found)):
        own, ordered = (
            slice(found.bounds[m], found.bounds[m + 1]),
            _ordered(batch.followed.member(m)),
        )
        models = {steps: _model(batch, found, m, steps) for steps in set(map(steps_for, lags))}
        sizes = np.abs(found.values[own])
        for t, lag in enumerate(lags):
            if (used := is_used[t, own]).any():
                steps, quotients = steps_for(lag), lagged[t, own] / sizes
                events = _beyond(
                    _scaled_paths(models[steps], quotients, steps.index(lag))[:, used], xs
                )
                terms[0, t, :, own][:, used] = events.mean(axis=1)
                terms[1, t, :, own][:, used] = _marginal_regression(
                    _beyond(quotients[used], xs), sizes[used], xs, ordered
                )
                shifts[t, :, m] = events.mean(axis=2) - events.mean(axis=(1, 2))[:, None]
    sums = context.sums(np.vstack([is_used, terms.reshape(-1, len(found.values))]))
    counts = sums[: len(lags)].repeat(len(xs), axis=0)
    scaled, regressed = (each / usable(counts) for each in np.split(sums[len(lags) :], 2))
    scaled[..., 1:] += shifts.reshape(*scaled.shape[:2], -1)[
        ..., np.arange(scaled.shape[2] - 1) % N_DRAWS
    ]
    regressed += np.clip(regressed[..., :1], 0, 1) - regressed[..., :1]
    blend = (1 - _REGRESSION_WEIGHT) * scaled + _REGRESSION_WEIGHT * regressed
    estimates = Estimates.of_draws(labels, blend, counts[..., 0].T.astype(np.int64))
    return _with_intervals(estimates, scaled[..., 0].T, regressed[..., 0].T, spread(regressed)[0].T)


def _with_intervals(
    estimates: Estimates, scaled: Floats, regressed: Floats, regression_error: Floats
) -> Estimates:
    value, error, n = estimates.value, estimates.std_error, np.maximum(estimates.n_exceed, 1)
    apart = (regressed - scaled) / 2
    allowance = (
        _LOW_READING**2 * value / (value + _NEXT_TO_ZERO) * np.sqrt(np.minimum(_MANY / n, 1))
    )
    down = np.hypot(error, _REGRESSION_WEIGHT * apart) + 0.5 / n
    up = np.sqrt(error**2 + np.maximum(apart, 0) ** 2 + allowance) + 1 / n
    up = np.maximum(up, (regressed + _REGRESSION_ERRORS * regression_error - value) / _Z)
    return replace(
        estimates,
        intervals=SpectralIntervals(
            np.ones(value.shape[1], bool), np.ones_like(value), np.dstack([down, up])
        ),
    )
