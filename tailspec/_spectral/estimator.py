"""The law of the spectral tail process, by one or several methods.

Call a number beyond x if it is > x for x >= 0, or <= x for x < 0. Each method estimates
P(Theta[t] is beyond x) by a mean over the exceedances i, whose terms _kernels/terms.h adds up:

    forward      1{X[i+t] / |X[i]| is beyond x}
    backward     |X[i-t] / X[i]|^alpha 1{X[i] / |X[i-t]| is beyond x},  or 0 if X[i-t] = 0
    projection   the sum over h = -s..s of p[h] 1{X[i+h+t] / |X[i+h]| is beyond x},
                 where the p[h] add up to 1, in proportion to |X[i+h]|^alpha

The first two are those of Drees, Segers & Warchoł (2015); the backward one follows from the
time-change formula, and can exceed 1. The third is after the idea of Drees, Janßen & Neblung: a
lagged value outside its window counts as 0. An exceedance whose lagged value, or any of whose
window, is unobserved counts in neither numerator nor denominator. The method "limit" is in
limit.py.

For one tail of sign s, forward takes the X[i] of that sign. Backward takes all |X[i]| > u where
X[i-t] has that sign, over the tail's own count. Projection takes the X[i+h] of that sign, over
the sum of their p[h].
"""

import functools
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Bools, Columns, Floats
from tailspec._base.errors import TailspecError
from tailspec._base.messages import Message, error
from tailspec._data.source import Demands
from tailspec._engine.context import Context
from tailspec._engine.estimator import Estimates, grid, variants_among
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.exceedances.finding import Needs
from tailspec._engine.fitting.bunching import OfBunching
from tailspec._hill.estimator import alpha_draws, alpha_facts
from tailspec._kernels import sums
from tailspec._paths.scaled_paths import MAX_HORIZON
from tailspec._spectral.intervals import SpectralIntervals
from tailspec._spectral.limit import limit_estimates, steps_for

METHODS = ("forward", "backward", "projection", "limit")
DEFAULT_METHODS = ("forward", "backward")
_SIGNED_X, _POSITIVE_X = (-1.0, -0.5, 0.5, 1.0), (0.5, 1.0)
# Anchors within so many steps of the exceedance, which hold most weight, keep their lagged value.
_WINDOW_BEYOND_LAG = 2
_MAX_LOG_TERM = 30.0  # keeps the typical term finite at x = 0


def event_text(lag: int, x: float, above: bool) -> str:
    return f"P(Theta[{lag}] {'>' if above else '<='} {x:.12g})"


@functools.lru_cache(maxsize=16)
def estimate_labels(
    methods: tuple[str, ...], lags: tuple[int, ...], xs: tuple[float, ...]
) -> Columns:
    terms = [event_text(lag, x, x >= 0) for lag in lags for x in xs]
    return grid(method=methods, lag=lags, x=xs) | {"term": np.array(terms * len(methods))}


def backward_term_size(xs: Floats, alpha: Floats) -> Floats:
    """The typical term behind a backward estimate, weighting each by its contribution.

    Terms reach |x|^-alpha. If Theta is Pareto beyond x, their contributions are spread evenly
    up to there, so the typical one is half of that.
    """
    log_sizes = np.log(np.maximum(np.abs(xs), np.finfo(np.float64).tiny))
    return np.exp(np.minimum(-alpha * log_sizes, _MAX_LOG_TERM)) / 2


def _side_by_side(plain: Estimates, limit: Estimates, labels: Columns) -> Estimates:
    """The rows of both, in the order of `labels`."""
    is_limit = labels["method"] == "limit"
    order = np.argsort(np.argsort(is_limit, kind="stable"))

    def joined(first: Any, second: Any) -> Any:
        return None if first is None else np.concatenate([first, second], axis=1)[:, order]

    ours = cast(SpectralIntervals, plain.intervals)
    theirs = cast(SpectralIntervals, limit.intervals)
    errors = joined(np.full((*plain.value.shape, 2), np.nan), theirs.errors)
    term_size = joined(ours.term_size, theirs.term_size)
    intervals = SpectralIntervals(labels["method"] == "forward", term_size, errors)
    names = ("value", "std_error", "n_valid", "n_exceed", "draws")
    columns = {name: joined(getattr(plain, name), getattr(limit, name)) for name in names}
    return replace(plain, labels=labels, intervals=intervals, **columns)


