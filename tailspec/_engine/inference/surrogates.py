"""Batches of exceedances that a null hypothesis could have produced in place of a real series'."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, Keys, bounds_of, ranges
from tailspec._base.effort import Effort
from tailspec._base.errors import TailspecError
from tailspec._base.units import DAYS_PER_YEAR
from tailspec._core.occurrences import oriented
from tailspec._data.batch.batch import Batch
from tailspec._data.description.cycles import YEAR, Cycle, strata_of
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.fitting.bunching import pulls_of
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fitter import Fitter
from tailspec._engine.options import ThresholdRule
from tailspec._kernels import draws, selection

_SPAN = "three years, weeks or days"
_MAY_PULL = 0.05  # the p-value of a cycle that is allowed for
_SHIFTS_APART = 100  # of so many rotations, the one that keeps the phases best is used
_KEY_STRIDE = 0xD1B54A32D192ED03  # odd, with well-mixed bits

Simulator = Callable[[int, np.random.Generator], Floats]
Surrogates = tuple[Exceedances, Batch | None]
Sampler = Callable[[int, np.random.Generator], Surrogates]  # draws so many for one fit


def _is_missing(extremes: Exceedances) -> Bools:
    flags, stretches = np.zeros(extremes.lengths[0], bool), extremes.missing.items
    if len(stretches):
        flags[ranges(stretches[:, 0], stretches[:, 1] - stretches[:, 0])] = True
    return flags


def _refound(fit: Fit, matrix: Floats, rule: ThresholdRule, what: str) -> Surrogates:
    extremes, copies = fit.exceedances, np.zeros(len(matrix), np.int64)
    batch = Batch.of_rows(matrix, extremes.sides[0], extremes.breaks.take(copies))
    batch = replace(batch, per_year=extremes.per_year[copies], origin=fit.origin.take(copies))
    fitter = Fitter(fit.estimator, fit.options.without_bootstrap(rule))
    return fitter.exceedances(batch, fit.effort, what), batch


def simulated(simulate: Simulator, fit: Fit) -> Sampler:
    """From a model, at the same length, gaps and number of exceedances."""
    extremes = fit.exceedances
    is_missing, rule = _is_missing(extremes), ThresholdRule(k=int(extremes.counts[0]))

    def draw(count: int, rng: np.random.Generator) -> Surrogates:
        matrix = np.array([simulate(len(is_missing), rng) for _ in range(count)])
        matrix[:, is_missing] = np.nan
        return _refound(fit, matrix, rule, "A series simulated from the model")

    return draw


def independent(fit: Fit) -> Sampler:
    kept, needs_all = fit.batch.followed, fit.estimator.needs.whole_series or fit.tails.description
    if not needs_all and kept.lengths[0] == fit.tails.lengths[0]:
        kept = kept.sample(fit.exceedances.sizes)
    sample = kept.member(0).astype(np.float64, copy=False)
    if fit.is_cross:
        return _rotated(fit, sample, len(sample))
    return (_scattered if len(sample) < fit.tails.lengths[0] else _permuted)(fit, sample)


def independent_but_for_cycles(fit: Fit) -> Sampler:
    """The season always counts, where the record can show one; the other cycles where it does."""
    origin = fit.origin
    if not origin.timeline.is_dated:
        raise TailspecError(f"season=True needs dates, and {_SPAN} of them; see time=.")
    if fit.batch.followed.lengths[0] < fit.tails.lengths[0]:  # only a series without any is cut
        return independent(fit)
    (pulls,) = pulls_of(fit.exceedances, origin)
    cycles = [p.cycle for p in pulls if p.cycle == YEAR or p.p_value <= _MAY_PULL]
    if not pulls:
        raise TailspecError(f"season=True needs {_SPAN} of values; this series is too short.")
    return within_cycles(tuple(cycles), fit)


def within_cycles(cycles: tuple[Cycle, ...], fit: Fit) -> Sampler:
    """Each value keeps its phase in these cycles."""
    if not cycles:
        return independent(fit)
    sample = fit.batch.followed.member(0).astype(np.float64, copy=False)
    if not fit.is_cross:
        return _permuted(fit, sample, strata_of(cycles, fit.origin))
    if cycles == (YEAR,):
        return _in_other_years(fit, sample)
    return _in_phase(fit, sample, cycles)


def _in_phase(fit: Fit, response: Floats, cycles: tuple[Cycle, ...]) -> Sampler:
    """Two series: the response is rotated by a time after which all cycles are nearly as before."""
    lags, apart = np.arange(1, len(response)), np.zeros(len(response) - 1)
    days = lags * DAYS_PER_YEAR / fit.origin.per_year[0]
    for cycle in cycles:
        apart = np.maximum(apart, np.abs((days / cycle.days + 0.5) % 1 - 0.5))
    shifts = lags[np.argsort(apart, kind="stable")[: max(len(lags) // _SHIFTS_APART, 1)]]
    return _rotated(fit, response, shifts)


def _in_other_years(fit: Fit, response: Floats) -> Sampler:
    """Two series: the response's years change places, which keeps its season and its clusters."""
    positions, per_year = fit.exceedances.positions, fit.origin.per_year[0]
    n_years, years = int(len(response) / per_year + 0.01), (positions / per_year).astype(np.int64)

    def moves(count: int, rng: np.random.Generator) -> Ints:
        others = rng.permuted(np.tile(np.arange(n_years), (count, 1)), axis=1)[:, years % n_years]
        return np.rint((others - years) * per_year).astype(np.int64)

    return _moved(fit, response, moves)


