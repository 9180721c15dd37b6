"""The report on several series, which ranks them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tailspec._estimators.hill import Hill
from tailspec._fitting.fits import Fits
from tailspec._inference.chance import SIGNIFICANCE
from tailspec._levels.result import ReturnLevelResult
from tailspec._render.chart import Chart, Curve, Panel
from tailspec._render.page import Grid
from tailspec._report import checking
from tailspec._report.draft import TOPICS, Draft
from tailspec._results import charts, wording
from tailspec._results.hill import HillResult
from tailspec._results.language import joined, p_text, percent, rounded

_MOST_LISTED, _NAMED = 40, 4
_EFFECTS = {
    "clustering": ("Extremes cluster", "There is no sign that extremes cluster in any"),
    "asymmetry": (
        "Falls and rises are followed differently",
        "No clear difference between falls and rises shows in any",
    ),
    "season": ("Extremes follow the season", "No season shows in any"),
    "stability": ("The halves of the record differ", "No clear change over time shows in any"),
}


def write(draft: Draft, extremograms: Fits, table: pd.DataFrame) -> pd.DataFrame:
    """Takes a row for each member, and returns them ranked, with their tails."""
    subject, noun = draft.subject, wording.members_noun(extremograms)
    table = table.assign(name=extremograms.labels(), code=extremograms.codes)
    with draft.trying("Tail index"):
        draft.results["hill"] = hill = HillResult(subject.fitted(Hill(counts_ties=True)))
        table["alpha"] = _first_estimates(hill._fits, table)
        text = wording.compared(hill._fits, hill.tidy(), hill._headline())
        draft.find("tail", f"{text} The lower it is, the heavier the tail.")
    level_name = ""
    with draft.trying("Return levels"):
        draft.results["return_level"] = levels = ReturnLevelResult(
            subject.fitted(draft.level_estimator())
        )
        table["level"], level_name = _first_estimates(levels._fits, table), levels._headline().term
        draft.find(
            "return_level", wording.compared(levels._fits, levels.tidy(), levels._headline())
        )
    table = table.sort_values("estimate", ascending=False, kind="stable", ignore_index=True)
    for topic in _EFFECTS:
        _count(draft, topic, table, noun)
    is_cut = len(table) > _MOST_LISTED
    shown = table.iloc[np.r_[: _MOST_LISTED // 2, -_MOST_LISTED // 2 : 0]] if is_cut else table
    draft.add(
        f"The {noun}, ranked by their clustering",
        f"Each dot is the chance of another extreme {draft.voice.when(subject.lags[0])}, and "
        "grey is "
        "what shuffled values give. Where the intervals overlap, the order may be luck."
        + f" These are the highest and the lowest of {len(table):,}; glance() has all."
        * is_cut,
        _ranking(shown),
    )
    draft.add(
        "Each one's figures",
        "The tests look at all lags, and allow for the number of series; still, one yes in "
        "twenty may be chance. The lower the tail index, "
        "the heavier the tail.",
        _figures(draft, shown, level_name),
    )
    draft.omit(
        "Forecast, clusters and other thresholds",
        "These are for one series; ask for its own report.",
    )
    sizes = wording.span(table["nobs"], ",")
    draft.finish(f"There are {len(table):,} {noun}, of {sizes} values each.")
    return table.drop(columns=["name", "code"])


def _first_estimates(fits: Fits, table: pd.DataFrame) -> pd.Series:
    values = fits.gathered(lambda fit: fit.estimates.value[:, 0])
    return table["code"].map(pd.Series(values, fits.codes))


def _count(draft: Draft, topic: str, table: pd.DataFrame, noun: str) -> None:
    p_values = table[f"p_{topic}"].dropna()
    if p_values.empty:
        if reason := {"season": checking.NO_SEASON, "stability": checking.NO_STABILITY}.get(topic):
            draft.omit(TOPICS[topic], reason)
        return
    found, least = table[table[f"p_{topic}"] <= SIGNIFICANCE], float(p_values.min())
    (effect, absence), among = _EFFECTS[topic], f"of the {len(p_values):,} {noun}"
    if found.empty:
        alike = ": they are as in independent data" * (topic == "clustering")
        text = f"{absence} {among}{alike} ({p_text(least)})."
    else:
        names = f": {joined(found['name'].tolist())}" * (
            len(found) <= _NAMED and len(found) < len(p_values)
        )
        text = (
            f"{effect} in {'all' if len(found) == len(p_values) else len(found)} {among}{names} "
            f"({p_text(least)})."
        )
    if topic == "clustering" and len(found):
        top = found.iloc[0]
        text += (
            " In those, an extreme is followed by another "
            f"{draft.voice.when(draft.subject.lags[0])} "
            f"typically {percent(found['estimate'].median())} of the time; by chance it would be "
            f"{percent(found['chance'].median())}."
        ) + f" The highest is {top['name']}, with {percent(top['estimate'])}." * (len(found) > 1)
    if topic == "clustering" and (n_explained := table["is_seasonal_bunching"].sum()):
        text += f" In {n_explained:,} of the {noun} extremes bunch, but the season explains that."
    draft.find(topic, text, len(found), least)


def _ranking(table: pd.DataFrame) -> Chart:
    places, columns = np.arange(len(table)), {name: table[name].to_numpy() for name in table}
    band = columns["chance_low"], columns["chance_high"]
    curves = [
        charts.curve_of(columns, places >= 0, places, label="estimate", style="bars"),
        Curve(places, columns["chance"], band, charts.BY_CHANCE, "band", None),
    ]
    panel = Panel(curves, categories=table["name"].tolist())
    return Chart("", "chance of another extreme", "", [panel], in_percent=True)


def _figures(draft: Draft, table: pd.DataFrame, level_name: str) -> Grid:
    voice = draft.voice
    columns = {
        "": table["name"],
        "threshold": voice.column(table["threshold"]),
        "followed": table["estimate"].map(percent),
    }
    if "alpha" in table:
        columns["tail index"] = table["alpha"].map(
            lambda alpha: rounded(alpha) if alpha > 0 else "-"
        )
    if level_name:
        columns[level_name] = voice.column(table["level"])
    for topic, heading in zip(
        _EFFECTS, ("clusters", "asymmetric", "seasonal", "changed"), strict=True
    ):
        if (p_values := table[f"p_{topic}"]).notna().any():
            columns[heading] = np.select(
                [p_values <= SIGNIFICANCE, p_values.notna()], ["yes", "no"], "-"
            )
    return replace(Grid.of_columns(columns), aligns="l" + "r" * (len(columns) - 1))
