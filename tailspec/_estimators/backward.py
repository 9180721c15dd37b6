"""The backward estimator (Drees, Segers & Warchoł 2015), from the time-change formula.

It weights the value *before* each exceedance by |X[i-t] / X[i]| ** alpha. A partner of 0 adds
nothing to the numerator; an unobserved one counts nowhere. The estimate can exceed 1.
"""

from collections.abc import Sequence

import numpy as np

from tailspec._arrays import Floats
from tailspec._bootstrap.terms import Terms
from tailspec._estimators.base import Context
from tailspec._estimators.forward import observed
from tailspec._kernels import sums


def term_size(xs: Floats, alpha: float) -> Floats:
    """The typical term behind a backward estimate, weighting each by its contribution.

    Terms reach |x| ** -alpha. If Theta is Pareto beyond x, their contributions are spread evenly
    up to there, so the typical one is half of that.
    """
    return np.exp(np.minimum(-alpha * np.log(np.maximum(np.abs(xs), 1e-300)), 30)) / 2


def backward(
    context: Context, lags: Sequence[int], xs: Floats, alpha: Floats
) -> tuple[Floats, Floats]:
    """Numerators by draw and (lag, x), and denominators by draw and lag."""
    e = context.exceedances
    columns = e.columns(-lag for lag in lags)
    terms = Terms(
        lambda alphas, bounds, n: sums.backward_sums(
            e.values, e.partners, columns, xs, e.side, alphas, bounds, n
        ),
        len(lags) * len(xs),
        cost=8,
    )
    return context.sums(terms, alpha), observed(context, columns)
