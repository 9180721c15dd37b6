"""Running totals that restart: they rise more often than they fall, and a fall wipes them out."""

from collections.abc import Iterator

import numpy as np

from tailspec._base.arrays import Ints
from tailspec._data.description.survey import Tally

_MORE_RISES, _CHANCE_SIGMAS = 1.25, 4  # than falls; and so many standard errors of the difference
_LEFT, _MOST = 0.5, 0.9  # of a total after a restart, at most; and the falls that are such


def restarts(tally: Tally) -> Iterator[tuple[int, Ints]]:
    """Members, each with the positions at which it starts again."""
    rises, falls = tally.rises, tally.falls
    is_lopsided = rises > np.maximum(
        _MORE_RISES * falls, falls + _CHANCE_SIGMAS * np.sqrt(rises + falls)
    )
    for m in np.flatnonzero(is_lopsided & (falls > 0) & (tally.ranges[0] >= 0)).tolist():
        values = tally.series.member(m)
        places = np.flatnonzero(values[1:] < values[:-1]) + 1
        is_restart = values[places] <= _LEFT * values[places - 1]
        if is_restart.mean() >= _MOST:
            yield m, places[is_restart]
