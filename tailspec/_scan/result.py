"""The result of `threshold_scan`."""

import functools
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from tailspec._base.arrays import Columns, Floats
from tailspec._engine.estimator import Estimator
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.fitting.bunching import OfBunching
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.inference.null import SHUFFLES, null_law
from tailspec._engine.options import ThresholdRule
from tailspec._engine.results import charts, frames, wording
from tailspec._engine.results.displayed import Displayed, Which, drawn
from tailspec._engine.results.language import Voice, rounded
from tailspec._engine.results.notes import worded
from tailspec._hill.estimator import Hill
from tailspec._levels.estimator import ReturnLevel
from tailspec._render.chart import Chart, Curve, Panel
from tailspec._render.page import Page
from tailspec._scan.mean_excess import MeanExcess

_FLAT = "Choose the largest k up to which they stay level, within their intervals."
_STRAIGHT = "Choose the lowest threshold above which the mean excess follows a straight line."
_TESTED = " A p under 0.05 speaks against that threshold and run length."
_HILL = {"method": np.array(["hill"]), "lag": np.zeros(1, int), "x": np.full(1, np.nan)}


def _rows(fit: Fit) -> frames.Rows:
    sizes, labels = np.full(len(fit), fit.n_rows), fit.labels
    ks = np.zeros(len(fit), np.int64) if fit.steps is None else fit.steps
    thresholds = {"k": ks.repeat(sizes), "threshold": fit.tails.thresholds_in_data.repeat(sizes)}
    labels = _HILL | labels if isinstance(fit.estimator, Hill) else labels
    return sizes, thresholds | frames.repeated(labels, len(fit)) | fit.numbers()


def _one_for_each_k(fits: Fits) -> Fits:
    """Of the estimators at each k, the last."""
    last = fits.successful().parts[-1].estimator if fits.fitted else None

    def kind(estimator: Estimator | None) -> tuple[type, int]:
        return type(estimator), getattr(estimator, "run_length", 0)

    parts = (part for part in fits.parts if part.has_failed or kind(part.estimator) == kind(last))
    return replace(fits, parts=tuple(parts))


def _null_means(fits: Fits) -> Floats:
    """For each row of a single series. The last fit has the extremes of all the others."""
    last = fits.parts[-1]

    def expected(fit: Fit) -> Floats:
        is_tested = isinstance(fit.estimator, OfBunching) and fits.codes[0] == fits.codes[-1]
        if not (is_tested and isinstance(last.tails, Exceedances)):
            return np.full(fit.estimates.value.shape, np.nan)
        extremes = last.tails.above(fit.tails.thresholds, fit.tails.ranks)
        options = replace(fit.options, threshold=ThresholdRule(k=int(fit.tails.ranks[0])))
        whole = replace(
            fit, tails=extremes, options=options, kept=last.kept, is_cross=last.is_cross
        )
        return null_law(whole, SHUFFLES[-1]).expected[None]

    return frames.by_row(fits, expected)


def _findings(table: pd.DataFrame, voice: Voice, estimator: Estimator) -> str:
    """Of the first estimate's path over k."""
    if table["estimate"].isna().all():
        return "Nothing could be fitted. The notes say why."
    first, last = table.iloc[0], table.iloc[-1]
    say = voice.amount if isinstance(estimator, MeanExcess | ReturnLevel) else rounded
    name = "tail index" if isinstance(estimator, Hill) else first["term"]
    text = (
        f"{'For ' + first['label'] + ', t' if first['label'] else 'T'}he {name} goes from "
        f"{say(first['estimate'])} at the threshold {voice.amount(first['threshold'], True)} "
        f"(k = {first['k']:,}) to {say(last['estimate'])} at "
        f"{voice.amount(last['threshold'], True)} (k = {last['k']:,})."
    )
    if isinstance(estimator, MeanExcess):
        return f"{text} {_STRAIGHT}"
    low, high = table["conf_low"].cummax(), table["conf_high"].cummin()
    flat = table[table["estimate"].between(low, high).cummin()]
    if flat.empty:
        return f"{text} {_FLAT}"
    return (
        f"{text} It stays within the intervals of all higher thresholds up to k = "
        f"{flat['k'].iloc[-1]:,}"
        + (", so all these thresholds agree." if len(flat) == len(table) else "; choose no more.")
    )


