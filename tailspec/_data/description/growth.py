"""Whether the ordinary level of a series grows or falls through the record.

The record is cut into stretches, of whole years if it has enough. Their upper quartiles, which no
spike moves, must keep rising or falling (Spearman's test), and by a good part of the usual spread.
"""

import numpy as np

from tailspec._base.arrays import Bools, Floats
from tailspec._base.quantiles import ranked_quantiles
from tailspec._data.description.survey import N_SAMPLED, Survey

_MOST_STRETCHES, _FEWEST_YEARS = 12, 5
_MOST = 0.55
_CLEAR = 0.02  # the p-value
_LEAST_CHANGE = 1.0  # interquartile ranges within a stretch


def _is_lopsided(survey: Survey) -> Bools:
    """A quick look: with growth, one half of the record has most of the values over the median."""
    is_high = survey.sample > survey.median[:, None]
    is_early = np.arange(N_SAMPLED) < survey.n_sampled[:, None] // 2
    early, total = (np.count_nonzero(each, axis=1) for each in (is_high & is_early, is_high))
    return np.maximum(early, total - early) > _MOST * total


def first_and_last(survey: Survey, years: Floats) -> Floats:
    """By [first or last, member]: the upper quartile of those stretches; NaN without growth."""
    from scipy.special import stdtrit

    sizes, levels = survey.n_sampled, np.full((2, len(years)), np.nan)
    whole = np.floor(np.nan_to_num(years) + 0.05)
    has_years = whole >= _FEWEST_YEARS
    years_each = np.maximum(np.ceil(whole / _MOST_STRETCHES), 1)
    counts = np.where(has_years, whole // years_each, _MOST_STRETCHES).astype(np.int64)
    widths = sizes / np.where(has_years, np.maximum(years, whole) / years_each, _MOST_STRETCHES)
    is_suspect = (widths >= N_SAMPLED / _MOST_STRETCHES / 4) & _is_lopsided(survey)
    for count in np.unique(counts[is_suspect]).tolist():
        members = np.flatnonzero((counts == count) & is_suspect)
        within = np.linspace(0, 1, N_SAMPLED // count, endpoint=False)
        places = widths[members, None, None] * (np.arange(count)[:, None] + within)
        stretches = survey.sample.take(places.astype(np.int64) + N_SAMPLED * members[:, None, None])
        stretches.sort()
        lower, upper = np.moveaxis(ranked_quantiles(stretches, np.array([0.25, 0.75])), -1, 0)

        ranks = np.sign(upper[:, :, None] - upper[:, None]).sum(axis=2)
        times = 2.0 * np.arange(count) - (count - 1)
        correlation, t = ranks @ times / (times @ times), stdtrit(count - 2, _CLEAR / 2)
        is_steady = correlation**2 > t**2 / (t**2 + count - 2)
        change = np.sign(correlation) * (upper[:, -1] - upper[:, 0])
        grows = is_steady & (change > _LEAST_CHANGE * np.median(upper - lower, axis=1))
        levels[:, members[grows]] = upper[grows][:, [0, -1]].T
    return levels
