"""The law of Theta itself, free of the threshold's bias, as a blend of three estimates.

S lets the extreme X grow in the scaled-path model of _paths/scaled_paths.py. The variance M
before it grows like g X^2 + 1 - g, so

    Theta[t] = a sign(X) + Z sqrt(c + d g M / (g X^2 + 1 - g))

R is the intercept when 1{Y[i+t] is beyond x |X[i]|} is regressed on the probability that any value
of Y is. F is the forward estimate, and F - R is how far it has yet to move with the threshold.

S varies least, but reads low under strong dependence that is not linear; R is right there. Where F
has little left to move, it is nearly right too, and varies less than R. So

    B = S + w (R - S),    w = 0.3 + 0.7 S 1{R > S}
    estimate = B + 0.3 min(B / F, 1) (F - B)
"""

import numpy as np

from tailspec._base.arrays import Bools, Floats
from tailspec._core.bootstrap import Bootstrap, denominator, std_error_of
from tailspec._core.intervals import t_quantile, z_quantile
from tailspec._core.occurrences import Occurrences

ROUNDING = 5e-7  # a Theta so near to x is x
_NO_VARIANCE = 1e-24
# These were chosen on the tuning suite; see docs/intervals.md.
_REGRESSION_WEIGHT = _FORWARD_WEIGHT = 0.3
_ERRORS_BELOW = 1.2  # standard errors
_MOST_LEFT_OVER = 0.05  # of the threshold's bias, in the estimate
_REGRESSION_ERRORS, _OF_DISAGREEMENT = 0.65, 0.7
_OVERCORRECTION = 1 / 6  # of the step down from the forward estimate
_LOW_READING, _NEXT_TO_ZERO = 0.016, 0.014  # where dependence is neither linear nor absent
_USUAL_ALPHA = 0.05  # at which few blocks widen the upper error as they would Student's interval


def is_beyond(quotients: Floats, xs: Floats) -> Bools:
    """Tell which quotients are beyond each x, by [x, exceedance]."""
    return np.where(xs[:, None] >= 0, quotients > xs[:, None], quotients <= xs[:, None])


def regression_terms(events: Bools, chances: Floats, is_used: Bools, at: Occurrences) -> Floats:
    """Regress the events on their marginal chances, both by [x, exceedance].

    The result has a term for each, whose mean is the intercept R and whose bootstrap is R's.
    """

    def total(terms: Floats | Bools) -> Floats:
        return np.add.reduceat(terms * is_used, at.bounds[:-1], axis=-1, dtype=np.float64)

    def mean(terms: Floats | Bools) -> Floats:
        return (total(terms) / np.maximum(total(is_used), 1)).repeat(at.counts, axis=1)

    usual, share = mean(chances), mean(events)
    centred = chances - usual
    variance = mean(centred**2)
    variance[variance < _NO_VARIANCE] = np.inf
    slope = mean(centred * events) / variance
    residuals = events - share - slope * centred
    return is_used * (share - slope * usual + residuals * (1 - usual * centred / variance))


def parts(
    events: Bools, scaled: Floats, chances: Floats, is_used: Bools, bootstrap: Bootstrap
) -> Floats:
    """Draw the count of the exceedances that are used, S, R and F, by [part, x, series, draw].

    The arrays are by [x, exceedance]. `scaled` has the model's probability of each event.
    """
    regressed = regression_terms(events, chances, is_used, bootstrap.at)
    sums = bootstrap.sums(np.vstack([is_used, scaled * is_used, regressed, events & is_used]))
    s, r, f = np.split(sums[1:] / denominator(sums[0]), 3)
    r += np.clip(r[..., :1], 0, 1) - r[..., :1]  # its replicates move with it into [0, 1]
    return np.array([np.broadcast_to(sums[0], s.shape), s, r, f])


def blend(scaled: Floats, regressed: Floats, forward: Floats) -> Floats:
    """Blend the draws by the formula above. The replicates have the weights of the estimates."""
    s, r, f = scaled[..., :1], regressed[..., :1], forward[..., :1]
    w = _REGRESSION_WEIGHT + (1 - _REGRESSION_WEIGHT) * s * (r > s)
    b = scaled + w * (regressed - scaled)
    nearness = np.minimum(b[..., :1] / np.maximum(f, ROUNDING), 1)
    return b + _FORWARD_WEIGHT * nearness * (forward - b)


def errors(
    blended: Floats, regressed: Floats, forward: Floats, n: Floats, degrees_of_freedom: Floats
) -> Floats:
    """Join the variance with the likely bias, below and above the estimate on a last axis.

    Below, some of the threshold's bias may be left. Above, too much may have been taken off, unless
    the estimate is next to zero; and the regression, which assumes least, may be right.
    """
    value, std_error, n = blended[..., 0], std_error_of(blended), np.maximum(n, 1)
    widening = t_quantile(degrees_of_freedom, _USUAL_ALPHA) / z_quantile(_USUAL_ALPHA)
    step = np.maximum(forward[..., 0] - value, 0)
    below = np.hypot(_ERRORS_BELOW * std_error, np.minimum(step, _MOST_LEFT_OVER))
    squares = (widening * np.maximum(std_error, _REGRESSION_ERRORS * std_error_of(regressed))) ** 2
    squares += (_OF_DISAGREEMENT * (regressed[..., 0] - value)) ** 2
    squares += value / (value + _NEXT_TO_ZERO) * (_LOW_READING**2 + (_OVERCORRECTION * step) ** 2)
    return np.stack([below + (0.5 + value) / n, np.sqrt(squares) + 1 / n], axis=-1)
