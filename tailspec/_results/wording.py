"""The parts of a summary that all verbs share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.arrays import Ints
from tailspec._fitting.fit import Fit
from tailspec._fitting.fits import Fits
from tailspec._render.page import Grid
from tailspec._results import frames

MOST_LISTED = 20  # members; a summary of more aggregates and ranks them
_RANKED_AT_EACH_END, _NAMED = 5, 3
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Row:
    """One estimate of a single member."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, fit: Fit, row: int) -> "Row":
        return cls(fit.estimates.value[0, row], fit.conf_low[0, row], fit.conf_high[0, row])

    def range(self, say: Callable[[float], str]) -> str:
        """In brackets, after a space; nothing if there is no interval."""
        return "" if np.isnan(self.low + self.high) else f" ({say(self.low)} to {say(self.high)})"


def rows_by_term(fit: Fit) -> dict[str, Row]:
    return {
        term: Row.of(fit, row) for row, term in enumerate(fit.estimates.labels["term"].tolist())
    }


def event(name: str, side: int, threshold: float) -> str:
    """An exceedance as a condition, for a threshold on the data's scale."""
    return f"{name if side else f'|{name}|'} {'<' if side < 0 else '>'} {threshold:.5g}"


def key_of(fits: Fits, name: str) -> Any:
    """The first member's series, given series, group or tail; None if there is no such key."""
    key = fits.keys.get(name)
    return key and key.labels[key.codes[0]]


def members_noun(fits: Fits) -> str:
    naming = fits.naming
    if naming.max_windows:
        return "windows"
    return "pairs" if naming.is_all_pairs else "cells" if len(naming.dimensions) > 1 else "series"


def condition(fits: Fits) -> str:
    """What was conditioned on, as a sentence."""
    if len(fits) > 1 or not fits.fitted:
        return (
            f"Each of the {len(fits):,} {members_noun(fits)} is fitted on its own. An extreme is a "
            "value X beyond its threshold."
        )
    tails, group = fits.parts[0].tails, key_of(fits, "group")
    name = key_of(fits, "given") or key_of(fits, "series")
    return (
        f"An extreme is a time when {event(name, tails.sides[0], tails.thresholds_in_data[0])}"
        f"{'' if group is None else f' in group {group}'}: "
        f"{tails.counts[0]:,} of {tails.nobs[0]:,} observations."
    )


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


def settings(fits: Fits) -> dict[str, Any]:
    options, bootstrap = fits.options, fits.options.bootstrap
    rule = options.threshold
    shared: dict[str, Any] = {"Threshold kind": rule.kind}
    if rule.value is None:
        shared["Order statistic"] = (
            f"quantile {rule.quantile:g}" if rule.quantile else f"k = {rule.k or 'auto'}"
        )
    if bootstrap.n_boot:
        law = bootstrap.multipliers if isinstance(bootstrap.multipliers, str) else "given"
        shared |= {
            "Bootstrap": bootstrap.kind,
            **({"Multipliers": law} if bootstrap.kind == "multiplier" else {}),
            "Replicates": bootstrap.n_boot,
            "Intervals": f"{100 * options.level:g}% {options.ci}",
            "Seed": bootstrap.seed,
        }
    return shared


def fact_grids(fits: Fits) -> list[Grid]:
    if len(fits) > MOST_LISTED:
        sizes = {
            "Observations": fits.gathered(lambda fit: fit.tails.nobs),
            "Exceedances": fits.gathered(lambda fit: fit.tails.counts),
        }
        is_fitted = sizes["Exceedances"] > 0
        ranges = {
            name: span(values[is_fitted], ",") for name, values in sizes.items() if is_fitted.any()
        }
        count = {
            f"Fitted {members_noun(fits)}": f"{is_fitted.sum():,}",
            "Tail": ", ".join(fits.naming.tails),
        }
        return [Grid.of_facts(count | ranges | settings(fits))]
    own = [
        _own_facts(fit, tail)
        for fit, tail in zip(fits.each(), fits.keys["tail"].tolist(), strict=True)
    ]
    if len(fits) == 1:
        return [Grid.of_facts(own[0] | settings(fits))]
    names = dict.fromkeys(name for facts in own for name in facts)
    table = Grid.of_columns(
        {"": fits.labels()} | {n: [facts.get(n) for facts in own] for n in names}
    )
    return [Grid.of_facts(settings(fits)), Grid(table.header, table.rows, "l" + "r" * len(names))]


def span(values: Any, form: str) -> str:
    return " to ".join(dict.fromkeys(format(end, form) for end in (np.min(values), np.max(values))))


def _own_facts(fit: Fit, tail: str) -> dict[str, Any]:
    tails, facts = fit.tails, {name: values[0] for name, values in fit.estimates.facts.items()}
    own: dict[str, Any] = {"Tail": tail, "Observations": tails.nobs[0]}
    if fit.has_failed:
        return own
    threshold = tails.thresholds_in_data[0]
    own |= {"Threshold": f"{threshold:.5g}", "Exceedances": tails.counts[0]}
    if facts.get("response_threshold", threshold) != threshold:
        own["Response threshold"] = f"{facts['response_threshold']:.5g}"
    if "alpha" in facts:
        error = "" if np.isnan(facts["alpha_se"]) else f" ({facts['alpha_se']:.2f})"
        own["Alpha (s.e.)" if error else "Alpha"] = f"{facts['alpha']:.2f}{error}"
    return own | ({"Block length": fit.blocks.lengths[0]} if fit.blocks else {})


def row_labels(fits: Fits) -> list[str]:
    """The label of its member for each estimate."""
    return list(np.repeat(np.array(fits.labels(), object), frames.row_counts(fits)))


