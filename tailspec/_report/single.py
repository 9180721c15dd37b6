"""The report on one series."""

from dataclasses import replace

import numpy as np

from tailspec._base.errors import TailspecError
from tailspec._batch.timeline import stamp_text
from tailspec._estimators.clusters import Clusters
from tailspec._estimators.hill import Hill
from tailspec._fitting.fits import Fits
from tailspec._forecast import wording as forecast_wording
from tailspec._forecast.backtest_result import NO_GAIN
from tailspec._forecast.estimator import DEFAULT_QUANTILE, Forecast
from tailspec._forecast.result import ForecastResult
from tailspec._forecast.situation import Situation
from tailspec._inference.chance import SHUFFLES, SIGNIFICANCE
from tailspec._levels import wording as levels_wording
from tailspec._levels.doubts import KINDS
from tailspec._levels.result import ReturnLevelResult
from tailspec._render.page import Grid
from tailspec._report import checking
from tailspec._report.draft import Draft
from tailspec._report.examination import Examination, stamps_of
from tailspec._request.options import ThresholdRule
from tailspec._results import verdicts
from tailspec._results.clusters import ClustersResult
from tailspec._results.extremogram import ExtremogramResult
from tailspec._results.hill import HillResult
from tailspec._results.language import p_text, percent, side_of
from tailspec._results.verdicts import Verdicts, sentences

_SHOCK_RANK = 0.1  # the forecast's shock is exceeded by this share of the extremes of its sign
_LARGEST_CLUSTERS = 3


def write(draft: Draft, extremograms: Fits, found: Examination) -> None:
    is_clustered = found.p_values["clustering"] <= SIGNIFICANCE
    with draft.trying("Clusters"):
        _series(draft, is_clustered)
    _tail_and_levels(draft)
    _dependence(draft, extremograms, found)
    if is_clustered:
        with draft.trying("Forecast"):
            _forecast(draft, found)
    else:
        draft.omit(
            "Forecast",
            "No clustering was found, so there is no ground to depart from the usual figures.",
        )
    checking.write(draft, found)
    stamps, voice = stamps_of(found.fit), draft.voice
    span = f", from {stamp_text(stamps[0])} to {stamp_text(stamps[-1])}"
    has_dates = not np.isnan(found.fit.tails.per_year[0])
    draft.finish(
        f"There are {found.fit.tails.nobs[0]:,} values of {voice.response}{span * has_dates}."
    )


def _series(draft: Draft, is_clustered: bool) -> None:
    fits, voice = draft.subject.fitted(Clusters(None)), draft.voice
    draft.results["clusters"] = ClustersResult(fits)
    result, fit = ClustersResult(fits, Verdicts.of(fits, SHUFFLES[-1])), fits.parts[0]
    chart = replace(result._chart(), title="")
    if not is_clustered:
        panel = chart.panels[0]
        curves = [
            replace(curve, label="extreme", colour=0, variant=0)
            if curve.style == "points"
            else curve
            for curve in panel.curves
            if curve.style != "spans"
        ]
        text = f"The {fit.tails.counts[0]:,} {voice.extremes(fit)} are the extremes."
        draft.add(
            "The series and its extremes",
            text,
            replace(chart, panels=[replace(panel, curves=curves)]),
        )
        return
    events = result.events().nlargest(_LARGEST_CLUSTERS, "size")
    columns = {
        "the largest clusters, from": list(map(stamp_text, events["start"])),
        "to": list(map(stamp_text, events["end"])),
        "extremes": events["size"].map("{:,}".format),
        "peak": voice.column(events["peak"]),
    }
    grid = replace(Grid.of_columns(columns), aligns="llrr")
    draft.add("The series and its clusters", result._spells(), chart, grid)


def _tail_and_levels(draft: Draft) -> None:
    subject, tail = draft.subject, ""
    with draft.trying("Tail index"):
        draft.results["hill"] = HillResult(subject.fitted(Hill(counts_ties=True)))
        draft.find("tail", tail := draft.results["hill"]._findings())
    levels = None
    with draft.trying("Return levels"):
        base = subject.fits.parts[0].tails
        is_split = side_of(base) == 0 and subject.options.threshold.value is None
        fits = subject.fitted(draft.level_estimator(), ("lower", "upper") if is_split else None)
        if np.isnan(fits.gathered(lambda fit: fit.estimates.value[:, 0])).all():
            raise TailspecError(
                "The extremes end abruptly or take few values, so no tail fits them."
            )
        draft.results["return_level"] = levels = ReturnLevelResult(fits)
    if not levels:
        if tail:
            draft.add("The tail", tail)
        return
    sides = [ReturnLevelResult(levels._fits.take(np.array([m]))) for m in range(len(levels._fits))]
    doubts = [c.message for c in levels._fits.concerns if c.kind in (*KINDS, "trend")]
    far = levels_wording.extrapolation(levels._fits)
    draft.warnings += dict.fromkeys(doubts)
    text = sentences(
        *(side._findings() for side in sides[:1]),
        *(levels_wording.levels(side._first, draft.voice)[0] for side in sides[1:]),
    )
    draft.find("return_level", sentences(text, *dict.fromkeys(doubts)))
    draft.add(
        "The tail and its return levels",
        sentences(tail, levels._explanation(), *far),
        replace(levels._chart(), title=""),
    )


