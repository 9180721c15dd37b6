"""Markov chains with Student's t margins, given by the copula of consecutive values."""

import abc
from dataclasses import dataclass

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError
from tailspec._kernels import recursions
from tailspec.models._base import Model, random_signs


def _t_quantile(df: float, tail: Floats) -> Floats:
    """The x >= 0 with P(T > x) = tail."""
    if df == 4:  # the paper's case has a closed form, many times faster
        root = 2 * np.sqrt(tail * (1 - tail))
        third = np.arctan2(1 - 2 * tail, root) / 3
        return 4 * np.sin(third) * np.sqrt(np.cos(third) / root)
    from scipy.special import stdtrit

    return -stdtrit(df, tail)


class _CopulaChain(Model):
    df: float

    def _check_df(self) -> None:
        if checks.number("df", self.df) <= 0:
            raise TailspecError(f"df is the tail index, and must be positive; got {self.df}.")

    @property
    def _alpha(self) -> float:
        return float(self.df)

    def _exact_quantile(self, levels: Floats) -> Floats:
        return _t_quantile(self.df, (1 - levels) / 2)

    @abc.abstractmethod
    def _step(self, theta: Floats, rng: np.random.Generator) -> Floats: ...

    def _paths(self, size: int, back: int, ahead: int, rng: np.random.Generator) -> Floats:
        # Both copulas are symmetric, so the chain looks the same backwards.
        paths = np.empty((back + ahead + 1, size))
        paths[back] = random_signs(size, rng)
        for t in range(back + 1, len(paths)):
            paths[t] = self._step(paths[t - 1], rng)
        for t in reversed(range(back)):
            paths[t] = self._step(paths[t + 1], rng)
        return paths.T


@dataclass(frozen=True)
class TCopulaMarkov(_CopulaChain):
    """A Markov chain whose consecutive values are bivariate Student's t.

    Parameters
    ----------
    rho : float
        The correlation parameter, strictly between -1 and 1.
    df : float
        The degrees of freedom of both margins and copula, and so alpha.

    Examples
    --------
    >>> round(ts.models.TCopulaMarkov(0.25).sf(0.5), 4)
    0.1831
    """

    __module__ = "tailspec.models"

    rho: float
    df: float = 4

    def __post_init__(self) -> None:
        self._check_df()
        if not abs(checks.number("rho", self.rho)) < 1:
            raise TailspecError(f"rho must lie strictly between -1 and 1; got {self.rho}.")

    @property
    def _spread(self) -> float:
        return float(np.sqrt((1 - self.rho**2) / (self.df + 1)))

    def _start(self, rng: np.random.Generator) -> tuple[float, int]:
        return rng.standard_t(self.df), 0

    def _advance(self, state: float, n: int, rng: np.random.Generator) -> tuple[float, Floats]:
        values = rng.standard_t(self.df + 1, n)
        return recursions.t_copula(values, state, self.rho, self.df), values

    def _step(self, theta: Floats, rng: np.random.Generator) -> Floats:
        noise = rng.standard_t(self.df + 1, len(theta))
        return self.rho * theta + np.abs(theta) * self._spread * noise

    def _exact_tail(self, xs: Floats, lag: int) -> Floats | None:
        from scipy.special import stdtr

        if abs(lag) != 1:
            return None
        centres = np.array([[self.rho], [-self.rho]])
        return stdtr(self.df + 1, (centres - np.abs(xs)) / self._spread).mean(axis=0)


@dataclass(frozen=True)
class GumbelMarkov(_CopulaChain):
    """A Markov chain with a Gumbel-Hougaard copula: only its positive extremes cluster.

    Parameters
    ----------
    theta : float
        At least 1, which is independence.
    df : float
        The degrees of freedom of the Student's t margins, and so alpha.

    Examples
    --------
    >>> round(ts.models.GumbelMarkov(1.5).sf(0.5), 4)
    0.3756
    """

    __module__ = "tailspec.models"

    theta: float
    df: float = 4

    def __post_init__(self) -> None:
        self._check_df()
        if checks.number("theta", self.theta) < 1:
            raise TailspecError(f"theta must be at least 1 (independence); got {self.theta}.")

    def _start(self, rng: np.random.Generator) -> tuple[float, int]:
        return rng.standard_exponential(), 0

    def _advance(self, state: float, n: int, rng: np.random.Generator) -> tuple[float, Floats]:
        chain = rng.standard_exponential(n)
        state = recursions.gumbel_copula(chain, state, self.theta)
        below, above = np.exp(-chain), -np.expm1(-chain)
        return state, np.copysign(_t_quantile(self.df, np.minimum(below, above)), below - above)

    def _step(self, theta: Floats, rng: np.random.Generator) -> Floats:
        if self.theta == 1:
            return np.zeros(len(theta))
        z = rng.standard_exponential(len(theta)) * self.theta / (self.theta - 1)
        return np.maximum(theta, 0) * np.exp(-(z + np.log(-np.expm1(-z))) / (self.df * self.theta))

    def _exact_tail(self, xs: Floats, lag: int) -> Floats | None:
        if lag == 0 or (abs(lag) > 1 and self.theta > 1 and (xs > 0).any()):
            return None
        step_above = 1 - (1 + np.abs(xs) ** (-self.df * self.theta)) ** (1 / self.theta - 1)
        return np.where(xs < 0, 0, step_above / 2)
