"""Scores forecasts of the next 24 steps on series with cycles or growth.

    python benchmarks/cycles.py FILE [FILE ...]

Each CSV file has a column `time`, and one for each series. The first 60% of a series is fitted. Up
to 40 later shocks, spread evenly over the top 2% of the rest, are forecast from 1,024 steps.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import publish

import tailspec as ts

LAGS, PROBABILITIES, HISTORY = np.arange(1, 25), np.array([0.05, 0.25, 0.5, 0.75, 0.95]), 1024


def scores(series: pd.Series) -> list[float]:
    on_clock = series.asfreq(series.index.to_series().diff().median())
    series = on_clock if len(on_clock) < 1.2 * len(series) else series
    x, n_fitted = series.to_numpy(float), int(0.6 * len(series))
    shocks = n_fitted + np.flatnonzero(x[n_fitted : -LAGS[-1]] > np.nanquantile(x[n_fitted:], 0.98))
    shocks = shocks[~np.isnan(x[shocks[:, None] + LAGS]).any(axis=1)]
    shocks = shocks[np.linspace(0, len(shocks) - 1, min(len(shocks), 40)).astype(int)]
    fit = ts.forecast(series[:n_fitted], lags=LAGS, tail="upper", n_boot=0)
    situations = (fit.given(data=series[max(i + 1 - HISTORY, 0) : i + 1]) for i in shocks)
    own = np.array([each.quantile(PROBABILITIES)["estimate"] for each in situations])
    own = own.reshape(len(shocks), len(LAGS), -1)
    outcomes = x[shocks[:, None] + LAGS, None]
    ours, usual = (
        np.maximum(PROBABILITIES * errors, (PROBABILITIES - 1) * errors).mean()
        for errors in (outcomes - own, outcomes - np.nanquantile(x[:n_fitted], PROBABILITIES))
    )
    return [ours / usual, np.mean((own[..., :1] <= outcomes) & (outcomes <= own[..., -1:]))]


if __name__ == "__main__":
    warnings.simplefilter("ignore", ts.TailspecWarning)
    rows = {
        f"{path.name.partition('.')[0]} {name}".replace("_", " "): scores(series)
        for path in map(Path, sys.argv[1:])
        for name, series in pd.read_csv(path, index_col="time", parse_dates=True).items()
    }
    losses, shares = np.transpose(list(rows.values()))
    rows["all: geometric mean, and mean"] = [np.exp(np.log(losses).mean()), shares.mean()]
    cells = [[name, f"{loss:.3f}", f"{share:.0%}"] for name, (loss, share) in rows.items()]
    publish(
        "evidence-forecasts.md",
        "Cycles",
        pd.DataFrame(cells, columns=["series", "loss", "90% range"]),
    )
