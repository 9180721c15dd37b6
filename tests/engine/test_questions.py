import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import tailspec as ts
from tailspec._kernels import selection

TGARCH = ts.models.Garch(0.1, 0.14, 0.84, df=4)
IID = ts.models.GumbelMarkov(1)


@pytest.mark.parametrize("tail", ["both", "lower"])
def test_a_scan_equals_separate_fits(returns, tail):
    rounded, arguments = np.round(returns, 3), {"tail": tail, "n_boot": 40, "seed": 1}
    table = ts.threshold_scan(rounded, k=[400, 60, 150], lags=2, **arguments).tidy()
    columns = ["estimate", "std_error", "conf_low", "conf_high", "n_exceed"]
    for k, rows in table.groupby("k"):
        spectral = ts.spectral_tail(rounded, k=k, lags=2, **arguments)
        assert_array_equal(rows[columns][1:], spectral.tidy()[columns])
        assert_allclose(rows[columns][:1], ts.hill(rounded, k=k, **arguments).tidy()[columns])
        assert set(rows["threshold"]) == {spectral.glance()["threshold"].item()}


def test_a_scan_reads_the_series_once(returns, monkeypatch):
    passes, scan = [], selection.select
    monkeypatch.setattr(selection, "select", lambda *given: passes.append(1) or scan(*given))
    assert len(ts.threshold_scan(returns, n_boot=0).glance()) == 12
    assert len(passes) == 1


def test_a_scan_of_mostly_zeros_stops_at_the_positive_values(returns):
    rain = np.maximum(returns - 0.03, 0)
    table = ts.threshold_scan(rain, n_boot=0).glance()
    assert table["k"].max() == (rain > 0).sum() - 1
    assert table["k_auto"][0] == ts.hill(rain, k="auto", n_boot=0).glance()["n_exceed"].item()


def test_automatic_k_minimises_the_kolmogorov_distance():
    data = np.abs(np.random.default_rng(0).standard_t(3, 260))  # few enough to try every k
    ranked, distances = np.sort(data)[::-1], {}
    for k in range(30, 53):
        ratios = ranked[:k] / ranked[k]
        distances[k] = stats.kstest(ratios, stats.pareto(1 / np.log(ratios).mean()).cdf).statistic
    res = ts.hill(data, k="auto", n_boot=0)
    assert res.glance()["n_exceed"].item() == min(distances, key=distances.get)
    with pytest.raises(ts.TailspecError, match="Give k or quantile"):
        ts.hill(data[:100], k="auto")


@pytest.mark.parametrize("n", [3000, 200_000], ids=["held whole", "held as a sample"])
def test_independence_band_equals_the_closed_form(n):
    """For independent Pareto data, P(X[1] > x X[0] | X[0] > u) = P(X > u) x ** -alpha / 2."""
    data = np.random.default_rng(1).permutation((np.arange(0.5, n) / n) ** -0.5)
    res = ts.spectral_tail(data, lags=2, x=[0.5, 1], method="forward", n_boot=0)
    table = res.test_independence(n_perm=2000, seed=1).tidy()
    exact = 0.05 * table["x"] ** -2 / 2
    spread = np.sqrt(exact * (1 - exact) / (0.05 * n))
    assert (abs(table["expected"] - exact) < spread).all()
    assert_allclose(table["band_high"] - table["band_low"], 3.92 * spread, rtol=0.3)


def rejection_rate(check, runs=200):
    return np.mean([check(seed).pvalue <= 0.1 for seed in range(runs)])


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
@pytest.mark.main_build
def test_monte_carlo_tests_hold_their_level():
    def fit(model, seed):
        return ts.spectral_tail(model.simulate(700, seed=seed), lags=2, n_boot=0)

    def cross(seed):
        a, b = TGARCH.simulate(700, seed=seed), TGARCH.simulate(700, seed=seed + 500)
        return ts.spectral_tail("b ~ lag(a, 0:1)", data={"a": a, "b": b}, n_boot=0)

    for check in (
        lambda s: fit(IID, s).test_independence(n_perm=19, seed=s + 1000),
        lambda s: cross(s).test_independence(n_perm=19, seed=s + 1000),
        lambda s: fit(TGARCH, s).check_model(TGARCH, n_sim=19, seed=s + 1000),
    ):
        assert rejection_rate(check) == pytest.approx(0.1, abs=3 * (0.09 / 200) ** 0.5)


