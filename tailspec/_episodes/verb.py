"""`episodes`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from tailspec._base import checks
from tailspec._base.errors import TailspecError, warn
from tailspec._base.keywords import spelled_out
from tailspec._data.source import Lags
from tailspec._engine.arguments import HELP, Call, Shared
from tailspec._episodes.design import Wish
from tailspec._episodes.estimator import DEFAULT_LAGS, DEFAULT_QUANTILE, Windows
from tailspec._episodes.joint import Joint
from tailspec._episodes.result import EpisodesResult


@spelled_out(HELP)
def episodes(
    formula: Any = None,
    *,
    data: Any = None,
    lags: int | str | Sequence[int] | None = None,
    peak: float | None = None,
    period: float | None = None,
    growth: str = "estimated",
    per_year: float | None = None,
    bounds: Sequence[float | None] | None = None,
    **shared: Unpack[Shared],
) -> EpisodesResult:
    """What does a 100-year event look like, before and after its peak, in every series at once?

    Past episodes are moved to the peak by a regression for each lag and series, and no series
    passes a level in them more often than its own :func:`return_level` allows. In
    ``"cbind(flow, rain) ~ lag(flow, -5:10)"`` the series are joint, around the peaks of flow.

    Parameters
    ----------
    <input>
    lags : int, duration or sequence of int, optional
        The window, where the formula has none; by default from 5 steps before the peak to 10 after.
    peak : float, optional
        In the data's units, with its sign.
    period : float, optional
        In years; the peak is then that of :func:`return_level`. By default 10, or without dates
        the record's peak.
    growth : {"estimated", "proportional"}
        "proportional" scales every value with the peak, as the spectral tail process does.
    per_year : float, optional
        The number of values in a year, where there are no dates.
    <bounds>
    <own threshold>
    <own tail>
    <own bootstrap>

    Returns
    -------
    EpisodesResult

    See Also
    --------
    forecast : What follows a shock, given what came before it.
    return_level : The peak alone.

    Notes
    -----
    The default quantile is 0.93 here.

    References
    ----------
    Heffernan, J. E. and Tawn, J. A. (2004). A conditional approach for multivariate extreme values.
    Journal of the Royal Statistical Society B 66.

    Examples
    --------
    >>> flood = ts.episodes("flow ~ lag(-2:2)", data=river, period=100, seed=1)
    >>> flood.tidy()[["lag", "estimate", "q05", "q95"]].round(1)
       lag  estimate   q05   q95
    0   -2       9.9   1.8  28.9
    1   -1      23.2   5.2  40.0
    2    0      43.8  43.8  43.8
    3    1      33.9  22.3  42.3
    4    2      22.3  11.6  32.5
    """
    wish = Wish.checked(peak, period)
    checks.choice("ci, for episodes,", shared["ci"], ("adjusted",))
    is_proportional = checks.choice("growth", growth, ("estimated", "proportional")) != "estimated"
    if per_year is not None and checks.number("per_year", per_year) <= 0:
        raise TailspecError(f"per_year must be positive; got {per_year}.")
    window = replace(Lags.checked(lags), default=DEFAULT_LAGS, is_window=True)
    call = Call.checked(formula, data, shared, window, bounds, DEFAULT_QUANTILE)
    fits = call.fitted_quietly(Windows())
    result = EpisodesResult(fits, Joint.all_of(fits, is_proportional, per_year), wish)
    if messages := fits.warnings() + result._doubts():
        warn(" ".join(messages))
    return result
