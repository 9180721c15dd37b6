"""Two fixed suites of models: one to choose constants on, and one only to report on.

A model simulates [run, time], and knows P(Theta[lag] > x) from a closed form or by quadrature.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, signal, special, stats

BURN_IN = 1000
STEP, REACH = 0.002, 30  # of the grid for log |Theta|
NODES = (np.arange(400_000) + 0.5) / 400_000


def law_of(sizes: np.ndarray, weights: np.ndarray | float = 2 * NODES[0]) -> np.ndarray:
    """Of a logarithm, on the grid. What lies below the grid counts as 0."""
    edges = (np.arange(-REACH / STEP, REACH / STEP + 2) - 0.5) * STEP
    return np.histogram(np.log(sizes), edges, weights=weights + 0 * sizes)[0]


def product_above(laws: list[np.ndarray], x: float) -> float:
    """P(a product of independent factors > x)."""
    total = laws[0]
    for law in laws[1:]:
        total = signal.fftconvolve(total, law, "same")
    logs = (np.arange(len(total)) - len(total) // 2) * STEP
    return max(float(total @ np.clip((logs - np.log(x)) / STEP + 0.5, 0, 1)), 0)


def noise_of(df: float | None):
    """With variance 1."""
    return stats.t(df, scale=np.sqrt(1 - 2 / df)) if df else stats.norm()


def tilted(df: float | None, alpha: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights for E[|Z|^alpha f(Z)], which needs the far tails."""
    z = np.sinh(np.linspace(-40, 40, len(NODES)))
    weights = np.exp(noise_of(df).logpdf(z) + alpha * np.log(np.abs(z))) * np.hypot(1, z)
    return z, weights * 80 / (len(NODES) - 1)


class Recursion:
    def simulate(self, n: int, runs: int, seed: int) -> np.ndarray:
        rng, state, out = np.random.default_rng(seed), np.ones(runs), np.empty((BURN_IN + n, runs))
        for row in out:
            state, row[:] = self.step(state, rng)
        return np.ascontiguousarray(out[BURN_IN:].T)


@dataclass(frozen=True)
class GJR(Recursion):
    """GARCH(1,1), in which a fall adds `leverage` to a."""

    a: float
    b: float
    df: float | None = None
    leverage: float = 0

    def growth(self, z):
        return (self.a + self.leverage * (z < 0)) * z**2 + self.b

    def step(self, variance, rng):
        n = len(variance)
        z = rng.standard_t(self.df, n) * np.sqrt(1 - 2 / self.df) if self.df else rng.normal(size=n)
        return 0.1 + self.growth(z) * variance, np.sqrt(variance) * z

    def limit(self, lag, x):
        z, plain = tilted(self.df, 0)
        kept = plain > 0
        alpha = optimize.brentq(
            lambda a: plain[kept] @ self.growth(z[kept]) ** (a / 2) - 1, 0.2, (self.df or 20) - 0.1
        )
        weights, steps = tilted(self.df, alpha)[1], law_of(np.sqrt(self.growth(z)), plain)
        first = law_of(np.sqrt(self.growth(z)) / np.abs(z), weights / weights.sum())
        return product_above([first, *[steps] * (lag - 1), law_of(np.abs(z), plain)], x) / 2


@dataclass(frozen=True)
class ArArch(Recursion):
    phi: float
    a: float

    def step(self, last, rng):
        return (self.phi * last + np.sqrt(1 + self.a * last**2) * rng.normal(size=len(last)),) * 2

    def limit(self, lag, x):
        return (
            product_above([law_of(np.abs(self.phi + self.a**0.5 * special.ndtri(NODES)))] * lag, x)
            / 2
        )


@dataclass(frozen=True)
class Recurrence(Recursion):
    """X = A X + B, with a log-normal A and an exponential B."""

    median: float
    sigma: float

    def step(self, last, rng):
        factor = self.median * np.exp(self.sigma * rng.normal(size=len(last)))
        return (factor * last + rng.exponential(size=len(last)),) * 2

    def limit(self, lag, x):
        return special.ndtr((lag * np.log(self.median) - np.log(x)) / (self.sigma * lag**0.5))


@dataclass(frozen=True)
class Logistic(Recursion):
    """A chain with Fréchet(alpha) margins, and Tawn's asymmetric logistic law for neighbours."""

    r: float
    alpha: float
    before: float = 1
    after: float = 1

    def increment(self, u):
        return self.after / self.before * np.expm1(np.log(u) / (self.r - 1)) ** -self.r

    def step(self, last, rng):
        (u, v), (e, f) = rng.random((2, len(last))), rng.exponential(size=(2, len(last)))
        own, power = self.before / last, 1 / self.r
        others = np.maximum(
            self.after / ((e + own) ** power - own**power) ** self.r, (1 - self.after) / f
        )
        value = np.maximum(last * self.increment(u) * (v < self.before), others)
        return value, value ** (1 / self.alpha)

    def limit(self, lag, x):
        return self.before**lag * product_above(
            [law_of(self.increment(NODES) ** (1 / self.alpha))] * lag, x
        )


@dataclass(frozen=True)
class WithTMargins:
    """A logistic chain as in the paper: half of the extremes are falls, which do not cluster."""

    chain: Logistic

    def simulate(self, n, runs, seed):
        alpha, grid = self.chain.alpha, np.linspace(-3.2, 25, 20_000)
        values = stats.t.isf(-np.expm1(-np.exp(-grid)), alpha)
        return np.interp(alpha * np.log(self.chain.simulate(n, runs, seed)), grid, values)

    def limit(self, lag, x):
        return self.chain.limit(lag, x) / 2


