"""What is known at a shock, and the features that the regression makes of it.

A state has the shock, its time, and figures of the values up to it. Nothing later enters it. Where
the shock is another series', the response is known up to the step before.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from tailspec._base.arrays import Floats, Ints, Values
from tailspec._base.errors import TailspecError
from tailspec._data.description.cycles import HARMONICS
from tailspec._forecast.baseline import Baseline, weighted_mean
from tailspec._forecast.form import Form
from tailspec._forecast.week import Week

HALF_LIVES = (3.0, 10.0, 60.0)  # steps
_WEEKS_BACK = 0.7 ** np.arange(1, 5)  # the weights of the same time in the weeks before
_CALMEST = 0.01  # of the usual swing; one of 0 has no logarithm
_SKEWED = 1.5  # the mean over the median, from which a non-negative predictor enters by its root
SHOCK, HISTORY, SEASON, CYCLE = "the shock", "the steps before it", "the season", "the time"

States = dict[str, Floats]  # by [case, column]; a single case stands for all


@dataclass(frozen=True)
class Record:
    """The values of one series, as fitted or new, with their times where those matter."""

    given: Values  # whose extremes are the shocks
    response: Values
    predictors: Mapping[str, Values]
    days: Floats | None = None  # since a Monday


class Feature(NamedTuple):
    values: Floats  # by [case, column], or [case, lag]
    group: str
    is_by_lag: bool = False
    is_free: bool = False  # to go on beyond its range in the record


def _filled(values: Floats, typical: float | None = None) -> Floats:
    """Between the observed values; far from any, towards what is typical."""
    if not len(unseen := np.flatnonzero(np.isnan(values))):
        return values
    seen, filled = np.flatnonzero(~np.isnan(values)), values.copy()
    if not len(seen):
        return np.full(len(values), typical or 0.0)
    filled[unseen] = np.interp(unseen, seen, values[seen])
    if typical is not None:
        after = seen.searchsorted(unseen)
        apart = np.abs(seen.take([after - 1, after], mode="clip") - unseen).min(axis=0)
        filled[unseen] = typical + (filled[unseen] - typical) * 0.5 ** (apart / HALF_LIVES[1])
    return filled


@dataclass(frozen=True)
class Features:
    form: Form
    steps: Ints
    is_cross: bool
    centre: float  # of the shocks, as is the spread
    spread: float
    way: int  # 1 if the tail lies upwards, and -1 if downwards
    week: Week | None
    takes_root: Mapping[str, bool] = field(default_factory=dict)  # for each predictor
    baseline: Baseline | None = None  # of a level
    level: float = 0.0  # what is typical before a shock, which stands for what was not seen
    swing: float | None = None

    @classmethod
    def fitted(
        cls, bare: "Features", record: Record, positions: Ints, years: Floats | None, step: float
    ) -> tuple["Features", States]:
        """With the states at the exceedances. `step` is in days."""
        roots = {n: _takes_root(n, x[positions], x) for n, x in record.predictors.items()}
        features = replace(bare, takes_root=roots)
        if not bare.form.is_of_sizes:
            anomalies = features._anomalies(record)
            day = bare.week.rows_a_day if bare.week else max(round(1 / step), 1)
            seen = np.flatnonzero(~np.isnan(anomalies))
            features = replace(features, baseline=Baseline.fitted(_filled(anomalies), seen, day))
        states = features.states(record, positions, years)
        level, swing = states["level"].mean(), np.exp(states["swings"][:, -1].mean())
        return replace(features, level=float(level), swing=float(swing)), states

    def _anomalies(self, record: Record) -> Floats:
        """A level's are about its profile, and the middle of its range."""
        values = self.form.onto(record.response)
        if self.form.is_of_sizes:
            return values
        if self.week and record.days is not None:
            values -= self.week.at(record.days)
        return values - self.middle

    @property
    def middle(self) -> float:
        return 0.0 if self.form.is_of_sizes else float(self.form.ends[:, -1].mean())

    def of_shock(self, shocks: Floats, days: Floats | None, years: Floats | None) -> States:
        """The part that takes no history."""
        distances = (shocks[:, None] - self.centre) / self.spread
        states = {"size": np.log(np.abs(distances) + _CALMEST), "sign": np.sign(distances)}
        if self.form.name == "signed":
            states["shock"] = distances
        elif self.is_cross:
            states["shock"] = np.arcsinh(distances)
        else:
            states["shock"] = self.form.onto(shocks[:, None])
        if years is not None:
            angles = 2 * np.pi * years[:, None] * HARMONICS
            states["season"] = np.hstack([np.cos(angles), np.sin(angles)])
        if self.week and days is not None:
            states["cycle"] = self.week.at(days)[:, None]
            states["cycles"] = self.week.at(self.week.moved(days, self.steps))
        return states

    def states(self, record: Record, positions: Ints, years: Floats | None) -> States:
        """`years` has the time of each position. A predictor that the record lacks is left out."""
        days = None if record.days is None else record.days[positions]
        states = self.of_shock(record.given[positions].astype(np.float64), days, years)
        # Three values that were not seen go first, so that every shock has some before it.
        now, raw = positions + 3 - self.is_cross, np.append([np.nan] * 3, self._anomalies(record))
        raw = raw[: now.max() + 1]
        values = _filled(raw, None if self.swing is None else self.level)
        levels, errors = np.zeros(len(values)), values
        if self.baseline:
            levels = self.baseline.levels(values, self.level)
            e, horizons = values - levels, self.steps + self.is_cross
            errors, states["ahead"] = self.baseline.errors(e), self.baseline.ahead(e, now, horizons)
            if self.week:
                week, padded = len(self.week.ticks), np.append(0, e)
                same = now[:, None] + (horizons - 1) % week + 2
                back = week * np.arange(1, len(_WEEKS_BACK) + 1)
                states["weeks"] = padded[np.maximum(same[..., None] - back, 0)] @ _WEEKS_BACK
        errors = np.where(np.isnan(raw), np.nan, np.abs(errors))
        swing = float(np.nanmean(errors)) or 1.0 if self.swing is None else self.swing
        errors[np.isnan(errors)] = swing
        swings = np.transpose([weighted_mean(errors, h, swing)[now] for h in HALF_LIVES])
        means = np.transpose([weighted_mean(values, h, self.level)[now - 1] for h in HALF_LIVES])
        states |= {"recent": values[now[:, None] - np.arange(3)], "means": means}
        states["level"] = levels[now, None]
        states["swings"] = np.log(swings + _CALMEST * swings[:, -1:] + 1e-12)
        for name in filter(record.predictors.__contains__, self.takes_root):
            x = record.predictors[name][: positions.max() + 1].astype(np.float64)
            x = _filled(np.sqrt(np.maximum(x, 0)) if self.takes_root[name] else x)
            before = np.maximum(positions - 1, 0)
            mean = weighted_mean(x, HALF_LIVES[0], x[0])[before]
            states[f"`{name}`"] = np.column_stack([x[positions], x[before], mean])
        return states

    def offsets(self, states: States) -> Floats | float:
        """The linear forecast F, by [case, lag]."""
        if not self.baseline:
            return 0.0
        return self.middle + states["level"] + states["ahead"] + states.get("cycles", 0)

    def offsets_by_group(self, states: States) -> dict[str, Floats]:
        """At the first three lags, roughly: the first is mostly the shock's."""
        if not self.baseline:
            return {}
        parts = {SHOCK: states["ahead"], HISTORY: states["level"], CYCLE: states.get("cycles")}
        return {group: part[:, :3] for group, part in parts.items() if part is not None}

    def of_location(self, states: States) -> list[Feature]:
        recent, level = states["recent"], states["level"]
        if self.form.name == "intermittent":
            return []
        sign, shock = Feature(states["sign"], SHOCK), Feature(states["shock"], SHOCK, is_free=True)
        if self.form.name == "signed":
            before = np.column_stack([recent[:, 1 - self.is_cross], states["means"][:, :2]])
            return [sign, shock, Feature(before, HISTORY), *self._shared(states)]
        features = [
            sign,
            Feature(recent[:, :1] - level, HISTORY if self.is_cross else SHOCK),
            Feature(np.diff(recent), HISTORY),
            Feature(self._moves(states)[:, 1:], HISTORY),
            Feature(np.hstack([level, states["swings"][:, 1:2]]), HISTORY),
            Feature(states["ahead"], HISTORY, is_by_lag=True),
        ]
        features += ([shock] if self.is_cross else []) + self._of_cycle(states, "cycles", "weeks")
        return features + self._shared(states)

    def of_scale(self, states: States, locations: Floats) -> list[Feature]:
        sign, size, swings = states["sign"], states["size"], states["swings"]
        if not self.form.is_of_sizes:
            features = [Feature(states["shock"], SHOCK), Feature(locations, SHOCK, is_by_lag=True)]
            features += [Feature(self._moves(states), HISTORY), Feature(swings, HISTORY)]
            return features + self._shared(states)
        features = [Feature(size, SHOCK, is_free=True), Feature(swings, HISTORY, is_free=True)]
        if self.form.name == "signed":
            features += [Feature(sign, SHOCK), Feature(sign * (size - 1), SHOCK)]
            features += [Feature(states["means"][:, :2] / np.exp(swings[:, 1:2]), HISTORY)]
        return features + self._of_cycle(states, "cycles") + self._shared(states)

    def _of_cycle(self, states: States, *by_lag: str) -> list[Feature]:
        names = ("cycle", *by_lag) if self.week else ()
        return [Feature(states[name], CYCLE, is_by_lag=name in by_lag) for name in names]

    def _moves(self, states: States) -> Floats:
        """To the shock: its last step as a fall, a rise and the root of that; and from the means.
        A rise is one towards the tail."""
        recent = states["recent"]
        step = self.way * (recent[:, :1] - recent[:, 1:2])
        rise = np.maximum(step, 0)
        from_means = recent[:, :1] - states["means"]
        return np.hstack([np.minimum(step, 0), rise, np.sqrt(rise), from_means])

    def _shared(self, states: States) -> list[Feature]:
        season = [Feature(states["season"], SEASON)] if "season" in states else []
        return season + [Feature(states[f"`{name}`"], f"`{name}`") for name in self.takes_root]


