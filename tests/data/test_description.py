"""What the verbs know of a series: its bounds, tail, cycles, resolution, time and faults."""

import numpy as np
import pandas as pd
import pytest
from kinds import capped, flow, growing, heat, showers, ticks, tide, traffic
from numpy.testing import assert_allclose, assert_array_equal

import tailspec as ts


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def words(result):
    return " ".join(str(result.summary()).split())


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
@pytest.mark.parametrize("sign", [1, -1])
def test_nothing_passes_a_cap(rng, sign):
    x, tail = sign * capped(rng), "upper" if sign > 0 else "lower"
    fit = ts.return_level(x, period=[2, 1000], tail=tail, seed=1)
    assert_array_equal(fit.params, sign * 600)
    assert fit.tidy()[["conf_low", "conf_high"]].abs().to_numpy().max() == 600
    assert fit.risk(sign * 601, years=50)["estimate"].item() == 0
    assert "at which they pile up" in words(fit)
    forecast = ts.forecast(x, lags=6, tail=tail, shock=sign * 600)
    assert f"reaches the bound of {sign * 600}" in words(forecast)
    paths = sign * forecast.paths
    assert (paths.min() >= 0, paths.max()) == (True, 600)


def test_bounds_that_are_given_hold(rng):
    x = flow(rng)
    top = 1.01 * x.max()
    assert ts.return_level(x, period=1e4, seed=1).params.item() > top
    for low in (0, None):
        assert ts.return_level(x, period=1e4, bounds=(low, top), seed=1).params.item() == top
    assert ts.forecast(x, lags=3, at=x.idxmax(), bounds=(None, top)).paths.max() == top


@pytest.mark.parametrize("verb", [ts.return_level, ts.forecast, ts.report])
@pytest.mark.parametrize(
    ("bounds", "message"),
    [((0, 10), r"1990-.* outside bounds=\(0, 10\). Widen"), ((5, 1), "bounds"), (3, "bounds")],
)
def test_bad_bounds_are_refused(rng, verb, bounds, message):
    with pytest.raises(ts.TailspecError, match=message):
        verb(flow(rng), bounds=bounds)


@pytest.mark.parametrize("kind", [heat, tide])
@pytest.mark.parametrize("verb", [ts.return_level, ts.clusters])
def test_a_level_with_both_signs_gets_its_upper_tail(rng, kind, verb):
    x = kind(rng)
    with pytest.warns(ts.TailspecWarning) as heard:
        own = verb(x, n_boot=0)
    assert any('Pass tail="upper"' in str(each.message) for each in heard)
    assert own.glance()["tail"].item() == "upper"


def test_the_papers_verbs_keep_the_size_and_warn(rng):
    x = heat(rng) - 8
    with pytest.warns(ts.TailspecWarning) as heard:
        own, named = (ts.extremogram(x, lags=2, n_boot=0, **t) for t in ({}, {"tail": "both"}))
    assert sum("These figures are for |x|" in str(each.message) for each in heard) == 1
    assert_array_equal(own.params, named.params)


def test_a_daily_cycle_is_no_clustering(rng):
    hours = pd.date_range("2020", periods=24 * 200, freq="h")
    x = pd.Series(rng.exponential(size=len(hours)) * (1 + 5 * (hours.hour < 6)), hours)
    with pytest.warns(ts.TailspecWarning, match="time of day"):
        fit = ts.extremogram(x, lags=2, seed=1)
    with pytest.warns(ts.TailspecWarning, match="season=True"):
        plain = fit.test_independence(seed=1)
    within = fit.test_independence(season=True, seed=1)
    assert plain.pvalue < 0.01 < within.pvalue


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
@pytest.mark.parametrize(("kind", "cycle"), [(traffic, "day"), (traffic, "week"), (tide, "tide")])
def test_the_report_names_each_cycle(rng, kind, cycle):
    findings = ts.report(kind(rng), tail="upper", n_boot=50, seed=1).tidy()
    assert cycle in findings.set_index("topic").loc["season", "text"]


@pytest.mark.parametrize(("group", "field"), [("hour", "hour"), ("weekday", "day_of_week")])
def test_hours_and_weekdays_are_groups(rng, group, field):
    times = pd.date_range("2020", periods=24 * 700, freq="h")
    x = pd.Series(rng.pareto(3, len(times)), times, name="x")
    own = ts.hill(f"x | {group}()", data=x, k=50, n_boot=0).params
    by_hand = [
        ts.hill(part.to_numpy(), k=50, n_boot=0) for _, part in x.groupby(getattr(times, field))
    ]
    assert_allclose(own, [fit.params.item() for fit in by_hand])


def test_an_anomaly_can_leave_out_the_hour(rng):
    times = pd.date_range("2020", periods=24 * 400, freq="h")
    noise = rng.standard_t(4, len(times))
    x = pd.Series(noise + 20 * (times.hour == 8), times, name="x")
    options = {"tail": "upper", "lags": 1, "n_boot": 0}
    own = ts.extremogram("anomaly(x, by = hour())", data=x, **options).glance()["threshold"]
    assert own.item() == pytest.approx(np.quantile(noise, 0.95), abs=0.1)


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
def test_a_default_threshold_knows_dry_steps_and_ticks(rng):
    assert ts.clusters(showers(rng), n_boot=0).glance()["threshold"].item() > 0
    x = ticks(rng)
    ragged = x * (1 + 1e-4 * rng.uniform(-1, 1, len(x)))
    counts = [ts.clusters(each, n_boot=0).glance()["n_exceed"].item() for each in (x, ragged)]
    assert counts[0] == counts[1]


