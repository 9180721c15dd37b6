"""The backward estimator (Drees, Segers & Warchoł 2015), from the time-change formula.

It weights the value *before* each exceedance by |X[i-t] / X[i]| ** alpha. A partner of 0 adds
nothing to the numerator; an unobserved one counts nowhere. The estimate can exceed 1.
"""

from collections.abc import Sequence

from tailspec._arrays import Floats
from tailspec._bootstrap.terms import Terms
from tailspec._estimators.base import Context
from tailspec._estimators.forward import observed
from tailspec._kernels import sums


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
