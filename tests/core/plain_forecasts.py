"""Both models of forecasts, as docs/methods-forecasts.md states them, in plain loops.

A series has a row for each step of a regular clock, from a Monday's midnight on.
"""

import numpy as np
from scipy import optimize, stats


def ewma(values, half_life, start=0.0):
    """Up to and including each step."""
    decay, means = 0.5 ** (1 / half_life) if half_life else 0, []
    for value in values:
        start = start if np.isnan(value) else decay * start + (1 - decay) * value
        means.append(start)
    return np.array(means)


def previous(values, first):
    return np.append(first, values[:-1])


def learnt_scale(y):
    """g and its inverse, by the trapezoid rule on a fine grid."""
    y = y[~np.isnan(y)]
    levels, sizes = (y[1:] + y[:-1]) / 2, np.abs(np.diff(y))
    z = stats.norm.ppf(20 / len(levels))
    knots = np.quantile(levels, stats.norm.cdf(np.linspace(z, -z, 12)), method="nearest")
    hats = [np.interp(levels, knots, np.arange(12) == k) for k in range(12)]
    at = np.array([np.average(levels, weights=hat) for hat in hats])
    s = np.array([np.average(sizes, weights=hat) for hat in hats]) / sizes.mean() + 0.2
    middle, far = np.median(at), 50 * np.ptp(y)
    ends = [
        s[k] + max(s[k] - np.interp(middle, at, s), 0) * far / abs(at[k] - middle) for k in (0, -1)
    ]
    at, s = np.r_[at[0] - far, at, at[-1] + far], np.r_[ends[0], s, ends[1]]
    steps = np.linspace(0, 1, 30_000)
    inner = np.interp(np.linspace(1, 12, 30_001), np.arange(14), at)
    grid = np.r_[at[1] - far * steps[:0:-1] ** 3, inner, at[-2] + far * steps[1:] ** 3]
    slope = np.interp(grid, at, s) ** -0.75
    g = np.r_[0, np.cumsum(np.diff(grid) * (slope[1:] + slope[:-1]) / 2)]
    g = (g - np.interp(y, grid, g).mean()) / np.interp(y, grid, g).std()
    return (lambda x: np.interp(x, grid, g)), (lambda x: np.interp(x, g, grid))


def profile(values, per_day, length):
    """At each of so many steps."""
    steps = np.flatnonzero(~np.isnan(values))
    rest, total = values[steps] - values[steps].mean(), np.zeros(length)
    for cycle in {per_day: 0, 7 * per_day: 0} if per_day else ():
        groups = [rest[steps % cycle == part] for part in range(cycle)]
        means = np.array([group.mean() for group in groups])
        variance = np.sum(np.diff(rest - means[steps % cycle]) ** 2) / 2 / len(rest)
        means *= max(1 - sum(variance / len(g) for g in groups) / (means @ means + 1e-300), 0)
        rest, total = rest - means[steps % cycle], total + np.resize(means, length)
    return total


def james_stein(statistic, p):
    return max(1 - 2 * p / statistic, 0) if statistic > 0 else 0


def ridge(x, y, weights, penalties):
    return np.linalg.solve((x.T * weights) @ x + np.diag(penalties), (x.T * weights) @ y)


