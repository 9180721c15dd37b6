"""The table of an attribution, with its sentence and its plot."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError
from tailspec._core.levels.attribution import attribution
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.results import charts, frames
from tailspec._engine.results.displayed import Displayed, Which, drawn
from tailspec._engine.results.language import Voice, rounded
from tailspec._engine.results.wording import MOST_LISTED, estimate_grid, subject
from tailspec._levels import plots
from tailspec._levels.asking import Asked, in_years, method_of
from tailspec._levels.estimator import estimator_of, extremes_in
from tailspec._levels.points import Points, stated
from tailspec._render.chart import Chart, Curve
from tailspec._render.page import Page

TERMS = ("period", "reference period", "probability ratio", "change in intensity")
_LONGEST_SHOWN = 1e4  # times the record's length


def climate(points: Points, given: Any, what: str) -> Points:
    """Covariates that are not given stay as at the fit's own last point."""
    own = {name: values[-1:] for name, values in points.given.items()}
    new = Points.checked(points.terms, given, what)
    if len(new) > 1:
        raise TailspecError(f"{what} is one climate; give each covariate a single value.")
    return Points(points.terms, own | new.given).with_factors(points.factors)


@dataclass(frozen=True, repr=False)
class Attribution(Displayed):
    fits: Fits
    asked: Asked
    at: Points
    reference: Points
    method: Any
    table: pd.DataFrame

    @classmethod
    def of(
        cls, fits: Fits, asked: Asked, at: Points, reference: Points, method: Any
    ) -> "Attribution":
        def rows(fit: Fit) -> frames.Rows:
            numbers, values = np.full((len(TERMS), 3, len(fit)), np.nan), asked.of(fit)
            if not fit.has_failed:
                extremes, chosen = extremes_in(fit), method_of(fit, method)
                model, oriented = in_years(fit, chosen, fit.context().bootstrap, values)
                now, then = (each.centred(extremes)[0] for each in (at, reference))
                alpha = 1 - fit.options.level if fit.blocks else None
                numbers = attribution(chosen, model, oriented[0], now, then, alpha)
                change = extremes.signs * numbers[-1]
                numbers[-1] = np.where(extremes.signs < 0, change[[0, 2, 1]], change) + 0.0
                numbers[..., np.isnan(values[0])] = np.nan
            ends = dict(
                zip(
                    ("estimate", "conf_low", "conf_high"),
                    numbers.transpose(1, 2, 0).reshape(3, -1),
                    strict=True,
                )
            )
            labels = {"value": values[0].repeat(len(TERMS))} | frames.repeated(
                {"term": np.array(TERMS)}, len(fit)
            )
            return np.full(len(fit), len(TERMS)), labels | ends

        return cls(fits, asked, at, reference, method, frames.stacked(fits, rows))

    def tidy(self) -> pd.DataFrame:
        return self.table.copy()

    def _names(self, fit: Fit) -> list[str]:
        """Of the two climates, by the covariates in which they differ."""
        now, then = (
            each.given | {n: v[0] for n, v in each.defaults(extremes_in(fit)).items()}
            for each in (self.at, self.reference)
        )
        differing = [
            name
            for name in now | then
            if name not in now or name not in then or now[name] != then[name]
        ]
        return [
            stated({name: each[name] for name in differing or each if name in each}, 0, 6)
            for each in (now, then)
        ]

    def _sentence(self) -> str:
        if len(self.fits) > 1:
            return _of_many(self.table[self.table["term"] == TERMS[2]].dropna(subset="estimate"))
        fit, voice = self.fits.first, Voice.of(self.fits)
        period, before, ratio, change = self.table[["estimate", "conf_low", "conf_high"]].to_numpy()
        (now, then), value = self._names(fit), self.table["value"].iloc[0]
        if np.isinf(period[0]):
            cause = f"At {now}, {voice.amount(value)} lies beyond the end of the fitted tail"
            return f"{cause}. Check the value, or try another method."
        likelihood = f"It is {rounded(ratio[0])} times as likely{_range(ratio)}"
        if np.isinf(ratio[0]):
            least = (
                f", and is now at least {rounded(ratio[1])} times as likely"
                if np.isfinite(ratio[1])
                else ""
            )
            likelihood = f"There it was impossible by the fitted tail{least}"
        earlier = (
            f"once in {rounded(before[0])} years{_range(before)}"
            if np.isfinite(before[0])
            else "never"
        )
        size = np.abs(change[0]), *np.sort(np.sign(change[0]) * change[1:])
        beyond = voice.beyond(int(fit.tails.sides[0] or 1), value, False)
        return (
            f"At {now}, {voice.one_step} {beyond} comes once in {rounded(period[0])} years"
            f"{_range(period)}; at {then}, {earlier}. "
            f"{likelihood}. An event of that period is {voice.amount(size[0])} "
            f"{'higher' if change[0] >= 0 else 'lower'}{voice.range(*size[1:])} than at {then}."
        )

    def _page(self) -> Page:
        fits, shown = self.fits, self.table[: len(TERMS) * MOST_LISTED]
        labels = np.repeat(fits.labels()[:MOST_LISTED], len(TERMS)).tolist()
        notes = [
            "The periods are in years, and the change in intensity is in the data's units.",
            "That the covariates are the cause of the change is an assumption.",
        ]
        notes += [f"The table shows the first {MOST_LISTED} series."] * (len(fits) > MOST_LISTED)
        grid = estimate_grid(shown, labels, fits.options.level)
        return Page("Attribution" + subject(fits), self._sentence(), [grid], notes)

    @drawn
    def plot(self, ax: Any = None, **which: Unpack[Which]) -> Chart:
        """The levels of both climates, with the event.

        Parameters
        ----------
        <ax>
        <which>

        <axes>
        """
        fits = self.fits.select_one(which).successful()
        fit, values, voice = fits.first, self.asked.of(fits.first), Voice.of(fits)
        method = method_of(fit, self.method)
        model, oriented = in_years(fit, method, fit.context().bootstrap, values)
        models = [
            model.moved_to(each.centred(extremes_in(fit))[0]) for each in (self.at, self.reference)
        ]
        log_ts = np.ravel([each.inverse(oriented[0]) for each in models])
        is_shown = log_ts < np.log(_LONGEST_SHOWN * estimator_of(fit).length(fit.tails)[0])
        names = self._names(fit)
        panel = plots.curves_panel(
            fit,
            dict(zip(names, models, strict=True)),
            models[0],
            names[0],
            "",
            log_ts[is_shown].max(initial=0) + 0.5,
            method,
        )
        event = Curve(values[0], label="the event", style="horizontal", colour=3, variant=1)
        title = "Attribution" + subject(fits) + charts.interval_note(fits)
        panels = [replace(panel, curves=[*panel.curves, event])]
        return Chart(
            title,
            "return period (years)",
            voice.axis_label(fits),
            panels,
            "log",
            of_log_returns=voice.in_percent,
        )


