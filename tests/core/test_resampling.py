"""Positions, blocks, weights and sums, against loops and the moments that they must have."""

from dataclasses import replace

import numpy as np
import pytest
from cases import clustered, drawn, exceedances, plain_dispersion, rng, weighted
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from tailspec._base.arrays import Ragged
from tailspec._base.effort import Effort
from tailspec._core import blocks
from tailspec._core.bootstrap import Bootstrap, denominator, std_error_and_count, std_error_of
from tailspec._core.occurrences import Line, Occurrences, oriented
from tailspec._core.weights import Scheme, key_of

X = clustered(1030, gaps=True)
AT, U = exceedances(X)
SCHEMES = [
    {"multipliers": "rademacher"},
    {"multipliers": "mammen"},
    {"multipliers": "normal"},
    {"kind": "stationary"},
]


def test_orientation():
    values = np.array([-2.0, -2, -2, 3, 3, 3])
    assert oriented(values, np.array([0, 1, -1] * 2)).tolist() == [2, -2, 2, 3, 3, -3]
    assert oriented(values, 0).tolist() == [2, 2, 2, 3, 3, 3]


def test_positions_among_missing_values():
    x = np.array([[5, np.nan, np.nan, 1, 2, 6, np.nan], [np.nan, 0, 7, 7, 0, 0, 9]])
    at = Occurrences.above(x, np.array([2, 6]))
    assert at.positions.tolist() == [0, 5, 2, 3, 6]
    assert (at.counts.tolist(), at.nobs.tolist(), at.lengths.tolist()) == ([2, 3], [4, 6], [7, 7])
    assert at.missing.member(0).tolist() == [[1, 3], [6, 7]]
    assert at.observed_before().tolist() == [0, 3, 1, 2, 5]
    assert at.run_starts(2).tolist() == [0, 1, 2, 4]
    assert at.run_starts(3).tolist() == [0, 1, 2]
    assert at.only(np.array([1, 2, 4])).counts.tolist() == [1, 2]
    line = Line.of(replace(at, breaks=Ragged(np.array([0, 2, 3]), np.array([2, 5, 4]))))
    assert np.transpose(line.unbroken()).tolist() == [[0, 1], [3, 5], [5, 6], [9, 12], [12, 15]]
    assert line.unbroken(by_missing=False)[0].tolist() == [0, 2, 5, 8, 12]


def test_every_series_starts_a_run_even_beside_an_empty_one():
    x = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 1], [0, 0, 0]])
    assert Occurrences.above(x, 0.5).run_starts(5).tolist() == [0, 1]


def test_the_index_of_dispersion():
    lengths = np.array([40, 33, 7])
    expected = [
        plain_dispersion(x[~np.isnan(x)] > u, r) for x, u, r in zip(X, U, lengths, strict=True)
    ]
    assert min(expected) > 1
    assert_allclose(blocks.dispersion(AT, lengths), expected)


def test_dispersion_is_one_for_even_spacing_and_for_a_single_block():
    at = Occurrences.above(np.tile([1.0, 0, 0, 0], (2, 25)), 0.5)
    assert blocks.dispersion(at, np.array([8, 500])).tolist() == [1, 1]


def test_automatic_blocks_grow_with_the_clusters_up_to_a_twentieth():
    x = np.vstack([clustered(10_000), np.repeat(rng().normal(size=100), 100)])
    at, u = exceedances(x)
    free = [
        np.ceil(np.sqrt(10_000 * plain_dispersion(row > v, 100)))
        for row, v in zip(x, u, strict=True)
    ]
    assert free[3] > 500 > free[0]
    assert blocks.automatic_lengths(at).tolist() == [*free[:3], 500]
    assert blocks.automatic_lengths(exceedances(x[3, :1000:10])[0]).item() <= 10


