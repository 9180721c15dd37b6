"""What a method of return levels declares, and what it does."""

import abc
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tailspec._base.arrays import Bools, Floats, Ints, sums_by
from tailspec._core.law import annual_probability, log_t_of
from tailspec._core.levels.model import Model
from tailspec._core.levels.sample import Sample
from tailspec._core.shape import ShapeEstimate

# By the code of a message: which series it concerns, and then the values that it quotes.
Findings: TypeAlias = dict[str, tuple[NDArray[Any], ...]]


@dataclass(frozen=True)
class Method(abc.ABC):
    """A method needs only the first three declarations, and `fit`. Its docstring is its help."""

    name: ClassVar[str]
    label: ClassVar[str]  # in plots
    fitted_to: ClassVar[
        Literal["annual maxima", "exceedances", "peaks of runs", "conditional exceedances"]
    ]

    takes_covariates: ClassVar[bool] = True
    pools: ClassVar[Literal["by the mean", "by likelihood"] | None] = None  # its series' shapes
    fallback: ClassVar[str | None] = None  # the sturdier method that takes over where it fails
    falls_back_if_chosen: ClassVar[bool] = False  # and not only where it is the default
    can_be_chosen: ClassVar[bool] = True
    adapts: ClassVar[bool] = False  # to the record's resolution, step, cap and impossible values
    assumes_heavy_tail: ClassVar[bool] = False  # and so needs a positive threshold

    @abc.abstractmethod
    def fit(self, sample: Sample) -> Model:
        """Fit every series of the sample, with the replicates of its bootstrap."""

    def pilot(self, sample: Sample) -> Any:
        """Compute once what several of its other steps need. They find it in `sample.pilots`."""
        return None

    def faults(self, sample: Sample) -> Findings:
        """Find the series that it cannot fit, for reasons of its own."""
        return {}

    def doubts(self, model: Model) -> Findings:
        """Find the series whose fits deserve a warning, for reasons of its own."""
        return {}

    def failures(self, sample: Sample, model: Model) -> tuple[str, Bools]:
        """Name the test after which its fallback takes over, and find the series that fail it."""
        raise NotImplementedError

    def own_shape(self, sample: Sample) -> ShapeEstimate:
        """Estimate the shape that each series brings to its pool."""
        raise NotImplementedError

    def shape_scores(self, sample: Sample, shapes: Floats) -> Floats:
        """Differentiate each series' profile log likelihood at its shape, to pool by likelihood."""
        raise NotImplementedError

    @property
    def is_annual(self) -> bool:
        return self.fitted_to == "annual maxima"

    @property
    def is_conditional(self) -> bool:
        """Whether it reads the covariates of each value, and not once a year."""
        return self.fitted_to == "conditional exceedances"

    def log_t(self, periods: Floats) -> Floats:
        """Turn its own kind of return period into log T."""
        return log_t_of(periods) if self.is_annual else np.log(periods)

    def periods(self, log_t: Floats) -> Floats:
        """Turn log T into its own kind of return period."""
        with np.errstate(divide="ignore"):
            return 1 / np.abs(annual_probability(log_t)) if self.is_annual else np.exp(log_t)

    def counts(self, sample: Sample) -> Ints:
        """Count what it is fitted to."""
        if self.fitted_to == "peaks of runs":
            return sample.at.count_among(sample.run_starts)
        return sample.years.n_years if self.is_annual else sample.at.counts

    def bounded_fit(self, sample: Sample) -> Model:
        """Hold the fit within the bounds.

        For a method that adapts, a cap that two events or more have reached is the level of their
        mean recurrence interval, and of every longer one.
        """
        model = replace(self.fit(sample), bounds=sample.bounds)
        if not self.adapts or sample.bounds is None or np.isinf(sample.bounds[:, 1]).all():
            return model
        at, starts = sample.at, sample.event_starts
        is_capped = np.maximum.reduceat(sample.values >= at.each(np.asarray(sample.caps)), starts)
        counts = sums_by(at.owners[starts], is_capped, len(at))
        log_t = np.where(counts > 1, np.log(sample.duration / counts.clip(1)), np.inf)
        return replace(model, log_t_at_bound=log_t[:, None])
