"""The verbs' answers agree with each other, on every kind of series."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kinds import KINDS, flow, red
from matplotlib.text import Text
from numpy.testing import assert_allclose

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
UPPER = {"tail": "upper", "n_boot": 0}
NUMBER = r"-?\d[\d,]*(?:\.\d+)?%?"


def on_every_kind(examples):
    def decorate(test):
        seeded = settings(max_examples=examples)(given(seed=st.integers(0, 2**32 - 1))(test))
        return pytest.mark.parametrize("kind", KINDS)(seeded)

    return decorate


def words(result):
    return " ".join(str(result.summary()).split())


@on_every_kind(2)
def test_period_inverts_return_level_and_risk_agrees(kind, seed):
    fit = ts.return_level(kind(np.random.default_rng(seed)), period=[2, 20], **UPPER)
    for period, level in zip((2, 20), fit.params, strict=True):
        if level == 600:  # the cap, which is reached more often
            assert fit.period(level) <= period
            continue
        assert fit.period(level) == pytest.approx(period, rel=1e-3)
        risk = fit.risk(level, years=5)["estimate"].item()
        assert risk == pytest.approx(1 - np.exp(-5 / period), rel=1e-3)


@on_every_kind(2)
def test_a_joint_event_is_no_more_frequent_than_its_parts(kind, seed):
    rng = np.random.default_rng(seed)
    x = kind(rng)
    data = pd.DataFrame(
        {"x": x, "y": (x - x.min()).shift(1).bfill() * rng.lognormal(0, 0.3, len(x))}
    )
    levels = ts.return_level(data, period=5, **UPPER).params.to_numpy()
    fit = ts.episodes("cbind(x, y) ~ lag(x, -2:3)", data=data, period=5, **UPPER)
    both, *parts = (
        fit.period(1, of=lambda p, j=j: (p.max(axis=1) > levels)[:, j].all(axis=1))[
            "estimate"
        ].item()
        for j in ([0, 1], [0], [1])
    )
    assert both >= max(parts)
    assert min(parts) >= 5 / 1.05


@on_every_kind(2)
def test_a_little_noise_moves_every_answer_little(kind, seed):
    rng = np.random.default_rng(seed)
    x = kind(rng)

    def answers(values):
        options = {"lags": range(-2, 4), "peak": x.quantile(0.999), **UPPER}
        return np.r_[
            ts.return_level(values, period=5, **UPPER).params,
            ts.episodes(values, **options).quantile([0.25, 0.75], of="mean")["estimate"],
            ts.forecast(values, shock=x.quantile(0.99), **UPPER).quantile(0.5, lag=1)["estimate"],
        ]

    reach = x.quantile(0.999) - x.median()
    noisy = x + 1e-4 * reach * rng.uniform(-1, 1, len(x)) * (x < x.max())
    assert_allclose(answers(noisy), answers(x), atol=0.05 * reach, rtol=0.05)


def assert_sound(text):
    assert not re.search(r"\b(nan|inf)\b", text, re.I), text
    assert not re.search(r"(?<![\d%])[-\N{MINUS SIGN}](\d{3,}|\d+,\d{3})(\.\d+)?%", text), text
    assert not re.search(r"\de[+-]\d+%", text), text


def texts_of(result):
    figure = np.ravel(result.plot())[0].figure
    figure.draw_without_rendering()
    return [words(result), *(text.get_text() for text in figure.findobj(Text))]


def wild_prices(rng):
    prices = np.exp(np.cumsum(0.05 * rng.standard_t(2.2, 3000)))
    return pd.DataFrame({"x": prices}, pd.date_range("1990", periods=3000))


def lake(rng):
    return pd.Series(412 + 0.1 * red(rng, 5000, 0.8), pd.date_range("1990", periods=5000), name="x")


@pytest.mark.main_build
@pytest.mark.parametrize("kind", [*KINDS, wild_prices, lake])
def test_the_report_equals_its_verbs_and_its_words_are_sound(kind):
    data = pd.DataFrame(kind(np.random.default_rng(38)))
    formula, tail = ("logret(x)", "lower") if kind is wild_prices else ("x", "upper")
    options = {"data": data, "tail": tail, "n_boot": 30, "seed": 1}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        report = ts.report(formula, trend=False, **options)
        table = report.results["return_level"].tidy()
        levels = ts.return_level(formula, period=table["period"], **options)
        episodes = ts.episodes(formula, period=table["period"][0], **options)
        forecast = ts.forecast(formula, **options)
    assert_allclose(table["estimate"], levels.params)
    assert episodes.glance()["peak"].item() == pytest.approx(levels.params.iloc[0])
    if "episodes" in report.results:
        assert_allclose(report.results["episodes"].glance()["peak"], levels.params.iloc[0])
    texts = [" ".join(str(report).split()), *(str(each.message) for each in caught)]
    for text in texts + texts_of(levels) + texts_of(episodes) + texts_of(forecast):
        assert_sound(text)
        ranges = re.findall(rf"(?:between|\()\s?({NUMBER}) (?:and|to) ({NUMBER})", text)
        points = {"600", "0", "0.00", "1.00"}  # a cap, dry steps, and the ends of an exponent
        assert all(low != high or low in points for low, high in ranges), text


def rising_river():
    x = flow(np.random.default_rng(0), 18262)
    return x * np.exp(np.linspace(0, 2, len(x)))


@pytest.mark.main_build
def test_a_report_with_a_trend_has_one_ten_year_level():
    x, options = rising_river(), {"n_boot": 30, "seed": 1}
    moving, steady = (ts.report(x, trend=trend, **options) for trend in (True, False))
    level = moving.results["return_level"].params.iloc[0]
    assert moving.results["episodes"].glance()["peak"].item() == pytest.approx(level)
    assert_allclose(steady.results["return_level"].params, ts.return_level(x, n_boot=0).params)
    assert "The trend" in moving._repr_html_()
    assert "The trend" not in steady._repr_html_()


def test_a_report_on_levels_opens_with_their_table_under_its_title(tmp_path):
    x = flow(np.random.default_rng(1))
    report = ts.report(x, title="Floods & <mills>", n_boot=30, seed=1)
    page = report._repr_html_()
    assert "<h1>Floods &amp; &lt;mills&gt;</h1>" in page
    table = page[page.index("<tbody>") : page.index("</tbody>")]
    assert page.index("<tbody>") < page.index("<img") < page.index("Clustering")
    shown = np.reshape(re.findall(r">([\d.]+)</td>", table), (-1, 4)).astype(float)
    levels = ts.return_level(x, period=shown[:, 0], n_boot=30, seed=1).tidy()
    assert_allclose(shown[:, 1:], levels[["estimate", "conf_low", "conf_high"]], rtol=0.015)
    assert "<h1>Another</h1>" in report.save(tmp_path / "a.html", title="Another").read_text(
        "utf-8"
    )
    with pytest.raises(ts.TailspecError, match="title must be text"):
        report.save(tmp_path / "a.pdf", title=3)


def test_a_log_return_is_worded_as_its_change_in_price(oil):
    fit = ts.return_level("logret(price)", data=oil, tail="lower", period=100, n_boot=0)
    assert f"a day below {np.expm1(fit.params.item()):.0%}" in words(fit)
    axis = fit.plot().yaxis
    axis.figure.draw_without_rendering()
    shown = [float(label.get_text()[:-1]) / 100 for label in axis.get_ticklabels()]
    assert_allclose(shown, np.expm1(axis.get_ticklocs()), atol=1e-9)


def test_a_table_keeps_the_digits_of_small_and_large_units():
    for unit in (1 / 86400, 1, 1e7):
        fit = ts.return_level(unit * flow(np.random.default_rng(2)), period=10, n_boot=0)
        shown = re.search(r"gpd 10-year level (\S+)", words(fit))[1].replace(",", "")
        assert float(shown) == pytest.approx(fit.params.item(), rel=0.005)


def test_the_levels_of_positive_values_are_those_of_the_upper_tail():
    fit = ts.return_level(ts.datasets.load("outages"), n_boot=0)
    assert set(fit.tidy()["tail"]) == {"upper"}
    assert fit.plot(tail="both").get_ylabel() == fit.plot(tail="upper").get_ylabel()


def pairs(n_alike, n=2000, k=8):
    rng = np.random.default_rng(3)
    values = rng.standard_t(4, (n, k))
    values[:, :n_alike] += 5 * rng.standard_t(3, (n, 1))
    return pd.DataFrame(values).add_prefix("s")


@pytest.mark.parametrize("n_alike", [0, 2, 8])
def test_a_test_over_many_pairs_finds_those_that_depend(n_alike):
    fit = ts.extremogram(". ~ lag(., 0)", data=pairs(n_alike), tail="lower", n_boot=0)
    test = fit.test_independence(n_perm=199, seed=1)
    table, names = test.glance(), [f"s{j}" for j in range(n_alike)]
    is_alike = table["series"].isin(names) & table["given"].isin(names)
    assert (test.pvalue <= 0.05) == (n_alike > 0)
    assert (table["p_adjusted"][is_alike] <= 0.05).all()
    assert (table["p_adjusted"] >= table["p_value"]).all()


def test_a_lead_can_be_contrasted_with_a_follow():
    data = pairs(2, k=2).assign(s1=lambda d: d["s1"].shift(1))
    fit = ts.extremogram(". ~ lag(., 1)", data=data, tail="lower", seed=1)
    row = fit.contrast(series=["s1", "s0"]).tidy().iloc[0]
    by_series = fit.tidy().set_index("series")["estimate"]
    assert row["estimate"] == pytest.approx(by_series["s1"] - by_series["s0"])
    assert row["conf_low"] > 0


def test_a_total_cannot_pass_what_its_column_can_add_up_to():
    rng = np.random.default_rng(4)
    spikes = np.minimum(30 + rng.pareto(0.5, 8000), 10_000)
    data = pd.DataFrame({"x": spikes}, pd.date_range("2020", periods=8000, freq="h"))
    levels = ts.return_level("cbind(rollsum(x, 5), rollmean(x, 5))", data=data, period=1e4, seed=1)
    assert (levels.tidy()["conf_high"] <= [50_000, 10_000]).all()