def test_the_degrees_of_freedom_are_kishs():
    counts = [np.bincount(np.flatnonzero(x > u) // 50) for x, u in zip(X[:2], U[:2], strict=True)]
    found = blocks.Blocks.of(AT, np.array([50, 50, 2000])).degrees_of_freedom
    assert_allclose(found, [*(c.sum() ** 2 / (c**2).sum() - 1 for c in counts), 1])


def test_sums_have_the_weights_of_their_blocks():
    bootstrap, w = weighted(AT, 37)
    values = X[AT.owners, AT.positions]
    total, count = bootstrap.sums(np.array([values, np.ones_like(values)]))
    assert_allclose(total, np.where(U[:, None] < X, X, 0) @ w.T)
    assert_allclose(bootstrap.sums(values[None] > -np.inf)[0], count, rtol=1e-6)
    assert_allclose(bootstrap.sums_over_values(np.nan_to_num(X).ravel()), np.nan_to_num(X) @ w.T)
    assert_allclose(bootstrap.plain.sums(values[None])[0], total[:, :1])
    assert Bootstrap.none(4).sums(np.arange(4.0)[None]).tolist() == [[[6]]]


@pytest.mark.parametrize(("law", "skewness"), [("rademacher", 0), ("mammen", 1), ("normal", 0)])
def test_multipliers_have_mean_0_and_variance_1(law, skewness):
    at = Occurrences.above(np.ones((2, 140)), 0)
    weights = drawn(at, 2, multipliers=law).sums(np.eye(280))[:140, 0, 1:]
    assert_array_equal(weights[::2], weights[1::2])
    xi = weights[::2].ravel() - 1
    assert_allclose([xi.mean(), xi.var(), stats.skew(xi)], [0, 1, skewness], atol=0.02)
    assert np.abs(np.corrcoef(weights[::2]) - np.eye(70)).max() < 0.1


def test_the_stationary_bootstrap_draws_the_whole_length():
    bootstrap = drawn(Occurrences.above(np.ones(160), 0), 16, kind="stationary")
    weights = bootstrap.sums(np.eye(160))[:, 0, 1:]
    assert (weights.sum(axis=0) == 160).all()
    assert_allclose(weights.mean(axis=1), 1, atol=0.1)
    # Values go in pairs, an eighth of a block, with the weight of the later one.
    terms = rng().normal(size=160)
    expected = terms.reshape(-1, 2).sum(axis=1) @ weights[1::2]
    assert_allclose(bootstrap.sums_over_values(terms)[0, 1:], expected, atol=1e-9)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_some_exceedances_keep_their_weights(scheme):
    bootstrap = drawn(AT, 20, 30, **scheme)
    is_kept = rng().random(len(AT.positions)) < 0.3
    some = bootstrap.only(np.flatnonzero(is_kept))
    assert_allclose(some.sums(np.ones((1, is_kept.sum()))), bootstrap.sums(1.0 * is_kept[None]))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_memory_of_the_weights_is_known_beforehand(scheme):
    table = drawn(Occurrences.above(np.ones(6000), 0), 1, 8, **scheme).weights.table
    assert table.nbytes == pytest.approx(6000 * 8 * Scheme(**scheme).bytes_per_weight, rel=0.1)


def test_the_key_is_numpys_first_word_of_the_seed():
    assert key_of(7) == np.random.SeedSequence(7).generate_state(1, np.uint64)[0]


def test_a_count_gets_the_variance_of_a_series_of_fixed_length():
    bootstrap, is_counted = weighted(AT, 40)[0], AT.positions % 3 > 0
    count = bootstrap.sums(1.0 * is_counted[None])[0]
    found = bootstrap.at_fixed_length(count, np.flatnonzero(is_counted))
    for m, (x, u) in enumerate(zip(X, U, strict=True)):
        flags = ((x > u) & (np.arange(len(x)) % 3 > 0))[~np.isnan(x)]
        wanted = np.sqrt(plain_dispersion(flags, 40) * flags.sum() * (1 - flags.mean()))
        factor = min(wanted / count[m, 1:].std(ddof=1), 2)
        assert_allclose(np.log(found[m] / flags.sum()), factor * (count[m] / flags.sum() - 1))
    assert bootstrap.plain.at_fixed_length(count) is count


def test_standard_errors_leave_out_the_estimate_and_the_nans():
    draws = np.array([[[9, 1, 2, np.nan, 6], [0, 5, 5, 5, 5]]])
    std_error, count = std_error_and_count(draws)
    assert_allclose(std_error, [[np.std([1, 2, 6], ddof=1), 0]])
    assert count.tolist() == [[3, 4]]
    assert_allclose(std_error_of(draws), std_error)
    assert_allclose(std_error_of(draws, skip=0), np.nanstd(draws, axis=-1, ddof=1))
    assert_array_equal(denominator(np.array([0.5, 0, -1])), [0.5, np.nan, np.nan])


def test_a_thread_is_started_for_each_hundred_thousand_operations():
    bootstrap = drawn(Occurrences.above(np.ones(5000), 0), 50, n_boot=48)
    bootstrap = replace(bootstrap, effort=Effort(max_threads=64))
    assert bootstrap.plain.threads(100) == 5
    assert bootstrap.threads(100) == 5 * (1 + 48 // 16)  # sixteen replicates cost one addition
