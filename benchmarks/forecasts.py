"""The forecast against GARCH on real returns, against the truth on models, and its speed."""

import sys
import warnings

import numpy as np
import pandas as pd
from arch import arch_model
from arch.data import sp500
from common import publish
from conditional import (
    FIGURES,
    FURTHER_MODELS,
    LAGS,
    LEVELS,
    MODELS,
    figures_of,
    pinball,
    true_paths,
)
from joblib import Parallel, delayed
from scipy import signal
from speed import seconds

import tailspec as ts

RUNS, FOLDS, SIMULATIONS = 60, 5, 5000
OIL = np.diff(np.log(ts.datasets.load("wti")["price"].to_numpy()))


def quantiles_of(paths: np.ndarray) -> np.ndarray:
    return np.quantile(figures_of(paths), LEVELS, axis=1, method="weibull").T


def garch_forecaster(train: np.ndarray, x: np.ndarray):
    """arch's GARCH(1,1)-t, with filtered historical simulation."""
    fitted = arch_model(100 * train, dist="t").fit(disp="off")
    mean, omega, a, b = fitted.params[["mu", "omega", "alpha[1]", "beta[1]"]]
    ahead = signal.lfilter([1], [1, -b], omega + a * (100 * x - mean) ** 2, zi=[b * 1e4 * x.var()])[
        0
    ]
    rng = np.random.default_rng(1)

    def paths(i: int) -> np.ndarray:
        values, variance = rng.choice(fitted.std_resid, (LAGS, SIMULATIONS)), ahead[i]
        for row in values:
            row *= np.sqrt(variance)
            variance = omega + a * row**2 + b * variance
        return (mean + values.T) / 100

    return paths


def out_of_sample(x: np.ndarray, with_garch: bool = True) -> dict[str, str]:
    """Five blocked folds; the shocks are over the 98% quantile of |X|."""
    outcomes, quantiles = [], {"tailspec": [], "GARCH-t": [], "unconditional": []}
    for fold in np.array_split(np.arange(len(x)), FOLDS):
        train = x.copy()
        train[fold] = np.nan
        forecast = ts.forecast(train, lags=LAGS, n_boot=0)
        garch = garch_forecaster(np.delete(x, fold), x) if with_garch else None
        windows = np.lib.stride_tricks.sliding_window_view(train, LAGS)
        usual = quantiles_of(windows[~np.isnan(windows).any(axis=1)])
        for i in fold[
            (np.abs(x[fold]) > np.nanquantile(np.abs(x), 0.98))
            & (fold < len(x) - LAGS)
            & (fold > 0)
        ]:
            if not np.isnan(after := x[None, i + 1 : i + 1 + LAGS]).any():
                outcomes.append(figures_of(after)[:, 0])
                quantiles["tailspec"].append(quantiles_of(forecast.given(x[i], x[:i]).paths))
                quantiles["GARCH-t"].append(quantiles_of(garch(i)) if garch else usual)
                quantiles["unconditional"].append(usual)
    outcomes, cells = np.transpose(outcomes), {}
    base = pinball(outcomes, np.swapaxes(quantiles["unconditional"], 0, 1))
    for name, own in quantiles.items():
        own = np.swapaxes(own, 0, 1)
        covered = np.mean((own[..., 0] <= outcomes) & (outcomes <= own[..., -1]))
        cells[name] = f"{np.mean(pinball(outcomes, own) / base):.3f}, {covered:.0%}"
    return cells


def real() -> None:
    stocks = np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
    rows = [{"data": name} | out_of_sample(x) for name, x in (("S&P 500", stocks), ("oil", OIL))]
    publish("forecast.md", "Real data", pd.DataFrame(rows))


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
    for run in range(RUNS):
        fitted = ts.forecast(
            (MODELS | FURTHER_MODELS)[name].simulate(5000, seed=1000 + run),
            lags=LAGS,
            n_boot=200,
            seed=run,
        )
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
    names = [*MODELS, *FURTHER_MODELS]
    table = pd.DataFrame(Parallel(n_jobs=-1)(map(delayed(on_model), names)), names)
    table = pd.concat(
        [
            table.loc[list(MODELS)],
            table.loc[list(MODELS)].mean().to_frame("**mean**").T,
            table.loc[list(FURTHER_MODELS)],
        ]
    )
    cells = {
        name: column.map("{:.3f}".format if "loss" in name else "{:.1f}".format)
        for name, column in table.items()
    }
    publish("forecast.md", "Models", pd.DataFrame(cells).reset_index(names="model"))


def speed() -> None:
    def with_arch():
        return (
            arch_model(100 * OIL, dist="t")
            .fit(disp="off")
            .forecast(horizon=LAGS, method="bootstrap")
        )

    def fit(x=OIL, lags=LAGS):
        return ts.forecast(x, lags=lags, shock=-0.1, seed=1)

    fitted, longer = fit(), [np.tile(OIL, n) for n in (10, 100)]
    theirs, *ours = seconds(
        with_arch,
        lambda: fit().tidy(),
        lambda: fitted.given(-0.15).quantile(0.05, "sum", LAGS),
        lambda: fitted.given(-0.15).quantile(0.05, "sum"),
        budget=1.5,
    )
    names = [
        "a fit and `tidy()`",
        "`given()` and `quantile()` at one lag",
        "the same at all ten lags",
    ]
    rows = [
        [name, "arch's fit and 1000 simulations", f"{own / theirs:.3f}x"]
        for name, own in zip(names, ours, strict=True)
    ]
    pairs = {
        "10 times k": [lambda x=x: fit(x).tidy() for x in longer],
        "10 times the lags": [lambda t=t: fit(lags=t).tidy() for t in (20, 200)],
    }
    for name, pair in pairs.items():
        small, large = seconds(*pair, budget=1)
        rows.append([name, "before", f"{large / small:.1f}x"])
    publish(
        "forecast.md",
        "Speed",
        pd.DataFrame(rows, columns=["oil, 10 lags, B = 1000", "against", "time"]),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ts.TailspecWarning)
    for part in (real, models, speed):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
