"""Reasons to distrust return levels."""

from typing import cast

import numpy as np

from tailspec._base.arrays import Bools
from tailspec._base.messages import Message, warning
from tailspec._core import lmoments
from tailspec._core.gev import FEWEST_YEARS, HEAVIEST_BY_LIKELIHOOD, Gev
from tailspec._core.levels import covariates
from tailspec._core.levels.checks import Check
from tailspec._core.levels.excesses import IRREGULAR_SHAPE
from tailspec._core.levels.methods.largest import N_LARGEST
from tailspec._core.levels.model import LevelIntervals
from tailspec._core.levels.sliding import Sliding
from tailspec._data.description.wording import growth_sentence, months_text
from tailspec._engine.estimator import Estimates
from tailspec._levels.extremes import Extremes
from tailspec._levels.request import ANNUAL_METHODS, Request

KINDS = (
    *("no maximum", "irregular", "inside", "misfit", "beyond the fit", "events"),
    *("sturdier", "heavy", "months"),
)
TREND_KIND = "trend"
TREND = 0.005  # the p-value under which a trend counts; dependent years loosen the test a little
_FAR_BEYOND = 200  # times the record's length


def of_fit(
    request: Request,
    extremes: Extremes,
    estimates: Estimates,
    kept: LevelIntervals,
    checks: dict[str, Check],
) -> list[Message]:
    facts, none = estimates.facts, np.zeros(len(extremes))
    is_bounded = np.isfinite(extremes.limits[:, 1])
    doubts: list[Message] = [
        *_of_method(request, extremes, kept),
        *warning(
            "no maximum",
            np.isnan(estimates.value.sum(axis=1)),
            "The tail could not be fitted, so its levels are NaN: the extremes end abruptly, or "
            "take few distinct values. Choose a less extreme threshold, or check for a cap on "
            "the values.",
        ),
        *warning(
            "irregular",
            (facts.get("annual_shape", facts.get("shape", none)) < IRREGULAR_SHAPE) & ~is_bounded,
            f"The shape is below {IRREGULAR_SHAPE}: the values seem to have a limit, near "
            "which the intervals are unreliable. Check for a cap on the values, or compare another "
            "method.",
        ),
        *warning(
            "inside",
            _is_inside(request, extremes, kept),
            "A level falls short of the threshold, where the fitted tail does not hold. Lower "
            "quantile, or ask for a rarer level.",
        ),
        *(m for method, check in checks.items() for m in _misfit(request, extremes, method, check)),
    ]
    if not extremes.record:
        return doubts + _growth(request, extremes)
    if request.counts_clusters:
        message = (
            "The rows are few and uneven in time, and were taken as all the events from the first "
            "date to the last. If they are a list of events, pass years=, the number of years that "
            "it covers."
        )
        doubts += warning("events", extremes.years.is_sparse, message) + _beyond_the_fit(
            extremes, kept
        )
    trend = _trend(request, extremes)
    has_trend = np.isin(np.arange(len(extremes)), trend[0].members) if trend else False
    return doubts + _months(request, extremes) + trend + _growth(request, extremes, has_trend)


def _of_method(request: Request, extremes: Extremes, kept: LevelIntervals) -> list[Message]:
    everyone = np.ones(len(extremes), bool)
    if "largest" in kept.models:
        message = (
            "The fitted tail and the record contradict each other, so these levels rest on the "
            f'largest {N_LARGEST} events at most (method "largest"). Look at plot(). If '
            "the values have a limit, give it in bounds=."
        )
        return warning("sturdier", everyone, message)
    if request.has_given_way:
        message = (
            "By likelihood, the GEV has no maximum or a shape over "
            f"{HEAVIEST_BY_LIKELIHOOD}, which can give absurd levels. So it was fitted by "
            'L-moments (method "lmoments"). For river floods, compare method="lp3".'
        )
        return warning("sturdier", everyone, message)
    if "gev" not in kept.models:
        return []
    shapes = cast(Gev, kept.models["gev"].law).shapes[:, 0]
    is_heavy = shapes > HEAVIEST_BY_LIKELIHOOD
    message = (
        f"The GEV's shape is {shapes[is_heavy.argmax()]:.2f}. Over {HEAVIEST_BY_LIKELIHOOD}, the "
        'likelihood can give levels far beyond anything in the record; compare method="lmoments" '
        'or "lp3".'
    )
    return warning("heavy", is_heavy, message)


