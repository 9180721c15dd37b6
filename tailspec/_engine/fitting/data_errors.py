"""Errors in the data or the call that show in the extremes: codes, units, empty rows, signs."""

import numpy as np

from tailspec._base.arrays import Floats, Ints, Values, owners_of
from tailspec._base.effort import Effort
from tailspec._base.messages import Message, warning
from tailspec._data.batch.batch import Batch
from tailspec._data.batch.members import Members
from tailspec._data.faults import missing_codes
from tailspec._data.series.series import Series
from tailspec._data.series.timeline import Origin
from tailspec._engine.exceedances.exceedances import Exceedances, Tails
from tailspec._engine.exceedances.finding import Needs, response_rule
from tailspec._engine.options import ThresholdRule

# Thresholds; no smaller jump is looked at, if the next step undoes it or a later one.
_FAR, _VERY_FAR = 7, 20
_UNDONE, _ORDINARY = 0.1, 5  # what is left after the way back: of the jump, and in thresholds
_ENORMOUS = 100  # thresholds; the moves made in the wrong unit are then enlarged too
_LONGEST_ERROR = 30  # steps in the wrong unit
_RARE, _VERY_RARE = 0.1, 0.005  # expected such jumps: if the next step undoes it, or a later one
_LOOKED_AT = 40  # largest values, of which most are undone if the series zigzags by nature
_LIGHTEST = 4  # alpha; a jump must be rare even for a tail that is heavier than it looks
_PERCENT = (1, 100)  # the units of simple returns
_LEAST_EMPTY, _FEWEST_CYCLES, _LONGEST_RUN = 0.12, 12, 30
_IN_STEP, _REGULAR = 0.1, 0.7  # so many cycles are within this fraction of the usual one


def coded_members(
    members: Members, extremes: Exceedances, effort: Effort
) -> dict[int, missing_codes.Code]:
    """Of columns as they stand, whose range is known from the search for their extremes."""
    if members.has_repeated_end is None:
        return {}
    is_repeated = members.has_repeated_end.T | (extremes.counts == 0)
    return missing_codes.suspects(
        members.series, np.array([extremes.low, extremes.high]), effort, is_repeated
    )


def data_errors(
    batch: Batch,
    extremes: Exceedances,
    origin: Origin,
    rule: ThresholdRule,
    needs: Needs,
    order_matters: bool,
) -> list[Message]:
    raised = _wrong_units(batch.series, extremes, origin)
    raised += _wrong_sign(extremes, rule, "threshold")
    if needs.response and needs.response.threshold is not None and extremes.response:
        rule = response_rule(rule, needs.response)
        raised += _wrong_sign(extremes.response, rule, "response_threshold")
    if batch.response and extremes.response:
        raised += _wrong_units(batch.response, extremes.response, origin)
    if order_matters and len(extremes.missing.items):
        raised += _empty_rows(extremes, origin)
    return raised


def _wrong_sign(tails: Tails, rule: ThresholdRule, name: str) -> list[Message]:
    if rule.quantile and rule.quantile < 0.5 and (is_lower := tails.sides < 0).any():
        message = (
            f"quantile={rule.quantile:g} makes {1 - rule.quantile:.0%} of the values extreme, "
            f"since it counts towards the tail. For the lowest {rule.quantile:.0%}, pass "
            f"quantile={1 - rule.quantile:g}."
        )
        return warning("quantile", is_lower, message)
    if rule.value is None:
        return []
    highest = np.maximum(tails.high, -tails.low * (tails.sides == 0))
    outermost = np.where(tails.sides < 0, -tails.low, highest)
    is_mistaken = (2 * tails.counts > tails.nobs) & (tails.thresholds < 0)
    is_mistaken &= outermost > -tails.thresholds
    if not is_mistaken.any():
        return []
    message = (
        f"{name}={rule.value:g} makes {tails.rates[is_mistaken][0]:.0%} of the values extreme, "
        f"since it is on the data's own scale. Did you mean {name}={-rule.value:g}?"
    )
    return warning(name, is_mistaken, message)


def _undoes(rise: Floats | np.float64, fall: Floats, threshold: Floats | np.float64) -> np.ndarray:
    """As differences or log returns, or else as simple returns."""
    with np.errstate(over="ignore", invalid="ignore"):
        undone = np.abs(rise + fall) <= _UNDONE * np.abs(rise)
        undone &= (np.abs(rise + fall) <= _ORDINARY * threshold) | (rise > _ENORMOUS * threshold)
        for unit in _PERCENT:
            left = np.abs((unit + rise) * (unit + fall) / unit - unit)
            is_small = left <= np.minimum(_UNDONE * unit, _ORDINARY * threshold)
            undone |= (np.maximum(rise, fall) > 2 * unit) & is_small
    return undone


