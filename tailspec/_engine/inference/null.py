"""What chance alone would give: the estimates of shuffled data, and a test against them."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailspec._base.arrays import Floats, sums_within
from tailspec._data.description.cycles import Cycle
from tailspec._engine.context import Context
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.inference import surrogates
from tailspec._engine.inference.monte_carlo import compare, null_estimates, p_value_of, standardised

SIGNIFICANCE = 0.05
SHUFFLES = (999, 199, 39)  # the most that the work allows
_MOST_WORK = 5e7  # values that are shuffled or looked up, in all
_WORK_PER_EXCEEDANCE = 12
_CHUNK_EXCEEDANCES = 2**19
_LASTING = 1.5  # the mean normal score of the lags over which an effect is said to last
_BEYOND_DOUBT = 4.0  # the normal score of a single lag


@dataclass(frozen=True)
class NullLaw:
    """For each row of one member."""

    expected: Floats
    low: Floats
    high: Floats
    scores: Floats  # normal scores of the real estimates, positive above chance
    p_value: float
    n_shuffles: int
    cycles: tuple[Cycle, ...] = ()  # that the shuffles keep

    @classmethod
    def of_draws(cls, draws: Floats, level: float) -> "NullLaw":
        compared = compare(draws, level)
        expected, low, high = (compared.columns[n] for n in ("expected", "band_low", "band_high"))
        scores = standardised(draws)[:, 0]
        return cls(expected, low, high, scores, compared.p_value, draws.shape[1] - 1)


def affordable(fit: Fit, most: int) -> int:
    extremes = fit.exceedances
    work = extremes.lagged.size + _WORK_PER_EXCEEDANCE * len(extremes.values)
    work += int(fit.batch.followed.lengths[0]) if fit.kept and len(extremes.offsets) else 0
    allowed = [n for n in SHUFFLES if n <= most and n * work <= _MOST_WORK]
    return max(allowed, default=SHUFFLES[-1])


def null_law(fit: Fit, most: int = SHUFFLES[0]) -> NullLaw:
    """Of a single member, with its own seed."""
    n_shuffles, rng = affordable(fit, most), np.random.default_rng(fit.options.bootstrap.seed)
    estimator, known = fit.estimator.for_shuffles(fit.estimates)
    is_shuffled = np.isnan(known)
    cycles = () if fit.cycles is None else fit.cycles[0] or ()
    if estimator.uses_positions_alone:
        null = _of_positions(replace(fit, estimator=estimator), cycles, n_shuffles, rng)
    else:
        fit = fit if is_shuffled.all() else fit.refitted(estimator, fit.options.without_bootstrap())
        shuffles = functools.partial(surrogates.within_cycles, cycles)
        draws = null_estimates(fit, shuffles, n_shuffles, rng)
        null = NullLaw.of_draws(draws, fit.options.level)

    def filled(part: Floats, rows: Floats) -> Floats:
        rows[is_shuffled] = part[: is_shuffled.sum()]
        return rows

    expected, low, high = (
        filled(part, known.copy()) for part in (null.expected, null.low, null.high)
    )
    scores = filled(null.scores, np.zeros(len(known))) if is_shuffled.any() else null.scores
    return replace(null, expected=expected, low=low, high=high, scores=scores, cycles=cycles)


def _crowding(extremes: Exceedances) -> Floats:
    """Minus the sum of the log times between exceedances: the more uneven they are, the larger."""
    times = np.diff(extremes.positions, append=0)
    times[extremes.bounds[1:] - 1] = 1
    return -sums_within(extremes.bounds, np.log(times))


def _of_positions(
    fit: Fit, cycles: tuple[Cycle, ...], n_shuffles: int, rng: np.random.Generator
) -> NullLaw:
    estimator = fit.estimator
    sampler = surrogates.repositioned(fit, cycles)
    size = max(1, _CHUNK_EXCEEDANCES // fit.tails.counts[0])
    real = fit.exceedances
    draws, crowding = [estimator.estimate(Context.plain(real, fit.effort)).value], [_crowding(real)]
    for done in range(0, n_shuffles, size):
        extremes, _ = sampler(min(size, n_shuffles - done), rng)
        draws.append(estimator.estimate(Context.plain(extremes, fit.effort)).value)
        crowding.append(_crowding(extremes))
    null = NullLaw.of_draws(np.ascontiguousarray(np.vstack(draws).T), fit.options.level)
    return replace(null, p_value=p_value_of(np.concatenate(crowding)))


def adjusted(p_values: Sequence[float] | Floats) -> Floats:
    """Benjamini & Hochberg's p-values. The least of them tests that no member has any effect."""
    p = np.nan_to_num(np.asarray(p_values, float), nan=1)
    order, result = np.argsort(-p, kind="stable"), np.empty(len(p))
    result[order] = np.minimum.accumulate(p[order] * len(p) / np.arange(len(p), 0, -1))
    return result


def of_each(members: Sequence[Fit], test: Callable[[int, int], NullLaw]) -> list[NullLaw]:
    """`test(member, most shuffles)`. Of several members, only those that few shuffles leave in
    doubt get many."""
    many, few = SHUFFLES[:2]
    if len(members) == 1:
        return [test(0, many)]
    nulls = [test(m, few) for m in range(len(members))]
    for m, p_value in enumerate(adjusted([null.p_value for null in nulls])):
        if p_value > SIGNIFICANCE and nulls[m].p_value <= 1 / (few + 1):
            nulls[m] = test(m, many)
    return nulls


def n_lasting(scores: Floats) -> int:
    """How many lags an effect lasts: up to where the scores' sum, less an allowance, peaks. An
    effect that comes back beyond doubt, as it does with each tide, has not ended."""
    peak = np.append(0, np.cumsum(np.minimum(scores, _BEYOND_DOUBT) - _LASTING)).argmax()
    return int(max(peak, (np.flatnonzero(scores > _BEYOND_DOUBT) + 1).max(initial=0)))
