"""One estimator on one batch: its estimates and intervals, and enough to ask it more."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import Columns, Floats, Ints, PerMember, log_spaced
from tailspec._base.effort import Effort
from tailspec._base.errors import TailspecError
from tailspec._base.resources import require_memory
from tailspec._core.blocks import Blocks
from tailspec._core.bootstrap import Bootstrap
from tailspec._core.intervals import Alpha, Interval
from tailspec._data.batch.batch import Batch
from tailspec._data.series.timeline import Origin
from tailspec._engine.context import Context
from tailspec._engine.estimator import Estimates, Estimator
from tailspec._engine.exceedances.exceedances import Exceedances, Tails
from tailspec._engine.intervals import band_alphas, interval
from tailspec._engine.options import Options

_COPIES_OF_DRAWS, _NUMBERS_PER_ROW = 3, 50


def require_replicate_memory(n_boot: int, n_rows: float) -> None:
    require_memory(
        8 * n_rows * (_COPIES_OF_DRAWS * n_boot + _NUMBERS_PER_ROW),
        f"{n_rows:,.0f} estimates with {n_boot:,} replicates each",
        "Lower n_boot, or ask for fewer lags, values of x or series.",
    )


@dataclass(frozen=True)
class Fit(PerMember):
    """It shares no memory with the input. Replicates are not stored: the seed gives them again."""

    estimator: Estimator
    options: Options
    origin: Origin
    tails: Tails  # with the exceedances themselves, unless there were too many to keep
    blocks: Blocks | None
    estimates: Estimates
    conf_low: Floats
    conf_high: Floats
    kept: Batch | None = None  # the series, or a sample of them, where the estimator has a use
    errors: NDArray[np.object_] | None = None  # a Message for each, if none could be fitted
    steps: Ints | None = None  # which order several fits of one member, as in a scan
    is_cross: bool = False  # whether the lagged values lie in another series
    cycles: NDArray[np.object_] | None = None  # those that explain much of its bunching, or None

    @classmethod
    def of(
        cls,
        estimator: Estimator,
        extremes: Exceedances,
        options: Options,
        origin: Origin,
        effort: Effort,
        batch: Batch | None = None,
    ) -> Self:
        context = Context.drawn(
            extremes, options.bootstrap, effort, batch, options.ci != "adjusted"
        )
        estimates, blocks = estimator.estimate(context), context.bootstrap.blocks
        ends = interval(estimates, blocks, options.ci, 1 - options.level)
        estimates = replace(estimates, draws=None)
        return cls(estimator, options, origin, extremes, blocks, estimates, *ends)

    @classmethod
    def failed(
        cls, estimator: Estimator, tails: Tails, options: Options, origin: Origin, errors: Any
    ) -> Self:
        """NaN for each of the estimator's rows."""
        nothing = np.full((len(tails), len(estimator.labels["term"])), np.nan)
        none = np.zeros(nothing.shape, np.int64)
        estimates = Estimates(estimator.labels, nothing, nothing, nothing, none, None)
        tails = replace(
            tails.alone(), thresholds=nothing[:, 0], counts=none[:, 0], n_ties=none[:, 0]
        )
        return cls(
            estimator, options, origin, tails, None, estimates, nothing, nothing, None, errors
        )

    def __len__(self) -> int:
        return len(self.tails)

    @property
    def has_failed(self) -> bool:
        return self.errors is not None

    @property
    def n_rows(self) -> int:
        return self.estimates.value.shape[1]

    @property
    def labels(self) -> Columns:
        return self.estimates.labels

    @property
    def batch(self) -> Batch:
        """Where the estimator has had it kept."""
        assert self.kept
        return self.kept

    @property
    def exceedances(self) -> Exceedances:
        if isinstance(self.tails, Exceedances):
            return self.tails
        if self.errors is not None:
            raise TailspecError(f"This series could not be fitted. {self.errors[0].text}")
        raise TailspecError(
            "This result has so many members that it keeps their estimates and intervals alone, "
            "without their extremes. Fit the series of interest on their own, and ask again."
        )

    @property
    def effort(self) -> Effort:
        return self.options.execution.effort

    def refitted(self, estimator: Estimator, options: Options | None = None) -> "Fit":
        """Another estimator with the same needs, on the same exceedances."""
        options = options or self.options
        fit = Fit.of(estimator, self.exceedances, options, self.origin, self.effort, self.kept)
        return replace(fit, kept=self.kept, is_cross=self.is_cross)

    def at_higher_thresholds(self, least: int, n_steps: int) -> list["Fit"]:
        """Of a single member, from about `least` exceedances up to its own number."""
        extremes, fits = self.exceedances, []
        ranked, count = extremes.ranked().items, int(extremes.counts[0])
        for k in log_spaced(min(least, count), count, n_steps):
            above = extremes.above(ranked[[k]], extremes.ranks if k == count else np.array([k]))
            if above.counts[0] > 1 or k == count:
                fits.append(replace(self, tails=above).refitted(self.estimator))
        return fits

    def with_draws(self) -> Estimates:
        n_boot = self.options.bootstrap.n_boot
        require_replicate_memory(n_boot, len(self) * self.n_rows)
        if not n_boot:
            return replace(self.estimates, draws=self.estimates.value[..., None])
        if self.has_failed:
            nothing = np.full((len(self), self.n_rows, 1 + n_boot), np.nan)
            return replace(self.estimates, draws=nothing)
        return self.estimator.estimate(self.context())

    @property
    def plain(self) -> Bootstrap:
        """The sums over its exceedances, without replicates."""
        return Bootstrap(self.exceedances.occurrences, self.effort)

    def context(self) -> Context:
        """With the same replicates as it was fitted with."""
        return Context.drawn(self.exceedances, self.options.bootstrap, self.effort, self.kept, True)

    def interval(self, alpha: Alpha, over: bool | str = False) -> Interval:
        """`over` asks for a band; see `band_alphas`."""
        needs_draws = self.blocks and (over or self.options.ci != "adjusted")
        estimates = self.with_draws() if needs_draws else self.estimates
        if over and self.blocks:
            alpha = band_alphas(estimates, over, float(alpha))
        return interval(estimates, self.blocks, self.options.ci, alpha)

    def numbers(self) -> Columns:
        """tidy()'s numeric columns, member after member."""
        return {
            "estimate": self.estimates.value.ravel(),
            "std_error": self.estimates.std_error.ravel(),
            "conf_low": self.conf_low.ravel(),
            "conf_high": self.conf_high.ravel(),
            "n_exceed": self.estimates.n_exceed.ravel(),
            **{name: column.ravel() for name, column in self.estimates.extras.items()},
        }

    def table(self) -> Columns:
        """Those of a single member, with their labels."""
        return self.estimates.labels | self.numbers()

    def slots(self) -> Ints:
        """Of each exceedance."""
        return self.exceedances.slots(self.origin)

    def n_bytes(self) -> int:
        """Of what `without_extremes` gives up."""
        total = self.kept.followed.values.nbytes if self.kept else 0
        if isinstance(self.tails, Exceedances):
            total += 2 * self.tails.values.nbytes + self.tails.lagged.nbytes
        return total

    def without_extremes(self) -> Self:
        return replace(self, tails=self.tails.alone(), kept=None)
