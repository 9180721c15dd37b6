"""From a batch to the estimates of the tail index."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Columns, Floats
from tailspec._base.messages import warning
from tailspec._core import hill, reduced_bias
from tailspec._core.bootstrap import std_error_of
from tailspec._core.occurrences import oriented
from tailspec._data.batch.batch import Batch
from tailspec._data.source import Demands
from tailspec._engine.context import Context
from tailspec._engine.estimator import Estimates, grid
from tailspec._engine.exceedances.finding import Needs
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.outcome import Outcome, Reviewing
from tailspec._engine.intervals import ByFormula


def alpha_facts(draws: Floats) -> Columns:
    return {"alpha": draws[:, 0].copy(), "alpha_se": std_error_of(draws)}


@dataclass(frozen=True)
class Hill(Reviewing):
    methods: tuple[str, ...] = ()  # none is Hill's, without a column that says so
    counts_ties: bool = False

    n_terms = 4
    demands = Demands(order=False)

    @classmethod
    def checked(cls, method: Any, ties: Any) -> "Hill":
        methods = (
            () if method is None else checks.choices("method", method, ("hill", "reduced_bias"))
        )
        return cls(methods, checks.choice("ties", ties, ("strict", "count")) == "count")

    @property
    def needs(self) -> Needs:
        return Needs(positive_threshold=True, whole_series="reduced_bias" in self.methods)

    @property
    def labels(self) -> Columns:
        return grid(method=self.methods, term=["alpha"]) if self.methods else grid(term=["alpha"])

    def estimate(self, context: Context) -> Estimates:
        extremes, bootstrap = context.exceedances, context.bootstrap
        logs, counts = extremes.log_excesses, extremes.counts
        if not extremes.are_all_own:
            logs, bootstrap = (
                logs[extremes.in_tail],
                bootstrap.only(np.flatnonzero(extremes.in_tail)),
            )
        alpha = hill.tail_index(logs, bootstrap)
        if self.counts_ties:  # they add to the count, and nothing to the sum of logs
            alpha, counts = alpha * (extremes.ranks / counts)[:, None], extremes.ranks
        rows, second = dict.fromkeys(self.methods or ["hill"], alpha), {}
        if "reduced_bias" in rows:
            assert context.batch
            rho, beta, n = estimates = np.empty((3, len(extremes)))
            for members, values in context.batch.series.padded():
                sides = extremes.sides[members, None]
                estimates[:, members] = reduced_bias.second_order(oriented(values, sides))
            rows["reduced_bias"] = reduced_bias.corrected(alpha, counts, rho, beta, n)
            second = {"rho": rho, "beta": beta}
        draws = list(rows.values())
        return Estimates.of_draws(
            self.labels,
            draws,
            extremes.counts[:, None],
            intervals=ByFormula(
                hill.conf_int, (0, np.inf), {"cluster_size": context.cluster_size()}
            ),
            facts=alpha_facts(draws[0]) | second,
        )

    def reviewed(self, fit: Fit, batch: Batch) -> Outcome:
        message = (
            "The bias could not be estimated, so the reduced-bias estimate is NaN: that takes "
            f"{reduced_bias.FEWEST_POSITIVE} positive values, few of them tied. Use Hill's own."
        )
        is_unknown = np.isnan(fit.estimates.value.sum(axis=1)) & bool(self.methods)
        is_coarse = fit.tails.n_ties > fit.tails.counts
        coarse = (
            "More values are tied at the threshold than lie beyond it, as with small whole "
            "numbers. The estimator assumes continuous values, and can be far off: choose a "
            "threshold among larger values, with a smaller k."
        )
        messages = warning("bias", is_unknown, message) + warning("coarse", is_coarse, coarse)
        return Outcome([fit], [each.renumbered(fit.origin.codes) for each in messages])
