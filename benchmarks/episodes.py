"""Episodes against the truth on simulated series, and their speed as ratios within one run."""

import runpy
import sys
import warnings

import numpy as np
import pandas as pd
from common import PAPER_MODELS, ROOT, Autoregression, publish
from joblib import Parallel, delayed
from scipy import signal
from speed import peak, seconds

import tailspec as ts

RUNS, DAYS, LAGS = 200, pd.date_range("1971", "2000-12-31"), np.arange(-3, 4)
# No model has a cap, but one record in some thousands would be taken to have one.
FIT = {
    "lags": LAGS,
    "bounds": (None, None),
    "tail": "upper",
    "n_boot": 200,
    "seed": 1,
    "progress": False,
}


def gaussian(rng, n, phi=0.7):
    return 10 + signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.standard_normal(n))


MODELS = {
    "independent, exponential": lambda rng, n: rng.exponential(size=n),
    "independent, Pareto(3)": lambda rng, n: rng.pareto(3, n),
    "Gaussian AR(1), 0.7": gaussian,
    "AR(1) with t(3) noise, 0.7": lambda rng, n: Autoregression(0.7).simulate(n, seed=rng),
    "t-copula 0.5": lambda rng, n: PAPER_MODELS["t-copula 0.5"].simulate(n, seed=rng),
    "tGARCH": lambda rng, n: PAPER_MODELS["tGARCH"].simulate(n, seed=rng),
}


def true_episodes(x, least):
    at = np.flatnonzero(x[3:-3] > least) + 3
    around = x[at[:, None] + LAGS]
    return around[around.argmax(axis=1) == 3]


def on_model(name):
    """The truth is a run of 10,000 years; as for return levels, a year's events count as one."""
    warnings.simplefilter("ignore", ts.TailspecWarning)
    model, rng, years = MODELS[name], np.random.default_rng(1), 10_000
    long = model(rng, 365 * years)
    threshold = np.quantile(long, 0.93)
    totals = [
        true_episodes(x, threshold).sum(axis=1).max(initial=0) for x in long.reshape(years, -1)
    ]
    levels, rare = (
        np.quantile(totals, np.exp([-0.1, -0.01])),
        true_episodes(long, np.quantile(long, 0.9999)),
    )
    z = np.median(rare[:, 3])
    neighbours = np.abs(rare[:, [2, 4]] - np.median(long)).mean() * z / rare[:, 3].mean()
    limit = ts.episodes(long[: 10**6], **FIT | {"n_boot": 0}).exponents()["estimate"][[2, 4]]
    rows = []
    for _ in range(RUNS):
        x = pd.Series(model(rng, len(DAYS)), DAYS)
        fit = ts.episodes(x, peak=z, **FIT)
        scaled = ts.episodes(x, peak=z, growth="proportional", **FIT | {"quantile": 0.99})
        own, b = fit.return_level(), fit.exponents().iloc[[2, 4]]
        sizes = [np.abs(f.paths[:, [2, 4]] - x.median()).mean() / neighbours for f in (fit, scaled)]
        said = " ".join(str(fit.summary()).split())
        rows.append(
            [
                *sizes,
                100 * ((own.conf_low <= levels) & (levels <= own.conf_high)).mean(),
                100 * ((b.conf_low <= limit) & (limit <= b.conf_high)).mean(),
                limit.mean(),
                100 * ("clustering fades" in said),
            ]
        )
    formats = ".2f", ".2f", ".0f", ".0f", ".2f", ".0f"
    return [name, *map(format, np.mean(rows, axis=0), formats)]


def truth():
    header = ["model", "neighbours", "in proportion", "levels covered", "exponents covered"]
    rows = Parallel(n_jobs=-1)(map(delayed(on_model), MODELS))
    table = pd.DataFrame(rows, columns=[*header, "exponent", "says it fades"])
    publish("evidence-episodes.md", "Models", table)


def speed():
    plain, river = runpy.run_path(ROOT / "tests/episodes/plain.py"), ts.datasets.load("river")
    x, lags, rng = river["flow"].to_numpy(), np.arange(-5, 11), np.random.default_rng(0)
    ours, theirs = seconds(
        lambda: ts.episodes(x, peak=40).tidy(),
        lambda: plain["medians"](x, np.quantile(x, 0.93), lags, 40, 1000, rng),
    )
    fit = ts.episodes("flow", data=river)
    events = fit.simulate(10**5)
    simulated, filled = seconds(
        lambda: fit.simulate(10**5),
        lambda: pd.DataFrame({name: np.ones(len(events)) for name in events}, copy=False),
    )
    memory = peak(lambda: fit.simulate(10**5)) / (events.memory_usage().sum() / 1e6)
    rows = [
        ["a fit with 1,000 replicates", "speed over the plain version's in a loop", theirs / ours],
        [
            "an event set of 100,000 years",
            "time over that of filling such a frame",
            simulated / filled,
        ],
        ["the same", "peak memory over the frame's", memory],
    ]
    publish(
        "performance.md",
        "Episodes",
        pd.DataFrame(rows, columns=["work", "measure", "ratio"]).round(1),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ts.TailspecWarning)
    for part in (truth, speed):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
