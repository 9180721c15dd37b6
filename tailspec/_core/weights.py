"""The weights that a bootstrap gives to the exceedances.

In the multiplier block bootstrap (Drees, Segers & Warchoł 2015), all the terms of block j have the
weight 1 + xi[b, j] in replicate b, where the xi are independent with mean 0 and variance 1. In the
stationary bootstrap (Politis & Romano 1994), a term's weight is how often it is drawn.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import Floats, HoldsArrays, Ints, Keys, Ragged, bounds_of, owners_of
from tailspec._base.effort import Effort
from tailspec._core.blocks import Runs
from tailspec._kernels import draws

_ROOT_5 = math.sqrt(5)
# The low weight, the high weight, and the probability of the high one: mean 1 and variance 1.
_TWO_POINT_LAWS = {
    "rademacher": (0.0, 2.0, 0.5),
    "mammen": ((3 - _ROOT_5) / 2, (3 + _ROOT_5) / 2, (_ROOT_5 - 1) / (2 * _ROOT_5)),
}


@functools.lru_cache(maxsize=8)
def key_of(seed: int) -> np.uint64:
    """Turn a seed into the key of the kernels' random numbers."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]


@dataclass(frozen=True)
class Scheme(HoldsArrays):
    """Which bootstrap to draw."""

    n_boot: int = 0
    seed: int = 0
    kind: str = "multiplier"  # or "stationary"
    block_length: int | None = None  # None leaves it to the data
    multipliers: str | Floats = "rademacher"  # a law, or the xi themselves

    @property
    def bytes_per_weight(self) -> float:
        if self.kind == "stationary":
            return 1
        is_bit = isinstance(self.multipliers, str) and self.multipliers in _TWO_POINT_LAWS
        return 1 / 8 if is_bit else 8

    def runs(self, positions: Ragged, block_lengths: Ints) -> Runs:
        """Group the exceedances that share a weight. The stationary bootstrap has one for each."""
        if self.kind == "stationary":
            return Runs.of(np.arange(len(positions.items)), positions.bounds)
        return Runs.of(positions.items // block_lengths.repeat(positions.sizes), positions.bounds)


@dataclass(frozen=True)
class Weights:
    """The weights as _kernels/weights.h reads them. Blocks without an exceedance play no part."""

    block_lengths: Ints
    runs: Ints
    run_of: Ints
    member_runs: Ints
    table: NDArray[Any]  # [run, replicate] or, for a law of two points, bits [word, replicate]
    two_points: tuple[float, float] | None = None
    member_words: Ints | None = None

    @classmethod
    def drawn(
        cls,
        positions: Ragged,
        lengths: Ints,
        block_lengths: Ints,
        scheme: Scheme,
        effort: Effort,
        keys: Keys | None = None,
    ) -> Self:
        """Draw them. All series share the seed's multipliers, unless `keys` gives each its own."""
        n_boot, law, runs = scheme.n_boot, scheme.multipliers, scheme.runs(positions, block_lengths)
        keys = np.full(len(lengths), key_of(scheme.seed)) if keys is None else keys
        n_runs, bounds = len(runs.blocks), runs.series_bounds
        laid_out = functools.partial(
            cls, block_lengths, runs.bounds, owners_of(runs.bounds), bounds
        )
        if scheme.kind == "stationary":
            lengths, block_lengths = lengths.astype(np.int64), block_lengths.astype(np.int64)
            threads = effort.threads(n_boot * (20 * (lengths // block_lengths).sum() + n_runs))
            series = positions.items, positions.bounds, lengths, block_lengths
            return laid_out(draws.stationary_counts(keys, *series, n_boot, threads))
        if not isinstance(law, str):
            return laid_out(np.ascontiguousarray(1 + law.T[runs.blocks]))
        if law == "normal":
            threads = effort.threads(50 * n_boot * n_runs)
            return laid_out(draws.normal_weights(keys, runs.blocks, bounds, n_boot, threads))
        low, high, probability = _TWO_POINT_LAWS[law]
        words = bounds_of(-((bounds[:-1] - bounds[1:]) // draws.RUNS_PER_WORD))
        threads = effort.threads(n_boot * n_runs / 4)
        bits = draws.coin_flips(keys, runs.blocks, bounds, words, probability, n_boot, threads)
        return laid_out(bits, (low, high), words)
