"""Theorem 2.1 put to the test: limit covariances against simulated ones at large n."""

import numpy as np
import pandas as pd
from common import PAPER_MODELS, publish
from joblib import Parallel, delayed
from scipy import stats

import tailspec as ts

N, K, RUNS = 1_000_000, 1000, 1000
MODELS = {
    "recurrence": ts.models.StochasticRecurrence(stats.lognorm(1.0, scale=0.4), 1.0),
    "ARCH(1)": ts.models.Garch(1, 0.9, 0),
    **{name: PAPER_MODELS[name] for name in ("t-copula 0.5", "tGARCH")},
}


def estimates(model: object, threshold: float, seed: int) -> list[list[float]]:
    sizes, rows = np.abs(model.simulate(N, seed=seed)), []
    for rule in ({"threshold": threshold}, {"k": K}):
        res = ts.spectral_tail(sizes, lags=1, n_boot=0, n_threads=1, **rule)
        rows.append([*res.params, res.glance()["alpha"].item()])
    return rows


def main() -> None:
    rows = []
    for name, model in MODELS.items():
        limit = model.limit_cov(n_draws=200_000)
        threshold = model.marginal_quantile(1 - K / N, n_draws=10**8)
        tasks = (delayed(estimates)(model, threshold, seed) for seed in range(1, RUNS + 1))
        draws = np.array(Parallel(n_jobs=-1)(tasks))
        fixed, ordered = (K * np.cov(draws[:, rule].T) for rule in (0, 1))
        pairs = {f"var {label}": (i, i) for i, label in enumerate(limit)}
        for label, cell in (pairs | {"cov forward, backward at 0.5": (0, 2)}).items():
            values = {"limit": limit.to_numpy(), "fixed": fixed, "order statistic": ordered}
            rows.append(
                {"model": name, "k times": label} | {n: f"{v[cell]:.3g}" for n, v in values.items()}
            )
    publish("evidence-paper.md", "Theorem", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
