"""The charts of return levels. Under covariates, the data are moved to the last point of `at`."""

from typing import cast

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError
from tailspec._core.levels.checks import log_periods_of_years
from tailspec._core.levels.model import Model
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.results.charts import interval_note
from tailspec._engine.results.language import Voice
from tailspec._levels import wording
from tailspec._levels.durations import durations_of, tables_of
from tailspec._levels.request import ANNUAL_METHODS
from tailspec._levels.wording import METHOD_NAMES, estimator_of, extremes_in, models_of
from tailspec._render.chart import Chart, Curve, Panel

_CURVE_POINTS = 30
_BAND_ROOM = 4  # times the height of the curve and the record
_GRINGORTEN = 0.44  # his plotting positions suit a Gumbel law
_FEWEST_MAXIMA = 5  # to be drawn in place of the peaks of the clusters


def _as_values(fit: Fit, scores: Floats) -> Floats:
    return extremes_in(fit).signs[0] * scores


def _annual_name(fit: Fit) -> str:
    return "annual minima" if fit.tails.sides[0] < 0 else "annual maxima"


def _last_point(fit: Fit, n_rows: int) -> Floats:
    return estimator_of(fit).request.at.centred(extremes_in(fit))[:, -1:].repeat(n_rows, axis=1)


def _observed(fit: Fit, model: Model) -> tuple[Floats, Floats, str]:
    """Scores in rising order, the logs of the periods that their ranks stand for, and their
    name."""
    estimator, extremes = estimator_of(fit), extremes_in(fit)
    if estimator.request.counts_clusters and extremes.years.n_years[0] >= _FEWEST_MAXIMA:
        scores = np.sort(extremes.maxima_less(model.effects)[0])[: extremes.years.n_years[0]]
        ranks = np.arange(len(scores), 0, -1)
        periods = (len(scores) + 1 - 2 * _GRINGORTEN) / (ranks - _GRINGORTEN)
        log_periods, name = log_periods_of_years(periods), _annual_name(fit)
    else:
        scores, name = extremes.oriented, "extremes"
        if estimator.request.counts_clusters:
            scores = np.maximum.reduceat(scores, extremes.cluster_starts())
            name = "peaks of the clusters"
        ranks = np.arange(len(scores), 0, -1)
        log_periods = np.log(estimator.length(extremes)[0] * (1 + 1 / len(scores)) / ranks)
        scores = np.sort(scores)
    if model.effects:
        scores = model.effects.moved(scores, _last_point(fit, 1)[0] @ model.effects.slopes[0])
    return scores, log_periods, name


def levels_panel(fit: Fit, title: str) -> Panel:
    estimator, extremes = estimator_of(fit), extremes_in(fit)
    models, _ = estimator.models(fit.context())
    first = estimator.methods[0]
    scores, observed, name = _observed(fit, models[first])
    longest = max(estimator.log_periods(first).max(), np.log(2 * estimator.length(extremes)[0]))
    log_periods = np.linspace(observed[0], longest, _CURVE_POINTS)[None]
    at, miss = _last_point(fit, _CURVE_POINTS), np.array(1 - fit.options.level)

    def along(logs: Floats) -> Floats:
        """All curves have the first method's meaning of a period."""
        return -1 / np.expm1(-np.exp(-logs)) if first in ANNUAL_METHODS else np.exp(logs)

    curves, cuts = [], []
    for n, (method, model) in enumerate(models.items()):
        fitted, band = model.scores(log_periods, at)[0, :, 0], None
        levels = _as_values(fit, fitted)
        if fit.blocks:  # a band that runs off would leave no room for the record
            top = scores[0] + _BAND_ROOM * (np.fmax(fitted[-1], scores[-1]) - scores[0])
            ends = np.array(model.ends(log_periods, at, miss))[:, 0]
            band = tuple(np.sort(_as_values(fit, np.minimum(ends, top)), axis=0))
            if (ends > top).any():
                cut, note = [_as_values(fit, top)], "the band goes on"
                cuts.append(Curve(cut, label=note, style="horizontal", colour=None, variant=2))
        label = METHOD_NAMES[method]
        curves.append(Curve(along(log_periods[0]), levels, band, label, colour=n, variant=n))
    moved = f", moved to {wording.situations(fit)[-1]}" if estimator.request.at.terms else ""
    curves.append(Curve(along(observed), _as_values(fit, scores), None, name + moved, "points", 6))
    return Panel(curves + cuts, ": ".join(filter(None, [title, wording.check_caption(fit)])))


