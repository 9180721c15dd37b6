"""The limit estimator against the true law of Theta, at lags 1 and 5, and x = 0.5 and 1."""

import warnings

import numpy as np
import pandas as pd
from common import publish
from conditional import FURTHER_MODELS, MODELS
from joblib import Parallel, delayed

import tailspec as ts

RUNS, LAGS, XS = 200, [1, 5], [0.5, 1]
METHODS = {"forward": 0.95, "limit": 0.9}  # each at its default quantile


def cells(name: str, n: int) -> pd.DataFrame:
    warnings.simplefilter("ignore", ts.TailspecWarning)
    model = (MODELS | FURTHER_MODELS)[name]
    series = np.column_stack([model.simulate(n, seed=5000 + run) for run in range(RUNS)])
    truth, rows = np.ravel([model.sf(XS, lag=lag) for lag in LAGS]), []
    for method, quantile in METHODS.items():
        table = ts.spectral_tail(
            series,
            lags=LAGS,
            x=XS,
            method=method,
            quantile=quantile,
            n_boot=320,
            seed=1,
            progress=False,
        ).tidy()
        value, low, high = (
            table[c].to_numpy().reshape(RUNS, -1) for c in ("estimate", "conf_low", "conf_high")
        )
        scores = {
            "rmse": np.sqrt(np.mean((value - truth) ** 2, axis=0)),
            "coverage": 100 * np.mean((low <= truth + 1e-9) & (truth <= high), axis=0),
            "width": np.mean(high - low, axis=0),
        }
        rows.append(
            pd.DataFrame(scores).assign(
                models="eight" if name in MODELS else "further", method=method, n=n
            )
        )
    return pd.concat(rows)


if __name__ == "__main__":
    tasks = (delayed(cells)(name, n) for n in (2000, 10_000) for name in MODELS | FURTHER_MODELS)
    grouped = pd.concat(Parallel(n_jobs=-1)(tasks)).groupby(["models", "method", "n"])
    table = {
        "mean RMSE": grouped["rmse"].mean().round(4),
        "mean coverage": grouped["coverage"].mean().round(1),
        "worst": grouped["coverage"].min().round(1),
        "mean width": grouped["width"].mean().round(3),
    }
    publish("forecast.md", "Limit", pd.DataFrame(table).reset_index())
