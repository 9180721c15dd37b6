"""The checks in the report on one series: asymmetry, season, stability and threshold."""

import calendar
import contextlib
from dataclasses import replace

import numpy as np

from tailspec._base.errors import TailspecError
from tailspec._data.description.cycles import DAILY, TIDES, WEEK, YEAR, Cycle, Pull
from tailspec._data.description.wording import growth_sentence
from tailspec._engine.exceedances.finding import ResponseRule
from tailspec._engine.fitting.bunching import names_of
from tailspec._engine.inference.null import SIGNIFICANCE
from tailspec._engine.options import ThresholdRule
from tailspec._engine.results.language import MONTHS, p_text, percent, percent_range, rounded
from tailspec._engine.results.wording import Row
from tailspec._extremogram.estimator import Extremogram
from tailspec._hill.estimator import Hill
from tailspec._render.chart import Chart, Curve, Panel
from tailspec._render.page import Grid
from tailspec._report.draft import Draft
from tailspec._report.examination import Examination
from tailspec._report.screening import AFTERMATH

NO_SEASON = "It takes dates, and three years of them (or weeks or days, for those cycles)."
_AXES = {YEAR: "month", WEEK: "day of the week, from Monday", DAILY: "hour"}
NO_STABILITY = "There are too few extremes to compare the halves."
_FEWEST_SHOWN = 20  # values in a month or an hour
_FACTORS, _FEWEST_EXTREMES = (2, 1, 0.5, 0.2), 15  # of the number of extremes


def write(draft: Draft, examined: Examination) -> None:
    _asymmetry(draft, examined)
    _stability(draft, examined)
    _threshold(draft, examined)
    _season(draft, examined)


def _asymmetry(draft: Draft, examined: Examination) -> None:
    if not (gap := examined.asymmetry):
        return
    is_found = gap.p_value <= SIGNIFICANCE
    verdict = "There is no clear difference between what follows falls and rises"
    if is_found:
        stronger = "Falls" if gap.first > gap.second else "Rises"
        verdict = f"{stronger} bring more extremes in their wake"
    text = (
        f"{verdict} ({p_text(gap.p_value)}). Of the next {draft.voice.steps(AFTERMATH)}, "
        f"{percent(gap.first)} are extreme after a fall, and {percent(gap.second)} after a rise."
    )
    draft.find("asymmetry", text, is_found, gap.p_value)


def _stability(draft: Draft, examined: Examination) -> None:
    description, p_value = examined.fit.tails.described, examined.p_values["stability"]
    if_clear = p_value if p_value <= SIGNIFICANCE else np.nan
    if description.grows[0] and not draft.trend:
        text = (
            f"{growth_sentence(*description.growth[0])} The other findings mix all of it, and such "
            "a change passes for clustering: try the last part alone."
        )
        return draft.find("stability", text, True, if_clear)
    if not examined.stability:
        return draft.omit("Stability", NO_STABILITY)
    rate, repeat = examined.stability
    text = (
        f"Extremes make up {percent(rate.first)} of the first half of the record, and "
        f"{percent(rate.second)} of the second."
    )
    if draft.trend:
        text = (
            f"The yearly extremes have a trend. {draft.trend} {text} The return levels are those "
            "of the last year; the other findings mix all years."
        )
        return draft.find("stability", text, True, if_clear)
    if p_value > SIGNIFICANCE:
        cause = "the clusters" if examined.p_values["clustering"] <= SIGNIFICANCE else "chance"
        verdict = f"There is no clear change over time ({p_text(p_value)})."
        text = f"{verdict} {text} Such a gap can come from {cause}."
        return draft.find("stability", text, False, p_value)
    if repeat.p_value < rate.p_value:
        text = (
            f"One extreme follows another {percent(repeat.first)} of the time in the first half "
            f"of the record, and {percent(repeat.second)} in the second."
        )
    text = (
        f"The series has changed over time ({p_text(p_value)}). {text} The other findings mix "
        "the two, and a change can pass for clustering: try the later years alone."
    )
    return draft.find("stability", text, p_value <= SIGNIFICANCE, p_value)


def _part_names(cycle: Cycle) -> list[str]:
    """The parts in which it is shown; the year's are counted in half-months."""
    hours, days = [f"{hour}:00" for hour in range(24)], [f"{day}s" for day in calendar.day_name]
    return {YEAR: MONTHS, WEEK: days, DAILY: hours}.get(cycle, [*map(str, range(cycle.n_parts))])


