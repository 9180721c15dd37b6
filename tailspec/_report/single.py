"""The report on one series."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.errors import TailspecError
from tailspec._clusters.estimator import Clusters
from tailspec._clusters.result import ClustersResult
from tailspec._core.occurrences import oriented
from tailspec._data.series.timeline import stamp_text
from tailspec._engine.fitting.bunching import names_of
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.inference.null import SHUFFLES, SIGNIFICANCE
from tailspec._engine.results import verdicts
from tailspec._engine.results.language import p_text, percent
from tailspec._engine.results.verdicts import Verdicts, sentences
from tailspec._extremogram.result import ExtremogramResult
from tailspec._forecast import wording as forecast_wording
from tailspec._forecast.backtest_result import NO_GAIN
from tailspec._hill.result import HillResult, doubling_sentence, index_sentence
from tailspec._levels import wording as levels_wording
from tailspec._levels.doubts import OF_A_FIT, OF_FALLBACKS, TREND
from tailspec._levels.result import ReturnLevelResult
from tailspec._render.page import Grid
from tailspec._report import checking, episodes
from tailspec._report.draft import Draft
from tailspec._report.examination import Examination
from tailspec._report.forecasts import NO_CLUSTERING, forecasts_of
from tailspec._report.levels import Levels, grows_by_alpha, levels_of, table_of, tail_indices
from tailspec._report.screening import AFTERMATH
from tailspec._spectral.estimator import SpectralTail
from tailspec._spectral.result import SpectralTailResult

_LARGEST_CLUSTERS = 3
_TOTALS = {"sum": "sum", "max": "highest so far", "min": "lowest so far", "value": "figures"}


def write(draft: Draft, extremograms: Fits, examined: Examination) -> None:
    is_clustered = examined.p_values["clustering"] <= SIGNIFICANCE
    with draft.trying("Clusters"):
        _series(draft, is_clustered)
    levels = _tail_and_levels(draft, examined)
    _dependence(draft, extremograms, examined)
    if is_clustered:
        with draft.trying("Forecast"):
            _forecast(draft)
        with draft.trying("Episodes"):
            episodes.write(draft, levels)
    else:
        draft.omit("Forecast", NO_CLUSTERING)
    checking.write(draft, examined)
    stamps, tails = examined.fit.origin.stamps_of(0), examined.fit.tails
    span = f", from {stamp_text(stamps[0])} to {stamp_text(stamps[-1])}"
    span = span if examined.fit.origin.timeline.is_dated else ""
    draft.finish(f"There are {tails.nobs[0]:,} values of {draft.voice.response}{span}.")


def _series(draft: Draft, is_clustered: bool) -> None:
    fits, voice = draft.subject.fitted(Clusters(None)), draft.voice
    draft.results["clusters"] = ClustersResult(fits)
    result, fit = ClustersResult(fits, Verdicts.of(fits, SHUFFLES[-1])), fits.parts[0]
    chart = result._chart()
    if not is_clustered:
        alike: dict[str, Any] = {"label": "extreme", "colour": 0, "variant": 0}
        curves = [curve for curve in chart.panels[0].curves if curve.style != "spans"]
        curves = [replace(c, **alike) if c.style == "points" else c for c in curves]
        chart = replace(chart, panels=[replace(chart.panels[0], curves=curves)])
        text = f"The {fit.tails.counts[0]:,} {voice.extremes(fit)} are the extremes."
        return draft.add("The series and its extremes", text, chart)
    events = result.events()
    record = pd.Series(oriented(events["peak"].to_numpy(), fit.tails.sides[0])).idxmax()
    largest = events.nlargest(_LARGEST_CLUSTERS, "size").index
    events = events.loc[list(dict.fromkeys([record, *largest]))]
    columns = {
        "largest clusters, from": list(map(stamp_text, events["start"])),
        "to": list(map(stamp_text, events["end"])),
        "extremes": events["size"].map("{:,}".format),
        "peak": voice.column(events["peak"]),
    }
    grid = replace(Grid.of_columns(columns), aligns="llrr")
    text = result._spells() + " The table starts with the one that holds the record."
    return draft.add("The series and its clusters", text, chart, grid)


def _tail(draft: Draft, levels: Levels | None) -> str:
    subject, voice = draft.subject, draft.voice
    fits, (is_heavy,) = tail_indices(subject)
    draft.results["hill"] = HillResult(fits)
    if not is_heavy:
        tails = fits.parts[0].tails
        is_capped = tails.described.piled_at(tails.sides)[0][0] > 0
        how = "pile up at a bound" if is_capped else "thin out faster than a power law"
        return (
            f"The {tails.counts[0]:,} {voice.extremes(fits.parts[0])} {how}, so they have no tail "
            "index. The return levels describe the tail."
        )
    estimator = SpectralTail(("forward",)).prepared(subject.forecast_lags[:AFTERMATH], False)
    draft.results["spectral_tail"] = spectral = SpectralTailResult(subject.fitted(estimator))
    fit, sides = fits.parts[0], next(iter(levels.of_each().values())) if levels else []
    doubles = all(grows_by_alpha(side.parts[0], fit.estimates.value[0, 0]) for side in sides[:1])
    doubling = doubling_sentence(fit) * doubles
    return sentences(index_sentence(fit, voice), doubling, spectral._in_words())


def _tail_and_levels(draft: Draft, examined: Examination) -> Fits | None:
    """Returns the levels of the first tail."""
    levels = None
    with draft.trying("Return levels"):
        changed = examined.fit.origin.codes[: int(examined.p_values["stability"] <= SIGNIFICANCE)]
        levels = levels_of(draft.subject, draft.level_estimator(), changed, draft.wishes.trend)
    with draft.trying("Tail index"):
        draft.find("tail", _tail(draft, levels))
    if not levels:
        return None
    (by_tail,) = levels.of_each().values()
    first, *others = sides = list(map(ReturnLevelResult, by_tail))
    shown = ReturnLevelResult(levels.steady) if others else first
    draft.results["return_level"] = shown
    own = [m for fits in by_tail for m in fits.messages if fits.codes[0] in m.members]
    doubts = dict.fromkeys(m.text for m in own if m.code in (*OF_A_FIT, *OF_FALLBACKS, TREND))
    draft.warnings += doubts
    for side in sides:
        if side._has_covariates:
            effects = levels_wording.effect_sentences(side._fits.first, side.effects(), draft.voice)
            draft.trend = sentences(draft.trend, effects[0])
    rises = [levels_wording.levels(side._fits.first, draft.voice)[0] for side in others]
    rises = [f"As for rises, {text[0].lower()}{text[1:]}" for text in rises]
    draft.find("return_level", sentences(first._findings(), *rises, *doubts))
    far = [message.text for message in levels_wording.extrapolation(shown._fits)]
    explanation, chart = sentences(shown._explanation(), *far), replace(shown._chart(), title="")
    if examined.fit.tails.described.is_like_returns[0]:
        draft.add("The return levels", explanation, chart)
    else:
        draft.opening = [table_of(by_tail[0].first, draft.voice), chart, explanation]
    if shown._has_covariates:
        text = f"{draft.trend} The levels of this report are those of the last year."
        draft.add("The trend", text, shown._chart(kind="years"))
    return by_tail[0]


def _dependence(draft: Draft, extremograms: Fits, examined: Examination) -> None:
    fit, voice, null = examined.fit, draft.voice, examined.null
    assert null
    is_found, lags = null.p_value <= SIGNIFICANCE, fit.labels["lag"]
    cycles = names_of(examined.cycles) if examined.cycles else ""
    verdict = verdicts.clustering(voice, null)
    if examined.is_explained:
        verdict = (
            f"Extremes bunch, but {verdicts.explain(cycles)} that: allowing for it, they are as in "
            f"independent data ({p_text(null.p_value)})."
        )
    fraction = verdicts.estimate_against_null(fit, 0, null)
    fraction += f", and {percent(fit.tails.rates[0])} otherwise" if cycles else ""
    text = sentences(
        verdict,
        f"{voice.after_extreme(fit)}, {voice.value_at(lags[0])} is extreme too {fraction}.",
        verdicts.lasting(voice, lags, null.scores, null) if is_found else "",
    )
    draft.find("clustering", text, is_found, null.p_value)
    tested = Verdicts({int(extremograms.codes[0]): null}, np.array([is_found]))
    chart = ExtremogramResult(extremograms, tested)._chart()
    within = f", keeping {cycles}," if cycles else ""
    draft.add(
        "What follows an extreme, against chance",
        f"Each dot is the chance of another extreme so long after one. The grey band is what "
        f"{null.n_shuffles} shuffles of the same values{within} give; one dot in "
        f"{round(1 / (1 - fit.options.level))} leaves it by chance.",
        replace(chart, y_label="chance of another extreme"),
    )


def _forecast(draft: Draft) -> None:
    voice, result = draft.voice, forecasts_of(draft.subject, draft.wishes.shock)
    outlook, table = result._outlooks[0], result._with_totals()[0]
    if not outlook:
        raise TailspecError(result._problems[0])
    draft.results["forecast"] = result
    kind = "returns" if outlook.member.is_returns else "a level"
    draft.subject.choices.append(f"The forecast takes the series for {kind}.")
    draft.warnings += result._doubts()
    total = table["of"][-1] if len(outlook.member.steps) > 1 else "value"
    text, trial, is_useful = forecast_wording.findings(voice, outlook, table), "", None
    with draft.trying("Backtest"):
        draft.results["backtest"] = backtest = result.backtest()
        trial, is_useful = backtest._findings(), backtest.glance()["ratio"].item() < NO_GAIN
    caveat = "In a backtest it did little or no better than the usual figures."
    caveat *= is_useful is not None and not is_useful
    draft.find("forecast", sentences(text, caveat, *result._doubts()), is_useful)
    lead = (
        f"{forecast_wording.situation(voice, outlook)}, these are the ranges of the {voice.step}s "
        f"that follow; the table has their {_TOTALS[total]}."
    )
    text, chart = sentences(lead, forecast_wording.method(outlook), trial), result._chart()
    chart = replace(chart, panels=[replace(chart.panels[0], title="")])
    grid = forecast_wording.own_grid(voice, table, total, most=5)
    draft.add("The forecast, and how it held up", text, chart, grid)
