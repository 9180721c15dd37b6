"""The extremogram and the extremal index."""

import itertools

import numpy as np
import oracle
import pandas as pd
import pytest
import strategies
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
CRASH = {"tail": "lower", "threshold": -0.018819307270155329, "n_boot": 0}
METHODS = ["intervals", "runs", "kgaps"]


def test_extremal_indices_equal_rs(stocks):
    """evd 2.3-6.1: exi. exdex 1.2.4: kgaps."""
    res = ts.extremal_index(stocks["sp500"], method=["intervals", "runs"], run_length=5, **CRASH)
    assert_allclose(res.params, [0.168109461967, 0.515873015873], 0, 1e-9)
    res = ts.extremal_index(stocks["sp500"], method="kgaps", **CRASH)
    found = [res.params.item(), res.glance()["likelihood_se"].item()]
    assert_allclose(found, [0.877841473879, 0.0191904904336], 0, 1e-9)


def exceeding(data, tail, **rule):
    return oracle.scores(data, tail) > oracle.threshold_score(data, tail, **rule)


def stretches(data, extreme):
    for is_missing, group in itertools.groupby(range(len(data)), lambda i: np.isnan(data[i])):
        if not is_missing:
            yield extreme[list(group)]


def unseen_factor(data, times, theta):
    gaps = [
        len(list(group)) for is_missing, group in itertools.groupby(np.isnan(data)) if is_missing
    ]
    n = (~np.isnan(data)).sum()
    seen = max(n / (n + sum(gap for gap in gaps if gap <= 3)), 0.6)
    run_length = [*sorted(times, reverse=True), 0][min(int(theta * (len(times) + 1)), len(times))]
    sizes = np.diff([-1, *np.flatnonzero(times > run_length), len(times)])
    return seen * np.mean(1 - (1 - 1 / seen) ** sizes)


def index_by_definition(data, extreme, k):
    times = np.diff(np.flatnonzero(extreme[~np.isnan(data)]))
    if times.max() <= 2:
        intervals = 2 * times.sum() ** 2 / (len(times) * (times**2).sum())
    else:
        intervals = 2 * (times - 1).sum() ** 2 / (len(times) * ((times - 1) * (times - 2)).sum())
    intervals = min(1, intervals * unseen_factor(data, times, min(1, intervals)))
    clusters, ends, counted, n_zero, n_positive, quiet = 0, 0, 0, 0, 0, 0
    pieces = list(stretches(data, extreme))
    for stretch in pieces:
        for i, is_extreme in enumerate(stretch):
            later = stretch[i + 1 : i + k + 1]
            is_final = stretch is pieces[-1] and is_extreme and not stretch[i + 1 :].any()
            clusters += is_extreme and not later.any()
            quiet += len(later) == k and not later.any() and not is_final
            if is_extreme and (len(later) == k or stretch is pieces[-1]):
                counted, ends, n_zero = counted + 1, ends + (not later.any()), n_zero + later.any()
                n_positive += (len(stretch) - i - 1 > k) / 2 if is_final else not later.any()
    n_positive += (pieces[0].any() and pieces[0].argmax() > k) / 2
    q = extreme.sum() / (~np.isnan(data)).sum()

    def deviance(theta):
        return theta * q * quiet - n_zero * np.log(1 - theta) - 2 * n_positive * np.log(theta)

    best = optimize.minimize_scalar(deviance, bounds=(0, 1), options={"xatol": 1e-9})
    return [
        intervals,
        ends / counted if counted else np.nan,
        best.x if n_zero + n_positive + quiet else np.nan,
    ], clusters


@given(strategies.series(30), strategies.tails, st.integers(3, 15), st.integers(1, 3))
def test_extremal_indices_equal_their_definitions(data, tail, k, run_length):
    extreme = exceeding(data, tail, k=k)
    if extreme.sum() >= 2:
        res = ts.extremal_index(
            data, tail=tail, k=k, method=METHODS, run_length=run_length, n_boot=9
        )
        expected, n_clusters = index_by_definition(data, extreme, run_length)
        assert_allclose(res.params, expected, 0, 1e-6)
        assert len(res.clusters("runs")) == n_clusters
        assert res.clusters("intervals")["size"].sum() == extreme.sum()


