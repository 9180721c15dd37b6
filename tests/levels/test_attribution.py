"""An event in two climates, against R's evd and known truth; several points; and ensembles."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import tailspec as ts

GMST = 1.2 * (np.arange(60) / 59) ** 2
CHANCES = (np.arange(60) * 37 % 60 + 0.5) / 60
SHIFTED = pd.DataFrame({"x": 2 * GMST + stats.genextreme.ppf(CHANCES, 0.1, 30, 3), "gmst": GMST})
SCALED = SHIFTED.assign(x=np.exp(0.12 * GMST) * stats.genextreme.ppf(CHANCES, -0.15, 30, 6))
NOW, THEN = {"gmst": 1.2}, {"gmst": 0.0}


def fitted(data=SHIFTED, formula="x ~ gmst", **options):
    return ts.return_level(
        formula, data=data, **{"per_year": 1, "tail": "upper", "seed": 1} | options
    )


def words(result):
    return " ".join(str(result.summary()).split())


def texts(ax):
    return " ".join(text.get_text() for text in ax.figure.findobj(plt.Text))


def warming(n_runs, years=30, seed=0):
    days = pd.date_range("1990", f"{1989 + years}-12-31")
    gmst = 1.2 * (days.year.to_numpy() - 1990) / (years - 1)
    heat = np.random.default_rng(seed).gumbel(20, 1.5, (len(days), n_runs)) + 2 * gmst[:, None]
    coords = {"time": days, "run": 10 * np.arange(n_runs)}
    return xr.Dataset({"t": (("time", "run"), heat), "gmst": ("time", gmst)}, coords)


def test_a_shift_and_a_scale_are_those_of_evd():
    # evd 2.3-6.1: fgev(x, nsloc = gmst); and dgev maximised by optim, for the scale.
    assert_allclose(
        fitted().attribution(38, NOW, THEN)["estimate"],
        [6.556186, 28.851273, 4.400618, 3.537898],
        1e-4,
    )
    scaled = fitted(SCALED, effect="scale").attribution(60, NOW, THEN)
    assert_allclose(scaled["estimate"], [14.524045, 47.897589, 3.297813, 11.976288], 1e-4)


@pytest.mark.filterwarnings("ignore:.*trend")
def test_the_errors_of_location_and_scale_are_those_of_evd():
    errors = fitted(formula="x").glance()[["location_se", "scale_se", "shape_se"]]
    assert_allclose(errors.iloc[0], [0.4552466, 0.3174463, 0.0812718], 1e-3)


@pytest.mark.parametrize("method", ["gev", "lmoments", "gumbel"])
def test_it_agrees_with_the_periods_the_risk_and_the_effects(method):
    fit = fitted(method=method, at={"gmst": [1.2, 0.0]})
    found = fit.attribution(38, NOW, THEN).set_index("term")[["estimate", "conf_low", "conf_high"]]
    assert_allclose(found["estimate"][:2], fit.period(38))
    assert_allclose(1 / found[:2], fit.risk(38)[["estimate", "conf_high", "conf_low"]], 1e-6)
    slope = fit.effects()[["estimate", "conf_low", "conf_high"]].iloc[0]
    assert_allclose(found.loc["change in intensity"], 1.2 * slope, atol=0.02)


def test_the_lower_tail_is_the_mirror_image():
    cold = fitted(SHIFTED.assign(x=-SHIFTED["x"]), tail="lower").attribution(-38, NOW, THEN)
    warm = fitted().attribution(38, NOW, THEN)
    columns = ["estimate", "conf_low", "conf_high"]
    assert_allclose(cold[columns][:3], warm[columns][:3], 1e-6)
    assert_allclose(
        cold[columns].iloc[3], -warm[["estimate", "conf_high", "conf_low"]].iloc[3], 1e-6
    )
    assert f"{warm['estimate'][3]:.3f} lower" in words(cold)


def test_an_impossible_event_has_a_lower_end():
    bounded = SHIFTED.assign(x=3 * GMST + stats.genextreme.ppf(CHANCES, 0.35, 30, 2))
    found = fitted(bounded).attribution(37, NOW, THEN)
    assert list(found["estimate"][1:3]) == [np.inf, np.inf]
    assert 1 < found["conf_low"][2] < np.inf
    assert "impossible" in words(found)


def test_the_sentence_and_the_plot_have_both_climates_and_the_event():
    found = fitted().attribution(38, reference=THEN)
    assert "once in 6.6 years" in words(found)
    assert "4.4 times as likely" in words(found)
    assert all(label in texts(found.plot()) for label in ("gmst = 1.2", "gmst = 0", "the event"))
    assert type(found.set_index("term")) is type(found.tidy()) is pd.DataFrame


def test_each_point_is_shown_whatever_their_order():
    first, second = (fitted(at={"gmst": order}) for order in ([1.2, 0.0], [0.0, 1.2]))
    assert first.period(38).to_dict() == second.period(38).to_dict()
    assert list(first.period([37, 38])) == ["gmst = 1.2", "gmst = 0"]
    for shown in (words(first).replace("At ", ""), texts(first.plot())):
        assert "gmst = 1.2" in shown
        assert "gmst = 0" in shown


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
def test_the_intervals_cover():
    law, n = stats.genextreme(0.1, 30, 3), 150
    runs = pd.DataFrame(law.rvs((60, n), random_state=3) + 2 * GMST[:, None]).add_prefix("x")
    fit = fitted(runs.assign(gmst=GMST), ". ~ gmst", method="lmoments", n_boot=20)
    table, event = fit.attribution(38, NOW, THEN), law.sf([38 - 2.4, 38])
    truth = np.tile([*1 / event, event[0] / event[1], 2.4], n)
    is_inside = (table["conf_low"] <= truth) & (truth <= table["conf_high"])
    assert is_inside.groupby(table["term"]).mean().between(0.89, 0.995).all()


def test_a_map_gives_each_cell_of_a_lazy_grid_its_own_value():
    data = warming(3)
    fit = ts.return_level("t ~ gmst", data=data.chunk(run=1), seed=1)
    values = data["t"].max("time")[::-1]
    found = fit.attribution(values, NOW, THEN)
    alone = ts.return_level("t ~ gmst", data=data.sel(run=20), seed=1)
    expected = alone.attribution(values.sel(run=20), NOW, THEN)
    assert_allclose(found.query("run == 20")["estimate"], expected["estimate"], 1e-6)
    assert_allclose(fit.risk(values)["value"], values[::-1])
    assert "Over 3 series" in words(found)
    with pytest.raises(ts.TailspecError, match="nothing for t .run 0"):
        fit.attribution(values[:2], NOW, THEN)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((38, NOW), "reference="),
        (([37, 38], NOW, THEN), "single value"),
        ((38, {"gmst": [1, 2]}, THEN), "one climate"),
        ((38, NOW, {"gmts": 0}), "reference has 'gmts'.*gmst"),
    ],
)
def test_bad_questions(arguments, text):
    with pytest.raises(ts.TailspecError, match=text):
        fitted(n_boot=0).attribution(*arguments)


def test_an_ensemble_of_maxima_is_one_long_sample():
    years = pd.date_range("1960", periods=60, freq="YS")
    runs = pd.DataFrame(np.random.default_rng(1).gumbel(30, 3, (60, 5)) + 2 * GMST[:, None], years)
    pooled = ts.return_level(". ~ gmst", data=runs.assign(gmst=GMST), pool="all", seed=1)
    long = pd.DataFrame({"x": runs.to_numpy().T.ravel(), "gmst": np.tile(GMST, 5)})
    columns = ["estimate", "conf_low", "conf_high"]
    assert_allclose(pooled.tidy()[columns], fitted(long).tidy()[columns], 1e-6)
    assert pooled.glance()["n_years"].item() == 300
    assert pooled.plot(kind="years").get_xlim()[1] < 2030


def test_an_ensemble_of_days_finds_the_truth_in_any_container():
    data = warming(12)
    fit = ts.return_level("t ~ gmst", data=data.chunk(run=5), pool="all", at=NOW, seed=1)
    truth = 20 + 2.4 + 1.5 * np.log(365.25 * np.array([10, 100]))
    assert (np.abs(fit.params - truth) < 3 * fit.bse).all()
    alone = ts.return_level("t ~ gmst", data=data.sel(run=0), at=NOW, seed=1)
    assert (fit.bse < alone.bse).all()
    long = data.to_dataframe().reset_index()
    grouped = ts.return_level("t ~ gmst | run", data=long, pool="all", at=NOW, n_boot=0)
    assert_allclose(grouped.params, fit.params)
    with pytest.raises(ts.TailspecError, match="several series"):
        ts.return_level("t", data=data.sel(run=0), pool="all")
