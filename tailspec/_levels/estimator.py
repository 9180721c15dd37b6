"""Return levels by one or several methods: which law each fits, and the rows that they give."""

from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np

from tailspec._base.arrays import Bools, Columns, Floats, Ints, sums_by
from tailspec._base.effort import Effort
from tailspec._base.messages import Message
from tailspec._core import gev as annual
from tailspec._core.bootstrap import std_error_of
from tailspec._core.levels.checks import Check, contradicted, log_periods_of_years
from tailspec._core.levels.excesses import Excesses
from tailspec._core.levels.likelihood import SHAPE
from tailspec._core.levels.methods.largest import Largest
from tailspec._core.levels.methods.lp3 import LogPearson
from tailspec._core.levels.methods.pot import Textbook, of_peaks
from tailspec._core.levels.model import Law, LevelIntervals, Model
from tailspec._core.levels.sliding import Sliding, weissman_log_rate
from tailspec._core.levels.windows import Windows
from tailspec._data.batch.batch import Batch
from tailspec._data.source import Demands
from tailspec._engine.context import Context
from tailspec._engine.estimator import Estimates, grid, variants_among, with_error
from tailspec._engine.exceedances.exceedances import Exceedances, Tails
from tailspec._engine.exceedances.finding import Needs
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.outcome import Outcome, Reviewing
from tailspec._engine.options import ThresholdRule
from tailspec._index.estimator import intervals_index
from tailspec._index.spacing import Spacing
from tailspec._levels import doubts, reading
from tailspec._levels.extremes import Extremes, deviations, extremes_of
from tailspec._levels.points import column_name
from tailspec._levels.request import ANNUAL_METHODS, STURDIER, Request


