"""The intervals of a forecast's figures. Each joins two errors, in squares.

1. The figure is computed again without each of the K stretches of the record, in the fit and in
   the scenarios. Those replicates r give the delete-a-group jackknife's standard error (Kott 2001),
   std_error^2 = (K - 1) mean((r - mean r)^2), and the half-width t std_error.
2. If the model were right, an event would be as frequent in the scenarios from small shocks as in
   those from large ones. So it is regressed on the size of each scenario's own shock, and Wilson's
   interval is taken for the value of that regression at the shock in question.
"""

from collections.abc import Callable

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._core.intervals import Interval, t_quantile, wilson_end


def leverage(sizes: Floats, size: float) -> Floats:
    """Compute the weights that carry a linear trend in the sizes from their mean to this one."""
    centred = sizes - sizes.mean()
    return centred * (size - sizes.mean()) / (centred @ centred) if np.ptp(sizes) else 0 * sizes


def trend(values: Floats, limits: Floats, weights: Floats, is_above: bool) -> Floats:
    """Add up the weights of the scenarios strictly beyond each limit, by [row, point]."""
    beyond = np.greater if is_above else np.less
    return np.transpose([beyond(values, limit[:, None]) @ weights for limit in limits.T])


def interval(
    figure: Callable[[Floats], Floats],
    p: Floats,
    shift: Floats,
    weights: Floats,
    replicates: Floats,
    alpha: float,
) -> Interval:
    """Compute the interval of a figure that rises with a probability p (Woodruff 1952).

    The trend moves p by `shift`, but not out of its own Wilson interval. For n scenarios with the
    leverages h, those intervals have the effective size 1 / (1 / n + sum of h^2). The replicates
    lie along the first axis, and t has K - 1 degrees of freedom.
    """
    freedom, step = len(replicates) - 1, np.array(1 / len(weights) + weights @ weights)
    t, value = t_quantile(np.array(freedom), alpha), figure(p)
    half_width = t * np.sqrt(freedom * replicates.var(axis=0))
    moved = np.clip(p + shift, wilson_end(p, t, step, -1), wilson_end(p, t, step, 1)).clip(0, 1)
    low, high = (figure(wilson_end(moved, t, step, sign)) - value for sign in (-1, 1))
    return value - np.hypot(low, half_width), value + np.hypot(high, half_width)
