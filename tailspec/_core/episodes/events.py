"""A synthetic event set: peaks come as a Poisson process, and each takes a path at random."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._core.episodes.paths import Paths
from tailspec._core.episodes.peaks import PeakLaw

_BLOCK = 2**17  # numbers, which stay in the cache
_FINE, _RAREST = 0.01, 30.0  # the step and the end of the table of peaks, in the log period


@dataclass(frozen=True)
class Events:
    paths: Paths
    years: Ints  # of each event, from 1
    sizes: Floats  # of its peak
    chosen: Ints  # its path

    @classmethod
    def drawn(cls, paths: Paths, law: PeakLaw, n_years: int, rng: np.random.Generator) -> Self:
        years = np.arange(1, n_years + 1).repeat(rng.poisson(law.rate, n_years))
        table = law.sizes(np.arange(0, _RAREST + _FINE, _FINE) - np.log(law.rate))
        # A peak's rate is uniform, so the log of its period is exponential.
        places = np.minimum(rng.standard_exponential(len(years)), _RAREST) / _FINE
        whole = places.astype(np.int64)
        sizes = table[whole] + (places - whole) * np.diff(table, append=table[-1])[whole]
        return cls(paths, years, sizes, rng.integers(len(paths), size=len(years)))

    def values(self, n_threads: int = 1, report: Callable[[int], object] = int) -> list[Floats]:
        """Find each series, by [event, lag]. `report` is told how many more events are done."""
        n_series, _, n_lags = self.paths.exponents.shape
        n, count = len(self.years), _BLOCK // n_lags + 1
        columns = [np.empty((n, n_lags)) for _ in range(n_series)]

        def fill(first: int) -> int:
            some = slice(first, first + count)
            for j, column in enumerate(columns):
                self.paths.series(j, self.sizes[some], self.chosen[some], out=column[some])
            return len(self.sizes[some])

        with ThreadPoolExecutor(n_threads) as pool:
            for done in pool.map(fill, range(0, n, count)):
                report(done)
        return columns
