"""The formulas, transcribed as plainly as possible. Shares no code with the package."""

import math
from fractions import Fraction

import numpy as np

LARGEST_POWER = math.exp(340)


def scores(data, tail):
    return {"both": np.abs(data), "upper": data, "lower": -data}[tail]


def threshold_score(data, tail, quantile=None, k=None, threshold=None):
    if threshold is not None:
        return -threshold if tail == "lower" else threshold
    ranked = np.sort(scores(data[~np.isnan(data)], tail))
    if k is None:
        k = len(ranked) - math.floor(len(ranked) * Fraction(str(quantile)))
    return ranked[len(ranked) - k - 1] if k < len(ranked) else math.nan


def at(data, i):
    return data[i] if 0 <= i < len(data) else math.nan


def beyond(quotient, x):
    return quotient > x if x >= 0 else quotient <= x


def share(top, bottom):
    return top / bottom if bottom > 1e-9 else math.nan


def hill(data, extremes, u, weight):
    total = sum(weight[i] * math.log1p((abs(data[i]) - u) / u) for i in extremes)
    count = sum(weight[i] for i in extremes)
    return count / total if count > 1e-9 and total > 0 else math.nan


def forward(data, response, own, t, x, weight):
    used = [i for i in own if not math.isnan(at(response, i + t))]
    top = sum(weight[i] * beyond(response[i + t] / abs(data[i]), x) for i in used)
    return share(top, sum(weight[i] for i in used))


def backward(data, own, every, sign, t, x, alpha, weight):
    top = 0.0 if not math.isnan(alpha) else math.nan
    for i in every:
        before = at(data, i - t)
        if math.isnan(before) or before == 0 or sign * before < 0:
            continue
        if beyond(data[i] / abs(before), x):
            with np.errstate(over="ignore"):
                top += weight[i] * min(np.abs(before / data[i]) ** alpha, LARGEST_POWER)
    return share(top, sum(weight[i] for i in own if not math.isnan(at(data, i - t))))


def projection(data, every, sign, t, x, alpha, weight):
    top = bottom = 0.0
    s = abs(t) + 2
    for i in every:
        window = np.array([at(data, i + h) for h in range(-s, s + 1)])
        if np.isnan(window).any():
            continue
        powers = (np.abs(window) / np.abs(window).max()) ** alpha
        for h, anchor in enumerate(window):
            if anchor != 0 and sign * anchor >= 0:
                partner = window[h + t] if 0 <= h + t < len(window) else 0
                p = weight[i] * powers[h] / powers.sum()
                top, bottom = top + p * beyond(partner / abs(anchor), x), bottom + p
    return share(top, bottom)


def spectral_tail(
    data, lags, xs, methods, tail="both", trim=False, weight=None, response=None, **rule
):
    """Estimates in the order method, lag, x; `weight` has one number for each position."""
    weight = np.ones(len(data)) if weight is None else weight
    margin = max(map(abs, lags)) if trim else 0
    inner = range(margin, len(data) - margin)
    u = threshold_score(data[margin : len(data) - margin], tail, **rule)
    score, sign = scores(data, tail), {"both": 0, "upper": 1, "lower": -1}[tail]
    own = [i for i in inner if score[i] > u]
    every = [i for i in inner if abs(data[i]) > u]
    if not own or not u > 0:
        return None
    alpha = hill(data, every, u, weight)
    estimators = {
        "forward": lambda t, x: forward(
            data, data if response is None else response, own, t, x, weight
        ),
        "backward": lambda t, x: backward(data, own, every, sign, t, x, alpha, weight),
        "projection": lambda t, x: projection(data, every, sign, t, x, alpha, weight),
    }
    return np.array([estimators[m](t, x) for m in methods for t in lags for x in xs])


def position_weights(xi, block_length, n):
    return np.repeat(1 + xi, block_length)[:n]
