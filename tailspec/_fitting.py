"""The path that all verbs share: series, exceedances, estimates and replicates."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from tailspec._arrays import Floats, Ints
from tailspec._bootstrap.block_length import choose_block_length
from tailspec._bootstrap.resampler import Resampler, require_replicate_memory
from tailspec._diagnostics import concerns
from tailspec._errors import TailspecError, listing, warn
from tailspec._estimators.base import Context, Estimates, Estimator
from tailspec._exceedances import Exceedances, find_exceedances
from tailspec._intervals import interval
from tailspec._kernels import accumulate
from tailspec._options import SIDES, Options
from tailspec._parallel import ordered_map, worker_count
from tailspec._resources import thread_limit
from tailspec._series import Identity, Series


@dataclass(frozen=True)
class Origin:
    """Where a fit's exceedances came from."""

    identity: Identity = field(default_factory=Identity)
    stamps: Any = None  # one for each exceedance, as is the clock
    clock: Ints | None = None
    n_dropped: int = 0
    notes: tuple[str, ...] = ()
    concerns: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Fit:
    """One estimator on one tail of one series. It shares no memory with the input."""

    estimator: Estimator
    options: Options
    exceedances: Exceedances
    block_length: int | None
    estimates: Estimates
    std_error: Floats
    n_valid: Floats  # replicates that are not NaN
    origin: Origin = Origin()

    @property
    def tail(self) -> str:
        return next(name for name, side in SIDES.items() if side == self.exceedances.side)

    def interval(self, alpha: float | Floats, kind: str | None = None) -> tuple[Floats, Floats]:
        return interval(self.estimates, self.std_error, kind or self.options.ci, alpha)


def estimate(
    estimator: Estimator, exceedances: Exceedances, options: Options, max_threads: int
) -> Fit:
    block_length = resampler = None
    if options.bootstrap.n_boot:
        block_length = choose_block_length(exceedances, options.bootstrap)
        resampler = Resampler(
            exceedances.positions, exceedances.length, block_length, options.bootstrap, max_threads
        )
    estimates = estimator.estimate(Context(exceedances, resampler, max_threads))
    std_error, n_valid = accumulate.column_spread(estimates.replicates)
    return Fit(estimator, options, exceedances, block_length, estimates, std_error, n_valid)


def fit_values(
    estimator: Estimator, series: Series, side: int, options: Options, max_threads: int
) -> Fit:
    """The numbers alone, for simulations."""
    estimator = estimator.prepared(series, side, options.threshold, max_threads)
    exceedances = find_exceedances(series, side, options.threshold, estimator.needs, max_threads)
    return estimate(estimator, exceedances, options, max_threads)


def _fit(estimator: Estimator, options: Options, max_threads: int, task: tuple[Series, str]) -> Fit:
    series, tail = task
    try:
        fit = fit_values(estimator, series, SIDES[tail], options, max_threads)
    except TailspecError as error:
        raise TailspecError(f"{series.identity}: {error}") from None
    rows = series.input_rows(fit.exceedances.positions)
    origin = Origin(
        series.identity,
        series.stamps.take(rows),
        rows if series.clock is None else series.clock[rows],
        series.n_dropped,
        series.notes,
        concerns(series, fit.exceedances, fit.estimates.facts.get("alpha")),
    )
    return replace(fit, origin=origin)


def fit_all(estimator: Estimator, all_series: list[Series], options: Options) -> list[Fit]:
    n_rows = len(options.tails) * sum(map(estimator.n_rows, all_series))
    require_replicate_memory(options.bootstrap.n_boot, n_rows)
    tasks = [(series, tail) for series in all_series for tail in options.tails]
    workers = min(worker_count(options.n_jobs), len(tasks))
    threads = thread_limit(options.n_threads or (1 if workers > 1 else None))
    fit_one = functools.partial(_fit, estimator, options, threads)
    fits = list(ordered_map(fit_one, tasks, options.n_jobs))
    if messages := merged_concerns(fits):
        warn(" ".join(messages))
    return fits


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
