"""The public verbs. Each names an estimator and a result; the path between is shared."""

import functools
from collections.abc import Sequence
from typing import Any

from tailspec import _checks as checks
from tailspec._bootstrap.resampler import require_replicate_memory
from tailspec._errors import TailspecError
from tailspec._estimators.base import Estimator
from tailspec._estimators.extremal_index import ExtremalIndex
from tailspec._estimators.extremogram import Extremogram
from tailspec._estimators.hill import Hill
from tailspec._estimators.spectral import SpectralTail
from tailspec._fitting import Fit, fit_all, for_each_tail, warn_of_concerns
from tailspec._inference.scan import DEFAULT_STEPS, scan_thresholds
from tailspec._input.loading import load
from tailspec._options import Options, Seed, ThresholdRule
from tailspec._results.extremal_index import ExtremalIndexResult
from tailspec._results.extremogram import ExtremogramResult
from tailspec._results.hill import HillResult
from tailspec._results.scan import ScanResult
from tailspec._results.spectral import SpectralTailResult
from tailspec._shared_docs import with_shared_docs


def _fit(estimator: Estimator, arguments: dict[str, Any]) -> list[Fit]:
    options = Options.checked(arguments)
    return fit_all(estimator, load(arguments), options)


@with_shared_docs
def spectral_tail(
    formula: Any = None,
    *,
    data: Any = None,
    lags: int | Sequence[int] | None = None,
    x: float | Sequence[float] | None = None,
    method: str | Sequence[str] | None = None,
    window: int | None = None,
    edges: str = "available",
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
) -> SpectralTailResult:
    """Estimate what follows an extreme value, relative to its size.

    The spectral tail process Theta[t] is the limit of X[i+t] / |X[i]| given that X[i] is
    extreme. This estimates its distribution at each lag t, with block bootstrap intervals.

    Parameters
    ----------
    <input>
    <lags>
    x : float or sequence of float, optional
        Where the law is evaluated: by default -1, -0.5, 0.5 and 1, or the last two for a
        non-negative series.
    method : {"forward", "backward", "projection"} or a list of them, optional
        By default forward and backward. Lags between two series have forward only.
    window : int, optional
        The projection estimator looks this many steps to either side; by default ``|lag| + 2``.
    edges : {"available", "trim"}
        Each lag uses the exceedances whose partner is observed, or, as in the paper, the
        first and last max|lag| values serve as partners only.
    <threshold>
    <tail>
    <bootstrap>

    Returns
    -------
    SpectralTailResult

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
    arguments = locals()
    return SpectralTailResult(_fit(SpectralTail.checked(method, x, edges, window), arguments))


@with_shared_docs
def hill(
    formula: Any = None,
    *,
    data: Any = None,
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
) -> HillResult:
    """Estimate the tail index alpha, where P(|X| > x) falls like x ** -alpha.

    The interval comes from a block bootstrap, so it allows for clustered extremes.

    Parameters
    ----------
    <input>
    <threshold>
    <tail>
    <bootstrap>

    Returns
    -------
    HillResult

    Examples
    --------
    >>> ts.hill("logret(price)", data=oil, tail=["upper", "lower"], seed=1).params.round(2)
    upper tail: alpha    2.63
    lower tail: alpha    2.65
    dtype: float64
    """
    return HillResult(_fit(Hill(), locals()))


@with_shared_docs
def extremogram(
    formula: Any = None,
    *,
    data: Any = None,
    lags: int | Sequence[int] | None = None,
    method: str | Sequence[str] = "extremogram",
    response_tail: str | None = None,
    response_threshold: float | None = None,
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
) -> ExtremogramResult:
    """Estimate the chance of another extreme t steps after one, in the same series or another.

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

    Examples
    --------
    >>> ts.extremogram("logret(price) ~ lag(1:2)", data=oil, tail="lower").params.round(3)
    extremogram P(extreme at lag 1)    0.127
    extremogram P(extreme at lag 2)    0.108
    dtype: float64
    """
    arguments = locals()
    estimator = Extremogram.checked(method, response_tail, response_threshold)
    return ExtremogramResult(_fit(estimator, arguments))


@with_shared_docs
def extremal_index(
    formula: Any = None,
    *,
    data: Any = None,
    method: str | Sequence[str] = "intervals",
    run_length: int = 1,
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
) -> ExtremalIndexResult:
    """Estimate the extremal index, the reciprocal of the mean size of a cluster of extremes.

    Parameters
    ----------
    <input>
    method : {"intervals", "runs", "kgaps"} or a list of them
        Ferro & Segers' estimator, which needs no tuning; the share of exceedances that end a
        run; or Süveges & Davison's maximum likelihood estimator.
    run_length : int
        For runs and K-gaps: so many values without an exceedance end a cluster.
    <threshold>
    <tail>
    <bootstrap>

    Returns
    -------
    ExtremalIndexResult

    Examples
    --------
    >>> ts.extremal_index("logret(price)", data=oil, tail="lower").params.round(2)
    intervals extremal index    0.37
    dtype: float64
    """
    arguments = locals()
    return ExtremalIndexResult(_fit(ExtremalIndex.checked(method, run_length), arguments))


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
) -> ScanResult:
    """Which threshold? The spectral tail estimates and Hill's alpha over a range of k.

    The series is read once, and each k gives what :func:`spectral_tail` gives there.

    Parameters
    ----------
    <input>
    <lags>
    x, method, window, edges
        As in :func:`spectral_tail`.
    quantile, k : sequence, optional
        The thresholds, by one or the other. By default, 12 values of k from 30 to a fifth of
        the series.
    <tail>
    <bootstrap>

    Returns
    -------
    ScanResult

    Examples
    --------
    >>> scan = ts.threshold_scan("logret(price) ~ lag(1)", data=oil, seed=1)
    >>> scan.glance()["k"].tolist()
    [30, 43, 62, 90, 129, 186, 268, 386, 557, 802, 1155, 1664]
    """
    arguments = locals() | {"quantile": None, "k": None, "threshold": None}
    if quantile is not None and k is not None:
        raise TailspecError("Give only one of quantile and k.")
    rules: tuple[ThresholdRule, ...] = ()
    if quantile is not None:
        rules = tuple(ThresholdRule(level) for level in checks.probabilities("quantile", quantile))
    elif k is not None:
        rules = tuple(ThresholdRule(k=checks.integer("k", n, 1)) for n in checks.several("k", k))
    estimator = SpectralTail.checked(method, x, edges, window)
    options, all_series = Options.checked(arguments), load(arguments)
    n_rows = (
        (len(rules) or DEFAULT_STEPS) * len(options.tails) * sum(map(estimator.n_rows, all_series))
    )
    require_replicate_memory(options.bootstrap.n_boot, n_rows)
    job = functools.partial(scan_thresholds, estimator, rules, options)
    scans = for_each_tail(job, all_series, options)
    warn_of_concerns(scan.spectral[-1] for scan in scans)
    return ScanResult(scans)
