"""A worker that dies ends the run with an error."""

import os
import threading
import time
from concurrent.futures import BrokenExecutor
from types import SimpleNamespace

import dask
import joblib
import pytest
from distributed import KilledWorker, wait

import tailspec as ts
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


def test_on_dask(no_retries, client):
    with joblib.parallel_config(backend="dask"), pytest.raises(KilledWorker, match="of memory"):
        list(parallel.ordered_map(os._exit, [1], 2))


def test_a_cluster_that_loses_its_workers_with_their_results(client, monkeypatch):
    monkeypatch.setattr(parallel, "PATIENCE", 1)

    def tasks():
        wait(future := client.submit(abs, -1))
        client.cluster.scale(0)
        while client.nthreads():
            time.sleep(0.05)
        yield future

    with pytest.raises(BrokenExecutor, match="no worker for 1 seconds"):
        list(parallel.on_cluster(client, tasks(), 1))


class Transfer:
    """A Dask future that says that it is done, but whose result has yet to come."""

    def __init__(self):
        self.over, self.is_cancelled = threading.Event(), False

    def done(self):
        return True

    def result(self):
        assert self.over.wait(60), "Nothing ended the wait."
        return "result"

    def cancel(self):
        self.is_cancelled = True
        self.over.set()


def watched(transfer, n_workers, monkeypatch):
    """The cluster has so many workers at each look. After the last, the result comes."""
    monkeypatch.setattr(parallel, "PATIENCE", 0)
    monkeypatch.setattr(parallel, "_LOOK_EVERY", 0.02)
    counts = iter(n_workers)

    def nthreads():
        if (count := next(counts, None)) is None:
            transfer.over.set()
        return dict.fromkeys(range(1 if count is None else count), 1)

    return list(parallel.on_cluster(SimpleNamespace(nthreads=nthreads), iter([transfer]), 1))


def test_workers_that_go_after_the_task_is_done_end_the_wait(monkeypatch):
    with pytest.raises(BrokenExecutor, match="no worker"):
        watched(transfer := Transfer(), [2, 2, 0], monkeypatch)
    assert transfer.is_cancelled


def test_a_slow_transfer_is_not_cut_short(monkeypatch):
    assert watched(transfer := Transfer(), [2] * 9, monkeypatch) == ["result"]
    assert not transfer.is_cancelled


def test_a_cluster_that_has_yet_to_start_is_awaited_with_one_warning(monkeypatch):
    with pytest.warns(ts.TailspecWarning, match="waits for its first") as caught:
        assert watched(Transfer(), [0, 0, 0, 0, 1], monkeypatch) == ["result"]
    assert len(caught) == 1
