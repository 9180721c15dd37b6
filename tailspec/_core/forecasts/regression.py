"""A regression for the location and the spread of what follows, with its own fit at each lag t.

    Y[t, i] = b[t]'f[i] + exp(c[t]'h[i]) Z[t, i]

The features f and h are standardised. b is a ridge regression with Huber's (1964) weights, and c a
ridge regression of the residuals' sizes by the gamma quasi-likelihood (Wedderburn 1974), which is
then smoothed over the lags. There is one c for the Z above 0 and one for the rest, so that a rising
river can be skewed where a falling one is not.

The cases are cut into stretches of time, and the fits without each of them serve the jackknife.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints
from tailspec._base.effort import ONE_THREAD, Effort
from tailspec._core.autocorrelation import variance_inflation
from tailspec._kernels import forecasts

N_STRETCHES = 10
N_STEPS = 3  # of every iterated fit
LARGEST_ERROR = 5.0  # times the mean size; no error counts for more in a spread
_LOCATION_PENALTY, _SPREAD_PENALTY = 5.0, 100.0
_HUBER = 0.2  # times the mean size of a residual, from which its weight falls
_TINY = 1e-12


class Feature(NamedTuple):
    name: str  # of what it stands for; several may share one
    values: Floats  # by [1, case]; the first feature of a list may be by [lag, case]


def stretch_bounds(n: int) -> Ints:
    """Cut so many cases into stretches of equal length."""
    return n * np.arange(N_STRETCHES + 1, dtype=np.int64) // N_STRETCHES


def others(n: int, stretch: int) -> Ints:
    """List the cases that lie outside a stretch."""
    return np.delete(np.arange(n), slice(*stretch_bounds(n)[stretch : stretch + 2]))


def normal_equations(columns: Floats, weights: Floats) -> Floats:
    """Sum the weighted products of [column, case]: over all, and then without each stretch."""
    sums = forecasts.cross_products(columns, weights, stretch_bounds(len(weights)))
    return sums.sum(axis=0) - np.concatenate([0 * sums[:1], sums])


@dataclass(frozen=True)
class Standard:
    """How the rows of some features were standardised in the fit. A missing value becomes 0."""

    mean: Floats
    unit: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, values: Floats) -> Self:
        """Take the mean, the standard deviation and the range of each row."""
        mean, unit, low, high = (
            summary(values, axis=1, keepdims=True)
            for summary in (np.nanmean, np.nanstd, np.nanmin, np.nanmax)
        )
        return cls(mean, np.where(unit > np.sqrt(_TINY) * np.abs(mean), unit, np.inf), low, high)

    def __call__(self, values: Floats, is_guarded: bool) -> Floats:
        """Standardise them. A distance d beyond the fitted range counts as w log(1 + d / w).

        Here w is the length of that range. That is the one safeguard against situations beyond the
        record, and it can be left out.
        """
        if is_guarded and ((values < self.low) | (values > self.high)).any():
            inside, width = np.clip(values, self.low, self.high), self.high - self.low
            beyond = (values - inside) / (width + _TINY)
            values = inside + width * np.sign(beyond) * np.log1p(np.abs(beyond))
        values = (values - self.mean) / self.unit
        values[np.isnan(values)] = 0
        return values


def _stacked(features: Sequence[Feature]) -> tuple[Floats, Floats]:
    """Give the rows of the first feature, and those of all the others."""
    return features[0].values, np.vstack(np.broadcast_arrays(*(f.values for f in features[1:])))


@dataclass(frozen=True)
class Linear:
    """A linear function of features at each lag, fitted to all cases and without each stretch."""

    standards: tuple[Standard, Standard]  # of the first feature, and of the others
    coefficients: Floats  # by [fit, lag, feature]; the spread's by [fit, side, lag, feature]
    is_guarded: bool

    def terms(self, features: Sequence[Feature]) -> tuple[Floats, Floats]:
        """Standardise the first feature, and the others."""
        first, rest = (
            f(x, self.is_guarded) for f, x in zip(self.standards, _stacked(features), strict=True)
        )
        return first, rest

    def __call__(self, features: Sequence[Feature]) -> Floats:
        """Evaluate the first fit, by [lag, case]."""
        first, rest = self.terms(features)
        return self.coefficients[0, ..., :1] * first + self.coefficients[0, ..., 1:] @ rest


def shrinkage(statistic: float, n_slopes: int) -> float:
    """Compute James & Stein's (1961) factor for p slopes with this chi-squared statistic.

    It is max(1 - 2 p / statistic, 0), and so 0 where Akaike's criterion would drop them. Otherwise
    a large shock would magnify what is mere noise.
    """
    return 1 - 2 * n_slopes / statistic if statistic > 2 * n_slopes else 0.0


def huber_ridge(f: Floats, y: Floats, is_seen: Bools, penalties: Floats) -> Floats:
    """Fit y = b'f by iterated least squares, to all cases and without each stretch.

    The first step weighs all cases alike. In the others, a case has the weight 1 / max(|r|, 0.2
    mean |r|) for its residual r, and the weights have the mean 1. The first row of f is the
    intercept's. The slopes are shrunk by the likelihood ratio of Laplace's distribution.
    """
    columns, weights = np.vstack([f, y]), is_seen.astype(np.float64)
    for step in range(N_STEPS + 1):
        sums = normal_equations(columns, weights)[: None if step == N_STEPS else 1]
        normal = sums[:, :-1, :-1] + np.diag(penalties + _TINY * len(y))
        b = np.asarray(np.linalg.solve(normal, sums[:, :-1, -1:])[..., 0], np.float64)
        sizes = np.abs(y - b[0] @ f)
        weights = is_seen / np.maximum(sizes, _HUBER * sizes[is_seen].mean() + _TINY)
        weights *= np.count_nonzero(is_seen) / weights.sum()
    plain = np.abs(y[is_seen] - np.median(y[is_seen]))
    gain = np.log((plain.mean() + _TINY) / (sizes[is_seen].mean() + _TINY))
    b[:, 1:] *= shrinkage(2 * len(plain) * gain, len(f) - 1)
    return b


def gamma_ridge(h: Floats, sizes: Floats, is_seen: Bools) -> Floats:
    """Fit E[size] in proportion to exp(c'h) by Fisher scoring, and step once without each stretch.

    With r = size / exp(c'h), over its mean and at most 5, the score is h (r - mean r) - penalty c.
    """
    seen, count = is_seen.astype(np.float64), int(is_seen.sum()) or 1
    h, sizes = (h - (h @ seen / count)[:, None]) * seen, sizes * seen
    inverse = np.linalg.inv(h @ h.T + _SPREAD_PENALTY * np.eye(len(h)))
    c = np.zeros(len(h))
    for _ in range(N_STEPS):
        ratios = sizes * np.exp(-c @ h)
        ratios = np.minimum(ratios / (ratios.sum() / count + _TINY), LARGEST_ERROR)
        scores = ratios - ratios.sum() / count
        c = c + inverse @ (h @ scores - _SPREAD_PENALTY * c)
    pulls = np.add.reduceat(h * scores, stretch_bounds(len(seen))[:-1], axis=1).T
    return c - np.vstack([0 * c, pulls - pulls.mean(axis=0)]) @ inverse


def _penalties(rest: Floats, is_guarded: bool) -> Floats:
    """Give those of the intercept, the first feature and the others.

    A feature that changes slowly from case to case, as the season does, has been seen at few
    independent values. Its penalty grows by (1 + r) / (1 - r), for its autocorrelation r.
    """
    r = (rest[:, 1:] * rest[:, :-1]).sum(axis=1).clip(0) / rest.shape[1]
    return np.append(
        [0, _LOCATION_PENALTY if is_guarded else 0], _LOCATION_PENALTY * variance_inflation(r)
    )


def _smoother(n_lags: int) -> Floats:
    """Weigh the lags t and u by exp(-(log t - log u)^2 / 2), so that each row adds up to 1."""
    logs = np.log(np.arange(1, n_lags + 1))
    weights = np.exp(-((logs[:, None] - logs) ** 2) / 2)
    return weights / weights.sum(axis=1, keepdims=True)


class Law(NamedTuple):
    """Of Y in some situations, by [lag, case]."""

    location: Floats
    below: Floats  # the spread on either side of it
    above: Floats

    def outcomes(self, noise: Floats) -> Floats:
        """Turn Z into Y."""
        return self.location + noise * np.where(noise > 0, self.above, self.below)

    def noise(self, outcomes: Floats) -> Floats:
        """Turn Y into Z."""
        residuals = outcomes - self.location
        return residuals / np.where(residuals > 0, self.above, self.below)


@dataclass(frozen=True)
class Regression:
    intercepts: Floats  # by [lag, 1]
    location: Linear
    spread: Linear
    noise: Floats  # Z, by [lag, case]; NaN where Y is missing

    @classmethod
    def fitted(
        cls,
        f: Sequence[Feature],
        h: Sequence[Feature],
        y: Floats,
        is_guarded: bool,
        effort: Effort = ONE_THREAD,
    ) -> Self:
        """Fit it to Y by [lag, case], which becomes Z.

        Unless it is guarded, the first of f has no penalty and all effects go on without limit.
        """
        location, spread = (
            Linear((Standard.of(first), Standard.of(rest)), np.empty(0), is_guarded)
            for first, rest in map(_stacked, (f, h))
        )
        (f_first, f_rest), (h_first, h_rest) = location.terms(f), spread.terms(h)
        penalties, ones, b, c = _penalties(f_rest, is_guarded), np.ones(y.shape[1]), [], []
        for lag, at_lag in enumerate(y):
            is_seen = ~np.isnan(at_lag)
            columns = np.vstack([ones, f_first[lag % len(f_first)], f_rest])
            b.append(huber_ridge(columns, np.nan_to_num(at_lag), is_seen, penalties))
            at_lag -= b[-1][0] @ columns
            columns = np.vstack([h_first[lag % len(h_first)], h_rest])
            sizes = np.nan_to_num(np.abs(at_lag))
            c.append([gamma_ridge(columns, sizes, side) for side in (at_lag <= 0, at_lag > 0)])
            if effort.report:
                effort.report((lag + 1) / len(y))
        location = replace(location, coefficients=np.stack(b, axis=1)[..., 1:])
        spread = replace(spread, coefficients=_smoother(len(y)) @ np.transpose(c, (2, 1, 0, 3)))
        y /= np.exp(np.where(y > 0, *spread(h)[::-1]))
        return cls(np.array(b)[:, 0, :1], location, spread, y)

    def law(self, offset: Floats | float, f: Sequence[Feature], h: Sequence[Feature]) -> Law:
        """Compute the location, which starts from the offset, and the spreads."""
        return Law(offset + self.intercepts + self.location(f), *np.exp(self.spread(h)))

    def without(self, stretch: int) -> Self:
        """Take the slopes of the fit without a stretch, and the Z of the others.

        The intercepts stay, since leaving out those Z has the same effect.
        """
        location, spread = (
            replace(part, coefficients=part.coefficients[1 + stretch :])
            for part in (self.location, self.spread)
        )
        noise = self.noise[:, others(self.noise.shape[1], stretch)]
        return replace(self, location=location, spread=spread, noise=noise)

    def influences(self, f: Sequence[Feature], h: Sequence[Feature]) -> dict[str, float]:
        """Measure how far the features of each name move the first lag, in mean sizes of Z."""
        moves: dict[str, list[Floats]] = {}
        size = np.nanmean(np.abs(self.noise[0])) + _TINY
        b, c = (
            self.location.coefficients[0, 0] / size,
            self.spread.coefficients[0, :, 0].mean(axis=0),
        )
        for k, (part, features, slopes) in enumerate([(self.location, f, b), (self.spread, h, c)]):
            first, rest = part.terms(features)
            effects = slopes[:, None] * np.vstack([first[:1], rest])
            for feature, effect in zip(features, effects, strict=True):
                moves.setdefault(feature.name, [0 * effect, 0 * effect])[k] += effect
        return {name: float(np.hypot(*np.std(both, axis=1))) for name, both in moves.items()}
