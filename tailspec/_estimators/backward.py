"""The backward estimator (Drees, Segers & Warchoł 2015), from the time-change formula.

It weights the value *before* each exceedance by |X[i-t] / X[i]| ** alpha. A partner of 0 adds
nothing to the numerator; an unobserved one counts nowhere. The estimate can exceed 1.
"""

from collections.abc import Sequence

import numpy as np

from tailspec._arrays import Floats
from tailspec._estimators.base import Context
from tailspec._estimators.forward import pair_ratio


def term_size(xs: Floats, alpha: float) -> Floats:
    """The typical term behind a backward estimate, weighting each by its contribution.

    Terms reach |x| ** -alpha. If Theta is Pareto beyond x, their contributions are spread evenly
    up to there, so the typical one is half of that.
    """
    return np.exp(np.minimum(-alpha * np.log(np.maximum(np.abs(xs), 1e-300)), 30)) / 2


def backward(
    context: Context, lags: Sequence[int], xs: Floats, alpha: Floats
) -> tuple[Floats, Floats]:
    return pair_ratio(context, (-lag for lag in lags), xs, alpha)
