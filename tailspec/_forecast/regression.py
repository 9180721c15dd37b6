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
        pairs = [(own, standard(own)) for own, standard in zip(features, standards, strict=True)]
        shared = [(own, values) for own, values in pairs if not own.is_by_lag]
        by_lag = [(own, values) for own, values in pairs if own.is_by_lag]
        groups = [own.group for own, values in shared for _ in range(values.shape[1])]
        return cls(
            np.hstack([np.ones((n_cases, 1)), *(values for _, values in shared)]),
            [values for _, values in by_lag],
            ["", *groups, *(own.group for own, _ in by_lag)],
        )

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
        return np.vstack([self.times(own, fold) for own, fold in zip(fits[1:], folds, strict=True)])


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
    x: Floats, sizes: Floats, is_used: Bools, penalties: Floats, folds: list[slice]
) -> Floats:
    """The same for c, by Fisher scoring; the folds' fits are one step from the whole's."""
    x, count = x * is_used[:, None], max(int(is_used.sum()), 1)
    x[:, 0], slopes, sizes = 0, np.zeros(x.shape[1]), sizes * is_used
    inverse = np.linalg.inv(x.T @ x + np.diag(penalties))
    for _ in range(_SCALE_STEPS):
        ratios = sizes / np.exp(x @ slopes)
        ratios = np.minimum(ratios * count / (ratios.sum() + _TINY), _LARGEST_SIZE)
        scores = ratios - ratios.sum() / count
        slopes = slopes + inverse @ (x.T @ scores - penalties * slopes)
    pulls = np.array([scores[fold] @ x[fold] for fold in folds])
    return slopes - np.vstack([0 * slopes, pulls - pulls.mean(axis=0)]) @ inverse


def _reweighted(
    x: Floats,
    y: Floats,
    plain: Floats,
    h: Floats,
    is_seen: Bools,
    of_scale: Floats,
    folds: list[slice],
) -> Floats:
    """b at one lag, where y is g(Y) less F, and `plain` is g(Y). After the first fit, the penalty
    is that of empirical Bayes: p (1 - R^2) / R^2, for p features."""
    slowness, count = _slowness(x), max(np.count_nonzero(is_seen), 1)
    fits = _ridge(x, y, is_seen.astype(np.float64), _LEAST_PENALTY * slowness, folds)
    for _ in range(_REWEIGHTINGS):
        sizes = np.abs(y - x @ fits[0]) * is_seen
        inverse = is_seen / np.exp(h @ _gamma(h, sizes, is_seen, of_scale, folds[:1])[0])
        weights = inverse / np.maximum(sizes * inverse * count / (sizes @ inverse + _TINY), _HUBER)
        weights *= count / (weights.sum() + _TINY)
        # The errors within and out of the folds miss the true one by as much on either side.
        outside = y - np.concatenate([x[f] @ own for f, own in zip(folds, fits[1:], strict=True)])
        spread = np.abs(plain - weights @ plain / count) @ inverse + _TINY
        unexplained = ((sizes + np.abs(outside)) @ inverse / (2 * spread)) ** 2
        penalty = (len(slowness) - 1) * unexplained / max(1 - unexplained, 1e-6)
        fits = _ridge(
            x, y, weights, np.maximum(_LEAST_PENALTY * slowness, penalty * (slowness > 0)), folds
        )
    return fits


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
    scales: tuple[Floats, Floats]  # above and below it
    noise: Floats  # Z; NaN where the response is unobserved

    @classmethod
    def fitted(cls, features: Features, states: States, after: Floats) -> "Regression":
        form, (n, n_lags) = features.form, after.shape
        edges = n * np.arange(N_FOLDS + 1) // N_FOLDS
        folds = list(map(slice, edges[:-1], edges[1:]))
        is_seen, plain = ~np.isnan(after), np.nan_to_num(form.onto(after))
        offsets = features.offsets(states) + np.zeros_like(plain)

        def designed(own: list[Feature]) -> tuple[Design, list[Standard]]:
            return Design.of(own, standards := list(map(Standard.of, own)), n), standards

        def penalties(x: Floats) -> Floats:
            least = _SCALE_PENALTIES["signed" if form.name == "signed" else "other"]
            return least + _SLOW_PENALTY * _slowness(x) * (not form.is_of_sizes)

        (f, of_location), (h, _) = map(
            designed, (features.of_location(states), features.of_scale(states, offsets))
        )
        location, middle = np.zeros((1 + N_FOLDS, len(f.groups), n_lags)), np.zeros(n_lags)
        residuals = plain - offsets
        if of_location:
            for t in range(n_lags):
                location[..., t] = _reweighted(
                    f.at(t),
                    residuals[:, t],
                    plain[:, t],
                    x := h.at(t),
                    is_seen[:, t],
                    penalties(x),
                    folds,
                )
            residuals -= f.out_of_fold(location, folds)
            middle = np.nanmedian(np.where(is_seen, residuals, np.nan), axis=0)
            residuals -= middle

        h, of_scale = designed(features.of_scale(states, offsets + f.times(location[0])))
        halves = [is_seen] if form.is_of_sizes else [is_seen & (s * residuals > 0) for s in (1, -1)]
        scales = np.empty((len(halves), 1 + N_FOLDS, len(h.groups), n_lags))
        for t in range(n_lags):
            own, sizes = penalties(x := h.at(t)) / len(halves), np.abs(residuals[:, t])
            scales[..., t] = [_gamma(x, sizes, half[:, t], own, folds) for half in halves]
        logs = np.log(np.arange(1, n_lags + 1))
        kernel = np.exp(-0.5 * ((logs[:, None] - logs) / _LAG_BANDWIDTH) ** 2)
        above, below = (scales @ (kernel / kernel.sum(axis=0)))[[0, -1]]
        logs = np.where(residuals > 0, h.out_of_fold(above, folds), h.out_of_fold(below, folds))
        noise = np.where(is_seen, residuals / np.exp(logs), np.nan)
        return cls(
            features, states, folds, of_location, of_scale, location, middle, (above, below), noise
        )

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
        above, below = (h.out_of_fold(own, self.folds)[:, lags] for own in self.scales)
        return (centre + self.middle)[:, lags] + noise * np.exp(np.where(noise > 0, above, below))

    def laws(self, states: States, draws: slice | None = None) -> Floats:
        """By [location or scale above or scale below, draw, case, lag]. A draw adds the jackknife's
        error of one fold, in one direction; the intercept's is in the scenarios already."""
        locations, f, h = self._designs(states)
        parts = [locations + self.middle, *(h.times(own[0]) for own in self.scales)]
        laws = np.array(parts)[:, None]
        if draws:
            fits = self.location, *self.scales
            errors = [(own[1:] - own[1:].mean(axis=0)) * np.sqrt(N_FOLDS - 1) for own in fits]
            errors[0][:, 0] = 0
            moves = [
                d.times(np.vstack([e, -e])[draws]) for d, e in zip((f, h, h), errors, strict=True)
            ]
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
        return {
            group: float(
                np.hypot(
                    (moved(group, f, self.location[0]) + offsets.get(group, 0)).std(axis=0)
                    / spread,
                    moved(group, h, self.scales[0][0]).std(axis=0),
                ).mean()
            )
            for group in dict.fromkeys(f.groups[1:] + h.groups[1:])
        }
