"""From a batch to its extremes by years."""

from dataclasses import replace
from typing import cast

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, Ragged, owners_of, sums_within
from tailspec._base.effort import Effort
from tailspec._base.units import MONTHS_PER_YEAR, YEAR
from tailspec._core.levels import averaging
from tailspec._core.levels.covariates import Effects
from tailspec._data.batch.batch import Batch
from tailspec._data.batch.record import Clock, Record
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.exceedances.finding import at_resolution, select
from tailspec._engine.options import DEFAULT_QUANTILE, ThresholdRule
from tailspec._kernels import selection
from tailspec._levels import covariates
from tailspec._levels.extremes import Extremes
from tailspec._levels.request import Request
from tailspec._levels.thinning import thinned

FEWEST_EXCEEDANCES = 10
EVENTS_A_YEAR = 3  # that are fitted by default, of at most half of a list
_COARSE = 0.5  # of the mean excess


def uses_maxima_alone(request: Request, record: Record) -> Bools:
    return (record.is_annual & (not request.methods)) | request.is_annual


def extremes(request: Request, batch: Batch, rule: ThresholdRule, effort: Effort) -> Extremes:
    clock = Clock.of(batch, request.per_year)
    record = Record.of(batch, clock, request.year_start, effort) if clock else None
    ks = None if request.has_own_threshold or rule.k else _default_ks(request, batch, record)
    blocks = np.ones(len(batch), np.int64) if request.counts_events else None
    if not (clock and record):
        extremes = Extremes.of(_selected(request, batch, rule, effort, ks))
        return replace(extremes, block_lengths=blocks)

    if batch.origin and (laps := batch.origin.timeline.laps) is not None:
        last_rows = np.maximum(record.stops - 1, 0)
        record = replace(record, years=record.years - laps[last_rows])
    if request.counts_events or request.is_list:  # a list is complete, however few its rows
        maxima = np.fmax(record.maxima, record.left_out)
        record = replace(record, maxima=maxima, left_out=np.nan * maxima)
    raw_maxima, effects, raw_range = record.maxima, None, None
    if request.at.terms:
        means = covariates.yearly_means(request.at.names, batch, record)
        effects = Effects.fitted(raw_maxima, means, request.is_scale)
        batch, record, raw_range = _less_effects(batch, record, effects)
    is_annual = uses_maxima_alone(request, record)
    if is_annual.any():
        lowest = np.fmin.reduce(record.maxima, axis=1)
        # The margin covers the rounding of the effects.
        fixed = np.where(is_annual, np.nextafter(lowest - 1e-9 * np.abs(lowest), -np.inf), np.nan)
        extremes = Extremes.of(select(batch, rule, effort, fixed=fixed, ks=ks))
    elif rule.is_default and request.counts_clusters and request.adapts_threshold:
        extremes, steps = _of_days(request, batch, clock, rule, effort, ks)
        record = replace(record, steps=steps)
    else:
        extremes = Extremes.of(_selected(request, batch, rule, effort, ks))
    seconds = clock.at(extremes.owners, extremes.positions) * (YEAR / MONTHS_PER_YEAR)
    if (
        request.is_run_timed
        and len(seconds)
        and batch.origin
        and batch.origin.timeline.has_calendar
    ):
        seconds = batch.origin.timeline.seconds_at(extremes.slots(batch.origin))
    extremes = replace(
        extremes,
        seconds=seconds,
        record=record,
        raw_maxima=raw_maxima,
        raw_range=raw_range,
        effects=effects,
        block_lengths=blocks,
    )
    if is_annual.any():
        extremes = _only_maxima(extremes, is_annual)
    return extremes.in_blocks_of_years() if request.counts_clusters else extremes


def _selected(
    request: Request, batch: Batch, rule: ThresholdRule, effort: Effort, ks: Ints | None
) -> Exceedances:
    """A tick stands for the values around it, so between coarse ticks the threshold is half way."""
    if request.weighs_thresholds(rule):
        return _weighed(batch, effort, request.is_scanned)
    if not (rule.is_default and request.adapts_threshold):
        return select(batch, rule, effort, ks=ks)
    extremes, gaps = at_resolution(batch, rule, effort, ks)
    if not gaps.any():
        return extremes
    means = sums_within(extremes.bounds, extremes.oriented) / extremes.counts.clip(1)
    means -= extremes.thresholds
    shifts = np.where(gaps > _COARSE * means, gaps / 2, 0)
    return replace(extremes, thresholds=extremes.thresholds + shifts)


