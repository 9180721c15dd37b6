"""`study`: true quantiles against order statistics as thresholds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base import checks
from tailspec._base.errors import TailspecError, brief
from tailspec._base.parallel import TASKS_PER_WORKER, ordered_map, worker_count
from tailspec._base.progress import Progress
from tailspec._base.resources import require_memory
from tailspec._engine.options import INTERVAL_KINDS, Seed, ThresholdRule, checked_scheme, job_count
from tailspec._spectral.estimator import METHODS, SpectralTail, estimate_labels
from tailspec._study.design import Design
from tailspec._study.result import StudyResult
from tailspec.models._base import Model, model_lags
from tailspec.models._pre_asymptotic import DEFAULT_DRAWS

_BATCH_VALUES = 2**20


def study(
    model: Model,
    *,
    n: int = 2000,
    n_sim: int = 1000,
    lags: int | Sequence[int] = 1,
    x: float | Sequence[float] = (0.5, 1),
    quantile: float | Sequence[float] = (0.9, 0.95),
    method: str | Sequence[str] = ("forward", "backward"),
    window: int | None = None,
    thresholds: str | Sequence[str] = ("TQ", "OS"),
    n_boot: int = 0,
    level: float = 0.95,
    ci: str | Sequence[str] = "adjusted",
    bootstrap: str = "multiplier",
    block_length: int | str = "auto",
    multipliers: str = "rademacher",
    n_draws: int = DEFAULT_DRAWS,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> StudyResult:
    """Simulate a model many times, and see how the estimators do.

    Each series is fitted with the true quantile of |X| as a fixed threshold (TQ), and with
    the matching order statistic (OS).

    Parameters
    ----------
    model : a model from ``ts.models``
        What to simulate.
    n, n_sim : int
        The length of each series, and their number.
    lags, x, method, window : optional
        As in :func:`spectral_tail`. ``method`` may also include ``"hill"``, for alpha.
    quantile : float or sequence of float
        The levels of the threshold.
    thresholds : {"TQ", "OS"} or both
        The true quantile, the order statistic, or both.
    n_boot, level, ci, bootstrap, block_length, multipliers : optional
        As in :func:`spectral_tail`. With ``n_boot`` above 0 the table gives the coverage
        of each kind in ``ci``.
    n_draws : int
        Simulated values behind the true quantiles and the pre-asymptotic values.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same result, whatever ``n_jobs``.
    n_jobs : int, optional
        The number of joblib workers; -1 means all. Inside
        ``joblib.parallel_config(backend="dask")`` the runs go to the Dask cluster.
    progress : bool
        Show a bar once the runs have taken a few seconds.

    Returns
    -------
    StudyResult

    Examples
    --------
    >>> model = ts.models.TCopulaMarkov(0.25)
    >>> runs = ts.study(model, n_sim=200, x=0.5, quantile=0.9, n_draws=10**6, seed=1)
    >>> runs.tidy()[["threshold", "method", "rmse"]].round(2)
      threshold    method  rmse
    0        TQ   forward  0.05
    1        TQ  backward  0.07
    2        OS   forward  0.05
    3        OS  backward  0.07
    """
    if not isinstance(model, Model):
        raise TailspecError(
            f"model must come from ts.models, such as ts.models.Garch(0.1, 0.14, 0.84); got "
            f"{brief(model)}."
        )
    n, n_sim = checks.integer("n", n, least=2), checks.integer("n_sim", n_sim, least=2)
    methods = checks.choices("method", method, (*METHODS, "hill"))
    spectral = SpectralTail.checked(
        [m for m in methods if m != "hill"] or "forward", x, "available", window
    )
    spectral = replace(spectral, xs=spectral.xs or (0.5, 1.0)).prepared(model_lags(lags), False)
    levels = checks.probabilities("quantile", quantile)
    kinds = checks.choices("thresholds", thresholds, ("TQ", "OS"))
    resampling = checked_scheme(n_boot, seed, bootstrap, block_length, multipliers)
    interval_kinds = checks.choices("ci", ci, INTERVAL_KINDS) if resampling.n_boot else ()
    level, n_jobs = checks.probability("level", level), job_count(n_jobs)
    cells = len(levels) * len(kinds) * len(methods) * len(spectral.lags) * len(spectral.xs)
    require_memory(8 * n + 200 * n_sim * cells, "This study", "Lower n or n_sim.")

    cases, rules = _cases(model, spectral, "hill" in methods, levels, kinds, n_draws)
    seed, has_hill = resampling.seed, "hill" in methods
    design = Design(model, n, seed, spectral, has_hill, rules, resampling, level, interval_kinds)
    size = _BATCH_VALUES // (n + resampling.n_boot * cells)
    size = max(1, min(size, n_sim // (TASKS_PER_WORKER * worker_count(n_jobs))))
    tasks = (range(first, min(first + size, n_sim)) for first in range(0, n_sim, size))
    runs = []
    with Progress(n_sim, "study", checks.flag("progress", progress)) as bar:
        for batch in ordered_map(design.run, tasks, n_jobs):
            runs.append(batch)
            bar.advance(batch.shape[2])
    fields = np.concatenate(runs, axis=2).transpose(1, 2, 0, 3).reshape(-1, n_sim, len(cases))
    asked = cases["method"].isin(methods).to_numpy()
    return StudyResult(design, cases[asked].reset_index(drop=True), fields[:, :, asked])


def _cases(
    model: Model,
    spectral: SpectralTail,
    with_hill: bool,
    levels: tuple[float, ...],
    kinds: tuple[str, ...],
    n_draws: Any,
) -> tuple[pd.DataFrame, tuple[ThresholdRule, ...]]:
    """A row for each estimate of a run, with its true values; and the thresholds to fit."""
    others = tuple(method for method in spectral.methods if method != "limit") or ("forward",)
    finite = model._pre_asymptotic(replace(spectral, methods=others), levels, n_draws, 0).value
    exact = model._exact_quantile(np.array(levels))
    quantiles = finite[:, 0] if exact is None else exact
    truth = [model._tail(np.array(spectral.xs), lag, 10**6, 0)[0] for lag in spectral.lags]
    rows = pd.DataFrame(estimate_labels(spectral.methods, spectral.lags, spectral.xs))
    rows["truth"] = np.tile(np.ravel(truth), len(spectral.methods))
    # The limit estimator's target is the same at every level.
    targets = np.tile(rows["truth"].to_numpy(copy=True), (len(levels), 1))
    is_finite = (rows["method"] != "limit").to_numpy()
    targets[:, is_finite] = finite[:, 2 : 2 + is_finite.sum()]
    if with_hill:
        hill = pd.DataFrame({"method": ["hill"], "term": "alpha", "truth": model.alpha})
        rows = pd.concat([rows, hill], ignore_index=True).astype({"lag": "Int64"})
        targets = np.column_stack([targets, 1 / finite[:, 1]])
    tables, rules = [], []
    for level, true_quantile, target in zip(levels, quantiles, targets, strict=True):
        for kind in kinds:
            rules.append(
                ThresholdRule(level) if kind == "OS" else ThresholdRule(value=true_quantile)
            )
            tables.append(rows.assign(quantile=level, threshold=kind, pre_asymptotic=target))
    cases = pd.concat(tables, ignore_index=True)
    return cases[["quantile", "threshold", *rows, "pre_asymptotic"]], tuple(rules)
