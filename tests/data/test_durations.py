"""A window that is given as a duration spans that time, on any clock."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
HOURS = pd.date_range("2001-03-01", periods=4000, freq="h")
DAYS = pd.date_range("2001", periods=1500)


def positive(formula, data, **options):
    """The values of a series that are above 0, by their times."""
    found = ts.extremogram(formula, data=data, threshold=0, tail="upper", n_boot=0, **options)
    return found.exceedances().set_index("time")["value"]


def assert_same(got, expected):
    expected = expected[expected > 1e-9]
    assert got.index.tolist() == expected.index.tolist()
    assert_allclose(got, expected)


def amounts(times, seed=0):
    return pd.DataFrame({"x": np.random.default_rng(seed).exponential(size=len(times))}, times)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    wet=st.floats(0.05, 0.7),
    freq=st.sampled_from(["10min", "h", "D"]),
    steps=st.integers(1, 40),
    zone=st.sampled_from([None, "Europe/Paris"]),
    window=st.sampled_from(["rollsum", "rollmean"]),
)
def test_leaving_out_the_rows_that_add_nothing_changes_no_total(
    seed, wet, freq, steps, zone, window
):
    data = amounts(pd.date_range("2001-03-20", periods=1500, freq=freq, tz=zone), seed)
    data["x"] *= np.r_[1, np.random.default_rng(seed + 1).random(1498) < wet, 1]
    duration = f"{10 * steps}min" if freq == "10min" else f"{steps}{freq}"
    expected = data["x"].rolling(steps).agg(window.removeprefix("roll"))
    for rows in (data, data[data["x"] > 0]):
        assert_same(positive(f'{window}(x, "{duration}")', rows), expected)


def test_events_at_one_time_are_transformed_before_they_are_added():
    rng = np.random.default_rng(0)
    trades = amounts(DAYS[np.sort(rng.integers(1500, size=2000))]).assign(n=rng.random(2000))
    expected = (trades["x"] * trades["n"]).resample("D").sum().rolling(3).sum()
    assert_same(positive('rollsum(x * n, "72h")', trades), expected)
    both = pd.concat([trades.assign(g="a"), trades[500:].assign(g="b")])
    later = positive('rollsum(x * n, "72h")', trades[500:])
    assert_same(positive('rollsum(x * n, "72h") | g', both), pd.concat([expected, later]))


def test_the_largest_totals_of_times_to_the_second_are_nearly_exact():
    seconds = np.sort(np.random.default_rng(0).integers(20 * 365 * 86400, size=20_000))
    claims = amounts(pd.Timestamp("2000") + pd.to_timedelta(seconds, "s"))
    got, exact = positive('rollsum(x, "72h")', claims), claims["x"].rolling("72h").sum()
    ratios = got.resample("YS").max() / exact.resample("YS").max()
    assert 0.995 < ratios.mean() <= ratios.max() <= 1 + 1e-9


def test_a_list_is_not_fitted_both_by_event_and_by_time():
    claims = amounts(DAYS[np.sort(np.random.default_rng(0).integers(1500, size=900))])
    with pytest.raises(ts.TailspecError, match="both one by one and as totals"):
        ts.hill('cbind(x, rollsum(x, "3D"))', data=claims)
    with pytest.raises(ts.TailspecError, match="leave years out"):
        ts.return_level('rollsum(x, "3D")', data=claims, years=5)


@pytest.mark.parametrize(
    ("times", "duration", "steps"),
    [
        (HOURS, "24h", 24),
        (DAYS, "7D", 7),
        (pd.date_range("1900", periods=1500, freq="MS"), "5Y", 60),
    ],
)
def test_on_a_regular_clock_an_absent_row_is_missing(times, duration, steps):
    data = amounts(times)
    rows = data.drop(times[np.r_[100, 300:400, 700, 702, 1200]])
    expected = rows["x"].reindex(times).rolling(steps).sum()
    for options in ({}, {"missing": "drop"}):
        assert_same(positive(f'rollsum(x, "{duration}")', rows, **options), expected)


@pytest.mark.parametrize(
    ("times", "duration"),
    [
        (DAYS[DAYS.day_of_week < 5].delete([50, 51, 400]), "7D"),
        (HOURS[(HOURS.day_of_week < 5) & (HOURS.hour >= 9) & (HOURS.hour < 16)], "24h"),
        (HOURS[:2001:4].append(HOURS[2001:]), "12h"),
    ],
    ids=["trading days", "sessions", "a step that changes"],
)
@pytest.mark.parametrize("window", ["sum", "mean"])
def test_a_window_holds_the_rows_of_its_time(times, duration, window):
    data = amounts(times)
    got = positive(f'roll{window}(x, "{duration}")', data)
    assert len(got) > len(data) - 40
    assert_allclose(got, data["x"].rolling(duration).agg(window)[got.index])


def test_a_window_is_missing_where_a_row_is_longer_than_it():
    data = amounts(HOURS[:1201:24].append(HOURS[1201:]))
    assert positive('rollsum(x, "6h")', data).index[0] == HOURS[1206]


@pytest.mark.parametrize(("calendar", "days"), [("360_day", 360), ("noleap", 365)])
def test_a_year_is_that_of_the_calendar(calendar, days):
    time = xr.date_range("1999", periods=1500, calendar=calendar, use_cftime=True)
    x = amounts(DAYS)["x"]
    got = positive('rollsum(x, "1Y")', xr.Dataset({"x": ("time", x.to_numpy())}, {"time": time}))
    assert_allclose(got, x.rolling(days).sum().dropna())


def test_a_lag_that_is_a_duration_counts_absent_rows():
    x = amounts(HOURS)["x"]
    holed = x.drop(np.random.default_rng(1).choice(HOURS[1:-1], 200))
    got, expected = (ts.extremogram(d, lags="3h", n_boot=0) for d in (holed, holed.asfreq("h")))
    assert_allclose(got.params, expected.params)


@pytest.mark.parametrize("freq", ["7D", "MS"])
def test_absent_weeks_and_months_are_missing_values(freq):
    x = amounts(pd.date_range("1900", periods=900, freq=freq))["x"]
    holed = x.drop(x.index[np.r_[100:130, 300, 350, 420, 500:503, 610, 700, 705, 760, 800, 850]])
    got, expected = (ts.forecast(d, n_boot=0) for d in (holed, holed.reindex(x.index)))
    assert_allclose(got.tidy()["estimate"], expected.tidy()["estimate"], rtol=1e-3)
    assert "Lags count rows" not in str(ts.report(holed, n_boot=20, seed=1))


def test_a_forecast_of_a_lists_totals_takes_a_list_as_its_history():
    data = amounts(DAYS)
    data["x"] *= np.r_[1, np.random.default_rng(1).random(1498) < 0.4, 1]
    wet = data[data["x"] > 0]
    got, expected = (
        ts.forecast('rollsum(x, "2D")', data=rows, lags=2, n_boot=0).given(
            data=rows[wet.index[-90] :]
        )
        for rows in (wet, data)
    )
    assert_allclose(got.tidy()["estimate"], expected.tidy()["estimate"])
