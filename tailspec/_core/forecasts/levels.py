"""The forecast of a level, such as a flow, rain, heat or traffic, after its shocks of one sign.

On the learnt scale g, with the level L and the profile m of the autoregression, at each lag t:

    g(Y[i + t]) = L[i] + (1 + growth L[i]) m[i + t] + b[t]'f[i] + w[i] exp(c[t]'h[i]) Z[t, i]

The regression is fitted to the past shocks i. A scenario is one past shock's whole run of Z, so
sums and maxima keep their dependence. The factor w is 1 in the fit. In a forecast it widens the
scenarios where the model's errors after the history's own shocks were larger than in the fit.

A spike ends at ordinary values, however high it was. So no scenario falls under the least value
that followed a past shock. An L under 0 lowers that floor by as much on the scale g.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._base.effort import ONE_THREAD, Effort
from tailspec._core.forecasts.autoregression import Autoregression
from tailspec._core.forecasts.record import FEWEST, Record, filled, thinned, weighted_mean
from tailspec._core.forecasts.regression import LARGEST_ERROR, Feature, Regression, others
from tailspec._core.forecasts.scale import Scale
from tailspec._core.forecasts.states import (
    HISTORY,
    SEASON,
    SHOCK,
    TIME,
    Predictors,
    States,
    completed,
    nearest,
    taken,
    where_known,
)
from tailspec._core.forecasts.week import Week

_RECENT = 5  # steps: the half-life of the recent errors, and of a predictor's recent mean
_FEWEST_YEARS = 1.9  # for the season to be a feature
_HALF_LIVES_BACK = 20  # beyond which a shock has no weight left in w
_TINY = 1e-12


@dataclass(frozen=True)
class Features:
    """Turns a record into states, and states into features."""

    lags: Ints
    scale: Scale
    week: Week | None
    autoregression: Autoregression
    predictors: Predictors
    has_season: bool
    usual_error: float = 1.0

    @classmethod
    def fitted(cls, record: Record, lags: Ints, step: float) -> Self:
        """Fit all that rests on every value. `step` is in days."""
        scale = Scale.fitted(record.response)
        g = scale.onto(record.response)
        week = Week.fitted(g, record.days, step)
        profile, rows_a_day = _profile(week, record), week.rows_a_day if week else 1
        model = Autoregression.fitted(g, profile, rows_a_day)
        errors = model.errors(model.levels_and_anomalies(g, profile)[1])[1:][~np.isnan(g)]
        has_season = record.years is not None and np.ptp(record.years) >= _FEWEST_YEARS
        predictors, usual_error = Predictors.fitted(record), np.abs(errors).mean() or 1.0
        return cls(lags, scale, week, model, predictors, bool(has_season), usual_error)

    @property
    def follows_another(self) -> bool:
        """Whether the shocks are those of another series."""
        return SHOCK in self.predictors.scales

    def states(self, record: Record, positions: Ints) -> States:
        """Work out what is known at these positions."""
        g, model = self.scale.onto(record.response), self.autoregression
        level, e = model.levels_and_anomalies(g, _profile(self.week, record))
        errors = np.abs(model.errors(e)[1:] + 0 * g) / self.usual_error
        now, known = positions + 1 - record.delay, where_known(g, positions)
        recent_errors = np.log1p(weighted_mean(errors, _RECENT, 1.0)[now])
        states = {} if record.delay else {SHOCK: g[None, positions]}
        states["level"], states["anomaly"] = known * level[now], known * e[now]
        states["step"] = known * (e[now] - e[np.maximum(now - 1, 0)])
        states["errors"] = known * recent_errors
        states["ahead"] = known * model.ahead(e, now, self.lags + record.delay)
        if self.week:
            lags = np.append(0, self.lags)
            profile = np.full((len(lags), len(positions)), np.nan)
            if record.days is not None:
                profile = self.week.after(record.days[positions], lags)
            states[TIME], states[f"{TIME} ahead"] = profile[:1], profile[1:]
        if self.has_season:
            years = np.nan * positions if record.years is None else record.years[positions]
            states[SEASON] = np.array([np.cos(2 * np.pi * years), np.sin(2 * np.pi * years)])
        return states | self.predictors.states(record, positions, _RECENT)

    def of(self, states: States) -> tuple[Floats, list[Feature], list[Feature]]:
        """Compute the offset L + (1 + growth L) m, and the features f and h."""
        level = offset = np.nan_to_num(states["level"])
        if self.week:
            offset = level + (1 + self.autoregression.growth * level) * states[f"{TIME} ahead"]
        own = HISTORY if self.follows_another else SHOCK
        shared = [Feature(SEASON, row[None]) for row in states.get(SEASON, ())]
        for name in self.predictors.scales:
            rows = [*states[name], *states[f"before {name}"]]
            shared += [Feature(name, row[None]) for row in rows]
        f = [Feature(own, states["ahead"]), Feature(own, states["anomaly"])]
        f += [Feature(HISTORY, x) for x in (states["step"], np.abs(states["step"]), level)]
        h = [Feature(own, offset + states["ahead"]), Feature(HISTORY, states["errors"])]
        h += [Feature(SHOCK, states[SHOCK])] if own == SHOCK else []
        return offset, f + shared, h + shared


def _profile(week: Week | None, record: Record) -> Floats:
    return week.at(record.days) if week and record.days is not None else np.zeros(len(record))


@dataclass(frozen=True)
class LevelModel:
    features: Features
    regression: Regression
    positions: Ints  # of the shocks that give the scenarios
    past: States  # at those
    sign: int
    threshold: float  # which sign * a shock passes
    mean_sizes: Floats  # of Z, by [lag, 1]
    floor: float  # the least sign * Y that followed a shock

    @classmethod
    def fitted(
        cls,
        record: Record,
        shocks: Ints,
        sign: int,
        lags: Ints,
        step: float,
        effort: Effort = ONE_THREAD,
    ) -> Self:
        """Fit it to the shocks at these positions. `step` is in days."""
        features, positions = Features.fitted(record, lags, step), thinned(shocks, len(lags))
        past = features.states(record, positions)
        offset, f, h = features.of(past)
        after = record.following(record.response, positions, lags)
        floor = float(np.nanmin(sign * after))
        regression = Regression.fitted(f, h, features.scale.onto(after) - offset, True, effort)
        sizes = np.abs(filled(regression.noise)).mean(axis=1, keepdims=True).clip(_TINY)
        threshold = float(np.min(sign * record.given[shocks]))
        return cls(features, regression, positions, past, sign, threshold, sizes, floor)

    @property
    def week(self) -> Week | None:
        """The profile of g."""
        return self.features.week

    @property
    def n_scenarios(self) -> int:
        """Count the shocks that can give a scenario."""
        return len(self.positions)

    def states(self, record: Record, positions: Ints) -> States:
        """Work out what is known at these positions, and their w."""
        return self.features.states(record, positions) | {"w": self._widening(record, positions)}

    def _widening(self, record: Record, positions: Ints) -> Floats:
        """Compute w, the weighted mean size of the Z that are known by then, but at least 1.

        The Z are those after earlier shocks, over their mean size in the fit and at most 5. Each
        counts as one shock over the number of lags, and its weight falls as those of L do. There
        are also 20 shocks whose errors are as in the fit.
        """
        features, lags = self.features, self.features.lags
        half_life = features.autoregression.half_life
        shocks = np.flatnonzero(self.sign * record.given[: positions.max()] >= self.threshold)
        shocks = shocks[shocks > positions.min() - _HALF_LIVES_BACK * half_life]
        if not len(shocks):
            return np.ones((1, len(positions)))
        law = self.regression.law(*features.of(features.states(record, shocks)))
        after = record.following(features.scale.onto(record.response), shocks, lags)
        sizes = np.abs(law.noise(after)) / self.mean_sizes
        is_seen = ~np.isnan(sizes)
        times, sizes = (shocks + lags[:, None])[is_seen], sizes[is_seen].clip(0, LARGEST_ERROR)
        total, count = (
            weighted_mean(np.bincount(times, terms, len(record)) / len(lags), half_life)
            for terms in (sizes, np.ones_like(sizes))
        )
        now, prior = positions + 1 - record.delay, FEWEST * (1 - 0.5 ** (1 / half_life))
        return np.maximum((total[now] + prior) / (count[now] + prior), 1)[None]

    def sources(self, state: States) -> Ints:
        """Number the past shocks that give the scenarios for the state of a single case."""
        if self.features.follows_another or not np.isnan(state["level"]).any():
            return np.arange(self.n_scenarios)
        return nearest(self.past[SHOCK][0], state[SHOCK][0, 0])

    def scenarios(self, state: States) -> Floats:
        """Compute them by [lag, scenario], for the state of a single case."""
        guides = [SHOCK, TIME, SEASON, *self.features.predictors.scales]
        sources = self.sources(state)
        states = taken(completed(state, self.past, guides), sources)
        law = self.regression.law(*self.features.of(states))
        scale, sign = self.features.scale, self.sign
        values = scale.back(law.outcomes(state["w"] * self.regression.noise[:, sources]))
        if self.features.follows_another:
            return values
        g = scale.onto(np.array([sign * self.floor]))
        lowered = scale.back(g + sign * np.minimum(sign * states["level"], 0)) - scale.back(g)
        return sign * np.maximum(sign * values, self.floor + sign * lowered)

    def without(self, stretch: int) -> Self:
        """Leave a stretch of the shocks out of the regression and of the scenarios."""
        kept, regression = others(self.n_scenarios, stretch), self.regression.without(stretch)
        positions, past = self.positions[kept], taken(self.past, kept)
        return replace(self, regression=regression, positions=positions, past=past)

    def influences(self) -> dict[str, float]:
        """Measure how far each thing that is known moves the first lag."""
        return self.regression.influences(*self.features.of(self.past)[1:])
