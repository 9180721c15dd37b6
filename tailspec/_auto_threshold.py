"""k="auto": the minimum distance rule of Clauset, Shalizi & Newman (2009).

Of the candidate thresholds, it takes the one above which the data are nearest to the fitted
Pareto law, in Kolmogorov-Smirnov distance.
"""

import numpy as np

from tailspec._arrays import Floats
from tailspec._errors import TailspecError

MIN_K = 30
MAX_SHARE = 0.2
_CANDIDATES = 100


def minimum_distance_threshold(scores: Floats) -> float:
    """Among `scores`: the largest of a series, down to the lowest threshold allowed."""
    ranked = np.sort(scores[scores > 0])[::-1]
    candidates = np.empty(0, np.int64)
    if len(ranked) > MIN_K:
        ranks = np.geomspace(MIN_K, len(ranked) - 1, _CANDIDATES).round().astype(np.int64)
        # Ties at a threshold leave fewer exceedances than its rank.
        candidates = np.unique(np.searchsorted(-ranked, -ranked[ranks]))
        candidates = candidates[candidates >= MIN_K]
    if not len(candidates):
        raise TailspecError(
            f'k="auto" needs at least {MIN_K} positive scores above a threshold in the top '
            f"{MAX_SHARE:.0%} of the series. Give k or quantile yourself."
        )
    logs = np.log(ranked)
    return float(ranked[min(candidates, key=lambda k: _distance(logs[:k] - logs[k]))])


def _distance(excesses: Floats) -> float:
    k = len(excesses)
    surplus = np.exp(-excesses / excesses.mean()) - np.arange(k) / k
    return float(max(surplus.max(), 1 / k - surplus.min()))
