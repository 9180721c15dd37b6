"""The result of `threshold_scan`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailspec._estimators.hill import Hill
from tailspec._fitting.fit import Fit
from tailspec._fitting.fits import Fits
from tailspec._render.chart import Chart, Curve, Panel
from tailspec._render.page import Page
from tailspec._results import charts, frames, wording
from tailspec._results.displayed import Displayed

_HILL = {"method": np.array(["hill"]), "lag": np.zeros(1, int), "x": np.full(1, np.nan)}


def _rows(fit: Fit) -> frames.Rows:
    sizes, labels = np.full(len(fit), fit.n_rows), fit.estimates.labels
    ks = np.zeros(len(fit), np.int64) if fit.steps is None else fit.steps
    levels = {"k": ks.repeat(sizes), "threshold": fit.tails.thresholds_in_data.repeat(sizes)}
    labels = _HILL | labels if isinstance(fit.estimator, Hill) else labels
    return sizes, levels | frames.repeated(labels, len(fit)) | fit.numbers()


def _without_hill(fits: Fits) -> Fits:
    return replace(fits, parts=tuple(p for p in fits.parts if not isinstance(p.estimator, Hill)))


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

        Examples
        --------
        >>> scan = ts.threshold_scan("logret(price) ~ lag(1)", data=oil, k=[100, 400], n_boot=0)
        >>> scan.tidy().query("method == 'hill'")["estimate"].round(1).tolist()
        [4.1, 2.9]
        """
        table = frames.stacked(self._fits, _rows)
        return table.assign(lag=table["lag"].astype("Int64").mask(table["method"] == "hill"))

    def glance(self) -> pd.DataFrame:
        """One row for each series and k, as a fit has it, with ``k`` and ``k_auto``.

        ``k_auto`` is the minimum distance rule's choice, up to the largest k scanned.

        Examples
        --------
        >>> scan = ts.threshold_scan("logret(price) ~ lag(1)", data=oil, k=[100, 400], n_boot=0)
        >>> scan.glance()["n_exceed"].tolist()
        [100, 400]
        """
        table = frames.glance(_without_hill(self._fits))
        has_choice = table.get("k_auto", pd.Series(0)) > 0
        return (
            table
            if has_choice.all()
            else table.assign(k_auto=table.get("k_auto", pd.Series(0)).where(has_choice))
        )

    def _contents(self) -> dict[str, Any]:
        return super()._contents() | {"glance": self.glance()}

    def _page(self) -> Page:
        table, fits = self.tidy(), self._fits
        table["label"] = wording.row_labels(fits)
        # Each estimate's path over k reads down the page.
        paths = table.groupby(["label", "method", "term"], sort=False).ngroup()
        table = table.iloc[np.argsort(paths.to_numpy(), kind="stable")]
        table["threshold"] = table["threshold"].map("{:.5g}".format)
        chosen = dict(zip(_without_hill(fits).labels(), self.glance()["k_auto"], strict=True))
        choices = ", ".join(
            f"k = {k:.0f}" + (f" ({name})" if name else "")
            for name, k in list(chosen.items())[: wording.MOST_LISTED]
            if k > 0
        )
        grid = wording.estimate_grid(table, list(table["label"]), fits.options.level)
        return Page(
            "Threshold scan" + wording.subject(self._fits),
            "A small k (a high threshold) gives noisy estimates, and a large one biased ones. "
            "Choose the largest k up to which they stay level, within their intervals."
            + (f" The minimum distance rule chooses {choices}." if choices else ""),
            [grid],
            [
                *fits.warnings(),
                *fits.notes,
                "Neighbouring k share most of their data, so their errors move together.",
            ],
        )

    def plot(
        self,
        ax: Any = None,
        *,
        lag: int | None = None,
        x: Any = None,
        method: Any = None,
        series: Any = None,
        group: Any = None,
        tail: Any = None,
    ) -> Any:
        """The Hill plot, and the estimates against k at one lag (by default the first).

        Returns an array of Axes: Hill's, then one for each x.

        Examples
        --------
        >>> len(ts.threshold_scan("logret(price) ~ lag(1)", data=oil, x=0.5).plot())
        2
        """
        fits = self._fits.select_one({"series": series, "group": group, "tail": tail}).successful()
        table = {name: column.to_numpy() for name, column in frames.stacked(fits, _rows).items()}
        k_auto = fits.parts[0].estimates.facts["k_auto"][0]
        is_hill = table["method"] == "hill"
        lag = int(table["lag"][~is_hill][0]) if lag is None else lag
        chosen = [Curve([k_auto], label='k="auto"', style="vertical", colour=None, variant=2)]
        chosen = chosen if k_auto else []
        hill = charts.curve_of(table, is_hill, table["k"][is_hill], label="hill", colour=6)
        panels = {"tail index alpha": [hill]}
        mask = charts.matching(table, {"lag": lag, "x": x, "method": method}) & ~is_hill
        for rows, _, name, _, n in charts.split_curves(table, mask):
            curve = charts.curve_of(table, rows, table["k"][rows], label=name, colour=n, variant=n)
            panels.setdefault(table["term"][rows][0], []).append(curve)
        chart = Chart(
            "Threshold scan" + wording.subject(fits) + charts.interval_note(fits),
            "number of exceedances k",
            "",
            [Panel(curves + chosen, y_label=name) for name, curves in panels.items()],
            x_scale="log",
            share_y=False,
        )
        return charts.draw(chart, ax)
