"""Forecasts at step after step, each from the data up to its own step alone."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base import checks
from tailspec._base.arrays import Columns, Floats, Ints, Ragged
from tailspec._base.durations import Duration, is_duration
from tailspec._base.effort import ONE_THREAD, Effort
from tailspec._base.errors import TailspecError, brief
from tailspec._core.forecasts.record import Record
from tailspec._core.forecasts.sample import Sample
from tailspec._core.forecasts.states import taken
from tailspec._core.forecasts.volatility import VolatilityModel
from tailspec._core.occurrences import oriented
from tailspec._data.description.description import Description
from tailspec._data.description.survey import Survey
from tailspec._data.series.series import Series
from tailspec._data.series.timeline import stamp_text
from tailspec._engine.results.language import Voice
from tailspec._forecast.arrivals import Arrival, places_at, stamp_of
from tailspec._forecast.member import Member, Model
from tailspec._paths.figures import STATISTICS


@dataclass(frozen=True)
class Walk:
    start: Any
    q: Floats
    of: str
    refit: int | Duration

    @classmethod
    def checked(cls, start: Any, q: Any, of: Any, lag: Any, refit: Any) -> "Walk":
        if lag is None or len(checks.several("lag", lag)) != 1:
            raise TailspecError(f"lag must be one of the forecast's lags; got {brief(lag)}.")
        every = (
            Duration.checked("refit", refit)
            if is_duration(refit)
            else checks.integer("refit", refit, least=1)
        )
        probabilities = np.array(checks.probabilities("q", q))
        return cls(start, probabilities, checks.choice("of", of, STATISTICS), every)

    def _first(self, member: Member) -> int:
        if self.start is None:
            return len(member.record) // 2
        stamps, clock = member.fit.origin.stamps_of(0), member.fit.origin.timeline
        if len(places := places_at(self.start, member.fit.origin, clock)):
            return int(places[0])
        try:
            is_dates = isinstance(stamps, pd.DatetimeIndex)
            start = stamp_of(self.start, clock).tz_localize(None) if is_dates else self.start
            is_later = (stamps.tz_localize(None) if is_dates else stamps) >= start
            return int(np.flatnonzero(is_later)[0])
        except (TypeError, ValueError, IndexError):
            raise TailspecError(
                f"start must lie within the series, which runs from {stamp_text(stamps[0])} to "
                f"{stamp_text(stamps[-1])}; got {brief(self.start)}."
            ) from None

    def _refits(self, member: Member) -> Ints:
        """The positions up to which the model is fitted."""
        first, origin = self._first(member), member.fit.origin
        if isinstance(self.refit, int):
            return np.arange(first, len(member.record), self.refit)
        if not origin.timeline.has_calendar:
            raise TailspecError("A duration as refit needs dates; give it in steps.")
        clock, slots = origin.timeline, origin.slots_of(0)
        times = clock.months[slots] if self.refit.months else clock.instants(slots)
        periods = (times[first:] - times[first]) // (self.refit.months or self.refit.seconds)
        return first + np.flatnonzero(np.diff(periods, prepend=-1))

    def through(self, member: Member, row: int, voice: Voice, effort: Effort) -> Columns:
        """By step, and then by probability. `row` is that of the lag among the member's steps."""
        record, refits, tables = _with_lone_values(member), self._refits(member), []
        # The first fit decides between returns and a level, once and for all.
        trained = _until(member, record, refits[0] + 1, voice)
        form = replace(member.estimator, form="signed" if trained.is_returns else "level")
        member = Member(replace(member.fit, estimator=form))
        models: list[tuple[Model, Ints]]
        for first, stop in itertools.pairwise([*refits.tolist(), len(record)]):
            positions = first + np.flatnonzero(~np.isnan(record.given[first:stop]))
            if trained.takes_any_value:
                known, lags = record.until(first + 1), member.steps[: row + 1]
                models = [(VolatilityModel.fitted(known, None, lags, member.step), positions)]
            else:
                trained = _until(member, record, first + 1, voice)
                models = _after_shocks(trained, positions, record.given[positions])
            for model, own in models:
                after = record.following(record.response, own, member.steps[: row + 1])
                (outcomes,) = trained.statistics(after, (self.of,), np.array([row]))
                if len(own := own[~np.isnan(outcomes)]):
                    figures = self._forecasts(trained, model, record.until(stop), own, row)
                    tables.append((own, first + 0 * own, outcomes[~np.isnan(outcomes)], *figures))
            if effort.report:
                effort.report((stop - refits[0]) / (len(record) - refits[0]))
        if not tables:
            raise TailspecError("No forecast from start on has a known outcome. Start earlier.")
        positions, fits, outcomes, quantiles, shortfalls = map(
            np.concatenate, zip(*tables, strict=True)
        )
        order, outcomes = np.argsort(positions), outcomes[:, None] + 0 * self.q
        columns = {
            "position": positions[:, None].repeat(len(self.q), axis=1),
            "fit": fits,
            "quantile": quantiles,
            "shortfall": shortfalls,
            "outcome": outcomes,
            "breach": np.where(self.q < 0.5, outcomes < quantiles, outcomes > quantiles),
        }
        return {name: values[order] for name, values in columns.items()}

    def _forecasts(
        self, trained: Member, model: Model, record: Record, positions: Ints, row: int
    ) -> Floats:
        """By [quantile or shortfall, position, probability]."""

        def figures(sample: Sample) -> Floats:
            return np.array([sample.quantile(self.q), sample.shortfall(self.q, self.q < 0.5)])

        states = model.states(record, positions)
        is_next_value = not row and self.of not in ("absmax", "count")
        if is_next_value and isinstance(model, VolatilityModel) and not model.regression:
            location, spread, noise = model.next_step(states)
            each = location[:, None] + spread[:, None] * figures(Sample(noise[None], trained.tail))
        else:
            cases = (taken(states, slice(j, j + 1)) for j in range(len(positions)))
            paths = (model.scenarios(state).clip(*trained.bounds) for state in cases)
            values = (trained.statistics(path, (self.of,), np.array([row])) for path in paths)
            each = np.hstack([figures(trained.sample(x, (self.of,))) for x in values])
        return each.clip(*trained.possible(self.of)[:, row])


