"""Return levels against the truth: their errors, intervals and warnings, on simulated records."""

import itertools
import sys
import warnings

import numpy as np
import pandas as pd
from common import publish
from conditional import MODELS
from joblib import Parallel, delayed
from record_levels import gev_levels
from scipy import signal, special, stats
from seasonal import DAYS, HELD_OUT, TUNING, dates, records, true_levels

import tailspec as ts

RUNS, PERIODS, REGION = 400, np.array([2.0, 10.0, 100.0]), 10
FIT = {"tail": "upper", "n_boot": 100, "seed": 1, "progress": False, "on_error": "skip"}
HOURS = 8766  # a year
SUITES = {"tuning": TUNING, "held out": HELD_OUT}


def fitted(data, periods=PERIODS, **options):
    """[estimate or low or high, run, period]."""
    table = ts.return_level(data, period=periods, **FIT | options).tidy()
    return table[["estimate", "conf_low", "conf_high"]].to_numpy().T.reshape(3, -1, len(periods))


def by_lmoments(data):
    """The textbook's GEV, written apart from the package so that it also takes short records."""
    maxima = data.groupby(data.index.year).max().to_numpy().T
    return np.array([gev_levels(each, PERIODS) for each in maxima])


def scores(found, peer, truth):
    estimate, low, high = found
    ours, theirs = (np.sqrt(np.nanmean((each - truth) ** 2, axis=0)) for each in (estimate, peer))
    covered = 100 * ((low <= truth) & (truth <= high)).mean(axis=0)
    return np.array([ours / theirs, covered, np.nanmedian(high - low, axis=0) / (3.92 * theirs)])


def alone(model, years, method="gpd"):
    data = records(model, years, RUNS, seed=years)
    periods = PERIODS if method == "gpd" else -1 / np.expm1(-1 / PERIODS)
    return scores(
        fitted(data, periods, method=method), by_lmoments(data), true_levels(model, PERIODS)
    )


def in_regions(data, truth):
    regions = [data.iloc[:, i : i + REGION] for i in range(0, data.shape[1], REGION)]
    found = np.concatenate([fitted(region, pool=True) for region in regions], axis=1)
    return scores(found, by_lmoments(data), truth)


def pooled(model):
    return in_regions(records(model, 30, 2 * RUNS, seed=2), true_levels(model, PERIODS))


