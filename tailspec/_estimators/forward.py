"""The forward estimator (Drees, Segers & Warchoł 2015): the share of X[i+t] / |X[i]| beyond x.

An exceedance whose partner is unobserved counts in neither numerator nor denominator.
"""

from collections.abc import Iterable

import numpy as np

from tailspec._arrays import Floats, Ints
from tailspec._bootstrap.terms import Terms
from tailspec._estimators.base import Context
from tailspec._kernels import sums


def _observed(context: Context, columns: Ints) -> Floats:
    """The weight of the exceedances that have their partner, for each draw and lag."""
    e = context.exceedances
    if not e.has_gaps:
        return np.repeat(context.weight, len(columns), axis=1)

    def counts(_: Floats, bounds: Ints, threads: int) -> Floats:
        return sums.observed_counts(e.values, e.partners, columns, e.side, bounds, threads)

    return context.sums(Terms(counts, len(columns)))


def pair_ratio(
    context: Context, offsets: Iterable[int], xs: Floats, alpha: Floats | None
) -> tuple[Floats, Floats]:
    """Numerators by draw and (lag, x), and denominators by draw and lag; backward with alpha."""
    e = context.exceedances
    columns, backward = e.columns(offsets), alpha is not None
    terms = Terms(
        lambda alphas, bounds, n: sums.pair_sums(
            e.values, e.partners, columns, xs, e.side, backward, alphas, bounds, n
        ),
        len(columns) * len(xs),
    )
    bottoms = _observed(context, columns)
    tops = context.sums(terms) if alpha is None else context.sums_at(terms, alpha, bottoms)
    return tops, bottoms


def forward(context: Context, lags: Iterable[int], xs: Floats) -> tuple[Floats, Floats]:
    return pair_ratio(context, lags, xs, None)
