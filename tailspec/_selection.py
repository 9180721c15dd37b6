"""The pass over a whole series: its largest scores, and where it is missing."""

import math
from dataclasses import dataclass

import numpy as np

from tailspec._arrays import NO_POSITIONS, Floats, Ints, Values
from tailspec._auto_threshold import minimum_distance_threshold
from tailspec._kernels import selection
from tailspec._options import ThresholdRule
from tailspec._resources import threads_for

_SLAB = 2**27  # values scanned between two chances for Ctrl-C
_MAX_SAMPLE = 2**15


def scores_of(values: Floats, side: int) -> Floats:
    return side * values if side else np.abs(values)


@dataclass(frozen=True)
class Scan:
    """All values that score above a pivot."""

    pivot: float
    positions: Ints
    values: Floats
    n_ties: int  # scores equal to the pivot
    missing: Ints
    low: float
    high: float

    def raised(self, pivot: float, side: int) -> "Scan":
        if pivot == self.pivot:
            return self
        scores = scores_of(self.values, side)
        above = np.flatnonzero(scores > pivot)
        n_ties = int(np.count_nonzero(scores == pivot))
        return Scan(
            pivot,
            self.positions[above],
            self.values[above],
            n_ties,
            self.missing,
            self.low,
            self.high,
        )


def scan(values: Values, side: int, pivot: float, max_threads: int) -> Scan:
    n, threads = len(values), threads_for(len(values), max_threads)
    slabs = [
        selection.scan(values, start, min(start + _SLAB, n), side, pivot, threads)
        for start in range(0, max(n, 1), _SLAB)
    ]
    places, hits, ties, lows, highs = zip(*slabs, strict=True)
    positions, found = (np.concatenate(p) if len(p) > 1 else p[0] for p in (places, hits))
    absent, missing = np.isnan(found), NO_POSITIONS
    if absent.any():
        missing, positions, found = positions[absent], positions[~absent], found[~absent]
    return Scan(pivot, positions, found, sum(ties), missing, min(lows), max(highs))


def select(values: Values, side: int, rule: ThresholdRule, max_threads: int) -> Scan:
    """The scan whose pivot is the threshold; that is -inf if the series is too short for k."""
    if rule.value is not None:
        return scan(values, side, -rule.value if side < 0 else rule.value, max_threads)
    found = _order_statistic(values, side, rule, max_threads)
    if rule.is_auto and np.isfinite([found.low, found.high]).all():
        scores = np.append(scores_of(found.values, side), found.pivot)
        return found.raised(minimum_distance_threshold(scores), side)
    return found


def _order_statistic(values: Values, side: int, rule: ThresholdRule, max_threads: int) -> Scan:
    n = len(values)
    sample = selection.sample_scores(values, min(math.ceil(n ** (2 / 3)), _MAX_SAMPLE), side)
    observed_share = np.count_nonzero(sample > -np.inf) / max(len(sample), 1)
    expected = rule.count(math.ceil(n * observed_share)) * len(sample) / max(n, 1)
    rank = math.ceil(expected + 4 * math.sqrt(expected) + 2)
    while True:
        # The sample only decides the speed: a pivot that proves too high is lowered.
        pivot = selection.largest(sample, rank) if rank < len(sample) else -np.inf
        found = scan(values, side, pivot, max_threads)
        k = rule.count(n - len(found.missing))
        if len(found.values) > k:
            return found.raised(selection.largest(scores_of(found.values, side), k), side)
        if len(found.values) + found.n_ties > k or pivot == -np.inf:
            return found
        rank *= 8
