"""The sturdy method "largest", which takes over where a fitted law and the record contradict each
other. It rests on the record's largest events alone.

The top twenty get a GPD by L-moments (Hosking & Wallis 1987), for excesses over the next one:

    shape = 2 - l1 / l2,    scale = (1 - shape) l1

A level that more of them exceed is read from the record itself, between the events' ranks.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._base.quantiles import central_range
from tailspec._core import lmoments
from tailspec._core.bootstrap import denominator
from tailspec._core.levels.model import Law
from tailspec._core.levels.peaks import Peaks
from tailspec._engine.context import Context
from tailspec._engine.estimator import Ends
from tailspec._levels.extremes import extremes_of

N_LARGEST = 20
_SHAPES = (-0.5, 0.5)  # within which the estimates have a variance
_N_RANKS = 16  # of the smaller events, which are kept


@dataclass(frozen=True)
class Largest(Law):
    top: Peaks
    smaller: Floats  # [member, rank]: the scores at ranks from the top's count to the last event's
    log_ranks: Floats  # of the last event, over the top's count

    @classmethod
    def fitted(cls, context: Context, starts: Ints, length: Floats) -> Self:
        """`starts` are those of the events, among the exceedances."""
        extremes = extremes_of(context)
        peaks = np.maximum.reduceat(extremes.oriented, starts)
        ranked, sizes = extremes.ranked_events(starts)
        everyone, counts = np.arange(len(extremes)), np.minimum(sizes, N_LARGEST)
        ranked[everyone, sizes] = extremes.thresholds
        thresholds, ranks = ranked[everyone, counts], np.arange(ranked.shape[1])

        excesses = np.where(ranks < counts[:, None], ranked - thresholds[:, None], np.nan)
        l1, l2, _ = lmoments.sample_moments(excesses)
        with np.errstate(divide="ignore", invalid="ignore"):
            shapes = np.clip(np.nan_to_num(2 - l1 / l2), *_SHAPES) * (counts >= N_LARGEST // 4)

        owners, table = extremes.owners[starts], np.zeros((2, len(extremes.values)))
        is_top = peaks >= ranked[everyone, counts - 1][owners]
        table[:, starts] = is_top, is_top * (peaks - thresholds[owners])
        count, total = context.bootstrap.sums(table)
        relative = denominator(count / count[:, :1])
        top = Peaks(
            thresholds,
            np.log(relative * (counts / length)[:, None]),
            total / relative / counts[:, None],
            shapes[:, None] + 0 * count,
            counts**-0.5,
            counts.astype(np.float64),
        )
        kept = np.geomspace(counts, sizes, _N_RANKS, axis=1).round().astype(np.int64)
        return cls(top, np.take_along_axis(ranked, kept, 1), np.log(sizes / counts))

    def scores(self, log_periods: Floats) -> Floats:
        beyond = np.nan_to_num(-(self.top.log_rate[:, None] + log_periods[..., None]))
        places = np.clip(beyond / np.fmax(self.log_ranks, 1e-9)[:, None, None], 0, 1)
        ranks = np.linspace(0, 1, _N_RANKS)
        read = [np.interp(at, ranks, row) for at, row in zip(places, self.smaller, strict=True)]
        return np.where(beyond > 0, read, self.top.scores(log_periods))

    def ends(self, log_periods: Floats, miss: Floats) -> Ends:
        drawn = replace(self, top=self.top.pivotal()).scores(log_periods)
        return central_range(drawn, miss)

    def without_draws(self, log_periods: Floats | None = None) -> Self:
        return replace(self, top=self.top.without_draws())
