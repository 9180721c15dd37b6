"""What an estimator is given: the exceedances of a batch, and their bootstrap."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, Ints, Keys, Ragged
from tailspec._base.effort import Effort
from tailspec._base.messages import Message, error
from tailspec._base.resources import require_memory
from tailspec._core.blocks import Blocks, automatic_lengths, dispersion
from tailspec._core.bootstrap import Bootstrap
from tailspec._core.weights import Scheme
from tailspec._data.batch.batch import Batch
from tailspec._engine.exceedances.exceedances import Exceedances


@dataclass(frozen=True)
class Context:
    exceedances: Exceedances
    bootstrap: Bootstrap
    batch: Batch | None = None  # for an estimator that needs the whole series
    keeps_draws: bool = False  # whether the replicates themselves are wanted

    @classmethod
    def plain(cls, extremes: Exceedances, effort: Effort, batch: Batch | None = None) -> Self:
        """Without replicates."""
        return cls(extremes, Bootstrap(extremes.occurrences, effort), batch)

    @classmethod
    def drawn(
        cls,
        extremes: Exceedances,
        scheme: Scheme,
        effort: Effort,
        batch: Batch | None = None,
        keeps_draws: bool = False,
        keys: Keys | None = None,
    ) -> Self:
        at = extremes.occurrences
        if not scheme.n_boot:
            return cls(extremes, Bootstrap(at, effort), batch, keeps_draws)
        blocks = _blocks(extremes, scheme)
        require_weight_memory(Ragged(at.bounds, at.positions), blocks.lengths, scheme)
        return cls(extremes, Bootstrap.drawn(at, blocks, scheme, effort, keys), batch, keeps_draws)

    def cluster_size(self) -> Floats | float:
        """By [member, 1], of its own tail; 1 without a bootstrap, which alone has a use for it."""
        if not (blocks := self.bootstrap.blocks):
            return 1.0
        return dispersion(self.exceedances.own_tail().occurrences, blocks.lengths)[:, None]


def _blocks(extremes: Exceedances, scheme: Scheme) -> Blocks:
    at = extremes.own_tail().occurrences
    if scheme.block_length is not None:
        return Blocks.of(at, np.full(len(at), scheme.block_length, np.int64))
    if not isinstance(scheme.multipliers, str):
        return Blocks.of(at, -(-at.lengths // scheme.multipliers.shape[1]))
    lengths, natural = automatic_lengths(at), extremes.natural_block_lengths()
    return Blocks.of(at, lengths if natural is None else np.where(natural > 0, natural, lengths))


def require_weight_memory(positions: Ragged, block_lengths: Ints, scheme: Scheme) -> None:
    n_weights = len(scheme.runs(positions, block_lengths).blocks)
    require_memory(
        scheme.bytes_per_weight * scheme.n_boot * n_weights,
        f"{scheme.n_boot:,} replicates of {n_weights:,} weights",
        "Lower n_boot, or lower k.",
    )


def multiplier_errors(
    lengths: Ints, scheme: Scheme, block_lengths: Ints | int | None = None
) -> list[Message]:
    """The members whose blocks do not match the user's own multipliers."""
    law = scheme.multipliers
    if isinstance(law, str):
        return []
    if block_lengths is None:
        block_lengths = scheme.block_length or np.maximum(-(-lengths // law.shape[1]), 1)
    n_blocks = -(-lengths // np.minimum(block_lengths, np.maximum(lengths, 1)))
    message = (
        f"multipliers has shape {law.shape}, but the series has {{0}} blocks (its length / "
        "block_length, rounded up). Give it {0} columns."
    )
    return error("multipliers", n_blocks != law.shape[1], message, n_blocks)