def test_months_never_seen_are_named(rng):
    x = flow(rng)
    fit = ts.return_level(x.where(x.index.month.isin(range(4, 11))), period=10, n_boot=0)
    assert "no values from November to March" in words(fit)


def test_growth_is_said_despite_an_early_spike(rng):
    x = growing(rng)
    x.iloc[100] = 2 * x.max()
    with pytest.warns(ts.TailspecWarning) as heard:
        ts.return_level(x, period=10, n_boot=0)
    assert any("grows through the record" in str(each.message) for each in heard)


def test_a_lone_impossible_value_is_left_out_and_said(rng):
    x = heat(rng)
    faulty, blank = (x.mask(x.index == "2000-06-01", value) for value in (1048, np.nan))
    with pytest.warns(ts.TailspecWarning, match=r"1,048 at .*2000-06-01\) looks impossible"):
        own = ts.return_level(faulty, tail="upper", n_boot=0)
    assert_allclose(own.params, ts.return_level(blank, tail="upper", n_boot=0).params, rtol=1e-3)


@pytest.mark.parametrize("zone", ["Europe/Paris", "America/New_York", "Australia/Sydney"])
def test_summer_time_needs_no_zone(rng, zone):
    times = pd.date_range("2019", "2021", freq="h", tz=zone)
    x = rng.standard_t(3, len(times))
    fits = [
        ts.extremogram(data, lags=3, n_boot=0).params
        for data in (x, pd.Series(x, times), pd.Series(x, times.tz_localize(None)))
    ]
    assert_array_equal(fits[0], fits[1])
    assert_array_equal(fits[0], fits[2])


def test_a_valid_range_masks_only_data_that_are_not_decoded(rng):
    import xarray as xr

    x = flow(rng).rename_axis("time")
    attrs = {"valid_range": [0, 1e3], "_FillValue": -999.0}
    faulty = xr.DataArray(x.mask(x.index.day == 9, 5e4), attrs=attrs)
    own, blank = (ts.return_level(d, n_boot=0) for d in (faulty, x.mask(x.index.day == 9)))
    assert_array_equal(own.params, blank.params)

    converted = xr.DataArray(x, attrs={"valid_range": [0, x.quantile(0.99)]})
    for stale in (converted, converted.to_dataset(name="x")):
        fit = ts.return_level(stale, n_boot=0)
        assert_array_equal(fit.params, ts.return_level(x, n_boot=0).params)
        assert "was not applied" in " ".join(fit.to_dict()["notes"])


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
def test_rs_na_is_quiet(rng):
    x = flow(rng, 3000)
    values = x.to_numpy().copy()
    values.view(np.uint64)[::50] = 0x7FF00000000007A2
    signalling, quiet = pd.Series(values, x.index, name="x"), x.mask(np.isnan(values))
    own, usual = (ts.report(each, n_boot=20, seed=1) for each in (signalling, quiet))
    assert str(own) == str(usual)
    fit = own.results["forecast"]
    assert_array_equal(*(fit.given(50, history=h).paths for h in (values[:60], quiet.values[:60])))


def test_new_data_get_the_fits_dates_and_codes(rng):
    x = flow(rng)
    coded = x.mask(x.index.day == 3, -7.0)
    table = pd.DataFrame({"date": x.index.strftime("%d/%m/%Y"), "x": coded.to_numpy()})
    fit = ts.forecast("x ~ lag(1:3)", data=table, na_values=-7)
    end = x[(x.index.day == 8) & (x.index.month != 8)].idxmax()
    rows = x.index.get_loc(end) + np.arange(-7, 1)
    clean = x.mask(x.index.day == 3).iloc[rows]
    assert_array_equal(fit.given(data=table.iloc[rows]).paths, fit.given(data=clean).paths)


def test_growth_over_a_few_uneven_years_is_said(rng):
    luck = np.repeat([1.0, 1.3, 0.9, 0.85, 0.8, 1.15, 0.95, 1.0], 365)
    values = np.linspace(1, 3, len(luck)) * luck * rng.weibull(1.5, len(luck))
    with pytest.warns(ts.TailspecWarning) as heard:
        ts.return_level(pd.Series(values, pd.date_range("2001", periods=len(luck))), n_boot=0)
    assert any("grows through the record" in str(each.message) for each in heard)


def test_the_top_of_a_coarse_scale_is_a_cap(rng):
    days = pd.date_range("1980", periods=15_000)
    grades = pd.Series(np.clip(np.round(rng.normal(3, 2.4, len(days))), 0, 10), days)
    assert (grades == 10).sum() < (grades == 9).sum()
    assert ts.return_level(grades, period=100, n_boot=0).params.item() <= 10