def _dependence(draft: Draft, extremograms: Fits, found: Examination) -> None:
    fit, voice, chance = found.fit, draft.voice, found.chance
    assert chance
    is_found, lags = chance.p_value <= SIGNIFICANCE, fit.estimates.labels["lag"]
    cycle = checking.cycle_name(found)
    verdict = verdicts.clustering(voice, chance)
    if found.is_explained:
        verdict = (
            f"Extremes bunch, but the {cycle} explains that: allowing for it, they are as in "
            f"independent data ({p_text(chance.p_value)})."
        )
    elif is_found and found.strata is not None:
        verdict = verdict.replace("cluster (", f"cluster, beyond what the {cycle} explains (")
    share = verdicts.share_against_chance(fit, 0, chance)
    if found.strata is not None:
        share += f" given the {cycle}, and {percent(fit.tails.rates[0])} otherwise"
    text = sentences(
        verdict,
        f"{voice.after_extreme(fit)}, {voice.value_at(lags[0])} is extreme too {share}.",
        verdicts.lasting(voice, lags, chance.scores) if is_found else "",
    )
    draft.find("clustering", text, is_found, chance.p_value)
    tested = Verdicts({int(extremograms.codes[0]): chance}, np.array([is_found]))
    chart = ExtremogramResult(extremograms, tested)._chart()
    within = f" within each {cycle}" * (found.strata is not None)
    draft.add(
        "What follows an extreme, against chance",
        f"Each dot is the chance of another extreme so long after one. The grey band is what "
        f"{chance.n_shuffles} shuffles of the same values{within} give; one dot in "
        f"{round(1 / (1 - fit.options.level))} leaves it by chance.",
        replace(chart, title="", y_label="chance of another extreme"),
    )


def _shock(found: Examination) -> float:
    """A round, large one; a fall, unless rises are far more common."""
    values = found.fit.exceedances.values
    falls = values[values < 0]
    own = falls if len(falls) > len(values) / 4 else values[values >= 0]
    shock = np.sign(own[0]) * np.quantile(np.abs(own), 1 - _SHOCK_RANK)
    rough = float(f"{shock:.1g}")
    return (
        rough
        if abs(rough / shock - 1) < 0.12
        else float(f"{shock:.2g}" if abs(shock) < 100 else f"{shock:.3g}")
    )


def _forecast(draft: Draft, found: Examination) -> None:
    subject, voice = draft.subject, draft.voice
    rule = subject.options.threshold
    if rule.quantile:  # twice as many scenarios as extremes
        rule = ThresholdRule(max(2 * rule.quantile - 1, min(rule.quantile, DEFAULT_QUANTILE)))
    subject = replace(subject, options=replace(subject.options, ci="adjusted"))  # its only kind
    fits = subject.fitted(Forecast().prepared(subject.forecast_lags, False), threshold=rule)
    shock = _shock(found) if draft.wishes.shock is None else draft.wishes.shock
    result = ForecastResult(fits, Situation.checked(shock), subject.source)
    outlook, table = result._outlooks[0], result._with_totals()[0]
    if not outlook:
        raise TailspecError(result._problems[0])
    draft.results["forecast"] = result
    draft.warnings += result._doubts()
    text, trial, is_useful = forecast_wording.findings(voice, outlook, table), "", None
    with draft.trying("Backtest"):
        draft.results["backtest"] = backtest = result.backtest()
        trial, is_useful = backtest._findings(), backtest.glance()["ratio"].item() < NO_GAIN
    caveat = "In a backtest it did little or no better than the usual figures." * (
        is_useful is not None and not is_useful
    )
    draft.find("forecast", sentences(text, caveat, *result._doubts()), is_useful)
    draft.add(
        "The forecast, and how it held up",
        sentences(
            f"{forecast_wording.situation(voice, outlook)}, these are the ranges of the "
            f"{voice.step}s "
            "that follow. They come from what followed past extremes, rescaled to this one. "
            "The table adds them up.",
            trial,
            f'"Usually" is over all times, whatever the {checking.cycle_name(found)}.'
            * (found.strata is not None),
        ),
        replace(chart := result._chart(), title="", panels=[replace(chart.panels[0], title="")]),
        forecast_wording.own_grid(voice, table, "sum", most=5),
    )
