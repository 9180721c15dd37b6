"""walk_forward: each forecast is the one that could have been made at its time."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kinds import flow, traffic
from numpy.testing import assert_allclose, assert_array_equal

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
GARCH = ts.models.Garch(0.1, 0.1, 0.85, df=6)
DAYS = pd.bdate_range("2001", periods=1500)
RNG = np.random.default_rng(0)
DATA = pd.DataFrame({"r": GARCH.simulate(1500, seed=1), "flow": flow(RNG, 1500).to_numpy()}, DAYS)
DATA["share"] = DATA["r"] + RNG.standard_normal(1500)
DATA["visits"] = traffic(RNG, 1500).to_numpy()
CASES = {
    "r ~ lag(1:3)": {},
    "r ~ lag(1:3) + flow": {"lag": 3},
    "r ~ lag(3)": {"lag": 3, "of": "count", "q": 0.9},
    "flow ~ lag(1:3) + r": {"lag": 2, "of": "max", "q": 0.9},
    "share ~ lag(r, 0:2)": {"lag": 0},
    "flow ~ lag(visits, 1:2)": {"q": 0.9},
}


def walked(formula, data):
    fit = ts.forecast(formula, data=data, n_boot=0)
    return fit.walk_forward(DAYS[1000], refit=100, **{"q": 0.05} | CASES[formula]).forecasts()


@pytest.mark.parametrize("formula", CASES)
@settings(max_examples=max(settings().max_examples // 20, 1))
@given(st.integers(1250, 1450), st.sampled_from([-1.0, 0.1, 50.0]), st.sampled_from([0, 3]))
def test_no_later_value_enters_a_forecast(formula, known, factor, shift):
    later = DATA.copy()
    later.iloc[known + 1 :] = factor * later.iloc[known + 1 :] + shift
    plain, changed = (
        t[t["time"] <= DAYS[known]] for t in (walked(formula, DATA), walked(formula, later))
    )
    assert len(plain) > 0
    said = ["time", "quantile", "shortfall"]
    assert plain[said].equals(changed[said])


def test_nor_does_a_later_value_make_an_earlier_one_possible():
    glitch = DATA.assign(flow=DATA["flow"].mask(DAYS[600] == DAYS, 1e5))
    matched = glitch.assign(flow=glitch["flow"].mask(DAYS[1400] < DAYS, 1e5))
    one, other = (
        walked("flow ~ lag(1:3) + r", data)["quantile"][:10] for data in (glitch, matched)
    )
    assert_array_equal(one, other)


@pytest.mark.parametrize("formula", [f for f in CASES if f != "r ~ lag(3)"])
def test_each_forecast_is_that_of_the_fit_up_to_the_last_refit(formula):
    asked = {"q": 0.05, "of": "sum", "lag": 1} | CASES[formula]
    row = walked(formula, DATA).iloc[-1]
    refit = DAYS[DAYS.get_loc(row["time"]) // 100 * 100]
    fit = ts.forecast(formula, data=DATA[:refit], n_boot=0).given(data=DATA[: row["time"]])
    expected = [ask(**asked)["estimate"].item() for ask in (fit.quantile, fit.shortfall)]
    assert_allclose(row[["quantile", "shortfall"]].astype(float), expected, rtol=1e-5)


def test_the_tables_are_those_of_the_data():
    run = ts.forecast("r ~ lag(1:5)", data=DATA).walk_forward("2005", [0.05, 0.9], lag=5)
    table, scores = run.forecasts(), run.tidy()
    assert list(table)[2:] == ["time", "q", "quantile", "shortfall", "outcome", "breach"]
    sums = DATA["r"].rolling(5).sum().shift(-5)["2005":].dropna()
    low, high = table[::2], table[1::2]
    assert_array_equal(low["time"], sums.index)
    assert_allclose(high["outcome"], sums)
    assert low["breach"].equals(low["outcome"] < low["quantile"])
    assert high["breach"].equals(high["outcome"] > high["quantile"])
    assert scores["breaches"].tolist() == [low["breach"].sum(), high["breach"].sum()]
    assert_allclose(scores["expected"], len(sums) * np.array([0.05, 0.1]))
    errors = low["outcome"] - low["quantile"]
    assert scores["loss"][0] == pytest.approx(np.mean(errors * (0.05 - (errors < 0))))
    assert "5 sets" in " ".join(run.to_dict()["notes"])
    rarest = run.plot().lines[-1]
    assert_allclose(rarest.get_ydata(), low["outcome"][low["breach"]])


def test_a_right_model_passes_and_a_stale_one_fails():
    panel = GARCH.simulate(20 * 4000, seed=2).reshape(20, -1).T
    run = ts.forecast(panel, lags=1, n_boot=0).walk_forward(1500, refit=500)
    table = run.tidy()
    assert 0.0085 < table["breaches"].sum() / table["n"].sum() < 0.012
    assert (table[["kupiec_p", "christoffersen_p"]] < 0.05).to_numpy().mean() < 0.15
    assert "zones of the series" in str(run).replace("\n", " ")
    stormier = RNG.standard_normal(3000) * np.where(np.arange(3000) < 2000, 1, 2)
    stale = ts.forecast(stormier, lags=1, n_boot=0).walk_forward(1999, refit=10**6)
    assert stale.tidy()["zone"].item() == "red"
    assert "too many (p < 0.001)" in " ".join(str(stale).split())


def test_a_duration_refits_by_the_calendar():
    fit = ts.forecast("r", data=DATA, n_boot=0)
    yearly, never = (fit.walk_forward("2004", refit=r).forecasts() for r in ("1Y", 10**6))
    assert yearly["time"][yearly["quantile"] != never["quantile"]].min() == pd.Timestamp(
        "2005-01-03"
    )


def test_a_series_that_starts_late_is_skipped_on_request():
    panel = DATA[["r", "share"]].assign(share=DATA["share"].where(DAYS[900] < DAYS))
    with pytest.raises(ts.TailspecError, match='share: Up to .* on_error="skip"'):
        ts.forecast(panel, n_boot=0).walk_forward()
    with pytest.warns(ts.TailspecWarning, match="1 series are left out"):
        run = ts.forecast(panel, n_boot=0, on_error="skip").walk_forward()
    assert run.tidy()["series"].tolist() == ["r"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": "2030"}, "runs from 2001-01-01 to 2006-09-29"),
        ({"start": 2004}, "runs from"),
        ({"start": "1990"}, "Up to row 0 .* cannot be fitted"),
        ({"start": DAYS[-1]}, "known outcome"),
        ({"lag": 9}, "was not fitted"),
        ({"lag": [1, 2]}, "one of the forecast's lags"),
        ({"refit": 0}, "refit must be"),
        ({"q": 1}, "q must"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ts.TailspecError, match=message):
        ts.forecast("r", data=DATA, n_boot=0).walk_forward(**arguments)


def test_what_rests_on_the_whole_record_is_refused():
    with pytest.raises(ts.TailspecError, match="depend on the whole record"):
        ts.forecast("deseason(flow)", data=DATA, n_boot=0).walk_forward()
    with pytest.raises(ts.TailspecError, match="needs dates"):
        ts.forecast(DATA["r"].to_numpy(), n_boot=0).walk_forward(refit="1Y")