def _weighed(batch: Batch, effort: Effort, keeps_lowest: bool) -> Extremes:
    """The exceedances of the thresholds' mean rank, with all the candidates."""
    any_rule = ThresholdRule(k=1)
    nobs = select(batch, any_rule, effort, fixed=np.full(len(batch), np.inf)).nobs
    lowest = select(batch, any_rule, effort, ks=np.clip(nobs - 1, 1, averaging.MOST_EXCEEDANCES))
    ranked, ranks = lowest.ranked(), averaging.candidate_ranks(lowest.counts).T
    thresholds, weights = np.zeros((2, *ranks.shape))
    middle, counts = lowest.thresholds.copy(), lowest.counts.copy()
    for m in np.flatnonzero((counts >= FEWEST_EXCEEDANCES) & ~lowest.is_infinite).tolist():
        values = ranked.member(m)
        thresholds[m], weights[m] = averaging.weighed(values, ranks[m])
        counts[m] = round(weights[m] @ (values > thresholds[m, :, None]).sum(axis=1))
        middle[m] = min(values[counts[m]], values[values < values[FEWEST_EXCEEDANCES - 1]][0])
    if keeps_lowest:
        return Extremes.of(lowest)
    own = (Ragged(lowest.bounds, each) for each in (lowest.positions, lowest.oriented))
    pilots = {averaging.CANDIDATES: averaging.Candidates(thresholds, weights, *own)}
    return replace(Extremes.of(lowest.above(middle, counts)), pilots=pilots)


def _of_days(
    request: Request,
    batch: Batch,
    clock: Clock,
    rule: ThresholdRule,
    effort: Effort,
    ks: Ints | None,
) -> tuple[Extremes, Floats]:
    """The exceedances among each day's maxima, and the step of those."""
    thin, steps, n_days = thinned(batch, clock, effort)
    if not n_days.any():
        return Extremes.of(_selected(request, batch, rule, effort, ks)), steps
    enough = np.maximum(rule.count(n_days), 4 * FEWEST_EXCEEDANCES)
    ks = np.where(n_days, enough, 0 if ks is None else ks)
    extremes = _selected(request, thin, rule, effort, ks)
    whole = select(batch, rule, effort, fixed=np.full(len(batch), np.inf))
    facts = ("nobs", "n_missing", "missing", "low", "high", "description")
    return Extremes.of(replace(extremes, **{name: getattr(whole, name) for name in facts})), steps


def _default_ks(request: Request, batch: Batch, record: Record | None) -> Ints | None:
    """0 leaves it to the quantile. A file of wet days gets the threshold that all days would
    give."""
    lengths, fraction = batch.series.lengths, 1 - DEFAULT_QUANTILE
    if request.years or request.is_list:
        years = request.years or np.nan_to_num(lengths / cast(Floats, batch.per_year))
        fewest = np.maximum(EVENTS_A_YEAR * years, 3 * FEWEST_EXCEEDANCES)
        wanted = np.maximum(fraction * lengths, fewest)
    elif record and request.counts_clusters:
        wanted = np.ceil(fraction * record.days.round()) * record.lacks_dry_days
    else:
        return None
    return np.minimum(wanted, lengths // 2).astype(np.int64)


def _less_effects(batch: Batch, record: Record, effects: Effects) -> tuple[Batch, Record, Floats]:
    """Also the range that each series had."""
    series, offsets = batch.series.end_to_end(), effects.yearly_offsets
    bounds = np.append(series.starts, len(series.values))
    raw_range = selection.value_ranges(series.values[None], bounds)[:, 0].T
    edges = np.column_stack([0 * series.starts, record.starts[:, 1:], series.lengths])
    of_rows = offsets.ravel().repeat(np.diff(edges, axis=1).ravel())
    values, sides = np.asarray(series.values, np.float64), batch.sides[owners_of(bounds)]
    values = effects.moved_signed(values, sides, -of_rows)
    maxima = effects.moved(record.maxima, -offsets)
    monthly = effects.moved(record.monthly, -offsets[..., None])
    record = replace(record, maxima=maxima, monthly=monthly)
    return replace(batch, series=replace(series, values=values)), record, raw_range


def _only_maxima(extremes: Extremes, members: Bools) -> Extremes:
    """For these members, the first of the highest values of each trusted year."""
    owners, values = extremes.owners, extremes.oriented
    years = extremes.years.year_numbers(owners, extremes.positions)
    firsts = np.flatnonzero(np.diff(years, prepend=-1))
    highest = np.maximum.reduceat(values, firsts) if len(firsts) else values
    tops = np.flatnonzero(values == highest.repeat(np.diff(firsts, append=len(years))))
    tops = tops[np.diff(years[tops], prepend=-1) > 0]
    is_kept = np.zeros(len(years), bool)
    is_kept[tops] = ~np.isnan(extremes.years.maxima.ravel()[years[tops]])
    extremes = extremes.only(np.flatnonzero(is_kept | ~members[owners]))
    return replace(extremes, n_ties=extremes.n_ties * ~members)
