"""`forecast`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from tailspec._base import checks
from tailspec._base.errors import warn
from tailspec._base.keywords import spelled_out
from tailspec._data.source import Lags
from tailspec._engine.arguments import HELP, Call, Shared
from tailspec._forecast.estimator import DEFAULT_QUANTILE, FORMS, Forecast
from tailspec._forecast.result import ForecastResult
from tailspec._forecast.situation import Situation


@spelled_out(HELP)
def forecast(
    formula: Any = None,
    *,
    data: Any = None,
    lags: int | str | Sequence[int] | None = None,
    shock: float | Sequence[float] | None = None,
    history: Any = None,
    at: Any = None,
    date: Any = None,
    bounds: Sequence[float | None] | None = None,
    form: str | None = None,
    **shared: Unpack[Shared],
) -> ForecastResult:
    """Forecast what follows an extreme of a given size, in the data's own units.

    A level, such as a flow or a temperature, has a regression on a scale g that is learnt from the
    series. At each lag t, g(Y[i+t]) = b[t]'f[i] + exp(c[t]'h[i]) Z[t, i], where f and h are known
    at the shock i, and each past shock's Z gives a scenario. Returns have a model of their
    volatility, with generalised Pareto tails, which holds after any value. A term without
    ``lag``, as in ``"flow ~ lag(1:10) + rain"``, is a predictor that is known up to the shock's own
    step.

    Parameters
    ----------
    <input>
    <lags>
    shock : float or sequence of float, optional
        The extreme, with its sign, after any transform; in ``y ~ lag(x, ...)``, that of x. One for
        all series, or one for each. By default the largest that was observed.
    history : array_like, optional
        The response's values before the shock, oldest first. By default what is typical before
        such a shock.
    at : time stamp or "last", optional
        Take the shock, its history, its date and the predictors from the data.
    date : date, optional
        The time of the shock, where the series has seasons or follows the clock. By default the
        step after a dated history, or else the times at which such shocks came.
    <bounds>
    form : {"level", "signed"}, optional
        The model of levels, or that of returns. By default a series is taken for returns if it is
        a ``logret``, or lies about 0 with little memory.
    <own threshold>
    <own tail>
    <own bootstrap>

    Returns
    -------
    ForecastResult

    See Also
    --------
    episodes : The whole event around a peak, whatever came before.
    return_level : How often such a shock comes.

    Notes
    -----
    The default quantile is 0.9 here. The intervals come from a jackknife, so they depend on no
    seed; ``n_boot=0`` leaves them out, and the bootstrap's other arguments do not change them.

    References
    ----------
    Tibshirani, R. (1988). Estimating transformations for regression via additivity and variance
    stabilization. Journal of the American Statistical Association 83.

    McNeil, A. J. and Frey, R. (2000). Estimation of tail-related risk measures for heteroscedastic
    financial time series: an extreme value approach. Journal of Empirical Finance 7.

    Examples
    --------
    >>> fc = ts.forecast("logret(price) ~ lag(1:10)", data=oil, shock=-0.10, seed=1)
    >>> fc.quantile(0.05, of="sum", lag=10)[["estimate", "conf_low", "conf_high", "usual"]].round(2)
       estimate  conf_low  conf_high  usual
    0     -0.24     -0.33      -0.09  -0.12
    """
    situation = Situation.checked(shock, history, at, date)
    checks.choice("ci, for a forecast,", shared["ci"], ("adjusted",))
    call = Call.checked(formula, data, shared, Lags.checked(lags), bounds, DEFAULT_QUANTILE)
    fits = call.fitted_quietly(
        Forecast(form=form if form is None else checks.choice("form", form, FORMS))
    )
    result = ForecastResult(fits, situation, replace(call.source, data=None))
    if messages := fits.warnings() + result._doubts():
        warn(" ".join(messages))
    return result
