"""The result of `spectral_tail`."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from tailspec._base import checks
from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError
from tailspec._estimators.spectral import SpectralTail, event_text
from tailspec._fitting.fit import Fit
from tailspec._render.chart import Chart, Panel
from tailspec._request.options import BootstrapOptions
from tailspec._results import charts, frames, overview, wording
from tailspec._results.base import LaggedResult
from tailspec._results.contrast import ContrastResult, paired

_LAW_GRID = np.arange(-60, 61) / 30


def _as_kind(fit: Fit, kind: str) -> Fit:
    if kind == "tail":
        return fit
    labels, value, above = fit.estimates.labels, fit.estimates.value, kind == "sf"
    flip = (labels["x"] >= 0) != above
    events = zip(labels["lag"].tolist(), labels["x"].tolist(), strict=True)
    labels = labels | {"term": np.array([event_text(lag, x, above) for lag, x in events])}
    return replace(
        fit,
        estimates=replace(fit.estimates, labels=labels, value=np.where(flip, 1 - value, value)),
        conf_low=np.where(flip, 1 - fit.conf_high, fit.conf_low),
        conf_high=np.where(flip, 1 - fit.conf_low, fit.conf_high),
    )


def _evaluated(fit: Fit, xs: Floats, lag: Any, method: Any, with_intervals: bool) -> Fit:
    """The law at other x, from the exceedances that the fit holds."""
    labels = fit.estimates.labels
    rows = charts.matching(labels, {"lag": lag, "method": method})
    estimator = replace(
        cast(SpectralTail, fit.estimator),
        xs=tuple(xs.tolist()),
        lags=(int(labels["lag"][rows][0]),),
        methods=tuple(dict.fromkeys(labels["method"][rows].tolist())),
    )
    return fit.refitted(
        estimator, None if with_intervals else replace(fit.options, bootstrap=BootstrapOptions())
    )


def _at_points_of(first: Fit, second: Fit, sign: int) -> Fit:
    """The second fit at the first one's x; their defaults differ if only one is non-negative."""
    xs = tuple(dict.fromkeys((sign * first.estimates.labels["x"] + 0.0).tolist()))
    return second.refitted(replace(cast(SpectralTail, second.estimator), xs=xs))


