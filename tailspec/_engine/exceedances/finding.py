"""Finds each member's threshold and exceedances, and then their lagged values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Floats, Ints, Ragged, golden_fractions, ranges
from tailspec._base.effort import Effort
from tailspec._base.resources import require_memory
from tailspec._core.occurrences import Line, oriented
from tailspec._data.batch.batch import Batch
from tailspec._data.description.resolution import first_gaps
from tailspec._data.series.series import Series
from tailspec._engine.exceedances.exceedances import Exceedances, on_data_scale
from tailspec._engine.options import AUTO_FRACTION, ThresholdRule
from tailspec._kernels import selection

_SAMPLE = 2**15  # returns
_LEAST_RETURN = 1e-10


@dataclass(frozen=True)
class ResponseRule:
    """Which lagged values are extreme. None stands for what holds for the exceedances
    themselves."""

    side: int | None = None
    threshold: float | None = None


@dataclass(frozen=True)
class Needs:
    """What an estimator needs of a series."""

    offsets: tuple[int, ...] = ()  # of the lagged values, in ascending order
    longest_lag: int = 0
    margin: int = 0  # values at each end that serve as lagged values only
    positive_threshold: bool = False
    both_signs: bool = False  # for one tail, also the other tail's values beyond the threshold
    response: ResponseRule | None = None
    whole_series: bool = False  # beside its exceedances
    sample: bool = False  # of the series, even without lagged values
    times: bool = False  # of the exceedances
    calendar: bool = False  # the date of every value
    observed_time: bool = False  # in years, as the return levels count them
    own_threshold: bool = False  # which the estimator fits, and whose errors it words

    @property
    def reads_little(self) -> bool:
        """Of the series, beside its extremes and their lagged values."""
        has_own_rule = self.response not in (None, ResponseRule())
        return not (self.whole_series or self.calendar or self.margin or has_own_rule)


def select(
    batch: Batch,
    rule: ThresholdRule,
    effort: Effort,
    margin: int = 0,
    both_signs: bool = False,
    fixed: Floats | None = None,
    ks: Ints | None = None,
) -> Exceedances:
    """`fixed` gives each member an oriented threshold of its own in place of the rule's, unless
    it is NaN. `ks` gives it a k of its own, unless that is 0.

    A threshold of -inf means too few values for k, and NaN too few for k="auto".
    """
    is_lazy = batch.series.returns and len(batch) == 1
    if is_lazy and (extremes := _of_returns(batch, rule, effort, both_signs)):
        return extremes
    series, n_members = batch.series.computed(), len(batch)
    inner = np.maximum(series.lengths - 2 * margin, 0)
    if fixed is None:
        fixed = on_data_scale(np.nan if rule.value is None else rule.value, batch.sides)
    if ks is None:
        ks = np.full(n_members, min(rule.k or 0, checks.MAX_COUNT), np.int64)
    sizes, counts, bounds, positions, values, missing_bounds, missing = selection.select(
        series.values,
        series.starts + margin,
        inner,
        batch.sides,
        fixed,
        ks,
        AUTO_FRACTION if rule.is_auto else rule.quantile or 0,
        rule.is_auto,
        both_signs,
        effort.threads(inner.sum()),
    )
    (thresholds, low, high), (n_beyond, n_ties, n_missing) = sizes, counts
    if rule.value is not None:
        ranks = n_beyond + n_ties
    else:
        ranks = n_beyond if rule.is_auto else np.where(ks > 0, ks, rule.count(inner - n_missing))
    if margin:
        positions, missing = positions + margin, missing + margin
        low, high = _with_ends(series, margin, low, high)
    return Exceedances(
        sides=batch.sides,
        thresholds=thresholds,
        counts=n_beyond,
        n_ties=n_ties,
        lengths=series.lengths,
        nobs=inner - n_missing,
        n_missing=n_missing,
        n_breaks=batch.breaks.sizes,
        low=low,
        high=high,
        ranks=ranks,
        per_year=np.full(n_members, np.nan) if batch.per_year is None else batch.per_year,
        bounds=bounds,
        positions=positions,
        values=values,
        missing=Ragged(missing_bounds, missing),
        breaks=batch.breaks,
        is_nonnegative=low >= 0,
        description=batch.description,
    )


def _of_returns(
    batch: Batch, rule: ThresholdRule, effort: Effort, both_signs: bool
) -> Exceedances | None:
    """Among the returns beyond a size a little under the threshold. None if too few are."""
    returns, side, n = batch.series.returns, int(batch.sides[0]), int(batch.series.lengths[0])
    assert returns
    if rule.value is None:
        places = 1 + (golden_fractions(_SAMPLE) * n).astype(np.int64)
        expected = rule.count(batch.series.lengths)[0] * _SAMPLE / n
        rank = int(expected + 4 * np.sqrt(expected) + 4)
        size = -np.sort(-oriented(returns[places], side))[min(rank, _SAMPLE - 1)]
    else:
        size = float(on_data_scale(rule.value, side))
    if rule.is_auto or not size > _LEAST_RETURN:
        return None
    places = returns.candidates(size, effort)
    values = returns[places]
    gaps = places[np.isnan(values)] - 1
    places = places[~np.isnan(values)]
    values = values[~np.isnan(values)]
    nobs = np.array([n - len(gaps)], np.int64)
    ks = None if rule.value is not None else rule.count(nobs)
    candidates = replace(batch, series=Series.of_rows(values[None]))
    extremes = select(candidates, rule, effort, 0, both_signs, ks=ks)
    if not np.min([extremes.thresholds, -extremes.low, extremes.high]) >= size:
        return None
    starts, stops = gaps[np.diff(gaps, prepend=-2) > 1], gaps[np.diff(gaps, append=n + 1) > 1] + 1
    return replace(
        extremes,
        lengths=batch.series.lengths,
        nobs=nobs,
        n_missing=n - nobs,
        ranks=extremes.ranks if ks is None else ks,
        positions=places[extremes.positions] - 1,
        missing=Ragged(np.array([0, len(starts)], np.int64), np.column_stack([starts, stops])),
    )


def _with_ends(series: Series, margin: int, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The range of the values, with those in the margins."""
    members = np.flatnonzero(series.lengths > 2 * margin)
    firsts = series.starts[members]
    starts = np.column_stack([firsts, firsts + series.lengths[members] - margin]).ravel()
    if len(members):
        ends = series.values[ranges(starts, np.full(len(starts), margin))].reshape(len(members), -1)
        low[members] = np.fmin(low[members], np.fmin.reduce(ends, axis=1))
        high[members] = np.fmax(high[members], np.fmax.reduce(ends, axis=1))
    return low, high


