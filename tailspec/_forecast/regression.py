"""The regression on what is known at a shock. With standardised features f, at each lag t:

    g(Y[i+t]) = f[i]'b[t] + exp(f[i]'c[t]) Z[i, t]

b is a ridge regression with Huber's weights. c is a gamma quasi-likelihood for the sizes of the
residuals, with a ridge: one for those above the median and one for those below, so that a rising
river can be skewed where a falling one is not. Rain has no b.

Each stretch of the record gets its Z from a fit to the others, so the scenarios are as wide as true
forecast errors. Those fits also give the jackknife's errors of b and c.
"""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints
from tailspec._forecast.features import SHOCK, Features, extended_range
from tailspec._forecast.form import Kind
from tailspec._paths.chains import N_DRAWS

N_FOLDS = N_DRAWS // 2  # each gives a draw in either direction
_FIRST_PENALTY, _MOST_PENALTY = 3.0, 1e6
_SCALE_PENALTIES = {
    Kind.SIGNED: 50.0,
    Kind.POSITIVE: 200.0,
    Kind.INTERVAL: 200.0,
    Kind.INTERMITTENT: 200.0,
}
_HUBER = 0.5  # of the mean size of a residual, beyond which its weight falls
_LARGEST_SIZE = 8.0  # times the mean; no residual pulls the scale harder
_SCALE_STEPS, _REWEIGHTINGS = 4, 2
_LAG_BANDWIDTH = 0.5  # over the log of the lag, for smoothing c
_MOST_SCALE_ERROR = np.log(_LARGEST_SIZE)  # where residuals nearly vanish, c is barely known
_TINY = 1e-12


@dataclass(frozen=True)
class Coefficients:
    whole: Floats  # [feature, lag]
    without: Floats  # [fold, feature, lag]: with each stretch left out

    @classmethod
    def none(cls, n_features: int, n_lags: int) -> "Coefficients":
        return cls(np.zeros((n_features, n_lags)), np.zeros((N_FOLDS, n_features, n_lags)))

    def out_of_fold(self, x: Floats, folds: list[slice]) -> Floats:
        return np.vstack([x[fold] @ own for fold, own in zip(folds, self.without, strict=True)])

    @property
    def errors(self) -> Floats:
        """[draw, feature, lag], with the jackknife's variance."""
        deviations = (self.without - self.without.mean(axis=0)) * np.sqrt(N_FOLDS - 1)
        return np.concatenate([deviations, -deviations])


def _located(
    x: Floats, y: Floats, weights: Floats, penalties: Floats, folds: list[slice]
) -> Coefficients:
    """Weighted ridge regressions; `penalties` is [lag, feature]."""
    size = x.shape[1]
    products = ((x[fold, :, None] * x[fold, None]).reshape(-1, size**2) for fold in folds)
    normal = np.array([weights[fold].T @ own for fold, own in zip(folds, products, strict=True)])
    right = np.array([(weights[fold] * y[fold]).T @ x[fold] for fold in folds])
    normal, right = (
        each.sum(axis=0) - np.concatenate([0 * each[:1], each]) for each in (normal, right)
    )
    normal[..., :: size + 1] += penalties
    solved = np.linalg.solve(normal.reshape(*right.shape, size), right[..., None])[..., 0].swapaxes(
        1, 2
    )
    return Coefficients(solved[0], solved[1:])


def _scaled(
    x: Floats, sizes: Floats, is_used: Bools, penalties: Floats, folds: list[slice]
) -> Coefficients:
    """By Fisher scoring, which for a gamma law has one matrix for all lags."""
    counts, slopes = np.maximum(is_used.sum(axis=0), 1), np.zeros((x.shape[1], sizes.shape[1]))
    inverse, sizes = np.linalg.inv(x.T @ x * is_used.mean() + np.diag(penalties)), sizes * is_used
    for _ in range(_SCALE_STEPS):
        ratios = sizes / np.exp(x @ slopes)
        ratios = np.minimum(ratios * counts / (ratios.sum(axis=0) + _TINY), _LARGEST_SIZE)
        scores = is_used * (ratios - ratios.sum(axis=0) / counts)
        slopes = slopes + inverse @ (x.T @ scores - penalties[:, None] * slopes)
    pulls = np.array([x[fold].T @ scores[fold] for fold in folds])
    logs = np.log(np.arange(1, sizes.shape[1] + 1))
    kernel = np.exp(-0.5 * ((logs[:, None] - logs) / _LAG_BANDWIDTH) ** 2)
    kernel /= kernel.sum(axis=0)
    return Coefficients(slopes @ kernel, (slopes - inverse @ (pulls - pulls.mean(axis=0))) @ kernel)


