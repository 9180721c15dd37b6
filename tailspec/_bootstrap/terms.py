"""What estimators add up over the exceedances."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailspec._arrays import Floats, Ints
from tailspec._kernels import sums
from tailspec._resources import threads_for

NO_ALPHA: Floats = np.zeros(1)
_RUN = 512  # fixed, so that the order of additions is the same at any thread count
_CELLS = 2**25  # terms computed between two chances for Ctrl-C


@dataclass(frozen=True)
class Terms:
    """`width` terms for each exceedance, which may depend on alpha."""

    kernel: Callable[[Floats, Ints, int], Floats]  # (alphas, bounds, threads), as in _kernels.sums
    width: int
    cost: int = 2  # simple operations for each term

    @classmethod
    def given(cls, table: NDArray[Any]) -> "Terms":
        def kernel(_: Floats, bounds: Ints, threads: int) -> Floats:
            rows = np.ascontiguousarray(table[bounds[0] : bounds[-1]], dtype=np.float64)
            return sums.term_sums(rows, bounds - bounds[0], threads)

        return cls(kernel, table.shape[1], 1)

    def run_sums(self, bounds: Ints, alphas: Floats, max_threads: int) -> Floats:
        work = int(bounds[-1] - bounds[0]) * len(alphas) * self.width * self.cost
        return self.kernel(alphas, bounds, threads_for(work, max_threads))

    def pieces(self, bounds: Ints, alphas: Floats, max_threads: int) -> Iterator[Floats]:
        """The sums over the runs between `bounds`, a few runs at a time."""
        longest = max(int(np.diff(bounds).max()), 32)
        step = max(1, _CELLS // (longest * self.width * len(alphas)))
        for first in range(0, len(bounds) - 1, step):
            yield self.run_sums(bounds[first : first + step + 1], alphas, max_threads)

    def total(self, count: int, max_threads: int, alpha: float = 0.0) -> Floats:
        """The sums over all `count` exceedances."""
        bounds = np.minimum(np.arange(0, count + _RUN, _RUN), count)
        pieces = self.pieces(bounds, np.array([alpha]), max_threads)
        return np.sum([piece.sum(axis=0)[0] for piece in pieces], axis=0)
