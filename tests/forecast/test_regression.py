"""Forecasts of series with seasons, memory and predictors, against their known laws."""

import numpy as np
import pandas as pd
import pytest
import strategies
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

import tailspec as ts

RNG = np.random.default_rng(1)
DAYS = pd.date_range("1961", "2000-12-31")
CYCLE = np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25)
PUSH, NOISE = RNG.standard_normal((2, DAYS.size))
# log flow[t + 1] = 1.4 log flow[t] - 0.5 log flow[t - 1] + 0.2 push[t] + 0.1 noise[t + 1]
LOGS = signal.lfilter([1], [1, -1.4, 0.5], 0.2 * np.roll(PUSH, 1) + 0.1 * NOISE)
DATA = pd.DataFrame({"flow": 3 * np.exp(LOGS), "push": PUSH}, DAYS)
DATA["heat"] = 9 - 8 * CYCLE + signal.lfilter([2], [1, -0.7], NOISE)
DATA["rain"] = (
    8 * np.exp(0.6 * CYCLE) * RNG.exponential(size=DAYS.size) * (RNG.random(DAYS.size) < 0.5)
)
Q = np.array([0.05, 0.5, 0.95])
FLOODS = np.flatnonzero(DATA["flow"] > DATA["flow"].quantile(0.98))[::20]


@pytest.fixture(scope="module")
def river():
    return ts.forecast("flow ~ lag(1:3) + push", data=DATA, seed=1, n_boot=100)


def test_a_river_knows_whether_it_is_rising_and_what_pushes_it(river):
    tables = [river.given(at=DAYS[i]).quantile(Q, lag=1) for i in FLOODS]
    centres = 1.4 * LOGS[FLOODS] - 0.5 * LOGS[FLOODS - 1] + 0.2 * PUSH[FLOODS]
    truth = 3 * np.exp(centres[:, None] + 0.1 * stats.norm.ppf(Q)).ravel()
    table = pd.concat(tables)
    # The learnt scale is only near the logarithm, which is exact here. The noise is 10%.
    assert np.abs(np.log(table["estimate"] / truth)).mean() < 0.03
    assert_allclose(table["estimate"], truth, rtol=0.1)
    assert table["estimate"].between(table["conf_low"], table["conf_high"]).all()
    assert river.glance()["form"].item() == "positive"
    text = " ".join(river.to_dict()["notes"])
    assert "a scale that is learnt" in text
    assert "`push`" in text
    assert "backward" not in text


def test_heat_falls_back_to_its_own_season():
    forecast = ts.forecast("heat ~ lag(1:10)", data=DATA, tail="upper", n_boot=0)
    lags, mean, errors = np.array([1, 10])[:, None], 9 - 8 * CYCLE, []
    for i in DATA["heat"].argsort().iloc[-200::8]:
        centres = mean[i + lags] + 0.7**lags * (DATA["heat"].iloc[i] - mean[i])
        truth = centres + 2 * np.sqrt((1 - 0.49**lags) / 0.51) * stats.norm.ppf(Q)
        table = forecast.given(at=DAYS[i]).quantile(Q, lag=[1, 10])
        usual = table["usual"][:3] - mean[i + 1] - 2.8 * stats.norm.ppf(Q)
        errors.append([*(table["estimate"] - truth.ravel()), *usual])
    assert np.abs(errors).mean(axis=0).max() < 0.2 * 2.8  # of the noise's standard deviation
    assert "add up" not in str(forecast.summary())
    with pytest.warns(ts.TailspecWarning, match="within a month of this date"):
        forecast.given(22, date="2020-01-15")


@pytest.mark.parametrize(("date", "cycle"), [("2020-01-01", 1), ("2020-04-01", 0)])
def test_seasonal_independent_rain_gives_what_is_usual_on_that_date(date, cycle):
    forecast = ts.forecast("rain ~ lag(1:2)", data=DATA, shock=40, date=date, n_boot=0)
    table = forecast.quantile(0.9, lag=1)
    assert_allclose(table[["estimate", "usual"]], 8 * np.exp(0.6 * cycle) * np.log(5), rtol=0.15)
    assert forecast.paths.min() == 0


def test_a_dated_history_implies_the_date():
    forecast, i = (
        ts.forecast("heat ~ lag(1:2)", data=DATA, tail="upper", n_boot=0),
        DATA["heat"].argmax(),
    )
    shock, before = DATA["heat"].iloc[i], DATA["heat"].iloc[:i]
    for other in (
        forecast.given(shock, before[::-1]),
        forecast.given(shock, before.to_numpy(), date=DAYS[i]),
    ):
        assert_allclose(other.paths, forecast.given(at=DAYS[i]).paths, rtol=1e-3)


