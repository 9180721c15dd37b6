"""The projection estimator, after the idea of Drees, Janßen & Neblung.

Every value in a window around an exceedance takes a turn as the anchor, with a weight in
proportion to its size to the power alpha. A partner outside the window counts as 0. Only
exceedances whose whole window is observed are used. For one tail, only anchors of that sign
count, in numerator and denominator, so the estimate always lies in [0, 1].
"""

from tailspec._arrays import Floats
from tailspec._bootstrap.interpolation import smooth_totals
from tailspec._bootstrap.terms import Terms
from tailspec._estimators.base import Context
from tailspec._kernels import sums


def default_window(lag: int) -> int:
    """Anchors within two steps of the exceedance, which hold most weight, keep their partner."""
    return abs(lag) + 2


def projection(
    context: Context, lag: int, window: int, xs: Floats, alpha: Floats
) -> tuple[Floats, Floats, Floats]:
    """Numerators by draw and x, denominators by draw, and the number of exceedances used."""
    e = context.exceedances
    columns = e.columns(range(-window, window + 1))
    terms = Terms(
        lambda alphas, bounds, n: sums.projection_sums(
            e.values, e.partners, columns, lag, xs, e.side, alphas, bounds, n
        ),
        len(xs) + 2,
        cost=8 * len(columns),
    )
    totals = context.sums(terms, alpha[0])
    if context.resampler:
        # The denominators at the estimate's alpha tell which replicates can be interpolated.
        totals[1:] = smooth_totals(context.resampler, terms, alpha, totals[:, -2:-1])[1:]
    return totals[:, :-2], totals[:, -2:-1], totals[0, -1:]
