"""What `return_level` was asked for."""

from dataclasses import dataclass, field
from typing import Any, Self

from tailspec._base import checks
from tailspec._base.errors import TailspecError, brief
from tailspec._base.units import MONTHS_PER_YEAR
from tailspec._data.formula.reading import covariates_in
from tailspec._levels.points import Points

ARGUMENTS = (
    "method",
    "period",
    "p",
    "per_year",
    "decluster",
    "years",
    "year_start",
    "effect",
    "at",
    "pool",
)
DEFAULT_PERIODS = (10.0, 100.0)
ANNUAL_METHODS = ("gev", "lmoments")
METHODS = ("gpd", "weissman", *ANNUAL_METHODS)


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

    @classmethod
    def checked(
        cls,
        formula: Any,
        *,
        method: Any = None,
        period: Any = None,
        p: Any = None,
        per_year: Any = None,
        decluster: Any = True,
        years: Any = None,
        year_start: Any = 1,
        effect: Any = "shift",
        at: Any = None,
        pool: Any = False,
        has_threshold: bool = True,
    ) -> Self:
        if period is not None and p is not None:
            raise TailspecError(
                "Give only one of period, in years, and p, the chance for one value."
            )
        periods = (
            DEFAULT_PERIODS
            if period is None
            else tuple(dict.fromkeys(checks.points("period", period).tolist()))
        )
        per_year, years = (
            None if v is None else checks.number(n, v)
            for n, v in (("per_year", per_year), ("years", years))
        )
        if min(*periods, *(each for each in (per_year, years) if each is not None), 1) <= 0:
            raise TailspecError("period, per_year and years must be positive.")
        if not 1 <= checks.integer("year_start", year_start) <= MONTHS_PER_YEAR:
            raise TailspecError(f"year_start is a month, from 1 to 12; got {brief(year_start)}.")
        declusters = checks.flag("decluster", decluster)
        needs_threshold = has_threshold or p is not None or years is not None or not declusters
        request = cls(
            ("gpd",) * needs_threshold
            if method is None
            else checks.choices("method", method, METHODS),
            periods if p is None else (),
            ()
            if p is None
            else tuple(
                dict.fromkeys(
                    checks.probability("p", each, 0.001) for each in checks.several("p", p)
                )
            ),
            per_year,
            declusters,
            years,
            int(year_start),
            checks.choice("effect", effect, ("shift", "scale")) == "scale",
            Points.checked(covariates_in(formula), at),
            checks.flag("pool", pool),
            has_threshold,
        )
        if conflict := request._conflict():
            raise TailspecError(conflict)
        return request

    @classmethod
    def among(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Its own, among the arguments of a verb."""
        return {name: given[name] for name in ARGUMENTS}

    def _conflict(self) -> str | None:
        annual = next((name for name in self.methods if name in ANNUAL_METHODS), None)
        fits = f'method="{annual}" fits the maxima of whole years'
        conflicts = {
            f"{fits}. Give period in place of p; a chance of 1% a year is period=100.": annual
            and self.probabilities,
            f'{fits}. For a list of events, use method="gpd"; for one value a year, leave '
            f"years out.": annual and self.years,
            f"{fits}, so it has no threshold and no clusters. Leave out quantile, k, threshold and "
            'decluster, or use method="gpd".': self.is_annual
            and (self.has_own_threshold or not self.declusters),
            f"{fits}, where a period of T is a chance of 1/T a year, so it must be over 1. For "
            f'shorter ones, use method="gpd".': annual and min(self.periods, default=2) <= 1,
            'Weissman\'s levels take no covariates; use method="gpd".': "weissman" in self.methods
            and self.at.terms,
            'effect says how covariates act; name some, as in "rain ~ year".': self.is_scale
            and not self.at.terms,
            "Give only one of years, for a list of events, and per_year, for a series.": self.years
            and self.per_year,
        }
        return next((message for message, holds in conflicts.items() if holds), None)

    @property
    def is_annual(self) -> bool:
        """Whether all its methods fit annual maxima."""
        return bool(self.methods) and set(self.methods) <= set(ANNUAL_METHODS)

    @property
    def counts_clusters(self) -> bool:
        return bool(self.periods) and self.declusters and not self.years

    def rests_on_years(self, method: str) -> bool:
        return method in ANNUAL_METHODS or self.counts_clusters
