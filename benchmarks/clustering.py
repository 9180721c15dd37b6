"""Return levels, extremograms and extremal indices: their coverage, and the indices' errors."""

import warnings

import numpy as np
import pandas as pd
from common import publish
from conditional import FURTHER_MODELS, MODELS
from joblib import Parallel, delayed

import tailspec as ts

RUNS, LONG, SEED = 1000, 20_000_000, 11
FIT = {"n_boot": 500, "seed": 1, "progress": False}
CHANCES, PERIODS, PER_YEAR = [0.001, 0.0002], [5, 20, 100], 250
BLOCK_YEARS = 4  # far longer than a cluster, so that a block's maximum stands for one cluster
INDICES = ["intervals", "runs", "kgaps", "maxima"]


def samples(series: np.ndarray, n: int) -> np.ndarray:
    return series[: n * RUNS].reshape(RUNS, n).T


def covered(result, truth: np.ndarray) -> np.ndarray:
    table = result.tidy()
    low, high = (table[end].to_numpy().reshape(RUNS, -1) for end in ("conf_low", "conf_high"))
    return 100 * ((low <= truth) & (truth <= high)).mean(axis=0)


def levels(series: np.ndarray) -> dict[str, float]:
    sizes, cells = np.abs(series), {}
    maxima = sizes.reshape(-1, BLOCK_YEARS * PER_YEAR).max(axis=1)
    truths = {
        "p": np.quantile(sizes, 1 - np.array(CHANCES)),
        "period": np.quantile(maxima, np.exp(-BLOCK_YEARS / np.array(PERIODS))),
    }
    for method in ("gpd", "weissman"):
        for name, asked in (("p", CHANCES), ("period", PERIODS)):
            arguments = {name: asked, "method": method, "per_year": PER_YEAR}
            shares = covered(
                ts.return_level(samples(series, 5000), **arguments, **FIT), truths[name]
            )
            label = "p = {:g}" if name == "p" else "{} years"
            cells |= {(method, label.format(a)): s for a, s in zip(asked, shares, strict=True)}
    return cells


def dependence(series: np.ndarray, n: int) -> dict[str, float]:
    lags, data, quiet = [1, 5, 20], samples(series, n), {"n_boot": 0, "progress": False}
    truth = ts.extremogram(series, lags=lags, **quiet).params.to_numpy()
    shares = covered(ts.extremogram(data, lags=lags, **FIT), truth)
    cells = {f"extremogram, lag {lag}": share for lag, share in zip(lags, shares, strict=True)}
    blocks = {"method": INDICES, "block_size": int(n**0.5)}
    truth = ts.extremal_index(series, **blocks, **quiet).params.to_numpy()
    shares = covered(ts.extremal_index(data, **blocks, **FIT), truth)
    return cells | {f"index, {name}": share for name, share in zip(INDICES, shares, strict=True)}


def of_model(name: str) -> dict[tuple[str, str], float]:
    warnings.simplefilter("ignore", ts.TailspecWarning)
    series = (MODELS | FURTHER_MODELS)[name].simulate(LONG, seed=SEED)
    cells = {(f"level, {method}", at): share for (method, at), share in levels(series).items()}
    for n in (2000, 10_000):
        cells |= {(what, f"n = {n:,}"): share for what, share in dependence(series, n).items()}
    return cells


def max_autoregression(theta: float, lag: int, n: int) -> np.ndarray:
    """X[t] = max((1 - theta) X[t - lag], theta Z[t]) for Fréchet Z has the extremal index theta."""
    decay = np.arange(n // lag)[:, None] * np.log(max(1 - theta, 1e-300))
    logs = np.log(theta / np.random.default_rng(SEED).standard_exponential((n // lag, lag)))
    return np.exp(np.maximum.accumulate(logs - decay) + decay).ravel()


def garch_index(name: str) -> float:
    """P(no later |Y| exceeds 1) for the tail process Y: the mean of 1 - max |Theta|^alpha."""
    model = MODELS[name]
    peaks = np.abs(model.simulate_spectral(40_000, lags=1500, seed=SEED)).max(axis=1)
    return np.maximum(1 - peaks**model.alpha, 0).mean()


def errors() -> pd.DataFrame:
    size = RUNS * 5000
    cases = {
        "independent": (1, max_autoregression(1, 1, size)),
        "max-AR": (0.5, max_autoregression(0.5, 1, size)),
        "max-AR at lag 4": (0.5, max_autoregression(0.5, 4, size)),
        "AR(1)": (1 - 0.7**3, MODELS["AR(1)"].simulate(size, seed=SEED)),
        **{
            name: (garch_index(name), MODELS[name].simulate(size, seed=SEED))
            for name in ("ARCH(1)", "tGARCH", "nGARCH")
        },
    }
    choices = {name: {"method": name} for name in ("intervals", "maxima", "runs", "kgaps")}
    choices |= {f"{name}, 10": {"method": name, "run_length": 10} for name in ("runs", "kgaps")}
    rows = []
    for name, (theta, series) in cases.items():
        rows.append({"series": name, "true index": f"{theta:.2f}"})
        for label, arguments in choices.items():
            found = ts.extremal_index(samples(series, 5000), n_boot=0, progress=False, **arguments)
            rows[-1][label] = f"{found.params.mean():.2f} ± {found.params.std():.2f}"
    return pd.DataFrame(rows)


def main() -> None:
    warnings.simplefilter("ignore", ts.TailspecWarning)
    publish("clusters.md", "Indices", errors())
    names = list(MODELS | FURTHER_MODELS)
    cells = pd.DataFrame(Parallel(n_jobs=-1)(map(delayed(of_model), names)), names)
    cells.columns = pd.MultiIndex.from_tuples(cells.columns, names=["estimate", "at"])
    table = {
        heading: cells.loc[list(models)].agg(
            lambda c: f"{c.mean():.1f} ({c.min():.1f}-{c.max():.1f})"
        )
        for heading, models in (("eight models", MODELS), ("four further", FURTHER_MODELS))
    }
    table |= {"nGARCH": cells.loc["nGARCH"].round(1), "tGARCH": cells.loc["tGARCH"].round(1)}
    publish("intervals.md", "Clusters", pd.DataFrame(table).reset_index())


if __name__ == "__main__":
    main()
