"""How the exceedances fall into blocks, and the block length that follows from it."""

from dataclasses import dataclass

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Floats, Ints, PerMember
from tailspec._core.occurrences import observed_before
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.options import BootstrapOptions

_MIN_BLOCKS = 20


@dataclass(frozen=True)
class Runs:
    """The blocks that hold an exceedance. Run j is the exceedances bounds[j] to bounds[j + 1]."""

    bounds: Ints
    member_bounds: Ints  # member m has the runs from member_bounds[m] to member_bounds[m + 1]
    blocks: Ints  # the number of each run's block within its member

    @classmethod
    def of(cls, blocks: Ints, exceedance_bounds: Ints) -> "Runs":
        """From the block of each exceedance."""
        changes = np.empty(len(blocks) + 1, bool)
        np.not_equal(blocks[1:], blocks[:-1], out=changes[1:-1])
        changes[exceedance_bounds] = True
        bounds = changes.nonzero()[0]
        return cls(bounds, bounds.searchsorted(exceedance_bounds), blocks[bounds[:-1]])

    @property
    def sizes(self) -> Ints:
        return self.bounds[1:] - self.bounds[:-1]

    def total(self, of_runs: np.ndarray) -> Floats:
        return np.add.reduceat(of_runs, self.member_bounds[:-1], dtype=np.float64)


@dataclass(frozen=True)
class Blocks(PerMember):
    lengths: Ints
    degrees_of_freedom: Floats  # one less than the effective number of blocks with exceedances

    @classmethod
    def chosen(cls, extremes: Exceedances, options: BootstrapOptions) -> "Blocks":
        in_tail, n = extremes.own_tail(), extremes.lengths
        if options.block_length is not None:
            lengths = np.full(len(in_tail), min(options.block_length, checks.MAX_COUNT), np.int64)
        elif not isinstance(options.multipliers, str):
            lengths = -(-n // options.multipliers.shape[1])
        else:
            # The root of n for independent extremes; longer as far as they cluster.
            pilot = np.sqrt(n).astype(np.int64)
            clustered = np.sqrt(n * dispersion(in_tail, pilot))
            lengths = np.ceil(np.minimum(clustered, np.maximum(pilot, n / _MIN_BLOCKS)))
            lengths = lengths.astype(np.int64)
            if (natural := extremes.natural_block_lengths()) is not None:
                lengths = np.where(natural > 0, natural, lengths)
        runs = Runs.of(in_tail.positions // in_tail.each(lengths), in_tail.bounds)
        # Kish's effective number: (sum of c)^2 / (sum of c^2), for c exceedances in each block.
        effective = in_tail.counts**2 / runs.total(runs.sizes**2)
        return cls(lengths, np.maximum(effective - 1, 1))


def dispersion(extremes: Exceedances, block_lengths: Ints) -> Floats:
    """The variance of the exceedances per block, over that under independence; at least 1.

    It estimates the size of the cluster to which a typical exceedance belongs.
    """
    n = extremes.lengths - extremes.n_missing
    length, rate = np.minimum(block_lengths, n), extremes.counts / n
    runs = Runs.of(observed_before(extremes) // extremes.each(length), extremes.bounds)
    n_whole, rest = np.divmod(n, length)
    member = np.arange(len(extremes)).repeat(np.diff(runs.member_bounds))
    expected = rate[member] * np.where(runs.blocks < n_whole[member], length[member], rest[member])
    # The sum of (count - expected)^2, written so that the empty blocks need not be listed.
    squares = runs.total(runs.sizes * (runs.sizes - 2 * expected))
    squares += rate**2 * (n_whole * length**2.0 + rest**2.0)
    binomial = extremes.counts * (1 - rate) * (1 - length / n)
    return np.maximum(1, squares / np.where(binomial > 0, binomial, np.inf))
