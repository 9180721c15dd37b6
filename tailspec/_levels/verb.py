"""`return_level`."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any, Unpack

from tailspec._base.keywords import spelled_out
from tailspec._engine.arguments import HELP, Call, Shared
from tailspec._engine.fitting.fitter import Fitter
from tailspec._engine.fitting.running import fit_quietly, warned
from tailspec._levels.ensemble import as_one
from tailspec._levels.estimator import ReturnLevel
from tailspec._levels.pooling import finished
from tailspec._levels.request import CHOICES, Request, joins_runs
from tailspec._levels.result import ReturnLevelResult

_THRESHOLD_HELP = re.sub(
    r"chooses k by.*?5%\.",
    "averages the levels over\n    20 thresholds, by how well the GPD fits above each. It is "
    "the default for a list of events.",
    HELP["threshold"],
    flags=re.DOTALL,
)


def _method_help() -> str:
    names = ", ".join(f'"{name}"' for name in CHOICES)
    parts = [f'"{name}": {" ".join(str(m.__doc__).split())}' for name, m in CHOICES.items()]
    text = " ".join([*parts, "For annual maxima, a period of T is a chance of 1/T a year."])
    lines = textwrap.wrap(text, 92, initial_indent="    ", subsequent_indent="    ")
    return "\n".join([f"method : {{{names}}} or a list, optional", *lines])


@spelled_out(HELP | {"method": _method_help(), "threshold": _THRESHOLD_HELP})
def return_level(
    formula: Any = None,
    *,
    data: Any = None,
    period: float | Sequence[float] | None = None,
    p: float | Sequence[float] | None = None,
    method: str | Sequence[str] | None = None,
    per_year: float | None = None,
    decluster: bool = True,
    years: float | None = None,
    year_start: int = 1,
    effect: str = "shift",
    at: Any = None,
    pool: bool | str = False,
    run_length: Any = None,
    bounds: Sequence[float | None] | None = None,
    **shared: Unpack[Shared],
) -> ReturnLevelResult:
    """Estimate how large the one in 100 years is, with an interval that allows for clusters.

    The default, labelled "gpd", is not the textbook's peaks over a threshold. For periods of
    clusters it is an annual law, ``location + scale (T^shape - 1) / shape``. Its location and scale
    come from the maxima of sliding years, and its shape from those and a GPD of the daily values
    beyond a threshold. Where the record contradicts it, the method "largest" takes over.
    ``"rollsum(rain, c(1, 6, 24))"`` gives a table of intensity, duration and frequency.

    Parameters
    ----------
    <input>
    period : float or sequence of float, optional
        In years: the level that one cluster exceeds so often. By default 10 and 100.
    p : float or sequence of float, optional
        In place of ``period``: the level that one value exceeds with this chance.
    <method>
    per_year : float, optional
        The number of values in a year. By default it is counted from the dates.
    decluster : bool
        With False, a period counts every exceedance, not every cluster.
    years : float, optional
        The number of years that a list of separate events covers. By default a list is known by
        its irregular times, and covers their span.
    year_start : int
        The month in which a year starts; 10 gives water years.
    effect : {"shift", "scale"}
        Whether covariates, as in ``"tmin ~ year"``, add to the levels or multiply them.
    at : dict or DataFrame, optional
        The covariates' values, as in ``{"year": [1950, 2020]}``. By default the last year's, or for
        a regression their means. A frame's other columns are ignored.
    pool : bool or "all"
        Whether several series share one shape, as in regional frequency analysis. With "all" they
        are independent runs of one climate, and get one law and one set of levels.
    run_length : int or duration, optional
        For "pot": so many values without an exceedance end a cluster; or so long a time, such as
        ``"72h"``. By default 3 values, or 3 days in a list of events.
    <bounds>
    <threshold>
    <own tail>
    <bootstrap>

    Returns
    -------
    ReturnLevelResult

    See Also
    --------
    episodes : What such an event looks like.
    threshold_scan : The level at each threshold.

    References
    ----------
    Hosking, J. R. M., Wallis, J. R. and Wood, E. F. (1985). Estimation of the generalized
    extreme-value distribution by the method of probability-weighted moments. Technometrics 27.

    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

    Examples
    --------
    >>> floods = ts.return_level("flow", data=river, period=[10, 100], seed=1)
    >>> floods.tidy()[["term", "estimate", "conf_low", "conf_high"]].round(1)
                 term  estimate  conf_low  conf_high
    0   10-year level      27.8      22.3       41.0
    1  100-year level      43.8      32.0       90.0
    """
    call = Call.checked(formula, data, shared, bounds=bounds, years=years)
    request = Request.checked(
        formula,
        call.options.threshold,
        period=period,
        p=p,
        method=method,
        per_year=per_year,
        decluster=decluster,
        years=years,
        year_start=year_start,
        effect=effect,
        at=at,
        pool=pool,
        run_length=run_length,
    )
    fits = fit_quietly(
        Fitter(ReturnLevel(request), call.options),
        call.source,
        as_one if joins_runs(pool) else None,
    )
    return ReturnLevelResult(warned(finished(fits, request)))
