"""The report on several series, which ranks them."""

import numpy as np
import pandas as pd

from tailspec._base.arrays import Bools
from tailspec._base.errors import TailspecError, joined
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.inference.null import SIGNIFICANCE
from tailspec._engine.results import charts, wording
from tailspec._engine.results.language import Voice, p_text, percent, rounded
from tailspec._forecast import wording as forecast_wording
from tailspec._hill.result import HillResult, index_sentence
from tailspec._levels.result import ReturnLevelResult
from tailspec._render.chart import Chart, Curve, Panel
from tailspec._render.page import Grid
from tailspec._report import checking
from tailspec._report.draft import TOPICS, Draft
from tailspec._report.forecasts import NO_CLUSTERING, forecasts_of
from tailspec._report.levels import Levels, levels_of, tail_indices

_MOST_LISTED, _NAMED = 40, 4
_HEADINGS = ("clusters", "asymmetric", "seasonal", "changed")  # of these effects
_EFFECTS = {
    "clustering": ("Extremes cluster", "There is no sign that extremes cluster in any"),
    "asymmetry": (
        "Falls and rises are followed differently",
        "No clear difference between falls and rises shows in any",
    ),
    "season": (
        "Extremes follow the season or another cycle",
        "No season or other cycle shows in any",
    ),
    "stability": ("The halves of the record differ", "No clear change over time shows in any"),
}


