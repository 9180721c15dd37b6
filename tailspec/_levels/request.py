"""What `return_level` was asked for."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError, brief, joined
from tailspec._base.units import MONTHS_PER_YEAR
from tailspec._core.levels.method import Method
from tailspec._core.levels.methods import DEFAULT, METHODS
from tailspec._core.levels.methods.regression import Regression
from tailspec._core.levels.sample import DEFAULT_RUN_LENGTH
from tailspec._data.batch.members import Factors
from tailspec._data.formula.reading import covariates_in
from tailspec._data.series.timeline import Timeline
from tailspec._data.source import Span
from tailspec._engine.options import ThresholdRule
from tailspec._levels.points import Points

DEFAULTS = {"decluster": True, "year_start": 1, "effect": "shift", "pool": False}  # or else None
DEFAULT_PERIODS = (10.0, 100.0)
_RUN_IN_A_LIST = f"{DEFAULT_RUN_LENGTH}D"
CHOICES = {name: method for name, method in METHODS.items() if method.can_be_chosen}


def chosen_methods(method: Any) -> tuple[Method, ...]:
    return tuple(CHOICES[name] for name in checks.choices("method", method, tuple(CHOICES)))


def joins_runs(pool: Any) -> bool:
    return (
        isinstance(pool, str)
        and checks.choice("pool, if not True or False,", pool, ("all",)) == "all"
    )


@dataclass(frozen=True)
class Request:
    methods: tuple[Method, ...]  # none leaves the choice to the data
    periods: tuple[float, ...]  # in years, unless there are probabilities
    probabilities: tuple[float, ...] = ()
    per_year: float | None = None
    declusters: bool = True
    years: float | None = None  # that a list of events covers
    year_start: int = 1
    is_scale: bool = False
    at: Points = field(default_factory=Points)
    pools: bool = False
    has_own_threshold: bool = True  # whether the user chose it
    run_length: Span | None = None  # as the user gave it
    has_own_methods: bool = True  # and not the default for the data at hand
    has_given_way: bool = False  # whether a sturdier method stands in for another
    is_list: bool = False  # of separate events
    has_own_periods: bool = True
    is_scanned: bool = False
    may_regress: bool = False  # if its covariates turn out to vary within years
    varying: tuple[str, ...] = ()  # those that do

    @classmethod
    def checked(cls, formula: Any, rule: ThresholdRule, **arguments: Any) -> Self:
        """From those of `return_level`'s own arguments that the caller has."""
        has_threshold, is_by_rank = not rule.is_default, bool(rule.quantile or rule.k)
        given = (DEFAULTS | arguments).get
        periods, probabilities = _rarities(given("period"), given("p"))
        per_year, years = (
            None if given(name) is None else checks.number(name, given(name))
            for name in ("per_year", "years")
        )
        if any(each is not None and each <= 0 for each in (*periods, per_year, years)):
            raise TailspecError("period, per_year and years must be positive.")
        year_start = checks.integer("year_start", given("year_start"))
        if not 1 <= year_start <= MONTHS_PER_YEAR:
            raise TailspecError(f"year_start is a month, from 1 to 12; got {brief(year_start)}.")
        declusters = checks.flag("decluster", given("decluster"))
        if given("method") is not None:
            methods = chosen_methods(given("method"))
        else:
            methods = (
                (DEFAULT,) if has_threshold or probabilities or years or not declusters else ()
            )
        request = cls(
            methods,
            periods,
            probabilities,
            per_year,
            declusters,
            years,
            year_start,
            checks.choice("effect", given("effect"), ("shift", "scale")) == "scale",
            Points.checked(covariates_in(formula), given("at")),
            not joins_runs(given("pool")) and checks.flag("pool", given("pool")),
            has_threshold,
            has_own_periods=given("period") is not None or bool(probabilities),
        )
        if (run_length := given("run_length")) is not None:
            request = replace(request, run_length=Span.checked("run_length", run_length))
            if not _by_runs(methods):
                owner = _by_runs(CHOICES.values())
                raise TailspecError(
                    f'run_length belongs to method="{owner}"; use that, or leave it out.'
                )
        if request.is_conditional and not is_by_rank:
            raise TailspecError(
                'The threshold of method="regression" follows the covariates, so it can only be '
                "given as a quantile, or as a number k."
            )
        is_open = given("method") is None and not (request.pools or request.is_scale)
        request = replace(request, may_regress=is_open and is_by_rank and bool(probabilities))
        if conflict := request._conflict():
            raise TailspecError(conflict)
        return request

    def for_rows(self, timeline: Timeline) -> Self:
        """Separate events have no clusters to count, so their default is the GPD."""
        if timeline.is_list and _by_runs(self.methods) and not self.run_length:
            self = replace(self, run_length=Span.checked("run_length", _RUN_IN_A_LIST))
        if timeline.pace != "events" or self.per_year:
            return self
        methods = self.methods or (DEFAULT,)
        return replace(self, methods=methods, years=timeline.years or self.years, is_list=True)

    def for_covariates(self, varying: list[str], factors: Factors) -> Self:
        if self.is_conditional or (self.may_regress and (varying or factors)):
            return replace(self, methods=(Regression(),), at=self.at.with_factors(factors))
        if factors:
            raise TailspecError(
                f"The covariate {next(iter(factors))!r} is text. For the level of one value given "
                'its own, use method="regression"; or make it a group, after | in the formula.'
            )
        return replace(self, varying=tuple(varying), at=self.at.with_factors({}).distinct())

    def _conflict(self) -> str | None:
        annual = next((method.name for method in self.methods if method.is_annual), None)
        fits = f'method="{annual}" fits the maxima of whole years'
        plain = next((method.name for method in self.methods if not method.takes_covariates), None)
        if self.is_conditional and (len(self.methods) > 1 or self.is_scale):
            return 'method="regression" has a threshold and effects of its own. Ask for it alone.'
        if annual and self.probabilities:
            return f"{fits}. Give period in place of p; a chance of 1% a year is period=100."
        if annual and self.years:
            return (
                f'{fits}. For a list of events, use method="gpd"; for one value a year, leave '
                "years out."
            )
        if self.is_annual and (self.has_own_threshold or not self.declusters):
            return (
                f"{fits}, so it has no threshold and no clusters. Leave out quantile, k, threshold "
                'and decluster, or use method="gpd".'
            )
        if annual and min(self.periods) <= 1:
            return (
                f"{fits}, where a period of T is a chance of 1/T a year, so it must be over 1. For "
                'shorter ones, use method="gpd".'
            )
        if (by_runs := _by_runs(self.methods)) and not self.counts_clusters:
            return (
                f'method="{by_runs}" fits the peaks of clusters, for periods in years. With p, '
                'years or decluster=False, use method="gpd".'
            )
        if plain and self.at.terms:
            return f'The levels of method="{plain}" take no covariates; use method="gpd".'
        if self.pools and not self.can_pool:
            alone = joined([f'"{name}"' for name in sorted(CHOICES) if not CHOICES[name].pools])
            return f"The methods {alone} fit each series alone; leave pool out."
        if self.is_scale and not self.at.terms:
            return 'effect says how covariates act; name some, as in "rain ~ year".'
        if self.years and self.per_year:
            return "Give only one of years, for a list of events, and per_year, for a series."
        return None

    @property
    def can_pool(self) -> bool:
        return all(method.pools for method in self.methods)

    @property
    def is_annual(self) -> bool:
        """Whether all its methods fit annual maxima."""
        return bool(self.methods) and all(method.is_annual for method in self.methods)

    @property
    def is_conditional(self) -> bool:
        return any(method.is_conditional for method in self.methods)

    def weighs_thresholds(self, rule: ThresholdRule) -> bool:
        """A method for heavy tails keeps the rule that Hill's estimator has."""
        if self.is_conditional or any(method.assumes_heavy_tail for method in self.methods):
            return False
        return rule.is_auto or (rule.is_default and self.counts_events and self.adapts_threshold)

    @property
    def adapts_threshold(self) -> bool:
        """To the resolution and the step. The textbook methods take the quantile as it is."""
        return all(method.adapts or method.is_annual for method in self.methods)

    @property
    def counts_clusters(self) -> bool:
        return (
            bool(self.periods)
            and self.declusters
            and not (self.counts_events or self.is_conditional)
        )

    @property
    def counts_events(self) -> bool:
        by_values = all(method.fitted_to.endswith("exceedances") for method in self.methods)
        return bool(self.years) or (self.is_list and by_values)

    @property
    def is_run_timed(self) -> bool:
        return bool(self.run.duration and _by_runs(self.methods))

    @property
    def run(self) -> Span:
        """Without an exceedance, which ends a cluster."""
        return self.run_length or Span(DEFAULT_RUN_LENGTH)

    @property
    def rarities(self) -> Floats:
        """The periods, or the reciprocals of the probabilities."""
        return np.array(self.periods or 1 / np.array(self.probabilities))

    def level_name(self, period: float) -> str:
        return f"{period:g}-year level" if self.periods else f"level at p = {1 / period:g}"


def _by_runs(methods: Iterable[Method]) -> str | None:
    """The name of the first that takes a run length."""
    return next((method.name for method in methods if method.fitted_to == "peaks of runs"), None)


def _rarities(period: Any, p: Any) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The periods and the probabilities, of which one is empty."""
    if p is None:
        periods = DEFAULT_PERIODS if period is None else checks.points("period", period).tolist()
        return tuple(dict.fromkeys(periods)), ()
    if period is not None:
        raise TailspecError("Give only one of period, in years, and p, the chance for one value.")
    return (), checks.probabilities("p", p, example=0.001)
