"""An estimate of a tail's shape with its error, and the shape that several series share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, Ints, PerMember, sums_by

_FEWEST_SHARED_YEARS = 5  # to tell how far the series move together
_SECANT_STEPS, _FIRST_STEP, _LONGEST_STEP, _CONVERGED = 12, 0.02, 0.1, 1e-6
_LIKELY_SHAPES = (-0.8, 1.5)
_TINY = 1e-9


@dataclass(frozen=True)
class ShapeEstimate(PerMember):
    """Its arrays end in an axis of length 1, but for the influences, which run over the years."""

    value: Floats
    variance: Floats  # from sampling
    influence: Floats  # what each year adds to its error
    bias_variance: Floats  # from what the estimator assumes
    loading: Floats  # its error's slope on that of the L-moment shape of the series' own maxima

    @classmethod
    def unbiased(cls, value: Floats, variance: Floats, influence: Floats, loading: float) -> Self:
        """Make one that has sampling error alone."""
        return cls(value, variance, influence, np.zeros_like(value), np.full_like(value, loading))

    @property
    def total_error(self) -> Floats:
        """The root of its mean squared error."""
        return np.sqrt(self.variance + self.bias_variance)

    def times(self, factor: Floats) -> "ShapeEstimate":
        """Multiply the shape, and its errors with it, by a known factor."""
        variance, bias_variance = factor**2 * self.variance, factor**2 * self.bias_variance
        influence, loading = factor * self.influence, factor * self.loading
        return ShapeEstimate(factor * self.value, variance, influence, bias_variance, loading)


def pooled(
    own: ShapeEstimate,
    years: Floats,
    sizes: Floats,
    pools: Ints,
    scores: Callable[[Floats], Floats] | None = None,
) -> tuple[ShapeEstimate, Floats]:
    """Give each series the shape of its pool, as in Hosking & Wallis (1997).

    That is the mean of their own shapes, with weights w in proportion to their sizes; or, given the
    `scores` of their likelihoods at any shapes, the one at which those add up to 0. Its variance is
    a share f of their mean variance v, where

        f = sum over the years of (sum of w influence)^2 / (sum of w influence^2)

    so that a storm which hits several series counts once. Where the shapes differ by more than
    chance, their variance between series (DerSimonian & Laird 1986) is added as that of a bias:

        max(sum of w (shape - mean shape)^2 - (1 - f) v, 0) / (1 - sum of w^2)

    `years` names the year of each influence. The second result is the p-value of each series' gap
    from the mean, times the size of its pool.
    """
    from scipy.special import ndtr

    value, variance = own.value[:, 0], own.variance[:, 0]
    sizes = sizes * np.isfinite(value + variance)
    weights = sizes / np.maximum(sums_by(pools, sizes), 1e-300)[pools]

    def mean(of_series: Floats) -> Floats:
        return sums_by(pools, weights * np.nan_to_num(of_series, posinf=0))[pools]

    common = mean(value)
    if scores:
        common = _joint_maximum(scores, pools, sums_by(pools, weights * common))[pools]
    names, numbers = np.unique(np.nan_to_num(years), return_inverse=True)
    n_cells = (pools.max() + 1, max(len(names), 1))
    cells = pools[:, None] * n_cells[1] + numbers.reshape(years.shape)
    joint = sums_by(cells.ravel(), (weights[:, None] * own.influence).ravel(), np.prod(n_cells))
    together = (joint.reshape(n_cells) ** 2).sum(axis=1)[pools]
    alone, least = mean((own.influence**2).sum(axis=1)), mean(weights)
    # Without dates, nothing says that the storms were not shared.
    is_told = (alone > 0) & (mean(sizes) >= _FEWEST_SHARED_YEARS)
    share = np.clip(np.where(is_told, together / np.where(is_told, alone, 1), 1), least, 1)
    gaps = np.nan_to_num(value - mean(value))
    excess = np.maximum(mean(gaps**2) - (1 - share) * mean(variance), 0)
    bias_variance = mean(own.bias_variance[:, 0]) + excess / np.maximum(1 - least, _TINY)
    gap_error = np.sqrt(variance * np.maximum(1 - 2 * weights, 0) + least * mean(variance))
    p_values = 2 * ndtr(-np.abs(gaps) / np.fmax(gap_error, _TINY)) * np.bincount(pools)[pools]
    pooled_variance = share * mean(variance)
    factors = np.sqrt(pooled_variance / np.where(together > 0, together, np.inf))
    shape = ShapeEstimate(
        common[:, None],
        pooled_variance[:, None],
        joint[cells] * factors[:, None],
        bias_variance[:, None],
        share[:, None] * own.loading,
    )
    return shape, np.minimum(p_values, 1)


def _joint_maximum(scores: Callable[[Floats], Floats], pools: Ints, start: Floats) -> Floats:
    """Find where each pool's scores add up to 0, by the secant method."""
    last = np.clip(start, *_LIKELY_SHAPES)
    shapes, last_score = last + _FIRST_STEP, sums_by(pools, scores(last[pools]))
    for _ in range(_SECANT_STEPS):
        score = sums_by(pools, scores(shapes[pools]))
        step = score * (shapes - last) / np.where(score != last_score, last_score - score, np.inf)
        step = np.sign(score) * np.minimum(np.abs(step), _LONGEST_STEP)
        last, last_score, shapes = shapes, score, np.clip(shapes + step, *_LIKELY_SHAPES)
        if np.abs(step).max() < _CONVERGED:
            break
    return shapes
