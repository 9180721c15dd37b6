"""The scale on which a series' steps are about equally large at every level (Tibshirani 1988).

Let s(y) be the mean size of a step from the level y. Then

    g(y) = the integral of s(y)^(-3/4)

is near a logarithm for a river and linear for heat, and it stretches under a ceiling. It depends on
neither the unit nor the datum.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._core.forecasts.record import FEWEST

_N_KNOTS = 12
_LEAST_SIZE = 0.2  # is added to s, whose mean is 1; a dry spell would otherwise have no end on g
_DECIMALS = 9  # levels that differ by less, in mean steps, are equal but for rounding


def _mean_power(a: Floats, b: Floats) -> Floats:
    """Compute dy / dg on a piece where s is linear, from the fourth roots of s at its ends."""
    return (a + b) * (a * a + b * b) / 4


def step_sizes(values: Floats) -> tuple[Floats, Floats]:
    """Estimate s at some levels, in units of the mean step.

    The step from x[i] to x[i + 1] has the level (x[i] + x[i + 1]) / 2. The knots are quantiles of
    those levels, equally spaced in normal scores, with 20 steps beyond either end. Each step is
    shared between its two knots by linear interpolation, and a knot gives the mean level and the
    mean size of its shares.
    """
    from scipy.special import ndtr, ndtri

    sizes = np.abs(np.diff(values))
    origin, unit = values[0], sizes.mean() or 1.0
    levels = np.round(((values[1:] + values[:-1]) / 2 - origin) / unit, _DECIMALS)
    score = ndtri(min(FEWEST / len(levels), 0.5))
    ranks = np.rint(ndtr(np.linspace(score, -score, _N_KNOTS)) * (len(levels) - 1))
    knots = np.unique(np.sort(levels)[ranks.astype(np.int64)])
    share, below = np.modf(np.interp(levels, knots, np.arange(len(knots))))
    owners, shares = np.append(below, below + 1).astype(np.int64), np.append(1 - share, share)
    count, level, size = (
        np.bincount(owners, shares * np.tile(terms, 2))[:-1]
        for terms in (np.ones_like(sizes), levels, sizes / unit)
    )
    return origin + unit * level / count, size / count


@dataclass(frozen=True)
class Scale:
    """s is linear on each piece. The first piece lies below the knots, and the last above."""

    knots: Floats
    heights: Floats  # g at the knots
    roots: Floats  # of s at the knots: s^(1/4)
    slopes: Floats  # of s on each piece

    @classmethod
    def fitted(cls, values: Floats) -> Self:
        """Learn it from a series, so that g has the mean 0 and the variance 1 there.

        Beyond an outer knot, s goes on along the line from the middle of the knots if that rises,
        and is otherwise flat.
        """
        seen = values[~np.isnan(values)]
        knots, sizes = step_sizes(seen)
        sizes += _LEAST_SIZE
        middle = np.median(knots)
        rises = np.maximum(sizes[[0, -1]] - np.interp(middle, knots, sizes), 0)
        outer = rises / np.where(rises > 0, knots[[0, -1]] - middle, 1)
        slopes = np.concatenate([outer[:1], np.diff(sizes) / np.diff(knots), outer[1:]])
        roots = sizes**0.25
        heights = np.append(0, np.cumsum(np.diff(knots) / _mean_power(roots[:-1], roots[1:])))
        scale = cls(knots, heights, roots, slopes)
        g = scale.onto(seen)
        unit = g.std() or 1.0
        return replace(
            scale,
            heights=(heights - g.mean()) / unit,
            roots=roots * unit ** (1 / 3),
            slopes=slopes * unit ** (4 / 3),
        )

    def onto(self, values: Floats) -> Floats:
        """Compute g(y)."""
        piece = self.knots.searchsorted(values)
        knot = np.maximum(piece - 1, 0)
        distance, root = values - self.knots[knot], self.roots[knot]
        end = np.sqrt(np.sqrt(root**4 + self.slopes[piece] * distance))
        return self.heights[knot] + distance / _mean_power(root, end)

    def back(self, g: Floats) -> Floats:
        """Compute the y with this g(y)."""
        piece = self.heights.searchsorted(g)
        knot = np.maximum(piece - 1, 0)
        rise, root = g - self.heights[knot], self.roots[knot]
        return self.knots[knot] + rise * _mean_power(root, root + self.slopes[piece] * rise / 4)
