"""Fits the scaled-path model to each member; its regression waits until it is needed."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Columns
from tailspec._base.errors import TailspecError
from tailspec._data.batch.members import Problems
from tailspec._data.source import Demands
from tailspec._engine.estimator import Context, Estimates, Estimator
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.exceedances.finding import Needs
from tailspec._paths.parameters import FEWEST, NUMBERS_PER_LAG
from tailspec._paths.path_fits import fit_paths
from tailspec._paths.scaled_paths import MAX_HORIZON, completed


@dataclass(frozen=True)
class Forecast(Estimator):
    lags: tuple[int, ...] = ()

    def prepared(self, lags: tuple[int, ...], is_cross: bool) -> Self:
        if lags[0] < 0 or lags[-1] > MAX_HORIZON:
            raise TailspecError(
                f"A forecast's lags lie ahead, at most {MAX_HORIZON:,} steps; got {lags[0]} to "
                f"{lags[-1]}."
            )
        return replace(self, lags=lags)

    @property
    def demands(self) -> Demands:
        return Demands(covariates=True, description=True)

    @property
    def steps(self) -> tuple[int, ...]:
        """All up to the longest lag, since sums and maxima run over them."""
        return tuple(range(min(1, self.lags[0]), self.lags[-1] + 1))

    @property
    def needs(self) -> Needs:
        return Needs(self.steps, self.lags[-1], positive_threshold=True, whole_series=True)

    @property
    def n_terms(self) -> int:
        return 1

    @property
    def n_numbers(self) -> int:
        return NUMBERS_PER_LAG * len(self.steps)

    @property
    def labels(self) -> Columns:
        return {"term": np.array(["scenarios"])}

    def problems(self, found: Exceedances) -> Problems:
        n_up = found.count_where(found.values > 0)
        return {
            m: f"A forecast needs at least {FEWEST} exceedances of one sign, but there are "
            f"{n_up[m]} above and {found.counts[m] - n_up[m]} below. Lower quantile, or use a "
            "longer series."
            for m in np.flatnonzero(np.maximum(n_up, found.counts - n_up) < FEWEST).tolist()
        }

    def estimate(self, context: Context) -> Estimates:
        found, models = context.exceedances, np.empty(len(context.exceedances), object)
        assert context.batch
        fits = fit_paths(
            context.batch, found, found.rows(self.steps), self.lags[-1], context.effort
        )
        models[:] = [completed(fits.model(m)) for m in range(len(found))]
        counts = found.counts[:, None]
        unknown = np.full(counts.shape, np.nan)
        return Estimates(
            self.labels,
            counts.astype(np.float64),
            unknown,
            unknown,
            counts,
            None,
            models=models,
        )
