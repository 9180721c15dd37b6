"""Episodes on one real record: their shapes, and the levels of their totals and spells."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from record_levels import FOLDS, PERIODS, WHOLE, gev_levels

import tailspec as ts

LAGS, QUANTILE, N_HIDDEN, N_SCALED = np.arange(-7, 8), 0.93, 12, 40
FIT = {"tail": "upper", "n_boot": 0, "progress": False}


def crps(sample, outcome):
    ordered, n = np.sort(sample, axis=0), len(sample)
    return np.abs(ordered - outcome).mean(axis=0) - (2 * np.arange(n) - n + 1) @ ordered / n**2


def own_figures(p):
    return np.c_[p[:, 6:9].sum(axis=1), p.sum(axis=1), np.sort(p)[:, -2], p[:, [6, 8, 12]]]


def others_figures(p):
    p = p.reshape(len(p), len(LAGS), -1)
    return np.c_[p.max(axis=1), p.sum(axis=(1, 2))]


def shapes(series: pd.Series, others: pd.DataFrame | None = None) -> dict[str, float]:
    """The largest episodes from a fit without them, against the next ones scaled in proportion."""
    x, figures = series.to_numpy(float), own_figures if others is None else others_figures
    at = np.flatnonzero(x[7:-7] > np.nanquantile(x, QUANTILE)) + 7
    y = x if others is None else others.to_numpy(float)
    is_whole = ~np.isnan(y[at[:, None] + LAGS]).reshape(len(at), -1).any(axis=1)
    at = at[is_whole & (x[at[:, None] + LAGS].argmax(axis=1) == 7)]
    at = at[np.argsort(-x[at], kind="stable")][: N_HIDDEN + N_SCALED]
    data = pd.concat([series.rename("x"), others], axis=1).astype(float)
    data.iloc[(at[:N_HIDDEN, None] + LAGS).ravel()] = np.nan
    formula = "x ~ lag(-7:7)" if others is None else ". ~ lag(x, -7:7)"
    # The blanks end the record abruptly, which is no cap.
    bounds = (0 if np.nanmin(x) >= 0 else None, None) if others is None else None
    fit, past = ts.episodes(formula, data=data, bounds=bounds, **FIT), y[at[N_HIDDEN:, None] + LAGS]
    ours, theirs, covered = [], [], []
    for i in at[:N_HIDDEN]:
        outcome, sample = figures(y[None, i + LAGS])[0], figures(fit.given(x[i]).paths)
        ours.append(crps(sample, outcome))
        theirs.append(crps(figures((past.T * x[i] / x[at[N_HIDDEN:]]).T), outcome))
        low, high = np.quantile(sample, [0.05, 0.95], axis=0)
        covered.append((low <= outcome) & (outcome <= high))
    loss = np.mean(np.sum(ours, axis=0) / np.sum(theirs, axis=0))
    return {"shapes: loss": loss, "90% range": np.mean(covered)}


def total(p):
    """The largest over 5 steps."""
    return sliding_window_view(p, 5, axis=-1).sum(axis=-1).max(axis=-1)


def spell(p):
    """The level that is held for 3 steps."""
    return sliding_window_view(p, 3, axis=-1).min(axis=-1).max(axis=-1)


def levels(series: pd.Series) -> dict[str, float]:
    """Against a GEV for each figure's own annual maxima, with a fifth of the years left out."""
    counts, probabilities = series.groupby(series.index.year).count(), np.exp(-1 / PERIODS)
    years = counts.index[counts >= WHOLE * counts.median()]
    rolled = {total: series.rolling(5).sum(), spell: series.rolling(3).min()}
    maxima = {f: own.groupby(own.index.year).max()[years] for f, own in rolled.items()}
    losses = {figure: np.zeros(2) for figure in maxima}
    for hidden in np.array_split(years, FOLDS):
        fit = ts.episodes(series.mask(series.index.year.isin(hidden)), lags=LAGS, **FIT)
        for figure, own in maxima.items():
            ours = fit.return_level(figure, PERIODS)["estimate"].to_numpy()
            errors = own[hidden].to_numpy()[:, None, None] - [
                ours,
                gev_levels(own.drop(hidden), PERIODS),
            ]
            losses[figure] += np.maximum(probabilities * errors, (probabilities - 1) * errors).sum(
                (0, 2)
            )
    fit, due = ts.episodes(series, lags=LAGS, **FIT), len(years) * -np.expm1(-0.1)
    beyond = [(own > fit.return_level(f, 10)["estimate"].item()).sum() for f, own in maxima.items()]
    return {
        "levels: loss": np.mean([ours / theirs for ours, theirs in losses.values()]),
        "10-year level exceeded": np.mean(beyond) / due,
    }


def scores(series: pd.Series, others: pd.DataFrame | None) -> dict[str, float]:
    return shapes(series, others) | (levels(series) if others is None else {})
