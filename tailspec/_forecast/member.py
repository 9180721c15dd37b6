"""One fitted series: its values, its two models, and what usually follows any step of it."""

import functools
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._base.quantiles import weighted_places
from tailspec._base.units import DAYS_PER_YEAR, MONTHS_PER_YEAR
from tailspec._data.batch.series import Batch
from tailspec._data.description.cycles import YEAR
from tailspec._engine.estimator import Context
from tailspec._engine.exceedances.bunching import clear_cycles, pulls_of
from tailspec._engine.exceedances.exceedances import scores_of
from tailspec._engine.fitting.fit import Fit, context_for
from tailspec._forecast.estimator import Forecast
from tailspec._forecast.features import Features, Record
from tailspec._forecast.form import Form, Kind
from tailspec._forecast.regression import Regression
from tailspec._forecast.stacking import weight_draws
from tailspec._kernels import paths, selection
from tailspec._paths.scaled_paths import PathModel

_USUAL_VALUES = 2**18  # in the windows that give the usual statistics
_SEASON_P, _FEWEST_YEARS = 0.02, 1.9
SAME_TIME_OF_YEAR = 15 / DAYS_PER_YEAR  # either side of a date
_PARTS_OF_YEAR, _FEWEST_USUAL = 24, 40


def record_of(batch: Batch, m: int) -> Record:
    given = batch.series.member(m)
    predictors = {name: series.member(m) for name, series in batch.covariates.items()}
    return Record(given, batch.response.member(m) if batch.response else given, predictors)


def time_apart(years: Floats, year: float) -> Floats:
    """Within the year, as a fraction of it."""
    return np.abs((years - year + 0.5) % 1 - 0.5)


@dataclass(frozen=True)
class Member:
    """What all situations of one fitted series share."""

    fit: Fit
    _usual: dict[tuple[str, float | None, int], Floats] = field(default_factory=dict)

    @functools.cached_property
    def record(self) -> Record:
        self.fit.exceedances  # noqa: B018  # says so if they were not kept
        assert self.fit.kept
        return record_of(self.fit.kept, 0)

    @functools.cached_property
    def form(self) -> Form:
        found = self.fit.exceedances
        return Form.of(
            self.record.response,
            found.lagged,
            found.values,
            not self.fit.is_cross,
            bool(found.is_nonnegative[0]),
        )

    @functools.cached_property
    def model(self) -> PathModel:
        """Rain grows more slowly than its shock, which the scaled paths cannot."""
        assert self.fit.estimates.models is not None
        model = self.fit.estimates.models[0]
        return model.as_replay() if self.form.kind is Kind.INTERMITTENT else model

    @functools.cached_property
    def has_season(self) -> bool:
        return YEAR in clear_cycles(pulls_of(self.fit.exceedances, self.fit.origin)[0], _SEASON_P)

    @functools.cached_property
    def years(self) -> Floats | None:
        """The time of each value, where that may matter. The weather always has some season."""
        origin = self.fit.origin
        is_long = (
            origin.timeline.is_dated and origin.lengths[0] >= _FEWEST_YEARS * origin.per_year[0]
        )
        if not (is_long and (self.form.kind is not Kind.SIGNED or self.has_season)):
            return None
        first = origin.first_slots[0]
        return origin.timeline.months[first : first + len(self.record.given)] / MONTHS_PER_YEAR

    def years_at(self, positions: Ints) -> Floats | None:
        return None if self.years is None else self.years[positions]

    @functools.cached_property
    def rows(self) -> Ints:
        """The exceedances that give scenarios, of either sign."""
        return np.sort(np.concatenate([side.rows for side in self.model.sides.values()]))

    @functools.cached_property
    def regression(self) -> Regression:
        """Fitted when it is first needed: for returns, only once a history is known."""
        found = self.fit.exceedances
        positions = found.positions[self.rows]
        features = Features.of(self.form, self.record, positions, self.years_at(positions))
        return Regression.fitted(features, found.lagged[:, self.rows].T)

    @functools.cached_property
    def weights(self) -> Floats:
        """Of the regression, for each draw."""
        after = self.fit.exceedances.lagged[:, self.rows].T
        return weight_draws(self.model, self.regression, after, self.rows)

    @property
    def steps(self) -> tuple[int, ...]:
        return cast(Forecast, self.fit.estimator).steps

    @functools.cached_property
    def context(self) -> Context:
        return context_for(self.fit.exceedances, self.fit.options, self.fit.effort)

    @functools.cached_property
    def extreme_limits(self) -> tuple[float, float]:
        """Above and below which the response is extreme; as often as the given series is."""
        tails = self.fit.tails
        side, size = int(tails.sides[0]), float(tails.thresholds[0])
        if self.fit.is_cross:
            size = float(
                np.nanquantile(
                    scores_of(self.record.response.astype(float), side), 1 - tails.rates[0]
                )
            )
        return size if side >= 0 else np.inf, -size if side <= 0 else -np.inf

    def statistics(self, values: Floats, of: str) -> Floats:
        """In place, for [draw, lag, scenario]."""
        paths.statistics(values, of, *(self.extreme_limits if of == "count" else (0, 0)))
        return values

    def following(self, positions: Ints) -> Floats:
        """[lag, position]: what the response did; NaN where it is unobserved."""
        breaks = np.concatenate(
            [[0], self.fit.exceedances.breaks.items, [len(self.record.response)]]
        )
        stretches, steps = breaks.searchsorted(positions, "right"), np.array(self.steps, np.int64)
        return selection.gather(
            self.record.response, positions, breaks[stretches - 1], breaks[stretches], steps, 1
        )

    def usual(self, of: str, year: float | None, sign: int) -> Floats:
        """[lag, rank]: the statistic after any step, ascending, and then NaN. With a season, after
        any step at that time of the year or, without one, at the times of the shocks of this
        sign."""
        key = (of, year, sign * (year is None)) if self.has_season else (of, None, 0)
        if key not in self._usual:
            values = self.statistics(self.following(self._usual_positions(year, sign))[None], of)[0]
            if len(self._usual) > _PARTS_OF_YEAR:
                self._usual.clear()
            values.sort(axis=1)
            self._usual[key] = values
        return self._usual[key]

    def forget_usual(self) -> None:
        """For each statistic it holds the series once for every lag: too much for a panel."""
        self._usual.clear()

    def _usual_positions(self, year: float | None, sign: int) -> Ints:
        observed = np.flatnonzero(~np.isnan(self.record.given))
        count = max(_USUAL_VALUES // len(self.steps), 2**12)
        years = self.years if self.has_season else None
        if years is not None and year is not None:
            apart = time_apart(years[observed], year)
            nearest = np.sort(apart)[min(_FEWEST_USUAL, len(apart) - 1)]
            observed = observed[apart <= max(SAME_TIME_OF_YEAR, nearest)]
        elif years is not None:
            parts = (years % 1 * _PARTS_OF_YEAR).astype(np.int64)
            shocks = self.fit.exceedances.positions[self.model.sides[sign].rows]
            rates = np.bincount(parts[shocks], minlength=_PARTS_OF_YEAR) / np.maximum(
                np.bincount(parts[observed], minlength=_PARTS_OF_YEAR), 1
            )
            observed = observed[
                weighted_places(rates[parts[observed]], min(count, 2 * len(observed)))
            ]
        if len(observed) > count:  # at no fixed stride, which might be in step with a cycle
            return np.sort(np.random.default_rng(0).choice(observed, count, replace=False))
        return observed
