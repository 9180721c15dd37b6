"""The laws of annual maxima and their pivotal intervals, against SciPy and known truth."""

from dataclasses import replace

import numpy as np
import pytest
from cases import (
    annual,
    assert_covers,
    autocorrelation,
    effective_years,
    gev_maxima,
    lmoments_by_definition,
    rng,
    shape_with,
)
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal, special, stats

from tailspec._core import autocorrelation as serial
from tailspec._core import gev, law, lmoments, pivots
from tailspec._core.bootstrap import std_error_of
from tailspec._core.levels.methods import METHODS, lp3
from tailspec._core.shape import ShapeEstimate

PERIODS = np.array([1.5, 10, 100])
MAXIMA = gev_maxima([[-0.2], [0.1], [0.5]], (3, 30))
MAXIMA[1, [3, 17]] = np.nan


def test_box_cox_and_the_two_kinds_of_period():
    powers = np.array([-0.5, 0, 1e-9, 0.3])
    assert_allclose(law.box_cox(np.log(40), powers), special.boxcox(40, powers), 1e-6)
    assert np.isfinite(law.box_cox(np.array(1e4), np.array(2.0)))
    assert_allclose(stats.poisson(np.exp(-law.log_t_of(PERIODS))).sf(0), 1 / PERIODS)
    assert_allclose(law.annual_probability(np.log(PERIODS)), stats.poisson(1 / PERIODS).sf(0))


@pytest.mark.parametrize("shape", [-0.6, 0, 0.3])
def test_the_lmoments_of_a_gev_are_integrals_of_its_quantiles(shape):
    quantile = stats.genextreme(-shape, 50, 10).ppf
    p, w = np.polynomial.legendre.leggauss(200)
    p, w = stats.beta(4, 4).cdf((p + 1) / 2), w / 2 * stats.beta(4, 4).pdf((p + 1) / 2)
    l1, l2 = (
        w @ quantile(p.clip(max=1 - 1e-16)),
        w @ (quantile(p.clip(max=1 - 1e-16)) * (2 * p - 1)),
    )
    assert_allclose(lmoments.location_and_scale(l1, l2, np.array(shape)), [50, 10], 1e-6)


def test_a_fit_by_lmoments_has_the_samples_moments_and_scipys_quantiles():
    fit = gev.fit_lmoments(MAXIMA)
    found = fit.parameters()
    for m, x in enumerate(MAXIMA):
        l1, l2, l3 = lmoments_by_definition(x)
        s = shape_with(l3 / l2)
        scale = l2 * s / ((2**s - 1) * special.gamma(1 - s))
        location = l1 - scale * (special.gamma(1 - s) - 1) / s
        error = np.sqrt(0.56 / (effective_years(x) - 2) / (1 - 2 * np.clip(s, 0, 0.4)))
        assert_allclose([each[m] for each in found.values()][:4], [location, scale, s, error], 1e-5)
        expected = stats.genextreme(-s, location, scale).isf(1 / PERIODS)
        assert_allclose(fit.return_level(PERIODS)[:, m], expected, 1e-5)
        alone = gev.fit_lmoments(x)
        assert_allclose(alone.return_level(PERIODS), expected, 1e-5)
        assert_allclose(alone.conf_int(PERIODS), np.array(fit.conf_int(PERIODS))[..., m])


def test_a_fit_by_lmoments_equals_lmoments3():
    """The figures are those of lmoments3 1.0.8, and stand in the function's help too."""
    law = gev.fit_lmoments(np.array([31.0, 24, 47, 28, 35, 22, 58, 30, 26, 39]))
    assert_allclose(law.return_level([10, 100]), [48.67229241, 85.38724285], 1e-5)


@given(st.floats(-1e3, 1e3), st.floats(1e-2, 1e3), st.integers(0, 99))
def test_levels_and_intervals_move_with_the_datum_and_the_unit(datum, unit, seed):
    x = gev_maxima(0.1, 20, seed)
    first, second = gev.fit_lmoments(x), gev.fit_lmoments(datum + unit * x)
    expected = [first.return_level(50), *first.conf_int(50)]
    assert_allclose(
        (np.array([second.return_level(50), *second.conf_int(50)]) - datum) / unit, expected, 1e-6
    )


def test_a_weight_counts_as_so_many_values():
    x, counts = MAXIMA[:, :12], rng().integers(1, 4, (3, 12))
    weights = np.where(np.isnan(x), 0, counts)
    found = np.hstack(lmoments.sample_moments(x, 3, weights))
    for row, w, (l1, l2, shape) in zip(x, weights, found, strict=True):
        ordered, years = np.sort(row.repeat(w)), w.sum() / 3
        p = (2 * stats.rankdata(ordered) - 1) / w.sum() - 1
        second = np.mean((ordered - l1) * p) / (1 - 1 / years)
        third = 1.5 * np.mean((ordered - l1) * p**2) / (1 - 1 / years) / (1 - 2 / years)
        assert_allclose([l1, l2, shape], [ordered.mean(), second, shape_with(third / second)], 1e-5)


