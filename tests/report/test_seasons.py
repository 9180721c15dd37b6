"""A season is not a cluster; and the report speaks in the terms of its data."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

import tailspec as ts

RNG = np.random.default_rng(1)
DAYS = pd.date_range("1971", "1990-12-31")
CYCLE = np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25)
MANY = pd.DataFrame(8 * np.exp(1.2 * CYCLE[:, None]) * RNG.exponential(size=(DAYS.size, 100)), DAYS)
RAIN = MANY[0].rename("rain")
HEAT = pd.Series(
    2 - 14 * CYCLE + signal.lfilter([2], [1, -0.7], RNG.standard_normal(DAYS.size)),
    DAYS,
    name="heat",
)


@pytest.mark.parametrize("verb", [ts.spectral_tail, ts.extremogram, ts.extremal_index, ts.clusters])
def test_a_season_is_a_warning_that_changes_no_number(verb):
    with pytest.warns(ts.TailspecWarning, match=r"deseason\(x\).*season=True"):
        dated = verb(RAIN, n_boot=0)
    undated = verb(RAIN.to_numpy(), n_boot=0).params
    assert_allclose(dated.params[: len(undated)], undated)


def test_its_cures_end_it():
    for formula in ("deseason(rain)", "rain | season()"):
        assert ts.extremal_index(formula, data=RAIN, n_boot=0).params.min() > 0.7


@pytest.mark.parametrize("n", [1100, 3650])
@pytest.mark.parametrize("months", [range(1, 13), (6, 7, 8)])
def test_persistent_series_without_a_season_are_rarely_warned(n, months):
    values = ts.models.Garch(0.01, 0.08, 0.915).simulate(400 * n, seed=2).reshape(400, n).T
    frame = pd.DataFrame(values, DAYS[:n])
    frame[~frame.index.month.isin(months)] = np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ts.TailspecWarning)
        fits = ts.extremogram(frame, lags=1, n_boot=0)._fits
    assert len(fits.warned_of("season")) <= 8


@pytest.mark.main_build
@pytest.mark.parametrize("formula", [". ~ lag(1:3)", ". ~ lag(other, 0:1)"])
def test_the_test_within_the_season_holds_its_level(formula):
    data = MANY.add_prefix("s").rename(columns={"s0": "other"})[:3653]
    with pytest.warns(ts.TailspecWarning, match="season"):
        fit = ts.extremogram(formula, data=data, n_boot=0)
    p_values = fit.test_independence(n_perm=39, season=True, seed=1).glance()["p_value"]
    assert (p_values <= 0.05).sum() <= stats.binom.isf(0.01, 100, 0.05)
    with pytest.warns(ts.TailspecWarning, match="season=True"):
        assert (
            fit.test_independence(n_perm=39, seed=1).glance()["p_value"].mean()
            < p_values.mean() / 2
        )


def test_and_finds_what_is_left():
    with pytest.warns(ts.TailspecWarning, match="season"):
        fit = ts.extremogram(HEAT, tail="upper", n_boot=0)
    assert fit.test_independence(n_perm=99, season=True, seed=1).pvalue == 0.01
    with pytest.raises(ts.TailspecError, match="needs dates"):
        ts.extremogram(RAIN.to_numpy()).test_independence(season=True)


def test_an_anomaly_is_the_residual_of_three_harmonics():
    holed = HEAT.mask(RNG.random(DAYS.size) < 0.1)
    angles = 2 * np.pi * np.minimum((DAYS.day_of_year.to_numpy() - 0.5) / 365.2425, 0.999)
    waves = np.column_stack([f(h * angles) for h in range(4) for f in (np.cos, np.sin)])
    residuals = holed - waves @ np.linalg.lstsq(waves[holed.notna()], holed.dropna(), rcond=None)[0]
    found = ts.clusters("anomaly(heat)", data=holed, tail="both", n_boot=0).exceedances()
    assert_allclose(found["value"], residuals[found["time"]])


def texts(report):
    return report.findings().set_index("topic")["text"]


def test_a_report_on_warming_days():
    warming = HEAT + 0.3 * (DAYS.year.to_numpy() - 1971)
    with pytest.warns(ts.TailspecWarning, match="upper tail was taken"):
        report = ts.report(warming, seed=1, n_boot=50)
    found = texts(report)
    assert report.glance()["tail"].item() == "upper"
    assert "add up" not in found["forecast"]
    assert "season of such shocks" in found["forecast"]
    assert "no tail index" in found["tail"]
    assert re.search(r"change by \+[23]\.\d a decade", found["stability"])
    today = ts.return_level("heat ~ year", data=warming, tail="upper", n_boot=0)
    assert_allclose(report.results["return_level"].params, today.params)
    grid = next(b for b in report._document.sections[0].blocks if hasattr(b, "rows"))
    assert grid.rows[0][-1] == f"{warming.max():.1f}"


def test_a_heavy_tail_is_told_in_words(oil):
    report = ts.report("logret(price)", data=oil, seed=1, n_boot=0, lags=40)
    share = (
        report.results["spectral_tail"].tidy().query("lag == 1 and abs(x) == 0.5")["estimate"].sum()
    )
    assert f"over half as large {share:.0%} of the time" in texts(report)["tail"]
    assert "twice the size" in texts(report)["tail"]
    assert report.results["forecast"].tidy()["lag"].max() == 40


def test_a_panel_treats_a_series_as_it_would_alone(returns):
    frame = pd.DataFrame({"heat": HEAT + 20, "oil": returns[: DAYS.size]})
    panel = ts.report(frame, seed=1, n_boot=0)
    for name, level in panel.glance().set_index("series")["level"].items():
        alone = ts.report(frame[name], seed=1, n_boot=0).results
        assert level == pytest.approx(alone["return_level"].params.iloc[0])
        assert_allclose(panel.results["forecast"].paths[name], alone["forecast"].paths)


def test_each_series_is_worded_in_its_own_unit(oil):
    formula = "cbind(logret(price), diff(price))"
    for result in (
        ts.return_level(formula, data=oil, period=10),
        ts.forecast(formula, data=oil),
        ts.report(formula, data=oil, n_boot=0),
    ):
        text = str(result)
        assert not re.search(r"^diff\(price\) .*\d%.*\d%|% for diff", text, re.MULTILINE)
        assert re.search(r"logret\(price\).*%|% for logret", text)


def test_the_band_can_be_left_out(returns):
    fit = ts.extremogram(returns, n_boot=0)
    bands = [
        sum(c.style == "band" for c in fit._chart(band=band).panels[0].curves)
        for band in (None, True, False)
    ]
    assert bands == [1, 1, 0]


def test_annual_peaks_are_not_distrusted_for_their_dates():
    peaks = ts.datasets.load("peaks").query("site_no == '01515000'")
    with pytest.warns(ts.TailspecWarning, match="exceedances"):
        text = " ".join(str(ts.report("peak_va", data=peaks, seed=1)).split())
    assert "One year in 100" in text
    assert "Distrust" not in text
    assert "uneven" not in text