@pytest.mark.main_build
def test_the_contrast_test_holds_its_level():
    def contrast(seed):
        series = TGARCH.simulate(2000, seed=seed)
        return ts.extremogram(series, tail=["lower", "upper"], n_boot=199, seed=seed).contrast()

    assert rejection_rate(contrast, 400) == pytest.approx(0.1, abs=3 * (0.09 / 400) ** 0.5)


def test_tests_find_real_departures():
    res = ts.spectral_tail(TGARCH.simulate(5000, seed=1), n_boot=0)
    assert res.test_independence(n_perm=99, seed=1).pvalue == 0.01
    assert res.check_model(ts.models.TCopulaMarkov(0.5), n_sim=99, seed=1).pvalue == 0.01
    gumbel = ts.models.GumbelMarkov(1.5).simulate(5000, seed=1)
    tails = ts.spectral_tail(gumbel, tail=["lower", "upper"], seed=1)
    assert tails.contrast(mirror=True).pvalue < 0.01


def test_check_model_keeps_the_gaps_and_the_x_of_the_fit():
    data = np.abs(TGARCH.simulate(1500, seed=1))
    data[100:300] = np.nan
    res = ts.spectral_tail(data, lags=1, n_boot=0)
    table = res.check_model(lambda n: np.nan_to_num(data, nan=1e9), n_sim=5).tidy()
    assert_allclose(table["expected"], res.params)
    assert res.check_model(TGARCH, n_sim=5).tidy()["x"].tolist() == [0.5, 1, 0.5, 1]
    for model, message in ((lambda n, rng: [1.0], "n = 1500 values"), ("garch", "ts.models")):
        with pytest.raises(ts.TailspecError, match=message):
            res.check_model(model)


@pytest.mark.main_build
def test_check_model_takes_a_fitted_arch_model():
    from arch import arch_model

    data = TGARCH.simulate(1500, seed=1)
    fitted = arch_model(data, mean="Zero", dist="t").fit(disp="off")
    distribution, res = fitted.model.distribution, ts.spectral_tail(data, lags=1, x=0.5, n_boot=0)
    first, again = (res.check_model(fitted, n_sim=60, seed=1).tidy() for _ in range(2))
    assert first.equals(again)
    assert fitted.model.distribution is distribution
    twin = res.check_model(ts.models.Garch(*fitted.params), seed=1).tidy()
    error = (twin["band_high"] - twin["band_low"]) / 3.92 / 60**0.5
    assert (abs(first["expected"] - twin["expected"]) < 4 * error).all()


def test_contrast_of_tails_equals_the_difference_of_their_replicates(returns):
    res = ts.spectral_tail(
        returns, lags=2, tail=["lower", "upper"], seed=1, block_length=80, ci="percentile"
    )
    table = res.contrast().tidy()
    differences = np.subtract(*np.hsplit(res.replicates, 2))
    assert_allclose(table["estimate"], np.subtract(*np.split(res.params.to_numpy(), 2)))
    assert_allclose(table["std_error"], differences.std(axis=0, ddof=1))
    assert_allclose(table["conf_high"], np.quantile(differences, 0.975, axis=0))
    assert_allclose(res.contrast(tail=["upper", "lower"]).tidy()["estimate"], -table["estimate"])
    mirrored = res.contrast(mirror=True).tidy()
    assert_allclose(mirrored["estimate_2"][:4], table["estimate_2"][:4][::-1])


def test_a_contrast_does_not_depend_on_the_order_of_the_rows(oil):
    ordered, shuffled = (
        ts.hill("logret(price)", data=data, tail=["lower", "upper"], seed=1).contrast().tidy()
        for data in (oil, oil.sample(frac=1, random_state=0))
    )
    assert shuffled.equals(ordered)


