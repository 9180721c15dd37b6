"""Regression, averaged thresholds and attribution, against statsmodels, SciPy and closed forms."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import statsmodels.api as sm
from cases import drawn, minimum, of_values, rng
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from tailspec._base.arrays import Ragged
from tailspec._core.law import Law
from tailspec._core.levels import averaging
from tailspec._core.levels.attribution import attribution
from tailspec._core.levels.covariates import Effects
from tailspec._core.levels.methods import METHODS
from tailspec._core.levels.methods.regression import Threshold, fit_excesses
from tailspec._core.levels.model import Model
from tailspec._core.occurrences import Occurrences

N, RATE = 4000, 0.1
C = rng(1).normal([3, -1], [2, 0.5], (N, 2))
Y = 5 + 2 * C[:, 0] + np.exp(0.1 * C[:, 0]) * stats.genpareto(0.1).rvs(N, random_state=rng(2))
DESIGN = sm.add_constant(C - C.mean(axis=0))
THRESHOLD, ROWS = Threshold.of_series(Y, C, RATE)
EXCESSES = Y[ROWS] - DESIGN[ROWS] @ THRESHOLD.coefficients[0]


def log_densities(p):
    return stats.genpareto.logpdf(EXCESSES, p[0], scale=np.exp(DESIGN[ROWS] @ p[1:]))


@pytest.fixture(scope="module")
def conditional():
    at = Occurrences.above(np.isin(np.arange(N), ROWS) * 1.0, 0)
    fields = {"values": Y[ROWS], "bootstrap": drawn(at, 20), "pilots": {"regression": THRESHOLD}}
    return METHODS["regression"].fit(of_values(Y, **fields))


def test_the_threshold_is_statsmodels_quantile_regression():
    assert_allclose(THRESHOLD.coefficients[0], sm.QuantReg(Y, DESIGN).fit(0.9).params, atol=1e-3)
    assert RATE * N - 3 <= len(ROWS) <= RATE * N
    assert_allclose([THRESHOLD.low[0], THRESHOLD.high[0]], np.quantile(C, [0, 1], axis=0))
    nearest = np.abs(np.arange(N)[:, None] - ROWS[::-1]).argmin(axis=1)
    assert_allclose(THRESHOLD.exposure.items[::-1, 0], np.bincount(nearest))


def test_the_excesses_are_fitted_by_likelihood():
    parameters, influence = fit_excesses(DESIGN[ROWS], EXCESSES)
    assert_allclose(
        parameters, minimum(lambda p: -log_densities(p).sum(), [0.1, 0.5, 0, 0]).x, atol=1e-5
    )
    information = -approx_hess(parameters, lambda p: log_densities(p).sum())
    scores = approx_fprime(parameters, log_densities, centered=True)
    assert_allclose(influence, np.linalg.solve(information, scores.T), 1e-2, 1e-5)


def test_a_conditional_level_is_the_quantile_of_that_law(conditional):
    (shape, *g), point = fit_excesses(DESIGN[ROWS], EXCESSES)[0], np.array([1, 2.0, -0.5])
    law = stats.genpareto(shape, point @ THRESHOLD.coefficients[0], np.exp(point @ g))
    levels = conditional.moved_to(point[None, 1:]).levels(np.log([[1000.0]]))
    assert levels[0, 0] == pytest.approx(law.isf(1e-3 / RATE), rel=1e-5)
    residuals = -stats.genpareto.logsf(EXCESSES, shape, scale=np.exp(DESIGN[ROWS] @ g))
    assert_allclose(conditional.residuals.items, residuals, 1e-4)
    # At the threshold itself, a replicate moves as that of the threshold does.
    moves = conditional.moved_to(point[None, 1:]).levels(-np.log([[RATE]]))[0]
    assert np.polyfit(point @ conditional.of_threshold[0], moves, 1)[0] == pytest.approx(
        1, abs=0.05
    )


def test_the_slopes_have_the_sandwich_errors(conditional):
    (_, *g), influence = fit_excesses(DESIGN[ROWS], EXCESSES)
    bread = np.linalg.inv(DESIGN.T * RATE / np.exp(DESIGN @ g) @ DESIGN)
    of_threshold = np.sqrt(np.diag(RATE * (1 - RATE) * bread @ DESIGN.T @ DESIGN @ bread))
    expected = np.r_[of_threshold[1:], np.linalg.norm(influence[2:], axis=1)]
    slopes, errors, half_widths, p = conditional.slopes_with_errors(-np.ones(1), 0.05)[:, 0]
    assert_allclose(slopes, np.r_[-THRESHOLD.coefficients[0, 1:], g[1:]], 1e-4)
    assert_allclose(errors, expected, 0.2)
    student = stats.t(conditional.law.degrees_of_freedom.item())
    assert_allclose(
        [half_widths, p], [student.isf(0.025) * errors, 2 * student.sf(abs(slopes / errors))]
    )


X = np.r_[rng(3).uniform(0, 1, 300), stats.genpareto(0.1, 1, 0.5).rvs(700, random_state=rng(4))]
X = rng(5).permutation(X)
RANKED, RANKS = -np.sort(-X), np.array([100, 400, 650, 900])


def scipy_fit(threshold):
    excesses = X[threshold < X] - threshold
    best = minimum(lambda p: -stats.genpareto.logpdf(excesses, p[0], scale=p[1]).sum(), [0.1, 0.6])
    return stats.genpareto(best.x[0], scale=best.x[1]), excesses


def test_thresholds_are_weighed_by_their_quantile_distances():
    thresholds, weights = averaging.weighed(RANKED, RANKS)
    assert_allclose(thresholds, (RANKED[RANKS] + RANKED[RANKS - 1]) / 2)
    p, fits = np.arange(1, 501) / 501, map(scipy_fit, thresholds)
    distances = np.array([np.abs(law.ppf(p) - np.quantile(y, p)).mean() for law, y in fits])
    assert_allclose(weights, distances**-4 / (distances**-4).sum(), 1e-3)
    ranks = averaging.candidate_ranks(np.array([1000, 40]))
    assert_allclose(ranks.T, [np.arange(50, 1001, 50), np.arange(2, 41, 2).clip(10)])


def test_levels_are_averaged_and_their_spread_is_added():
    thresholds, weights = RANKED[RANKS] + 1e-9, np.array([0.1, 0.2, 0.3, 0.4])
    places, sample = np.flatnonzero(thresholds[-1] < X), of_values(X, 0.4)
    bounds = np.array([0, len(places)])
    among = averaging.Candidates(
        thresholds[None], weights[None], Ragged(bounds, places), Ragged(bounds, X[places])
    )
    sample = replace(sample, bootstrap=drawn(sample.at, 10, 50), pilots={"candidates": among})
    law, log_t = METHODS["gpd"].fit(sample).law, np.log([[5000.0]])
    levels = [u + scipy_fit(u)[0].isf(0.2 / k) for u, k in zip(thresholds, RANKS, strict=True)]
    draws = law.levels(log_t)[0]
    assert draws[0] == pytest.approx(weights @ levels, rel=1e-4)
    excesses = draws - sample.thresholds[0]
    between = weights @ (levels - weights @ levels) ** 2 / excesses[0] ** 2
    expected = np.sqrt(np.log(excesses[1:]).var(ddof=1) + between)
    assert law._log_errors(log_t).item() == pytest.approx(expected, rel=0.01)
    scales = [
        (f := scipy_fit(u)[0]).kwds["scale"] + f.args[0] * (sample.thresholds[0] - u)
        for u in thresholds
    ]
    assert law.scale[0, 0] == pytest.approx(weights @ scales, rel=1e-4)


@dataclass(frozen=True)
class Known(Law):
    """A law without error: 10 + 2 (T^shape - 1) / shape."""

    shape: float
    n_draws: int = 1

    def levels(self, log_t):
        return 10 + 2 * np.expm1(self.shape * log_t) / self.shape + np.zeros((1, self.n_draws))

    def interval(self, log_t, alpha):
        return (self.without_draws().levels(log_t),) * 2

    def without_draws(self, log_t=None):
        return Known(self.shape)

    def pivotal(self):
        return Known(self.shape, 2000)


def attributed(shape, value, alpha=0.05, now=1.0):
    """The slope is 3, with a standard error of 0.2; the reference climate is at -0.5."""
    one = np.ones((1, 1))
    effects = Effects(
        one[None], 0 * one, 3 * one, 0.04 * one[None], np.array([20.0]), one[None], False
    )
    model = Model(Known(shape), effects, 3 * one[None])
    return attribution(METHODS["gpd"], model, value * one, now * one, -0.5 * one, alpha)[..., 0]


def test_attribution_under_an_exponential_tail():
    period, before, ratio, change = attributed(1e-9, 19.0)
    assert_allclose([period[0], before[0]], np.exp([3, 5.25]), 1e-6)
    slopes = 3 + 0.2 * stats.t.isf(0.025, 20) * np.array([0, -1, 1])
    assert_allclose([np.log(ratio), change], [0.75 * slopes, 1.5 * slopes], 0.01)
    assert_allclose(np.log(period), (9 - slopes[[0, 2, 1]]) / 2, 0.01)
    assert np.isnan(attributed(1e-9, 19.0, None)[:, 1:]).all()


def test_attribution_beyond_the_end_of_the_tail():
    assert attributed(-0.5, 15.0)[2, 0] == attributed(-0.5, 30.0)[2, 0] == np.inf
    assert attributed(-0.5, 30.0, now=-1.0)[2, 0] == 0
    assert attributed(-0.5, 30.0, now=-0.5)[2, 0] == 1
