"""The size and power of the tests."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import reports
from common import OTHER_MODELS, PAPER_MODELS, publish
from joblib import Parallel, delayed

import tailspec as ts

N, RUNS, N_SIM = 2000, 1000, 99
TGARCH, COPULA, IID = PAPER_MODELS["tGARCH"], PAPER_MODELS["t-copula 0.5"], OTHER_MODELS["iid"]


def independence(model, seed, n=N, verb=ts.spectral_tail, **arguments):
    res = verb(model.simulate(n, seed=seed), n_boot=0, **arguments)
    return res.test_independence(n_perm=N_SIM, seed=-seed % 10**6).pvalue <= 0.05


def cross_independence(link, seed):
    a, b = TGARCH.simulate(N, seed=seed), TGARCH.simulate(N, seed=seed + RUNS)
    res = ts.spectral_tail("b ~ lag(a, 0:3)", data={"a": a, "b": b + link * a}, n_boot=0)
    return res.test_independence(n_perm=N_SIM, seed=-seed % 10**6).pvalue <= 0.05


def model_check(truth, model, seed):
    res = ts.spectral_tail(truth.simulate(N, seed=seed), n_boot=0)
    return res.check_model(model, n_sim=N_SIM, seed=-seed % 10**6).pvalue <= 0.05


def tails(model, seed, verb=ts.spectral_tail, **arguments):
    res = verb(model.simulate(N, seed=seed), tail=["lower", "upper"], seed=seed)
    return res.contrast(**arguments)


def groups(first, second, link, seed):
    a, b = first.simulate(N, seed=seed), second.simulate(N, seed=seed + RUNS)
    data = {
        "v": np.concatenate([a + link * b, b + link * a]),
        "g": np.repeat(["a", "b"], N),
        "t": np.tile(np.arange(N), 2),
    }
    return ts.spectral_tail("v ~ lag(1:5) | g", data=data, time="t", seed=seed).contrast()


def rejects(contrast, seed):
    return contrast(seed).pvalue <= 0.05


def quietly(experiment, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ts.TailspecWarning)
        return experiment(seed)


def table_of(heading: list[str], cases: list[tuple]) -> pd.DataFrame:
    rows = []
    for *labels, experiment in cases:
        outcomes = Parallel(n_jobs=-1)(delayed(quietly)(experiment, s) for s in range(1, RUNS + 1))
        rows.append([*labels, f"{np.mean(outcomes):.1%}"])
    return pd.DataFrame(rows, columns=heading)


def main() -> None:
    weak, gumbel = PAPER_MODELS["t-copula 0.25"], PAPER_MODELS["Gumbel 1.5"]
    equal = {
        "tails of tGARCH": partial(tails, TGARCH),
        "tails of t-copula 0.5, mirrored": partial(tails, COPULA, mirror=True),
        "Hill, tails of tGARCH": partial(tails, TGARCH, verb=ts.hill),
        "two independent tGARCH groups": partial(groups, TGARCH, TGARCH, 0),
        "two independent t-copula 0.5 groups": partial(groups, COPULA, COPULA, 0),
        "extremogram, tails of tGARCH": partial(tails, TGARCH, verb=ts.extremogram),
        "two dependent tGARCH groups": partial(groups, TGARCH, TGARCH, 0.5),
    }
    unequal = {
        "tails of Gumbel 1.5, mirrored": partial(tails, gumbel, mirror=True),
        "groups tGARCH and t-copula 0.5": partial(groups, TGARCH, COPULA, 0),
    }
    long = partial(independence, IID, n=100_000, quantile=0.99, lags=2)
    tests = [
        ("independence", "size", "iid", partial(independence, IID)),
        ("independence", "size", "iid, n = 100,000", long),
        ("independence", "size", "two independent tGARCH", partial(cross_independence, 0)),
        ("independence", "power", "tGARCH", partial(independence, TGARCH)),
        ("independence", "power", "t-copula 0.25", partial(independence, weak)),
        ("independence", "power", "tGARCH b + a / 2 after a", partial(cross_independence, 0.5)),
        ("model check", "size", "tGARCH", partial(model_check, TGARCH, TGARCH)),
        (
            "model check",
            "power",
            "t-copula 0.25 against tGARCH",
            partial(model_check, weak, TGARCH),
        ),
        *(("contrast", "size", name, partial(rejects, case)) for name, case in equal.items()),
        *(("contrast", "power", name, partial(rejects, case)) for name, case in unequal.items()),
    ]
    publish("evidence-tests.md", "Tests", table_of(["test", "", "data", "rejected at 5%"], tests))


if __name__ == "__main__":
    main()
    reports.main()
