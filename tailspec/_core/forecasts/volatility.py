"""The forecast of returns, after any step: an ARCH model with filtered historical simulation.

With the returns x about their mean and over the week's profile of their sizes:

    x[i + 1] = a'(1, |x[i]|, x[i], ..., x[i - 4]) + s[i] Z[i + 1]
    s[i]^2 = c'(1, M[i]),    c >= 0

M has the exponentially weighted means of the squared rises and of the squared falls up to i, each
at three half-lives. So it is Glosten, Jagannathan & Runkle's (1993) model, with several memories as
in Corsi (2009). A scenario is one past run of Z, fed through this recursion from today's state
(Barone-Adesi, Giannopoulos & Vosper 1999).

Predictors, and a shock in another series, act on those runs through the regression of
regression.py.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._core.forecasts.record import FEWEST, Record, decay_of, thinned
from tailspec._core.forecasts.regression import (
    N_STEPS,
    Feature,
    Regression,
    others,
    shrinkage,
    stretch_bounds,
)
from tailspec._core.forecasts.states import (
    HISTORY,
    SHOCK,
    TIME,
    Predictors,
    States,
    completed,
    nearest,
    where_known,
)
from tailspec._core.forecasts.week import Week
from tailspec._kernels import forecasts

HALF_LIVES = (0, 5, 40)  # steps
_N_LAGS = 5  # of the mean
_LEAST_SCALE = 0.05  # of the mean size; s and the profile stay above it
_LENDERS = 0.1  # of the past steps stand in for a history that is unknown
_DECAYS = np.repeat([decay_of(half_life) for half_life in HALF_LIVES], 2)
_NEAR_SINGULAR = 1e-9


def _signed_squares(x: Floats) -> Floats:
    """Give the squared rises and the squared falls."""
    return np.array([np.maximum(x, 0), np.minimum(x, 0)]) ** 2


def _least_squares(columns: Floats, weights: Floats, n: float, is_nonnegative: bool) -> Floats:
    """Regress the last of the columns on the others, of which the first is the intercept's.

    The slopes are then shrunk by n R^2 / (1 - R^2), and the intercept keeps the weighted mean.
    """
    from scipy.linalg.lapack import dpotrf, dtrtrs
    from scipy.optimize import nnls

    sums = forecasts.cross_products(columns, weights, np.array([0, len(weights)], np.int64))[0]
    root = dpotrf(sums + _NEAR_SINGULAR * sums[0, 0] * np.eye(len(sums)))[0]  # Cholesky's
    left, right = root[:-1, :-1], root[:-1, -1]
    b = nnls(left, right)[0] if is_nonnegative else dtrtrs(left, right)[0]
    total, errors = root[1:, -1] @ root[1:, -1], root[:, -1] - root[:, :-1] @ b
    b[1:] *= shrinkage(n * max(total / (errors @ errors) - 1, _NEAR_SINGULAR), len(b) - 1)
    b[0] = (sums[0, -1] - sums[0, 1:-1] @ b[1:]) / sums[0, 0]
    return np.maximum(b, 0) if is_nonnegative else b


@dataclass(frozen=True)
class Recursion:
    a: Floats
    c: Floats
    start: Floats  # of M: the mean squares

    @classmethod
    def fitted(cls, x: Floats, is_used: Floats | float = 1.0) -> tuple[Self, Floats]:
        """Fit s by Laplace's quasi-likelihood and a by least squares, and give the observed Z.

        From s = 1 and a = 0, each step regresses 2 s |x - mean| - s^2 on M with the weights s^-4,
        by non-negative least squares, and then x on its features with the weights s^-2.
        """
        is_seen = ~np.isnan(x)
        known, weights = np.where(is_seen, x, 0), is_seen * is_used * 1.0
        start = np.tile(_signed_squares(known) @ weights / weights.sum(), len(HALF_LIVES))
        of_mean, of_variance = np.ones((_N_LAGS + 3, len(x))), np.ones((len(start) + 2, len(x)))
        steps = np.arange(len(x), dtype=np.int64)
        forecasts.before(x, steps, _DECAYS, start, of_variance[1:-1], of_mean[2:-1])
        of_mean[1], of_mean[-1] = np.abs(of_mean[2]), known
        errors, variance = known, of_variance[0]
        for step in range(1, N_STEPS + 1):
            n = weights.sum() if step == N_STEPS else np.inf  # only the last step shrinks
            of_variance[-1] = 2 * np.sqrt(variance) * np.abs(errors) - variance
            c = _least_squares(of_variance, weights / variance**2, n, is_nonnegative=True)
            variance = np.maximum(c @ of_variance[:-1], _LEAST_SCALE**2)
            a = _least_squares(of_mean, weights / variance, n, is_nonnegative=False)
            errors = known - a @ of_mean[:-1]
        return cls(a, c, start), (errors / np.sqrt(variance))[is_seen]

    def before(self, x: Floats, positions: Ints) -> tuple[Floats, Floats]:
        """Compute M and the last five values, before each of these ascending positions."""
        means, lagged = (
            np.empty((len(_DECAYS), len(positions))),
            np.empty((_N_LAGS, len(positions))),
        )
        positions = np.ascontiguousarray(positions, np.int64)
        forecasts.before(x, positions, _DECAYS, self.start, means, lagged)
        return means, lagged

    def law(self, means: Floats, lagged: Floats) -> tuple[Floats, Floats]:
        """Compute the mean and the scale s of the next value."""
        variance = np.maximum(self.c[0] + self.c[1:] @ means, _LEAST_SCALE**2)
        return self.a[0] + self.a[1] * np.abs(lagged[0]) + self.a[2:] @ lagged, np.sqrt(variance)

    def paths(self, means: Floats, lagged: Floats, runs: Floats) -> Floats:
        """Feed runs of Z through it, by [step, run]. Each has a state, or all have one."""
        means, lagged, runs = map(np.ascontiguousarray, (means, lagged, runs))
        return forecasts.returns(runs, means, lagged, self.a, self.c, _DECAYS, _LEAST_SCALE**2)


@dataclass(frozen=True)
class VolatilityModel:
    record: Record
    positions: Ints  # of the steps whose runs of Z are the scenarios
    lags: Ints
    centre: float
    unit: float  # the mean distance from it
    week: Week | None  # of the sizes, in that unit
    predictors: Predictors
    recursion: Recursion
    noise: Floats  # Z at each observed step
    regression: Regression | None = None

    @classmethod
    def fitted(cls, record: Record, shocks: Ints | None, lags: Ints, step: float) -> Self:
        """Fit it to a whole record. `shocks` has the positions of those in another series."""
        y = record.response
        seen = np.flatnonzero(~np.isnan(y))
        centre = float(y[seen].mean())
        unit = float(np.abs(y[seen] - centre).mean()) or 1.0
        week = Week.fitted(np.abs(y - centre) / unit, record.days, step)
        fit = Recursion.fitted((y - centre) / unit / _sizes(week, record.days))
        positions = thinned(seen[1:] - 1 if shocks is None else shocks, len(lags))
        model = cls(record, positions, lags, centre, unit, week, Predictors.fitted(record), *fit)
        if not model.predictors.scales:
            return model
        f, h = model._features(model.states(record, positions))
        return replace(model, regression=Regression.fitted(f, h, model._runs(positions), False))

    @property
    def n_scenarios(self) -> int:
        """Count the steps that can give a scenario."""
        return len(self.positions)

    @property
    def _steps(self) -> Ints:
        """Every lag that the recursion passes."""
        return np.arange(1 - self.record.delay, self.lags[-1] + 1, dtype=np.int64)

    def _standard(self, record: Record) -> Floats:
        return (record.response - self.centre) / self.unit / _sizes(self.week, record.days)

    def _runs(self, positions: Ints) -> Floats:
        """Take the Z that followed these steps, by [step, run]. The last go on with the first."""
        n_known = np.append(0, np.cumsum(~np.isnan(self.record.response)))
        firsts = n_known[positions + 1 - self.record.delay]
        return self.noise.take(firsts + np.arange(len(self._steps))[:, None], mode="wrap")

    def states(self, record: Record, positions: Ints) -> States:
        """Work out what is known at these positions."""
        x, known = self._standard(record), where_known(record.response, positions)
        means, lagged = self.recursion.before(x, positions)
        states = {} if record.delay else {SHOCK: x[None, positions]}
        states["roots"] = known * np.sqrt(means)
        states["lagged"] = known * lagged
        if self.week:
            states[TIME] = np.full((len(self._steps), len(positions)), np.nan)
            if record.days is not None:
                states[TIME] = self.week.after(record.days[positions], self._steps)
        for name in self.predictors.scales:
            values = Predictors.in_record(record).get(name, np.full(len(record), np.nan))
            states[name] = values[None, positions]
        return states

    def _advanced(self, states: States) -> tuple[Floats, Floats]:
        """Give M and the last five values, once the step's own value has entered."""
        means, lagged = np.maximum(states["roots"], 0) ** 2, states["lagged"]
        if self.record.delay:
            return means, lagged
        shock = np.broadcast_to(states[SHOCK], (1, means.shape[1]))
        squares = np.tile(_signed_squares(shock[0]), (len(HALF_LIVES), 1))
        means = _DECAYS[:, None] * means + (1 - _DECAYS[:, None]) * squares
        return means, np.vstack([shock, lagged[:-1]])

    def _features(self, states: States) -> tuple[list[Feature], list[Feature]]:
        """A predictor p moves the mean of x by p / s in Z, and its spread by g(p) and |g(p)|."""
        scale = self.recursion.law(*self._advanced(states))[1][None]
        f, h = [], [Feature(HISTORY, np.log(scale))]
        for name, learnt in self.predictors.scales.items():
            g = learnt.onto(states[name])
            f.append(Feature(name, (states[name] - learnt.back(np.zeros(1))) / scale))
            h += [Feature(name, g), Feature(name, np.abs(g))]
        return [*f, Feature(HISTORY, 1 / scale)], h

    def sources(self, state: States) -> Ints:
        """Number the past steps that give the scenarios for the state of a single case."""
        if self.record.delay or not np.isnan(state["roots"]).any():
            return np.arange(self.n_scenarios)
        count = int(_LENDERS * self.n_scenarios) + FEWEST
        return nearest(self._standard(self.record)[self.positions], state[SHOCK][0, 0], count)

    def scenarios(self, state: States) -> Floats:
        """Compute them by [lag, scenario], for the state of a single case."""
        states, sources = state, self.sources(state)
        if any(np.isnan(values).any() for values in state.values()):
            past = self.states(self.record, self.positions[sources])
            states = completed(state, past, [SHOCK, *self.predictors.scales])
        if self.regression:
            law = self.regression.law(0, *self._features(states))
            runs = law.outcomes(self.regression.noise[:, sources])
        else:
            runs = self._runs(self.positions[sources])
        paths = self.recursion.paths(*self._advanced(states), runs)
        if self.week:
            paths *= np.maximum(1 + states[TIME], _LEAST_SCALE)
        paths *= self.unit
        paths += self.centre
        return paths[-len(self.lags) :]

    def next_step(self, states: States) -> tuple[Floats, Floats, Floats]:
        """Give the location and the spread of the next value, and its Z, without a regression."""
        mean, scale = self.recursion.law(*self._advanced(states))
        unit = self.unit * (np.maximum(1 + states[TIME][0], _LEAST_SCALE) if self.week else 1)
        return self.centre + unit * mean, unit * scale, self._runs(self.positions)[0]

    def without(self, stretch: int) -> Self:
        """Leave a stretch of the record out of the fit and of the scenarios."""
        first, stop = stretch_bounds(self.n_scenarios)[stretch : stretch + 2]
        is_used = np.ones(len(self.record))
        is_used[self.positions[first] + 1 : self.positions[stop - 1] + 2] = 0
        recursion, noise = Recursion.fitted(self._standard(self.record), is_used)
        return replace(
            self,
            positions=self.positions[others(self.n_scenarios, stretch)],
            recursion=recursion,
            noise=noise,
            regression=self.regression and self.regression.without(stretch),
        )

    def influences(self) -> dict[str, float]:
        """Measure how far each predictor moves the first lag's Z."""
        if not self.regression:
            return {}
        return self.regression.influences(*self._features(self.states(self.record, self.positions)))


def _sizes(week: Week | None, days: Floats | None) -> Floats | float:
    return np.maximum(1 + week.at(days), _LEAST_SCALE) if week and days is not None else 1.0
