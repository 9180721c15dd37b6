"""The tail index, by Hill (1975):

alpha = N / (sum over the N exceedances of log(|X[i]| / u))
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Columns, Floats
from tailspec._base.messages import warning
from tailspec._core.bootstrap import denominator, std_error_of
from tailspec._core.reduced_bias import FEWEST_POSITIVE, second_order
from tailspec._data.batch.batch import Batch
from tailspec._data.source import Demands
from tailspec._engine.context import Context
from tailspec._engine.estimator import Estimates, grid
from tailspec._engine.exceedances.exceedances import log_excesses
from tailspec._engine.exceedances.finding import Needs
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.outcome import Outcome, Reviewing
from tailspec._hill.intervals import GammaIntervals


def alpha_draws(context: Context, of_own: bool = False) -> tuple[Floats, Floats]:
    """By [member, draw]: alpha, over both tails or only its own, and its own tail's weight."""
    extremes = context.exceedances
    terms = np.empty((2 if extremes.are_all_own else 3, len(extremes.values)))
    log_excesses(extremes, out=terms[0])
    terms[1] = 1
    terms[2:] = extremes.in_tail
    if of_own and not extremes.are_all_own:
        terms[:2] *= terms[2]
    log_excess, count, *of_bias = context.bootstrap.sums(terms)
    alpha = denominator(count) / np.where(log_excess > 0, log_excess, np.nan)
    return alpha, np.ascontiguousarray(of_bias[0] if of_bias else count)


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
        extremes = context.exceedances
        alpha, _ = alpha_draws(context, of_own=True)
        if self.counts_ties:  # they add to the count, and nothing to the sum of logs
            alpha = alpha * (extremes.ranks / extremes.counts)[:, None]
        rows, facts = [alpha] * max(len(self.methods), 1), alpha_facts(alpha)
        if "reduced_bias" in self.methods:
            assert context.batch
            counts = extremes.ranks if self.counts_ties else extremes.counts
            rho, beta, n = second_order(context.batch.series, extremes.sides)
            factor = 1 - beta * (n / counts) ** rho / (1 - rho)
            reduced = alpha / np.where(factor > 0, factor, np.nan)[:, None]
            rows[self.methods.index("reduced_bias")] = reduced
            facts = alpha_facts(rows[0]) | {"rho": rho, "beta": beta}
        intervals, n_exceed = GammaIntervals(context.cluster_size()), extremes.counts[:, None]
        return Estimates.of_draws(self.labels, rows, n_exceed, intervals=intervals, facts=facts)

    def reviewed(self, fit: Fit, batch: Batch) -> Outcome:
        message = (
            "The bias could not be estimated, so the reduced-bias estimate is NaN: that takes "
            f"{FEWEST_POSITIVE} positive values, few of them tied. Use Hill's own."
        )
        is_unknown = np.isnan(fit.estimates.value.sum(axis=1)) & bool(self.methods)
        return Outcome([fit], warning("bias", fit.origin.codes[is_unknown], message))
