"""The parts of a summary that all verbs share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.arrays import Ints, log_spaced
from tailspec._base.errors import joined
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.options import Options, ThresholdRule
from tailspec._engine.results import frames
from tailspec._engine.results.language import Voice, side_of, told_apart
from tailspec._render.page import Grid

MOST_LISTED = 20  # members; a summary of more aggregates and ranks them
_RANKED_AT_EACH_END = 5
_MOST_ROWS = 20  # of several members; a short summary of more shows one estimate of each


@dataclass(frozen=True)
class Row:
    """One estimate of a single member."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, fit: Fit, row: int) -> "Row":
        return cls(fit.estimates.value[0, row], fit.conf_low[0, row], fit.conf_high[0, row])

    def range(self, say: Callable[..., str]) -> str:
        """In brackets, after a space; nothing if there is no interval."""
        if np.isnan([self.low, self.high]).any():
            return ""
        inner, outer = sorted((self.low, self.high), key=abs)
        if np.isinf(outer) and np.isfinite(inner):
            return f" (from {say(inner)}, with no {'upper' if outer > 0 else 'lower'} limit)"
        return " ({} to {})".format(*told_apart(say, self.low, self.high))


@dataclass(frozen=True)
class Headline:
    term: str  # of the first method
    words: str  # as the subject of a sentence
    say: Callable[[float], str] | None  # None for an amount, in each series' own unit


def rows_by_term(fit: Fit) -> dict[str, Row]:
    return {term: Row.of(fit, row) for row, term in enumerate(fit.labels["term"].tolist())}


def key_of(fits: Fits, name: str) -> Any:
    """The first member's series, given series, group or tail; None if there is no such key."""
    key = fits.keys.get(name)
    return key and key.labels[key.codes[0]]


def members_noun(fits: Fits) -> str:
    naming = fits.naming
    if naming.max_windows:
        return "windows"
    if naming.is_all_pairs or len(naming.dimensions) > 1:
        return "pairs" if naming.is_all_pairs else "cells"
    varying = fits.varying()
    if varying in (["tail"], ["group"]):
        return f"{varying[0]}s"
    return "fits" if varying[1:] else "series"


def _headline_rows(fits: Fits, table: pd.DataFrame, term: str | None) -> pd.DataFrame:
    """Each member's row of this term, with the member's label."""
    rows = table.assign(label=row_labels(fits))
    rows = rows[rows["term"] == (term or rows["term"].iloc[0])]
    return rows if fits.has_one_method_each else rows[rows["method"] == rows["method"].iloc[0]]


def compared(fits: Fits, table: pd.DataFrame, headline: Headline) -> str:
    """The range of one estimate over the members."""
    rows = _headline_rows(fits, table, headline.term).dropna(subset="estimate")
    if rows.empty:
        return f"{headline.words} is undefined for all of them."
    say = headline.say or Voice.of(fits).amount
    voices = dict(zip(fits.labels(), Voice.of_each(fits), strict=True))
    if not headline.say and len({voice.in_percent for voice in voices.values()}) > 1:
        each = [
            f"{voices[row.label].amount(row.estimate)} for {row.label}" for row in rows.itertuples()
        ]
        return (
            f"{headline.words} is {joined(each[:_RANKED_AT_EACH_END])}. Their units differ, so "
            "they are not compared."
        )
    low, high = (rows.iloc[i] for i in rows["estimate"].argsort().iloc[[0, -1]])
    text = f"{headline.words} is {say(high['estimate'])} for {high['label']}"
    if len(rows) == 2:
        text += f" and {say(low['estimate'])} for {low['label']}"
    elif len(rows) > 2:
        text = (
            f"{headline.words} runs from {say(low['estimate'])} ({low['label']}) to "
            f"{say(high['estimate'])} ({high['label']}), with a median of "
            f"{say(rows['estimate'].median())}"
        )
    if "chance" in rows and rows["chance"].notna().any():
        text += f"; by chance it would be about {say(rows['chance'].median())}"
    if rows["conf_low"].isna().all() or len(rows) < 2:
        lacking = "intervals" if len(rows) > 1 else "the others"
        return f"{text}. Without {lacking}, they cannot be compared."
    ends = rows[["conf_low", "conf_high"]]
    ends = ends.abs() if "tail" in fits.varying() else ends  # falls against rises, by their size
    if ends.min(axis=1).max() <= ends.max(axis=1).min():
        return f"{text}. Their intervals all overlap, so the differences may be noise."
    if len(rows) > MOST_LISTED:
        return (
            f"{text}. Among so many, the highest and the lowest owe their place partly to chance."
        )
    return f"{text}. The intervals of {'the two' if len(rows) == 2 else 'some'} do not overlap."


