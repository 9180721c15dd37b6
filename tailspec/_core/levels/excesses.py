"""Levels from all the excesses over the threshold u. With r events beyond u in one period:

    GPD         u + scale (r^shape - 1) / shape
    Weissman    u r^(1 / alpha)

The events are single values, or those of a list; for the method "pot" they are the peaks of
clusters, and for Weissman's levels they can be clusters too.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, sums_within
from tailspec._core import gpd
from tailspec._core.blocks import dispersion
from tailspec._core.bootstrap import std_error_of
from tailspec._core.levels.model import Law
from tailspec._core.lmoments import growth, nonzero
from tailspec._engine.context import Context
from tailspec._engine.estimator import Ends
from tailspec._engine.exceedances.exceedances import log_excesses
from tailspec._hill.estimator import alpha_draws
from tailspec._levels.extremes import Extremes, Shape, extremes_of

IRREGULAR_SHAPE = -0.5  # below it, maximum likelihood is not asymptotically normal
_NEAR = 2.0  # of log r; nearer the threshold, the log scale starts further down
_LEAST_RATIO = 1e-3  # of a replicate's excess to the estimate's
_MAX_LOG_WIDTH = 50
# In the limit, the error of the shape is about sqrt(cluster size / N), and half of it times log r
# passes to the log of the excess. Hill's error is the smaller.
_UNSEEN = {"gpd": 0.55, "weissman": 0.25}
_VARIANCE_PER_CLUSTER = 0.5  # the shape's is at least this, over the number of clusters


def shape_influence(extremes: Extremes, shape: Floats, scale: Floats) -> Floats:
    """Of each exceedance on the GPD's shape: its scores, times the inverse of the information."""
    s = extremes.each(nonzero(np.nan_to_num(shape)))
    z = extremes.excesses / extremes.each(scale)
    with np.errstate(all="ignore"):
        ratio = (1 + s) * z / (1 + s * z)
        by_shape = (np.log1p(s * z) / s - ratio) / s
        return np.nan_to_num(
            (1 + s) * ((1 + s) * by_shape - ratio + 1) / extremes.each(extremes.counts)
        )


def shape_from(extremes: Extremes, value: Floats, terms: Floats) -> Shape:
    """With the variance between years, or between exceedances if that is larger."""
    influence, none = extremes.by_year(terms), np.zeros(len(extremes))
    n_clusters = extremes.count_among(extremes.cluster_starts())
    least = np.maximum(_VARIANCE_PER_CLUSTER / n_clusters, sums_within(extremes.bounds, terms**2))
    return Shape(value, np.maximum((influence**2).sum(axis=1), least), influence, none, none)


def own_shape(method: str, context: Context) -> Shape:
    extremes = extremes_of(context)
    if method == "gpd":
        shape, scale = (each[:, 0] for each in gpd.fit(extremes.excesses, context.bootstrap))
        return shape_from(extremes, shape, shape_influence(extremes, shape, scale))
    shape = 1 / alpha_draws(context)[0][:, 0]
    terms = (log_excesses(extremes) / extremes.each(shape) - 1) / extremes.each(extremes.counts)
    return replace(shape_from(extremes, shape, terms).times(shape), value=shape)


@dataclass(frozen=True)
class Excesses(Law):
    thresholds: Floats
    log_rate: Floats
    shapes: Floats
    scale: Floats
    degrees_of_freedom: Floats | None = None
    unseen_error: Floats | None = None  # that the bootstrap cannot see, for each unit of log r
    flexible: Law | None = None  # Weissman's levels are too high by about as much as they pass it
    log_errors: Floats | None = None  # of the rows, once the draws are gone

    drawn = ("log_rate", "shapes", "scale")

    @classmethod
    def fitted(cls, method: str, context: Context, log_rate: Floats) -> Self:
        extremes = extremes_of(context)
        if method != "weissman":
            shapes, scale = gpd.fit(extremes.excesses, context.bootstrap)
        else:
            shapes = 1 / alpha_draws(context)[0]
            scale = shapes * extremes.thresholds[:, None]
        law = cls(extremes.thresholds, log_rate, shapes, scale)
        if pooled := extremes.pooled.get(method):
            law = law._with_shape(method, pooled)
        if not context.bootstrap.blocks:
            return law
        error = np.sqrt(
            dispersion(extremes.occurrences, context.bootstrap.blocks.lengths) / extremes.counts
        )
        freedom, unseen = (
            context.bootstrap.blocks.degrees_of_freedom,
            _UNSEEN.get(method, 0) * error,
        )
        return replace(law, degrees_of_freedom=freedom, unseen_error=unseen)

    def _with_shape(self, method: str, pooled: Shape) -> Self:
        """scale (1 + shape) is orthogonal to the shape, and so stays as it is."""
        deviations = self.shapes - self.shapes[:, :1]
        ratio = np.sqrt(pooled.variance + pooled.bias_variance) / std_error_of(deviations)
        shapes = pooled.value[:, None] + deviations * np.nan_to_num(ratio)[:, None]
        scale = self.scale * (1 + self.shapes) / (1 + shapes)
        scale = scale if method == "gpd" else shapes * self.thresholds[:, None]
        return replace(self, shapes=shapes, scale=scale)

    def _excesses(self, log_periods: Floats) -> Floats:
        log_ratios = self.log_rate[:, None] + log_periods[..., None]
        return self.scale[:, None] * growth(log_ratios, self.shapes[:, None])

    def scores(self, log_periods: Floats) -> Floats:
        return self.thresholds[:, None, None] + self._excesses(log_periods)

    def _floor(self, log_periods: Floats) -> Floats:
        return np.maximum(_NEAR - self.log_rate[:, :1] - log_periods, 0) * self.scale[:, :1]

    def _log_errors(self, log_periods: Floats) -> Floats:
        if self.log_errors is not None:
            return self.log_errors
        above = self._excesses(log_periods) + self._floor(log_periods)[..., None]
        with np.errstate(invalid="ignore", divide="ignore"):
            return std_error_of(np.log(np.maximum(above / above[..., :1], _LEAST_RATIO)))

    def without_draws(self, log_periods: Floats | None = None) -> Self:
        errors = None if log_periods is None else self._log_errors(log_periods)
        return replace(super().without_draws(), log_errors=errors)

    def ends(self, log_periods: Floats, miss: Floats) -> Ends:
        """For the log of the excess. Outwards it adds the variance of the clusters that the sample
        may lack; inwards, the estimate's likely bias."""
        from scipy.special import ndtri, stdtrit

        assert self.degrees_of_freedom is not None
        assert self.unseen_error is not None
        least = self.thresholds[:, None] - self._floor(log_periods)
        above = self.without_draws().scores(log_periods)[..., 0] - least
        error, bias = self._log_errors(log_periods), np.zeros_like(above)
        if self.flexible:
            with np.errstate(invalid="ignore", divide="ignore"):
                flexible = self.flexible.scores(log_periods)[..., 0] - least
                bias = np.fmax(np.log(above / flexible), 0)
        unseen = self.unseen_error[:, None] * (self.log_rate[:, :1] + log_periods)
        outwards = -stdtrit(self.degrees_of_freedom[:, None], miss / 2) * np.hypot(error, unseen)
        widths = np.minimum([-np.hypot(ndtri(miss / 2) * error, bias), outwards], _MAX_LOG_WIDTH)
        low, high = np.sort(least + above * np.exp(widths), axis=0)
        return low, high
