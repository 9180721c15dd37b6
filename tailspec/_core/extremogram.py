"""The extremogram (Davis & Mikosch 2009), and the law of the time to the next extreme.

    extremogram(t) = #{i: X[i+t] is extreme} / #{i: X[i+t] is observed}
    return time(t) = #{i: X[i+t] is the first extreme after i} / #{i: X[i+1..i+t] are observed}

Here i runs over the exceedances. Each uses those for which the answer is known, whatever it is.
"""

import numpy as np

from tailspec._base.arrays import Bools, Floats
from tailspec._core.bootstrap import Bootstrap, denominator
from tailspec._core.intervals import Alpha, Estimate, Interval, wilson_interval

# The cluster size up to which the bootstrap's variance needs no help, and the most that it gets.
# Chosen on the tuning suite; see docs/intervals.md.
_FREE_CLUSTER, _MOST_INFLATION = 2, 1.5


def first_extremes(is_extreme: Bools, is_observed: Bools) -> tuple[Bools, Bools]:
    """Tell where the next extreme comes, and where that is known.

    The flags are by [lag, exceedance], for the lags 1, 2, 3 and so on.
    """
    is_known = np.logical_and.accumulate(is_observed, axis=0)
    is_first = is_extreme & is_known
    is_first[1:] &= ~np.logical_or.accumulate(is_extreme, axis=0)[:-1]
    return is_first, is_known


def shares(happened: Bools, is_known: Bools, bootstrap: Bootstrap) -> tuple[Floats, Floats]:
    """Estimate each row's share of the exceedances, and count those for which it is known.

    The flags are by [row, exceedance], and the results by [row, series, draw] and [row, series].
    """
    # Few are unknown, and the kernel skips zeros: so count those, and subtract.
    sums = bootstrap.sums(np.vstack([np.ones((1, happened.shape[1]), bool), happened, ~is_known]))
    n_happened, n_unknown = np.split(sums[1:], 2)
    n_known = sums[0] - n_unknown
    return n_happened / denominator(n_known), n_known[..., 0]


def conf_int(estimate: Estimate, alpha: Alpha, cluster_size: Floats | float = 1.0) -> Interval:
    """Compute Wilson's interval, with more variance above the estimate where clusters are large.

    A sample without the rare, long clusters has both a low estimate and a low standard error. So
    that variance is multiplied by sqrt(cluster size / 2), from 1 up to 1.5.
    """
    inflation = np.clip(np.sqrt(cluster_size / _FREE_CLUSTER), 1, _MOST_INFLATION)
    return wilson_interval(estimate, alpha, inflation)
