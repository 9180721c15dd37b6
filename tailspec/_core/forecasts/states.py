"""What is known at a step, and what stands in for the rest.

A state has figures of the values up to a step, and nothing later enters it. Each is by [row, case],
and NaN where it is unknown.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._core.forecasts.record import Record, weighted_mean
from tailspec._core.forecasts.scale import Scale

States: TypeAlias = dict[str, Floats]
SHOCK, HISTORY, SEASON, TIME = "the shock", "the steps before it", "the season", "the time"
MOST_LENDERS = 500
_NEAR_SINGULAR = 1e-9


def taken(states: States, cases: Ints | slice) -> States:
    """Keep some of the cases. A state that has a single one stands for all."""
    return {name: x[:, cases] if x.shape[1] > 1 else x for name, x in states.items()}


def nearest(values: Floats, value: float, count: int = MOST_LENDERS) -> Ints:
    """Find at most 500 values that lie nearest to one, in their own order.

    Those steps stand in for a history that is unknown. Each gives a scenario from its own past and
    its own Z, so the model has only to carry it the short way to the shock in question.
    """
    count = min(count, MOST_LENDERS, len(values))
    distances = np.abs(values - value)
    near = np.flatnonzero(distances <= np.partition(distances, count - 1)[count - 1])
    # Which of equally near ones a partition keeps depends on the processor.
    return np.sort(near[np.argsort(distances[near], kind="stable")[:count]])


def where_known(values: Floats, positions: Ints) -> Floats:
    """Give 1 for the positions with an observed value before them, and NaN for the others."""
    is_seen = np.append(~np.isnan(values), True)
    return np.where(positions > is_seen.argmax(), 1.0, np.nan)[None]


@dataclass(frozen=True)
class Predictors:
    """The series beside the response, each on its own learnt scale. Another's shock is one too."""

    scales: Mapping[str, Scale]

    @staticmethod
    def in_record(record: Record) -> dict[str, Floats]:
        """Name those that a record has."""
        named = {f"`{name}`": values for name, values in record.predictors.items()}
        return named if record.other is None else {SHOCK: record.other} | named

    @classmethod
    def fitted(cls, record: Record) -> Self:
        """Learn their scales."""
        return cls({name: Scale.fitted(x) for name, x in cls.in_record(record).items()})

    def states(self, record: Record, positions: Ints, half_life: float) -> States:
        """Take each at the position; and before it, its last value and its weighted mean."""
        states, series = {}, self.in_record(record)
        for name, scale in self.scales.items():
            g = scale.onto(series.get(name, np.full(len(record), np.nan)))
            before = [weighted_mean(g, each)[positions] for each in (0, half_life)]
            states[name] = g[None, positions]
            states[f"before {name}"] = before * where_known(g, positions)
        return states


def completed(known: States, past: States, guides: list[str]) -> States:
    """Lend a single case the states that it lacks, from each of some past cases.

    The guides are the states that describe the present step. A lent state moves along its
    regression on the guides, from the lender's to the known ones. Its residual grows by a power of
    the shock's size, as in Heffernan & Tawn (2004). The time is lent as it is.
    """
    lacking = [name for name, values in known.items() if np.isnan(values).any()]
    if not lacking:
        return known
    states = known | {name: _imputed(past[name]) for name in lacking}
    moving = [name for name in lacking if not name.startswith((TIME, SEASON))]
    guides = [name for name in dict.fromkeys(guides) if name in past and name not in moving]
    x = _imputed(np.vstack([past[name] for name in guides]))
    moves = np.vstack(np.broadcast_arrays(*(row for name in guides for row in states[name]))) - x
    x = x - x.mean(axis=1, keepdims=True)
    normal = x @ x.T
    normal += np.diag(_NEAR_SINGULAR * normal.diagonal() + _NEAR_SINGULAR**2)
    solver = np.linalg.solve(normal, x).T
    own, new = np.abs(_imputed(past[SHOCK])[0]), np.abs(known[SHOCK][0])
    logs, log = (np.log(size + own.mean() + _NEAR_SINGULAR) for size in (own, new))
    for name in moving:
        slopes = states[name] @ solver
        residuals = states[name] - states[name].mean(axis=1, keepdims=True) - slopes @ x
        growth = np.expm1(_exponent(np.abs(residuals).mean(axis=0), logs) * (log - logs))
        states[name] = states[name] + slopes @ moves + residuals * growth
    return states


def _exponent(sizes: Floats, logs: Floats) -> float:
    """Regress sizes, over their mean, on logarithms, and keep the slope from 0 to 1."""
    logs = logs - logs.mean()
    return float(np.clip(sizes @ logs / (sizes.mean() * (logs @ logs) + _NEAR_SINGULAR**2), 0, 1))


def _imputed(values: Floats) -> Floats:
    """Put the mean of its row in the place of each NaN."""
    is_missing = np.isnan(values)
    if not is_missing.any():
        return values
    means = np.nansum(values, axis=1) / np.maximum((~is_missing).sum(axis=1), 1)
    return np.where(is_missing, means[:, None], values)
