import os

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import tailspec as ts

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    max_examples=int(os.environ.get("TAILSPEC_EXAMPLES", 60)),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def oil():
    return ts.datasets.load("wti")


@pytest.fixture
def returns(oil):
    return np.diff(np.log(oil["price"].to_numpy()))


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture
def client():
    from distributed import Client, LocalCluster

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as connected:
        yield connected


@pytest.fixture(scope="session")
def stocks():
    from arch.data import nasdaq, sp500

    prices = {"sp500": sp500.load()["Adj Close"], "nasdaq": nasdaq.load()["Adj Close"]}
    return np.log(pd.DataFrame(prices)).diff()[1:]


@pytest.fixture(scope="session")
def sp500(stocks):
    return stocks["sp500"]