def at_resolution(
    batch: Batch, rule: ThresholdRule, effort: Effort, ks: Ints | None = None
) -> tuple[Exceedances, Floats]:
    """At a default threshold that suits the description: above the dry steps, below a cap, and not
    within a tick. Also the gap up to the next tick, or 0."""
    assert batch.description
    extremes = select(batch, rule, effort, ks=ks)
    capped, dry = batch.description.piled_at(batch.sides)
    n_wet, n_capped = ((1 - dry) * extremes.nobs).round(), (capped * extremes.nobs).round()
    suited = np.maximum(
        np.minimum(extremes.ranks, n_wet // 2), np.minimum(2 * n_capped, (n_capped + n_wet) / 2)
    )
    suited = np.where(capped + dry > 0, np.maximum(suited, 1), extremes.ranks).astype(np.int64)
    if (suited != extremes.ranks).any():
        extremes = select(batch, rule, effort, ks=suited)
    tops, gaps = first_gaps(extremes.oriented, extremes.bounds, extremes.thresholds)
    if (tops > extremes.thresholds).any():
        extremes = extremes.above(tops, extremes.ranks)
    return extremes, gaps


def response_rule(rule: ThresholdRule, wanted: ResponseRule) -> ThresholdRule:
    return rule if wanted.threshold is None else ThresholdRule(value=wanted.threshold)


def find(batch: Batch, rule: ThresholdRule, needs: Needs, effort: Effort) -> Exceedances:
    """Without the lagged values, so that members which cannot be fitted can be taken out first."""
    if rule.is_default and batch.description and not (needs.margin or needs.both_signs):
        extremes, _ = at_resolution(batch, rule, effort)
    else:
        extremes = select(batch, rule, effort, needs.margin, needs.both_signs)
    wanted = needs.response
    if wanted is None and batch.response is None:
        return extremes
    if wanted == ResponseRule() and batch.response is None:
        return replace(extremes, response=extremes.alone())
    sides = batch.sides if wanted is None or wanted.side is None else 0 * batch.sides + wanted.side
    fixed = None
    if wanted is None:  # only its range is of use
        rule = ThresholdRule(value=np.inf)
        fixed = np.full(len(batch), np.inf)
    elif wanted.threshold is None and rule.value is not None:
        fixed = extremes.thresholds  # mirrored for the opposite tail
    rule = response_rule(rule, wanted or ResponseRule())
    response = select(Batch(batch.followed, sides, batch.breaks), rule, effort, fixed=fixed)
    return replace(extremes, response=response.alone(), is_nonnegative=response.is_nonnegative)


def with_lagged_values(
    extremes: Exceedances, followed: Series, lags: Sequence[int] | Ints, effort: Effort
) -> Exceedances:
    n_exceed, offsets = len(extremes.positions), np.asarray(lags, np.int64)
    if not len(offsets):
        return extremes
    require_memory(
        8 * n_exceed * len(offsets),
        f"{n_exceed:,} exceedances with {len(offsets):,} neighbours each",
        "Lower k (raise the threshold), or ask for fewer lags.",
    )
    firsts = followed.starts.repeat(extremes.sizes)
    places = firsts + extremes.positions
    stops = (followed.starts + extremes.lengths).repeat(extremes.sizes)
    if len(extremes.breaks.items):
        line = Line.of(extremes.occurrences)
        starts, ends = line.unbroken(by_missing=False)
        stretch, shift = starts.searchsorted(line.places, "right") - 1, places - line.places
        firsts, stops = starts[stretch] + shift, ends[stretch] + shift
    threads = effort.threads(4 * n_exceed * len(offsets))
    if followed.returns:
        lagged = np.empty((len(offsets), n_exceed))
        for row, offset in zip(lagged, offsets, strict=True):
            at = places + offset
            returns = followed.returns[at.clip(firsts, stops - 1)]
            row[:] = np.where((firsts <= at) & (at < stops), returns, np.nan)
    else:
        lagged = selection.gather(followed.values, places, firsts, stops, offsets, threads)
    return replace(extremes, offsets=offsets, lagged=lagged)
