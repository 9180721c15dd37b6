"""The protocol that the result of every verb follows."""

import abc
import functools
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base import checks
from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError
from tailspec._base.messages import Message, note
from tailspec._base.resources import require_memory
from tailspec._engine.fitting.fit import Fit, require_replicate_memory
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.inference import surrogates
from tailspec._engine.inference.simulators import as_simulator
from tailspec._engine.options import Seed
from tailspec._engine.results import cubes, frames, wording
from tailspec._engine.results.check import CheckResult, Hypothesis, independence
from tailspec._engine.results.contrast import ContrastResult, paired
from tailspec._engine.results.displayed import Displayed
from tailspec._engine.results.notes import shared_notes, worded
from tailspec._engine.results.verdicts import Verdicts, sentences
from tailspec._render.page import Grid, Page


class Result(Displayed):
    _title: str
    _effect: str | None = None  # what its test against chance finds, if it measures dependence
    _spells_method = ""  # the one that lists its clusters, if it has any

    @property
    def _has_covariates(self) -> bool:
        return False

    def __init__(self, fits: Fits, verdicts: Verdicts | None = None) -> None:
        self._fits = fits
        if verdicts:
            self._verdicts = verdicts

    @abc.abstractmethod
    def _explanation(self) -> str:
        """What the estimates mean, for someone who has not read the papers."""

    @abc.abstractmethod
    def _findings(self) -> str:
        """Of a single member."""

    @abc.abstractmethod
    def _headline(self) -> wording.Headline:
        """The estimate by which several members are compared."""

    @functools.cached_property
    def _verdicts(self) -> Verdicts:
        return Verdicts.of(self._fits) if self._effect else Verdicts({}, np.zeros(0, bool))

    def _own_notes(self) -> list[Message]:
        """The verb's own notes."""
        return note(
            "threshold", "These figures hold at this threshold; far rarer extremes can differ."
        )

    def tidy(self) -> pd.DataFrame:
        """One row for each estimate, with its standard error and interval.

        Returns
        -------
        DataFrame
            The fit's labels, and ``term``, ``estimate``, ``std_error``, ``conf_low``,
            ``conf_high`` and ``n_exceed``.

        Examples
        --------
        >>> list(res.tidy().columns)
        ['series', 'tail', 'method', 'lag', 'x', 'term', 'estimate', 'std_error', 'conf_low',
         'conf_high', 'n_exceed']
        """
        return frames.stacked(self._fits, frames.estimate_rows)

    def glance(self) -> pd.DataFrame:
        """One row for each fitted series and tail: its size, threshold and bootstrap.

        Returns
        -------
        DataFrame
            The fit's labels; ``nobs``, ``n_missing``, ``threshold``, ``threshold_kind``,
            ``n_exceed``, ``block_length``, ``n_boot`` and ``seed``; and the verb's own figures,
            such as ``alpha``.

        Examples
        --------
        >>> res.glance()[["nobs", "n_exceed", "threshold_kind"]]
           nobs  n_exceed threshold_kind
        0  8320       416         random
        """
        return frames.glance(self._fits)

    def exceedances(self) -> pd.DataFrame:
        """The extreme observations: their ``time``, ``position`` in the series and ``value``.

        Returns
        -------
        DataFrame
            A row for each extreme, with the fit's labels.

        Examples
        --------
        >>> res.exceedances().nsmallest(1, "value")["time"].item()
        Timestamp('1991-01-17 00:00:00')
        """
        return frames.stacked(self._fits.successful(), frames.exceedance_rows)

    def to_xarray(self) -> Any:
        """``tidy()`` as an xarray Dataset, over the grid's dimensions and whatever else varies.

        Returns
        -------
        xarray.Dataset
            ``estimate``, ``std_error``, ``conf_low``, ``conf_high`` and ``n_exceed``. Rolling
            windows run along ``end``. If the grid has an ``x``, ours is ``x_fit``.

        Examples
        --------
        >>> dict(res.to_xarray().sizes)
        {'method': 2, 'lag': 5, 'x': 4}
        """
        return cubes.as_dataset(self._fits, self.tidy())

    @property
    def params(self) -> pd.Series:
        """The estimates, in the order of ``tidy()``'s rows.

        Examples
        --------
        >>> res.params.index[2]
        'forward P(Theta[1] > 0.5)'
        """
        return pd.Series(frames.by_row(self._fits, lambda fit: fit.estimates.value), self._names())

    @property
    def bse(self) -> pd.Series:
        """The bootstrap standard errors.

        Examples
        --------
        >>> bool((res.bse > 0).all())
        True
        """
        return pd.Series(
            frames.by_row(self._fits, lambda fit: fit.estimates.std_error), self._names()
        )

    @property
    def nobs(self) -> int:
        """The number of observations, added up over the series; ``glance()`` has each.

        Examples
        --------
        >>> res.nobs
        8320
        """
        counts = self._fits.gathered(lambda fit: fit.tails.nobs)
        return int(counts[:: len(self._fits.naming.tails)].sum())

    @property
    def replicates(self) -> Floats:
        """The bootstrap replicates, with a column for each row of ``tidy()``.

        Examples
        --------
        >>> res.replicates.shape
        (1000, 40)
        """
        return self._replicates.copy()

    @functools.cached_property
    def _replicates(self) -> Floats:
        require_replicate_memory(
            self._fits.options.bootstrap.n_boot, frames.row_counts(self._fits).sum()
        )
        return frames.by_row(self._fits, lambda fit: fit.with_draws().draws)[:, 1:].T

    def conf_int(self, alpha: float = 0.05, simultaneous: bool | str = False) -> pd.DataFrame:
        """Intervals of coverage ``1 - alpha``, in columns 0 and 1 as in statsmodels.

        Parameters
        ----------
        alpha : float
            The chance that an interval misses.
        simultaneous : bool, "lag" or "x"
            ``True``: bands that hold for all rows at once. ``"lag"``: for all lags at once,
            at each series, method and x; ``"x"`` likewise.

        Returns
        -------
        DataFrame
            The lower and the upper ends, indexed like ``params``.

        Examples
        --------
        >>> bool((res.conf_int(simultaneous=True)[1] > res.conf_int()[1]).all())
        True
        """
        alpha = checks.probability("alpha", alpha, example=0.05)
        self._require_replicates("conf_int")
        if not isinstance(simultaneous, bool | np.bool_):
            axes = [name for name in ("lag", "x") if name in self._fits.parts[0].labels]
            checks.choice("simultaneous, if not True or False,", simultaneous, axes)
        elif simultaneous:
            alpha /= len(self._fits)

        def ends(fit: Fit) -> Floats:
            return np.stack(fit.interval(alpha, simultaneous), axis=-1)

        return pd.DataFrame(frames.by_row(self._fits, ends), self._names())

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the replicates.

        Between different series it has a meaning only if they cover the same times and share
        a ``block_length``.

        Returns
        -------
        DataFrame
            With a row and a column for each of ``params``.

        Examples
        --------
        >>> res.cov_params().shape
        (40, 40)
        """
        self._require_replicates("cov_params")
        names = self._names()
        require_memory(
            16 * len(names) ** 2, f"The covariance of {len(names):,} estimates", "Fit fewer series."
        )
        return pd.DataFrame(self._replicates, columns=names).cov()

    def contrast(
        self, *, series: Any = None, group: Any = None, tail: Any = None
    ) -> ContrastResult:
        """The difference between two tails, groups or series of this fit.

        Parameters
        ----------
        series, group, tail : optional
            One of them is a list of two, for the first minus the second; it can be left out if
            the fit has just two. A single value of another narrows the fit down.

        Returns
        -------
        ContrastResult

        Examples
        --------
        >>> tails = ts.hill("logret(price)", data=oil, tail=["lower", "upper"], seed=1)
        >>> tails.contrast(tail=["upper", "lower"]).pvalue > 0.05
        True
        """
        self._require_replicates("contrast")
        return ContrastResult(*paired(self._fits, {"series": series, "group": group, "tail": tail}))

    def check_model(
        self, model: Any, *, n_sim: int = 499, seed: Seed = None, progress: bool = True
    ) -> CheckResult:
        """Compare the estimates with those of series simulated from a model.

        The simulated series have the same length, gaps and number of exceedances. They stand
        for the response as it was fitted, after any transform.

        Parameters
        ----------
        model : a ``ts.models`` model, a fitted ``arch`` result, or a function
            A function is called with n and a NumPy Generator, and returns n values.
        n_sim : int
            The number of simulated series.
        seed : int or numpy.random.Generator, optional
            Repeats the simulations; ``glance()`` records it.
        progress : bool
            Show a bar once the work has taken a few seconds.

        Returns
        -------
        CheckResult

        Examples
        --------
        >>> res.check_model(lambda n, rng: rng.standard_t(3, n), n_sim=99, seed=1).pvalue
        0.01
        """
        if "given" in self._fits.keys or self._has_covariates:
            raise TailspecError(
                "check_model simulates one stationary series; fit one without a second series or "
                "covariates."
            )
        simulate, name = as_simulator(model)
        hypothesis = Hypothesis(
            "Model check",
            "the model",
            f"series simulated from {name}",
            "If the model was fitted to these data, the test tends to reject too rarely.",
        )
        null = functools.partial(surrogates.simulated, simulate)
        count = checks.integer("n_sim", n_sim, 2)
        return CheckResult(self._fits, hypothesis, null, count, seed, progress)

    def _require_replicates(self, purpose: str) -> None:
        if self._fits.options.bootstrap.n_boot < 2:
            raise TailspecError(f"{purpose} needs the bootstrap; fit again with n_boot=1000.")

    def _names(self) -> pd.Index:
        def names_in(fit: Fit) -> Any:
            columns = [
                fit.labels[name].tolist() for name in ("method", "term") if name in fit.labels
            ]
            names = np.array(list(map(" ".join, zip(*columns, strict=True))), object)
            return np.tile(names, (len(fit), 1))

        pairs = zip(
            wording.row_labels(self._fits), frames.by_row(self._fits, names_in), strict=True
        )
        return pd.Index([f"{label}: {name}" if label else name for label, name in pairs])

    def _lead(self, table: pd.DataFrame) -> str:
        fits = self._fits
        if not fits.fitted:
            return "Nothing could be fitted. The notes say why."
        if len(fits) == 1:
            findings = self._findings()
        else:
            verdict = self._verdicts.of_many(fits, self._effect) if self._effect else ""
            findings = sentences(verdict, wording.compared(fits, table, self._headline()))
        return wording.with_pointer(fits, findings)

    def _notes(self) -> list[str]:
        fits, meaning = self._fits, note("meaning", self._explanation())
        return fits.warnings() + worded([*shared_notes(fits), *meaning, *self._own_notes()], fits)

    def _short_grid(self) -> Grid | None:
        """In place of a single member's table, if that is long."""
        return None

    def _page(self, is_full: bool = False) -> Page:
        fits, table = self._fits, self.tidy()
        if self._effect:
            table["chance"] = self._verdicts.column(fits)
        short = None if is_full or len(fits) > 1 or not fits.fitted else self._short_grid()
        term = self._headline().term if fits.fitted else None
        grids = [short] if short else wording.estimate_grids(fits, table, term, is_full)
        is_cut = sum(len(grid.rows) for grid in grids) < len(table) or short
        more = ["summary(full=True) has every estimate, with its interval."] if is_cut else []
        title, facts = self._title + wording.subject(fits), wording.fact_grids(fits, is_full)
        return Page(title, self._lead(table), facts + grids, self._notes() + more)

    def _full_page(self) -> Page:
        return self._page(is_full=True)

    def _contents(self) -> dict[str, Any]:
        tables = super()._contents()
        if has_extremes := self._fits.has_extremes:
            tables["exceedances"] = self.exceedances()
        tables |= {"names": self._names().tolist(), "level": self._fits.options.level}
        if has_extremes and self._spells_method:
            tables[self._spells_method] = getattr(self, self._spells_method)()
        return tables


class LaggedResult(Result):
    _effect = "What follows an extreme differs from chance"

    def test_independence(
        self, *, n_perm: int = 999, season: bool = False, seed: Seed = None, progress: bool = True
    ) -> CheckResult:
        """Is there any dependence after extremes? A permutation test over all rows at once.

        At a finite threshold, independent data give estimates above 0; the result has the band
        to expect. For lags between two series the response is rotated, not permuted, so that
        each keeps its own clusters.

        Parameters
        ----------
        n_perm : int
            The number of permutations.
        season : bool
            Shuffle only within the time of the year and, where extremes follow them, of the week,
            the day and the tide, so that no cycle counts as dependence.
        seed : int or numpy.random.Generator, optional
            Repeats them; ``glance()`` records it.
        progress : bool
            Show a bar once the work has taken a few seconds.

        Returns
        -------
        CheckResult

        Examples
        --------
        >>> res.test_independence(n_perm=199, seed=1).pvalue
        0.005
        """
        n_perm, season = checks.integer("n_perm", n_perm, least=2), checks.flag("season", season)
        return independence(self._fits, n_perm, season, seed, progress)
