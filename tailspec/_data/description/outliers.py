"""A lone impossible value: one that the tail of the others could not have given.

With the distances d[1] >= d[2] >= ... from the median, and Hill's estimate H from those after the
j-th, a power law has d[j] / d[j + 1] > r with a chance of at most r^(-1 / H).
"""

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._data.description.survey import SIGNS, Survey

_MOST_LONE = 3  # values at one end; each further one needs a wider gap
_IMPOSSIBLE = 1e-4
_LEAST_INDEX = 0.15  # of H, so that no value within four times the next is impossible
_FEWEST_VALUES = 200


def plausible_ends(survey: Survey) -> Floats:
    """By [end, member]: the score of the outermost possible value, if others lie beyond; or inf."""
    distances = survey.outermost - (SIGNS * survey.median)[..., None]
    logs = np.log(np.where(distances > survey.tolerance[:, None], distances, np.nan))
    ends = np.full(distances.shape[:2], np.inf)
    for j in range(1, _MOST_LONE + 1):
        index = np.maximum(logs[..., j:-1].mean(axis=2) - logs[..., -1], _LEAST_INDEX)
        is_apart = logs[..., j - 1] - logs[..., j] > -np.log(_IMPOSSIBLE) * np.sqrt(j) * index
        ends[is_apart] = survey.outermost[is_apart, j]
    return np.where(survey.nobs >= _FEWEST_VALUES, ends, np.inf)