@pytest.mark.filterwarnings("ignore:.*change of unit:tailspec.TailspecWarning")
def test_nothing_after_the_shock_reaches_the_forecast(river):
    day = DAYS[FLOODS[5]]
    other = DATA.mul(np.where(day < DAYS, 7, 1), axis=0)
    expected = river.given(at=day)
    for data, at in ((other, day), (DATA[:day], None), (other[::-1].reset_index(), day)):
        assert river.given(at=at, data=data).tidy().equals(expected.tidy())
    for name in ("flow", "push"):  # whereas the present does
        changed = DATA.assign(**{name: DATA[name].mask(day == DAYS, 2 * DATA[name])})
        assert not np.allclose(river.given(at=day, data=changed).paths, expected.paths)


def test_a_predictor_that_knows_only_the_past_adds_nothing_of_the_future():
    noise = pd.DataFrame({"y": RNG.standard_t(4, 5000)})
    honest, leaking = (
        ts.forecast("y ~ lag(1) + p", data=noise.assign(p=noise["y"].shift(t)), n_boot=0)
        .backtest()
        .glance()["ratio"]
        .item()
        for t in (1, -1)
    )
    assert honest > 0.97
    assert leaking < 0.2


def test_new_data_are_matched_by_group():
    long = DATA[["flow", "heat"]].melt(ignore_index=False)
    forecast, day = (
        ts.forecast("value ~ lag(1:2) | variable", data=long, tail="upper", n_boot=0),
        DAYS[3000],
    )
    with pytest.warns(ts.TailspecWarning, match="below the threshold"):
        new, old = forecast.given(at=day, data=long[::-1]).paths, forecast.given(at=day).paths
    assert_array_equal(new["heat"], old["heat"])
    with pytest.raises(ts.TailspecError, match=r"value \[heat\]: data= does not have this series"):
        forecast.given(data=long.query("variable == 'flow'"))


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
@given(st.floats(1e-3, 1e6), st.floats(-15, 15), st.floats(1e-3, 1e3))
@settings(max_examples=max(settings().max_examples // 4, 3))
def test_no_scenario_explodes_or_turns_negative(river, shock, push, before):
    data = DATA[:50].copy()
    data.iloc[-2:, :2] = [[before, 0], [shock, push]]
    paths = river.given(data=data).paths
    assert 0 <= paths.min() <= paths.max() < 100 * max(shock, DATA["flow"].max())


@pytest.mark.parametrize("has_zero", [True, False])
def test_intervals_stay_in_reason_where_a_recession_is_exact(has_zero):
    for seed in range(20):
        x = np.sqrt(strategies.max_autoregression(1 - 0.6**2, 5000, seed))  # recedes by 0.6 a step
        x -= 0 if has_zero else x.min() + 0.01
        shock = np.quantile(x, 0.999)
        fitted = ts.forecast(x, lags=10, tail="upper", n_boot=100, seed=1).given(shock, x[:100])
        assert fitted.shortfall(0.95, of="sum", lag=10)["conf_high"].item() < 100 * x.max()


def test_a_predictor_far_beyond_its_range_is_doubted(river):
    data = DATA[: DAYS[FLOODS[5]]].copy()
    data.iloc[-1, 1] = 600
    with pytest.warns(ts.TailspecWarning, match="'push' is 600, but it ran from -"):
        assert np.isfinite(river.given(data=data).paths).all()


def test_the_backtest_scores_the_replay_too(river):
    row = river.backtest().glance().iloc[0]
    assert row["ratio"] < 0.6 * row["replay_ratio"] < 0.6
    assert 0.87 < row["coverage_90"] < 0.93


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fc: fc.given(data=DATA[["flow"]]), "(?s)needs the formula's columns.*push"),
        (
            lambda fc: fc.given(
                data=DATA.assign(push=PUSH + np.where(DAYS[-1] == DAYS, np.nan, 0))
            ),
            "'push' is missing at the shock, 2000-12-31",
        ),
        (lambda fc: ts.forecast("flow ~ lag(1) + c", data=DATA.assign(c=2)), "'c' is constant"),
        (
            lambda fc: ts.forecast("flow ~ lag(1) + c", data=DATA.assign(c=np.nan)),
            "'c' is missing at",
        ),
        (lambda fc: fc.given(9, data=DATA), "leave those out"),
        (lambda fc: fc.given(9, date="soon"), "one date"),
        (lambda fc: ts.forecast(NOISE, date="2020-01-01"), "needs a series with dates"),
        (lambda fc: ts.forecast("deseason(rain)", data=DATA).given(data=DATA), "cannot continue"),
    ],
)
def test_refusals(river, call, message):
    with pytest.raises(ts.TailspecError, match=message):
        call(river)
