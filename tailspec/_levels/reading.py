"""From a batch to its extremes by years, and the reasons why a member cannot be fitted."""

from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, owners_of, sums_within
from tailspec._base.effort import Effort
from tailspec._base.messages import Message, error
from tailspec._base.units import MONTHS_PER_YEAR, YEAR
from tailspec._core import gev as annual
from tailspec._core.levels import covariates
from tailspec._core.levels.covariates import Effects
from tailspec._core.levels.likelihood import Likelihood
from tailspec._data.batch.batch import Batch
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.exceedances.finding import at_resolution, select
from tailspec._engine.options import DEFAULT_QUANTILE, ThresholdRule
from tailspec._kernels import selection
from tailspec._levels.extremes import Extremes
from tailspec._levels.record import Clock, Record
from tailspec._levels.request import ANNUAL_METHODS, Request
from tailspec._levels.thinning import thinned

FEWEST_EXCEEDANCES = 10
EVENTS_A_YEAR = 3  # that are fitted by default, of at most half of a list
_COARSE = 0.5  # of the mean excess
_IMPROBABLE = 1e-6
_AS_EVENTS = (
    "If the rows are separate events, pass years=, the number of years that the list covers."
)


def uses_maxima_alone(request: Request, record: Record) -> Bools:
    return (record.is_annual & (not request.methods)) | request.is_annual


def extremes(request: Request, batch: Batch, rule: ThresholdRule, effort: Effort) -> Extremes:
    clock = Clock.of(batch, request.per_year)
    record = Record.of(batch, clock, request.year_start, effort) if clock else None
    ks = None if request.has_own_threshold or rule.k else _default_ks(request, batch, record)
    blocks = np.ones(len(batch), np.int64) if request.years else None
    if not (clock and record):
        extremes = Extremes.of(_selected(request, batch, rule, effort, ks))
        return replace(extremes, block_lengths=blocks)

    if request.years:  # a list is complete, however few its rows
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
    extremes = replace(
        extremes,
        seconds=clock.at(extremes.owners, extremes.positions) * (YEAR / MONTHS_PER_YEAR),
        record=record,
        raw_maxima=raw_maxima,
        raw_range=raw_range,
        effects=effects,
        block_lengths=blocks,
    )
    if is_annual.any():
        extremes = _only_maxima(extremes, is_annual)
    if "gev" in request.methods or (is_annual.any() and not request.methods):
        extremes = replace(extremes, likelihood=Likelihood.maximised(raw_maxima, effects))
    return extremes.in_blocks_of_years() if request.counts_clusters else extremes


def _selected(
    request: Request, batch: Batch, rule: ThresholdRule, effort: Effort, ks: Ints | None
) -> Exceedances:
    """A tick stands for the values around it, so between coarse ticks the threshold is half way."""
    if not (rule.is_default and request.adapts_threshold):
        return select(batch, rule, effort, ks=ks)
    extremes, gaps = at_resolution(batch, rule, effort, ks)
    if not gaps.any():
        return extremes
    means = sums_within(extremes.bounds, extremes.oriented) / extremes.counts.clip(1)
    means -= extremes.thresholds
    shifts = np.where(gaps > _COARSE * means, gaps / 2, 0)
    return replace(extremes, thresholds=extremes.thresholds + shifts)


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
    if request.years:
        fewest = max(EVENTS_A_YEAR * request.years, 3 * FEWEST_EXCEEDANCES)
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
    values = effects.moved_values(values, sides, -of_rows)
    maxima = effects.moved(record.maxima, -offsets)
    monthly = effects.moved(record.monthly, -offsets[..., None])
    record = replace(record, maxima=maxima, monthly=monthly)
    return replace(batch, series=replace(series, values=values)), record, raw_range


def _only_maxima(extremes: Extremes, members: Bools) -> Extremes:
    """For these members, the first of the highest values of each trusted year."""
    owners = extremes.owners
    years = extremes.years.year_numbers(extremes.owners, extremes.positions)
    order = np.lexsort([-extremes.oriented, years])
    is_kept = np.zeros(len(years), bool)
    is_kept[order[np.diff(years[order], prepend=-1) > 0]] = True
    is_kept &= ~np.isnan(extremes.years.maxima.ravel()[years])
    extremes = extremes.only(np.flatnonzero(is_kept | ~members[owners]))
    return replace(extremes, n_ties=extremes.n_ties * ~members)