def estimate_grid(table: pd.DataFrame, labels: Sequence[str], level: float) -> Grid:
    """A tidy table under statsmodels' headings; columns with nothing to say are left out."""
    lower, upper = f"[{(1 - level) / 2:.4g}", f"{(1 + level) / 2:.4g}]"
    headings = {
        **{
            name: name
            for name in ("method", "term", "run_length", "k", "threshold", "estimate", "expected")
        },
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
    }
    columns = {"": labels} if any(labels) else {}
    for name, heading in headings.items():
        if name in table and (name == "estimate" or table[name].notna().any()):
            columns[heading] = table[name].to_numpy()
    return Grid.of_columns(columns)


def estimate_grids(fits: Fits, table: pd.DataFrame, headline: str | None = None) -> list[Grid]:
    """Every row; or, of many members, each estimate's spread and the ranking by one of them."""
    level = fits.options.level
    if len(fits) <= MOST_LISTED:
        return [estimate_grid(table, row_labels(fits), level)]
    names = [name for name in ("method", "term") if name in table]
    grouped = table.groupby(names, sort=False)
    shares = {"lowest": 0, "25%": 0.25, "median": 0.5, "75%": 0.75, "highest": 1}
    spread = pd.DataFrame({name: grouped["estimate"].quantile(q) for name, q in shares.items()})
    columns = {name: column.to_numpy() for name, column in spread.reset_index().items()}
    is_term = table["term"] == (headline or table["term"].iloc[0])
    numbers = grouped.ngroup()
    rows = table.assign(member=np.arange(len(fits)).repeat(frames.row_counts(fits)))
    rows = rows[(numbers == numbers[is_term].min())].dropna(subset="estimate")
    rows = rows.sort_values("estimate", ascending=False, kind="stable")
    end = min(_RANKED_AT_EACH_END, len(rows) // 2)
    if not end:
        return [Grid.of_columns(columns)]
    rows, labels = rows.iloc[np.r_[:end, -end:0]], np.array(fits.labels(), object)
    ranking = estimate_grid(rows, labels[rows["member"]].tolist(), level)
    gap = ["...", *[""] * (len(ranking.header) - 1)]
    header = ["highest and lowest", *ranking.header[1:]]
    return [
        Grid.of_columns(columns),
        Grid(header, [*ranking.rows[:end], gap, *ranking.rows[end:]], ranking.aligns),
    ]


def notes(fits: Fits) -> list[str]:
    """Warnings first, then what happened to the data, then limits of the method."""
    found, options = [*fits.warnings(), *fits.notes], fits.options
    if empty := sum(fits.is_empty_cell(part).sum() for part in fits.parts):
        found.append(f"{empty:,} cells have no values, and so NaN.")
    if fits.naming.max_windows:
        found.append(
            "Neighbouring windows share most of their data, so their errors move together."
        )
    if len(fits) > MOST_LISTED:
        found.append("Among so many, the highest and the lowest owe their place partly to chance.")
    if fits.fitted:
        found += _counted_notes(fits.successful())
    if options.threshold.is_auto:
        found.append("k was chosen by the minimum distance rule; the intervals take it as given.")
    if options.bootstrap.n_boot and options.ci != "adjusted":
        found.append('This kind of interval often covers too rarely; ci="adjusted" does better.')
    if options.bootstrap.n_boot and options.bootstrap.kind == "stationary":
        found.append("The stationary bootstrap is less well founded here than the multiplier one.")
    return found


def _n_tied(fit: Fit) -> Ints:
    is_order_statistic = fit.options.threshold.value is None
    return np.where(fit.tails.n_ties > is_order_statistic, fit.tails.n_ties, 0)


def _n_lost(fit: Fit) -> Ints:
    lost = np.where(
        np.isnan(fit.estimates.value), 0, fit.options.bootstrap.n_boot - fit.estimates.n_valid
    )
    return np.nan_to_num(lost).max(axis=1).astype(np.int64)


_COUNTED: dict[str, Callable[[Fit], Ints]] = {
    "{} missing value(s) keep their place; pairs with one are skipped.": frames.n_missing,
    "{} missing value(s) were dropped, so lags reach across them.": lambda fit: (
        fit.origin.n_dropped
    ),
    "No pair spans any of the {} step(s) in time over max_gap.": lambda fit: fit.tails.n_breaks,
    "{} value(s) are tied at the threshold, and do not count as exceedances.": _n_tied,
    "{} estimate(s) are undefined: no exceedance has the observed neighbours they need.": (
        lambda fit: np.isnan(fit.estimates.value).sum(axis=1)
    ),
    "{} backward estimate(s) lie outside [0, 1]. They are shown as computed; prefer the forward "
    "estimate there.": lambda fit: (
        (fit.estimates.value > 1 + _ROUNDING).sum(axis=1) * (fit.estimates.scale == "share")
    ),
    "Up to {} replicate(s) had no weight left; the intervals leave them out.": _n_lost,
}


def _counted_notes(fits: Fits) -> list[str]:
    """Each count belongs to the member that is named with it."""
    found = []
    for text, count in _COUNTED.items():
        counts = fits.gathered(count)
        if len(touched := np.flatnonzero(counts)):
            labels = fits.labels()
            others = [f"{labels[m]} ({counts[m]:,})" for m in touched[1 : _NAMED + 1]]
            more = f" and {len(touched) - _NAMED - 1:,} more" * (len(touched) > _NAMED + 1)
            also = f" Likewise for {'; '.join(others)}{more}." if others else ""
            name = f"{labels[touched[0]]}: " if labels[touched[0]] else ""
            found.append(name + text.format(f"{counts[touched[0]]:,}") + also)
    return found
