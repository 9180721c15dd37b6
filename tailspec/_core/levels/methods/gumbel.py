"""Gumbel's law for the annual maxima, by maximum likelihood (Coles 2001, chapter 3).

    P(maximum <= x) = exp(-exp(-(x - location) / scale))

It is the GEV whose shape is 0, so its level is location + scale log T.
"""

from tailspec._core.levels.likelihood import Maximum
from tailspec._core.levels.method import Method
from tailspec._core.levels.model import Model
from tailspec._core.levels.profile import ByLikelihood
from tailspec._core.levels.sample import Sample


class Gumbel(Method):
    """Gumbel's law for the annual maxima, by likelihood: a GEV whose shape is 0."""

    name, label, fitted_to = "gumbel", "Gumbel", "annual maxima"

    def fit(self, sample: Sample) -> Model:
        maximum = Maximum.of(sample.maxima, sample.effects, shape=0.0)
        return ByLikelihood.of(maximum, sample.effects, sample.resample)
