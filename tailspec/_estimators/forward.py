"""The forward estimator (Drees, Segers & Warchoł 2015): the share of X[i+t] / |X[i]| beyond x.

An exceedance whose partner is unobserved counts in neither numerator nor denominator.
"""

from collections.abc import Sequence

from tailspec._arrays import Floats, Ints
from tailspec._bootstrap.terms import Terms
from tailspec._estimators.base import Context
from tailspec._kernels import sums


def observed(context: Context, columns: Ints) -> Floats:
    """The weight of the exceedances that have their partner, for each draw and lag."""
    e = context.exceedances
    return context.sums(
        Terms(
            lambda _, bounds, n: sums.observed_counts(
                e.values, e.partners, columns, e.side, bounds, n
            ),
            len(columns),
        )
    )


def forward(context: Context, lags: Sequence[int], xs: Floats) -> tuple[Floats, Floats]:
    """Numerators by draw and (lag, x), and denominators by draw and lag."""
    e = context.exceedances
    columns = e.columns(lags)
    terms = Terms(
        lambda _, bounds, n: sums.forward_sums(
            e.values, e.partners, columns, xs, e.side, bounds, n
        ),
        len(lags) * len(xs),
    )
    return context.sums(terms), observed(context, columns)
