"""Weighted sums of an estimator's terms, one for each bootstrap replicate."""

from collections.abc import Callable

import numpy as np

from tailspec._arrays import Floats, Ints
from tailspec._bootstrap.terms import Terms
from tailspec._bootstrap.weights import Replicates, multiplier_weights, stationary_weights
from tailspec._kernels import accumulate
from tailspec._options import BootstrapOptions
from tailspec._resources import require_memory, threads_for

_CHUNK_CELLS = 2**19  # block sums held at once: they stay in the cache until they are used
_CHUNK_WORK = 2**32  # additions between two chances for Ctrl-C


def run_bounds(blocks: Ints) -> Ints:
    """Where the runs of equal block numbers start, and where the last ends."""
    changes = np.ones(len(blocks) + 1, bool)
    np.not_equal(blocks[1:], blocks[:-1], out=changes[1:-1])
    return changes.nonzero()[0]


class Resampler:
    """The bootstrap of the exceedances at `positions`. Blocks without one play no part."""

    def __init__(
        self,
        positions: Ints,
        length: int,
        block_length: int,
        options: BootstrapOptions,
        max_threads: int,
    ) -> None:
        self.n_boot, self.max_threads = options.n_boot, max_threads
        self.block_length, self._plain_basis = block_length, np.ones((1, options.n_boot))
        blocks = positions // block_length
        self._bounds = run_bounds(blocks)
        if options.kind == "stationary":
            self._bounds = np.arange(len(positions) + 1)
            self._weights = stationary_weights(
                options, positions, length, block_length, max_threads
            )
        else:
            self._weights = multiplier_weights(
                options, blocks[self._bounds[:-1]], -(-length // block_length), max_threads
            )

    def totals(
        self,
        terms: Terms,
        alphas: Floats,
        basis: Floats | None = None,
        rows: Replicates = slice(None),
        inspect: Callable[[Floats], None] | None = None,
    ) -> Floats:
        """[1 + b, c] is the sum over p of basis[p, b] times term c at alphas[p], under weights b.

        Row 0 is left free for the plain sums, which spares the caller a copy.
        """
        if basis is None:
            basis = self._plain_basis
        n_rows, depth = basis.shape[1], accumulate.TILE_DEPTH
        out = np.zeros((1 + n_rows, terms.width))
        cells = len(alphas) * terms.width
        step = depth * max(1, min(_CHUNK_CELLS, _CHUNK_WORK // n_rows) // (cells * depth))
        for first in range(0, len(self._bounds) - 1, step):
            sums = terms.run_sums(self._bounds[first : first + step + 1], alphas, self.max_threads)
            threads = threads_for(sums.size * n_rows // 16, self.max_threads)
            self._weights.add(rows, first, sums, basis, out[1:], threads)
            if inspect:
                inspect(sums)
        return out


def require_replicate_memory(n_boot: int, n_rows: int) -> None:
    require_memory(
        8 * n_rows * (3 * n_boot + 50),
        f"{n_rows:,} estimates with {n_boot:,} replicates each",
        "Lower n_boot, or ask for fewer lags, values of x or series.",
    )
