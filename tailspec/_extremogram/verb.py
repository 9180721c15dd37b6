"""`extremogram`."""

from collections.abc import Sequence
from typing import Any, Unpack

from tailspec._base.keywords import spelled_out
from tailspec._data.source import Lags
from tailspec._engine.arguments import HELP, Call, Shared
from tailspec._extremogram.estimator import Extremogram
from tailspec._extremogram.result import ExtremogramResult


@spelled_out(HELP)
def extremogram(
    formula: Any = None,
    *,
    data: Any = None,
    lags: int | Sequence[int] | None = None,
    method: str | Sequence[str] = "extremogram",
    response_tail: str | None = None,
    response_threshold: float | None = None,
    **shared: Unpack[Shared],
) -> ExtremogramResult:
    """Estimate the chance of another extreme t steps after one, in the same series or another.

    It is the number of exceedances i at which step i + t is extreme too, over the number at which
    that step is observed.

    Parameters
    ----------
    <input>
    <lags>
    method : {"extremogram", "return_time"} or both
        The chance of an extreme at lag t, or of the *next* extreme being at lag t.
    response_tail : {"both", "upper", "lower"}, optional
        The tail that counts at lag t, if not ``tail``: crashes followed by rallies, say.
    response_threshold : float, optional
        The threshold at lag t. By default ``quantile`` or ``k`` is applied to the response
        itself, and a fixed ``threshold`` holds for it too, mirrored for the opposite tail.
    <threshold>
    <tail>
    <bootstrap>

    Returns
    -------
    ExtremogramResult

    See Also
    --------
    spectral_tail : How large the later values are.
    extremal_index : The clustering in one number.

    References
    ----------
    Davis, R. A. and Mikosch, T. (2009). The extremogram: a correlogram for extreme events.
    Bernoulli 15.

    Examples
    --------
    >>> ts.extremogram("logret(price) ~ lag(1:2)", data=oil, tail="lower").params.round(3)
    extremogram P(extreme at lag 1)    0.127
    extremogram P(extreme at lag 2)    0.108
    dtype: float64
    """
    estimator = Extremogram.checked(method, response_tail, response_threshold)
    call = Call.checked(formula, data, shared, Lags.checked(lags))
    return ExtremogramResult(call.fitted(estimator))
