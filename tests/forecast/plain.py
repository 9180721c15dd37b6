"""The forecast's regression for one level series, as docs/methods-forecasts.md states it.

It takes hourly or daily values without gaps or predictors, and the upper tail. The description of
the series is given: its centre and unit, its weekly profile, and whether it has a season.
"""

import numpy as np
import pandas as pd

HALF_LIVES, N_FOLDS = (3, 10, 60), 16


def smoothed(values, half_life, start):
    return pd.Series([start, *values]).ewm(halflife=half_life, adjust=False).mean().to_numpy()[1:]


def standard(columns):
    """The last row is the new situation; its features stay near the range of the others."""
    x = np.column_stack(columns)
    low, high, unit = x[:-1].min(axis=0), x[:-1].max(axis=0), x[:-1].std(axis=0)
    held = np.clip(x, low - (high - low) / 4, high + (high - low) / 4)
    return (held - x[:-1].mean(axis=0)) / np.where(unit > 1e-9, unit, np.inf)


def slowness(x):
    """(1 + r) / (1 - r), for each column's autocorrelation r."""
    return np.maximum(
        4 * (x**2).sum(axis=0) / ((np.diff(x, axis=0) ** 2).sum(axis=0) + 1e-12) - 1, 1
    )


def ridge(x, y, weights, penalties):
    x = np.column_stack([np.ones(len(x)), x])
    return np.linalg.solve(x.T * weights @ x + np.diag([0, *penalties]), x.T * weights @ y)


def gamma(h, sizes, is_used, penalties, folds):
    """The slopes of the log of the mean size, and those without each fold."""
    h, slopes = h * is_used[:, None], np.zeros(h.shape[1])
    inverse = np.linalg.inv(h.T @ h + np.diag(penalties))
    for _ in range(4):
        ratios = sizes * is_used / np.exp(h @ slopes)
        ratios = np.minimum(ratios / ratios[is_used].mean(), 8)
        scores = ratios - ratios[is_used].mean()
        slopes = slopes + inverse @ (h.T @ scores - penalties * slopes)
    pulls = np.array([scores[folds == k] @ h[folds == k] for k in range(N_FOLDS)])
    return np.vstack([slopes, slopes - (pulls - pulls.mean(axis=0)) @ inverse])


def location(f, h, after, linear, folds):
    """The coefficients b, and the residuals of the fits without each fold."""

    def fitted(weights, penalties):
        each = [ridge(f, y, weights * (folds != k), penalties) for k in range(-1, N_FOLDS)]
        others = np.array(each[1:])[folds]
        return each[0], y - others[:, 0] - (others[:, 1:] * f).sum(axis=1)

    y, least = after - linear, 2 * slowness(f)
    b, outside = fitted(np.ones(len(y)), least)
    for _ in range(2):
        sizes = np.abs(y - b[0] - f @ b[1:])
        inverse = np.exp(-h @ gamma(h, sizes, folds >= 0, 200 + 10 * slowness(h), folds)[0])
        weights = inverse / np.maximum(sizes * inverse / np.mean(sizes * inverse), 0.5)
        spread = np.abs(after - np.average(after, weights=weights)) @ inverse
        unexplained = ((sizes + np.abs(outside)) @ inverse / (2 * spread)) ** 2
        bayes = f.shape[1] * unexplained / max(1 - unexplained, 1e-6)
        b, outside = fitted(weights / weights.mean(), np.maximum(least, bayes))
    return b, outside


def autoregression(e, day):
    recent = range(1, np.clip(2 * day + 2, 28, 100) + 1)
    lags = sorted({*recent, *(day * back + i for back in range(1, 9) for i in (-1, 0, 1))} - {0})
    rows, phi = np.arange(lags[-1], len(e)), np.zeros(lags[-1])
    phi[np.subtract(lags, 1)] = np.linalg.lstsq(e[rows[:, None] - lags], e[rows], rcond=None)[0]
    return phi


