"""What every model offers, built on its recursion and its spectral tail process."""

import abc
from collections.abc import Sequence
from typing import Annotated, Any, TypedDict, Unpack

import numpy as np
import pandas as pd

from tailspec._base import checks, reticulate
from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError
from tailspec._base.keywords import spelled_out
from tailspec._base.resources import require_memory
from tailspec._engine.options import Seed, recordable_seed
from tailspec._spectral.estimator import SpectralTail, event_text
from tailspec.models._limit import limit_covariance
from tailspec.models._pre_asymptotic import DEFAULT_DRAWS, pre_asymptotic

_CHUNK = 2**20  # values made between two chances for Ctrl-C
_MAX_MODEL_LAG = 100_000


def model_lags(lags: Any, name: str = "lags", allow_zero: bool = False) -> tuple[int, ...]:
    checked = checks.lag_list(lags, name)
    if max(map(abs, checked)) > _MAX_MODEL_LAG or (0 in checked and not allow_zero):
        zero = "" if allow_zero else ", and not be 0"
        raise TailspecError(f"{name} must lie within ±{_MAX_MODEL_LAG:,}{zero}.")
    return checked


class _Draws(TypedDict, total=False):
    n_draws: Annotated[int, 1_000_000]
    seed: Annotated[int | np.random.Generator | None, 0]
    return_error: Annotated[bool, False]


def _shaped(value: Floats, error: Floats, like: Any, return_error: bool) -> Any:
    pair = tuple(
        v.reshape(np.shape(like)) if np.ndim(like) else float(v[0]) for v in (value, error)
    )
    return pair if return_error else pair[0]


