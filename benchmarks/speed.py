"""Speed and memory of the public calls, tidy() included, as ratios within one run."""

import compileall
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import baseline
import numpy as np
import pandas as pd
from common import PAPER_MODELS, publish

import tailspec as ts

LAGS, XS = np.arange(1, 11), [-1, -0.5, 0.5, 1]
rows: list[list[str]] = []


def seconds(*calls: Callable, budget: float = 1.5) -> list[float]:
    """The median time of each call. They take turns, so that a busy spell hits all alike."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(3):
        for call, own in zip(calls, times, strict=True):
            if sum(own) > 5 * budget:
                continue
            time.sleep(0.2)  # lets the other library's threads stop spinning
            deadline = time.perf_counter() + budget / 3
            while (start := time.perf_counter()) < deadline:
                call()
                own.append(time.perf_counter() - start)
    return [float(np.median(own)) for own in times]


def fit(first: object, k: int, n_boot: int = 1000, **arguments: object) -> pd.DataFrame:
    arguments = {"lags": 10, "x": XS, "block_length": 50, "seed": 1} | arguments
    return ts.spectral_tail(first, k=k, n_boot=n_boot, **arguments).tidy()


def record(work: str, versus: str, ours: float, theirs: float) -> None:
    times = [f"{t * 1e3:,.1f} ms" if t < 1 else f"{t:.2f} s" for t in (ours, theirs)]
    rows.append([work, versus, *times, f"{float(f'{theirs / ours:.3g}'):,g}x"])
    print(*rows[-1], sep="; ", flush=True)


def publish_rows(name: str) -> None:
    header = ["work", "against", "tailspec", "the other", "speed-up"]
    publish("performance.md", name, pd.DataFrame(rows, columns=header).drop(columns="the other"))
    rows.clear()


def check_same_work(data: np.ndarray) -> None:
    xi = np.random.default_rng(0).choice([-1.0, 1.0], (200, len(data) // 50))
    value, replicates, *_ = baseline.spectral_tail(data, 2000, LAGS, XS, 200, xi=xi)
    res = ts.spectral_tail(data, k=2000, lags=10, x=XS, multipliers=xi, block_length=50)
    np.testing.assert_allclose(res.params, value, 0, 1e-12)
    np.testing.assert_allclose(res.replicates, replicates, 0, 1e-9)


def against_numpy(data: np.ndarray, k: int, n_boot: int) -> None:
    times = seconds(
        lambda: fit(data, k, n_boot), lambda: baseline.spectral_tail(data, k, LAGS, XS, n_boot)
    )
    record(f"n = {len(data):,}, k = {k:,}, B = {n_boot}", "NumPy", *times)


def against_bootstraps(data: np.ndarray) -> None:
    from arch.bootstrap import StationaryBootstrap

    def lagged(exceeds: np.ndarray) -> np.ndarray:
        at = np.flatnonzero(exceeds)[:, None] + np.arange(1, 21)
        seen = at < len(exceeds)
        return (exceeds.take(at, mode="clip") & seen).sum(axis=0) / seen.sum(axis=0)

    def with_arch() -> np.ndarray:
        exceeds = np.abs(data) > np.quantile(np.abs(data), 0.95)
        return StationaryBootstrap(50, exceeds, seed=1).apply(lagged, 1000)

    ours, theirs = seconds(
        lambda: ts.extremogram(data, lags=20, bootstrap="stationary", block_length=50).tidy(),
        with_arch,
    )
    work = "extremogram, n = 7,250, 20 lags, stationary, B = 1000"
    record(work, "arch", ours, theirs)
    if not shutil.which("Rscript") or subprocess.call(["Rscript", "-e", "library(boot)"]):
        print("R or its package boot is not installed, so boot::tsboot is left out.")
        return
    command = ["Rscript", str(Path(__file__).with_name("tsboot.R"))]
    in_r = subprocess.check_output(command, input="\n".join(map(str, data)), text=True)
    record(work, "R's tsboot", ours, float(in_r))


def speed(series: np.ndarray) -> None:
    check_same_work(series[:100_000])
    times = seconds(lambda: fit(series, 10**5, 0), series.max)
    record("n = 100,000,000, k = 100,000, B = 0", "x.max()", *times)
    against_numpy(series, 10**5, 0)
    against_numpy(series[: 10**7], 10**4, 0)
    against_numpy(series[:5000], 250, 1000)
    against_numpy(series[: 10**6], 10**4, 1000)
    against_numpy(series[: 10**7], 10**5, 1000)
    against_bootstraps(series[:7250])
    times = seconds(*(lambda n=n: fit(series[: 10**7], 10**5, n_threads=n) for n in (2, 1)))
    record("two threads, n = 10,000,000, k = 100,000, B = 1000", "one thread", *times)
    compileall.compile_dir(Path(ts.__file__).parent, quiet=1)  # as pip does, and did for pandas
    imports = (
        [sys.executable, "-c", code] for code in ("from tailspec import hill", "import pandas")
    )
    times = seconds(*(lambda c=c: subprocess.check_call(c) for c in imports), budget=6)
    record("from tailspec import hill", "import pandas", *times)
    publish_rows("Speed")


def panel(series: np.ndarray) -> None:
    matrix = series[: 500 * 5000].reshape(500, 5000)
    frame = pd.DataFrame(matrix.T)
    ours, alone, theirs = seconds(
        lambda: fit(frame, 250),
        lambda: fit(frame, 250, n_threads=1),
        lambda: [baseline.spectral_tail(one, 250, LAGS, XS, 1000) for one in matrix],
    )
    record("500 series of 5,000, B = 1000", "NumPy, in a loop", ours, theirs)
    record("the same, two threads", "one thread", ours, alone)


def hill_on_columns(series: np.ndarray) -> None:
    def with_numpy(matrix: np.ndarray) -> np.ndarray:
        top = np.partition(np.abs(matrix), -101, axis=0)[-101:]
        return 1 / np.log(top[1:] / top[0]).mean(axis=0)

    values = series[: 2 * 10**7]
    layouts = {"columns": values.reshape(-1, 2000).T, "rows": values.reshape(2000, -1)}
    for name, matrix in layouts.items():
        frame = pd.DataFrame(matrix, copy=False)
        np.testing.assert_allclose(ts.hill(frame, k=100, n_boot=0).params, with_numpy(matrix))
        times = seconds(
            lambda f=frame: ts.hill(f, k=100, n_boot=0).tidy(), lambda m=matrix: with_numpy(m)
        )
        record(f"Hill, 10,000 columns of 2,000, stored by {name}, B = 0", "np.partition", *times)


def long_frame(series: np.ndarray) -> None:
    days = pd.bdate_range("2000-01-03", periods=5000).repeat(500)
    for kind, labels in {"numbers": np.arange(500), "text": [f"T{g}" for g in range(500)]}.items():
        frame = pd.DataFrame({"date": days, "g": np.tile(labels, 5000), "v": series[: len(days)]})
        times = seconds(
            lambda f=frame: fit("v | g", 250, 0, data=f),
            lambda f=frame: f.groupby("g")["v"].quantile(0.95),
        )
        work = f"500 interleaved groups of 5,000, with dates, named by {kind}, B = 0"
        record(work, "groupby().quantile()", *times)


def price_frame(series: np.ndarray) -> pd.DataFrame:
    prices = np.exp(np.cumsum(series[: 2 * 10**7]) / 10**4)
    seconds_apart = pd.date_range("2020-01-01", periods=len(prices), freq="s")
    return pd.DataFrame({"p": prices}, pd.DatetimeIndex(seconds_apart.to_numpy()))


def fit_returns(frame: pd.DataFrame) -> pd.DataFrame:
    return ts.spectral_tail("logret(p) ~ lag(1:5)", data=frame, k=20_000, n_boot=0).tidy()


def log_returns(series: np.ndarray) -> None:
    frame = price_frame(series)
    times = seconds(lambda: fit_returns(frame), lambda: np.diff(np.log(frame["p"].to_numpy())))
    record("logret(p), 2e7 prices with a time index, B = 0", "np.diff(np.log(p))", *times)


def forecasts(series: np.ndarray) -> None:
    from arch import arch_model

    matrix = series[: 100 * 5000].reshape(100, -1)
    times = seconds(
        lambda: ts.forecast(matrix.T, lags=10, n_boot=0, progress=False).tidy(),
        lambda: [arch_model(one, o=1).fit(disp="off") for one in matrix],
    )
    record("forecasts of 100 series of 5,000, B = 0", "arch's GJR-GARCH, in a loop", *times)

    returns = pd.Series(series[:8500], pd.bdate_range("1990", periods=8500))
    fitted = ts.forecast(returns, lags=1, n_boot=0)

    def with_arch(dist: str) -> None:
        for first in range(1000, len(returns), 250):
            model = arch_model(returns[: first + 250], o=1, dist=dist)
            fit = model.fit(last_obs=first, disp="off")
            fit.forecast(start=first - 1).variance ** 0.5 * fit.std_resid.quantile(0.01)

    ours, *theirs = seconds(
        lambda: fitted.walk_forward(returns.index[999]).tidy(),
        *(partial(with_arch, dist) for dist in ("normal", "t")),
    )
    for name, time_taken in zip(("GJR-GARCH", "GJR-GARCH-t"), theirs, strict=True):
        record(
            "a walk through 30 years, with 30 fits", f"arch's {name}, in a loop", ours, time_taken
        )


def daily(series: np.ndarray, n_series: int, years: int = 30) -> pd.DataFrame:
    days = pd.date_range("1701", f"{1700 + years}-12-31")
    return pd.DataFrame(np.abs(series[: n_series * len(days)]).reshape(n_series, -1).T, days)


def fit_levels(frame: pd.DataFrame, n_boot: int = 0, **options: str) -> pd.DataFrame:
    return ts.return_level(
        frame, period=[10, 100], n_boot=n_boot, seed=1, progress=False, **options
    ).tidy()


def periods(series: np.ndarray) -> None:
    import xarray as xr
    from lmoments3 import distr
    from pyextremes import EVA
    from xclim.indices.stats import frequency_analysis

    many = daily(series, 1000)
    grid = xr.DataArray(many, dims=("time", "series"), attrs={"units": "mm"})

    def with_xclim() -> np.ndarray:
        return frequency_analysis(grid, "max", [10, 100], distr.gev, freq="YS", method="PWM").values

    by_moments = partial(fit_levels, many, method="lmoments")
    np.testing.assert_allclose(by_moments()["estimate"], with_xclim().T.ravel(), rtol=1e-3)
    *ours, xclim, loop = seconds(
        by_moments,
        lambda: fit_levels(many),
        with_xclim,
        lambda: [baseline.gev_levels(one, [10, 100]) for one in many.resample("YE").max().values.T],
        budget=4,
    )
    for name, own in zip(("L-moments", "default levels"), ours, strict=True):
        work = f"{name} of 1,000 daily series of 30 years, B = 0"
        record(work, "xclim's frequency_analysis", own, xclim)
        record(work, "yearly maxima, and L-moments in a loop", own, loop)

    by_rows = pd.DataFrame(np.ascontiguousarray(many), many.index, copy=False)
    grid = xr.DataArray(by_rows, dims=("time", "series"), attrs={"units": "mm"})
    times = seconds(partial(fit_levels, by_rows, method="lmoments"), with_xclim)
    record("L-moments of the same, stored by rows", "xclim's frequency_analysis", *times)

    def with_pyextremes() -> None:
        model = EVA(many[0])
        model.get_extremes("BM")
        model.fit_model(distribution="genextreme")
        model.get_summary([10, 100], alpha=0.95, n_samples=1000)

    times = seconds(lambda: fit_levels(many[0], 1000), with_pyextremes, budget=1)
    record("one such series, B = 1000", "pyextremes, 1000 resamples", *times)


def batches(series: np.ndarray) -> None:
    for part in (panel, hill_on_columns, long_frame, log_returns, forecasts):
        part(series)
    publish_rows("Many series")


def levels(series: np.ndarray) -> None:
    data = np.abs(series[: 10**5])
    options = {"method": "maxima", "block_size": 50, "n_boot": 0}
    row = ts.extremal_index(data[:5000], **options).glance()
    np.testing.assert_allclose(row["maxima_se"], baseline.sliding_maxima_error(data[:5000], 50))
    for size in (50, 316):  # which divides n, and so has one offset; and the default
        times = seconds(
            lambda b=size: ts.extremal_index(data, **options | {"block_size": b}).tidy(),
            lambda b=size: baseline.sliding_maxima_error(data, b),
        )
        work = f"sliding maxima with its standard error, n = 100,000, blocks of {size}"
        record(work, "NumPy", *times)

    periods(series)
    publish_rows("Levels")


def growing(series: np.ndarray) -> dict:
    def of_returns(verb: Callable, n_series: int, n: int, **options: object) -> Callable:
        matrix = series[: n_series * n].reshape(n_series, n).T
        return lambda: verb(matrix, n_boot=0, progress=False, **options).tidy()

    cases = {}
    for name, verb in (
        ("forecast", ts.forecast),
        ("limit", partial(ts.spectral_tail, method="limit")),
    ):
        usual = of_returns(verb, 20, 5000, lags=10)
        cases[f"{name}, 10 times the series"] = (of_returns(verb, 200, 5000, lags=10), usual)
        cases[f"{name}, 10 times n"] = (of_returns(verb, 20, 50_000, lags=10), usual)
        cases[f"{name}, 10 times the lags"] = (of_returns(verb, 20, 5000, lags=100), usual)
    hours = pd.Series(np.abs(series[:175_320]), pd.date_range("2000", periods=175_320, freq="h"))
    cases["forecast of 20 years of hours, 1,000 lags in place of 10"] = [
        lambda lags=lags: ts.forecast(hours, lags=lags, progress=False).tidy()
        for lags in (1000, 10)
    ]
    for name, shape in (("series", (1000, 30)), ("years", (100, 300))):
        cases[f"levels, 10 times the {name}"] = [
            partial(fit_levels, daily(series, *own)) for own in (shape, (100, 30))
        ]
    return cases


def scaling(series: np.ndarray) -> None:
    data, ten_million = series[: 10**6], series[: 10**7]
    frames = [
        pd.DataFrame({"v": series[: 5000 * g], "g": np.arange(g).repeat(5000)}) for g in (10, 100)
    ]
    cases = {
        "10 times n": (lambda: fit(series, 10**4, 0), lambda: fit(ten_million, 10**4, 0)),
        "10 times k": (lambda: fit(ten_million, 10**5), lambda: fit(ten_million, 10**4)),
        "10 times B": (lambda: fit(data, 10**4, 10_000), lambda: fit(data, 10**4)),
        "10 times the lags": (lambda: fit(data, 10**4, lags=100), lambda: fit(data, 10**4)),
        "10 times the groups": [lambda f=f: fit("v | g", 250, data=f) for f in frames[::-1]],
    }
    rare = np.abs(ten_million) > 15
    shapes = {
        "sorted": np.sort(ten_million),
        "sorted, descending": np.sort(ten_million)[::-1].copy(),
        "constant but for its extremes": np.where(rare, ten_million, 1.0),
        "heavily tied": np.round(ten_million / 8),
        "periodic": np.tile(series[:4096], len(ten_million) // 4096),
        "float32": ten_million.astype(np.float32),
    }
    for name, shaped in shapes.items():
        cases[name] = (lambda s=shaped: fit(s, 30_000, 0), lambda: fit(ten_million, 30_000, 0))
    cases |= growing(series)
    table = [
        [
            name,
            f"{np.divide(*seconds(*pair, budget=0.6)):.1f}x",
            f"{np.divide(*map(peak, pair)):.1f}x",
        ]
        for name, pair in cases.items()
    ]
    publish("performance.md", "Scaling", pd.DataFrame(table, columns=["change", "time", "memory"]))


def peak(call: Callable) -> float:
    """Counts what NumPy and Python allocate; the scan's own buffers add 16 bytes a candidate."""
    tracemalloc.start()
    call()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most / 1e6


