"""From a batch to the estimates of the spectral tail, by one or several methods."""

import functools
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Bools, Columns, Floats
from tailspec._base.errors import TailspecError
from tailspec._base.messages import Message, error
from tailspec._core import hill, spectral
from tailspec._core.bootstrap import std_error_and_count
from tailspec._data.source import Demands
from tailspec._engine.context import Context
from tailspec._engine.estimator import Estimates, grid, variants_among
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.exceedances.finding import Needs
from tailspec._engine.fitting.bunching import OfBunching
from tailspec._engine.intervals import ByFormula
from tailspec._hill.estimator import alpha_facts
from tailspec._paths.path_fits import MAX_HORIZON
from tailspec._spectral.limit import limit_draws, steps_for

METHODS = ("forward", "backward", "projection", "limit")
DEFAULT_METHODS = ("forward", "backward")
_SIGNED_X, _POSITIVE_X = (-1.0, -0.5, 0.5, 1.0), (0.5, 1.0)


def event_text(lag: int, x: float, above: bool) -> str:
    return f"P(Theta[{lag}] {'>' if above else '<='} {x:.12g})"


@functools.lru_cache(maxsize=16)
def estimate_labels(
    methods: tuple[str, ...], lags: tuple[int, ...], xs: tuple[float, ...]
) -> Columns:
    terms = [event_text(lag, x, x >= 0) for lag in lags for x in xs]
    return grid(method=methods, lag=lags, x=xs) | {"term": np.array(terms * len(methods))}


def _tail_index(context: Context) -> tuple[Floats, Floats]:
    """Over both tails; and the count of its own."""
    extremes = context.exceedances
    in_tail = None if extremes.are_all_own else extremes.in_tail
    return hill.tail_index_and_count(extremes.log_excesses, context.bootstrap, in_tail)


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
        width = spectral.half_window(longest, self.window)
        if "projection" in self.methods and not longest <= width <= checks.MAX_LAGS:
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

    def _window_problem(self, lag: int, most: str) -> str:
        return (
            f"The window, {spectral.half_window(lag, self.window)} steps either side, must reach "
            f"lag {lag} and be at most {most}. Change window, or ask for shorter lags."
        )

    def errors(self, extremes: Exceedances) -> list[Message]:
        if "projection" not in self.methods:
            return []
        lag, most = max(map(abs, self.lags)), (extremes.lengths - 1) // 2
        problem = self._window_problem(lag, "{} (n = {})")
        return error(
            "window", most < spectral.half_window(lag, self.window), problem, most, extremes.lengths
        )

    def variants(self, extremes: Exceedances) -> list[tuple[Self, Bools | None]]:
        if self.xs:
            return [(self, None)]
        positive, signed = replace(self, xs=_POSITIVE_X), replace(self, xs=_SIGNED_X)
        is_positive = extremes.is_nonnegative
        return variants_among((positive, is_positive), (signed, ~is_positive))

    def _offsets(self, method: str) -> list[int]:
        if method == "limit":
            return [step for lag in self.lags for step in steps_for(lag)]
        return spectral.offsets_of(method, self.lags, self.window)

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
        extremes, labels, parts = context.exceedances, self.labels, []
        alpha, count = _tail_index(context)
        around = spectral.Neighbourhoods(
            extremes.values,
            extremes.offsets,
            extremes.lagged,
            extremes.sides,
            alpha,
            count,
            context.bootstrap,
        )
        of_backward = spectral.backward_term_size(labels["x"], alpha[:, :1])
        by_member = {"term_size": np.where(labels["method"] == "backward", of_backward, 1)}
        for method in self.methods:
            if method != "limit":
                asked = method, self.lags, self.xs, self.window, context.keeps_draws
                parts.append(around.probabilities(*asked))
                continue
            draws, n_exceed, errors = limit_draws(context, self.lags, np.array(self.xs))
            numbers = np.array([draws[..., 0], *std_error_and_count(draws)])
            parts.append((numbers, n_exceed, draws))
            by_member["limit_errors"] = np.full((len(extremes), len(labels["x"]), 2), np.nan)
            by_member["limit_errors"][:, labels["method"] == method] = errors
        all_numbers, counts, all_draws = zip(*parts, strict=True)
        by_row = {"is_count": labels["method"] == "forward"}
        value, std_error, n_valid = np.concatenate(all_numbers, axis=2)
        return Estimates(
            labels,
            value,
            std_error,
            n_valid,
            np.hstack(counts),
            np.hstack(all_draws) if context.keeps_draws else None,
            ByFormula(spectral.conf_int, (0, 1), by_member, by_row),
            facts=alpha_facts(alpha),
        )

    def for_shuffles(self, estimates: Estimates) -> tuple[Self, Floats]:
        """Independent data have Theta = 0."""
        others = tuple(method for method in self.methods if method != "limit")
        known = np.where(estimates.labels["method"] == "limit", 0, np.nan)
        return replace(self, methods=others or ("forward",)), known