def _after_shocks(trained: Member, positions: Ints, values: Floats) -> list[tuple[Model, Ints]]:
    """The model of each sign, with those of the positions that are shocks of that sign."""
    tails = trained.fit.tails
    is_shock = oriented(values, tails.sides[0]) > tails.thresholds[0]
    return [
        (trained.model(sign), positions[is_shock & (sign * (values - trained.centre) > 0)])
        for sign in trained.sides
    ]


def _with_lone_values(member: Member) -> Record:
    """It took the whole record to call those impossible."""
    given, lone = member.record.given.copy(), Arrival.of_fit(member).lone
    inside = [position for position in lone if 0 <= position < len(given)]
    given[inside] = [lone[position] for position in inside]
    return member.record.with_given(given)


def _until(member: Member, record: Record, stop: int, voice: Voice) -> Member:
    """The fit to the first steps, which are described afresh."""
    fit, offsets, lengths = member.fit, np.zeros(1, np.int64), np.array([stop], np.int64)
    batch = fit.batch.with_each(lambda series: series.cut(offsets, lengths))
    origin = fit.origin.cut(offsets, lengths)
    given, breaks = Series.of_rows(record.given[None, :stop].copy()), record.until(stop).breaks
    bounds = tuple(member.bounds) if fit.tails.described.followed.are_bounds_given else None
    of_given = None if batch.response else bounds
    survey = Survey.of(given, ONE_THREAD)
    described = Description.of(survey, origin, of_given, voice.is_given_return)
    if batch.response:
        survey = Survey.of(batch.response, ONE_THREAD)
        response = Description.of(survey, origin, bounds, voice.in_percent)
        described = replace(described, response=response)
    else:
        low, high = described.plausible[0]
        given.values[(given.values < low) | (given.values > high)] = np.nan
    is_chosen = fit.options.has_tail or fit.options.threshold.value is not None
    batch = replace(
        batch,
        series=given,
        sides=batch.sides if is_chosen else described.sides,
        breaks=Ragged(np.array([0, len(breaks)], np.int64), breaks),
        origin=origin,
        description=described,
    )
    return member.refitted(batch, f"Up to {origin.describe(0, stop - 1)}, the series")