def test_the_influences_are_the_derivatives_by_each_years_weight():
    x = gev_maxima([[-0.2], [0.1]], (2, 401))
    x[1, 400] = np.nan
    found = lmoments.influences(x)
    for m, row in enumerate(x):
        weights = (1 + 1e-3 * np.eye(401)) * ~np.isnan(row)
        l1, l2, shape = lmoments.sample_moments(np.tile(row, (401, 1)), weights=weights)
        moved = np.array([l1, np.log(l2), shape])[:, ~np.isnan(row), 0]
        expected = (moved - moved.mean(axis=1, keepdims=True)) / 1e-3
        errors = (found[:, m, ~np.isnan(row)] - expected).std(axis=1) / expected.std(axis=1)
        assert (errors < 0.01).all()
        assert_allclose((found[0, m] ** 2).sum(), stats.sem(row, nan_policy="omit") ** 2)
    assert not found[:, 1, 400].any()
    assert_allclose(found.sum(axis=2), 0, atol=1e-12)


@pytest.mark.parametrize("shape", [-0.1, 0, 0.2])
def test_the_variance_of_the_shape_is_near_the_simulated_one(shape):
    estimates = lmoments.sample_moments(gev_maxima(shape, (4000, 40)))[2]
    assert_allclose(lmoments.shape_variance(shape, 40), estimates.var(), 0.25)
    assert np.isinf(lmoments.shape_variance(np.array([0.5, 0.1]), np.array([40, 2]))).all()


def test_dependent_years_count_for_fewer():
    noise = rng().normal(size=(3, 200))
    x = np.array(
        [signal.lfilter([1], [1, -a], e) for a, e in zip((-0.3, 0.6, 0.999), noise, strict=True)]
    )
    x[1, 50:60], x[2] = np.nan, x[2].round()
    assert_allclose(serial.lag_one(x / 100), list(map(autocorrelation, x)))
    assert_allclose(serial.effective_size(x)[:, 0], list(map(effective_years, x)))
    assert_allclose(serial.variance_inflation(0.6), 1 + 2 * np.sum(0.6 ** np.arange(1, 99)))


@pytest.mark.parametrize(("shape", "n"), [(-0.2, 15), (0.2, 30), (0.1, 400)])
def test_the_pivotal_intervals_cover(shape, n):
    low, high = gev.fit_lmoments(gev_maxima(shape, (400, n))).conf_int([2, 100], alpha=0.2)
    truth = stats.genextreme(-shape, 50, 10).isf([[1 / 2], [1 / 100]])
    assert_covers(low, high, truth, 0.8)


def test_each_pivot_turns_its_own_sample_into_the_observed_moments():
    fit = gev.fit_lmoments(MAXIMA[0])
    drawn, n = fit.pivotal(), round(fit.n_years.item())
    uniforms = stats.gumbel_r.cdf(np.random.default_rng(1).gumbel(size=(pivots.N_DRAWS, n)))
    samples = stats.genextreme(-drawn.shape, drawn.location, drawn.scale).ppf(uniforms.T).T
    errors = np.hstack(lmoments.sample_moments(samples)) - np.hstack(
        lmoments.sample_moments(MAXIMA[0])
    )
    assert (np.median(np.abs(errors), axis=0) < 0.002 * np.array([10, 10, 1])).all()  # of the scale


def test_the_pivots_of_a_shape_from_elsewhere_are_normal():
    given = np.array([[0.1, 0.003, 0, 0.001, 0], [0.1, 0.02, 0, 0.005, 0.5], [np.nan] * 5])
    estimate = ShapeEstimate(*given.T[..., None])
    shapes = gev.fit_lmoments(gev_maxima(0.1, (3, 60)), estimate).pivotal().shape
    p = [0.05, 0.5, 0.95]
    assert_allclose(np.quantile(shapes[0], p), stats.norm(0.1, 0.004**0.5).ppf(p), atol=1e-3)
    assert_allclose(shapes[1].var(), 0.025, 0.1)
    assert np.isnan(shapes[2]).all()
    scores = pivots.normal_scores()
    assert_allclose([scores.mean(axis=1), scores.std(axis=1) - 1], 0, atol=1e-3)
    assert_allclose(np.corrcoef(scores), np.eye(3), atol=0.06)


