"""`threshold_scan`."""

import inspect
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from tailspec._base import checks
from tailspec._base.errors import TailspecError
from tailspec._base.keywords import spelled_out
from tailspec._data.source import Lags
from tailspec._engine.arguments import HELP, Call, Fitting
from tailspec._engine.estimator import Estimator
from tailspec._engine.fitting.running import fit_quietly, warned
from tailspec._engine.options import ThresholdRule
from tailspec._hill.estimator import Hill
from tailspec._index.estimator import ExtremalIndex
from tailspec._levels.estimator import ReturnLevel
from tailspec._levels.pooling import pooled
from tailspec._levels.request import Request, chosen_methods, joins_runs
from tailspec._scan.mean_excess import MeanExcess
from tailspec._scan.result import ScanResult
from tailspec._scan.scanner import Scanner, checked_rules, lowest_of
from tailspec._spectral.estimator import SpectralTail

_OF_LEVELS = ("period", "p", "per_year", "decluster", "years", "year_start", "effect", "at", "pool")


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


@spelled_out(HELP, last=("of", "run_length", *_OF_LEVELS))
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
    k: Sequence[int] | str | None = None,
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
    **shared: Unpack[Fitting],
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
        the series. For return levels, ``k="auto"`` scans those that the verb averages over, and the
        column ``weight`` says how well the GPD fits above each.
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
    checks.choice("of", of, ("spectral_tail", "extremal_index", "mean_excess", "return_level"))
    values = (period, p, per_year, decluster, years, year_start, effect, at, pool)
    arguments: dict[str, dict[str, Any]] = {
        "spectral_tail": {"lags": lags, "x": x, "window": window, "edges": edges},
        "extremal_index": {"run_length": run_length},
        "return_level": dict(zip(_OF_LEVELS, values, strict=True)),
    }
    for subject, given in arguments.items():
        for name, value in given.items():
            if subject != of and not _is_default(name, value):
                raise TailspecError(f'{name} belongs to of="{subject}"; use that, or leave it out.')
    estimators: list[Estimator] = [MeanExcess()]
    if of == "spectral_tail":
        estimators = [Hill(), SpectralTail.checked(method, x, edges, window)]
    elif of == "extremal_index":
        estimators = _indices("intervals" if method is None else method, run_length)
    elif of == "return_level":
        if method is not None and any(each.is_annual for each in chosen_methods(method)):
            raise TailspecError('A GEV of annual maxima has no threshold; scan method="gpd".')
        if method is not None and any(each.is_conditional for each in chosen_methods(method)):
            raise TailspecError("A regression has no one threshold; fit it at each quantile.")
        request = Request.checked(formula, ThresholdRule(value=0), method=method, **arguments[of])
        estimators = [ReturnLevel(replace(request, is_scanned=True))]
    elif method is not None:
        raise TailspecError("The mean excess has no method; leave it out.")
    if joins_runs(pool):
        raise TailspecError('A scan cannot take pool="all"; fit the runs at each quantile.')
    is_auto = of == "return_level" and isinstance(k, str) and k == "auto" and quantile is None
    is_auto = is_auto and estimators[0].weighs_thresholds(ThresholdRule())
    rules = () if is_auto else checked_rules(quantile, k)
    horizon = Lags.checked(lags) if of == "spectral_tail" else None
    call = Call.checked(formula, data, shared, horizon, years=years)
    options = replace(call.options, threshold=ThresholdRule() if is_auto else lowest_of(rules))
    scanner = Scanner(estimators[-1], options, rules, tuple(estimators[:-1]), pool)
    fits = fit_quietly(scanner, call.source)
    return ScanResult(warned(pooled(fits) if pool else fits))


def _is_default(name: str, value: Any) -> bool:
    default = inspect.signature(threshold_scan).parameters[name].default
    return value is default or (default is not None and checks.several(name, value) == [default])
