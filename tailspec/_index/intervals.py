"""The intervals of the extremal index."""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._core.blocks import Blocks
from tailspec._engine.estimator import Ends, Estimates, MissRate
from tailspec._engine.intervals import (
    OfProbabilities,
    event_size,
    t_quantile,
    wilson_end,
    z_quantile,
)

_LEAST_INDEX = 1e-12  # stands in for an estimate of 0, which has no logarithm
# An index from exceedances reads high, so its interval goes less far up; see docs/intervals.md.
_INDEX_UP = 0.87
_MAX_LOG_WIDTH = 50  # far beyond the range of any estimate, and far from overflow


@dataclass(frozen=True)
class IndexIntervals(OfProbabilities):
    """The normal interval for the logarithm. It goes at least as far down as Wilson's for 1 -
    index, the probability that another extreme follows one in its cluster."""

    log_error: Floats
    cluster_size: Floats | float

    def ends(self, estimates: Estimates, blocks: Blocks, miss: MissRate) -> Ends:
        z = z_quantile(miss)
        t = t_quantile(blocks, miss)
        value = np.maximum(estimates.value, _LEAST_INDEX)
        error = np.maximum(self.log_error, z / estimates.n_exceed)  # Wilson's, if none varies
        up = np.where(estimates.labels["method"] == "maxima", t, _INDEX_UP * z)
        followed = np.clip(1 - value, 0, 1)
        step = event_size(followed, estimates) * np.sqrt(self.cluster_size)
        low = np.minimum(1 - wilson_end(followed, t, step, 1), value * np.exp(-z * error))
        high = value * np.exp(np.minimum(up * error, _MAX_LOG_WIDTH))
        return np.minimum(low, estimates.value), high
