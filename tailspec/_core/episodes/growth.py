"""How the value at each lag grows with the peak: the regression of Heffernan & Tawn (2004).

A past episode has the value Y at some lag, and a peak of size d. For a peak of size z,

    Y  becomes  Y + a (z - d) + r ((z / d)^b - 1),        r = Y - m(d),    m(d) = a0 + a d

So the mean m follows a line, and the residual r a power. In the peak's own series m is a constant,
the origin from which d is measured. Each parameter comes with the influence of each episode, whose
weighted sums are its errors in the bootstrap's replicates. Arrays are [episode, lag] or [lag].
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailspec._base.arrays import Bools, Floats

FEWEST = 15  # episodes
_NEWTON_STEPS, _SEARCHED, _MIDWAY = 10, (-1.0, 2.0), 0.5
_ROUNDS = 4  # in which the line and the power are fitted in turn
_CLEAR = 3.0  # standard errors
_TINY = 1e-300


@dataclass(frozen=True)
class Growth:
    residuals: Floats
    exponents: Floats  # b as estimated, and so perhaps outside [0, 1]
    exponent_influences: Floats
    slopes: Floats  # a, for each episode, since it depends on the sign of the peak
    slope_influences: Floats

    @classmethod
    def of_power(cls, residuals: Floats, sizes: Floats) -> Self:
        """Fit b alone, to the distances from a fixed origin."""
        return cls(residuals, *power(residuals, sizes), *np.zeros((2, *residuals.shape)))

    @classmethod
    def of_line_and_power(cls, values: Floats, sizes: Floats, signs: Floats) -> Self:
        """Fit a line for each sign of the peaks, and one b for the residuals of both."""
        exponents = np.full(values.shape[1], _MIDWAY)
        residuals, slopes, slope_influences = np.zeros((3, *values.shape))
        for _ in range(_ROUNDS):
            for own in (signs == sign for sign in np.unique(signs)):
                fitted = line(values[own], sizes[own], exponents.clip(0, 1))
                slopes[own], residuals[own], slope_influences[own] = fitted
            exponents, influences = power(residuals, sizes)
        return cls(residuals, exponents, influences, slopes, slope_influences)


def power(residuals: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Find the b that minimises mean(|r| (d / g)^-b), and its influences.

    Here g is the geometric mean of d. This b maximises the likelihood of Laplace residuals whose
    scale is proportional to d^b.
    """
    logs, distances = np.log(sizes)[:, None] - np.log(sizes).mean(), np.abs(residuals)
    b = np.full(residuals.shape[1], _MIDWAY)
    for _ in range(_NEWTON_STEPS):
        shares = distances * np.exp(-b * logs)
        shares /= shares.sum(axis=0) + _TINY
        curvature = (shares * logs**2).sum(axis=0) + _TINY
        b = np.clip(b + (shares * logs).sum(axis=0) / curvature, *_SEARCHED)
    return b, (shares - distances.any(axis=0) / len(logs)) * logs / curvature


def line(values: Floats, sizes: Floats, exponents: Floats) -> tuple[Floats, Floats, Floats]:
    """Fit m by least squares with the weights d^(-2b); return a, r and the influences on a.

    The line is level where there are too few episodes to tell its slope.
    """
    weights = (sizes[:, None] / sizes.mean()) ** (-2 * exponents)
    weights /= weights.sum(axis=0)
    d, y = sizes[:, None] - sizes @ weights, values - (weights * values).sum(axis=0)
    has_slope = len(sizes) >= FEWEST and np.ptp(sizes) > 0
    leverages = weights * d / (weights * d**2).sum(axis=0) if has_slope else np.zeros_like(d)
    slopes = (leverages * y).sum(axis=0)
    residuals = y - slopes * d
    return slopes, residuals, leverages * residuals


def stand_out(around: Floats, ordinary: Floats, signs: Floats) -> Bools:
    """Find the lags at which the values around all exceedances differ from the ordinary ones.

    The neighbours of a peak lie below it by definition, which passes for growth. Those of an
    exceedance need not, so they tell where there is no dependence at all. Values are measured from
    their origin. They may differ in size, or lean with the signs of the exceedances. Both tests
    compare mean square roots, which have a variance even where the tail is heavy.
    """
    sizes, usual = np.sqrt(np.abs(around)), np.sqrt(np.abs(ordinary))
    leaning, usual_leaning = np.copysign(sizes, around), np.copysign(usual, ordinary)
    counts = np.count_nonzero(~np.isnan(around), axis=0).clip(1)

    def differs(values: Floats, ordinary: Floats, weights: Floats) -> Bools:
        total = weights @ np.nan_to_num(values - np.nanmean(ordinary))
        return np.abs(total) > _CLEAR * np.nanstd(ordinary) * np.sqrt(counts)

    return differs(sizes, usual, np.abs(signs)) | differs(leaning, usual_leaning, signs)
