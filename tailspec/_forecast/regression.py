"""The regression on what is known at a shock. For the exceedances i, at each lag t:

    g(Y[i+t]) = F[i, t] + f[i]'b[t] + exp(h[i]'c[t]) Z[i, t]

F is the linear forecast, and f and h are standardised features. b is a ridge regression with
Huber's weights; rain has none. c is a gamma quasi-likelihood for the sizes of the residuals, with a
ridge. A level has one c above its median and one below, so that a rising river can be skewed where
a falling one is not.

A feature that changes slowly from one exceedance to the next, as the season does, has been seen at
few independent values. Its penalty grows by (1 + r) / (1 - r), for its autocorrelation r.

Each stretch of the record gets its Z from a fit to the others, so the scenarios are as wide as true
forecast errors. Those fits also give the jackknife's errors of b and c.
"""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints
from tailspec._forecast.features import Feature, Features, States
from tailspec._forecast.form import Form
from tailspec._paths.chains import N_DRAWS

N_FOLDS = N_DRAWS // 2  # each gives a draw in either direction
_LEAST_PENALTY = 2.0  # of b
_SCALE_PENALTIES, _SLOW_PENALTY = {"signed": 50.0, "other": 200.0}, 10.0  # of c
_HUBER = 0.5  # of the mean size of a residual, beyond which its weight falls
_LARGEST_SIZE = 8.0  # times the mean; no residual pulls the scale harder
_LAG_BANDWIDTH = 0.5  # over the log of the lag, for smoothing c
_TRUSTED = 0.25  # of a feature's range; so far beyond it is its effect taken to go on
_SCALE_STEPS, _REWEIGHTINGS, _TINY = 4, 2, 1e-12


@dataclass(frozen=True)
class Standard:
    """How a feature was standardised at the exceedances, column by column."""

    mean: Floats
    unit: Floats
    low: Floats | float
    high: Floats | float

    @classmethod
    def of(cls, feature: Feature) -> "Standard":
        values = feature.values
        mean, unit, low, high = (f(values, axis=0) for f in (np.mean, np.std, np.min, np.max))
        beyond = np.inf if feature.is_free else _TRUSTED * (high - low)
        unit[unit <= 1e-9 * (1 + np.abs(mean))] = np.inf
        return cls(mean, unit, low - beyond, high + beyond)

    def __call__(self, feature: Feature) -> Floats:
        return (np.clip(feature.values, self.low, self.high) - self.mean) / self.unit


@dataclass(frozen=True)
class Design:
    """The features that all lags share, after a column of ones; then those that differ by lag."""

    shared: Floats  # [case, feature]
    by_lag: list[Floats]  # each [case, lag]
    groups: list[str]

    @classmethod
    def of(cls, features: list[Feature], standards: list[Standard], n_cases: int) -> "Design":
        pairs = [(each, standard(each)) for each, standard in zip(features, standards, strict=True)]
        shared = [(feature.group, values) for feature, values in pairs if not feature.is_by_lag]
        by_lag = [(feature.group, values) for feature, values in pairs if feature.is_by_lag]
        groups = [group for group, values in shared for _ in range(values.shape[1])]
        columns = np.hstack([np.ones((n_cases, 1)), *(values for _, values in shared)])
        groups = ["", *groups, *(group for group, _ in by_lag)]
        return cls(columns, [values for _, values in by_lag], groups)

    def at(self, lag: int) -> Floats:
        return np.column_stack([self.shared, *(values[:, lag] for values in self.by_lag)])

    def times(self, coefficients: Floats, cases: slice = slice(None)) -> Floats:
        """From [..., feature, lag] to [..., case, lag]."""
        width = self.shared.shape[1]
        total = self.shared[cases] @ coefficients[..., :width, :]
        for j, values in enumerate(self.by_lag, width):
            total += values[cases] * coefficients[..., j, None, :]
        return total

    def out_of_fold(self, fits: Floats, folds: list[slice]) -> Floats:
        return np.vstack([self.times(fit, fold) for fit, fold in zip(fits[1:], folds, strict=True)])


def _slowness(x: Floats) -> Floats:
    """(1 + r) / (1 - r) for each column, and at least 1; 0 for the column of ones."""
    ratios = 4 * (x**2).sum(axis=0) / ((np.diff(x, axis=0) ** 2).sum(axis=0) + _TINY)
    return np.append(0, np.maximum(ratios[1:] - 1, 1))


def _ridge(x: Floats, y: Floats, weights: Floats, penalties: Floats, folds: list[slice]) -> Floats:
    """By [fit, feature]: to all the cases, and then without each fold."""
    weighted, xy = x.T * weights, np.column_stack([x, y])
    sums = np.array([weighted[:, fold] @ xy[fold] for fold in [slice(0), *folds]])
    sums = sums.sum(axis=0) - sums
    return np.linalg.solve(sums[..., :-1] + np.diag(penalties + _TINY), sums[..., -1:])[..., 0]


