"""Streams a request through the stages, a bounded chunk of members at a time."""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from tailspec._base.effort import Effort
from tailspec._base.errors import TailspecError, warn
from tailspec._base.parallel import (
    TASKS_PER_WORKER,
    Opaque,
    on_cluster,
    on_pool,
    ordered_map,
    worker_count,
)
from tailspec._base.progress import Progress
from tailspec._base.resources import require_memory, thread_limit, usable_cores
from tailspec._data.batch.members import Members
from tailspec._data.formula.syntax import FormulaFault
from tailspec._data.input.loading import Loaded, in_memory, load
from tailspec._data.input.pieces import Piece
from tailspec._data.source import Source
from tailspec._engine.fitting.fit import Fit, require_replicate_memory
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.fitting.fitter import Fitter
from tailspec._engine.fitting.outcome import Outcome

KEPT_BYTES = 2**28  # of extremes, where members overlap or the data were never in memory
_BYTES_PER_ROW, _BYTES_PER_MEMBER = 200, 400  # of a result with its tidy table
_TILES_PER_WORKER = 2  # with Dask's scheduler at a time, which bounds the memory in flight
_MANY_MEMBERS, _MOST_CHUNKS = 500, 4  # for which, and how many, chunks are fitted side by side

Fitters = dict[tuple[tuple[int, ...], bool], Fitter]  # by lags, and whether they are cross lags


@contextlib.contextmanager
def showing_faults(source: Source) -> Iterator[None]:
    try:
        yield
    except FormulaFault as fault:
        raise fault.shown_in(source.formula or "") from None


def fit_quietly(
    fitter: Fitter, source: Source, change: Callable[[Loaded, Effort], Loaded] | None = None
) -> Fits:
    options = fitter.options
    with showing_faults(source):
        loaded = load(source, options.tails, fitter.estimator.demands, options.execution.effort)
        return fit_loaded(fitter, change(loaded, options.execution.effort) if change else loaded)


def warned(fits: Fits) -> Fits:
    if messages := fits.warnings():
        warn(" ".join(messages))
    return fits


def fit_loaded(fitter: Fitter, loaded: Loaded) -> Fits:
    execution = fitter.options.execution
    kinds = dict.fromkeys((family.lags, family.is_cross) for family in loaded.families)
    fitters = {kind: fitter.prepared(*kind) for kind in kinds}
    n_members = _checked_size(loaded, fitters)
    fits = Fits((), loaded.naming)
    parts: list[Fit] = []
    messages, kept = list(loaded.notes), 0.0
    with Progress(n_members, "fitting", execution.shows_progress) as progress:
        for outcome, count in _outcomes(loaded, fitters, progress):
            if not execution.skips_failures:
                _refuse_failures(replace(fits, parts=tuple(outcome.fits)), n_members)
            messages += outcome.warnings
            parts += outcome.fits
            kept += sum(fit.n_bytes() for fit in outcome.fits) * loaded.multiplies_data
            if kept > KEPT_BYTES and n_members > 1:
                parts = [part.without_extremes() if part.n_bytes() else part for part in parts]
            progress.advance(count)
    if not parts:
        raise TailspecError("The data hold no series: one of their dimensions is empty.")
    return replace(fits, parts=_with_like_rows(parts), messages=tuple(messages))


def _checked_size(loaded: Loaded, fitters: Fitters) -> int:
    """The number of members, about; a request that cannot fit in memory is refused at once."""
    n_members = n_rows = 0.0
    for family in loaded.families:
        fitter = fitters[family.lags, family.is_cross]
        count = len(family.numbers) * loaded.members_per_term
        require_replicate_memory(
            fitter.options.bootstrap.n_boot, len(fitter.estimator.labels["term"])
        )
        n_members, n_rows = n_members + count, n_rows + count * fitter.n_rows
    require_memory(
        _BYTES_PER_ROW * n_rows + _BYTES_PER_MEMBER * n_members,
        f"{n_members:,.0f} fits with {n_rows:,.0f} estimates",
        "Ask for fewer lags, values of x or series, or for a longer step between windows.",
    )
    return math.ceil(n_members)


def _refuse_failures(fits: Fits, n_members: int) -> None:
    if not any(part.has_failed for part in fits.parts):
        return
    codes, problems = fits.failures()
    if problems:
        others = (
            ' To fit the other series all the same, pass on_error="skip".' if n_members > 1 else ""
        )
        raise TailspecError(f"{fits.naming.describe(codes[0])}: {problems[0]}{others}")


def _with_like_rows(parts: list[Fit]) -> tuple[Fit, ...]:
    """Where the data decide the rows, a failed member gets those of its fitted kin."""
    kin = {part.estimator.needs: part.estimator for part in parts if not part.has_failed}
    for i, part in enumerate(parts):
        if part.has_failed and (like := kin.get(part.estimator.needs)):
            parts[i] = Fit.failed(like, part.tails, part.options, part.origin, part.errors)
    return tuple(parts)


def _chunks(
    piece: Piece, fitters: Fitters, effort: Effort, least: int = 1
) -> Iterator[tuple[Fitter, Members]]:
    fitter = fitters[piece.lags, piece.is_cross]
    for members in piece.members(fitter.needs.margin, effort, fitter.needs.reads_little):
        yield from ((fitter, chunk) for chunk in fitter.chunks(members, least))


