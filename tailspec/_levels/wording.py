"""What the summary of return levels says."""

import calendar
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from tailspec._base.errors import joined, listing
from tailspec._base.messages import Message, note
from tailspec._base.units import MONTHS_PER_YEAR
from tailspec._core.levels.averaging import Averaged
from tailspec._core.levels.checks import Check
from tailspec._core.levels.methods.lp3 import Lp3, low_outliers
from tailspec._core.levels.sliding import MAXIMA_FROM, Sliding
from tailspec._data.description.wording import months_text
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.results import wording
from tailspec._engine.results.language import (
    Voice,
    counted,
    p_text,
    price_change,
    rounded,
    side_of,
    told_apart,
)
from tailspec._engine.results.notes import assumptions
from tailspec._levels.durations import durations_of, tables_of
from tailspec._levels.estimator import estimator_of, extremes_in, models_of
from tailspec._levels.intervals import LevelIntervals
from tailspec._levels.points import stated
from tailspec._render.page import Grid

_FAR_BEYOND = 2.5  # times the length of the record
_NAMED = 3  # members
_PREFERRED_PERIOD = 10
PARTS = ("threshold", "log scale")  # on which a regression's covariates act


def with_open_ends(fit: Fit) -> Fit:
    if not isinstance(kept := fit.estimates.intervals, LevelIntervals):
        return fit
    low, high = kept.opened(fit.estimates.value, fit.conf_low, fit.conf_high)
    return replace(fit, conf_low=low, conf_high=high)


def check_of(fit: Fit) -> Check:
    estimator = estimator_of(fit)
    return estimator.check(estimator.sample(extremes_in(fit)), *next(iter(models_of(fit).items())))


def length_of(fit: Fit) -> np.ndarray:
    return estimator_of(fit).length(fit.tails)


def explanation(fit: Fit) -> str:
    estimator, sentences = estimator_of(fit), []
    request, annual = estimator.request, [m.name for m in estimator.methods if m.is_annual]
    if not request.periods:
        given = ", given its covariates" if request.is_conditional else ""
        return f"p is the chance that any one value goes beyond the level{given}."
    if request.is_conditional:
        return "If the covariates stayed as given, a value would pass the level once in its period."
    others = [method.name for method in estimator.methods if not method.is_annual]
    if others:
        event = "a cluster of extremes" if request.declusters else "a value"
        event = "an event" if request.counts_events else event
        sentences.append(
            f"{'For ' + ' and '.join(others) + ', on' if annual else 'On'} average, {event} goes "
            "beyond the T-year level once in T years; not at regular intervals."
        )
    if annual:
        sentences.append(
            f"{'For ' + ' and '.join(annual) + ', e' if others else 'E'}ach year has a chance of "
            "1 in T that its most extreme value goes beyond the T-year level."
        )
    if request.year_start > 1:
        sentences.append(f"Years start in {calendar.month_name[request.year_start]}.")
    return " ".join(sentences)


def extrapolation(fits: Fits) -> list[Message]:
    request = estimator_of(fits.first).request
    record = min(length_of(fit).min() for fit in fits.fitted)
    unit = "years" if request.periods else "values"
    longest = max(request.periods) if request.periods else 1 / min(request.probabilities)
    text = (
        f"Once in {longest:,.0f} {unit} is far beyond the record of {rounded(record)} {unit}. That "
        "level is an extrapolation, and holds only if the tail keeps its shape."
    )
    return note("extrapolation", text, when=longest > _FAR_BEYOND * record)


