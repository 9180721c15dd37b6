"""The intervals of the extremogram."""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._core.blocks import Blocks
from tailspec._engine.estimator import Ends, Estimates, MissRate
from tailspec._engine.intervals import OfProbabilities, event_size, t_quantile, wilson_end

# The cluster size up to which the bootstrap's variance needs no help, and the most that it gets.
# Chosen on the tuning suite; see docs/intervals.md.
_FREE_CLUSTER, _MOST_GROWTH = 2, 1.5


@dataclass(frozen=True)
class ExtremogramIntervals(OfProbabilities):
    """Above the estimate, the variance grows with the root of the cluster size: a sample without
    the rare, long clusters has both a low estimate and a low spread."""

    cluster_size: Floats | float

    def ends(self, estimates: Estimates, blocks: Blocks, miss: MissRate) -> Ends:
        p, t = np.clip(estimates.value, 0, 1), t_quantile(blocks, miss)
        step = event_size(p, estimates)
        above = step * np.clip(np.sqrt(self.cluster_size / _FREE_CLUSTER), 1, _MOST_GROWTH)
        return wilson_end(p, t, step, -1), wilson_end(p, t, above, 1)
