"""The two models of forecasts, against their plain versions and against known laws."""

import numpy as np
import pytest
from core import plain_forecasts as plain
from core.cases import rng
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from tailspec._base.effort import Effort
from tailspec._core.forecasts.autoregression import Autoregression, lags_for
from tailspec._core.forecasts.levels import LevelModel
from tailspec._core.forecasts.record import Record, filled, thinned
from tailspec._core.forecasts.regression import Feature, Regression, shrinkage
from tailspec._core.forecasts.scale import Scale
from tailspec._core.forecasts.states import nearest
from tailspec._core.forecasts.volatility import Recursion, VolatilityModel
from tailspec._core.forecasts.week import Week

LAGS, PER_DAY = np.arange(1, 4), 4


def river(n, seed=0):
    """Four values a day, with a week, a season, growth, gaps, and the rain that drives it."""
    steps, (rain, noise) = np.arange(n), rng(seed).standard_normal((2, n))
    logs = signal.lfilter([1], [1, -0.8], 0.2 * np.roll(rain, 1) + 0.15 * noise)
    week = 0.3 * np.sin(steps * np.pi / 2) + 0.2 * (steps // PER_DAY % 7 < 5)
    y = np.exp(logs + week + 0.2 * np.sin(steps / 60) + steps / n)
    y[[40, 41, n - 90]] = np.nan
    return y, np.exp(rain), steps / PER_DAY, steps / 377


def garch(n, seed=0, phi=0.3):
    x, variance = np.zeros(n), 1.0
    for i, z in enumerate(rng(seed).standard_t(6, n) / 1.5**0.5):
        x[i] = phi * x[i - 1] + variance**0.5 * z
        variance = 0.1 + (0.05 + 0.25 * (x[i] < 0)) * x[i] ** 2 + 0.7 * variance
    return x


def shocks_of(values, quantile=0.85):
    return np.flatnonzero(values[: -LAGS[-1]] > np.nanquantile(values, quantile))


def at(model, record, i):
    return model.states(record.until(i + 1), np.array([i]))


@pytest.mark.parametrize("kind", [np.exp, np.tanh, np.sinh, lambda x: -np.exp(x)])
def test_the_scale_is_the_integral_of_the_steps(kind):
    y = kind(signal.lfilter([0.5], [1, -0.8], rng().standard_normal(800)))
    y[5] = np.nan
    points = np.linspace(np.nanmin(y) - 3, np.nanmax(y) + 3, 200)
    scale, (onto, _) = Scale.fitted(y), plain.learnt_scale(y)
    assert_allclose(scale.onto(points), onto(points), atol=1e-5)
    assert_allclose(scale.back(scale.onto(points)), points, atol=1e-10)


def test_the_scale_ignores_the_unit_the_datum_and_the_sign():
    y = np.round(np.maximum(rng().standard_normal(900), 0) ** 2, 1)
    g = Scale.fitted(y).onto(y)
    for unit, datum in ((1e-6, 0), (3, 1000), (-1, 7)):
        other = unit * y + datum
        assert_allclose(Scale.fitted(other).onto(other), np.sign(unit) * g, atol=1e-7)
    short = np.array([1.0, 4, 2, 8, 5])  # has a single knot, and so is linear
    assert_allclose(Scale.fitted(short).onto(short), stats.zscore(short), atol=1e-12)


@pytest.mark.parametrize("per_day", [1, 4])
def test_the_profile_is_the_plain_version(per_day):
    steps = np.arange(300)
    values = np.sin(steps * 2 * np.pi / per_day + 1) + steps // per_day % 7 / 5 + rng().random(300)
    values[17] = np.nan
    week, expected = (
        Week.fitted(values, steps / per_day, 1 / per_day),
        plain.profile(values, per_day, 340),
    )
    assert_allclose(week.at(steps / per_day), expected[:300], atol=1e-12)
    assert_allclose(week.at((steps - 0.2) / per_day + 7), expected[:300], atol=1e-12)  # jitter
    assert_allclose(week.after(np.array([9 / per_day]), LAGS)[:, 0], expected[10:13], atol=1e-12)
    assert week.rows_a_day == per_day
    assert week.likeliest_time(expected[:45] + 5) == 44 / per_day % 7
    assert week.shrinkage < 0.05


def test_a_week_skips_the_times_without_rows():
    days = np.array([d + h / 24 for d in range(70) if d % 7 < 5 for h in (9, 10, 11)])
    week = Week.fitted(rng().random(len(days) + 1), np.append(days, 75.5), 1 / 24)
    assert week.rows_a_day == 3
    friday = np.array([4 + 11 / 24])
    assert_allclose(week.moved(friday, np.array([-3, 0, 2]))[:, 0] * 24, [83, 107, 10])


@pytest.mark.parametrize(
    ("n_days", "per_day", "parts"),
    [(2.9, 24, 0), (3.1, 24, 24), (20, 1, 0), (22, 1, 7), (22, 288, 672)],
)
def test_a_profile_needs_three_cycles(n_days, per_day, parts):
    days = np.arange(n_days * per_day + 1) / per_day
    week = Week.fitted(days % 1, days, 1 / per_day)
    assert (len(week.profile) if week else 0) == parts
    if per_day > 96:  # a part has three ticks
        assert_allclose(week.at(days), days % 1 - 0.5, atol=2.1 / per_day)
        assert abs(week.likeliest_time(days[:400] % 1) % 1 - days[399] % 1) < 4 / per_day


def test_the_lags_of_the_autoregression():
    weeks = [20, 21, 22, 27, 28, 29]
    assert lags_for(1, 1000).tolist() == [*range(1, 16), *weeks]
    assert lags_for(1, 110).tolist() == [1, 2, 3, 4, 5]
    assert lags_for(1, 3).tolist() == [1]
    assert lags_for(288, 4000).tolist() == [
        *range(1, 101),
        287,
        288,
        289,
        575,
        576,
        577,
        863,
        864,
        865,
    ]


def test_a_long_autoregression_is_fitted_to_a_spread_of_its_steps(monkeypatch):
    monkeypatch.setattr("tailspec._core.forecasts.autoregression.MOST_VALUES", 21 * 2000)
    g = signal.lfilter([1], [1, -0.7], rng().standard_normal(8000))
    g[:4000] = 0
    assert Autoregression.fitted(g, 0 * g, 1).coefficients[0] == pytest.approx(0.7, abs=0.1)


@pytest.fixture(scope="module")
def with_rain():
    y, rain, days, years = river(1200)
    record, shocks = Record(y, None, {"rain": rain}, days, years), shocks_of(y)
    model = LevelModel.fitted(record, shocks, 1, LAGS, 1 / PER_DAY)
    return record, model, plain.Level(y, shocks, LAGS, PER_DAY, years, rain)


@pytest.mark.parametrize(("factor", "i"), [(1, 1112), (1, 700), (6, 1100)])
def test_a_level_is_the_plain_version(with_rain, factor, i):
    record, model, twin = with_rain
    y, rain = record.response.copy(), record.predictors["rain"]
    y[i - 60 : i + 1 : 3] *= factor  # beyond the record, and with large errors
    state, known = at(model, record.with_given(y), i), twin.states(y, np.array([i]), rain)
    w = twin.widening(y, i, rain)
    assert state["w"].item() == pytest.approx(w, rel=1e-4)
    assert w > 1.2 or factor == 1
    assert_allclose(model.scenarios(state), twin.scenarios(known, w=w), rtol=1e-4)
    others = twin.regression.stretch != 3
    assert_allclose(model.without(3).scenarios(state), twin.scenarios(known, others, w, 3), 1e-4)


def test_many_states_at_once_are_each_made_from_their_own_past(with_rain):
    record, model, _ = with_rain
    positions = np.array([1, 42, 600, 1111, 1150])
    together = model.states(record, positions)
    for j, i in enumerate(positions):
        for name, values in at(model, record, i).items():
            assert_allclose(together[name][:, j], values[:, 0], atol=1e-5, err_msg=name)


def test_a_level_without_its_history_is_the_plain_version():
    y, _, days, years = river(1300, seed=1)
    y[0] = 5  # a shock that has no past
    shocks, done = shocks_of(y, 0.55), []
    record = Record(y, days=days, years=years)
    model = LevelModel.fitted(record, shocks, 1, LAGS, 1 / PER_DAY, Effort(1, done.append))
    scenarios = model.scenarios(at(model, Record(np.array([7.0])), 0))
    assert scenarios.shape == (3, 500)
    assert_allclose(scenarios, plain.Level(y, shocks, LAGS, PER_DAY, years).after_bare(7), 1e-4)
    assert_allclose(done, [1 / 3, 2 / 3, 1])


@pytest.mark.parametrize("first", [0, 1])
def test_a_level_after_anothers_shock_is_the_plain_version(first):
    y, rain, days, _ = river(900, seed=2)
    lags, shocks = np.arange(first, 3), shocks_of(rain)[1:]
    record = Record(y, rain, days=days)
    model = LevelModel.fitted(record, shocks, 1, lags, 1 / PER_DAY)
    twin = plain.Level(y, shocks, lags, PER_DAY, other=rain)
    y = y * np.where(np.arange(900) % 2 * np.arange(900) > 800, 2, 1)
    w, known = twin.widening(y, 880, other=rain), twin.states(y, np.array([880]), other=rain)
    assert w > 1.1
    scenarios = model.scenarios(at(model, Record(y, rain, days=days), 880))
    assert_allclose(scenarios, twin.scenarios(known, w=w), rtol=1e-4)
    assert len(model.sources(at(model, Record(np.array([np.nan]), np.array([9.0])), 0))) == len(
        shocks
    )


def test_the_lower_tail_is_the_mirror_image_of_the_upper(with_rain):
    record, model, _ = with_rain
    y = record.response * np.where(np.arange(1200) % 3 * np.arange(1200) > 1000, 3, 1)
    mirror = LevelModel.fitted(record.with_given(-record.response), model.positions, -1, LAGS, 0.25)
    upper, lower = (
        m.scenarios(at(m, record.with_given(s * y), 1100)) for m, s in ((model, 1), (mirror, -1))
    )
    assert_allclose(-lower, upper, rtol=1e-6)


def test_a_season_takes_nearly_two_years():
    y, _, _, years = river(400)
    for span, has_season in ((1.85, False), (1.95, True)):
        record = Record(y, years=years / years[-1] * span)
        assert (
            "the season" in LevelModel.fitted(record, shocks_of(y), 1, LAGS, 7).influences()
        ) == has_season


def test_the_regression_finds_a_known_location_and_spread():
    u, v, z = rng().standard_normal((3, 1, 6000))
    f, h = [Feature("u", u), Feature("v", v)], [Feature("v", v), Feature("u", u)]
    regression = Regression.fitted(f, h, 1 + 2 * u + np.exp(0.3 * v) * z, is_guarded=True)
    assert_allclose(regression.law(0, f, h).location, 1 + 2 * u, atol=0.15)
    assert_allclose(regression.law(0, f, h).above, np.exp(0.3 * v), rtol=0.2)
    expected = {"u": 2 / np.abs(z).mean(), "v": 0.3}
    assert regression.influences(f, h) == pytest.approx(expected, rel=0.08)


@pytest.fixture(scope="module")
def returns():
    steps = np.arange(1200)
    y = 0.1 + garch(1200) * np.where(steps % PER_DAY, 1, 2.5)
    y[[30, 31, 1000]] = np.nan
    record = Record(y, days=steps / PER_DAY)
    return (
        record,
        VolatilityModel.fitted(record, None, LAGS, 1 / PER_DAY),
        plain.Returns(y, PER_DAY),
    )


@pytest.mark.parametrize("i", [2, 1002, 1198])
def test_returns_are_the_plain_version(returns, i):
    record, model, twin = returns
    firsts, state = np.flatnonzero(~np.isnan(record.response))[1:], at(model, record, i)
    expected = twin.paths(twin.states[[i + 1]], twin.runs(firsts, 3), i + 1)
    assert_allclose(model.scenarios(state), expected, atol=1e-5)
    location, spread, noise = model.next_step(state)
    assert_allclose(location + spread * noise, expected[0], atol=1e-5)

    left_out = firsts[len(firsts) * 2 // 10 : len(firsts) * 3 // 10]
    twin = plain.Returns(record.response, PER_DAY, ~np.isin(np.arange(1200), left_out))
    model = model.without(2)
    expected = twin.paths(twin.states[[i + 1]], twin.runs(np.setdiff1d(firsts, left_out), 3), i + 1)
    assert_allclose(model.scenarios(at(model, record, i)), expected, atol=1e-5)


def test_returns_without_their_history_are_the_plain_version(returns):
    _, model, twin = returns
    x, steps = (-9 - twin.centre) / twin.units[6], np.flatnonzero(~np.isnan(twin.x))[1:] - 1
    lenders = np.sort(steps[np.argsort(np.abs(twin.x[steps] - x))[: len(steps) // 10 + 20]])
    states = np.c_[np.sqrt(twin.states[lenders, :6]), twin.states[lenders, 6:]]
    states = plain.moved(states, twin.x[lenders, None], x, [slice(6), slice(6, None)])
    states[:, :6] = np.maximum(states[:, :6], 0) ** 2
    expected = twin.paths(twin.advanced(states, x + 0 * lenders), twin.runs(lenders + 1, 3), 7)
    state = at(model, Record(np.array([-9.0]), days=np.array([6 / PER_DAY])), 0)
    assert_allclose(model.scenarios(state), expected, atol=1e-5)


@pytest.mark.parametrize("first", [0, 1])
def test_returns_after_anothers_shock_are_the_plain_version(first):
    market = garch(900, seed=1)
    y = 1 + 0.8 * market + garch(900, seed=2)
    record, shocks, twin = Record(y, market), shocks_of(market[5:]) + 5, plain.Returns(y)
    model = VolatilityModel.fitted(record, shocks, np.arange(first, 3), np.inf)
    onto, back = plain.learnt_scale(market)

    def f(i, shock):
        return np.c_[shock - back(0), np.ones(len(i))] / twin.scale(twin.states[i])[:, None]

    def h(i, shock):
        return np.c_[np.log(twin.scale(twin.states[i])), onto(shock), np.abs(onto(shock))]

    past, now = (shocks, market[shocks]), (np.array([800]), np.array([25.0]))
    law = plain.Regression(lambda t: f(*past), lambda t: h(*past), twin.runs(shocks, 3), False)
    runs = [law.outcomes(t, f(*now), h(*now), z) for t, z in enumerate(law.z)]
    state = at(model, record.with_given(np.where(np.arange(900) == 800, 25, market)), 800)
    assert_allclose(
        model.scenarios(state), twin.paths(twin.states[[800]], runs, 0)[first:], 1e-4, 1e-4
    )
    assert max(model.influences(), key=model.influences().get) == "the shock"


def test_the_recursion_finds_an_arch_model():
    x = np.zeros(20_000)
    for i, z in enumerate(rng().standard_normal(len(x))):
        x[i] = 0.4 * x[i - 1] + np.sqrt(0.5 + 0.5 * min(x[i - 1], 0) ** 2) * z
    recursion, z = Recursion.fitted(x)
    assert_allclose(recursion.a, [0, 0, 0.4, 0, 0, 0, 0], atol=0.03)
    assert_allclose(recursion.c * np.pi / 2, [0.5, 0, 0.5, 0, 0, 0, 0], atol=0.06)  # E|Z| is 1
    assert stats.kstest(z * np.sqrt(2 / np.pi), "norm").pvalue > 0.01


def test_the_scale_of_returns_has_a_floor():
    recursion = Recursion(np.zeros(7), np.zeros(7), np.ones(6))
    means, lagged = np.ones((6, 1)), np.ones((5, 1))
    assert recursion.law(means, lagged)[1] == pytest.approx(0.05)
    assert_allclose(recursion.paths(means, lagged, np.ones((2, 3))), 0.05)


def test_what_follows_stops_at_a_hole_and_is_borrowed_from_the_next_run():
    record = Record(np.arange(6.0), breaks=np.array([3]))
    after = record.following(record.response, np.array([0, 1, 3, 4]), np.array([1, 2]))
    assert_array_equal(after, [[1, 2, 4, 5], [2, np.nan, 5, np.nan]])
    assert_array_equal(filled(after), [[1, 2, 4, 5], [2, 5, 5, 2]])
    assert record.until(3).breaks.size == 0
    assert_array_equal(thinned(np.arange(12), 2**19), [0, 3, 6, 9])
    assert thinned(np.arange(1), 1).tolist() == [0]


def test_slopes_vanish_where_akaikes_criterion_would_drop_them():
    assert [shrinkage(statistic, 3) for statistic in (5, 6, 8, 24)] == [0, 0, 0.25, 0.75]


@pytest.mark.parametrize("count", [1, 7, 40])
def test_the_nearest_values_are_those_of_a_full_sort(count):
    values = rng(3).normal(size=40)
    assert_array_equal(nearest(values, 0.3, count), np.sort(np.abs(values - 0.3).argsort()[:count]))


def test_a_record_of_a_few_values_has_one_lag():
    assert lags_for(1, 3).tolist() == [1]
