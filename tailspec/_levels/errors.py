"""The reasons why a member has no return levels. Of several, the first is the one to mend first."""

from dataclasses import replace

import numpy as np

from tailspec._base.messages import Message, error
from tailspec._core.levels.method import Findings
from tailspec._core.levels.methods.pot import FEWEST_PEAKS
from tailspec._core.levels.years import FEWEST_YEARS
from tailspec._levels import covariates
from tailspec._levels.extremes import Extremes
from tailspec._levels.reading import FEWEST_EXCEEDANCES, uses_maxima_alone
from tailspec._levels.request import Request

_IMPROBABLE = 1e-6
_AS_EVENTS = (
    "If the rows are separate events, pass years=, the number of years that the list covers."
)
_FEW = (
    f"A return level needs at least {FEWEST_EXCEEDANCES} exceedances; there are {{}}. Choose a "
    "less extreme threshold."
)
_OF_METHODS = {  # by the codes of their faults
    "not converged": (
        "The GEV's likelihood did not converge: it has no maximum where the annual maxima are "
        'few, end abruptly or take few values. Use method="lmoments", or pool several series.'
    ),
    "few peaks": (
        f'method="pot" needs the peaks of at least {FEWEST_PEAKS} clusters; there are {{}}. '
        "Choose a less extreme threshold, or a shorter run_length."
    ),
    "few wet years": (
        f'method="lp3" needs at least {FEWEST_YEARS} whole years whose extremes are above 0; '
        'there are {}. Use a longer record or, with the daily values, method="gpd".'
    ),
    "equal wet years": 'The annual extremes are all equal, so method="lp3" cannot fit them.',
    "negative extreme": (
        'method="lp3" takes logarithms, but the extreme of one year is {:g}. Use method="lmoments".'
    ),
}


def of_periods(request: Request, extremes: Extremes) -> list[Message]:
    text = (
        "A period in years needs dates, or per_year=, the number of values in a year: 1 for annual "
        f"maxima. {_AS_EVENTS} Or ask for the level that one value exceeds with the chance p=."
    )
    needs_dates = bool(request.periods and not (request.years or request.per_year))
    return error("undated", np.isnan(extremes.per_year) & needs_dates, text)


def of_undated(request: Request, extremes: Extremes) -> list[Message]:
    covariate = (
        "Covariates are read once a year, so they need dates, or per_year=. For those of each "
        'value, use method="regression" with p=.'
    )
    return [
        *error("undated", np.full(len(extremes), bool(request.at.terms)), covariate),
        *of_periods(request, replace(extremes, per_year=np.nan * extremes.per_year)),
        *error("few", extremes.counts < FEWEST_EXCEEDANCES, _FEW, extremes.counts),
    ]


def of_dated(request: Request, extremes: Extremes, faults: Findings) -> list[Message]:
    """`faults` are those that the methods found."""
    record, counts = extremes.years, extremes.counts
    is_annual = uses_maxima_alone(request, record)
    errors = _of_years(extremes, request.years) if request.years else _of_times(request, extremes)
    if extremes.effects:
        raw = replace(record, maxima=extremes.maxima_less(None))
        errors += _of_scale(extremes) if extremes.effects.is_scale else []
        errors += covariates.errors_of(extremes.effects, raw, request.at.names)
    errors += error(
        "short period",
        is_annual & (not request.methods and min(request.periods) <= 1),
        "With one value a year, a period of T is a chance of 1/T a year, so it must be over 1.",
    )
    for code, (where, *values) in faults.items():
        errors += error(code, where, _OF_METHODS[code], *values)
    has_maxima = is_annual | any(method.is_annual for method in request.methods)
    few_years = (
        f"A GEV needs the maxima of at least {FEWEST_YEARS} whole years; there are {{}}. Use a "
        'longer record or, with the daily values, method="gpd".'
    )
    equal = "The annual maxima are all equal, so no GEV fits them. Check for a cap on the values."
    is_few, by_gev = (
        (counts < FEWEST_EXCEEDANCES) & ~is_annual,
        'For one value a year, use method="gev".',
    )
    return [
        *errors,
        *error(
            "few years", has_maxima & (record.n_years < FEWEST_YEARS), few_years, record.n_years
        ),
        *error("equal maxima", has_maxima & ~record.varies, equal),
        *error("few", is_few & record.is_annual, f"{_FEW} {by_gev}", counts),
        *error("few", is_few, _FEW, counts),
    ]


def _of_times(request: Request, extremes: Extremes) -> list[Message]:
    record = extremes.years
    # A GEV can do with bare years, however many rows each has.
    has_months = np.isfinite(record.monthly[..., 1:]).any(axis=(1, 2))
    is_by_year = record.is_annual | (uses_maxima_alone(request, record) & ~has_months)
    return error(
        "duplicate time",
        (record.n_repeats > 0) & ~is_by_year & (request.counts_clusters and not request.is_list),
        f"{{:,}} rows duplicate the time of another. {_AS_EVENTS} If they are several series, name "
        "their column: `... | group`. If they are one series with coarse dates, pass per_year=; "
        "otherwise drop or combine the duplicates.",
        record.n_repeats,
    )


def _of_scale(extremes: Extremes) -> list[Message]:
    low, high = extremes.value_range.T
    has_zero = np.fmin.reduce(np.abs(extremes.maxima_less(None)), axis=1) == 0
    cause, cure = 'effect="scale" multiplies', 'Use effect="shift".'
    signs = f"{cause}, which needs values of one sign; these run from {{:g}} to {{:g}}. {cure}"
    zero = f"{cause}, but the most extreme value of some year is 0. {cure}"
    return error("two signs", (low < 0) & (high > 0), signs, low, high) + error(
        "zero", has_zero, zero
    )


def _of_years(extremes: Extremes, years: float) -> list[Message]:
    """The dates lie in more years than that, or in so small a part of them as chance never
    gives."""
    named = np.where(~np.isnan(extremes.years.maxima), extremes.years.years, np.nan)
    first, last = np.fmin.reduce(named, axis=1), np.fmax.reduce(named, axis=1)
    n_distinct = (np.diff(np.sort(named, axis=1), axis=1) > 0).sum(axis=1) + 1
    fraction = np.minimum((last - first + 2) / years, 1)
    probability = extremes.nobs * fraction ** np.maximum(extremes.nobs - 1, 0)
    return error(
        "years",
        (n_distinct > np.ceil(years) + 1) | (probability < _IMPROBABLE),
        f"years={years:g} contradicts the dates: the events fall in {{}} years, from {{:.0f}} to "
        "{:.0f}. Give the number of years that the list covers, or pass time=False to ignore "
        "the dates.",
        n_distinct,
        first,
        last,
    )
