"""`threshold_scan`."""

from collections.abc import Sequence
from typing import Any

from tailspec._estimators.spectral import SpectralTail
from tailspec._fitting.running import fit_all
from tailspec._inference.scan import Scanner, checked_rules, lowest_of
from tailspec._request.options import BootstrapOptions, Execution, Options, Seed
from tailspec._request.source import Lags, Reading, Rolling, Source
from tailspec._results.scan import ScanResult
from tailspec._verbs.shared_docs import with_shared_docs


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
    freq: Any = None,
    na_values: float | Sequence[float] | None = None,
    rolling: Any = None,
    step: Any = None,
    on_error: str = "raise",
    progress: bool = True,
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
    estimator, rules = SpectralTail.checked(method, x, edges, window), checked_rules(quantile, k)
    options = Options.checked(
        lowest_of(rules),
        tail,
        BootstrapOptions.checked(n_boot, seed, bootstrap, block_length, multipliers),
        level,
        ci,
        Execution.checked(n_threads, n_jobs, on_error, progress),
    )
    reading = Reading.checked(time, missing, max_gap, freq, na_values)
    source = Source.checked(
        formula, data, reading, Rolling.checked(rolling, step), Lags.checked(lags)
    )
    return ScanResult(fit_all(Scanner(estimator, options, rules), source))
