"""What a study computes for a batch of runs."""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Floats, Keys
from tailspec._base.effort import Effort
from tailspec._base.errors import TailspecError
from tailspec._base.messages import first_errors
from tailspec._core.weights import Scheme, key_of
from tailspec._data.batch.batch import Batch
from tailspec._engine.context import Context
from tailspec._engine.estimator import Estimator
from tailspec._engine.exceedances.finding import find, with_lagged_values
from tailspec._engine.fitting.fitter import Fitter
from tailspec._engine.intervals import interval
from tailspec._engine.options import Options, ThresholdRule
from tailspec._hill.estimator import Hill
from tailspec._spectral.estimator import SpectralTail
from tailspec.models._base import Model


@dataclass(frozen=True)
class Design:
    model: Model
    n: int
    seed: int
    spectral: SpectralTail
    with_hill: bool
    rules: tuple[ThresholdRule, ...]
    bootstrap: Scheme
    level: float
    interval_kinds: tuple[str, ...]

    @property
    def estimators(self) -> list[Estimator]:
        return [self.spectral, Hill()] if self.with_hill else [self.spectral]

    def run(self, numbers: range) -> Floats:
        """[rule, field, run, estimate]: n_exceed, the estimate, and each interval's ends.

        A run's numbers depend on the seed and its number alone, wherever it is computed.
        """
        seeds = (np.random.SeedSequence(self.seed, spawn_key=(i,)) for i in numbers)
        rngs = list(map(np.random.default_rng, seeds))
        batch = Batch.of_rows(np.array([self.model._simulate(self.n, rng) for rng in rngs]))
        keys = np.array([key_of(int(rng.integers(2**63))) for rng in rngs])
        options = (Options(rule, bootstrap=self.bootstrap) for rule in self.rules)
        return np.array([self._fields(batch, each, keys) for each in options])

    def _fields(self, batch: Batch, options: Options, keys: Keys) -> Floats:
        needs, effort = self.spectral.needs, Effort()
        extremes = find(batch, options.threshold, needs, effort)
        has_none = (
            (extremes.counts == 0)
            & (extremes.thresholds > 0)
            & (extremes.lengths > abs(needs.longest_lag))
        )
        for run, message in first_errors(Fitter(self.spectral, options).errors(extremes)).items():
            if not has_none[run]:
                raise TailspecError(message.text)
        width = sum(len(estimator.labels["term"]) for estimator in self.estimators)
        fields = np.full((2 + 2 * len(self.interval_kinds), len(batch), width), np.nan)
        fields[0] = 0
        if len(runs := np.flatnonzero(~has_none)):
            batch = batch.take(runs)
            extremes = with_lagged_values(extremes.take(runs), batch.series, needs.offsets, effort)
            keeps_draws = (
                set(self.interval_kinds) > {"adjusted"} or "adjusted" not in self.interval_kinds
            )
            context = Context.drawn(
                extremes, self.bootstrap, effort, batch, keeps_draws, keys[runs]
            )
            parts = []
            for estimates in (estimator.estimate(context) for estimator in self.estimators):
                ends = (
                    interval(estimates, context.bootstrap.blocks, k, 1 - self.level)
                    for k in self.interval_kinds
                )
                parts.append(
                    [estimates.n_exceed, estimates.value, *(end for pair in ends for end in pair)]
                )
            fields[:, runs] = np.concatenate(parts, axis=2)
        return fields
