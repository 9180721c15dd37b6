"""How often each warning about the input fires on clean series, and how often on faulty ones."""

import warnings
from collections import Counter

import numpy as np
import pandas as pd
from common import OTHER_MODELS, PAPER_MODELS, publish
from scipy import signal

import tailspec as ts

RUNS = 1000
RULES = {
    "code": "codes for missing values",
    "unit": "a price in the wrong unit",
    "stuck": "a stuck value",
    "jump": "a change of unit",
    "running totals": "running totals",
    "spikes": "spikes",
    "empty rows": "regular empty rows",
    "levels": "price levels",
    "uneven": "uneven steps",
    "falling": "newest first",
}
RNG = np.random.default_rng(1)


def columns(model, n: int) -> np.ndarray:
    return model.simulate(n * RUNS, seed=RNG).reshape(RUNS, n).T


def warned(formula: str, values: np.ndarray, index=None, **options) -> Counter:
    data = pd.DataFrame(values, index)
    fits = ts.extremogram(formula, data=data, lags=1, n_boot=0, on_error="skip", **options)._fits
    return Counter({code: len(fits.warned_of(code)) for code in RULES})


def clean_series(n: int):
    models = PAPER_MODELS | OTHER_MODELS
    plain = {
        name: columns(models[name], n)
        for name in (
            "nGARCH",
            "tGARCH",
            "t-copula 0.75",
            "Gumbel 1.5",
            "ARCH(1)",
            "AR(1)",
            "recurrence",
        )
    }
    plain |= {f"t({df})": RNG.standard_t(df, (n, RUNS)) for df in (1, 2, 3)}
    plain["AR(1), -0.8"] = signal.lfilter([1], [1, 0.8], plain["t(2)"], axis=0)
    plain["differenced noise"] = np.diff(RNG.standard_t(2, (n + 1, RUNS)), axis=0)
    plain["rain"] = np.maximum(6 * np.abs(plain["t-copula 0.75"]) - 4, 0)
    frechet = 1 / RNG.exponential(size=(n + 1, RUNS))
    plain["moving maximum"] = np.maximum(frechet[1:], frechet[:-1])
    for name, values in plain.items():
        yield name, ".", values
        for scale, digits in ((1, 0), (1, 1), (10, 0), (1, 2)):
            yield f"{name}, rounded", ".", np.round(scale * values, digits)
    for name in ("tGARCH", "t(2)"):
        prices = 100 * np.exp(np.cumsum(np.clip(plain[name], -100, 100), axis=0) / 200)
        for formula in ("logret(.)", "diff(.)"):
            yield f"{formula} of prices", formula, np.round(prices, 2) + 0.01
    for share in (0.15, 0.5):
        yield "scattered gaps", ".", np.where(RNG.random((n, RUNS)) < share, np.nan, plain["t(3)"])


def calendars(n: int):
    def without(index, share):
        return index[RNG.random(len(index)) >= share][:n]

    start = pd.Timestamp("1990") + pd.Timedelta(days=int(RNG.integers(3000)))
    hours = pd.date_range(start, periods=6 * n, freq="h", tz="America/New_York")
    yield (
        "trading days, 4% holidays",
        without(pd.bdate_range(start, periods=2 * n, tz="Europe/London"), 0.04),
    )
    yield (
        "six-day weeks",
        without(pd.bdate_range(start, periods=2 * n, freq="C", weekmask="1111110"), 0.02),
    )
    yield "month ends", pd.date_range(start - pd.DateOffset(years=100), periods=n, freq="BME")
    yield "23-hour sessions", hours[(hours.hour != 17) & (hours.day_of_week < 5)][:n]