def _null_line(table: Columns, rows: Any, along: Any) -> list[Curve]:
    if np.isnan(table["chance"][rows]).all():
        return []
    return [Curve(along[rows], table["chance"][rows], None, "by chance", colour=None, variant=3)]


def _chart(fits: Fits, curves: dict[str, list[Curve]], is_by_threshold: bool = False) -> Chart:
    title = "Threshold scan" + wording.subject(fits) + charts.interval_note(fits)
    panels = [Panel(of_panel, y_label=name) for name, of_panel in curves.items()]
    if is_by_threshold:
        return Chart(title, "threshold", "", panels, share_y=False)
    return Chart(title, "number of extremes used, k", "", panels, "log", share_y=False)


def _paths_chart(fits: Fits, table: Columns, method: Any) -> Chart:
    """A panel for each term, and one for the test; the mean excess runs over the threshold."""
    names = table.get("method", np.full(len(table["k"]), ""))
    if "run_length" in table:
        pairs = zip(names, table["run_length"], strict=True)
        names = np.array([m if m == "intervals" else f"{m}, run length {r}" for m, r in pairs])
    is_excess = isinstance(fits.parts[0].estimator, MeanExcess)
    wanted = charts.matching(table, {"method": method})
    along = table["threshold" if is_excess else "k"]
    panels: dict[str, list[Curve]] = {}
    for term in dict.fromkeys(table["term"]):
        for n, name in enumerate(dict.fromkeys(names[wanted])):
            rows = wanted & (table["term"] == term) & (names == name)
            panels.setdefault(term, []).append(charts.curve_of(table, rows, along[rows], name, n))
            panels[term] += _null_line(table, rows, along)
            if "weight" in table:
                label, weights = 'area: weight in k="auto"', table["weight"][rows]
                panels[term].append(
                    Curve(
                        along[rows], table["estimate"][rows], None, label, colour=n, areas=weights
                    )
                )
            if "p_value" in table and not np.isnan(table["p_value"][rows]).all():
                flat = Curve([0.05], label="p = 0.05", style="horizontal", colour=None, variant=2)
                panels.setdefault("p-value of the K-gaps model", [flat]).append(
                    Curve(along[rows], table["p_value"][rows], None, name, colour=n, variant=n)
                )
    return _chart(fits, panels, is_excess)


