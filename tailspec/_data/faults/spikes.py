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
    if not len(suspects := np.flatnonzero(_reach_far(tally))):
        return
    survey = Survey.of(tally.series.take(suspects), effort)
    ends, is_lone = ends_before_spikes(survey), has_lone_event(survey, are_like_returns(survey))
    for i in np.flatnonzero(np.isfinite(ends).any(axis=0)).tolist():
        end = int(np.isfinite(ends[1, i]))
        sign = SIGNS[end, 0]
        positions = np.flatnonzero(sign * tally.series.member(suspects[i]) > ends[end, i])
        # One event that far out is more likely than several, and so needs the wider gap.
        if is_lone[end, i] or np.ptp(positions) > MOST_SPIKES:
            yield int(suspects[i]), (positions, sign * ends[end, i] + 0.0)


@np.errstate(invalid="ignore", over="ignore")
def _reach_far(tally: Tally) -> Bools:
    """A quick look: from the middle of the range of the parts that can hold no spike."""
    highs, lows = np.sort(tally.highs, axis=1), np.sort(tally.lows, axis=1)
    high, low = highs[:, -1 - MOST_SPIKES] / 2, lows[:, MOST_SPIKES] / 2
    reach = np.maximum(highs[:, -1] - (high + low), (high + low) - lows[:, 0])
    return (reach > LEAST_RATIO * (high - low)) & np.isfinite(reach)