def test_groups_share_multipliers_only_where_they_share_time(returns):
    def contrast_error(delay):
        n = len(returns)
        data = {
            "v": np.concatenate([returns, returns[7:]]),
            "g": ["a"] * n + ["b"] * (n - 7),
            "t": np.concatenate([np.arange(n), np.arange(7, n) + delay]),
        }
        res = ts.hill("v | g", data=data, time="t", threshold=0.05, seed=1, block_length=7)
        return res.contrast().tidy()["std_error"].item() / np.hypot(*res.bse)

    assert contrast_error(0) < 1e-9
    assert contrast_error(7 * 1500) == pytest.approx(1, abs=0.1)


def test_contrast_within_each_group_and_its_errors(returns):
    data = pd.DataFrame({"v": returns[:8100], "g": np.repeat(["a", "b", "c"], 2700)})
    res = ts.hill("v | g", data=data, tail=["lower", "upper"], seed=1, n_boot=50)
    assert res.contrast(tail=["lower", "upper"]).tidy()["group"].tolist() == ["a", "b", "c"]
    one = res.contrast(group=["c", "a"], tail="upper").tidy()
    assert one["estimate"].item() == res.params.iloc[5] - res.params.iloc[1]
    for wanted in ({}, {"group": ["a", "b", "c"]}, {"group": ["a", "a"]}):
        with pytest.raises(ts.TailspecError, match="two sides"):
            res.contrast(**wanted)
    with pytest.raises(ts.TailspecError, match="no group 'd'"):
        res.contrast(group=["a", "d"])


@pytest.mark.parametrize(
    "answer",
    [
        lambda r: ts.threshold_scan(r, lags=1, n_boot=20),
        lambda r: ts.spectral_tail(r, tail=["lower", "upper"], n_boot=0).test_independence(
            n_perm=9
        ),
        lambda r: ts.spectral_tail(r, n_boot=0).check_model(
            lambda n, seed: IID.simulate(n, seed), n_sim=9
        ),
        lambda r: ts.hill(r, n_boot=0).check_model(TGARCH, n_sim=9),
        lambda r: ts.spectral_tail(r, tail=["lower", "upper"], n_boot=20).contrast(),
        lambda r: ts.hill(r, tail=["lower", "upper"], n_boot=20).contrast(),
    ],
)
def test_every_answer_has_a_table_a_summary_and_a_plot(returns, answer):
    result = pickle.loads(pickle.dumps(answer(returns)))
    assert f"{result.tidy()['estimate'][0]:.4f}" in str(result.summary())
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["glance"]
    assert all(ax.has_data() for ax in np.ravel(result.plot()))


def test_a_models_own_default_arguments_are_left_alone(returns):
    res, rng = ts.hill(returns, n_boot=0), np.random.default_rng(0)
    check = res.check_model(lambda n, df=3: rng.standard_t(df, n), n_sim=19)
    assert check.tidy()["expected"].item() == pytest.approx(2.7, abs=0.2)
    with pytest.raises(ts.TailspecError, match="It must take n"):
        res.check_model(lambda n, a, b: rng.standard_t(a, n))


@pytest.mark.parametrize(
    ("verb", "method"), [(ts.return_level, "pot"), (ts.extremal_index, "maxima")]
)
def test_a_contrast_of_a_series_with_its_double_shares_every_weight(verb, method, oil):
    returns = np.log(oil["price"]).diff()
    pair = pd.DataFrame({"double": 2 * returns, "single": returns})
    fit = verb(pair, method=method, tail="lower", n_boot=200, seed=1)
    table, single = fit.contrast().tidy(), fit.tidy().query("series == 'single'")
    if method == "maxima":  # which no unit changes
        np.testing.assert_allclose(table[["estimate", "std_error"]], 0, atol=1e-12)
    else:  # 2 X - X is X, and its rate of clusters varies a little more in a contrast
        np.testing.assert_allclose(table["estimate"], single["estimate"])
        np.testing.assert_allclose(table["std_error"], single["std_error"], rtol=0.3)
