"""Impossible values: those that the tail of the others could not have given.

With the distances d[1] >= d[2] >= ... from the median, and Hill's estimate H from those after the
j-th, a power law has d[j] / d[j + 1] > r with a chance of at most r^(-1 / H).
"""

import numpy as np

from tailspec._base.arrays import Bools, Floats
from tailspec._data.description.survey import SIGNS, Survey

_MOST_LONE, MOST_SPIKES = 3, 5  # values at one end
_IMPOSSIBLE, _UNLIKELY = 1e-4, 1e-3  # chances
LEAST_RATIO = 4  # of the two distances
_FEWEST_VALUES = 200
_LONE_GAPS = -np.log(_IMPOSSIBLE) * np.sqrt(np.arange(1, _MOST_LONE + 1))


def plausible_ends(survey: Survey) -> Floats:
    """For lone values, which may be left out. Each further one needs a wider gap."""
    return _ends(survey, _LONE_GAPS)


def has_lone_event(survey: Survey, like_returns: Bools) -> Bools:
    """By [end, member]. A crash is what returns are studied for, so it needs the widest gap."""
    of_returns = _ends(survey, np.full(_MOST_LONE, _LONE_GAPS[-1]))
    return np.isfinite(np.where(like_returns, of_returns, plausible_ends(survey)))


def ends_before_spikes(survey: Survey) -> Floats:
    """For values that are only warned of."""
    return _ends(survey, np.full(MOST_SPIKES, -np.log(_UNLIKELY)))


def _ends(survey: Survey, gaps: Floats) -> Floats:
    """By [end, member]: the score of the outermost possible value, if others lie beyond; or inf.

    j values lie beyond if log(d[j] / d[j + 1]) > gaps[j] * H.
    """
    distances = survey.outermost - (SIGNS * survey.median)[..., None]
    logs = np.log(np.where(distances > survey.tolerance[:, None], distances, np.nan))
    ends = np.full(distances.shape[:2], np.inf)
    for j, gap in enumerate(gaps, 1):
        index = np.maximum(
            logs[..., j:-1].mean(axis=2) - logs[..., -1], np.log(LEAST_RATIO) / gaps[0]
        )
        is_apart = logs[..., j - 1] - logs[..., j] > gap * index
        ends[is_apart] = survey.outermost[is_apart, j]
    return np.where(survey.nobs >= _FEWEST_VALUES, ends, np.inf)
