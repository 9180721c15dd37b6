"""Runs declustering: a new cluster starts after at least `run_length` values that do not exceed.

A cluster's size counts its exceedances, its duration runs from the first to the last, and its total
adds up their values. A missing value or a step over max_gap ends it too.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tailspec._base.arrays import Bools, Columns, Floats, Ints
from tailspec._base.effort import Effort
from tailspec._base.messages import Message, error
from tailspec._core.bootstrap import denominator
from tailspec._core.spacing import Spacing
from tailspec._data.source import Demands, Span
from tailspec._engine.context import Context
from tailspec._engine.estimator import Estimates
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.exceedances.finding import Needs
from tailspec._engine.fitting.bunching import OfBunching
from tailspec._engine.intervals import OfAmounts
from tailspec._index.estimator import intervals_index, lone_exceedances
from tailspec._index.events import Events

_MEANS = ("mean size", "mean duration", "mean total")
_PROBABILITIES = ("P(size = 1)", "P(size = 2)", "P(size >= 3)")
RATE = "clusters a year"


def automatic_run_lengths(extremes: Exceedances, spacing: Spacing) -> Ints:
    theta = intervals_index(Context.plain(extremes, Effort()), spacing)[:, 0]
    return spacing.run_lengths_for(extremes, theta)


@dataclass(frozen=True)
class Clusters(OfBunching):
    run_length: Span | None  # None is Ferro & Segers' rule
    has_rate: bool = True

    uses_positions_alone = True
    n_terms, demands = 20, Demands(description=True)

    @classmethod
    def checked(cls, run_length: Any) -> "Clusters":
        is_auto = isinstance(run_length, str) and run_length == "auto"
        return cls(None if is_auto else Span.checked('run_length, if not "auto",', run_length))

    @property
    def needs(self) -> Needs:
        is_timed = bool(self.run_length and self.run_length.duration)
        return Needs(times=is_timed, sample=True)

    @property
    def labels(self) -> Columns:
        return {"term": np.array([*_MEANS, *_PROBABILITIES, *[RATE] * self.has_rate])}

    def errors(self, extremes: Exceedances) -> list[Message]:
        text = "A duration as run_length needs dates. Give it in rows, or pass time=."
        is_undated = np.isnan(extremes.per_year) & self.needs.times
        return error("undated", is_undated, text) + lone_exceedances(extremes)

    def variants(self, extremes: Exceedances) -> list[tuple[Self, Bools | None]]:
        return [(replace(self, has_rate=not np.isnan(extremes.per_year).all()), None)]

    def for_shuffles(self, estimates: Estimates) -> tuple[Self, Floats]:
        run_length = self.run_length or Span(estimates.facts["run_length"][0])
        return replace(self, run_length=run_length), super().for_shuffles(estimates)[1]

    def ends(self, extremes: Exceedances) -> tuple[Bools, Floats]:
        """Which exceedances end a cluster, and each member's run length in rows."""
        spacing, span = Spacing.of(extremes), self.run_length
        if span and span.duration:
            ends = ~spacing.is_joined | (np.diff(extremes.seconds_elapsed(), append=0) > span.size)
            return ends, np.full(len(extremes), np.nan)
        lengths = (
            np.full(len(extremes), int(span.size))
            if span
            else automatic_run_lengths(extremes, spacing)
        )
        return spacing.cluster_ends(extremes.each(lengths)), lengths.astype(np.float64)

    def estimate(self, context: Context) -> Estimates:
        extremes = context.exceedances
        ends, run_lengths = self.ends(extremes)
        events = Events.of(extremes, ends)
        size = events.size
        # A cluster is weighted whole, by the block in which it starts.
        table = np.zeros((1 + len(_MEANS) + len(_PROBABILITIES), len(ends)))
        of_means = [size, events.duration, events.total]
        table[:, events.first] = [np.ones_like(size), *of_means, size == 1, size == 2, size >= 3]
        count, *totals = context.bootstrap.sums(table)
        rows = [total / denominator(count) for total in totals]
        if self.has_rate:
            rate = extremes.per_year / extremes.nobs
            rows.append(context.bootstrap.at_fixed_length(count, events.first) * rate[:, None])
        facts = {"run_length": run_lengths, "n_clusters": count[:, 0].astype(np.int64)}
        is_probability = np.isin(self.labels["term"], _PROBABILITIES)
        least = np.isin(self.labels["term"], _MEANS[:2]).astype(np.float64)
        return Estimates.of_draws(
            self.labels,
            rows,
            count[:, :1],
            intervals=OfAmounts(least, is_probability),
            is_signed=np.arange(len(least)) == len(_MEANS) - 1,
            facts=facts,
        )
