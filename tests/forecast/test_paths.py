import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

import tailspec as ts

N = 20_000
NOISE = np.random.default_rng(1).standard_t(3, (2, N))
ARCH = ts.models.Garch(1, 0.7, 0).simulate(N, seed=1)
RAIN = np.round(np.maximum(5 * np.abs(ts.models.TCopulaMarkov(0.5).simulate(N, seed=2)) - 4, 0), 1)
PAIR = pd.DataFrame({"a": NOISE[0], "b": ARCH})
SHARES = np.array([0.05, 0.25, 0.75, 0.95])


@pytest.fixture(scope="module")
def crash(oil):
    return ts.forecast("logret(price) ~ lag(1:10)", data=oil, shock=-0.1, seed=1)


def assert_near(table, truth, spread):
    assert_allclose(table["estimate"], truth, atol=0.2 * spread)
    assert ((table["conf_low"] <= truth) & (truth <= table["conf_high"])).all()


def test_the_closed_forms_at_lag_1():
    scale = np.sqrt(1 + 0.7 * 12**2)
    assert_near(
        ts.forecast(ARCH, shock=-12, seed=1).quantile(SHARES, lag=1),
        stats.norm.ppf(SHARES) * scale,
        scale,
    )
    chain, scale = (
        ts.models.TCopulaMarkov(0.75).simulate(N, seed=3),
        np.sqrt((4 + 81) * (1 - 0.75**2) / 5),
    )
    truth = 0.75 * 9 + scale * stats.t.ppf(SHARES, 5)
    assert_near(ts.forecast(chain, shock=9, seed=1).quantile(SHARES, lag=1), truth, 1.5 * scale)


def test_an_autoregression_decays_from_the_shock():
    series = signal.lfilter([1], [1, -0.7], NOISE[0])
    assert_allclose(
        ts.forecast(series, shock=20).quantile(0.5)["estimate"],
        20 * 0.7 ** np.arange(1, 6),
        atol=0.8,
    )


@pytest.mark.parametrize(
    "series",
    [NOISE[0], NOISE[1] + 0.8, np.abs(NOISE[0]), np.random.default_rng(0).permutation(RAIN)],
)
def test_independent_data_give_the_usual_figures_whatever_the_shock(series):
    forecast = ts.forecast(series, tail="both", shock=np.quantile(series, 0.98))
    table = forecast.quantile(SHARES, of="sum")
    assert_allclose(table["estimate"], table["usual"], rtol=0.15, atol=0.15 * series.std())
    assert "differs little from what is usual" in forecast._page().lead
    # After the second largest of all values, the slopes' own noise shows.
    table = forecast.given(np.quantile(series, 0.9999)).quantile(SHARES, of="sum")
    assert_allclose(table["estimate"], table["usual"], rtol=0.25, atol=0.15 * series.std())
    assert table["usual"].between(table["conf_low"], table["conf_high"]).mean() >= 0.9


def by_definition(paths, of, threshold):
    running = {"sum": np.cumsum, "max": np.maximum.accumulate, "min": np.minimum.accumulate}
    if of in running:
        return running[of](paths, axis=1)
    sizes = np.abs(paths)
    return {
        "value": paths,
        "absmax": np.maximum.accumulate(sizes, axis=1),
        "count": np.cumsum(sizes > threshold, axis=1),
    }[of]


