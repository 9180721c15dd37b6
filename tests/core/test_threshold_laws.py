"""The methods that have a threshold, against plain transcriptions and known truth."""

from dataclasses import replace

import numpy as np
import pytest
from cases import (
    DAYS,
    Z,
    annual,
    assert_covers,
    clustered,
    daily,
    effective_years,
    gev_maxima,
    gpd_deviance,
    gpd_fit,
    lmoments_by_definition,
    of_values,
    plain_dispersion,
    rng,
    shape_with,
    weighted,
)
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from tailspec._core import gev, lmoments
from tailspec._core.bootstrap import Bootstrap
from tailspec._core.levels import checks, excesses, sliding
from tailspec._core.levels.methods import METHODS
from tailspec._core.levels.model import Model
from tailspec._core.levels.peaks import Peaks
from tailspec._core.levels.sample import Sample
from tailspec._core.levels.transform import Transform
from tailspec._core.levels.windows import Windows
from tailspec._core.levels.years import Years, least_complete, observed_years
from tailspec._core.shape import ShapeEstimate

GPD, LARGEST = METHODS["gpd"], METHODS["largest"]
PERIODS = np.array([0.3, 1, 2, 10, 100])


def records(years, seed=0):
    """Bounded, moderate and heavy tails, with clusters."""
    x = stats.genpareto([[-0.15], [0.15], [0.55]]).rvs(
        (3, int(years * DAYS)), random_state=rng(seed)
    )
    return np.maximum(x, 0.8 * np.roll(x, 1, axis=1)) + 1


def peaks_of(x, u, pause=7.5):
    places = np.flatnonzero(x > u)
    groups = np.split(places, np.flatnonzero(np.diff(places) > pause) + 1)
    return np.array([x[group].max() for group in groups]), [group[0] for group in groups]


def gpd_level(u, scale, shape, events):
    return u + scale * special.boxcox(events, shape)


def pool(value, variance, n_years=0):
    influence = np.tile(np.cos(np.arange(n_years)), (3, 1))
    return ShapeEstimate(
        *np.full((3, 2), [value, variance]).T[..., None],
        influence,
        np.full((3, 1), variance / 2),
        np.zeros((3, 1)),
    )


def test_the_largest_events_get_hosking_and_wallis_gpd():
    x = records(6)
    sample = daily(x)
    bootstrap, w = weighted(sample.at, 100)
    model = LARGEST.fit(replace(sample, bootstrap=bootstrap))
    for m, (row, u) in enumerate(zip(x, sample.thresholds, strict=True)):
        peaks, starts = peaks_of(row, u)
        order = np.argsort(-peaks)[:20]
        v = np.sort(peaks)[-21]
        l1, l2, _ = lmoments_by_definition(peaks[order] - v)
        shape = np.clip(2 - l1 / l2, -0.5, 0.5)
        assert_allclose(
            [each[m] for each in model.parameters().values()], [shape, 20**-0.5, (1 - shape) * l1]
        )
        weights = w[:, np.array(starts)[order]]
        means, rates = weights @ (peaks[order] - v) / weights.sum(axis=1), weights.sum(axis=1) / 6
        expected = stats.genpareto(shape, v, (1 - shape) * means).isf(1 / (rates * 50))
        assert_allclose(model.levels(np.log([50]))[m], expected)
        # Smaller levels are read from the record, at ranks that run geometrically.
        ranks, ranked = np.geomspace(20, len(peaks), 16), np.append(-np.sort(-peaks), u)
        read = ranked[ranks.round().astype(int)]
        assert_allclose(model.return_level(6 / ranks)[:, m], read)
        assert_allclose(
            model.return_level([6 / np.sqrt(ranks[3] * ranks[4]), 1e-3])[:, m],
            [read[3:5].mean(), u],
        )
    assert_allclose(model.without_draws().conf_int(50), model.law.top.conf_int(50))


@pytest.mark.parametrize("shape", [-0.3, 0.2])
def test_the_largest_events_find_the_sign_of_the_shape(shape):
    law = stats.genpareto(shape)
    model = LARGEST.fit(of_values(law.rvs((300, 400), random_state=rng())))
    assert_allclose(model.parameters()["shape"].mean(), shape, atol=0.1)
    assert_allclose(np.median(model.return_level(1000)), law.isf(1e-3), 0.12)


def test_few_events_are_exponential_over_the_threshold():
    x = np.zeros((2, 720))
    x[0, 100:500:100], x[1, 100:600:100] = [2, 3, 4, 7], [2, 3, 4, 5, 9]
    model = LARGEST.fit(Sample.of_series(x, 1.0, DAYS))
    assert_allclose(model.return_level(10)[0], 1 + 3 * np.log(20), 1e-6)
    assert_allclose(model.parameters()["shape"], [0, 2 - 3.6 / 1.6])


