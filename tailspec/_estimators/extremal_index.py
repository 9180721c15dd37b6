"""The extremal index: the reciprocal of the mean size of a cluster of extremes.

- intervals (Ferro & Segers 2003), from the moments of the times between exceedances;
- runs: a cluster ends after `run_length` values that do not exceed;
- K-gaps (Süveges & Davison 2010), by maximum likelihood, with the censored times at the ends.

A missing value or a step over max_gap ends a cluster, and censors the K-gap that it falls in.
Observed time always counts, also in a stretch without any exceedance: leaving out the times
that a gap interrupts, which are the long ones, would bias the estimates.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec import _checks as checks
from tailspec._arrays import Bools, Floats, Ints
from tailspec._bootstrap.terms import Terms
from tailspec._errors import TailspecError
from tailspec._estimators.base import Context, Estimates, Estimator, grid, usable
from tailspec._exceedances import Exceedances, Needs
from tailspec._series import Series


@dataclass(frozen=True)
class Spacing:
    """For each exceedance, in observed steps."""

    to_next: Ints  # for the last, to just past the end of the series
    lead: int  # before the first
    joined: Bools  # whether the next follows with no gap between
    before: Ints  # values before it in its unbroken stretch
    after: Ints

    @classmethod
    def of(cls, found: Exceedances) -> "Spacing":
        positions = found.positions
        starts = np.unique(np.concatenate([[0], found.breaks, found.missing + 1]))
        stops = np.unique(np.concatenate([found.breaks, found.missing, [found.length]]))
        start = starts[np.searchsorted(starts, positions, side="right") - 1]
        stop = stops[np.searchsorted(stops, positions, side="right")]
        clock = positions - np.searchsorted(found.missing, positions)
        joined = np.append(start[1:] == start[:-1], False)
        to_next = np.diff(clock, append=found.nobs)
        return cls(to_next, int(clock[0]), joined, positions - start, stop - positions - 1)

    def cluster_ends(self, run_length: float) -> Bools:
        return ~self.joined | (self.to_next > run_length)


def _intervals(context: Context, spacing: Spacing) -> Floats:
    times = spacing.to_next.astype(np.float64)
    terms = np.column_stack([times**0, times, times**2, times - 1, (times - 1) * (times - 2)])
    terms[-1] = 0
    count, total, squares, shifted, product = context.sums(Terms.given(terms)).T
    # The second form has less bias, but needs a time over 2.
    ratio = np.where(product > 1e-9, shifted**2 / usable(product), total**2 / usable(squares))
    draws = 2 * ratio / usable(count)
    # An estimate over 1 becomes 1. Its replicates are scaled with it; cut off, they would show
    # almost no spread.
    return draws / max(draws[0], 1)


def _runs(context: Context, spacing: Spacing, run_length: int) -> Floats:
    ends = spacing.cluster_ends(run_length)
    clusters, count = context.sums(Terms.given(np.column_stack([ends, np.ones_like(ends)]))).T
    return clusters / usable(count)


def _k_gaps(context: Context, spacing: Spacing, k: int) -> tuple[Floats, float]:
    """The draws, and the standard error from the observed information."""
    joined, opens = spacing.joined, np.append(True, ~spacing.joined[:-1])
    long = joined & (spacing.to_next > k)
    censored = np.array([~joined * spacing.after, opens * spacing.before])
    # What is left of the observed time, without the K steps after (or, censored, around) each.
    time = spacing.to_next + np.append(spacing.lead, np.zeros(len(joined) - 1))
    exposure = time - np.where(joined, np.minimum(spacing.to_next, k), 1)
    exposure -= np.minimum(censored, k).sum(axis=0)
    halves = (censored > k).sum(axis=0) / 2
    terms = np.column_stack([joined & ~long, long + halves, exposure, np.ones_like(time), time])
    n_0, n_1, exposure, count, time = context.sums(Terms.given(terms)).T
    scaled = exposure * usable(count) / usable(time)
    # The smaller root of the score equation, in a form that also holds without any exposure.
    b = n_0 + 2 * n_1 + scaled
    with np.errstate(invalid="ignore"):
        theta = np.clip(4 * n_1 / usable(b + np.sqrt(np.maximum(b**2 - 8 * n_1 * scaled, 0))), 0, 1)
    weights, distances = np.array([n_0[0], 2 * n_1[0]]), np.array([1 - theta[0], theta[0]])
    information = np.sum(weights[weights > 0] / distances[weights > 0] ** 2)
    return theta, float(1 / np.sqrt(usable(information)))


@dataclass(frozen=True)
class ExtremalIndex(Estimator):
    methods: tuple[str, ...]
    run_length: int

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

    def n_rows(self, series: Series) -> int:
        return len(self.methods)

    def estimate(self, context: Context) -> Estimates:
        found = context.exceedances
        if found.count < 2:
            raise TailspecError(
                f"One exceedance among n = {found.nobs} values says nothing about clusters. Choose "
                "a less extreme threshold."
            )
        spacing, facts, draws = Spacing.of(found), {}, []
        for method in self.methods:
            if method == "intervals":
                draws.append(_intervals(context, spacing))
            elif method == "runs":
                draws.append(_runs(context, spacing, self.run_length))
            else:
                theta, facts["likelihood_se"] = _k_gaps(context, spacing, self.run_length)
                draws.append(theta)
        return Estimates(
            grid(method=self.methods, term=["extremal index"]),
            np.column_stack(draws),
            np.full(len(draws), found.count),
            scale="extremal index",
            facts=facts,
        )

    def cluster_ends(self, found: Exceedances, method: str, theta: float) -> Bools:
        spacing = Spacing.of(found)
        if method != "intervals":
            return spacing.cluster_ends(self.run_length)
        # Ferro & Segers: the floor(theta N) longest times lie between clusters; fewer if tied.
        longest = np.append(np.sort(spacing.to_next[:-1])[::-1], [0, 0])
        return spacing.cluster_ends(longest[int(theta * found.count)])
