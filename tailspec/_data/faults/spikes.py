"""A few values that lie further beyond the others than their tail can account for."""

from collections.abc import Iterator

import numpy as np

from tailspec._base.arrays import Bools, Ints
from tailspec._base.effort import Effort
from tailspec._data.description.outliers import (
    LEAST_RATIO,
    MOST_SPIKES,
    ends_before_spikes,
    has_lone_event,
)
from tailspec._data.description.survey import SIGNS, Survey, Tally
from tailspec._data.description.tails import are_like_returns


def spikes(tally: Tally, effort: Effort) -> Iterator[tuple[int, tuple[Ints, float]]]:
    """Members, each with the positions of the spikes at one end, and the next value there."""
    if not len(suspects := np.flatnonzero(_show_a_gap(tally))):
        return
    survey = Survey.of(tally.series.take(suspects), effort)
    ends = ends_before_spikes(survey)
    if not len(members := np.flatnonzero(np.isfinite(ends).any(axis=0))):
        return
    is_lone = has_lone_event(survey, are_like_returns(survey))
    for i in members.tolist():
        end = int(np.isfinite(ends[1, i]))
        sign = SIGNS[end, 0]
        positions = np.flatnonzero(sign * tally.series.member(suspects[i]) > ends[end, i])
        # One event that far out is more likely than several, and so needs the wider gap.
        if is_lone[end, i] or np.ptp(positions) > MOST_SPIKES:
            yield int(suspects[i]), (positions, sign * ends[end, i] + 0.0)


@np.errstate(invalid="ignore", over="ignore")
def _show_a_gap(tally: Tally) -> Bools:
    """A quick look at the extremes of the parts, from the middle of those that hold no spike."""
    highs = np.sort(tally.highs)[:, : -MOST_SPIKES - 2 : -1].T.copy()
    lows = np.sort(tally.lows)[:, : MOST_SPIKES + 1].T.copy()
    middle = highs[-1] / 2 + lows[-1] / 2
    distances = np.array([highs - middle, middle - lows])
    return np.asarray((distances[:, :-1] > LEAST_RATIO * distances[:, 1:]).any(axis=(0, 1)))
