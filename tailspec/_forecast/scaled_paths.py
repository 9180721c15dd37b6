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
from tailspec._base.quantiles import weighted_places
from tailspec._data.batch.series import Batch
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._forecast import chains
from tailspec._kernels import paths

HALF_LIFE = 10
DECAY = 0.5 ** (1 / HALF_LIFE)
FEWEST = 20  # exceedances of one sign
_POWER = 0.5  # the quasi-likelihood is that of the density exp(-|z|^power), robust to heavy tails
_OVERLAP = 1.5  # the lags of nearby exceedances share values, so their evidence is discounted
_FORM_ERROR = 0.28  # the spread of the power with which the variance grows beyond the data
_AT_FIRST_LAG = 0.5  # of that, where the form is exact for many models
_SYSTEMATIC = 0.5  # of that spread is an error common to all scenarios, and so widens intervals
# The log odds, before the data, of a slope against a constant shift: if both signs have it, or one.
_SHARED_SLOPE_ODDS, _SLOPE_ODDS = 3.0, 0.5
_LEAST_VARIANCE = 1e-4  # a scale of zero, after a dry spell, could not be divided by
_SAMPLE = 2**14  # values that give a median
_RECESSION = 0.2  # a non-negative series has a slope if it nearly always keeps this share
_CENTRAL = 0.15  # the density of Z at its median is read from this far either side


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
    is_nonnegative: bool

    def variances_at(self, response: Values, positions: Ints) -> Floats:
        found = paths.variances_before(
            response, positions, self.of_variance.centre, self.of_variance.size, DECAY
        )
        return np.maximum(found / self.mean_variance, _LEAST_VARIANCE)

    def scenarios(
        self, side: Side, shock: float, past_variances: Floats, mixes: bool = True
    ) -> Floats:
        """[draw, lag, scenario], in the data's units. `shock` is in standard units."""
        found = paths.rescaled(
            side.after,
            side.shocks,
            side.past_variances,
            side.draws,
            shock,
            past_variances,
            side.stretches(shock) ** (1 if mixes else _SYSTEMATIC),
            mixes,
        )
        found *= self.response.size
        found += self.response.centre
        return np.maximum(found, 0, out=found) if self.is_nonnegative else found

    def own_quantiles(self, side: Side, probabilities: Floats, lags: Ints) -> Floats:
        """By [exceedance, lag, probability]: the forecast for each in its own situation."""
        parameters = side.draws[:, lags].mean(axis=0)
        centres, scales = (
            parameters[:, :1] * side.shocks,
            np.sqrt(_variances(side, parameters[:, 1:])),
        )
        noise = np.quantile((side.after[lags] - centres) / scales, probabilities, axis=1).T
        standard = centres.T[..., None] + scales.T[..., None] * noise
        return self.response.centre + self.response.size * standard

    def as_replay(self) -> "PathModel":
        """Without any rescaling."""
        sides = {sign: replace(side, draws=0 * side.draws) for sign, side in self.sides.items()}
        return replace(self, sides=sides)


