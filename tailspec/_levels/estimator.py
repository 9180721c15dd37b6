"""From a batch to the methods of return levels, and from their models to the rows of a result."""

import functools
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np

from tailspec._base.arrays import Bools, Columns, Floats
from tailspec._base.effort import Effort
from tailspec._base.messages import Message, warning
from tailspec._core import extremal_index
from tailspec._core.bootstrap import Bootstrap
from tailspec._core.levels.checks import Check
from tailspec._core.levels.method import Findings, Method
from tailspec._core.levels.methods import DEFAULT, DEFAULT_FOR_MAXIMA, METHODS
from tailspec._core.levels.methods.regression import Conditional
from tailspec._core.levels.model import Model
from tailspec._core.levels.sample import Sample
from tailspec._core.spacing import Spacing
from tailspec._data.batch.batch import Batch
from tailspec._data.batch.members import Members
from tailspec._data.source import Demands
from tailspec._engine.context import Context
from tailspec._engine.estimator import Estimates, grid, variants_among, with_error
from tailspec._engine.exceedances.exceedances import Exceedances, Tails
from tailspec._engine.exceedances.finding import Needs
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.outcome import Outcome, Reviewing
from tailspec._engine.options import ThresholdRule
from tailspec._levels import conditions, doubts, errors, reading
from tailspec._levels.extremes import Extremes
from tailspec._levels.intervals import LevelIntervals
from tailspec._levels.points import CASE, column_name
from tailspec._levels.request import Request

# The columns of glance() that follow the others, in the order that they were released in.
_LATER = ("deviance", "n_peaks", "annual_shape", "annual_shape_se", "n_years", "threshold")
_RANKS = dict.fromkeys((*_LATER, "own_shape", "p_shape"), 1)
_RANKS |= dict.fromkeys(("annual_location", "annual_scale", "power", "is_log"), 2)
_LOCATIONS = {"location", "annual_location"}  # which are not oriented; scales and shapes are


def extremes_in(fit: Fit) -> Extremes:
    return cast(Extremes, fit.exceedances)


def estimator_of(fit: Fit) -> "ReturnLevel":
    return cast(ReturnLevel, fit.estimator)


def models_of(fit: Fit) -> dict[Method, Model]:
    return cast(LevelIntervals, fit.estimates.intervals).models


def first_model(fit: Fit) -> Model:
    """The first method's, at the first point of `at`, with the draws for any period's interval."""
    method, model = next(iter(models_of(fit).items()))
    if fit.blocks:
        model = method.bounded_fit(
            estimator_of(fit).sample(extremes_in(fit), fit.context().bootstrap)
        )
    return model.moved_to(cast(LevelIntervals, fit.estimates.intervals).at[:, 0])


