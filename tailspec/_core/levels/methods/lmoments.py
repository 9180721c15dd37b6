"""A GEV for the annual maxima, by L-moments (Hosking, Wallis & Wood 1985)."""

from tailspec._core import gev
from tailspec._core.levels.method import Method
from tailspec._core.levels.model import Model
from tailspec._core.levels.sample import Sample
from tailspec._core.shape import ShapeEstimate


class GevByLmoments(Method):
    """A GEV for the annual maxima, by L-moments."""

    name, label, fitted_to = "lmoments", "GEV by L-moments", "annual maxima"
    pools = "by the mean"

    def fit(self, sample: Sample) -> Model:
        shape = sample.pooled.get(self.name)
        return sample.with_effects(gev.fit_lmoments(sample.years.maxima, shape, sample.resample))

    def own_shape(self, sample: Sample) -> ShapeEstimate:
        return gev.lmoment_shape(sample.years.maxima)
