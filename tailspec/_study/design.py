"""What a study computes in each run."""

from dataclasses import dataclass, replace

import numpy as np

from tailspec._arrays import Floats
from tailspec._estimators.hill import Hill
from tailspec._estimators.spectral import SpectralTail
from tailspec._exceedances import NoExceedance
from tailspec._fitting import estimate, fit_values
from tailspec._options import BootstrapOptions, Options, ThresholdRule
from tailspec._series import Series
from tailspec.models._base import Model


@dataclass(frozen=True)
class Design:
    model: Model
    n: int
    seed: int
    spectral: SpectralTail
    with_hill: bool
    rules: tuple[ThresholdRule, ...]
    bootstrap: BootstrapOptions
    level: float
    interval_kinds: tuple[str, ...]

    def run(self, number: int) -> Floats:
        """[rule, field, estimate]; the fields are n_exceed, estimate, and each interval's ends.

        A run's numbers depend on the seed and its number alone, wherever it is computed.
        """
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(number,)))
        series = Series(self.model._simulate(self.n, rng), lags=self.spectral.lags)
        bootstrap = replace(self.bootstrap, seed=int(rng.integers(2**63)))
        return np.array(
            [self._fields(series, Options(rule, bootstrap=bootstrap)) for rule in self.rules]
        )

    def _fields(self, series: Series, options: Options) -> Floats:
        try:
            fits = [fit_values(self.spectral, series, 0, options, 1)]
        except NoExceedance:
            width = self.spectral.n_rows(series) + self.with_hill
            fields = np.full((2 + 2 * len(self.interval_kinds), width), np.nan)
            fields[0] = 0
            return fields
        if self.with_hill:
            fits.append(estimate(Hill(), fits[0].exceedances, options, 1))
        return np.hstack(
            [
                [fit.estimates.n_exceed, fit.estimates.value]
                + [
                    end
                    for kind in self.interval_kinds
                    for end in fit.interval(1 - self.level, kind)
                ]
                for fit in fits
            ]
        )
