"""Annual maxima, covariates and pooling, against SciPy and plain transcriptions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, signal, special, stats

import tailspec as ts

RNG = np.random.default_rng(1)
YEARS = np.arange(1931, 2001)
PEAKS = pd.DataFrame({"Year": YEARS, "peak": stats.genextreme(-0.1, 900, 300).rvs(70, RNG).round()})
PEAKS["soi"] = RNG.standard_normal(70)
PEAKS["rising"] = PEAKS["peak"] * np.exp(0.01 * (YEARS - 1965) + 0.1 * PEAKS["soi"])
DAYS = pd.date_range("1961", "2000-12-31")
CYCLE = np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25)
STILL = pd.Series(8 - 7 * CYCLE + 2 * RNG.standard_normal(DAYS.size), DAYS, name="tmin")
NIGHTS = STILL + 0.08 * (DAYS.year.to_numpy() - 1961)


def fitted(*args, **options):
    return ts.return_level(*args, **{"n_boot": 20, "seed": 1} | options)


def minimised(function, start):
    return optimize.minimize(
        function,
        start,
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-9, "maxiter": 9000},
    )


def deviance(values, location, scale, shape):
    return min(-2 * stats.genextreme.logpdf(values, -shape, location, np.abs(scale)).sum(), 1e9)


def test_the_gev_and_its_profile_interval():
    fit = fitted("peak", data=PEAKS, period=100)
    best = minimised(lambda p: deviance(PEAKS["peak"], *p), [900, 300, 0.1])
    assert_allclose(
        fit.glance()[["location", "scale", "shape", "deviance"]].iloc[0], [*best.x, best.fun], 1e-4
    )
    row = fit.tidy().iloc[0]
    assert row["method"] == "gev"
    assert row["estimate"] == pytest.approx(
        stats.genextreme.ppf(0.99, -best.x[2], *best.x[:2]), 1e-4
    )
    for level in row[["conf_low", "conf_high"]]:
        held = minimised(
            lambda p, level=level: deviance(
                PEAKS["peak"], p[0], (level - p[0]) / stats.genextreme.ppf(0.99, -p[1]), p[1]
            ),
            [900, 0.1],
        )
        assert held.fun - best.fun == pytest.approx(stats.chi2.ppf(0.95, 1), abs=2e-3)


def test_the_lmoments_of_the_fit_are_those_of_the_sample():
    found = fitted("peak", data=PEAKS, method="lmoments").glance().iloc[0]
    x, u = np.sort(PEAKS["peak"]), (np.arange(10**5) + 0.5) / 10**5
    quantiles = stats.genextreme.ppf(u, -found["shape"], found["location"], found["scale"])
    for r in range(3):
        unbiased = np.mean(x * special.comb(np.arange(70), r)) / special.comb(69, r)
        assert np.mean(quantiles * u**r) == pytest.approx(unbiased, rel=1e-4)


@pytest.mark.parametrize(
    "data",
    [
        PEAKS.set_index("Year"),
        PEAKS.set_index("Year").rename_axis(None)[["peak"]],
        PEAKS.rename(columns={"Year": "water_year"}),
        PEAKS.sample(frac=1, random_state=1),
        PEAKS.drop(columns="Year").assign(
            date=pd.to_datetime((YEARS - 1).astype(str))
            + pd.to_timedelta(RNG.integers(280, 630, 70), "D")
        ),
    ],
)
def test_one_value_a_year_however_it_is_dated(data):
    assert_allclose(
        fitted("peak", data=data).params, fitted(PEAKS["peak"].to_numpy(), per_year=1).params, 1e-6
    )


def test_a_stray_repeated_year_is_kept_with_a_note():
    fit = fitted("peak", data=PEAKS.replace({"Year": {1951: 1950}}))
    assert_allclose(fit.params, fitted("peak", data=PEAKS).params, 1e-6)
    assert "A year is repeated (1950)" in " ".join(fit.to_dict()["notes"])


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_water_years_and_an_incomplete_one(tail):
    holed = STILL.drop(STILL["1979-11":"1980-08"].index)
    water_years = holed.groupby(holed.index.year + (holed.index.month >= 10))
    extremes = (water_years.max() if tail == "upper" else water_years.min()).drop(
        [1961, 1980, 2001]
    )
    whole = holed["1961-10":"2000-09"]
    fit = fitted(whole, method="gev", tail=tail, year_start=10)
    assert_allclose(fit.exceedances()["value"], extremes)
    assert_allclose(fit.params, fitted(extremes, tail=tail).params, rtol=1e-6)
    assert "left out of the annual extremes: 1980." in " ".join(fit.to_dict()["notes"])


def test_a_gap_outside_the_season_costs_no_year():
    holed = STILL.drop(STILL["1980-01":"1980-03"].index)
    assert fitted(holed, method="lmoments", tail="upper").glance()["n_years"].item() == 40


@pytest.mark.parametrize("effect", ["shift", "scale"])
def test_covariates_are_part_of_the_likelihood(effect):
    design = np.c_[(YEARS - 1965) / 100, PEAKS["soi"]]

    def law(p, at):
        moves = at @ p[3:]
        return (
            (p[0] + 1000 * moves, p[1], p[2])
            if effect == "shift"
            else (p[0] * np.exp(moves), p[1] * np.exp(moves), p[2])
        )

    best = minimised(lambda p: deviance(PEAKS["rising"], *law(p, design)), [900, 300, 0.1, 1, 0.1])
    at = {"year": [1950, 2020], "soi": 1}
    fit = fitted("rising ~ year + soi", data=PEAKS, period=10, effect=effect, at=at)
    assert fit.effects()["term"].tolist() == ["year", "soi"]
    assert_allclose(
        fit.effects()["estimate"], best.x[3:] / [100, 1] * (1000 if effect == "shift" else 1), 1e-3
    )
    location, scale, shape = law(best.x, np.array([[-0.15, 1], [0.55, 1]]))
    table = fit.tidy()
    assert_allclose(table["estimate"], stats.genextreme.ppf(0.9, -shape, location, scale), 1e-4)
    assert table[["year", "soi"]].to_numpy().tolist() == [[1950, 1], [2020, 1]]
    assert (table["conf_low"] < table["estimate"]).all()
    assert (table["estimate"] < table["conf_high"]).all()


@pytest.mark.parametrize("method", ["gpd", "lmoments", "gev"])
@pytest.mark.main_build
def test_a_trend_moves_the_levels_and_the_risk(method):
    options = {"method": method, "period": 10, "tail": "upper"}
    still, moving = (fitted("tmin ~ year", data=x, **options) for x in (STILL, NIGHTS))
    assert moving.effects()["estimate"].item() - still.effects()[
        "estimate"
    ].item() == pytest.approx(0.08, abs=1e-4)
    assert moving.tidy()["year"].item() == 2000
    assert_allclose(moving.params - still.params, 0.08 * 39, rtol=1e-3)
    assert_allclose(moving.exceedances()["value"], NIGHTS[moving.exceedances()["time"]])
    yearly = fitted("tmin ~ year", data=NIGHTS, at={"year": range(2000, 2030)}, **options).risk(
        27.0
    )
    assert moving.risk(27.0, years=30)["estimate"].item() == pytest.approx(
        1 - (1 - yearly["estimate"]).prod(), 0.01
    )
    assert len(moving.plot(kind="years").lines) == 2


def test_at_takes_the_columns_of_a_transformed_term():
    by_column, by_term = (
        fitted("rising ~ log(Year)", data=PEAKS, at=at).params
        for at in ({"Year": 2020}, {"log(Year)": np.log(2020)})
    )
    assert_allclose(by_column, by_term)


def test_a_trend_without_a_covariate_is_a_warning():
    with pytest.warns(ts.TailspecWarning, match=r"trend, of \+0.[789].*~ year"):
        fitted(NIGHTS, tail="upper")
    persistent = signal.lfilter(
        [1], [1, -0.5], np.random.default_rng(2).gumbel(size=(60, 1000)), axis=0
    )
    with pytest.warns(ts.TailspecWarning):
        fit = ts.return_level(persistent[20:], per_year=1, method="lmoments", n_boot=0)
    assert len(fit._fits.warned_of("trend")) <= 20


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("peak", {"data": PEAKS[:6]}, "at least 8 whole years; there are 6"),
        ("peak ~ c", {"data": PEAKS.assign(c=0.1)}, "'c' is constant"),
        ("peak ~ c", {"data": PEAKS.assign(c=PEAKS["soi"].mask(YEARS == 1940))}, "missing in 1940"),
        ("peak ~ soi + year + c", {"data": PEAKS.assign(c=2 * YEARS)}, "'year', 'c' are collinear"),
        ("I(peak - 900) ~ year", {"effect": "scale"}, 'one sign.*Use effect="shift"'),
        ("peak ~ year", {"method": "weissman"}, "take no covariates"),
        ("peak ~ year * soi", {}, r"write I\(year \* soi\)"),
        ("peak ~ year", {"at": {"yaer": 1}}, "Did you mean 'year'"),
        ("peak", {"at": {"year": 1}}, "name some first"),
        ("peak", {"method": "gev", "k": 9}, "no threshold"),
        ("peak", {"period": 1}, "must be over 1"),
        ("peak", {"pool": True}, "needs several series"),
        ("peak ~ year", {"data": {"peak": PEAKS["peak"].to_numpy()}}, "needs the time"),
    ],
)
def test_refusals(formula, options, message):
    with pytest.raises(ts.TailspecError, match=message):
        ts.return_level(formula, **{"data": PEAKS} | options)


def test_a_fit_that_does_not_converge_says_so_and_can_be_skipped():
    frame = PEAKS[["Year", "peak"]].assign(
        capped=1 - np.linspace(0, 1, 70)[RNG.permutation(70)] ** 4
    )
    with pytest.raises(ts.TailspecError, match="capped: .*did not converge"):
        fitted(frame, method="gev")
    with pytest.warns(ts.TailspecWarning, match="1 of 2 members"):
        skipped = fitted(frame, method="gev", on_error="skip")
    assert skipped.params.isna().tolist() == [False, False, True, True]
    with pytest.warns(ts.TailspecWarning, match="capped: By likelihood"):
        assert fitted(frame).tidy()["method"].tolist() == ["gev"] * 2 + ["lmoments"] * 2


REGION = pd.DataFrame(stats.genextreme(-0.1, 40, 10).rvs((70, 6), RNG) * np.arange(1, 7), YEARS)


def test_a_pooled_gev_maximises_the_sum_of_the_likelihoods():
    def profile(shape):
        return sum(
            minimised(lambda p, x=x: deviance(x, *p, shape), [x.median(), x.std()]).fun
            for _, x in REGION.iloc[:, :3].items()
        )

    shape = fitted(REGION.iloc[:, :3], pool=True).glance()["shape"]
    assert shape.nunique() == 1
    assert profile(shape[0]) < min(profile(shape[0] - 0.003), profile(shape[0] + 0.003))


@pytest.mark.parametrize("method", ["gev", "lmoments"])
def test_pooled_copies_are_no_surer_than_one(method):
    apart, copies = (
        fitted(x, method=method, pool=True).glance()
        for x in (REGION, REGION[[0] * 6].set_axis(range(6), axis=1))
    )
    alone = fitted(REGION[0], method="lmoments").glance()["shape_se"].item()
    assert apart["shape_se"][0] < 0.6 * alone
    assert copies["shape_se"][0] == pytest.approx(alone, rel=0.2)


def test_a_series_that_does_not_fit_the_pool_is_named():
    rain = pd.DataFrame(np.random.default_rng(3).pareto(10, (DAYS.size, 6)), DAYS, list("abcdef"))
    fit = fitted(rain, pool=True, period=100)
    assert fit.glance()["shape"].tolist() == pytest.approx([fit.glance()["own_shape"].mean()] * 6)
    scan = ts.threshold_scan(
        rain, of="return_level", quantile=[0.95, 0.98], pool=True, period=100, n_boot=0
    )
    assert_allclose(scan.tidy()["estimate"][1::2], fit.params)
    with pytest.warns(ts.TailspecWarning, match="g: Its own shape"):
        fitted(rain.assign(g=np.random.default_rng(4).pareto(2, DAYS.size)), pool=True)


@pytest.mark.parametrize(("sign", "tail"), [(1, "upper"), (-1, "lower")])
@pytest.mark.parametrize("is_wild", [False, True])
@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
def test_a_band_that_the_plot_cuts_off_is_marked(sign, tail, is_wild):
    nueces = ts.datasets.load("peaks").query("site_no == '08190000'")["peak_va"]
    values = sign * (nueces if is_wild else PEAKS["peak"]).to_numpy()
    result = ts.return_level(values, per_year=1, period=200, tail=tail, seed=1)
    ax, far_end = result.plot(), np.abs(result.conf_int().to_numpy()).max()
    drawn = np.abs(ax.collections[0].get_paths()[0].vertices[:, 1]).max()
    is_marked = "the band goes on" in [text.get_text() for text in ax.figure.legends[0].texts]
    assert is_marked == (drawn != pytest.approx(far_end)) == is_wild
    if is_marked:
        assert ax.lines[-1].get_ydata()[0] == pytest.approx(sign * drawn)
