"""The difference between two members."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tailspec._base.arrays import Columns, Floats, Ragged
from tailspec._base.errors import TailspecError
from tailspec._core.bootstrap import Bootstrap, std_error_of
from tailspec._core.intervals import Interval, textbook_interval
from tailspec._core.weights import Weights
from tailspec._data.series.timeline import Origin
from tailspec._engine.context import Context, multiplier_errors, require_weight_memory
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.inference.monte_carlo import NO_SPREAD

_MAX_LEVERAGE = 0.5
_TIE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Difference:
    columns: Columns
    p_value: float  # of no difference in any row


def _joint_draws(first: Fit, second: Fit) -> list[tuple[Floats, Floats]]:
    """For each fit: its draws by [row, draw], and each draw's total weight, as a ratio.

    The blocks are stretches of time, so that shared times share multipliers.
    """
    fits, options = (first, second), first.options.bootstrap
    origins = first.origin, second.origin
    spans = [o.timeline.clock_at(np.append(o.first_slots, o.last_slots)) for o in origins]
    start, length = np.min(spans), np.ptp(spans, axis=None).reshape(1) + 1
    block_length = max(
        math.ceil(int(fit.blocks.lengths[0]) * int(last - early + 1) / fit.tails.lengths[0])
        for fit, (early, last) in zip(fits, spans, strict=True)
        if fit.blocks
    )
    block_lengths = np.array([min(block_length, length[0])])
    for message in multiplier_errors(length, options, block_lengths):
        raise TailspecError(message.text)
    draws = []
    for fit in fits:

        def weights_at(positions: Ragged, origin: Origin = fit.origin) -> Weights:
            times = origin.timeline.clock_at(positions.items + origin.first_slots[0]) - start
            require_weight_memory(clock := Ragged(positions.bounds, times), block_lengths, options)
            return Weights.drawn(clock, length, block_lengths, options, first.effort)

        extremes = fit.exceedances
        weights = weights_at(Ragged(extremes.bounds, extremes.positions))
        bootstrap = Bootstrap(extremes.occurrences, fit.effort, weights, weights_at)
        context = Context(extremes, bootstrap, fit.kept, keeps_draws=True)
        replicates = fit.estimator.estimate(context).draws
        total = context.bootstrap.sums(extremes.in_tail[None])[0, 0]
        assert replicates is not None
        draws.append((replicates[0], total / total[0]))
    return draws


def _in_sizes(fit: Fit, other: Fit) -> tuple[Fit, Floats]:
    """Against another tail, the lower one's levels and totals lose their sign. Also the factors."""
    terms = fit.labels["term"]
    is_signed = np.broadcast_to(fit.estimates.is_signed, terms.shape)
    flips = is_signed & (fit.tails.sides[0] < 0 <= other.tails.sides[0])
    signs, labels = np.where(flips, -1.0, 1.0), fit.labels
    if (fit.tails.sides[0] < 0) != (other.tails.sides[0] < 0):
        labels = labels | {"term": np.where(is_signed, np.char.add("size of the ", terms), terms)}
    estimates = replace(fit.estimates, labels=labels, value=signs * fit.estimates.value)
    low, high = np.where(flips, [-fit.conf_high, -fit.conf_low], [fit.conf_low, fit.conf_high])
    return replace(fit, estimates=estimates, conf_low=low, conf_high=high), signs[:, None]


def difference(first: Fit, second: Fit) -> Difference:
    (first, signs_a), (second, signs_b) = _in_sizes(first, second), _in_sizes(second, first)
    ours, theirs = first.labels, second.labels
    if first.n_rows != second.n_rows or any(
        not np.array_equal(ours[name], theirs[name]) for name in ("method", "lag") if name in ours
    ):
        raise TailspecError("The two fits differ in their methods or lags; fit both alike.")
    (a, weights_a), (b, weights_b) = _joint_draws(first, second)
    a, b = signs_a * a, signs_b * b
    draws = a - b
    error, error_a, error_b = (std_error_of(each) for each in (draws, a, b))
    with np.errstate(all="ignore"):
        correlation = (error_a**2 + error_b**2 - error**2) / (2 * error_a * error_b)
    correlation = np.clip(np.where(np.isfinite(correlation), correlation, 0), -1, 1)
    if first.options.ci == "adjusted":
        low, high = _combined_interval(first, second, correlation)
    else:
        low, high = textbook_interval(draws, error, first.options.ci, 1 - first.options.level)
    terms = zip(ours["term"].tolist(), theirs["term"].tolist(), strict=True)
    columns = ours | {
        "term": np.array([one if one == other else f"{one} - {other}" for one, other in terms]),
        "estimate_1": a[:, 0],
        "estimate_2": b[:, 0],
        "estimate": draws[:, 0],
        "std_error": error,
        "conf_low": low,
        "conf_high": high,
    }
    return Difference(columns, _joint_p_value(a, weights_a, b, weights_b))


def _combined_interval(first: Fit, second: Fit, correlation: Floats) -> Interval:
    """Newcombe's way: each end joins the reaches of the two intervals that push towards it."""
    a, b = first.estimates.value[0], second.estimates.value[0]

    def half_width(one: Floats, other: Floats) -> Floats:
        one, other = np.maximum(one, 0), np.maximum(other, 0)
        return np.sqrt(np.maximum(one**2 + other**2 - 2 * correlation * one * other, 0))

    return (
        a - b - half_width(a - first.conf_low[0], second.conf_high[0] - b),
        a - b + half_width(first.conf_high[0] - a, b - second.conf_low[0]),
    )


def _joint_p_value(a: Floats, weights_a: Floats, b: Floats, weights_b: Floats) -> float:
    """A score test: the replicates flip the blocks' residuals about a value common to both sides.

    Residuals about each side's own estimate give a wrong level once rows outnumber blocks.
    """
    common, observed = (a[:, :1] + b[:, :1]) / 2, a[:, :1] - b[:, :1]
    null = (a[:, 1:] - common) * weights_a[1:] - (b[:, 1:] - common) * weights_b[1:] - observed
    deviation = std_error_of(null, skip=0)
    varies = deviation > NO_SPREAD
    # Fitting the common value shrinks the residuals, by the blocks' mean leverage.
    leverage = min((weights_a[1:].var() + weights_b[1:].var()) / 4, _MAX_LEVERAGE)
    null /= math.sqrt(1 - leverage)
    scores = np.hstack([observed, null])[varies] / deviation[varies, None]
    statistics = np.sum(scores**2, axis=0)
    return float(np.mean(statistics[~np.isnan(statistics)] >= statistics[0] * (1 - _TIE_TOLERANCE)))
