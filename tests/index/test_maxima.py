import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tailspec as ts

pytestmark = pytest.mark.filterwarnings("ignore:.*only \\d+ exceedances:tailspec.TailspecWarning")
LOSSES = {"tail": "lower", "k": 252, "n_boot": 0}


def test_sliding_maxima_and_the_information_test_equal_exdex(sp500):
    res = ts.extremal_index(sp500, method="maxima", block_size=50, **LOSSES)
    found = [res.glance()["maxima_raw"].item(), res.params.item(), res.bse.item()]
    assert_allclose(found, [0.396789277439, 0.389919322107, 0.0339338666396], 0, 1e-9)
    scan = ts.threshold_scan(
        sp500, of="extremal_index", method="kgaps", run_length=[1, 5], **LOSSES
    ).tidy()
    assert scan["run_length"].tolist() == [1, 5]
    assert_allclose(
        [*scan["statistic"], scan["p_value"][0]],
        [1.71176231407, 1.71112827624, 0.190756878828],
        0,
        1e-9,
    )


def sliding_by_definition(y, b):
    n, m = len(y), len(y) // b
    peaks = np.lib.stride_tricks.sliding_window_view(y, b).max(axis=1)
    raw, spreads = 1 / np.mean(-b * np.log((y <= peaks[:, None]).mean(axis=1))), []
    for offset in range(n - m * b + 1):
        blocks = y[offset : offset + m * b].reshape(m, b)
        c = (blocks <= blocks.max(axis=1)[:, None, None]).sum(axis=2)
        f = (c.sum(axis=1, keepdims=True) - c) / (m * b - b)
        f[f == 0] = 1 / (m * b - b + m)
        spreads.append(
            np.var(-b * np.log(c.sum(axis=1) / (m * b)) + (m - 1) / m * b * np.log(f).sum(axis=0))
        )
    v = np.mean(spreads) - (3 - 4 * np.log(2)) / raw**2
    return np.clip(raw - raw / m - raw**3 * max(v, 0) / m, 0, 1), raw**2 * np.sqrt(
        v / m
    ) if v > 0 else np.nan


@given(st.integers(0, 1000), st.integers(150, 260), st.integers(2, 20), st.sampled_from([1, 8]))
def test_sliding_maxima_equal_their_definition(seed, n, size, digits):
    y = np.round(np.abs(ts.models.Garch(1, 0.7, 0).simulate(n, seed=seed)), digits)
    res = ts.extremal_index(y, method="maxima", block_size=size, quantile=0.8, n_boot=0)
    assert_allclose([res.params.item(), res.bse.item()], sliding_by_definition(y, size), 1e-9)


@pytest.mark.filterwarnings("ignore:.*wrong unit:tailspec.TailspecWarning")
@pytest.mark.parametrize("bootstrap", ["multiplier", "stationary"])
@pytest.mark.main_build
def test_replicates_of_sliding_maxima_move_with_the_others_as_estimates_do(bootstrap):
    runs = ts.models.Garch(1, 0.7, 0).simulate(400 * 5000, seed=1).reshape(400, -1).T
    options = {"method": ["intervals", "maxima"], "block_size": 25, "quantile": 0.96}
    truth = np.corrcoef(
        ts.extremal_index(runs, n_boot=0, **options).params.to_numpy().reshape(-1, 2).T
    )[0, 1]
    res = ts.extremal_index(runs[:, :40], n_boot=300, seed=1, bootstrap=bootstrap, **options)
    replicates = np.asarray(res.replicates).T.reshape(40, 2, -1)
    assert truth > 0.5
    assert np.mean([np.corrcoef(pair)[0, 1] for pair in replicates]) == pytest.approx(
        truth, abs=0.15
    )
    assert_allclose(replicates[:, 1].std(axis=1), res.glance()["maxima_se"], rtol=0.1)
