"""Return levels on one real record, against a GEV by L-moments."""

import numpy as np
import pandas as pd
from scipy import optimize, special

import tailspec as ts

FOLDS, PERIODS = 5, np.array([1.0, 2, 5, 10, 20])
WHOLE = 0.9  # of the usual number of values in a year


def gev_levels(maxima, periods):
    """Those that a year's maximum stays under with the probability exp(-1 / period)."""
    x, n = np.sort(maxima), len(maxima)
    i = np.arange(n)
    b0, b1, b2 = x.mean(), (x * i).mean() / (n - 1), (x * i * (i - 1)).mean() / (n - 1) / (n - 2)
    ratio = np.clip((3 * b2 - b0) / (2 * b1 - b0), 1.001, 1.999)
    shape = optimize.brentq(lambda s: (3**s - 1) / (2**s - 1) - ratio, -15, 1.1)
    mean = special.gamma(1 - shape)
    return b0 + (2 * b1 - b0) * (periods**shape - mean) / ((2**shape - 1) * mean)


def our_levels(series, periods):
    return ts.return_level(series, period=periods, tail="upper", n_boot=0).params.to_numpy()


def scores(series: pd.Series) -> dict[str, float]:
    by_year = series.groupby(series.index.year)
    maxima = by_year.max()[by_year.count() >= WHOLE * by_year.count().median()]
    probabilities, losses = np.exp(-1 / PERIODS), np.zeros(2)
    for years in np.array_split(maxima.index, FOLDS):
        ours = our_levels(series.mask(series.index.year.isin(years)), PERIODS)
        for j, levels in enumerate([ours, gev_levels(maxima.drop(years), PERIODS)]):
            errors = maxima[years].to_numpy()[:, None] - levels
            losses[j] += np.maximum(probabilities * errors, (probabilities - 1) * errors).sum()
    cells, periods = {"loss": losses[0] / losses[1]}, np.array([2.0, 10])
    for name, levels in (
        ("", our_levels(series, periods)),
        ("GEV's ", gev_levels(maxima, periods)),
    ):
        for period, level in zip(periods, levels, strict=True):
            due = len(maxima) * -np.expm1(-1 / period)
            cells[f"{name}{period:g}-year level exceeded"] = (maxima > level).sum() / due
    return cells
