"""Whether a member's extremes favour a time of the year, the week, the day or the tide.

The record is cut into blocks of whole cycles. Block b pulls towards some phase by its harmonics h:

    Z[b, h] = sum over its observed values of (extreme - the block's rate) exp(2 pi i h phase)

Without a cycle the pulls point anywhere, however the extremes cluster within the blocks. For n
blocks and T = |sum of Z|^2 / sum of |Z|^2, the p-value is (1 - T / n)^(n - 1): the circular T^2
test of Victor & Mast (1991).
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, Ragged, ranges
from tailspec._base.units import DAY, DAYS_PER_YEAR, MONTHS_PER_YEAR
from tailspec._data.series.timeline import Origin, Timeline

HARMONICS = np.array([1, 2])
FEWEST_CYCLES = 2.9
LEAST_BUNCHING = 1.2
_FEWEST_STEPS, _MOST_BLOCKS = 3.5, 64  # in a cycle; in a record
_LOPSIDED = 0.3  # the longest mean of the unit vectors of observed phases that fill the cycle
_CLEAR_TIDE = 1e-4  # few series have one, so it takes more evidence
_MOST_YEAR_STRATA, DAY_PARTS = 73, 96  # five days; a quarter of an hour
_QUICK_LOOK = 256  # extremes of a member
_CLOCK_SAMPLE = 2048  # times, against which they are held


@dataclass(frozen=True)
class Cycle:
    unit: str
    name: str  # as in "extremes follow the ..."
    days: float
    n_parts: int
    fewest_days: float = 0
    clear: float = 0.001  # the p-value at which it is warned of

    def times(self, timeline: Timeline, slots: slice) -> Floats:
        """In cycles; the whole ones start on 1 January, on Monday and at midnight."""
        if self.unit == "year":
            return timeline.months[slots] / MONTHS_PER_YEAR + 1e-7
        if self.unit == "tide":  # which knows no summer time
            return timeline.instants(slots) / (DAY * self.days)
        return timeline.days[slots] / self.days

    def can_show(self, origin: Origin) -> Bools:
        days = origin.lengths / origin.per_year * DAYS_PER_YEAR
        is_long = days >= max(FEWEST_CYCLES * self.days, self.fewest_days)
        return is_long & (self.days >= _FEWEST_STEPS * origin.timeline.usual_days)

    def parts(self, timeline: Timeline, slots: slice, count: int = 0) -> Ints:
        return (self.times(timeline, slots) % 1 * (count or self.n_parts)).astype(np.int64)


YEAR = Cycle("year", "season", DAYS_PER_YEAR, 24, clear=0.01)  # of which a record has few
WEEK = Cycle("week", "day of the week", 7, 7)
DAILY = Cycle("day", "time of day", 1, 24)
# The lunar day, whose second harmonic is the constituent M2; O1; and from spring tide to spring
# tide. It takes a month to tell the moon's day from the sun's.
TIDES = (
    Cycle("tide", "tide", 1.035050, 24, 29),
    Cycle("tide", "tide", 1.075806, 24, 29),
    Cycle("tide", "tide", 14.765294, 15, DAYS_PER_YEAR),
)
CYCLES = (YEAR, WEEK, DAILY, *TIDES)


@dataclass(frozen=True)
class Pull:
    """Of one cycle on one member's extremes."""

    cycle: Cycle
    p_value: float
    bunching: float  # the factor by which it raises the chance of two extremes at the same phase
    extremes: Floats  # in each part of the cycle
    observed: Floats

    @classmethod
    def of(cls, cycle: Cycle, extremes: Floats, observed: Floats) -> "Pull":
        """From counts by [block, part]."""
        rates = extremes.sum(axis=1) / np.maximum(observed.sum(axis=1), 1)
        residuals, sizes = extremes - rates[:, None] * observed, observed.sum(axis=0)
        waves = _waves(cycle.n_parts)
        pulls, n = residuals @ waves, max(int(np.count_nonzero(rates)), 1)
        statistics = np.abs(pulls.sum(axis=0)) ** 2 / ((np.abs(pulls) ** 2).sum(axis=0) + 1e-9)
        p_values = np.maximum(1 - statistics / n, 0) ** (n - 1)
        # Where part of the cycle is never observed, the pulls keep to a line, and T can double.
        lopsided = np.maximum(np.abs(sizes @ waves), np.abs(sizes @ waves**2)) / sizes.sum()
        p_value = len(HARMONICS) * np.where(lopsided > _LOPSIDED, p_values**0.5, p_values).min()

        # Products of different blocks alone, so that no single cluster counts.
        shared = (residuals.sum(axis=0) ** 2 - (residuals**2).sum(axis=0)) / np.maximum(sizes, 1)
        excess = shared.sum() * sizes.sum() / extremes.sum() ** 2 * n / max(n - 1, 1)
        return cls(cycle, min(p_value, 1), 1 + max(excess, 0), extremes.sum(axis=0), sizes)


