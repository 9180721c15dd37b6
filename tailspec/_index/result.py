"""The result of `extremal_index`."""

from dataclasses import replace
from typing import Any, Unpack, cast

import numpy as np
import pandas as pd

from tailspec._base.messages import Message, note
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.inference.null import SIGNIFICANCE, null_law
from tailspec._engine.results import charts, frames, overview, verdicts, wording
from tailspec._engine.results.base import Result
from tailspec._engine.results.displayed import Which, drawn
from tailspec._engine.results.language import Voice, rounded
from tailspec._index.estimator import ExtremalIndex
from tailspec._index.events import event_rows
from tailspec._render.chart import Chart, Curve, Panel

_LABEL = "extremal index (1 = no clustering)"
_DISAGREEMENT = 1.5  # the ratio of two estimates that calls for a word
_FEWEST_SCANNED, _SCAN_STEPS, _SCAN_SHUFFLES = 20, 7, 199


def _index(value: float, digits: int = 2) -> str:
    return f"{value:.{digits}f}"


def _disagreement(fit: Fit, voice: Voice) -> str:
    values = dict(zip(fit.labels["method"], fit.estimates.value[0], strict=True))
    low, high = min(values, key=values.__getitem__), max(values, key=values.__getitem__)
    if not values[high] > _DISAGREEMENT * values[low]:
        return ""
    run = voice.steps(cast(ExtremalIndex, fit.estimator).run_length)
    text = f"The methods disagree ({high} {values[high]:.2f}, {low} {values[low]:.2f})"
    if high in ("runs", "kgaps") and low not in ("runs", "kgaps"):
        return (
            f"{text}, because {high} ends a cluster after {run} without an extreme, and these "
            f"clusters have longer pauses: trust {low}, or raise run_length."
        )
    if low in ("runs", "kgaps"):
        return f"{text}, because pauses of {run} also join extremes by chance: lower run_length."
    return (
        f"{text}: intervals is swayed by a few long calms, and maxima sees no cluster longer "
        "than its block_size."
    )


def _threshold_panel(fit: Fit) -> Panel:
    """The estimates at this and at higher thresholds."""
    fits = fit.at_higher_thresholds(max(_FEWEST_SCANNED, fit.tails.counts[0] // 8), _SCAN_STEPS)
    ks = np.array([each.tails.counts[0] for each in fits])
    nulls, curves = [null_law(each, _SCAN_SHUFFLES) for each in fits], []
    for n, method in enumerate(fit.labels["method"]):
        rows = [wording.Row.of(each, n) for each in fits]
        value, low, high = np.transpose([[row.value, row.low, row.high] for row in rows])
        curves.append(Curve(ks, value, (low, high), method, colour=n, variant=n))
        curves.append(Curve(ks[-1:], value[-1:], None, "", "bars", n))
    band = np.transpose([[null.low[0], null.high[0]] for null in nulls])
    curves.append(Curve(ks, None, tuple(band), "range by chance", "shade", None, 1))
    return Panel(curves)


def _cluster_rows(fit: Fit, method: Any) -> frames.Rows:
    labels, extremes = fit.labels, fit.exceedances
    row = int(charts.matching(labels, {"method": method}).argmax())
    estimator = cast(ExtremalIndex, fit.estimator)
    ends = estimator.cluster_ends(extremes, labels["method"][row], fit.estimates.value[:, row])
    sizes, columns = event_rows(fit, ends)
    return sizes, {name: columns[name] for name in ("start", "end", "size", "peak", "peak_time")}


class ExtremalIndexResult(Result):
    """How strongly extremes cluster, as :func:`extremal_index` returns it.

    Examples
    --------
    >>> print(ts.extremal_index("logret(price)", data=oil, seed=1).summary())
    Extremal index: logret(price)
    ...
    """

    __module__ = "tailspec"
    _title = "Extremal index"
    _effect = "Extremes cluster"
    _spells_method = "clusters"

    def _findings(self) -> str:
        fit, voice, null = self._fits.parts[0], Voice.of(self._fits), self._verdicts.only
        theta = wording.Row.of(fit, 0)
        text = f"The extremal index of the {fit.tails.counts[0]:,} {voice.extremes(fit)} is "
        text += f"{theta.value:.2f}{theta.range(_index)}"
        text += f"; by chance it would be {null.expected[0]:.2f}." if null else "."
        is_found = null and null.p_value <= SIGNIFICANCE and theta.value > 0
        size = (
            f"That is about {rounded(1 / theta.value)} extremes to a cluster." if is_found else ""
        )
        verdict = verdicts.clustering(voice, null) if null else ""
        return verdicts.sentences(verdict, text, _disagreement(fit, voice) or size)

    def _headline(self) -> wording.Headline:
        return wording.Headline("extremal index", "The extremal index", _index)

    def _explanation(self) -> str:
        return (
            "The extremal index is 1 if extremes come alone, and falls towards 0 as they cluster. "
            "Its reciprocal is the mean number of extremes in a cluster."
        )

    def _own_notes(self) -> list[Message]:
        estimator, notes = cast(ExtremalIndex, self._fits.parts[0].estimator), []
        if {"runs", "kgaps"} & set(estimator.methods):
            notes += note(
                "run length",
                "Runs and K-gaps end a cluster after a pause of run_length = "
                f"{estimator.run_length}. If clusters have longer pauses, they read too high; try "
                "others.",
            )
        if "kgaps" in estimator.methods:
            notes += note(
                "likelihood",
                "glance() has likelihood_se, the K-gaps standard error that takes the gaps as "
                "independent and the model as exact.",
            )
        return notes + super()._own_notes()

    def clusters(self, method: str | None = None) -> pd.DataFrame:
        """One row for each cluster: ``start``, ``end``, ``size``, ``peak`` and ``peak_time``.

        ``size`` counts exceedances, and ``peak`` is the most extreme. With runs and K-gaps a
        cluster ends after ``run_length`` quiet steps; with intervals, at the longest pauses,
        as many as the estimate implies.

        Parameters
        ----------
        method : str, optional
            By default the first that was fitted.

        Returns
        -------
        DataFrame
            The ``start``, ``end``, ``size``, ``peak`` and ``peak_time`` of each cluster.

        Examples
        --------
        >>> index = ts.extremal_index("logret(price)", data=oil, method="runs", run_length=5)
        >>> index.clusters().nlargest(1, "size")["start"].item().year
        1986
        """
        return frames.stacked(self._fits.successful(), lambda fit: _cluster_rows(fit, method))

    @drawn
    def plot(self, ax: Any = None, **which: Unpack[Which]) -> Chart:
        """One series: the index at this and at higher thresholds. Several: a line for each.

        Parameters
        ----------
        <ax>
        <which>

        <axes>

        Examples
        --------
        >>> ts.extremal_index("logret(price)", data=oil).plot().get_ylabel()
        'extremal index (1 = no clustering)'
        """
        fits = self._fits.select(which)
        title = self._title + wording.subject(fits)
        if overview.is_needed(fits):
            return overview.chart(fits, title, _LABEL, {}, self._verdicts.column(fits))
        if len(fits) == 1 and fits.has_extremes:
            title, panel = title + charts.interval_note(fits), _threshold_panel(fits.parts[0])
            return Chart(title, "number of extremes used, k", _LABEL, [panel], includes_zero=True)
        chart = charts.forest_chart(title, _LABEL, fits, self._verdicts.of_members(fits))
        return replace(chart, x_limits=(-0.02, 1.02))