@dataclass(frozen=True)
class SpectralTail(OfBunching):
    methods: tuple[str, ...] = ()  # none: the default for the kind of series
    xs: tuple[float, ...] = ()  # likewise
    trim: bool = False
    window: int | None = None
    lags: tuple[int, ...] = ()

    n_terms = 6  # alpha's; the kernel sums up its own replicates

    @classmethod
    def checked(cls, method: Any, x: Any, edges: Any, window: Any) -> "SpectralTail":
        methods = () if method is None else checks.choices("method", method, METHODS)
        if window is not None and "projection" not in methods:
            raise TailspecError('window belongs to method="projection"; add that, or leave it out.')
        return cls(
            methods,
            () if x is None else tuple(dict.fromkeys(checks.points("x", x).tolist())),
            checks.choice("edges", edges, ("available", "trim")) == "trim",
            None if window is None else checks.integer("window", window, least=1),
        )

    def prepared(self, lags: tuple[int, ...], is_cross: bool) -> Self:
        if is_cross and not set(self.methods) <= {"forward", "limit"}:
            raise TailspecError(
                'Lags between two series have only method="forward" or "limit"; use one of those.'
            )
        longest = max(map(abs, lags))
        if (
            "projection" in self.methods
            and not longest <= self._half_window(longest) <= checks.MAX_LAGS
        ):
            raise TailspecError(self._window_problem(longest, f"{checks.MAX_LAGS:,}"))
        if "limit" in self.methods and longest > MAX_HORIZON:
            raise TailspecError(
                f'method="limit" reaches {MAX_HORIZON:,} steps; ask for shorter lags.'
            )
        default = ("forward",) if is_cross else DEFAULT_METHODS
        return replace(self, lags=lags, methods=self.methods or default)

    @property
    def demands(self) -> Demands:
        return Demands(trims=self.trim)

    def _half_window(self, lag: int) -> int:
        return self.window or abs(lag) + _WINDOW_BEYOND_LAG

    def _window_problem(self, lag: int, most: str) -> str:
        return (
            f"The window, {self._half_window(lag)} steps either side, must reach lag {lag} and be "
            f"at most {most}. Change window, or ask for shorter lags."
        )

    def errors(self, extremes: Exceedances) -> list[Message]:
        if "projection" not in self.methods:
            return []
        lag, most = max(map(abs, self.lags)), (extremes.lengths - 1) // 2
        problem = self._window_problem(lag, "{} (n = {})")
        return error("window", most < self._half_window(lag), problem, most, extremes.lengths)

    def variants(self, extremes: Exceedances) -> list[tuple[Self, Bools | None]]:
        if self.xs:
            return [(self, None)]
        positive, signed = replace(self, xs=_POSITIVE_X), replace(self, xs=_SIGNED_X)
        is_positive = extremes.is_nonnegative
        return variants_among((positive, is_positive), (signed, ~is_positive))

    def _offsets(self, method: str) -> list[int]:
        if method == "projection":
            half_window = max(map(self._half_window, self.lags))
            return list(range(-half_window, half_window + 1))
        if method == "limit":
            return [step for lag in self.lags for step in steps_for(lag)]
        return [lag if method == "forward" else -lag for lag in self.lags]

    @functools.cached_property
    def needs(self) -> Needs:
        offsets = sorted({offset for method in self.methods for offset in self._offsets(method)})
        longest = max(self.lags, key=abs)
        margin = abs(longest) if self.trim else 0
        return Needs(
            tuple(offsets),
            longest,
            margin,
            positive_threshold=True,
            both_signs=True,
            whole_series="limit" in self.methods,
        )

    @property
    def labels(self) -> Columns:
        return estimate_labels(self.methods, self.lags, self.xs or _SIGNED_X)

    def estimate(self, context: Context) -> Estimates:
        if "limit" not in self.methods:
            return self._at_threshold(context)
        labels = replace(self, methods=("limit",)).labels
        limit = limit_estimates(context, labels, self.lags, np.array(self.xs))
        if others := tuple(method for method in self.methods if method != "limit"):
            plain = replace(self, methods=others)._at_threshold(context)
            return _side_by_side(plain, limit, self.labels)
        return replace(limit, facts=alpha_facts(alpha_draws(context)[0]))

    def for_shuffles(self, estimates: Estimates) -> tuple[Self, Floats]:
        """Independent data have Theta = 0."""
        others = tuple(method for method in self.methods if method != "limit")
        known = np.where(estimates.labels["method"] == "limit", 0, np.nan)
        return replace(self, methods=others or ("forward",)), known

    def _at_threshold(self, context: Context) -> Estimates:
        extremes, labels = context.exceedances, self.labels
        alpha, own_weight = alpha_draws(context)
        ascending, lags = np.array(sorted(self.xs)), np.array(self.lags, np.int64)
        half_windows = np.array([self._half_window(lag) for lag in self.lags], np.int64)
        by_method = [
            sums.probabilities(
                method,
                extremes.values,
                extremes.lagged,
                extremes.bounds,
                extremes.sides,
                extremes.rows(self._offsets(method)),
                lags,
                half_windows,
                ascending,
                alpha,
                own_weight,
                context.bootstrap.weights,
                context.keeps_draws,
                context.bootstrap.threads(len(lags) * len(ascending)),
                context.bootstrap.effort.report,
            )
            for method in self.methods
        ]
        numbers, n_used, draws = zip(*by_method, strict=True)
        asked, shape = ascending.searchsorted(self.xs), (len(extremes), len(labels["term"]))
        value, std_error, n_valid = np.concatenate(numbers, 2)[..., asked].reshape(3, *shape)
        n_exceed = np.concatenate(n_used, 1).astype(np.int64).repeat(len(asked), axis=1)
        kept = (
            np.concatenate(draws, 1)[:, :, asked].reshape(*shape, -1)
            if context.keeps_draws
            else None
        )
        of_backward = backward_term_size(labels["x"], alpha[:, :1])
        term_size = np.where(labels["method"] == "backward", of_backward, 1)
        intervals = SpectralIntervals(labels["method"] == "forward", term_size)
        return Estimates(
            labels, value, std_error, n_valid, n_exceed, kept, intervals, facts=alpha_facts(alpha)
        )