def _location(
    x: Floats, y: Floats, is_seen: Bools, relative: Floats, of_scale: Floats, folds: list[slice]
) -> Coefficients:
    """Each lag's penalty is that of empirical Bayes: p (1 - R^2) / R^2, for p features."""
    weights, n = is_seen.astype(np.float64), np.maximum(is_seen.sum(axis=0), 1)
    penalties = np.tile(_FIRST_PENALTY * relative, (y.shape[1], 1))
    fitted = _located(x, y, weights, penalties, folds)
    for step in range(_REWEIGHTINGS):
        sizes = np.abs(y - x @ fitted.whole) * is_seen
        scales = np.exp(x @ _scaled(x, sizes, is_seen, of_scale, folds).whole)
        standard = sizes / scales
        weights = (
            is_seen / scales / np.maximum(standard * n / (standard.sum(axis=0) + _TINY), _HUBER)
        )
        weights *= n / (weights.sum(axis=0) + _TINY)
        if step:
            # The errors within and out of the folds miss the true one by as much on either side.
            errors = (sizes + np.abs(y - fitted.out_of_fold(x, folds)) * is_seen) / 2
            plain = np.abs(y - (weights * y).sum(axis=0) / n) * is_seen
            unexplained = (
                (errors / scales).sum(axis=0) / ((plain / scales).sum(axis=0) + _TINY)
            ) ** 2
            odds = unexplained / np.maximum(1 - unexplained, _TINY)
            penalties = np.clip((relative <= 1).sum() * odds, 1, _MOST_PENALTY)[:, None] * relative
        fitted = _located(x, y, weights, penalties, folds)
    return fitted


