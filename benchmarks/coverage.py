"""How often the 95% intervals cover the pre-asymptotic value."""

import numpy as np
import pandas as pd
from common import OTHER_MODELS, PAPER_MODELS, publish
from joblib import Parallel, delayed

import tailspec as ts

RUNS = 2000
KINDS = ["adjusted", "basic", "percentile", "normal"]
GRID = [(2000, 0.95), (10_000, 0.95)]
OTHER_SIZES = [(1000, 0.9), (5000, 0.98), (30_000, 0.99)]


def measure(models: dict, sizes: list, n_sim: int, threshold: str = "OS") -> pd.DataFrame:
    tables = [
        ts.study(
            model,
            n=n,
            n_sim=n_sim,
            quantile=level,
            lags=[1, 5],
            method=["forward", "backward", "projection", "hill"],
            thresholds=threshold,
            n_boot=500,
            ci=KINDS,
            seed=1,
            n_jobs=-1,
            progress=False,
        )
        .tidy()
        .assign(model=name, n=n)
        for name, model in models.items()
        for n, level in sizes
    ]
    table = pd.concat(tables, ignore_index=True)
    return table.assign(coverage=100 * table["coverage"], ratio=table["width"] / 3.92 / table["sd"])


def overview(table: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for method, cells in table.groupby("method", sort=False):
        ours = cells[cells["ci"] == "adjusted"]
        rows.append({"method": method, "cells": len(ours)})
        for kind in KINDS:
            coverage = cells["coverage"][cells["ci"] == kind]
            rows[-1][kind] = f"{coverage.mean():.1f} ({coverage.min():.1f})"
        rows[-1] |= {
            "adjusted under 91": (ours["coverage"] < 91).sum(),
            "width / oracle": f"{ours['ratio'].mean():.2f} ({ours['ratio'].max():.2f})",
        }
    return pd.DataFrame(rows)


def cell_by_cell(table: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (model, n), cells in table.query("method != 'projection'").groupby(
        ["model", "n"], sort=False
    ):
        rows.append({"model": model, "n": n})
        ours, theirs = (cells[cells["ci"] == kind] for kind in ("adjusted", "percentile"))
        for own, other in zip(ours.itertuples(), theirs["coverage"], strict=True):
            name = (
                "Hill" if own.method == "hill" else f"{own.method[0].upper()} {own.lag}, {own.x:g}"
            )
            rows[-1][name] = f"{own.coverage:.1f} ({other:.0f})"
    return pd.DataFrame(rows)


def max_autoregression(theta: float, n: int, seed: int) -> np.ndarray:
    """X[t] = max((1 - theta) X[t-1], theta Z[t]) for Fréchet Z has the extremal index theta."""
    decay = np.arange(n + 200) * np.log(max(1 - theta, 1e-300))
    logs = np.log(theta / np.random.default_rng(seed).standard_exponential(n + 200))
    return np.exp(np.maximum.accumulate(logs - decay) + decay)[200:]


def extremal_index(theta: float, n: int, level: float) -> dict:
    arguments = {"quantile": level, "method": ["intervals", "runs", "kgaps"]}
    finite = ts.extremal_index(max_autoregression(theta, 10**7, 0), n_boot=0, **arguments).params
    fits = (
        ts.extremal_index(max_autoregression(theta, n, seed), seed=seed, **arguments)
        for seed in range(1, RUNS // 2 + 1)
    )
    low, high = np.transpose([fit.conf_int().to_numpy() for fit in fits], (2, 0, 1))
    shares = [100 * ((low <= t) & (t <= high)).mean(axis=0) for t in (finite.to_numpy(), theta)]
    cells = zip(arguments["method"], *shares, strict=True)
    return {"index": f"{theta:g}", "n": n, "quantile": level} | {
        m: f"{a:.1f} ({b:.1f})" for m, a, b in cells
    }


def indices() -> None:
    cases = [(t, *size) for t in (0.25, 0.5, 0.9, 1) for size in ((2000, 0.95), (10_000, 0.99))]
    rows = Parallel(n_jobs=-1)(delayed(extremal_index)(*case) for case in cases)
    publish("intervals.md", "Extremal index", pd.DataFrame(rows))


def main() -> None:
    indices()
    settings = {
        "grid": measure(PAPER_MODELS, GRID, RUNS),
        "other models": measure(OTHER_MODELS, GRID, RUNS // 2),
        "other sizes": measure(PAPER_MODELS | OTHER_MODELS, OTHER_SIZES, RUNS // 2),
        "fixed threshold": measure(PAPER_MODELS, GRID[:1], RUNS // 2, "TQ"),
    }
    publish("intervals.md", "Grid", cell_by_cell(settings["grid"]))
    overviews = pd.concat(
        {name: overview(table) for name, table in settings.items()}, names=["setting"]
    )
    publish("intervals.md", "Overview", overviews.reset_index(level=0))
    every = pd.concat(settings, names=["setting"]).reset_index(level=0)
    weak = every.query("ci == 'adjusted' and coverage < 91").sort_values("coverage").round(2)
    columns = ["setting", "model", "n", "quantile", "method", "term", "coverage"]
    publish("intervals.md", "Weak cells", weak[columns].round({"coverage": 1}))


if __name__ == "__main__":
    main()
