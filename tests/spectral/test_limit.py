import numpy as np
import pytest
from numpy.testing import assert_allclose
from spectral import plain

import tailspec as ts
from tailspec._spectral.limit import _path_fits, steps_for

N = 20_000


@pytest.mark.parametrize(
    "model", [ts.models.TCopulaMarkov(0.25), ts.models.Garch(1, 0.7, 0), ts.models.GumbelMarkov(1)]
)
@pytest.mark.main_build
def test_the_limit_estimator_covers_the_limit_where_forward_does_not(model):
    table = ts.study(
        model,
        n=10_000,
        n_sim=30,
        lags=[5],
        x=0.5,
        quantile=0.9,
        thresholds="OS",
        method=["limit", "forward"],
        n_boot=64,
        n_draws=10**6,
        seed=1,
    )
    rows = table.tidy().set_index("method")
    assert rows.loc["limit", "pre_asymptotic"] == rows.loc["limit", "truth"]
    assert rows.loc["limit", "rmse"] < 0.025 < rows.loc["forward", "rmse"]
    assert rows.loc["limit", "coverage"] >= 0.9


def test_the_limit_beside_other_methods_and_before_the_extreme():
    chain, options = (
        ts.models.TCopulaMarkov(0.5),
        {"lags": [-1, 1], "x": [0.5, -0.5], "quantile": 0.9, "seed": 1},
    )
    series = chain.simulate(N, seed=4)
    both = ts.spectral_tail(series, method=["limit", "forward"], **options)
    for method, rows in both.tidy().groupby("method"):
        assert rows.reset_index(drop=True).equals(
            ts.spectral_tail(series, method=method, **options).tidy()
        )
    assert_allclose(both.params[:4], chain.sf(0.5, lag=1), atol=0.04)
    assert both.sf(0.5, lag=1, method="limit") == pytest.approx(both.params.iloc[2])
    assert both.test_independence(n_perm=9, seed=1).pvalue == 0.1


@pytest.mark.main_build
def test_strong_dependence_that_is_not_linear():
    chain = ts.models.GumbelMarkov(1.5)
    truth = np.array([chain.sf(0.5, lag=lag) for lag in (1, 5)])
    runs = chain.simulate(200 * 10_000, seed=2).reshape(200, -1).T
    res = ts.spectral_tail(runs, method="limit", lags=[1, 5], x=0.5, n_boot=64, seed=1)
    low, high = res.conf_int().to_numpy().reshape(200, 2, 2).transpose(2, 0, 1)
    assert ((low <= truth) & (truth <= high)).mean(axis=0).min() >= 0.85


@pytest.mark.parametrize("model", [ts.models.TCopulaMarkov(0.5), ts.models.Garch(0.1, 0.14, 0.84)])
@pytest.mark.parametrize(("lag", "x"), [(1, 0.5), (3, 1.0)])
def test_the_limit_is_the_plain_version(model, lag, x):
    series = np.append(model.simulate(3000, seed=1), np.zeros(10))  # no extreme lacks a lag
    fit = ts.spectral_tail(series, method="limit", lags=[lag], x=x, threshold=3, n_boot=0)
    paths, _ = _path_fits(fit._fits.first.context(), steps_for(lag))
    assert fit.params.item() == pytest.approx(plain.limit(series, 3, lag, x, paths))
