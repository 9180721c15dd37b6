"""The models on which the forecast was tuned, and their true laws after a shock."""

import pickle

import numpy as np
from common import OTHER_MODELS, PAPER_MODELS, ROOT, Autoregression
from suites import REPORTING, TUNING

import tailspec as ts

MODELS = {
    **{
        name: PAPER_MODELS[name]
        for name in ("nGARCH", "tGARCH", "t-copula 0.25", "t-copula 0.75", "Gumbel 1.5")
    },
    "ARCH(1)": OTHER_MODELS["ARCH(1)"],
    "iid": ts.models.GumbelMarkov(1, df=3),
    "AR(1)": OTHER_MODELS["AR(1)"],
}
FURTHER_MODELS = {
    "GARCH, t(6)": ts.models.Garch(0.05, 0.08, 0.9, df=6),
    "t-copula -0.5": ts.models.TCopulaMarkov(-0.5, df=3),
    "AR(1), -0.4": Autoregression(-0.4),
    "recurrence": OTHER_MODELS["recurrence"],
}
# None of the forecast's constants was chosen on these.
HELD_OUT = {
    name: TUNING[name]
    for name in (
        *("GJR-GARCH, t(6)", "t-copula 0.85", "stochastic volatility 0.9", "AR(1) 0.9", "MA(2)"),
        *("MA(3)", "logistic 0.67", "logistic 0.35", "asymmetric logistic 0.4", "max-AR 0.8"),
    )
}
SUITES = REPORTING | HELD_OUT
LAGS, SHOCK_LEVELS = 10, (0.999, 0.9999)
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
FIGURES = (("value", 1), ("value", 5), ("sum", 10), ("absmax", 5))


def figures_of(paths: np.ndarray) -> np.ndarray:
    return np.array([paths[:, 0], paths[:, 4], paths.sum(axis=1), np.abs(paths[:, :5]).max(axis=1)])


def pinball(outcomes: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """The mean loss of each figure, for outcomes [figure, case] and [figure, case or 1, level]."""
    errors = outcomes[..., None] - quantiles
    return np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean(axis=(1, 2))


def simulated(name: str, n: int, runs: int, seed: int) -> np.ndarray:
    if name in SUITES:
        return SUITES[name].simulate(n, runs, seed)
    return np.array(
        [(MODELS | FURTHER_MODELS)[name].simulate(n, seed=seed + run) for run in range(runs)]
    )


def true_paths(name: str) -> dict[float, dict[float, np.ndarray]]:
    """By level and shock, of each sign: what followed values within 4% of it, in 40 million."""
    path = ROOT / "build" / "true-paths" / f"{name}.pickle"
    if not path.exists():
        x, found = (
            simulated(name, 40_000, 1000, 99).ravel()
            if name in SUITES
            else simulated(name, 40_000_000, 1, 99)[0],
            {},
        )
        for level in SHOCK_LEVELS:
            size = np.quantile(np.abs(x[: len(x) // 2]), level)
            places = {s: np.flatnonzero(np.abs(x[:-LAGS] / s - 1) < 0.04) for s in (size, -size)}
            found[level] = {
                s: x[at[:, None] + np.arange(1, LAGS + 1)]
                for s, at in places.items()
                if len(at) > 100
            }
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(found))
    return pickle.loads(path.read_bytes())
