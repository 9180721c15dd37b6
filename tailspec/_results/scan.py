"""The result of `threshold_scan`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailspec._arrays import Columns
from tailspec._fitting import merged_concerns
from tailspec._inference.scan import Scan
from tailspec._report.chart import Chart, Curve, Panel
from tailspec._report.page import Page
from tailspec._results import charts, frames, wording
from tailspec._results.displayed import Displayed


def _columns(scan: Scan) -> Columns:
    parts = []
    for k, spectral, hill in zip(scan.ks, scan.spectral, scan.hill, strict=True):
        alpha = {"method": np.array(["hill"]), "lag": np.zeros(1, int), "x": np.full(1, np.nan)}
        for columns in (alpha | frames.estimate_columns(hill), frames.estimate_columns(spectral)):
            size, threshold = len(columns["term"]), hill.exceedances.threshold_in_data
            parts.append({"k": np.full(size, k), "threshold": np.full(size, threshold)} | columns)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


class ScanResult(Displayed):
    """Estimates over a range of thresholds, as :func:`threshold_scan` returns them.

    Examples
    --------
    >>> print(ts.threshold_scan("logret(price) ~ lag(1)", data=oil, seed=1).summary())
    Threshold scan: logret(price)
    ...
    """

    __module__ = "tailspec"

    def __init__(self, scans: Sequence[Scan]) -> None:
        self._scans, self._fits = scans, [scan.spectral[-1] for scan in scans]

    def tidy(self) -> pd.DataFrame:
        """One row for each k and estimate; Hill's alpha has the method ``"hill"``.

        Examples
        --------
        >>> scan = ts.threshold_scan("logret(price) ~ lag(1)", data=oil, k=[100, 400], n_boot=0)
        >>> scan.tidy().query("method == 'hill'")["estimate"].round(1).tolist()
        [4.1, 2.9]
        """
        table = frames.stacked(self._fits, [_columns(scan) for scan in self._scans])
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
        return frames.glance([fit for scan in self._scans for fit in scan.spectral]).assign(
            k=[k for scan in self._scans for k in scan.ks],
            k_auto=[scan.k_auto or np.nan for scan in self._scans for _ in scan.ks],
        )

    def _contents(self) -> dict[str, Any]:
        return super()._contents() | {"glance": self.glance()}

    def _page(self) -> Page:
        table, names = self.tidy(), frames.labels(self._fits)
        sizes = [len(s.ks) * (1 + len(s.spectral[0].estimates.value)) for s in self._scans]
        table["label"] = np.repeat(np.array(names, object), sizes)
        # Each estimate's path over k reads down the page.
        paths = table.groupby(["label", "method", "term"], sort=False).ngroup()
        table = table.iloc[np.argsort(paths.to_numpy(), kind="stable")]
        table["threshold"] = table["threshold"].map("{:.5g}".format)
        choices = ", ".join(
            f"k = {scan.k_auto}" + (f" ({name})" if name else "")
            for scan, name in zip(self._scans, names, strict=True)
            if scan.k_auto
        )
        grid = wording.estimate_grid(table, list(table["label"]), self._fits[0].options.level)
        return Page(
            "Threshold scan" + wording.subject(self._fits),
            "A small k (a high threshold) gives noisy estimates, and a large one biased ones. "
            "Choose the largest k up to which they stay level, within their intervals."
            + (f" The minimum distance rule chooses {choices}." if choices else ""),
            [grid],
            [
                *merged_concerns(self._fits),
                *self._fits[0].origin.notes,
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
        fit = frames.select_one(self._fits, {"series": series, "group": group, "tail": tail})
        scan = next(scan for scan in self._scans if scan.spectral[-1] is fit)
        table = _columns(scan)
        is_hill = table["method"] == "hill"
        lag = int(table["lag"][~is_hill][0]) if lag is None else lag
        chosen = [Curve([scan.k_auto], label='k="auto"', style="vertical", colour=None, variant=2)]
        chosen = chosen if scan.k_auto else []
        hill = charts.curve_of(table, is_hill, table["k"][is_hill], label="hill", colour=6)
        panels = {"tail index alpha": [hill]}
        mask = charts.matching(table, {"lag": lag, "x": x, "method": method}) & ~is_hill
        for rows, _, name, _, n in charts.split_curves(table, mask):
            curve = charts.curve_of(table, rows, table["k"][rows], label=name, colour=n, variant=n)
            panels.setdefault(table["term"][rows][0], []).append(curve)
        return Chart(
            "Threshold scan" + wording.subject([fit]) + charts.interval_note(fit),
            "number of exceedances k",
            "",
            [Panel(curves + chosen, y_label=name) for name, curves in panels.items()],
            x_scale="log",
            share_y=False,
        ).draw(ax)
