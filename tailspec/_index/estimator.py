"""From a batch to the estimates of the extremal index."""

import functools
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Bools, Columns, Floats, Ints
from tailspec._base.errors import TailspecError
from tailspec._base.messages import Message, error
from tailspec._core import extremal_index
from tailspec._core.occurrences import oriented
from tailspec._core.sliding_maxima import FEWEST_BLOCKS, SlidingIndex
from tailspec._core.spacing import Spacing
from tailspec._engine.context import Context
from tailspec._engine.estimator import Estimates, grid
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.exceedances.finding import Needs
from tailspec._engine.fitting.bunching import OfBunching
from tailspec._engine.intervals import ByFormula


def lone_exceedances(extremes: Exceedances) -> list[Message]:
    message = (
        "One exceedance among n = {} values says nothing about clusters. Choose a less extreme "
        "threshold."
    )
    return error("one exceedance", extremes.counts == 1, message, extremes.nobs)


def _whole_series(context: Context) -> Floats:
    """Oriented, and end to end."""
    assert context.batch
    series, extremes = context.batch.series, context.exceedances
    values = series.member(0) if len(extremes) == 1 else series.end_to_end().values
    sides = extremes.sides if len(extremes) == 1 else extremes.sides.repeat(extremes.lengths)
    return oriented(values.astype(np.float64, copy=False), sides)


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
        extremes, bootstrap = context.exceedances, context.bootstrap
        spacing, draws = (
            functools.cache(lambda: Spacing.of(extremes.occurrences)),
            [],
        )  # maxima need none
        facts: Columns = {}
        statistics = np.full((len(extremes), len(self.methods)), np.nan)
        for row, method in enumerate(self.methods):
            if method == "intervals":
                draws.append(extremal_index.intervals(spacing(), bootstrap))
            elif method == "runs":
                draws.append(extremal_index.runs(spacing(), self.run_length, bootstrap))
            elif method == "maxima":
                facts["block_size"] = self._block_sizes(extremes)
                sliding = SlidingIndex.of(_whole_series(context), facts["block_size"], bootstrap)
                facts["maxima_raw"], facts["maxima_se"] = sliding.raw, sliding.std_error
                draws.append(sliding.draws)
            else:
                theta, facts["likelihood_se"] = extremal_index.k_gaps(
                    spacing(), self.run_length, bootstrap
                )
                draws.append(theta)
                if self.is_scanned:
                    statistics[:, row] = extremal_index.information_test(
                        spacing(), self.run_length, theta[:, 0]
                    )
        estimates = Estimates.of_draws(self.labels, draws, extremes.counts[:, None], facts=facts)
        if "maxima" in self.methods:
            column = estimates.std_error[:, self.methods.index("maxima")]
            column[:] = np.where(facts["maxima_se"] > 0, facts["maxima_se"], column)
        if bootstrap.blocks:
            assert estimates.draws is not None
            log_error = extremal_index.log_error(estimates.draws, estimates.n_exceed)
            by_member = {"log_error": log_error, "cluster_size": context.cluster_size()}
            by_row = {"is_of_maxima": self.labels["method"] == "maxima"}
            intervals = ByFormula(extremal_index.conf_int, (0, 1), by_member, by_row)
            estimates = replace(estimates, intervals=intervals)
        if not (self.is_scanned and "kgaps" in self.methods):
            return estimates
        from scipy.special import chdtrc

        return replace(
            estimates, extras={"statistic": statistics, "p_value": chdtrc(1, statistics)}
        )

    def cluster_ends(self, extremes: Exceedances, method: str, theta: Floats) -> Bools:
        spacing = Spacing.of(extremes.occurrences)
        if method in ("runs", "kgaps"):
            return spacing.cluster_ends(self.run_length)
        return spacing.cluster_ends(extremes.each(spacing.run_lengths_for(theta)))
