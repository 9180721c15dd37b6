"""Value at risk on every day, beside GJR-GARCH-t with filtered historical simulation.

    python benchmarks/value_at_risk.py [FILE]

Without a file, it takes the three daily series that tailspec and arch ship, and rewrites the table
in the docs. A CSV file has a column of dates, and then one of prices for each series.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from arch import arch_model
from arch.data import nasdaq, sp500
from common import publish
from joblib import Parallel, delayed

import tailspec as ts

FIRST, REFIT, SIMULATIONS = 1000, 250, 4000
FIGURES = [(0.01, 1), (0.025, 1), (0.01, 10), (0.025, 10)]  # probabilities and days


def garch_figures(returns: np.ndarray, q: float, days: int) -> np.ndarray:
    """By [quantile or shortfall, day], for the sums after the days from FIRST on."""
    x, rng, figures = 100 * returns, np.random.default_rng(1), []
    for first in range(FIRST, len(x), REFIT):
        fit = arch_model(x[: first + 1], o=1, dist="t").fit(disp="off")
        mean, omega, a, g, b = fit.params.iloc[:5]
        model = arch_model(np.append(x[: first + REFIT], 0), o=1, dist="t")
        variances = model.fix(fit.params).conditional_volatility[first + 1 :, None] ** 2
        runs = fit.std_resid[None] if days == 1 else rng.choice(fit.std_resid, (days, SIMULATIONS))
        sums = 0
        for z in runs:
            errors = np.sqrt(variances) * z
            sums = sums + mean + errors
            variances = omega + (a + g * (errors < 0)) * errors**2 + b * variances
        quantiles = np.quantile(sums, q, axis=1)
        figures.append([quantiles, np.mean(sums, axis=1, where=sums <= quantiles[:, None])])
    return np.hstack(figures)[:, :-days] / 100


def scores(returns: np.ndarray, q: float, days: int) -> list[float]:
    warnings.simplefilter("ignore")
    fitted = ts.forecast(returns, lags=days, n_boot=0, progress=False, n_threads=1)
    table = fitted.walk_forward(FIRST, q, lag=days, refit=REFIT).forecasts()
    outcomes, cells = table["outcome"].to_numpy(), []
    for quantile, shortfall in (
        table[["quantile", "shortfall"]].to_numpy().T,
        garch_figures(returns, q, days),
    ):
        is_breach = outcomes < quantile
        loss = np.mean((q - is_breach) * (outcomes - quantile))
        cells += [loss, is_breach.mean(), np.mean((outcomes / shortfall)[is_breach])]
    return [cells[0] / cells[3], *cells[1:3], *cells[4:]]


def table_of(prices: dict[str, pd.Series]) -> pd.DataFrame:
    returns, rows = [np.diff(np.log(p.dropna().to_numpy())) for p in prices.values()], []
    for q, days in FIGURES:
        each = np.array(Parallel(n_jobs=-1)(delayed(scores)(x, q, days) for x in returns))
        print(q, days, pd.DataFrame(each, list(prices)).round(4).to_string(header=False), sep="\n")
        ours, short, theirs, their_short = each[:, 1:].mean(axis=0)
        breaches, shortfalls = f"{ours:.2%} ({theirs:.2%})", f"{short:.2f} ({their_short:.2f})"
        loss = np.exp(np.log(each[:, 0]).mean())
        rows.append([f"{100 * (1 - q):g}%", days, f"{loss:.3f}", breaches, shortfalls])
    header = ["value at risk", "days", "loss", "breaches", "outcome over shortfall"]
    return pd.DataFrame(rows, columns=header)


if __name__ == "__main__":
    if sys.argv[1:]:
        print(table_of(dict(pd.read_csv(sys.argv[1], index_col=0))).to_string(index=False))
    else:
        shipped = {"S&P 500": sp500.load()["Adj Close"], "Nasdaq": nasdaq.load()["Adj Close"]}
        shipped["oil"] = ts.datasets.load("wti")["price"]
        publish("evidence-forecasts.md", "Value at risk", table_of(shipped))
