"""The path that all verbs share: series, exceedances, estimates and replicates."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tailspec._arrays import NO_POSITIONS, Floats, HoldsArrays, Ints
from tailspec._bootstrap.block_length import Blocks
from tailspec._bootstrap.resampler import Resampler, require_replicate_memory
from tailspec._diagnostics import concerns
from tailspec._errors import TailspecError, listing, warn
from tailspec._estimators.base import Context, Estimates, Estimator
from tailspec._exceedances import Exceedances, find_exceedances
from tailspec._intervals import interval
from tailspec._kernels import accumulate
from tailspec._options import SIDES, Options
from tailspec._parallel import Outcome, ordered_map, worker_count
from tailspec._resources import thread_limit
from tailspec._series import Identity, Series


@dataclass(frozen=True)
class Origin(HoldsArrays):
    """Where a fit's exceedances came from."""

    identity: Identity = field(default_factory=Identity)
    stamps: Any = None  # one for each exceedance, as is the clock
    clock: Ints = field(default_factory=lambda: NO_POSITIONS)
    span: tuple[int, int] = (0, 0)  # the series' first and last place on the clock
    sample: Floats = field(default_factory=lambda: np.empty(0))  # of the response, to permute
    n_dropped: int = 0
    notes: tuple[str, ...] = ()
    concerns: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Fit(HoldsArrays):
    """One estimator on one tail of one series. It shares no memory with the input."""

    estimator: Estimator
    options: Options
    exceedances: Exceedances
    blocks: Blocks | None
    estimates: Estimates
    std_error: Floats
    n_valid: Floats  # replicates that are not NaN
    origin: Origin = Origin()

    @property
    def tail(self) -> str:
        return next(name for name, side in SIDES.items() if side == self.exceedances.side)

    def interval(self, alpha: float | Floats, kind: str | None = None) -> tuple[Floats, Floats]:
        return interval(self.estimates, self.std_error, self.blocks, kind or self.options.ci, alpha)


def estimate(
    estimator: Estimator, exceedances: Exceedances, options: Options, max_threads: int
) -> Fit:
    blocks = resampler = None
    if options.bootstrap.n_boot:
        blocks = Blocks.chosen(exceedances, options.bootstrap)
        resampler = Resampler(
            exceedances.positions, exceedances.length, blocks.length, options.bootstrap, max_threads
        )
    estimates = estimator.estimate(Context(exceedances, resampler, max_threads))
    std_error, n_valid = accumulate.column_spread(estimates.replicates)
    return Fit(estimator, options, exceedances, blocks, estimates, std_error, n_valid)


def fit_values(
    estimator: Estimator, series: Series, side: int, options: Options, max_threads: int
) -> Fit:
    """The numbers alone, for simulations."""
    estimator = estimator.prepared(series)
    exceedances = find_exceedances(series, side, options.threshold, estimator.needs, max_threads)
    return estimate(estimator, exceedances, options, max_threads)


def origin_of(series: Series, fit: Fit) -> Origin:
    found = fit.exceedances
    first, last = series.clock_at(np.array([0, found.length - 1]))
    return Origin(
        series.identity,
        series.stamps_at(found.positions),
        series.clock_at(found.positions),
        (int(first), int(last)),
        series.sample(len(found.positions)),
        series.n_dropped,
        series.notes,
        concerns(series, found, fit.estimates.facts.get("alpha")),
    )


def _run(
    job: Callable[[Series, int, int], Outcome], threads: int, task: tuple[Series, str]
) -> Outcome:
    series, tail = task
    try:
        return job(series, SIDES[tail], threads)
    except TailspecError as error:
        raise TailspecError(f"{series.identity}: {error}") from None


def for_each_tail(
    job: Callable[[Series, int, int], Outcome], all_series: list[Series], options: Options
) -> list[Outcome]:
    """Calls job(series, side, threads) for each series and tail, on the workers asked for."""
    tasks = [(series, tail) for series in all_series for tail in options.tails]
    if min(worker_count(options.n_jobs), len(tasks)) > 1:
        run = functools.partial(_run, job, thread_limit(options.n_threads or 1))
        return list(ordered_map(run, tasks, options.n_jobs))
    threads = thread_limit(options.n_threads)
    return [_run(job, threads, task) for task in tasks]


def _fit(estimator: Estimator, options: Options, series: Series, side: int, threads: int) -> Fit:
    fit = fit_values(estimator, series, side, options, threads)
    return replace(fit, origin=origin_of(series, fit))


def fit_all(estimator: Estimator, all_series: list[Series], options: Options) -> list[Fit]:
    n_rows = len(options.tails) * sum(map(estimator.n_rows, all_series))
    require_replicate_memory(options.bootstrap.n_boot, n_rows)
    fits = for_each_tail(functools.partial(_fit, estimator, options), all_series, options)
    warn_of_concerns(fits)
    return fits


def warn_of_concerns(fits: Iterable[Fit]) -> None:
    if messages := merged_concerns(fits):
        warn(" ".join(messages))


def merged_concerns(fits: Iterable[Fit]) -> list[str]:
    """One message for each kind of concern, however many series it touches."""
    fits = list(fits)
    kinds = dict.fromkeys(kind for fit in fits for kind in fit.origin.concerns)
    messages = []
    for kind in kinds:
        origins = [fit.origin for fit in fits if kind in fit.origin.concerns]
        first, *others = dict.fromkeys(str(origin.identity) for origin in origins)
        message = origins[0].concerns[kind]
        if len(fits) > 1:
            message = f"{first}: {message}"
        messages.append(message + (f" Likewise for {listing(others, 3)}." if others else ""))
    return messages