@pytest.mark.parametrize("method", ["lmoments", "gev", "lp3"])
def test_the_replicates_vary_as_the_estimates_do(method):
    model = METHODS[method].fit(annual(gev_maxima(0, (60, 80)), n_boot=40))
    levels = model.levels(np.log([2, 30])[:, None, None])
    ratio = np.sqrt((std_error_of(levels) ** 2).mean(axis=1)) / levels[..., 0].std(axis=1)
    assert_allclose(ratio, 1, atol=0.25)  # under three standard errors of the divisor
    assert model.without_draws().levels(np.zeros(1)).shape == (60, 1)


def test_a_replicate_by_lmoments_adds_the_weighted_influences():
    xi = np.vstack([np.zeros(30), rng().normal(size=(3, 30))]).T
    fit = gev.fit_lmoments(MAXIMA[:2], resample=lambda influences: np.array(influences) @ xi)
    (l1, l2, shape), errors = (
        lmoments.sample_moments(MAXIMA[:2]),
        lmoments.influences(MAXIMA[:2]) @ xi,
    )
    mean = stats.genextreme(-fit.shape, fit.location, fit.scale).mean()
    spread = fit.scale * (2**fit.shape - 1) * special.gamma(1 - fit.shape) / fit.shape
    assert_allclose([mean - l1, np.log(spread / l2), fit.shape - shape], errors, atol=1e-9)
    assert_allclose(fit.conf_int(10), gev.fit_lmoments(MAXIMA[:2]).conf_int(10))
    assert_allclose(fit.parameters()["shape"], shape[:, 0])


def test_lmoments_take_a_pools_shape():
    method, sample = METHODS["lmoments"], annual(MAXIMA)
    own = method.own_shape(sample)
    assert_allclose(own.value, lmoments.sample_moments(MAXIMA)[2])
    pooled = replace(sample, pooled={"lmoments": replace(own, value=np.full((3, 1), 0.2))})
    found = method.fit(pooled).parameters()
    mean = stats.genextreme(-0.2, found["location"], found["scale"]).mean()
    assert_allclose(mean, np.nanmean(MAXIMA, axis=1))


FLOWS = 10 ** stats.pearson3([[-0.8], [0.0], [0.7]], 2, 0.3).rvs((3, 40), random_state=1)
FLOWS[1, :5], FLOWS[2, 7] = 0, np.nan


@pytest.mark.parametrize("sign", [1, -1])
def test_log_pearson_has_scipys_quantiles(sign):
    model = METHODS["lp3"].fit(annual(sign * FLOWS, signs=sign, n_boot=2))
    for m, flows in enumerate(FLOWS):
        logs = np.log10(flows[flows > 0])
        if sign > 0:  # Bulletin 17B's K is 2.682 for 40 years; no year lies near that edge
            logs = logs[logs > logs.mean() - 2.682 * logs.std(ddof=1)]
        p_zero = 1 - len(logs) / np.sum(~np.isnan(flows))
        moments = logs.mean(), logs.std(ddof=1), stats.skew(logs, bias=False)
        assert_allclose([each[m] for each in model.parameters().values()], [*moments, p_zero])
        p = ((1 - 1 / PERIODS if sign > 0 else 1 / PERIODS) - p_zero) / (1 - p_zero)
        expected = np.where(p > 0, 10 ** stats.pearson3(moments[2], *moments[:2]).ppf(p), 0)
        assert_allclose(sign * model.return_level(PERIODS)[:, m], expected)
    assert_allclose(lp3.frequency_factors(np.array(0.9), np.array(0.0)), stats.norm.ppf(0.9), 1e-5)


def test_the_influences_of_log_pearson_are_those_of_the_jackknife():
    flows = 10 ** stats.pearson3(0.7, 2, 0.3).rvs((1, 600), random_state=1)
    flows[0, ::10] = 0
    left_out, sign = np.where(np.eye(600), np.nan, flows), np.ones((1, 1))
    jackknife = lp3.LogPearson.fitted(left_out, left_out > 0, sign).parameters()
    xi = np.hstack([np.zeros((600, 1)), np.eye(600)])
    drawn = lp3.LogPearson.fitted(flows, flows > 0, sign, lambda terms: np.array(terms) @ xi)
    for name, estimates in jackknife.items():
        draws, expected = getattr(drawn, name)[0], estimates.mean() - estimates
        assert np.sqrt(np.mean((draws[1:] - draws[0] - expected) ** 2)) < 0.04 * expected.std()