def write(draft: Draft, extremograms: Fits, table: pd.DataFrame) -> pd.DataFrame:
    """Takes a row for each member, and returns them ranked, with their tails."""
    subject, noun = draft.subject, wording.members_noun(extremograms)
    table = table.assign(name=extremograms.labels(), code=extremograms.codes)
    table["voice"] = Voice.of_each(extremograms)
    levels, level_name = None, ""
    with draft.trying("Return levels"):
        changed = table["code"][table["p_stability"] <= SIGNIFICANCE].to_numpy()
        levels = levels_of(subject, draft.level_estimator(), changed, draft.wishes.trend)
        table["level"], level_name = _levels(draft, levels, table, noun)
    with draft.trying("Tail index"):
        fits, is_heavy = tail_indices(subject)
        draft.results["hill"] = HillResult(fits)
        alphas = fits.gathered(lambda fit: fit.estimates.value[:, 0])
        table["alpha"] = table["code"].map(pd.Series(alphas, fits.codes))
        table["is_heavy"] = table["code"].isin(fits.codes[is_heavy])
        draft.find("tail", _tails(fits, is_heavy, noun))
    table = table.sort_values("estimate", ascending=False, kind="stable", ignore_index=True)
    for topic in _EFFECTS:
        _count(draft, topic, table, noun)
    is_cut = len(table) > _MOST_LISTED
    shown = table.iloc[np.r_[: _MOST_LISTED // 2, -_MOST_LISTED // 2 : 0]] if is_cut else table
    text = (
        f"Each dot is the chance of another extreme {draft.voice.when(subject.lags[0])}, and grey "
        "is what shuffled values give. Where the intervals overlap, the order may be luck."
    )
    if is_cut:
        text += f" These are the highest and the lowest of {len(table):,}; glance() has all."
    draft.add(f"The {noun}, ranked by their clustering", text, _ranking(shown))
    text = (
        "The tests look at all lags, and allow for the number of series; still, one yes in "
        "twenty may be chance. Only a heavy tail has a tail index."
    )
    draft.add("Each one's figures", text, _figures(shown, level_name))
    with draft.trying("Forecast"):
        _forecasts(draft, shown)
    reason = "These are for one series; ask for its own report."
    draft.omit("Backtests, clusters and other thresholds", reason)
    sizes = wording.span(table["nobs"], ",")
    draft.finish(f"There are {len(table):,} {noun}, of {sizes} values each.")
    return table.drop(columns=["name", "code", "voice", "is_heavy"], errors="ignore")


def _levels(draft: Draft, levels: Levels, table: pd.DataFrame, noun: str) -> tuple[pd.Series, str]:
    """Each member's first level, as its own report has it; and that level's name."""
    draft.results["return_level"] = result = ReturnLevelResult(levels.steady)
    firsts = {code: f[0].first.estimates.value[0, 0] for code, f in levels.of_each().items()}
    values, name = table["code"].map(firsts), result._headline().term
    rows = table.assign(level=values).dropna(subset="level")
    named = [f"{row.voice.amount(row.level)} for {row.name}" for row in rows.itertuples()]
    text = f"The {name} is {joined(named)}."
    if len(named) > _NAMED:
        text = f"The table has the {name} of each of the {noun}."
    if len({voice.in_percent for voice in rows["voice"]}) == 1 < len(named) - _NAMED:
        low, high = (named[i] for i in rows["level"].abs().argsort().iloc[[0, -1]])
        text = f"The {name} runs from {low} to {high}."
    text += " Of two tails, it is the lower one's." if len(levels.steady.naming.tails) > 1 else ""
    if n_moving := sum(map(len, levels.moving)):
        text += f" There is a trend in {n_moving:,}; there it is the last year's."
    draft.find("return_level", text)
    return values, name


def _tails(fits: Fits, is_heavy: Bools, noun: str) -> str:
    if not is_heavy.any():
        return f"None of the {noun} has a tail like a power law, so none has a tail index."
    heavy, labels = HillResult(fits.take(np.flatnonzero(is_heavy))), np.array(fits.labels())
    if is_heavy.sum() == 1:
        index = index_sentence(heavy._fits.parts[0], Voice.of(heavy._fits))
        return f"Only {labels[is_heavy][0]} has a heavy tail. {index}"
    among = "" if is_heavy.all() else f"Of the {noun}, {is_heavy.sum():,} have a heavy tail. "
    comparison = wording.compared(heavy._fits, heavy.tidy(), heavy._headline())
    return f"{among}{comparison} The lower it is, the heavier the tail."


def _forecasts(draft: Draft, table: pd.DataFrame) -> None:
    codes = np.sort(table["code"][table["p_clustering"] <= SIGNIFICANCE].to_numpy())
    if not len(codes):
        raise TailspecError(NO_CLUSTERING)
    result = forecasts_of(draft.subject.only(codes), draft.wishes.shock)
    if not any(result._outlooks):
        raise TailspecError(result._problems[0])
    draft.results["forecast"] = result
    names = table.set_index("code")["name"][result._fits.codes].tolist()
    noun = "series that cluster" if len(names) > 1 else "series that clusters"
    tables, voices = result._with_totals(), Voice.of_each(result._fits)
    lead, grid = forecast_wording.ranking(names, result._outlooks, tables, voices, noun)
    draft.find("forecast", lead)
    steps = draft.voice.steps(draft.subject.forecast_lags[-1])
    text = f"Each row has the sum of the next {steps}, or their most extreme value"
    draft.add("What follows a large shock", f"{text}, one time in twenty.", grid)


def _count(draft: Draft, topic: str, table: pd.DataFrame, noun: str) -> None:
    p_values = table[f"p_{topic}"].dropna()
    if p_values.empty:
        if reason := {"season": checking.NO_SEASON, "stability": checking.NO_STABILITY}.get(topic):
            draft.omit(TOPICS[topic], reason)
        return
    detected, least = table[table[f"p_{topic}"] <= SIGNIFICANCE], float(p_values.min())
    (effect, absence), among = _EFFECTS[topic], f"of the {len(p_values):,} {noun}"
    if detected.empty:
        alike = ": they are as in independent data" if topic == "clustering" else ""
        among = among if len(p_values) > 1 else f"of the {noun} that can be tested"
        text = f"{absence} {among}{alike} ({p_text(least)})."
    else:
        is_all = len(detected) == len(p_values)
        names = (
            f": {joined(detected['name'].tolist())}"
            if len(detected) <= _NAMED and not is_all
            else ""
        )
        text = f"{effect} in {'all' if is_all else len(detected)} {among}{names} ({p_text(least)})."
    if topic == "clustering" and len(detected):
        top, when = detected.iloc[0], draft.voice.when(draft.subject.lags[0])
        typical, chance = (percent(detected[name].median()) for name in ("estimate", "chance"))
        text += (
            f" In those, an extreme is followed by another {when} typically {typical} of the time; "
            f"by chance it would be {chance}."
        )
        if len(detected) > 1:
            text += f" The highest is {top['name']}, with {percent(top['estimate'])}."
    if topic == "clustering" and (n_explained := table["is_seasonal_bunching"].sum()):
        text += f" In {n_explained:,} of the {noun} extremes bunch, but their cycles explain that."
    draft.find(topic, text, len(detected), least)


def _ranking(table: pd.DataFrame) -> Chart:
    places, columns = np.arange(len(table)), {name: table[name].to_numpy() for name in table}
    band = columns["chance_low"], columns["chance_high"]
    curves = [
        charts.curve_of(columns, places >= 0, places, label="estimate", style="bars"),
        Curve(places, columns["chance"], band, charts.BY_CHANCE, "band", None),
    ]
    panel = Panel(curves, categories=table["name"].tolist())
    return Chart("", "chance of another extreme", "", [panel], in_percent=True)


def _figures(table: pd.DataFrame, level_name: str) -> Grid:
    def amounts(name: str) -> list[str]:
        return [voice.column([value])[0] for voice, value in table[["voice", name]].to_numpy()]

    columns = {"": table["name"], "threshold": amounts("threshold")}
    columns["followed"] = table["estimate"].map(percent)
    if "alpha" in table and table["is_heavy"].any():
        alphas = table["alpha"].where(table["is_heavy"])
        columns["tail index"] = [rounded(alpha) if alpha > 0 else "-" for alpha in alphas]
    if level_name:
        columns[level_name] = amounts("level")
    for topic, heading in zip(_EFFECTS, _HEADINGS, strict=True):
        if (p := table[f"p_{topic}"]).notna().any():
            columns[heading] = np.select([p <= SIGNIFICANCE, p.notna()], ["yes", "no"], "-")
    return Grid.of_figures(columns)
