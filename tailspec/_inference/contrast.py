"""The difference between two fits."""

import math
from dataclasses import dataclass

import numpy as np

from tailspec._arrays import Columns, Floats
from tailspec._bootstrap.resampler import Resampler
from tailspec._errors import TailspecError
from tailspec._estimators.base import Context
from tailspec._fitting import Fit
from tailspec._intervals import textbook_interval
from tailspec._kernels import accumulate
from tailspec._resources import thread_limit


@dataclass(frozen=True)
class Difference:
    columns: Columns
    p_value: float  # of no difference in any row


def _joint_draws(first: Fit, second: Fit) -> list[tuple[Floats, Floats]]:
    """For each fit, its draws and each draw's total weight, as a ratio.

    The blocks are stretches of time, so that shared times share multipliers.
    """
    fits = (first, second)
    start, stop = min(f.origin.span[0] for f in fits), max(f.origin.span[1] for f in fits) + 1
    block_length = max(
        math.ceil(
            f.blocks.length * (f.origin.span[1] - f.origin.span[0] + 1) / f.exceedances.length
        )
        for f in fits
        if f.blocks
    )
    block_length = min(block_length, stop - start)
    threads, draws = thread_limit(first.options.n_threads), []
    for fit in fits:
        resampler = Resampler(
            fit.origin.clock - start, stop - start, block_length, fit.options.bootstrap, threads
        )
        context = Context(fit.exceedances, resampler, threads)
        draws.append((fit.estimator.estimate(context).draws, context.weight / context.weight[0]))
    return draws


def difference(first: Fit, second: Fit) -> Difference:
    ours, theirs = first.estimates, second.estimates
    if len(ours.value) != len(theirs.value) or any(
        not np.array_equal(ours.columns[name], theirs.columns[name])
        for name in ("method", "lag")
        if name in ours.columns
    ):
        raise TailspecError("The two fits differ in their methods or lags; fit both alike.")
    (a, weights_a), (b, weights_b) = _joint_draws(first, second)
    draws, alpha = a - b, 1 - first.options.level
    error, error_a, error_b = (accumulate.column_spread(d[1:])[0] for d in (draws, a, b))
    with np.errstate(all="ignore"):
        correlation = (error_a**2 + error_b**2 - error**2) / (2 * error_a * error_b)
    correlation = np.clip(np.where(np.isfinite(correlation), correlation, 0), -1, 1)
    if first.options.ci == "adjusted":
        low, high = _combined_interval(first, second, correlation, alpha)
    else:
        low, high = textbook_interval(draws, error, first.options.ci, alpha)
    terms = zip(ours.columns["term"].tolist(), theirs.columns["term"].tolist(), strict=True)
    columns = ours.columns | {
        "term": np.array([own if own == other else f"{own} - {other}" for own, other in terms]),
        "estimate_1": a[0],
        "estimate_2": b[0],
        "estimate": draws[0],
        "std_error": error,
        "conf_low": low,
        "conf_high": high,
    }
    return Difference(columns, _joint_p_value(a, weights_a, b, weights_b))


def _combined_interval(
    first: Fit, second: Fit, correlation: Floats, alpha: float
) -> tuple[Floats, Floats]:
    """Newcombe's way: each end joins the reaches of the two intervals that push towards it."""
    (low_a, high_a), (low_b, high_b) = (fit.interval(alpha) for fit in (first, second))
    a, b = first.estimates.value, second.estimates.value

    def reach(own: Floats, other: Floats) -> Floats:
        own, other = np.maximum(own, 0), np.maximum(other, 0)
        return np.sqrt(np.maximum(own**2 + other**2 - 2 * correlation * own * other, 0))

    return a - b - reach(a - low_a, high_b - b), a - b + reach(high_a - a, b - low_b)


def _joint_p_value(a: Floats, weights_a: Floats, b: Floats, weights_b: Floats) -> float:
    """A score test: the replicates flip the blocks' residuals about a value common to both sides.

    Residuals about each side's own estimate give a wrong level once rows outnumber blocks.
    """
    common, observed = (a[0] + b[0]) / 2, a[0] - b[0]
    null = (a[1:] - common) * weights_a[1:] - (b[1:] - common) * weights_b[1:] - observed
    spread, _ = accumulate.column_spread(null)
    varies = spread > 1e-12
    # Fitting the common value shrinks the residuals, by the blocks' mean leverage.
    leverage = min((weights_a[1:].var() + weights_b[1:].var()) / 4, 0.5)
    null /= math.sqrt(1 - leverage)
    statistics = np.sum((np.vstack([observed, null])[:, varies] / spread[varies]) ** 2, axis=1)
    return float(np.mean(statistics[~np.isnan(statistics)] >= statistics[0] * (1 - 1e-9)))
