"""What is computed from scenarios, against SciPy, closed forms and the Basel Committee's table."""

import numpy as np
import pytest
from core.cases import rng
from numpy.testing import assert_allclose
from scipy import optimize, stats

from tailspec._core.forecasts import breaches
from tailspec._core.forecasts.intervals import interval, leverage, trend
from tailspec._core.forecasts.sample import TAIL, Sample

VALUES = np.array([rng().standard_t(3, 399), rng(1).random(399)])
Q = np.array([0.001, 0.03, 0.1, 0.3, 0.7, 0.9, 0.96, 0.9999])


def pareto_tail(values):
    """The edge of the upper tenth, and the GPD whose two L-moments are those of the excesses."""
    edge = np.quantile(values, 0.9, method="weibull")
    excesses = np.sort(values)[-(len(values) + 1) // 10 :] - edge
    l2 = np.abs(excesses[:, None] - excesses).sum() / len(excesses) / (len(excesses) - 1) / 2
    shape = 2 - excesses.mean() / l2
    return stats.genpareto(shape, edge, excesses.mean() * (1 - shape))


def test_a_plain_sample_has_its_own_figures():
    values = VALUES.copy()
    values[1, :99] = np.nan
    sample, q = Sample(values.copy()), np.array([0.125, 0.8])
    assert_allclose(sample.quantile(Q).T, np.nanquantile(values, Q, axis=1, method="weibull"))
    for row, own in enumerate(values):
        own = np.sort(own[~np.isnan(own)])
        fortieths = own.repeat(40).reshape(40, -1).mean(axis=1)
        assert_allclose(
            sample.shortfall(q, q < 0.5)[row], [fortieths[:5].mean(), fortieths[32:].mean()]
        )
        assert_allclose(sample.probability(own[[9]], True)[row], 1 - 10 / len(own))
        assert_allclose(sample.probability(own[[9]], False)[row], 9 / len(own))
    assert np.isnan(Sample(np.full((1, 3), np.nan)).shortfall(q, q < 0.5)).all()
    assert_allclose(Sample(np.array([[3.0]])).shortfall(q, q < 0.5), 3)
    assert Sample(np.array([[0.0, 1, 2, 3]]), is_whole=True).quantile(np.array([0.35])) == 1


@pytest.mark.parametrize("row", [0, 1])
def test_each_outer_tenth_is_generalised_pareto(row):
    values, sample = VALUES[row], Sample(VALUES.copy(), TAIL)
    lower, upper = pareto_tail(-values), pareto_tail(values)
    inner = np.quantile(values, Q[2:6], method="weibull")
    expected = np.r_[-lower.isf(Q[:2] / 0.1), inner, upper.isf((1 - Q[6:]) / 0.1)]
    assert_allclose(sample.quantile(Q)[row], expected)
    outer = [0, 1, 6, 7]
    assert_allclose(sample.probability(expected, False)[row, outer], Q[outer])
    assert_allclose(sample.probability(expected, True)[row, outer], 1 - Q[outer])
    assert_allclose(sample.probability(inner[1:3] + 1e-9, False)[row], np.array([120, 280]) / 399)
    means = [
        -lower.expect(lb=-expected[1], conditional=True),
        upper.expect(lb=expected[6], conditional=True),
    ]
    shortfalls, plain = (
        each.shortfall(Q, Q < 0.5)[row] for each in (sample, Sample(VALUES.copy()))
    )
    assert_allclose(shortfalls[[1, 6]], means, rtol=1e-5)
    assert_allclose(shortfalls[2:6], plain[2:6])
    assert_allclose(sample.shortfall(Q[[1, 6]], Q[[1, 6]] < 0.5)[row], means, rtol=1e-5)
    assert sample.probability(np.array([5.0]), True)[1] == 0  # beyond the uniform's end


def test_a_fitted_tail_can_start_at_the_outermost_value():
    sample, upper = Sample(VALUES.copy(), 0), pareto_tail(VALUES[0])
    assert_allclose(sample.quantile(Q[1:-1]), Sample(VALUES.copy()).quantile(Q[1:-1]))
    further = upper.isf(0.0001 / 0.1) - upper.isf(1 / 400 / 0.1)
    assert sample.quantile(Q)[0, -1] == pytest.approx(VALUES[0].max() + further)
    assert sample.probability(VALUES[0].max()[None], True)[0] == 0


def test_equal_values_have_no_tails():
    sample = Sample(np.full((1, 50), 2.0), TAIL)
    assert_allclose([sample.quantile(Q), sample.shortfall(Q, Q < 0.5)], 2)
    assert_allclose(sample.probability(np.array([1.9, 2, 2.1]), True), [[1, 0, 0]], atol=1e-9)


def test_the_leverage_carries_a_regression_to_a_point():
    sizes, limits = rng().random(399), np.array([[0.2, 1], [0.5, 0.7]])
    weights = leverage(sizes, 3.0)
    for is_above in (True, False):
        events = (VALUES[0] > 1) == is_above
        fitted = np.polyval(np.polyfit(sizes, events, 1), 3)
        assert trend(VALUES, limits, weights, is_above)[0, 1] == pytest.approx(
            fitted - events.mean()
        )
    assert not leverage(np.ones(5), 3.0).any()


@pytest.mark.parametrize("shift", [0, 0.05, -0.9])
def test_an_interval_joins_the_jackknife_and_wilsons(shift):
    data, weights, t = rng().random(10), np.linspace(-0.01, 0.01, 50), stats.t.isf(0.05, 9)
    replicates = np.array([np.delete(data, k).mean() for k in range(10)])
    step = 1 / 50 + weights @ weights

    def wilson(p):
        ends = ((0, p), (p, 1))
        return [
            optimize.brentq(lambda x: (x - p) ** 2 - t**2 * step * x * (1 - x), *e) for e in ends
        ]

    reach = stats.norm.ppf(wilson(np.clip(0.3 + shift, *wilson(0.3)))) - stats.norm.ppf(0.3)
    expected = stats.norm.ppf(0.3) + np.hypot(reach, t * stats.sem(data)) * [-1, 1]
    assert_allclose(interval(stats.norm.ppf, 0.3, shift, weights, replicates, 0.1), expected)


def test_the_pinball_loss():
    assert_allclose(breaches.pinball(np.array([-2.0, 3]), 0.01), [1.98, 0.03])


def test_both_tests_are_likelihood_ratios():
    hits = np.convolve(rng().random(600) < 0.03, [1, 1])[:600] > 0
    n, count = len(hits), hits.sum()
    ratio = 2 * (stats.binom.logpmf(count, n, count / n) - stats.binom.logpmf(count, n, 0.05))
    assert breaches.kupiec(hits, 0.05) == pytest.approx(stats.chi2.sf(ratio, 1))
    for each in (hits, hits[::2]):
        table = stats.contingency.crosstab(each[:-1], each[1:]).count
        p_value = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").pvalue
        assert breaches.christoffersen(each) == pytest.approx(p_value, rel=1e-9, abs=0)
    none = np.zeros(100, bool)
    assert breaches.kupiec(none, 0.01) == pytest.approx(stats.chi2.sf(-200 * np.log(0.99), 1))
    assert breaches.christoffersen(none) == breaches.christoffersen(none[:1]) == 1


def test_overlapping_outcomes_are_tested_in_sets_that_do_not_overlap():
    positions = np.arange(7, 407)
    hits = (positions % 3 == 1) & (positions % 5 == 0)
    own = hits[positions % 3 == 1]
    expected = 3 * breaches.kupiec(own, 0.01), 3 * breaches.christoffersen(own)
    assert_allclose(breaches.p_values(hits, positions, 0.01, 3), expected)
    assert breaches.p_values(hits[:9] & False, positions[:9], 0.01, 3) == (1, 1)


def test_the_zones_are_the_basel_committees():
    zones = [breaches.zone(count, 250, 0.01) for count in (0, 4, 5, 9, 10, 250)]
    assert zones == ["green", "green", "yellow", "yellow", "red", "red"]
    assert breaches.zone(0, 2, 0.01) == "green"
    for count in range(1, 8):
        at_most = stats.binom.cdf(count, 8, 0.3)
        assert (breaches.zone(count, 8, 0.3) == "green") == (at_most < 0.95)