def false_alarms() -> pd.DataFrame:
    rates = {rule: {} for rule in RULES}
    for n in (200, 1000, 5000):
        for number, (name, formula, values) in enumerate(clean_series(n)):
            for rule, count in warned(formula, values).items():
                if rule not in ("uneven", "falling"):
                    rates[rule][f"{name}, n = {n}", number] = count / RUNS
            with_others = pd.DataFrame(values).rename(columns={0: "x"})
            falls = ts.extremogram("x", data=with_others.assign(x=RNG.standard_t(3, n)), n_boot=0)
            rates["falling"][f"{name}, n = {n}", number] = (
                sum(m.code == "falling" for m in falls._fits.messages) / RUNS
            )
    for n in (200, 1000):
        for _ in range(RUNS // 4):
            for name, index in calendars(n):
                count = warned(".", RNG.standard_t(3, (len(index), 1)), index)["uneven"]
                key = f"{name}, n = {n}", 0
                rates["uneven"][key] = rates["uneven"].get(key, 0) + 4 * count / RUNS
    rows = []
    for rule, own in rates.items():
        (worst, _), most = max(own.items(), key=lambda item: item[1])
        rows.append(
            [
                RULES[rule],
                len(own),
                f"{np.mean(list(own.values())):.2%}",
                f"{most:.1%}",
                worst if most else "",
            ]
        )
    return pd.DataFrame(rows, columns=["warning", "kinds of series", "mean", "worst", "on"])


def detections(n: int = 3000) -> pd.DataFrame:
    returns = columns(PAPER_MODELS["tGARCH"], n) / 2
    prices = 100 * np.exp(np.cumsum(returns, axis=0) / 100)
    rain = np.round(np.maximum(6 * np.abs(columns(PAPER_MODELS["t-copula 0.5"], n)) - 4, 0), 1)
    flow = signal.lfilter(
        [1], [1, -0.95], RNG.pareto(2.5, (n, RUNS)) * (RNG.random((n, RUNS)) < 0.05), axis=0
    )

    def coded(values, code, count):
        values = values.copy()
        values[RNG.integers(n, size=(count, RUNS)), np.arange(RUNS)] = code
        return values

    slip = np.where(np.arange(n) == n // 3, 100, 1)[:, None]
    cases = {
        "-99.99 once in percent returns": ("code", ".", coded(np.round(returns, 2), -99.99, 1)),
        "-99.99 ten times": ("code", ".", coded(np.round(returns, 2), -99.99, 10)),
        "-1 ten times in rain": ("code", ".", coded(rain, -1, 10)),
        "-555 three times in prices, under diff()": ("code", "diff(.)", coded(prices, -555, 3)),
        "one price times 100": ("unit", "logret(.)", prices * slip),
        "one price times 10": ("unit", "logret(.)", prices * np.sqrt(slip)),
        "price levels": ("levels", ".", prices),
        "river flow, which is no price": ("levels", ".", flow),
    }
    rows = [[name, f"{warned(*case)[rule] / RUNS:.1%}"] for name, (rule, *case) in cases.items()]
    return pd.DataFrame(rows, columns=[f"n = {n}", "warned of"])


def descriptions(n: int = 5000) -> pd.DataFrame:
    """On dated, stationary GARCH: how often the description finds what is not there."""
    rows = []
    for name in ("nGARCH", "tGARCH"):
        data = pd.DataFrame(columns(PAPER_MODELS[name], n), pd.bdate_range("2000", periods=n))
        for verb in (ts.return_level, ts.forecast, ts.clusters, ts.extremogram):
            fits = verb(data, n_boot=0, progress=False)._fits
            touched = {code for message in fits.messages for code in message.members.tolist()}
            known = [part.tails.description for part in fits.fitted if part.tails.description]
            capped = sum(np.isfinite(own.bounds).any(axis=1).sum() for own in known)
            rows.append([name, verb.__name__, f"{len(touched) / RUNS:.1%}", capped])
    return pd.DataFrame(rows, columns=["model", "verb", "any warning", "bounds found"])


if __name__ == "__main__":
    warnings.simplefilter("ignore", ts.TailspecWarning)
    publish("evidence-tests.md", "Descriptions", descriptions())
    publish("evidence-tests.md", "Detections", detections())
    publish("evidence-tests.md", "False alarms", false_alarms())