def _outcomes(
    loaded: Loaded, fitters: Fitters, progress: Progress
) -> Iterator[tuple[Outcome, int]]:
    """Each with the number of its members."""
    execution = next(iter(fitters.values())).options.execution
    effort, alone = execution.effort, Effort(thread_limit(execution.n_threads or 1))
    if loaded.is_lazy:
        yield from _on_dask(loaded, fitters, alone)
        return
    workers = worker_count(execution.n_jobs) if loaded.n_members > 1 else 1
    n_threads = min(effort.max_threads, _MOST_CHUNKS) if _is_light(loaded, fitters) else 1
    least = workers * TASKS_PER_WORKER if workers > 1 else n_threads
    tasks = (task for piece in loaded.pieces() for task in _chunks(piece, fitters, effort, least))
    each = Effort(effort.max_threads // n_threads)
    if workers > 1:
        work = functools.partial(_in_worker, alone)
        for outcome, count in ordered_map(work, tasks, execution.n_jobs):
            yield _on_timeline(outcome, loaded), count
    elif n_threads == 1:
        for piece in loaded.pieces():
            yield from _with_progress(piece, fitters, effort, progress)
    elif _has_pieces_for(loaded, n_threads):
        fit = functools.partial(_fit_piece, fitters=fitters, effort=each)
        yield from on_pool(ThreadPoolExecutor(n_threads), fit, loaded.pieces(), n_threads + 1)
    else:
        work = functools.partial(_in_worker, each)
        yield from on_pool(ThreadPoolExecutor(n_threads), work, tasks, n_threads + 1)


def _is_light(loaded: Loaded, fitters: Fitters) -> bool:
    """Whether most of the time is NumPy's, outside the kernels' threads."""
    fitter = next(iter(fitters.values()))
    is_numpy = fitter.estimator.is_mostly_numpy and not fitter.options.bootstrap.n_boot
    return is_numpy and loaded.n_members >= _MANY_MEMBERS


def _has_pieces_for(loaded: Loaded, n_threads: int) -> bool:
    """So that each thread takes one from the first check to the fit, while it is in its cache."""
    is_cut = loaded.recipe.rolling or loaded.recipe.calendar  # into far more than a piece holds
    return not is_cut and any(itertools.islice(loaded.pieces(), n_threads, None))


def _with_progress(
    piece: Piece, fitters: Fitters, effort: Effort, progress: Progress
) -> Iterator[tuple[Outcome, int]]:
    for fitter, chunk in _chunks(piece, fitters, effort):
        report = functools.partial(_show_fraction, progress, len(chunk))
        yield fitter(chunk, replace(effort, report=report)), len(chunk)


def _show_fraction(progress: Progress, count: int, fraction: float) -> None:
    progress.show_ahead(count * fraction)


def _in_worker(effort: Effort, task: tuple[Fitter, Members]) -> tuple[Outcome, int]:
    return task[0](task[1], effort), len(task[1])


def _on_timeline(outcome: Outcome, loaded: Loaded) -> Outcome:
    """In place of the copies that come back from other processes."""
    if loaded.recipe.reading.missing == "drop":  # each member then has rows of its own
        return outcome
    timeline = loaded.recipe.layout.timeline
    fits = [replace(fit, origin=replace(fit.origin, timeline=timeline)) for fit in outcome.fits]
    return replace(outcome, fits=fits)


def _fit_piece(piece: Piece, fitters: Fitters, effort: Effort) -> tuple[Outcome, int]:
    joined, count = Outcome(), 0
    for fitter, chunk in _chunks(piece, fitters, effort):
        joined.add(fitter(chunk, effort))
        count += len(chunk)
    return joined, count


def _fit_tile(task: Opaque, arrays: list[Any]) -> tuple[Outcome, int]:
    piece, fitters, effort = task.contents
    return _fit_piece(in_memory(piece, arrays), fitters, effort)


def _on_dask(loaded: Loaded, fitters: Fitters, effort: Effort) -> Iterator[tuple[Outcome, int]]:
    import dask

    def task(piece: Piece) -> Any:
        bare = replace(piece, sides=[replace(side, matrices=()) for side in piece.sides])
        arrays = [list(side.matrices) for side in piece.sides]
        return dask.delayed(_fit_tile, pure=False)(Opaque(bare, fitters, effort), arrays)

    client: Any = getattr(dask.base.get_scheduler(), "__self__", None)
    is_cluster, tasks = hasattr(client, "nthreads"), map(task, loaded.pieces())
    n_workers = sum(client.nthreads().values()) if is_cluster else usable_cores()
    ahead = _TILES_PER_WORKER * max(n_workers, 1)
    if is_cluster:
        outcomes = on_cluster(client, map(client.compute, tasks), ahead)
    else:
        waves = iter(lambda: list(itertools.islice(tasks, ahead)), [])
        outcomes = itertools.chain.from_iterable(dask.compute(*wave) for wave in waves)
    return ((_on_timeline(outcome, loaded), count) for outcome, count in outcomes)
