"""The order that the levels of several durations must keep.

The mean over a longer time is no more extreme. If the values are never negative, the total over a
longer time is also no smaller.
"""

import numpy as np

from tailspec._base.arrays import Floats, Ints


def in_order(means: Floats, durations: Ints, adds_up: bool) -> Floats:
    """Put levels of the mean by [duration, ...] in order, for rising durations.

    Each is moved no further than its neighbour demands. That is done from both ends, and the two
    results are averaged. `adds_up` says that the totals must rise too.
    """
    passes = []
    for order in (slice(None), slice(None, None, -1)):
        levels, lengths = means[order].copy(), durations[order]
        for j in range(1, len(levels)):
            same_total = levels[j - 1] * lengths[j - 1] / lengths[j]
            open_end = np.full_like(same_total, np.inf * np.sign(lengths[j - 1] - lengths[j]))
            limits = np.sort([levels[j - 1], same_total if adds_up else open_end], axis=0)
            is_known = np.isfinite(levels[j - 1] + levels[j])
            levels[j] = np.where(is_known, np.clip(levels[j], *limits), levels[j])
        passes.append(levels[order])
    return np.mean(passes, axis=0)
