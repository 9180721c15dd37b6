"""Work through joblib, on several processes or machines."""

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

TASKS_PER_WORKER = 8  # enough to even out their lengths, and few enough to be worth sending


def worker_count(n_jobs: int | None) -> int:
    """With None, an enclosing `joblib.parallel_config` decides."""
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        return 1
    import joblib

    return int(joblib.effective_n_jobs(n_jobs))


def ordered_map(
    function: Callable[[Item], Outcome], items: Iterable[Item], n_jobs: int | None
) -> Iterator[Outcome]:
    """Only a few items for each worker are made ahead of their use."""
    workers = worker_count(n_jobs)
    if workers == 1:
        yield from map(function, items)
        return
    import joblib

    tasks = (joblib.delayed(function)(item) for item in items)
    try:
        streaming = joblib.Parallel(n_jobs=n_jobs, return_as="generator", batch_size=1)
    except ValueError:  # a backend that returns only lists, such as "multiprocessing"
        with joblib.Parallel(n_jobs=n_jobs, batch_size=1) as parallel:
            while wave := list(itertools.islice(tasks, 2 * workers)):
                yield from parallel(wave)
    else:
        yield from streaming(tasks)