@pytest.mark.parametrize("of", ["value", "sum", "max", "min", "absmax", "count"])
def test_figures_are_those_of_the_paths_and_of_all_windows(crash, oil, of):
    returns = np.diff(np.log(oil["price"].to_numpy()))
    windows = np.lib.stride_tricks.sliding_window_view(returns[1:], 10)
    own, usual = (
        by_definition(p, of, crash.glance()["threshold"].item())[:, -1]
        for p in (crash.paths, windows)
    )
    limits = np.quantile(own, [0.3, 0.8])  # the outer tenths come from fitted tails
    chance, beyond = crash.prob(above=limits, of=of, lag=10), crash.shortfall([0.2, 0.8], of, 10)
    for column, values in (("estimate", own), ("usual", usual)):
        assert_allclose(chance[column], (values > limits[:, None]).mean(axis=1))
        fifths = np.sort(values).repeat(5).reshape(5, -1).mean(axis=1)
        assert_allclose(beyond[column], fifths[[0, -1]])
        expected = np.quantile(values, [0.1, 0.25, 0.9], method="weibull")
        assert_allclose(
            crash.quantile([0.1, 0.25, 0.9], of, 10)[column],
            expected,
            atol=0.5 * (of == "count") + 1e-12,
        )
    for table in (chance, beyond, crash.quantile(SHARES, of)):
        assert (
            (table["conf_low"] <= table["estimate"]) & (table["estimate"] <= table["conf_high"])
        ).all()


def test_layout_and_sparse_lags(crash, oil):
    table = crash.quantile([0.9, 0.1], lag=[3, 1])
    assert list(table)[2:] == ["of", "lag", "q", "estimate", "conf_low", "conf_high", "usual"]
    assert table[["lag", "q"]].to_numpy().tolist() == [[3, 0.9], [3, 0.1], [1, 0.9], [1, 0.1]]
    sparse = ts.forecast("logret(price) ~ lag(c(2, 10))", data=oil, shock=-0.1, seed=1)
    assert_array_equal(sparse.paths, crash.paths[:, [1, 9]])
    assert sparse.quantile(0.05, "sum", 10).equals(crash.quantile(0.05, "sum", 10))
    assert pickle.loads(pickle.dumps(crash)).tidy().equals(crash.tidy())


@given(st.floats(1e-6, 1e6), st.sampled_from([1, -1]))
def test_units_and_sign_carry_through(unit, sign):
    plain, scaled = (
        ts.forecast(c * ARCH[:3000], shock=c * 8, history=[c, -3 * c], n_boot=0).paths
        for c in (1, sign * unit)
    )
    assert_allclose(scaled, sign * unit * plain, rtol=1e-6, atol=1e-6 * unit)


def test_at_is_the_shock_and_history_of_the_data(crash, oil):
    before = np.log(oil["price"]).diff()[:"2008-09-23"].dropna()
    there = crash.given(at="2008-09-23")
    assert_allclose(there.paths, crash.given(before.iloc[-1], before[:-1]).paths)
    assert_array_equal(there.paths, crash.given(at=before.index[-1].date()).paths)
    calm, stormy = (
        crash.given(-0.1, size * np.resize([1, -1], 50)).paths.std() for size in (0.01, 0.06)
    )
    assert calm < crash.paths.std() < stormy


def test_rain_stays_non_negative_with_gaps_and_groups():
    holed = np.where(np.random.default_rng(0).random(N) < 0.1, np.nan, RAIN)
    days = pd.date_range("1950", periods=N)
    whole, gappy = (ts.forecast(x, shock=40, lags=3, seed=1) for x in (RAIN, holed))
    assert gappy.paths.min() == 0
    assert gappy.tidy()["conf_low"].min() == 0
    assert_allclose(
        *(fc.quantile(0.8, "sum")[["estimate", "usual"]] for fc in (whole, gappy)), rtol=0.15
    )
    seasons = ts.forecast("x ~ lag(1:3) | season()", data=pd.Series(holed, days), shock=40)
    winter = ts.forecast(pd.Series(holed, days).where(days.month % 12 < 3), shock=40, lags=3)
    # A season has the description of the whole series, whose spread is not quite the winters'.
    assert_allclose(seasons.paths["DJF"], winter.paths, rtol=1e-3)


