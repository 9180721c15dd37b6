"""Each method against its formula, and what holds for hours, part-years and durations."""

import numpy as np
import pandas as pd
import pytest
from kinds import flow, heat, red, showers
from levels import plain
from numpy.testing import assert_allclose
from scipy import stats

import tailspec as ts
from tailspec._core.levels.methods import METHODS
from tailspec._core.levels.sample import Sample

pytestmark = pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
DAYS = pd.date_range("1990", "2009-12-31")
UPPER = {"tail": "upper", "n_boot": 0}


def daily(rng):
    """Between them, these take every branch of the plain version."""
    n = len(DAYS)
    noise = rng.exponential(size=n)
    return pd.DataFrame(
        {
            "flow": flow(rng).to_numpy(),
            "heat": heat(rng).to_numpy(),
            "heavy": rng.pareto(2.3, n),
            "very heavy": rng.pareto(1.6, n),
            "drifting": noise * np.exp(0.3 * red(rng, n, 0.9995)),
            "two kinds": np.maximum(3 * noise**0.5, (rng.random(n) < 0.004) * 7 * rng.pareto(3, n)),
            "saturating": np.tanh(rng.pareto(1.5, n) / 40) + 0.01 * noise,
            "slow": np.exp(red(rng, n, 0.985)),
        },
        DAYS,
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_default_is_the_plain_version(seed):
    data, periods = daily(np.random.default_rng(seed)), [1, 10, 100]
    table = ts.return_level(data, period=periods, bounds=(None, None), **UPPER).tidy()
    table = table[table["method"] == "gpd"]
    assert table["series"].nunique() >= 6  # the last check may take the place of a few
    for name, own in table.groupby("series"):
        assert_allclose(own["estimate"], plain.levels(data[name], periods), rtol=1e-4, err_msg=name)


def test_a_level_can_be_recomputed_from_glance():
    fit = ts.return_level(flow(np.random.default_rng(0)), period=50, **UPPER)
    own = fit.glance().iloc[0]
    growth = (50**own.annual_shape - 1) / own.annual_shape
    assert (own.power, own.is_log) == (1, False)
    assert fit.params.item() == pytest.approx(own.annual_location + own.annual_scale * growth)


@pytest.mark.parametrize("skew", [-0.8, 0.05, 0.6])
@pytest.mark.parametrize("n_dry", [0, 6])
def test_log_pearson_is_the_formula(skew, n_dry):
    logs = stats.pearson3.rvs(skew, 3, 0.3, 54, random_state=1)
    peaks, periods = np.append(10**logs, [0] * n_dry), np.array([2, 10, 100])
    fit = ts.return_level(peaks, per_year=1, method="lp3", period=periods, **UPPER)
    logs = logs[logs > logs.mean() - 2.798 * logs.std(ddof=1)]  # Bulletin 17B's K for 54 years
    dry = 1 - len(logs) / len(peaks)
    law = stats.pearson3(stats.skew(logs, bias=False), logs.mean(), logs.std(ddof=1))
    assert_allclose(fit.params, 10 ** law.ppf((1 - 1 / periods - dry) / (1 - dry)), rtol=1e-6)


@pytest.mark.parametrize("run_length", [1, 3, 10])
def test_peaks_over_threshold_is_the_textbooks(run_length):
    x = flow(np.random.default_rng(2))
    above = np.flatnonzero(x > 25)
    clusters = np.split(above, np.flatnonzero(np.diff(above) > run_length) + 1)
    peaks = np.array([x.iloc[own].max() for own in clusters])
    shape, scale = plain.gpd(peaks - 25)
    fit = ts.return_level(x, method="pot", threshold=25, run_length=run_length, period=100, **UPPER)
    expected = 25 + scale * ((100 * len(peaks) / 20) ** shape - 1) / shape
    assert fit.params.item() == pytest.approx(expected, rel=1e-4)


def test_hours_give_the_levels_of_their_daily_maxima():
    rain = showers(np.random.default_rng(0), 24 * 7305)
    hours, days = (ts.return_level(x, **UPPER) for x in (rain, rain.resample("D").max()))
    assert_allclose(hours.params, days.params, rtol=0.01)


@pytest.mark.parametrize("more", [1, 40, 200])
def test_a_part_year_does_not_remove_the_flood_at_the_other_end(more):
    x = flow(np.random.default_rng(3), 7305 + more)
    x.iloc[10], x.iloc[7305:] = 2 * x.max(), x.median()
    whole, longer = (ts.return_level(x[:n], period=100, **UPPER) for n in (7305, None))
    assert longer.params.item() == pytest.approx(whole.params.item(), rel=0.03)


def test_a_wild_likelihood_gives_way_to_l_moments():
    peaks = pd.Series(stats.genextreme.rvs(-1.1, 3, size=60, random_state=0), range(1950, 2010))
    with pytest.warns(ts.TailspecWarning, match="lmoments"):
        fit = ts.return_level(peaks, **UPPER)
    named = ts.return_level(peaks, method=["gev", "lmoments"], **UPPER).tidy().set_index("method")
    assert set(fit.tidy()["method"]) == {"lmoments"}
    assert_allclose(fit.params, named.loc["lmoments", "estimate"])
    assert named.loc["gev", "estimate"].max() > fit.params.max()


@pytest.mark.parametrize("window", ["rollsum", "rollmean"])
@pytest.mark.parametrize("seed", range(3))
def test_durations_never_cross(window, seed):
    rain = showers(np.random.default_rng(seed), 8766 * 9)
    fit = ts.return_level(f"{window}(x, c(1, 2, 3, 24))", data=rain, period=[2, 500], seed=1)
    for column in ("estimate", "conf_low"):
        table = fit.tidy().pivot(index="duration", columns="period", values=column)
        hours = table.index.to_numpy()[:, None]
        depths = table.to_numpy() * (hours if window == "rollmean" else 1)
        assert (np.diff(depths, axis=0) >= -1e-9).all()
        assert (np.diff(depths / hours, axis=0) <= 1e-9).all()
    assert fit.plot()


def test_a_stream_that_dries_has_a_low_flow_of_zero():
    x = (flow(np.random.default_rng(0)) - 1.5).clip(lower=0)
    assert ts.return_level(x, tail="lower", period=10, n_boot=0).params.item() == 0


def test_the_interval_of_peaks_over_threshold_is_the_profile_likelihoods():
    rng = np.random.default_rng(4)
    excesses = stats.genpareto.rvs(0.15, size=100, random_state=rng)
    x = pd.Series(rng.random(len(DAYS)), DAYS)
    x.iloc[50::73] = 1 + excesses
    row = ts.return_level(x, method="pot", threshold=1, period=200, seed=1).tidy().iloc[0]

    def deviance(level):
        shapes = np.linspace(-0.4, 0.9, 1000)[:, None]
        scales = (level - 1) * shapes / (1000**shapes - 1)
        return -2 * stats.genpareto.logpdf(excesses, shapes, scale=scales).sum(axis=1).max()

    # The rate's error adds a little to each end.
    rises = [deviance(end) - deviance(row.estimate) for end in (row.conf_low, row.conf_high)]
    assert 3.8 < min(rises) <= max(rises) < 4.5


def test_the_criteria_of_several_likelihoods_follow_the_released_columns():
    river = ts.datasets.load("river")
    asked = {"data": river, "n_boot": 0, "on_error": "skip"}
    fit = ts.return_level("rain", method=["lmoments", "gev", "pot"], **asked)
    table, maxima = fit.glance(), river["rain"].groupby(river.index.year).max()
    assert list(table)[-6:] == ["problem", "aic", "aic_gev", "aic_pot", "location_se", "scale_se"]
    best = stats.genextreme.fit(maxima, 0, loc=maxima.mean(), scale=maxima.std())
    expected = 6 - 2 * stats.genextreme(*best).logpdf(maxima).sum()
    assert table[["aic", "aic_gev"]].to_numpy()[0] == pytest.approx([expected] * 2)
    assert f"{expected:.1f}" in fit.summary().as_text()
    assert "aic" not in ts.return_level("rain", method="lmoments", **asked).glance()


@pytest.mark.parametrize("name", ["gumble", "largest", "GPD"])
def test_an_unknown_method_is_an_error(name):
    with pytest.raises(ts.TailspecError, match="method must be"):
        ts.return_level("rain", data=ts.datasets.load("river"), method=name)


def test_the_verb_gives_what_the_core_gives_on_the_plain_array():
    values = np.random.default_rng(0).gumbel(9, size=3600)
    fit = ts.return_level(values, per_year=360, quantile=0.95, method=["gpd", "gev"], n_boot=2)
    sample = Sample.of_series(values, fit.glance()["threshold"].item(), per_year=360)
    for name, rows in fit.tidy().groupby("method"):
        model = METHODS[name].fit(sample)
        expected = np.hstack([model.return_level([10, 100]), *model.conf_int([10, 100])])
        np.testing.assert_allclose(rows[["estimate", "conf_low", "conf_high"]], expected)
