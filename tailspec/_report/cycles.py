"""Whether extremes favour a time of the year, or of the day."""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints
from tailspec._engine.inference.monte_carlo import p_value_of

FEWEST_CYCLES = 3
_HARMONICS, _TURNS = np.array([1, 2]), 999
_STRATA, _WELL_COVERED = 24, 0.8  # half-months or hours; the fraction of them that have values
_FEWEST_IN_CYCLE = 4


@dataclass(frozen=True)
class Cycle:
    unit: str  # "year" or "day"
    clock: Floats  # each value's time, in such units

    @property
    def strata(self) -> Ints:
        return (self.clock % 1 * _STRATA).astype(np.int64)

    def can_be_tested(self, is_observed: Bools) -> bool:
        span = np.ptp(self.clock[is_observed])
        n_strata = len(np.unique(self.strata[is_observed]))
        return bool(span >= FEWEST_CYCLES - 0.1 and n_strata >= _FEWEST_IN_CYCLE)

    def p_value(self, is_extreme: Bools, is_observed: Bools, rng: np.random.Generator) -> float:
        """Each cycle's extremes pull towards some phase, by their first two harmonics:

            Z[c, h] = sum over cycle c of (extreme - rate) exp(2 pi i h clock)

        The statistic is the sum over h of |sum over c of Z[c, h]|^2. Turning whole cycles at random
        keeps their clusters. Where part of the cycle is never observed, only the signs can turn.
        """
        clock, flags = self.clock[is_observed], is_extreme[is_observed]
        numbers = np.unique((clock - clock.min()).astype(np.int64), return_inverse=True)[1]
        terms = (flags - flags.mean()) * np.exp(2j * np.pi * np.outer(_HARMONICS, clock % 1))
        pulls = [np.bincount(numbers, t.real) + 1j * np.bincount(numbers, t.imag) for t in terms]
        angles = rng.random((1 + _TURNS, numbers.max() + 1))
        angles[0] = 0
        is_covered = len(np.unique(self.strata[is_observed])) >= _WELL_COVERED * _STRATA
        statistics = sum(
            np.abs(
                (np.exp(2j * np.pi * h * angles) if is_covered else 1 - 2 * angles.round()) @ pull
            )
            ** 2
            for h, pull in zip(_HARMONICS, pulls, strict=True)
        )
        return p_value_of(np.asarray(statistics))
