"""Work on several threads, processes or machines. A worker that dies ends it with an error."""

import collections
import contextlib
import functools
import itertools
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from typing import Any, TypeVar

from tailspec._base.errors import warn

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

TASKS_PER_WORKER = 8  # enough to even out their lengths, and few enough to be worth sending
PATIENCE = 30.0  # seconds for which a cluster that has lost all its workers may find new ones
_LOOK_EVERY = 0.5  # seconds
_DIED = "A worker died, most often for lack of memory. Use fewer workers, or give each more memory."


class Opaque:
    """Dask takes dataclasses and containers apart, and hashes every part."""

    def __init__(self, *contents: Any) -> None:
        self.contents = contents


def worker_count(n_jobs: int | None) -> int:
    """With None, an enclosing `joblib.parallel_config` decides."""
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        return 1
    import joblib

    return int(joblib.effective_n_jobs(n_jobs))


def ordered_map(
    function: Callable[[Item], Outcome], items: Iterable[Item], n_jobs: int | None
) -> Iterator[Outcome]:
    """On joblib's active backend. Only a few items for each worker are made ahead of their use."""
    workers = worker_count(n_jobs)
    if workers == 1:
        yield from map(function, items)
        return
    import joblib

    backend, _ = joblib.parallel.get_active_backend()
    # joblib waits for ever for a task that these two backends have lost, so they are driven here.
    with _explaining_deaths():
        if client := getattr(backend, "client", None):
            submit = functools.partial(client.submit, _call, pure=False, **backend.submit_kwargs)
            tasks: Any = (submit(Opaque(function, item)) for item in items)
            yield from on_cluster(client, tasks, 2 * workers)
        elif isinstance(backend, joblib.parallel.MultiprocessingBackend):
            yield from on_pool(futures.ProcessPoolExecutor(workers), function, items, 2 * workers)
        else:
            kind = "generator" if backend.supports_return_generator else "list"
            tasks = map(joblib.delayed(function), items)
            yield from joblib.Parallel(n_jobs=n_jobs, return_as=kind, batch_size=1)(tasks)


def on_pool(
    pool: futures.Executor, function: Callable[[Item], Outcome], items: Iterable[Item], ahead: int
) -> Iterator[Outcome]:
    try:
        for future in _in_turn((pool.submit(function, item) for item in items), ahead):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def on_cluster(client: Any, tasks: Iterator[Any], ahead: int) -> Iterator[Any]:
    """The results of Dask's futures. Dask gives a dead worker's task to another, a few times.

    A finished task is lost with its worker, so fetching a result can wait for ever too. A timeout
    would cut a slow transfer short; so another thread fetches, while this one watches the workers.
    """
    has_had_workers, last_seen = bool(client.nthreads()), time.monotonic()
    with futures.ThreadPoolExecutor(1) as fetcher:
        for future in _in_turn(tasks, ahead):
            fetched = fetcher.submit(future.result)
            try:
                while not futures.wait([fetched], _LOOK_EVERY).done:
                    if client.nthreads():
                        has_had_workers, last_seen = True, time.monotonic()
                    elif time.monotonic() > last_seen + PATIENCE:
                        problem = f"The cluster has had no worker for {PATIENCE:g} seconds."
                        if has_had_workers:
                            raise futures.BrokenExecutor(problem)
                        warn(f"{problem} The fit waits for its first, which may be in a queue.")
                        last_seen = math.inf
            finally:
                if not fetched.done():
                    future.cancel()  # which ends the other thread's wait
            has_had_workers, last_seen = True, time.monotonic()
            yield fetched.result()


def _in_turn(tasks: Iterator[Item], ahead: int) -> Iterator[Item]:
    waiting = collections.deque(itertools.islice(tasks, ahead))
    while waiting:
        yield waiting.popleft()
        waiting.extend(itertools.islice(tasks, 1))


def _call(task: Opaque) -> Any:
    function, item = task.contents
    return function(item)


@contextlib.contextmanager
def _explaining_deaths() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        killed = getattr(sys.modules.get("distributed"), "KilledWorker", futures.BrokenExecutor)
        if isinstance(error, (futures.BrokenExecutor, killed)):
            error.add_note(_DIED)
        raise
