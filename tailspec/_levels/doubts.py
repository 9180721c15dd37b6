"""Reasons to distrust return levels."""

import numpy as np

from tailspec._base.arrays import Bools, Floats
from tailspec._base.errors import joined
from tailspec._base.messages import Message, warning
from tailspec._base.units import DAYS_PER_YEAR
from tailspec._core.levels.checks import Check, outlying_year
from tailspec._core.levels.covariates import FEWEST_YEARS, trend_of
from tailspec._core.levels.excesses import IRREGULAR_SHAPE
from tailspec._core.levels.method import Method
from tailspec._core.levels.methods.gev import HEAVIEST_BY_LIKELIHOOD
from tailspec._core.levels.methods.largest import N_LARGEST
from tailspec._core.levels.model import Model
from tailspec._core.levels.sliding import Sliding
from tailspec._data.description.wording import growth_sentence, months_text
from tailspec._data.series.timeline import Timeline
from tailspec._engine.estimator import Estimates
from tailspec._levels import conditions
from tailspec._levels.covariates import is_year
from tailspec._levels.extremes import Extremes
from tailspec._levels.request import Request

# The codes of the warnings about a fit itself, which a new fit outdates.
OF_A_FIT = {
    "no maximum",
    "irregular",
    "inside",
    "misfit",
    "beyond the fit",
    "heavy",
    "months",
}
OF_FALLBACKS = {  # by the test that a method has failed
    "contradicted": (
        "The fitted tail and the record contradict each other, so these levels rest on the "
        f'largest {N_LARGEST} events at most (method "largest"). Look at plot(). If the values '
        "have a limit, give it in bounds=."
    ),
    "wild": (
        f"By likelihood, the GEV has no maximum or a shape over {HEAVIEST_BY_LIKELIHOOD}, which "
        'can give absurd levels. So it was fitted by L-moments (method "lmoments"). For river '
        'floods, compare method="lp3".'
    ),
}
_OF_METHODS = {
    "heavy": (
        f"The GEV's shape is {{:.2f}}. Over {HEAVIEST_BY_LIKELIHOOD}, the likelihood can give "
        'levels far beyond anything in the record; compare method="lmoments" or "lp3".'
    )
}
TREND = "trend"
_SHORTEST_FOR_DEFAULT = 0.9  # years
_SIGNIFICANT = 0.005  # the p-value of a trend; dependent years loosen the test a little


def of_methods(models: dict[Method, Model]) -> list[Message]:
    return [
        message
        for method, model in models.items()
        for code, (where, *values) in method.doubts(model).items()
        for message in warning(code, where, _OF_METHODS[code], *values)
    ]


def of_model(
    request: Request, extremes: Extremes, method: Method, model: Model, check: Check
) -> list[Message]:
    doubts = []
    if not method.is_annual:
        law, shortest = model.law, method.log_t(request.rarities.min(keepdims=True))
        is_inside = law.levels(shortest)[:, 0] < extremes.thresholds
        if isinstance(law, Sliding) and shortest >= 0:  # the law of the maxima holds there too
            is_inside &= law.weight[:, 0] < 1
        text = (
            "A level falls short of the threshold, where the fitted tail does not hold. Lower "
            "quantile, or ask for a rarer level."
        )
        doubts += warning("inside", is_inside, text)
    m = int(check.is_misfit.argmax())
    j = int(np.nan_to_num(check.p_values[:, m], nan=1).argmin())
    level, count = request.level_name(check.periods[j, m]), f"{check.observed[j, m]:.0f}"
    often = f"in {count} years" if check.counts_years else f"{count} times"
    text = (
        f"The fit misses the record: its {level} ({method.name}) was exceeded {often}, where "
        f"{check.expected[j, m]:.1f} were due. Look at plot(), and compare another threshold or "
        "method."
    )
    return doubts + warning("misfit", check.is_misfit, text)


def of_estimates(extremes: Extremes, estimates: Estimates) -> list[Message]:
    facts, is_bounded = estimates.facts, np.isfinite(extremes.limits[:, 1])
    shape = facts.get("annual_shape", facts.get("shape", np.zeros(len(extremes))))
    unfitted = (
        "The tail could not be fitted, so its levels are NaN: the extremes end abruptly, or take "
        "few distinct values. Choose a less extreme threshold, or check for a cap on the values."
    )
    irregular = (
        f"The shape is below {IRREGULAR_SHAPE}: the values seem to have a limit, near which the "
        "intervals are unreliable. Check for a cap on the values, or compare another method."
    )
    return [
        *warning("no maximum", np.isnan(estimates.value.sum(axis=1)), unfitted),
        *warning("irregular", (shape < IRREGULAR_SHAPE) & ~is_bounded, irregular),
    ]


