"""The weights that each bootstrap gives to runs of exceedances."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import Ints, Keys, Ragged, bounds_of, owners_of
from tailspec._base.resources import Effort, require_memory
from tailspec._core.blocks import Runs
from tailspec._data.batch.members import Problems, problems_where
from tailspec._engine.options import BootstrapOptions
from tailspec._kernels import draws

_ROOT_5 = math.sqrt(5)
# The low weight, the high weight, and the probability of the high one: mean 1 and variance 1.
_TWO_POINT_LAWS = {
    "rademacher": (0.0, 2.0, 0.5),
    "mammen": ((3 - _ROOT_5) / 2, (3 + _ROOT_5) / 2, (_ROOT_5 - 1) / (2 * _ROOT_5)),
}


@functools.lru_cache(maxsize=8)
def key_of(seed: int) -> np.uint64:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]


def bytes_per_weight(options: BootstrapOptions) -> float:
    if options.kind == "stationary":
        return 1
    is_bit = isinstance(options.multipliers, str) and options.multipliers in _TWO_POINT_LAWS
    return 1 / 8 if is_bit else 8


@dataclass(frozen=True)
class Weights:
    """As _kernels/weights.h reads them. Blocks without an exceedance play no part."""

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
        options: BootstrapOptions,
        effort: Effort,
        keys: Keys | None = None,
    ) -> "Weights":
        """All members share the seed's multipliers, unless `keys` gives each its own."""
        n_boot, law, sizes = options.n_boot, options.multipliers, positions.sizes
        keys = np.full(len(sizes), key_of(options.seed)) if keys is None else keys
        if options.kind == "stationary":  # each exceedance is drawn on its own
            blocks = np.arange(len(positions.items))
        else:
            blocks = positions.items // block_lengths.repeat(sizes)
        runs = Runs.of(blocks, positions.bounds)
        n_runs, member_runs = len(runs.blocks), runs.member_bounds
        require_memory(
            bytes_per_weight(options) * n_boot * n_runs,
            f"{n_boot:,} replicates of {n_runs:,} weights",
            "Lower n_boot, or lower k.",
        )
        laid_out = functools.partial(cls, runs.bounds, owners_of(runs.bounds), member_runs)
        if options.kind == "stationary":
            lengths, block_lengths = lengths.astype(np.int64), block_lengths.astype(np.int64)
            threads = effort.threads(n_boot * (20 * (lengths // block_lengths).sum() + n_runs))
            members = positions.items, positions.bounds, lengths, block_lengths
            return laid_out(draws.stationary_counts(keys, *members, n_boot, threads))
        if not isinstance(law, str):
            return laid_out(np.ascontiguousarray(1 + law.T[runs.blocks]))
        if law == "normal":
            threads = effort.threads(50 * n_boot * n_runs)
            return laid_out(draws.normal_weights(keys, runs.blocks, member_runs, n_boot, threads))
        low, high, probability = _TWO_POINT_LAWS[law]
        words = bounds_of(-((member_runs[:-1] - member_runs[1:]) // draws.RUNS_PER_WORD))
        threads = effort.threads(n_boot * n_runs / 4)
        bits = draws.coin_flips(keys, runs.blocks, member_runs, words, probability, n_boot, threads)
        return laid_out(bits, (low, high), words)


def multiplier_problems(
    lengths: Ints, options: BootstrapOptions, block_lengths: Ints | int | None = None
) -> Problems:
    """The members whose blocks do not match the user's own multipliers."""
    law = options.multipliers
    if isinstance(law, str):
        return {}
    if block_lengths is None:
        block_lengths = options.block_length or np.maximum(-(-lengths // law.shape[1]), 1)
    n_blocks = -(-lengths // np.minimum(block_lengths, np.maximum(lengths, 1)))
    message = (
        f"multipliers has shape {law.shape}, but the series has {{0}} blocks (its length / "
        "block_length, rounded up). Give it {0} columns."
    )
    return problems_where(n_blocks != law.shape[1], message, n_blocks)