def with_pointer(fits: Fits, findings: str) -> str:
    return f"{findings} But see the warning in note 1." if fits.warnings() else findings


def subject(fits: Fits) -> str:
    """': the series' for a title, as far as all members share it."""
    series, given = (
        fits.keys[name].distinct() if name in fits.keys else [] for name in ("series", "given")
    )
    text = f"{series[0]}" if len(series) == 1 else ""
    if len(given) == 1:
        text = " and ".join(series) if len(series) <= 2 else f"{len(series):,} series"
        text += f" after {given[0]}"
    return f": {text}" if text else ""


def threshold_words(rule: ThresholdRule) -> str:
    if rule.value is not None:
        return "as given"
    if rule.quantile:
        return f"the top {100 * (1 - rule.quantile):.4g}%"
    return f"the top {rule.k:,}" if rule.k else "from the data"


def settings(options: Options, is_full: bool) -> dict[str, Any]:
    bootstrap = options.bootstrap
    shared: dict[str, Any] = {"Threshold chosen": threshold_words(options.threshold)}
    if bootstrap.n_boot:
        kind = f" {options.ci}" if is_full or options.ci != "adjusted" else ""
        shared["Intervals"] = f"{100 * options.level:g}%{kind}"
    if bootstrap.n_boot and is_full:
        law = bootstrap.multipliers if isinstance(bootstrap.multipliers, str) else "given"
        shared |= {
            "Bootstrap": bootstrap.kind,
            **({"Multipliers": law} if bootstrap.kind == "multiplier" else {}),
            "Replicates": bootstrap.n_boot,
        }
    return shared | {"Seed": bootstrap.seed}


def fact_grids(fits: Fits, is_full: bool = False) -> list[Grid]:
    shared = settings(fits.options, is_full)
    first = fits.first
    n, quantile = max(first.tails.nobs[0], 1), fits.options.threshold.quantile
    fraction = first.tails.counts[0] / n
    if first.estimator.weighs_thresholds(fits.options.threshold):
        shared["Threshold chosen"] = threshold_words(ThresholdRule())
    elif not first.estimator.has_threshold or (
        quantile and fraction > 1.2 * (1 - quantile) + 1 / n
    ):
        del shared["Threshold chosen"]  # by the estimator itself, if at all
    elif first.tails.description and len(fits) == 1 and fraction < 0.8 * (1 - (quantile or 1)):
        shared["Threshold chosen"] = f"the top {100 * fraction:.2g}%"
    if len(fits) > MOST_LISTED:
        nobs, counts = fits.gathered(lambda fit: np.c_[fit.tails.nobs, fit.tails.counts]).T
        facts = {f"Fitted {members_noun(fits)}": f"{np.count_nonzero(counts):,}"}
        facts["Tail"] = ", ".join(fits.keys["tail"].distinct())
        if (is_fitted := counts > 0).any():
            facts["Observations"] = span(nobs[is_fitted], ",")
            facts["Extremes"] = span(counts[is_fitted], ",")
        return [Grid.of_facts(facts | shared)]
    by_member = [
        _own_facts(fit, tail, is_full)
        for fit, tail in zip(fits.each(), fits.keys["tail"].tolist(), strict=True)
    ]
    if len(fits) == 1:
        group = key_of(fits, "group")
        return [Grid.of_facts(({} if group is None else {"Group": group}) | by_member[0] | shared)]
    names = dict.fromkeys(name for facts in by_member for name in facts)
    columns = {name: [each.get(name) for each in by_member] for name in names}
    return [Grid.of_facts(shared), Grid.of_figures({"": fits.labels()} | columns)]


def thinned(lags: Ints, most: int) -> Ints:
    """At most so many, and the early ones the most densely."""
    if len(lags) <= most:
        return lags
    return lags[log_spaced(1, len(lags), most) - 1]


