"""Levels from a GPD for the excesses over the threshold u (Davison & Smith 1990).

If r events pass u in one period on average, the level is u + scale (r^shape - 1) / shape.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Columns, Floats, sums_within
from tailspec._core.blocks import dispersion
from tailspec._core.bootstrap import Bootstrap, std_error_of
from tailspec._core.intervals import Alpha, Interval, t_quantile, z_quantile
from tailspec._core.law import Law, box_cox, nonzero
from tailspec._core.levels.sample import Sample
from tailspec._core.occurrences import Occurrences
from tailspec._core.shape import ShapeEstimate

IRREGULAR_SHAPE = -0.5  # below it, maximum likelihood is not asymptotically normal
# See Excesses.with_intervals: for a GPD at one threshold; and for an average or a regression.
UNSEEN, SMALLER_UNSEEN = 0.55, 1 / 3
_NEAR = 2.0  # of log r; nearer the threshold, the log scale starts further down
_LEAST_RATIO = 1e-3  # of a replicate's excess to the estimate's
_MAX_LOG_WIDTH = 50
_VARIANCE_PER_CLUSTER = 0.5  # the shape's is at least this, over the number of clusters


def log_rate(sample: Sample, bootstrap: Bootstrap) -> Floats:
    """Draw the log of how many of the bootstrap's exceedances come in a year, or in one value."""
    count = bootstrap.sums(np.ones((1, len(bootstrap.at.positions)), bool))[0]
    if sample.counted == "events":  # a list has no fixed length
        count = np.where(count > 0, count, np.nan)
    else:
        count = bootstrap.at_fixed_length(count)
    return np.log(count / sample.at.nobs[:, None] * sample.per_year[:, None])


def shape_influence(excesses: Floats, at: Occurrences, shape: Floats, scale: Floats) -> Floats:
    """Compute what each of N excesses adds to the error of the GPD's shape s.

    The inverse of the information (Smith 1985) makes that

        (1 + s) ((1 + s) (score of s) - (score of the log scale)) / N
    """
    s, z = at.each(nonzero(np.nan_to_num(shape))), excesses / at.each(scale)
    with np.errstate(all="ignore"):
        ratio = (1 + s) * z / (1 + s * z)  # one more than the score of the log scale
        by_shape = (np.log1p(s * z) / s - ratio) / s
        return np.nan_to_num((1 + s) * ((1 + s) * by_shape - ratio + 1) / at.each(at.counts))


def shape_estimate(sample: Sample, shape: Floats, influence: Floats) -> ShapeEstimate:
    """Give a shape its variance, from the influence of each exceedance.

    That is the largest of the sum of their squares, the same after adding them up by year, and 0.5
    over the number of clusters.
    """
    by_year, n_clusters = sample.by_year(influence), sample.at.count_among(sample.cluster_starts)
    one_by_one = sums_within(sample.at.bounds, influence**2)
    variance = np.max([one_by_one, (by_year**2).sum(axis=1), _VARIANCE_PER_CLUSTER / n_clusters], 0)
    return ShapeEstimate.unbiased(shape[:, None], variance[:, None], by_year, loading=0)


def about_pooled(shape: Floats, pooled: ShapeEstimate) -> Floats:
    """Move the draws of a series' own shape to the pool's value, and to the pool's error."""
    errors = shape - shape[:, :1]
    return pooled.value + errors * np.nan_to_num(pooled.total_error / std_error_of(errors)[:, None])


@dataclass(frozen=True)
class Excesses(Law):
    """A GPD above a threshold, with the rate at which that is passed and bootstrap intervals."""

    threshold: Floats
    log_rate: Floats
    shape: Floats
    scale: Floats
    degrees_of_freedom: Floats | float = np.nan
    unseen_error: Floats | float = np.nan  # that the bootstrap cannot see, for each unit of log r
    log_errors: Floats | None = None  # by [series, row], once the draws are gone

    drawn = ("log_rate", "shape", "scale")

    def with_intervals(self, bootstrap: Bootstrap, unseen: float) -> Self:
        """Add what its intervals need.

        In the limit, the shape's error is about sqrt(d / N), for N exceedances with the index of
        dispersion d. The share `unseen` of that, times log r, passes to the log of the excess.
        """
        if not (blocks := bootstrap.blocks):
            return self
        error = np.sqrt(dispersion(bootstrap.at, blocks.lengths) / bootstrap.at.counts)
        freedom = blocks.degrees_of_freedom[:, None]
        return replace(self, degrees_of_freedom=freedom, unseen_error=unseen * error[:, None])

    def _excess(self, log_t: Floats) -> Floats:
        return self.scale * box_cox(self.log_rate + log_t, self.shape)

    def levels(self, log_t: Floats) -> Floats:
        return self.threshold + self._excess(log_t)

    def parameters(self) -> Columns:
        shape, scale = self.shape[:, 0].copy(), self.scale[:, 0].copy()
        shape_se, scale_se = std_error_of(self.shape), std_error_of(self.scale)
        return {"shape": shape, "shape_se": shape_se, "scale": scale, "scale_se": scale_se}

    def _depth(self, log_t: Floats) -> Floats:
        """Compute how far under the threshold the log scale of the intervals starts."""
        return np.maximum(_NEAR - self.log_rate[..., :1] - log_t, 0) * self.scale[..., :1]

    def _log_errors(self, log_t: Floats) -> Floats:
        if self.log_errors is not None:
            return self.log_errors.T
        above = self._excess(log_t) + self._depth(log_t)
        with np.errstate(invalid="ignore", divide="ignore"):
            return std_error_of(np.log(np.maximum(above / above[..., :1], _LEAST_RATIO)))

    def _log_bias(self, log_t: Floats, origin: Floats, above: Floats) -> Floats | float:
        return 0.0

    def without_draws(self, log_t: Floats | None = None) -> Self:
        errors = None if log_t is None else self._log_errors(log_t).T
        return replace(super().without_draws(), log_errors=errors)

    def interval(self, log_t: Floats, alpha: Alpha) -> Interval:
        """Take the bootstrap's standard error e of the log of the excess.

        Outwards, the interval reaches t sqrt(e^2 + unseen error^2), for the clusters that the
        sample may lack. Inwards it reaches sqrt((z e)^2 + bias^2).
        """
        origin = self.threshold - self._depth(log_t)
        above = self.without_draws().levels(log_t) - origin
        error = self._log_errors(log_t)[..., None]
        unseen = self.unseen_error * (self.log_rate[..., :1] + log_t)
        outwards = t_quantile(np.asarray(self.degrees_of_freedom), alpha) * np.hypot(error, unseen)
        inwards = np.hypot(z_quantile(alpha) * error, self._log_bias(log_t, origin, above))
        widths = np.minimum([-inwards, outwards], _MAX_LOG_WIDTH)
        low, high = np.sort(origin + above * np.exp(widths), axis=0)
        return low, high
