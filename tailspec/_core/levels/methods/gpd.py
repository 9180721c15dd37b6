"""The default method.

Where a period counts clusters, it is the annual law of sliding.py. Where it counts single values,
or the events of a list, it is a GPD for all the excesses.
"""

from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Bools
from tailspec._core import gpd
from tailspec._core.levels import checks, excesses
from tailspec._core.levels.averaging import CANDIDATES, Averaged
from tailspec._core.levels.method import Method
from tailspec._core.levels.model import Model
from tailspec._core.levels.sample import Sample
from tailspec._core.levels.sliding import Shapes, Sliding
from tailspec._core.levels.windows import Windows
from tailspec._core.shape import ShapeEstimate


class Gpd(Method):
    """The default, as described above."""

    name, label, fitted_to = "gpd", "fitted levels", "exceedances"
    pools, fallback, falls_back_if_chosen, adapts = "by the mean", "largest", True, True

    def fit(self, sample: Sample) -> Model:
        pooled = sample.pooled.get(self.name)
        if sample.counted == "clusters":
            return sample.with_effects(Sliding.fitted(sample, Windows.of(sample.years), pooled))
        if (candidates := sample.pilots.get(CANDIDATES)) and not pooled:
            return sample.with_effects(Averaged.fitted(sample, candidates, _of_excesses))
        law = _of_excesses(sample, pooled).with_intervals(sample.bootstrap, excesses.UNSEEN)
        return sample.with_effects(law)

    def own_shape(self, sample: Sample) -> ShapeEstimate:
        if sample.counted == "clusters":
            return Shapes.of(sample, Windows.of(sample.years)).joined
        shape, scale = (each[:, 0] for each in gpd.fit(sample.excesses, sample.bootstrap.plain))
        influence = excesses.shape_influence(sample.excesses, sample.at, shape, scale)
        return excesses.shape_estimate(sample, shape, influence)

    def failures(self, sample: Sample, model: Model) -> tuple[str, Bools]:
        separate = checks.separate_peaks(sample)
        if isinstance(model.law, Sliding):  # which counts a year's clusters as one
            width = separate.shape[1]
            years = -np.sort(-np.fmax(sample.years.maxima, sample.years.left_out), axis=1)
            years = np.pad(years, [(0, 0), (0, width)], constant_values=np.nan)
            separate = np.where(model.law.weight > 0, years[:, :width], separate)
        stationary = replace(model.without_draws(), effects=None)
        return "contradicted", checks.is_contradicted(stationary, sample, separate)


def _of_excesses(sample: Sample, pooled: ShapeEstimate | None = None) -> excesses.Excesses:
    shape, scale = gpd.fit(sample.excesses, sample.bootstrap)
    if pooled:  # scale (1 + shape) is orthogonal to the shape, and so stays as it is
        own, shape = shape, excesses.about_pooled(shape, pooled)
        scale = scale * (1 + own) / (1 + shape)
    log_rate = excesses.log_rate(sample, sample.bootstrap)
    return excesses.Excesses(sample.thresholds[:, None], log_rate, shape, scale)