def sharing_storms(model):
    """In each year, a station has the region's record with probability 0.8, and else its own."""
    data, rng = records(model, 30, 2 * RUNS, seed=3), np.random.default_rng(3)
    common = records(model, 30, 2 * RUNS // REGION, seed=4).to_numpy().repeat(REGION, axis=1)
    is_shared = (rng.random((30, data.shape[1])) < 0.8).repeat(DAYS, axis=0)
    return in_regions(data.mask(is_shared, common), true_levels(model, PERIODS))


def unlike(models):
    """Each region has series of all the suite's models."""
    order = np.resize(np.arange(len(models)), 1200)
    columns = [records(model, 30, 1200 // len(models), seed=5) for model in models]
    data = pd.concat([columns[m].iloc[:, i // len(models)] for i, m in enumerate(order)], axis=1)
    regions = [
        data.iloc[:, i : i + REGION].set_axis(range(REGION), axis=1) for i in range(0, 1200, REGION)
    ]
    found = np.concatenate([fitted(region, pool=True) for region in regions], axis=1)
    return [
        scores(found[:, order == m], by_lmoments(columns[m]), true_levels(model, PERIODS))
        for m, model in enumerate(models)
    ]


def garch(name):
    """Years of 365 values; the truth counts the clusters in blocks of four years."""
    losses = -MODELS[name].simulate(DAYS * 40_000, seed=6)
    truth = np.quantile(losses.reshape(-1, 4 * DAYS).max(axis=1), np.exp(-4 / PERIODS))
    data = pd.DataFrame(losses[: RUNS * 30 * DAYS].reshape(RUNS, -1).T, dates(30))
    return scores(fitted(data), by_lmoments(data), truth)


def quietly(function, *arguments):
    warnings.simplefilter("ignore", ts.TailspecWarning)
    return function(*arguments)


def each(function, cases, *more):
    return Parallel(n_jobs=-1)(delayed(quietly)(function, case, *more) for case in cases)


def row(name, results):
    results = np.array(results)

    def cell(values, form):
        return ", ".join(format(value, form) for value in values)

    return {
        "records": name,
        "RMSE": cell(results[:, 0].mean(axis=0), ".2f"),
        "coverage": cell(results[:, 1].mean(axis=0), ".1f"),
        "worst": cell(results[:, 1].min(axis=0), ".0f"),
        "width": cell(results[:, 2].mean(axis=0), ".2f"),
    }


def accuracy():
    models = list(HELD_OUT.values())
    rows = [
        row(f"30 years, {name}", each(alone, suite.values(), 30)) for name, suite in SUITES.items()
    ]
    rows += [row(f"{years} years", each(alone, models, years)) for years in (100, 10, 5)]
    rows += [
        row(f'30 years, `"{method}"`', each(alone, models, 30, method))
        for method in ("lmoments", "gev")
    ]
    rows += [
        row("pooled, 10 like series", each(pooled, models)),
        row("pooled, sharing most years", each(sharing_storms, models)),
        row("pooled, six kinds of series", quietly(unlike, models)),
        row("30 years of GARCH losses", each(garch, ["nGARCH", "tGARCH"])),
    ]
    publish("evidence-levels.md", "Levels", pd.DataFrame(rows))


def textbook_models():
    """Each method on records for which its model is true."""
    rng, rows, periods = np.random.default_rng(8), [], np.array([10.0, 100.0])

    def add(name, data, truth, **options):
        estimate, low, high = fitted(data, periods, **options)
        covered = 100 * ((low <= truth) & (truth <= high)).mean(axis=0)
        ratios = np.nanmean(estimate, axis=0) / truth
        rows.append([name, *(f"{r:.2f}; {c:.0f}%" for r, c in zip(ratios, covered, strict=True))])

    for skew, years in itertools.product((-0.5, 0.5), (30, 80)):
        law = stats.pearson3(skew, 3, 0.25)
        data, truth = 10 ** law.rvs((years, RUNS), rng), 10 ** law.isf(1 / periods)
        add(f'`"lp3"`, skew {skew}, {years} years', data, truth, per_year=1, method="lp3")
    for shape in (-0.15, 0, 0.2):
        law, size = stats.genpareto(shape), (30 * DAYS, RUNS)
        peaks = (rng.random(size) < 3 / DAYS) * (1 + law.rvs(size, rng))
        data = pd.DataFrame(np.maximum(peaks, 0.7 * np.roll(peaks, 1, axis=0)), dates(30))
        add(
            f'`"pot"`, shape {shape}, 30 years',
            data,
            1 + law.isf(1 / (3 * periods)),
            method="pot",
            threshold=1,
        )
    truth = np.quantile(showers(20_000, rng).max(axis=1), np.exp(-1 / periods))
    hours = pd.date_range("1901", periods=28 * HOURS, freq="h")
    data = pd.DataFrame({run: showers(28, rng).ravel() for run in range(RUNS // 2)}, hours)
    add("the default, hourly showers, 28 years", data, truth)
    table = pd.DataFrame(rows, columns=["method and records", "10 years", "100 years"])
    publish("evidence-levels.md", "Models", table)


def showers(years, rng):
    """By [year, hour]: dry 96% of the time, and else Weibull, with much drizzle."""

    def one_year():
        wet, size = (
            signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.standard_normal(HOURS))
            for phi in (0.9, 0.3)
        )
        rain, is_wet = np.zeros(HOURS, np.float32), wet > special.ndtri(0.96)
        rain[is_wet] = 0.9 * (-special.log_ndtr(-size[is_wet])) ** (1 / 0.6)
        return rain.round(1)

    return np.array([one_year() for _ in range(years)])


def durations():
    """The pinball loss of 200 other years' maxima, at 2 to 100 years."""
    rng, lengths, periods = np.random.default_rng(9), [1, 6, 24], np.array([2.0, 10, 20, 100])
    hours, losses = pd.date_range("1901", periods=28 * HOURS, freq="h"), np.zeros((2, 3))
    probabilities, options = np.exp(-1 / periods), {"period": periods, "n_boot": 0}
    for _ in range(60):
        rain, later = pd.Series(showers(28, rng).ravel(), hours), pd.DataFrame(showers(200, rng).T)
        joint = ts.return_level("rollsum(x, c(1, 6, 24))", data=rain, **options).params
        for j, length in enumerate(lengths):
            single = ts.return_level(f"rollsum(x, {length})", data=rain, **options).params
            maxima = later.rolling(length).sum().max().to_numpy()[:, None]
            errors = maxima - np.array([joint.iloc[4 * j : 4 * j + 4], single])[:, None]
            losses[:, j] += np.maximum(probabilities * errors, (probabilities - 1) * errors).sum(
                (1, 2)
            )
    table = pd.DataFrame({"hours": lengths, "loss": (losses[0] / losses[1]).round(3)}, dtype=object)
    publish("evidence-levels.md", "Durations", table)


def share_warned(result, kind):
    return 100 * len(result._fits.warned_of(kind)) / len(result._fits)


def trends_of(name):
    model = HELD_OUT.get(name)
    if model:
        data = records(model, 40, 1000, seed=7)
    else:
        data = pd.DataFrame(
            MODELS[name].simulate(DAYS * 40_000, seed=7).reshape(1000, -1).T, dates(40)
        )
    still = ts.return_level(data, **FIT | {"n_boot": 0})
    cells = {"model": name} | {
        f"warns of a {kind}": share_warned(still, kind) for kind in ("trend", "misfit")
    }
    slope = data.groupby(data.index.year).max().std().median() / 20
    moving = data.iloc[:, :RUNS].add(slope * (data.index.year.to_numpy() - 1920), axis=0)
    cells["finds 2 s.d. in 40 years"] = share_warned(
        ts.return_level(moving, **FIT | {"n_boot": 0}), "trend"
    )
    for method in ("gpd", "gev"):
        table = (
            ts.return_level(". ~ year", data=moving, method=method, **FIT | {"n_boot": 0})
            .effects()
            .dropna()
        )
        cells[f"slope's interval, {method}"] = (
            100 * ((table.conf_low <= slope) & (slope <= table.conf_high)).mean()
        )
    return cells


def trends():
    publish(
        "evidence-levels.md",
        "Trends",
        pd.DataFrame(each(trends_of, [*HELD_OUT, "nGARCH", "tGARCH"])).round(1),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ts.TailspecWarning)
    for part in (accuracy, textbook_models, durations, trends):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