def sample_of(values: Values) -> Floats:
    """Enough of the observed values for a median; a 0 if there is none."""
    sample = values[:: len(values) // _SAMPLE + 1].astype(np.float64)
    return sample[sample == sample] if (sample == sample).any() else np.zeros(1)


def _typical(values: Values) -> tuple[float, float]:
    """The median, and the mean distance from it."""
    sample = sample_of(values)
    median = float(np.median(sample))
    return median, float(np.abs(sample - median).mean()) or 1.0


def fit_paths(
    given: Values,
    response: Values | None,
    positions: Ints,
    after: Floats,
    threshold: float,
    is_nonnegative: bool,
) -> PathModel:
    """`after` is [lag, exceedance], with NaN where the response is unobserved."""
    followed, extremes = (
        given if response is None else response,
        given[positions].astype(np.float64),
    )
    median, spread = _typical(followed)
    has_slope = not is_nonnegative or recedes(after, extremes, median, response is None)
    centre = median * has_slope
    given_centre = centre if response is None else _typical(given)[0] * has_slope
    if abs(given_centre) >= threshold:
        given_centre = 0.0
    size = (
        threshold - abs(given_centre)
        if len(set(np.sign(extremes))) > 1
        else abs(np.sign(extremes[0]) * threshold - given_centre)
    )
    # Between two series, a slope of 1 stands for a response far larger than any that is seen.
    own_size = (
        size
        if response is None
        else 2 * float(np.nanmax(_mean_sizes(after - centre), initial=spread))
    )
    of_variance = Units(centre, 2 * spread)
    raw_variances = paths.variances_before(
        followed, positions, of_variance.centre, of_variance.size, DECAY
    )
    model = PathModel(
        {},
        Units(given_centre, size),
        Units(centre, own_size),
        of_variance,
        float(raw_variances.mean()) or 1.0,
        is_nonnegative,
    )
    past_variances, shocks = (
        np.maximum(raw_variances / model.mean_variance, _LEAST_VARIANCE),
        model.given.standard(extremes),
    )
    standard, sides = model.response.standard(after), {}
    for sign in (1, -1):
        if len(rows := np.flatnonzero(sign * extremes > 0)) >= FEWEST:
            own = np.ascontiguousarray(standard[:, rows])
            sides[sign] = Side(
                rows,
                shocks[rows],
                past_variances[rows],
                own,
                np.empty(0),
                _growth(shocks[rows], past_variances[rows]),
            )
    if not sides:
        return model
    draws = _parameters(list(sides.values()), has_slope)
    return replace(
        model,
        sides={
            sign: replace(side, draws=own)
            for (sign, side), own in zip(sides.items(), draws, strict=True)
        },
    )


def _mean_sizes(values: Floats) -> Floats:
    return np.nansum(np.abs(values), axis=1) / np.maximum((values == values).sum(axis=1), 1)


def recedes(after: Floats, extremes: Floats, median: float, is_own: bool) -> bool:
    """As a river does after a flood, and rain does not."""
    kept = after[0] / (np.abs(extremes) if is_own else median or np.inf)
    return bool(np.mean(kept < _RECESSION) < 0.02)


def _growth(shocks: Floats, past_variances: Floats) -> float:
    """By least squares of the logs."""
    mixture = chains.SHOCK_WEIGHTS[:, None]
    return float(
        mixture[
            np.log(past_variances / (mixture * shocks**2 + 1 - mixture)).var(axis=1).argmin(), 0
        ]
    )


def _variances(side: Side, mixture: Floats) -> Floats:
    """s^2 by [state, exceedance]."""
    c, d = mixture.T[:, :, None]
    return c * side.shocks**2 + d * side.past_variances + np.maximum(1 - c - d, 0)


def _scale_likelihood(side: Side, slopes: Floats) -> Floats:
    """By [lag, state]: -(N / power) log(mean |Z|^power) - sum of log s, tempered.

    The temperature, var(|Z|^power) / (power mean^2), matches curvature and score variance.
    """
    is_seen = side.after == side.after
    sizes = np.where(is_seen, np.abs(side.after - slopes[:, None] * side.shocks), 0) ** _POWER
    n, log_scales = (
        np.maximum(is_seen.sum(axis=1), 1)[:, None],
        np.log(_variances(side, chains.VARIANCE_WEIGHTS)) / 2,
    )
    inverse = np.exp(-_POWER * log_scales)
    means = np.maximum(sizes @ inverse.T / n, np.finfo(float).tiny ** 0.25)
    likelihood = -n / _POWER * np.log(means) - is_seen @ log_scales.T
    best = likelihood.argmax(axis=1)
    terms = sizes * inverse[best] / means[np.arange(len(best)), best][:, None]
    temperature = np.maximum((terms**2).sum(axis=1, keepdims=True) / n - 1, 0.1 * _POWER) / _POWER
    return likelihood * sizes.any(axis=1, keepdims=True) / (_OVERLAP * temperature)


def _slopes(side: Side, variances: Floats) -> tuple[Floats, Floats]:
    """For each lag, the weighted median of Y / X, and its standard error."""
    is_seen, lags = side.after == side.after, np.arange(len(side.after))
    scales = np.sqrt(variances)
    weights, ratios = is_seen * np.abs(side.shocks) / scales, side.after / side.shocks
    order = np.argsort(ratios, axis=1)
    middles = [weighted_places(own)[0] for own in np.take_along_axis(weights, order, 1)]
    slopes = np.nan_to_num(ratios[lags, order[lags, middles]])
    noise, n = (
        np.sort((side.after - slopes[:, None] * side.shocks) / scales, axis=1),
        is_seen.sum(axis=1),
    )
    low, high = (noise[lags, (n * (0.5 + step)).astype(np.int64)] for step in (-_CENTRAL, _CENTRAL))
    spread = np.fmax((high - low) / (4 * _CENTRAL), _mean_sizes(noise) / 3)
    errors = spread / np.sqrt(np.maximum((weights**2).sum(axis=1), 1e-12))
    return np.clip(slopes, -1, 1), np.where(n >= FEWEST // 2, np.maximum(errors, 0.005), np.inf)


def _slope_evidence(side: Side, variances: Floats, slope: float) -> float:
    """At the first lag: the log likelihood ratio of the slope against a constant shift, which
    explains a median just as well but does not grow with the shock."""
    is_seen = side.after[0] == side.after[0]
    if is_seen.sum() < FEWEST:
        return 0.0
    after, shocks, scales = (
        side.after[0, is_seen],
        side.shocks[is_seen],
        np.sqrt(variances[0, is_seen]),
    )
    order = np.argsort(after)
    shift = after[order[weighted_places(1 / scales[order])[0]]]
    sloped, shifted = (
        (np.abs(after - centre) / scales).mean() + 1e-12 for centre in (slope * shocks, shift)
    )
    return float(is_seen.sum() * np.log(shifted / sloped) / _OVERLAP)


def _parameters(sides: list[Side], has_slope: bool) -> list[Floats]:
    n_lags = len(sides[0].after)
    slopes = [np.zeros((chains.N_DRAWS, n_lags)) for _ in sides]
    if has_slope:
        fitted, evidence = [], []
        for side in sides:
            pilot, _ = _slopes(side, _variances(side, np.array([[0.5, 0.0]])))
            mixture = chains.VARIANCE_WEIGHTS[_scale_likelihood(side, pilot).argmax(axis=1)]
            fitted.append(_slopes(side, variances := _variances(side, mixture)))
            evidence.append(_slope_evidence(side, variances, fitted[-1][0][0]))
        first = max((estimates[0] for estimates, _ in fitted), key=abs)
        likelihoods = [
            -0.5 * ((chains.SLOPES - a[:, None]) / se[:, None]) ** 2 / _OVERLAP for a, se in fitted
        ]
        slopes = [chains.SLOPES[states] for states in chains.slope_chain(first).draws(likelihoods)]
        is_alike = len(sides) > 1 and np.mean(slopes[0][:, 0] == slopes[-1][:, 0]) > 0.5
        for own, log_ratio in zip(slopes, evidence, strict=True):
            odds = sum(evidence) + _SHARED_SLOPE_ODDS if is_alike else log_ratio + _SLOPE_ODDS
            own[odds < chains.LOGITS] = 0
    likelihoods = [
        np.tile(_scale_likelihood(side, own.mean(axis=0)), len(chains.PACES))
        for side, own in zip(sides, slopes, strict=True)
    ]
    states = chains.scale_chain().draws(likelihoods)
    return [
        np.dstack([a, chains.VARIANCE_WEIGHTS[own % len(chains.VARIANCE_WEIGHTS)]])
        for a, own in zip(slopes, states, strict=True)
    ]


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
        is_seen, after = side.after == side.after, side.after.copy()
        if is_seen.sum(axis=1).min() < FEWEST // 2:
            continue
        for t in np.flatnonzero(~is_seen.all(axis=1)):
            unseen = np.flatnonzero(~is_seen[t])
            others, (a, c, d) = donors(is_seen[t], unseen), side.draws[:, t].mean(axis=0)
            scales = np.sqrt(_variances(side, np.array([[c, d]]))[0])
            noise = (after[t, others] - a * side.shocks[others]) / scales[others]
            after[t, unseen] = a * side.shocks[unseen] + scales[unseen] * noise
        sides[sign] = replace(side, after=after)
    return replace(model, sides=sides)


def path_model(batch: Batch, found: Exceedances, m: int, lags: Ints, horizon: int) -> PathModel:
    """Of member m's own tail, but for exceedances too near the end. `lags` are rows of lagged
    values."""
    own = slice(found.bounds[m], found.bounds[m + 1])
    positions = found.positions[own]
    is_own = found.sides[m] * found.values[own] >= 0
    is_followed = is_own & (positions + horizon < found.lengths[m])
    rows = np.flatnonzero(is_followed if is_followed.any() else is_own)
    model = fit_paths(
        batch.series.member(m),
        batch.response.member(m) if batch.response else None,
        positions[rows],
        found.lagged[:, own][np.ix_(lags, rows)],
        float(found.thresholds[m]),
        bool(found.is_nonnegative[m]),
    )
    return replace(
        model, sides={s: replace(side, rows=rows[side.rows]) for s, side in model.sides.items()}
    )
