"""The checks in the report on one series: asymmetry, season, stability and threshold."""

import contextlib

import numpy as np

from tailspec._base.errors import TailspecError
from tailspec._engine.exceedances.finding import ResponseRule
from tailspec._engine.inference.null import SIGNIFICANCE
from tailspec._engine.options import ThresholdRule
from tailspec._engine.results.language import MONTHS, p_text, percent, percent_range, rounded
from tailspec._engine.results.wording import Row
from tailspec._extremogram.estimator import Extremogram
from tailspec._hill.estimator import Hill
from tailspec._render.chart import Chart, Curve, Panel
from tailspec._render.page import Grid
from tailspec._report.cycles import FEWEST_CYCLES
from tailspec._report.draft import Draft
from tailspec._report.examination import Examination
from tailspec._report.screening import AFTERMATH

NO_SEASON = f"It takes dates, and {FEWEST_CYCLES} years of them (or days, for the time of day)."
NO_STABILITY = "There are too few extremes to compare the halves."
_FEWEST_SHOWN = 20  # values in a month or an hour
_FACTORS, _FEWEST_EXTREMES = (2, 1, 0.5, 0.2), 15  # of the number of extremes


def cycle_name(found: Examination) -> str:
    return "time of day" if found.cycle and found.cycle.unit == "day" else "season"


def write(draft: Draft, found: Examination) -> None:
    _asymmetry(draft, found)
    _stability(draft, found)
    _threshold(draft, found)
    _season(draft, found)


def _asymmetry(draft: Draft, found: Examination) -> None:
    if not (own := found.asymmetry):
        return
    is_found = own.p_value <= SIGNIFICANCE
    verdict = "There is no clear difference between what follows falls and rises"
    if is_found:
        verdict = (
            f"{'Falls' if own.first > own.second else 'Rises'} bring more extremes in their wake"
        )
    text = (
        f"{verdict} ({p_text(own.p_value)}). Of the next {draft.voice.steps(AFTERMATH)}, "
        f"{percent(own.first)} are extreme after a fall, and {percent(own.second)} after a rise."
    )
    draft.find("asymmetry", text, is_found, own.p_value)


def _stability(draft: Draft, found: Examination) -> None:
    if not found.stability:
        draft.omit("Stability", NO_STABILITY)
        return
    (rate, repeat), p_value = found.stability, found.p_values["stability"]
    text = (
        f"Extremes make up {percent(rate.first)} of the first half of the record, and "
        f"{percent(rate.second)} of the second."
    )
    if draft.trend:
        text = (
            f"The yearly extremes have a trend. {draft.trend} {text} The return levels are those "
            "of the last year; the other findings mix all years."
        )
        draft.find("stability", text, True, p_value if p_value <= SIGNIFICANCE else np.nan)
        return
    if p_value > SIGNIFICANCE:
        cause = "the clusters" if found.p_values["clustering"] <= SIGNIFICANCE else "chance"
        text = (
            f"There is no clear change over time ({p_text(p_value)}). {text} Such a gap can "
            f"come from {cause}."
        )
    else:
        if repeat.p_value < rate.p_value:
            text = (
                f"One extreme follows another {percent(repeat.first)} of the time in the first "
                "half "
                f"of the record, and {percent(repeat.second)} in the second."
            )
        text = (
            f"The series has changed over time ({p_text(p_value)}). {text} The other findings mix "
            "the two, and a change can pass for clustering: try the later years alone."
        )
    draft.find("stability", text, p_value <= SIGNIFICANCE, p_value)


def _season(draft: Draft, found: Examination) -> None:
    if not (cycle := found.cycle):
        draft.omit("Season", NO_SEASON)
        return
    is_yearly, is_found = cycle.unit == "year", found.season_p <= SIGNIFICANCE
    names = MONTHS if is_yearly else [f"the hour from {hour}:00" for hour in range(24)]
    parts = (cycle.strata // 2 if is_yearly else cycle.strata)[found.is_observed]
    sizes = np.bincount(parts)
    shown = np.flatnonzero(sizes >= min(_FEWEST_SHOWN, sizes.max()))
    rates = np.bincount(parts, found.is_extreme[found.is_observed])[shown] / sizes[shown]
    text = (
        f"There is no clear sign that extremes favour a time of the {cycle.unit} "
        f"({p_text(found.season_p)})."
    )
    if is_found:
        text = (
            f"Extremes follow the {cycle_name(found)} ({p_text(found.season_p)}): they make up "
            f"{percent(rates.max())} of the {draft.voice.noun}s in "
            f"{names[shown[rates.argmax()]]}, and "
            f"{percent(rates.min())} in {names[shown[rates.argmin()]]}."
        ) + " That explains why they bunch." * found.is_explained
    draft.find("season", text, is_found, found.season_p)
    curves = [
        Curve(shown + is_yearly, rates, None, "observed", "bars"),
        Curve([found.fit.tails.rates[0]], None, None, "overall", "horizontal", None, 1),
    ]
    label = "month" if is_yearly else "hour"
    chart = Chart(
        "",
        label,
        "share that is extreme",
        [Panel(curves)],
        "integer",
        includes_zero=True,
        in_percent=True,
    )
    advice = "For one season at a time, add | season() to the formula." * (is_found and is_yearly)
    reading = (
        advice
        or "A few large clusters can make some stand out; the test allows for that."
        * (not is_found)
    )
    draft.add(f"Does the {cycle_name(found)} matter?", f"{text} {reading}".strip(), chart)


def _threshold(draft: Draft, found: Examination) -> None:
    subject, voice, rows, excesses = draft.subject, draft.voice, [], []
    count, lag = int(found.fit.tails.counts[0]), subject.lags[0]
    has_index = "spectral_tail" in draft.results  # as only a heavy tail has
    for factor in _FACTORS:
        rule = subject.options.threshold if factor == 1 else ThresholdRule(k=round(factor * count))
        if factor * count < _FEWEST_EXTREMES or factor * found.fit.tails.rates[0] > 0.5:
            continue
        cells = ["-"] * has_index
        with contextlib.suppress(TailspecError):
            alpha = Row.of(subject.fitted(Hill(counts_ties=True), threshold=rule).parts[0], 0)
            cells = [rounded(alpha.value) + alpha.range(rounded)] * has_index
        with contextlib.suppress(TailspecError):
            estimator = Extremogram(("extremogram",), ResponseRule(), (lag,))
            fit = subject.fitted(estimator, threshold=rule).parts[0]
            own, rate = Row.of(fit, 0), fit.tails.rates[0]
            name = voice.amount(fit.tails.thresholds_in_data[0]) + " (used here)" * (factor == 1)
            fraction = percent(own.value) + percent_range(own.low, own.high)
            rows.append([name, f"{fit.tails.counts[0]:,}", *cells, fraction, percent(rate)])
            excesses.append(own.low > rate)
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
    if found.strata is not None:
        text += f" Here, chance does not allow for the {cycle_name(found)}."
    header = [
        "threshold",
        "extremes",
        *["tail index"] * has_index,
        "followed by another",
        "by chance",
    ]
    draft.add("Does the threshold matter?", text, Grid(header, rows, "l" + "r" * (len(header) - 1)))