def of_record(request: Request, extremes: Extremes, model: Model) -> list[Message]:
    """The effects of that model are taken out of the maxima."""
    if not (record := extremes.record):
        return _growth(request, extremes, np.zeros(len(extremes), bool))
    doubts = []
    if request.counts_clusters:
        places, is_beyond = outlying_year(extremes.maxima_less(model.effects))
        text = (
            "The most extreme value, in {:.0f}, lies far beyond those of the other years, and the "
            "rare levels rest on it. Check it; if it is right, events of another kind occur, and "
            "those levels are very uncertain."
        )
        years = record.years[np.arange(len(places)), places]
        doubts += warning("beyond the fit", is_beyond, text, years)
    doubts += _months(request, extremes)
    has_trend = np.zeros(len(extremes), bool)
    if record.n_years.max() >= FEWEST_YEARS and not any(map(is_year, request.at.names)):
        slopes, p_values = trend_of(record.years, record.maxima)
        has_trend = (p_values < _SIGNIFICANT) & ~extremes.described.has_jump
        doubts += _trend(request, has_trend, slopes * extremes.signs, p_values)
    return doubts + _growth(request, extremes, has_trend)


def of_covariates(request: Request, extremes: Extremes) -> list[Message]:
    if request.is_conditional:
        return conditions.of_points(request.at, extremes)
    if not request.varying:
        return []
    text = (
        f"The yearly means of {joined(list(request.varying))} were used, though the values vary "
        'within each year. For the level of one value given its own, use method="regression".'
    )
    return warning("yearly means", np.ones(len(extremes), bool), text)


def of_runs(request: Request, timeline: Timeline, n_members: int) -> list[Message]:
    counts_rows = timeline.is_list and bool(request.run_length) and not request.run.duration
    text = (
        f"The rows are a list of events, so run_length={request.run} counts events, however far "
        'apart they are. To end a cluster after some time, pass a duration: run_length="3D".'
    )
    return warning("runs of events", np.full(n_members, counts_rows), text)


def of_periods(request: Request, lengths: Floats) -> list[Message]:
    """`lengths` are those of the records, in years."""
    if request.has_own_periods:
        return []
    text = (
        "The default periods are far too long for a record of {:.2g} days, so these levels mean "
        "little. Ask for one that is nearer its length, such as period={:.1g}."
    )
    return warning(
        "periods", lengths < _SHORTEST_FOR_DEFAULT, text, DAYS_PER_YEAR * lengths, lengths
    )


def _months(request: Request, extremes: Extremes) -> list[Message]:
    """A file of many summers is plainly one of summers; a part of one year is easily overlooked."""
    description = extremes.described
    is_partial = description.unseen_months.any(axis=1) & ~description.is_like_returns
    is_partial &= (extremes.lengths < extremes.per_year / description.due) & bool(request.periods)
    if not is_partial.any():
        return []
    text = (
        f"The record has no values from {months_text(description.unseen_months[is_partial][0])}, "
        "so these levels hold only if those months are like the others. Where the series has "
        "seasons, use a whole year or more."
    )
    return warning("months", is_partial, text)


def _trend(request: Request, has_trend: Bools, slopes: Floats, p_values: Floats) -> list[Message]:
    text = (
        "The yearly extremes have a trend, of {:+.3g} a decade (p = {:.1g}), so these levels hold "
        "for the middle of the record, and not for today. To let them move with it, fit the "
        'formula "... ~ {}".'
    )
    formulas = np.full(len(slopes), " + ".join(["year", *request.at.names]), object)
    return warning(TREND, has_trend, text, 10 * slopes, p_values, formulas)


def _growth(request: Request, extremes: Extremes, has_trend: Bools) -> list[Message]:
    grows = extremes.described.grows & ~has_trend
    if request.at.terms or not grows.any():
        return []
    text = (
        f"{growth_sentence(*extremes.described.growth[grows][0])} These levels mix all of it, and "
        "do not hold for today. Fit its last part alone or, with ten years or more, the formula "
        '"... ~ year".'
    )
    return warning(TREND, grows, text)