def _record_notes(fit: Fit, voice: Voice) -> list[Message]:
    extremes, request, notes = extremes_in(fit), estimator_of(fit).request, []
    law = next(iter(models_of(fit).values())).law
    if request.periods and (unseen := extremes.described.unseen_months[0]).any():
        notes += note("unseen months", f"The record has no values from {months_text(unseen)}.")
    if not (request.counts_clusters and extremes.record):
        return notes
    record = extremes.record
    if (is_left := ~np.isnan(record.left_out[0])).any():
        years = listing(record.years[0, is_left].astype(int).tolist())
        highest = np.nanmax(record.left_out[0])
        text = f"Incomplete years count for as much as was seen: {years}."
        if request.is_annual:
            text = f"Too incomplete to trust, and left out of the annual extremes: {years}."
        if request.is_annual and highest > np.fmax.reduce(cast(np.ndarray, extremes.raw_maxima)[0]):
            largest = voice.amount(extremes.signs[0] * highest)
            text += (
                f" That includes the most extreme value, {largest}, so these levels may not be "
                "extreme enough."
            )
        notes += note("incomplete years", text)
    if record.is_annual[0] and record.n_repeats[0]:
        named = record.years[0][~np.isnan(record.years[0])].astype(int)
        repeated = listing(np.unique(named[1:][np.diff(named) == 0]).tolist())
        notes += note(
            "repeated year",
            f"A year is repeated ({repeated}); each of its values was kept, as the extreme of a "
            "year of its own. For water years, see year_start.",
        )
    if (
        Lp3() in models_of(fit)
        and (is_low := low_outliers(estimator_of(fit).sample(extremes))[0]).any()
    ):
        pairs = zip(record.maxima[0, is_low], record.years[0, is_low], strict=True)
        peaks = listing([f"{voice.amount(peak)} in {year:.0f}" for peak, year in pairs])
        text = (
            f"Low outliers by Bulletin 17B's test: {peaks}. Log-Pearson III leaves them out of its "
            "moments, and allows for them in its probabilities."
        )
        notes += note("low outliers", text)
    if isinstance(law, Sliding):
        is_thinned = record.steps[0] * extremes.per_year[0] > 1.5 * MONTHS_PER_YEAR
        daily = " among each day's most extreme values" if is_thinned else ""
        notes += note(
            "sliding years",
            'The method labelled "gpd" fits an annual law to the maxima of sliding years. Only its '
            f"shape draws on a GPD, of the extremes{daily}. For the textbook GPD, use "
            'method="pot".',
        )
    if isinstance(law, Sliding) and law.transform.is_log[0, 0]:
        notes += note("log scale", "The tail runs towards 0, so it was fitted on a log scale.")
    if isinstance(law, Sliding) and law.weight[0, 0] < 1 and not record.is_sparse[0]:
        notes += note(
            "short record",
            f"With under {MAXIMA_FROM} years, the levels lean on the peaks of the clusters, and on "
            f"these years being typical.",
        )
    return notes


def notes_of(fits: Fits) -> list[Message]:
    estimator, voice = estimator_of(fits.first), Voice.of(fits)
    request, notes = estimator.request, extrapolation(fits) if fits.fitted else []
    if fits.has_extremes:
        some = fits.successful()
        if len(some) > wording.MOST_LISTED:
            some = some.take(_with_odd_years(some)[:_NAMED])
        for fit, said in zip(some.each(), Voice.of_each(some), strict=True):
            notes += [replace(m, members=fit.origin.codes) for m in _record_notes(fit, said)]
    notes += assumptions(fits)
    if request.is_conditional:
        text = (
            "The threshold and the log of the scale beyond it are linear in the covariates of "
            "each value. The threshold shown is that at their means; plot() has the residuals."
        )
        n_left = sum(fit.estimates.facts["n_incomplete"].sum() for fit in fits.fitted)
        notes += note("covariates", text)
        notes += note(
            "incomplete", f"Rows with a missing covariate were left out: {n_left:,}.", n_left
        )
    elif request.at.terms:
        notes += note(
            "covariates",
            f"The covariates {'multiply' if request.is_scale else 'shift'} all levels alike, "
            "and are read once a year. Beyond their range in the record, their effect is an "
            "assumption.",
        )
    else:
        notes += note(
            "no trend", "The levels assume that the future is like the record, with no trend."
        )
    if request.weighs_thresholds(fits.options.threshold) and fits.fitted:
        text = "Thresholds were weighed by how well the GPD fits above each. Their mean is shown."
        if isinstance(next(iter(models_of(fits.first).values())).law, Averaged):
            text += " The levels are averaged over them, and the intervals allow for that."
        notes += note("weighed", text)
    if request.pools:
        notes += note(
            "pooled",
            "The series share one shape; glance() has each one's own, and the p-value of its gap.",
        )
    if durations_of(fits, fits.codes).any():
        notes += note(
            "durations",
            "The durations' levels are kept in order: a longer total is no smaller, and a longer "
            "mean no more extreme. Their windows end at whole steps, so a true peak between two is "
            "missed, most of all by the shortest.",
        )
    for method in estimator.methods:
        text = f"{method.label}'s levels are too high unless the tail is heavy; compare the GPD's."
        notes += note("heavy tail", text, when=method.assumes_heavy_tail)
    return notes + voice.percent_note


