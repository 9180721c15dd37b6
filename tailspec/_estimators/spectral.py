"""The law of the spectral tail process, by one or several methods."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailspec import _checks as checks
from tailspec._arrays import Columns, Floats
from tailspec._errors import TailspecError
from tailspec._estimators.backward import backward
from tailspec._estimators.base import Context, Estimates, grid, usable
from tailspec._estimators.forward import forward
from tailspec._estimators.hill import alpha_draws, alpha_facts
from tailspec._exceedances import Needs
from tailspec._options import ThresholdRule
from tailspec._series import Series

METHODS = ("forward", "backward")
DEFAULT_METHODS = ("forward", "backward")
_DEFAULT_X = (-1.0, -0.5, 0.5, 1.0)
_BATCH = 256  # estimates bootstrapped together, which bounds the working memory


def event_text(lag: int, x: float, above: bool) -> str:
    return f"P(Theta[{lag}] {'>' if above else '<='} {x:.12g})"


@functools.lru_cache(maxsize=16)
def estimate_labels(
    methods: tuple[str, ...], lags: tuple[int, ...], xs: tuple[float, ...]
) -> Columns:
    terms = [event_text(lag, x, x >= 0) for lag in lags for x in xs]
    return grid(method=methods, lag=lags, x=xs) | {"term": np.array(terms * len(methods))}


@dataclass(frozen=True)
class SpectralTail:
    methods: tuple[str, ...] | None = None  # None: the default for the kind of series
    xs: tuple[float, ...] | None = None
    trim: bool = False
    lags: tuple[int, ...] = ()

    @classmethod
    def checked(cls, method: Any, x: Any, edges: Any) -> "SpectralTail":
        return cls(
            None if method is None else checks.choices("method", method, METHODS),
            None if x is None else tuple(dict.fromkeys(checks.points("x", x).tolist())),
            checks.choice("edges", edges, ("available", "trim")) == "trim",
        )

    def prepared(
        self, series: Series, side: int, rule: ThresholdRule, threads: int
    ) -> "SpectralTail":
        if series.response is None:
            return replace(self, lags=series.lags, methods=self.methods or DEFAULT_METHODS)
        if self.methods not in (None, ("forward",)):
            raise TailspecError(
                'Lags between two series have the forward estimator only; use method="forward".'
            )
        return replace(self, lags=series.lags, methods=("forward",))

    @property
    def needs(self) -> Needs:
        offsets: list[int] = []
        for method in self.methods or ():
            offsets += self.lags if method == "forward" else [-lag for lag in self.lags]
        margin = max(map(abs, self.lags)) if self.trim else 0
        return Needs(tuple(offsets), margin, positive_threshold=True, both_signs=True)

    def n_rows(self, series: Series) -> int:
        return len(self.methods or DEFAULT_METHODS) * len(series.lags) * len(self.xs or _DEFAULT_X)

    def estimate(self, context: Context) -> Estimates:
        methods = self.methods or DEFAULT_METHODS
        points = self.xs or _DEFAULT_X[2 * context.exceedances.is_nonnegative :]
        xs, alpha = np.array(points), alpha_draws(context)
        draws = np.empty((len(alpha), len(methods), len(self.lags), len(xs)))
        n_exceed = np.empty(draws.shape[1:], np.int64)
        step = max(1, _BATCH // len(xs))
        for m, method in enumerate(methods):
            for first in range(0, len(self.lags), step):
                batch = slice(first, first + step)
                top, bottom = self._sums(method, context, self.lags[batch], xs, alpha)
                top = top.reshape(len(alpha), -1, len(xs))
                np.divide(top, usable(bottom)[:, :, None], out=draws[:, m, batch])
                n_exceed[m, batch] = bottom[0, :, None]
        return Estimates(
            estimate_labels(methods, self.lags, points),
            draws.reshape(len(alpha), -1),
            n_exceed.ravel(),
            facts=alpha_facts(alpha),
        )

    def _sums(
        self, method: str, context: Context, lags: tuple[int, ...], xs: Floats, alpha: Floats
    ) -> tuple[Floats, Floats]:
        if method == "forward":
            return forward(context, lags, xs)
        return backward(context, lags, xs, alpha)
