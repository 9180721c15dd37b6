"""The exceedances of a series: all that an estimator sees of it."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from tailspec._arrays import Bools, Floats, HoldsArrays, Ints, Values
from tailspec._errors import TailspecError
from tailspec._kernels import selection
from tailspec._options import ThresholdRule
from tailspec._resources import require_memory, threads_for
from tailspec._selection import Scan, scan, scores_of, select
from tailspec._series import Series, refuse_infinite

_GATHER_CELLS = 2**25  # partners copied between two chances for Ctrl-C


class NoExceedance(TailspecError):
    """An error to a user, but an outcome to count in a simulation."""


def _in_data(threshold: float, side: int) -> float:
    """From a score to the data's scale, or back."""
    return 0.0 - threshold if side < 0 else threshold


@dataclass(frozen=True)
class ResponseRule:
    """Which partners are extreme. None stands for what holds for the exceedances themselves."""

    side: int | None = None
    threshold: float | None = None


@dataclass(frozen=True)
class ResponseTail:
    side: int
    threshold: float  # as a score
    rate: float  # the share of values beyond it

    @property
    def threshold_in_data(self) -> float:
        return _in_data(self.threshold, self.side)


@dataclass(frozen=True)
class Exceedances(HoldsArrays):
    """Owns its arrays. For one tail it may also hold the other's extremes; see `own`."""

    side: int  # 0 for |X|, 1 for X, -1 for -X
    threshold: float  # as a score
    positions: Ints
    values: Floats
    offsets: Ints
    partners: Floats  # [i, j] is the value at positions[i] + offsets[j]; NaN if unobserved
    length: int
    nobs: int
    missing: Ints
    breaks: Ints
    n_ties: int
    is_nonnegative: bool
    response: ResponseTail | None = None

    @functools.cached_property
    def scores(self) -> Floats:
        return scores_of(self.values, self.side)

    @functools.cached_property
    def own(self) -> Bools:
        """Which exceedances are in the tail that was asked for."""
        return self.scores > self.threshold

    @functools.cached_property
    def count(self) -> int:
        return int(np.count_nonzero(self.own))

    @functools.cached_property
    def has_gaps(self) -> bool:
        """Whether any partner is unobserved."""
        return bool(np.isnan(self.partners.min(initial=0)))

    @property
    def threshold_in_data(self) -> float:
        return _in_data(self.threshold, self.side)

    def columns(self, offsets: Iterable[int]) -> Ints:
        return np.searchsorted(self.offsets, list(offsets))

    def above(self, threshold: float) -> "Exceedances":
        """The exceedances of a higher threshold, without another pass over the series."""
        kept = np.where(self.own, self.scores, np.abs(self.values)) > threshold
        ties = int(np.count_nonzero(self.scores == threshold))
        return replace(
            self,
            threshold=threshold,
            positions=self.positions[kept],
            values=self.values[kept],
            partners=self.partners[kept],
            n_ties=ties if threshold > self.threshold else self.n_ties,
        )


@dataclass(frozen=True)
class Needs:
    """What an estimator needs of a series."""

    offsets: tuple[int, ...] = ()
    margin: int = 0  # values at each end that serve as partners only
    positive_threshold: bool = False
    both_signs: bool = False  # for one tail, also the other tail's values beyond the threshold
    response: ResponseRule | None = None


def find_exceedances(
    series: Series, side: int, rule: ThresholdRule, needs: Needs, max_threads: int
) -> Exceedances:
    n, margin = len(series.values), needs.margin
    _check_length(series, margin)
    inner = series.values[margin : n - margin]
    found = select(inner, side, rule, max_threads)
    ends = [*series.values[:margin].tolist(), *series.values[n - margin :].tolist()]
    low, high = min([found.low, *ends]), max([found.high, *ends])  # NaN never wins after the first
    if low == -np.inf or high == np.inf:
        refuse_infinite(series.values, series.identity.name, series.describe)
    nobs = len(inner) - len(found.missing)
    _check_threshold(found, nobs, side, rule, needs)
    extremes = found
    if needs.both_signs and side and max(-side * found.low, -side * found.high) > found.pivot:
        extremes = scan(inner, 0, found.pivot, max_threads)
    positions = extremes.positions + margin if margin else extremes.positions
    offsets = np.array(sorted(set(needs.offsets)), np.int64)
    response = series.values if series.response is None else series.response
    signed = low < 0 if series.response is None else (response < 0).any()
    exceedances = Exceedances(
        side=side,
        threshold=float(found.pivot),
        positions=positions,
        values=extremes.values,
        offsets=offsets,
        partners=_partners(response, positions, offsets, series.breaks, max_threads),
        length=n,
        nobs=nobs,
        missing=found.missing + margin,
        breaks=series.breaks,
        n_ties=found.n_ties,
        is_nonnegative=not signed,
    )
    if needs.response is None:
        return exceedances
    tail = _response_tail(series, exceedances, rule, needs.response, max_threads)
    return replace(exceedances, response=tail)


