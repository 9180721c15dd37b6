"""The kinds of interval that several estimators build on."""

from typing import TypeAlias

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._base.quantiles import ranked_quantiles

Interval: TypeAlias = tuple[Floats, Floats]  # the lower and the upper ends
Alpha: TypeAlias = float | Floats  # the probability that an interval misses


def z_quantile(alpha: Alpha) -> Floats:
    """Compute the size that a standard normal value passes with the probability alpha."""
    from scipy.special import ndtri

    return -ndtri(alpha / 2)


def t_quantile(degrees_of_freedom: Floats, alpha: Alpha) -> Floats:
    """Compute the size that Student's t passes with the probability alpha."""
    from scipy.special import stdtrit

    return -stdtrit(degrees_of_freedom, alpha / 2)


def central_range(draws: Floats, alpha: Alpha) -> Interval:
    """Take the quantiles at alpha / 2 and 1 - alpha / 2 along the last axis, which stays."""
    ordered = np.sort(draws, axis=-1)
    low, high = (ranked_quantiles(ordered, p, is_weibull=False) for p in (alpha / 2, 1 - alpha / 2))
    return low, high
