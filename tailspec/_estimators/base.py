"""What every estimator is given, and what it returns."""

import abc
import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np

from tailspec._arrays import Bools, Columns, Floats, HoldsArrays, Ints
from tailspec._bootstrap.interpolation import smooth_totals
from tailspec._bootstrap.resampler import Resampler
from tailspec._bootstrap.terms import Terms
from tailspec._exceedances import Exceedances, Needs
from tailspec._kernels import accumulate
from tailspec._series import Series

_NO_WEIGHT = 1e-9  # below this, a sum of weights is zero but for rounding


@dataclass(frozen=True)
class Context:
    exceedances: Exceedances
    resampler: Resampler | None = None
    max_threads: int = 1

    @functools.cached_property
    def weight(self) -> Floats:
        """A column with each draw's total weight of the exceedances."""
        return self.sums(Terms.given(self.exceedances.own[:, None]))

    def sums(self, terms: Terms, alpha: float = 0.0) -> Floats:
        """The plain sums in row 0, and those of the replicates below."""
        plain = terms.total(len(self.exceedances.values), self.max_threads, alpha)
        if self.resampler is None:
            return plain[None]
        sums = self.resampler.totals(terms, np.array([alpha]))
        sums[0] = plain
        return sums

    def sums_at(self, terms: Terms, alpha: Floats, bottoms: Floats) -> Floats:
        """The same, each at its own alpha; `bottoms` is about what they will be divided by."""
        if self.resampler is None:
            return self.sums(terms, alpha[0])
        sums = smooth_totals(self.resampler, terms, alpha, bottoms)
        sums[0] = terms.total(len(self.exceedances.values), self.max_threads, alpha[0])
        return sums


@dataclass(frozen=True)
class Estimates(HoldsArrays):
    columns: Columns  # those of method, lag, x and term that apply
    draws: Floats  # the estimates in row 0, and their replicates below
    n_exceed: Ints
    scale: Literal["share", "tail index", "extremal index"] = "share"
    is_count: Bools | bool = True  # whether a share's terms are 0 or 1
    term_size: Floats | float = 1.0  # of a term that a share's sample may have missed
    cluster_size: float = 1.0  # of a tail index's exceedances
    facts: dict[str, float] = field(default_factory=dict)  # for glance()

    @property
    def value(self) -> Floats:
        return self.draws[0]

    @property
    def replicates(self) -> Floats:
        return self.draws[1:]


class Estimator(abc.ABC):
    @property
    @abc.abstractmethod
    def needs(self) -> Needs: ...

    @abc.abstractmethod
    def n_rows(self, series: Series) -> int:
        """At most this many estimates."""

    @abc.abstractmethod
    def estimate(self, context: Context) -> Estimates: ...

    def prepared(self, series: Series) -> Self:
        """This estimator with whatever it takes from one series, such as its lags."""
        return self

    def fixed_to(self, estimates: Estimates) -> Self:
        """An estimator that gives the rows of `estimates` on any other series too."""
        return self


def divide_into(out: Floats, tops: Floats, bottoms: Floats) -> None:
    """For denominators that each serve several neighbouring columns."""
    accumulate.divide(tops, bottoms, _NO_WEIGHT, out)


def usable(weight: Floats) -> Floats:
    """A denominator: NaN where no weight is left."""
    return np.where(weight > _NO_WEIGHT, weight, np.nan)


def grid(**axes: Sequence[object] | Floats) -> Columns:
    """Columns of all combinations, the last axis running fastest."""
    sizes = [len(values) for values in axes.values()]
    places = np.indices(sizes).reshape(len(sizes), -1)
    return {name: np.asarray(axes[name])[at] for name, at in zip(axes, places, strict=True)}
