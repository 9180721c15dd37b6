"""`threshold_scan`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tailspec._base import checks
from tailspec._base.errors import TailspecError
from tailspec._engine.arguments import Call, with_shared_docs
from tailspec._engine.estimator import Estimator
from tailspec._engine.fitting.running import fit_quietly, warned
from tailspec._engine.options import Seed
from tailspec._hill.estimator import Hill
from tailspec._index.estimator import ExtremalIndex
from tailspec._levels.estimator import ReturnLevel
from tailspec._levels.pooling import pooled
from tailspec._levels.request import ANNUAL_METHODS, ARGUMENTS, Request
from tailspec._scan.mean_excess import MeanExcess
from tailspec._scan.result import ScanResult
from tailspec._scan.scanner import Scanner, checked_rules, lowest_of
from tailspec._spectral.estimator import SpectralTail

_OWN_ARGUMENTS = {
    "spectral_tail": ("lags", "x", "window", "edges"),
    "extremal_index": ("run_length",),
    "return_level": tuple(name for name in ARGUMENTS if name != "method"),
}


def _indices(method: Any, run_length: Any) -> list[Estimator]:
    """One for each run length; methods that have none are fitted once."""
    first, *others = (
        ExtremalIndex.checked(method, each) for each in checks.several("run_length", run_length)
    )
    if "maxima" in first.methods:
        raise TailspecError("Sliding maxima use no threshold; scan another method.")
    timed = tuple(name for name in first.methods if name != "intervals")
    return [
        replace(each, is_scanned=True)
        for each in (first, *(replace(o, methods=timed) for o in others if timed))
    ]


@with_shared_docs
def threshold_scan(
    formula: Any = None,
    *,
    data: Any = None,
    lags: int | Sequence[int] | None = None,
    x: float | Sequence[float] | None = None,
    method: str | Sequence[str] | None = None,
    window: int | None = None,
    edges: str = "available",
    quantile: Sequence[float] | None = None,
    k: Sequence[int] | None = None,
    tail: str | Sequence[str] | None = None,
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
    of: str = "spectral_tail",
    run_length: int | Sequence[int] = 1,
    period: float | Sequence[float] | None = None,
    p: float | Sequence[float] | None = None,
    per_year: float | None = None,
    decluster: bool = True,
    years: float | None = None,
    year_start: int = 1,
    effect: str = "shift",
    at: Any = None,
    pool: bool = False,
) -> ScanResult:
    """Which threshold? Estimates over a range of k.

    The series is read once, and each k gives what the verb itself gives there.

    Parameters
    ----------
    <input>
    <lags>
    of : {"spectral_tail", "extremal_index", "mean_excess", "return_level"}
        The first comes with Hill's alpha. The index with ``method="kgaps"`` has the information
        matrix test, as ``statistic`` and ``p_value``.
    method : str or list of str, optional
        As in that verb.
    x, window, edges : optional
        As in :func:`spectral_tail`.
    run_length : int or sequence of int
        For the runs and K-gaps estimators of the index.
    period, p, per_year, decluster, years, year_start, effect, at, pool : optional
        As in :func:`return_level`.
    quantile, k : sequence, optional
        The thresholds, by one or the other. By default, 12 values of k from 30 to a fifth of
        the series.
    <tail>
    <bootstrap>

    Returns
    -------
    ScanResult

    See Also
    --------
    hill, spectral_tail, extremal_index, return_level : The verbs that it scans.

    References
    ----------
    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

    Examples
    --------
    >>> scan = ts.threshold_scan("logret(price) ~ lag(1)", data=oil, seed=1)
    >>> scan.glance()["k"].tolist()
    [30, 43, 62, 90, 129, 186, 268, 386, 557, 802, 1155, 1664]
    """
    given = dict(locals())
    checks.choice("of", of, ("spectral_tail", "extremal_index", "mean_excess", "return_level"))
    for subject, names in _OWN_ARGUMENTS.items():
        for name in () if subject == of else names:
            default = (threshold_scan.__kwdefaults__ or {})[name]
            if given[name] is not default and (
                default is None or checks.several(name, given[name]) != [default]
            ):
                raise TailspecError(f'{name} belongs to of="{subject}"; use that, or leave it out.')
    estimators: list[Estimator] = [MeanExcess()]
    if of == "spectral_tail":
        estimators = [Hill(), SpectralTail.checked(method, x, edges, window)]
    elif of == "extremal_index":
        estimators = _indices("intervals" if method is None else method, run_length)
    elif of == "return_level":
        if set(checks.several("method", method)) & set(ANNUAL_METHODS):
            raise TailspecError('A GEV of annual maxima has no threshold; scan method="gpd".')
        estimators = [ReturnLevel(Request.checked(formula, **Request.among(given)))]
    elif method is not None:
        raise TailspecError("The mean excess has no method; leave it out.")
    if of != "spectral_tail":
        del given["lags"]
    rules = checked_rules(quantile, k)
    call = Call.checked(given, rule=lowest_of(rules))
    scanner = Scanner(estimators[-1], call.options, rules, tuple(estimators[:-1]), pool)
    fits = fit_quietly(scanner, call.source)
    return ScanResult(warned(pooled(fits) if pool else fits))