def span(values: Any, form: str) -> str:
    return " to ".join(dict.fromkeys(format(end, form) for end in (np.min(values), np.max(values))))


def _own_facts(fit: Fit, tail: str, is_full: bool) -> dict[str, Any]:
    tails, facts = fit.tails, {name: values[0] for name, values in fit.estimates.facts.items()}
    shown: dict[str, Any] = {"Tail": tail, "Observations": tails.nobs[0]}
    if fit.has_failed:
        return shown
    threshold = tails.thresholds_in_data[0]
    shown["Tail"] = "upper" if side_of(tails) > 0 else tail
    shown |= {"Threshold": f"{threshold:.5g}", "Extremes": tails.counts[0]}
    if facts.get("response_threshold", threshold) != threshold:
        shown["Response threshold"] = f"{facts['response_threshold']:.5g}"
    if not fit.estimator.has_threshold:
        shown = {name: shown[name] for name in ("Tail", "Observations")}
    shown |= fit.estimator.facts_shown(facts)
    return shown | ({"Block length": fit.blocks.lengths[0]} if fit.blocks and is_full else {})


def row_labels(fits: Fits) -> list[str]:
    """The label of its member for each estimate."""
    return list(np.repeat(np.array(fits.labels(), object), frames.row_counts(fits)))


def estimate_grid(table: pd.DataFrame, labels: Sequence[str], level: float) -> Grid:
    """A tidy table under statsmodels' headings; columns with nothing to say are left out."""
    lower, upper = f"[{(1 - level) / 2:.4g}", f"{(1 + level) / 2:.4g}]"
    plain = ("method", "term", "run_length", "k", "threshold", "estimate", "expected")
    headings = {
        **{name: name for name in plain},
        "chance": "by chance",
        "estimate_1": "first",
        "estimate_2": "second",
        "difference": "difference",
        "std_error": "std err",
        "conf_low": lower,
        "conf_high": upper,
        "band_low": lower,
        "band_high": upper,
        "p_value": "p",
        "n_exceed": "n",
        "weight": "weight",
    }
    columns = {"": labels} if any(labels) else {}
    if "method" in table and (table["method"] == "extremogram").all():  # as its terms say
        del headings["method"]
    for name, heading in headings.items():
        if name in table and (name == "estimate" or table[name].notna().any()):
            columns[heading] = table[name].to_numpy()
    return Grid.of_columns(columns)


def estimate_grids(fits: Fits, table: pd.DataFrame, term: str | None, is_full: bool) -> list[Grid]:
    """Every row; or one of each member; or, of many, each estimate's spread and a ranking."""
    level = fits.options.level
    if is_full or len(fits) == 1 or len(table) <= _MOST_ROWS:
        return [estimate_grid(table, row_labels(fits), level)]
    rows = _headline_rows(fits, table, term)
    if len(fits) <= MOST_LISTED:
        return [estimate_grid(rows.drop(columns="std_error"), rows["label"].tolist(), level)]
    names = [name for name in ("method", "term") if name in table]
    grouped = table.groupby(names, sort=False)
    fractions = {"lowest": 0, "25%": 0.25, "median": 0.5, "75%": 0.75, "highest": 1}
    spread = pd.DataFrame({name: grouped["estimate"].quantile(q) for name, q in fractions.items()})
    if "chance" in table:
        spread["by chance"] = grouped["chance"].mean()
    spread = spread.dropna(axis=1, how="all")
    if len(spread) > _MOST_ROWS and "method" in names:
        spread = spread.loc[[table["method"].iloc[0]]]
    columns = {name: column.to_numpy() for name, column in spread.reset_index().items()}
    rows = rows.dropna(subset="estimate").sort_values("estimate", ascending=False, kind="stable")
    end = min(_RANKED_AT_EACH_END, len(rows) // 2)
    if not end:
        return [Grid.of_columns(columns)]
    rows = rows.iloc[np.r_[:end, -end:0]].drop(columns=["method", "chance"], errors="ignore")
    ranking = estimate_grid(rows, rows["label"].tolist(), level)
    gap = ["...", *[""] * (len(ranking.header) - 1)]
    header = ["highest and lowest", *ranking.header[1:]]
    return [
        Grid.of_columns(columns),
        Grid(header, [*ranking.rows[:end], gap, *ranking.rows[end:]], ranking.aligns),
    ]
