"""The tail index, by Hill (1975):

alpha = N / (sum over the N exceedances of log(|X[i]| / u))
"""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Columns, Floats
from tailspec._bootstrap.blocks import dispersion
from tailspec._estimators.base import Context, Estimates, Estimator, spread, usable
from tailspec._exceedances.exceedances import Exceedances
from tailspec._exceedances.finding import Needs


def log_excesses(found: Exceedances, out: Floats | None = None) -> Floats:
    """log(|X[i]| / u), as log1p((|X[i]| - u) / u), which is positive however near the threshold."""
    thresholds, excesses = found.each(found.thresholds), np.abs(found.values, out=out)
    excesses -= thresholds
    with np.errstate(over="ignore"):
        excesses /= thresholds
    np.log1p(excesses, out=excesses)
    if excesses.max() == np.inf:
        overflowed = excesses == np.inf
        excesses[overflowed] = (np.log(np.abs(found.values)) - np.log(thresholds))[overflowed]
    return excesses


def alpha_draws(context: Context, of_own: bool = False) -> tuple[Floats, Floats]:
    """By [member, draw]: alpha, over both tails or only its own, and its own tail's weight."""
    found = context.exceedances
    terms = np.empty((2 if found.are_all_own else 3, len(found.values)))
    log_excesses(found, out=terms[0])
    terms[1] = 1
    terms[2:] = found.own
    if of_own and not found.are_all_own:
        terms[:2] *= terms[2]
    log_excess, count, *own = context.sums(terms)
    alpha = usable(count) / np.where(log_excess > 0, log_excess, np.nan)
    return alpha, np.ascontiguousarray(own[0] if own else count)


def alpha_facts(draws: Floats) -> Columns:
    return {"alpha": draws[:, 0].copy(), "alpha_se": spread(draws)[0]}


@dataclass(frozen=True)
class Hill(Estimator):
    n_terms = 4
    needs_order = False

    @property
    def needs(self) -> Needs:
        return Needs(positive_threshold=True)

    @property
    def labels(self) -> Columns:
        return {"term": np.array(["alpha"])}

    def estimate(self, context: Context) -> Estimates:
        found, blocks = context.exceedances, context.blocks
        alpha, _ = alpha_draws(context, of_own=True)
        return Estimates.of_draws(
            self.labels,
            alpha[None],
            found.counts[:, None],
            scale="tail index",
            cluster_size=dispersion(found.own_tail(), blocks.lengths)[:, None] if blocks else 1.0,
            facts=alpha_facts(alpha),
        )