@pytest.mark.parametrize(("skew", "n"), [(-0.5, 20), (0.5, 200)])
def test_the_intervals_of_log_pearson_cover(skew, n):
    flows = 10 ** stats.pearson3(skew, 2, 0.3).rvs((150, n), random_state=rng())
    fit = lp3.LogPearson.fitted(flows, flows > 0, np.ones((150, 1)))
    fit = replace(fit, n_years=np.full((150, 1), float(n)))
    assert_covers(*fit.conf_int(50, 0.3), 10 ** stats.pearson3(skew, 2, 0.3).isf(1 / 50), 0.7)


def test_each_pivot_of_log_pearson_turns_its_own_sample_into_the_observed_moments():
    mean, sd, skew = lp3._pivots(2.0, 0.3, 0.4, 20)
    uniforms = stats.norm.cdf(np.random.default_rng(2).normal(size=(pivots.N_DRAWS, 20)))
    logs = stats.pearson3(skew[:100], mean[:100], sd[:100]).ppf(uniforms[:100].T)
    moments = logs.mean(axis=0), logs.std(axis=0, ddof=1), stats.skew(logs, bias=False)
    assert_allclose(np.median(np.abs(np.transpose(moments) - [2, 0.3, 0.4]), axis=0), 0, atol=1e-3)


def test_the_interval_of_log_pearson_mixes_in_jeffreys_posterior_of_dry_years():
    fit = lp3.LogPearson.fitted(
        FLOWS, FLOWS > 0, -np.ones((3, 1)), lambda _: np.array([[0, 0.1]] * 4)
    )
    n, p_zero = fit.n_years[1, 0], 5 / 40
    mean, sd, skew = lp3._pivots(
        fit.log_mean[1, 0], fit.log_sd[1, 0], fit.skew[1, 0], round(n * 35 / 40)
    )
    dry = stats.beta(n * p_zero + 0.5, n * (1 - p_zero) + 0.5).ppf(
        stats.norm.cdf(pivots.normal_scores()[0])
    )
    levels = np.nan_to_num(10 ** stats.pearson3(skew, mean, sd).ppf((1 / 4 - dry) / (1 - dry)))
    low, high = fit.conf_int(4, 0.2)
    assert_allclose([-high[1], -low[1]], np.quantile(levels, [0.1, 0.9]))
    assert_allclose(low[0], fit.take(np.array([0])).conf_int(4, 0.2)[0])
    assert_allclose(n, effective_years(FLOWS[1]))


def test_log_pearson_refuses_negative_few_and_equal_flows():
    flows = np.tile(np.arange(1.0, 10), (4, 1))
    flows[0, 0], flows[1, :2], flows[2] = -1, 1e-9, 3
    faults = METHODS["lp3"].faults(annual(flows, tolerance=np.full(4, 1e-6)))
    assert np.array(faults["negative extreme"]).tolist() == [[1, 0, 0, 0], [-1, 1e-9, 3, 1]]
    assert np.array(faults["few wet years"]).tolist() == [[0, 1, 0, 0], [8, 7, 9, 9]]
    assert faults["equal wet years"][0].tolist() == [0, 0, 1, 0]


def test_one_series_needs_no_axis_of_series():
    x, weights = MAXIMA[0], 1.0 + np.arange(30) % 3
    alone = lmoments.sample_moments(x, weights=weights)
    assert_allclose(
        alone, np.array(lmoments.sample_moments(MAXIMA, weights=np.tile(weights, (3, 1))))[:, 0]
    )
    assert_allclose(lp3._moments(x), [x.mean(), x.std(ddof=1), stats.skew(x, bias=False)])
    assert_allclose(serial.centred_ranks(x.round(-1)), stats.rankdata(x.round(-1)) - 15.5)


def test_long_samples_keep_the_sign_of_each_error():
    table = rng().exponential(size=(2, 101))
    errors = table - np.median(table, axis=1, keepdims=True)
    assert_allclose(pivots.narrowed(table, 4 * pivots.MOST_MAXIMA, axis=1), table - errors / 2)


def test_the_pivots_stay_among_the_tabulated_shapes():
    estimate = ShapeEstimate(*np.array([0.1, 1, 0, 0, 0])[:, None])
    drawn = gev.fit_lmoments(MAXIMA[0], estimate).pivotal()
    assert_allclose(np.sort(drawn.shape), np.sort(0.1 + pivots.normal_scores()[0]).clip(-1.2, 1.4))
    n, l2 = round(drawn.n_years.item()), lmoments_by_definition(MAXIMA[0])[1]
    gumbels = np.random.default_rng(1).gumbel(size=(pivots.N_DRAWS, n))
    for j in (drawn.shape.argmin(), drawn.shape.argmax()):
        sample = drawn.scale[j] * special.boxcox(np.exp(gumbels[j]), drawn.shape[j])
        assert_allclose(lmoments_by_definition(sample)[1], l2)