class SpectralTailResult(LaggedResult):
    """The law of Theta[t], as :func:`spectral_tail` returns it.

    Examples
    --------
    >>> res = ts.spectral_tail("logret(price) ~ lag(1:5)", data=oil, seed=1)
    >>> print(res.summary())
                         Spectral tail process: logret(price)
    ...
    """

    __module__ = "tailspec"
    _title = "Spectral tail process"

    def _explanation(self) -> str:
        whose = "the response" if "given" in self._fits.keys else "the value"
        return (
            f"Theta[t] is {whose} t steps later, divided by the extreme's absolute size. So "
            "P(Theta[1] > 0.5) is the chance that the next value is positive and over half as "
            "large as the extreme. Alpha is the tail index: the smaller, the heavier the tail."
        )

    def _caveats(self) -> list[str]:
        notes = []
        methods = set(self._fits.parts[0].estimates.labels["method"])
        if "projection" in methods:
            notes.append(
                "The projection estimator pools the values in a window around each extreme. It "
                "varies least, but reads low where clusters outlast the window."
            )
        if "backward" in methods and len(methods) > 1:
            notes.append(
                "The methods estimate the same probability. Forward counts what follows each "
                "extreme; backward infers it from what precedes, and is usually the more precise "
                "for |x| >= 1 and the less for smaller |x|. n is the number of extremes used."
            )
        if self._fits.naming.tails != ("both",):
            notes.append("For one tail too, alpha is that of all |X| beyond the threshold.")
        if "limit" not in methods:
            return [
                *notes,
                *(f'{note} method="limit" estimates it.' for note in super()._caveats()),
            ]
        return [
            *notes,
            'The method "limit" extrapolates to ever higher thresholds, and its intervals are for '
            "that limit." + " The others describe extremes at this threshold." * (len(methods) > 1),
        ]

    def tidy(self, kind: str = "tail") -> pd.DataFrame:
        """One row for each estimate, with its standard error and interval.

        Parameters
        ----------
        kind : {"tail", "cdf", "sf"}
            ``"cdf"`` is P(Theta <= x) and ``"sf"`` is P(Theta > x). ``"tail"`` is the first for
            x < 0 and the second for x >= 0.

        Examples
        --------
        >>> res.tidy(kind="cdf")["term"][3]
        'P(Theta[1] <= 1)'
        """
        checks.choice("kind", kind, ("tail", "cdf", "sf"))
        return frames.stacked(self._fits, lambda fit: frames.estimate_rows(_as_kind(fit, kind)))

    def cdf(
        self,
        x: Any,
        lag: int | None = None,
        method: str | None = None,
        *,
        series: Any = None,
        given: Any = None,
        group: Any = None,
        tail: Any = None,
    ) -> float | Floats:
        """P(Theta[lag] <= x) at any x, without a refit.

        Parameters
        ----------
        x : float or array_like
        lag, method : optional
            One of those fitted; by default the first.
        series, given, group, tail : optional
            Which fit, if the result holds several.

        Examples
        --------
        >>> res.cdf([-0.75, 0.75], lag=2, method="forward").round(3)
        array([0.091, 0.894])
        """
        which = {"series": series, "given": given, "group": group, "tail": tail}
        return self._law("cdf", x, lag, method, which)

    def sf(
        self,
        x: Any,
        lag: int | None = None,
        method: str | None = None,
        *,
        series: Any = None,
        given: Any = None,
        group: Any = None,
        tail: Any = None,
    ) -> float | Floats:
        """P(Theta[lag] > x) at any x, without a refit. The arguments are those of :meth:`cdf`.

        Examples
        --------
        >>> round(res.sf(0.75, lag=2, method="forward"), 3)
        0.106
        """
        which = {"series": series, "given": given, "group": group, "tail": tail}
        return self._law("sf", x, lag, method, which)

    def _law(self, kind: str, x: Any, lag: Any, method: Any, which: dict[str, Any]) -> Any:
        fit = self._fits.select_one(which).parts[0]
        if checks.is_sequence(lag) or checks.is_sequence(method):
            raise TailspecError(f"{kind}() takes one lag and one method; tidy() has them all.")
        method = fit.estimates.labels["method"][0] if method is None else method
        law = _evaluated(fit, checks.points("x", np.ravel(x)), lag, method, False)
        values = _as_kind(law, kind).estimates.value[0]
        return values.reshape(np.shape(x)) if np.ndim(x) else float(values[0])

    def contrast(
        self, *, series: Any = None, group: Any = None, tail: Any = None, mirror: bool = False
    ) -> ContrastResult:
        """The difference between two tails, groups or series of this fit.

        Parameters
        ----------
        series, group, tail : optional
            One of them is a list of two, for the first minus the second; it can be left out if
            the fit has just two. A single value of another narrows the fit down.
        mirror : bool
            Take the second side at -x. Between tails, this sets a further fall after a crash
            against a further rise after a rally.

        Examples
        --------
        >>> tails = ts.spectral_tail("logret(price)", data=oil, tail=["lower", "upper"], seed=1)
        >>> tails.contrast(mirror=True).tidy()["term"][0]
        'P(Theta[1] <= -1) - P(Theta[1] > 1)'
        """
        self._require_replicates("contrast")
        key, firsts, seconds = paired(self._fits, {"series": series, "group": group, "tail": tail})
        return ContrastResult(
            key, firsts, seconds, lambda one, two: _at_points_of(one, two, -1 if mirror else 1)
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
        """The estimates by lag with their intervals or, given ``lag``, the law at that lag.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        lag : int, optional
            Draw the distribution function of Theta[lag], at ``x`` or from -2 to 2.
        x, method, series, group, tail : value or list of values, optional
            What to draw; by default all that was fitted, but one method if panels get crowded.

        Returns
        -------
        Axes, or an array of Axes where several series or many lags need a panel each.

        Examples
        --------
        >>> res.plot(method="forward").get_ylabel()
        'probability'
        >>> res.plot(lag=1).get_ylabel()
        'P(Theta[1] <= x)'
        """
        fits = self._fits.select({"series": series, "group": group, "tail": tail})
        about = wording.subject(fits)
        if overview.is_needed(fits):
            wanted = {"x": x, "method": method, "lag": lag}
            return charts.draw(
                overview.chart(fits, "After an extreme" + about, "probability", wanted), ax
            )
        fits, about = fits.successful(), about + charts.interval_note(fits)
        if lag is None:
            tables, wanted = [fit.table() for fit in fits.each()], {"x": x, "method": method}
            title = "After an extreme" + about
            return charts.draw(
                charts.lag_chart(title, "probability", tables, fits.labels(), wanted, ax), ax
            )
        lag = checks.integer("lag", lag)
        panels = [
            _law_panel(fit, x, lag, method, label)
            for fit, label in zip(fits.each(), fits.labels(), strict=True)
        ]
        x_label = "x (relative to the extreme's size)"
        title = f"Law of Theta[{lag}]{about}"
        return charts.draw(Chart(title, x_label, f"P(Theta[{lag}] <= x)", panels), ax)


def _law_panel(fit: Fit, x: Any, lag: int, method: Any, title: str) -> Panel:
    xs = _LAW_GRID if x is None else np.sort(checks.points("x", x))
    if x is None and fit.exceedances.is_nonnegative[0]:
        xs = xs[xs >= 0]
    table = _as_kind(_evaluated(fit, xs, lag, method, True), "cdf").table()
    curves = []
    for number, name in enumerate(dict.fromkeys(table["method"].tolist())):
        rows = table["method"] == name
        if name == "backward" and x is None:
            # Near 0 its terms are unbounded, and a single one would fill the picture.
            table["estimate"][rows & (np.abs(table["x"]) < 0.3)] = np.nan
            table["conf_low"][rows & (np.abs(table["x"]) < 0.3)] = np.nan
            name = "backward, for |x| >= 0.3"
        curves.append(charts.curve_of(table, rows, xs, label=name, colour=number, variant=number))
    return Panel(curves, title)
