"""How the exceedances fall into the bootstrap's blocks, and the block length that follows."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, Ints, PerMember, owners_of
from tailspec._core.occurrences import Occurrences

_FEWEST_BLOCKS = 20


@dataclass(frozen=True)
class Runs:
    """The blocks that hold an exceedance. Run j is the exceedances bounds[j] to bounds[j + 1]."""

    bounds: Ints
    series_bounds: Ints  # series m has the runs from series_bounds[m] to series_bounds[m + 1]
    blocks: Ints  # the number of each run's block within its series

    @classmethod
    def of(cls, blocks: Ints, exceedance_bounds: Ints) -> Self:
        """Group the exceedances, given the block of each."""
        changes = np.empty(len(blocks) + 1, bool)
        np.not_equal(blocks[1:], blocks[:-1], out=changes[1:-1])
        changes[exceedance_bounds] = True
        bounds = changes.nonzero()[0]
        return cls(bounds, bounds.searchsorted(exceedance_bounds), blocks[bounds[:-1]])

    @property
    def sizes(self) -> Ints:
        return self.bounds[1:] - self.bounds[:-1]

    def total(self, of_runs: np.ndarray) -> Floats:
        """Add up a number of each run, by series."""
        return np.add.reduceat(of_runs, self.series_bounds[:-1], dtype=np.float64)


@dataclass(frozen=True)
class Blocks(PerMember):
    """Each series' block length, and the degrees of freedom of its standard errors."""

    lengths: Ints
    degrees_of_freedom: Floats

    @classmethod
    def of(cls, at: Occurrences, lengths: Ints) -> Self:
        """Take one less than Kish's effective number of blocks as the degrees of freedom.

        With c exceedances in each block, that number is (sum of c)^2 / (sum of c^2).
        """
        runs = Runs.of(at.positions // at.each(lengths), at.bounds)
        effective = at.counts**2 / runs.total(runs.sizes**2)
        return cls(lengths, np.maximum(effective - 1, 1))


def automatic_lengths(at: Occurrences) -> Ints:
    """Choose blocks of sqrt(n d) values, where d is the dispersion in blocks of sqrt(n).

    So they are longer as far as the extremes cluster, but not so long that under 20 are left.
    """
    pilot = np.sqrt(at.lengths).astype(np.int64)
    clustered = np.sqrt(at.lengths * dispersion(at, pilot))
    longest = np.maximum(pilot, at.lengths / _FEWEST_BLOCKS)
    return np.ceil(np.minimum(clustered, longest)).astype(np.int64)


def dispersion(at: Occurrences, block_lengths: Ints) -> Floats:
    """Compute the index of dispersion of the exceedances in blocks of r observed values:

        d = sum of (count - expected count)^2 / (N (1 - N / n) (1 - r / n))

    That is their variance over the one under independence, and it is kept at 1 or more. It
    estimates the size of the cluster to which a typical exceedance belongs.
    """
    length, rate = np.minimum(block_lengths, at.nobs), at.counts / at.nobs
    runs = Runs.of(at.observed_before() // at.each(length), at.bounds)
    n_whole, rest = np.divmod(at.nobs, length)
    owner = owners_of(runs.series_bounds)
    expected = rate[owner] * np.where(runs.blocks < n_whole[owner], length[owner], rest[owner])
    # The square is multiplied out, so that the empty blocks need not be listed.
    squares = runs.total(runs.sizes * (runs.sizes - 2 * expected))
    squares += rate**2 * (n_whole * length**2.0 + rest**2.0)
    binomial = at.counts * (1 - rate) * (1 - length / at.nobs)
    return np.maximum(1, squares / np.where(binomial > 0, binomial, np.inf))
