"""A worker that dies ends the run with an error."""

import os
import threading
import time
from concurrent.futures import BrokenExecutor

import dask
import joblib
import pytest
from distributed import KilledWorker

from tailspec._base import parallel

pytestmark = [pytest.mark.main_build, pytest.mark.filterwarnings("ignore::DeprecationWarning")]


@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])
def test_on_processes(backend):
    with joblib.parallel_config(backend=backend), pytest.raises(BrokenExecutor, match="of memory"):
        list(parallel.ordered_map(os._exit, [1] * 9, 2))


@pytest.fixture
def no_retries():
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}):
        yield


def test_on_dask(no_retries, client, monkeypatch):
    monkeypatch.setattr(parallel, "PATIENCE", 1)
    with joblib.parallel_config(backend="dask"):
        with pytest.raises(KilledWorker, match="of memory"):
            list(parallel.ordered_map(os._exit, [1], 2))
        client.wait_for_workers(2)
        threading.Timer(0.5, client.cluster.scale, [0]).start()
        with pytest.raises((BrokenExecutor, KilledWorker)):
            list(parallel.ordered_map(time.sleep, [0.2] * 500, 2))
