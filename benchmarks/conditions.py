"""The error and the coverage of k="auto", of conditional levels and of attributions.

python benchmarks/conditions.py [thresholds] [regressions] [attributions]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from common import publish
from joblib import Parallel, delayed
from scipy import signal, special, stats

import tailspec as ts

RUNS = 400
PAGE = "evidence-levels.md"
# Of Murphy, Tawn & Varty (2025), at p = 1/n, 0.1/n and 0.01/n.
PUBLISHED = {
    ("GPD over a uniform, shape 0.1", 1200): (0.563, 1.258, 2.447),
    ("GPD over a uniform, shape 0.1", 480): (0.599, 1.488, 3.119),
    ("GPD over a uniform, shape -0.05", 2400): (0.190, 0.323, 0.483),
    ("normal", 2000): (0.214, 0.430, 0.703),
}


def memory(rng, shape, phi):
    """A standard normal autoregression along the first axis."""
    noise = rng.standard_normal((shape[0] + 200, *shape[1:]))
    return signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise, axis=0)[200:]


def quantile_function(name):
    if not name.startswith("GPD"):
        laws = {"normal": stats.norm(), "t(4)": stats.t(4), "lognormal": stats.lognorm(0.7)}
        return laws[name].isf
    tail = stats.genpareto(float(name.split()[-1]), 1, 0.5)
    return lambda p: np.where(p < 5 / 6, tail.isf(np.minimum(1.2 * p, 1)), 1 - 3 * (p - 5 / 6))


def covered(table, truth):
    return ((table["conf_low"] <= truth) & (truth <= table["conf_high"])).to_numpy()


def percents(shares):
    return ", ".join(f"{share:.0%}" for share in shares)


def threshold_case(name, n, phi):
    rng, level, p = np.random.default_rng(n), quantile_function(name), np.array([1, 0.1, 0.01]) / n
    data = level(stats.norm.sf(memory(rng, (n, RUNS), phi)))
    tables = (
        ts.return_level(
            data, p=p, tail="upper", seed=1, n_boot=n_boot, progress=False, on_error="skip", **rule
        ).tidy()
        for rule, n_boot in (({"k": "auto"}, 300), ({}, 0))
    )
    table, usual, truth = *tables, np.tile(level(p), RUNS)
    own, of_usual = (
        np.sqrt(np.nanmean((each["estimate"] - truth).to_numpy().reshape(RUNS, -1) ** 2, axis=0))
        for each in (table, usual)
    )
    ratios = own / PUBLISHED[name, n] if (name, n) in PUBLISHED and not phi else []
    row = {
        "case": name + (f", memory {phi}" if phi else ""),
        "n": n,
        "RMSE over the published": ", ".join(f"{ratio:.2f}" for ratio in ratios),
        "over that of the top 5%": ", ".join(f"{ratio:.2f}" for ratio in own / of_usual),
        "coverage": percents(covered(table, truth).reshape(RUNS, -1).mean(axis=0)),
    }
    return row, ratios


def thresholds():
    cases = [(*case, 0) for case in PUBLISHED] + [("t(4)", 2000, 0), ("lognormal", 2000, 0)]
    cases += [(name, 5000, 0.8) for name in ("GPD over a uniform, shape 0.1", "normal", "t(4)")]
    rows, ratios = zip(*in_parallel(threshold_case, cases), strict=True)
    mean = np.exp(np.log(np.concatenate(ratios)).mean())
    last = {"case": "geometric mean", "RMSE over the published": f"{mean:.2f}"}
    publish(PAGE, "Thresholds", pd.DataFrame([*rows, last], dtype=object).fillna(""))


def regression_case(name, law, phi, n):
    """The value is 10 + 2 a + (1 in winter) + exp(0.2 a - 0.1 b) Z."""
    rng, hits = np.random.default_rng(n), []
    at = pd.DataFrame({"a": [0.0, 1.5], "b": [0.0, -1], "season": ["summer", "winter"]})
    for _ in range(RUNS):
        a, b, z = memory(rng, (n, 3), phi).T
        is_winter = np.arange(n) % 365 < 180
        y = 10 + 2 * a + is_winter + np.exp(0.2 * a - 0.1 * b) * law.isf(stats.norm.sf(z))
        data = pd.DataFrame(
            {"y": y, "a": a, "b": b, "season": np.where(is_winter, "winter", "summer")}
        )
        options = {"p": [1e-3, 1e-4], "at": at, "tail": "upper", "n_boot": 300, "seed": 1}
        table = ts.return_level("y ~ a + b + season", data=data, **options).tidy()
        spread = np.exp(0.2 * table["a"] - 0.1 * table["b"]) * law.isf(table["p"])
        hits.append(covered(table, 10 + 2 * table["a"] + (table["season"] == "winter") + spread))
    shares = np.mean(hits, axis=0)
    return {
        "Z": name,
        "memory": phi,
        "n": n,
        "p = 0.001": percents(shares[:2]),
        "p = 0.0001": percents(shares[2:]),
    }


def regressions():
    laws = {
        "Gumbel": stats.gumbel_r(),
        "normal": stats.norm(),
        "GPD, shape 0.2": stats.genpareto(0.2),
    }
    cases = [(*law, phi, n) for law in laws.items() for phi, n in ((0.5, 4000), (0.8, 12_000))]
    publish(PAGE, "Regressions", pd.DataFrame(in_parallel(regression_case, cases)))


def attribution_case(shape, effect, years, is_daily):
    """The event has a period of 20 years at 1.2 degrees, and the reference climate is at 0."""
    rng, per_year = np.random.default_rng(years), 365 if is_daily else 1
    warming = np.repeat(1.2 * np.linspace(0, 1, years) ** 2, per_year)[:, None]
    location, scale, slope = (30, 3, 2) if effect == "shift" else (30, 6, 0.12)
    law = stats.genextreme(-shape, location, scale)

    def moved(values, by):
        return values + slope * by if effect == "shift" else values * np.exp(slope * by)

    # The largest of a year's values has that law.
    rates = per_year * rng.exponential(size=(years * per_year, RUNS))
    values = moved(location + scale * special.boxcox(1 / rates, shape), warming)
    data = pd.DataFrame(values).add_prefix("x").assign(gmst=warming)
    options = {"per_year": per_year, "effect": effect, "tail": "upper", "n_boot": 100, "seed": 1}
    options |= {"bounds": (None, None), "on_error": "skip", "progress": False}
    if effect == "scale":
        data = data.clip(lower=0.001)
    fit = ts.return_level(". ~ gmst", data=data, **options)
    chances = law.sf([event := law.isf(0.05), moved(event, 1.2)])
    rates = -np.log1p(-chances) if is_daily else chances
    with np.errstate(divide="ignore"):
        truth = [*1 / rates, rates[0] / rates[1], moved(event, 1.2) - event]
    table = fit.attribution(moved(event, 1.2), {"gmst": 1.2}, {"gmst": 0})
    is_fitted = table["estimate"].notna().to_numpy().reshape(RUNS, -1).all(axis=1)
    shares = covered(table, np.tile(truth, RUNS)).reshape(RUNS, -1)[is_fitted].mean(axis=0)
    row = {
        "values": "daily" if is_daily else "annual",
        "effect": effect,
        "shape": shape,
        "years": years,
    }
    return row | {term: f"{share:.0%}" for term, share in zip(table["term"], shares, strict=False)}


def attributions():
    cases = [
        (shape, effect, years, is_daily)
        for is_daily in (False, True)
        for shape, effect in ((-0.2, "shift"), (0.0, "shift"), (0.15, "scale"))
        for years in (40, 100)
    ]
    publish(PAGE, "Attributions", pd.DataFrame(in_parallel(attribution_case, cases)))


def quietly(function, case):
    warnings.simplefilter("ignore", ts.TailspecWarning)
    return function(*case)


def in_parallel(function, cases):
    return Parallel(n_jobs=-1)(delayed(quietly)(function, case) for case in cases)


if __name__ == "__main__":
    for part in (thresholds, regressions, attributions):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
