"""Conditional levels, against statsmodels, SciPy and known truth."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from numpy.testing import assert_allclose
from scipy import optimize, signal, stats

import tailspec as ts

AT = {"wind": [0.0, 1.5], "season": ["summer", "winter"]}


def surges(n=6000, seed=0, phi=0.6):
    """10 + 2 wind + (1 in winter) + exp(0.2 wind) Z, for a standard exponential Z with memory."""
    noise = np.random.default_rng(seed).standard_normal((2, n))
    wind, z = signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise)
    days = pd.date_range("1990", periods=n)
    is_winter = (days.month < 4) | (days.month > 9)
    surge = 10 + 2 * wind + is_winter - np.exp(0.2 * wind) * stats.norm.logsf(z)
    season = np.where(is_winter, "winter", "summer")
    return pd.DataFrame({"surge": surge, "wind": wind, "season": season}, days)


DATA = surges()


def fitted(data=DATA, formula="surge ~ wind + season", **options):
    options = {"p": 1e-3, "at": AT, "tail": "upper", "seed": 1} | options
    return ts.return_level(formula, data=data, **options)


def test_the_level_is_that_of_quantreg_and_scipy():
    design = np.c_[np.ones(len(DATA)), DATA["wind"], DATA["season"] == "winter"]
    slopes = (
        sm.QuantReg(DATA["surge"].to_numpy(), design).fit(0.95, p_tol=1e-10, max_iter=5000).params
    )
    excesses = DATA["surge"].to_numpy() - design @ slopes
    x, y = design[excesses > 1e-5], excesses[excesses > 1e-5]

    def deviance(t):
        return -stats.genpareto.logpdf(y, t[0], scale=np.exp(x @ t[1:])).sum()

    options = {"xatol": 1e-7, "fatol": 1e-9, "maxiter": 5000}
    shape, *logs = optimize.minimize(
        deviance, [0.1, 0, 0, 0], method="Nelder-Mead", options=options
    ).x
    at = np.array([[1, 0, 0], [1, 1.5, 1]])
    fit = fitted()
    assert set(fit.tidy()["method"]) == {"regression"}
    assert_allclose(fit.params, at @ slopes + np.exp(at @ logs) * (50**shape - 1) / shape, 1e-4)
    assert_allclose(fit.effects()["estimate"], [*slopes[1:], *logs[1:]], atol=1e-3)
    assert_allclose(fit.exceedances()["value"], DATA["surge"][excesses > 1e-5])


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
def test_the_intervals_cover_and_the_errors_are_the_true_ones():
    fits = [fitted(surges(4000, seed), n_boot=100, p=[0.02, 1e-3]) for seed in range(100)]
    table = pd.concat([fit.tidy() for fit in fits])
    truth = 10 + 2 * table["wind"] + (table["season"] == "winter")
    truth -= np.exp(0.2 * table["wind"]) * np.log(table["p"])
    assert 0.89 < ((table["conf_low"] < truth) & (truth < table["conf_high"])).mean() < 0.99
    effects = pd.concat([fit.effects() for fit in fits]).groupby(level=0)
    assert_allclose(effects["std_error"].mean(), effects["estimate"].std(), 0.25)


def test_the_lower_tail_and_other_units():
    turned = DATA.assign(surge=5 - 100 * DATA["surge"], wind=1e6 + DATA["wind"] * 1e-3)
    at = AT | {"wind": 1e6 + 1e-3 * np.array(AT["wind"])}
    table, plain = fitted(turned, tail="lower", at=at).tidy(), fitted().tidy()
    expected = 5 - 100 * plain[["estimate", "conf_high", "conf_low"]]
    assert_allclose(table[["estimate", "conf_low", "conf_high"]], expected, 1e-4)


def test_rows_with_a_missing_covariate_are_left_out_and_counted():
    holed = DATA.assign(wind=DATA["wind"].mask(np.arange(6000) % 50 == 0))
    holed.loc[holed.index[1:4], "season"] = None
    fit = fitted(holed)
    assert fit.glance()[["nobs", "n_incomplete"]].iloc[0].tolist() == [6000 - 123, 123]
    assert "left out: 123" in " ".join(str(fit.summary()).split())
    assert_allclose(fit.params, fitted(holed.dropna(), time=False).params, 1e-6)


def test_a_frame_of_cases_keeps_its_rows():
    cases = pd.DataFrame({"wind": [1, 0, 1], "season": "winter", "remark": list("abc")})
    fit = fitted(at=cases)
    assert fit.params.iloc[0] == fit.params.iloc[2] > fit.params.iloc[1]
    assert dict(fit.to_xarray().sizes) == {"at_row": 3}
    assert len(fit.plot()) == 2
    for kind in ("levels", "qq"):
        assert fit.plot(kind=kind).lines


def test_periods_count_values_and_invert():
    fit = fitted(p=None, period=10, method="regression")
    per_year = fit.glance()["per_year"].item()
    assert_allclose(fit.params, fitted(p=1 / (10 * per_year)).params)
    assert_allclose(np.diag(fit.period(fit.params.to_numpy())), 10)
    assert fit.risk(fit.params.iloc[0], years=10)["estimate"].iloc[0] == pytest.approx(1 - 1 / np.e)


def test_groups_and_a_lazy_grid_equal_single_fits():
    other = surges(seed=1)
    long = pd.concat([DATA.assign(g="a"), other.assign(g="b")])
    expected = np.r_[fitted().params, fitted(other).params]
    assert_allclose(fitted(long, "surge ~ wind + season | g").params, expected)
    both = {name: (("cell", "time"), [DATA[name], other[name]]) for name in ("surge", "wind")}
    grid = xr.Dataset(
        both | {"season": ("time", DATA["season"].to_numpy(str))}, {"time": DATA.index}
    )
    assert_allclose(fitted(grid.chunk(cell=1)).params, expected)


@pytest.mark.parametrize(
    ("formula", "options", "text"),
    [
        ("surge ~ wind + knots", {"at": None}, "'wind', 'knots' are collinear"),
        ("surge ~ wind + depth", {"at": None}, "'depth' is constant"),
        ("surge ~ season", {"at": {"season": "wintr"}}, "not in the data.*'winter'"),
        ("surge ~ wind", {"at": {"wind": "calm"}}, "finite number"),
        ("surge ~ wind + season", {"quantile": 0.999}, "at least 30 exceedances"),
        ("surge ~ wind + season", {"p": None}, 'is text.*method="regression"'),
        ("surge ~ wind + season", {"method": "regression", "threshold": 15}, "as a quantile"),
        ("surge ~ wind + season", {"method": ["regression", "gpd"]}, "alone"),
        ("surge ~ name", {"at": None}, "6,000 levels"),
    ],
)
def test_bad_input(formula, options, text):
    data = DATA.assign(knots=1.94 * DATA["wind"], depth=12.3, name=[f"n{i}" for i in range(6000)])
    with pytest.raises(ts.TailspecError, match=text):
        fitted(data, formula, **options)


def test_a_point_far_outside_and_a_yearly_mean_are_warned_of():
    with pytest.warns(ts.TailspecWarning, match="wind = 40, far outside"):
        fitted(at={"wind": 40})
    with pytest.warns(ts.TailspecWarning, match="yearly means of wind"):
        fitted(formula="surge ~ wind", p=None, at=None)
    slow = DATA.assign(gmst=np.linspace(0, 1, 6000))
    assert set(fitted(slow, "surge ~ gmst", at=None).tidy()["method"]) == {"gpd"}
