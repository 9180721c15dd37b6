"""The interval of the tail index."""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._core.blocks import Blocks
from tailspec._engine.estimator import Ends, Estimates, Intervals, MissRate


@dataclass(frozen=True)
class GammaIntervals(Intervals):
    """The exact interval for independent Pareto data, at an effective number of exceedances.

    Hill's relative variance has two estimates: the bootstrap's, and the limit theory's, which
    is the cluster size over k. The first is too small just when the estimate is too high, in
    samples without a large cluster; the second is too large at finite thresholds. We average.
    """

    cluster_size: Floats | float

    def ends(self, estimates: Estimates, blocks: Blocks, miss: MissRate) -> Ends:
        from scipy.special import gammainccinv, gammaincinv

        alpha = estimates.value
        variances = (estimates.std_error / alpha) ** 2 + self.cluster_size / estimates.n_exceed
        size = np.maximum(2 / variances, 1)
        low, high = gammaincinv(size, miss / 2), gammainccinv(size, miss / 2)
        return alpha * low / size, alpha * high / size

    def possible(self, low: Floats, high: Floats) -> Ends:
        return np.maximum(low, 0), np.maximum(high, 0)
