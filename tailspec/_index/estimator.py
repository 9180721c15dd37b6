"""The extremal index theta: the reciprocal of the mean size of a cluster of extremes."""

import functools
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Bools, Columns, Floats, Ints, sums_within
from tailspec._base.errors import TailspecError
from tailspec._base.messages import Message, error
from tailspec._core.bootstrap import denominator, std_error_of
from tailspec._core.sliding_maxima import FEWEST_BLOCKS, SlidingIndex
from tailspec._core.spacing import Spacing
from tailspec._engine.context import Context
from tailspec._engine.estimator import Estimates, grid
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.exceedances.finding import Needs
from tailspec._engine.fitting.bunching import OfBunching
from tailspec._index.intervals import IndexIntervals

_LONGEST_SCATTERED = 3  # missing values in a row; longer gaps hide whole clusters, without harm
_LEAST_SEEN = 0.6  # the correction's terms grow without bound below a half


def intervals_index(context: Context, spacing: Spacing) -> Floats:
    """Ferro & Segers (2003), from the N - 1 times T between exceedances:

    theta = 2 mean(T - 1)^2 / mean((T - 1)(T - 2)),  or 2 mean(T)^2 / mean(T^2) if no T is over 2
    """
    times = spacing.to_next.astype(np.float64)
    terms = np.array([times**0, times, times**2, times - 1, (times - 1) * (times - 2)])
    count, total, squares, shifted, product = context.bootstrap.sums(terms * ~spacing.is_last)
    less_biased = shifted**2 / denominator(product)
    theta = 2 * np.where(np.isnan(less_biased), total**2 / denominator(squares), less_biased)
    theta /= denominator(count)
    if len(context.exceedances.missing.items):
        theta *= _unseen_factor(context.exceedances, spacing, np.fmin(theta[:, 0], 1))[:, None]
    # An estimate over 1 becomes 1. Its replicates are scaled with it; cut off, they would show
    # almost no spread.
    return theta / np.fmax(theta[:, :1], 1)


def _unseen_factor(extremes: Exceedances, spacing: Spacing, theta: Floats) -> Floats:
    """Scattered missing values shrink clusters, and hide some. If a value is seen with chance q,
    a cluster seen with j exceedances stands for 1 - (1 - 1/q)^j (Good & Toulmin 1956), and N
    exceedances for N / q."""
    widths = extremes.missing.items[:, 1] - extremes.missing.items[:, 0]
    scattered = sums_within(extremes.missing.bounds, widths * (widths <= _LONGEST_SCATTERED))
    seen = np.maximum(extremes.nobs / (extremes.nobs + scattered), _LEAST_SEEN)
    run_lengths = extremes.each(spacing.run_lengths_for(extremes, theta))
    lasts = np.flatnonzero(spacing.is_last | (spacing.to_next > run_lengths))
    owners, sizes = extremes.owners[lasts], np.diff(lasts, prepend=-1)
    return seen * np.bincount(owners, 1 - (1 - 1 / seen[owners]) ** sizes) / np.bincount(owners)


def runs_index(context: Context, spacing: Spacing, run_length: int) -> Floats:
    """theta = clusters / exceedances, where `run_length` non-exceedances end a cluster."""
    counted = spacing.is_followed(run_length)
    clusters, count = context.bootstrap.sums(
        np.array([spacing.cluster_ends(run_length) & counted, counted])
    )
    return clusters / denominator(count)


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
    positive = np.where(is_final, (after > 0) / 2, counted & ~is_zero)
    positive += (spacing.in_first & (before > 0)) / 2
    gaps, time = before + after + spacing.quiet_windows(k), spacing.to_next + spacing.lead
    terms = np.array([is_zero & counted, positive, gaps, np.ones_like(time), time])
    n_zero, n_positive, gaps, count, time = context.bootstrap.sums(terms)
    exposure = gaps * denominator(count) / denominator(time)
    # The smaller root of the score equation, in a form that also holds without any exposure.
    linear = n_zero + 2 * n_positive + exposure
    with np.errstate(invalid="ignore", divide="ignore"):
        root = np.sqrt(np.maximum(linear**2 - 8 * n_positive * exposure, 0))
        theta = np.clip(4 * n_positive / denominator(linear + root), 0, 1)
        information = [
            n_zero[:, 0] / (1 - theta[:, 0]) ** 2,
            2 * n_positive[:, 0] / theta[:, 0] ** 2,
        ]
    return theta, 1 / np.sqrt(denominator(np.nansum(information, axis=0)))


def information_test(extremes: Exceedances, spacing: Spacing, k: int, theta: Floats) -> Floats:
    """Süveges & Davison's statistic for the K-gaps model, chi-squared on 1 degree of freedom:

    G mean(D)^2 / mean((D - s mean(e) / mean(I))^2),    D = s^2 - I

    over the G gaps, each with its score s, its information I, and e, the derivative of D.
    """
    opens = spacing.in_first & np.append(True, ~spacing.is_joined[:-1])
    is_inner = spacing.is_joined & spacing.is_followed(k)
    closes = ~spacing.is_joined & spacing.in_last
    times = np.array([spacing.to_next * is_inner, spacing.before * opens, spacing.after * closes])
    gaps = np.maximum(times - k, 0)
    is_used, w = np.array([is_inner, *(gaps[1:] > 0)]), np.array([[2], [1], [1]])
    t, c = extremes.each(theta), gaps * extremes.each(extremes.rates)

    def mean(terms: Floats) -> Floats:
        return sums_within(extremes.bounds, np.where(is_used, terms, 0).sum(axis=0)) / count

    count = denominator(sums_within(extremes.bounds, is_used.sum(axis=0)))
    with np.errstate(all="ignore"):
        score = np.where(gaps > 0, w / t - c, -1 / (1 - t))
        information = np.where(gaps > 0, w / t**2, score**2)
        slope = np.where(gaps > 0, 2 * w * c / t**2 - 2 * w * (w - 1) / t**3, 0)
        excess = score**2 - information
        variance = mean((excess - score * extremes.each(mean(slope) / mean(information))) ** 2)
        return count * mean(excess) ** 2 / variance