def memory(series: np.ndarray) -> None:
    single = series.astype(np.float32)
    table = [
        ["n = 1e8, float64", "800 MB", peak(lambda: fit(series, 10**5))],
        ["n = 1e8, float32", "400 MB", peak(lambda: fit(single, 10**5))],
    ]
    prices = price_frame(series)
    table.append(["logret(p), 2e7 prices, B = 0", "160 MB", peak(lambda: fit_returns(prices))])
    with tempfile.TemporaryFile() as file:
        for scale in np.linspace(1, 1.01, 10, dtype=np.float32):
            (scale * single).tofile(file)
        file.flush()
        mapped = np.memmap(file, np.float32, "r")
        table.append(["n = 1e9, float32 memmap", "4,000 MB", peak(lambda: fit(mapped, 10**5))])
    for name, order in (("columns", "F"), ("rows", "C")):
        matrix = pd.DataFrame(series[: 2 * 10**7].reshape(2000, -1, order=order), copy=False)
        most = peak(partial(ts.hill, matrix, k=100, n_boot=0))
        table.append([f"Hill, 10,000 columns of 2,000, by {name}, B = 0", "160 MB", most])
        for n_series in (1000, 8000):
            many = daily(series, n_series)
            many = pd.DataFrame(np.asarray(many, order=order), many.index, copy=False)
            for method in ("lmoments", "gpd"):
                work = f'method="{method}", {n_series:,} series of 30 years, by {name}, B = 0'
                most = peak(partial(fit_levels, many, method=method))
                table.append([work, f"{many.size * 8e-6:.0f} MB", most])
    header = ["k = 100,000, B = 1000", "input", "peak beyond it"]
    table = [[*row, f"{most:.0f} MB"] for *row, most in table]
    publish("performance.md", "Memory", pd.DataFrame(table, columns=header))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ts.TailspecWarning)
    ts.show_config()
    simulated = PAPER_MODELS["tGARCH"].simulate(10**8, seed=1)
    for part in (speed, batches, levels, scaling, memory):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part(simulated)