@pytest.mark.parametrize("shape", [-0.2, 0.2, 0.6])
def test_the_pivots_of_peaks_have_the_stated_errors(shape):
    law = Peaks(*np.array([3, np.log(4), 2, shape, 0.1, 26])[:, None, None])
    expected = gpd_level(3, 2 * (1 - shape), shape, 4 * 50)
    assert_allclose(law.return_level(50), expected)
    drawn, error = law.pivotal(), 0.2 / np.sqrt(1 - 2 * np.clip(shape, 0, 0.35))
    draws = np.vstack([drawn.shape, drawn.log_rate, np.log(drawn.mean_excess)])
    assert_allclose(draws.mean(axis=1), [shape, np.log(4), np.log(2) + error * 0.1])
    assert_allclose(draws.std(axis=1), [0.1, 0.2, error], 1e-3)
    levels = gpd_level(
        3, np.exp(draws[2]) * np.maximum(1 - draws[0], 0.3), draws[0], 50 * np.exp(draws[1])
    )
    assert_allclose(np.ravel(law.conf_int(50, 0.1)), np.quantile(levels, [0.05, 0.95]))


def test_the_intervals_of_peaks_cover_if_the_shape_is_known():
    counts = rng().poisson(40, (500, 1))
    means = rng(1).gamma(counts) / counts
    zeros = np.zeros((500, 1))
    law = Peaks(zeros, np.log(counts / 5), means, zeros, zeros, counts)
    assert_covers(*law.conf_int([1, 50], 0.2), np.log([[8], [400]]), 0.8)


def sliding_moments(x):
    monthly = x.reshape(-1, 30).max(axis=1)
    maxima = np.sort([np.roll(monthly, -i)[:12].max() for i in range(len(monthly))])
    p, n = (2 * np.arange(len(maxima)) + 1) / len(maxima) - 1, len(maxima) / 6
    l2, l3 = (np.mean((maxima - maxima.mean()) * p**j) / (1 - 1 / n) for j in (1, 2))
    return maxima.mean(), l2, 1.5 * l3 / (1 - 2 / n)