def completed(known: States, past: States) -> States:
    """A state for each of some exceedances, from one that is known in part. The rest is each one's
    own, moved along its regression on the shock and its time; an unknown time stays its own."""
    states = {n: np.broadcast_to(known[n], past[n].shape) for n in past if n in known}
    if len(states) == len(past):
        return {name: known[name] for name in past}
    wanted = ["shock" if "ahead" in past else "size", "cycle", "season"]
    names = [name for name in wanted if name in past] + (["recent"] if "recent" in known else [])
    x, goal = (np.hstack([each[name] for name in names]) for each in (past, past | states))
    centred = x - x.mean(axis=0)
    normal = centred.T @ centred
    solver = np.linalg.solve(normal + np.diag(1e-3 * normal.diagonal() + 1e-12), centred.T)
    for name, values in past.items():
        if name not in known:
            is_time = name in ("cycle", "cycles", "season")
            states[name] = values if is_time else values + (goal - x) @ (solver @ values)
    return states


def _takes_root(name: str, at_shocks: Values, values: Values) -> bool:
    seen = at_shocks[~np.isnan(at_shocks)]
    if len(seen) < len(at_shocks) / 2:
        raise TailspecError(
            f"The predictor {name!r} is missing at {len(at_shocks) - len(seen):,} of the "
            f"{len(at_shocks):,} shocks. Fill it in, or leave it out."
        )
    if seen.min() == seen.max():
        raise TailspecError(
            f"The predictor {name!r} is constant: {seen[0]:g} at every shock. Leave it out."
        )
    lowest, median = np.nanquantile(values, [0.001, 0.5])
    return bool(lowest >= 0 and np.nanmean(values) > _SKEWED * median)