def _with_odd_years(fits: Fits) -> np.ndarray:
    def has_any(fit: Fit) -> np.ndarray:
        record = extremes_in(fit).record
        return np.isfinite(record.left_out).sum(axis=1) > 0 if record else np.zeros(len(fit), bool)

    members = np.flatnonzero(fits.gathered(has_any))
    return members if len(members) else np.zeros(1, np.int64)


def situations(fit: Fit) -> list[str]:
    """For each point of `at`, as in "year = 1999"."""
    points = estimator_of(fit).request.at
    defaults = points.defaults(extremes_in(fit))
    values = points.given | {name: by_member[0] for name, by_member in defaults.items()}
    if points.are_cases:
        return points.labels()
    if estimator_of(fit).request.is_conditional and defaults:
        rest = "the means of the others" if points.given else "the means of the covariates"
        return [
            joined(list(filter(None, [stated(points.given, i, 6), rest])))
            for i in range(len(points))
        ]
    return [stated(values, i, 6) for i in range(len(points))]


def durations_lead(fits: Fits) -> str:
    """The last level of the first series, at its shortest and its longest duration."""
    tables, voice = tables_of(fits, fits.codes), Voice.of(fits)
    first_table = fits.take(np.flatnonzero(tables == tables[0]))
    members, durations = list(first_table.each()), durations_of(first_table, first_table.codes)
    ends = []
    for m in dict.fromkeys([0, len(first_table) - 1]):
        row = wording.Row.of(members[m], -1)
        steps = voice.steps(durations[m])
        ends.append(f"{voice.amount(row.value)}{row.range(voice.amount)} in {steps}")
    whose = first_table.labels(keys=[key for key in fits.varying() if key != "series"])[0]
    return wording.with_pointer(
        fits,
        f"The {members[0].labels['term'][-1]} of the {voice.traits.window}"
        f"{f' for {whose}' if whose else ''} is {' and '.join(ends)}.",
    )


def levels(fit: Fit, voice: Voice) -> list[str]:
    """For each point; of many, for the first and the last."""
    n_points = len(estimator_of(fit).request.at)
    points = range(n_points) if n_points <= _NAMED else (0, n_points - 1)
    return [sentence for point in points for sentence in _levels_at(fit, voice, point)]


def _levels_at(fit: Fit, voice: Voice, point: int) -> list[str]:
    """A sentence for the first period and for the last."""
    request, side, sentences = estimator_of(fit).request, side_of(fit.tails), []
    asked, n_points = request.periods or request.probabilities, len(request.at)
    is_yearly = estimator_of(fit).methods[0].is_annual
    record = extremes_in(fit).record
    what = "a value" if (record and record.is_annual[0]) else voice.one_step
    fit = with_open_ends(fit)
    for number in dict.fromkeys([0, len(asked) - 1]):
        row, rarity = wording.Row.of(fit, number * n_points + point), asked[number]
        years = f"{rarity:,g} year{'' if rarity == 1 else 's'}"
        often = f"Once in {years if request.periods else voice.steps(1 / rarity)}"
        often = f"One year in {rarity:,g}" if is_yearly else often
        row = replace(row, low=row.high, high=row.low) if side < 0 else row
        amount, sign = voice.amount, extremes_in(fit).signs[0]
        claim = f"{voice.beyond(side, row.value, False)}{row.range(amount)}"
        if sign * row.value >= extremes_in(fit).limits[0, 1]:
            claim = f"at its {'floor' if side < 0 else 'cap'} of {amount(row.value)}"
        if not np.isnan(row.value):
            sentences.append(f"{often}, expect {what} {claim}.")
    if sentences and request.at.terms:
        sentences[0] = f"At {situations(fit)[point]}: {sentences[0][0].lower()}{sentences[0][1:]}"
    return sentences or ["The levels could not be estimated."]


