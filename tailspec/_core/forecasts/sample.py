"""The law of a statistic, from its scenarios: quantiles, probabilities and expected shortfalls.

Each outer tenth can come from a generalised Pareto distribution (McNeil & Frey 2000). With the
first two L-moments l1 and l2 of the excesses over its edge u (Hosking & Wallis 1987):

    shape = 2 - l1 / l2,    quantile(p) = u + (1 - shape) l1 ((0.1 / p)^shape - 1) / shape

Here p is the probability beyond it, and the mean excess over that quantile is l1 (0.1 / p)^shape.
"""

import numpy as np

from tailspec._base.arrays import Bools, Floats
from tailspec._base.quantiles import ranked_quantiles
from tailspec._core.bootstrap import denominator
from tailspec._core.law import box_cox, nonzero

TAIL = 0.1
_TINY, _LEAST = 1e-12, 1e-300


def fitted_tails(ordered: Floats) -> Floats:
    """Estimate u, l1 and the shape of rows that ascend, by [which, lower or upper, row, 1]."""
    k = max(int(TAIL * (ordered.shape[1] + 1)), 2)
    edges = ranked_quantiles(ordered, np.array([TAIL, 1 - TAIL])).T
    excesses = np.array([-ordered[:, k - 1 :: -1], ordered[:, -k:]])
    excesses -= (edges * [[-1], [1]])[..., None]
    l1, l2 = excesses.mean(axis=2), excesses @ (2 * np.arange(k) / (k - 1) - 1) / k
    shape = 2 - np.maximum(l1 / np.maximum(l2, _TINY * np.abs(l1) + _LEAST), 1)
    return np.array([edges, l1, shape])[..., None]


class Sample:
    """Its figures are by [row, point]. The points can be the same for all rows."""

    def __init__(self, values: Floats, tail: float | None = None, is_whole: bool = False) -> None:
        """Sort each row in place. Counts are whole, and only rows without tails may have NaNs.

        `tail` is the probability from which on the fitted tails take over: a tenth, or 0 for the
        outermost value. The quantiles go on from there without a jump.
        """
        values.sort(axis=1)
        self.ordered, self.is_whole = values, is_whole
        self.tail = None if tail is None else max(tail, 1 / (values.shape[1] + 1))
        self._tails = np.empty(0) if tail is None else fitted_tails(values)

    @property
    def sizes(self) -> Floats:
        """Count the values of each row, by [row, 1]."""
        return np.count_nonzero(~np.isnan(self.ordered), axis=1)[:, None].astype(np.float64)

    def _beyond(self, p: Floats) -> tuple[Floats, Floats]:
        """Compute the quantiles and the signed mean excesses over them. Between the tails those
        excesses are NaN."""
        outer = np.minimum(p, 1 - p).clip(_LEAST)
        if self.tail is None or (outer >= self.tail - _TINY).all():
            quantile = ranked_quantiles(self.ordered, p, self.is_whole)
            return quantile, np.nan * quantile
        _, l1, shape = np.where(p < 0.5, self._tails[:, 0], self._tails[:, 1])
        size, near, far = (
            np.where(p < 0.5, -l1, l1),
            TAIL / self.tail,
            TAIL / np.minimum(outer, self.tail),
        )
        start = ranked_quantiles(self.ordered, p.clip(self.tail, 1 - self.tail))
        way = (1 - shape) * size * (box_cox(np.log(far), shape) - box_cox(np.log(near), shape))
        return start + way, np.where(outer < self.tail - _TINY, size * far**shape, np.nan)

    def quantile(self, p: Floats) -> Floats:
        """Compute the quantiles, by Weibull's rule between the tails."""
        return self._beyond(p)[0]

    def shortfall(self, p: Floats, is_lower: Bools) -> Floats:
        """Compute the mean of the share p of the lowest values, or of the share 1 - p above."""
        quantile, excess = self._beyond(p)
        is_in_tail = ~np.isnan(excess) & (is_lower == (p < 0.5))
        if is_in_tail.all():
            return quantile + excess
        n, values = self.sizes, np.nan_to_num(self.ordered)
        totals, share = values.cumsum(axis=1), p.clip(_TINY, 1 - _TINY) * n
        whole = share.astype(np.int64)
        total, value = (np.take_along_axis(each, whole, 1) for each in (totals, values))
        below = total - value + (share - whole) * value
        above = totals[:, -1:] - total + (whole + 1 - share) * value
        mean = np.where(is_lower, below / (share + _LEAST), above / (n - share + _LEAST))
        return np.where(is_in_tail, quantile + excess, np.where(n > 0, mean, np.nan))

    def probability(self, limits: Floats, is_above: bool) -> Floats:
        """Compute the probability of a value strictly above each limit, or strictly below."""
        beyond = (np.greater if is_above else np.less)(self.ordered[:, None], limits[:, None])
        share = beyond.sum(axis=2) / denominator(self.sizes)
        if self.tail != TAIL:
            return share
        for sign, (edge, l1, shape) in zip((-1, 1), self._tails.swapaxes(0, 1), strict=True):
            excess = sign * (limits - edge)
            outer = TAIL * _survival(np.maximum(excess, 0), (1 - shape) * l1, nonzero(shape))
            share = np.where(excess > 0, outer if is_above == (sign > 0) else 1 - outer, share)
        return share


def _survival(excess: Floats, scale: Floats, shape: Floats) -> Floats:
    """Compute (1 + shape excess / scale)^(-1 / shape), which is 0 beyond the tail's end."""
    scaled = shape * excess / np.maximum(scale, _TINY * excess + _LEAST)
    with np.errstate(divide="ignore"):
        return np.exp(-np.log1p(np.maximum(scaled, -1)) / shape)
