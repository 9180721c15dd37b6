"""What the questions to a fit of return levels share: the method, the values, and the model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base import checks
from tailspec._base.arrays import Floats, Ints
from tailspec._base.errors import TailspecError, listing, warn
from tailspec._core.bootstrap import Bootstrap
from tailspec._core.levels.method import Method
from tailspec._core.levels.methods import METHODS
from tailspec._core.levels.model import Model
from tailspec._core.occurrences import oriented
from tailspec._data.batch.naming import Dimension
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits
from tailspec._levels.estimator import estimator_of, extremes_in


@dataclass(frozen=True)
class Asked:
    """Values that hold for all members, or one for each."""

    values: Floats
    codes: Ints | None = None  # of the members, in the order of their own values

    @classmethod
    def checked(cls, fits: Fits, value: Any) -> "Asked":
        """A map over a grid's dimensions gives each cell its own, and so does a Series whose index
        names the series or the groups."""
        keys = {key.name if isinstance(key, Dimension) else key: k for key, k in fits.keys.items()}
        dims = getattr(value, "dims", ())
        if any(name in fits.naming.dimensions for name in dims):
            if others := [name for name in dims if name not in fits.naming.dimensions]:
                raise TailspecError(
                    f"The map of values also runs along {listing(others)}; choose one."
                )
            labels = [keys[name].tolist() for name in dims]
            value = value.to_series()
        elif isinstance(value, pd.Series) and len(fits) > 1:
            labels = [keys[name].tolist() for name in ("group", "series") if name in keys]
            labels = [each for each in labels if value.index.isin(each).any()][:1]
        else:
            labels = []
        if not labels:
            return cls(checks.points("value", value))
        wanted = pd.MultiIndex.from_arrays(labels) if len(labels) > 1 else pd.Index(labels[0])
        if (places := value.index.get_indexer(wanted)).min() < 0:
            raise TailspecError(
                f"value has nothing for {fits.naming.describe(fits.codes[places.argmin()])}."
            )
        return cls(value.to_numpy(np.float64, na_value=np.nan)[places], fits.codes)

    def __len__(self) -> int:
        return len(self.values) if self.codes is None else 1

    def of(self, fit: Fit) -> Floats:
        """By [value, member]."""
        if self.codes is None:
            return self.values[:, None] + np.zeros(len(fit))
        return self.values[None, self.codes.searchsorted(fit.origin.codes)]


def method_of(fit: Fit, name: Any) -> Method:
    """One of those fitted. A method that has given way names its fallback."""
    estimator = estimator_of(fit)
    names = [method.name for method in estimator.methods]
    if estimator.request.has_given_way and isinstance(name, str) and name not in names:
        name = METHODS[name].fallback or name if name in METHODS else name
    return METHODS[checks.choice("method", name or names[0], names)]


def in_years(
    fit: Fit, method: Method, bootstrap: Bootstrap, values: Floats
) -> tuple[Model, Floats]:
    """The method's model for periods in years, and the values by [value, member], oriented and
    with a last axis of length 1.

    Only the laws of whole years hold below the threshold.
    """
    estimator, extremes = estimator_of(fit), extremes_in(fit)
    if np.isnan(estimator.values_a_year(extremes)).any():
        raise TailspecError("A period in years needs dates; fit again with per_year=.")
    estimator = estimator.asking(periods=(1.0,), probabilities=(), methods=(method,))
    model = method.bounded_fit(estimator.sample(extremes, bootstrap))
    asked, floors = (
        oriented(values, extremes.sides),
        extremes.thresholds,
    )
    if estimator.request.counts_clusters:
        has_maxima = method.is_annual or (extremes.years.n_years > 1)
        lowest = np.fmin.reduce(extremes.years.maxima, axis=1)
        floors = np.where(has_maxima, np.fmin(floors, lowest), floors)
    if (asked < floors).any() and estimator.has_threshold and not estimator.request.at.terms:
        m, j = np.argwhere((asked < floors).T)[0]
        raise TailspecError(
            f"{values[j, m]:g} is not beyond the threshold, {extremes.thresholds_in_data[m]:g}, so "
            "the fitted tail says nothing of it. Check its sign, or lower quantile."
        )
    has_no_law = np.isnan(model.law.without_draws().levels(np.zeros(1))[..., 0])
    if (
        has_no_law
        & (extremes.described.piled_at(extremes.sides)[0] > 0)
        & (asked < extremes.limits[:, 1])
    ).any():
        warn(
            "Every year reaches the bound, so the yearly extremes say nothing of the values short "
            'of it. For their periods, fit again with method="pot".'
        )
    return model, asked[..., None]
