"""The parameters (a, c, d) of path_fits.py, for all the members of a batch at once.

The slope a has a weighted median at each lag, and (c, d) a quasi-likelihood over a grid. The chains
of chains.py then join the lags.
"""

import functools
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, bounds_of, owners_of, ranges
from tailspec._base.effort import Effort
from tailspec._kernels import parameters
from tailspec._kernels.parameters import POWER
from tailspec._paths import chains

FEWEST = 20  # exceedances of one sign
_OVERLAP = 1.5  # the lags of nearby exceedances share values, so their evidence is discounted
# The log odds, before the data, of a slope against a constant shift: if both signs have it, or one.
_SHARED_SLOPE_ODDS, _SLOPE_ODDS = 3.0, 0.5
_CENTRAL = 0.15  # the density of Z at its median is read from this far either side
_LEAST_SLOPE_ERROR = 0.005
_PILOT = (0.5, 0.0)  # the (c, d) of a first slope
_WORK_PER_VALUE = 50


def variances_of(shocks: Floats, past_variances: Floats, c: Floats, d: Floats) -> Floats:
    """s^2"""
    return c * shocks**2 + d * past_variances + np.maximum(1 - c - d, 0)


@dataclass(frozen=True)
class Sides:
    """A side is a member's exceedances of one sign. They lie end to end, the positive first."""

    member_sides: Ints  # member m has the sides from member_sides[m] to member_sides[m + 1]
    bounds: Ints
    rows: Ints  # among those that were given
    shocks: Floats
    past_variances: Floats
    after: Floats  # [lag, exceedance]

    @functools.cached_property
    def sizes(self) -> Ints:
        return np.diff(self.bounds)

    @functools.cached_property
    def members(self) -> Ints:
        return owners_of(self.member_sides)

    @functools.cached_property
    def n_seen(self) -> Floats:
        """By [side, lag]."""
        return self.total(~np.isnan(self.after)).T

    def each(self, of_sides: Floats) -> Floats:
        """From [side, ...] to [..., exceedance]."""
        return np.moveaxis(of_sides, 0, -1).repeat(self.sizes, axis=-1)

    def total(self, of_exceedances: np.ndarray) -> Floats:
        return np.add.reduceat(of_exceedances, self.bounds[:-1], axis=-1, dtype=np.float64)

    def of_members(self, chosen: Bools) -> Self:
        if chosen.all():
            return self
        kept = chosen[self.members]
        places = ranges(self.bounds[:-1][kept], self.sizes[kept])
        arrays: list[Any] = [
            a.take(places, axis=-1)
            for a in (self.rows, self.shocks, self.past_variances, self.after)
        ]
        return type(self)(
            bounds_of(np.diff(self.member_sides) * chosen), bounds_of(self.sizes[kept]), *arrays
        )

    @property
    def for_kernels(self) -> tuple[Floats, Floats, Floats, Ints]:
        return self.after, self.shocks, self.past_variances, self.bounds


def growths(sides: Sides) -> Floats:
    """g, where the variance before a shock grows like g X^2 + 1 - g: by least squares of logs."""
    squares, spreads = sides.shocks**2, []
    for g in chains.SHOCK_WEIGHTS:
        logs = np.log(sides.past_variances / (g * squares + 1 - g))
        spreads.append(sides.total(logs**2) - sides.total(logs) ** 2 / sides.sizes)
    return chains.SHOCK_WEIGHTS[np.argmin(spreads, axis=0)]


def _scale_likelihood(sides: Sides, slopes: Floats, effort: Effort) -> tuple[Floats, Floats]:
    """By [side, lag, state]: -(N / power) log(mean |Z|^power) - sum of log s, which is that of the
    density exp(-|z|^power), robust to heavy tails. Also the sums of |Z|^power."""
    threads = effort.threads(_WORK_PER_VALUE * sides.after.size)
    sizes, log_scales = parameters.scale_sums(
        *sides.for_kernels, slopes, chains.VARIANCE_WEIGHTS, threads
    )
    n = np.maximum(sides.n_seen, 1)[..., None]
    means = np.maximum(sizes / n, np.finfo(float).tiny ** 0.25)
    return (-n / POWER * np.log(means) - log_scales) * (sizes[..., :1] > 0), means


