"""What summaries and plots tell a reader."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailspec as ts
from tailspec._engine.results import verdicts

DEPENDENCE = [ts.spectral_tail, ts.extremogram, ts.extremal_index, ts.clusters]
NOISE = np.random.default_rng(0).standard_t(3, (2000, 60))


def opening(result):
    return " ".join(str(result.summary()).split("\n=")[0].split("\n\n", 1)[1].split())


@pytest.mark.parametrize("verb", DEPENDENCE)
@pytest.mark.main_build
def test_the_verdict_comes_first_and_is_calibrated(verb, returns):
    assert opening(verb(returns, seed=1)).startswith("Extremes cluster")
    leads = [opening(verb(series, n_boot=0, seed=m)) for m, series in enumerate(NOISE.T[:30])]
    assert sum("no sign" not in lead for lead in leads) <= stats.binom.isf(0.001, 30, 0.05)
    assert all("by chance" in lead for lead in leads)


@pytest.mark.parametrize(
    "verb", [*DEPENDENCE, ts.hill, ts.return_level, ts.forecast, ts.threshold_scan]
)
@pytest.mark.parametrize("tail", ["lower", ["lower", "upper"]])
def test_findings_are_a_few_plain_sentences(verb, tail, oil):
    result = verb("logret(price)", data=oil["2005":], tail=tail, seed=1, n_boot=50)
    assert 2 <= len(re.findall(r"\.(?: |$)", opening(result))) <= 4
    assert not re.search(r"\(s\)|Threshold kind|\bnan\b", str(result.summary(full=True)))


def test_the_verdict_is_that_of_test_independence_with_the_fits_seed():
    result = ts.spectral_tail(NOISE[:, 0])
    test = result.test_independence(seed=result.glance()["seed"].item())
    assert f"(p = {test.pvalue:.2g})" in opening(result)
    assert f"{test.tidy()['expected'][0]:.4f}" in str(result.summary(full=True))


def test_values_by_chance_have_their_closed_forms():
    def by_chance(result):
        return result._verdicts.column(result._fits)

    gappy = np.where(np.arange(2000) // 100 % 5 == 0, np.nan, NOISE[:, 0])
    for data in (NOISE[:, 0], gappy):
        assert by_chance(ts.extremogram(data, seed=1)) == pytest.approx(0.05, abs=0.004)
        runs = ts.extremal_index(data, method="runs", run_length=3, seed=1)
        assert by_chance(runs) == pytest.approx(0.95**3, abs=0.006)
    assert not by_chance(ts.spectral_tail(NOISE[:, 0], lags=1, method="limit", n_boot=0)).any()


def test_the_spectral_summary_fits_a_screen_and_the_full_one_has_every_row(returns):
    result = ts.spectral_tail(returns, seed=1)
    lines = str(result.summary()).splitlines()
    assert len(lines) <= 30
    assert max(map(len, lines)) <= 80
    assert len(result.summary(full=True).tables[1].data) == 1 + len(result.tidy())


def test_a_fit_does_not_pay_for_its_verdict(returns, monkeypatch):
    monkeypatch.setattr(verdicts, "null_law", lambda *_: pytest.fail("it was shuffled"))
    assert ts.spectral_tail(returns).to_dict()["tidy"]


def test_disagreeing_indices_are_explained(returns):
    lead = opening(ts.extremal_index(returns, method=["intervals", "runs"], seed=1))
    assert "disagree" in lead
    assert "raise run_length" in lead


def test_a_light_tail_is_not_called_heavy(returns):
    exponential = np.random.default_rng(0).exponential(size=20_000)
    assert "may not be heavy" in opening(ts.hill(exponential, seed=1))
    assert "may not be heavy" not in opening(ts.hill(returns, seed=1))


def test_the_line_of_independence_has_a_length_at_one_lag(returns):
    lines = ts.extremogram(returns, lags=1, seed=1).plot().lines
    (level,) = (line for line in lines if abs(line.get_ydata()[0] - 0.05) < 0.005)
    assert np.ptp(level.get_xdata()) > 0.3


def test_a_legend_in_given_axes_covers_no_data(returns):
    result, (figure, ax) = ts.spectral_tail(returns, seed=1), plt.subplots(figsize=(5, 3))
    result.plot(ax)
    figure.canvas.draw()
    highest = result.tidy().query("method == 'forward'")["conf_high"].max()
    assert ax.get_legend().get_window_extent().y0 > ax.transData.transform((0, highest))[1]


@pytest.mark.parametrize("verb", [ts.hill, ts.extremal_index])
def test_one_number_is_drawn_over_thresholds_with_a_band(verb, returns):
    result = verb(returns, seed=1)
    ax = result.plot()
    x, y = ax.collections[0].get_paths()[0].vertices.T
    assert len(np.unique(x)) > 5
    ends = y[x == x.max()]
    assert [ends.min(), ends.max()] == pytest.approx(result.conf_int().iloc[0].tolist(), rel=0.02)


def test_return_times_have_their_own_title(returns):
    assert "Extremogram" not in ts.extremogram(returns, method="return_time").plot().get_title()


def test_plots_count_groups_in_order_and_tables_stay_as_they_were():
    data = pd.DataFrame({"v": NOISE[:, :3].T.ravel(), "g": np.repeat(["T1", "T2", "T10"], 2000)})
    result = ts.hill("v | g", data=data, seed=1)
    ax, alphas = result.plot(), result.tidy().set_index("group")["estimate"]
    assert alphas.index.tolist() == ["T1", "T10", "T2"]
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["T1", "T2", "T10"]
    assert {names[int(y)]: x for x, y in ax.lines[0].get_xydata()} == alphas.to_dict()
    assert [each.get_title() for each in ts.extremogram("v | g", data=data).plot()] == names


DAYS = pd.date_range("2000", periods=len(NOISE))
LAYOUTS = {
    "few": (pd.DataFrame(NOISE[:, :3], DAYS, ["north", "south", "west"]), {}),
    "many": (pd.DataFrame(NOISE[:, :40], DAYS).add_prefix("s"), {}),
    "windows": (pd.Series(NOISE[:, 0], DAYS, name="x"), {"rolling": 1000, "step": 500}),
    "one fails": (pd.DataFrame({"good": NOISE[:, 0], "flat": 1.0}, DAYS), {"on_error": "skip"}),
}


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("verb", [*DEPENDENCE, ts.hill, ts.return_level, ts.forecast, ts.episodes])
@pytest.mark.main_build
def test_several_series_are_summed_up_and_drawn(verb, layout):
    data, options = LAYOUTS[layout]
    result = verb(data, tail="upper", n_boot=20, seed=1, **options)
    text = str(result.summary())
    assert not re.search(r"\bnan\b|None(?! of)|of the 1 |[{}]", text)
    if layout == "few":
        assert all(name in text for name in data)
    if layout == "one fails":
        assert "flat" in text
        assert result.glance()["problem"].notna().tolist() == [False, True]
    if layout == "many" and verb is ts.episodes:
        with pytest.raises(ts.TailspecError, match="40 panels.*series="):
            result.plot()
    else:
        assert all(ax.has_data() for ax in np.ravel(result.plot()))
