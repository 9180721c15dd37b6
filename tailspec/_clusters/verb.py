"""`clusters`."""

from typing import Any, Unpack

from tailspec._base.keywords import spelled_out
from tailspec._clusters.estimator import Clusters
from tailspec._clusters.result import ClustersResult
from tailspec._engine.arguments import HELP, Call, Shared


@spelled_out(HELP)
def clusters(
    formula: Any = None,
    *,
    data: Any = None,
    run_length: Any = "auto",
    **shared: Unpack[Shared],
) -> ClustersResult:
    """Group the extremes into clusters: how long does a spell last, and what does it add up to?

    A new cluster starts after at least ``run_length`` values that are not extreme.

    Parameters
    ----------
    <input>
    run_length : int, duration or "auto"
        So many values without an exceedance end a cluster; or so long a time, such as ``"3D"``.
        ``"auto"`` is Ferro & Segers' rule, which leaves as many clusters as the extremal index
        implies.
    <threshold>
    <own tail>
    <bootstrap>

    Returns
    -------
    ClustersResult

    See Also
    --------
    extremal_index : One over the mean size of a cluster.
    episodes : The whole event around a peak.

    References
    ----------
    Ferro, C. A. T. and Segers, J. (2003). Inference for clusters of extreme values. Journal of the
    Royal Statistical Society B 65.

    Examples
    --------
    >>> spells = ts.clusters("logret(price)", data=oil, run_length=5, seed=1)
    >>> spells.events().nlargest(2, "size")[["start", "size", "duration"]]
             start  size  duration
    0   1986-01-20    34        73
    134 2008-11-20    25        45
    """
    return ClustersResult(Call.checked(formula, data, shared).fitted(Clusters.checked(run_length)))