def _cycle(draft: Draft, examined: Examination, pull: Pull) -> str:
    """Adds its section, and returns its sentence."""
    cycle, names, p_value = pull.cycle, _part_names(pull.cycle), examined.p_of(pull)
    extremes, sizes = np.reshape([pull.extremes, pull.observed], (2, len(names), -1)).sum(axis=2)
    shown = np.flatnonzero(sizes >= min(_FEWEST_SHOWN, sizes.max()))
    rates, is_found = extremes[shown] / sizes[shown], p_value <= SIGNIFICANCE
    text = f"There is no clear sign that extremes follow the {cycle.name} ({p_text(p_value)})."
    reading = "A few large clusters can make some stand out; the test allows for that."
    if is_found:
        on = {WEEK: "on", DAILY: "at"}.get(cycle, "in")
        most, least = (f"{on} {names[shown[i]]}" for i in (rates.argmax(), rates.argmin()))
        if cycle in TIDES:
            most, least = "at one phase of it", "at another"
        text = (
            f"Extremes follow the {cycle.name} ({p_text(p_value)}): they make up "
            f"{percent(rates.max())} of the {draft.voice.noun}s {most}, and {percent(rates.min())} "
            f"{least}."
        )
        reading = ""
    curves = [
        Curve(shown + (cycle in (YEAR, WEEK)), rates, None, "observed", "bars"),
        Curve([examined.fit.tails.rates[0]], None, None, "overall", "horizontal", None, 1),
    ]
    phase = f"phase of the tide, in {cycle.n_parts} parts of {cycle.days:.2f} days"
    chart = Chart("", _AXES.get(cycle, phase), "share that is extreme", [Panel(curves)], "integer")
    chart = replace(chart, includes_zero=True, in_percent=True)
    draft.add(f"Does the {cycle.name} matter?", f"{text} {reading}".strip(), chart)
    return text


def _season(draft: Draft, examined: Examination) -> None:
    if not examined.pulls:
        draft.omit("Season", NO_SEASON)
        return
    by_unit = {p.cycle.unit: p for p in sorted(examined.pulls, key=lambda pull: pull.bunching)}
    shown = [p for p in examined.pulls if p.cycle in examined.cycles and by_unit[p.cycle.unit] is p]
    texts = [_cycle(draft, examined, pull) for pull in shown or examined.pulls[:1]]
    if not shown:
        tested = names_of([pull.cycle for pull in examined.pulls]).replace(" and ", " or ")
        p_value = p_text(examined.season_p)
        texts = [f"There is no clear sign that extremes follow {tested} ({p_value})."]
    texts += ["That explains why they bunch."] if examined.is_explained else []
    fit = examined.fit
    if not YEAR.can_show(fit.origin)[0] and not fit.tails.described.is_like_returns[0]:
        texts.append("With under three years, a season cannot be told from clustering or a change.")
    draft.find("season", " ".join(texts), bool(shown), examined.season_p)


def _threshold(draft: Draft, examined: Examination) -> None:
    subject, voice, rows, excesses = draft.subject, draft.voice, [], []
    count, lag = int(examined.fit.tails.counts[0]), subject.lags[0]
    has_index = "spectral_tail" in draft.results  # as only a heavy tail has
    for factor in _FACTORS:
        rule = subject.options.threshold if factor == 1 else ThresholdRule(k=round(factor * count))
        if factor * count < _FEWEST_EXTREMES or factor * examined.fit.tails.rates[0] > 0.5:
            continue
        cells = ["-"] if has_index else []
        with contextlib.suppress(TailspecError):
            alpha = Row.of(subject.fitted(Hill(counts_ties=True), threshold=rule).parts[0], 0)
            cells = [rounded(alpha.value) + alpha.range(rounded)] if has_index else []
        with contextlib.suppress(TailspecError):
            estimator = Extremogram(("extremogram",), ResponseRule(), (lag,))
            fit = subject.fitted(estimator, threshold=rule).parts[0]
            chance, rate = Row.of(fit, 0), fit.tails.rates[0]
            name = voice.amount(fit.tails.thresholds_in_data[0]) + (
                " (used here)" if factor == 1 else ""
            )
            fraction = percent(chance.value) + percent_range(chance.low, chance.high)
            rows.append([name, f"{fit.tails.counts[0]:,}", *cells, fraction, percent(rate)])
            excesses.append(chance.low > rate)
    if len(rows) < 2:
        draft.omit("Other thresholds", "There are too few extremes to try any.")
        return
    among = "none" if not any(excesses) else "all" if all(excesses) else str(sum(excesses))
    text = (
        f"Another extreme {voice.when(lag)} is clearly more likely than by chance at {among} of "
        f"these {len(rows)} thresholds."
    )
    if not subject.options.bootstrap.n_boot:
        text = "These are the figures at other thresholds."
    if examined.cycles:
        text += f" Here, chance does not allow for {names_of(examined.cycles)}."
    header = ["threshold", "extremes", *(["tail index"] if has_index else [])]
    header += ["followed by another", "by chance"]
    draft.add("Does the threshold matter?", text, Grid(header, rows, "l" + "r" * (len(header) - 1)))
