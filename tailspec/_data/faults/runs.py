"""A run of one value that is far longer than the series' other runs.

Dry spells and dark nights have peers that are nearly as long. Rounding makes long runs of small
values, so a run of a large value is also compared with those of large values alone.
"""

from collections.abc import Iterator

import numpy as np

from tailspec._base.arrays import Floats, Values
from tailspec._data.description.survey import Tally
from tailspec._kernels.survey import SHORTEST_KEPT_RUN, SHORTEST_LONG_RUN

_LONGER = 3  # than the next run
_SHORTEST_PADDING = 30  # rows; a river may run dry just once


def lone_runs(tally: Tally) -> Iterator[tuple[int, list[tuple[int, int]]]]:
    """Members, each with the starts and lengths of such runs in the order of time."""
    lengths = tally.runs[..., 0]
    following = np.maximum(lengths[..., 1:], SHORTEST_KEPT_RUN - 1)
    is_gap = lengths[..., :-1] >= np.maximum(_LONGER * following, SHORTEST_LONG_RUN)
    is_lone = np.logical_or.accumulate(is_gap[..., ::-1], axis=2)[..., ::-1]
    for m in np.flatnonzero(is_lone.any(axis=(1, 2))).tolist():
        values, ends = tally.series.member(m), tally.ranges[:, m]
        lone = {(start, n) for n, start in tally.runs[m, :, :-1][is_lone[m]].tolist()}
        faulty = [run for run in sorted(lone) if not _is_natural(values, ends, *run)]
        if faulty and ends[0] < ends[1]:
            yield m, faulty


def _is_natural(values: Values, ends: Floats, start: int, length: int) -> bool:
    if values[start] == 0:
        return length < _SHORTEST_PADDING
    # A series comes back to its cap, however long it once stays there.
    return values[start] in ends and int(np.count_nonzero(values == values[start])) > length
