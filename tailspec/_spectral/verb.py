"""`spectral_tail`."""

from collections.abc import Sequence
from typing import Any, Unpack

from tailspec._base.keywords import spelled_out
from tailspec._data.source import Lags
from tailspec._engine.arguments import HELP, Call, Shared
from tailspec._engine.options import DEFAULT_QUANTILE
from tailspec._paths import path_fits
from tailspec._spectral.estimator import SpectralTail
from tailspec._spectral.result import SpectralTailResult


@spelled_out(HELP)
def spectral_tail(
    formula: Any = None,
    *,
    data: Any = None,
    lags: int | Sequence[int] | None = None,
    x: float | Sequence[float] | None = None,
    method: str | Sequence[str] | None = None,
    window: int | None = None,
    edges: str = "available",
    **shared: Unpack[Shared],
) -> SpectralTailResult:
    """Estimate what follows an extreme value, relative to its size.

    The spectral tail process Theta[t] is the limit of X[i+t] / |X[i]| given that X[i] is
    extreme. This estimates its distribution at each lag t, with block bootstrap intervals.

    The forward estimate of P(Theta[t] > x) is the share of exceedances with X[i+t] / |X[i]| > x.
    The backward one is the mean of (|X[i-t]| / |X[i]|)^alpha, counted where X[i] / |X[i-t]| > x.

    Parameters
    ----------
    <input>
    <lags>
    x : float or sequence of float, optional
        Where the law is evaluated: by default -1, -0.5, 0.5 and 1, or the last two for a
        non-negative series.
    method : {"forward", "backward", "projection", "limit"} or a list of them, optional
        By default forward and backward. The first three estimate the law at the threshold.
        ``"limit"`` extrapolates to Theta itself; alone, its default quantile is 0.9. Lags
        between two series have forward and limit only.
    window : int, optional
        The projection estimator looks this many steps to either side; by default ``|lag| + 2``.
    edges : {"available", "trim"}
        Each lag uses the exceedances whose partner is observed, or, as in the paper, the
        first and last max|lag| values serve as lagged values only.
    <threshold>
    <tail>
    <bootstrap>

    Returns
    -------
    SpectralTailResult

    See Also
    --------
    extremogram : The chance of another extreme, for any tail.
    episodes : The same process in the data's own units.

    References
    ----------
    Drees & Knežević, "Peak-over-threshold estimators for spectral tail processes: random vs
    deterministic thresholds", arXiv:1901.05501.

    Examples
    --------
    >>> oil = ts.datasets.load("wti")
    >>> res = ts.spectral_tail("logret(price) ~ lag(1)", data=oil, x=0.5, seed=1)
    >>> res.tidy()[["method", "term", "estimate"]].round(3)
         method               term  estimate
    0   forward  P(Theta[1] > 0.5)     0.132
    1  backward  P(Theta[1] > 0.5)     0.100
    """
    estimator = SpectralTail.checked(method, x, edges, window)
    default = path_fits.DEFAULT_QUANTILE if estimator.methods == ("limit",) else DEFAULT_QUANTILE
    call = Call.checked(formula, data, shared, Lags.checked(lags), default_quantile=default)
    return SpectralTailResult(call.fitted(estimator))
