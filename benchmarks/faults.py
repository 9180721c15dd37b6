"""Plants the faults of instruments in real records, and counts the warnings with and without them.

    python benchmarks/faults.py FOLDER... [--publish]

The files are as for records.py. A fault counts as found if the warning of its kind names a row
within 1% of the record of where the fault begins.
"""

import re
import sys
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500
from records import read, show

import tailspec as ts

KINDS = ("stuck", "jump", "running totals", "spikes")
TRIES = 10
RNG = np.random.default_rng(1)


def said(series: pd.Series, values: np.ndarray) -> dict[str, str]:
    data = pd.Series(values, series.index, name="x")
    fit = ts.extremogram(data, lags=1, tail="upper", n_boot=0, on_error="skip")
    return {m.code: m.text for m in fit._fits.messages if m.code in KINDS}


def somewhere(x: np.ndarray, is_fit: np.ndarray | bool = True) -> int:
    middle = np.abs(np.arange(len(x)) / len(x) - 0.45) < 0.3
    is_fit = is_fit & ~np.isnan(x)
    return int(RNG.choice(np.flatnonzero(is_fit & middle if (is_fit & middle).any() else is_fit)))


def changed(x: np.ndarray, start: int, stop: int, values: np.ndarray | float) -> np.ndarray:
    x = x.copy()
    x[start:stop] = values
    return x


def planted(series: pd.Series):
    """The name of each fault, its kind, the row at which it begins, and the faulty values."""
    x, n = series.to_numpy(float), len(series)
    day = max(round(pd.Timedelta("1D") / series.index.to_series().diff().median()), 1)
    at = somewhere(x, x > np.nanquantile(x, 0.95))
    yield "stuck for 12 days at a high value", "stuck", at, changed(x, at, at + 12 * day, x[at])
    at = somewhere(x, x > np.nanmedian(x))
    yield "stuck for 30 days over the median", "stuck", at, changed(x, at, at + 30 * day, x[at])
    at = np.flatnonzero(~np.isnan(x[: int(n * RNG.uniform(0.6, 0.9))]))[-1]
    yield "filled forward to the end", "stuck", at, changed(x, at, n, x[at])
    yield "padded with zeros", "stuck", 0, changed(x, 0, int(n * RNG.uniform(0.05, 0.2)), 0)
    for factor in (3.6, 10, 1 / 25.4, 1000):
        at = somewhere(x)
        name = f"a unit {max(factor, 1 / factor):g} times as large or small"
        yield name, "jump", at, changed(x, at, n, factor * x[at:])
    at, length = somewhere(x), int(n * RNG.uniform(0.1, 0.2))
    other = changed(x, at, at + length, 10 * x[at : at + length])
    yield "a unit 10 times as large, for a time", "jump", at, other
    if np.nanmin(x) >= 0:
        periods = series.index.to_period("D" if day > 1 else "Y")
        yield "running totals", "running totals", None, series.groupby(periods).cumsum().to_numpy()
    for factor in (10, 40):
        rows, spiked = RNG.choice(n, RNG.integers(1, 5), replace=False), x.copy()
        height = factor * (np.nanmax(x) - np.nanmedian(x)) * RNG.uniform(1, 1.3, len(rows))
        spiked[rows] = np.nanmedian(x) + height
        yield f"one to four spikes, {factor} times the record", "spikes", rows[0], spiked


def is_found(series: pd.Series, kind: str, row: int | None, values: np.ndarray) -> bool:
    named = np.array(re.findall(r"row (\d+)", said(series, values).get(kind, "")), int)
    return bool(len(named) and (row is None or np.abs(named - row).min() <= len(values) / 100))


def sound(series: pd.Series):
    yield "as they are", series.to_numpy(float)
    yield "capped at their 98% quantile", series.clip(upper=series.quantile(0.98)).to_numpy(float)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    paths = [
        p for name in sys.argv[1:] if name[0] != "-" for p in sorted(Path(name).glob("*.csv*"))
    ]
    paths = [path for path in paths if "peaks" not in path.name]
    records = {record.name: record.series for path in paths for record in read(path, fills=False)}
    records |= {each.__name__: each.load()["Adj Close"] for each in (sp500, nasdaq)}
    records["oil"] = ts.datasets.load("wti")["price"]
    found, alarms = defaultdict(list), defaultdict(list)
    for name, series in records.items():
        for state, values in sound(series):
            texts = said(series, values)
            alarms[state].append(bool(texts))
            for text in texts.values():
                print(f"{name}, {state}: {text}")
        for _ in range(TRIES):
            for fault, *case in planted(series):
                found[fault].append(is_found(series, *case))
    rows = [[fault, len(own) // TRIES, f"{np.mean(own):.0%}"] for fault, own in found.items()]
    rows += [
        [f"no fault: {state}", len(own), f"{np.mean(own):.0%}"] for state, own in alarms.items()
    ]
    show(
        "evidence-tests.md", "Faults", pd.DataFrame(rows, columns=["fault", "records", "warned of"])
    )
