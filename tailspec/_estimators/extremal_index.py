"""The extremal index theta: the reciprocal of the mean size of a cluster of extremes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Bools, Columns, Floats
from tailspec._base.errors import TailspecError
from tailspec._batch.members import Problems
from tailspec._estimators.base import Context, Estimates, Estimator, grid, usable
from tailspec._estimators.spacing import Spacing
from tailspec._exceedances.exceedances import Exceedances
from tailspec._exceedances.finding import Needs


def intervals_index(context: Context, spacing: Spacing) -> Floats:
    """Ferro & Segers (2003), from the N - 1 times T between exceedances:

    theta = 2 mean(T - 1)^2 / mean((T - 1)(T - 2)),  or 2 mean(T)^2 / mean(T^2) if no T is over 2
    """
    times = spacing.to_next.astype(np.float64)
    terms = np.array([times**0, times, times**2, times - 1, (times - 1) * (times - 2)])
    count, total, squares, shifted, product = context.sums(terms * ~spacing.is_last)
    less_biased = shifted**2 / usable(product)
    theta = 2 * np.where(np.isnan(less_biased), total**2 / usable(squares), less_biased)
    theta /= usable(count)
    # An estimate over 1 becomes 1. Its replicates are scaled with it; cut off, they would show
    # almost no spread.
    return theta / np.fmax(theta[:, :1], 1)


def runs_index(context: Context, spacing: Spacing, run_length: int) -> Floats:
    """theta = clusters / exceedances, where `run_length` non-exceedances end a cluster."""
    ends = spacing.cluster_ends(run_length)
    clusters, count = context.sums(np.array([ends, np.ones_like(ends)]))
    return clusters / usable(count)


def k_gaps_index(context: Context, spacing: Spacing, k: int) -> tuple[Floats, Floats]:
    """Süveges & Davison (2010): the draws, and the standard error from the observed information.

    With the K-gaps S = max(T - K, 0), of which N0 are zero and N1 positive, theta maximises

        N0 log(1 - theta) + 2 N1 log(theta) - theta (N / n) (sum of S).

    A gap that is censored, at an end of the series or of an unbroken stretch, counts half in N1.
    """
    is_joined, opens_stretch = spacing.is_joined, np.append(True, ~spacing.is_joined[:-1])
    is_positive = is_joined & (spacing.to_next > k)
    censored = np.array([~is_joined * spacing.after, opens_stretch * spacing.before])
    # What is left of the observed time, without the K steps after (or, censored, around) each.
    time = spacing.to_next + spacing.lead
    gaps = time - np.where(is_joined, np.minimum(spacing.to_next, k), 1)
    gaps -= np.minimum(censored, k).sum(axis=0)
    positive = is_positive + (censored > k).sum(axis=0) / 2
    terms = np.array([is_joined & ~is_positive, positive, gaps, np.ones_like(time), time])
    n_zero, n_positive, gaps, count, time = context.sums(terms)
    exposure = gaps * usable(count) / usable(time)
    # The smaller root of the score equation, in a form that also holds without any exposure.
    linear = n_zero + 2 * n_positive + exposure
    with np.errstate(invalid="ignore", divide="ignore"):
        root = np.sqrt(np.maximum(linear**2 - 8 * n_positive * exposure, 0))
        theta = np.clip(4 * n_positive / usable(linear + root), 0, 1)
        parts = np.array(
            [n_zero[:, 0] / (1 - theta[:, 0]) ** 2, 2 * n_positive[:, 0] / theta[:, 0] ** 2]
        )
    return theta, 1 / np.sqrt(usable(np.nansum(parts, axis=0)))


@dataclass(frozen=True)
class ExtremalIndex(Estimator):
    methods: tuple[str, ...]
    run_length: int

    n_terms = 12

    @classmethod
    def checked(cls, method: Any, run_length: Any) -> "ExtremalIndex":
        methods = checks.choices("method", method, ("intervals", "runs", "kgaps"))
        run_length = min(checks.integer("run_length", run_length, least=1), checks.MAX_LAG)
        if run_length != 1 and methods == ("intervals",):
            raise TailspecError(
                'The intervals estimator has no run_length; use method="runs" or "kgaps".'
            )
        return cls(methods, run_length)

    @property
    def needs(self) -> Needs:
        return Needs()

    @property
    def labels(self) -> Columns:
        return grid(method=self.methods, term=["extremal index"])

    def problems(self, found: Exceedances) -> Problems:
        return {
            m: f"One exceedance among n = {found.nobs[m]} values says nothing about clusters. "
            "Choose a less extreme threshold."
            for m in np.flatnonzero(found.counts == 1).tolist()
        }

    def estimate(self, context: Context) -> Estimates:
        found = context.exceedances
        spacing, facts, draws = Spacing.of(found), {}, []
        for method in self.methods:
            if method == "intervals":
                draws.append(intervals_index(context, spacing))
            elif method == "runs":
                draws.append(runs_index(context, spacing, self.run_length))
            else:
                theta, facts["likelihood_se"] = k_gaps_index(context, spacing, self.run_length)
                draws.append(theta)
        return Estimates.of_draws(
            self.labels, draws, found.counts[:, None], scale="extremal index", facts=facts
        )

    def cluster_ends(self, found: Exceedances, method: str, theta: Floats) -> Bools:
        spacing = Spacing.of(found)
        if method != "intervals":
            return spacing.cluster_ends(self.run_length)
        return spacing.cluster_ends(found.each(spacing.run_lengths_for(found, theta)))
