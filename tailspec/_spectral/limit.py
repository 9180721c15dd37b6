"""The law of Theta itself, free of the threshold's bias, as a blend of three estimates.

S lets the extreme X grow in the scaled-path model of _paths/scaled_paths.py. The variance M
before it grows like g X^2 + 1 - g, so

    Theta[t] = a sign(X) + Z sqrt(c + d g M / (g X^2 + 1 - g))

R is the intercept when 1{Y[i+t] is beyond x |X[i]|} is regressed on the probability that any value
of Y is. F is the forward estimate, and F - R is how far it has yet to move with the threshold.

S varies least, but reads low under strong dependence that is not linear; R is right there. Where F
has little left to move, it is nearly right too, and varies less than R. So

    B = S + w (R - S),    w = 0.3 + 0.7 S 1{R > S}
    estimate = B + 0.3 min(B / F, 1) (F - B)
"""

from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Bools, Columns, Floats, Ints, bounds_of, owners_of, ranges
from tailspec._core.bootstrap import denominator, std_error_of
from tailspec._data.batch.batch import Batch
from tailspec._data.series.series import Series
from tailspec._engine.context import Context
from tailspec._engine.estimator import Estimates
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._kernels import paths, rows
from tailspec._paths.chains import N_DRAWS
from tailspec._paths.path_fits import PathFits, fit_paths
from tailspec._spectral.intervals import SpectralIntervals, limit_errors

_HORIZON = 10  # lags are modelled in whole tens, so an estimate does not depend on the others asked
_ROUNDING = 5e-7  # a Theta so near to x is x
_NO_VARIANCE = 1e-24
_WORK_PER_EVENT = 500
_SAMPLE = 2**16
_REGRESSION_WEIGHT = _FORWARD_WEIGHT = 0.3  # chosen on the tuning suite; see docs/intervals.md


def steps_for(lag: int) -> tuple[int, ...]:
    """Those that are modelled along with this one, outwards from the extreme."""
    half_width = _HORIZON * max(1, -(-abs(lag) // _HORIZON))
    return tuple(int(np.sign(lag)) * step for step in range(1, half_width + 1)) if lag else (0,)


def _beyond(quotients: Floats, xs: Floats) -> Bools:
    """With the x on a new first axis."""
    points = xs.reshape(-1, *[1] * quotients.ndim)
    return np.where(points >= 0, quotients > points, quotients <= points)


def _reversed(batch: Batch, extremes: Exceedances) -> tuple[Batch, Exceedances]:
    """With time, and the order of the members, running backwards."""

    def backwards(series: Series) -> Series:
        starts = len(series.values) - series.starts - series.lengths
        return Series(series.values[::-1].copy(), starts, series.lengths)

    members = np.arange(len(extremes))[::-1]
    tails = extremes.alone().take(members)
    return batch.take(members).with_each(backwards), replace(
        extremes,
        **vars(tails),
        bounds=extremes.bounds[-1] - extremes.bounds[::-1],
        positions=(extremes.each(extremes.lengths) - 1 - extremes.positions)[::-1].copy(),
        values=extremes.values[::-1],
        lagged=extremes.lagged[:, ::-1],
        is_nonnegative=extremes.is_nonnegative[::-1],
    )


def _path_fits(context: Context, steps: tuple[int, ...]) -> tuple[PathFits, Ints]:
    """And the exceedance that each of the fit's stands for."""
    batch, extremes = context.batch, context.exceedances
    assert batch
    if steps[0] >= 0:
        fits = fit_paths(batch, extremes, extremes.rows(steps), 0, context.bootstrap.effort)
        return fits, fits.sides.rows
    fits = fit_paths(*_reversed(batch, extremes), extremes.rows(steps), 0, context.bootstrap.effort)
    return fits, len(extremes.values) - 1 - fits.sides.rows


def _scaled_events(context: Context, fits: PathFits, row: int, xs: Floats) -> tuple[Floats, Floats]:
    """Whether Theta is beyond x: by [x, exceedance] the fraction of the draws, and by [side, draw,
    x] how far that draw's count lies from their mean."""
    sides, members = fits.sides, fits.sides.members
    limits = (xs + _ROUNDING) * (fits.units[0, 1] / fits.units[1, 1])[members, None]
    limits[fits.is_nonnegative[members, None] & (xs < 0)] = -np.inf
    draws = fits.draws[:, :, row].copy()
    threads = context.bootstrap.effort.threads(_WORK_PER_EVENT * len(sides.rows))
    above, counts = paths.limit_events(
        sides.after[row], *sides.for_kernels[1:], draws, fits.growths, limits, threads
    )
    above /= N_DRAWS
    deviations = np.where(xs >= 0, 1, -1) * (counts - counts.mean(axis=1, keepdims=True))
    return np.where(xs >= 0, above, 1 - above).T, deviations


def _marginal_regression(
    events: Bools, marginals: Floats, is_used: Bools, extremes: Exceedances
) -> Floats:
    """[x, exceedance]: terms whose mean is the intercept, and whose spread gives its error."""
    count = np.maximum(extremes.count_where(is_used), 1)

    def mean(terms: Floats | Bools) -> Floats:
        totals = np.add.reduceat(terms * is_used, extremes.bounds[:-1], axis=1, dtype=np.float64)
        return (totals / count).repeat(extremes.sizes, axis=1)

    usual, fraction = mean(marginals), mean(events)
    centred = marginals - usual
    variance = mean(centred**2)
    variance[variance < _NO_VARIANCE] = np.inf
    slope = mean(centred * events) / variance
    residuals = events - fraction - slope * centred
    return is_used * (fraction - slope * usual + residuals * (1 - usual * centred / variance))


def _marginals(context: Context, xs: Floats) -> Floats:
    """[x, exceedance]: the probability that any value of Y is beyond x |X[i]|."""
    extremes, below = context.exceedances, np.empty((len(xs), len(context.exceedances.values)))
    assert context.batch
    for members, ordered in context.batch.followed.padded(_SAMPLE):
        ordered.sort(axis=1)
        places = ranges(extremes.bounds[members], extremes.sizes[members])
        owners = owners_of(bounds_of(extremes.sizes[members]))
        points = xs[:, None] * np.abs(extremes.values[places])
        counts = rows.counts_up_to(
            ordered, owners, points, context.bootstrap.effort.threads(20 * points.size)
        )
        n_seen = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=1), 1)
        below[:, places] = counts / n_seen[owners]
    return np.where(xs[:, None] >= 0, 1 - below, below)


