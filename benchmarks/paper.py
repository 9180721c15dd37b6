"""Recomputes the tables and figures of Drees & Knežević, and fails if a table disagrees."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common import PAPER_MODELS, ROOT, publish
from garch_quadrature import garch_values
from scipy import stats

import tailspec as ts

N_DRAWS = 200_000_000
LEVELS = (0.9, 0.95)
# Published values with their standard errors, at the two levels.
TABLE_1 = {
    "nGARCH": [(3.3931, 1.6e-4), (4.3695, 2.7e-4)],
    "tGARCH": [(2.6349, 1.5e-4), (3.7005, 2.7e-4)],
    "t-copula 0.25": [(2.1318, 0), (2.7764, 0)],
}
TABLE_2 = [
    (0.0549, 0.2022),
    (0.0450, 0.1415),
    (0.0445, 0.1831),
    (0.0662, 0.2623),
    (0.1096, 0.3929),
    (0.0546, 0.2145),
    (0.1031, 0.3756),
    (0.1464, 0.4688),
]
TABLE_3 = {
    ("nGARCH", "p", 1): [(0.0763, 3e-5), (0.0683, 5e-5)],
    ("nGARCH", "e", 1): [(0.0740, 3e-5), (0.0669, 5e-5)],
    ("nGARCH", "p", 0.5): [(0.2283, 4e-5), (0.2189, 6e-5)],
    ("nGARCH", "e", 0.5): [(0.2300, 7e-5), (0.2188, 1e-4)],
    ("tGARCH", "p", 1): [(0.0663, 3e-5), (0.0575, 4e-5)],
    ("tGARCH", "e", 1): [(0.0704, 3e-5), (0.0610, 4e-5)],
    ("tGARCH", "p", 0.5): [(0.1820, 4e-5), (0.1668, 6e-5)],
    ("tGARCH", "e", 0.5): [(0.1842, 5e-5), (0.1681, 9e-5)],
}
VARIANCE_RATIOS = {("forward", 0.9): 0.065, ("backward", 0.95): 0.114}
MAIN_FIGURES = [
    ("nGARCH", "qq", 1),
    ("nGARCH", "ecdf", 1),
    ("nGARCH", "qq", 0.5),
    ("t-copula 0.25", "qq", 0.5),
    ("t-copula 0.25", "scatter", 0.5),
]


def compared(
    value: float, error: float, published: float, their_error: float, exact: float
) -> dict:
    """Differences in joint standard errors, the paper's rounding to four decimals included."""
    their_error = np.hypot(their_error, 1e-4 / 12**0.5)
    return {
        "paper": f"{published:.4f}",
        "tailspec": f"{value:.4f}",
        "std err": f"{error:.5f}",
        "exact": f"{exact:.5f}",
        "z: tailspec - paper": round((value - published) / np.hypot(error, their_error), 1),
        "z: tailspec - exact": round((value - exact) / max(error, 1e-6), 1),
        "z: paper - exact": round((published - exact) / their_error, 1),
    }


def agrees(table: pd.DataFrame) -> bool:
    """With the exact values, and with each published one that itself agrees with them."""
    with_paper, with_exact, paper_holds = (table.filter(like="z:").abs() <= 3).to_numpy().T
    if not paper_holds.all():
        print(f"\nThe paper differs from the exact value in:\n{table[~paper_holds].to_string()}")
    return (with_exact & (with_paper | ~paper_holds)).all()


def table_2() -> pd.DataFrame:
    rows = []
    for (name, model), published in zip(PAPER_MODELS.items(), TABLE_2, strict=True):
        rows.append({"model": name})
        for x, value in zip((1, 0.5), published, strict=True):
            rows[-1] |= {
                f"paper, x = {x}": f"{value:.4f}",
                f"tailspec, x = {x}": f"{model.sf(x):.4f}",
            }
    return pd.DataFrame(rows)


