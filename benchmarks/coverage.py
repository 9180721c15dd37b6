"""How often the 95% intervals cover the pre-asymptotic value."""

import clustering
import pandas as pd
from common import OTHER_MODELS, PAPER_MODELS, publish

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


def main() -> None:
    clustering.main()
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
