"""`extremal_index`."""

from collections.abc import Sequence
from typing import Any, Unpack

from tailspec._base.keywords import spelled_out
from tailspec._engine.arguments import HELP, Call, Shared
from tailspec._index.estimator import ExtremalIndex
from tailspec._index.result import ExtremalIndexResult


@spelled_out(HELP)
def extremal_index(
    formula: Any = None,
    *,
    data: Any = None,
    method: str | Sequence[str] = "intervals",
    run_length: int = 1,
    block_size: int | None = None,
    **shared: Unpack[Shared],
) -> ExtremalIndexResult:
    """Estimate the extremal index, the reciprocal of the mean size of a cluster of extremes.

    By default it is 2 mean(T - 1)^2 / mean((T - 1) (T - 2)), for the times T between exceedances.

    Parameters
    ----------
    <input>
    method : {"intervals", "runs", "kgaps", "maxima"} or a list of them
        Ferro & Segers' estimator, which needs no tuning; the share of exceedances that end a
        run; Süveges & Davison's maximum likelihood estimator; or Northrop's, from sliding maxima.
    run_length : int
        For runs and K-gaps: so many values without an exceedance end a cluster.
    block_size : int, optional
        For sliding maxima; by default the root of the length.
    <threshold>
    <tail>
    <bootstrap>

    Returns
    -------
    ExtremalIndexResult

    See Also
    --------
    clusters : The clusters themselves.
    extremogram : The dependence at each lag.

    References
    ----------
    Ferro, C. A. T. and Segers, J. (2003). Inference for clusters of extreme values. Journal of the
    Royal Statistical Society B 65.

    Examples
    --------
    >>> ts.extremal_index("logret(price)", data=oil, tail="lower").params.round(2)
    intervals extremal index    0.37
    dtype: float64
    """
    estimator = ExtremalIndex.checked(method, run_length, block_size)
    return ExtremalIndexResult(Call.checked(formula, data, shared).fitted(estimator))
