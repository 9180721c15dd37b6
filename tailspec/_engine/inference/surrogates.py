"""Batches of exceedances that a null hypothesis could have produced in place of a real series'."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, Keys, bounds_of, ranges
from tailspec._base.errors import TailspecError
from tailspec._base.units import MONTHS_PER_YEAR
from tailspec._data.batch.series import Batch
from tailspec._engine.exceedances.exceedances import Exceedances, scores_of
from tailspec._engine.exceedances.seasonality import FEWEST_YEARS
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fitter import Fitter
from tailspec._engine.options import BootstrapOptions, ThresholdRule
from tailspec._kernels import draws, selection

_MOST_STRATA = 73  # of five days
_KEY_STRIDE = 0xD1B54A32D192ED03  # odd, with well-mixed bits

Simulator = Callable[[int, np.random.Generator], Floats]
Surrogates = tuple[Exceedances, Batch | None]
Sampler = Callable[[int, np.random.Generator], Surrogates]  # draws so many for one fit


def _is_missing(found: Exceedances) -> Bools:
    flags, stretches = np.zeros(found.lengths[0], bool), found.missing.items
    if len(stretches):
        flags[ranges(stretches[:, 0], stretches[:, 1] - stretches[:, 0])] = True
    return flags


def _refound(fit: Fit, matrix: Floats, rule: ThresholdRule, what: str) -> Surrogates:
    found = fit.exceedances
    batch = Batch.of_rows(
        matrix, found.sides[0], found.breaks.take(np.zeros(len(matrix), np.int64))
    )
    origin = fit.origin.take(np.zeros(len(matrix), np.int64))
    batch = replace(batch, per_year=found.per_year.repeat(len(matrix)), origin=origin)
    options = replace(fit.options, threshold=rule, bootstrap=BootstrapOptions())
    return Fitter(fit.estimator, options).exceedances(batch, fit.effort, what), batch


def simulated(simulate: Simulator, fit: Fit) -> Sampler:
    """From a model, at the same length, gaps and number of exceedances."""
    found = fit.exceedances
    is_missing, rule = _is_missing(found), ThresholdRule(k=int(found.counts[0]))

    def draw(count: int, rng: np.random.Generator) -> Surrogates:
        matrix = np.array([simulate(len(is_missing), rng) for _ in range(count)])
        matrix[:, is_missing] = np.nan
        return _refound(fit, matrix, rule, "A series simulated from the model")

    return draw


def independent(fit: Fit) -> Sampler:
    assert fit.kept
    sample = fit.kept.followed.member(0).astype(np.float64, copy=False)
    if fit.is_cross:
        return _rotated(fit, sample)
    return (_scattered if len(sample) < fit.tails.lengths[0] else _permuted)(fit, sample)


def independent_but_for_the_season(fit: Fit) -> Sampler:
    assert fit.kept
    origin, sample = fit.origin, fit.kept.followed.member(0).astype(np.float64, copy=False)
    n_years = len(sample) / origin.per_year[0]
    if len(sample) < fit.tails.lengths[0]:
        raise TailspecError(
            "season=True needs the whole series, and this fit has kept only a sample of so long a "
            "one. Use ts.report, which allows for the season, or fit deseason(x)."
        )
    if not n_years >= FEWEST_YEARS - 0.1:
        raise TailspecError(
            f"season=True needs dates, and {FEWEST_YEARS} years of them; see time=."
        )
    if fit.is_cross:
        return _in_other_years(fit, sample)
    # As fine as still leaves many years in each stratum, and no finer than the steps.
    n_strata = int(
        min(np.clip(2 * n_years, MONTHS_PER_YEAR, _MOST_STRATA), max(origin.per_year[0] + 0.1, 1))
    )
    months = origin.timeline.months_at(origin.first_slots[0] + np.arange(len(sample)))
    return _permuted(
        fit, sample, ((months + 1e-6) / MONTHS_PER_YEAR % 1 * n_strata).astype(np.int64)
    )


def _in_other_years(fit: Fit, response: Floats) -> Sampler:
    """Two series: the response's years change places, which keeps its season and its clusters."""
    found, copies, per_year = fit.exceedances, _Copies(fit.exceedances), fit.origin.per_year[0]
    n_years, years = (
        int(len(response) / per_year + 0.01),
        (found.positions / per_year).astype(np.int64),
    )

    def draw(count: int, rng: np.random.Generator) -> Surrogates:
        others = rng.permuted(np.tile(np.arange(n_years), (count, 1)), axis=1)[:, years % n_years]
        places = (found.positions + np.rint((others - years) * per_year).astype(np.int64)).ravel()
        batch = fit.kept.take(np.zeros(count, np.int64)) if fit.kept else None
        return copies(count, response[(found.offsets[:, None] + places) % len(response)]), batch

    return draw