def qq_panel(fit: Fit, title: str) -> Panel:
    curves = []
    for n, (method, model) in enumerate(models_of(fit).items()):
        scores, log_periods, _ = _observed(fit, model)
        fitted = model.scores(log_periods[None], _last_point(fit, len(scores)))[0, :, 0]
        x, y = _as_values(fit, fitted), _as_values(fit, scores)
        curves.append(Curve(x, y, None, METHOD_NAMES[method], "points", n, n))
    ends = curves[0].y[[0, -1]]
    return Panel([Curve(ends, ends, None, "a perfect fit", colour=None, variant=1), *curves], title)


def years_panel(fit: Fit, title: str) -> Panel:
    estimator, extremes = estimator_of(fit), extremes_in(fit)
    if not (extremes.record and estimator.request.periods):
        raise TailspecError('kind="years" needs levels for a period, and dates.')
    (method, model), record = next(iter(models_of(fit).items())), extremes.record
    is_trusted = ~np.isnan(record.maxima[0])
    years, curves = record.years[0, is_trusted], []
    effects = extremes.effects
    at = effects.design[:, is_trusted] if effects else np.zeros((1, len(years), 0))
    for n, (period, log_period) in enumerate(
        zip(estimator.request.periods, estimator.log_periods(method), strict=True)
    ):
        levels = _as_values(fit, model.scores(np.full((1, len(years)), log_period), at)[0, :, 0])
        curves.append(Curve(years, levels, None, f"{period:g}-year level", colour=n, variant=n))
    maxima = _as_values(fit, cast(Floats, extremes.raw_maxima)[0, is_trusted])
    return Panel([*curves, Curve(years, maxima, None, _annual_name(fit), "points", 6)], title)


def durations_chart(fits: Fits, voice: Voice) -> Chart:
    """A panel for each series, with a curve for each level."""
    members, panels = list(fits.each()), []
    durations, tables = durations_of(fits, fits.codes), tables_of(fits, fits.codes)
    others = fits.labels(keys=[key for key in fits.varying() if key != "series"])
    names = [name.partition("(")[2].rpartition(",")[0] for name in fits.keys["series"].tolist()]
    for table in dict.fromkeys(tables.tolist()):
        in_table = np.flatnonzero(tables == table)
        rows, labels = [members[m].numbers() for m in in_table], members[in_table[0]].labels
        value, low, high = (
            np.transpose([row[name] for row in rows])
            for name in ("estimate", "conf_low", "conf_high")
        )
        terms = labels["term"].tolist()
        if len(set(labels["method"])) > 1:
            terms = list(map("{} {}".format, labels["method"], terms))
        low, high = (np.where(np.isfinite(end), end, np.nan) for end in (low, high))
        curves = [
            Curve(durations[in_table], value[n], (low[n], high[n]), term, colour=n, variant=n)
            for n, term in enumerate(terms)
        ]
        heading = [names[in_table[0]] * (len(set(names)) > 1), others[in_table[0]]]
        panels.append(Panel(curves, ", ".join(filter(None, heading))))
    quantity = f"{voice.traits.window} of {names[0] if len(set(names)) == 1 else 'the values'}"
    title = "Return levels by duration" + interval_note(fits)
    return Chart(title, f"duration ({voice.step}s)", quantity, panels, "log", share_y=False)


PANELS = {"levels": levels_panel, "qq": qq_panel, "years": years_panel}
