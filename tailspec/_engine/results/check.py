"""The result of `test_independence` and of `check_model`."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from tailspec._base import checks
from tailspec._base.errors import warn
from tailspec._base.progress import Progress
from tailspec._engine.fitting.bunching import SEASON
from tailspec._engine.fitting.fit import require_replicate_memory
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.inference import surrogates
from tailspec._engine.inference.monte_carlo import (
    NO_SPREAD,
    Comparison,
    Null,
    compare,
    null_estimates,
)
from tailspec._engine.inference.null import SIGNIFICANCE
from tailspec._engine.options import recordable_seed
from tailspec._engine.results import charts, frames, wording
from tailspec._engine.results.displayed import JointTest, Which, drawn
from tailspec._engine.results.language import p_text, rounded
from tailspec._render.chart import Chart
from tailspec._render.page import Page

_FINE = 100  # with fewer draws than this, a coarse answer was asked for
_RESOLVED = 200  # draws for each member, with which the joint p-value can fall to 0.005
_MOST_NUMBERS = 2**25  # in the draws of one member


@dataclass(frozen=True)
class Hypothesis:
    title: str
    name: str  # as in "what ... gives"
    sampling: str  # as in "compared with 999 ..."
    caveat: str


class CheckResult(JointTest):
    """Estimates beside those that a null hypothesis gives: independence, or a model.

    Examples
    --------
    >>> print(res.test_independence(seed=1).summary())
    Test of independence: logret(price)
    ...
    """

    __module__ = "tailspec"

    def __init__(
        self,
        fits: Fits,
        hypothesis: Hypothesis,
        null: Null,
        n_sim: int,
        seed: Any,
        progress: bool,
    ) -> None:
        fits = fits.successful()
        require_replicate_memory(n_sim, frames.row_counts(fits).max())
        self._fits, self._hypothesis, self._seed = fits, hypothesis, recordable_seed(seed)
        self._n_sim, self._level = n_sim, fits.options.level
        rng = np.random.default_rng(self._seed)
        members, self._n_sims = list(fits.each()), np.full(len(fits), n_sim)
        with Progress(n_sim * len(fits), "simulating", checks.flag("progress", progress)) as bar:

            def compared(m: int) -> Comparison:
                draws = null_estimates(members[m], null, int(self._n_sims[m]), rng, bar)
                return compare(draws, self._level)

            self._comparisons = list(map(compared, range(len(fits))))
            pairs = zip(members, self._comparisons, strict=True)
            self._tables = [fit.labels | comparison.columns for fit, comparison in pairs]
            for m, count in self._more_draws().items():
                self._n_sims[m] = count
                self._comparisons[m] = compared(m)

    def _more_draws(self) -> dict[int, int]:
        """For the members that no draw reached, if the allowance for their number hides them.

        They get enough for their adjusted p-values, and the clearest enough for the joint one.
        """
        unreached = [m for m, p in enumerate(self._p_values()) if p * self._n_sim < 1]
        if not unreached or self._n_sim + 1 < _FINE or self.pvalue <= SIGNIFICANCE:
            return {}
        most = min(
            _RESOLVED * len(self._fits), _MOST_NUMBERS // frames.row_counts(self._fits).max()
        )
        counts = dict.fromkeys(unreached, most // len(unreached))
        counts[max(unreached, key=lambda m: self._comparisons[m].statistic)] = most
        return {m: count for m, count in counts.items() if count > self._n_sim}

    def _p_values(self) -> list[float]:
        return [comparison.p_value for comparison in self._comparisons]

    def tidy(self) -> pd.DataFrame:
        """Each estimate with its null mean, its pointwise null band and its own p-value.

        Returns
        -------
        DataFrame
            The fit's labels, and ``estimate``, ``expected``, ``band_low``, ``band_high`` and
            ``p_value``.

        Examples
        --------
        >>> list(res.test_independence(n_perm=99).tidy())[-5:]
        ['estimate', 'expected', 'band_low', 'band_high', 'p_value']
        """
        return frames.of_members(self._fits, self._tables)

    def glance(self) -> pd.DataFrame:
        """The joint test of each fitted series.

        The statistic is the sum of the squared, standardised roots of the estimates.

        Returns
        -------
        DataFrame
            The fit's labels, and ``statistic``, ``p_value``, ``n_sim`` and ``seed``; and
            ``p_adjusted``, which allows for the number of series by Benjamini and Hochberg's rule.

        Examples
        --------
        >>> list(res.test_independence(n_perm=99).glance())
        ['series', 'tail', 'statistic', 'p_value', 'n_sim', 'seed', 'p_adjusted']
        """
        statistics = [comparison.statistic for comparison in self._comparisons]
        return frames.frame(frames.key_columns(self._fits)).assign(
            statistic=statistics,
            p_value=self._p_values(),
            n_sim=self._n_sims,
            seed=self._seed,
            p_adjusted=self._adjusted(),
        )

    def _findings(self, table: pd.DataFrame, n_outside: int) -> str:
        name, is_found = self._hypothesis.name, self.pvalue <= SIGNIFICANCE
        text = (
            f"The data {'speak against' if is_found else 'are compatible with'} {name} "
            f"({p_text(self.pvalue)}). Of {len(table):,} estimates, {n_outside:,} "
            f"{'lies' if n_outside == 1 else 'lie'} outside the range to expect; by chance, about "
            f"{rounded((1 - self._level) * len(table), 1)} would."
        )
        distances = (table["estimate"] - table["expected"]).abs()
        distances /= (table["band_high"] - table["band_low"]).clip(lower=NO_SPREAD)
        if not is_found or distances.isna().all():
            return text
        row = table.loc[distances.idxmax()]
        label = wording.row_labels(self._fits)[distances.idxmax()]
        return (
            f"{text} The furthest out is {row['term']}{f' for {label}' if label else ''}: "
            f"{rounded(row['estimate'])}, where {name} gives {rounded(row['expected'])}."
        )

    def _page(self) -> Page:
        table, labels = self.tidy(), self._fits.labels()
        outside = (table["estimate"] < table["band_low"]) | (table["estimate"] > table["band_high"])
        grids = [wording.estimate_grid(table, wording.row_labels(self._fits), self._level)]
        if len(self._fits) > 1:
            grids.insert(0, self._grid_of_p_values(labels))
        return Page(
            self._hypothesis.title + wording.subject(self._fits),
            self._findings(table, int(outside.sum())),
            grids,
            [
                f"The estimates are compared with those of {self._n_sim:,} "
                f"{self._hypothesis.sampling} (seed {self._seed}).",
                "The band and the p-values in the table are pointwise: up to "
                f"{1 - self._level:.0%} of the estimates fall outside by chance. Judge by the "
                "joint p-value.",
                self._hypothesis.caveat,
            ],
        )

    @drawn
    def plot(
        self, ax: Any = None, *, x: Any = None, method: Any = None, **which: Unpack[Which]
    ) -> Chart:
        """The estimates over the band to expect, a panel for each fit and x.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. A single one takes the first panel.
        x, method : value or list of values, optional
            What to draw; by default every x, and the first method that was fitted.
        <which>

        <axes>

        Examples
        --------
        >>> res.test_independence(n_perm=99).plot(x=0.5).get_ylabel()
        'probability'
        """
        fits = self._fits.select(which)
        tables = [self._tables[m] for m in self._fits.codes.searchsorted(fits.codes)]
        title = f"{self._hypothesis.title}{wording.subject(fits)} (joint p = {self.pvalue:.3g})"
        band = f"{self._level:.0%} band under {self._hypothesis.name}"
        frame = charts.lag_frame(fits, title, "probability")
        return charts.band_chart(frame, band, tables, fits.labels(), x, method, ax)


def independence(fits: Fits, n_perm: int, season: bool, seed: Any, progress: bool) -> CheckResult:
    samplings = {
        (False, False): "permutations of the series",
        (False, True): "permutations of the series within each phase of its cycles",
        (True, False): "rotations of the response in time",
        (True, True): "moves of the response that keep the phase of its cycles",
    }
    doubts = [] if season else fits.worded([m for m in fits.messages if m.code == SEASON])
    hypothesis = Hypothesis(
        "Test of independence",
        "independence" + (" given the season" if season else ""),
        samplings["given" in fits.keys, season],
        " ".join(doubts)
        or f"Any dependence at this threshold counts: also a trend{'' if season else ' or season'} "
        "in the size of the values, and dependence that would fade at higher thresholds.",
    )
    null = surrogates.independent_but_for_cycles if season else surrogates.independent
    result = CheckResult(fits, hypothesis, null, n_perm, seed, progress)
    if doubts:
        warn(doubts[0])
    return result
