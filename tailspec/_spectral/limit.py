"""What _core/limit.py blends: the scaled paths of a batch, and its marginal chances."""

from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Floats, Ints, bounds_of, owners_of, ranges
from tailspec._core import limit
from tailspec._core.bootstrap import denominator
from tailspec._data.batch.batch import Batch
from tailspec._data.series.series import Series
from tailspec._engine.context import Context
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._kernels import paths, rows
from tailspec._paths.chains import N_DRAWS
from tailspec._paths.path_fits import PathFits, fit_paths

_HORIZON = 10  # lags are modelled in whole tens, so an estimate does not depend on the others asked
_WORK_PER_EVENT = 500
_SAMPLE = 2**16


def steps_for(lag: int) -> tuple[int, ...]:
    """Those that are modelled along with this one, outwards from the extreme."""
    half_width = _HORIZON * max(1, -(-abs(lag) // _HORIZON))
    return tuple(int(np.sign(lag)) * step for step in range(1, half_width + 1)) if lag else (0,)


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
        fits = fit_paths(batch, extremes, extremes.rows(steps), context.bootstrap.effort)
        return fits, fits.sides.rows
    fits = fit_paths(*_reversed(batch, extremes), extremes.rows(steps), context.bootstrap.effort)
    return fits, len(extremes.values) - 1 - fits.sides.rows


def _scaled_events(context: Context, fits: PathFits, row: int, xs: Floats) -> tuple[Floats, Floats]:
    """Whether Theta is beyond x: by [x, exceedance] the fraction of the draws, and by [side, draw,
    x] how far that draw's count lies from their mean."""
    sides, members = fits.sides, fits.sides.members
    limits = (xs + limit.ROUNDING) * (fits.units[0, 1] / fits.units[1, 1])[members, None]
    limits[fits.is_nonnegative[members, None] & (xs < 0)] = -np.inf
    draws = fits.draws[:, :, row].copy()
    threads = context.bootstrap.effort.threads(_WORK_PER_EVENT * len(sides.rows))
    above, counts = paths.limit_events(
        sides.after[row], *sides.for_kernels[1:], draws, fits.growths, limits, threads
    )
    above /= N_DRAWS
    deviations = np.where(xs >= 0, 1, -1) * (counts - counts.mean(axis=1, keepdims=True))
    return np.where(xs >= 0, above, 1 - above).T, deviations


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
    events = limit.is_beyond(lagged / np.abs(extremes.values), xs) & is_used
    scaled = events.astype(np.float64)  # which stays for a sign with too few exceedances
    scaled[:, modelled], deviations = _scaled_events(context, fits, steps_for(lag).index(lag), xs)
    count, of_model, _, _ = parts = limit.parts(
        events, scaled, marginals, is_used, context.bootstrap
    )

    # The replicates of S also take the error of the parameters, one of their draws each in turn.
    errors = np.zeros((len(extremes), N_DRAWS, len(xs)))
    np.add.at(errors, extremes.owners[modelled[fits.sides.bounds[:-1]]], deviations)
    in_turn = np.arange(count.shape[-1] - 1) % N_DRAWS
    of_model[..., 1:] += (errors.transpose(2, 0, 1) / denominator(count[..., :1]))[..., in_turn]
    return parts


def limit_draws(context: Context, lags: tuple[int, ...], xs: Floats) -> tuple[Floats, Ints, Floats]:
    """By [member, row]: the draws, the exceedances used, and the errors below and above."""
    models = {steps: _path_fits(context, steps) for steps in set(map(steps_for, lags))}
    marginals, blocks = _marginals(context, xs), context.bootstrap.blocks
    parts = [_parts_at(context, lag, xs, models[steps_for(lag)], marginals) for lag in lags]
    counts, scaled, regressed, forward = np.concatenate(parts, axis=1).swapaxes(1, 2)
    draws, n = limit.blend(scaled, regressed, forward), counts[..., 0]
    freedom = blocks.degrees_of_freedom[:, None] if blocks else np.array(np.nan)
    return draws, n.astype(np.int64), limit.errors(draws, regressed, forward, n, freedom)
