"""From a fit's estimates to its intervals and bands. All arrays are [member, row]."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tailspec._base.arrays import Columns, Floats
from tailspec._core.blocks import Blocks
from tailspec._core.intervals import (
    Alpha,
    Estimate,
    Interval,
    simultaneous_alpha,
    textbook_interval,
)
from tailspec._engine.estimator import Estimates, Intervals


@dataclass(frozen=True)
class ByFormula(Intervals):
    """An interval of the core, which is given the estimate, alpha, and these arguments."""

    formula: Callable[..., Interval]
    limits: tuple[float, float] = (0, 1)
    by_member: dict[str, Any] = field(default_factory=dict)
    by_row: dict[str, Any] = field(default_factory=dict)

    shared = ("by_row",)

    def conf_int(self, estimates: Estimates, blocks: Blocks, alpha: Alpha) -> Interval:
        freedom = blocks.degrees_of_freedom[:, None]
        estimate = Estimate(estimates.value, estimates.std_error, estimates.n_exceed, freedom)
        return self.formula(estimate, alpha, **self.by_member, **self.by_row)

    def possible(self, low: Floats, high: Floats) -> Interval:
        low, high = np.minimum(np.maximum([low, high], self.limits[0]), self.limits[1])
        return low, high


def interval(estimates: Estimates, blocks: Blocks | None, kind: str, alpha: Alpha) -> Interval:
    """NaN without a standard error. Only the adjusted kind can do without the replicates."""
    if blocks is None or estimates.intervals is None:
        return np.full_like(estimates.value, np.nan), np.full_like(estimates.value, np.nan)
    if kind == "adjusted":
        return estimates.intervals.possible(*estimates.intervals.conf_int(estimates, blocks, alpha))
    assert estimates.draws is not None
    ends = textbook_interval(estimates.draws, estimates.std_error, kind, alpha)
    return estimates.intervals.possible(*ends)


def band_alphas(estimates: Estimates, over: bool | str, alpha: float) -> Floats:
    """For a band that holds for all rows (True), or for those that differ in one column."""
    assert estimates.draws is not None
    alphas, families = np.empty_like(estimates.value), _families(estimates.labels, over)
    for rows in (families == number for number in np.unique(families)):
        draws, std_error = estimates.draws[:, rows], estimates.std_error[:, rows]
        alphas[:, rows] = simultaneous_alpha(draws, std_error, alpha)[:, None]
    return alphas


def _families(labels: Columns, over: bool | str) -> np.ndarray:
    family = np.zeros(len(labels["term"]), np.int64)
    for name in ("method", "lag", "x"):
        if isinstance(over, str) and name != over and name in labels:
            values, codes = np.unique(labels[name], return_inverse=True)
            family = family * len(values) + codes
    return family
