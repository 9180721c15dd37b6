"""The limit estimator of P(Theta[t] > x) for one series, as docs/methods.md states it.

It takes x > 0, a series without gaps, and the fitted parameters of the scaled paths.
"""

import numpy as np


def scaled(paths, side, lag, x):
    """For each exceedance of one sign: in what share of the draws Theta is beyond x."""
    a, c, d = paths.draws[side, :, lag - 1].T[..., None]
    own, g = slice(*paths.sides.bounds[side : side + 2]), paths.growths[side]
    shock, variance = paths.sides.shocks[own], paths.sides.past_variances[own]
    noise = (paths.sides.after[lag - 1, own] - a * shock) / np.sqrt(
        c * shock**2 + d * variance + np.maximum(1 - c - d, 0)
    )
    theta = a * np.sign(shock) + noise * np.sqrt(c + d * g * variance / (g * shock**2 + 1 - g))
    return (theta > x).mean(axis=0)


def limit(series, threshold, lag, x, paths):
    at = np.flatnonzero(np.abs(series[:-lag]) > threshold)
    levels = x * np.abs(series[at])
    events, anyway = series[at + lag] > levels, (series[:, None] > levels).mean(axis=0)
    f, r = events.mean(), np.clip(np.polyfit(anyway, events, 1)[1], 0, 1)
    s = np.concatenate([scaled(paths, side, lag, x) for side in (0, 1)]).mean()
    blend = s + (0.3 + 0.7 * s * (r > s)) * (r - s)
    return blend + 0.3 * min(blend / f, 1) * (f - blend)
