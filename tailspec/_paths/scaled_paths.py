"""The scaled-path model. For each sign of the extreme X[i], and each lag t:

    Y[i+t] = a X[i] + s Z[i, t],    s^2 = c X[i]^2 + d M[i] + (1 - c - d)

X is in units of the threshold, and Y, the response, in the same units if it is the same series.
Both are measured from their medians, unless Y is rain-like. M is the variance before the extreme:
an exponentially weighted mean of the squares of Y, over its mean at the exceedances.

A scenario for a new X and M is one exceedance's whole row Z[i, :], so sums and maxima keep their
dependence. The form is exact at lag 1 for ARCH and the t-copula chain, and is related to the
conditional extremes of Heffernan & Tawn (2004).
"""

from dataclasses import dataclass, replace

import numpy as np

from tailspec._base.arrays import Bools, Floats, HoldsArrays, Ints, Values
from tailspec._kernels import paths
from tailspec._paths import chains
from tailspec._paths.parameters import FEWEST, variances_of

DEFAULT_QUANTILE, MAX_HORIZON = 0.9, 1000  # lags
HALF_LIFE = 10
DECAY = 0.5 ** (1 / HALF_LIFE)
_FORM_ERROR = 0.28  # the spread of the power with which the variance grows beyond the data
_AT_FIRST_LAG = 0.5  # of that, where the form is exact for many models
_SYSTEMATIC = 0.5  # of that spread is an error common to all scenarios, and so widens intervals
LEAST_VARIANCE = 1e-4  # a scale of zero, after a dry spell, could not be divided by


@dataclass(frozen=True)
class Side(HoldsArrays):
    """The exceedances of one sign."""

    rows: Ints  # among the member's
    shocks: Floats
    past_variances: Floats
    after: Floats  # [lag, exceedance]
    draws: Floats  # [draw, lag, (a, c, d)]
    growth: float  # g, where the variance before a shock grows like g X^2 + 1 - g

    def typical_variances(self, shock: float) -> Floats:
        """Each scenario's own, adjusted for the size of the shock."""
        g = self.growth
        return self.past_variances * (g * shock**2 + 1 - g) / (g * self.shocks**2 + 1 - g)

    def stretches(self, shock: float) -> Floats:
        """The further a shock lies beyond the others, the less sure is the model's form."""
        sureness = np.where(np.arange(len(self.after)) == 0, _AT_FIRST_LAG, 1)
        return max(shock**2 / np.median(self.shocks**2), 1) ** (
            sureness * _FORM_ERROR * chains.NORMAL_SCORES[:, None]
        )

    def some(self, kept: slice | Ints) -> "Side":
        after, shocks, past_variances = (
            np.ascontiguousarray(a[..., kept])
            for a in (self.after, self.shocks, self.past_variances)
        )
        return replace(
            self, rows=self.rows[kept], shocks=shocks, past_variances=past_variances, after=after
        )


@dataclass(frozen=True)
class Units:
    centre: float
    size: float

    def standard(self, values: Floats | float) -> Floats:
        return (np.asarray(values, np.float64) - self.centre) / self.size


@dataclass(frozen=True)
class PathModel:
    sides: dict[int, Side]  # by sign, where there are enough exceedances
    given: Units
    response: Units
    of_variance: Units  # in which the response's exponentially weighted mean square starts at 1
    mean_variance: float

    def variances_at(self, response: Values, positions: Ints) -> Floats:
        bounds, units = np.array([0, len(positions)], np.int64), self.of_variance
        variances = paths.variances_before(
            np.ascontiguousarray(response),
            bounds[:1],
            bounds,
            positions,
            np.array([units.centre]),
            np.array([units.size]),
            DECAY,
        )
        return np.maximum(variances / self.mean_variance, LEAST_VARIANCE)

    def scenarios(
        self, side: Side, shock: float, past_variances: Floats, draws: slice | None = None
    ) -> Floats:
        """[draw, lag, scenario], in the data's units. `shock` is in standard units. Without
        `draws`, the scenarios take all of them in turn."""
        some = draws or slice(None)
        scenarios = paths.rescaled(
            side.after,
            side.shocks,
            side.past_variances,
            side.draws[some],
            shock,
            past_variances,
            side.stretches(shock)[some] ** (_SYSTEMATIC if draws else 1),
            not draws,
        )
        scenarios *= self.response.size
        scenarios += self.response.centre
        return scenarios

    def own_quantiles(self, side: Side, probabilities: Floats, lags: Ints) -> Floats:
        """By [exceedance, lag, probability]: the forecast for each in its own situation."""
        parameters = side.draws[:, lags].mean(axis=0)
        centres = parameters[:, :1] * side.shocks
        scales = np.sqrt(variances_of(side.shocks, side.past_variances, *parameters.T[1:, :, None]))
        noise = np.quantile((side.after[lags] - centres) / scales, probabilities, axis=1).T
        standard = centres.T[..., None] + scales.T[..., None] * noise
        return self.response.centre + self.response.size * standard


def donors(is_seen: Bools, unseen: Ints) -> Ints:
    """For each scenario that lacks a value, the next that has it."""
    seen = np.flatnonzero(is_seen)
    return seen[seen.searchsorted(unseen) % len(seen)]


def completed(model: PathModel) -> PathModel:
    """Each unobserved value is taken, rescaled, from the next scenario that has it.

    A sign with too few observed values at some lag is left out.
    """
    sides = {}
    for sign, side in model.sides.items():
        if (is_seen := ~np.isnan(side.after)).all():
            sides[sign] = side
            continue
        after = side.after.copy()
        if is_seen.sum(axis=1).min() < FEWEST // 2:
            continue
        for t in np.flatnonzero(~is_seen.all(axis=1)):
            unseen = np.flatnonzero(~is_seen[t])
            others, (a, c, d) = donors(is_seen[t], unseen), side.draws[:, t].mean(axis=0)
            scales = np.sqrt(variances_of(side.shocks, side.past_variances, c, d))
            noise = (after[t, others] - a * side.shocks[others]) / scales[others]
            after[t, unseen] = a * side.shocks[unseen] + scales[unseen] * noise
        sides[sign] = replace(side, after=after)
    return replace(model, sides=sides)
