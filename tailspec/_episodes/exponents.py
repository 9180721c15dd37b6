"""How each lag grows with the peak: the conditional scaling exponent (Kulik & Soulier 2015).

For episodes i with the values Y[i] at one lag, let d[i] be the log of the peak's size, about its
mean. The exponent b minimises mean(|Y| exp(-b d)). Without a natural zero, b is the least-squares
slope of Y on d. Each comes with the influence of each episode, whose weighted sums are the
bootstrap's replicates. Arrays are [episode, lag].
"""

import numpy as np

from tailspec._base.arrays import Bools, Floats

_NEWTON_STEPS, _SEARCHED = 10, (-1.0, 2.0)
_CLEAR = 3.0  # standard errors
_TINY = 1e-300


def of_sizes(values: Floats, drivers: Floats) -> tuple[Floats, Floats]:
    d, sizes = (drivers - drivers.mean())[:, None], np.abs(values)
    b = np.full(values.shape[1], 0.5)
    for _ in range(_NEWTON_STEPS):
        shares = sizes * np.exp(-b * d)
        shares /= shares.sum(axis=0) + _TINY
        curvature = (shares * d**2).sum(axis=0) + _TINY
        b = np.clip(b + (shares * d).sum(axis=0) / curvature, *_SEARCHED)
    return b, (shares - sizes.any(axis=0) / len(d)) * d / curvature


def of_shifts(values: Floats, drivers: Floats) -> tuple[Floats, Floats]:
    d, centred = (drivers - drivers.mean())[:, None], values - values.mean(axis=0)
    weights = d / ((d**2).sum() + _TINY)
    b = (weights * centred).sum(axis=0)
    return b, weights * (centred - b * d)


def stand_out(around: Floats, ordinary: Floats, is_size: bool) -> Bools:
    """At which lags the values around all exceedances differ from the ordinary ones.

    The neighbours of a peak lie below it by definition, which passes for growth. Those of an
    exceedance need not, so they tell where there is no dependence at all; there b is 0.
    """
    if is_size:  # by their roots, which have a variance even where the tail is heavy
        around, ordinary = np.sqrt(np.abs(around)), np.sqrt(np.abs(ordinary))
    counts = np.count_nonzero(~np.isnan(around), axis=0).clip(1)
    rise = np.nansum(around, axis=0) / counts - np.nanmean(ordinary)
    return (rise if is_size else np.abs(rise)) > _CLEAR * np.nanstd(ordinary) / np.sqrt(counts)
