"""The tail index alpha, by Hill (1975): the reciprocal of the mean log excess."""

from dataclasses import dataclass

import numpy as np

from tailspec._arrays import Floats
from tailspec._bootstrap.block_length import dispersion
from tailspec._bootstrap.terms import Terms
from tailspec._estimators.base import Context, Estimates, Estimator, grid, usable
from tailspec._exceedances import Exceedances, Needs
from tailspec._kernels import accumulate
from tailspec._series import Series


def log_excesses(exceedances: Exceedances) -> Floats:
    sizes, threshold = np.abs(exceedances.values), exceedances.threshold
    with np.errstate(over="ignore"):
        excesses = np.log1p((sizes - threshold) / threshold)  # positive however near the threshold
    return excesses if excesses.max() < np.inf else np.log(sizes) - np.log(threshold)


def alpha_draws(context: Context, own_tail: bool = False) -> Floats:
    """Alpha, then its replicates, which are NaN where no weight is left."""
    found = context.exceedances
    terms = np.ones((len(found.values), 2))
    terms[:, 1] = log_excesses(found)
    if own_tail and found.side:
        terms[~found.own] = 0
    count, total = context.sums(Terms.given(terms)).T
    return usable(count) / np.where(total > 0, total, np.nan)


def alpha_facts(draws: Floats) -> dict[str, float]:
    (spread,), _ = accumulate.column_spread(draws[1:, None])
    return {"alpha": float(draws[0]), "alpha_se": float(spread)}


@dataclass(frozen=True)
class Hill(Estimator):
    @property
    def needs(self) -> Needs:
        return Needs(positive_threshold=True)

    def n_rows(self, series: Series) -> int:
        return 1

    def estimate(self, context: Context) -> Estimates:
        found, resampler = context.exceedances, context.resampler
        draws = alpha_draws(context, own_tail=True)
        return Estimates(
            grid(term=["alpha"]),
            draws[:, None],
            np.array([found.count]),
            scale="tail index",
            cluster_size=dispersion(found, resampler.block_length) if resampler else 1.0,
            facts=alpha_facts(draws),
        )
