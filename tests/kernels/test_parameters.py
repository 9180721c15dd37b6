"""The kernels that fit the scaled paths, against plain transcriptions."""

import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tailspec._kernels import parameters

SIZES = st.lists(st.integers(1, 150), min_size=1, max_size=3)
STATES = np.array([[0, 0], [0.3, 0.2], [1, 0], [0.1, 0.85]], float)


def sides(seed, sizes):
    rng, n = np.random.default_rng(seed), sum(sizes)
    after = np.where(rng.random((2, n)) < 0.1, np.nan, np.round(rng.standard_t(3, (2, n)), 1))
    return after, 1 + rng.pareto(3, n), rng.gamma(2, size=n), np.cumsum([0, *sizes], dtype=np.int64)


def observed(batch, side, lag):
    after, shocks, variances, bounds = batch
    own = np.arange(bounds[side], bounds[side + 1])
    own = own[~np.isnan(after[lag, own])]
    return after[lag, own], shocks[own], variances[own]


@given(st.integers(0, 99), SIZES)
def test_scale_sums(seed, sizes):
    batch = sides(seed, sizes)
    roots, logs = parameters.scale_sums(*batch, np.full((len(sizes), 2), 0.3), STATES, 2)
    for side, lag, (state, (c, d)) in itertools.product(
        range(len(sizes)), (0, 1), enumerate(STATES)
    ):
        y, x, m = observed(batch, side, lag)
        s = np.sqrt(c * x**2 + d * m + 1 - c - d)
        expected = np.sum(np.abs((y - 0.3 * x) / s) ** 0.5), np.log(s).sum()
        assert_allclose((roots[side, lag, state], logs[side, lag, state]), expected, 1e-10, 1e-10)


@given(st.integers(0, 99), SIZES)
def test_slopes_minimise_the_absolute_errors(seed, sizes):
    batch = sides(seed, sizes)
    found = parameters.slopes(*batch, np.full((len(sizes), 2, 2), STATES[1]), 0.15, 2)
    for side, lag in itertools.product(range(len(sizes)), (0, 1)):
        (y, x, m), (slope, n, *others) = observed(batch, side, lag), found[:, side, lag]
        assert n == len(y)
        if n:
            s = np.sqrt(0.3 * x**2 + 0.2 * m + 0.5)
            z, least = (
                np.sort((y - slope * x) / s),
                min(np.abs((y - a * x) / s).mean() for a in y / x),
            )
            middle = z[int(n * (0.5 + 0.15))] - z[int(n * (0.5 - 0.15))]
            assert_allclose(others, [np.sum((x / s) ** 2), middle, least], 1e-9, 1e-12)


def test_chains_are_drawn_from_the_posterior():
    rng = np.random.default_rng(0)
    start, moves = np.array([0.2, 0.3, 0.5]) / 2, rng.dirichlet(np.ones(3), (2, 3))
    logs, paths = rng.normal(size=(2, 2, 3)), list(itertools.product(range(3), repeat=2))

    def weights(of):
        return np.array(
            [start[i] * moves[:, i, j].sum() * np.exp(of[0, i] + of[1, j]) for i, j in paths]
        )

    first, second, joint = map(weights, (*logs, logs.sum(axis=0)))
    expected = joint + first * second.sum()  # shared or apart, at even odds
    uniforms, bounds = rng.random((3, 200_000)), np.array([0, 2], np.int64)
    states = parameters.chain_draws(logs, bounds, start, moves, None, None, uniforms, 1)
    assert_allclose(
        np.bincount(states[0] @ [3, 1]) / 200_000, expected / expected.sum(), atol=0.004
    )
