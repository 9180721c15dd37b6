"""How much more likely, and how much more intense, an event is in one climate than in another.

With the periods T and T0 of the value x in the two climates,

    probability ratio = T0 / T,    change in intensity = level(T) - reference level(T)

Each draw of the parameters serves both climates, and the intervals of these two are the central
ranges of their draws. The intervals of the periods invert those of the levels, as a risk's do.
"""

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._base.quantiles import ranked_quantiles
from tailspec._core.levels.method import Method
from tailspec._core.levels.model import LONGEST_LOG_T, Model
from tailspec._core.levels.risk import log_t_with_ends


def attribution(
    method: Method, model: Model, values: Floats, at: Floats, reference: Floats, alpha: float | None
) -> Floats:
    """Compute T, T0, the ratio and the change, by [term, estimate or lower or upper end, series].

    The values are by [series, 1], and the climates by [series, covariate]. Without `alpha` the ends
    are NaN.
    """
    climates = [model.moved_to(each) for each in (at, reference)]
    log_ts = [log_t_with_ends(each, values, alpha)[[0, 2, 1], :, 0] for each in climates]
    rows = np.full((2, 3, len(values)), np.nan)
    rows[:, :1] = _compared(method, model.without_draws(), values, at, reference).swapaxes(1, 2)
    if alpha is not None:
        draws = _compared(method, model.with_draws_for(alpha), values, at, reference)
        chances = np.array([alpha / 2, 1 - alpha / 2])
        ends = np.moveaxis(ranked_quantiles(np.sort(draws), chances, is_whole=True), 2, 0)
        rows[:, 1], rows[:, 2] = np.fmin(ends[0], rows[:, 0]), np.fmax(ends[1], rows[:, 0])
    return np.concatenate([method.periods(np.array(log_ts)), rows])


def _compared(
    method: Method, model: Model, values: Floats, at: Floats, reference: Floats
) -> Floats:
    """Draw the ratio and the change, by [term, series, draw].

    For a value beyond the end of the tail in both climates, the ratio is its limit at that end.
    """
    now, then = model.moved_to(at), model.moved_to(reference)
    log_t, log_t_then = now.inverse_of_draws(values), then.inverse_of_draws(values)
    finite = np.minimum(log_t, LONGEST_LOG_T)
    change = now.levels(finite) - then.levels(finite)
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = method.periods(log_t_then) / method.periods(log_t)
        limit = np.where(change == 0, 1, np.where(change > 0, np.inf, 0))
    return np.array([np.where(np.isinf(log_t) & np.isinf(log_t_then), limit, ratio), change])
