"""The weights that each bootstrap gives to runs of exceedances."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from tailspec._arrays import Floats, Ints
from tailspec._errors import TailspecError
from tailspec._kernels import accumulate, draws
from tailspec._options import BootstrapOptions
from tailspec._resources import require_memory, threads_for

_ROOT_5 = math.sqrt(5)
# The low weight, the high weight, and the chance of the high one: mean 1 and variance 1.
_TWO_POINT_LAWS = {
    "rademacher": (0.0, 2.0, 0.5),
    "mammen": ((3 - _ROOT_5) / 2, (3 + _ROOT_5) / 2, (_ROOT_5 - 1) / (2 * _ROOT_5)),
}
_DRAWS = 2**25  # made between two chances for Ctrl-C
_DENSE_CELLS = 2**21

Replicates = Ints | slice


class Weights(Protocol):
    def add(
        self, rows: Replicates, first: int, sums: Floats, basis: Floats, out: Floats, threads: int
    ) -> None:
        """Adds the weighted `sums` of the runs from `first` on, as in _kernels.accumulate."""


@dataclass(frozen=True)
class _TwoPoint:
    bits: NDArray[np.uint64]
    low: float
    high: float

    def add(
        self, rows: Replicates, first: int, sums: Floats, basis: Floats, out: Floats, threads: int
    ) -> None:
        depth = accumulate.TILE_DEPTH
        bits = np.ascontiguousarray(
            self.bits[first // depth : -(-(first + len(sums)) // depth), rows]
        )
        accumulate.add_two_point(bits, self.low, self.high, sums, basis, out, threads)


@dataclass(frozen=True)
class _Dense:
    piece: Callable[[Replicates, slice], Floats]

    def add(
        self, rows: Replicates, first: int, sums: Floats, basis: Floats, out: Floats, threads: int
    ) -> None:
        step = accumulate.TILE_DEPTH * max(1, _DENSE_CELLS // (len(out) * accumulate.TILE_DEPTH))
        for start in range(0, len(sums), step):
            part = sums[start : start + step]
            runs = slice(first + start, first + start + len(part))
            weights = np.ascontiguousarray(self.piece(rows, runs), dtype=np.float64)
            accumulate.add_dense(weights, part, basis, out, threads)


@functools.lru_cache(maxsize=8)
def _key(seed: int) -> int:
    return int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])


def _require(n_bytes: float, n_boot: int, count: int) -> None:
    require_memory(
        n_bytes, f"{n_boot:,} replicates of {count:,} weights", "Lower n_boot, or lower k."
    )


def multiplier_weights(
    options: BootstrapOptions, blocks: Ints, n_blocks: int, max_threads: int
) -> Weights:
    """For the blocks that hold an exceedance, of `n_blocks` in all."""
    law, n_boot, key = options.multipliers, options.n_boot, _key(options.seed)
    if not isinstance(law, str):
        if law.shape[1] != n_blocks:
            raise TailspecError(
                f"multipliers has shape {law.shape}, but the series has {n_blocks} blocks "
                f"(its length / block_length, rounded up). Give it {n_blocks} columns."
            )
        return _Dense(lambda rows, runs: 1 + law[:, blocks[runs]][rows])
    if law == "normal":
        every, threads = np.arange(n_boot), threads_for(50 * n_boot * len(blocks), max_threads)
        return _Dense(
            lambda rows, runs: draws.normal_weights(key, blocks[runs], every[rows], threads)
        )
    low, high, chance = _TWO_POINT_LAWS[law]
    depth = accumulate.TILE_DEPTH
    _require(n_boot * len(blocks) / 8, n_boot, len(blocks))
    bits = np.empty((-(-len(blocks) // depth), n_boot), np.uint64)
    step = max(1, _DRAWS // (depth * n_boot))
    for word in range(0, len(bits), step):
        out = bits[word : word + step]
        threads = threads_for(16 * out.size, max_threads)
        draws.coin_flips(key, blocks[depth * word :], chance, depth, out, threads)
    return _TwoPoint(bits, low, high)


def stationary_weights(
    options: BootstrapOptions, positions: Ints, length: int, mean_length: int, max_threads: int
) -> Weights:
    """How often each exceedance is drawn, with its partners, in each replicate."""
    n_boot, key = options.n_boot, _key(options.seed)
    _require(n_boot * len(positions), n_boot, len(positions))
    counts = np.zeros((n_boot, len(positions)), np.uint8)
    shift = max(0, (length // len(positions)).bit_length() - 1)
    index = np.searchsorted(positions, np.arange((length >> shift) + 1) << shift)
    work = 20 * length // mean_length + len(positions)
    step = max(max_threads, 4 * _DRAWS // work)
    for first in range(0, n_boot, step):
        out = counts[first : first + step]
        threads = threads_for(work * len(out), max_threads)
        draws.stationary_counts(
            key, positions, length, mean_length, index, shift, first, out, threads
        )
    return _Dense(lambda rows, runs: counts[rows, runs])  # type: ignore[arg-type,return-value]
