import csv
import io
import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.iolib.summary import Summary

import tailspec as ts

VERBS = [ts.spectral_tail, ts.hill, ts.extremogram, ts.extremal_index]
HOSTILE = r"_<b>$\bad{$</b> & 5%"


@pytest.fixture(params=VERBS, ids=lambda verb: verb.__name__)
def verb(request):
    return request.param


@pytest.fixture(params=["single", "panel"])
def res(request, verb, oil):
    if request.param == "single":
        return verb("logret(price)", data=oil, seed=1, n_boot=100)
    data = oil.assign(era=np.where(oil.index.year < 2002, "early", "late"))
    return verb("logret(price) | era", data=data, tail=["upper", "lower"], seed=1, n_boot=100)


def test_the_members_agree_with_each_other(res):
    table = res.tidy()
    assert isinstance(table.index, pd.RangeIndex)
    assert list(table)[-6:] == [
        "term",
        "estimate",
        "std_error",
        "conf_low",
        "conf_high",
        "n_exceed",
    ]
    assert res.params.index.is_unique
    assert res.replicates.shape == (100, len(table))
    assert_array_equal(res.params, table["estimate"])
    assert_array_equal(res.bse, table["std_error"])
    assert_allclose(res.bse, res.replicates.std(axis=0, ddof=1))
    assert_allclose(res.cov_params(), np.atleast_2d(np.cov(res.replicates.T)), atol=1e-15)
    assert_allclose(res.conf_int(), table[["conf_low", "conf_high"]])
    assert (res.conf_int(0.5)[1] < res.conf_int(0.01)[1]).all()
    assert len(res.exceedances()) == res.glance()["n_exceed"].sum()
    assert res.nobs in (8320, 8319)


def test_results_pickle_export_and_show_themselves(res):
    assert pickle.loads(pickle.dumps(res)).to_dict() == res.to_dict()
    exported = json.loads(json.dumps(res.to_dict(), allow_nan=False))
    assert exported["tidy"]["estimate"] == res.params.tolist()
    assert isinstance(res.summary(), Summary)
    summary = pickle.loads(pickle.dumps(res.summary(full=True)))
    for text in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
        assert f"{res.params.iloc[0]:.4f}" in text


def test_what_is_handed_out_is_a_copy(res):
    before = res.to_dict(), res.replicates.copy()
    res.replicates[:] = 0
    table = res.tidy()
    table.loc[:, ["estimate", "std_error"]] = 0.0
    assert res.to_dict() == before[0]
    assert_array_equal(res.replicates, before[1])


def test_plots_use_the_given_axes_and_never_show(res, monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: pytest.fail("show() was called"))
    _, ax = plt.subplots()
    assert res.plot(ax) is ax
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    assert all(each.has_data() for each in np.ravel(res.plot()))


def test_without_the_bootstrap(verb, returns):
    res = verb(returns, n_boot=0)
    assert res.tidy()[["std_error", "conf_low", "conf_high"]].isna().all(axis=None)
    assert_array_equal(res.params, verb(returns, n_boot=10).params)
    assert res.to_dict()["tidy"]["std_error"][0] is None
    assert "std err" not in str(res.summary())
    assert res.plot().has_data()
    with pytest.raises(ts.TailspecError, match="n_boot"):
        res.conf_int()


def test_user_text_stays_text(verb, returns):
    data = {HOSTILE: returns, "g": np.repeat([HOSTILE, "b"], 4160)}
    res = verb(f"`{HOSTILE}` | g", data=data, n_boot=20, seed=1)
    summary = res.summary()
    assert HOSTILE in summary.as_text()
    for html in (res._repr_html_(), summary._repr_html_(), summary.tables[-1].as_html()):
        assert "<b>" not in html
        assert "&lt;b&gt;" in html
    assert r"\bad" not in summary.as_latex()
    assert r"\$\textbackslash{}bad\{\$" in summary.as_latex()
    for ax in (None, plt.subplots()[1]):
        figure = np.ravel(res.plot(ax))[0].figure
        figure.canvas.draw()  # would fail on the broken TeX
        assert any(text.get_text().startswith("_<b>$") for text in figure.findobj(Text))


def test_summary_says_what_was_conditioned_on(oil):
    res = ts.spectral_tail("logret(price) ~ lag(1)", data=oil, tail="lower", threshold=-0.04)
    text = " ".join(str(res.summary()).split())
    assert "After a day below -3.9%" in text  # the change in price
    assert "Threshold chosen: as given" in text
    assert f"Alpha: {res.glance()['alpha'].item():.2f}" in text


