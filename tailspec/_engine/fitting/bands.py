"""Simultaneous bands, as pointwise intervals at a lower miss rate: that of the sup-t band of
Montiel Olea & Plagborg-Møller (2019)."""

import numpy as np

from tailspec._base.arrays import Bools, Columns, Floats
from tailspec._base.quantiles import quantiles_of
from tailspec._engine.estimator import Estimates


def _families(labels: Columns, over: bool | str) -> list[Bools]:
    """The sets of rows that a band holds for: all (True), or those that differ in one column."""
    family = np.zeros(len(labels["term"]), np.int64)
    for name in ("method", "lag", "x"):
        if isinstance(over, str) and name != over and name in labels:
            values, codes = np.unique(labels[name], return_inverse=True)
            family = family * len(values) + codes
    return [family == number for number in np.unique(family)]


def simultaneous_miss_rates(estimates: Estimates, over: bool | str, miss: float) -> Floats:
    """The pointwise rates at which all the intervals of a family hold, but with chance `miss`."""
    from scipy.special import ndtr

    assert estimates.draws is not None
    rates = np.empty_like(estimates.value)
    for rows in _families(estimates.labels, over):
        draws, std_error = estimates.draws[:, rows], estimates.std_error[:, rows]
        varies = (std_error > 0) & np.isfinite(std_error)
        bonferroni = miss / rows.sum()
        # Rows whose replicates do not vary say nothing of their dependence: Bonferroni's share.
        own_miss = bonferroni * np.maximum(varies.sum(axis=1), 1)
        units = np.where(varies, std_error, np.nan)[..., None]
        errors = np.abs(draws[..., 1:] - draws[..., :1]) / units
        (critical,) = quantiles_of(np.fmax.reduce(errors, axis=1), 1 - own_miss)
        rates[:, rows] = np.minimum(np.fmax(2 * ndtr(-critical), bonferroni), own_miss)[:, None]
    return rates
