"""Regression, averaged thresholds and attribution, against statsmodels, SciPy and closed forms."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import statsmodels.api as sm
from cases import annual, drawn, minimum, of_values, rng, weighted
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from tailspec._base.arrays import Ragged, stacked_members
from tailspec._core.law import Law
from tailspec._core.levels import averaging
from tailspec._core.levels.attribution import attribution
from tailspec._core.levels.covariates import Effects
from tailspec._core.levels.methods import METHODS
from tailspec._core.levels.methods.lp3 import low_outliers
from tailspec._core.levels.methods.regression import Threshold, _terms, fit_excesses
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


def sample_of_rows(bootstrap=lambda at: drawn(at, 20)):
    at = Occurrences.above(np.isin(np.arange(N), ROWS) * 1.0, 0)
    fields = {"values": Y[ROWS], "bootstrap": bootstrap(at), "pilots": {"regression": THRESHOLD}}
    return of_values(Y, **fields)


@pytest.fixture
def conditional():
    return METHODS["regression"].fit(sample_of_rows())


def test_the_threshold_is_statsmodels_quantile_regression():
    threshold, rows = Threshold.of_series(Y, C, RATE)
    assert_allclose(threshold.coefficients[0], sm.QuantReg(Y, DESIGN).fit(0.9).params, atol=1e-3)
    assert rows.tolist() == np.flatnonzero(Y - DESIGN @ threshold.coefficients[0] > 1e-7).tolist()
    assert threshold.rate.tolist() == [RATE]
    assert_allclose([threshold.low[0], threshold.high[0]], np.quantile(C, [0, 1], axis=0))
    assert_allclose(threshold.design.member(0), DESIGN[rows])
    nearest = np.abs(np.arange(N)[:, None] - rows[::-1]).argmin(axis=1)
    assert_allclose(threshold.exposure.items[::-1, 0], np.bincount(nearest))


def test_rows_that_least_squares_ranks_low_can_still_pass_the_threshold():
    """The noise grows a hundredfold along the covariate."""
    c = rng(6).uniform(0, 1, (600, 1))
    y = 100 ** c[:, 0] * rng(7).lognormal(0, 1.5, 600)
    design = sm.add_constant(c - c.mean())
    expected = sm.QuantReg(y, design).fit(0.9, p_tol=1e-9, max_iter=20_000).params
    assert_allclose(Threshold.of_series(y, c, RATE)[0].coefficients[0], expected, 1e-3)


def test_ties_on_the_threshold_lower_its_rate():
    y = np.where(np.arange(1000) % 50 == 0, 1.0, 0)
    threshold, rows = Threshold.of_series(y, C[:1000], RATE)
    assert (len(rows), threshold.rate.item()) == (20, (20 + 3) / 1000)


def test_a_series_that_cannot_be_fitted_leaves_the_others_their_rows():
    batch = stacked_members([THRESHOLD, Threshold.none(2), THRESHOLD])
    assert batch.design.sizes.tolist() == [len(ROWS), 0, len(ROWS)]
    assert batch.coefficients[1].tolist() == [0, 0, 0]
    assert batch.rate.tolist() == [RATE, 0, RATE]
    assert_allclose(batch.excesses(2, np.r_[0 * Y[ROWS], Y[ROWS]]), EXCESSES)


def test_a_replicate_is_the_first_order_change_of_the_weighted_fit():
    found = {}

    def bootstrap(at):
        made, found["weights"] = weighted(at, 1)
        return made

    model = METHODS["regression"].fit(sample_of_rows(bootstrap))
    xi, ((_, *g), influence) = (
        found["weights"][1:, ROWS].T - 1,
        fit_excesses(DESIGN[ROWS], EXCESSES),
    )
    curvature = DESIGN[ROWS].T / np.exp(DESIGN[ROWS] @ g) @ DESIGN[ROWS]
    scores = DESIGN[ROWS] - RATE * THRESHOLD.exposure.items
    for draws, expected in (
        (model.of_threshold[0], np.linalg.solve(curvature, scores.T) @ xi),
        (model.of_log_scale[0], influence[1:] @ xi),
        (model.law.shape, influence[:1] @ xi),
    ):
        assert_allclose(draws[:, 1:] - draws[:, :1], expected, 1e-3, 1e-6)
    assert_allclose(model.law.threshold, THRESHOLD.coefficients[:, :1])
    assert_allclose(model.law.scale[0, 0], np.exp(g[0]), 1e-5)
    plain = model.without_draws()
    assert plain.of_threshold.shape == plain.of_log_scale.shape == (1, 3, 1)


def test_the_residuals_are_held_against_the_standard_exponential_law(conditional):
    model, sample = conditional.standardised(sample_of_rows())
    assert_allclose(model.levels(np.log([[1000.0]])), [[stats.expon.isf(1e-3 / RATE)]], 1e-5)
    assert stats.kstest(sample.excesses, "expon").pvalue > 0.05


def test_a_likelihood_without_a_maximum_gives_nan():
    parameters, influence = fit_excesses(np.ones((50, 1)), 1 - np.linspace(0, 0.9, 50) ** 4)
    assert np.isnan(parameters).all()
    assert not influence.any()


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


def test_a_cap_has_its_period_where_there_is_no_law():
    model = Model(Known(np.nan), bounds=np.array([[0, 600.0]]), log_t_at_bound=np.array([[-2.0]]))
    found = model.inverse(np.array([599.0, 600, 601])[:, None, None]).ravel()
    assert_allclose(found, [np.nan, -2, np.inf])


def test_tied_values_leave_the_lowest_threshold():
    thresholds, weights = averaging.weighed(
        np.r_[np.full(30, 5.0), np.linspace(4, 1, 21)], np.array([20, 50])
    )
    assert_allclose(thresholds, 1.075)
    assert weights.tolist() == [1, 0]  # the likelihood has no maximum, so the first stands


def test_low_outliers_lie_beyond_the_table_of_bulletin_17b():
    """For 50 years, its K is 2.768."""
    logs = stats.norm.ppf((np.arange(49) + 0.5) / 49) / 4

    def deviate(lowest):
        return (np.mean(np.r_[lowest, logs]) - lowest) / np.std(np.r_[lowest, logs], ddof=1)

    lowest = [optimize.brentq(lambda x, k=k: deviate(x) - k, -3, 0) for k in (2.762, 2.774)]
    maxima = 1000 * 10 ** np.c_[lowest, [logs, logs]]
    assert low_outliers(annual(maxima)).sum(axis=1).tolist() == [0, 1]


@pytest.mark.parametrize("shape", [-0.05, 0.3])
def test_the_likelihood_of_the_excesses_is_scipys(shape):
    parameters = np.array([shape, 1.0, 0.1, -0.2])
    value, _, _ = _terms(parameters[None], DESIGN[ROWS], EXCESSES)
    assert_allclose(value[0], -log_densities(parameters))


def test_the_rate_of_the_regression_is_by_the_year():
    model = METHODS["regression"].fit(replace(sample_of_rows(), per_year=np.array([365.0])))
    assert_allclose(np.exp(model.law.log_rate), 365 * RATE)


def test_a_threshold_without_a_fit_leaves_the_mean_to_the_others():
    values = {0: [[2.0], [2]], 1: [[np.nan], [4]], 2: [[6.0], [6]]}
    weights = np.array([[0.1, 0.6, 0.3]] * 2)
    assert_allclose(averaging._mean(values, weights, np.array), [[2 / 0.4], [4.4]])


def test_each_series_of_a_batch_has_its_own_attribution():
    slopes, values, one = np.array([[3.0], [0.4], [-1]]), np.full((3, 1), 30.0), np.ones((3, 1))
    degrees = np.full(3, 20.0)
    effects = Effects(one[..., None], 0 * one, slopes, 1e-4 * one[..., None], degrees, one, False)
    model = Model(Known(-0.5), effects, slopes[..., None])
    *_, ratio, change = attribution(METHODS["gpd"], model, values, one, -0.5 * one, None)
    assert_allclose(change[0], 1.5 * slopes[:, 0])
    assert ratio[0].tolist() == [np.inf, np.inf, 0]  # the value is beyond the end in all climates
