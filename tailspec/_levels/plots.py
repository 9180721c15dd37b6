"""The charts of return levels. Under covariates, the data are moved to the last point of `at`,
and each point has a curve."""

from typing import cast

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError
from tailspec._core.law import log_t_of
from tailspec._core.levels.method import Method
from tailspec._core.levels.methods.regression import Conditional
from tailspec._core.levels.model import Model
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.results.charts import interval_note
from tailspec._engine.results.language import Voice
from tailspec._levels import wording
from tailspec._levels.durations import durations_of, tables_of
from tailspec._levels.estimator import estimator_of, extremes_in, models_of
from tailspec._render.chart import Chart, Curve, Panel

_CURVE_POINTS = 30
_MOST_OBSERVED = 150  # more would fill the plot with periods that nobody asks for
_MOST_POINTS = 6  # of `at`, that each get a curve
_N_BINS = 10  # of a covariate
# A band that goes beyond the first is cut at the second, in heights of the curve and the record.
_WHOLE_BAND, _CUT_BAND = 2.5, 1.25
_GRINGORTEN = 0.44  # his plotting positions suit a Gumbel law
_FEWEST_MAXIMA = 5  # to be drawn in place of the peaks of the clusters


def _as_values(fit: Fit, oriented: Floats) -> Floats:
    return extremes_in(fit).signs[0] * oriented


def _annual_name(fit: Fit) -> str:
    return "annual minima" if fit.tails.sides[0] < 0 else "annual maxima"


def _at_last_point(fit: Fit, model: Model) -> Model:
    return model.moved_to(estimator_of(fit).request.at.centred(extremes_in(fit))[-1])


def _levels(model: Model, log_t: Floats) -> Floats:
    return model.levels(log_t[:, None, None])[:, 0, 0]


def _observed(fit: Fit, model: Model) -> tuple[Floats, Floats, str]:
    """Oriented values in rising order, the log T that their ranks stand for, and their name."""
    estimator, extremes = estimator_of(fit), extremes_in(fit)
    if isinstance(model, Conditional):  # a residual says how rare a value was, given its own
        residuals, log_rate = np.sort(model.residuals.items), model.law.log_rate[0, 0]
        due = np.log((len(residuals) + 1) / np.arange(len(residuals), 0, -1))
        return _levels(model.without_draws(), residuals - log_rate), due - log_rate, "extremes"
    if estimator.request.counts_clusters and extremes.years.n_years[0] >= _FEWEST_MAXIMA:
        values = np.sort(extremes.maxima_less(model.effects)[0])[: extremes.years.n_years[0]]
        ranks = np.arange(len(values), 0, -1)
        periods = (len(values) + 1 - 2 * _GRINGORTEN) / (ranks - _GRINGORTEN)
        log_t, name = log_t_of(periods), _annual_name(fit)
    else:
        sample = estimator.sample(extremes)
        values = np.sort(np.maximum.reduceat(sample.values, sample.event_starts))
        name = "peaks of the clusters" if estimator.request.counts_clusters else "extremes"
        log_t = np.log(sample.duration * (1 + 1 / len(values)) / np.arange(len(values), 0, -1))
    if model.effects:
        values = model.effects.moved(values, model.effects.slopes[0] @ cast(Floats, model.at)[0])
    return values, log_t, name


def levels_panel(fit: Fit, title: str) -> Panel:
    """All its curves have the first method's meaning of a period."""
    estimator, situations = estimator_of(fit), wording.situations(fit)
    sample = estimator.sample(extremes_in(fit), fit.context().bootstrap)
    points = estimator.request.at.centred(extremes_in(fit))
    if len(points) > 1:
        situations = estimator.request.at.labels()
    shown = range(len(points)) if len(points) <= _MOST_POINTS else (0, len(points) - 1)
    models = {}
    for method in estimator.methods:
        model = method.bounded_fit(sample)
        for i in shown:
            label = [method.label] * (len(shown) == 1 or len(estimator.methods) > 1)
            models[", ".join(label + [situations[i]] * (len(shown) > 1))] = model.moved_to(
                points[i]
            )
    return curves_panel(
        fit,
        models,
        list(models.values())[len(shown) - 1],
        situations[-1],
        ": ".join(filter(None, [title, wording.check_caption(fit)])),
    )