@pytest.mark.parametrize("gaps", ["none", "scattered", "seasons"])
def test_a_known_index_is_recovered_across_gaps(gaps):
    data = strategies.max_autoregression(0.5, 1_000_000, seed=1)
    if gaps == "scattered":
        data[np.random.default_rng(2).random(len(data)) < 0.02] = np.nan
    elif gaps == "seasons":
        data[np.arange(len(data)) % 180 >= 90] = np.nan
    res = ts.extremal_index(data, quantile=0.99, method=METHODS, n_boot=0)
    assert_allclose(res.params, 0.5, atol=0.04)


@pytest.mark.parametrize("theta", [0.5, 0.9])
@pytest.mark.main_build
def test_extremal_index_intervals_cover(theta):
    fits = (
        ts.extremal_index(
            strategies.max_autoregression(theta, 5000, seed),
            quantile=0.98,
            method=METHODS,
            n_boot=200,
            seed=seed,
        )
        for seed in range(300)
    )
    low, high = np.transpose([fit.conf_int().to_numpy() for fit in fits], (2, 0, 1))
    assert (((low <= theta) & (high >= theta)).mean(axis=0) >= 0.91).all()


def test_clusters_stop_at_holes_and_groups():
    days = pd.to_datetime(
        [f"2020-{day}" for day in ["01-01", "01-02", "01-03", "01-04", "01-05", "06-01", "06-02"]]
    )
    frame = pd.DataFrame({"v": [-5, -7, 0, 0, -4, -9, 0]}, days)
    arguments = {"tail": "lower", "threshold": -1, "method": "runs", "n_boot": 0}
    clusters = ts.extremal_index(frame, max_gap="2D", **arguments).clusters()
    assert clusters[["start", "end", "size", "peak", "peak_time"]].to_numpy().tolist() == [
        [days[0], days[1], 2, -7, days[1]],
        [days[4], days[4], 1, -4, days[4]],
        [days[5], days[5], 1, -9, days[5]],
    ]
    assert ts.extremal_index(frame, **arguments).clusters()["size"].tolist() == [2, 2]
    grouped = {"v": [0, -2, -2, -2, -2, 0], "g": list("aaabbb")}
    assert ts.extremal_index("v | g", data=grouped, **arguments).clusters()["size"].tolist() == [
        2,
        2,
    ]


def test_intervals_clusters_part_at_the_longest_pauses(stocks):
    res = ts.extremal_index(stocks["sp500"], **CRASH)
    pauses = np.diff(res.exceedances()["position"])
    between = np.cumsum(res.clusters()["size"])[:-1] - 1
    assert len(between) <= int(res.params.item() * 252)
    assert pauses[between].min() > np.delete(pauses, between).max() == np.sort(pauses)[-43]


@pytest.mark.parametrize(
    ("verb", "arguments", "message"),
    [
        (ts.extremal_index, {"run_length": 3}, "no run_length"),
        (ts.extremal_index, {"k": 1}, "One exceedance"),
        (ts.extremogram, {"method": "return_time", "lags": [-1]}, "lags from 1"),
        (ts.extremogram, {"response_threshold": 9}, "For the response: No value exceeds"),
    ],
)
def test_errors(returns, verb, arguments, message):
    with pytest.raises(ts.TailspecError, match=message):
        verb(returns, **arguments)


@pytest.mark.parametrize("share", [0.1, 0.3])
def test_missing_values_bias_no_index_at_a_long_run_length(share):
    data = strategies.max_autoregression(0.5, 600_000, seed=2)
    holed = np.where(np.random.default_rng(3).random(len(data)) < share, np.nan, data)
    options = {"method": METHODS, "run_length": 5, "quantile": 0.98, "n_boot": 0}
    assert_allclose(*(ts.extremal_index(x, **options).params for x in (holed, data)), atol=0.03)
