"""A GEV for the annual maxima, by maximum likelihood (Coles 2001, chapter 3)."""

from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Bools, Floats
from tailspec._core.gev import lmoment_shape
from tailspec._core.levels.likelihood import SHAPE, Maximum
from tailspec._core.levels.method import Findings, Method
from tailspec._core.levels.model import Model
from tailspec._core.levels.profile import ByLikelihood
from tailspec._core.levels.sample import Sample
from tailspec._core.levels.years import FEWEST_YEARS
from tailspec._core.shape import ShapeEstimate

HEAVIEST_BY_LIKELIHOOD = 0.5  # beyond it, a few small or large years can send the shape anywhere


class GevByLikelihood(Method):
    """A GEV for the annual maxima, by likelihood. It is the default for one value a year, and then
    gives way to "lmoments" if its shape is over 0.5."""

    name, label, fitted_to = "gev", "GEV", "annual maxima"
    pools, fallback = "by likelihood", "lmoments"

    def pilot(self, sample: Sample) -> Maximum:
        return Maximum.of(sample.maxima, sample.effects)

    def _maximum(self, sample: Sample) -> Maximum:
        return sample.pilots.get(self.name) or self.pilot(sample)

    def fit(self, sample: Sample) -> Model:
        if pooled := sample.pooled.get(self.name):
            maximum = Maximum.of(sample.maxima, sample.effects, pooled.value)
            return ByLikelihood.of(maximum, sample.effects, sample.resample, pooled)
        return ByLikelihood.of(self._maximum(sample), sample.effects, sample.resample)

    def faults(self, sample: Sample) -> Findings:
        has_enough = (sample.years.n_years >= FEWEST_YEARS) & sample.years.varies
        return {"not converged": (has_enough & ~self._maximum(sample).has_converged,)}

    def doubts(self, model: Model) -> Findings:
        shape = model.parameters()["shape"]
        return {"heavy": (shape > HEAVIEST_BY_LIKELIHOOD, shape)}

    def failures(self, sample: Sample, model: Model) -> tuple[str, Bools]:
        return "wild", ~(model.parameters()["shape"] <= HEAVIEST_BY_LIKELIHOOD)

    def own_shape(self, sample: Sample) -> ShapeEstimate:
        """The L-moments' shape stands in without a maximum, and gives the least variance."""
        maximum, other = self._maximum(sample), lmoment_shape(sample.years.maxima)
        has_converged = maximum.has_converged[:, None]
        value = np.where(has_converged, maximum.parameters[:, [SHAPE]], other.value)
        variance = np.where(has_converged, maximum.covariance[:, SHAPE, [SHAPE]], 0)
        return replace(other, value=value, variance=np.maximum(variance, other.variance))

    def shape_scores(self, sample: Sample, shapes: Floats) -> Floats:
        maximum = Maximum.of(sample.maxima, sample.effects, shapes)
        return np.where(maximum.has_converged, maximum.shape_score, 0)
