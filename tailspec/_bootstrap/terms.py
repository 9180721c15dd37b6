"""What estimators add up over the exceedances."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailspec._arrays import Floats, Ints
from tailspec._kernels import sums
from tailspec._resources import threads_for

_RUN = 512  # fixed, so that the order of additions is the same at any thread count
_WORK = 2**27  # simple operations between two chances for Ctrl-C


@dataclass(frozen=True)
class Terms:
    """`width` terms for each exceedance, which may depend on alpha."""

    kernel: Callable[[Floats, Ints, int], Floats]  # (alphas, bounds, threads), as in _kernels.sums
    width: int
    cost: int = 2  # simple operations for each term

    @classmethod
    def by_rows(cls, rows_of: Callable[[slice], NDArray[Any]], width: int) -> "Terms":
        """From a function that gives the table's rows for a slice of the exceedances."""

        def kernel(_: Floats, bounds: Ints, threads: int) -> Floats:
            rows = np.ascontiguousarray(rows_of(slice(bounds[0], bounds[-1])), dtype=np.float64)
            return sums.term_sums(rows, bounds - bounds[0], threads)

        return cls(kernel, width, 8)

    @classmethod
    def given(cls, table: NDArray[Any]) -> "Terms":
        return cls.by_rows(table.__getitem__, table.shape[1])

    def run_sums(self, bounds: Ints, alphas: Floats, max_threads: int) -> Floats:
        work = int(bounds[-1] - bounds[0]) * len(alphas) * self.width * self.cost
        if work <= _WORK or len(bounds) <= 1 + max_threads:
            return self.kernel(alphas, bounds, threads_for(work, max_threads))
        halves = bounds[: len(bounds) // 2 + 1], bounds[len(bounds) // 2 :]
        return np.concatenate([self.run_sums(half, alphas, max_threads) for half in halves])

    def total(self, count: int, max_threads: int, alpha: float = 0.0) -> Floats:
        """The sums over all `count` exceedances."""
        alphas, total = np.array([alpha]), np.zeros(self.width)
        step = _RUN * max(1, _WORK // (_RUN * self.width * self.cost))
        for first in range(0, count, step):
            stop = min(first + step, count)
            bounds = np.array([*range(first, stop, _RUN), stop])
            total += np.add.reduce(self.run_sums(bounds, alphas, max_threads))[0]
        return total
