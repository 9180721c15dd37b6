"""The coverage, width and interval score of 95% intervals, on the reporting suite of suites.py.

With the argument "tuning" it prints the same for the other suite, on which constants are chosen;
with "limit", it measures the limit alone.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import rivals
from common import publish
from joblib import Parallel, delayed
from suites import REPORTING, TUNING

import tailspec as ts

RUNS, SIZES, SEED, CONTRASTS = 500, (2000, 10_000), 7, 200
FIT = {"n_boot": 300, "seed": 1, "progress": False}
CELLS = {"lags": [1, 2, 5], "x": [0.5, 1]}
INDICES = ["intervals", "runs", "kgaps", "maxima"]
CHANCES = [0.001, 0.0002]
IS_TUNING, IS_LIMIT = "tuning" in sys.argv, "limit" in sys.argv


def scores(res, truth, construction=rivals.own, is_band=False) -> pd.DataFrame:
    """For each row; a band has one, and is charged for each row that it misses."""
    low, high = np.concatenate([construction(fit) for fit in res._fits.parts], axis=1)
    if truth.max() <= 1:
        low, high = np.clip([low, high], 0, 1)
    outside = np.maximum(np.maximum(low - truth, truth - high), 0)
    width, error = high - low, res.params.to_numpy().reshape(RUNS, -1) - truth
    if is_band:
        width, outside, error = (
            width.mean(axis=1, keepdims=True),
            outside.sum(axis=1, keepdims=True),
            error[:, :1],
        )
    columns = {
        "coverage": 100 * (outside <= 1e-9).mean(axis=0),
        "width": np.nanmean(width, axis=0),
        "score": np.nanmean(width + 2 / rivals.MISS * outside, axis=0),
        "rmse": np.sqrt(np.nanmean(error**2, axis=0)),
    }
    return pd.DataFrame(columns)


def limits(model, data: np.ndarray):
    limit = np.array([model.limit(lag, x) for lag in CELLS["lags"] for x in CELLS["x"]])
    for method in ("forward", "limit"):
        yield (
            "Limit",
            method,
            "adjusted",
            scores(ts.spectral_tail(data, method=method, **CELLS, **FIT), limit),
        )


def cases(long: np.ndarray, data: np.ndarray):
    """The table, the estimate, the construction, and its scores. But for the levels,
    the truth is the estimator's own value on all the runs together."""

    def fitted(verb, **options):
        truth = verb(long, **options, n_boot=0).params.to_numpy()
        most = np.inf if verb is ts.hill else 1  # which the backward estimator can pass
        return verb(data, **options, **FIT), np.minimum(truth, most)

    n, plain = len(data), {"adjusted": rivals.own, "percentile": rivals.percentile}
    usual = {
        m: (ts.spectral_tail, {"method": m, **CELLS}) for m in ("forward", "backward", "projection")
    }
    for name, (verb, options) in (usual | {"Hill": (ts.hill, {})}).items():
        res, truth = fitted(verb, **options)
        yield from (("Overview", name, kind, scores(res, truth, f)) for kind, f in plain.items())
    levels = np.quantile(np.abs(long), 1 - np.array(CHANCES))
    for method in ("gpd", "weissman"):
        res = ts.return_level(data, p=CHANCES, method=method, **FIT)
        yield "Overview", f"level, {method}", "adjusted", scores(res, levels)

    for name, verb, options, rival in (
        ("extremogram", ts.extremogram, {"lags": [1, 5, 20]}, rivals.score),
        (
            "extremal index",
            ts.extremal_index,
            {"method": INDICES, "block_size": int(n**0.5)},
            rivals.log_t,
        ),
    ):
        res, truth = fitted(verb, **options)
        kinds = plain | {rival.__name__.replace("_", " "): rival}
        kinds |= {"studentised": rivals.studentised} if verb is ts.extremogram else {}
        yield from (("Rivals", name, kind, scores(res, truth, f)) for kind, f in kinds.items())
        res = verb(data, block_length=n // rivals.FIXED_BLOCKS, **options, **FIT)
        yield "Rivals", name, "fixed-b", scores(res, truth, rival)

    bands = {"adjusted": rivals.own_band, "Bonferroni": rivals.bonferroni}
    for name, verb, options in (
        ("band of a spectral tail", ts.spectral_tail, {"lags": 5, "x": [0.5, 1]}),
        ("band of an extremogram", ts.extremogram, {"lags": 20}),
    ):
        res, truth = fitted(verb, **options)
        yield from (
            ("Rivals", name, kind, scores(res, truth, f, True)) for kind, f in bands.items()
        )


def contrasts(data: np.ndarray) -> pd.DataFrame:
    """Between two independent series."""
    pairs = (data[:, 2 * i : 2 * i + 2] for i in range(CONTRASTS))
    tables = [
        ts.spectral_tail(pair, method="forward", **CELLS, **FIT).contrast().tidy() for pair in pairs
    ]
    holds = [(table["conf_low"] <= 0) & (table["conf_high"] >= 0) for table in tables]
    return pd.DataFrame({"coverage": 100 * np.mean(holds, axis=0)})


def of_model(name: str, model) -> pd.DataFrame:
    warnings.simplefilter("ignore", ts.TailspecWarning)
    series, tables = model.simulate(max(SIZES), RUNS, SEED), []
    for n in SIZES:
        data = series[:, :n].T
        found = [*limits(model, data), *(() if IS_LIMIT else cases(series.ravel(), data))]
        found += (
            [("Overview", "contrast", "adjusted", contrasts(data))]
            if n == min(SIZES) and not IS_LIMIT
            else []
        )
        tables += [
            own.assign(table=table, estimate=estimate, interval=kind, n=n, model=name)
            for table, estimate, kind, own in found
        ]
    return pd.concat(tables)


def summarised(cells: pd.DataFrame, keys: list[str], figures: list[str]) -> pd.DataFrame:
    """A row for each of `keys`, with the figures for each n side by side."""
    grouped = cells.groupby([*keys, "n"], sort=False)
    texts = {"coverage": grouped["coverage"].agg(lambda c: f"{c.mean():.1f} ({c.min():.0f})")}
    texts |= {name: grouped[name].mean().map("{:.3f}".format) for name in figures}
    order = pd.MultiIndex.from_frame(cells[keys].drop_duplicates())
    columns = {
        f"{name}, n = {n:,}": text.xs(n, level="n") for name, text in texts.items() for n in SIZES
    }
    table = pd.DataFrame(columns).reindex(order if len(keys) > 1 else order.get_level_values(0))
    return table.fillna("").reset_index()


def main() -> None:
    suite = TUNING if IS_TUNING else REPORTING
    cells = pd.concat(Parallel(n_jobs=-1)(delayed(of_model)(*item) for item in suite.items()))
    cells = cells.rename_axis("row").reset_index()
    for name, keys, figures in (
        ("Overview", ["estimate", "interval"], []),
        ("Limit", ["estimate"], ["rmse", "width"]),
        ("Rivals", ["estimate", "interval"], ["score"]),
    ):
        if IS_LIMIT and name != "Limit":
            continue
        table = summarised(cells[cells["table"] == name], keys, figures)
        if IS_TUNING:
            print(table.to_string(index=False))
        else:
            publish("evidence-intervals.md", name, table)
    ours = cells.query(
        "interval == 'adjusted' and not (table == 'Limit' and estimate == 'forward')"
    )
    print(ours.query("coverage < 90")[["estimate", "model", "n", "row", "coverage"]].to_string())


if __name__ == "__main__":
    main()