def _tempered_likelihood(sides: Sides, slopes: Floats, effort: Effort) -> Floats:
    """The temperature, var(|Z|^power) / (power mean^2), matches curvature and score variance."""
    likelihood, means = _scale_likelihood(sides, slopes, effort)
    best = likelihood.argmax(axis=2)
    squares = np.empty(best.shape)  # the sums of |Z|^(2 power)
    for t, after in enumerate(sides.after):
        c, d = sides.each(chains.VARIANCE_WEIGHTS[best[:, t]])
        scales = np.sqrt(variances_of(sides.shocks, sides.past_variances, c, d))
        sizes = np.abs(after - sides.each(slopes[:, t]) * sides.shocks) / scales
        squares[:, t] = sides.total(np.fmax(sizes, 0) ** (2 * POWER))
    of_best = np.take_along_axis(means, best[..., None], 2)[..., 0]
    relative = squares / np.maximum(sides.n_seen, 1) / of_best**2
    return likelihood / (_OVERLAP * np.maximum(relative - 1, 0.1 * POWER) / POWER)[..., None]


def _median_slopes(
    sides: Sides, weights: Floats, effort: Effort, central: float = 0
) -> tuple[Floats, Floats]:
    """By [side, lag]: the median of Y / X, weighted by |X| / s, and its standard error."""
    threads = effort.threads(_WORK_PER_VALUE * sides.after.size)
    slopes, n, information, middle, mean_size = parameters.slopes(
        *sides.for_kernels, weights, central, threads
    )
    errors = np.fmax(middle / (4 * _CENTRAL), mean_size / 3) / np.sqrt(
        np.maximum(information, 1e-12)
    )
    return np.clip(slopes, -1, 1).copy(), np.where(
        n >= FEWEST // 2, np.maximum(errors, _LEAST_SLOPE_ERROR), np.inf
    )


def _slope_evidence(sides: Sides, weights: Floats, slopes: Floats) -> Floats:
    """At the first lag: the log likelihood ratio of the slope against a constant shift, which
    explains a median just as well but does not grow with the shock."""
    after, n = sides.after[0], sides.n_seen[:, 0]
    inverse = variances_of(sides.shocks, sides.past_variances, *sides.each(weights)) ** -0.5
    shifts = parameters.weighted_medians(after, inverse, sides.bounds)
    sloped, shifted = (
        sides.total(np.fmax(np.abs(after - centres) * inverse, 0)) / np.maximum(n, 1) + 1e-12
        for centres in (sides.each(slopes) * sides.shocks, sides.each(shifts))
    )
    return (n >= FEWEST) * n * np.log(shifted / sloped) / _OVERLAP


def _slope_draws(sides: Sides, effort: Effort) -> Floats:
    """[side, draw, lag]"""
    pilot, _ = _median_slopes(sides, np.full((*sides.n_seen.shape, 2), _PILOT), effort)
    weights = chains.VARIANCE_WEIGHTS[_scale_likelihood(sides, pilot, effort)[0].argmax(axis=2)]
    slopes, errors = _median_slopes(sides, weights, effort, _CENTRAL)
    first, last = sides.member_sides[sides.members], sides.member_sides[sides.members + 1] - 1
    ratios, at_first_lag = np.zeros(len(sides.member_sides) - 1), slopes[:, 0]
    ratios[sides.members] = at_first_lag[
        np.where(abs(at_first_lag[last]) > abs(at_first_lag[first]), last, first)
    ]
    likelihoods = ((chains.SLOPES - slopes[..., None]) / errors[..., None]) ** 2 * (-0.5 / _OVERLAP)
    draws = chains.SLOPES[
        chains.slope_chain().draws(likelihoods, sides.member_sides, effort, ratios)
    ]
    evidence = _slope_evidence(sides, weights[:, 0], at_first_lag)
    is_alike = (first < last) & ((draws[first, :, 0] == draws[last, :, 0]).mean(axis=1) > 0.5)
    odds = np.where(
        is_alike, evidence[first] + evidence[last] + _SHARED_SLOPE_ODDS, evidence + _SLOPE_ODDS
    )
    draws[odds[:, None] < chains.LOGITS] = 0
    return draws


def parameter_draws(sides: Sides, has_slope: Bools, effort: Effort) -> Floats:
    """[side, draw, lag, (a, c, d)]"""
    draws = np.zeros((len(sides.sizes), chains.N_DRAWS, len(sides.after), 3))
    if (sloped := has_slope[sides.members]).any():
        draws[sloped, :, :, 0] = _slope_draws(sides.of_members(has_slope), effort)
    if len(draws):
        likelihoods = _tempered_likelihood(sides, draws[..., 0].mean(axis=1), effort)
        draws[..., 1:] = chains.VARIANCE_WEIGHTS[
            chains.scale_chain().draws(likelihoods, sides.member_sides, effort)
        ]
    return draws
