"""Why a member's exceedances cannot be fitted, in the user's terms."""

import numpy as np

from tailspec._base.messages import Message, error
from tailspec._data.batch.members import INFINITE
from tailspec._engine.exceedances.exceedances import Exceedances, Tails, on_data_scale
from tailspec._engine.exceedances.finding import Needs, response_rule
from tailspec._engine.options import AUTO_FRACTION, ThresholdRule
from tailspec._kernels.selection import MIN_AUTO_K


def find_errors(extremes: Exceedances, rule: ThresholdRule, needs: Needs) -> list[Message]:
    least_length = max(abs(needs.longest_lag), 2 * needs.margin)
    failed = _fails(extremes, needs) | (extremes.lengths <= least_length)
    errors = []
    for m in np.flatnonzero(failed).tolist():
        if text := _length_problem(int(extremes.lengths[m]), needs):
            errors += error("length", [m], text)
        elif extremes.is_infinite[m]:
            errors += error("not finite", [m], INFINITE)
        else:
            errors += error("threshold", [m], _threshold_problem(extremes, m, rule))
    if needs.response and extremes.response:
        rule = response_rule(rule, needs.response)
        for m in np.flatnonzero(_fails(extremes.response, Needs()) & ~failed).tolist():
            text = f"For the response: {_threshold_problem(extremes.response, m, rule)}"
            errors += error("response threshold", [m], text)
    return errors


def _fails(tails: Tails, needs: Needs) -> np.ndarray:
    has_range = (-np.inf < tails.low) & (tails.low < tails.high) & (tails.high < np.inf)
    if needs.own_threshold:
        return ~has_range
    least = 0 if needs.positive_threshold else -np.inf
    return ~(has_range & (tails.thresholds > least) & (tails.counts > 0))


def _length_problem(n: int, needs: Needs) -> str | None:
    if n == 0:
        return "The series is empty (n = 0). Check the filter that made the data."
    if abs(lag := needs.longest_lag) >= n:
        return f"Lag {lag} is past the end of the series (n = {n}). Ask for shorter lags."
    if n <= 2 * needs.margin:
        return (
            f'edges="trim" leaves nothing of n = {n} values at lag {needs.longest_lag}. Ask for '
            'shorter lags, or use edges="available".'
        )
    return None


def _threshold_problem(tails: Tails, m: int, rule: ThresholdRule) -> str:
    nobs, side, low, high = tails.nobs[m], tails.sides[m], tails.low[m], tails.high[m]
    if nobs == 0:
        return (
            f"The series is empty (n = 0): all its {tails.n_missing[m]} values are missing. Check "
            "how the column was read. If empty rows lie between all its values, so that no "
            'difference is left, pass missing="drop".'
        )
    if low == high:
        return (
            f"The series is constant: all n = {nobs} values are {low:g}, so none is extreme. "
            "Check that this is the right column."
        )
    if np.isnan(tails.thresholds[m]):
        return (
            f'k="auto" needs at least {MIN_AUTO_K} positive scores above a threshold in the top '
            f"{AUTO_FRACTION:.0%} of the series. Give k or quantile yourself."
        )
    if tails.thresholds[m] == -np.inf:
        return (
            f"k = {rule.k or rule.count(nobs)} exceedances need more than the n = {nobs} values "
            "there are. Lower k, or raise quantile."
        )
    threshold = f"{on_data_scale(tails.thresholds[m], side):g}"
    if not tails.counts[m]:
        extreme = {
            0: f"largest absolute value is {max(-low, high):g}",
            1: f"largest value is {high:g}",
            -1: f"smallest value is {low:g}",
        }[side]
        cure = "Choose a less extreme threshold, or give quantile= instead."
        if rule.value is None:
            cure = (
                f"The {tails.n_ties[m]} most extreme values are tied. If they are a code for "
                "missing values, name it with na_values=; otherwise raise k, or lower quantile."
            )
        return (
            f"No value exceeds the threshold {threshold}: of n = {nobs} values, the {extreme}. "
            + cure
        )
    cure = "Raise quantile or lower k, or choose another tail."
    if rule.value is not None:
        cure = 'It is on the data\'s own scale: tail="lower", threshold=-0.02 means X < -0.02.'
        cure += f" Did you mean threshold={-rule.value:g}?" if rule.value else ""
    return (
        f"The threshold is {threshold}, but ratios to it need one that is "
        f"{'negative' if side < 0 else 'positive'} (n = {nobs}, values from {low:g} to {high:g}). "
        + cure
    )
