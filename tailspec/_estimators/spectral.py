"""The law of the spectral tail process, by one or several methods."""

import functools
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tailspec import _checks as checks
from tailspec._arrays import Columns, Floats
from tailspec._errors import TailspecError
from tailspec._estimators.backward import backward, term_size
from tailspec._estimators.base import Context, Estimates, Estimator, divide_into, grid
from tailspec._estimators.forward import forward
from tailspec._estimators.hill import alpha_draws, alpha_facts
from tailspec._estimators.projection import default_window, projection
from tailspec._exceedances import Needs
from tailspec._series import Series

METHODS = ("forward", "backward", "projection")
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
class SpectralTail(Estimator):
    methods: tuple[str, ...] | None = None  # None: the default for the kind of series
    xs: tuple[float, ...] | None = None
    trim: bool = False
    window: int | None = None
    lags: tuple[int, ...] = ()

    @classmethod
    def checked(cls, method: Any, x: Any, edges: Any, window: Any) -> "SpectralTail":
        methods = None if method is None else checks.choices("method", method, METHODS)
        if window is not None and "projection" not in (methods or ()):
            raise TailspecError('window belongs to method="projection"; add that, or leave it out.')
        return cls(
            methods,
            None if x is None else tuple(dict.fromkeys(checks.points("x", x).tolist())),
            checks.choice("edges", edges, ("available", "trim")) == "trim",
            None if window is None else checks.integer("window", window, least=1),
        )

    def prepared(self, series: Series) -> Self:
        if series.response is None:
            if "projection" in (self.methods or ()):
                self._check_window(max(map(abs, series.lags)), len(series.values))
            return replace(self, lags=series.lags, methods=self.methods or DEFAULT_METHODS)
        if self.methods not in (None, ("forward",)):
            raise TailspecError(
                'Lags between two series have the forward estimator only; use method="forward".'
            )
        return replace(self, lags=series.lags, methods=("forward",))

    def fixed_to(self, estimates: Estimates) -> Self:
        return replace(self, xs=tuple(dict.fromkeys(estimates.columns["x"].tolist())))

    def _window(self, lag: int) -> int:
        return self.window or default_window(lag)

    def _check_window(self, lag: int, n: int) -> None:
        most = min((n - 1) // 2, checks.MAX_LAGS)
        if not lag <= self._window(lag) <= most:
            raise TailspecError(
                f"The window, {self._window(lag)} steps either side, must reach lag {lag} and be "
                f"at most {most} (n = {n}). Change window, or ask for shorter lags."
            )

    @property
    def needs(self) -> Needs:
        offsets: list[int] = []
        for method in self.methods or ():
            if method == "projection":
                window = max(map(self._window, self.lags))
                offsets += range(-window, window + 1)
            else:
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
        for m, method in enumerate(methods):
            step = 1 if method == "projection" else max(1, _BATCH // len(xs))
            for first in range(0, len(self.lags), step):
                batch = slice(first, first + step)
                top, bottom, used = self._sums(method, context, self.lags[batch], xs, alpha)
                divide_into(draws[:, m, batch].reshape(len(alpha), -1), top, bottom)
                n_exceed[m, batch] = used[:, None]
        labels = estimate_labels(methods, self.lags, points)
        return Estimates(
            labels,
            draws.reshape(len(alpha), -1),
            n_exceed.ravel(),
            is_count=labels["method"] == "forward",
            term_size=np.where(labels["method"] == "backward", term_size(labels["x"], alpha[0]), 1),
            facts=alpha_facts(alpha),
        )

    def _sums(
        self, method: str, context: Context, lags: tuple[int, ...], xs: Floats, alpha: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Numerators, denominators, and the number of exceedances used at each lag."""
        if method == "projection":
            return projection(context, lags[0], self._window(lags[0]), xs, alpha)
        if method == "forward":
            top, bottom = forward(context, lags, xs)
        else:
            top, bottom = backward(context, lags, xs, alpha)
        return top, bottom, bottom[0]
