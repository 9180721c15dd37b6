"""`report`."""

import inspect
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from tailspec._base import checks
from tailspec._base.errors import warn
from tailspec._base.keywords import spelled_out
from tailspec._data.source import Lags
from tailspec._engine.arguments import HELP, Call, Shared
from tailspec._engine.options import SIDES
from tailspec._levels.request import Request
from tailspec._report.draft import Wishes, checked_title
from tailspec._report.result import Report
from tailspec._report.subject import LONGEST_LAG, Subject

_OF_NO_EFFECT = ("n_threads", "n_jobs", "on_error", "progress")  # on the call that repeats it


@spelled_out(HELP, on_error="skip")
def report(
    formula: Any = None,
    *,
    data: Any = None,
    lags: int | Sequence[int] | None = None,
    shock: float | None = None,
    period: float | Sequence[float] | None = None,
    per_year: float | None = None,
    bounds: Sequence[float | None] | None = None,
    years: float | None = None,
    trend: bool = True,
    title: str | None = None,
    **shared: Unpack[Shared],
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
    years : float, optional
        The number of years that a list of separate events covers. By default their span.
    trend : bool
        Where the yearly extremes have a trend, the levels are those of the last year. False keeps
        to those of the whole record.
    title : str, optional
        Of the document. By default it names the series.
    <own threshold>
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
    if shared["tail"] is not None:
        checks.choice("tail, for a report,", shared["tail"], tuple(SIDES))
    horizon = replace(Lags.checked(lags), default=LONGEST_LAG)
    call = Call.checked(formula, data, shared, horizon, bounds, years=years)
    in_time = {"period": period, "per_year": per_year, "years": years}
    levels = Request.checked(None, call.options.threshold, **in_time)
    size = None if shock is None else checks.number("shock", shock)
    given = {
        "lags": lags,
        "shock": shock,
        **in_time,
        "bounds": bounds,
        "trend": trend,
        "title": title,
    }
    code = _as_code(call.source.formula, {**given, **shared, "seed": call.options.bootstrap.seed})
    wishes = Wishes(
        size, levels, period is not None, code, checks.flag("trend", trend), checked_title(title)
    )
    result = Report(Subject.read(call.source, call.options, call.has_threshold), wishes)
    if result._warnings:
        warn(" ".join(result._warnings))
    return result


def _as_code(formula: str | None, arguments: dict[str, Any]) -> str:
    """As code, without the arguments that have their defaults. Arrays go by their name."""
    parts = [repr(formula), "data=data"] if formula else ["data"]
    for name, value in arguments.items():
        value = value.item() if getattr(value, "ndim", None) == 0 else value
        text = name if hasattr(value, "ndim") else repr(value)
        default = inspect.signature(report).parameters[name].default
        if text != repr(default) and name not in _OF_NO_EFFECT:
            parts.append(f"{name}={text}")
    return ", ".join(parts)
