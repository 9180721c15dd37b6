"""Forecasts of series with cycles and growth, and far beyond the data."""

import numpy as np
import pandas as pd
import pytest
from kinds import flow, growing, red, showers, tide, traffic
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_forecast_knows_the_hour_and_the_weekday(rng):
    y = traffic(rng)
    fit, lags = ts.forecast(y, lags=24, n_boot=0), np.arange(1, 25)
    profile = y.groupby([y.index.day_of_week, y.index.hour]).median()
    for start in pd.to_datetime(["2016-03-03 06:00", "2016-03-08 06:00", "2016-03-08 09:00"]):
        times = start + pd.to_timedelta(lags, "h")
        usual = profile[list(zip(times.day_of_week, times.hour, strict=True))].to_numpy()
        medians = fit.given(y[start], date=start).quantile(0.5, lag=lags)
        assert np.abs(np.log(medians["estimate"] / usual)).mean() < 0.2
        assert np.abs(np.log(medians["usual"] / usual)).mean() < 0.2


def test_the_forecast_follows_the_tide(rng):
    y = tide(rng)
    fit, errors = ts.forecast(y[:15000], lags=24, tail="upper", n_boot=0), []
    for i in 16000 + np.flatnonzero(y[16000:-24] > 1.4)[::10]:
        median = np.median(fit.given(data=y[i - 1000 : i + 1]).paths, axis=0)
        errors.append(median - y.to_numpy()[i + 1 : i + 25])
    assert np.std(errors) < 1.5 * 0.15  # the noise about the tide


def test_the_forecast_follows_a_level_that_has_outgrown_the_record(rng):
    y = growing(rng)
    ahead = ts.forecast(y[:1700], lags=10, n_boot=0).given(data=y[: y.idxmax()])
    assert ahead.quantile(0.5, lag=10)["estimate"].item() == pytest.approx(2700, rel=0.15)


def test_there_is_no_hidden_ceiling(rng):
    y = flow(rng)
    fit = ts.forecast(y, lags=2, seed=1)
    tops = pd.concat(fit.given(k * y.max()).quantile(0.95, lag=1) for k in (1, 2, 4, 8))
    assert (np.diff(tops["estimate"]) > 0.3 * tops["estimate"][:-1]).all()
    assert (tops["conf_high"] > tops["conf_low"]).all()


def test_a_duration_is_a_lag_and_a_mean_is_a_sum_over_the_steps(rng):
    y = showers(rng)
    by_time, by_steps = (ts.forecast(f"x ~ lag({lag})", data=y, shock=8) for lag in ('"6h"', 6))
    assert_array_equal(by_time.paths, by_steps.paths)
    mean, total = (by_time.quantile(0.9, of, lag=6)["estimate"].item() for of in ("mean", "sum"))
    assert mean == pytest.approx(total / 6)


def test_the_backtest_scores_the_same_time_yesterday(rng):
    table = ts.forecast(traffic(rng), lags=12, n_boot=0).backtest().tidy()
    assert (table["loss"] < table["yesterday_loss"]).all()
    assert "yesterday_loss" not in ts.forecast(flow(rng), lags=2, n_boot=0).backtest().tidy()


def test_a_long_forecast_has_fewer_scenarios_and_shows_its_progress(rng, monkeypatch):
    monkeypatch.setattr("tailspec._core.forecasts.record.MOST_VALUES", 50 * 300)
    shown = []
    monkeypatch.setattr("tailspec._base.progress.Progress.show_ahead", lambda _, x: shown.append(x))
    assert ts.forecast(traffic(rng), lags=50, at="last").paths.shape == (300, 50)
    assert {0.02, 0.5, 1} <= set(shown)


def test_a_weak_daily_cycle_has_a_backtest_and_a_report():
    hours = ts.datasets.load("airport").loc["2013-10":]
    assert "backtest" in ts.report("wind", data=hours, seed=1, n_boot=50).results
    for seed, strength in enumerate(np.linspace(0.02, 0.2, 6)):  # some folds show it, and some not
        wave = strength * np.sin(2 * np.pi * np.arange(2000) / 24)
        y = pd.Series(
            np.exp(red(np.random.default_rng(seed), 2000, 0.8) + wave), hours.index[:2000]
        )
        assert ts.forecast(y, lags=4, n_boot=0).backtest().glance()["ratio"].item() < 1


def test_returns_keep_their_daily_profile(rng):
    times = pd.date_range("2020", periods=24 * 200, freq="h")
    sizes = np.where(times.hour == 9, 3, 1)
    fit = ts.forecast(pd.Series(sizes * rng.standard_normal(len(times)), times), lags=3, n_boot=0)
    table = fit.given(at=times[-17]).quantile(0.05)  # at seven
    assert_allclose(table["estimate"], np.array([1, 3, 1]) * stats.norm.ppf(0.05), rtol=0.15)


def test_the_summary_doubts_the_intervals_where_few_shocks_were_as_large(rng):
    y = flow(rng)
    fit = ts.forecast(y, lags=2, seed=1)
    rare, common = (" ".join(str(fit.given(y.quantile(q)).summary()).split()) for q in (1, 0.98))
    assert "has 1 shock as large as this one, so do not trust" in rare
    assert "do not trust" not in common
