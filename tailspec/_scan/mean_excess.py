"""The mean of score - u over the exceedances. Where a GPD holds, it is linear in u."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tailspec._base.arrays import Columns
from tailspec._data.source import Demands
from tailspec._engine.estimator import Context, Estimates, Estimator, usable
from tailspec._engine.exceedances.finding import Needs
from tailspec._engine.intervals import OfAmounts


@dataclass(frozen=True)
class MeanExcess(Estimator):
    n_terms = 3
    demands, needs = Demands(order=False), Needs()
    labels: ClassVar[Columns] = {"term": np.array(["mean excess"])}

    def estimate(self, context: Context) -> Estimates:
        excesses, counts = context.exceedances.excesses, context.exceedances.counts[:, None]
        total, count = context.sums(np.array([excesses, np.ones_like(excesses)]))
        means = total / usable(count)
        return Estimates.of_draws(self.labels, [means], counts, intervals=OfAmounts())
