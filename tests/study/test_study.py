import os
import pickle
import signal
import threading
import time

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tailspec as ts
from tailspec._data.series.series import Series

MODEL = ts.models.TCopulaMarkov(0.25)
QUICK = {"n": 1000, "n_sim": 60, "n_draws": 10**6, "seed": 1}


def test_variance_ratios_agree_with_the_paper():
    ratios = ts.study(MODEL, x=0.5, n_draws=10**6, seed=1).tidy()["variance_ratio"]
    # A ratio from 1000 runs has a relative standard error of about 10%, and so has the paper's.
    assert_allclose([ratios.iloc[0], ratios.iloc[-1]], [0.065, 0.114], rtol=3 * 0.1 * 2**0.5)


def test_a_run_equals_the_public_fit():
    draws = ts.study(MODEL, quantile=0.9, method=["backward", "hill"], **QUICK).draws
    series = MODEL._simulate(1000, np.random.default_rng(np.random.SeedSequence(1, spawn_key=(7,))))
    for kind, rule in (
        ("OS", {"quantile": 0.9}),
        ("TQ", {"threshold": MODEL.marginal_quantile(0.9)}),
    ):
        fit = ts.spectral_tail(series, lags=1, x=[0.5, 1], method="backward", n_boot=0, **rule)
        found = draws[(draws["run"] == 7) & (draws["threshold"] == kind)]
        assert found["estimate"].tolist() == [*fit.params, fit.glance()["alpha"].item()]


def test_the_table_summarises_the_draws():
    runs = ts.study(MODEL, x=0.5, quantile=0.9, n_boot=50, ci=["adjusted", "basic"], **QUICK)
    draws, row = runs.draws.query("method == 'forward' and ci == 'basic'"), runs.tidy().iloc[4]
    fixed, order = (draws[draws["threshold"] == kind] for kind in ("TQ", "OS"))
    values, target = fixed["estimate"].to_numpy(), row["pre_asymptotic"]
    expected = {
        "truth": MODEL.sf(0.5),
        "bias": values.mean() - MODEL.sf(0.5),
        "sd": values.std(ddof=1),
        "rmse": np.mean((values - MODEL.sf(0.5)) ** 2) ** 0.5,
        "variance_ratio": np.var(values - order["estimate"].to_numpy()) / np.var(values),
        "coverage": ((fixed["conf_low"] <= target) & (target <= fixed["conf_high"])).mean(),
        "width": (fixed["conf_high"] - fixed["conf_low"]).mean(),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_runs_without_an_exceedance_are_counted():
    runs = ts.study(MODEL, **QUICK | {"n": 20}, quantile=0.95, x=1, method="hill")
    empty = runs.draws.query("threshold == 'TQ' and n_exceed == 0")
    assert runs.tidy()["n_failed"].tolist() == [len(empty), 0]
    assert len(empty) > 10
    assert f"In up to {len(empty)} of the runs" in str(runs.summary())


def test_figures_show_the_draws():
    runs = ts.study(MODEL, **QUICK)
    draws = runs.draws.query("method == 'forward' and x == 1 and quantile == 0.9")
    pairs = draws.pivot(index="run", columns="threshold", values="estimate")[["OS", "TQ"]]
    assert_array_equal(runs.plot(kind="scatter", x=1)[0].lines[1].get_xydata(), pairs)
    assert_array_equal(runs.plot(kind="qq", x=1)[0].lines[1].get_xydata(), np.sort(pairs, axis=0))
    assert runs.plot(kind="ecdf", x=1)[0].lines[2].get_xdata()[0] == MODEL.sf(1)


def test_progress_bar(monkeypatch, capsys):
    monkeypatch.setattr("tailspec._base.progress.PATIENCE", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    ts.study(MODEL, progress=False, **QUICK)
    assert capsys.readouterr().err == ""
    ts.study(MODEL, **QUICK)
    assert "/60" in capsys.readouterr().err


def panel(**arguments):
    data = MODEL.simulate(6000, seed=1).reshape(6, -1).T
    return ts.spectral_tail(data, n_boot=30, seed=1, **arguments).tidy()


@pytest.mark.main_build
def test_processes_give_the_same_tables():
    serial = ts.study(MODEL, n_boot=20, **QUICK)
    assert ts.study(MODEL, n_boot=20, n_jobs=2, **QUICK).draws.equals(serial.draws)
    assert panel(n_jobs=2).equals(panel())


def test_arrays_that_arrive_unaligned_are_realigned():
    """As Dask's do; UBSan holds the kernels to it in the tests below."""
    values = MODEL.simulate(2000, seed=1)
    res, buffers = ts.spectral_tail(values, multipliers=np.ones((5, 20))), []
    message = pickle.dumps(
        (Series.of_rows(values[None]), res), protocol=5, buffer_callback=buffers.append
    )
    shifted = [memoryview(b"\0" + bytes(buffer.raw()))[1:] for buffer in buffers]
    series, copy = pickle.loads(message, buffers=shifted)
    (fit,) = copy._fits.parts
    parts = (series, fit, fit.exceedances, fit.estimates, fit.origin, fit.options.bootstrap)
    arrays = [a for part in parts for a in vars(part).values() if isinstance(a, np.ndarray)]
    assert {array.flags.aligned for array in arrays} == {True}
    assert copy.sf(0.7) == res.sf(0.7)


@pytest.mark.main_build
def test_dask_gives_the_same_tables_even_if_a_worker_is_killed(client):
    def executed():
        return client.run(lambda dask_worker: dask_worker.state.executed_count)

    with joblib.parallel_config(backend="dask"):
        distributed_panel = panel()
    assert distributed_panel.equals(panel())
    with joblib.parallel_config(backend="dask"), pytest.raises(ts.TailspecError, match="No value"):
        panel(threshold=1e9)
    before, killed = executed(), []
    assert sum(before.values()) > 0
    victim, pid = client.run(os.getpid).popitem()

    def kill_mid_run():
        for _ in range(3000):
            if executed()[victim] > before[victim]:
                os.kill(pid, signal.SIGKILL)
                killed.append(time.monotonic())
                return
            time.sleep(0.01)

    arguments = QUICK | {"n_sim": 400, "n_boot": 50}
    killer = threading.Thread(target=kill_mid_run)
    killer.start()
    with joblib.parallel_config(backend="dask"):
        survived = ts.study(MODEL, **arguments)
    finished = time.monotonic()
    killer.join()
    assert killed[0] < finished
    assert survived.draws.equals(ts.study(MODEL, **arguments).draws)
