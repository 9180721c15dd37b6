"""The result of `extremal_index`."""

from dataclasses import replace
from typing import Any, cast

import pandas as pd

from tailspec._estimators.extremal_index import ExtremalIndex
from tailspec._fitting.fit import Fit
from tailspec._results import charts, frames, overview, wording
from tailspec._results.base import Result
from tailspec._results.clusters import event_rows


def _cluster_rows(fit: Fit, method: Any) -> frames.Rows:
    labels, found = fit.estimates.labels, fit.exceedances
    row = int(charts.matching(labels, {"method": method}).argmax())
    estimator = cast(ExtremalIndex, fit.estimator)
    ends = estimator.cluster_ends(found, labels["method"][row], fit.estimates.value[:, row])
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

    def _explanation(self) -> str:
        return (
            "The extremal index is 1 if extremes come alone, and falls towards 0 as they cluster. "
            "Its reciprocal is the mean number of extremes in a cluster."
        )

    def _caveats(self) -> list[str]:
        estimator, notes = cast(ExtremalIndex, self._fits.parts[0].estimator), []
        if {"runs", "kgaps"} & set(estimator.methods):
            notes.append(
                f"Runs and K-gaps end a cluster after run_length = {estimator.run_length} "
                "quiet step(s). If clusters have longer pauses, they read too high; try others."
            )
        if "kgaps" in estimator.methods:
            notes.append(
                "glance() has likelihood_se, the K-gaps standard error that takes the gaps as "
                "independent and the model as exact."
            )
        return notes + super()._caveats()

    def clusters(self, method: str | None = None) -> pd.DataFrame:
        """One row for each cluster: ``start``, ``end``, ``size``, ``peak`` and ``peak_time``.

        ``size`` counts exceedances, and ``peak`` is the most extreme. With runs and K-gaps a
        cluster ends after ``run_length`` quiet steps; with intervals, at the longest pauses,
        as many as the estimate implies. ``method`` defaults to the first that was fitted.

        Examples
        --------
        >>> index = ts.extremal_index("logret(price)", data=oil, method="runs", run_length=5)
        >>> index.clusters().nlargest(1, "size")["start"].item().year
        1986
        """
        return frames.stacked(self._fits.successful(), lambda fit: _cluster_rows(fit, method))

    def _contents(self) -> dict[str, Any]:
        return super()._contents() | (
            {"clusters": self.clusters()} if self._fits.has_extremes else {}
        )

    def plot(
        self, ax: Any = None, *, series: Any = None, group: Any = None, tail: Any = None
    ) -> Any:
        """The estimates with their intervals, a line for each series.

        Examples
        --------
        >>> ts.extremal_index("logret(price)", data=oil).plot().get_xlabel()
        'extremal index (1 = no clustering)'
        """
        fits = self._fits.select({"series": series, "group": group, "tail": tail})
        title, quantity = self._title + wording.subject(fits), "extremal index (1 = no clustering)"
        if overview.is_needed(fits):
            return charts.draw(overview.chart(fits, title, quantity, {}), ax)
        chart = charts.forest_chart(title, quantity, fits)
        return charts.draw(replace(chart, x_limits=(-0.02, 1.02)), ax)
