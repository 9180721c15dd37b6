"""Whether each member's extremes favour a time of the year.

Year y pulls towards some time of the year by its first two harmonics h:

    Z[y, h] = sum over its observed values of (extreme - rate) exp(2 pi i h time)

Without a season the pulls point anywhere, however the extremes cluster within the years. For n
years and T = |sum of Z|^2 / sum of |Z|^2, the p-value is (1 - T / n)^(n - 1): the circular T^2 test
of Victor & Mast (1991).
"""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import (
    Bools,
    Floats,
    Ints,
    PerMember,
    bounds_of,
    ranges,
    sums_by,
    sums_within,
)
from tailspec._base.units import MONTHS_PER_YEAR, YEAR
from tailspec._data.batch.timeline import Origin
from tailspec._engine.exceedances.exceedances import Exceedances

HARMONICS = np.array([1, 2])
FEWEST_YEARS = 3
_CLEAR = 0.01  # the p-value of a season that is warned of
_LEAST_EXCESS, _MUCH = (
    0.2,
    0.25,
)  # of pairs over chance: at least so many, and this fraction of them all
_PROBES = 256  # times, that tell when a member was observed; twice a month if that is more
_MOST_EXCEEDANCES = 4096  # of a member, evenly thinned
_WHOLE_YEAR = 0.3  # the longest mean of the unit vectors of observed times that fill the year


@dataclass(frozen=True)
class Seasonality(PerMember):
    p_values: Floats  # 1 without dates, or with too few years
    bunching: (
        Floats  # the factor by which the season raises the probability of two extremes in a row
    )

    @classmethod
    def of(cls, found: Exceedances, origin: Origin | None) -> "Seasonality":
        none = cls(np.ones(len(found)), np.ones(len(found)))
        if not (origin and origin.timeline.is_dated):
            return none
        spans = np.nan_to_num(found.lengths / origin.per_year)
        if spans.max() < FEWEST_YEARS - 0.1:
            return none
        found, everyone = found.own_tail(), np.arange(len(found))
        owners, positions = found.owners, found.positions
        if found.counts.max() > _MOST_EXCEEDANCES:
            is_kept = (
                ranges(0 * everyone, found.counts) % (1 + found.counts // _MOST_EXCEEDANCES)[owners]
                == 0
            )
            owners, positions = owners[is_kept], positions[is_kept]
        counts = np.clip(2 * MONTHS_PER_YEAR * spans, _PROBES, found.lengths).astype(np.int64)
        probed = everyone.repeat(counts)
        probes = ((ranges(0 * counts, counts) + 0.5) * (found.lengths / counts)[probed]).astype(
            np.int64
        )
        is_seen = _is_observed(found, probed, probes)
        sizes = (
            np.bincount(owners, minlength=len(found)),
            np.bincount(probed[is_seen], minlength=len(found)),
        )
        owners = np.append(owners, probed[is_seen])
        slots = np.append(positions, probes[is_seen]) + origin.first_slots[owners]
        years = origin.timeline.months_at(slots) / MONTHS_PER_YEAR
        weights = np.append(
            (1 / np.maximum(sizes[0], 1)).repeat(sizes[0]),
            (-1 / np.maximum(sizes[1], 1)).repeat(sizes[1]),
        )
        first = origin.timeline.months_at(origin.first_slots) / MONTHS_PER_YEAR
        numbers = np.maximum(years - first[owners], 0).astype(np.int64)
        width = int(numbers.max()) + 1
        cells, angles = owners * width + numbers, 2 * np.pi * HARMONICS[:, None] * years
        waves = np.array([np.cos(angles), np.sin(angles)])
        pulls = np.array(
            [[sums_by(cells, weights * w, len(found) * width) for w in part] for part in waves]
        )
        pulls = pulls.reshape(2, len(HARMONICS), len(found), width)
        total, each = (pulls.sum(axis=3) ** 2).sum(axis=0), (pulls**2).sum(axis=(0, 3))
        n = np.maximum(pulls.any(axis=(0, 1)).sum(axis=1), 1)
        p_values = np.maximum(1 - total / np.maximum(each, np.finfo(float).tiny) / n, 0) ** (n - 1)
        # Where part of the year is never observed, the pulls keep to a line, and T can double.
        seen = np.hypot(
            *(sums_by(owners, np.minimum(weights, 0) * w[0], len(found)) for w in waves)
        )
        p_values = np.where(seen > _WHOLE_YEAR, np.sqrt(p_values), p_values)
        p_values = np.minimum(len(HARMONICS) * p_values.min(axis=0), 1)
        bunching = 1 + 2 * np.maximum(total - each, 0).sum(axis=0) * n / np.maximum(n - 1, 1)
        return cls(np.where(spans >= FEWEST_YEARS - 0.1, p_values, 1), bunching)


def explains_bunching(found: Exceedances, origin: Origin) -> Bools:
    """Whether a clear season accounts for much of the pairs of extremes within a month."""
    flags, timeline = np.zeros(len(found), bool), origin.timeline
    if not timeline.is_dated or not (found.lengths >= (FEWEST_YEARS - 0.1) * origin.per_year).any():
        return flags
    is_suspect = origin.n_blanked == 0  # calendar groups are the cure already
    if timeline.ticks is not None and timeline.stamps.dtype.kind != "O":  # a quick look clears most
        ticks = timeline.ticks[timeline.rows_at(found.positions + found.each(origin.first_slots))]
        years = ticks * ((timeline.seconds_per_tick or np.nan) / YEAR)
        angles = (2 * np.pi * (years - np.floor(years))).astype(np.float32)
        pulls = [
            np.add.reduceat(f(h * angles), found.bounds[:-1])
            for h in HARMONICS.tolist()
            for f in (np.cos, np.sin)
        ]
        is_suspect &= 2 * np.square(pulls).sum(axis=0) >= _LEAST_EXCESS / 2 * found.sizes**2
    if len(suspects := np.flatnonzero(is_suspect)):
        some = found.without_lagged_values().take(suspects).own_tail()
        season = Seasonality.of(some, origin.take(suspects))
        month = np.ceil(np.nan_to_num(origin.per_year[suspects], nan=1) / MONTHS_PER_YEAR).astype(
            np.int64
        )
        line = some.positions + some.each(bounds_of(some.lengths + month)[:-1])
        followers = line.searchsorted(line + some.each(month), "right") - np.arange(
            1, len(line) + 1
        )
        observed = sums_within(some.bounds, followers) / (some.counts * some.rates * month)
        least = np.maximum(_LEAST_EXCESS, _MUCH * (observed - 1))
        flags[suspects] = (season.p_values < _CLEAR) & (season.bunching - 1 >= least)
    return flags


def _is_observed(found: Exceedances, owners: Ints, positions: Ints) -> Bools:
    width, missing = int(found.lengths.max()) + 1, found.missing
    edges = (
        missing.items.reshape(-1, 2) + width * np.arange(len(found)).repeat(missing.sizes)[:, None]
    )
    return edges.ravel().searchsorted(positions + width * owners, "right") % 2 == 0
