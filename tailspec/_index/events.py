"""The table of the clusters themselves."""

import pandas as pd

from tailspec._base.arrays import Bools, first_maxima
from tailspec._core.clusters import ClusterTable
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.results import frames


def event_rows(fit: Fit, ends: Bools) -> frames.Rows:
    extremes = fit.exceedances
    events = ClusterTable.of(extremes.values, extremes.positions, ends)
    peaks = first_maxima(extremes.oriented, events.first)
    stamps = pd.Index(fit.origin.timeline.stamps_at(fit.slots()))
    return extremes.count_where(ends), {
        "start": stamps[events.first],
        "end": stamps[events.last],
        "size": events.size,
        "duration": events.duration,
        "peak": extremes.values[peaks],
        "peak_time": stamps[peaks],
        "total": events.total,
    }
