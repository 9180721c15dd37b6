"""The forecast against the true law after a shock, on simulated series."""

import warnings

import numpy as np
import pandas as pd
from common import publish
from conditional import (
    FIGURES,
    FURTHER_MODELS,
    HELD_OUT,
    LAGS,
    LEVELS,
    MODELS,
    figures_of,
    pinball,
    simulated,
    true_paths,
)
from joblib import Parallel, delayed
from suites import REPORTING

import tailspec as ts

RUNS = 40


def quantiles_of(paths: np.ndarray) -> np.ndarray:
    return np.quantile(figures_of(paths), LEVELS, axis=1, method="weibull").T


def interval_hits(forecast, outcomes: np.ndarray) -> tuple[list[float], list[float]]:
    """Whether the intervals hold the true 5, 50 and 95% quantiles, and the chances beyond them."""
    of_quantiles, of_chances = [], []
    for (of, lag), own in zip(FIGURES, outcomes, strict=True):
        truth = np.quantile(own, LEVELS[::2])
        table = forecast.quantile(LEVELS[::2], of, lag)
        of_quantiles += list((table["conf_low"] <= truth) & (truth <= table["conf_high"]))
        table = forecast.prob(below=truth, of=of, lag=lag)
        of_chances += list((table["conf_low"] <= LEVELS[::2]) & (LEVELS[::2] <= table["conf_high"]))
    return of_quantiles, of_chances


def on_model(name: str) -> dict:
    warnings.simplefilter("ignore", ts.TailspecWarning)
    truths, scores = true_paths(name), {}
    for run, series in enumerate(simulated(name, 5000, RUNS, 1000)):
        fitted = ts.forecast(series, lags=LAGS, n_boot=200, seed=run)
        for level, by_shock in truths.items():
            for shock, paths in by_shock.items():
                outcomes, forecast = figures_of(paths), fitted.given(shock)
                own = quantiles_of(forecast.paths)
                loss = pinball(outcomes, own[:, None]) / pinball(
                    outcomes, quantiles_of(paths)[:, None]
                )
                scores.setdefault(f"loss, {100 * level:g}%", []).append(loss.mean())
                scores.setdefault(f"range, {100 * level:g}%", []).append(
                    100 * np.mean((own[:, :1] <= outcomes) & (outcomes <= own[:, -1:]))
                )
                if level == min(truths):  # further out, the truth itself is too uncertain
                    for kind, hits in zip(
                        ("quantile", "probability"), interval_hits(forecast, outcomes), strict=True
                    ):
                        scores.setdefault(f"{kind} intervals", []).append(100 * np.mean(hits))
    return {column: np.mean(values) for column, values in scores.items()}


def models() -> None:
    suites = {
        "the twelve": [*MODELS, *FURTHER_MODELS],
        "the reporting suite": list(REPORTING),
        "ten held out": list(HELD_OUT),
    }
    names = [name for own in suites.values() for name in own]
    table = pd.DataFrame(Parallel(n_jobs=-1)(map(delayed(on_model), names)), names)
    print(table.round(3).to_string())
    is_loss, rows = table.columns.str.startswith("loss"), {}
    for name, own in suites.items():
        rows[name] = table.loc[own].mean()
        rows[f"{name}: the worst"] = table.loc[own].max().where(is_loss, table.loc[own].min())
    table = pd.DataFrame(rows).T
    cells = {
        name: column.map("{:.3f}".format if "loss" in name else "{:.1f}".format, "ignore").fillna(
            ""
        )
        for name, column in table.items()
    }
    publish("evidence-forecasts.md", "Models", pd.DataFrame(cells).reset_index(names="models"))


if __name__ == "__main__":
    models()