def repositioned(fit: Fit, cycles: tuple[Cycle, ...] = ()) -> Sampler:
    """The exceedances at random places, for estimators that know no other values."""
    extremes = fit.exceedances.without_lagged_values().own_tail()
    starts, stops = extremes.missing.items.reshape(-1, 2).T
    skipped = bounds_of(stops - starts)

    def anywhere(count: int, rng: np.random.Generator) -> Ints:
        n, k = extremes.nobs[0], extremes.counts[0]
        ranks = np.sort([rng.choice(n, k, False, shuffle=False) for _ in range(count)]).ravel()
        return ranks + skipped[(starts - skipped[:-1]).searchsorted(ranks, "right")]

    def in_phase(count: int, rng: np.random.Generator) -> Ints:
        return np.concatenate([np.flatnonzero(shuffle(1, rng)[0] == 1) for _ in range(count)])

    if cycles:
        flags = np.where(_is_missing(extremes), np.nan, 0)
        flags[extremes.positions] = 1
        shuffle = _shuffler(flags, strata_of(cycles, fit.origin), fit.effort)

    def draw(count: int, rng: np.random.Generator) -> Surrogates:
        positions = (in_phase if cycles else anywhere)(count, rng)
        copies = extremes.take(np.zeros(count, np.int64))
        values = rng.permuted(copies.values.reshape(count, -1), axis=1).ravel()
        timeline, seconds = fit.origin.timeline, None
        if extremes.seconds is not None and timeline.has_calendar:
            seconds = timeline.seconds_at(positions + fit.origin.first_slots[0])
        return replace(copies, positions=positions, values=values, seconds=seconds), None

    return draw


def _keys(count: int, rng: np.random.Generator) -> Keys:
    return rng.integers(2**64, size=count, dtype=np.uint64)


def _shuffler(
    values: Floats, strata: Ints | None, effort: Effort
) -> Callable[[int, np.random.Generator], Floats]:
    """Missing values keep their places, and the others their stratum."""
    places = np.flatnonzero(~np.isnan(values))
    numbers, bounds = np.zeros(1, np.int64), np.array([0, len(places)], np.int64)
    if strata is not None:
        places = places[np.argsort(strata[places], kind="stable")]
        numbers, sizes = np.unique(strata[places], return_counts=True)
        bounds = bounds_of(sizes)
    salts = numbers.astype(np.uint64) * np.uint64(_KEY_STRIDE)
    return lambda count, rng: draws.shuffled(
        _keys(count, rng), values, places, bounds, salts, effort.threads(count * len(values))
    )


def _permuted(fit: Fit, sample: Floats, strata: Ints | None = None) -> Sampler:
    rule, shuffle = fit.options.threshold, _shuffler(sample, strata, fit.effort)
    if rule.is_auto or (rule.is_default and fit.tails.description):
        rule = ThresholdRule(k=int(fit.tails.counts[0]))
    return lambda count, rng: _refound(
        fit, shuffle(count, rng), rule, "A permutation of the series"
    )


class _Copies:
    """Of a member's exceedances, with other lagged values; unobserved where the real ones are."""

    def __init__(self, extremes: Exceedances) -> None:
        self._unobserved = np.isnan(extremes.lagged).nonzero()
        bare = extremes.without_lagged_values()
        self._made = functools.cache(lambda count: bare.take(np.zeros(count, np.int64)))

    def __call__(self, count: int, lagged: Floats) -> Exceedances:
        rows, places = self._unobserved
        lagged.reshape(len(lagged), count, -1)[rows, :, places] = np.nan
        return replace(self._made(count), lagged=lagged)


def _moved(fit: Fit, response: Floats, moves: Callable[..., Ints]) -> Sampler:
    """The lagged values are read so many steps on, by [copy, exceedance], round a circle."""
    extremes, copies = fit.exceedances, _Copies(fit.exceedances)

    def draw(count: int, rng: np.random.Generator) -> Surrogates:
        places = (extremes.positions + moves(count, rng)).ravel()
        lagged = response[(extremes.offsets[:, None] + places) % len(response)]
        return copies(count, lagged), fit.batch.take(np.zeros(count, np.int64))

    return draw


def _rotated(fit: Fit, response: Floats, shifts: Ints | int) -> Sampler:
    """Two series: rotating the response breaks their link, but keeps the clusters of each."""
    return _moved(fit, response, lambda count, rng: rng.choice(shifts, (count, 1)))


def _scattered(fit: Fit, sample: Floats) -> Sampler:
    """Permutations of a long series, of which only the exceedances' neighbours are drawn."""
    extremes, copies = fit.exceedances, _Copies(fit.exceedances)
    sizes = oriented(sample, 0 if fit.estimator.needs.both_signs else extremes.sides[0])
    bulk, span = sample[sizes <= extremes.thresholds[0]], int(np.abs(extremes.offsets).max())
    if not len(bulk):
        raise TailspecError("Nearly every value is an exceedance; choose a higher threshold.")

    def draw(count: int, rng: np.random.Generator) -> Surrogates:
        threads = fit.effort.threads(count * (len(bulk) + extremes.lagged.size))
        values, places, stretches = draws.scattered(
            _keys(count, rng), extremes.values, extremes.nobs[0], span, bulk, threads
        )
        places = (places + stretches.shape[1] * np.arange(count)[:, None]).ravel()
        ends = np.zeros_like(places), np.full_like(places, stretches.size)
        lagged = selection.gather(stretches.ravel(), places, *ends, extremes.offsets, threads)
        return replace(copies(count, lagged), values=values.ravel()), None

    return draw