def _parts_at(
    context: Context, lag: int, xs: Floats, model: tuple[PathFits, Ints], marginals: Floats
) -> Floats:
    """By [part, x, member, draw]: the count of exceedances, S, R and F. Each of the three is a mean
    over the exceedances whose lagged value is observed."""
    extremes, (fits, modelled) = context.exceedances, model
    lagged = extremes.lagged[extremes.rows(lag)]
    is_used = ~np.isnan(lagged) & extremes.in_tail
    of_forward = _beyond(lagged / np.abs(extremes.values), xs) & is_used
    of_regressed = _marginal_regression(of_forward, marginals, is_used, extremes)
    of_scaled = of_forward.astype(np.float64)  # which stays for a sign with too few exceedances
    of_scaled[:, modelled], deviations = _scaled_events(
        context, fits, steps_for(lag).index(lag), xs
    )
    sums = context.bootstrap.sums(
        np.vstack([is_used, of_scaled * is_used, of_regressed, of_forward])
    )
    count, (scaled, regressed, forward) = sums[0], np.split(sums[1:] / denominator(sums[0]), 3)

    # The replicates of S also take the error of the parameters, one of their draws each in turn.
    errors = np.zeros((len(extremes), N_DRAWS, len(xs)))
    np.add.at(errors, extremes.owners[modelled[fits.sides.bounds[:-1]]], deviations)
    in_turn = np.arange(count.shape[1] - 1) % N_DRAWS
    scaled[..., 1:] += (errors.transpose(2, 0, 1) / denominator(count[:, :1]))[..., in_turn]

    # R is brought into [0, 1], and its replicates move with it.
    regressed += np.clip(regressed[..., :1], 0, 1) - regressed[..., :1]
    return np.array([np.broadcast_to(count, scaled.shape), scaled, regressed, forward])


def _blend(scaled: Floats, regressed: Floats, forward: Floats) -> Floats:
    """The formula above. Its weights are those of the estimates, in the replicates too."""
    s, r, f = scaled[..., :1], regressed[..., :1], forward[..., :1]
    w = _REGRESSION_WEIGHT + (1 - _REGRESSION_WEIGHT) * s * (r > s)
    b = scaled + w * (regressed - scaled)
    nearness = np.minimum(b[..., :1] / np.maximum(f, _ROUNDING), 1)
    return b + _FORWARD_WEIGHT * nearness * (forward - b)


def limit_estimates(
    context: Context, labels: Columns, lags: tuple[int, ...], xs: Floats
) -> Estimates:
    models = {steps: _path_fits(context, steps) for steps in set(map(steps_for, lags))}
    marginals = _marginals(context, xs)
    parts = [_parts_at(context, lag, xs, models[steps_for(lag)], marginals) for lag in lags]
    counts, scaled, regressed, forward = np.concatenate(parts, axis=1)
    estimates = Estimates.of_draws(labels, _blend(scaled, regressed, forward), counts[..., 0].T)
    f, r, r_error = forward[..., 0].T, regressed[..., 0].T, std_error_of(regressed).T
    errors = limit_errors(estimates, f, r, r_error, context.bootstrap.blocks)
    intervals = SpectralIntervals(np.ones(len(scaled), bool), np.ones_like(f), errors)
    return replace(estimates, intervals=intervals)
