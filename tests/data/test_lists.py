"""Lists of events are known by their times, and every verb takes them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailspec as ts

START = pd.Timestamp("1990")


def arrivals(n, years, unit="s", seed=0):
    days = np.sort(np.random.default_rng(seed).uniform(0, 365.25 * years, n))
    return (START + pd.to_timedelta(days, unit="D")).floor(unit)


def losses(times, seed=1):
    return pd.Series(1 + np.random.default_rng(seed).pareto(2, len(times)), times, name="x")


def thinned(times, share):
    return times[np.random.default_rng(2).random(len(times)) < share]


def words(result):
    return " ".join(str(result.summary()).split())


DAYS, HOURS = (pd.date_range(START, periods=6000, freq=freq) for freq in "Dh")
LISTS = {
    "to the second": arrivals(2000, 20),
    "by the day, several on some": arrivals(3000, 20, "D"),
    "many on every day": arrivals(9000, 2, "D"),
    "a few a year": arrivals(800, 200, "D"),
    "in bursts": START + pd.to_timedelta(stats.lognorm(2).rvs(2000, 0).cumsum().round(3), "h"),
    "wet days": thinned(DAYS, 0.6),
    "wet hours": HOURS[np.repeat(np.random.default_rng(3).random(2000) < 0.2, 3)],
}
CLOCKS = {
    "a tenth absent": thinned(DAYS, 0.9),
    "trading days": thinned(DAYS[DAYS.day_of_week < 5], 0.96),
    "sessions": HOURS[(HOURS.day_of_week < 5) & (HOURS.hour >= 9) & (HOURS.hour < 16)],
    "summers": thinned(DAYS[DAYS.month.isin([6, 7, 8])], 0.95),
    "twice a day": HOURS[HOURS.hour.isin([8, 16])],
    "a logger that jitters": HOURS + pd.to_timedelta(np.sin(np.arange(6000)), "min"),
    "a step that changes": DAYS[:4000:15].append(DAYS[4000:]),
    "annual peaks": pd.date_range("1800", periods=200, freq="YS")
    + pd.to_timedelta(np.random.default_rng(4).integers(365, size=200), "D"),
}


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
@pytest.mark.parametrize("name", LISTS | CLOCKS)
def test_a_list_is_known_by_its_times(name):
    text = words(ts.extremogram(losses((LISTS | CLOCKS)[name]), lags=1, n_boot=0))
    assert ("the next event" in text) == ("a list of all the events" in text) == (name in LISTS)


@pytest.mark.parametrize("name", LISTS)
def test_lags_count_events_without_a_warning(name):
    x = losses(LISTS[name])
    for verb in (ts.spectral_tail, ts.extremogram, ts.extremal_index, ts.hill, ts.forecast):
        dated, plain = (verb(d, n_boot=0).tidy()["estimate"] for d in (x, x.to_numpy()))
        assert_allclose(dated, plain)


def test_freq_says_that_the_rows_are_readings():
    fit = ts.extremogram(losses(LISTS["wet days"]), freq="D", n_boot=0)
    assert fit.glance()["n_missing"].item() > 2000


def test_the_level_of_a_list_is_that_of_its_events_over_its_span():
    x = losses(arrivals(1500, 30, "D"))
    shape, _, scale = stats.genpareto.fit(x[x > 3] - 3, floc=0)
    expected = 3 + stats.genpareto.isf(30 / (x > 3).sum() / 50, shape, 0, scale)
    for options in ({}, {"years": 30}, {"decluster": False}):
        fit = ts.return_level(x, threshold=3, period=50, n_boot=0, **options)
        assert_allclose(fit.params, expected, rtol=5e-3)
        assert "expect an event above" in words(fit)


@pytest.mark.filterwarnings("ignore:The yearly extremes have a trend")  # these have, by chance
def test_a_short_list_has_a_level_that_is_passed_as_often_as_it_says():
    sizes = np.exp(np.random.default_rng(5).normal(4, 1.5, 200))
    level = ts.return_level(pd.Series(sizes, arrivals(200, 50)), period=2, n_boot=0).params.item()
    assert stats.binomtest(int((sizes > level).sum()), 200, 1 / 8).pvalue > 0.05


@pytest.mark.parametrize("years", [None, 17])
def test_the_report_on_a_list_has_the_verbs_levels_and_years(years):
    outages = ts.datasets.load("outages")
    assert "CC BY 4.0" in outages.attrs["source"]
    report = ts.report(outages, years=years, n_boot=50, seed=1)
    assert "Distrust" not in str(report)
    alone = ts.return_level(outages, years=years, n_boot=0)
    assert_allclose(report.results["return_level"].params, alone.params)
    assert_allclose(report.results["episodes"].glance()["peak"], alone.params.iloc[0])
    spells = report.results["clusters"]
    span = spells.glance()["n_clusters"].item() / spells.params.iloc[-1]
    assert_allclose(span, years or np.ptp(outages.index).days / 365.25, rtol=2e-3)


def test_a_duration_ends_the_clusters_of_a_list():
    x = losses(arrivals(3000, 10, "D"))
    large = x[x > 4]
    numbers = (large.index.to_series().diff() > "72h").cumsum().to_numpy()
    peaks = large.groupby(numbers).max()
    spells = ts.clusters(x, threshold=4, run_length="72h", seed=1)
    assert_allclose(spells.events()["peak"], peaks)
    assert "no sign that extremes cluster" in words(spells)
    for options in ({"run_length": "72h"}, {}):
        fit = ts.return_level(x, method="pot", threshold=4, n_boot=0, **options)
        assert fit.glance()["n_peaks"].item() == len(peaks)


def test_the_days_above_a_base_give_the_peaks_of_all_days():
    rain = ts.datasets.load("river")["rain"]
    options = {"method": "pot", "threshold": 15, "n_boot": 0}
    whole = ts.return_level(rain, run_length=3, **options).params
    assert_allclose(ts.return_level(rain, run_length="72h", **options).params, whole)
    assert_allclose(
        ts.return_level(rain[rain >= 10], run_length="3D", **options).params, whole, rtol=0.01
    )
    with pytest.warns(ts.TailspecWarning, match="run_length=3 counts events"):
        ts.return_level(rain[rain >= 10], run_length=3, **options)


def test_a_lag_in_a_list_is_no_duration():
    x = losses(arrivals(1000, 10))
    with pytest.raises(ts.TailspecError, match="a lag counts events"):
        ts.extremogram(x, lags="3D")
    with pytest.raises(ts.TailspecError, match="a lag counts events"):
        ts.forecast(x, lags=3, n_boot=0).quantile(0.9, lag="1D")
