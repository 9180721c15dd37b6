"""`hill`."""

from collections.abc import Sequence
from typing import Any, Unpack

from tailspec._base.keywords import spelled_out
from tailspec._engine.arguments import HELP, Call, Shared
from tailspec._hill.estimator import Hill
from tailspec._hill.result import HillResult


@spelled_out(HELP)
def hill(
    formula: Any = None,
    *,
    data: Any = None,
    method: str | Sequence[str] | None = None,
    ties: str = "strict",
    **shared: Unpack[Shared],
) -> HillResult:
    """Estimate the tail index alpha, where P(|X| > x) falls like x ** -alpha.

    The interval comes from a block bootstrap, so it allows for clustered extremes.

    With N exceedances of the threshold u, alpha = N / sum(log(|X[i]| / u)).

    Parameters
    ----------
    <input>
    method : {"hill", "reduced_bias"} or both, optional
        Hill's own, the default; or with the bias correction of Caeiro, Gomes & Pestana (2005).
    ties : {"strict", "count"}
        Whether values equal to the threshold are left out, as in the paper, or count towards k,
        as in R's packages. On rounded data the first reads low.
    <threshold>
    <tail>
    <bootstrap>

    Returns
    -------
    HillResult

    See Also
    --------
    threshold_scan : The estimate at each threshold.
    return_level : How large a rare value is, for any tail.

    References
    ----------
    Hill, B. M. (1975). A simple general approach to inference about the tail of a distribution.
    Annals of Statistics 3.

    Examples
    --------
    >>> ts.hill("logret(price)", data=oil, tail=["upper", "lower"], seed=1).params.round(2)
    upper tail: alpha    2.63
    lower tail: alpha    2.65
    dtype: float64
    """
    return HillResult(Call.checked(formula, data, shared).fitted(Hill.checked(method, ties)))
