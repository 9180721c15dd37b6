"""`report`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tailspec._base import checks
from tailspec._base.errors import warn
from tailspec._data.source import Lags
from tailspec._engine.arguments import Call, with_shared_docs
from tailspec._engine.options import (
    SIDES,
    Seed,
)
from tailspec._levels.request import Request
from tailspec._report.draft import Wishes
from tailspec._report.result import Report
from tailspec._report.subject import LONGEST_LAG, Subject

_OF_NO_EFFECT = (
    "data",
    "n_threads",
    "n_jobs",
    "on_error",
    "progress",
)  # on the call that repeats it


@with_shared_docs
def report(
    formula: Any = None,
    *,
    data: Any = None,
    lags: int | Sequence[int] | None = None,
    shock: float | None = None,
    period: float | Sequence[float] | None = None,
    per_year: float | None = None,
    bounds: Sequence[float | None] | None = None,
    quantile: float | None = None,
    k: int | str | None = None,
    threshold: float | None = None,
    tail: str | None = None,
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
    on_error: str = "skip",
    progress: bool = True,
) -> Report:
    """Run the analysis that an expert would, and say what it found.

    Whatever is not given, it chooses from the data, and says so. A series of a panel that cannot be
    fitted is left out, with its reason, unless ``on_error="raise"``.

    Parameters
    ----------
    <input>
    lags : int or sequence of int, optional
        Where the formula has none. By default up to 40, and 10 for the forecast.
    shock : float, optional
        The extreme to forecast from. By default a round, large one.
    period : float or sequence of float, optional
        The return periods, in years. By default one within the record, and ten times that.
    per_year : float, optional
        The number of values in a year, where there are no dates.
    <bounds>
    <threshold>
    tail : {"both", "upper", "lower"}, optional
        By default both for series like returns. Others get the upper tail, or the lower where that
        is far longer.
    <bootstrap>

    Returns
    -------
    Report

    See Also
    --------
    forecast, return_level, episodes, extremogram : The verbs behind its sections.

    References
    ----------
    Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate. Journal of the
    Royal Statistical Society B 57. Their rule adjusts the p-values of a panel.

    Examples
    --------
    >>> report = ts.report("flow", data=river, seed=1)
    >>> report.findings().dropna(subset="detected")[["topic", "detected"]]
            topic  detected
    0  clustering      True
    1    forecast      True
    4      season      True
    5   stability     False
    6        data     False
    """
    given = dict(locals())
    if tail is not None:
        checks.choice("tail, for a report,", tail, tuple(SIDES))
    call = Call.checked(given)
    levels = Request.checked(
        None, period=period, per_year=per_year, has_threshold=call.has_threshold
    )
    repeated = {
        name: given[name] for name in report.__kwdefaults__ or () if name not in _OF_NO_EFFECT
    }
    wishes = Wishes(
        None if shock is None else checks.number("shock", shock),
        levels,
        period is not None,
        _as_code(call.source.formula, repeated | {"seed": call.options.bootstrap.seed}),
    )
    source = replace(call.source, lags=replace(Lags.checked(lags), default=LONGEST_LAG))
    result = Report(Subject.read(source, call.options, call.has_threshold), wishes)
    if result._warnings:
        warn(" ".join(result._warnings))
    return result


def _as_code(formula: str | None, arguments: dict[str, Any]) -> str:
    """As code, without the arguments that have their defaults. Arrays go by their name."""
    defaults, parts = (
        report.__kwdefaults__ or {},
        [repr(formula), "data=data"] if formula else ["data"],
    )
    for name, value in arguments.items():
        value = value.item() if getattr(value, "ndim", None) == 0 else value
        text = name if hasattr(value, "ndim") else repr(value)
        parts += [f"{name}={text}"] * (text != repr(defaults[name]))
    return ", ".join(parts)