def scenarios(y, at, n_lags, centre, unit, has_week, has_season):
    """By [scenario, lag], after the value at the position `at`."""
    g, day = (
        np.arcsinh((y.to_numpy() - centre) / unit),
        round(pd.Timedelta("1D") / (y.index[1] - y.index[0])),
    )
    threshold = np.sort(y)[-int(np.ceil(0.1 * len(y))) - 1]
    i = np.append(np.flatnonzero(y.to_numpy()[:-n_lags] > threshold), at)
    n, lags = len(i) - 1, np.arange(1, n_lags + 1)
    folds = np.searchsorted(n * np.arange(1, N_FOLDS + 1) // N_FOLDS, np.arange(n), "right")
    by_time = pd.Series(g - g.mean()).groupby([y.index.day_of_week, y.index.hour])
    profile = by_time.transform("mean").to_numpy() * has_week
    middle = np.arcsinh((np.quantile(y, [0.01, 0.99]) - centre) / unit).mean()
    a, half_life = g - profile - middle, 7 * max(day, 7)
    phi = autoregression(a - np.append(0, smoothed(a, half_life, 0)[:-1]), day)
    reach = np.abs(a - np.append(0, smoothed(a, half_life, 0)[:-1])).max()

    def state(now, start=0.0, swing=None):
        """What stands before the record is its first value three times, or else `start`."""
        own = np.append(
            start + (a[0] - start) * (0.5 ** (np.arange(3, 0, -1) / 10) if swing else np.ones(3)), a
        )
        level, now = np.append(start, smoothed(own, half_life, start)[:-1]), now + 3
        e = own - level
        errors = np.abs(e - np.convolve(e, [0, *phi])[: len(e)])
        errors[:3] = swing = swing or errors[3 : now.max() + 1].mean()
        swings = np.transpose([smoothed(errors, half, swing)[now] for half in HALF_LIVES])
        past = np.append(np.zeros(len(phi)), e)[now[:, None] + len(phi) - np.arange(len(phi))]
        for _ in lags:
            past = np.column_stack([past[:, : len(phi)] @ phi, past])
        same = [now[:, None] + lags - 7 * day * back for back in (1, 2, 3, 4)]
        return {
            "level": level[now],
            "recent": own[now[:, None] - np.arange(3)],
            "means": np.transpose([smoothed(own, half, start)[now - 1] for half in HALF_LIVES]),
            "swings": np.log(swings + 0.01 * swings[:, -1:]),
            "ahead": np.clip(past[:, n_lags - 1 :: -1], -reach, reach),
            "weeks": sum(0.7**k * e[own.clip(0)] * (own >= 0) for k, own in enumerate(same, 1)),
        }

    old = state(i[:-1])
    new = state(i[-1:], old["level"].mean(), np.exp(old["swings"][:, -1].mean()))
    level, recent, means, swings, ahead, weeks = (np.concatenate([old[k], new[k]]) for k in old)
    step, coming = recent[:, 0] - recent[:, 1], profile[i[:, None] + lags]
    rise = np.maximum(step, 0)
    moves = np.column_stack([step - rise, rise, np.sqrt(rise), recent[:, :1] - means])
    dates = y.index[i]
    years = (dates.month - 1 + (dates.day - 1 + dates.hour / 24) / dates.days_in_month) / 12
    waves = [wave(2 * np.pi * k * years) for wave in (np.cos, np.sin) for k in (1, 2)]
    season, linear = waves * has_season, (middle + level)[:, None] + ahead + coming

    centres, residuals, designs, slopes = [], [], [], []
    for t in range(n_lags):
        f = [recent[:, 0] - level, np.diff(recent), moves[:, 1:], level, swings[:, 1], ahead[:, t]]
        f = standard(
            [*f, np.ones(n + 1), *[profile[i], coming[:, t], weeks[:, t]] * has_week, *season]
        )
        h = standard([g[i], linear[:, t], moves, swings, *season])
        b, outside = location(f[:-1], h[:-1], g[i[:-1] + t + 1], linear[:-1, t], folds)
        fitted, residual = linear[:, t] + b[0] + f @ b[1:], outside - np.median(outside)
        h = standard([g[i], fitted, moves, swings, *season])
        penalties = (200 + 10 * slowness(h[:-1])) / 2
        slopes.append(
            [gamma(h[:-1], abs(residual), s * residual > 0, penalties, folds) for s in (1, -1)]
        )
        centres.append(fitted[-1] + np.median(outside))
        residuals.append(residual)
        designs.append(h)

    values = np.empty((n, n_lags))
    for t, h in enumerate(designs):
        kernel = np.exp(-0.5 * (np.log(lags / (t + 1)) / 0.5) ** 2)
        c = np.average(slopes, axis=0, weights=kernel)[(residuals[t] <= 0) * 1]
        logs = c[:, 0] @ h[-1] - (c[np.arange(n), 1 + folds] * h[:-1]).sum(axis=1)
        values[:, t] = centres[t] + residuals[t] * np.exp(logs)

    # Back to the data's scale: straight above the record, and thinning out below its far end.
    far, near = np.arcsinh((np.quantile(y, [0.001, 0.01]) - centre) / unit)
    width, top = (near - far) / np.log(10), g.max()
    inside = np.clip(values, far, top) - width * np.log1p(
        np.maximum(far - values, 0) / (width or 1)
    )
    return centre + unit * (np.sinh(inside) + np.cosh(top) * np.maximum(values - top, 0))
