"""Small series, and bootstraps whose weights the tests know. Batches hold unlike series."""

from dataclasses import replace

import numpy as np
from scipy import optimize, signal, stats

from tailspec._core.blocks import Blocks
from tailspec._core.bootstrap import Bootstrap
from tailspec._core.levels.sample import Sample
from tailspec._core.occurrences import Occurrences
from tailspec._core.weights import Scheme

DAYS = 360  # in a year, so that each month has 30
Z = stats.norm.isf(0.025)


def rng(seed=0):
    return np.random.default_rng(seed)


def clustered(n, seed=0, gaps=False):
    """Three heavy-tailed autoregressions. With `gaps`, two have missing values."""
    noise = rng(seed).standard_t(3, (3, n))
    x = np.array(
        [signal.lfilter([1], [1, -a], e) for a, e in zip((0.8, 0.5, 0.2), noise, strict=True)]
    )
    if gaps:
        x[0, n // 3 : n // 3 + 25] = np.nan
        x[:2][rng(seed).random((2, n)) < 0.03] = np.nan
    return x


def weighted(at, block_length, n_boot=6, seed=1):
    """A bootstrap with given multipliers, and the weight of each position by [draw, position]."""
    n = at.lengths[0]
    xi = rng(seed).uniform(-0.6, 0.6, (n_boot, -(-n // block_length)))
    blocks = Blocks.of(at, np.full(len(at), block_length))
    weights = np.vstack([np.ones(n), 1 + xi.repeat(block_length, axis=1)[:, :n]])
    return Bootstrap.drawn(at, blocks, Scheme(n_boot, multipliers=xi)), weights


def drawn(at, block_length, n_boot=2000, **scheme):
    blocks = Blocks.of(at, np.full(len(at), block_length))
    return Bootstrap.drawn(at, blocks, Scheme(n_boot, seed=3, **scheme))


def exceedances(x, quantile=0.9):
    thresholds = np.nanquantile(x, quantile, axis=-1)
    return Occurrences.above(x, thresholds), thresholds


def daily(x, quantile=0.95, n_boot=0, **fields):
    sample = Sample.of_series(x, np.nanquantile(x, quantile, axis=-1), DAYS)
    bootstrap = drawn(sample.at, DAYS, n_boot) if n_boot else sample.bootstrap
    return replace(sample, bootstrap=bootstrap, **fields)


def of_values(x, quantile=0.9, **fields):
    """A period of this sample is a number of values."""
    sample, n = daily(x, quantile), np.isfinite(np.atleast_2d(x)).sum(axis=1)
    fields = {"counted": "values", "per_year": np.ones(len(n)), "duration": 1.0 * n} | fields
    return replace(sample, **fields)


def annual(maxima, n_boot=0, **fields):
    """A daily sample whose years have these maxima, each in its middle."""
    maxima = np.atleast_2d(maxima)
    lowest = np.nanmin(maxima) - 1
    x = np.full((*maxima.shape, DAYS), lowest - 1)
    x[..., DAYS // 2], x[np.isnan(maxima)] = maxima, np.nan
    sample = Sample.of_series(x.reshape(len(maxima), -1), lowest, DAYS)
    bootstrap = drawn(sample.at, DAYS, n_boot) if n_boot else sample.bootstrap
    return replace(sample, bootstrap=bootstrap, **fields)


def gev_maxima(shape, size, seed=0):
    """With a location of 50 and a scale of 10."""
    return stats.genextreme(-np.asarray(shape), 50, 10).rvs(size, random_state=rng(seed))


def minimum(function, start):
    options = {"xatol": 1e-9, "fatol": 1e-12, "maxiter": 4000, "maxfev": 4000}
    return optimize.minimize(function, start, method="Nelder-Mead", options=options)


def gpd_deviance(y, shape, scale, weights=1):
    z = 1 + shape * y / scale
    if scale <= 0 or z.min() <= 0:
        return 1e12
    return 2 * np.sum(weights * (np.log(scale) + (1 + 1 / shape) * np.log(z)))


def gpd_fit(y, weights=1):
    """The shape and the scale, by a general optimiser."""
    return minimum(lambda p: gpd_deviance(y, *p, weights), [0.1, y.mean()]).x


def lmoments_by_definition(x):
    """l1, l2 and l3, as means over all the pairs and triples (Hosking 1990)."""
    x = np.sort(x[~np.isnan(x)])
    i, j, k = np.ogrid[: len(x), : len(x), : len(x)]
    l2 = (x[j] - x[i])[i < j].mean() / 2
    return x.mean(), l2, (x[k] - 2 * x[j] + x[i])[(i < j) & (j < k)].mean() / 3


def shape_with(skewness):
    return optimize.brentq(lambda s: 2 * (3**s - 1) / (2**s - 1) - 3 - skewness, -4, 1.1)


def plain_dispersion(is_extreme, block_length):
    """Of a series without its missing values."""
    n, rate = len(is_extreme), is_extreme.mean()
    blocks = np.split(is_extreme, range(block_length, n, block_length))
    squares = sum((block.sum() - rate * len(block)) ** 2 for block in blocks)
    return max(squares / (n * rate * (1 - rate) * (1 - block_length / n)), 1)


def autocorrelation(residuals):
    """With 1 / n added, and from 0 to 0.9."""
    e = np.nan_to_num(residuals)
    return np.clip(e[1:] @ e[:-1] / (e @ e) + 1 / np.isfinite(residuals).sum(), 0, 0.9)


def effective_years(maxima):
    n = np.isfinite(maxima).sum()
    r = max(autocorrelation(stats.rankdata(maxima, nan_policy="omit") - (n + 1) / 2) - n**-0.5, 0)
    return n * (1 - r) / (1 + r)


def assert_covers(low, high, truth, level=0.95):
    """Each end misses as often as is due, within three binomial standard errors."""
    for misses in (low > truth, high < truth):
        due = (1 - level) / 2
        error = np.sqrt(due * (1 - due) / misses.shape[-1])
        np.testing.assert_allclose(misses.mean(axis=-1), due, atol=3 * error)
