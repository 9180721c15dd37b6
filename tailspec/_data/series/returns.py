"""The log returns of a long series of prices, computed only where they are read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base.arrays import Floats, Ints, Values
from tailspec._base.effort import Effort
from tailspec._kernels import rows

_ROUNDING = 1e-12  # more than that of the logarithms of any two prices


@dataclass(frozen=True)
class LogReturns:
    """Stands in for an array whose value i is log(prices[i]) - log(prices[i - 1])."""

    prices: Values  # positive and finite, or NaN

    def __len__(self) -> int:
        return len(self.prices)

    def __getitem__(self, places: Any) -> Floats:
        if isinstance(places, slice):
            first, stop, _ = places.indices(len(self))
            logs = np.log(self.prices[max(first - 1, 0) : stop])
            return np.diff(logs) if first else np.diff(logs, prepend=np.nan)
        return np.log(self.prices[places]) - np.log(self.prices[places - 1])

    def candidates(self, size: float, effort: Effort) -> Ints:
        """All the returns of at least this size, or NaN: a ratio of prices rules out the others."""
        words = rows.large_moves(self.prices, np.exp(size - _ROUNDING), effort.threads(len(self)))
        used = np.flatnonzero(words != 0)
        bits = np.flatnonzero(
            np.unpackbits(words[used].astype("<u8").view(np.uint8), bitorder="little").view(bool)
        )
        return 64 * used[bits >> 6] + (bits & 63) + 1
