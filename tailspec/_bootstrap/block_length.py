"""How the exceedances fall into blocks, and the block length that follows from it."""

import math
from dataclasses import dataclass

import numpy as np

from tailspec._bootstrap.resampler import run_bounds
from tailspec._exceedances import Exceedances
from tailspec._options import BootstrapOptions

_MIN_BLOCKS = 20


@dataclass(frozen=True)
class Blocks:
    length: int
    degrees_of_freedom: float  # one less than the effective number of blocks with exceedances

    @classmethod
    def chosen(cls, exceedances: Exceedances, options: BootstrapOptions) -> "Blocks":
        n = exceedances.length
        if options.block_length is not None:
            length = min(options.block_length, 2**62)
        elif not isinstance(options.multipliers, str):
            length = -(-n // options.multipliers.shape[1])
        else:
            # The root of n for independent extremes; longer as far as they cluster.
            pilot = math.isqrt(n)
            clustered = math.sqrt(n * dispersion(exceedances, pilot))
            length = math.ceil(min(clustered, max(pilot, n / _MIN_BLOCKS)))
        bounds = run_bounds(exceedances.positions[exceedances.own] // length)
        counts = bounds[1:] - bounds[:-1]
        effective = exceedances.count**2 / float(counts @ counts)
        return cls(length, max(effective - 1, 1))


def dispersion(exceedances: Exceedances, block_length: int) -> float:
    """The variance of the exceedances per block, over that under independence; at least 1.

    It estimates the size of the cluster to which a typical exceedance belongs.
    """
    positions, k = exceedances.positions[exceedances.own], exceedances.count
    n = exceedances.length - len(exceedances.missing)
    if block_length >= n or k == n:
        return 1.0
    blocks = (positions - np.searchsorted(exceedances.missing, positions)) // block_length
    bounds = run_bounds(blocks)
    counts, (whole, rest) = np.diff(bounds), divmod(n, block_length)
    expected = k / n * np.where(blocks[bounds[:-1]] < whole, block_length, rest)
    # Written so that the empty blocks need not be listed.
    squares = (counts * (counts - 2 * expected)).sum() + (k / n) ** 2 * (
        whole * block_length**2 + rest**2
    )
    return max(1.0, float(squares) / (k * (1 - k / n) * (1 - block_length / n)))
