"""From a batch to its clusters, and their means."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tailspec._base.arrays import Bools, Columns, Floats
from tailspec._base.messages import Message, error
from tailspec._core import clusters, extremal_index
from tailspec._core.bootstrap import Bootstrap
from tailspec._core.spacing import Spacing
from tailspec._data.source import Demands, Span
from tailspec._engine.context import Context
from tailspec._engine.estimator import Estimates
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.exceedances.finding import Needs
from tailspec._engine.fitting.bunching import OfBunching
from tailspec._engine.intervals import ByFormula
from tailspec._index.estimator import lone_exceedances

RATE = "clusters a year"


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
        return Needs(times=is_timed, sample=True, observed_time=True)

    @property
    def labels(self) -> Columns:
        terms = [*clusters.MEANS, *clusters.PROBABILITIES]
        return {"term": np.array([*terms, RATE] if self.has_rate else terms)}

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
        spacing, span = Spacing.of(extremes.occurrences), self.run_length
        if span and span.duration:
            ends = ~spacing.is_joined | (
                np.diff(extremes.seconds_elapsed(), append=0) > span.longest
            )
            return ends, np.full(len(extremes), np.nan)
        if span:
            lengths = np.full(len(extremes), int(span.size))
        else:
            theta = extremal_index.intervals(spacing, Bootstrap(spacing.at))[:, 0]
            lengths = spacing.run_lengths_for(theta)
        return spacing.cluster_ends(extremes.each(lengths)), lengths.astype(np.float64)

    def estimate(self, context: Context) -> Estimates:
        extremes = context.exceedances
        ends, run_lengths = self.ends(extremes)
        events = clusters.ClusterTable.of(extremes.values, extremes.positions, ends)
        (*rows,), count = events.means(context.bootstrap)
        if self.has_rate:
            rate = extremes.per_year / extremes.nobs
            rows.append(context.bootstrap.at_fixed_length(count, events.first) * rate[:, None])
        facts = {"run_length": run_lengths, "n_clusters": count[:, 0].astype(np.int64)}
        terms = self.labels["term"]
        by_row = {
            "least": np.isin(terms, ["mean size", "mean duration"]).astype(np.float64),
            "is_probability": np.isin(terms, clusters.PROBABILITIES),
        }
        return Estimates.of_draws(
            self.labels,
            rows,
            count[:, :1],
            intervals=ByFormula(clusters.conf_int, (-np.inf, np.inf), by_row=by_row),
            is_signed=terms == "mean total",
            facts=facts,
        )
