"""The intervals, against SciPy and against the equations that define their ends."""

import numpy as np
import pytest
from cases import Z, assert_covers, rng
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

from tailspec._core import clusters, extremal_index, extremogram, hill, intervals, limit, spectral
from tailspec._core.intervals import Estimate

T = stats.t.isf(0.025, 9)


def estimate(value, std_error, n, freedom=9.0):
    return Estimate(*np.broadcast_arrays(np.atleast_1d(1.0 * value), std_error, n, freedom))


def wilson(p, variance_at, t=T):
    """The two q at which (q - p)^2 = t^2 variance(q)."""
    sides = (0, p), (p, 1)
    return [optimize.brentq(lambda q: (q - p) ** 2 - t**2 * variance_at(q), *s) for s in sides]


def at_size(p, n, t=T):
    return wilson(p, lambda q: q * (1 - q) / n, t)


@given(st.integers(1, 60), st.floats(0, 1), st.floats(0.001, 0.5))
def test_wilsons_interval_is_scipys_for_independent_counts(n, share, alpha):
    k = round(n * share)
    expected = stats.binomtest(k, n).proportion_ci(1 - alpha, "wilson")
    found = intervals.wilson_interval(estimate(k / n, 0.0, n, 1e12), alpha)
    assert_allclose(np.ravel(found), expected, atol=1e-7)


def test_a_large_standard_error_lowers_the_effective_size():
    found = intervals.wilson_interval(estimate(0.3, 0.1, 500), 0.05)
    assert_allclose(np.ravel(found), at_size(0.3, 0.3 * 0.7 / 0.1**2))
    assert_allclose(
        np.ravel(intervals.wilson_interval(estimate(0.3, 1e200, 5), 0.05)), [0, 1], atol=1e-6
    )
    assert_allclose(intervals.wilson_interval(estimate(1.2, 0.0, 9), 0.05)[0], 9 / (9 + T**2))


def test_only_counts_and_means_near_one_have_at_most_n_events():
    p, some = np.array([0.3, 0.985, 0.995, 0]), estimate(np.zeros(4), [1e-4] * 3 + [0.2], 100)
    expected = [1e-8 / 0.21, 1e-8 / (0.985 * 0.015), 0.01, 0.04]
    assert_allclose(intervals.event_size(p, some, is_count=False), expected)
    assert intervals.event_size(np.zeros(1), estimate(0, 0.0, 0)) == 1


@pytest.mark.parametrize(("size", "inflation"), [(1, 1), (3, 1.5**0.5), (50, 1.5)])
def test_the_extremogram_allows_for_unseen_clusters(size, inflation):
    found = extremogram.conf_int(estimate(0.2, 0.05, 500), 0.05, size)
    assert_allclose(np.ravel(found), [at_size(0.2, 64)[0], at_size(0.2, 64 / inflation)[1]])


def test_the_spectral_tail_allows_for_unseen_large_terms():
    found = spectral.conf_int(estimate(0.2, 0.05, 100), 0.05, np.array([False]), np.array([8.0]))
    high = optimize.brentq(
        lambda q: (q - 0.2) ** 2 - T**2 * (1 - q) * (0.2 / 64 + 0.08 * (q - 0.2)), 0.2, 1
    )
    assert_allclose(np.ravel(found), [at_size(0.2, 64)[0], high])


def test_only_a_mean_of_large_terms_can_reach_one():
    is_count = np.array([False, True, False, False, False])
    some = estimate(
        np.array([0.9, 0.9, 0.9, 0.4, 0.9]), [0.06, 0.06, 0.03, 2, 0.06], [20, 20, 20, 20, 99]
    )
    high = spectral.conf_int(some, 0.05, is_count, np.ones(5))[1]
    assert (high == 1).tolist() == [True, False, False, False, False]


def test_the_limit_has_errors_of_its_own():
    errors = np.array([[np.nan, np.nan], [0.01, 0.03]])
    some = estimate(np.array([0.2, 0.2]), 0.05, 500)
    found = spectral.conf_int(some, 0.05, np.ones(2, bool), np.ones(2), errors)
    assert_allclose(np.transpose(found), [at_size(0.2, 64), [0.2 - 0.01 * Z, 0.2 + 0.03 * Z]])


