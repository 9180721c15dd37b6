"""The GEV by likelihood, covariates, pools and risks, against SciPy and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from cases import DAYS, Z, annual, autocorrelation, gev_maxima, minimum, rng, weighted
from numpy.testing import assert_allclose
from scipy import optimize, signal, stats

from tailspec._core import gev, shape
from tailspec._core.law import Law
from tailspec._core.levels import newton
from tailspec._core.levels.covariates import Effects, degenerate, trend_of
from tailspec._core.levels.durations import in_order
from tailspec._core.levels.likelihood import Maximum, minimise
from tailspec._core.levels.methods import METHODS
from tailspec._core.levels.model import Model
from tailspec._core.levels.profile import ByLikelihood
from tailspec._core.levels.risk import risk
from tailspec._core.shape import ShapeEstimate

GEV = METHODS["gev"]
MAXIMA = gev_maxima([[-0.2], [0.1], [0.3]], (3, 40))
MAXIMA[1, [3, 17]] = np.nan
C = np.dstack([np.tile(np.linspace(0, 20, 40), (3, 1)), rng().normal(3, 2, (3, 40))])


def deviance(x, location, scale, s):
    z = 1 + s * (x[~np.isnan(x)] - location) / scale
    if scale <= 0 or z.min() <= 0:
        return 1e12
    return 2 * np.sum(np.log(scale) + (1 + 1 / s) * np.log(z) + z ** (-1 / s))


def hessian(function, at, steps):
    e, n = np.diag(steps), range(len(at))
    corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    sums = [
        [sum(a * b * function(at + a * e[i] + b * e[j]) for a, b in corners) for i in n] for j in n
    ]
    return np.array(sums) / (4 * np.outer(steps, steps))


def test_the_gev_equals_scipys():
    found = GEV.fit(annual(MAXIMA)).parameters()
    for m, x in enumerate(MAXIMA):
        c, location, scale = stats.genextreme.fit(x[~np.isnan(x)], 0, loc=50, scale=10)
        ours = np.array([found[name][m] for name in ("location", "scale", "shape")])
        assert_allclose(ours, [location, scale, -c], atol=2e-4)
        assert_allclose(
            found["deviance"][m], -2 * np.nansum(stats.genextreme(c, location, scale).logpdf(x))
        )
        assert_allclose(found["aic"][m], found["deviance"][m] + 6)
        information = hessian(lambda p, x=x: deviance(x, *p) / 2, ours, [1e-3, 1e-3, 1e-4])
        errors = [found[f"{name}_se"][m] for name in ("location", "scale", "shape")]
        assert_allclose(errors, np.linalg.inv(information).diagonal() ** 0.5, 1e-4)


def test_gumbels_law_equals_scipys_and_has_profile_intervals():
    model, periods = METHODS["gumbel"].fit(annual(MAXIMA)), np.array([1.3, 10, 1000])
    found, ends = model.parameters(), np.array(model.conf_int(periods))
    for m, x in enumerate(row[~np.isnan(row)] for row in MAXIMA):
        best = stats.gumbel_r(*stats.gumbel_r.fit(x))
        least = -2 * best.logpdf(x).sum()
        columns = [found[name][m] for name in ("location", "scale", "deviance", "aic", "shape")]
        assert_allclose(columns, [*best.args, least, least + 4, 0], 1e-6)
        assert_allclose(model.return_level(periods)[:, m], best.isf(1 / periods), 1e-6)
        for level, period in zip(ends[..., m].ravel(), np.tile(periods, 2), strict=True):
            scales = np.linspace(4, 25, 2000)[:, None]
            locations = level - scales * stats.gumbel_r.isf(1 / period)
            profile = -2 * stats.gumbel_r.logpdf(x, locations, scales).sum(axis=1).max()
            assert_allclose(profile - least, Z**2, atol=1e-3)
    assert (np.sign(ends - model.return_level(periods)).T == [-1, 1]).all()


def test_each_end_of_the_profile_interval_raises_the_deviance_by_z_squared():
    model, periods = GEV.fit(annual(MAXIMA[1:])), [1.3, 100]
    ends, found = np.array(model.conf_int(periods)), model.parameters()
    assert (np.sign(ends - model.return_level(periods)).T == [-1, 1]).all()
    for end, j, m in np.ndindex(ends.shape):

        def at_level(p, x=MAXIMA[1 + m], level=ends[end, j, m], period=periods[j]):
            excess = p[0] * ((-np.log1p(-1 / period)) ** -p[1] - 1) / p[1]
            return deviance(x, level - excess, *p)

        starts = [[scale, s] for scale in range(6, 20) for s in np.arange(-0.35, 1, 0.1)]
        least = minimum(at_level, min(starts, key=at_level)).fun
        assert_allclose(least - found["deviance"][m], Z**2, atol=1e-3)


@pytest.mark.parametrize("is_scale", [False, True])
def test_covariates_are_part_of_the_likelihood(is_scale):
    x = (MAXIMA * np.exp(0.02 * C[..., 0]) if is_scale else MAXIMA + C[..., 0])[:2]
    effects, c = Effects.fitted(x, C[:2, :, :1], is_scale), C[0, :, 0] - 10
    xi = np.vstack([np.zeros(40), 0.02 * rng().normal(size=40)]).T
    model = ByLikelihood.of(Maximum.of(x, effects), effects, lambda terms: np.array(terms) @ xi)

    def of(p, years=slice(None)):
        y, offsets = x[0, years], p[3] * c[years]
        if is_scale:
            return deviance(y * np.exp(-offsets), *p[:3]) + 2 * offsets.sum()
        return deviance(y - offsets, *p[:3])

    law = model.law
    ours = np.array([law.location[0], law.scale[0], law.shape[0], model.slopes[0, 0]]).T
    best = minimum(of, ours[0] * 1.01)
    assert_allclose([*ours[0], model.parameters()["deviance"][0]], [*best.x, best.fun], 1e-5)
    assert_allclose(model.effects.slopes[0], best.x[3], 1e-5)
    steps = np.abs(best.x) * 1e-4
    covariance = np.linalg.inv(hessian(lambda p: of(p) / 2, best.x, steps))
    assert_allclose(model.effects.std_errors[0], covariance[3, 3] ** 0.5, 1e-3)
    scores = [
        optimize.approx_fprime(best.x, lambda p, y=y: -of(p, [y]) / 2, steps / 99)
        for y in range(40)
    ]
    influence = scores @ covariance
    assert_allclose(ours[1] - ours[0], xi[:, 1] @ influence, 0.01)
    assert_allclose(model.effects.influence[0, 0], influence[:, 3], 0.01, 1e-6)
    r = autocorrelation(influence[:, 0])
    t = best.x[3] / np.sqrt(covariance[3, 3] * (1 + r) / (1 - r) * 40 / 36)
    assert_allclose(model.effects.p_values[0], 2 * stats.t.sf(abs(t), 36), 0.01)

    moved = model.moved_to(np.full((2, 1), 8.0))
    for period in (1.3, 30):
        for level in np.array(moved.conf_int(period))[:, 0]:

            def at_level(p, level=level, period=period):
                centred = level * np.exp(-8 * p[2]) if is_scale else level - 8 * p[2]
                return of([centred - p[0] * ((-np.log1p(-1 / period)) ** -p[1] - 1) / p[1], *p])

            start = min((best.x[1:] * [k, s, 1] for k in (1, 1.3) for s in (1, 0.3)), key=at_level)
            assert_allclose(minimum(at_level, start).fun - best.fun, Z**2, atol=1e-3)


def test_a_likelihood_without_a_maximum_or_with_a_heavy_shape_gives_way():
    x = np.array([MAXIMA[0], gev_maxima(1, 40), np.minimum(MAXIMA[2], 55), np.full(40, 50.0)])
    model = GEV.fit(sample := annual(x))
    assert GEV.failures(sample, model)[1].tolist() == [False, True, True, True]
    assert GEV.doubts(model)["heavy"][0].tolist() == [False, True, False, False]
    assert GEV.faults(sample)["not converged"][0].tolist() == [False, False, True, False]
    own, by_moments = GEV.own_shape(sample), gev.lmoment_shape(x)
    assert_allclose(own.value[:3, 0], [*model.parameters()["shape"][:2], by_moments.value[2, 0]])
    variances = np.fmax(
        model.parameters()["shape_se"] ** 2 * [1, 1, 0, 0], by_moments.variance[:, 0]
    )
    assert_allclose(own.variance[:3, 0], variances[:3])


def test_a_pool_by_likelihood_maximises_the_sum():
    sample = annual(MAXIMA)
    years, pools = np.tile(np.arange(40.0), (3, 1)), np.array([0, 0, 1])
    common, _ = shape.pooled(
        GEV.own_shape(sample), years, np.full(3, 40), pools, lambda s: GEV.shape_scores(sample, s)
    )
    best = minimum(
        lambda p: deviance(MAXIMA[0], *p[:2], p[4]) + deviance(MAXIMA[1], *p[2:]),
        [50, 10, 50, 10, 0.01],
    )
    model = GEV.fit(replace(sample, pooled={"gev": common}))
    found = model.parameters()
    assert_allclose(
        found["shape"], [best.x[4], best.x[4], GEV.fit(sample).parameters()["shape"][2]], atol=1e-5
    )
    assert_allclose([found["location"][:2], found["scale"][:2]], best.x[:4].reshape(2, 2).T, 1e-5)
    assert_allclose(model.conf_int(50), model.law.conf_int(50))


def test_a_pooled_shape_by_its_formulas():
    value = np.array([0.0, 0.5, 0.2, np.nan, 0.1, 0.11, 0.3, 0.1])
    variance, sizes = rng().uniform(0.005, 0.02, 8), np.array([30, 10, 20, 20, 9, 30, 2, 4.0])
    pools, years = np.array([0, 0, 0, 0, 1, 1, 2, 2]), np.arange(6.0) + np.arange(8)[:, None] % 2
    influence = rng().normal(size=(8, 6)) / 4 + np.cos(years) * (pools == 0)[:, None]
    influence[5, :-1] = -influence[4, 1:]
    own = ShapeEstimate(
        value[:, None], variance[:, None], influence, variance[:, None] / 3, np.full((8, 1), 0.7)
    )
    found, p_values = shape.pooled(own, years, sizes, pools)
    for pool, members in enumerate([[0, 1, 2], [4, 5], [6, 7]]):
        w, v, s = sizes[members] / sizes[members].sum(), variance[members], value[members]
        by_year = np.bincount(
            years[members].astype(int).ravel(), (w[:, None] * influence[members]).ravel()
        )
        share = np.clip(by_year @ by_year / (w @ (influence[members] ** 2).sum(axis=1)), w @ w, 1)
        share = 1 if pool == 2 else share  # whose records are too short to tell
        between = max(w @ (s - w @ s) ** 2 - (1 - share) * (w @ v), 0) / (1 - w @ w)
        columns = np.hstack([found.value, found.variance, found.bias_variance, found.loading])
        expected = [w @ s, share * (w @ v), w @ v / 3 + between, 0.7 * share]
        assert_allclose(columns[members], [expected] * len(members))
        scaled = by_year * np.sqrt(share * (w @ v) / (by_year @ by_year))
        assert_allclose(found.influence[members], scaled[years[members].astype(int)])
        error = np.sqrt(v * np.maximum(1 - 2 * w, 0) + (w @ w) * (w @ v))
        expected = 2 * stats.norm.sf(np.abs(s - w @ s) / error) * (pools == pool).sum()
        assert_allclose(p_values[members], np.minimum(expected, 1))
    assert_allclose(own.times(3.0).total_error[:, 0], 3 * np.sqrt(variance * 4 / 3))
    assert_allclose(
        [own.times(3.0).value, own.times(3.0).loading], [3 * own.value, 3 * own.loading]
    )
    assert_allclose(own.times(3.0).influence, 3 * influence)


def test_newton_finds_rosenbrocks_minimum_and_keeps_fixed_parameters():
    def objective(at, _):
        return optimize.rosen(at.T), optimize.rosen_der(at.T).T

    start, is_free = np.array([[-1.2, 1], [0, 3], [2, 9]]), np.array([[1, 1], [1, 1], [0, 1]], bool)
    at, values = newton.minimise(objective, start, is_free)
    assert_allclose(np.column_stack([at, values]), [[1, 1, 0], [1, 1, 0], [2, 4, 1]], atol=1e-6)
    found = newton.hessian(objective, start, np.arange(3), objective(start, None)[1], is_free)
    assert_allclose(found[0], optimize.rosen_hess(start[0]), 1e-5)
    assert_allclose(found[2], [[1, 0], [0, 200]])


def test_an_impossible_start_is_moved_until_it_is_possible():
    best = Maximum.of(MAXIMA[[0, 0, 0]])
    is_free = np.array([[1, 1, 1], [1, 1, 0], [1, 0, 0]], bool)
    start = best.parameters + np.array([[0, 0, -0.7], [0, -1, 0], [0, 0, 0]])
    lowest = ((MAXIMA[0] - best.likelihood.centre[0]) / best.likelihood.unit[0]).min()
    start[2] = [lowest + 3, 0, 0.5]  # whose support starts 1 above that
    assert np.isinf(best.likelihood.objective(start, np.arange(3))[0]).all()
    at, values = minimise(best.likelihood.objective, start, is_free)
    assert_allclose(at[:2], best.parameters[:2], atol=1e-6)
    assert np.isfinite(values[2])
    assert at[2, 1:].tolist() == [0, 0.5]


@pytest.mark.parametrize("is_scale", [False, True])
def test_effects_are_least_squares_with_an_allowance_for_autocorrelation(is_scale):
    x = signal.lfilter([1], [1, -0.5], rng().normal(size=(3, 40))) + 30 + C @ [0.3, -1]
    x[1, :4], x[2] = np.nan, 30 + np.sin(np.arange(40) / 6)
    effects = Effects.fitted(x, C, is_scale)
    for m in range(3):
        used = ~np.isnan(x[m])
        y, design = (
            (np.log(x[m]) if is_scale else x[m])[used],
            np.column_stack([np.ones(40), C[m]])[used],
        )
        solver, n = np.linalg.pinv(design), used.sum()
        residuals = y - design @ solver @ y
        r = autocorrelation(residuals)
        covariance = ((1 + r) / (1 - r) * (residuals @ residuals) / (n - 3) * solver @ solver.T)[
            1:, 1:
        ]
        slopes, freedom = (solver @ y)[1:], max(n * (1 - r) / (1 + r) - 3, 2)
        assert_allclose(effects.slopes[m], slopes)
        assert_allclose(effects.covariance[m], covariance)
        assert_allclose(effects.influence[m][:, used], solver[1:] * residuals)
        assert_allclose(
            effects.p_values[m],
            2 * stats.t.sf(np.abs(slopes) / np.diag(covariance) ** 0.5, freedom),
        )
        widths = replace(effects, inflation=4.0).half_widths(np.full((3, 1), 9), 0.1)
        assert_allclose(widths[m], 6 * stats.t.isf(0.05, freedom))
        steady = y.mean() + residuals
        assert_allclose(effects.removed_from(x)[m, used], np.exp(steady) if is_scale else steady)


def test_signed_values_move_outwards():
    effects, values = Effects.fitted(MAXIMA, C), np.array([5.0, -5, 0.5, -5, -1])
    sides, offsets = np.array([1, -1, 0, 0, 0]), np.array([2, 2, 2, 2, -3])
    assert effects.moved_signed(values, sides, offsets).tolist() == [7, -7, 2.5, -7, 0]
    assert_allclose(
        replace(effects, is_scale=True).moved_signed(values, sides, offsets),
        values * np.exp(offsets),
    )


def test_constant_and_collinear_covariates_are_told():
    c = np.dstack([C, 1e-6 * rng(1).normal(size=(3, 40))])
    c[1, :, 1], c[2, :, 2] = 0.1 * np.arange(1, 41) / np.arange(1, 41) * 1e9, 3 * c[2, :, 0] + 1
    effects = Effects.fitted(MAXIMA, c)
    is_constant, is_collinear = degenerate(
        effects.design * ~np.isnan(MAXIMA)[..., None], effects.centre
    )
    assert np.argwhere(is_constant).tolist() == [[1, 1]]
    assert is_collinear[[0, 2]].tolist() == [[False] * 3, [True, False, True]]


def test_the_trend_is_tested_by_spearmans_correlation():
    years = np.tile(np.arange(1980.0, 2020), (2, 1))
    x = np.tile(0.1 * years[0] + 3 * (-1) ** np.arange(40) + rng().random(40), (2, 1))
    x[1, 9:] = np.nan
    slopes, p_values = trend_of(years, x)
    assert_allclose(slopes[0], stats.linregress(years[0], x[0]).slope)
    assert_allclose(p_values, [stats.spearmanr(years[0], x[0]).pvalue, np.nan])


def moving(is_scale=False, n_boot=0):
    effects = Effects.fitted(x := MAXIMA + C @ [1, -2], C, is_scale)
    sample = annual(effects.removed_from(x), n_boot, effects=effects, raw_maxima=x)
    return METHODS["lmoments"].fit(sample), effects


@pytest.mark.parametrize("is_scale", [False, True])
def test_the_errors_of_the_law_and_of_the_effects_add_in_squares(is_scale):
    (model, effects), at = moving(is_scale, n_boot=400), np.array([[8.0, 1], [-5, 2], [0, 3]])
    assert_allclose(model.slopes[..., 1:].var(axis=2), (effects.influence**2).sum(axis=2), 0.25)
    offset = (at * effects.slopes).sum(axis=1)
    error = np.sqrt(np.einsum("mi,mij,mj->m", at, effects.covariance, at))
    reach = stats.t.isf(0.025, effects.degrees_of_freedom) * error * [[-1], [1]]
    level, ends = model.law.return_level(20), np.array(model.law.conf_int(20))
    level, ends = (
        (level * np.exp(offset), ends * np.exp(offset))
        if is_scale
        else (level + offset, ends + offset)
    )
    of_effects = level * np.expm1(reach) if is_scale else reach
    assert_allclose(model.moved_to(at).return_level(20), level)
    assert_allclose(
        model.moved_to(at).conf_int(20), level + [[-1], [1]] * np.hypot(ends - level, of_effects)
    )
    assert_allclose(model.conf_int(20), model.law.conf_int(20))
    assert model.without_draws().slopes.shape == (3, 2, 1)


def test_bounds_clip_and_a_cap_is_the_level_of_its_own_period():
    law, periods = gev.fit_lmoments(MAXIMA), np.array([1.01, 3, 30, 150, 250])
    bounds = np.array([[45, 60], [-np.inf, 500], [-np.inf, np.inf]])
    model = Model(law, bounds=bounds, log_t_at_bound=np.log([[np.inf], [20], [np.inf]]))
    free = np.array([law.return_level(periods), *law.conf_int(periods)]).clip(*bounds.T)
    free[[0, 2], 2:, 1] = free[1, 4:, 1] = 500
    assert_allclose([model.return_level(periods), *model.conf_int(periods)], free)


def test_the_inverse_and_the_risk_are_scipys_probabilities():
    law, values = gev.fit_lmoments(MAXIMA), np.array([60.0, 80, 1000])[:, None, None]
    beyond = stats.genextreme(-law.shape, law.location, law.scale).sf(values)
    with np.errstate(divide="ignore"):
        assert_allclose(Model(law).inverse(values), -np.log(-np.log1p(-beyond)))
    found = risk(Model(law), values, 7)
    assert_allclose(found[0], stats.binom(7, beyond).sf(0), 1e-6)
    assert np.isnan(found[1:]).all()


class Fanning(Law):
    """Its level is log T, and the ends of its interval are known functions of that."""

    def levels(self, log_t):
        return log_t

    def interval(self, log_t, alpha):
        return np.minimum(log_t / 2 - 1, 3), np.exp(log_t / 2) + 1


def test_the_interval_of_a_risk_inverts_that_of_the_levels():
    values = np.array([2.0, 2.5, 4, 16, 100])
    _, low, high = risk(Model(Fanning()), values[:, None], 3, 0.05)[..., 0]
    assert_allclose(low, stats.poisson(3 / np.exp(2 * values + 2)).sf(0) * (values < 3))
    log_t, expected = np.log(-3 / np.log1p(-high)), 2 * np.log(values - 1)
    # A straight line over a step h errs by at most h^2 / 8 times the relative curvature.
    assert (np.abs(log_t - expected) < np.array([0.2, 0.2, 0.2, 1.4, 0.6]) ** 2 / 8 / 2).all()


@pytest.mark.parametrize("years", [0.5, 3.5, 30])
def test_under_a_trend_the_risk_goes_year_by_year(years):
    (model, effects), values = moving(), np.full((3, 1), 85.0)
    law, shares = model.law, np.diff(np.minimum(np.arange(31), years))
    steady = values - effects.slopes[:, :1] * np.arange(1, 31) / 3
    safe = stats.genextreme(-law.shape, law.location, law.scale).cdf(steady) ** shares
    found = risk(model, values, years, ahead=lambda year: model.moved_to(np.array([year / 3, 0])))
    assert_allclose(found[0, :, 0], 1 - safe.prod(axis=1), 1e-3)


def test_durations_are_moved_no_further_than_their_order_demands():
    means, durations = (
        np.array([[10.0, 10, 10, np.nan], [7, 12, 3, 12], [3, 3, 1, 3]]),
        np.array([1, 2, 4]),
    )
    assert_allclose(
        in_order(means, durations, False).T, [[10, 7, 3], [11, 11, 3], [10, 3, 1], [np.nan, 12, 3]]
    )
    assert_allclose(
        in_order(means, durations, True)[:, 2], [(10 + 4) / 2, (5 + 2) / 2, (2.5 + 1) / 2]
    )


@pytest.mark.parametrize("is_scale", [False, True])
def test_each_years_term_is_scipys_log_density(is_scale):
    best = Maximum.of(MAXIMA, Effects.fitted(MAXIMA, C, is_scale))
    model = ByLikelihood.of(best, Effects.fitted(MAXIMA, C, is_scale))
    offsets, law = model.effects.yearly_offsets, model.law
    factor, shift = (np.exp(offsets), 0) if is_scale else (1, offsets)
    density = stats.genextreme(-law.shape, law.location * factor + shift, law.scale * factor)
    terms = best.likelihood.terms(best.parameters)[0] + np.log(best.likelihood.unit)
    assert_allclose(np.where(np.isnan(MAXIMA), np.nan, terms), -density.logpdf(MAXIMA))
    # Without a point, it stands at the centre of the covariates. Several points are fitted apart.
    points = np.array([np.zeros((3, 2)), np.ones((3, 2))])
    both = np.array(model.moved_to(points).interval(law.log_t(np.array([20])), 0.05))[..., 0]
    assert_allclose(both[:, 0], model.conf_int(20))
    assert_allclose(both[:, 1], model.moved_to(points[1]).conf_int(20))


def test_a_replicate_of_a_slope_is_the_weighted_regression():
    effects = Effects.fitted(x := MAXIMA[:1] + C[:1] @ [1, -2], C[:1])
    sample = annual(effects.removed_from(x), effects=effects, raw_maxima=x)
    bootstrap, w = weighted(sample.at, DAYS)
    slopes = METHODS["lmoments"].fit(replace(sample, bootstrap=bootstrap)).slopes[0].T
    design, roots = np.column_stack([np.ones(40), C[0]]), np.sqrt(1 + 1e-6 * (w[:, ::DAYS] - 1))
    fits = np.array([np.linalg.pinv(design * r[:, None]) @ (x[0] * r) for r in roots])[:, 1:]
    assert_allclose(slopes - slopes[0], (fits - fits[0]) / 1e-6, atol=1e-5)


def test_a_series_without_a_maximum_does_not_pull_its_pool():
    sample = annual(np.array([MAXIMA[0], np.full(40, 50.0)]))
    found = GEV.shape_scores(sample, np.array([0.1, 0.1]))
    least = [
        minimum(lambda p, s=s: deviance(MAXIMA[0], *p, s), [50, 10]).fun for s in (0.099, 0.101)
    ]
    assert_allclose(found, [(least[0] - least[1]) / 2 / 0.002, 0], 1e-4)


def test_a_pool_without_shared_years_gains_nothing_and_skips_a_series_without_a_variance():
    value, variance = np.array([[0.1], [0.1], [0.9]]), np.array([[0.02], [0.02], [np.inf]])
    own = ShapeEstimate.unbiased(value, variance, np.zeros((3, 0)), 1.0)
    found, _ = shape.pooled(own, np.zeros((3, 0)), np.full(3, 0.25), np.zeros(3, int))
    assert_allclose(np.hstack([found.value, found.variance]), [[0.1, 0.02]] * 3)


def test_newton_takes_a_far_minimum_in_short_steps():
    """Far from it, log cosh has no curvature, and a full step would overshoot without end."""

    def objective(at, _):
        return np.logaddexp(at - 9, 9 - at).sum(axis=1), np.tanh(at - 9)

    found, least = newton.minimise(objective, np.zeros((1, 1)), np.ones((1, 1), bool))
    assert_allclose([found.item(), least.item()], [9, np.log(2)], 1e-5)