def test_exceedances_carry_their_dates(oil):
    returns = np.log(oil["price"]).diff()
    found = ts.hill("logret(price)", data=oil, threshold=0.1, n_boot=0).exceedances()
    assert found["time"].tolist() == returns.index[returns.abs() > 0.1].tolist()


def test_kinds_of_tidy(returns):
    res = ts.spectral_tail(returns, lags=1, x=[-1, 0.5], method="forward", seed=1)
    tail, cdf, sf = (res.tidy(kind) for kind in ("tail", "cdf", "sf"))
    assert tail["term"].tolist() == ["P(Theta[1] <= -1)", "P(Theta[1] > 0.5)"]
    assert sf["term"].tolist() == ["P(Theta[1] > -1)", "P(Theta[1] > 0.5)"]
    assert tail["estimate"].tolist() == [cdf["estimate"][0], sf["estimate"][1]]
    assert_allclose(cdf[["estimate", "conf_low"]], 1 - sf[["estimate", "conf_high"]].to_numpy())


@pytest.mark.parametrize("method", ["forward", "backward"])
def test_law_at_other_x_equals_a_refit(returns, method):
    xs, res = [-0.7, 0, 2.5], ts.spectral_tail(returns, tail=["upper", "lower"], n_boot=0)
    refit = ts.spectral_tail(returns, tail="lower", lags=[3], x=xs, method=method, n_boot=0)
    assert_array_equal(
        res.cdf(xs, lag=3, method=method, tail="lower"), refit.tidy("cdf")["estimate"]
    )
    assert res.sf(2.5, lag=3, method=method, tail="lower") == refit.params.iloc[2]
    with pytest.raises(ts.TailspecError, match="Choose one with tail="):
        res.cdf(1, lag=3)
    with pytest.raises(ts.TailspecError, match="lag=9 was not fitted"):
        res.cdf(1, lag=9, tail="lower")


def test_plots_draw_the_estimates(returns):
    res = ts.spectral_tail(returns, lags=3, x=0.5, method="forward", seed=1)
    ax = res.plot()
    assert_array_equal(ax.lines[0].get_xydata(), res.tidy()[["lag", "estimate"]])
    assert_allclose(np.array(ax.collections[0].get_segments())[:, :, 1], res.conf_int())
    x, y = res.plot(lag=2).lines[0].get_data()
    assert_array_equal(y, res.cdf(x, lag=2))


def test_a_csv_summary_holds_no_live_formula(returns):
    frame = pd.DataFrame({"=1+1": returns, "@x": -returns, "-2+3": returns})
    summary = ts.hill(frame, tail="lower", n_boot=0).summary()
    cells = {cell for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row}
    assert {"'=1+1", "'@x", "'-2+3"} < cells
    assert all(float(cell) < 0 for cell in cells if cell.startswith(tuple("=+-@")))


@pytest.mark.parametrize("form", ["as_text", "as_html", "as_latex", "as_csv"])
def test_a_summary_takes_more_text_and_tables(returns, form):
    from statsmodels.iolib.table import SimpleTable

    summary = ts.hill(returns, n_boot=0).summary()
    summary.add_extra_txt(["checked twice"])
    summary.tables.append(SimpleTable([[1.25, "<b>"]], ["first", "second"], ["stub"]))
    text = getattr(summary, form)()
    assert all(part in text for part in ("checked twice", "1.25", "second", "stub"))
    assert form != "as_html" or "<b>" not in text


def test_the_given_series_is_named_in_summary_and_plot(returns):
    frame = pd.DataFrame({"a": returns, "b": -returns, "oil": returns[::-1]})
    res = ts.extremogram("cbind(a, b) ~ lag(oil, 1:3)", data=frame, n_boot=0)
    assert "a and b after oil" in str(res.summary())
    assert "a and b after oil" in res.plot()[0].figure.get_suptitle()


def test_each_series_has_its_own_count_of_ties():
    values = np.r_[np.linspace(0, 1, 900), 2 + np.arange(95.0)]
    frame = pd.DataFrame({"a": np.r_[values, [1.5] * 7, [0] * 2], "b": np.r_[values, [1.5] * 9]})
    frame = frame.sample(frac=1, random_state=0)
    (note,) = (n for n in ts.hill(frame, k=98, n_boot=0).to_dict()["notes"] if "tied" in n)
    assert note.startswith("a: 7 value")
    assert "b (9)" in note
