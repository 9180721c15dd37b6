"""The protocol that the result of every verb follows."""

import abc
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailspec import _checks as checks
from tailspec._arrays import Floats
from tailspec._errors import TailspecError
from tailspec._fitting import Fit
from tailspec._resources import require_memory
from tailspec._results import frames, wording
from tailspec._results.displayed import Displayed
from tailspec._results.page import Page


class Result(Displayed):
    _title: str

    def __init__(self, fits: Sequence[Fit]) -> None:
        self._fits = tuple(fits)

    @abc.abstractmethod
    def _explanation(self) -> str:
        """What the estimates mean, for someone who has not read the papers."""

    def _caveats(self) -> list[str]:
        return [
            "Estimates and intervals describe extremes at this threshold. The limit for ever "
            "higher thresholds can differ, and no interval allows for that."
        ]

    def tidy(self) -> pd.DataFrame:
        """One row for each estimate, with its standard error and interval.

        Examples
        --------
        >>> list(res.tidy().columns)
        ['series', 'tail', 'method', 'lag', 'x', 'term', 'estimate', 'std_error', 'conf_low',
         'conf_high', 'n_exceed']
        """
        return frames.stacked(self._fits, [frames.estimate_columns(fit) for fit in self._fits])

    def glance(self) -> pd.DataFrame:
        """One row for each fitted series and tail: its size, threshold and bootstrap.

        Examples
        --------
        >>> res.glance()[["nobs", "n_exceed", "threshold_kind"]]
           nobs  n_exceed threshold_kind
        0  8320       416         random
        """
        return frames.glance(self._fits)

    def exceedances(self) -> pd.DataFrame:
        """The extreme observations: their ``time``, ``position`` in the series and ``value``.

        Examples
        --------
        >>> res.exceedances().nsmallest(1, "value")["time"].item()
        Timestamp('1991-01-17 00:00:00')
        """
        return frames.stacked(self._fits, [frames.exceedance_columns(fit) for fit in self._fits])

    @property
    def params(self) -> pd.Series:
        """The estimates, in the order of ``tidy()``'s rows.

        Examples
        --------
        >>> res.params.index[2]
        'forward P(Theta[1] > 0.5)'
        """
        return pd.Series(np.concatenate([f.estimates.value for f in self._fits]), self._names())

    @property
    def bse(self) -> pd.Series:
        """The bootstrap standard errors.

        Examples
        --------
        >>> bool((res.bse > 0).all())
        True
        """
        return pd.Series(np.concatenate([fit.std_error for fit in self._fits]), self._names())

    @property
    def nobs(self) -> int:
        """The number of observations, added up over the series; ``glance()`` has each.

        Examples
        --------
        >>> res.nobs
        8320
        """
        return sum({fit.origin.identity: fit.exceedances.nobs for fit in self._fits}.values())

    @property
    def replicates(self) -> Floats:
        """The bootstrap replicates, with a column for each row of ``tidy()``.

        Examples
        --------
        >>> res.replicates.shape
        (1000, 40)
        """
        return np.hstack([fit.estimates.replicates for fit in self._fits])

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals of coverage ``1 - alpha``, in columns 0 and 1 as in statsmodels.

        Examples
        --------
        >>> res.conf_int(alpha=0.1).shape
        (40, 2)
        """
        alpha = checks.probability("alpha", alpha, example=0.05)
        self._require_replicates("conf_int")
        bounds = [np.column_stack(fit.interval(alpha)) for fit in self._fits]
        return pd.DataFrame(np.vstack(bounds), self._names())

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the replicates.

        Between different series it has a meaning only if they cover the same times and share
        a ``block_length``.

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
        return pd.DataFrame(self.replicates, columns=names).cov()

    def _require_replicates(self, purpose: str) -> None:
        if self._fits[0].options.bootstrap.n_boot < 2:
            raise TailspecError(f"{purpose} needs the bootstrap; fit again with n_boot=1000.")

    def _names(self) -> pd.Index:
        names = []
        for fit, label in zip(self._fits, frames.labels(self._fits), strict=True):
            columns = fit.estimates.columns
            parts = zip(
                *(columns[n].tolist() for n in ("method", "term") if n in columns), strict=True
            )
            names += [(f"{label}: " if label else "") + " ".join(words) for words in parts]
        return pd.Index(names)

    def _page(self) -> Page:
        fits = self._fits
        table = wording.estimate_grid(self.tidy(), wording.row_labels(fits), fits[0].options.level)
        return Page(
            self._title + wording.subject(fits),
            f"{wording.condition(fits)} {self._explanation()}",
            [*wording.fact_grids(fits), table],
            wording.notes(fits) + self._caveats(),
        )

    def _contents(self) -> dict[str, Any]:
        return {
            "tidy": self.tidy(),
            "glance": self.glance(),
            "exceedances": self.exceedances(),
            "names": self._names().tolist(),
            "level": self._fits[0].options.level,
        }
