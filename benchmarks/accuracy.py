"""Which method and which threshold: errors against the true, limiting values."""

import warnings

import numpy as np
import pandas as pd
from common import OTHER_MODELS, PAPER_MODELS, publish
from conditional import MODELS
from joblib import Parallel, delayed

import tailspec as ts

METHODS = ["forward", "backward", "projection"]
INDEX_RUNS, INDEX_SEED = 1000, 11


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
    truth, row = [model.alpha, model.sf(0.5)], {"model": name}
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


def max_autoregression(theta: float, lag: int, n: int) -> np.ndarray:
    """X[t] = max((1 - theta) X[t - lag], theta Z[t]) for Fréchet Z has the extremal index theta."""
    decay = np.arange(n // lag)[:, None] * np.log(max(1 - theta, 1e-300))
    logs = np.log(theta / np.random.default_rng(INDEX_SEED).standard_exponential((n // lag, lag)))
    return np.exp(np.maximum.accumulate(logs - decay) + decay).ravel()


def garch_index(name: str) -> float:
    """P(no later |Y| exceeds 1) for the tail process Y: the mean of 1 - max |Theta|^alpha."""
    model = MODELS[name]
    peaks = np.abs(model.simulate_spectral(40_000, lags=1500, seed=INDEX_SEED)).max(axis=1)
    return np.maximum(1 - peaks**model.alpha, 0).mean()


def indices() -> pd.DataFrame:
    size = INDEX_RUNS * 5000
    cases = {
        "independent": (1, max_autoregression(1, 1, size)),
        "max-AR": (0.5, max_autoregression(0.5, 1, size)),
        "max-AR at lag 4": (0.5, max_autoregression(0.5, 4, size)),
        "AR(1)": (1 - 0.7**3, MODELS["AR(1)"].simulate(size, seed=INDEX_SEED)),
        **{
            name: (garch_index(name), MODELS[name].simulate(size, seed=INDEX_SEED))
            for name in ("ARCH(1)", "tGARCH", "nGARCH")
        },
    }
    choices = {name: {"method": name} for name in ("intervals", "maxima", "runs", "kgaps")}
    choices |= {f"{name}, 10": {"method": name, "run_length": 10} for name in ("runs", "kgaps")}
    rows = []
    for name, (theta, series) in cases.items():
        rows.append({"series": name, "true index": f"{theta:.2f}"})
        for label, arguments in choices.items():
            found = ts.extremal_index(
                series.reshape(-1, 5000).T, n_boot=0, progress=False, **arguments
            )
            rows[-1][label] = f"{found.params.mean():.2f} ± {found.params.std():.2f}"
    return pd.DataFrame(rows)


def main() -> None:
    warnings.simplefilter("ignore", ts.TailspecWarning)
    publish("evidence-methods.md", "Indices", indices())
    publish("evidence-methods.md", "Methods, paper", methods(PAPER_MODELS))
    publish("evidence-methods.md", "Methods, others", methods(OTHER_MODELS))
    models = {
        name: PAPER_MODELS[name] for name in ("nGARCH", "tGARCH", "t-copula 0.5", "Gumbel 1.5")
    }
    rows = Parallel(n_jobs=-1)(
        delayed(thresholds)(name, model, 2000) for name, model in (models | OTHER_MODELS).items()
    )
    publish("evidence-methods.md", "Automatic k", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
