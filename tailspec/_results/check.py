"""The result of `test_independence` and of `check_model`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailspec._arrays import Columns
from tailspec._bootstrap.resampler import require_replicate_memory
from tailspec._fitting import Fit
from tailspec._inference.monte_carlo import Comparison, Surrogate, compare
from tailspec._intervals import column_quantiles
from tailspec._options import recordable_seed
from tailspec._report.page import Grid, Page
from tailspec._results import charts, frames, wording
from tailspec._results.displayed import JointTest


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
        fits: Sequence[Fit],
        hypothesis: Hypothesis,
        surrogate: Surrogate,
        n_sim: int,
        seed: Any,
        progress: bool,
    ) -> None:
        require_replicate_memory(n_sim, sum(len(fit.estimates.value) for fit in fits))
        self._fits, self._hypothesis, self._seed = fits, hypothesis, recordable_seed(seed)
        rng = np.random.default_rng(self._seed)
        self._comparisons = [compare(fit, surrogate, n_sim, rng, progress) for fit in fits]
        self._n_sim, self._level = n_sim, fits[0].options.level

    def _p_values(self) -> list[float]:
        return [comparison.p_value for comparison in self._comparisons]

    def _columns(self, fit: Fit, comparison: Comparison) -> Columns:
        real, null = comparison.draws[0], comparison.draws[1:]
        low, high = column_quantiles(null, (1 - self._level) / 2, (1 + self._level) / 2)
        as_far = np.minimum((null >= real).sum(axis=0), (null <= real).sum(axis=0))
        p_values = np.minimum(1, 2 * (1 + as_far) / (1 + (~np.isnan(null)).sum(axis=0)))
        return fit.estimates.columns | {
            "estimate": real,
            "expected": pd.DataFrame(null).mean().to_numpy(),
            "band_low": low,
            "band_high": high,
            "p_value": np.where(np.isnan(real), np.nan, p_values),
        }

    def tidy(self) -> pd.DataFrame:
        """Each estimate with its null mean, its pointwise null band and its own p-value.

        Examples
        --------
        >>> list(res.test_independence(n_perm=99).tidy())[-5:]
        ['estimate', 'expected', 'band_low', 'band_high', 'p_value']
        """
        return frames.stacked(self._fits, list(map(self._columns, self._fits, self._comparisons)))

    def glance(self) -> pd.DataFrame:
        """The joint test of each fitted series.

        The statistic is the sum of the squared, standardised roots of the estimates.

        Examples
        --------
        >>> list(res.test_independence(n_perm=99).glance())
        ['series', 'tail', 'statistic', 'p_value', 'n_sim', 'seed']
        """
        statistics = [comparison.statistic for comparison in self._comparisons]
        return pd.DataFrame(frames.keys(self._fits)).assign(
            statistic=statistics, p_value=self._p_values(), n_sim=self._n_sim, seed=self._seed
        )

    def _page(self) -> Page:
        table, labels = self.tidy(), frames.labels(self._fits)
        outside = (table["estimate"] < table["band_low"]) | (table["estimate"] > table["band_high"])
        grids = [wording.estimate_grid(table, wording.row_labels(self._fits), self._level)]
        if len(self._fits) > 1:
            grids.insert(0, Grid.of_columns({"": labels, "joint p": self._p_values()}))
        return Page(
            self._hypothesis.title + wording.subject(self._fits),
            f"{self._verdict(self._hypothesis.name)} The estimates are compared with those of "
            f"{self._n_sim:,} {self._hypothesis.sampling} (seed {self._seed}). {outside.sum()} of "
            f"{len(table)} lie outside the band to expect.",
            grids,
            [
                "The band and the p-values in the table are pointwise: up to "
                f"{1 - self._level:.0%} of the estimates fall outside by chance. Judge by the "
                "joint p-value.",
                self._hypothesis.caveat,
            ],
        )

    def plot(
        self,
        ax: Any = None,
        *,
        x: Any = None,
        method: Any = None,
        series: Any = None,
        group: Any = None,
        tail: Any = None,
    ) -> Any:
        """The estimates over the band to expect, a panel for each fit and x.

        ``method`` defaults to the first that was fitted; the other arguments to all. A single
        given ``ax`` takes the first panel.

        Examples
        --------
        >>> res.test_independence(n_perm=99).plot(x=0.5).get_ylabel()
        'probability'
        """
        fits = frames.select(self._fits, {"series": series, "group": group, "tail": tail})
        tables = [
            self._columns(fit, comparison)
            for fit, comparison in zip(self._fits, self._comparisons, strict=True)
            if any(fit is chosen for chosen in fits)
        ]
        title = f"{self._hypothesis.title}{wording.subject(fits)} (joint p = {self.pvalue:.3g})"
        band = f"{self._level:.0%} band under {self._hypothesis.name}"
        return charts.band_chart(title, band, tables, frames.labels(fits), x, method, ax).draw(ax)