class ScanResult(Displayed):
    """Estimates over a range of thresholds, as :func:`threshold_scan` returns them.

    Examples
    --------
    >>> print(ts.threshold_scan("logret(price) ~ lag(1)", data=oil, seed=1).summary())
    Threshold scan: logret(price)
    ...
    """

    __module__ = "tailspec"

    def __init__(self, fits: Fits) -> None:
        self._fits = fits

    def tidy(self) -> pd.DataFrame:
        """One row for each k and estimate; Hill's alpha has the method ``"hill"``.

        Returns
        -------
        DataFrame
            The verb's own columns, with ``k`` and ``threshold``.

        Examples
        --------
        >>> scan = ts.threshold_scan("logret(price) ~ lag(1)", data=oil, k=[100, 400], n_boot=0)
        >>> scan.tidy().query("method == 'hill'")["estimate"].round(1).tolist()
        [4.1, 2.9]
        """
        table = frames.stacked(self._fits, _rows)
        for name, method in (("lag", "hill"), ("run_length", "intervals")):  # which have none
            if name in table:
                table[name] = table[name].astype("Int64").mask(table["method"] == method)
        return table

    def glance(self) -> pd.DataFrame:
        """One row for each series and k, as a fit has it, with ``k`` and ``k_auto``.

        ``k_auto`` is the minimum distance rule's choice, up to the largest k scanned. For return
        levels it is the mean of the k scanned, each with its ``weight``.

        Returns
        -------
        DataFrame
            The columns of the verb's ``glance()``, and those two.

        Examples
        --------
        >>> scan = ts.threshold_scan("logret(price) ~ lag(1)", data=oil, k=[100, 400], n_boot=0)
        >>> scan.glance()["n_exceed"].tolist()
        [100, 400]
        """
        table = frames.glance(_one_for_each_k(self._fits))
        k_auto = table.get("k_auto", pd.Series(0))
        return table if (k_auto > 0).all() else table.assign(k_auto=k_auto.where(k_auto > 0))

    @functools.cached_property
    def _under_null(self) -> Floats:
        return _null_means(self._fits)

    def _page(self) -> Page:
        table, fits = self.tidy(), self._fits
        table = table.assign(label=wording.row_labels(fits), chance=self._under_null)
        # Each estimate's path over k reads down the page.
        keys = [name for name in ("label", "method", "run_length", "term") if name in table]
        paths = table.groupby(keys, sort=False, dropna=False).ngroup()
        if (lengths := table.get("run_length")) is not None:
            table["run_length"] = lengths.astype(object).where(lengths.notna(), None)
        first_path = table[paths == paths[table["estimate"].notna().argmax()]]
        lead = _findings(first_path, Voice.of(fits), fits.first.estimator)
        lead += _TESTED * ("p_value" in table)
        table = table.iloc[np.argsort(paths.to_numpy(), kind="stable")]
        table["threshold"] = table["threshold"].map("{:.5g}".format)
        chosen = dict(zip(_one_for_each_k(fits).labels(), self.glance()["k_auto"], strict=True))
        choices = ", ".join(
            f"k = {k:.0f}" + (f" ({name})" if name else "")
            for name, k in list(chosen.items())[: wording.MOST_LISTED]
            if k > 0
        )
        grid = wording.estimate_grid(table, list(table["label"]), fits.options.level)
        rule = (
            "The weights are centred on"
            if "weight" in table
            else "The minimum distance rule chooses"
        )
        lead += f" {rule} {choices}." if choices else ""
        cautions = [
            "A small k (a high threshold) gives noisy estimates, and a large one biased ones.",
            "Neighbouring k share most of their data, so their errors move together.",
        ]
        notes = [*fits.warnings(), *worded(fits.with_severity("note"), fits), *cautions]
        return Page("Threshold scan" + wording.subject(fits), lead, [grid], notes)

    @drawn
    def plot(
        self,
        ax: Any = None,
        *,
        lag: int | None = None,
        x: Any = None,
        method: Any = None,
        **which: Unpack[Which],
    ) -> Chart:
        """The Hill plot, and the estimates against k at one lag (by default the first).

        Parameters
        ----------
        ax : array of matplotlib Axes, optional
            Where to draw: Hill's panel and then one for each x, or one for each term.
        lag, x, method : optional
            What to draw; by default the first lag, and all of the rest.
        series, group, tail : optional
            Which fit, if the result holds several.

        <axes>

        Examples
        --------
        >>> len(ts.threshold_scan("logret(price) ~ lag(1)", data=oil, x=0.5).plot())
        2
        """
        fits = self._fits.select_one(which).successful()
        table = {name: column.to_numpy() for name, column in frames.stacked(fits, _rows).items()}
        table["chance"] = self._under_null if fits is self._fits else _null_means(fits)
        k_auto = fits.parts[0].estimates.facts["k_auto"][0]
        if "lag" not in table:
            return _paths_chart(fits, table, method)
        is_hill = table["method"] == "hill"
        lag = int(table["lag"][~is_hill][0]) if lag is None else lag
        chosen = [Curve([k_auto], label='k="auto"', style="vertical", colour=None, variant=2)]
        chosen = chosen if k_auto else []
        hill = charts.curve_of(table, is_hill, table["k"][is_hill], label="hill", colour=6)
        panels = {"tail index alpha": [hill]}
        mask = charts.matching(table, {"lag": lag, "x": x, "method": method}) & ~is_hill
        for rows, _, name, n in charts.split_curves(table, mask):
            curve = charts.curve_of(table, rows, table["k"][rows], name, n)
            panels.setdefault(table["term"][rows][0], []).append(curve)
            if n == 0:
                panels[table["term"][rows][0]] += _null_line(table, rows, table["k"])
        return _chart(fits, {name: curves + chosen for name, curves in panels.items()})