def default_by_the_manual(x, u, pooled=None):
    """The levels at PERIODS, and the columns of glance(), for whole years without gaps."""
    years, y = len(x) // DAYS, x[x > u] - u
    g, sigma = gpd_fit(y)
    ratio = (1 + g) * y / (sigma + g * y)
    terms = (1 + g) * ((1 + g) * (np.log1p(g * y / sigma) / g - ratio) / g - ratio + 1) / len(y)
    by_year = np.bincount(np.flatnonzero(x > u) // DAYS, terms)
    v1 = max(by_year @ by_year, terms @ terms, 0.5 / len(peaks_of(x, u)[0]))
    s, variance, weight = g, v1 + 0.08**2, np.clip((years - 3) / 5, 0, 1)
    if g < 0.5 and weight:
        _, l2, l3 = sliding_moments(x)
        v2 = (
            0.56
            / (max(effective_years(x.reshape(years, -1).max(axis=1)), 3) - 2)
            / (1 - 2 * max(g, 0))
        )
        w = v2 / (v1 + 0.08**2 + v2)
        s = w * g + (1 - w) * shape_with(l3 / l2)
        variance = (w * 0.5 * v1**0.5 + (1 - w) * v2**0.5) ** 2 + w**2 * (0.75 * v1 + 0.08**2)
    shapes = [g, v1**0.5, sigma, s, variance**0.5]

    s = s if pooled is None else pooled
    power = 0.35 / max(s, 0.35)
    unit, s = sigma * power / 0.35, power * s
    x = np.minimum(x, u) + unit * special.boxcox1p(np.maximum(x - u, 0) / unit, power)
    v = u + 0.9 * (x[x > u] - u).mean()
    peaks = peaks_of(x, v)[0]
    rate = len(peaks) / years
    of_peaks = gpd_level(v, (1 - s) * (peaks - v).mean(), s, rate * PERIODS)
    (l1, l2, _), gamma = sliding_moments(x), special.gamma(1 - s)
    of_maxima = l1 + l2 * (PERIODS**s - gamma) / ((2**s - 1) * gamma)
    of_maxima[0] = v + (of_maxima[1] - v) * special.boxcox(rate * 0.3, s) / special.boxcox(rate, s)
    level = weight * of_maxima + (1 - weight) * of_peaks
    scale = (level[3] - level[1]) / special.boxcox(10, s)
    back = np.minimum(level, u) + unit * special.inv_boxcox1p(
        np.maximum(level - u, 0) / unit, power
    )
    return back, [*shapes, level[1], scale, power, False]


@pytest.mark.parametrize("years", [2, 3, 5, 7, 12])
def test_the_default_and_its_blend_for_short_records_are_the_manuals(years):
    sample = daily(x := records(years), n_boot=2)
    model = GPD.fit(sample)
    for m in range(3):
        levels, columns = default_by_the_manual(x[m], sample.thresholds[m])
        assert_allclose(model.return_level(PERIODS)[:, m], levels, 1e-5)
        assert_allclose([each[m] for each in model.parameters().values()][:9], columns, 1e-4, 1e-6)
    assert_allclose(GPD.own_shape(sample).value[:, 0], model.parameters()["annual_shape"])


@pytest.mark.parametrize("years", [2, 5, 12])
def test_the_default_is_near_the_truth_and_its_intervals_cover(years):
    law, n = stats.genpareto(0.1), 150
    model = GPD.fit(daily(law.rvs((n, years * DAYS), random_state=rng())))
    truth = law.isf(1 / (DAYS * np.array([[2], [20]])))
    assert_allclose(np.median(model.return_level([2, 20]) / truth, axis=1), 1, atol=0.1)
    low, high = model.conf_int([2, 20])
    coverage = ((low < truth) & (truth < high)).mean(axis=1)
    if years == 2:  # the manual says that so short a record covers its 20-year level too rarely
        coverage = coverage[0]
    assert np.all(coverage > 0.95 - 3 * np.sqrt(0.05 * 0.95 / n))


def test_the_ends_are_blended_as_the_levels_are():
    law = GPD.fit(daily(records(5))).law
    of_peaks, of_gev = np.array(law.peaks.conf_int([0.5, 20])), law.gev.pivotal()
    one_year, peaks = of_gev.levels(np.zeros(1)), law.peaks.pivotal()
    share = special.boxcox(np.exp(peaks.log_rate) / 2, of_gev.shape) / special.boxcox(
        np.exp(peaks.log_rate), of_gev.shape
    )
    draws = [peaks.threshold + (one_year - peaks.threshold) * share, of_gev.levels(np.log([20]))]
    expected = 0.6 * of_peaks + 0.4 * np.quantile(draws, [0.025, 0.975], axis=-1)
    assert_allclose(
        law.without_draws().conf_int([0.5, 20]), law.transform.inverse(expected[..., None])[..., 0]
    )


def test_two_shapes_are_joined_by_their_squared_errors():
    def estimates(values, variances):
        value, variance = np.array([values, variances])[..., None]
        return ShapeEstimate.unbiased(value, variance, np.nan_to_num(value) * [1, 2], 0)

    both, w = sliding.joined(
        estimates([0.1, 0.1, np.nan], [0.01] * 3),
        estimates([0.3, np.nan, 0.3], [0.04, np.inf, 0.04]),
    )
    weight = 0.04 / (0.01 + 0.08**2 + 0.04)
    weights, covariance = (
        np.array([weight, 1 - weight]),
        [[0.01, 0.5 * 0.1 * 0.2], [0.5 * 0.1 * 0.2, 0.04]],
    )
    assert_allclose(w[:, 0], [weight, 1, 0])
    assert_allclose(both.value[:, 0], [weights @ [0.1, 0.3], 0.1, 0.3])
    assert_allclose(both.influence, both.value * [1, 2])
    assert_allclose(both.variance[:, 0], [weights @ covariance @ weights, 0.01, 0.04])
    assert_allclose(both.loading[:, 0], [(weights @ covariance)[1] / 0.04, 0, 1])


@pytest.mark.parametrize("pooled", [None, pool(0.45, 0.002, 10)])
def test_the_replicates_of_the_default_add_the_weighted_influences(pooled):
    x = records(10)
    sample = daily(x, pooled={"gpd": pooled})
    bootstrap, w = weighted(sample.at, DAYS)
    law, xi = GPD.fit(replace(sample, bootstrap=bootstrap)).law, w[:, ::DAYS].T - 1
    shapes = sliding.Shapes.of(sample, Windows.of(sample.years))
    maxima, shape = law.transform.forward(sample.years.maxima), law.gev.shape
    of_l1, of_l2, _ = lmoments.influences(maxima) @ xi
    mean = law.gev.location + law.gev.scale * (special.gamma(1 - shape) - 1) / shape
    log_l2 = np.log(law.gev.scale * special.boxcox(2, shape) * special.gamma(1 - shape))
    assert_allclose([mean - mean[:, :1], log_l2 - log_l2[:, :1]], [of_l1, of_l2], atol=1e-9)
    used = pooled or shapes.joined
    errors = used.influence @ xi
    errors *= np.sqrt(used.variance) / errors[:, 1:].std(axis=1, ddof=1, keepdims=True)
    assert_allclose(shape, (used.value + errors) * law.transform.power)
    if pooled:
        assert_allclose(
            law.return_level(PERIODS)[:, 1],
            default_by_the_manual(x[1], sample.thresholds[1], 0.45)[0],
            1e-5,
        )


def test_another_length_of_the_year_stretches_the_periods():
    sample = daily(records(5))
    doubled = replace(sample, per_year=sample.per_year * 2, duration=sample.duration / 2)
    assert_allclose(GPD.fit(doubled).return_level([2, 50]), GPD.fit(sample).return_level([4, 100]))


def test_low_flows_take_a_log_scale():
    flows = np.exp(-records(9)[:2])
    flows[0, 5] = 0
    sample = daily(-flows, is_log=True)
    logs = -np.log(np.maximum(flows, -0.05 * sample.thresholds[:, None]))
    expected = GPD.fit(Sample.of_series(logs, -np.log(-sample.thresholds), DAYS)).return_level(
        PERIODS
    )
    assert_allclose(GPD.fit(sample).return_level(PERIODS), -np.exp(-expected), 1e-6)


def test_the_power_transform_turns_a_heavy_gpd_into_a_lighter_one():
    transform = Transform.of(np.array([3.0, 3.0])).with_power(
        np.array([[0.7], [0.2]]), np.full((2, 1), 2)
    )
    p = np.array([0.1, 0.9, 0.999])
    values = np.column_stack([stats.genpareto([[0.7], [0.2]], 3, 2).ppf(p), [1, 1]])
    expected = np.column_stack([stats.genpareto([[0.35], [0.2]], 3, 2).ppf(p), [1, 1]])
    assert_allclose(transform.forward(values), expected)
    assert_allclose(transform.inverse(expected), values)


def test_a_year_is_as_complete_as_the_months_of_its_extremes():
    monthly, present = np.tile(rng().random(12), (2, 6)), np.ones((2, 72))
    monthly[:, 0::12] = monthly[:, 1::12] = monthly[:, 2::12] = 5
    monthly[1, 6::12], present[1, 6::12] = np.nan, 0  # which that record never has
    observed = present.copy()
    observed[:, [12, 27]], observed[:, 37], monthly[:, [12, 27]] = 0, 0.5, np.nan
    years = Years.of_months(
        [monthly, present, observed], np.tile(30 * np.arange(73), (2, 1)), np.full(2, 360)
    )
    for m, n_months in enumerate([12, 11]):
        rates = np.array([5 / 5, 6 / 5.5, 6 / 6])
        january, february, _ = 0.7 * rates / rates.sum() + 0.3 / n_months
        expected = [1, 1 - january, 1 - 0.3 / n_months, 1 - february / 2, 1, 1]
        assert_allclose(years.completeness[m].sum(axis=1), expected)
        assert_allclose(years.length[m], sum(expected))
    assert (
        np.isnan(years.maxima).tolist()
        == (~np.isnan(years.left_out)).tolist()
        == [[0, 1, 0, 0, 0, 0]] * 2
    )
    assert (years.n_years.tolist(), years.varies.tolist()) == ([5, 5], [False, False])
    assert (
        years.stops[0].tolist() == (years.starts[0] + 360).tolist() == list(range(360, 2161, 360))
    )
    assert years.year_numbers(
        np.array([0, 0, 0, 1, 1]), np.array([359, 360, 2160, 0, 800])
    ).tolist() == [0, 1, 5, 6, 8]


def windows_by_definition(monthly, completeness):
    circle = range(len(monthly))
    maxima = np.array([np.nanmax(np.roll(monthly, -i)[:12]) for i in circle])
    seen = np.array([np.roll(completeness, -i)[:12].sum() for i in circle])
    is_trusted = seen >= 0.8 * np.quantile(seen, 0.75)
    is_high, exposure = maxima > np.median(maxima[is_trusted]), seen[is_trusted].mean()
    total, is_low = seen.sum() / exposure, is_trusted & ~is_high
    return maxima, is_high + is_low * (total - is_high.sum()) / is_low.sum(), exposure, is_trusted


def test_windows_go_round_a_circle_and_incomplete_ones_keep_their_floods():
    x = records(8)
    x[0, 400:640], x[0, 700], x[1, :90], x[1, -140:], x[2, 720:1080] = (
        np.nan,
        99,
        np.nan,
        np.nan,
        np.nan,
    )
    years = daily(x).years
    found, whole = Windows.of(years), Windows.of(years, whole_years_only=True)
    for m, months in enumerate([np.r_[:96], np.r_[3:92], np.r_[:24, 36:96]]):
        tables = years.monthly[m].ravel(), years.completeness[m].ravel()
        maxima, weights, exposure, _ = windows_by_definition(*(table[months] for table in tables))
        assert_allclose(found.weights[m], np.pad(weights, (0, 96 - len(months))))
        assert_allclose(found.maxima[m, : len(months)][weights > 0], maxima[weights > 0])
        assert_allclose([found.exposure[m], found.years[m]], [exposure, weights.sum() / 12])
    maxima, _, _, is_trusted = windows_by_definition(
        years.monthly[1].ravel(), years.completeness[1].ravel()
    )
    assert_allclose(whole.maxima[1], np.where(is_trusted, maxima, np.nan))


def test_a_years_influence_goes_to_the_exceedance_nearest_its_middle():
    x = np.zeros((2, 3 * DAYS))
    x[0, [100, 250, 900]], x[1, [0, 500, 590, 1079]] = 1, 1
    sample = Sample.of_series(x, 0.5, DAYS)
    bootstrap, w = weighted(sample.at, 10)
    influence = np.array([[1.0, 2, 3], [4, 5, 6]])
    found = replace(sample, bootstrap=bootstrap).errors([influence])[0]
    assert_allclose(
        found,
        [(w[:, [250, 250, 900]] - 1) @ influence[0], (w[:, [0, 500, 1079]] - 1) @ influence[1]],
    )
    assert sample.by_year(np.arange(7.0)).tolist() == [[1, 0, 2], [3, 9, 6]]
    assert sample.errors([influence]).tolist() == [[[0], [0]]]


def test_a_pause_of_two_months_always_ends_a_cluster():
    x = np.zeros(48)
    x[[3, 4, 7, 20]] = 1
    assert Sample.of_series(x, 0.5, 12).cluster_starts.tolist() == [0, 2, 3]


def test_the_influence_on_the_gpds_shape_is_the_derivative_by_a_weight():
    y = stats.genpareto(0.2, scale=3).ppf((np.arange(2000) + 0.5) / 2000)
    sample = of_values(np.append(y, np.zeros(2001)), 0.5)
    (shape, scale), places = gpd_fit(y), [100, 1000, 1700, 1990]
    found = excesses.shape_influence(y, sample.at, np.array([shape]), np.array([scale]))
    expected = [gpd_fit(y, 1 + (np.arange(2000) == i))[0] - shape for i in places]
    assert_allclose(found[places], expected, 0.03)
    t, weights = np.polynomial.laguerre.laggauss(40)
    y, at = stats.genpareto(0.2, scale=3).isf(np.exp(-t)), Bootstrap.none(40).at
    terms = 40 * excesses.shape_influence(y, at, np.array([0.2]), np.array([3.0]))
    assert_allclose([weights @ terms, weights @ terms**2], [0, 1.2**2], atol=1e-9)  # Smith (1985)


def interval_by_the_manual(law, m, x, u, period, unseen, bias=lambda above, origin: 0):
    r = np.exp(law.log_rate[m]) * period
    origin = u - max(2 - np.log(r[0]), 0) * law.scale[m, 0]
    above = gpd_level(u, law.scale[m], law.shape[m], r) - origin
    error, counts = np.log(above[1:]).std(ddof=1), np.bincount(np.flatnonzero(x > u) // 50)
    unseen *= np.sqrt(plain_dispersion(x > u, 50) / counts.sum()) * np.log(r[0])
    t = stats.t.isf(0.025, counts.sum() ** 2 / (counts @ counts) - 1)
    reaches = -np.hypot(Z * error, bias(above[0], origin)), t * np.hypot(error, unseen)
    return origin + above[0] * np.exp(reaches)


@pytest.mark.parametrize("counted", ["values", "events"])
def test_levels_of_single_values(counted):
    sample = of_values(x := clustered(2000), counted=counted, per_year=np.full(3, 4.0))
    bootstrap, w = weighted(sample.at, 50)
    model, periods = GPD.fit(replace(sample, bootstrap=bootstrap)), np.array([5, 300])
    count = (x > sample.thresholds[:, None]) @ w.T
    count = count if counted == "events" else bootstrap.at_fixed_length(count)
    assert_allclose(np.exp(model.law.log_rate), count / 500, 1e-6)
    log_t = np.log(periods)[:, None, None]
    kept = np.array(model.without_draws(log_t).interval(log_t, 0.05))[..., 0]
    for m, (row, u) in enumerate(zip(x, sample.thresholds, strict=True)):
        shape, scale = gpd_fit(row[row > u] - u)
        assert_allclose(
            model.return_level(periods)[:, m],
            stats.genpareto(shape, u, scale).isf(1 / (0.4 * periods)),
            1e-6,
        )
        assert_allclose(
            [each[m] for each in model.parameters().values()],
            [shape, model.law.shape[m, 1:].std(ddof=1), scale, model.law.scale[m, 1:].std(ddof=1)],
            1e-5,
        )
        expected = [
            interval_by_the_manual(model.law, m, row, u, period, 0.55) for period in periods
        ]
        assert_allclose(kept[..., m].T, expected)
    assert_allclose(model.conf_int(periods), kept)


def test_a_pooled_gpd_keeps_the_orthogonal_scale():
    sample = of_values(clustered(2000))
    sample = replace(sample, bootstrap=weighted(sample.at, 50)[0])
    own, law = GPD.fit(sample).law, GPD.fit(replace(sample, pooled={"gpd": pool(0.3, 0.004)})).law
    assert_allclose(law.scale * (1 + law.shape), own.scale * (1 + own.shape))
    factors = 0.006**0.5 / own.shape[:, 1:].std(axis=1, ddof=1, keepdims=True)
    assert_allclose(law.shape, 0.3 + factors * (own.shape - own.shape[:, :1]))
    assert_allclose(GPD.own_shape(sample).value, own.shape[:, :1])


def test_weissmans_level_equals_r(sp500):
    """The figure is that of evt0 1.1.5's mop.q."""
    losses = -sp500.to_numpy()
    model = METHODS["weissman"].fit(of_values(losses, (len(losses) - 253) / (len(losses) - 1)))
    assert_allclose(model.return_level(1000), 0.0816538995487)


def test_weissmans_interval_reaches_down_to_the_gpds_level():
    method, sample = METHODS["weissman"], of_values(x := np.abs(clustered(2000)) + np.c_[[0, 0, 5]])
    model = method.fit(replace(sample, bootstrap=weighted(sample.at, 50)[0]))
    own = method.own_shape(replace(sample, record=None))
    for m, (row, u) in enumerate(zip(x, sample.thresholds, strict=True)):
        logs, flexible = (
            np.log(row[row > u] / u),
            gpd_level(u, *gpd_fit(row[row > u] - u)[::-1], 500),
        )

        def bias(above, origin, flexible=flexible):
            return max(np.log(above / (flexible - origin)), 0)

        assert_allclose(
            np.array(model.conf_int(5000))[:, m],
            interval_by_the_manual(model.law, m, row, u, 5000, 0.25, bias),
            1e-6,
        )
        assert_allclose([own.value[m, 0], 1 / model.parameters()["alpha"][m]], logs.mean())
        assert_allclose(own.variance[m], max(logs.var(), 0.5 * logs.mean() ** 2) / 200)


@pytest.mark.parametrize("years", [5, 10])
def test_weissmans_rate_of_clusters_fits_the_mean_log_of_the_maxima(years):
    sample, weight = daily(x := records(years)), min((years - 3) / 5, 1)
    bootstrap, w = weighted(sample.at, DAYS)
    law = METHODS["weissman"].fit(replace(sample, bootstrap=bootstrap)).law
    of_peaks = GPD.fit(replace(sample, bootstrap=bootstrap)).law.peaks.log_rate
    for m, (row, u) in enumerate(zip(x, sample.thresholds, strict=True)):
        logs = np.log(row.reshape(years, -1).max(axis=1) / u)
        mean = sliding_moments(np.log(row / u))[0] + (w[:, ::DAYS] - 1) @ (
            logs - logs.mean()
        ) / np.sqrt(years * (years - 1))
        of_maxima = mean / law.shape[m] - stats.gumbel_r.mean()
        assert_allclose(law.log_rate[m], weight * of_maxima + (1 - weight) * of_peaks[m])
    doubled = replace(sample, per_year=sample.per_year * 2, duration=sample.duration / 2)
    assert_allclose(METHODS["weissman"].fit(doubled).return_level(5), law.return_level(10))


def test_peaks_over_a_threshold_with_their_profile_interval():
    pot, sample = METHODS["pot"], daily(x := records(6), n_boot=2, run_length=2)
    model = pot.fit(sample)
    ends = np.array(model.without_draws().conf_int(50))
    for m, (row, u) in enumerate(zip(x, sample.thresholds, strict=True)):
        y = peaks_of(row, u, 2)[0] - u
        (shape, scale), r = gpd_fit(y), len(y) / 6 * 50
        level, most = gpd_level(0, scale, shape, r), gpd_deviance(y, shape, scale) + Z**2
        assert_allclose(model.return_level(50)[m], u + level, 1e-6)
        log_likelihood = stats.genpareto(shape, scale=scale).logpdf(y).sum()
        assert_allclose(model.parameters()["aic"][m], 4 - 2 * log_likelihood)
        assert model.parameters()["n_peaks"][m] == pot.counts(sample)[m] == len(y)

        def profile(level, y=y, r=r, most=most):
            shapes = np.arange(-0.6025, 2, 0.005)
            return min(gpd_deviance(y, s, level / special.boxcox(r, s)) for s in shapes) - most

        reaches = [optimize.brentq(profile, level, k * level, rtol=1e-4) - level for k in (0.2, 99)]
        expected = np.hypot(reaches, Z * scale * r**shape / np.sqrt(len(y))) * [-1, 1]
        # The region is traced as a polygon, whose corners lie on the true contour, so the interval
        # can only fall short. The manual allows it 2% of the reach.
        assert_allclose((ends[:, m] - u - level) / expected, 0.991, atol=0.011)
        for direction in (0.3, 2, 4):
            on_edge = np.array(model.law._edge(direction, Z))[:, m]
            assert_allclose(gpd_deviance(y, *on_edge), most, atol=0.005)
    assert pot.faults(daily(x[:, :200], run_length=1))["few peaks"][0].all()
    assert not pot.faults(sample)["few peaks"][0].any()


def test_the_two_kinds_of_period_and_what_each_method_counts():
    sample, log_t = daily(records(9)), np.log([0.5, 20])
    assert_allclose(GPD.periods(log_t), [0.5, 20])
    assert_allclose(METHODS["gev"].periods(log_t), 1 / stats.poisson([2, 0.05]).sf(0))
    for method, count in ((GPD, 162), (METHODS["gev"], 9)):
        assert_allclose(method.log_t(method.periods(log_t)), log_t)
        assert method.counts(sample).tolist() == [count] * 3


def test_a_cap_that_two_clusters_reach_is_the_level_of_their_period():
    x = np.minimum(records(10), 35)
    x[:2, 100:102], x[1, 2000] = 40, 40
    bounds = np.array([[0, 40], [0, 40], [0, np.inf]])
    sample = daily(x, bounds=bounds, caps=bounds[:, 1])
    assert_allclose(
        np.exp(LARGEST.bounded_fit(sample).log_t_at_bound[:, 0]), [np.inf, 10 / 2, np.inf]
    )
    assert METHODS["pot"].bounded_fit(sample).log_t_at_bound == np.inf


def test_the_years_beyond_each_level_are_tested_as_binomial():
    maxima = gev_maxima(0.1, (3, 25))
    maxima[1], maxima[2, 6:] = maxima[1].round(-1), np.nan
    law = gev.fit_lmoments(maxima * [[0.8], [1], [1]])
    for is_annual in (True, False):
        check = checks.Check.of_years(law, maxima, annual(maxima).years, is_annual)
        for m, periods in enumerate([[2, 5, 10, 20], [2, 5, 10, 20], [2, 5]]):
            used, x = ~np.isnan(check.levels[:, m]), maxima[m][~np.isnan(maxima[m])]
            assert check.periods[used, m].tolist() == periods
            p = 1 / np.array(periods) if is_annual else stats.poisson(1 / np.array(periods)).sf(0)
            levels = law.return_level(1 / p)[:, m]
            count, years = (x > levels[:, None]).sum(axis=1), stats.binom(len(x), p)
            tied = [(x == x[x <= level].max(initial=0)).sum() - 1 for level in levels]
            p_values = 2 * np.minimum(years.cdf(count + np.maximum(tied, 0)), years.sf(count - 1))
            found = [check.levels, check.observed, check.expected, check.p_values]
            assert_allclose(
                np.array(found)[:, used, m], [levels, count, len(x) * p, p_values], 1e-6
            )
        assert check.is_misfit.tolist() == [True, False, False]


def test_an_incomplete_year_counts_for_its_part():
    x = records(12)[:1]
    x[0, :200], x[0, 300] = np.nan, 99
    years = daily(x).years
    check = checks.Check.of_years(gev.fit_lmoments(years.maxima), years.maxima, years, True)
    assert_allclose(check.expected, years.length / check.periods)
    assert check.observed[-3, 0] == 1 + (years.maxima > check.levels[-3, 0]).sum()


def test_the_values_beyond_each_level_are_tested_as_poisson_clusters():
    x = clustered(3000)
    sample = of_values(x, 0.95)
    law = GPD.fit(sample).law
    check = checks.Check.of_events(replace(law, scale=law.scale * [[1], [1], [0.4]]), sample)
    assert check.periods[1:-1].T.tolist() == [[50, 100, 200, 500, 1000, 2000]] * 3
    assert np.isnan(check.p_values[[0, -1]]).all()
    for m, (row, u) in enumerate(zip(x, sample.thresholds, strict=True)):
        count, size = (
            (row > check.levels[1:-1, m, None]).sum(axis=1),
            150 / len(peaks_of(row, u)[0]),
        )
        due = 3000 / check.periods[1:-1, m]
        tails = (
            stats.gamma(count / size + 1).sf(due / size),
            stats.gamma(count / size).cdf(due / size),
        )
        assert_allclose(
            [check.observed[1:-1, m], check.expected[1:-1, m], check.p_values[1:-1, m]],
            [count, due, 2 * np.fmin(*tails)],
        )
    assert check.is_misfit.tolist() == [False, False, True]


@pytest.mark.parametrize("size", [1, 2])
def test_a_law_is_contradicted_just_where_the_gamma_laws_say(size):
    peaks, ranks = np.log(2000 / np.arange(0.5, 200)) + 3, np.array([1, 2, 4, 8])
    x = np.zeros((4, 200, 10))
    x[..., :size] = peaks[:, None]
    sample = of_values(x.reshape(4, -1), 0.5, tolerance=0.03)
    # With the level shift + log T, there are 2000 exp(shift - z) values due beyond a level z.
    ranked, due = peaks.repeat(size), stats.gamma(ranks)
    slack = 0.03 + np.diff(-np.unique(ranked[:32])[::-1]).min()
    highest = np.min(ranked[ranks - 1] + slack + np.log(size * due.isf(0.01 / ranks**2) / 2000))
    lowest = np.max((peaks[ranks - 1] - slack + np.log(due.ppf(0.01 / ranks**2) / 2000))[2:])
    shifts = np.array([highest + 1e-4, highest - 1e-4, lowest + 1e-4, lowest - 1e-4])[:, None]
    law = excesses.Excesses(shifts, 0 * shifts, 0 * shifts, 1 + 0 * shifts)
    assert GPD.failures(sample, Model(law))[1].tolist() == [True, False, False, True]
    assert not checks.is_contradicted(law, replace(sample, caps=0), checks.separate_peaks(sample))[
        0
    ]


def test_the_default_counts_a_years_clusters_as_one_when_it_is_checked():
    x = records(20)[[1, 1]]
    x[0, 100:340:30], x[1, 100 : 8 * DAYS : DAYS] = 14 + rng().random(8), 14 + rng().random(8)
    model = GPD.fit(daily(records(20)[[1, 1]] * 0.8))
    assert GPD.failures(daily(x), model)[1].tolist() == [False, True]


def test_an_outlying_year_lies_beyond_a_heavier_gev_of_the_others():
    others = gev_maxima([[-0.2], [0.3]], (2, 19)).repeat(2, axis=0)
    limits = []
    for x in others:
        l1, l2, l3 = lmoments_by_definition(x)
        s = max(shape_with(l3 / l2), 1e-7)
        scale = l2 / (special.boxcox(2, s) * special.gamma(1 - s))
        location = l1 - scale * (special.gamma(1 - s) - 1) / s
        limits.append(gpd_level(location, scale, s + 2 * np.sqrt(0.56 / 17), 200 * 20))
    maxima = np.insert(others, 4, np.array(limits) * [0.999, 1.001, 0.999, 1.001], axis=1)
    years, is_beyond = checks.outlying_year(maxima)
    assert (years.tolist(), is_beyond.tolist()) == ([4] * 4, [False, True, False, True])
    assert not checks.outlying_year(maxima[:, :7] ** 9)[1].any()


def test_a_year_that_is_partly_unseen_stretches_the_short_periods_too():
    sample = daily(records(12))
    halved = replace(sample, per_year=sample.per_year * 2, duration=sample.duration / 2)
    law = GPD.fit(halved).law
    one_year = law.transform.forward(GPD.fit(sample).return_level(2)[:, None])
    rate, shape, v = np.exp(law.peaks.log_rate), law.gev.shape, law.peaks.threshold
    expected = v + (one_year - v) * special.boxcox(rate / 2, shape) / special.boxcox(rate, shape)
    assert_allclose(law.transform.forward(law.return_level(0.5)[:, None]), expected)


def test_sparse_records_and_equal_maxima_rest_on_their_peaks():
    x = records(10)
    x[1, :: DAYS // 2] = 99
    sample = daily(x)
    sample = replace(sample, record=replace(sample.years, is_sparse=np.array([True, False, False])))
    law = GPD.fit(sample).law
    assert law.weight[:, 0].tolist() == [0, 0, 1]
    of_peaks = law.transform.inverse(law.peaks.levels(np.log([20])))
    assert_allclose(law.return_level(20)[:2], of_peaks[:2, 0])


def test_few_exceedances_keep_their_threshold_and_the_pivots_ignore_the_replicates():
    x = records(1.5)
    sample = daily(x, n_boot=3)
    law, plain = GPD.fit(sample).law.peaks, GPD.fit(daily(x)).law.peaks
    assert_allclose(law.threshold[:, 0], sample.thresholds)
    assert law.count[:, 0].tolist() == [
        len(peaks_of(row, u)[0]) for row, u in zip(x, sample.thresholds, strict=True)
    ]
    assert_allclose(law.conf_int(20), plain.conf_int(20))


@pytest.mark.parametrize("unit", [1e-3, 1e3])
@pytest.mark.parametrize("name", ["gpd", "weissman", "pot", "gev", "gumbel", "lp3", "largest"])
def test_no_method_depends_on_the_unit(name, unit):
    x = records(20)[1:]
    first, second = (METHODS[name].fit(daily(each, n_boot=9)) for each in (x, unit * x))
    for alpha in (0.05, 0.6):
        expected = [first.return_level([2, 30]), *first.conf_int([2, 30], alpha)]
        found = [second.return_level([2, 30]), *second.conf_int([2, 30], alpha)]
        assert_allclose(np.array(found) / unit, expected, 1e-5)
    assert_allclose(first.conf_int(30), np.array(first.conf_int([2, 30]))[:, 1])


def test_a_year_needs_four_fifths_of_the_better_years():
    years = [0.45, 0.6, 0.7, 0.8, 0.9, np.nan]
    assert_allclose(least_complete(np.array([years])), 0.8 * 0.8)
    assert_allclose(least_complete(np.array([years + 30 * [0.44]])), 0.8 * 0.8)


def test_summers_count_for_little_where_the_extremes_come_in_winter():
    monthly = np.tile(12.0 - np.arange(12), (1, 12, 1))
    seen = np.ones_like(monthly)
    monthly[:, 4:, :6], seen[:, 4:, :6] = -np.inf, 0  # four whole years, and eight calm halves
    tables = [each.reshape(1, -1) for each in (monthly, seen, seen)]
    # The values fill eight years, so the even share is a ninth, of which each half has a half.
    assert_allclose(observed_years(tables), 4 + 8 / 9 / 2)


def test_low_maxima_give_way_to_the_floods_of_incomplete_windows():
    x = records(8)[:2]
    x[:, 400:640], x[:, 395], x[:, 700] = np.nan, 99, 99
    years = daily(x).years
    found = Windows.of(years)
    for m in range(2):
        weights = windows_by_definition(years.monthly[m].ravel(), years.completeness[m].ravel())[1]
        assert 0 < weights[weights > 0].min() < 1
        assert_allclose(found.weights[m], weights)


def test_maxima_that_tie_just_under_a_level_may_be_beyond_it():
    maxima = np.array([[1.0, 4, 4, 4, 6, 7]])
    certain, possible = checks._counts_beyond(maxima, np.array([[4.5], [6.5], [0]]))
    assert (certain.ravel().tolist(), possible.ravel().tolist()) == ([2, 1, 6], [4, 1, 6])


def test_a_year_lends_its_influence_to_the_nearest_exceedance_of_its_own_series():
    x = np.zeros((2, 3 * 360))
    x[0, [5, 178, 182, 700]], x[1, [1075, 1079]] = 1, 1
    sample = Sample.of_series(x, 0.5, 360)
    found = sample._on_exceedances(np.array([[1.0, 2, 4], [8, 16, 32]]))
    assert found.tolist() == [0, 1, 0, 6, 56, 0]
