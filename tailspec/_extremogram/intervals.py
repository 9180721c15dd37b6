"""The intervals of the extremogram."""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._engine.bootstrap.blocks import Blocks
from tailspec._engine.estimator import Ends, Estimates, MissRate
from tailspec._engine.intervals import (
    OfProbabilities,
    event_size,
    t_quantile,
    wilson_end,
    z_quantile,
)

_FREE_CLUSTER = 2  # the cluster size up to which the bootstrap's variance needs no help


@dataclass(frozen=True)
class ExtremogramIntervals(OfProbabilities):
    """Above the estimate, the variance grows with the root of the cluster size: a sample without
    the rare, long clusters has both a low estimate and a low spread."""

    cluster_size: Floats | float

    def ends(self, estimates: Estimates, blocks: Blocks, miss: MissRate) -> Ends:
        p, t = np.clip(estimates.value, 0, 1), t_quantile(blocks, miss)
        step = event_size(p, estimates)
        above = step * np.sqrt(np.maximum(self.cluster_size / _FREE_CLUSTER, 1))
        return wilson_end(p, t, step, -1), wilson_end(p, t, above, 1)

    def band_rates(self, rates: Floats, miss: float, blocks: Blocks) -> Floats:
        from scipy.special import stdtr

        critical = t_quantile(blocks, miss) + z_quantile(rates) - z_quantile(miss)
        return np.maximum(rates, 2 * stdtr(blocks.degrees_of_freedom[:, None], -critical))