def lone_exceedances(extremes: Exceedances) -> list[Message]:
    message = (
        "One exceedance among n = {} values says nothing about clusters. Choose a less extreme "
        "threshold."
    )
    return error("one exceedance", extremes.counts == 1, message, extremes.nobs)


@dataclass(frozen=True)
class ExtremalIndex(OfBunching):
    methods: tuple[str, ...]
    run_length: int
    block_size: int | None = None  # by default the root of n
    is_scanned: bool = False  # whether its rows name the run length, and have the K-gaps test

    uses_positions_alone = True
    n_terms = 12

    @classmethod
    def checked(cls, method: Any, run_length: Any, block_size: Any = None) -> "ExtremalIndex":
        methods = checks.choices("method", method, ("intervals", "runs", "kgaps", "maxima"))
        run_length = min(checks.integer("run_length", run_length, least=1), checks.MAX_LAG)
        if run_length != 1 and not {"runs", "kgaps"} & set(methods):
            raise TailspecError(
                f'The {methods[0]} estimator has no run_length; use method="runs" or "kgaps".'
            )
        if block_size is not None and "maxima" not in methods:
            raise TailspecError('block_size belongs to method="maxima"; add that, or leave it out.')
        if block_size is not None:
            block_size = min(checks.integer("block_size", block_size, 2), checks.MAX_LAG)
        return cls(methods, run_length, block_size)

    @property
    def needs(self) -> Needs:
        return Needs(whole_series="maxima" in self.methods)

    @property
    def labels(self) -> Columns:
        run_length = {"run_length": [self.run_length]} if self.is_scanned else {}
        return grid(method=self.methods, **run_length, term=["extremal index"])

    def _block_sizes(self, extremes: Exceedances) -> Ints:
        if self.block_size:
            return np.full(len(extremes), self.block_size, np.int64)
        return np.sqrt(extremes.nobs).astype(np.int64).clip(2)

    def errors(self, extremes: Exceedances) -> list[Message]:
        sizes = self._block_sizes(extremes)
        is_short = (extremes.nobs < FEWEST_BLOCKS * sizes) & ("maxima" in self.methods)
        message = (
            f"Blocks of {{:,}} need at least {FEWEST_BLOCKS} times as many values; there are "
            "{:,}. Lower block_size."
        )
        return error("block size", is_short, message, sizes, extremes.nobs) + lone_exceedances(
            extremes
        )

    def for_shuffles(self, estimates: Estimates) -> tuple[Self, Floats]:
        others = tuple(method for method in self.methods if method != "maxima")
        known = np.where(estimates.labels["method"] == "maxima", 1, np.nan)
        return replace(self, methods=others or ("intervals",)), known

    def estimate(self, context: Context) -> Estimates:
        extremes = context.exceedances
        spacing, draws = functools.cache(lambda: Spacing.of(extremes)), []  # maxima need none
        facts: Columns = {}
        statistics = np.full((len(extremes), len(self.methods)), np.nan)
        for row, method in enumerate(self.methods):
            if method == "intervals":
                draws.append(intervals_index(context, spacing()))
            elif method == "runs":
                draws.append(runs_index(context, spacing(), self.run_length))
            elif method == "maxima":
                facts["block_size"] = self._block_sizes(extremes)
                sliding = SlidingIndex.of(context, facts["block_size"])
                facts["maxima_raw"], facts["maxima_se"] = sliding.raw, sliding.std_error
                draws.append(sliding.draws)
            else:
                theta, facts["likelihood_se"] = k_gaps_index(context, spacing(), self.run_length)
                draws.append(theta)
                if self.is_scanned:
                    statistics[:, row] = information_test(
                        extremes, spacing(), self.run_length, theta[:, 0]
                    )
        estimates = Estimates.of_draws(self.labels, draws, extremes.counts[:, None], facts=facts)
        if "maxima" in self.methods:
            column = estimates.std_error[:, self.methods.index("maxima")]
            column[:] = np.where(facts["maxima_se"] > 0, facts["maxima_se"], column)
        if context.bootstrap.blocks:
            assert estimates.draws is not None
            least = 1 / extremes.counts[:, None, None]  # one cluster
            log_error = std_error_of(np.log(np.maximum(estimates.draws, least)))
            intervals = IndexIntervals(log_error, context.cluster_size())
            estimates = replace(estimates, intervals=intervals)
        if not (self.is_scanned and "kgaps" in self.methods):
            return estimates
        from scipy.special import chdtrc

        return replace(
            estimates, extras={"statistic": statistics, "p_value": chdtrc(1, statistics)}
        )

    def cluster_ends(self, extremes: Exceedances, method: str, theta: Floats) -> Bools:
        spacing = Spacing.of(extremes)
        if method in ("runs", "kgaps"):
            return spacing.cluster_ends(self.run_length)
        return spacing.cluster_ends(extremes.each(spacing.run_lengths_for(extremes, theta)))