def within_strata(strata: Ints, fit: Fit) -> Sampler:
    """Permutations that keep each value in its stratum, such as its time of the year."""
    assert fit.kept
    return _permuted(fit, fit.kept.series.member(0).astype(np.float64, copy=False), strata)


def repositioned(fit: Fit) -> Sampler:
    """The exceedances at random places, for estimators that know no other values."""
    found = fit.exceedances.without_lagged_values().own_tail()
    starts, stops = found.missing.items.reshape(-1, 2).T
    skipped = bounds_of(stops - starts)

    def draw(count: int, rng: np.random.Generator) -> Surrogates:
        ranks = np.sort(
            [rng.choice(found.nobs[0], found.counts[0], False, shuffle=False) for _ in range(count)]
        ).ravel()
        positions = ranks + skipped[(starts - skipped[:-1]).searchsorted(ranks, "right")]
        copies = found.take(np.zeros(count, np.int64))
        values = rng.permuted(copies.values.reshape(count, -1), axis=1).ravel()
        return replace(copies, positions=positions, values=values, seconds=None), None

    return draw


def _keys(count: int, rng: np.random.Generator) -> Keys:
    return rng.integers(2**64, size=count, dtype=np.uint64)


def _permuted(fit: Fit, sample: Floats, strata: Ints | None = None) -> Sampler:
    """Missing values keep their places."""
    observed, rule = ~np.isnan(sample), fit.options.threshold
    rule = ThresholdRule(k=int(fit.tails.counts[0])) if rule.is_auto else rule

    def draw(count: int, rng: np.random.Generator) -> Surrogates:
        keys, threads = _keys(count, rng), fit.effort.threads(count * len(sample))
        if strata is None and observed.all():
            matrix = draws.shuffled(keys, sample, threads)
        else:
            matrix = np.full((count, len(sample)), np.nan)
            for number in (0,) if strata is None else np.unique(strata[observed]).tolist():
                own = np.flatnonzero(observed if strata is None else observed & (strata == number))
                own_keys = keys ^ np.uint64(number * _KEY_STRIDE % 2**64)
                matrix[:, own] = draws.shuffled(own_keys, sample[own], threads)
        return _refound(fit, matrix, rule, "A permutation of the series")

    return draw


class _Copies:
    """Of a member's exceedances, with other lagged values; unobserved where the real ones are."""

    def __init__(self, found: Exceedances) -> None:
        self._unobserved, bare = np.isnan(found.lagged).nonzero(), found.without_lagged_values()
        self._made = functools.cache(lambda count: bare.take(np.zeros(count, np.int64)))

    def __call__(self, count: int, lagged: Floats) -> Exceedances:
        rows, places = self._unobserved
        lagged.reshape(len(lagged), count, -1)[rows, :, places] = np.nan
        return replace(self._made(count), lagged=lagged)


def _rotated(fit: Fit, response: Floats) -> Sampler:
    """Two series: rotating the response breaks their link, but keeps the clusters of each."""
    found, copies = fit.exceedances, _Copies(fit.exceedances)

    def draw(count: int, rng: np.random.Generator) -> Surrogates:
        places = (rng.integers(len(response), size=(count, 1)) + found.positions).ravel()
        batch = fit.kept.take(np.zeros(count, np.int64)) if fit.kept else None
        return copies(count, response[(found.offsets[:, None] + places) % len(response)]), batch

    return draw


def _scattered(fit: Fit, sample: Floats) -> Sampler:
    """Permutations of a long series, of which only the exceedances' neighbours are drawn."""
    found, copies = fit.exceedances, _Copies(fit.exceedances)
    sizes = scores_of(sample, 0 if fit.estimator.needs.both_signs else found.sides[0])
    bulk, span = sample[sizes <= found.thresholds[0]], int(np.abs(found.offsets).max())
    if not len(bulk):
        raise TailspecError("Nearly every value is an exceedance; choose a higher threshold.")

    def draw(count: int, rng: np.random.Generator) -> Surrogates:
        threads = fit.effort.threads(count * (len(bulk) + found.lagged.size))
        values, places, stretches = draws.scattered(
            _keys(count, rng), found.values, found.nobs[0], span, bulk, threads
        )
        places = (places + stretches.shape[1] * np.arange(count)[:, None]).ravel()
        ends = np.zeros_like(places), np.full_like(places, stretches.size)
        lagged = selection.gather(stretches.ravel(), places, *ends, found.offsets, threads)
        return replace(copies(count, lagged), values=values.ravel()), None

    return draw