def _months(request: Request, extremes: Extremes) -> list[Message]:
    """A file of many summers is plainly one of summers; a part of one year is easily overlooked."""
    description = extremes.described
    is_partial = description.unseen_months.any(axis=1) & ~description.is_like_returns
    is_partial &= (extremes.lengths < extremes.per_year / description.due) & bool(request.periods)
    if request.years or not is_partial.any():
        return []
    message = (
        f"The record has no values from {months_text(description.unseen_months[is_partial][0])}, "
        "so these levels hold only if those months are like the others. Where the series has "
        "seasons, use a whole year or more."
    )
    return warning("months", is_partial, message)


def _growth(request: Request, extremes: Extremes, has_trend: Bools | bool = False) -> list[Message]:
    grows = extremes.described.grows & np.logical_not(has_trend)
    if request.at.terms or not grows.any():
        return []
    message = (
        f"{growth_sentence(*extremes.described.growth[grows][0])} These levels mix all of it, and "
        "do not hold for today. Fit its last part alone or, with ten years or more, the formula "
        '"... ~ year".'
    )
    return warning(TREND_KIND, grows, message)


def _is_inside(request: Request, extremes: Extremes, kept: LevelIntervals) -> Bools:
    is_inside = np.zeros(len(extremes), bool)
    for method in set(kept.models) - set(ANNUAL_METHODS):
        law, shortest = kept.models[method].law, kept.log_periods[method].min(axis=1, keepdims=True)
        is_of_maxima = isinstance(law, Sliding) and (law.weight == 1) & (shortest[:, 0] >= 0)
        is_below = law.scores(shortest)[:, 0, 0] < extremes.thresholds
        is_inside |= is_below & np.logical_not(is_of_maxima)
    return is_inside


def _misfit(request: Request, extremes: Extremes, method: str, check: Check) -> list[Message]:
    m = int(check.is_misfit.argmax())
    j = int(np.nan_to_num(check.p_values[m], nan=1).argmin())
    level, count = request.level_name(check.periods[m, j]), f"{check.observed[m, j]:.0f}"
    often = f"in {count} years" if check.counts_years else f"{count} times"
    message = (
        f"The fit misses the record: its {level} ({method}) was exceeded {often}, where "
        f"{check.due[m, j]:.1f} were due. Look at plot(), and compare another threshold or method."
    )
    return warning("misfit", check.is_misfit, message)


def _beyond_the_fit(extremes: Extremes, kept: LevelIntervals) -> list[Message]:
    """The record event lies beyond a level that hardly any such record would see, by a GEV for the
    other years whose shape is two standard errors heavier."""
    maxima = extremes.maxima_less(next(iter(kept.models.values())).effects).copy()
    records = np.arange(len(extremes)), np.nan_to_num(maxima, nan=-np.inf).argmax(axis=1)
    highest, n = maxima[records], np.maximum(extremes.years.n_years, FEWEST_YEARS)
    maxima[records] = np.nan
    l1, l2, shape = lmoments.sample_moments(maxima)
    location, scale = lmoments.location_and_scale(l1, l2, shape := np.maximum(shape, 0))
    heavier = shape + 2 * np.sqrt(lmoments.shape_variance(0 * shape, n - 1.0))
    is_beyond = highest > location + scale * lmoments.growth(np.log(_FAR_BEYOND * n), heavier)
    is_beyond &= (extremes.years.n_years >= FEWEST_YEARS) & (l2 > 0)
    m = int(is_beyond.argmax())
    return warning(
        "beyond the fit",
        is_beyond,
        f"The most extreme value, in {extremes.years.years[records][m]:.0f}, lies far beyond "
        "those of the other years, and the rare levels rest on it. Check it; if it is right, "
        "events of another kind occur, and those levels are very uncertain.",
    )


def _trend(request: Request, extremes: Extremes) -> list[Message]:
    record = extremes.years
    has_year = any(map(covariates.is_year, request.at.names))
    if has_year or record.n_years.max() < covariates.FEWEST_YEARS:
        return []
    slopes, p_values = covariates.trend_of(record, record.maxima)
    has_trend = p_values < TREND
    m = int(has_trend.argmax())
    formula = " + ".join(["year", *request.at.names])
    message = (
        f"The yearly extremes have a trend, of {10 * slopes[m] * extremes.signs[m]:+.3g} a decade "
        f"(p = {p_values[m]:.1g}), so these levels hold for the middle of the record, and not for "
        f'today. To let them move with it, fit the formula "... ~ {formula}".'
    )
    return warning(TREND_KIND, has_trend, message)
