"""Dependence between neighbouring years, and what it does to a variance."""

import numpy as np

from tailspec._base.arrays import Floats

_HIGHEST = 0.9


def lag_one(residuals: Floats) -> Floats:
    """Estimate the lag-1 autocorrelation r of n residuals, plus 1 / n for its bias.

    It is kept from 0 to 0.9.
    """
    filled, n = np.nan_to_num(residuals), np.maximum((~np.isnan(residuals)).sum(axis=-1), 1)
    products = (filled[..., 1:] * filled[..., :-1]).sum(axis=-1)
    return np.clip(products / np.maximum((filled**2).sum(axis=-1), 1e-300) + 1 / n, 0, _HIGHEST)


def variance_inflation(r: Floats) -> Floats:
    """Compute (1 + r) / (1 - r), by which r raises the variance of a mean (Santer et al. 2000)."""
    return (1 + r) / (1 - r)


def centred_ranks(values: Floats) -> Floats:
    """Rank the values about their mean rank. Equal values get equal ranks."""
    up, down = (np.argsort(np.argsort(v, kind="stable")) for v in (values, -values))
    return np.where(~np.isnan(values), (up - down) / 2, np.nan)


def effective_size(maxima: Floats) -> Floats:
    """Count the independent maxima that would say as much, on a last axis of length 1.

    That is n (1 - r) / (1 + r), where r is the autocorrelation of their ranks, less its standard
    error 1 / sqrt(n), and at least 0.
    """
    n = (~np.isnan(maxima)).sum(axis=-1)
    r = np.maximum(lag_one(centred_ranks(maxima)) - np.maximum(n, 1) ** -0.5, 0)
    return np.asarray(n / variance_inflation(r))[..., None]
