"""Return levels against the truth: their errors, intervals and warnings, on simulated records."""

import sys
import warnings

import numpy as np
import pandas as pd
from common import publish
from conditional import MODELS
from joblib import Parallel, delayed
from record_levels import gev_levels
from seasonal import DAYS, HELD_OUT, TUNING, dates, records, true_levels

import tailspec as ts

RUNS, PERIODS, REGION = 400, np.array([2.0, 10.0, 100.0]), 10
FIT = {"tail": "upper", "n_boot": 100, "seed": 1, "progress": False, "on_error": "skip"}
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


def share_warned(result, kind):
    touched = [concern.codes for concern in result._fits.concerns if concern.kind == kind]
    return 100 * len(np.unique(np.concatenate([[], *touched]))) / len(result._fits)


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
    for part in (accuracy, trends):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