@dataclass(frozen=True)
class TCopula(Recursion):
    rho: float
    df: float

    def step(self, last, rng):
        scale = np.sqrt((self.df + last**2) * (1 - self.rho**2) / (self.df + 1))
        return (self.rho * last + scale * rng.standard_t(self.df + 1, len(last)),) * 2

    def limit(self, lag, x):
        z, weights = tilted(self.df + 1, 0)
        factors = self.rho + z * np.sqrt((1 - self.rho**2) / (self.df - 1))
        return product_above([law_of(np.abs(factors), weights)] * lag, x) / 2


@dataclass(frozen=True)
class Linear:
    """A moving average of t noise or, if `is_max`, a moving maximum of Fréchet noise."""

    weights: tuple[float, ...]
    alpha: float
    is_max: bool = False

    def simulate(self, n, runs, seed):
        rng, shape = np.random.default_rng(seed), (runs, n + len(self.weights) - 1)
        if not self.is_max:
            return signal.fftconvolve(
                rng.standard_t(self.alpha, shape), [self.weights], "valid", axes=1
            )
        noise, out = rng.exponential(size=shape) ** (-1 / self.alpha), np.zeros((runs, n))
        for j, weight in enumerate(reversed(self.weights)):
            np.maximum(out, weight * noise[:, j : j + n], out=out)
        return out

    def limit(self, lag, x):
        sizes = np.abs([*self.weights, *[0] * lag])
        is_above, masses = sizes[lag:] > x * sizes[:-lag], sizes[:-lag] ** self.alpha
        return masses @ is_above / masses.sum() / (1 if self.is_max else 2)


def arma(phi: float, alpha: float, theta: float = 0) -> Linear:
    return Linear((1, *(phi + theta) * phi ** np.arange(150.0)), alpha)


@dataclass(frozen=True)
class MaxAutoregression(Recursion):
    phi: float
    alpha: float

    def step(self, last, rng):
        return (
            np.maximum(self.phi * last, rng.exponential(size=len(last)) ** (-1 / self.alpha)),
        ) * 2

    def limit(self, lag, x):
        return float(self.phi**lag > x)


@dataclass(frozen=True)
class StochasticVolatility:
    """t noise times exp(sigma G), for a standard Gaussian AR(1) G: no clusters in the limit."""

    phi: float
    sigma: float
    df: float

    def gaussian(self, n, runs, rng):
        shocks = rng.normal(size=(runs, BURN_IN + n))
        return signal.lfilter([np.sqrt(1 - self.phi**2)], [1, -self.phi], shocks)[:, BURN_IN:]

    def simulate(self, n, runs, seed):
        rng = np.random.default_rng(seed)
        return np.exp(self.sigma * self.gaussian(n, runs, rng)) * rng.standard_t(self.df, (runs, n))

    def limit(self, lag, x):
        return 0.0


TUNING = {
    "independent t(3)": Linear((1,), 3),
    "nGARCH": GJR(0.14, 0.84),
    "tGARCH": GJR(0.14, 0.84, 4),
    "ARCH(1)": GJR(0.7, 0),
    "GJR-GARCH, t(6)": GJR(0.03, 0.88, 6, 0.14),
    "t-copula 0.25": TCopula(0.25, 4),
    "t-copula 0.75": TCopula(0.75, 4),
    "t-copula -0.5": TCopula(-0.5, 3),
    "logistic 0.67": Logistic(0.67, 4),
    "logistic 0.35": Logistic(0.35, 2),
    "asymmetric logistic 0.4": Logistic(0.4, 3, 0.6, 0.9),
    "AR(1) 0.75": arma(0.75, 3),
    "AR(1) -0.4": arma(-0.4, 3),
    "MA(2)": Linear((1, 0.8, 0.3), 2.5),
    "max-AR 0.8": MaxAutoregression(0.8, 2),
    "recurrence 0.7": Recurrence(0.7, 0.5),
    "stochastic volatility 0.9": StochasticVolatility(0.9, 0.5, 3),
    "t-copula 0.85": TCopula(0.85, 4),
    "logistic 0.2": Logistic(0.2, 3),
    "logistic 0.45": Logistic(0.45, 5),
    "MA(4)": Linear((1, -0.8, 0.65, 0.3, 0.7), 2.5),
    "MA(3)": Linear((0.4, 1, 0.9, 0.35), 3.5),
    "AR(1) 0.9": arma(0.9, 2.5),
    **{f"logistic {r}, t(4)": WithTMargins(Logistic(r, 4)) for r in (0.83, 0.67, 0.5, 0.33)},
    "asymmetric logistic 0.5, t(3)": WithTMargins(Logistic(0.5, 3, 0.8, 0.6)),
}
# The last three families are not in the suite above.
REPORTING = {
    "independent Fréchet(2)": Linear((1,), 2, True),
    "GARCH, t(5)": GJR(0.1, 0.87, 5),
    "GJR-GARCH": GJR(0.1, 0.72, None, 0.25),
    "t-copula 0.9": TCopula(0.9, 3),
    "logistic 0.5": Logistic(0.5, 3),
    "logistic 0.25": Logistic(0.25, 4),
    "asymmetric logistic 0.3": Logistic(0.3, 2, 0.8, 0.5),
    "MA(5)": Linear((1, 0.7, -0.6, 0.25, 0.2, 0.85), 3),
    "max-AR 0.6": MaxAutoregression(0.6, 3),
    "recurrence 0.85": Recurrence(0.85, 0.35),
    "stochastic volatility 0.97": StochasticVolatility(0.97, 0.4, 4),
    "ARMA(1,1)": arma(0.6, 2, 0.25),
    "moving maximum": Linear((0.6, 1, 0.75, 0.2), 2, True),
    "AR-ARCH": ArArch(0.5, 0.4),
}
