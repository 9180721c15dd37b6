"""The level that one value exceeds with chance p. With r = N / (n p):

    GPD         u + scale (r^shape - 1) / shape
    Weissman    u r^(1 / alpha)

For a period of T years, p = 1 / (T * values a year * extremal index), so that one *cluster* exceeds
the level once in T years. The replicates vary the tail, the rate N / n, and the index.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Bools, Columns, Floats
from tailspec._base.errors import TailspecError
from tailspec._batch.members import Problems
from tailspec._bootstrap.blocks import dispersion
from tailspec._estimators.base import Context, Estimates, Estimator, grid, spread
from tailspec._estimators.extremal_index import intervals_index
from tailspec._estimators.gpd import gpd_draws
from tailspec._estimators.hill import alpha_draws
from tailspec._estimators.spacing import Spacing
from tailspec._exceedances.exceedances import Exceedances
from tailspec._exceedances.finding import Needs

DEFAULT_PERIODS = (10.0, 100.0)
FEWEST = 10  # exceedances
_IRREGULAR_SHAPE = -0.5  # below it, maximum likelihood is not asymptotically normal
_MAX_LOG_RISE = 300
_NEAR = 2.0  # of log r; nearer the threshold, the log scale starts further down
_LEAST_RISE = 1e-3  # of a replicate, relative to the estimate
# In the limit, the error of the shape is about sqrt(cluster size / N), and half of it times log r
# passes to the log of the rise. Hill's error is the smaller.
_UNSEEN = {"gpd": 0.55, "weissman": 0.25}


def rise(log_ratio: Floats, shape: Floats, scale: Floats) -> Floats:
    """Of the level above the threshold. Weissman's is a GPD's with scale = shape * u."""
    shape = np.where(shape == 0, 1e-12, shape)
    return scale * np.expm1(np.minimum(shape * log_ratio, _MAX_LOG_RISE)) / shape


@dataclass(frozen=True)
class ReturnLevel(Estimator):
    methods: tuple[str, ...]
    periods: tuple[float, ...]  # in years, unless there are chances
    chances: tuple[float, ...] = ()
    per_year: float | None = None
    declusters: bool = True

    n_terms = 120

    @classmethod
    def checked(
        cls, method: Any, period: Any, p: Any, per_year: Any, decluster: Any
    ) -> "ReturnLevel":
        if period is not None and p is not None:
            raise TailspecError(
                "Give only one of period, in years, and p, the chance for one value."
            )
        periods = (
            DEFAULT_PERIODS
            if period is None
            else tuple(dict.fromkeys(checks.points("period", period).tolist()))
        )
        per_year = None if per_year is None else checks.number("per_year", per_year)
        if min(*periods, 1 if per_year is None else per_year) <= 0:
            raise TailspecError("period and per_year must be positive.")
        return cls(
            checks.choices("method", "gpd" if method is None else method, ("gpd", "weissman")),
            periods if p is None else (),
            ()
            if p is None
            else tuple(
                dict.fromkeys(
                    checks.probability("p", each, 0.001) for each in checks.several("p", p)
                )
            ),
            per_year,
            checks.flag("decluster", decluster),
        )

    @property
    def needs_order(self) -> bool:
        return bool(self.periods) and self.declusters

    @property
    def needs(self) -> Needs:
        return Needs(positive_threshold="weissman" in self.methods)

    @property
    def labels(self) -> Columns:
        if self.periods:
            terms, labels = (
                [f"{period:g}-year level" for period in self.periods],
                grid(method=self.methods, period=self.periods),
            )
        else:
            terms, labels = (
                [f"level at p = {p:g}" for p in self.chances],
                grid(method=self.methods, p=self.chances),
            )
        return labels | {"term": np.array(terms * len(self.methods))}

    def values_a_year(self, found: Any) -> Floats:
        return found.per_year if self.per_year is None else np.full(len(found), self.per_year)

    def problems(self, found: Exceedances) -> Problems:
        undated = np.flatnonzero(np.isnan(self.values_a_year(found)) & bool(self.periods)).tolist()
        return {
            m: f"A return level needs at least {FEWEST} exceedances; there are {found.counts[m]}. "
            "Choose a less extreme threshold."
            for m in np.flatnonzero(found.counts < FEWEST).tolist()
        } | dict.fromkeys(
            undated,
            "A period in years needs dates, or per_year=, the number of values in a year. Or ask "
            "for the level that one value exceeds with the chance p=.",
        )

    def estimate(self, context: Context) -> Estimates:
        found, facts = context.exceedances, {}
        rate = (
            context.recounted(context.sums(np.ones((1, len(found.values)), bool))[0])
            / found.nobs[:, None]
        )
        if self.periods:
            theta = (
                intervals_index(context, Spacing.of(found))
                if self.declusters
                else np.ones((len(found), 1))
            )
            facts = {"per_year": self.values_a_year(found), "extremal_index": theta[:, 0].copy()}
            rate = rate * np.fmax(theta, 1 / found.counts[:, None]) * facts["per_year"][:, None]
        log_ratios = (
            np.log(rate) + np.log(self.periods or 1 / np.array(self.chances))[:, None, None]
        )
        rises, floors = [], []
        for method in self.methods:
            if method == "gpd":
                shape, scale = gpd_draws(context)
                facts |= {
                    "shape": shape[:, 0].copy(),
                    "shape_se": spread(shape)[0],
                    "scale": scale[:, 0].copy(),
                }
            else:
                shape = 1 / alpha_draws(context)[0]
                scale, facts["alpha"] = shape * found.thresholds[:, None], 1 / shape[:, 0]
            rises.append(rise(log_ratios, shape, scale))
            floors.append(np.maximum(_NEAR - log_ratios[..., :1], 0) * scale[:, :1])
        above, signs = np.concatenate(rises), np.where(found.sides < 0, -1.0, 1.0)[:, None]
        estimates = Estimates.of_draws(
            self.labels,
            signs * (found.thresholds[:, None] + above),
            found.counts[:, None],
            scale="level",
            facts=facts,
        )
        if not context.blocks:
            return estimates
        floor = np.concatenate(floors)
        least, above = signs * (found.thresholds[:, None] - floor[..., 0].T), above + floor
        log_ratios, n_asked = log_ratios[..., :1], len(log_ratios)
        shape_error = np.sqrt(dispersion(found, context.blocks.lengths) / found.counts)
        unseen = [_UNSEEN[method] * log_ratios[..., 0] * shape_error for method in self.methods]
        # Weissman's levels are too high by about as much as they pass the GPD's.
        bias = np.zeros(estimates.value.shape)
        with np.errstate(invalid="ignore", divide="ignore"):
            if "weissman" in self.methods:
                first = n_asked * self.methods.index("weissman")
                own = slice(first, first + n_asked)
                flexible = floor[own] + rise(log_ratios, *gpd_draws(Context(found, context.effort)))
                bias[:, own] = np.fmax(np.log(above[own, :, :1] / flexible), 0)[..., 0].T
            log_error = spread(np.log(np.maximum(above / above[..., :1], _LEAST_RISE)))[0].T
        return replace(
            estimates,
            least=least,
            log_error=log_error,
            unseen_error=np.concatenate(unseen).T,
            log_bias=bias,
        )

    def doubts(self, estimates: Estimates, found: Exceedances) -> list[tuple[str, Bools, str]]:
        shape = estimates.facts.get("shape", np.zeros(len(found)))
        signs = np.where(found.sides < 0, -1, 1)[:, None]
        return [
            (
                "no maximum",
                np.isnan(shape),
                "The GPD could not be fitted, so its levels are NaN: the excesses end abruptly, or "
                "take few distinct values. Choose a less extreme threshold, or check for a "
                "cap on the values.",
            ),
            (
                "irregular",
                shape < _IRREGULAR_SHAPE,
                f"The GPD's shape is below {_IRREGULAR_SHAPE}: the values seem to have an "
                "upper limit, where the intervals are unreliable. Check for a cap on the "
                "values, or try another threshold.",
            ),
            (
                "inside",
                (signs * (estimates.value - found.thresholds_in_data[:, None])).min(axis=1) < 0,
                "A level falls short of the threshold, where the fitted tail does not hold. Lower "
                "quantile, or ask for a rarer level.",
            ),
        ]