class Model(abc.ABC):
    @property
    def alpha(self) -> float:
        """The tail index, with which P(|X| > x) falls like x ** -alpha.

        Examples
        --------
        >>> round(ts.models.Garch(0.1, 0.14, 0.84).alpha, 4)
        4.0178
        """
        return self._alpha

    @property
    @abc.abstractmethod
    def _alpha(self) -> float: ...

    @abc.abstractmethod
    def _start(self, rng: np.random.Generator) -> tuple[float, int]:
        """A state, and the steps from it to stationarity."""

    @abc.abstractmethod
    def _advance(self, state: float, n: int, rng: np.random.Generator) -> tuple[float, Floats]:
        """The state after n more steps, and their values."""

    @abc.abstractmethod
    def _paths(self, size: int, back: int, ahead: int, rng: np.random.Generator) -> Floats:
        """Draws of Theta[-back], ..., Theta[ahead], a row each."""

    @abc.abstractmethod
    def _exact_tail(self, xs: Floats, lag: int) -> Floats | None:
        """P(Theta[lag] > x) for x >= 0 and P(Theta[lag] <= x) for x < 0, where we know it."""

    def _exact_quantile(self, levels: Floats) -> Floats | None:
        return None

    def simulate(self, n: int, seed: Seed = None) -> Floats:
        """A stationary series of length n.

        Parameters
        ----------
        n : int
            The length.
        seed : int or numpy.random.Generator, optional
            Repeats the draws.

        Returns
        -------
        array
            The n values.

        Examples
        --------
        >>> ts.models.TCopulaMarkov(0.5).simulate(1000, seed=1).shape
        (1000,)
        """
        n = checks.integer("n", n, least=1)
        require_memory(8 * n, f"A series of {n:,} values", "Lower n.")
        return self._simulate(n, np.random.default_rng(recordable_seed(seed)))

    def _simulate(self, n: int, rng: np.random.Generator) -> Floats:
        state, burn_in = self._start(rng)
        for done in range(0, burn_in, _CHUNK):
            state, _ = self._advance(state, min(_CHUNK, burn_in - done), rng)
        series = np.empty(n)
        for done in range(0, n, _CHUNK):
            state, series[done : done + _CHUNK] = self._advance(state, min(_CHUNK, n - done), rng)
        if not np.isfinite(state):
            raise TailspecError(
                f"The series overflows, since alpha = {self.alpha:.2g} is so small. Choose a model "
                "with a lighter tail."
            )
        return series

    def simulate_spectral(
        self, size: int, lags: int | Sequence[int] = 5, seed: Seed = None
    ) -> pd.DataFrame:
        """Draws of the spectral tail process: a row for each path, a column for each lag.

        Parameters
        ----------
        size : int
            The number of paths.
        lags : int or sequence of int
            p for 1..p, or a sequence, which may hold 0 and negative lags.
        seed : int or numpy.random.Generator, optional
            Repeats the draws.

        Returns
        -------
        DataFrame
            Its columns are named by their lag.

        Examples
        --------
        >>> theta = ts.models.Garch(0.1, 0.14, 0.84).simulate_spectral(100, [-1, 0, 1], seed=1)
        >>> set(theta[0].abs())
        {1.0}
        """
        size, at = checks.integer("size", size, least=1), model_lags(lags, allow_zero=True)
        require_memory(16 * size * len(at), f"{size:,} paths of {len(at):,} lags", "Lower size.")
        rng = np.random.default_rng(recordable_seed(seed))
        back = max(0, -at[0])
        ahead = max(0, at[-1])
        step = max(1, _CHUNK // (back + ahead + 1))
        pieces = [
            self._paths(min(step, size - done), back, ahead, rng)[:, back + np.array(at)]
            for done in range(0, size, step)
        ]
        return pd.DataFrame(np.vstack(pieces), columns=pd.Index(at, name="lag"))

    @spelled_out()
    def sf(self, x: Any, lag: int = 1, **draws: Unpack[_Draws]) -> Any:
        """The true P(Theta[lag] > x), for either sign of x and of the lag.

        Lags 1 and -1 come from a closed form or quadrature. Others come from ``n_draws``
        simulated paths, with a standard error of at most 0.0005 by default.

        Parameters
        ----------
        x : float or array_like
            In units of the extreme's size.
        lag : int
            The number of steps after the extreme.
        n_draws, seed : int
            For the simulation, where one is needed.
        return_error : bool
            Return ``(value, standard error)``; the error is 0 where nothing is simulated.

        Returns
        -------
        float or array
            With ``return_error``, a pair of them.

        Examples
        --------
        >>> ts.models.Garch(0.1, 0.14, 0.84).sf([0.5, 1], lag=1).round(4)
        array([0.2022, 0.0549])
        """
        return self._probabilities(True, x, lag, **draws)

    @spelled_out()
    def cdf(self, x: Any, lag: int = 1, **draws: Unpack[_Draws]) -> Any:
        """The true P(Theta[lag] <= x).

        Parameters
        ----------
        x, lag, n_draws, seed, return_error : optional
            As in :meth:`sf`.

        Returns
        -------
        float or array
            With ``return_error``, a pair of them.

        Examples
        --------
        >>> round(ts.models.TCopulaMarkov(0.25).cdf(-1), 4)
        0.0445
        """
        return self._probabilities(False, x, lag, **draws)

    def _probabilities(self, is_above: bool, x: Any, lag: int, **draws: Any) -> Any:
        xs = checks.points("x", np.ravel(x))
        tail, error = self._tail(xs, lag, draws["n_draws"], draws["seed"])
        values = np.where((xs >= 0) == is_above, tail, 1 - tail)
        return _shaped(values, error, x, draws["return_error"])

    def _tail(self, xs: Floats, lag: Any, n_draws: Any, seed: Seed) -> tuple[Floats, Floats]:
        (lag,) = model_lags([lag], "lag", allow_zero=True)
        n_draws = checks.integer("n_draws", n_draws, least=2)
        with np.errstate(divide="ignore", over="ignore"):
            exact = self._exact_tail(xs, lag)
        if exact is not None:
            return exact, np.zeros(len(xs))
        draws = np.sort(self.simulate_spectral(n_draws, [lag], seed)[lag])
        below = np.searchsorted(draws, xs, side="right") / n_draws
        return np.where(xs >= 0, 1 - below, below), np.sqrt(below * (1 - below) / n_draws)

    def marginal_quantile(
        self, q: Any, *, n_draws: int = DEFAULT_DRAWS, seed: Seed = 0, return_error: bool = False
    ) -> Any:
        """The q-quantile of |X|: exact for the copula models, else from ``n_draws`` values.

        Parameters
        ----------
        q : float or array_like
            The levels.
        n_draws, seed : int
            The size and the seed of the simulation.
        return_error : bool
            Also return the Monte Carlo standard error.

        Returns
        -------
        float or array
            With ``return_error``, a pair of them.

        Examples
        --------
        >>> round(ts.models.GumbelMarkov(1.5).marginal_quantile(0.95), 4)
        2.7764
        """
        levels = tuple(checks.probability("q", level) for level in np.ravel(q))
        exact = self._exact_quantile(np.array(levels))
        if exact is not None:
            return _shaped(exact, np.zeros(len(levels)), q, return_error)
        estimates = self._pre_asymptotic(
            SpectralTail(("forward",), (1.0,), lags=(1,)), levels, n_draws, seed
        )
        return _shaped(estimates.value[:, 0].copy(), estimates.error[:, 0].copy(), q, return_error)

    def _pre_asymptotic(
        self, estimator: SpectralTail, levels: tuple[float, ...], n_draws: Any, seed: Seed
    ) -> Any:
        n_draws = checks.integer("n_draws", n_draws, least=1)
        return pre_asymptotic(self._simulate, estimator, levels, n_draws, recordable_seed(seed))

    def pre_asymptotic(
        self,
        quantile: float | Sequence[float] = 0.95,
        *,
        lags: int | Sequence[int] = 1,
        x: float | Sequence[float] = (0.5, 1),
        n_draws: int = DEFAULT_DRAWS,
        seed: Seed = 0,
    ) -> pd.DataFrame:
        """What the estimators estimate when the threshold is this quantile of |X|.

        Parameters
        ----------
        quantile : float or sequence of float
            The levels of the threshold.
        lags, x : number or sequence
            As in :func:`tailspec.spectral_tail`.
        n_draws, seed : int
            The size and the seed of the simulation.

        Returns
        -------
        DataFrame
            ``quantile``, ``quantity``, ``lag``, ``x``, ``value`` and its ``mc_error`` from
            ``n_draws`` simulated values. The quantities are ``"threshold"``; ``"a"``, the mean
            log excess, whose reciprocal Hill estimates; and ``"p"`` and ``"e"``, the targets of
            the forward and the backward estimator. As in ``tidy()``, those are of
            P(Theta > x) for x >= 0 and of P(Theta <= x) for x < 0.

        Examples
        --------
        >>> model = ts.models.Garch(0.1, 0.14, 0.84)
        >>> table = model.pre_asymptotic(0.95, x=1, n_draws=2_000_000)
        >>> table.set_index("quantity")["value"][["p", "e"]].round(2).tolist()
        [0.07, 0.07]
        """
        levels = checks.probabilities("quantile", quantile)
        at, xs = model_lags(lags), tuple(checks.points("x", x).tolist())
        estimator = SpectralTail(("forward", "backward"), xs, lags=at)
        estimates = self._pre_asymptotic(estimator, levels, n_draws, seed)
        rows = [("threshold", None, np.nan), ("a", None, np.nan)]
        rows += [(name, lag, point) for name in "pe" for lag in at for point in xs]  # type: ignore[misc]
        table = pd.DataFrame(
            [(level, *row) for level in levels for row in rows],
            columns=["quantile", "quantity", "lag", "x"],
        )
        return table.astype({"lag": "Int64"}).assign(
            value=estimates.value.flatten(), mc_error=estimates.error.flatten()
        )

    def limit_cov(
        self,
        *,
        lags: int | Sequence[int] = 1,
        x: float | Sequence[float] = (0.5, 1),
        n_draws: int = 50_000,
        seed: Seed = 0,
        return_error: bool = False,
    ) -> Any:
        """The limit of k times the estimators' covariance, for k exceedances of |X|.

        This is Theorem 2.1 of Drees & Knežević, the same for fixed and order-statistic
        thresholds. It is stated for non-negative series, so it describes fits to ``abs(X)``,
        at positive x. It comes from ``n_draws`` simulated clusters.

        Parameters
        ----------
        lags, x : number or sequence
            As in :func:`tailspec.spectral_tail`.
        n_draws, seed : int
            The size and the seed of the simulation.
        return_error : bool
            Also return the Monte Carlo standard error.

        Returns
        -------
        DataFrame
            Labelled like ``cov_params()``: forward, backward, and Hill's ``alpha``. With
            ``return_error``, a pair: the matrix and its Monte Carlo standard errors.

        Examples
        --------
        >>> cov = ts.models.TCopulaMarkov(0.5).limit_cov(x=1)
        >>> list(cov)
        ['forward P(Theta[1] > 1)', 'backward P(Theta[1] > 1)', 'alpha']
        """
        at, xs = model_lags(lags), checks.points("x", x)
        if (xs <= 0).any():
            raise TailspecError("The limit covariance is that of fits to |X|; give positive x.")
        n_draws, size = checks.integer("n_draws", n_draws, least=100), 2 * len(at) * len(xs)
        require_memory(32 * size * (n_draws + size), "The covariance", "Lower n_draws or lags.")
        events = [event_text(lag, point, True) for lag in at for point in xs]
        names = [*(f"{m} {event}" for m in ("forward", "backward") for event in events), "alpha"]
        pair = limit_covariance(self._paths, self.alpha, at, xs, n_draws, recordable_seed(seed))
        matrix, error = (pd.DataFrame(part, names, names) for part in pair)
        return (matrix, error) if return_error else matrix


def random_signs(shape: Any, rng: np.random.Generator) -> Floats:
    return 2.0 * rng.integers(2, size=shape) - 1


reticulate.convert_tables_of(Model)
