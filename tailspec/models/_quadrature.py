"""Laws on a fine grid: for expectations, tilting and Kesten's equation."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError

_MAX_ALPHA = 1000.0
_MAX_BURN_IN = 10**9


@dataclass(frozen=True)
class Law:
    """Ascending nodes with weights. The sinh spacing makes the plain sum very accurate."""

    nodes: Floats
    log_weights: Floats
    is_continuous: bool = True

    @classmethod
    def of(cls, distribution: Any) -> "Law":
        """From a frozen SciPy distribution."""
        with np.errstate(all="ignore"):
            if hasattr(distribution, "pmf"):
                low, high = distribution.ppf(1e-15), distribution.isf(1e-15)
                if not high - low < 1e6:
                    raise TailspecError("This discrete law is too wide; use a continuous one.")
                atoms = getattr(getattr(distribution, "dist", distribution), "xk", None)
                nodes = np.arange(low, high + 1) if atoms is None else atoms - atoms[0] + low
                return cls(nodes.astype(np.float64), distribution.logpmf(nodes), False)
            steps = np.linspace(0, 7, 10_000, endpoint=False) + 3.5e-4
            log_tail = -np.logaddexp(0, np.sinh(steps))
            tail = np.exp(log_tail)
            nodes = np.concatenate([distribution.ppf(tail)[::-1], distribution.isf(tail)])
            half = log_tail + np.log((1 - tail) * np.cosh(steps) * 7e-4)
        sound = np.isfinite(nodes)
        return cls(nodes[sound], np.concatenate([half[::-1], half])[sound])

    @functools.cached_property
    def weights(self) -> Floats:
        weights = np.exp(self.log_weights - self.log_weights.max())
        return weights / weights.sum()

    def tilted(self, log_factors: Floats) -> "Law":
        return Law(self.nodes, self.log_weights + log_factors, self.is_continuous)

    def mean(self, values: Floats) -> float:
        held = self.weights > 0
        return float(np.sum(self.weights[held] * values[held]))

    def log_mean_exp(self, exponents: Floats) -> float:
        total = np.logaddexp.reduce
        return float(total(self.log_weights + exponents) - total(self.log_weights))

    @functools.cached_property
    def _midpoints(self) -> Floats:
        return np.cumsum(self.weights) - self.weights / 2

    def below(self, limit: Any) -> Any:
        """P(node < limit)."""
        if self.is_continuous:
            return np.interp(limit, self.nodes, self._midpoints, 0, 1)
        return np.append(0, np.cumsum(self.weights))[np.searchsorted(self.nodes, limit)]

    def sample(self, shape: Any, rng: np.random.Generator) -> Floats:
        if self.is_continuous:
            return np.interp(rng.random(shape), self._midpoints, self.nodes)
        return rng.choice(self.nodes, shape, p=self.weights)


def kesten_exponent(law: Law, log_factors: Floats, factor: str, cures: tuple[str, str]) -> float:
    """The alpha with E[factor ** alpha] = 1, for a recursion that multiplies by `factor`."""
    from scipy.optimize import brentq

    drift = law.mean(log_factors)
    if not drift < -1e-12:
        raise TailspecError(
            f"There is no stationary solution: E[log {factor}] = {drift:.3g} must be negative. "
            + cures[0]
        )

    def log_moment(power: float) -> float:
        return law.log_mean_exp(power * log_factors)

    if log_moment(_MAX_ALPHA) < 0:
        raise TailspecError(
            f"The solution has no heavy tail: {factor} never or hardly ever exceeds 1. {cures[1]}"
        )
    low = 1.0
    while log_moment(low) >= 0 and low > 1e-9:
        low /= 2
    return float(brentq(log_moment, low, _MAX_ALPHA, xtol=1e-13))


def burn_in(law: Law, log_factors: Floats) -> int:
    """Steps after which the start has shrunk by 1e-8, even five standard deviations off course."""
    logs = np.maximum(log_factors, -50)
    drift = law.mean(logs)
    steps = 37 / abs(drift) + 25 * law.mean((logs - drift) ** 2) / drift**2
    if steps > _MAX_BURN_IN:
        raise TailspecError(
            f"The model is so near to non-stationary that it needs {steps:.1e} steps to forget "
            "its start. Make it less persistent."
        )
    return math.ceil(steps)
