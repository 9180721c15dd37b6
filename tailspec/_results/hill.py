"""The result of `hill`."""

from typing import Any

import numpy as np

from tailspec._fitting import Fit
from tailspec._report.chart import Chart, Curve, Panel
from tailspec._results import charts, frames, wording
from tailspec._results.base import Result

_MIN_K = 10


def hill_curve(fit: Fit) -> Curve:
    """Hill's estimate at every smaller k, from the exceedances at hand."""
    found = fit.exceedances
    logs = np.log(np.append(np.sort(found.scores[found.own])[::-1], found.threshold))
    k = np.arange(1, len(logs))
    excess = np.cumsum(logs[:-1]) / k - logs[1:]
    shown = (logs[:-1] > logs[1:]) & (k >= min(_MIN_K, len(k)))
    return Curve(k[shown], 1 / excess[shown], label="estimate at smaller k")


class HillResult(Result):
    """The tail index alpha, as :func:`hill` returns it.

    Examples
    --------
    >>> ts.hill("logret(price)", data=oil, seed=1).params.round(2)
    alpha    2.85
    dtype: float64
    """

    __module__ = "tailspec"
    _title = "Tail index (Hill)"

    def _explanation(self) -> str:
        return (
            "Alpha says how fast the tail thins out: a value twice as large is about 2^alpha "
            "times rarer, and moments of order alpha and above are infinite."
        )

    def _caveats(self) -> list[str]:
        options = self._fits[0].options
        wider = (
            "Where extremes cluster, the interval is wider than the standard error suggests: it "
            "also allows for large clusters that the sample may lack."
        )
        return [wider] * (
            options.ci == "adjusted" and options.bootstrap.n_boot > 0
        ) + super()._caveats()

    def plot(
        self, ax: Any = None, *, series: Any = None, group: Any = None, tail: Any = None
    ) -> Any:
        """One series: alpha against k. Several: their estimates and intervals.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        series, group, tail : label or list of labels, optional
            Which fits to draw.

        Examples
        --------
        >>> ts.hill("logret(price)", data=oil).plot().get_ylabel()
        'tail index alpha'
        """
        fits = frames.select(self._fits, {"series": series, "group": group, "tail": tail})
        title = self._title + wording.subject(fits)
        if len(fits) > 1:
            return charts.forest_chart(title, "tail index alpha", fits).draw(ax)
        table = frames.estimate_columns(fits[0])
        label = "this fit" + charts.interval_note(fits[0])
        point = charts.curve_of(
            table, np.ones(1, bool), table["n_exceed"], label=label, style="bars", colour=1
        )
        panel = Panel([hill_curve(fits[0]), point])
        return Chart(title, "number of exceedances k", "tail index alpha", [panel]).draw(ax)