class Regression:
    """`f(t)` and `h(t)` give the features by [case, feature], and y is by [lag, case]."""

    def __init__(self, f, h, y, guarded=True):
        self.f, self.h, self.guarded, (n_lags, n) = f, h, guarded, y.shape
        self.stretch = np.array([max(k for k in range(10) if n * k // 10 <= i) for i in range(n)])
        self.b, c, residuals = [], [], []
        for t in range(n_lags):
            self.b.append(self.location_fits(self.standard(f(t), f(t)), y[t]))
            x = np.c_[np.ones(n), self.standard(f(t), f(t))]
            residuals.append(y[t] - x @ self.b[t][0])
            sides = residuals[t] <= 0, residuals[t] > 0
            c.append([self.spread_fits(self.standard(h(t), h(t)), residuals[t], s) for s in sides])
        logs = np.log(np.arange(1, n_lags + 1))
        self.c = [np.average(c, 0, stats.norm.pdf(logs - log)) for log in logs]
        self.z = np.empty_like(y)
        for t, r in enumerate(residuals):
            own = self.c[t][(r > 0).astype(int), 0]
            self.z[t] = r / np.exp((self.standard(h(t), h(t)) * own).sum(axis=1))
            for i in np.flatnonzero(np.isnan(r)):
                self.z[t, i] = next(z for z in np.roll(self.z[t], -i) if not np.isnan(z))

    def standard(self, x, fitted):
        low, high = np.nanmin(fitted, 0), np.nanmax(fitted, 0)
        if self.guarded:
            w = high - low
            over, under = (np.maximum(d, 0) for d in (x - high, low - x))
            x = np.clip(x, low, high) + w * np.log(1 + over / w) - w * np.log(1 + under / w)
        return np.nan_to_num((x - np.nanmean(fitted, 0)) / np.nanstd(fitted, 0))

    def location_fits(self, f, y):
        r = np.maximum((f[1:] * f[:-1]).sum(axis=0) / len(f), 0)
        penalties = np.r_[0, 5 * self.guarded, (5 * (1 + r) / (1 - r))[1:]]
        seen = ~np.isnan(y)
        x, y, stretch = np.c_[np.ones(len(y)), f][seen], y[seen], self.stretch[seen]
        weights = np.ones(len(y))
        for _ in range(3):
            sizes = np.abs(y - x @ ridge(x, y, weights, penalties))
            weights = 1 / np.maximum(sizes, 0.2 * sizes.mean())
            weights /= weights.mean()
        b = np.array([ridge(x, y, weights * (stretch != k), penalties) for k in range(-1, 10)])
        gain = np.abs(y - np.median(y)).mean() / np.abs(y - x @ b[0]).mean()
        b[:, 1:] *= james_stein(2 * len(y) * np.log(gain), f.shape[1])
        return b

    def spread_fits(self, h, residuals, side):
        h, sizes, stretch = h[side] - h[side].mean(axis=0), abs(residuals[side]), self.stretch[side]
        information, c = h.T @ h + 100 * np.eye(h.shape[1]), np.zeros(h.shape[1])
        for _ in range(3):
            r = sizes / np.exp(h @ c)
            r = np.minimum(r / r.mean(), 5)
            scores = h * (r - r.mean())[:, None]
            c = c + np.linalg.solve(information, scores.sum(axis=0) - 100 * c)
        pulls = [scores[stretch == k].sum(axis=0) - scores.sum(axis=0) / 10 for k in range(10)]
        return [c, *(c - np.linalg.solve(information, pull) for pull in pulls)]

    def law(self, t, f, h, without=-1):
        """The location, and the spreads below and above it."""
        slopes, c = self.b[t][1 + without, 1:], self.c[t][:, 1 + without]
        location = self.b[t][0, 0] + self.standard(f, self.f(t)) @ slopes
        return location, *np.exp(c @ self.standard(h, self.h(t)).T)

    def outcomes(self, t, f, h, z, without=-1):
        location, below, above = self.law(t, f, h, without)
        return location + z * np.where(z > 0, above, below)


def ahead_of(values, positions, lag):
    return np.append(values, np.full(lag + 1, np.nan))[positions + lag]


def moved(states, guides, goal, parts):
    """Each row of states, to the goal's guides. The first guide is the shock, and each of the parts
    is a slice of the states with an exponent of its own."""
    states = np.where(np.isnan(states), np.nanmean(states, axis=0), states)
    x = np.c_[np.ones(len(guides)), guides]
    b = np.linalg.lstsq(x, states, rcond=None)[0]
    residuals, goal = states - x @ b, goal + 0 * guides
    own, new = (np.abs(each[:, 0]) + np.abs(guides[:, 0]).mean() for each in (guides, goal))
    for part in parts:
        sizes = np.abs(residuals[:, part]).mean(axis=1)
        exponent = np.clip(np.polyfit(np.log(own), sizes / sizes.mean(), 1)[0], 0, 1)
        residuals[:, part] *= (new / own)[:, None] ** exponent
    return b[0] + goal @ b[1:] + residuals


class Level:
    """With `other`, the shocks are that series', and y is known up to the step before."""

    def __init__(self, y, shocks, lags, per_day=0, years=None, predictor=None, other=None):
        self.shocks, self.lags, self.years, self.delay = shocks, lags, years, int(other is not None)
        self.onto, self.back = learnt_scale(y)
        self.scales = [learnt_scale(x)[0] for x in (other, predictor) if x is not None]
        self.threshold = (y if other is None else other)[shocks].min()
        g, day = self.onto(y), max(per_day, 1)
        self.m, self.half_life = profile(g, per_day, 3 * len(y)), 7 * max(day, 7)
        seen, self.growth = np.flatnonzero(~np.isnan(g)), 0
        level, e = self.decomposed(g)
        x = (level * self.m[: len(y)])[seen]
        self.growth = x @ e[seen] / (x @ x + 1)
        e = self.decomposed(g)[1]
        ar = set(range(1, min(2 * max(day, 7), 100) + 1))
        ar |= {d * day + j for d in (1, 2, 3, 4, 5, 6, 7, 14, 21, 28) for j in (-1, 0, 1)} - {0}
        self.ar = np.array([k for k in sorted(ar) if k <= len(seen) / 4][: len(seen) // 20])
        rows = seen[seen >= self.ar[-1]]
        self.phi = np.linalg.lstsq(e[rows[:, None] - self.ar], e[rows], rcond=None)[0]
        self.usual = np.abs(self.errors(e))[seen].mean()
        self.floor = -np.inf if self.delay else np.nanmin([ahead_of(g, shocks, t) for t in lags])
        self.past = self.states(y, shocks, predictor, other)
        after = [ahead_of(g, shocks, t) - self.offset(self.past, j) for j, t in enumerate(lags)]
        self.regression = Regression(
            lambda j: self.f(self.past, j), lambda j: self.h(self.past, j), np.array(after)
        )

    def decomposed(self, g):
        m = self.m[: len(g)]
        level = previous(ewma(g - m, self.half_life), 0)
        return level, ewma(g - level - (1 + self.growth * level) * m, 0)

    def errors(self, e):
        kernel = np.zeros(self.ar[-1] + 1)
        kernel[0], kernel[self.ar] = 1, -self.phi
        return np.convolve(e, kernel)[: len(e)]

    def states(self, y, positions, predictor=None, other=None):
        g, now = self.onto(y), positions - self.delay
        level, e = self.decomposed(g)
        errors = np.where(np.isnan(g), np.nan, np.abs(self.errors(e)) / self.usual)
        paths = np.append(np.zeros(self.ar[-1]), e)[now[:, None] + np.arange(1, self.ar[-1] + 1)]
        for _ in range(self.lags[-1] + self.delay):
            paths = np.c_[paths, paths[:, -self.ar] @ self.phi]
        past = [level[now], e[now], e[now] - previous(e, 0)[now]]
        past = np.c_[*past, np.log(1 + ewma(errors, 5, 1)[now]), paths[:, -len(self.lags) :]]
        past[positions == 0] = np.nan
        shared = []
        if self.years is not None:
            shared += [f(2 * np.pi * self.years[positions]) for f in (np.cos, np.sin)]
        given = [x for x in (other, predictor) if x is not None]
        for onto, x in zip(self.scales, given, strict=True):
            shared += [onto(x)[positions], *(ewma(onto(x), h)[positions - 1] for h in (0, 5))]
        shared = np.reshape(shared, (-1, len(positions))).T
        times = self.m[positions[:, None] + np.r_[0, self.lags]]
        return {"past": past, "shock": g[positions], "shared": shared, "times": times}

    def offset(self, states, j):
        level = np.nan_to_num(states["past"][:, 0])
        return level + (1 + self.growth * level) * states["times"][:, 1 + j]

    def f(self, states, j):
        level, e, step, _, *ahead = states["past"].T
        return np.c_[ahead[j], e, step, np.abs(step), np.nan_to_num(level), states["shared"]]

    def h(self, states, j):
        errors, ahead = states["past"][:, 3], states["past"][:, 4 + j]
        shock = [] if self.delay else [states["shock"]]
        return np.c_[self.offset(states, j) + ahead, errors, *shock, states["shared"]]

    def widening(self, y, i, predictor=None, other=None):
        shocks = np.flatnonzero((y if other is None else other)[:i] >= self.threshold)
        states, total, count = self.states(y, shocks, predictor, other), 20.0, 20.0
        for j, t in enumerate(self.lags):
            location, below, above = self.regression.law(j, self.f(states, j), self.h(states, j))
            r = ahead_of(self.onto(y), shocks, t) - self.offset(states, j) - location
            sizes = np.abs(r / np.where(r > 0, above, below)) / np.abs(self.regression.z[j]).mean()
            age = i - self.delay - shocks - t
            known = (age >= 0) & ~np.isnan(r)
            weights = 0.5 ** (age[known] / self.half_life) / len(self.lags)
            total, count = total + weights @ np.minimum(sizes[known], 5), count + weights.sum()
        return max(total / count, 1)

    def scenarios(self, states, rows=slice(None), w=1, without=-1):
        law = self.regression
        g = [
            self.offset(states, j)
            + law.outcomes(j, self.f(states, j), self.h(states, j), w * z[rows], without)
            for j, z in enumerate(law.z)
        ]
        return self.back(np.maximum(g, self.floor + np.minimum(states["past"][:, 0], 0)))

    def after_bare(self, shock):
        """Without a history or a time, for a model without predictors."""
        past, g = self.past, self.onto(shock)
        times = np.c_[past["times"][:, 0], past["shared"]]
        guides, goal = np.c_[past["shock"], times], np.c_[g + 0 * past["shock"], times]
        parts = [*(slice(k, k + 1) for k in range(4)), slice(4, None)]
        rows = np.sort(np.argsort(np.abs(past["shock"] - g))[:500])
        states = past | {"past": moved(past["past"], guides, goal, parts), "shock": goal[:, 0]}
        return self.scenarios({name: x[rows] for name, x in states.items()}, rows)


class Returns:
    def __init__(self, y, per_day=0, used=True):
        self.centre = np.nanmean(y)
        unit = np.nanmean(np.abs(y - self.centre))
        sizes = 1 + profile(np.abs(y - self.centre) / unit, per_day, 3 * len(y))
        self.units = unit * np.maximum(sizes, 0.05)
        self.x = x = (y - self.centre) / self.units[: len(y)]
        seen = ~np.isnan(x)
        used = seen & used
        self.start = [np.mean(np.maximum(sign * x[used], 0) ** 2) for sign in (1, -1)]
        self.states = states = self.states_before(x)
        self.a, s = np.zeros(7), np.ones(len(x))
        for step in range(3):
            target = 2 * s * np.abs(x - self.mean(states)) - s**2
            self.c = self.fit(states[used, :6], target[used], s[used] ** -2, step, 0)
            s = self.scale(states)
            self.a = self.fit(
                np.c_[abs(states[:, 6]), states[:, 6:]][used], x[used], 1 / s[used], step
            )
        self.z = ((x - self.mean(states)) / s)[seen]

    @staticmethod
    def fit(x, y, roots, step, least=-np.inf):
        design = np.c_[np.ones(len(y)), x] * roots[:, None]
        best = optimize.lsq_linear(design, y * roots, (least, np.inf), method="bvls")
        total = np.sum((roots * (y - np.average(y, weights=roots**2))) ** 2)
        factor = james_stein(len(y) * (total / (2 * best.cost) - 1), x.shape[1])
        slopes = best.x[1:] * (factor if step == 2 else 1)
        return np.r_[max(np.average(y - x @ slopes, weights=roots**2), least), slopes]

    def states_before(self, x):
        means = [
            previous(ewma(np.maximum(sign * x, 0) ** 2, half_life, start), start)
            for half_life in (0, 5, 40)
            for sign, start in zip((1, -1), self.start, strict=True)
        ]
        return np.c_[*means, *(np.r_[np.zeros(k), np.nan_to_num(x[:-k])] for k in range(1, 6))]

    def mean(self, states):
        return self.a[0] + self.a[1] * np.abs(states[:, 6]) + states[:, 6:] @ self.a[2:]

    def scale(self, states):
        return np.maximum(np.sqrt(self.c[0] + states[:, :6] @ self.c[1:]), 0.05)

    @staticmethod
    def advanced(states, x):
        decays = np.repeat([0, 0.5 ** (1 / 5), 0.5 ** (1 / 40)], 2)
        squares = np.maximum(np.outer(x, [1, -1] * 3), 0) ** 2
        states = np.broadcast_to(states, (len(x), 11))
        return np.c_[decays * states[:, :6] + (1 - decays) * squares, x, states[:, 6:-1]]

    def runs(self, firsts, n_steps):
        """From these steps on, by [step, run]."""
        ranks = np.flatnonzero(~np.isnan(self.x)).searchsorted(firsts)
        return np.array([np.roll(self.z, -t)[ranks] for t in range(n_steps)])

    def paths(self, states, runs, first):
        """`first` is the step of the first value, for all runs or for each."""
        paths = []
        for t, z in enumerate(runs):
            x = self.mean(states) + self.scale(states) * z
            paths.append(self.centre + self.units[first + t] * x)
            states = self.advanced(states, x)
        return np.array(paths)
