"""The resolution of a tail. Prices move in ticks, so their returns lie in piles with gaps between.
A threshold inside a pile gives excesses of next to nothing, which look like a very heavy tail."""

import numpy as np

from tailspec._base.arrays import Floats, Ints, owners_of, ranges

_NEXT = 10  # scores beyond a gap, whose spacing is the yardstick
_WIDE = 20  # such spacings; continuous scores have so wide a gap once in 60,000
_LEAST_GAP = 0.25  # of the pile's own width


def first_gaps(scores: Floats, bounds: Ints, thresholds: Floats) -> tuple[Floats, Floats]:
    """The top of the pile in which each threshold lies, and the width of the gap above it. Where
    there is no pile, the threshold itself and 0."""
    sizes, everyone = np.diff(bounds), np.arange(len(thresholds))
    ordered = np.full((len(sizes), max(sizes.max(), _NEXT + 1) + 1), np.nan)
    ordered[:, 0] = thresholds
    ordered[owners_of(bounds), ranges(0 * sizes + 1, sizes)] = scores
    ordered.sort(axis=1)
    lower, upper, further = ordered[:, : -_NEXT - 1], ordered[:, 1:-_NEXT], ordered[:, _NEXT + 1 :]
    with np.errstate(invalid="ignore", over="ignore"):  # of members that cannot be fitted
        gaps = upper - lower
        is_gap = (gaps > _WIDE / _NEXT * (further - upper)) & (
            gaps > _LEAST_GAP * (lower - ordered[:, :1])
        )
        # A cap is a pile too, but far out; and a rounding error is no gap.
        is_gap &= (lower - ordered[:, :1] < ordered[everyone, sizes][:, None] - upper) & (
            gaps > 1e-9 * np.abs(upper)
        )
    first = everyone, is_gap.argmax(axis=1)
    return np.where(is_gap[first], lower[first], thresholds), np.where(
        is_gap[first], gaps[first], 0
    )
