"""`return_level`."""

from collections.abc import Sequence
from typing import Any

from tailspec._fitting.fitter import Fitter
from tailspec._fitting.running import fit_all
from tailspec._levels.estimator import ReturnLevel
from tailspec._levels.result import ReturnLevelResult
from tailspec._request.options import BootstrapOptions, Execution, Options, Seed, ThresholdRule
from tailspec._request.shared_docs import with_shared_docs
from tailspec._request.source import Reading, Rolling, Source


@with_shared_docs
def return_level(
    formula: Any = None,
    *,
    data: Any = None,
    period: float | Sequence[float] | None = None,
    p: float | Sequence[float] | None = None,
    method: str | Sequence[str] = "gpd",
    per_year: float | None = None,
    decluster: bool = True,
    quantile: float | None = None,
    k: int | str | None = None,
    threshold: float | None = None,
    tail: str | Sequence[str] = "both",
    n_boot: int | None = None,
    level: float = 0.95,
    seed: Seed = None,
    bootstrap: str = "multiplier",
    block_length: int | str = "auto",
    multipliers: Any = "rademacher",
    ci: str = "adjusted",
    time: Any = None,
    missing: str = "gap",
    max_gap: Any = None,
    n_threads: int | None = None,
    n_jobs: int | None = None,
    freq: Any = None,
    na_values: float | Sequence[float] | None = None,
    rolling: Any = None,
    step: Any = None,
    on_error: str = "raise",
    progress: bool = True,
) -> ReturnLevelResult:
    """Estimate how large the one in 100 years is, with an interval that allows for clusters.

    Parameters
    ----------
    <input>
    period : float or sequence of float, optional
        In years: the level that one cluster exceeds so often. By default 10 and 100.
    p : float or sequence of float, optional
        In place of ``period``: the level that one value exceeds with this chance.
    method : {"gpd", "weissman"} or both
        A generalised Pareto law by maximum likelihood; or, for heavy tails only, Hill's alpha.
    per_year : float, optional
        The number of values in a year. By default it is counted from the dates.
    decluster : bool
        With False, a period counts every exceedance, not every cluster.
    <threshold>
    <tail>
    <bootstrap>

    Returns
    -------
    ReturnLevelResult

    Examples
    --------
    >>> ts.return_level("logret(price)", data=oil, tail="lower", period=10).params.round(2)
    gpd 10-year level   -0.14
    dtype: float64
    """
    estimator = ReturnLevel.checked(method, period, p, per_year, decluster)
    options = Options.checked(
        ThresholdRule.checked(quantile, k, threshold),
        tail,
        BootstrapOptions.checked(n_boot, seed, bootstrap, block_length, multipliers),
        level,
        ci,
        Execution.checked(n_threads, n_jobs, on_error, progress),
    )
    reading = Reading.checked(time, missing, max_gap, freq, na_values)
    source = Source.checked(formula, data, reading, Rolling.checked(rolling, step))
    return ReturnLevelResult(fit_all(Fitter(estimator, options), source))
