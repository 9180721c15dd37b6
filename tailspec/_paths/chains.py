"""Parameters that change smoothly from lag to lag, or are exactly zero.

Each lag has a likelihood over a grid of states, and a Markov chain over the lags is the prior. So
neighbouring lags lend each other strength, and independent data give zeros, not noise that a large
shock would magnify.
"""

import functools
from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._base.effort import Effort
from tailspec._kernels import parameters

N_DRAWS = 32


@functools.lru_cache(maxsize=8)
def _uniforms(n_lags: int) -> Floats:
    """Fixed and stratified, so that no estimate depends on a seed."""
    strata = np.tile((np.arange(N_DRAWS) + 0.5) / N_DRAWS, (n_lags + 1, 1))
    return np.random.default_rng(0).permuted(strata, axis=1)


_SPARE = np.random.default_rng(1).permuted(_uniforms(1), axis=1)
LOGITS = np.log(_SPARE[0] / (1 - _SPARE[0]))


@dataclass(frozen=True)
class Chain:
    start: Floats
    moves: Floats  # [block, from, to]; it stays in one block, and all are equally likely
    drift: Floats | None = None  # by state: the probability and the spread of a further move

    def draws(
        self,
        log_likelihoods: Floats,
        member_sides: Ints,
        effort: Effort,
        ratios: Floats | None = None,
    ) -> Ints:
        """[side, draw, lag], by forward filtering and backward sampling. A member's two signs share
        their states as far as the evidence allows."""
        return parameters.chain_draws(
            log_likelihoods,
            member_sides,
            self.start,
            self.moves,
            self.drift,
            ratios,
            _uniforms(log_likelihoods.shape[1]),
            effort.threads(log_likelihoods.size * len(self.start)),
        )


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
    """Its states are VARIANCE_WEIGHTS, and it has a block for each pace."""
    size = len(VARIANCE_WEIGHTS)
    shock = np.minimum(SHOCK_WEIGHTS / _UNLIKELY_AT_FIRST, 1) ** 2
    shock[0] = 1
    past = np.where(_PAST_WEIGHTS == 0, len(_PAST_WEIGHTS) - 1, 1)
    first = _normalised(np.outer(shock, past).ravel())
    moves = np.zeros((len(PACES), size, size))
    for i, (pace, spread) in enumerate(PACES):
        steps = np.kron(
            _fading(len(SHOCK_WEIGHTS), pace, spread), _fading(len(_PAST_WEIGHTS), pace / 2, spread)
        )
        moves[i] = (1 - _JUMP) * steps + _JUMP * first
    start = (1 - _NONE_AT_FIRST) * first + _NONE_AT_FIRST * (np.arange(size) == 0)
    return Chain(start / len(PACES), moves)


SLOPES = np.arange(-80, 81) / 80
_FOLLOWS, _ENDS = 0.9, 0.07  # a slope's chances at the next lag; the rest is for any other value
_LEAST_SLOPE_SPREAD, _SLOPE_SPREAD = 0.01, 0.2
_NO_SLOPE_AT_FIRST = 0.7


@functools.cache
def slope_chain() -> Chain:
    """A slope tends to shrink by a member's own ratio from lag to lag, as in an autoregression."""
    is_zero, anywhere = SLOPES == 0, _normalised(np.exp(-2 * SLOPES**2))
    moves = np.tile(_ENDS * is_zero + (1 - _FOLLOWS - _ENDS) * anywhere, (len(SLOPES), 1))
    moves[is_zero] = (1 - _JUMP) * is_zero + _JUMP * anywhere
    drift = np.column_stack(
        np.broadcast_arrays(_FOLLOWS * ~is_zero, _LEAST_SLOPE_SPREAD, _SLOPE_SPREAD)
    )
    return Chain(
        _NO_SLOPE_AT_FIRST * is_zero + (1 - _NO_SLOPE_AT_FIRST) * anywhere, moves[None], drift
    )
