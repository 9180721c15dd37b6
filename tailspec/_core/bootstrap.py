"""Sums over the exceedances, plain and with bootstrap weights.

Nearly every estimator here is a function of such sums, so one formula gives the estimate and all
its replicates. The threshold stays fixed in the replicates.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import Floats, Ints, Keys, Ragged, bounds_of, ranges
from tailspec._base.effort import ONE_THREAD, Effort
from tailspec._core.blocks import Blocks, dispersion
from tailspec._core.occurrences import Occurrences
from tailspec._core.weights import Scheme, Weights
from tailspec._kernels import sums

_REPLICATES_PER_OPERATION = 16  # the tables of tiles.h serve so many in the time of one addition
_CELLS_PER_BLOCK = 8  # whose values the stationary bootstrap draws together
_TINY = 1e-12


@dataclass(frozen=True)
class Bootstrap:
    """Without weights it has no replicates, and gives the estimates alone."""

    at: Occurrences
    effort: Effort = ONE_THREAD
    weights: Weights | None = None
    weights_at: Callable[[Ragged], Weights] | None = None  # the same draws, at other positions
    blocks: Blocks | None = None  # which the intervals need

    @classmethod
    def none(cls, n_exceedances: int) -> Self:
        """Make one without replicates, for the exceedances of a single series."""
        return cls(Occurrences.above(np.ones(n_exceedances), 0))

    @classmethod
    def drawn(
        cls,
        at: Occurrences,
        blocks: Blocks,
        scheme: Scheme,
        effort: Effort = ONE_THREAD,
        keys: Keys | None = None,
    ) -> Self:
        """Draw the scheme's weights for these exceedances and blocks."""
        weights_at = functools.partial(
            Weights.drawn,
            lengths=at.lengths,
            block_lengths=blocks.lengths,
            scheme=scheme,
            effort=effort,
            keys=keys,
        )
        return cls(at, effort, weights_at(Ragged(at.bounds, at.positions)), weights_at, blocks)

    @functools.cached_property
    def plain(self) -> "Bootstrap":
        """The same exceedances, without replicates."""
        return Bootstrap(self.at, self.effort)

    def only(self, places: Ints) -> Self:
        """Keep some of the exceedances, with the weights that they have."""
        at = self.at.only(places)
        return self.moved_to(Ragged(at.bounds, at.positions))

    def moved_to(self, positions: Ragged) -> Self:
        """Take other values of the same series, with the weights of the blocks that they lie in."""
        at = replace(self.at, bounds=positions.bounds, positions=positions.items)
        return replace(self, at=at, weights=self.weights_at(positions) if self.weights_at else None)

    def threads(self, n_terms: int) -> int:
        """Count the threads that are worth starting for sums of so many terms."""
        n_boot = self.weights.table.shape[1] if self.weights else 0
        work = n_terms * len(self.at.positions) * (1 + n_boot / _REPLICATES_PER_OPERATION)
        return self.effort.threads(work)

    def sums(self, table: NDArray[Any]) -> Floats:
        """Add up floats or booleans by [term, exceedance], to draws by [term, series, draw]."""
        table = np.ascontiguousarray(table, None if table.dtype == bool else np.float64)
        threads, report = self.threads(len(table)), self.effort.report
        return sums.table_sums(table, self.at.bounds, self.weights, threads, report).swapaxes(0, 1)

    def sums_over_values(self, terms: Floats) -> Floats:
        """Add up a term for every value of the series, end to end, to draws by [series, draw]."""
        assert self.weights
        assert self.weights_at
        lengths, is_stationary = self.at.lengths, self.weights.table.dtype == np.uint8
        sizes = self.weights.block_lengths // (_CELLS_PER_BLOCK if is_stationary else 1)
        sizes = np.maximum(sizes, 1)
        counts = -(-lengths // sizes)
        bounds, size, length = bounds_of(counts), sizes.repeat(counts), lengths.repeat(counts)
        starts = ranges(np.zeros_like(counts), counts) * size
        cells = np.add.reduceat(terms, starts + bounds_of(lengths)[:-1].repeat(counts))
        weights = self.weights_at(Ragged(bounds, (starts + np.minimum(starts + size, length)) // 2))
        return sums.table_sums(cells[None], bounds, weights, self.threads(1), None)[:, 0]

    def at_fixed_length(self, count: Floats, counted: Ints | None = None) -> Floats:
        """Rescale the draws of a count N to its variance in a series of fixed length n.

        That variance is d N (1 - N / n), with the index of dispersion d. Blocks without an
        exceedance have no weights, so the plain draws vary as if the length did too. `counted`
        picks the exceedances that were counted, if not all were.
        """
        if not self.blocks:
            return count
        at = self.at if counted is None else self.at.only(counted)
        binomial = at.counts * (1 - at.counts / at.nobs)
        wanted = np.sqrt(dispersion(at, self.blocks.lengths) * binomial)
        factor = wanted / np.fmax(std_error_of(count), wanted / 2 + _TINY)
        return count[:, :1] * np.exp(factor[:, None] * (count / count[:, :1] - 1))


def std_error_and_count(draws: Floats, skip: int = 1) -> tuple[Floats, Floats]:
    """Compute the standard deviation of the replicates that are not NaN, and their number."""
    rows = np.ascontiguousarray(draws).reshape(-1, draws.shape[-1])
    std_error, count = sums.spread(rows, skip, 1).reshape(2, *draws.shape[:-1])
    return std_error, count


def std_error_of(draws: Floats, skip: int = 1) -> Floats:
    """Compute the standard deviation of the replicates, which follow the first `skip` draws."""
    return std_error_and_count(draws, skip)[0]


def denominator(weight: Floats) -> Floats:
    """Put NaN where a replicate has no weight left to divide by."""
    return np.where(weight > sums.NO_WEIGHT, weight, np.nan)