def test_series_after_anothers_shock_can_be_added_up():
    frame = pd.DataFrame(
        {"m": ARCH, "a": 50 * ARCH + 20 * NOISE[0], "b": 0.5 * ARCH - 0.2 * NOISE[0]}
    )
    frame.loc[::97, "a"] = np.nan
    paths = ts.forecast("cbind(a, b, m) ~ lag(m, 0:2)", data=frame, shock=-10).paths
    assert np.median(paths["a"][:, 0]) == pytest.approx(-500, rel=0.05)
    assert np.median(paths["m"][:, 0]) == pytest.approx(-10, rel=0.05)
    hedged = paths["a"] / 100 + paths["b"]
    assert np.median(np.abs(hedged - paths["m"])[:, 1:]) < 0.15 * paths["m"][:, 1:].std()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fc: ts.forecast(RAIN).quantile(0.0001), "further out than 1,9\\d\\d scenarios"),
        (lambda fc: ts.forecast(ARCH, form="returns"), "form must be"),
        (lambda fc: fc.given(-0.1, history=[61.2, 60.8]), "returns, not prices"),
        (lambda fc: fc.given(-0.1, at="last"), "leave those out"),
        (lambda fc: fc.given(at="1970-01-01"), "no values at"),
        (lambda fc: fc.given([-0.1, -0.2]), "2 shocks for 1 series"),
        (lambda fc: fc.prob(), "one of above and below"),
        (lambda fc: fc.quantile(0.5, lag=11), "was not fitted"),
        (lambda fc: ts.forecast(RAIN, shock=-30), "beyond the series' bound of 0"),
        (
            lambda fc: ts.forecast("a ~ lag(b, 1)", data=PAIR, tail="lower", shock=9),
            "not the tail that was fitted",
        ),
        (lambda fc: ts.forecast(ARCH[:100]), "at least 20 exceedances of one sign"),
        (lambda fc: ts.forecast(ARCH, lags=[-1, 1]), "lie ahead"),
    ],
)
def test_refusals(crash, call, message):
    with pytest.raises(ts.TailspecError, match=message):
        call(crash)


def test_doubts(crash):
    for call, message in [
        (lambda: ts.forecast(RAIN, shock=1), "below the threshold"),
        (lambda: crash.given(-10), "far beyond the data"),
        (lambda: ts.forecast(RAIN).quantile(0.001), "Only 1 of"),
        (lambda: crash.quantile(1e-5), "rests on the fitted tail alone"),
    ]:
        with pytest.warns(ts.TailspecWarning, match=message):
            call()


def test_members_without_a_forecast_are_skipped_on_request():
    frame = pd.DataFrame({"rain": RAIN, "x": ARCH, "none": np.nan})
    with pytest.warns(ts.TailspecWarning):
        forecast = ts.forecast(frame, shock=-9, on_error="skip", n_boot=0)
    assert forecast.glance()["problem"].notna().tolist() == [True, False, True]
    assert forecast.quantile(0.5, lag=1)["estimate"].notna().tolist() == [False, True, False]
    assert "forecasts for 1 series" in str(forecast.summary())


def test_the_backtest_sees_gain_only_where_there_is_some(crash):
    oil, noise = (fc.backtest().glance().iloc[0] for fc in (crash, ts.forecast(NOISE[0], lags=10)))
    assert oil["ratio"] < 0.83
    assert oil["usual_coverage_90"] < 0.7 < 0.87 < oil["coverage_90"] < 0.95
    assert noise["ratio"] == pytest.approx(1, abs=0.02)


def test_the_folds_of_a_backtest_keep_the_share_that_k_chose():
    by_count, by_share = (
        ts.forecast(ARCH[:1000], lags=1, n_boot=0, **rule).backtest(2).tidy()
        for rule in ({"k": 600}, {"quantile": 0.4})
    )
    assert by_count.equals(by_share)


def test_the_fan_is_the_tidy_table(crash):
    table = crash.tidy().query("of == 'sum'")
    median, low, _ = crash.plot(of="sum").lines
    assert_array_equal(median.get_ydata(), table.query("q == 0.5")["estimate"])
    assert_array_equal(low.get_ydata(), table.query("q == 0.05")["usual"])