def _gamma(
    h: Floats, sizes: Floats, is_used: Bools, penalties: Floats, folds: list[slice]
) -> Floats:
    """The same for c, by Fisher scoring: c += (H'H + P)^-1 (H's - P c), where the score s is
    size / exp(h'c) over its mean, capped and centred. A fold's fit is one step from the whole's."""
    h, sizes, count = h * is_used[:, None], sizes * is_used, max(int(is_used.sum()), 1)
    h[:, 0] = 0  # the common scale stays in Z
    c, inverse = np.zeros(h.shape[1]), np.linalg.inv(h.T @ h + np.diag(penalties))
    for _ in range(_SCALE_STEPS):
        ratios = sizes / np.exp(h @ c)
        ratios = np.minimum(ratios * count / (ratios.sum() + _TINY), _LARGEST_SIZE)
        scores = ratios - ratios.sum() / count
        c = c + inverse @ (h.T @ scores - penalties * c)
    pulls = np.array([scores[fold] @ h[fold] for fold in folds])
    return c - np.vstack([0 * c, pulls - pulls.mean(axis=0)]) @ inverse


def _scale_penalties(h: Floats, form: Form) -> Floats:
    least = _SCALE_PENALTIES["signed" if form.name == "signed" else "other"]
    return least + _SLOW_PENALTY * _slowness(h) * (not form.is_of_sizes)


def _location(
    f: Floats, h: Floats, g: Floats, offsets: Floats, is_seen: Bools, form: Form, folds: list[slice]
) -> Floats:
    """b at one lag, by [fit, feature], for g = g(Y) and the offsets F.

    A plain ridge comes first. Each later fit has the weights 1 / (s max(|Z|, _HUBER)), for the
    scale s = exp(h'c) and the residuals Z = r / s, whose mean size is set to 1. Its penalty is that
    of empirical Bayes: p (1 - R^2) / R^2, for p features.
    """
    y, slowness, count = g - offsets, _slowness(f), max(np.count_nonzero(is_seen), 1)
    least, of_scale = _LEAST_PENALTY * slowness, _scale_penalties(h, form)
    b = _ridge(f, y, is_seen.astype(np.float64), least, folds)
    for _ in range(_REWEIGHTINGS):
        sizes = np.abs(y - f @ b[0]) * is_seen
        precision = is_seen / np.exp(h @ _gamma(h, sizes, is_seen, of_scale, folds[:1])[0])
        noise_sizes = sizes * precision * count / (sizes @ precision + _TINY)
        weights = precision / np.maximum(noise_sizes, _HUBER)
        weights *= count / (weights.sum() + _TINY)

        # The errors within and out of the folds miss the true one by as much on either side.
        held_out = np.concatenate([f[fold] @ fit for fold, fit in zip(folds, b[1:], strict=True)])
        error = (sizes + np.abs(y - held_out)) @ precision / 2
        spread = np.abs(g - weights @ g / count) @ precision + _TINY
        unexplained = (error / spread) ** 2  # 1 - R^2
        penalty = (len(slowness) - 1) * unexplained / max(1 - unexplained, 1e-6)
        b = _ridge(f, y, weights, np.maximum(least, penalty * (slowness > 0)), folds)
    return b


def _scales(h: Design, residuals: Floats, is_seen: Bools, form: Form, folds: list[slice]) -> Floats:
    """c, by [above or below the median, fit, feature, lag], smoothed over the log of the lag."""
    halves = [is_seen] if form.is_of_sizes else [is_seen & (s * residuals > 0) for s in (1, -1)]
    n_lags = residuals.shape[1]
    c = np.empty((len(halves), 1 + N_FOLDS, len(h.groups), n_lags))
    for t in range(n_lags):
        columns, sizes = h.at(t), np.abs(residuals[:, t])
        penalties = _scale_penalties(columns, form) / len(halves)
        c[..., t] = [_gamma(columns, sizes, half[:, t], penalties, folds) for half in halves]
    logs = np.log(np.arange(1, n_lags + 1))
    kernel = np.exp(-0.5 * ((logs[:, None] - logs) / _LAG_BANDWIDTH) ** 2)
    return (c @ (kernel / kernel.sum(axis=0)))[[0, -1]]