def _range(row: Floats) -> str:
    if np.isnan(row[1:]).any() or np.isinf(row[1]):
        return ""
    low, high = map(rounded, row[1:])
    return f" ({low} to {high})" if np.isfinite(row[2]) else f" (at least {low})"


def _of_many(ratios: pd.DataFrame) -> str:
    median = np.quantile(ratios["estimate"], 0.5, method="lower")
    text = f"Over {len(ratios):,} series, the median probability ratio is {rounded(median)}."
    if ratios["conf_low"].isna().all():
        return text
    more, less = (ratios["conf_low"] > 1).sum(), (ratios["conf_high"] < 1).sum()
    return f"{text} The event is clearly more likely in {more:,}, and less likely in {less:,}."


class AttributionFrame(pd.DataFrame):
    """A plain frame, but for `summary()` and `plot()`. What is made from it is wholly plain."""

    _metadata: ClassVar[list[str]] = ["_shown"]
    _shown: Attribution

    @classmethod
    def of(cls, shown: Attribution) -> "AttributionFrame":
        frame = cls(shown.tidy())
        frame._shown = shown
        return frame

    def tidy(self) -> pd.DataFrame:
        """The same table, as a plain frame."""
        return pd.DataFrame(self)

    def summary(self) -> Any:
        """The finding in words, with the table."""
        return self._shown.summary()

    def plot(self, ax: Any = None, **which: Unpack[Which]) -> Any:
        """The levels of both climates, with the event."""
        return self._shown.plot(ax, **which)
