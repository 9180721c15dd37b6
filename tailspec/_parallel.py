"""Work through joblib, on several processes or machines."""

import sys
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_BATCHES_PER_WORKER = 8


def worker_count(n_jobs: int | None) -> int:
    """With None, an enclosing `joblib.parallel_config` decides."""
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        return 1
    import joblib

    return int(joblib.effective_n_jobs(n_jobs))


def _apply(function: Callable[[Item], Outcome], batch: Sequence[Item]) -> list[Outcome]:
    return [function(item) for item in batch]


def ordered_map(
    function: Callable[[Item], Outcome], items: Sequence[Item], n_jobs: int | None
) -> Iterator[Outcome]:
    """Batches share the cost of sending what their items have in common."""
    workers = worker_count(n_jobs)
    if workers == 1 or len(items) == 1:
        yield from map(function, items)
        return
    import joblib

    size = max(1, min(100, len(items) // (_BATCHES_PER_WORKER * workers)))
    tasks = (
        joblib.delayed(_apply)(function, items[first : first + size])
        for first in range(0, len(items), size)
    )
    for outcomes in joblib.Parallel(n_jobs=n_jobs, return_as="generator", batch_size=1)(tasks):
        yield from outcomes