@dataclass(frozen=True)
class Regression:
    """Coefficients are by [fit, feature, lag], and the other arrays by [exceedance, lag]."""

    features: Features
    states: States
    folds: list[slice]
    of_location: list[Standard]
    of_scale: list[Standard]
    location: Floats
    middle: Floats  # of the residuals, at each lag
    scales: Floats  # by [above or below it, fit, feature, lag]
    noise: Floats  # Z; NaN where the response is unobserved

    @classmethod
    def fitted(cls, features: Features, states: States, after: Floats) -> "Regression":
        form, (n, n_lags) = features.form, after.shape
        edges = n * np.arange(N_FOLDS + 1) // N_FOLDS
        folds = list(map(slice, edges[:-1], edges[1:]))
        is_seen, g = ~np.isnan(after), np.nan_to_num(form.onto(after))
        offsets = features.offsets(states) + np.zeros_like(g)

        def designed(chosen: list[Feature]) -> tuple[Design, list[Standard]]:
            standards = [Standard.of(feature) for feature in chosen]
            return Design.of(chosen, standards, n), standards

        f, of_location = designed(features.of_location(states))
        b, middle = np.zeros((1 + N_FOLDS, len(f.groups), n_lags)), np.zeros(n_lags)
        residuals = g - offsets
        if of_location:
            h, _ = designed(features.of_scale(states, offsets))
            for t in range(n_lags):
                at_lag = g[:, t], offsets[:, t], is_seen[:, t]
                b[..., t] = _location(f.at(t), h.at(t), *at_lag, form, folds)
            residuals -= f.out_of_fold(b, folds)
            middle = np.nanmedian(np.where(is_seen, residuals, np.nan), axis=0)
            residuals -= middle

        # The scale may depend on the location, which is now known.
        h, of_scale = designed(features.of_scale(states, offsets + f.times(b[0])))
        c = _scales(h, residuals, is_seen, form, folds)
        log_scales = np.where(residuals > 0, h.out_of_fold(c[0], folds), h.out_of_fold(c[1], folds))
        noise = np.where(is_seen, residuals / np.exp(log_scales), np.nan)
        return cls(features, states, folds, of_location, of_scale, b, middle, c, noise)

    def _designs(self, states: States) -> tuple[Floats, Design, Design]:
        """With the locations."""
        features, n = self.features, len(states["shock"])
        f = Design.of(features.of_location(states), self.of_location, n)
        locations = features.offsets(states) + f.times(self.location[0])
        return locations, f, Design.of(features.of_scale(states, locations), self.of_scale, n)

    def quantiles_out_of_fold(self, probabilities: Floats, lags: Ints) -> Floats:
        """On the scale g, by [probability, exceedance, lag]: what the other stretches forecast."""
        _, f, h = self._designs(self.states)
        noise = np.nanquantile(self.noise[:, lags], probabilities, axis=0)[:, None]
        centre = self.features.offsets(self.states) + f.out_of_fold(self.location, self.folds)
        above, below = (h.out_of_fold(c, self.folds)[:, lags] for c in self.scales)
        return (centre + self.middle)[:, lags] + noise * np.exp(np.where(noise > 0, above, below))

    def laws(self, states: States, draws: slice | None = None) -> Floats:
        """By [location or scale above or scale below, draw, case, lag]. A draw adds the jackknife's
        error of one fold, in one direction; the intercept's is in the scenarios already."""
        locations, f, h = self._designs(states)
        parts = [locations + self.middle, *(h.times(c[0]) for c in self.scales)]
        laws = np.array(parts)[:, None]
        if draws:
            fits = self.location, *self.scales
            errors = [(fit[1:] - fit[1:].mean(axis=0)) * np.sqrt(N_FOLDS - 1) for fit in fits]
            errors[0][:, 0] = 0
            both_ways = (np.vstack([error, -error])[draws] for error in errors)
            moves = list(map(Design.times, (f, h, h), both_ways))
            # Where residuals nearly vanish, c is barely known.
            moves[1:] = np.clip(moves[1:], -np.log(_LARGEST_SIZE), np.log(_LARGEST_SIZE))
            laws = laws + moves
        laws[1:] = np.exp(laws[1:])
        return laws

    def influences(self) -> dict[str, float]:
        """For each group of features: how far it moves the first lags' forecasts, as a standard
        deviation over the exceedances, in units of the noise."""
        _, f, h = self._designs(self.states)
        spread = np.nanmean(np.abs(self.noise[:, :3]), axis=0) + _TINY

        def moved(group: str, design: Design, coefficients: Floats) -> Floats:
            return design.times(coefficients * (np.array(design.groups) == group)[:, None])[:, :3]

        offsets = self.features.offsets_by_group(self.states)
        influences = {}
        for group in dict.fromkeys(f.groups[1:] + h.groups[1:]):
            shift = (moved(group, f, self.location[0]) + offsets.get(group, 0)).std(axis=0)
            stretch = moved(group, h, self.scales[0][0]).std(axis=0)
            influences[group] = float(np.hypot(shift / spread, stretch).mean())
        return influences