def errors(request: Request, extremes: Extremes) -> list[Message]:
    record, everyone = extremes.record, np.ones(len(extremes), bool)
    is_annual = uses_maxima_alone(request, record) if record else ~everyone
    few = (
        f"A return level needs at least {FEWEST_EXCEEDANCES} exceedances; there are {{}}. "
        f"Choose a less extreme threshold."
    )
    are_few = (extremes.counts < FEWEST_EXCEEDANCES) & ~is_annual
    result = error("few", are_few, few, extremes.counts)
    if not record:
        undated = (
            "A period in years needs dates, or per_year=, the number of values in a year: 1 for "
            f"annual maxima. {_AS_EVENTS} Or ask for the level that one value exceeds with the "
            f"chance p=."
        )
        covariate = "Covariates are read once a year, so they need dates, or per_year=."
        result += error("undated", everyone & bool(request.periods and not request.years), undated)
        return result + error("undated", everyone & bool(request.at.terms), covariate)
    is_few = (extremes.counts < FEWEST_EXCEEDANCES) & ~is_annual
    by_gev = f'{few} For one value a year, use method="gev".'
    result += error("few", is_few & record.is_annual, by_gev, extremes.counts)
    if not request.years:
        result += error("few", is_few & record.is_sparse, f"{few} {_AS_EVENTS}", extremes.counts)
    has_maxima = is_annual | bool(set(request.methods) & set(ANNUAL_METHODS))
    if extremes.likelihood and request.methods and not request.pools:
        result += error(
            "no maximum",
            ~extremes.likelihood.has_converged & has_maxima,
            "The GEV's likelihood did not converge: it has no maximum where the annual maxima are "
            'few, end abruptly or take few values. Use method="lmoments", or pool several series.',
        )
    result += error(
        "equal maxima",
        has_maxima
        & ~(np.fmax.reduce(record.maxima, axis=1) > np.fmin.reduce(record.maxima, axis=1)),
        "The annual maxima are all equal, so no GEV fits them. Check for a cap on the values.",
    )
    result += error(
        "few years",
        has_maxima & (record.n_years < annual.FEWEST_YEARS),
        f"A GEV needs the maxima of at least {annual.FEWEST_YEARS} whole years; there are "
        '{}. Use a longer record or, with the daily values, method="gpd".',
        record.n_years,
    )
    if "lp3" in request.methods:
        result += _pearson_errors(extremes)
    if "pot" in request.methods:
        n_peaks = extremes.count_among(extremes.run_starts(request.run_length))
        result += error(
            "few peaks",
            n_peaks < FEWEST_EXCEEDANCES,
            f'method="pot" needs the peaks of at least {FEWEST_EXCEEDANCES} clusters; there are '
            "{}. Choose a less extreme threshold, or a shorter run_length.",
            n_peaks,
        )
    result += error(
        "short period",
        is_annual & (not request.methods and min(request.periods) <= 1),
        "With one value a year, a period of T is a chance of 1/T a year, so it must be over 1.",
    )
    if extremes.effects:
        raw = replace(record, maxima=extremes.maxima_less(None))
        result += covariates.errors_of(extremes.effects, raw, request.at.names)[
            ::-1
        ] + _scale_errors(extremes)
    if request.years:
        return result + _contradictions(extremes, request.years)
    # A GEV can do with bare years, however many rows each has.
    is_by_year = is_annual & ~np.isfinite(record.monthly[..., 1:]).any(axis=(1, 2))
    return result + error(
        "duplicate time",
        (record.n_repeats > 0) & ~record.is_annual & ~is_by_year & request.counts_clusters,
        f"{{:,}} rows duplicate the time of another. {_AS_EVENTS} If they are several series, name "
        "their column: `... | group`. If they are one series with coarse dates, pass per_year=; "
        "otherwise drop or combine the duplicates.",
        record.n_repeats,
    )


def _pearson_errors(extremes: Extremes) -> list[Message]:
    maxima, n_wet = extremes.signs[:, None] * extremes.years.maxima, extremes.wet_years.sum(axis=1)
    wet = np.where(extremes.wet_years, maxima, np.nan)
    lowest = np.fmin.reduce(maxima, axis=1)
    return error(
        "few wet years",
        (n_wet < annual.FEWEST_YEARS)
        | (np.fmin.reduce(wet, axis=1) == np.fmax.reduce(wet, axis=1)),
        f'method="lp3" needs at least {annual.FEWEST_YEARS} whole years whose extremes are above 0 '
        'and differ; there are {}. Use a longer record or, with the daily values, method="gpd".',
        n_wet,
    ) + error(
        "negative maxima",
        lowest < -extremes.described.tolerance,
        'method="lp3" takes logarithms, but the extreme of one year is {:g}. Use '
        'method="lmoments".',
        lowest,
    )


def _scale_errors(extremes: Extremes) -> list[Message]:
    assert extremes.effects
    low, high = extremes.value_range.T
    cure = 'Use effect="shift".'
    return error(
        "zero maximum",
        (np.fmin.reduce(np.abs(extremes.maxima_less(None)), axis=1) == 0)
        & extremes.effects.is_scale,
        f'effect="scale" multiplies, but the most extreme value of some year is 0. {cure}',
    ) + error(
        "two signs",
        (low < 0) & (high > 0) & extremes.effects.is_scale,
        f'effect="scale" multiplies, which needs values of one sign; these run from {{:g}} to '
        f"{{:g}}. {cure}",
        low,
        high,
    )


def _contradictions(extremes: Extremes, years: float) -> list[Message]:
    """The dates lie in more years than that, or in so small a part of them as chance never
    gives."""
    named = np.where(~np.isnan(extremes.years.maxima), extremes.years.years, np.nan)
    first, last = np.fmin.reduce(named, axis=1), np.fmax.reduce(named, axis=1)
    n_distinct = (np.diff(np.sort(named, axis=1), axis=1) > 0).sum(axis=1) + 1
    fraction = np.minimum((last - first + 2) / years, 1)
    probability = extremes.nobs * fraction ** np.maximum(extremes.nobs - 1, 0)
    return error(
        "years",
        (n_distinct > np.ceil(years) + 1) | (probability < _IMPROBABLE),
        f"years={years:g} contradicts the dates: the events fall in {{}} years, from {{:.0f}} to "
        "{:.0f}. Give the number of years that the list covers, or pass time=False to ignore "
        "the dates.",
        n_distinct,
        first,
        last,
    )