def _wrong_units(series: Series, tails: Tails, origin: Origin) -> list[Message]:
    """A level in the wrong unit gives the greatest rise and the greatest fall, side by side."""
    sizes = np.where(np.isfinite(tails.thresholds), tails.thresholds, tails.high / (2 * _FAR))
    is_far = (tails.high / _FAR > sizes) & (sizes > 0)
    if not is_far.any():
        return []
    suspects = np.flatnonzero(is_far & _undoes(tails.high, tails.low, sizes))
    unreached = {
        m: jump
        for m in suspects.tolist()
        if (jump := _jump(series.member(m), tails.low[m], tails.high[m], sizes[m]))
    }
    if not unreached:
        return []
    m, (position, size, back) = next(iter(unreached.items()))
    place = origin.describe(m, position)
    message = (
        f"The value {size:.3g} at {place} is far beyond the rest of the tail, and "
        f"{'the next step' if back == 1 else f'the value {back} steps later'} undoes it. That is "
        "what a price in the wrong unit gives: correct it, or make it NaN."
    )
    return warning("unit", list(unreached), message)


def _jump(values: Values, low: float, high: float, size: float) -> tuple[int, float, int] | None:
    """The first position, the value and the length of a slip, if the tail cannot account for it."""
    peak = int((values == high).argmax())
    half_width = _LONGEST_ERROR if high > _VERY_FAR * size else 1
    near = np.arange(max(peak - half_width, 0), min(peak + half_width + 1, len(values)))
    if not (values[near] < (1 - 2 * _UNDONE) * low).any():
        return None
    sizes = np.where(~np.isnan(values), np.abs(values), 0)
    count = min(max(_LOOKED_AT, len(values) // 50), len(values) // 4)
    top = np.argpartition(-sizes, count)[: count + 1]
    threshold = float(sizes[top].min())
    if not threshold > 0:
        return None
    rise, falls = np.float64(values[peak]), values[near].astype(float)
    lagged = near[_undoes(rise, falls, np.float64(threshold))]
    if not len(lagged):
        return None
    lagged = int(lagged[np.abs(lagged - peak).argmin()])
    later = values[np.minimum(top + 1, len(values) - 1)]
    if np.mean(np.abs(values[top] + later) < sizes[top] / 2) > 1 / 3:
        return None
    # The median log excess gives an alpha that a few errors do not sway.
    alpha = np.log(2) / max(np.log(np.median(sizes[top]) / threshold), 1e-3)
    expected = count * (float(values[peak]) / threshold) ** -min(alpha, _LIGHTEST)
    first, length = min(peak, lagged), abs(peak - lagged)
    is_rare = expected < (_RARE if length == 1 else _VERY_RARE)
    return (first, float(values[first]), length) if is_rare else None


def _empty_rows(extremes: Exceedances, origin: Origin) -> list[Message]:
    n_empty, n_gaps = extremes.n_missing - origin.n_blanked, extremes.missing.sizes
    fractions = n_empty / np.maximum(extremes.nobs + n_empty, 1)
    may_be = (
        (fractions >= _LEAST_EMPTY)
        & (n_gaps >= _FEWEST_CYCLES)
        & (extremes.nobs <= _LONGEST_RUN * n_gaps)
        & (2 * extremes.n_breaks < n_gaps)  # or else max_gap made them, as it was asked to
    )
    if not len(suspects := np.flatnonzero(may_be)):
        return []
    gaps = extremes.missing.take(suspects)
    owners, cycles = owners_of(gaps.bounds), np.diff(gaps.items[:, 0], append=0)
    usual: Ints = cycles[np.lexsort([cycles, owners])][gaps.bounds[:-1] + gaps.sizes // 2]
    is_in_step = np.abs(cycles - usual[owners]) <= _IN_STEP * usual[owners]
    is_regular = np.bincount(owners, is_in_step) >= _REGULAR * gaps.sizes
    if not is_regular.any():
        return []
    m = suspects[is_regular][0]
    place = origin.describe(m, extremes.missing.member(m)[0, 0])
    message = (
        f"{fractions[m]:.0%} of the values are missing, in a gap every {usual[is_regular][0]} "
        f"rows from {place} on, like weekends or a finer clock than the data's. Pairs across a "
        "gap are lost, and so is any difference across it, such as each Monday's return. If "
        'nothing could be observed in those rows, pass missing="drop" (and no freq).'
    )
    return warning("empty rows", suspects[is_regular], message)
