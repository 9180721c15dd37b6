"""A synthetic event set: peaks come as a Poisson process, and each takes a path at random."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._core.episodes.paths import Paths
from tailspec._core.episodes.peaks import PeakLaw

_BLOCK = 2**17  # numbers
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

    def blocks(self) -> list[slice]:
        """Split the events into blocks that stay in the cache."""
        count = _BLOCK // self.paths.exponents.shape[2] + 1
        return [slice(first, first + count) for first in range(0, len(self.years), count)]

    def fill(self, columns: list[Floats], block: slice) -> int:
        """Write these events into each series' array by [event, lag], and count them."""
        for j, column in enumerate(columns):
            self.paths.series(j, self.sizes[block], self.chosen[block], out=column[block])
        return len(self.sizes[block])
