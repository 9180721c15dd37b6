"""The report's forecasts, which a series gets alone and in a panel alike."""

from dataclasses import replace

import numpy as np

from tailspec._engine.exceedances.exceedances import centres_of
from tailspec._engine.fitting.fit import Fit
from tailspec._forecast.estimator import DEFAULT_QUANTILE, Forecast
from tailspec._forecast.result import ForecastResult
from tailspec._forecast.situation import Situation
from tailspec._report.subject import Subject

NO_CLUSTERING = "No clustering was found, so there is no ground to depart from the usual figures."
_SHOCK_RANK = 0.1  # the forecast's shock is exceeded by this fraction of the extremes of its sign
_ROUND_ENOUGH = 0.25  # of the shock's excess over the threshold


def _shock(fit: Fit) -> float:
    """A round, large one; a fall, unless rises are far more common."""
    centre = centres_of(fit.exceedances)[0]
    values = fit.exceedances.values - centre
    falls = values[values < 0]
    of_sign = falls if len(falls) > len(values) / 4 else values[values >= 0]
    size = np.quantile(np.abs(of_sign), 1 - _SHOCK_RANK)
    shock = centre + np.sign(of_sign[0]) * size
    slack = _ROUND_ENOUGH * (size - np.abs(of_sign).min())
    low, high = fit.tails.described.bounds[0]
    rounded = (float(f"{shock:.{digits}g}") for digits in range(1, 6))
    rounded = (each for each in rounded if low <= each <= high)
    return next((each for each in rounded if abs(each - shock) <= slack), float(shock))


def forecasts_of(subject: Subject, shock: float | None) -> ForecastResult:
    rule = subject.options.threshold
    if rule.quantile:  # twice as many scenarios as extremes
        quantile = max(2 * rule.quantile - 1, min(rule.quantile, DEFAULT_QUANTILE))
        rule = replace(rule, quantile=quantile)
    execution = replace(subject.options.execution, skips_failures=True)
    subject = replace(subject, options=replace(subject.options, ci="adjusted", execution=execution))
    fits = subject.fitted(Forecast().prepared(subject.forecast_lags, False), threshold=rule)
    shocks = list(map(_shock, subject.only(fits.codes).fits.each())) if shock is None else shock
    return ForecastResult(fits, Situation.checked(shocks), subject.source)