@pytest.mark.parametrize(("forward", "regression_error"), [(0.4, 0.1), (0.23, 0.01), (0.1, 0.01)])
def test_the_errors_of_the_limit_as_the_manual_states_them(forward, regression_error):
    def draws(value, error):
        return np.array([value, value - error, value, value + error])

    given = draws(0.2, 0.03), draws(0.26, regression_error), draws(forward, 0.5)
    step, error = max(forward - 0.2, 0), max(0.03, 0.65 * regression_error) * T / Z
    below = np.hypot(1.2 * 0.03, min(step, 0.05)) + 0.7 / 80
    squares = error**2 + (0.7 * 0.06) ** 2 + 0.2 / 0.214 * (0.016**2 + (step / 6) ** 2)
    assert_allclose(limit.errors(*given, 80, 9), [below, np.sqrt(squares) + 1 / 80])


def test_hills_interval_is_exact_for_independent_pareto_data():
    alphas = 3 / rng().exponential(size=(20_000, 12)).mean(axis=1)
    assert_covers(*hill.conf_int(estimate(alphas, alphas / 12**0.5, 12), 0.05), 3)


@pytest.mark.parametrize(("std_error", "n"), [(0.6, 2 / (0.2**2 + 4 / 100)), (30, 1)])
def test_hills_interval_takes_the_mean_of_two_variances(std_error, n):
    found = hill.conf_int(estimate(3, std_error, 100), 0.1, cluster_size=4)
    assert_allclose(np.ravel(found), stats.gamma(n, scale=3 / n).interval(0.9))


def test_the_interval_of_the_index():
    some = estimate(np.array([0.4, 0.4, 0.9, 1]), [0.05, 0.05, 0.04, 0], 200)
    errors, of_maxima = np.array([0.3, 0.3, 0.04, 0]), np.array([False, True, False, False])
    low, high = extremal_index.conf_int(some, 0.05, errors, 4, of_maxima)
    by_wilson = 1 - at_size(0.1, 0.09 / 0.04**2 / 2)[1], 1 - T**2 / (100 + T**2)
    assert_allclose(low, [0.4 * np.exp(-0.3 * Z)] * 2 + list(by_wilson))
    reaches = np.array([0.87 * Z * 0.3, T * 0.3, 0.87 * Z * 0.04, 0.87 * Z**2 / 200])
    assert_allclose(high, some.value * np.exp(reaches))
    found = extremal_index.log_error(np.array([[0.5, 0, 0.4, 0.8]]), np.array([10]))
    assert_allclose(found, np.log([0.1, 0.4, 0.8]).std(ddof=1))


def test_amounts_have_students_interval_on_a_log_scale():
    some = estimate(np.array([3, -2, 1, 0, 1e-3, 0.05]), [0.5, 0.5, 0, 0, 1, 0.02], 40)
    least, is_probability = np.array([1, 0, 1, 0, 0, 0]), np.arange(6) == 5
    factor = np.exp(T * 0.25)
    expected = [
        [1 + 2 / factor, 1 + 2 * factor],
        [-2 * factor, -2 / factor],
        [1, 1 + T**2 / 40],
        [0, 0],
        [1e-3 / np.exp(3), 1e-3 * np.exp(3)],
        at_size(0.05, 40),
    ]
    assert_allclose(np.transpose(clusters.conf_int(some, 0.05, least, is_probability)), expected)
    assert_allclose(
        np.ravel(intervals.log_interval(estimate(2, 0.5, 9), 0.05)), [2 / factor, 2 * factor]
    )


def test_the_textbook_intervals():
    draws = np.append(0.7, rng().exponential(size=400))
    low, high = np.quantile(draws[1:], [0.05, 0.95])
    expected = {
        "percentile": [low, high],
        "basic": [1.4 - high, 1.4 - low],
        "normal": stats.norm(0.7, 0.2).interval(0.9),
    }
    for kind, ends in expected.items():
        assert_allclose(intervals.textbook_interval(draws, 0.2, kind, 0.1), ends)
    assert_allclose(np.ravel(intervals.central_range(draws[1:], 0.1)), [low, high])


def test_a_band_is_sidaks_for_independent_rows_and_pointwise_for_equal_ones():
    errors = np.hstack([np.zeros((4, 1)), rng().normal(size=(4, 40_000))])
    scales = np.array([[0.2, 1, 3, 5]] * 2 + [[0.2, 0.5, 0, 0], [0, 0, 0, 0]])
    draws = 7 + scales[..., None] * np.array([errors, errors[[0] * 4], errors[[0] * 4], errors])
    found = intervals.simultaneous_alpha(draws, scales, 0.6)
    assert_allclose(found, [1 - 0.4**0.25, 0.6, 0.3, 0.15], rtol=0.02)
