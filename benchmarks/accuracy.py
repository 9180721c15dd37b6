"""Which method and which threshold: errors against the true, limiting values."""

import warnings

import numpy as np
import pandas as pd
from common import OTHER_MODELS, PAPER_MODELS, publish
from joblib import Parallel, delayed

import tailspec as ts

METHODS = ["forward", "backward", "projection"]


def methods(models: dict) -> pd.DataFrame:
    arguments = {"lags": [1, 5], "quantile": 0.95, "thresholds": "OS", "method": METHODS}
    table = pd.concat(
        ts.study(model, n=n, seed=1, n_jobs=-1, **arguments).tidy().assign(model=name, n=n)
        for name, model in models.items()
        for n in (2000, 10_000)
    )
    cells = table.pivot(index=["lag", "x", "model", "n"], columns="method", values="rmse")[METHODS]
    by_case = cells.groupby(["lag", "x"]).mean().map("{:.4f}".format)
    best = cells.idxmin(axis=1)
    for method in METHODS:
        by_case[f"{method} best"] = (best == method).groupby(["lag", "x"]).sum()
    return by_case.reset_index()


def thresholds(name: str, model: object, n: int) -> dict:
    warnings.simplefilter("ignore", ts.TailspecWarning)
    truth, row = [model.alpha, model.sf(0.5)], {"model": name, "n": n}
    for label, rule in (("auto", {"k": "auto"}), ("5%", {"quantile": 0.95})):
        draws = []
        for seed in range(300):
            series = model.simulate(n, seed=seed)
            res = ts.spectral_tail(series, lags=1, x=0.5, method="forward", n_boot=0, **rule)
            draws.append([*res.glance().loc[0, ["n_exceed", "alpha"]], res.params.item()])
        k, *estimates = np.array(draws, float).T
        if label == "auto":
            row["k: median (10%-90%)"] = "{:.0f} ({:.0f}-{:.0f})".format(
                *np.quantile(k, [0.5, 0.1, 0.9])
            )
        for what, values, true in zip(("alpha", "forward"), estimates, truth, strict=True):
            row[f"{what}, {label}"] = f"{np.mean((values - true) ** 2) ** 0.5:.3f}"
    return row


def main() -> None:
    publish("choosing.md", "Methods, paper", methods(PAPER_MODELS))
    publish("choosing.md", "Methods, others", methods(OTHER_MODELS))
    models = {
        name: PAPER_MODELS[name] for name in ("nGARCH", "tGARCH", "t-copula 0.5", "Gumbel 1.5")
    }
    rows = Parallel(n_jobs=-1)(
        delayed(thresholds)(name, model, n)
        for name, model in (models | OTHER_MODELS).items()
        for n in (2000, 10_000)
    )
    publish("choosing.md", "Automatic k", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
