"""The result of `return_level`."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from tailspec._base import checks
from tailspec._base.errors import TailspecError
from tailspec._base.keywords import spelled_out
from tailspec._base.messages import Message
from tailspec._core.levels.methods.regression import Conditional
from tailspec._core.levels.model import Model
from tailspec._core.levels.risk import risk
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.results import charts, frames, overview
from tailspec._engine.results.base import Result
from tailspec._engine.results.displayed import Which, drawn
from tailspec._engine.results.language import Voice
from tailspec._engine.results.verdicts import sentences
from tailspec._engine.results.wording import MOST_LISTED, Headline, estimate_grid, subject
from tailspec._levels import plots, wording
from tailspec._levels.asking import Asked, in_years, method_of
from tailspec._levels.attribution import Attribution, AttributionFrame, climate
from tailspec._levels.durations import durations_of
from tailspec._levels.estimator import estimator_of, extremes_in, models_of
from tailspec._levels.points import column_name
from tailspec._render.chart import Chart
from tailspec._render.page import Page

_MOST_PANELS = 12


def _risk_rows(fit: Fit, wanted: Asked, years: float, method: Any) -> frames.Rows:
    extremes, points, values = extremes_in(fit), estimator_of(fit).request.at, wanted.of(fit)
    model, asked = in_years(fit, method_of(fit, method), fit.context().bootstrap, values)

    def ahead(year: float) -> Model:
        return model.moved_to(points.centred(extremes, year).repeat(len(values), axis=0))

    has_trend = not np.array_equal(points.values(extremes, 1), points.values(extremes))
    alpha, asked = (
        1 - fit.options.level if fit.blocks else None,
        np.tile(asked, (len(points), 1, 1)),
    )
    risks = risk(ahead(0), asked, years, alpha, ahead if has_trend else None)
    risks[:, np.isnan(asked[..., 0])] = np.nan
    estimate, low, high = risks.swapaxes(1, 2).reshape(3, -1)
    shape, at = (len(fit), len(points)), points.given | points.defaults(extremes)
    labels = {column_name(n): np.broadcast_to(v, shape).repeat(len(values)) for n, v in at.items()}
    labels |= {
        "value": np.tile(values.T, len(points)).ravel(),
        "years": np.full(estimate.size, years),
    }
    ends = {"estimate": estimate, "conf_low": low, "conf_high": high}
    return np.full(len(fit), len(asked)), labels | ends


def _effect_rows(fit: Fit, method: Any) -> frames.Rows:
    request, alpha = estimator_of(fit).request, 1 - fit.options.level
    names = request.at.columns * (1 + request.is_conditional)
    numbers = np.full((5, len(fit), len(names)), np.nan)
    model = None if fit.has_failed else models_of(fit)[method_of(fit, method)]
    if model and model.effects:
        signs = np.where((fit.tails.sides < 0) & (not model.effects.is_scale), -1, 1)[:, None]
        slopes, errors = model.effects.slopes * signs, model.effects.std_errors
        half_width, p_values = model.effects.half_widths(errors**2, alpha), model.effects.p_values
    elif isinstance(model, Conditional):
        slopes, errors, half_width, p_values = model.slopes_with_errors(
            extremes_in(fit).signs, alpha
        )
    if model:
        numbers = np.array([slopes, errors, slopes - half_width, slopes + half_width, p_values])
    headings = ("estimate", "std_error", "conf_low", "conf_high", "p_value")
    columns = dict(zip(headings, numbers.reshape(len(headings), -1), strict=True))
    terms = frames.repeated({"term": np.array(names)}, len(fit))
    if request.is_conditional:
        columns |= frames.repeated({"on": np.repeat(wording.PARTS, len(names) // 2)}, len(fit))
    return np.full(len(fit), len(names)), terms | columns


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

    @property
    def _has_covariates(self) -> bool:
        return bool(estimator_of(self._fits.first).request.at.terms)

    def _explanation(self) -> str:
        return wording.explanation(self._fits.first)

    def _own_notes(self) -> list[Message]:
        return wording.notes_of(self._fits)

    def _headline(self) -> Headline:
        term = self._fits.first.labels["term"][len(estimator_of(self._fits.first).request.at) - 1]
        return Headline(term, f"The {term}", None)

    def _findings(self) -> str:
        fit, voice = self._fits.first, Voice.of(self._fits)
        said = wording.levels(fit, voice)
        if self._has_covariates:
            said += wording.effect_sentences(fit, self.effects(), voice)
        return sentences(*said, wording.record_value(fit, voice), wording.check_sentence(fit))

    def _page(self, is_full: bool = False) -> Page:
        fits = replace(self._fits, parts=tuple(map(wording.with_open_ends, self._fits.parts)))
        page, grids = Result._page(ReturnLevelResult(fits), is_full), []
        if self._has_covariates and fits.fitted and len(fits) <= MOST_LISTED:
            table = self.effects()
            labels = np.repeat(fits.labels(), len(table) // len(fits)).tolist()
            if "on" in table:
                table["term"] += " on the " + table["on"]
            grid = estimate_grid(table, labels, fits.options.level)
            header = ["effect of" if name == "term" else name for name in grid.header]
            grids.append(replace(grid, header=header))
        if fits.fitted and len(fits) <= MOST_LISTED and durations_of(fits, fits.codes).all():
            page = replace(page, lead=wording.durations_lead(fits.successful()))
        return replace(page, grids=[*page.grids, *grids, *wording.check_grid(fits, Voice.of(fits))])

    def tidy(self) -> pd.DataFrame:
        """One row for each level, with its standard error and interval.

        Returns
        -------
        DataFrame
            The fit's labels; ``method``, ``period`` or ``p``, and ``term``; ``estimate``,
            ``std_error``, ``conf_low``, ``conf_high`` and ``n_exceed``; and ``duration``, in steps,
            where the formula asks for several.

        Examples
        --------
        >>> levels = ts.return_level("logret(price)", data=oil, tail="lower", seed=1)
        >>> levels.tidy()[["method", "period", "estimate"]].round(2)
          method  period  estimate
        0    gpd    10.0     -0.17
        1    gpd   100.0     -0.36
        """
        table, traits = super().tidy(), self._fits.naming.traits
        durations = {name: each.duration for name, each in traits.items() if each.duration}
        return table.assign(duration=table["series"].map(durations)) if durations else table

    def risk(self, value: Any, years: float = 1, method: str | None = None) -> pd.DataFrame:
        """The chance of going beyond a value at least once in so many years.

        Parameters
        ----------
        value : float, sequence of float, or a map
            On the data's scale. A DataArray over the grid gives each cell its own.
        years : float
            Under a trend, these are the years that follow ``at``. Other covariates stay as there.
        method : str, optional
            One of those fitted; by default the first.

        Returns
        -------
        DataFrame
            The fit's labels, and ``value``, ``years``, ``estimate``, ``conf_low`` and
            ``conf_high``.

        Examples
        --------
        >>> levels = ts.return_level("logret(price)", data=oil, tail="lower", period=100)
        >>> levels.risk(levels.params.item(), years=30)["estimate"].round(2).item()
        0.26
        """
        years = checks.number("years", years)
        if years <= 0:
            raise TailspecError(f"years must be positive; got {years:g}.")
        fits = self._fits.successful()
        asked = Asked.checked(fits, value)
        return frames.stacked(fits, lambda fit: _risk_rows(fit, asked, years, method))

    def attribution(
        self, value: Any, at: Any = None, reference: Any = None, method: str | None = None
    ) -> pd.DataFrame:
        """How much more likely, and more intense, an event is in one climate than in another.

        Parameters
        ----------
        value : float, DataArray or Series
            The event, on the data's scale. A map over the grid, or a Series with a value for each
            series or group, gives each its own.
        at, reference : dict
            The covariates of the two climates, as in ``{"gmst": 1.2}``. Those that are left out
            stay as at the fit's own last point.
        method : str, optional
            One of those fitted; by default the first.

        Returns
        -------
        DataFrame
            The fit's labels, ``value``, and ``estimate``, ``conf_low`` and ``conf_high`` for each
            ``term``: "period", "reference period", "probability ratio" and "change in intensity",
            which is in the data's units. An event that was impossible has an infinite ratio. The
            frame's ``summary()`` says this in words, and its ``plot()`` shows both climates.

        Examples
        --------
        >>> heat = ts.return_level("heat ~ year", data=river, tail="upper", seed=1)
        >>> heat.attribution(26, at={"year": 2018}, reference={"year": 1999})["term"].tolist()
        ['period', 'reference period', 'probability ratio', 'change in intensity']
        """
        if not self._has_covariates:
            raise TailspecError('An attribution needs a covariate, as in "heat ~ gmst".')
        points, asked = estimator_of(self._fits.first).request.at, Asked.checked(self._fits, value)
        if reference is None:
            raise TailspecError(
                f"Name the climate to compare with, as in reference={{{points.names[0]!r}: ...}}."
            )
        if len(asked) > 1:
            raise TailspecError("An attribution is of one event; give a single value.")
        now, then = climate(points, at, "at"), climate(points, reference, "reference")
        return AttributionFrame.of(Attribution.of(self._fits, asked, now, then, method))

    def effects(self, method: str | None = None) -> pd.DataFrame:
        """What one unit of each covariate adds to the levels or, with ``effect="scale"``, to their
        log. A regression has two rows for each: the column ``on`` tells its effect on the threshold
        from that on the log scale. A level of a factor is measured against the first.

        Parameters
        ----------
        method : str, optional
            One of those fitted; by default the first.

        Returns
        -------
        DataFrame
            The fit's labels, and ``term``, ``estimate``, ``std_error``, ``conf_low``,
            ``conf_high`` and ``p_value``.

        Examples
        --------
        >>> trend = ts.return_level("logret(price) ~ year", data=oil, tail="lower")
        >>> bool(trend.effects()["p_value"].item() > 0.05)
        True
        """
        if not self._has_covariates:
            raise TailspecError('This fit has no covariates; name some, as in "tmin ~ year".')
        return frames.stacked(self._fits, lambda fit: _effect_rows(fit, method))

    @spelled_out()
    def period(self, value: Any, method: str | None = None, **which: Unpack[Which]) -> Any:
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
        float, array, Series or DataFrame
            Infinite beyond the end of a bounded tail. For several points in ``at``, a Series with a
            label for each; or for several values too, a frame with a column for each point.

        Examples
        --------
        >>> levels = ts.return_level("logret(price)", data=oil, tail="lower", period=10)
        >>> round(levels.period(levels.params.item()), 6)
        10.0
        """
        fit = self._fits.select_one(which).parts[0]
        chosen, values = method_of(fit, method), checks.points("value", np.ravel(value))
        model, asked = in_years(fit, chosen, fit.plain, values[:, None])
        at = estimator_of(fit).request.at.centred(extremes_in(fit))
        log_t = model.moved_to(at).inverse(asked[:, None].repeat(len(at), axis=1))
        periods = chosen.periods(log_t)[..., 0, 0]
        if len(at) == 1:
            return periods.reshape(np.shape(value)) if np.ndim(value) else float(periods[0, 0])
        table = pd.DataFrame(periods, pd.Index(values, name="value"), wording.situations(fit))
        return table if np.ndim(value) else table.iloc[0].rename("period")

    @drawn
    def plot(self, ax: Any = None, *, kind: str | None = None, **which: Unpack[Which]) -> Chart:
        """The fitted levels, beside those of the record.

        Parameters
        ----------
        <ax>
        kind : {"levels", "qq", "years", "durations", "residuals"}, optional
            Against the period; as a Q-Q plot; over the years, which shows a trend; against the
            duration, the default where the formula has several; or a regression's residuals against
            each covariate, which is its default.
        <which>

        <axes>

        Examples
        --------
        >>> ts.return_level("logret(price)", data=oil, tail="lower").plot().get_xlabel()
        'return period (years)'
        """
        fits = self._fits.select(which)
        is_table = len(fits) > 1 and durations_of(fits, fits.codes).all()
        own = ["durations"] if is_table else []
        own += ["residuals"] if estimator_of(fits.first).request.is_conditional else []
        kind = checks.choice("kind", kind or [*own, "levels"][0], [*plots.PANELS, *own])
        title, voice = self._title + subject(fits), Voice.of(fits)
        if kind == "durations":
            return plots.durations_chart(fits.successful(), voice)
        if kind == "residuals" and len(fits) == 1:
            return plots.residuals_chart(fits.successful().first, subject(fits))
        kind = "qq" if kind == "residuals" else kind
        quantity = voice.axis_label(fits)
        if overview.is_needed(fits) or len(fits) > _MOST_PANELS:
            return replace(
                overview.chart(fits, title, quantity, {}), of_log_returns=voice.in_percent
            )
        fits = fits.successful()
        panels = list(map(plots.PANELS[kind], fits.each(), fits.labels()))
        if kind == "qq":
            return Chart(title, f"fitted {quantity}", f"observed {quantity}", panels, share_y=False)
        chart = Chart(
            title, "year", quantity, panels, share_y=False, of_log_returns=voice.in_percent
        )
        if kind == "years":
            return replace(chart, x_scale="integer")
        unit = "years" if estimator_of(fits.first).request.periods else f"{voice.step}s"
        title += charts.interval_note(fits)
        return replace(chart, title=title, x_label=f"return period ({unit})", x_scale="log")
