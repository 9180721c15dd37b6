"""The parts of a summary that all verbs share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailspec._errors import listing
from tailspec._fitting import Fit, merged_concerns
from tailspec._report.page import Grid
from tailspec._results import frames


def event(name: str, side: int, threshold: float) -> str:
    """An exceedance as a condition, for a threshold on the data's scale."""
    return f"{name if side else f'|{name}|'} {'<' if side < 0 else '>'} {threshold:.5g}"


def condition(fits: Sequence[Fit]) -> str:
    """What was conditioned on, as a sentence."""
    if len(fits) > 1:
        return (
            f"Each of the {len(fits)} series or tails below is fitted on its own. An extreme is a "
            "value X beyond its threshold."
        )
    identity, found = fits[0].origin.identity, fits[0].exceedances
    group = "" if identity.group is None else f" in group {identity.group}"
    return (
        f"An extreme is a time when "
        f"{event(identity.given or identity.name, found.side, found.threshold_in_data)}{group}: "
        f"{found.count:,} of {found.nobs:,} observations."
    )


def subject(fits: Sequence[Fit]) -> str:
    """': the series' for a title, where all fits share it."""
    keys = frames.keys(fits)
    if len(set(keys["series"])) > 1:
        return ""
    given = set(keys.get("given", ()))
    return f": {keys['series'][0]}" + (f" after {given.pop()}" if len(given) == 1 else "")


def fact_grids(fits: Sequence[Fit]) -> list[Grid]:
    options, bootstrap = fits[0].options, fits[0].options.bootstrap
    rule, labels = options.threshold, frames.labels(fits)
    own = [_own_facts(fit) for fit in fits]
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
    if len(fits) == 1:
        return [Grid.of_facts(own[0] | shared)]
    names = dict.fromkeys(name for facts in own for name in facts)
    table = Grid.of_columns({"": labels} | {n: [facts.get(n) for facts in own] for n in names})
    return [Grid.of_facts(shared), Grid(table.header, table.rows, "l" + "r" * len(names))]


def _own_facts(fit: Fit) -> dict[str, Any]:
    found, facts = fit.exceedances, fit.estimates.facts
    own: dict[str, Any] = {
        "Tail": fit.tail,
        "Observations": found.nobs,
        "Threshold": f"{found.threshold_in_data:.5g}",
        "Exceedances": found.count,
    }
    if found.response and facts["response_threshold"] != found.threshold_in_data:
        own["Response threshold"] = f"{facts['response_threshold']:.5g}"
    if "alpha" in facts:
        error = "" if np.isnan(facts["alpha_se"]) else f" ({facts['alpha_se']:.2f})"
        own["Alpha (s.e.)" if error else "Alpha"] = f"{facts['alpha']:.2f}{error}"
    return own | ({"Block length": fit.blocks.length} if fit.blocks else {})


def row_labels(fits: Sequence[Fit]) -> list[str]:
    """The label of its fit for each estimate."""
    sizes = [len(fit.estimates.value) for fit in fits]
    return list(np.repeat(np.array(frames.labels(fits), object), sizes))


def estimate_grid(table: pd.DataFrame, labels: Sequence[str], level: float) -> Grid:
    """A tidy table under statsmodels' headings; columns with nothing to say are left out."""
    lower, upper = f"[{(1 - level) / 2:.4g}", f"{(1 + level) / 2:.4g}]"
    headings = {
        **{name: name for name in ("method", "term", "k", "threshold", "estimate", "expected")},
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


def notes(fits: Sequence[Fit]) -> list[str]:
    """Warnings first, then what happened to the data, then limits of the method."""
    found = [*merged_concerns(fits), *dict.fromkeys(n for fit in fits for n in fit.origin.notes)]
    affected: dict[str, list[tuple[str, str]]] = {}
    for fit, label in zip(fits, frames.labels(fits), strict=True):
        for kind, note in _fit_notes(fit).items():
            affected.setdefault(kind, []).append((label, note))
    for (label, note), *others in affected.values():
        also = f" Likewise for {listing([name for name, _ in others], 3)}." if others else ""
        found.append((f"{label}: " if label else "") + note + also)
    bootstrap = fits[0].options.bootstrap
    if fits[0].options.threshold.is_auto:
        found.append("k was chosen by the minimum distance rule; the intervals take it as given.")
    if bootstrap.n_boot and fits[0].options.ci != "adjusted":
        found.append('This kind of interval often covers too rarely; ci="adjusted" does better.')
    if bootstrap.n_boot and bootstrap.kind == "stationary":
        found.append("The stationary bootstrap is less well founded here than the multiplier one.")
    return found


def _fit_notes(fit: Fit) -> dict[str, str]:
    found, value = fit.exceedances, fit.estimates.value
    lost = fit.options.bootstrap.n_boot - fit.n_valid[~np.isnan(value)]
    counted = {
        "missing": (
            len(found.missing),
            "{} missing value(s) keep their place; pairs with one are skipped.",
        ),
        "dropped": (
            fit.origin.n_dropped,
            "{} missing value(s) were dropped, so lags reach across them.",
        ),
        "breaks": (len(found.breaks), "No pair spans any of the {} step(s) in time over max_gap."),
        "ties": (
            found.n_ties if found.n_ties > (fit.options.threshold.value is None) else 0,
            "{} value(s) are tied at the threshold, and do not count as exceedances.",
        ),
        "undefined": (
            np.isnan(value).sum(),
            "{} estimate(s) are undefined: no exceedance has the observed neighbours they need.",
        ),
        "range": (
            (value > 1 + 1e-12).sum() if fit.estimates.scale == "share" else 0,
            "{} backward estimate(s) lie outside [0, 1]. They are shown as computed; prefer the "
            "forward estimate there.",
        ),
        "lost": (
            int(lost.max(initial=0)),
            "Up to {} replicate(s) had no weight left; they are NaN and left out of the intervals.",
        ),
    }
    return {kind: text.format(f"{n:,}") for kind, (n, text) in counted.items() if n}
