"""The tail index alpha, by Hill (1975): the reciprocal of the mean log excess."""

from dataclasses import dataclass

import numpy as np

from tailspec._arrays import Floats
from tailspec._bootstrap.terms import Terms
from tailspec._estimators.base import Context, Estimates, grid, usable
from tailspec._exceedances import Exceedances, Needs
from tailspec._options import ThresholdRule
from tailspec._series import Series


def log_excesses(exceedances: Exceedances) -> Floats:
    sizes, threshold = np.abs(exceedances.values), exceedances.threshold
    with np.errstate(over="ignore"):
        excesses = np.log1p((sizes - threshold) / threshold)  # positive however near the threshold
    return excesses if excesses.max() < np.inf else np.log(sizes) - np.log(threshold)


def alpha_draws(context: Context) -> Floats:
    """Alpha over all the exceedances held, then its replicates; NaN where no weight is left."""
    terms = np.ones((len(context.exceedances.values), 2))
    terms[:, 1] = log_excesses(context.exceedances)
    count, total = context.sums(Terms.given(terms)).T
    return usable(count) / np.where(total > 0, total, np.nan)


def alpha_facts(draws: Floats) -> dict[str, float]:
    replicates = draws[1:][~np.isnan(draws[1:])]
    spread = replicates.std(ddof=1) if len(replicates) > 1 else np.nan
    return {"alpha": float(draws[0]), "alpha_se": float(spread)}


@dataclass(frozen=True)
class Hill:
    needs = Needs(positive_threshold=True)

    def prepared(self, series: Series, side: int, rule: ThresholdRule, threads: int) -> "Hill":
        return self

    def n_rows(self, series: Series) -> int:
        return 1

    def estimate(self, context: Context) -> Estimates:
        draws = alpha_draws(context)
        return Estimates(
            grid(term=["alpha"]),
            draws[:, None],
            np.array([context.exceedances.count]),
            is_probability=False,
            facts=alpha_facts(draws),
        )