def record_value(fit: Fit, voice: Voice) -> str:
    side, (low, high) = side_of(fit.tails), extremes_in(fit).value_range[0]
    extreme = low if side < 0 else high if side else max(low, high, key=abs)
    length = length_of(fit)[0]
    span = f"{rounded(length)} years" if estimator_of(fit).request.periods else voice.steps(length)
    return (
        f"The {('most extreme', 'highest', 'lowest')[side]} value in these {span} is "
        f"{voice.amount(extreme)}."
    )


def check_caption(fit: Fit, verb: str = "exceeded") -> str:
    check, extremes = check_of(fit), extremes_in(fit)
    if np.isnan(check.observed[:, 0]).all() or extremes.described.piled_at(extremes.sides)[0][0]:
        return ""
    misses = np.nan_to_num(check.p_values[:, 0], nan=1)
    aim = _PREFERRED_PERIOD if check.counts_years else length_of(fit)[0] / _PREFERRED_PERIOD
    nearest = np.nanargmin(np.abs(np.log(check.periods[:, 0] / aim)))
    j = misses.argmin() if check.is_misfit[0] else nearest
    observed = check.observed[j, 0]
    often = "in " + counted(observed, "year") if check.counts_years else counted(observed, "time")
    name = estimator_of(fit).request.level_name(check.periods[j, 0])
    return f"{name} {verb} {often}, with {rounded(check.expected[j, 0])} due"


def check_sentence(fit: Fit) -> str:
    caption = check_caption(fit, "was exceeded")
    return caption and f"In the record, the {caption}."


def check_grid(fits: Fits, voice: Voice) -> list[Grid]:
    """Of several members, the counts are added up."""
    if not fits.has_extremes:
        return []
    request, rows = estimator_of(fits.first).request, []
    for fit in fits.fitted:
        check = check_of(fit)
        levels = extremes_in(fit).signs * check.levels
        rows.append(
            np.dstack([check.periods, levels, check.observed, check.expected]).reshape(-1, 4)
        )
    table = pd.DataFrame(np.vstack(rows), columns=["period", "level", "observed", "due"])
    table = table.dropna().round({"period": 12}).groupby("period").sum()
    if table.empty:
        return []
    heading = "the fit against the record" + (", all series" if len(fits) > 1 else "")
    columns: dict[str, Any] = {heading: list(map(request.level_name, table.index))}
    if len(fits) == 1 and not request.at.terms:
        columns["level"] = voice.column(table["level"])
    often = "years beyond it" if check_of(fits.first).counts_years else "times exceeded"
    columns[often] = table["observed"].map("{:,.0f}".format)
    columns["due"] = table["due"].map("{:,.1f}".format)
    return [Grid.of_figures(columns)]


def effect_sentences(fit: Fit, table: pd.DataFrame, voice: Voice) -> list[str]:
    """From the rows of effects()."""
    is_scale, sentences = estimator_of(fit).request.is_scale, []
    for part in PARTS if "on" in table and table["p_value"].notna().all() else ():
        clear = table[(table["on"] == part) & (table["conf_low"] * table["conf_high"] > 0)]
        ways = (("rises", clear["estimate"] > 0), ("falls", clear["estimate"] < 0))
        said = [f"{way} with {joined(list(clear['term'][own]))}" for way, own in ways if own.any()]
        sentences.append(f"The {part} {', and '.join(said) or 'clearly follows no covariate'}.")
    if "on" in table:
        return sentences
    for row in table.itertuples():
        units, per = (
            (10, "a decade") if row.term.lower() == "year" else (1, f"for each unit of {row.term}")
        )

        def say(slope: float, digits: int = 2, units: int = units) -> str:
            change = units * slope
            text = (
                price_change(change, digits)
                if is_scale
                else voice.amount(change, digits=digits - 1)
            )
            return f"+{text}" if slope > 0 else text

        effect = wording.Row(row.estimate, row.conf_low, row.conf_high)
        low, high = told_apart(say, effect.low, effect.high)
        verdict = "" if row.conf_low * row.conf_high > 0 else ", which may be chance"
        sentences.append(
            f"The levels change by {say(effect.value)} {per} ({low} to {high}; "
            f"{p_text(row.p_value)}){verdict}."
        )
    return sentences
