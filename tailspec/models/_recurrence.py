"""The stochastic recurrence equation."""

import functools
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError, brief
from tailspec._kernels import recursions
from tailspec.models._base import Model, random_signs
from tailspec.models._distributions import Distribution
from tailspec.models._quadrature import Law, burn_in, kesten_exponent


def _law_of(name: str, distribution: Any) -> Law:
    if isinstance(distribution, numbers.Real):
        return Law(np.array([checks.number(name, distribution)]), np.zeros(1), False)
    try:
        law = Law.of(Distribution(distribution))
    except (AttributeError, TypeError):
        law = None
    if law is None or not len(law.nodes):
        raise TailspecError(
            f"{name} must be a SciPy distribution with valid parameters, such as "
            f"scipy.stats.lognorm(0.5, scale=0.7); got {brief(distribution)}."
        )
    return law


def _log_sizes(law: Law) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(np.abs(law.nodes))


def _has_moment(law: Law, power: float) -> bool:
    """A finite moment has no weight at the ends of the grid."""
    weights = law.tilted(power * _log_sizes(law)).weights
    return not law.is_continuous or weights[:100].sum() + weights[-100:].sum() < 1e-4


def _sample(distribution: Any, law: Law, shape: Any, rng: np.random.Generator) -> Floats:
    if isinstance(distribution, numbers.Real):
        return np.full(shape, law.nodes[0])
    if not law.is_continuous and (law.nodes % 1).any():  # SciPy would cut them to whole numbers
        return law.sample(shape, rng)
    return Distribution(distribution).sample(shape, rng)


def _describe(distribution: Any) -> str:
    if not hasattr(distribution, "dist"):
        return str(getattr(distribution, "name", distribution))
    keywords = (f"{key}={value}" for key, value in distribution.kwds.items())
    return f"{distribution.dist.name}({', '.join([*map(str, distribution.args), *keywords])})"


@dataclass(frozen=True, repr=False)
class StochasticRecurrence(Model):
    """X[t] = C[t] X[t-1] + D[t], for independent sequences of independent C and D.

    Alpha solves E[|C| ** alpha] = 1, and Theta[t] is Theta[0] C[1] ... C[t].

    Parameters
    ----------
    C : SciPy distribution
        E[log |C|] must be negative, yet |C| must sometimes exceed 1. If it is discrete, the
        logarithms of its values must not lie on a lattice; that is not checked.
    D : SciPy distribution, or a number
        With a lighter tail than the solution's. It may be negative only if C can be.

    Examples
    --------
    >>> from scipy import stats
    >>> model = ts.models.StochasticRecurrence(stats.lognorm(0.5, scale=0.7), stats.expon())
    >>> round(model.alpha, 4)
    2.8534
    """

    __module__ = "tailspec.models"

    C: Any
    D: Any

    def __post_init__(self) -> None:
        shifts = self._shifts
        if not _has_moment(self._law, self.alpha):
            raise TailspecError("E[|C| ** alpha] = 1 has no solution; give C a lighter tail.")
        if not shifts.nodes.any():
            raise TailspecError("With D = 0 the only stationary solution is 0; choose another D.")
        if not self._is_signed and shifts.nodes[0] < 0:
            raise TailspecError(
                "With C >= 0, D must be non-negative too, or the balance of the two tails is "
                "unknown. Shift D, or let C take both signs."
            )
        if not _has_moment(shifts, self.alpha):
            raise TailspecError(
                f"D's tail is as heavy as the one that C creates (alpha = {self.alpha:.3g}), so "
                "E[|D| ** alpha] is not finite. Give D a lighter tail."
            )

    def __repr__(self) -> str:
        return f"StochasticRecurrence(C={_describe(self.C)}, D={_describe(self.D)})"

    @functools.cached_property
    def _law(self) -> Law:
        return _law_of("C", self.C)

    @functools.cached_property
    def _shifts(self) -> Law:
        return _law_of("D", self.D)

    @property
    def _is_signed(self) -> bool:
        return bool(self._law.nodes[0] < 0)

    @functools.cached_property
    def _alpha(self) -> float:
        return kesten_exponent(self._law, _log_sizes(self._law), "|C|", ("Shrink C.", "Widen C."))

    @functools.cached_property
    def _before_extreme(self) -> Law:
        return self._law.tilted(self.alpha * _log_sizes(self._law))

    @functools.cached_property
    def _burn_in(self) -> int:
        return burn_in(self._law, _log_sizes(self._law))

    def _start(self, rng: np.random.Generator) -> tuple[float, int]:
        return 0.0, self._burn_in

    def _advance(self, state: float, n: int, rng: np.random.Generator) -> tuple[float, Floats]:
        factors, values = _sample(self.C, self._law, n, rng), _sample(self.D, self._shifts, n, rng)
        return recursions.affine(values, factors, state), values

    def _paths(self, size: int, back: int, ahead: int, rng: np.random.Generator) -> Floats:
        before = np.cumprod(1 / self._before_extreme.sample((size, back), rng), axis=1)
        after = np.cumprod(_sample(self.C, self._law, (size, ahead), rng), axis=1)
        paths = np.hstack([before[:, ::-1], np.ones((size, 1)), after])
        return paths * random_signs((size, 1), rng) if self._is_signed else paths

    def _exact_tail(self, xs: Floats, lag: int) -> Floats | None:
        if abs(lag) != 1 or (self._is_signed and not self._law.is_continuous):
            return None
        sizes = np.abs(xs)
        if lag == 1 and not self._law.is_continuous:
            beyond = 1 - self._law.below(np.nextafter(sizes, np.inf))
        elif lag == 1:
            factor = Distribution(self.C)
            beyond = factor.above(sizes) + (factor.up_to(-sizes) if self._is_signed else 0)
        else:
            beyond = self._before_extreme.below(1 / sizes) - self._before_extreme.below(-1 / sizes)
        return beyond / 2 if self._is_signed else np.where(xs < 0, 0, beyond)