@dataclass(frozen=True)
class ReturnLevel(Reviewing):
    request: Request

    n_terms, is_mostly_numpy = 120, True

    def asking(self, **changes: Any) -> Self:
        return replace(self, request=replace(self.request, **changes))

    def for_members(self, members: Members) -> Self:
        request = self.request.for_rows(members.origin.timeline)
        if request.at.terms:
            varying = conditions.varying_within_years(members, request.at, request.per_year)
            request = request.for_covariates(varying, members.factors)
        return replace(self, request=request)

    @property
    def methods(self) -> tuple[Method, ...]:
        return self.request.methods or (DEFAULT,)

    @property
    def demands(self) -> Demands:
        request = self.request
        needs_dates = bool(request.periods and not request.years) or bool(request.at.terms)
        return Demands(
            order=False,
            covariates=True,
            factors=True,
            years=needs_dates and not request.per_year,
            repeats=request.counts_clusters,
            description=True,
            plausible=all(method.adapts for method in self.methods),
        )

    @property
    def has_threshold(self) -> bool:
        return not self.request.is_annual

    @property
    def names_upper_tail(self) -> bool:
        return True

    @property
    def is_of_series(self) -> bool:
        return self.has_threshold and not (self.request.counts_events or self.request.at.terms)

    @property
    def needs(self) -> Needs:
        is_heavy = any(method.assumes_heavy_tail for method in self.methods)
        return Needs(
            positive_threshold=is_heavy, calendar=True, own_threshold=self.request.is_conditional
        )

    @property
    def labels(self) -> Columns:
        periods, at = self.request.periods, self.request.at
        name, asked = ("period", periods) if periods else ("p", self.request.probabilities)
        labels = grid(method=[m.name for m in self.methods], **{name: asked}, at=range(len(at)))
        points, places = at.labels(), labels.pop("at")
        names = (self.request.level_name(each if periods else 1 / each) for each in labels[name])
        terms = [
            ", ".join(filter(None, [n, points[i]])) for n, i in zip(names, places, strict=True)
        ]
        given = {column_name(name): values[places] for name, values in at.given.items()}
        given |= {CASE: places} if at.are_cases else {}
        return labels | given | {"term": np.array(terms)}

    def weighs_thresholds(self, rule: ThresholdRule) -> bool:
        return self.request.weighs_thresholds(rule)

    def exceedances(
        self, batch: Batch, rule: ThresholdRule, needs: Needs, effort: Effort
    ) -> Exceedances:
        if self.request.is_conditional:
            return conditions.extremes_of(self.request.at, batch, rule, effort)
        extremes = reading.extremes(self.request, batch, rule, effort)
        if not extremes.record:
            return extremes
        methods = {m for variant, _ in self.variants(extremes) for m in variant.methods}
        sample = self.sample(extremes)
        return replace(
            extremes,
            pilots=extremes.pilots | {method.name: method.pilot(sample) for method in methods},
        )

    def errors(self, extremes: Exceedances) -> list[Message]:
        assert isinstance(extremes, Extremes)
        if extremes.conditional:
            return errors.of_periods(self.request, extremes) + conditions.errors_of(extremes)
        if not extremes.record:
            return errors.of_undated(self.request, extremes)
        faults: Findings = {}
        for method in () if self.request.pools else self.request.methods:
            faults |= method.faults(self.sample(extremes))
        return errors.of_dated(self.request, extremes, faults)

    def variants(self, extremes: Exceedances) -> list[tuple[Self, Bools | None]]:
        if self.request.methods:
            return [(self, None)]
        of_maxima, of_series = (
            self.asking(methods=(method,), has_own_methods=False)
            for method in (DEFAULT_FOR_MAXIMA, DEFAULT)
        )
        is_annual = cast(Extremes, extremes).years.is_annual
        return variants_among((of_maxima, is_annual), (of_series, ~is_annual))

    def values_a_year(self, tails: Tails) -> Floats:
        if self.request.years:
            return tails.nobs / self.request.years
        if self.request.per_year:
            return np.full(len(tails), self.request.per_year)
        record = tails.record if isinstance(tails, Extremes) else None
        return record.per_year if record and not self.request.is_list else tails.per_year

    def length(self, tails: Tails) -> Floats:
        """Of the record, in the unit of the periods: years, or for probabilities, values."""
        if (
            self.request.counts_clusters
            and isinstance(tails, Extremes)
            and not self.request.is_list
        ):
            return tails.years.length * tails.years.per_year / self.values_a_year(tails)
        return tails.nobs / (self.values_a_year(tails) if self.request.periods else 1.0)

    @np.errstate(divide="ignore", invalid="ignore")  # for members that will be refused
    def sample(self, extremes: Extremes, bootstrap: Bootstrap | None = None) -> Sample:
        request = self.request
        return Sample(
            extremes.oriented,
            extremes.thresholds,
            bootstrap or Bootstrap(extremes.occurrences),
            self.values_a_year(extremes) if request.periods else np.ones(len(extremes)),
            self.length(extremes),
            "clusters"
            if request.counts_clusters
            else "events"
            if request.counts_events
            else "values",
            record=extremes.record,
            seconds=extremes.seconds,
            run_length=request.run.longest,
            is_run_timed=request.is_run_timed,
            effects=extremes.effects,
            raw_maxima=extremes.raw_maxima,
            signs=extremes.signs,
            tolerance=extremes.described.tolerance,
            bounds=extremes.limits,
            caps=extremes.described.pile_edges(extremes.sides),
            is_log=extremes.runs_to_zero,
            pilots=extremes.pilots,
            pooled=extremes.pooled,
        )

    def estimate(self, context: Context) -> Estimates:
        extremes, points = cast(Extremes, context.exceedances), self.request.at
        sample, rarities = self.sample(extremes, context.bootstrap), self.request.rarities
        models = {method: method.bounded_fit(sample) for method in self.methods}
        periods = rarities.repeat(len(points))[:, None, None]
        at, signs = np.tile(points.centred(extremes), (len(rarities), 1, 1)), extremes.signs
        levels = [model.moved_to(at).levels(model.log_t(periods)) for model in models.values()]
        kept = {
            key: replace(model.moved_to(at).without_draws(model.log_t(periods)), at=None)
            for key, model in models.items()
        }
        limits = np.sort(signs[:, None] * extremes.limits, axis=1) + 0.0
        records = np.maximum.reduceat(sample.values, extremes.bounds[:-1])
        defaults, n_copies = points.defaults(extremes).items(), len(rarities) * len(models)
        return Estimates.of_draws(
            self.labels,
            signs[:, None] * np.concatenate(levels) + 0.0,  # which turns -0.0 into 0.0
            np.transpose([method.counts(sample) for method in models]).repeat(len(periods), axis=1),
            is_signed=True,
            facts=self._facts(context, models),
            extras={column_name(name): np.tile(values, n_copies) for name, values in defaults},
            intervals=LevelIntervals(
                kept, periods, at.swapaxes(0, 1), signs, limits, extremes.thresholds, records
            ),
        )

    def _facts(self, context: Context, models: dict[Method, Model]) -> Columns:
        """For glance(). Where methods share a name, the first one's stands."""
        extremes = cast(Extremes, context.exceedances)
        facts: Columns = {"per_year": self.values_a_year(extremes)} if self.request.periods else {}
        if self.request.periods and self.has_threshold:
            facts["extremal_index"] = np.ones(len(extremes))
            if self.request.counts_clusters:
                plain = context.bootstrap.plain
                theta = extremal_index.intervals(Spacing.of(plain.at), plain)
                facts["extremal_index"] = theta[:, 0]
        parameters = {method.name: model.parameters() for method, model in models.items()}
        for name, values in (item for own in parameters.values() for item in own.items()):
            facts.setdefault(name, extremes.signs * values if name in _LOCATIONS else values)
        criteria = {f"aic_{name}": own["aic"] for name, own in parameters.items() if "aic" in own}
        facts |= criteria if len(criteria) > 1 else {}
        if self.request.counts_clusters:
            facts["n_years"] = extremes.years.n_years
        if not self.has_threshold:
            facts["threshold"] = np.full(len(extremes), np.nan)
        facts |= extremes.more_facts
        return {name: facts[name] for name in sorted(facts, key=lambda name: _RANKS.get(name, 0))}

    def facts_shown(self, facts: dict[str, Any]) -> dict[str, str]:
        shown = {"Whole years": f"{facts['n_years']}"} if "n_years" in facts else {}
        if "location" in facts:
            shown |= {"Location": f"{facts['location']:.5g}", "Scale": f"{facts['scale']:.5g}"}
        if "skew" in facts:
            shown |= {"Skew of the logs": f"{facts['skew']:.3f}"}
        if "n_peaks" in facts:
            shown |= {"Run length": str(self.request.run), "Peaks": f"{facts['n_peaks']}"}
        name = "annual_shape" if "annual_shape" in facts and "location" not in facts else "shape"
        has_shape = not np.isnan(facts.get(name, np.nan))
        shape = {"Shape": with_error(facts[name], facts[f"{name}_se"])} if has_shape else {}
        aic = {f"AIC of {key[4:]}": f"{facts[key]:.1f}" for key in facts if key.startswith("aic_")}
        if "aic" in facts and not aic:
            aic = {"AIC": f"{facts['aic']:.1f}"}
        return shown | super().facts_shown(facts) | shape | aic

    def check(self, sample: Sample, method: Method, model: Model) -> Check:
        if isinstance(model, Conditional):
            return Check.of_events(*model.standardised(sample))
        stationary = replace(model.without_draws(), effects=None)
        if not (method.is_annual or self.request.counts_clusters):
            return Check.of_events(stationary, sample)
        maxima = model.effects.removed_from(sample.maxima) if model.effects else sample.maxima
        return Check.of_years(stationary, maxima, sample.years, method.is_annual)

    def reviewed(self, fit: Fit, batch: Batch | None = None) -> Outcome:
        """A method's fallback takes over the members that it fails on."""
        extremes, models = extremes_in(fit), models_of(fit)
        sample = self.sample(extremes)
        for method in filter(functools.partial(self._may_fall_back, fit), self.methods):
            code, fails = method.failures(sample, models[method])
            fails |= np.isnan(fit.estimates.value[:, self.labels["method"] == method.name]).any(1)
            if not fails.any():
                continue
            fallback = METHODS[cast(str, method.fallback)]
            methods = tuple(fallback if each == method else each for each in self.methods)
            sturdier = self.asking(methods=methods, has_given_way=True)
            moved = fit.take(np.flatnonzero(fails)).refitted(sturdier)
            outcome = Outcome() if fails.all() else self._warned(fit.take(np.flatnonzero(~fails)))
            outcome.warnings.extend(warning(code, moved.origin.codes, doubts.OF_FALLBACKS[code]))
            outcome.add(sturdier._warned(moved))
            return outcome
        return self._warned(fit, sample)

    def _may_fall_back(self, fit: Fit, method: Method) -> bool:
        """A scan shows what each threshold gives, and a pool is judged once it has its shape."""
        is_pooled = bool(extremes_in(fit).pooled)
        if not method.fallback or fit.steps is not None or (self.request.pools and not is_pooled):
            return False
        return method.falls_back_if_chosen or not (self.request.has_own_methods or is_pooled)

    def _warned(self, fit: Fit, sample: Sample | None = None) -> Outcome:
        extremes, models = extremes_in(fit), models_of(fit)
        sample = sample or self.sample(extremes)
        messages = doubts.of_methods(models) + doubts.of_estimates(extremes, fit.estimates)
        for method, model in models.items():
            check = self.check(sample, method, model)
            messages += doubts.of_model(self.request, extremes, method, model, check)
        messages += doubts.of_record(self.request, extremes, models[self.methods[0]])
        messages += doubts.of_covariates(self.request, extremes)
        messages += doubts.of_periods(self.request, sample.duration)
        messages += doubts.of_runs(self.request, fit.origin.timeline, len(fit))
        return Outcome([fit], [message.renumbered(fit.origin.codes) for message in messages])