@dataclass(frozen=True)
class Regression:
    """Arrays are [exceedance, lag] or [exceedance, feature]."""

    features: Features
    groups: tuple[str, ...]  # of the features
    mean: Floats
    unit: Floats
    x: Floats  # the first column is 1
    folds: list[slice]
    location: Coefficients
    limits: tuple[Floats, Floats]  # of the location, however the features combine
    middle: Floats  # of the residuals, at each lag
    scales: tuple[Coefficients, Coefficients]  # above and below it
    noise: Floats  # Z; NaN where the response is unobserved

    @classmethod
    def fitted(cls, features: Features, after: Floats) -> "Regression":
        design, kind = features.design(features.states), features.form.kind
        mean, unit = design.matrix.mean(axis=0), design.matrix.std(axis=0)
        unit[unit <= _TINY * (1 + np.abs(mean))] = np.inf
        x = np.column_stack([np.ones(len(after)), (design.matrix - mean) / unit])
        edges = len(x) * np.arange(N_FOLDS + 1) // N_FOLDS
        folds = list(map(slice, edges[:-1], edges[1:]))
        is_seen, y = after == after, np.nan_to_num(features.form.onto(after))
        of_scale = np.append(_MOST_PENALTY, _SCALE_PENALTIES[kind] * design.of_scale)
        location, middle = Coefficients.none(x.shape[1], y.shape[1]), np.zeros(y.shape[1])
        residuals = y
        if kind is not Kind.INTERMITTENT:
            location = _location(
                x, y, is_seen, np.append(_TINY, design.of_location), of_scale, folds
            )
            residuals = np.where(is_seen, y - location.out_of_fold(x, folds), np.nan)
            middle = np.nanmedian(residuals, axis=0)
            residuals = np.nan_to_num(residuals - middle)
        if kind in (Kind.SIGNED, Kind.INTERMITTENT):
            above = below = _scaled(x, np.abs(residuals), is_seen, of_scale, folds)
        else:
            above, below = (
                _scaled(x, np.abs(residuals), is_seen & (sign * residuals > 0), of_scale / 2, folds)
                for sign in (1, -1)
            )
        logs = np.where(residuals > 0, above.out_of_fold(x, folds), below.out_of_fold(x, folds))
        noise = np.where(is_seen, residuals / np.exp(logs), np.nan)
        shocks = features.form.onto(features.states[: 0 if features.is_cross else None, SHOCK])
        limits = extended_range(np.append(y[is_seen], shocks))
        return cls(
            features,
            design.groups,
            mean,
            unit,
            x,
            folds,
            location,
            limits,
            middle,
            (above, below),
            noise,
        )

    def quantiles_out_of_fold(self, probabilities: Floats, lags: Ints) -> Floats:
        """By [probability, exceedance, lag]: what the other stretches forecast for each."""
        noise = np.nanquantile(self.noise[:, lags], probabilities, axis=0)[:, None]
        centre, above, below = (
            each.out_of_fold(self.x, self.folds)[:, lags] for each in (self.location, *self.scales)
        )
        return self.features.form.back(
            centre + self.middle[lags] + noise * np.exp(np.where(noise > 0, above, below))
        )

    def _beyond(self, shock: float, bounded: float) -> tuple[Floats, Floats]:
        """What a shock beyond the data adds to the location and to the log of the scale. They go on
        as they do among the exceedances, but never faster than the shock."""
        features, shocks = self.features, self.features.states[:, SHOCK]
        is_own = np.sign(shocks) == np.sign(shock)

        def slopes(along: Floats, coefficients: Coefficients) -> Floats:
            centred = along[is_own] - along[is_own].mean()
            return centred @ self.x[is_own] @ coefficients.whole / (centred @ centred + _TINY)

        kind, own = features.form.kind, features.shock_feature
        rate = slopes(own(shocks), self.location)
        if not features.is_cross or features.form.is_nonnegative:
            rate = np.clip(rate, -(kind is Kind.SIGNED), 1)
        power = np.clip(slopes(np.log(np.abs(shocks)), self.scales[0]), 0, 1)
        grows = kind in (Kind.SIGNED, Kind.INTERMITTENT)
        return rate * np.diff(own(np.array([bounded, shock]))), grows * power * np.log(
            shock / bounded
        )

    def scenarios(
        self, shock: float, states: Floats, rows: Ints, noise: Floats, by_draw: bool
    ) -> Floats:
        """[draw, lag, scenario] in the data's units, from a state and a row of Z for each."""
        x = np.column_stack(
            [np.ones(len(rows)), (self.features.design(states).matrix - self.mean) / self.unit]
        )
        x = np.clip(x, *extended_range(self.x))
        shift, growth = self._beyond(shock, float(states[0, SHOCK]))

        def errors(own: Coefficients) -> Floats:
            return (x - self.x[rows]) @ own.errors if by_draw else np.zeros((1, 1, 1))

        centre = np.clip(x @ self.location.whole, *self.limits) + errors(self.location)
        above, below = (
            np.clip(x @ own.whole, *extended_range(self.x @ own.whole))
            + np.clip(errors(own), -_MOST_SCALE_ERROR, _MOST_SCALE_ERROR)
            for own in self.scales
        )
        values = (
            centre
            + self.middle
            + shift
            + noise * np.exp(np.where(noise > 0, above, below) + growth)
        )
        if self.features.form.kind is Kind.POSITIVE:  # a wide scale on a rare Z, in an exponent
            values = np.minimum(values, self.limits[1] + np.maximum(shift, 0))
        return self.features.form.back(np.ascontiguousarray(values.swapaxes(1, 2)))

    def influences(self) -> dict[str, float]:
        """For each group of features: how far it moves the first lags' forecasts, as a standard
        deviation over the exceedances, in units of the noise."""
        lags, groups = slice(0, 3), np.array(["", *self.groups])
        spread = np.nanmean(np.abs(self.noise[:, lags]), axis=0) + _TINY

        def moved(own: Bools, coefficients: Coefficients) -> Floats:
            return (self.x[:, own] @ coefficients.whole[own, lags]).std(axis=0)

        return {
            name: float(
                np.hypot(
                    moved(groups == name, self.location) / spread,
                    moved(groups == name, self.scales[0]),
                ).mean()
            )
            for name in dict.fromkeys(self.groups)
        }