@functools.cache
def _waves(n_parts: int) -> np.ndarray:
    return np.exp(2j * np.pi * np.outer(np.arange(n_parts) / n_parts, HARMONICS))


def pulls_on(
    positions: Ragged, missing: Ragged, origin: Origin, wanted: Bools | bool = True
) -> list[list[Pull]]:
    """For each member, of the cycles that its record can show; of the tides, only a clear one.
    `wanted` is by [cycle, member]."""
    pulls: list[list[Pull]] = [[] for _ in origin.codes]
    if not origin.timeline.has_calendar:
        return pulls

    @functools.lru_cache(maxsize=len(CYCLES))  # the members of a panel share their rows
    def cells_of(cycle: Cycle, first: int, length: int) -> tuple[Ints, Ints]:
        times = cycle.times(origin.timeline, slice(first, first + length))
        cycles = np.maximum(times - times[0], 0).astype(np.int64)
        blocks = cycles // (cycles.max() // _MOST_BLOCKS + 1)
        cells = blocks * cycle.n_parts + (times % 1 * cycle.n_parts).astype(np.int64)
        return cells, np.bincount(cells, minlength=(blocks.max() + 1) * cycle.n_parts)

    is_tested = np.array([cycle.can_show(origin) for cycle in CYCLES]) & wanted
    for m, c in np.argwhere(is_tested.T).tolist():
        cells, observed = cells_of(CYCLES[c], origin.first_slots[m], origin.lengths[m])
        starts, stops = missing.member(m).reshape(-1, 2).T
        extremes, unobserved = (
            np.bincount(cells[places], minlength=len(observed))
            for places in (positions.member(m), ranges(starts, stops - starts))
        )
        tables = np.array([extremes, observed - unobserved], float).reshape(
            2, -1, CYCLES[c].n_parts
        )
        pull = Pull.of(CYCLES[c], *tables)
        is_clear = pull.p_value < _CLEAR_TIDE and pull.bunching > LEAST_BUNCHING
        if np.count_nonzero(pull.observed) > 1 and (is_clear or pull.cycle not in TIDES):
            pulls[m].append(pull)
    return pulls


def may_pull(positions: Ragged, origin: Origin) -> Bools:
    """By [cycle, member]: a quick look at the harmonics of some extremes, which clears most."""
    timeline = origin.timeline
    wanted = np.zeros((len(CYCLES), len(origin.codes)), bool)
    if not timeline.has_calendar:
        return wanted
    shown = np.array([cycle.can_show(origin) for cycle in CYCLES])
    if not shown.any() or timeline.has_model_calendar:  # whose years differ from ours
        return shown
    counts = np.minimum(positions.sizes, _QUICK_LOOK)
    taken = ranges(0 * counts, counts) * positions.sizes.repeat(counts) // counts.repeat(counts)
    slots = positions.items[taken + positions.bounds[:-1].repeat(counts)]
    days = timeline.instants(slots + origin.first_slots.repeat(counts)) / DAY
    clock = timeline.instants(timeline.sampled_slots(_CLOCK_SAMPLE)) / DAY

    numbers = np.flatnonzero(shown.any(axis=1))
    turns = np.append(days, clock) / np.array([CYCLES[c].days for c in numbers])[:, None]
    angles = (2 * np.pi * (turns - np.floor(turns))).astype(np.float32)
    cosines, sines = np.cos(angles), np.sin(angles)
    waves = np.array([cosines, sines, 2 * cosines**2, 2 * cosines * sines])
    counts = np.append(counts, len(clock))
    means = np.add.reduceat(waves, counts.cumsum() - counts, axis=2) / counts
    excess = 2 * ((means[..., :-1] - means[..., -1:]) ** 2).sum(axis=0)
    wanted[numbers] = shown[numbers] & (excess >= (LEAST_BUNCHING - 1) / 2)
    return wanted


def strata_of(cycles: Sequence[Cycle], origin: Origin) -> Ints:
    """For each value of a single member, a number that it shares with those at the same phase of
    all these cycles. They are as fine as still leaves many years in each."""
    first, length, per_year = origin.first_slots[0], origin.lengths[0], origin.per_year[0]
    of_year = np.clip(2 * length / per_year, MONTHS_PER_YEAR, _MOST_YEAR_STRATA)
    counts = {YEAR: int(min(of_year, max(per_year + 0.1, 1))), DAILY: DAY_PARTS}
    strata = np.zeros(length, np.int64)
    for cycle in cycles:
        count = counts.get(cycle, cycle.n_parts)
        strata = count * strata + cycle.parts(origin.timeline, slice(first, first + length), count)
    return strata
