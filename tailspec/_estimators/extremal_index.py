"""The extremal index theta: the reciprocal of the mean size of a cluster of extremes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Bools, Columns, Floats, sums_within
from tailspec._base.errors import TailspecError
from tailspec._batch.members import Problems
from tailspec._estimators.base import Context, Estimates, Estimator, grid, usable
from tailspec._estimators.spacing import Spacing
from tailspec._exceedances.exceedances import Exceedances
from tailspec._exceedances.finding import Needs

_LONGEST_SCATTERED = (
    3  # missing values in a row; longer gaps hide whole clusters, which does no harm
)
_LEAST_SEEN = 0.6  # the correction's terms grow without bound below a half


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
    if len(context.exceedances.missing.items):
        theta *= _unseen_factor(context.exceedances, spacing, np.fmin(theta[:, 0], 1))[:, None]
    # An estimate over 1 becomes 1. Its replicates are scaled with it; cut off, they would show
    # almost no spread.
    return theta / np.fmax(theta[:, :1], 1)


def _unseen_factor(found: Exceedances, spacing: Spacing, theta: Floats) -> Floats:
    """Scattered missing values shrink clusters, and hide some. If a value is seen with chance q,
    a cluster seen with j exceedances stands for 1 - (1 - 1/q)^j (Good & Toulmin 1956), and N
    exceedances for N / q."""
    widths = found.missing.items[:, 1] - found.missing.items[:, 0]
    scattered = sums_within(found.missing.bounds, widths * (widths <= _LONGEST_SCATTERED))
    seen = np.maximum(found.nobs / (found.nobs + scattered), _LEAST_SEEN)
    run_lengths = found.each(spacing.run_lengths_for(found, theta))
    lasts = np.flatnonzero(spacing.is_last | (spacing.to_next > run_lengths))
    owners, sizes = found.owners[lasts], np.diff(lasts, prepend=-1)
    return seen * np.bincount(owners, 1 - (1 - 1 / seen[owners]) ** sizes) / np.bincount(owners)


def runs_index(context: Context, spacing: Spacing, run_length: int) -> Floats:
    """theta = clusters / exceedances, where `run_length` non-exceedances end a cluster."""
    counted = spacing.is_followed(run_length)
    clusters, count = context.sums(np.array([spacing.cluster_ends(run_length) & counted, counted]))
    return clusters / usable(count)


def k_gaps_index(context: Context, spacing: Spacing, k: int) -> tuple[Floats, Floats]:
    """Süveges & Davison (2010): the draws, and the standard error from the observed information.

    With the K-gaps S = max(T - K, 0), of which N0 are zero and N1 positive, theta maximises

        N0 log(1 - theta) + 2 N1 log(theta) - theta (N / n) (sum of S).

    The censored gaps at the two ends of the series count half in N1. Between them, N0, N1 and the
    sum of S each count windows of K + 1 values, and only wholly observed ones.
    """
    is_joined, opens_stretch = spacing.is_joined, np.append(True, ~spacing.is_joined[:-1])
    counted, is_zero = spacing.is_followed(k), is_joined & (spacing.to_next <= k)
    is_final = ~is_joined & spacing.in_last
    before = opens_stretch * np.maximum(spacing.before - k, 0)
    after = np.maximum(np.where(is_joined, spacing.to_next, spacing.after + ~is_final) - k, 0)
    positive = (
        np.where(is_final, (after > 0) / 2, counted & ~is_zero)
        + (spacing.in_first & (before > 0)) / 2
    )
    gaps, time = before + after + spacing.quiet_windows(k), spacing.to_next + spacing.lead
    terms = np.array([is_zero & counted, positive, gaps, np.ones_like(time), time])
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
