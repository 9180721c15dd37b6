"""The table of intensity, duration and frequency, from `rollsum(rain, c(1, 6, 24))`.

The durations of a series share one shape, as in Koutsoyiannis et al. (1998). Their levels are then
held in order: a longer total is no smaller, and a longer mean is no more extreme.
"""

from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Floats, Ints, bounds_of
from tailspec._core.levels.durations import in_order
from tailspec._data.batch.naming import TERM
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits


def durations_of(fits: Fits, codes: Ints) -> Ints:
    """Of these members, in steps; 0 for those that are in no such table."""
    naming = fits.naming
    by_term = [naming.traits_of(name).duration or 0 for name in naming.series.tolist()]
    return np.array(by_term, np.int64)[codes // naming.unit(TERM)]


def tables_of(fits: Fits, codes: Ints) -> Ints:
    """A number for each member, which it shares with the other durations of its series."""
    naming = fits.naming
    stems = [
        name.rpartition(",")[0] if naming.traits_of(name).duration else name
        for name in naming.series.tolist()
    ]
    terms, rest = np.divmod(codes, naming.unit(TERM))
    keys = np.unique(stems, return_inverse=True)[1][terms] * naming.unit(TERM) + rest
    return np.unique(keys, return_inverse=True)[1]


def uncrossed(fits: Fits) -> Fits:
    parts = fits.fitted
    if not parts:
        return fits
    codes = np.concatenate([part.origin.codes for part in parts])
    durations, tables = durations_of(fits, codes), tables_of(fits, codes)
    names = fits.naming.series.take(codes // fits.naming.unit(TERM)).tolist()
    windows = np.array([fits.naming.traits_of(name).window or "" for name in names])
    units = np.where(windows == "total", durations, 1).clip(1)[:, None, None]
    levels = np.vstack([np.dstack([p.estimates.value, p.conf_low, p.conf_high]) for p in parts])
    sides = np.concatenate([part.tails.sides for part in parts])
    floors = np.concatenate([part.tails.described.bounds[:, 0] for part in parts])
    for table in np.unique(tables[durations > 0]):
        rows = np.flatnonzero(tables == table)
        rows = rows[np.argsort(durations[rows])]
        window, side = windows[rows[0]], -1 if sides[rows[0]] < 0 else 1
        adds_up = bool(side > 0 and floors[rows[0]] >= 0 and window in ("total", "mean"))
        # The highest value of a longer time is more extreme, where all other figures are less so.
        side *= -1 if window == ("maximum" if side > 0 else "minimum") else 1
        factors = units[rows] * side  # from an oriented mean
        with np.errstate(invalid="ignore"):
            levels[rows] = factors * in_order(levels[rows] / factors, durations[rows], adds_up)

    def moved(part: Fit, rows: Floats) -> Fit:
        value, low, high = np.moveaxis(rows, -1, 0).copy()
        value, low, high = np.clip([value, low, high], *part.tails.described.bounds.T[..., None])
        low, high = np.minimum(low, value), np.maximum(high, value)
        estimates = replace(part.estimates, value=value)
        return replace(part, estimates=estimates, conf_low=low, conf_high=high)

    cuts = bounds_of(np.array([len(part) for part in parts]))[1:-1]
    failed = [part for part in fits.parts if part.has_failed]
    return replace(fits, parts=(*failed, *map(moved, parts, np.split(levels, cuts))))
