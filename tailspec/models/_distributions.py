"""SciPy's two generations of distribution objects, behind one face."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError

_NEGLIGIBLE, _MOST_ATOMS = 1e-15, 10**6


@dataclass(frozen=True)
class Distribution:
    given: Any

    @property
    def _is_classic(self) -> bool:
        return hasattr(self.given, "rvs")

    def _method(self, classic: str, newer: str) -> Any:
        return getattr(self.given, classic if self._is_classic else newer)

    def quantile(self, fraction: Any) -> Any:
        return self._method("ppf", "icdf")(fraction)

    def upper_quantile(self, fraction: Any) -> Any:
        return self._method("isf", "iccdf")(fraction)

    def above(self, x: Any) -> Any:
        return self._method("sf", "ccdf")(x)

    def up_to(self, x: Any) -> Any:
        return self.given.cdf(x)

    def log_density(self, x: Any) -> Any:
        return self.given.logpdf(x)

    def sample(self, shape: Any, rng: np.random.Generator) -> Floats:
        given = self.given
        if self._is_classic:
            values = given.rvs(size=shape, random_state=rng)
        else:
            values = given.sample(shape, rng=rng)
        return np.asarray(values, np.float64)

    @property
    def is_discrete(self) -> bool:
        if self._is_classic:
            return hasattr(self.given, "pmf")
        return any(kind.__name__ == "DiscreteDistribution" for kind in type(self.given).__mro__)

    def atoms(self) -> tuple[Floats, Floats]:
        """Its values and their chances. A shifted value would miss its own `pmf` by rounding."""
        family = getattr(self.given, "dist", self.given)
        low, high = self.quantile(_NEGLIGIBLE), self.upper_quantile(_NEGLIGIBLE)
        if hasattr(family, "xk"):
            return family.xk + (float(self.given.support()[0]) - family.xk[0]), family.pk
        if np.isnan(low + high):
            return np.empty(0), np.empty(0)
        if not high - low < _MOST_ATOMS:
            raise TailspecError("This discrete law is too wide; use a continuous one.")
        values = low + np.arange(round(high - low) + 1.0)
        edges = np.append(values - 0.5, values[-1] + 0.5)
        lower, upper = np.diff(self.up_to(edges)), -np.diff(self.above(edges))
        return values, np.where(self.up_to(edges[1:]) < 0.5, lower, upper)
