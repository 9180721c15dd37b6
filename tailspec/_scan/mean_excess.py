"""The mean excess over the threshold, for scans."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tailspec._base.arrays import Columns
from tailspec._core import gpd
from tailspec._core.intervals import log_interval
from tailspec._data.source import Demands
from tailspec._engine.context import Context
from tailspec._engine.estimator import Estimates, Estimator
from tailspec._engine.exceedances.finding import Needs
from tailspec._engine.intervals import ByFormula


@dataclass(frozen=True)
class MeanExcess(Estimator):
    n_terms = 3
    demands, needs = Demands(order=False), Needs()
    labels: ClassVar[Columns] = {"term": np.array(["mean excess"])}

    def estimate(self, context: Context) -> Estimates:
        excesses, counts = context.exceedances.excesses, context.exceedances.counts[:, None]
        means = gpd.mean_excess(excesses, context.bootstrap)
        intervals = ByFormula(log_interval, (-np.inf, np.inf))
        return Estimates.of_draws(self.labels, [means], counts, intervals=intervals)
