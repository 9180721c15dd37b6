"""Laws on a fine grid: for expectations, tilting and Kesten's equation."""

import functools
import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base.arrays import Bools, Floats
from tailspec._base.errors import TailspecError
from tailspec.models._distributions import Distribution

_MAX_ALPHA = 1000.0
_MAX_BURN_IN = 10**9
_FAR_OUT, _MISMATCH = -25, 10  # logs: of a node's weight, and of the factor that shows it wrong


@dataclass(frozen=True)
class Law:
    """Ascending nodes with weights. The sinh spacing makes the plain sum very accurate."""

    nodes: Floats
    log_weights: Floats
    is_continuous: bool = True

    @classmethod
    def of(cls, distribution: Distribution) -> "Law":
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the quantiles that `_are_sound` leaves out
            if distribution.is_discrete:
                atoms, probabilities = distribution.atoms()
                occurs = probabilities > 0
                return cls(atoms[occurs].astype(np.float64), np.log(probabilities[occurs]), False)
            steps = np.linspace(0, 7, 10_000, endpoint=False) + 3.5e-4
            log_tail = -np.logaddexp(0, np.sinh(steps))
            tail = np.exp(log_tail)
            lower, upper = distribution.quantile(tail), distribution.upper_quantile(tail)
            half = log_tail + np.log((1 - tail) * np.cosh(steps) * 7e-4)
            nodes = np.concatenate([lower[::-1], upper])
            sound = np.concatenate(
                [_are_sound(distribution, lower, half)[::-1], _are_sound(distribution, upper, half)]
            )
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


def _are_sound(distribution: Distribution, nodes: Floats, log_weights: Floats) -> Bools:
    """Far out, some of SciPy's quantiles jump to where the density has long vanished."""
    widths = np.abs(np.diff(nodes, prepend=nodes[0]))
    log_masses = distribution.log_density(nodes) + np.log(widths)
    is_wrong = (log_weights < _FAR_OUT) & (widths > 0) & (log_masses < log_weights - _MISMATCH)
    return np.isfinite(nodes) & ~np.logical_or.accumulate(is_wrong)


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