def curves_panel(
    fit: Fit,
    models: dict[str, Model],
    own: Model,
    situation: str,
    title: str,
    longest: float = -np.inf,
    method: Method | None = None,
) -> Panel:
    """The record is moved to the `own` model. The curves reach at least the log T `longest`."""
    estimator, first = estimator_of(fit), method or estimator_of(fit).methods[0]
    values, observed, name = _observed(fit, own)
    values, observed = values[-_MOST_OBSERVED:], observed[-_MOST_OBSERVED:]
    of_record = np.log(2 * wording.length_of(fit)[0])
    longest = max(first.log_t(estimator.request.rarities).max(), of_record, longest)
    log_t, curves, cuts = np.linspace(observed[0], longest, _CURVE_POINTS), [], []
    highest = np.fmax.reduce([values[-1], *(_levels(m, log_t[-1:])[0] for m in models.values())])
    alpha, height = 1 - fit.options.level, highest - values[0]
    bands = [
        np.reshape(m.interval(log_t[:, None, None], alpha), (2, -1))
        for m in models.values()
        if fit.blocks
    ]
    if any((ends > values[0] + _WHOLE_BAND * height).any() for ends in bands):
        top = values[0] + _CUT_BAND * height  # or there would be no room for the record
        bands, cut = [np.minimum(ends, top) for ends in bands], [_as_values(fit, top)]
        cuts = [Curve(cut, label="the band goes on", style="horizontal", colour=None, variant=2)]
    for n, (label, model) in enumerate(models.items()):
        band = tuple(np.sort(_as_values(fit, bands[n]), axis=0)) if bands else None
        x, y = first.periods(log_t), _as_values(fit, _levels(model, log_t))
        curves.append(Curve(x, y, band, label, colour=n, variant=n))
    name += f", moved to {situation}" if estimator.request.at.terms else ""
    curves.append(Curve(first.periods(observed), _as_values(fit, values), None, name, "points", 6))
    return Panel(curves + cuts, title)


def qq_panel(fit: Fit, title: str) -> Panel:
    curves = []
    for n, (method, model) in enumerate(models_of(fit).items()):
        values, log_t, _ = _observed(fit, model := _at_last_point(fit, model))
        x, y = _as_values(fit, _levels(model, log_t)), _as_values(fit, values)
        curves.append(Curve(x, y, None, method.label, "points", n, n))
    ends = curves[0].y[[0, -1]]
    return Panel([Curve(ends, ends, None, "a perfect fit", colour=None, variant=1), *curves], title)


def years_panel(fit: Fit, title: str) -> Panel:
    estimator, extremes = estimator_of(fit), extremes_in(fit)
    if not (extremes.record and estimator.request.periods):
        raise TailspecError('kind="years" needs levels for a period, and dates.')
    model, record = next(iter(models_of(fit).values())), extremes.record
    is_trusted = ~np.isnan(record.maxima[0])
    is_trusted = np.flatnonzero(is_trusted)[np.argsort(record.years[0, is_trusted], kind="stable")]
    years, curves = record.years[0, is_trusted], []
    if extremes.effects:
        model = model.moved_to(extremes.effects.design[0, is_trusted, None])
    for n, period in enumerate(estimator.request.periods):
        levels = _as_values(fit, _levels(model, model.log_t(np.full(len(years), period))))
        curves.append(Curve(years, levels, None, f"{period:g}-year level", colour=n, variant=n))
    maxima = _as_values(fit, cast(Floats, extremes.raw_maxima)[0, is_trusted])
    return Panel([*curves, Curve(years, maxima, None, _annual_name(fit), "points", 6)], title)


def residuals_chart(fit: Fit, subject: str) -> Chart:
    """A panel for each covariate. The residuals are standard exponential if the model holds."""
    threshold, (model,) = extremes_in(fit).conditional, models_of(fit).values()
    assert threshold
    residuals, panels = cast(Conditional, model).residuals.items, []
    columns = (threshold.design.items[:, 1:] + threshold.centre).T
    names = estimator_of(fit).request.at.columns
    for name, x in zip(
        names or ["row"], columns if names else [extremes_in(fit).positions], strict=True
    ):
        edges = np.unique(np.quantile(x, np.arange(_N_BINS) / _N_BINS, method="lower"))
        bins = np.unique(edges.searchsorted(x, "right"), return_inverse=True)[1]
        middles, means = (np.bincount(bins, each) / np.bincount(bins) for each in (x, residuals))
        curves = [
            Curve(x, residuals, None, "residuals", "points", 5),
            Curve(middles, means, None, "their mean", colour=1),
            Curve([1.0], label="the mean that is due", style="horizontal", colour=None, variant=2),
        ]
        panels.append(Panel(curves, name))
    return Chart(f"Residuals of the regression{subject}", "covariate", "residual", panels)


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
        heading = [names[in_table[0]] if len(set(names)) > 1 else "", others[in_table[0]]]
        panels.append(Panel(curves, ", ".join(filter(None, heading))))
    quantity = f"{voice.traits.window} of {names[0] if len(set(names)) == 1 else 'the values'}"
    title = "Return levels by duration" + interval_note(fits)
    return Chart(title, f"duration ({voice.step}s)", quantity, panels, "log", share_y=False)


PANELS = {"levels": levels_panel, "qq": qq_panel, "years": years_panel}
