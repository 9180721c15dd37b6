"""Published intervals without a tuned factor, to hold ours against. Arrays are [member, row]."""

import numpy as np

from tailspec._core.intervals import t_quantile, wilson_interval
from tailspec._engine.intervals import ByFormula, interval

MISS = 0.05
FIXED_BLOCKS = 10


def own(fit):
    return fit.conf_low, fit.conf_high


def percentile(fit):
    """As in Ferro & Segers (2003) and Davis, Mikosch & Cribben (2012)."""
    return interval(fit.with_draws(), fit.blocks, "percentile", MISS)


def score(fit):
    """Wilson's, at Korn & Graubard's (1998) effective size. With few long blocks, its t quantile
    makes it a fixed-b interval, as in Ibragimov & Müller (2010)."""
    return ByFormula(wilson_interval).conf_int(fit.estimates, fit.blocks, MISS)


def log_t(fit):
    value, least = fit.estimates.value, 1.96 / fit.estimates.n_exceed
    factor = np.exp(
        t_quantile(fit.blocks.degrees_of_freedom[:, None], MISS)
        * np.maximum(fit.estimates.intervals.by_member["log_error"], least)
    )
    return value / factor, value * factor


def studentised(fit):
    """Götze & Künsch's (1996) block bootstrap-t, for the extremogram of |X|."""
    found, (low, high), rng = fit.exceedances, score(fit), np.random.default_rng(1)
    for m, length in enumerate(fit.blocks.lengths):
        mine = slice(*found.bounds[m : m + 2])
        blocks, lagged = found.positions[mine] // length, np.abs(found.lagged[:, mine])
        events, counts = (
            np.array([np.bincount(blocks, row) for row in flags])
            for flags in (lagged > found.thresholds[m], lagged == lagged)
        )
        weights = rng.poisson(1, (events.shape[1], 301)).astype(float)
        weights[:, 0] = 1
        total = np.maximum(counts @ weights, 1)
        p = events @ weights / total
        squares = (
            events**2 @ weights - 2 * p * (events * counts @ weights) + p**2 * (counts**2 @ weights)
        )
        error = np.sqrt(np.maximum(squares, 1)) / total
        pivots = np.quantile((p - p[:, :1]) / error, [1 - MISS / 2, MISS / 2], axis=1)
        low[m], high[m] = np.where(p[:, 0] > 0, p[:, 0] - pivots * error[:, 0], [low[m], high[m]])
    return low, high


def own_band(fit):
    return fit.interval(MISS, True)


def bonferroni(fit):
    return fit.interval(MISS / fit.n_rows)
