"""Parameters that change smoothly from lag to lag, or are exactly zero.

Each lag has a likelihood over a grid of states, and a Markov chain over the lags is the prior. So
neighbouring lags lend each other strength, and independent data give zeros, not noise that a large
shock would magnify.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from tailspec._base.arrays import Floats, Ints

N_DRAWS = 32
_FLOOR = 1e-200  # keeps a lag that contradicts all the others from ending the chain


@functools.lru_cache(maxsize=8)
def _uniforms(n_lags: int) -> Floats:
    """Fixed and stratified, so that no estimate depends on a seed."""
    strata = np.tile((np.arange(N_DRAWS) + 0.5) / N_DRAWS, (n_lags + 1, 1))
    return np.random.default_rng(0).permuted(strata, axis=1)


_SPARE = np.random.default_rng(1).permuted(_uniforms(1), axis=1)
LOGITS = np.log(_SPARE[0] / (1 - _SPARE[0]))
NORMAL_SCORES = np.array([NormalDist().inv_cdf(probability) for probability in _SPARE[1]])


@dataclass(frozen=True)
class Chain:
    start: Floats
    moves: Floats  # [from, to]

    def _filtered(self, log_likelihood: Floats) -> tuple[Floats, float]:
        """Each lag's law given the lags so far, and the log of the evidence."""
        peaks = log_likelihood.max(axis=1)
        laws = np.exp(log_likelihood - peaks[:, None]) + _FLOOR
        evidence, ahead = peaks.sum(), self.start
        for law in laws:
            law *= ahead
            evidence += np.log(total := law.sum())
            law /= total
            ahead = law @ self.moves
        return laws, float(evidence)

    def _sampled(self, laws: Floats, uniforms: Floats) -> Ints:
        states, into = np.empty((uniforms.shape[1], len(laws)), np.int64), self.moves.T
        for t in reversed(range(len(laws))):
            odds = laws[t] * into[states[:, t + 1]] if t + 1 < len(laws) else laws[t : t + 1]
            totals = odds.cumsum(axis=1)
            states[:, t] = (totals < uniforms[t, :, None] * totals[:, -1:]).sum(axis=1)
        return states

    def draws(self, by_sign: Sequence[Floats]) -> list[Ints]:
        """Each sign's [draw, lag]. Two signs share their states as far as the evidence allows."""
        uniforms = _uniforms(len(by_sign[0]))
        own = [self._filtered(each) for each in by_sign]
        if len(by_sign) == 1:
            return [self._sampled(own[0][0], uniforms)]
        joint, evidence = self._filtered(by_sign[0] + by_sign[1])
        is_shared = np.log(uniforms[-1] / (1 - uniforms[-1])) < evidence - own[0][1] - own[1][1]
        found = [np.empty((N_DRAWS, len(joint)), np.int64) for _ in own]
        if is_shared.any():
            found[0][is_shared] = found[1][is_shared] = self._sampled(joint, uniforms[:, is_shared])
        for states, (laws, _) in zip(found, own, strict=True):
            if not is_shared.all():
                states[~is_shared] = self._sampled(laws, uniforms[:, ~is_shared])
        return found


def _normalised(weights: Floats) -> Floats:
    return weights / weights.sum(axis=-1, keepdims=True)


SHOCK_WEIGHTS = np.array(
    [0, 0.004, 0.01, 0.02, 0.04, 0.07, 0.12, 0.19, 0.28, 0.4, 0.55, 0.7, 0.85, 1]
)
_PAST_WEIGHTS = np.array([0, 0.1, 0.25, 0.45, 0.7, 0.9, 0.99])  # of what the shock leaves
VARIANCE_WEIGHTS = np.array([(c, (1 - c) * d) for c in SHOCK_WEIGHTS for d in _PAST_WEIGHTS])
PACES = ((0.15, 0.5), (1.0, 0.8), (3.0, 1.5))  # grid steps lost in a lag: their mean and spread
_JUMP = 0.004  # the probability of any other state at the next lag, as for a weekly cycle
_NONE_AT_FIRST = 0.5
_UNLIKELY_AT_FIRST = 0.04  # a smaller fraction of the shock at lag 1 cannot be told from none


def _fading(n_states: int, pace: float, spread: float) -> Floats:
    """Steps down a grid, whose state 0 is for good."""
    places = np.arange(-n_states, n_states)
    moves = np.exp(-0.5 * ((places - np.arange(n_states)[:, None] + pace) / spread) ** 2)
    moves = np.column_stack([moves[:, places <= 0].sum(axis=1), moves[:, places > 0]])
    moves[0] = np.arange(n_states) == 0
    return _normalised(moves)


@functools.cache
def scale_chain() -> Chain:
    """Its states are SHARES, once for each pace."""
    size = len(VARIANCE_WEIGHTS)
    shock = np.minimum(SHOCK_WEIGHTS / _UNLIKELY_AT_FIRST, 1) ** 2
    shock[0] = 1
    past = np.where(_PAST_WEIGHTS == 0, len(_PAST_WEIGHTS) - 1, 1)
    first = _normalised(np.outer(shock, past).ravel())
    moves = np.zeros((len(PACES), size, len(PACES), size))
    for i, (pace, spread) in enumerate(PACES):
        steps = np.kron(
            _fading(len(SHOCK_WEIGHTS), pace, spread), _fading(len(_PAST_WEIGHTS), pace / 2, spread)
        )
        moves[i, :, i] = (1 - _JUMP) * steps + _JUMP * first
    start = (1 - _NONE_AT_FIRST) * first + _NONE_AT_FIRST * (np.arange(size) == 0)
    return Chain(np.tile(start, len(PACES)) / len(PACES), moves.reshape(len(PACES) * size, -1))


SLOPES = np.arange(-80, 81) / 80
_FOLLOWS, _ENDS = 0.9, 0.07  # a slope's chances at the next lag; the rest is for any other value
_LEAST_SLOPE_SPREAD, _SLOPE_SPREAD = 0.01, 0.2
_NO_SLOPE_AT_FIRST = 0.7


def slope_chain(ratio: float) -> Chain:
    """A slope tends to shrink by `ratio` from one lag to the next, as in an autoregression."""
    is_zero, anywhere = SLOPES == 0, _normalised(np.exp(-2 * SLOPES**2))
    expected = ratio * SLOPES[:, None]
    near = np.exp(
        -0.5 * ((SLOPES - expected) / (_LEAST_SLOPE_SPREAD + _SLOPE_SPREAD * np.abs(expected))) ** 2
    )
    moves = _FOLLOWS * _normalised(near) + _ENDS * is_zero + (1 - _FOLLOWS - _ENDS) * anywhere
    moves[is_zero] = (1 - _JUMP) * is_zero + _JUMP * anywhere
    return Chain(_NO_SLOPE_AT_FIRST * is_zero + (1 - _NO_SLOPE_AT_FIRST) * anywhere, moves)
