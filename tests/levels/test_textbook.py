"""What a reader of the textbooks expects of return levels, and small things that went wrong."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, stats

import tailspec as ts

RIVER = ts.datasets.load("river")
FLOODS = stats.lognorm(0.5, scale=2000).ppf((np.arange(23) * 7 % 23 + 0.5) / 23)


def annual(values):
    return pd.Series(values, pd.date_range("1945", periods=len(values), freq="YS"), name="x")


def dry_land(seed, years):
    rng, day = np.random.default_rng(seed), np.arange(int(years * 365.25))
    is_wet = rng.random(len(day)) < 0.16 - 0.1 * np.cos(2 * np.pi * day / 365.25)
    rain = np.round(rng.gamma(0.6, 9, len(day)) * is_wet, 1)
    return pd.DataFrame({"rain": rain}, pd.date_range("1950", periods=len(day)))


def rain_grid(units):
    values = np.random.default_rng(0).gamma(0.4, 8, (7305, 2))
    coords = {"time": pd.date_range("1990", periods=7305), "lat": [0.0, 1]}
    return xr.DataArray(values, coords, name="pr", attrs={"units": units})


@pytest.mark.parametrize("way", [-1, 1])
def test_a_low_outlier_is_one_by_the_table_of_bulletin_17b(way):
    def gap(log):  # K_n is 2.467 for 24 years
        logs = np.append(np.log10(FLOODS), log)
        return log - logs.mean() + 2.467 * logs.std(ddof=1)

    peaks = np.append(FLOODS, 10 ** (optimize.brentq(gap, 0, 3) + 0.005 * way))
    logs = np.log10(peaks if way > 0 else FLOODS)
    law = stats.pearson3(stats.skew(logs, bias=False), logs.mean(), logs.std(ddof=1))
    fit = ts.return_level(annual(peaks), method="lp3", period=100, seed=1)
    assert fit.params.item() == pytest.approx(10 ** law.isf(0.01 * 24 / len(logs)), rel=1e-4)
    assert ("in 1968" in " ".join(str(fit.summary()).split())) == (way < 0)


def test_lp3_says_when_the_years_are_equal():
    flags = (np.random.default_rng(0).random(len(RIVER)) < 0.1) * 1.0
    with pytest.raises(ts.TailspecError, match="all equal"):
        ts.return_level(pd.Series(flags, RIVER.index), method="lp3")


@pytest.mark.main_build
@pytest.mark.parametrize("method", ["gumbel", "lmoments", "gev"])
def test_location_and_scale_have_the_errors_that_simulation_gives(method):
    maxima = np.random.default_rng(2).gumbel(30, 5, (150, 300))
    data = pd.DataFrame(maxima, pd.date_range("1850", periods=150, freq="YS"))
    with pytest.warns(ts.TailspecWarning):  # of a trend, somewhere among so many
        table = ts.return_level(
            data + np.c_[np.linspace(0, 20, 150), np.zeros((150, 299))],
            method=method,
            n_boot=100,
            seed=1,
        ).glance()[1:]
    for name in ("location", "scale"):
        assert table[f"{name}_se"].mean() == pytest.approx(table[name].std(), rel=0.12)
    assert list(table)[-2:] == ["location_se", "scale_se"]


def test_default_periods_are_questioned_for_a_record_of_hours():
    times = pd.date_range("2001", periods=17_000, freq="10s")
    x = pd.Series(np.random.default_rng(13).standard_t(4, len(times)), times)
    with pytest.warns(ts.TailspecWarning, match=r"record of 1\.9 days.*period=0\.005"):
        ts.return_level(x, n_boot=0)
    assert ts.return_level(x, period=0.005, n_boot=0).params.item() < 2 * x.abs().max()


def test_hill_questions_small_whole_numbers():
    with pytest.warns(ts.TailspecWarning, match="whole numbers"):
        ts.hill(np.random.default_rng(6).zipf(3.5, 20_000), n_boot=0)


@pytest.mark.filterwarnings("ignore:rollsum.rain, 365")
def test_droughts_stay_at_their_floor():
    totals = "rollsum(rain, c(30, 90, 365))"
    levels = ts.return_level(totals, data=dry_land(4, 30), tail="lower", seed=1)
    assert levels.tidy()["conf_low"].min() == 0
    at_floor = ts.return_level("rollsum(rain, 30)", data=dry_land(0, 60), tail="lower", seed=1)
    assert (at_floor.params == 0).all()  # and no misfit is warned of


def test_a_low_quantile_of_the_lower_tail_is_questioned():
    with pytest.warns(ts.TailspecWarning, match=r"pass quantile=0\.9\b"):
        ts.clusters("flow", data=RIVER, tail="lower", quantile=0.1, n_boot=0)


@pytest.mark.parametrize(("units", "of_total"), [("mm", "mm"), ("mm s-1", "(mm s-1) x steps")])
def test_a_grid_keeps_units_and_names_no_bounds_that_it_lacks(units, of_total):
    grid = rain_grid(units)
    grid["lat"].attrs["bounds"] = "lat_bnds"
    found = ts.return_level("rollsum(pr, 5)", data=grid.to_dataset(), n_boot=0).to_xarray()
    assert found["estimate"].attrs["units"] == of_total
    assert "bounds" not in found["lat"].attrs
    assert "bounds" in grid["lat"].attrs


def test_a_value_may_come_from_xarray():
    cell = rain_grid("mm").isel(lat=0)
    fit = ts.return_level(cell, seed=1)
    assert fit.risk(cell.max("time")).equals(fit.risk(float(cell.max())))


def test_years_on_an_axis_are_whole():
    ticks = ts.return_level("flow ~ year", data=RIVER, n_boot=0).plot(kind="years").get_xticks()
    plt.close("all")
    assert (ticks % 1 == 0).all()
