"""What every estimator is given, and what it returns."""

import abc
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import Bools, Columns, Floats, Ints, PerMember
from tailspec._base.effort import Effort
from tailspec._base.messages import Message
from tailspec._core.blocks import Blocks
from tailspec._core.bootstrap import std_error_and_count
from tailspec._core.intervals import Alpha, Interval
from tailspec._data.batch.batch import Batch
from tailspec._data.batch.members import Members
from tailspec._data.source import Demands
from tailspec._engine.context import Context
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.exceedances.finding import Needs, find
from tailspec._engine.options import ThresholdRule


@dataclass(frozen=True)
class Intervals(PerMember, abc.ABC):
    """What an estimator keeps, to give its own intervals at any coverage."""

    @abc.abstractmethod
    def conf_int(self, estimates: "Estimates", blocks: Blocks, alpha: Alpha) -> Interval:
        """By [member, row]."""

    def possible(self, low: Floats, high: Floats) -> Interval:
        """Any kind of interval, cut to the values that the estimate can take."""
        return low, high


@dataclass(frozen=True)
class Estimates(PerMember):
    """The arrays are [member, row], and `draws` has the estimate and then its replicates."""

    labels: Columns  # for each row: those of method, lag, x and term that apply
    value: Floats
    std_error: Floats
    n_valid: Floats  # replicates that are not NaN
    n_exceed: Ints
    draws: Floats | None
    intervals: Intervals | None = None
    is_signed: Bools | bool = False  # for each row: whether it is in the data's units, and signed
    extras: Columns = field(default_factory=dict)  # further columns of tidy()
    models: NDArray[np.object_] | None = None  # for an estimator whose result is a model
    null: Floats | None = None  # what independent data give, where a formula says so
    facts: Columns = field(default_factory=dict)  # for glance(), one for each member

    shared = ("labels", "is_signed")

    @classmethod
    def of_draws(
        cls, labels: Columns, rows: Sequence[Floats] | Floats, n_exceed: Ints | Floats, **more: Any
    ) -> "Estimates":
        """From each row's [member, draw]."""
        draws = np.ascontiguousarray(np.swapaxes(rows, 0, 1))
        std_error, n_valid = std_error_and_count(draws)
        counts = np.broadcast_to(n_exceed, std_error.shape).astype(np.int64)
        return cls(labels, draws[:, :, 0].copy(), std_error, n_valid, counts, draws, **more)


class Estimator(abc.ABC):
    is_mostly_numpy: ClassVar[bool] = False  # so that threads gain most on whole chunks
    uses_positions_alone: ClassVar[bool] = False  # so that a shuffle need only move the exceedances

    @property
    def demands(self) -> Demands:
        return Demands()

    @property
    def has_threshold(self) -> bool:
        """Whether its estimates rest on one, so that too few exceedances bear on them."""
        return True

    @property
    def names_upper_tail(self) -> bool:
        """Whether the tail of |X| is labelled as the upper one where no value is negative."""
        return False

    @property
    def is_of_series(self) -> bool:
        """Whether the rows are a series that should be stationary as it stands."""
        return True

    @property
    @abc.abstractmethod
    def needs(self) -> Needs: ...

    @property
    @abc.abstractmethod
    def labels(self) -> Columns:
        """Those of its rows; the most that it can give, while the data have yet to decide."""

    @property
    @abc.abstractmethod
    def n_terms(self) -> int:
        """About how many sums it holds for each member and draw, which bounds a batch's size."""

    @property
    def n_numbers(self) -> int:
        """About how many more it holds for each member, whatever the number of draws."""
        return 0

    @abc.abstractmethod
    def estimate(self, context: Context) -> Estimates: ...

    def prepared(self, lags: tuple[int, ...], is_cross: bool) -> Self:
        """This estimator with what it takes from the formula."""
        return self

    def for_members(self, members: Members) -> Self:
        """This estimator with what it takes from their times and covariates."""
        return self

    def weighs_thresholds(self, rule: ThresholdRule) -> bool:
        """Whether under this rule it averages over several."""
        return False

    def exceedances(
        self, batch: Batch, rule: ThresholdRule, needs: Needs, effort: Effort
    ) -> Exceedances:
        """All that it will see of the batch, unless it needs the whole series."""
        return find(batch, rule, needs, effort)

    def errors(self, extremes: Exceedances) -> list[Message]:
        """The members that it cannot fit, for reasons of its own."""
        return []

    def for_shuffles(self, estimates: Estimates) -> tuple[Self, Floats]:
        """What to estimate on shuffles of one member. For each of its own rows that this leaves
        out, the value under independence; NaN for the others."""
        return self, np.full(estimates.value.shape[1], np.nan)

    def facts_shown(self, facts: dict[str, Any]) -> dict[str, str]:
        """Of one member's, those for its summary."""
        if "alpha" not in facts:
            return {}
        return {"Alpha": with_error(facts["alpha"], facts.get("alpha_se", np.nan))}

    def variants(self, extremes: Exceedances) -> list[tuple[Self, Bools | None]]:
        """Where the data decide its rows: an estimator for each set of members; None is all."""
        return [(self, None)]


@dataclass(frozen=True)
class Collector(Estimator):
    """Only counts the exceedances. Its result works on them, and on the whole series, later."""

    lags: tuple[int, ...] = ()

    n_terms = 1
    labels: ClassVar[Columns] = {"term": np.array(["extremes"])}

    def estimate(self, context: Context) -> Estimates:
        counts = context.exceedances.counts[:, None]
        unknown = np.full(counts.shape, np.nan)
        return Estimates(self.labels, counts.astype(np.float64), unknown, unknown, counts, None)


def variants_among(*kinds: tuple[Any, Bools]) -> list[tuple[Any, Bools | None]]:
    """Of estimators with their members, those that have any."""
    return [(kind, None if members.all() else members) for kind, members in kinds if members.any()]


def with_error(value: float, error: float) -> str:
    return f"{value:.2f}" + ("" if np.isnan(error) else f" (s.e. {error:.2f})")


def grid(**axes: Sequence[object] | Floats) -> Columns:
    """Columns of all combinations, the last axis running fastest."""
    sizes = [len(values) for values in axes.values()]
    places = np.indices(sizes).reshape(len(sizes), -1)
    return {name: np.asarray(axes[name])[at] for name, at in zip(axes, places, strict=True)}
