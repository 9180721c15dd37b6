"""The default return level of one daily series, as docs/methods-levels.md states it.

It takes 8 or more whole years without gaps, and the upper tail.
"""

import numpy as np
from scipy import optimize, special, stats


def gpd(excesses):
    """The shape and scale, by maximum likelihood."""
    start = np.array([0.1, np.log(excesses.mean())])
    best = optimize.minimize(
        lambda p: -stats.genpareto.logpdf(excesses, p[0], scale=np.exp(p[1])).sum(),
        start,
        method="Nelder-Mead",
        options={"xatol": 1e-10, "fatol": 1e-12},
    )
    return best.x[0], np.exp(best.x[1])


def sliding_moments(maxima):
    """l1, l2 and l3 of the maxima of windows that start each month."""
    x, n = np.sort(maxima) - maxima.mean(), len(maxima)
    p, m = (2 * np.arange(n) + 1) / n - 1, n / 6
    l2 = np.mean(x * p) / (1 - 1 / m)
    return maxima.mean(), l2, 1.5 * np.mean(x * p**2) / (1 - 1 / m) / (1 - 2 / m)


def effective_years(annual):
    n, ranks = len(annual), stats.rankdata(annual) - (len(annual) + 1) / 2
    r = np.clip(ranks[1:] @ ranks[:-1] / (ranks @ ranks) + 1 / n, 0, 0.9)
    r = max(r - n**-0.5, 0)
    return max(n * (1 - r) / (1 + r), 3)


def levels(x, periods):
    # The shape at the threshold, and its variance.
    u = np.sort(x)[-int(np.ceil(0.05 * len(x))) - 1]
    excesses = x[x > u] - u
    g, sigma = gpd(excesses.to_numpy())
    z = excesses / sigma
    ratio = (1 + g) * z / (1 + g * z)
    terms = (1 + g) * ((1 + g) * (np.log1p(g * z) / g - ratio) / g - ratio + 1) / len(z)
    months = 12 * z.index.year + z.index.month + (z.index.day - 1) / z.index.days_in_month
    n_clusters = 1 + (np.diff(months) >= 7.5 / 31).sum()
    by_year = terms.groupby(z.index.year).sum()
    of_g = max((by_year**2).sum(), (terms**2).sum(), 0.5 / n_clusters)

    # The shape of the sliding maxima, on the record closed to a circle, and its variance.
    monthly = x.groupby([x.index.year, x.index.month]).max().to_numpy()
    maxima = np.array([np.roll(monthly, -i)[:12].max() for i in range(len(monthly))])
    _, l2, l3 = sliding_moments(maxima)
    m = optimize.brentq(lambda s: 2 * (3**s - 1) / (2**s - 1) - 3 - l3 / l2, -4, 1.1)
    m = min(m, 1)
    years = effective_years(x.groupby(x.index.year).max())

    # The two, each weighted by the inverse of its squared error.
    shape = g
    if g < 0.5:
        of_m = 0.56 / (years - 2) / (1 - 2 * max(g, 0))
        weight = of_m / (of_m + of_g + 0.08**2)
        shape = weight * g + (1 - weight) * m

    # A heavier tail is drawn in to the shape 0.35, and let out again afterwards.
    power = 0.35 / max(shape, 0.35)
    unit, s = sigma * power / 0.35, power * shape
    over = np.maximum(maxima - u, 0)
    l1, l2, _ = sliding_moments(maxima - over + unit / power * ((1 + over / unit) ** power - 1))
    gamma = special.gamma(1 - s)
    level = l1 + l2 * (np.asarray(periods) ** s - gamma) / ((2**s - 1) * gamma)
    over = np.maximum(level - u, 0)
    return level - over + unit * ((1 + over * power / unit) ** (1 / power) - 1)
