"""The clusters themselves, once it is known where they end."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailspec._base.arrays import Bools, Floats, Ints, first_maxima
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.results import frames


@dataclass(frozen=True)
class Events:
    """For each cluster: the places of some of its exceedances among all, and its figures."""

    first: Ints
    last: Ints
    peak: Ints
    duration: Ints
    total: Floats

    @classmethod
    def of(cls, extremes: Exceedances, ends: Bools) -> "Events":
        last = np.flatnonzero(ends)
        first = np.append(0, last[:-1] + 1)
        duration = extremes.positions[last] - extremes.positions[first] + 1
        totals = np.add.reduceat(extremes.values, first)
        return cls(first, last, first_maxima(extremes.oriented, first), duration, totals)

    @property
    def size(self) -> Ints:
        return self.last - self.first + 1


def event_rows(fit: Fit, ends: Bools) -> frames.Rows:
    extremes = fit.exceedances
    events, stamps = Events.of(extremes, ends), pd.Index(fit.origin.timeline.stamps_at(fit.slots()))
    return extremes.count_where(ends), {
        "start": stamps[events.first],
        "end": stamps[events.last],
        "size": events.size,
        "duration": events.duration,
        "peak": extremes.values[events.peak],
        "peak_time": stamps[events.peak],
        "total": events.total,
    }
