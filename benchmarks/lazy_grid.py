"""A Dask-backed grid of 4 GB: fitted under a cap on memory, and again on a local cluster."""

import multiprocessing
import os
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from common import publish

import tailspec as ts

CAP = 1_500_000_000
SHAPE, CHUNKS = (10_000, 200, 250), (10_000, 10, 50)


def fit() -> tuple[pd.DataFrame, float]:
    import dask.array
    import xarray as xr

    warnings.simplefilter("ignore", ts.TailspecWarning)
    values = dask.array.random.default_rng(1).pareto(3, SHAPE, chunks=CHUNKS)
    days = pd.date_range("1990", periods=SHAPE[0])
    grid = xr.DataArray(values, {"time": days}, ("time", "y", "x"))
    start = time.perf_counter()
    table = ts.extremogram(grid, lags=2, n_boot=200, seed=1, progress=False).tidy()
    return table, time.perf_counter() - start


def under_the_cap() -> tuple[pd.DataFrame, float, int]:
    """The limit is on all writable memory, touched or not: stricter than a container's."""
    resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP))
    return *fit(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


if __name__ == "__main__":
    from distributed import Client, LocalCluster

    os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"  # its own reserves 1 GB that it never uses
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        capped, seconds, peak = pool.submit(under_the_cap).result()
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": CAP // 2}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster):
        spread, cluster_seconds = fit()
    pd.testing.assert_frame_equal(capped, spread, check_exact=True)
    rows = [
        ["threads, in a process capped at 1.5 GB", f"{seconds:.0f} s", f"{peak / 1e6:,.0f} MB"],
        ["two workers of 750 MB each; the same table", f"{cluster_seconds:.0f} s", ""],
    ]
    header = [f"extremogram of {8 * np.prod(SHAPE) / 1e9:g} GB, B = 200", "time", "peak memory"]
    publish("performance.md", "Lazy grid", pd.DataFrame(rows, columns=header))
