"""The covariates of a formula, read once a year, and why some cannot be used."""

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._base.errors import listing
from tailspec._base.messages import Message, error
from tailspec._core.levels.covariates import FEWEST_YEARS, Effects, degenerate
from tailspec._data.batch.batch import Batch
from tailspec._data.batch.record import Record
from tailspec._data.formula.reading import OWN_YEAR


def is_year(name: str) -> bool:
    return name.lower() == OWN_YEAR


def yearly_means(names: list[str], batch: Batch, record: Record) -> Floats:
    """By [member, year, covariate]."""
    means = []
    for name in names:
        if not (series := batch.covariates.get(name)):  # the year itself needs no column
            means.append(record.years)
            continue
        is_seen = np.append(~np.isnan(series.values), False)
        values = np.where(is_seen, np.append(series.values, 0), 0).astype(np.float64)
        edges = (np.dstack([record.starts, record.stops]) + series.starts[:, None, None]).ravel()
        total, count = (
            np.add.reduceat(each, edges, dtype=np.float64)[::2].reshape(record.starts.shape)
            for each in (values, is_seen)
        )
        mean = total / np.where((record.stops > record.starts) & (count > 0), count, np.nan)
        # A water year has rows of two calendar years, but one name.
        is_own = (np.abs(mean - record.years) <= 1) & is_year(name)
        means.append(np.where(is_own, record.years, mean))
    return np.dstack(means)


def errors_of(effects: Effects, record: Record, names: list[str]) -> list[Message]:
    is_trusted, fewest = ~np.isnan(record.maxima), FEWEST_YEARS + 2 * (len(names) - 1)
    too_few = (
        f"These covariates are read once a year, and need at least {fewest} years; there are {{}}. "
        "Leave them out, or use a longer record."
    )
    errors = error("few years", record.n_years < fewest, too_few, record.n_years)
    is_missing = np.isnan(effects.design) & is_trusted[..., None]
    for m, j in np.argwhere(is_missing.any(axis=1)).tolist():
        years = record.years[m, is_missing[m, :, j]].astype(int).tolist()
        text = (
            f"The covariate {names[j]!r} is missing in {listing(years, 5)}. Fill it in, or drop "
            "the rows of those years."
        )
        errors += error("missing covariate", [m], text)
    is_constant, is_collinear = degenerate(
        np.nan_to_num(effects.design) * is_trusted[..., None], effects.centre
    )
    for m, j in np.argwhere(is_constant).tolist():
        text = (
            f"The covariate {names[j]!r} is constant from year to year, so its effect cannot be "
            "told. Leave it out."
        )
        errors += error("constant covariate", [m], text)
    for m in np.flatnonzero(is_collinear.any(axis=1)).tolist():
        alike = [names[j] for j in np.flatnonzero(is_collinear[m])]
        text = (
            f"The covariates {listing(alike)} are collinear: from year to year, one follows from "
            "the others. Leave one out."
        )
        errors += error("collinear", [m], text)
    return errors
