"""What `return_level` was asked for."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from tailspec._base import checks
from tailspec._base.errors import TailspecError, brief
from tailspec._base.units import MONTHS_PER_YEAR
from tailspec._data.formula.reading import covariates_in
from tailspec._levels.points import Points

DEFAULTS = {"decluster": True, "year_start": 1, "effect": "shift", "pool": False}  # or else None
DEFAULT_PERIODS = (10.0, 100.0)
ANNUAL_METHODS = ("gev", "lmoments", "lp3")
METHODS = ("gpd", "weissman", "pot", *ANNUAL_METHODS)
STURDIER = {"gpd": "largest", "gev": "lmoments"}  # which take over where the record contradicts
DEFAULT_RUN_LENGTH = 3


@dataclass(frozen=True)
class Request:
    methods: tuple[str, ...]  # none leaves the choice to the data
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
    run_length: int = DEFAULT_RUN_LENGTH
    has_given_way: bool = False  # whether a sturdier method stands in for another

    @classmethod
    def checked(cls, formula: Any, has_threshold: bool, **arguments: Any) -> Self:
        """From those of `return_level`'s own arguments that the caller has."""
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
            methods = checks.choices("method", given("method"), METHODS)
        else:
            methods = ("gpd",) if has_threshold or probabilities or years or not declusters else ()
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
            checks.flag("pool", given("pool")),
            has_threshold,
        )
        if (run_length := given("run_length")) is not None:
            request = replace(request, run_length=checks.integer("run_length", run_length, 1))
            if "pot" not in methods:
                raise TailspecError(
                    'run_length belongs to method="pot"; use that, or leave it out.'
                )
        if conflict := request._conflict():
            raise TailspecError(conflict)
        return request

    def _conflict(self) -> str | None:
        annual = next((name for name in self.methods if name in ANNUAL_METHODS), None)
        fits = f'method="{annual}" fits the maxima of whole years'
        plain = next((name for name in self.methods if name in ("weissman", "lp3")), None)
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
        if "pot" in self.methods and not self.counts_clusters:
            return (
                'method="pot" fits the peaks of clusters, for periods in years. With p, years or '
                'decluster=False, use method="gpd".'
            )
        if plain and self.at.terms:
            return f'The levels of method="{plain}" take no covariates; use method="gpd".'
        if self.pools and not self.can_pool:
            return 'The methods "lp3" and "pot" fit each series alone; leave pool out.'
        if self.is_scale and not self.at.terms:
            return 'effect says how covariates act; name some, as in "rain ~ year".'
        if self.years and self.per_year:
            return "Give only one of years, for a list of events, and per_year, for a series."
        return None

    @property
    def can_pool(self) -> bool:
        return not {"lp3", "pot"} & set(self.methods)

    @property
    def is_annual(self) -> bool:
        """Whether all its methods fit annual maxima."""
        return bool(self.methods) and set(self.methods) <= set(ANNUAL_METHODS)

    @property
    def adapts_threshold(self) -> bool:
        """To the resolution and the step. The textbook methods take the quantile as it is."""
        return not {"weissman", "pot"} & set(self.methods)

    @property
    def counts_clusters(self) -> bool:
        return bool(self.periods) and self.declusters and not self.years

    def rests_on_years(self, method: str) -> bool:
        return method in ANNUAL_METHODS or self.counts_clusters

    def level_name(self, period: float) -> str:
        return f"{period:g}-year level" if self.periods else f"level at p = {1 / period:g}"


def _rarities(period: Any, p: Any) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The periods and the probabilities, of which one is empty."""
    if p is None:
        periods = DEFAULT_PERIODS if period is None else checks.points("period", period).tolist()
        return tuple(dict.fromkeys(periods)), ()
    if period is not None:
        raise TailspecError("Give only one of period, in years, and p, the chance for one value.")
    return (), checks.probabilities("p", p, example=0.001)
