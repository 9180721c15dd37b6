"""Levels that move with slow covariates c: y - b'c is stationary, or else y / exp(b'c).

b is the least-squares slope of the annual maxima, or of their logarithms; method="gev" has its own.
"""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Floats, Ints, PerMember
from tailspec._base.errors import listing
from tailspec._base.messages import Message, error
from tailspec._data.batch.batch import Batch
from tailspec._data.formula.reading import OWN_YEAR
from tailspec._levels.record import Record

FEWEST_YEARS = 10  # for a covariate, and for the test of a trend
_CONSTANT, _COLLINEAR = 1e-10, 1e-8  # of its size; of the least eigenvalue of the correlations
_MOST_MEMORY = 0.9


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


def memory_factor(residuals: Floats) -> Floats:
    """By which dependence between neighbouring years raises a variance: (1 + r) / (1 - r), for
    their autocorrelation r (Santer et al. 2000)."""
    filled, n = np.nan_to_num(residuals), np.maximum((~np.isnan(residuals)).sum(axis=1), 1)
    r = (filled[:, 1:] * filled[:, :-1]).sum(axis=1) / np.maximum((filled**2).sum(axis=1), 1e-300)
    r = np.clip(r + 1 / n, 0, _MOST_MEMORY)
    return (1 + r) / (1 - r)


def centred(values: Floats, is_used: np.ndarray) -> tuple[Floats, Floats]:
    """Along the years, with 0 where unused; and the mean."""
    count = np.maximum(is_used.sum(axis=1, keepdims=True), 1)
    mean = np.where(is_used, values, 0).sum(axis=1, keepdims=True) / count
    return np.where(is_used, values - mean, 0), mean[:, 0]


def ranks_of(maxima: Floats) -> Floats:
    """About their mean; equal values have equal ranks."""
    up, down = (np.argsort(np.argsort(m, axis=1, kind="stable"), axis=1) for m in (maxima, -maxima))
    return np.where(~np.isnan(maxima), (up - down) / 2, np.nan)


@dataclass(frozen=True)
class Effects(PerMember):
    design: Floats  # [member, year, covariate], about the centre
    centre: Floats  # [member, covariate]
    slopes: Floats  # of the scores, or of the logs of their sizes
    covariance: Floats
    degrees_of_freedom: Floats
    influence: Floats  # [member, covariate, year]
    is_scale: bool
    inflation: Floats | float = 1.0  # of the variances, for intervals and tests

    @classmethod
    def fitted(cls, maxima: Floats, covariates: Floats, is_scale: bool) -> "Effects":
        with np.errstate(divide="ignore"):
            response = np.log(np.abs(maxima)) if is_scale else maxima
        is_used = np.isfinite(response) & np.isfinite(covariates).all(axis=2)
        (x, centre), (y, _) = centred(covariates, is_used[..., None]), centred(response, is_used)
        sizes = np.sqrt((x**2).sum(axis=1))[..., None]
        sizes[sizes == 0] = 1
        solver = np.linalg.pinv(x / sizes.swapaxes(1, 2)) / sizes
        slopes = (solver @ y[..., None])[..., 0]
        residuals = y - (x @ slopes[..., None])[..., 0]
        n, n_terms = is_used.sum(axis=1), 1 + covariates.shape[2]
        factor = memory_factor(np.where(is_used, residuals, np.nan))
        variance = factor * (residuals**2).sum(axis=1) / np.maximum(n - n_terms, 1)
        return cls(
            covariates - centre[:, None],
            centre,
            slopes,
            variance[:, None, None] * solver @ solver.swapaxes(1, 2),
            np.maximum(n / factor - n_terms, 2),
            solver * residuals[:, None],
            is_scale,
        )

    @property
    def std_errors(self) -> Floats:
        return np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2))

    def half_widths(self, variances: Floats, miss: Floats | float) -> Floats:
        """Of Student's intervals, for variances by [member, row]."""
        from scipy.special import stdtrit

        critical = -stdtrit(self.degrees_of_freedom[:, None], miss / 2)
        return critical * np.sqrt(variances * np.reshape(self.inflation, (-1, 1)))

    @property
    def p_values(self) -> Floats:
        from scipy.special import stdtr

        errors = self.std_errors * np.sqrt(np.reshape(self.inflation, (-1, 1)))
        with np.errstate(divide="ignore", invalid="ignore"):
            return 2 * stdtr(self.degrees_of_freedom[:, None], -np.abs(self.slopes / errors))

    @property
    def yearly_offsets(self) -> Floats:
        return (self.design @ self.slopes[..., None])[..., 0]

    def moved(self, scores: Floats, offsets: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return scores * np.exp(offsets) if self.is_scale else scores + offsets

    def moved_values(self, values: Floats, sides: Ints, offsets: Floats) -> Floats:
        """On the data's scale. For both tails, a shift is one of the size."""
        if self.is_scale:
            return self.moved(values, offsets)
        by_size = np.where(values < 0, -1, 1) * np.maximum(np.abs(values) + offsets, 0)
        return np.where(sides, values + sides * offsets, by_size)


def trend_of(record: Record, maxima: Floats) -> tuple[Floats, Floats]:
    """The slope of the maxima over the years, and the p-value of that of their ranks."""
    years = record.years[..., None]
    p_values = Effects.fitted(ranks_of(maxima), years, False).p_values[:, 0]
    slopes = Effects.fitted(maxima, years, False).slopes[:, 0]
    return slopes, np.where(record.n_years >= FEWEST_YEARS, p_values, np.nan)


def errors_of(effects: Effects, record: Record, names: list[str]) -> list[Message]:
    is_trusted, fewest = (~np.isnan(record.maxima))[..., None], FEWEST_YEARS + 2 * (len(names) - 1)
    too_few = (
        f"These covariates are read once a year, and need at least {fewest} years; there are {{}}. "
        "Leave them out, or use a longer record."
    )
    errors = error("few years", record.n_years < fewest, too_few, record.n_years)
    is_missing = np.isnan(effects.design) & is_trusted
    for m, j in np.argwhere(is_missing.any(axis=1))[::-1].tolist():
        years = record.years[m, is_missing[m, :, j]].astype(int).tolist()
        text = (
            f"The covariate {names[j]!r} is missing in {listing(years, 5)}. Fill it in, or drop "
            "the rows of those years."
        )
        errors += error("missing covariate", [m], text)
    x = np.nan_to_num(effects.design) * is_trusted
    sizes = np.sqrt((x**2).sum(axis=1))
    is_constant = sizes <= _CONSTANT * np.abs(effects.centre)
    x /= np.where(is_constant, 1, sizes)[:, None]
    eigenvalues, directions = np.linalg.eigh(x.swapaxes(1, 2) @ x)
    for m, j in np.argwhere(is_constant)[::-1].tolist():
        text = (
            f"The covariate {names[j]!r} is constant from year to year, so its effect cannot be "
            "told. Leave it out."
        )
        errors += error("constant covariate", [m], text)
    for m in np.flatnonzero(eigenvalues[:, 0] < _COLLINEAR).tolist():
        parts = zip(names, directions[m, :, 0], strict=True)
        alike = [name for name, part in parts if abs(part) > 1e-3]
        text = (
            f"The covariates {listing(alike)} are collinear: from year to year, one follows from "
            "the others. Leave one out."
        )
        errors += error("collinear", [m], text)
    return errors
