"""The result of `extremogram`."""

from dataclasses import replace
from typing import Any

import numpy as np

from tailspec._arrays import Columns, Floats
from tailspec._fitting import Fit
from tailspec._report.chart import Curve
from tailspec._results import charts, frames, wording
from tailspec._results.base import LaggedResult


def _rate(fit: Fit) -> float:
    assert fit.exceedances.response
    return fit.exceedances.response.rate


def _under_independence(fit: Fit, table: Columns) -> Floats:
    waiting = np.where(table["method"] == "return_time", table["lag"] - 1, 0)
    return _rate(fit) * (1 - _rate(fit)) ** waiting


class ExtremogramResult(LaggedResult):
    """The chance of another extreme at each lag, as :func:`extremogram` returns it.

    Examples
    --------
    >>> print(ts.extremogram("logret(price) ~ lag(1:5)", data=oil, seed=1).summary())
    Extremogram: logret(price)
    ...
    """

    __module__ = "tailspec"
    _title = "Extremogram"

    def _explanation(self) -> str:
        fit, *others = self._fits
        response = fit.exceedances.response
        assert response
        event = wording.event(fit.origin.identity.name, response.side, response.threshold_in_data)
        sentences = {
            "extremogram": "The extremogram is the chance of {} t steps after an extreme.",
            "return_time": "The return time is the number of steps from an extreme to {}.",
        }
        what = "another extreme" if others else f"the event {event}"
        methods = dict.fromkeys(fit.estimates.columns["method"])
        rates = " to ".join(dict.fromkeys(f"{f(map(_rate, self._fits)):.3g}" for f in (min, max)))
        return " ".join(
            [
                *(sentences[method].format(what) for method in methods),
                f"Under independence, the chance at any one step is {rates}; "
                "test_independence() gives the band around that.",
            ]
        )

    def plot(
        self,
        ax: Any = None,
        *,
        band: bool = False,
        method: Any = None,
        series: Any = None,
        group: Any = None,
        tail: Any = None,
    ) -> Any:
        """The estimates by lag with their intervals, over what independence would give.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        band : bool
            Also shade the pointwise permutation band of :meth:`test_independence`.
        method : optional
            By default the first that was fitted.
        series, group, tail : value or list of values, optional

        Examples
        --------
        >>> ts.extremogram("logret(price) ~ lag(1:20)", data=oil).plot(band=True).get_ylabel()
        'probability'
        """
        fits = frames.select(self._fits, {"series": series, "group": group, "tail": tail})
        tables = [frames.estimate_columns(fit) for fit in fits]
        wanted = {"method": tables[0]["method"][0] if method is None else method}
        title = self._title + wording.subject(fits) + charts.interval_note(fits[0])
        chart = charts.lag_chart(title, "probability", tables, frames.labels(fits), wanted, ax)
        panels = [
            replace(panel, curves=[*self._reference(fit, table, wanted, band), *panel.curves])
            for panel, fit, table in zip(chart.panels, fits, tables, strict=False)
        ]
        return replace(chart, panels=panels).draw(ax)

    def _reference(
        self, fit: Fit, table: Columns, wanted: dict[str, Any], band: bool
    ) -> list[Curve]:
        curves, level = [], _under_independence(fit, table)
        null = (
            type(self)([fit]).test_independence(seed=fit.options.bootstrap.seed) if band else None
        )
        for rows, *_ in charts.split_curves(table, charts.matching(table, wanted)):
            lags = table["lag"][rows]
            if null:
                low, high = null.tidy()[["band_low", "band_high"]].to_numpy()[rows].T
                curves.append(Curve(lags, None, (low, high), "permutation band", "band"))
            curves.append(Curve(lags, level[rows], None, "independence", colour=None, variant=1))
        return curves
