"""The level that one cluster exceeds once in so many years, on records as they come."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, signal, special, stats

import tailspec as ts

RNG = np.random.default_rng(1)
DAYS = pd.date_range("1961", "2000-12-31")
CYCLE = np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25)
RAIN = pd.Series(8 * np.exp(1.2 * CYCLE) * RNG.exponential(size=DAYS.size), DAYS, name="rain")
SLOW = signal.lfilter([0.24], [1, -0.97], RNG.standard_normal(DAYS.size))
FLOW = pd.Series(np.exp(0.8 * SLOW + 0.5 * CYCLE), DAYS, name="flow")
NOISE = pd.Series(RNG.standard_t(5, DAYS.size), DAYS)


def levels(*args, period=(2, 10), **options):
    return ts.return_level(*args, period=period, n_boot=0, **options).params.to_numpy()


def notes(result):
    return " ".join(result.to_dict()["notes"])


def true_rain(period):
    scale = 8 * np.exp(1.2 * CYCLE[:365])
    return optimize.brentq(lambda x: np.exp(-x / scale).sum() - 1 / period, 1, 999)


def test_a_wet_season_does_not_lower_the_levels():
    periods = [0.5, 1, 2, 10]  # at lower levels, wet days within a week are one cluster
    assert_allclose(levels(RAIN, period=periods), list(map(true_rain, periods)), rtol=0.1)


def test_the_levels_are_those_of_the_sliding_maxima_by_definition():
    fit = ts.return_level(FLOW, period=[1, 10, 100], n_boot=0)
    shape, monthly = fit.glance()["annual_shape"].item(), FLOW.resample("MS").max().to_numpy()
    maxima = np.max([np.roll(monthly, j) for j in range(12)], axis=0)
    l1, l2 = maxima.mean(), np.abs(maxima - maxima[:, None]).mean() / 2 * 80 / 79
    mean = special.gamma(1 - shape)
    expected = l1 + l2 * (np.array([1, 10, 100]) ** shape - mean) / ((2**shape - 1) * mean)
    assert_allclose(fit.params, expected, rtol=1e-6)


@pytest.mark.parametrize("method", ["gpd", "weissman"])
@pytest.mark.filterwarnings("ignore:.*far beyond those of the other:tailspec.TailspecWarning")
@pytest.mark.parametrize("alpha", [0.8, 3])
def test_clusters_of_a_heavy_tail_count_once(method, alpha):
    shocks = np.random.default_rng(2).random((DAYS.size + 2, 30)) ** (-1 / alpha)
    spells = pd.DataFrame(np.maximum.reduce([shocks[i : i + DAYS.size] for i in range(3)]), DAYS)
    found = ts.return_level(spells, period=10, method=method, n_boot=0, on_error="skip").params
    assert np.log(found.median() / 3652.5 ** (1 / alpha)) * alpha == pytest.approx(0, abs=0.25)


def test_absent_years_are_not_observed():
    kept = (DAYS.year < 1971) | (DAYS.year > 1990)
    for options in ({}, {"decluster": False}):
        assert_allclose(levels(NOISE[kept], **options), levels(NOISE.where(kept), **options), 1e-3)


def test_a_summer_counts_as_its_year():
    is_winter = DAYS.month % 12 < 3
    assert_allclose(levels(RAIN[is_winter]), levels(RAIN.where(is_winter)), rtol=1e-3)
    assert_allclose(levels(RAIN[is_winter]), levels(RAIN), rtol=0.04)


def test_absent_dry_days_change_nothing():
    rain = RAIN * (np.random.default_rng(3).random(DAYS.size) < 0.3)
    wet, every = (ts.return_level(x, period=[2, 100], n_boot=0) for x in (rain[rain > 0], rain))
    # The dry days before the first wet one, and after the last, can cost one exceedance.
    assert_allclose(wet.glance()["n_exceed"], every.glance()["n_exceed"], atol=1)
    assert_allclose(wet.params, every.params, rtol=0.01)


def test_a_clock_with_absent_steps_is_the_same_record():
    holed = RAIN.drop(DAYS[3000:3100])
    assert_allclose(levels(holed, freq="D"), levels(holed), rtol=5e-3)


def test_a_short_record_has_no_jump():
    lengths = np.arange(700, 3400, 10)
    found = np.array([levels(RAIN[:n], period=2)[0] for n in lengths[::6]])
    assert np.abs(np.diff(np.log(found))).max() < 0.1
    short = (
        8
        * np.exp(1.2 * CYCLE[:1461, None])
        * np.random.default_rng(6).exponential(size=(1461, 200))
    )
    typical = np.median(levels(pd.DataFrame(short, DAYS[:1461]), period=2))
    assert typical == pytest.approx(true_rain(2), rel=0.05)
    curve = levels(RAIN, period=np.geomspace(0.2, 10, 200))
    assert 0 < np.diff(np.log(curve)).min() < np.diff(np.log(curve)).max() < 0.02


def test_low_flows_stay_positive_and_mirror_the_upper_tail():
    options = {"data": FLOW, "period": [10, 1000], "seed": 1}
    low = ts.return_level("rollmean(flow, 7)", tail="lower", **options).tidy()
    high = ts.return_level("-rollmean(flow, 7)", tail="upper", **options).tidy()
    assert (low["conf_low"] > 0).all()
    assert_allclose(low[["estimate", "conf_low"]], -high[["estimate", "conf_high"]])
    dry = ts.return_level(np.maximum(FLOW - 0.1, 0), tail="lower", period=1000, ci="normal")
    assert dry.tidy()["conf_low"].item() == 0


@given(st.floats(1e-3, 1e3), st.floats(0, 50))
@settings(max_examples=max(settings().max_examples // 5, 3))
def test_units_carry_through(unit, zero):
    plain, moved = (
        ts.return_level(x[:5000], tail="upper", seed=1, n_boot=20)
        .tidy()
        .loc[:, "estimate":"conf_high"]
        for x in (NOISE, unit * (NOISE + zero))
    )
    assert_allclose(moved / unit - zero * np.array([1, 0, 1, 1]), plain, rtol=1e-4)


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
def test_the_intervals_cover():
    rain = (
        8
        * np.exp(1.2 * CYCLE[:7305, None])
        * np.random.default_rng(4).exponential(size=(7305, 300))
    )
    table = ts.return_level(pd.DataFrame(rain, DAYS[:7305]), period=[2, 100], n_boot=20).tidy()
    truth = table["period"].map(true_rain)
    covered = truth.between(table["conf_low"], table["conf_high"]).groupby(table["period"]).mean()
    assert covered.between(0.92, 0.995).all()
    assert (
        table["std_error"] / (table["estimate"] - truth).groupby(table["period"]).transform("std")
    ).median() == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("method", ["gpd", "weissman", "gev", "lmoments"])
def test_risk_and_period_invert_the_levels(method):
    fit = ts.return_level(NOISE.abs(), period=50, method=method, seed=1)
    row = fit.tidy().iloc[0]
    yearly = 1 / 50 if method in ("gev", "lmoments") else -np.expm1(-1 / 50)
    risk = fit.risk(row[["estimate", "conf_low", "conf_high"]].tolist(), years=30)
    found = [risk["estimate"][0], risk["conf_low"][1], risk["conf_high"][2]]
    assert_allclose(found, 1 - (1 - yearly) ** 30, rtol=0.02)
    assert fit.period(row["estimate"]) == pytest.approx(50)


def test_a_list_of_events():
    rng = np.random.default_rng(5)
    storms = pd.DataFrame({"Year": rng.integers(1951, 2001, 200), "loss": rng.pareto(2, 200)})
    excesses = storms["loss"][storms["loss"] > 0.3] - 0.3
    shape, _, scale = stats.genpareto.fit(excesses, floc=0)
    expected = 0.3 + stats.genpareto.isf(50 / len(excesses) / 100, shape, 0, scale)
    options = {"threshold": 0.3, "years": 50, "period": 100}
    for data in (storms, storms.sort_values("loss")[["loss"]]):
        assert_allclose(levels("loss", data=data, **options), expected, rtol=5e-3)
    assert "an event goes beyond" in notes(ts.return_level("loss", data=storms, years=50))
    assert_allclose(levels("loss", data=storms, threshold=0.3, period=100), expected, rtol=5e-3)
    for years in (10, 200):
        with pytest.raises(ts.TailspecError, match="contradicts"):
            ts.return_level("loss", data=storms, years=years)


def test_the_fit_checks_itself():
    fit, maxima = ts.return_level(RAIN, period=10, n_boot=0), RAIN.resample("YS").max()
    count = (maxima > fit.params.item()).sum()
    assert f"exceeded in {count} years, with 3.8 due" in " ".join(str(fit.summary()).split())
    assert f"exceeded in {count} years" in fit.plot().get_title()
    assert_allclose(fit.plot().lines[-1].get_ydata(), np.sort(maxima))
    with pytest.warns(ts.TailspecWarning, match="misses the record"):
        ts.return_level(np.maximum(RAIN - 35, 0.01 * RAIN), method="weissman")
    with pytest.warns(ts.TailspecWarning, match="in 1974, lies far beyond"):
        ts.return_level(NOISE.where(DAYS != "1974-05-05", 500), tail="upper")


def test_grids_groups_and_scans_give_what_each_series_gives():
    xr = pytest.importorskip("xarray")
    frame = pd.DataFrame({"a": RAIN, "b": FLOW, "c": RAIN[:9000], "d": NOISE[400:]})
    options = {"method": ["gpd", "gev", "lmoments"], "seed": 1, "n_boot": 30, "tail": "upper"}
    alone = pd.concat([ts.return_level(frame[name], **options).tidy() for name in frame])
    grid = xr.DataArray(frame.to_numpy().reshape(-1, 2, 2), {"time": DAYS}, ("time", "lat", "lon"))
    for data in (frame, grid, grid.chunk(lat=1)):
        together = ts.return_level(data, **options).tidy()
        assert_allclose(together.loc[:, "estimate":], alone.loc[:, "estimate":], rtol=1e-4)
    long = frame.rename_axis("day").melt(ignore_index=False).dropna()
    assert_allclose(
        ts.return_level("value | variable", data=long, **options).params, alone["estimate"], 1e-6
    )


def test_a_model_is_checked_by_its_levels():
    fit, model = (
        ts.return_level(NOISE[:4000], period=2, n_boot=0),
        lambda n, rng: rng.standard_t(5, n),
    )
    assert fit.check_model(model, n_sim=39, seed=1).pvalue > 0.05
    assert fit.check_model(lambda n, rng: 2 * model(n, rng), n_sim=39, seed=1).pvalue <= 0.05
    with pytest.raises(ts.TailspecError, match="without a second series or covariates"):
        ts.return_level("flow ~ year", data=FLOW, n_boot=0).check_model(model)
