"""GARCH(1,1)."""

import functools
from dataclasses import dataclass

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError
from tailspec._kernels import recursions
from tailspec.models._base import Model, random_signs
from tailspec.models._quadrature import Law, burn_in, kesten_exponent


@dataclass(frozen=True)
class Garch(Model):
    """GARCH(1,1): X[t] = sigma[t] e[t], with sigma[t]² = omega + a X[t-1]² + b sigma[t-1]².

    Parameters
    ----------
    omega, a, b : float
        ``b=0`` is ARCH(1). Stationarity needs E[log(a e² + b)] < 0.
    df : float, optional
        The innovations e are Student's t, scaled to variance 1; by default they are normal.

    Examples
    --------
    >>> model = ts.models.Garch(0.1, 0.14, 0.84, df=4)
    >>> round(model.alpha, 4), round(model.sf(1), 4)
    (2.5973, 0.045)
    """

    __module__ = "tailspec.models"

    omega: float
    a: float
    b: float
    df: float | None = None

    def __post_init__(self) -> None:
        omega, a, b = (checks.number(name, getattr(self, name)) for name in ("omega", "a", "b"))
        if omega <= 0 or a <= 0 or b < 0:
            raise TailspecError(
                f"A stationary GARCH with heavy-tailed clusters needs omega > 0, a > 0 and b >= 0; "
                f"got omega={omega:g}, a={a:g}, b={b:g}."
            )
        if self.df is not None and checks.number("df", self.df) <= 2:
            raise TailspecError(f"df must exceed 2 for innovations of variance 1; got {self.df}.")
        self._alpha  # noqa: B018 (refuses the remaining bad parameters)

    @functools.cached_property
    def _law(self) -> Law:
        """Of log |e|, where even the heaviest tilted tails stay finite."""
        steps = np.linspace(-4.5, 14, 30_001)
        logs = np.sinh(steps)
        if self.df is None:
            density = -np.exp(np.minimum(2 * logs, 600)) / 2
        else:
            density = -(self.df + 1) / 2 * np.logaddexp(0, 2 * logs - np.log(self.df - 2))
        return Law(logs, density + logs + np.log(np.cosh(steps)))

    def _log_growth(self, logs: Floats) -> Floats:
        """log sqrt(a e² + b): how far an innovation moves a large sigma."""
        return np.logaddexp(np.log(self.a) + 2 * logs, np.log(self.b) if self.b else -np.inf) / 2

    @functools.cached_property
    def _alpha(self) -> float:
        growth = self._log_growth(self._law.nodes)
        return kesten_exponent(self._law, growth, "sqrt(a e² + b)", ("Lower a or b.", "Raise a."))

    @functools.cached_property
    def _at_extreme(self) -> Law:
        return self._law.tilted(self.alpha * self._law.nodes)

    @functools.cached_property
    def _before_extreme(self) -> Law:
        return self._law.tilted(self.alpha * self._log_growth(self._law.nodes))

    @functools.cached_property
    def _burn_in(self) -> int:
        return burn_in(self._law, 2 * self._log_growth(self._law.nodes))

    def _noise(self, shape: int | tuple[int, int], rng: np.random.Generator) -> Floats:
        if self.df is None:
            return rng.standard_normal(shape)
        return rng.standard_t(self.df, shape) * np.sqrt(1 - 2 / self.df)

    def _start(self, rng: np.random.Generator) -> tuple[float, int]:
        return self.omega, self._burn_in

    def _advance(self, state: float, n: int, rng: np.random.Generator) -> tuple[float, Floats]:
        values = self._noise(n, rng)
        return recursions.garch(values, state, self.omega, self.a, self.b), values

    def _paths(self, size: int, back: int, ahead: int, rng: np.random.Generator) -> Floats:
        now = self._at_extreme.sample((size, 1), rng)
        past = self._before_extreme.sample((size, back), rng)
        future = np.log(np.abs(self._noise((size, ahead), rng)))
        before = past - np.cumsum(self._log_growth(past), axis=1)
        after = future + np.cumsum(self._log_growth(np.hstack([now, future])[:, :-1]), axis=1)
        sizes = np.exp(np.hstack([before[:, ::-1], now, after]) - now)
        return sizes * random_signs(sizes.shape, rng)

    def _exact_tail(self, xs: Floats, lag: int) -> Floats | None:
        from scipy.special import ndtr, stdtr

        logs = self._law.nodes
        ratio = np.exp(logs - self._log_growth(logs))  # |e| / sqrt(a e² + b)
        if lag == -1:
            tails = (self._at_extreme.below(np.log(ratio / abs(x))) / 2 for x in xs)
            return np.array([self._before_extreme.mean(tail) for tail in tails])
        if lag != 1:
            return None
        if self.df is None:
            return np.array([self._at_extreme.mean(ndtr(-abs(x) * ratio)) for x in xs])
        ratio /= np.sqrt(1 - 2 / self.df)
        return np.array([self._at_extreme.mean(stdtr(self.df, -abs(x) * ratio)) for x in xs])
