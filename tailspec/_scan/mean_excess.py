"""The mean of score - u over the exceedances. Where a GPD holds, it is linear in u."""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Columns
from tailspec._data.source import Demands
from tailspec._engine.estimator import Context, Estimates, Estimator, usable
from tailspec._engine.exceedances.finding import Needs
from tailspec._engine.intervals import OfAmounts


@dataclass(frozen=True)
class MeanExcess(Estimator):
    n_terms = 3
    demands = Demands(order=False)

    @property
    def needs(self) -> Needs:
        return Needs()

    @property
    def labels(self) -> Columns:
        return {"term": np.array(["mean excess"])}

    def estimate(self, context: Context) -> Estimates:
        found = context.exceedances
        excesses = found.scores - found.each(found.thresholds)
        total, count = context.sums(np.array([excesses, np.ones_like(excesses)]))
        return Estimates.of_draws(
            self.labels,
            [total / usable(count)],
            found.counts[:, None],
            intervals=OfAmounts(),
        )
