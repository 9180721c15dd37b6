"""Which tail is of interest. The size |X| is, only for series like returns."""

import numpy as np

from tailspec._base.arrays import Bools, Ints
from tailspec._base.effort import Effort
from tailspec._data.description.survey import Survey
from tailspec._data.series.series import Series
from tailspec._kernels import survey as kernels

_RARE_SIGN = 0.25  # of the values that are not 0; returns have more of each sign
_FLEETING, _PERSISTENT = 0.5, 0.95  # the lag-1 autocorrelation
# From the 1% to the 99% quantile, in interquartile ranges: 3.45 for normal values, 5.06 for t(4).
_LIGHT, _HEAVY = 2.5, 4.0
_FAR_LONGER = 2.0  # times the upper tail
_COIN_BIAS = 0.15  # signs that are biased less are those of returns, with no closer look


def are_like_returns(survey: Survey) -> Bools:
    """About 0, with little memory; or with more, but then with heavy tails. A tide that is sampled
    every three hours has no memory either, but hardly any tails."""
    is_centred = ~(survey.stops_at_zero[0] | survey.stops_at_zero[1])
    if not is_centred.any():
        return is_centred
    below, above = (survey.sample < 0).sum(axis=1), (survey.sample > 0).sum(axis=1)
    is_centred &= np.minimum(below, above) >= _RARE_SIGN * (below + above)
    least_width = np.where(survey.memory < _FLEETING, _LIGHT, _HEAVY)
    has_tails = survey.reach(0.01).sum(axis=0) >= least_width * survey.reach(0.25).sum(axis=0)
    # So few values cannot show their tails.
    has_tails |= (below + above < 100) & (survey.memory < _FLEETING)
    return is_centred & has_tails & (survey.memory < _PERSISTENT)


def sides_of_interest(survey: Survey, like_returns: Bools, natural_zero: Bools) -> Ints:
    """0 where |X| will do: for returns, and where it is the series' distance from its own zero.
    Otherwise 1 for the upper tail, or -1 where the lower is far longer."""
    lower, upper = survey.far_reach
    is_one_signed = survey.outermost[..., 0] <= survey.tolerance
    is_size = is_one_signed[0] | (is_one_signed[1] & natural_zero[1])
    is_lower = (lower > _FAR_LONGER * upper) | natural_zero[1]
    return np.where(like_returns | is_size | np.isnan(survey.median), 0, np.where(is_lower, -1, 1))


def may_need_a_side(series: Series, effort: Effort) -> Bools:
    """A quick look, which clears nearly all returns after some dozen values."""
    threads = effort.threads(1000 * len(series.starts))
    return ~kernels.flip_freely(*series.for_kernels, _COIN_BIAS, threads)
