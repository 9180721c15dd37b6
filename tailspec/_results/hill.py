"""The result of `hill`."""

from typing import Any, cast

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._estimators.hill import Hill
from tailspec._fitting.fit import Fit
from tailspec._render.chart import Chart, Curve, Panel
from tailspec._results import charts, overview, wording
from tailspec._results.base import Result

_MIN_K = 10
_TIES_MATTER = 0.25  # standard errors


def hill_curve(fit: Fit) -> Curve:
    """Hill's estimate at every smaller k, from the exceedances at hand."""
    logs = np.log(fit.exceedances.ranked().items)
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
        options = self._fits.options
        wider = (
            "Where extremes cluster, the interval is wider than the standard error suggests: it "
            "also allows for large clusters that the sample may lack."
        )
        return (
            self._tie_notes()
            + [wider] * (options.ci == "adjusted" and options.bootstrap.n_boot > 0)
            + super()._caveats()
        )

    def _tie_notes(self) -> list[str]:
        def shifts(fit: Fit) -> Floats:
            """How much higher the estimate is with the ties, in standard errors."""
            counts, error = (
                np.maximum(fit.tails.counts, 1),
                fit.estimates.std_error[:, 0] / fit.estimates.value[:, 0],
            )
            return (
                (fit.tails.ranks / counts - 1)
                / np.where(error > 0, error, counts**-0.5)
                * (not fit.has_failed)
            )

        found = self._fits.gathered(shifts)
        if not found.max() > _TIES_MATTER:
            return []
        one = self._fits.take(np.array([found.argmax()])).parts[0]
        counts_ties, label = (
            cast(Hill, one.estimator).counts_ties,
            self._fits.labels()[found.argmax()],
        )
        other = one.estimates.value[0, 0] * (one.tails.ranks[0] / one.tails.counts[0]) ** (
            -1 if counts_ties else 1
        )
        return [
            f"{label}: "
            * bool(label)
            + f'Ties matter here: ties="{"strict" if counts_ties else "count"}" gives alpha = '
            f'{other:.2f}. On rounded data, "count" is the less biased.'
        ]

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
        fits = self._fits.select({"series": series, "group": group, "tail": tail})
        title = self._title + wording.subject(fits)
        if overview.is_needed(fits):
            return charts.draw(overview.chart(fits, title, "tail index alpha", {}), ax)
        if len(fits) > 1 or fits.parts[0].n_rows > 1:
            return charts.draw(charts.forest_chart(title, "tail index alpha", fits), ax)
        table = fits.parts[0].table()
        label = "this fit" + charts.interval_note(fits)
        point = charts.curve_of(
            table, np.ones(1, bool), table["n_exceed"], label=label, style="bars", colour=1
        )
        panel = Panel([hill_curve(fits.parts[0]), point])
        return charts.draw(Chart(title, "number of exceedances k", "tail index alpha", [panel]), ax)