def _response_tail(
    series: Series, found: Exceedances, rule: ThresholdRule, wanted: ResponseRule, max_threads: int
) -> ResponseTail:
    side = found.side if wanted.side is None else wanted.side
    if wanted.threshold is not None:
        rule = ThresholdRule(value=wanted.threshold)
    elif rule.value is not None:
        rule = ThresholdRule(value=_in_data(found.threshold, side))
    if series.response is not None or side != found.side or wanted.threshold is not None:
        response = series if series.response is None else replace(series, values=series.response)
        try:
            found = find_exceedances(response, side, rule, Needs(), max_threads)
        except TailspecError as error:
            raise TailspecError(f"For the response: {error}") from None
    return ResponseTail(side, found.threshold, found.count / found.nobs)


def _partners(
    values: Values, positions: Ints, offsets: Ints, breaks: Ints, max_threads: int
) -> Floats:
    require_memory(
        8 * len(positions) * len(offsets),
        f"{len(positions):,} exceedances with {len(offsets):,} neighbours each",
        "Lower k (raise the threshold), or ask for fewer lags.",
    )
    partners = np.empty((len(positions), len(offsets)))
    if not len(offsets):
        return partners
    step = max(1, _GATHER_CELLS // len(offsets))
    for start in range(0, len(positions), step):
        at, out = positions[start : start + step], partners[start : start + step]
        selection.gather(values, at, offsets, out, threads_for(8 * out.size, max_threads))
        if len(breaks):
            edges = np.concatenate([[0], breaks, [len(values)]])
            stretch = np.searchsorted(breaks, at, side="right")
            before, after = edges[stretch] - at, edges[stretch + 1] - at
            out[(offsets < before[:, None]) | (offsets >= after[:, None])] = np.nan
    return partners


def _check_length(series: Series, margin: int) -> None:
    n = len(series.values)
    if n == 0:
        raise TailspecError("The series is empty (n = 0). Check the filter that made the data.")
    longest = max(series.lags, key=abs, default=0)
    if abs(longest) >= n:
        raise TailspecError(
            f"Lag {longest} is past the end of the series (n = {n}). Ask for shorter lags."
        )
    if n <= 2 * margin:
        raise TailspecError(
            f'edges="trim" leaves nothing of n = {n} values at lag {longest}. Ask for shorter '
            'lags, or use edges="available".'
        )


def _check_threshold(found: Scan, nobs: int, side: int, rule: ThresholdRule, needs: Needs) -> None:
    if nobs == 0:
        raise TailspecError(
            f"The series is empty (n = 0): all its {len(found.missing)} values are missing. Check "
            "how the column was read."
        )
    if found.low == found.high:
        raise TailspecError(
            f"The series is constant: all n = {nobs} values are {found.low:g}, so none is extreme. "
            "Check that this is the right column."
        )
    if found.pivot == -np.inf:
        raise TailspecError(
            f"k = {rule.count(nobs)} exceedances need more than the n = {nobs} values there are. "
            "Lower k, or raise quantile."
        )
    threshold = f"{_in_data(found.pivot, side):g}"
    if not len(found.positions):
        extreme = {
            0: f"largest absolute value is {max(-found.low, found.high):g}",
            1: f"largest value is {found.high:g}",
            -1: f"smallest value is {found.low:g}",
        }[side]
        cure = "Choose a less extreme threshold, or give quantile= instead."
        if rule.value is None:
            cure = f"The {found.n_ties} most extreme values are tied: raise k, or lower quantile."
        raise NoExceedance(
            f"No value exceeds the threshold {threshold}: of n = {nobs} values, the {extreme}. "
            + cure
        )
    if needs.positive_threshold and found.pivot <= 0:
        cure = "Raise quantile or lower k, or choose another tail."
        if rule.value is not None:
            cure = 'It is on the data\'s own scale: tail="lower", threshold=-0.02 means X < -0.02.'
        raise TailspecError(
            f"The threshold is {threshold}, but ratios to it need one that is "
            f"{'negative' if side < 0 else 'positive'} (n = {nobs}, values from {found.low:g} to "
            f"{found.high:g}). {cure}"
        )
