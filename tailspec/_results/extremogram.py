"""The result of `extremogram`."""

from dataclasses import replace
from typing import Any

import numpy as np

from tailspec._base.arrays import Columns
from tailspec._fitting.fits import Fits
from tailspec._render.chart import Curve
from tailspec._results import charts, overview, wording
from tailspec._results.base import LaggedResult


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
        fits, what = self._fits, "another extreme"
        if len(fits) == 1 and fits.fitted and (response := fits.parts[0].exceedances.response):
            name = wording.key_of(fits, "series")
            what = "the event " + wording.event(
                name, response.sides[0], response.thresholds_in_data[0]
            )
        sentences = {
            "extremogram": "The extremogram is the chance of {} t steps after an extreme.",
            "return_time": "The return time is the number of steps from an extreme to {}.",
        }
        methods = dict.fromkeys(fits.parts[0].estimates.labels["method"])
        rates = [
            fit.estimates.chance[:, 0] for fit in fits.fitted if fit.estimates.chance is not None
        ]
        text = " ".join(sentences[method].format(what) for method in methods)
        if not rates:
            return text
        return (
            f"{text} Under independence, the first row's chance is "
            f"{wording.span(np.concatenate(rates), '.3g')}; "
            "test_independence() gives the band around that."
        )

    def plot(
        self,
        ax: Any = None,
        *,
        band: bool = False,
        lag: Any = None,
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
        lag : int or list of int, optional
            By default all that were fitted.
        method : optional
            By default the first that was fitted.
        series, group, tail : value or list of values, optional

        Examples
        --------
        >>> ts.extremogram("logret(price) ~ lag(1:20)", data=oil).plot(band=True).get_ylabel()
        'probability'
        """
        fits = self._fits.select({"series": series, "group": group, "tail": tail})
        first = fits.parts[0].estimates.labels["method"][0]
        wanted = {"method": first if method is None else method, "lag": lag}
        title = self._title + wording.subject(fits)
        if overview.is_needed(fits):
            return charts.draw(overview.chart(fits, title, "probability", wanted), ax)
        fits = fits.successful()
        tables = [fit.table() for fit in fits.each()]
        chart = charts.lag_chart(
            title + charts.interval_note(fits), "probability", tables, fits.labels(), wanted, ax
        )
        panels = [
            replace(
                panel,
                curves=[
                    *self._reference(fits.take(np.array([m])), table, wanted, band),
                    *panel.curves,
                ],
            )
            for m, (panel, table) in enumerate(zip(chart.panels, tables, strict=False))
        ]
        return charts.draw(replace(chart, panels=panels), ax)

    def _reference(
        self, one: Fits, table: Columns, wanted: dict[str, Any], band: bool
    ) -> list[Curve]:
        curves, level = [], one.parts[0].estimates.chance
        assert level is not None
        null = type(self)(one).test_independence(seed=one.options.bootstrap.seed) if band else None
        for rows, *_ in charts.split_curves(table, charts.matching(table, wanted)):
            lags = table["lag"][rows]
            if null:
                low, high = null.tidy()[["band_low", "band_high"]].to_numpy()[rows].T
                curves.append(Curve(lags, None, (low, high), "permutation band", "band"))
            curves.append(Curve(lags, level[0, rows], None, "independence", colour=None, variant=1))
        return curves
