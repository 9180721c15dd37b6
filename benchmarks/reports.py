"""How often the report detects each topic, and what a summary and a report cost."""

import compileall
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import PAPER_MODELS, publish
from joblib import Parallel, delayed
from speed import seconds

import tailspec as ts

N, NULL_RUNS, RUNS = 2000, 500, 100
DAYS = pd.date_range("2001-01-01", periods=N)
WINTER = np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25)
TOPICS = ["clustering", "forecast", "asymmetry", "season", "stability", "data"]


def rain(rng: np.random.Generator) -> np.ndarray:
    return np.round(rng.gamma(0.7, 8, N) * (rng.random(N) < 0.35), 1)


INDEPENDENT = {
    "independent t(3)": lambda rng: rng.standard_t(3, N),
    "the same, rounded to halves": lambda rng: np.round(2 * rng.standard_t(3, N)) / 2,
    "independent rain, 65% zeros": rain,
}
CHANGING = {
    "independent rain with a season": lambda rng: rain(rng) * np.exp(0.7 * WINTER),
    "t(3), twice as large in the second half": lambda rng: (
        rng.standard_t(3, N) * np.repeat([1, 2], N // 2)
    ),
}


def detections(simulate, seed: int, with_test: bool) -> dict:
    warnings.simplefilter("ignore", ts.TailspecWarning)
    series = pd.Series(simulate(np.random.default_rng([7, seed])), DAYS)
    options = {"n_boot": 0, "seed": seed, "progress": False}
    found = ts.report(series, **options).findings().set_index("topic")["detected"]
    row = found.reindex(TOPICS).fillna(False).to_dict()
    if with_test:
        row["test"] = (
            ts.spectral_tail(series, **options).test_independence(seed=seed).pvalue <= 0.05
        )
    return row


def rates() -> pd.DataFrame:
    models = {name: lambda rng, m=m: m.simulate(N, seed=rng) for name, m in PAPER_MODELS.items()}
    rows = []
    for name, simulate in (INDEPENDENT | CHANGING | models).items():
        runs = NULL_RUNS if name in INDEPENDENT else RUNS
        tasks = (delayed(detections)(simulate, seed, name in models) for seed in range(runs))
        table = pd.DataFrame(Parallel(n_jobs=-1)(tasks)).astype(bool)
        rows.append(
            {"data": name}
            | table[TOPICS].mean().map("{:.1%}".format).rename({"data": "misread"}).to_dict()
        )
        kept = table["clustering"][table["test"]].mean() if "test" in table else None
        rows[-1]["clustering, where `test_independence` finds it"] = (
            "" if kept is None else f"{kept:.1%}"
        )
        print(rows[-1], flush=True)
    return pd.DataFrame(rows)


def costs() -> pd.DataFrame:
    oil = ts.datasets.load("wti")

    def fit():
        return ts.spectral_tail("logret(price) ~ lag(1:5)", data=oil, seed=1)

    with_summary, alone = seconds(lambda: str(fit().summary()), fit)
    rows = [["a fit of oil with its summary", "the fit alone", f"{with_summary / alone:.0f}x"]]
    compileall.compile_dir(Path(ts.__file__).parent, quiet=1)  # as pip does
    report = (
        'import tailspec as ts; ts.report("logret(price)", '
        'data=ts.datasets.load("wti")).save("oil.pdf")'
    )
    imports = [
        "import pandas, statsmodels.api, matplotlib.pyplot",
        "import pandas, statsmodels, matplotlib",
    ]
    with tempfile.TemporaryDirectory() as folder:
        calls = (
            lambda c=code: subprocess.check_call([sys.executable, "-c", c], cwd=folder)
            for code in [report, *imports]
        )
        ours, *theirs = seconds(*calls, budget=15)
    work = "the oil report as PDF, in a new process"
    rows += [
        [work, f"`{code}`", f"{ours / t:.1f}x"] for code, t in zip(imports, theirs, strict=True)
    ]
    return pd.DataFrame(rows, columns=["work", "against", "time"])


def main() -> None:
    if "rates" not in sys.argv:
        publish("performance.md", "Costs", costs())
    if "costs" not in sys.argv:
        publish("evidence-tests.md", "Report", rates())


if __name__ == "__main__":
    main()
