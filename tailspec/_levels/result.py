"""The result of `return_level`."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError
from tailspec._estimators.clusters import Clusters, Events
from tailspec._fitting.fit import Fit
from tailspec._levels.estimator import ReturnLevel, rise
from tailspec._render.chart import Chart, Curve, Panel
from tailspec._request.options import BootstrapOptions
from tailspec._results import charts, overview, wording
from tailspec._results.base import Result
from tailspec._results.language import Voice, rounded, side_of

_FAR_BEYOND = 2.5  # times the length of the record
_CURVE_POINTS, _MOST_PANELS = 40, 12


def _estimator(fit: Fit) -> ReturnLevel:
    return cast(ReturnLevel, fit.estimator)


def _tail_law(fit: Fit, method: str) -> tuple[float, float]:
    """Shape and scale."""
    facts = fit.estimates.facts
    if method == "gpd":
        return facts["shape"][0], facts["scale"][0]
    return 1 / facts["alpha"][0], fit.tails.thresholds[0] / facts["alpha"][0]


def _record(fit: Fit) -> Floats:
    """Its length: in years, or for chances in values."""
    estimator = _estimator(fit)
    return fit.tails.nobs / (estimator.values_a_year(fit.tails) if estimator.periods else 1.0)


def _levels_panel(fit: Fit, title: str) -> Panel:
    estimator, found, record = _estimator(fit), fit.exceedances, _record(fit)[0]
    scores, sign = found.scores, -1 if found.sides[0] < 0 else 1
    if estimator.needs_order:
        scores = scores[Events.of(found, Clusters(None).ends(found)[0]).peak]
    asked = estimator.periods or 1 / np.array(estimator.chances)
    shortest = record / (found.counts[0] * fit.estimates.facts.get("extremal_index", [1])[0])
    along = np.geomspace(1.2 * shortest, max(*asked, 2 * record), _CURVE_POINTS)
    grid = (
        replace(estimator, periods=tuple(along))
        if estimator.periods
        else replace(estimator, chances=tuple(1 / along))
    )
    table = fit.refitted(grid).table()
    curves = [
        charts.curve_of(
            table,
            table["method"] == method,
            along,
            label=method.replace("gpd", "GPD").replace("wei", "Wei"),
            colour=n,
            variant=n,
        )
        for n, method in enumerate(estimator.methods)
    ]
    periods = record * (1 + 1 / len(scores)) / np.arange(1, len(scores) + 1)
    name = "peaks of the clusters" if estimator.needs_order else "extremes"
    return Panel(
        [*curves, Curve(periods, sign * np.sort(scores)[::-1], None, name, "points", 6)], title
    )


def _qq_panel(fit: Fit, title: str) -> Panel:
    found = fit.exceedances
    sign, log_ratios = (
        -1 if found.sides[0] < 0 else 1,
        -np.log(np.arange(found.counts[0], 0, -1) / (found.counts[0] + 1)),
    )
    observed, curves = sign * np.sort(found.scores), []
    for n, method in enumerate(_estimator(fit).methods):
        fitted = sign * (
            found.thresholds[0] + rise(log_ratios, *map(np.array, _tail_law(fit, method)))
        )
        curves.append(Curve(fitted, observed, None, method, "points", n, n))
    return Panel(
        [
            Curve(
                observed[[0, -1]], observed[[0, -1]], None, "a perfect fit", colour=None, variant=1
            ),
            *curves,
        ],
        title,
    )


class ReturnLevelResult(Result):
    """Rare levels, as :func:`return_level` returns them.

    Examples
    --------
    >>> print(ts.return_level("logret(price)", data=oil, tail="lower", seed=1).summary())
    Return levels: logret(price)
    ...
    """

    __module__ = "tailspec"
    _title = "Return levels"

    def _explanation(self) -> str:
        estimator = _estimator(self._fits.parts[0])
        if not estimator.periods:
            return "p is the chance that any one value goes beyond the level."
        event = "a cluster of extremes" if estimator.declusters else "a value"
        return (
            f"On average, {event} goes beyond the T-year level once in T years; not at regular "
            "intervals."
        )

    def _caveats(self) -> list[str]:
        fits, estimator = self._fits, _estimator(self._fits.parts[0])
        notes = ["The levels assume that the future is like the record, with no trend."]
        notes += Voice.of(fits).percent_note
        if not fits.fitted:
            return notes
        record = min(_record(fit).min() for fit in fits.fitted)
        longest = max(estimator.periods or 1 / np.array(estimator.chances))
        if longest > _FAR_BEYOND * record:
            unit = "years" if estimator.periods else "values"
            notes.insert(
                0,
                f"Once in {longest:,.0f} {unit} is far beyond the record of {rounded(record)} "
                f"{unit}. That level is an extrapolation, and holds only if the tail keeps its "
                "shape.",
            )
        return notes + [
            "Weissman's levels are too high unless the tail is heavy; compare the GPD's."
        ] * ("weissman" in estimator.methods)

    def _headline(self) -> wording.Headline:
        term = self._fits.fitted[0].estimates.labels["term"][0]
        return wording.Headline(term, f"The {term}", Voice.of(self._fits).amount)

    def _levels(self) -> list[str]:
        """A sentence for the first and for the last."""
        fit, voice = self._fits.parts[0], Voice.of(self._fits)
        estimator = _estimator(fit)
        side, asked, sentences = side_of(fit.tails), estimator.periods or estimator.chances, []
        for number in dict.fromkeys([0, len(asked) - 1]):
            row, rarity = wording.Row.of(fit, number), asked[number]
            often = (
                (f"{rarity:,g} year" + "s" * (rarity != 1))
                if estimator.periods
                else voice.steps(1 / rarity)
            )
            row = replace(row, low=row.high, high=row.low) if side < 0 else row
            if not np.isnan(row.value):
                sentences.append(
                    f"Once in {often}, expect {voice.one_step} "
                    f"{voice.beyond(side, row.value)}{row.range(voice.amount)}."
                )
        return sentences or ["The levels could not be estimated."]

    def _findings(self) -> str:
        fit, voice = self._fits.parts[0], Voice.of(self._fits)
        side, estimator = side_of(fit.tails), _estimator(fit)
        extreme = (
            fit.tails.low[0]
            if side < 0
            else fit.tails.high[0]
            if side
            else max(fit.tails.low[0], fit.tails.high[0], key=abs)
        )
        record = ("most extreme", "highest", "lowest")[side]
        span = (
            f"{rounded(_record(fit)[0])} years"
            if estimator.periods
            else voice.steps(fit.tails.nobs[0])
        )
        return " ".join(
            [
                *self._levels(),
                f"The {record} value in these {span} is {voice.amount(extreme)}.",
            ]
        )

    def period(
        self,
        value: Any,
        method: str | None = None,
        *,
        series: Any = None,
        group: Any = None,
        tail: Any = None,
    ) -> float | Floats:
        """The return period of a level, in years: the inverse of the levels.

        Parameters
        ----------
        value : float or array_like
            On the data's scale, beyond the threshold.
        method : str, optional
            One of those fitted; by default the first.
        series, group, tail : optional
            Which fit, if the result holds several.

        Returns
        -------
        float or array
            Infinite beyond the end of a bounded tail.

        Examples
        --------
        >>> levels = ts.return_level("logret(price)", data=oil, tail="lower", period=10)
        >>> round(levels.period(levels.params.item()), 6)
        10.0
        """
        fit = self._fits.select_one({"series": series, "group": group, "tail": tail}).parts[0]
        estimator, found = _estimator(fit), fit.exceedances
        if np.isnan(estimator.values_a_year(found)[0]):
            raise TailspecError("A period in years needs dates; fit again with per_year=.")
        method = checks.choice("method", method or estimator.methods[0], estimator.methods)
        values = checks.points("value", np.ravel(value))
        excesses = (
            found.sides[0] * values if found.sides[0] else np.abs(values)
        ) - found.thresholds[0]
        if (excesses < 0).any():
            raise TailspecError(
                f"{values[excesses.argmin()]:g} is not beyond the threshold, "
                f"{found.thresholds_in_data[0]:g}, so the fitted tail says nothing of it. "
                "Check its sign, or lower quantile."
            )
        yearly = replace(estimator, periods=(1.0,), chances=())
        fit = fit.refitted(yearly, replace(fit.options, bootstrap=BootstrapOptions()))
        (shape, scale), theta = _tail_law(fit, method), fit.estimates.facts["extremal_index"][0]
        with np.errstate(divide="ignore", over="ignore"):
            periods = (
                np.exp(np.log1p(np.maximum(shape * excesses / scale, -1)) / shape)
                * _record(fit)
                / (theta * found.counts[0])
            )
        return periods.reshape(np.shape(value)) if np.ndim(value) else float(periods[0])

    def _chart(
        self, kind: str = "levels", series: Any = None, group: Any = None, tail: Any = None
    ) -> Chart:
        checks.choice("kind", kind, ("levels", "qq"))
        fits = self._fits.select({"series": series, "group": group, "tail": tail})
        title, voice = self._title + wording.subject(fits), Voice.of(fits)
        quantity = voice.axis_label(fits)
        if overview.is_needed(fits) or len(fits) > _MOST_PANELS:
            return replace(overview.chart(fits, title, quantity, {}), in_percent=voice.in_percent)
        fits = fits.successful()
        if kind == "qq":
            return Chart(
                title,
                f"fitted {quantity}",
                f"observed {quantity}",
                list(map(_qq_panel, fits.each(), fits.labels())),
                share_y=False,
            )
        unit = "years" if _estimator(fits.parts[0]).periods else f"{voice.step}s"
        panels = list(map(_levels_panel, fits.each(), fits.labels()))
        return Chart(
            title + charts.interval_note(fits),
            f"return period ({unit})",
            quantity,
            panels,
            "log",
            share_y=len(fits.varying()) < 2 and "group" in fits.varying(),
            in_percent=voice.in_percent,
        )

    def plot(
        self,
        ax: Any = None,
        *,
        kind: str = "levels",
        series: Any = None,
        group: Any = None,
        tail: Any = None,
    ) -> Any:
        """The levels against their period, with the data; or a Q-Q plot of the fitted tail.

        Parameters
        ----------
        kind : {"levels", "qq"}
            Which of the two.
        ax : matplotlib Axes, optional
            Where to draw; one for each panel.
        series, group, tail : label or list of labels, optional
            Which fits to draw.

        Returns
        -------
        Axes, or an array of Axes

        Examples
        --------
        >>> ts.return_level("logret(price)", data=oil, tail="lower").plot().get_xlabel()
        'return period (years)'
        """
        return charts.draw(self._chart(kind, series, group, tail), ax)