@dataclass(frozen=True)
class ReturnLevel(Reviewing):
    request: Request
    n_terms = 120

    @property
    def methods(self) -> tuple[str, ...]:
        return self.request.methods or ("gpd",)

    @property
    def demands(self) -> Demands:
        request = self.request
        needs_dates = bool(request.periods and not request.years) or bool(request.at.terms)
        return Demands(
            order=False,
            covariates=True,
            years=needs_dates and not request.per_year,
            repeats=request.counts_clusters or bool(request.years),
            description=True,
            plausible=self.methods == ("gpd",) and not request.years,
        )

    @property
    def has_threshold(self) -> bool:
        return not self.request.is_annual

    @property
    def is_of_series(self) -> bool:
        return self.has_threshold and not (self.request.years or self.request.at.terms)

    is_mostly_numpy = True

    @property
    def needs(self) -> Needs:
        return Needs(positive_threshold="weissman" in self.methods, calendar=True)

    @property
    def labels(self) -> Columns:
        periods, at = self.request.periods, self.request.at
        name, asked = ("period", periods) if periods else ("p", self.request.probabilities)
        labels = grid(method=self.methods, **{name: asked}, at=range(len(at)))
        points, places = at.labels(), labels.pop("at")
        names = (self.request.level_name(each if periods else 1 / each) for each in labels[name])
        terms = [
            ", ".join(filter(None, [n, points[i]])) for n, i in zip(names, places, strict=True)
        ]
        given = {column_name(name): values[places] for name, values in at.given.items()}
        return labels | given | {"term": np.array(terms)}

    def exceedances(
        self, batch: Batch, rule: ThresholdRule, needs: Needs, effort: Effort
    ) -> Exceedances:
        return reading.extremes(self.request, batch, rule, effort)

    def errors(self, extremes: Exceedances) -> list[Message]:
        assert isinstance(extremes, Extremes)
        return reading.errors(self.request, extremes)[::-1]

    def variants(self, extremes: Exceedances) -> list[tuple[Self, Bools | None]]:
        assert isinstance(extremes, Extremes)
        if self.request.methods:
            return [(self, None)]
        is_annual, fit = extremes.years.is_annual, extremes.likelihood
        is_wild = np.zeros_like(is_annual)
        if fit and not self.request.pools:
            is_heavy = fit.parameters[:, SHAPE] > annual.HEAVIEST_BY_LIKELIHOOD
            is_wild = is_heavy | ~fit.has_converged
        gev, gpd = (self.asking(methods=(method,)) for method in ("gev", "gpd"))
        by_moments = gev.sturdier("gev")
        return variants_among(
            (gev, is_annual & ~is_wild), (by_moments, is_annual & is_wild), (gpd, ~is_annual)
        )

    def sturdier(self, method: str) -> Self:
        methods = tuple(STURDIER[each] if each == method else each for each in self.methods)
        return self.asking(methods=methods, has_given_way=True)

    def event_starts(self, extremes: Extremes) -> Ints:
        """Of what a period counts, among the exceedances."""
        is_clusters = self.request.counts_clusters
        return extremes.cluster_starts() if is_clusters else np.arange(len(extremes.values))

    def reviewed(self, fit: Fit, batch: Batch | None = None) -> Outcome:
        """A sturdier method takes over the members whose records contradict their fit. A scan shows
        what each threshold gives, whatever that is."""
        fits = [fit]
        if fit.steps is None and (other := self.last_check(fit.estimates, fit.exceedances)):
            sturdier, is_contradicted = other
            kept, moved = np.flatnonzero(~is_contradicted), np.flatnonzero(is_contradicted)
            fits = [fit.take(kept)] if len(kept) else []
            fits.append(fit.take(moved).refitted(sturdier))
        warnings = [
            message.renumbered(each.origin.codes)
            for each in fits
            for message in cast(Self, each.estimator).warnings(each.estimates, each.exceedances)
        ]
        return Outcome(fits, warnings)

    def last_check(self, estimates: Estimates, extremes: Exceedances) -> tuple[Self, Bools] | None:
        assert isinstance(extremes, Extremes)
        assert isinstance(estimates.intervals, LevelIntervals)
        if "gpd" not in self.methods or (self.request.pools and not extremes.pooled):
            return None
        model, starts = estimates.intervals.models["gpd"], self.event_starts(extremes)
        is_apart = np.zeros(len(extremes.values), bool)
        is_apart[extremes.run_starts()] = True
        rarest = extremes.ranked_events((firsts := extremes.cluster_starts())[is_apart[firsts]])[0]
        if isinstance(model.law, Sliding):  # which counts a year's clusters as one
            years = -np.sort(-np.fmax(extremes.years.maxima, extremes.years.left_out), axis=1)
            years = np.pad(years, [(0, 0), (0, rarest.shape[1] + 1)], constant_values=np.nan)
            rarest = np.where(model.law.weight[:, None] > 0, years[:, : rarest.shape[1]], rarest)
        is_wrong = contradicted(model, extremes, self.length(extremes), starts, rarest)
        is_wrong |= np.isnan(estimates.value[:, self.labels["method"] == "gpd"]).any(axis=1)
        return (self.sturdier("gpd"), is_wrong) if is_wrong.any() else None

    def _bounded(self, method: str, model: Model, extremes: Extremes) -> Model:
        """Where two events or more have reached the limit, it is the level of their period."""
        limits, log_periods = extremes.limits, np.full(len(extremes), np.inf)
        if method in ("gpd", "largest") and np.isfinite(limits[:, 1]).any():
            starts = self.event_starts(extremes)
            edges = extremes.described.pile_edges(extremes.sides)
            is_at_limit = extremes.oriented >= extremes.each(edges)
            has_reached = np.maximum.reduceat(is_at_limit, starts)
            counts = sums_by(extremes.owners[starts], has_reached, len(extremes))
            periods = self.length(extremes) / counts.clip(1)
            log_periods = np.where(counts > 1, np.log(periods), np.inf)
        return replace(model, limits=limits, log_period_at_limit=log_periods)

    def asking(self, **changes: object) -> Self:
        return replace(self, request=replace(self.request, **changes))  # type: ignore[arg-type]

    def values_a_year(self, extremes: Tails) -> Floats:
        if self.request.years:
            return extremes.nobs / self.request.years
        if self.request.per_year:
            return np.full(len(extremes), self.request.per_year)
        record = extremes.record if isinstance(extremes, Extremes) else None
        return record.per_year if record else extremes.per_year

    def length(self, extremes: Extremes) -> Floats:
        """Of the record, in the unit of the periods: years, or for probabilities, values."""
        if self.request.counts_clusters:
            return extremes.years.length * extremes.years.per_year / self.values_a_year(extremes)
        return extremes.nobs / (self.values_a_year(extremes) if self.request.periods else 1.0)

    def _log_rate(self, context: Context) -> Floats:
        """Of the exceedances, by [member, draw]. A list has no fixed length."""
        extremes = context.exceedances
        count = context.bootstrap.sums(np.ones((1, len(extremes.values)), bool))[0]
        count = (
            np.where(count > 0, count, np.nan)
            if self.request.years
            else context.bootstrap.at_fixed_length(count)
        )
        rate = count / extremes.nobs[:, None]
        per_unit = self.values_a_year(extremes)[:, None] if self.request.periods else 1
        return np.log(rate * per_unit)

    def models(self, context: Context) -> tuple[dict[str, Model], Columns]:
        """With the facts for glance(). Where methods share a name, the first one's stands."""
        extremes, models = extremes_of(context), {}
        facts: Columns = {"per_year": self.values_a_year(extremes)} if self.request.periods else {}
        if self.request.periods and self.has_threshold:
            facts["extremal_index"] = np.ones(len(extremes))
            if self.request.counts_clusters:
                plain = Context.plain(extremes, context.bootstrap.effort)
                facts["extremal_index"] = intervals_index(plain, Spacing.of(extremes))[:, 0]
        slopes = None
        if effects := extremes.effects:
            errors = deviations(context, list(effects.influence.swapaxes(0, 1))).swapaxes(0, 1)
            slopes = effects.slopes[..., None] + errors
        later: Columns = {}
        last: Columns = {}
        for method in self.methods:
            if method == "gev":
                fit = annual.likelihood_of(extremes)
                models[method], later["deviance"] = annual.by_likelihood(context, fit), fit.deviance
                of_law = annual.facts_of(models[method].law, extremes)
            else:
                law, of_law = self._law(method, context, later)
                models[method] = Model(law, effects, slopes)
                last |= law.facts(extremes.signs) if isinstance(law, Sliding) else {}
            facts |= {name: values for name, values in of_law.items() if name not in facts}
        if self.request.counts_clusters:
            later["n_years"] = extremes.years.n_years
        if not self.has_threshold:
            later["threshold"] = np.full(len(extremes), np.nan)
        models = {name: self._bounded(name, model, extremes) for name, model in models.items()}
        return models, facts | later | extremes.pool_facts | last

    def _law(self, method: str, context: Context, later: Columns) -> tuple[Law, Columns]:
        extremes = extremes_of(context)
        if method == "lmoments":
            return (gev := annual.by_moments(context)), annual.facts_of(gev, extremes)
        if method == "lp3":
            return (pearson := LogPearson.fitted(context)), pearson.facts()
        if method == "largest":
            largest = Largest.fitted(context, self.event_starts(extremes), self.length(extremes))
            shape, error = largest.top.shapes[:, 0].copy(), largest.top.shape_error
            return largest, _gpd_facts(shape, error, largest.top.mean_excess[:, 0] * (1 - shape))
        if method == "pot":
            context = of_peaks(context, self.request.run_length)
            later["n_peaks"] = context.exceedances.counts
        elif self.request.counts_clusters:
            return self._law_of_clusters(method, context, later)
        law = Excesses.fitted(method, context, self._log_rate(context))
        shape, scale = law.shapes[:, 0].copy(), law.scale[:, 0].copy()
        if method != "weissman":
            facts = _gpd_facts(shape, std_error_of(law.shapes), scale)
            return Textbook.of(law, context) if method == "pot" else law, facts
        if context.bootstrap.blocks:
            plain = Context.plain(extremes, context.bootstrap.effort)
            flexible = Excesses.fitted("gpd", plain, law.log_rate[:, :1])
            law = replace(law, flexible=flexible)
        return law, {"alpha": 1 / shape}

    def _law_of_clusters(
        self, method: str, context: Context, later: Columns
    ) -> tuple[Law, Columns]:
        extremes = extremes_of(context)
        windows = Windows.of(extremes.years, whole_years_only=method == "weissman")
        fraction = extremes.years.per_year / self.values_a_year(extremes)
        clusters, shapes = Sliding.fitted(context, windows, fraction)
        if method == "weissman":
            law = Excesses.fitted(method, context, clusters.peaks.log_rate)
            log_rate = weissman_log_rate(context, windows, clusters, law.shapes)
            law = replace(law, log_rate=log_rate, flexible=clusters.without_draws())
            return law, {"alpha": 1 / law.shapes[:, 0]}
        used = extremes.pooled.get(method, shapes.joined)
        shown = extremes.pooled.get(method, shapes.gpd)
        later["annual_shape"] = used.value
        later["annual_shape_se"] = np.sqrt(used.variance + used.bias_variance)
        return clusters, _gpd_facts(shown.value, np.sqrt(shown.variance), shapes.gpd_scale)

    def log_periods(self, method: str) -> Floats:
        asked = np.array(self.request.periods or 1 / np.array(self.request.probabilities))
        return log_periods_of_years(asked) if method in ANNUAL_METHODS else np.log(asked)

    def check(self, method: str, model: Model, extremes: Extremes) -> Check:
        if not self.request.rests_on_years(method):
            return Check.of_events(model.law, extremes, self.length(extremes))
        maxima = extremes.maxima_less(model.effects)
        return Check.of_years(model.law, maxima, extremes.years, method in ANNUAL_METHODS)

    def estimate(self, context: Context) -> Estimates:
        extremes = extremes_of(context)
        (models, facts) = self.models(context)
        points = self.request.at
        n_asked = len(self.request.periods or self.request.probabilities)
        at = np.tile(points.centred(extremes), (1, n_asked, 1))
        log_periods, kept, scores, counts = {}, {}, [], []
        for method, model in models.items():
            asked = np.tile(self.log_periods(method).repeat(len(points)), (len(extremes), 1))
            log_periods[method], kept[method] = asked, model.without_draws(asked)
            scores.append(model.scores(asked, at))
            n_events = facts["n_peaks"] if method == "pot" else extremes.counts
            counts.append(extremes.years.n_years if method in ANNUAL_METHODS else n_events)
        signs, records = (
            extremes.signs,
            np.maximum.reduceat(extremes.oriented, extremes.bounds[:-1]),
        )
        levels = signs[:, None, None] * np.hstack(scores) + 0.0  # which turns -0.0 into 0.0
        limits = np.sort(signs[:, None] * extremes.limits, axis=1) + 0.0
        defaults = points.defaults(extremes).items()
        return Estimates.of_draws(
            self.labels,
            levels.swapaxes(0, 1),
            np.transpose(counts).repeat(at.shape[1], axis=1),
            is_signed=True,
            facts=facts,
            extras={column_name(name): np.tile(v, n_asked * len(models)) for name, v in defaults},
            intervals=LevelIntervals(
                kept, log_periods, at, signs, limits, extremes.thresholds, records
            ),
        )

    def facts_shown(self, facts: dict[str, Any]) -> dict[str, str]:
        shown = {"Whole years": f"{facts['n_years']}"} if "n_years" in facts else {}
        if "location" in facts:
            shown |= {"Location": f"{facts['location']:.5g}", "Scale": f"{facts['scale']:.5g}"}
        if "skew" in facts:
            shown |= {"Skew of the logs": f"{facts['skew']:.3f}"}
        if "n_peaks" in facts:
            shown |= {"Run length": f"{self.request.run_length}", "Peaks": f"{facts['n_peaks']}"}
        name = "annual_shape" if "annual_shape" in facts and "location" not in facts else "shape"
        shape = {"Shape": with_error(facts[name], facts[f"{name}_se"])} if name in facts else {}
        return shown | super().facts_shown(facts) | shape

    def warnings(self, estimates: Estimates, extremes: Exceedances) -> list[Message]:
        assert isinstance(extremes, Extremes)
        assert isinstance(estimates.intervals, LevelIntervals)
        kept = estimates.intervals
        checks = {name: self.check(name, model, extremes) for name, model in kept.models.items()}
        return doubts.of_fit(self.request, extremes, estimates, kept, checks)


def _gpd_facts(shape: Floats, error: Floats, scale: Floats) -> Columns:
    return {"shape": shape, "shape_se": error, "scale": scale}
