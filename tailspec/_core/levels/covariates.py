"""Levels that move with slow covariates c: y - b'c is stationary, or else y / exp(b'c).

The slopes b are those of least squares on the annual maxima, or on their logarithms. Their variance
allows for the autocorrelation of the residuals (Santer et al. 2000).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, PerMember
from tailspec._core.autocorrelation import centred_ranks, lag_one, variance_inflation
from tailspec._core.intervals import Alpha, t_quantile

FEWEST_YEARS = 10  # for a covariate, and for the test of a trend
_CONSTANT, _COLLINEAR = 1e-10, 1e-8  # of its size; of the least eigenvalue of the correlations
_TAKES_PART = 1e-3  # in the eigenvector of that eigenvalue


def _centred(values: Floats, is_used: Bools) -> tuple[Floats, Floats]:
    """Subtract the mean over the years that are used, and put 0 in the others; also that mean."""
    count = np.maximum(is_used.sum(axis=1, keepdims=True), 1)
    mean = np.where(is_used, values, 0).sum(axis=1, keepdims=True) / count
    return np.where(is_used, values - mean, 0), mean[:, 0]


@dataclass(frozen=True)
class Effects(PerMember):
    """The slopes b of each series, with their errors."""

    design: Floats  # [series, year, covariate], about the centre
    centre: Floats  # [series, covariate]
    slopes: Floats  # of the values, or of the logs of their sizes
    covariance: Floats
    degrees_of_freedom: Floats
    influence: Floats  # [series, covariate, year]
    is_scale: bool
    inflation: Floats | float = 1.0  # of the variances, for intervals and tests

    @classmethod
    def fitted(cls, maxima: Floats, covariates: Floats, is_scale: bool = False) -> Self:
        """Regress maxima by [series, year] on covariates by [series, year, covariate]."""
        with np.errstate(divide="ignore"):
            response = np.log(np.abs(maxima)) if is_scale else maxima
        is_used = np.isfinite(response) & np.isfinite(covariates).all(axis=2)
        (x, centre), (y, _) = _centred(covariates, is_used[..., None]), _centred(response, is_used)
        sizes = np.sqrt((x**2).sum(axis=1))[..., None]
        sizes[sizes == 0] = 1
        scaled = x / sizes.swapaxes(1, 2)
        # A single column of length 1 is its own pseudo-inverse, which spares many small SVDs.
        solver = (scaled.swapaxes(1, 2) if x.shape[2] == 1 else np.linalg.pinv(scaled)) / sizes
        slopes = (solver @ y[..., None])[..., 0]
        residuals = y - (x @ slopes[..., None])[..., 0]
        n, n_terms = is_used.sum(axis=1), 1 + covariates.shape[2]
        inflation = variance_inflation(lag_one(np.where(is_used, residuals, np.nan)))
        variance = inflation * (residuals**2).sum(axis=1) / np.maximum(n - n_terms, 1)
        return cls(
            covariates - centre[:, None],
            centre,
            slopes,
            variance[:, None, None] * solver @ solver.swapaxes(1, 2),
            np.maximum(n / inflation - n_terms, 2),
            solver * residuals[:, None],
            is_scale,
        )

    @property
    def std_errors(self) -> Floats:
        return np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2))

    def half_widths(self, variances: Floats, alpha: Alpha) -> Floats:
        """Compute those of Student's intervals, for variances by [..., series, any]."""
        critical = t_quantile(self.degrees_of_freedom[:, None], alpha)
        return critical * np.sqrt(variances * np.reshape(self.inflation, (-1, 1)))

    @property
    def p_values(self) -> Floats:
        """The two-sided p-value of each slope, by Student's t."""
        from scipy.special import stdtr

        errors = self.std_errors * np.sqrt(np.reshape(self.inflation, (-1, 1)))
        with np.errstate(divide="ignore", invalid="ignore"):
            return 2 * stdtr(self.degrees_of_freedom[:, None], -np.abs(self.slopes / errors))

    @property
    def yearly_offsets(self) -> Floats:
        """The b'c of each year."""
        return (self.design @ self.slopes[..., None])[..., 0]

    def moved(self, values: Floats, offsets: Floats) -> Floats:
        """Add the offsets b'c to the values, or multiply the values by exp(b'c)."""
        with np.errstate(over="ignore"):
            return values * np.exp(offsets) if self.is_scale else values + offsets

    def removed_from(self, maxima: Floats) -> Floats:
        """Move each year's maximum to the centre of the covariates."""
        return self.moved(maxima, -self.yearly_offsets)

    def moved_signed(self, values: Floats, sides: Ints, offsets: Floats) -> Floats:
        """Move values that are not oriented. For both tails, a shift is one of the size."""
        if self.is_scale:
            return self.moved(values, offsets)
        by_size = np.where(values < 0, -1, 1) * np.maximum(np.abs(values) + offsets, 0)
        return np.where(sides, values + sides * offsets, by_size)


def degenerate(design: Floats, centre: Floats) -> tuple[Bools, Bools]:
    """Tell which covariates are constant, and which are collinear, by [series, covariate].

    The design is by [series, row, covariate], about that centre.
    """
    sizes = np.sqrt((design**2).sum(axis=1))
    is_constant = sizes <= _CONSTANT * np.abs(centre)
    if not design.shape[2]:
        return is_constant, is_constant
    scaled = design / np.where(is_constant, 1, sizes)[:, None]
    eigenvalues, vectors = np.linalg.eigh(scaled.swapaxes(1, 2) @ scaled)
    takes_part = np.abs(vectors[..., 0]) > _TAKES_PART
    return is_constant, takes_part & (eigenvalues[:, :1] < _COLLINEAR)


def trend_of(years: Floats, maxima: Floats) -> tuple[Floats, Floats]:
    """Estimate the slope of the maxima over the years, and test that of their ranks.

    The p-value is NaN with under ten years.
    """
    p_values = Effects.fitted(centred_ranks(maxima), years[..., None]).p_values[:, 0]
    slopes = Effects.fitted(maxima, years[..., None]).slopes[:, 0]
    return slopes, np.where((~np.isnan(maxima)).sum(axis=1) >= FEWEST_YEARS, p_values, np.nan)