def tables_1_and_3() -> tuple[pd.DataFrame, pd.DataFrame]:
    finite = {
        name: PAPER_MODELS[name].pre_asymptotic(LEVELS, n_draws=N_DRAWS)
        for name in ("nGARCH", "tGARCH")
    }
    exact = {(n, level): garch_values(PAPER_MODELS[n], level) for n in finite for level in LEVELS}
    exact |= {("t-copula 0.25", q): {"threshold": stats.t(4).ppf((1 + q) / 2)} for q in LEVELS}
    first, third = [], []
    for name, published in TABLE_1.items():
        if name in finite:
            ours = finite[name].query("quantity == 'threshold'")[["value", "mc_error"]].to_numpy()
        else:
            ours = np.transpose(PAPER_MODELS[name].marginal_quantile(LEVELS, return_error=True))
        for level, own, theirs in zip(LEVELS, ours, published, strict=True):
            keys = {"model": name, "level": level}
            first.append(keys | compared(*own, *theirs, exact[name, level]["threshold"]))
    for (name, quantity, x), published in TABLE_3.items():
        table = finite[name]
        ours = table[(table["quantity"] == quantity) & (table["x"] == x)][["value", "mc_error"]]
        for level, own, theirs in zip(LEVELS, ours.to_numpy(), published, strict=True):
            keys = {"model": name, "quantity": f"{quantity}({x})", "level": level}
            third.append(keys | compared(*own, *theirs, exact[name, level][quantity, x]))
    return pd.DataFrame(first), pd.DataFrame(third)


def variance_ratios(runs: ts.StudyResult) -> pd.DataFrame:
    """Their error comes from resampling the runs; the paper's 1000 runs have as much."""
    draws, rng, rows = runs.draws.query("lag == 1 and x == 0.5"), np.random.default_rng(0), []
    for (method, level), case in draws.groupby(["method", "quantile"], sort=False):
        tq, order = (
            case.pivot(index="run", columns="threshold", values="estimate")[["TQ", "OS"]]
            .to_numpy()
            .T
        )
        picks = rng.integers(len(tq), size=(1000, len(tq)))
        ratio = np.var(tq - order) / np.var(tq)
        error = np.std(np.var((tq - order)[picks], axis=1) / np.var(tq[picks], axis=1))
        published = VARIANCE_RATIOS.get((method, level))
        rows.append(
            {
                "method": method,
                "level": level,
                "paper": f"{published:.1%}" if published else "between",
                "tailspec": f"{ratio:.1%}",
                "std err": f"{error:.1%}",
                "z": round(
                    (ratio - np.clip(published or ratio, 0.065, 0.114)) / (2**0.5 * error), 1
                ),
            }
        )
    return pd.DataFrame(rows)


def save(axes: np.ndarray, path: object) -> None:
    axes[0].figure.savefig(path, dpi=80)
    plt.close("all")


def main() -> None:
    plt.switch_backend("agg")
    studies = {
        name: ts.study(model, lags=[1, 5], seed=1, n_jobs=-1)
        for name, model in PAPER_MODELS.items()
    }
    for number, (name, kind, x) in enumerate(MAIN_FIGURES, 1):
        save(studies[name].plot(kind=kind, lag=1, x=x), ROOT / f"docs/figures/paper-{number}.png")
    supplement = ROOT / "build/paper"
    supplement.mkdir(parents=True, exist_ok=True)
    for name, runs in studies.items():
        (supplement / f"{name}.txt").write_text(str(runs.summary()))
        for lag in (1, 5):
            for x in (0.5, 1):
                save(runs.plot(lag=lag, x=x), supplement / f"{name}, lag {lag}, x {x}.png")

    (first, third), second = tables_1_and_3(), table_2()
    ratios = variance_ratios(studies["t-copula 0.25"])
    for name, table in (("Table 1", first), ("Table 2", second), ("Table 3", third)):
        publish("evidence-paper.md", name, table.filter(regex="^(?!z: tailspec)"))
    publish("evidence-paper.md", "Variance ratios", ratios)
    print("\nFigures 1-5 are in docs/figures, and the supplement's in build/paper.")
    same = np.array_equal(second.filter(like="paper"), second.filter(like="tailspec"))
    if not all([agrees(first), same, agrees(third), ratios["z"].abs().max() <= 3]):
        raise SystemExit("A value disagrees with the paper beyond its Monte Carlo error.")


if __name__ == "__main__":
    main()
