"""The maxima of the years that start with each month, on the record closed to a circle.

A window that is too incomplete to trust still shows a flood. So if its maximum is above the median
of the others, it counts as one of them, and the lower maxima give way as far as its exposure does
not account for it. Each great event then counts in twelve windows, wherever in the record it lies.
"""

from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats
from tailspec._base.quantiles import quantiles_of
from tailspec._base.units import MONTHS_PER_YEAR
from tailspec._core.levels.years import Years, least_complete


@dataclass(frozen=True)
class Windows:
    """The maxima of the sliding years, with the weight that each has."""

    maxima: Floats  # [series, window]; NaN where it does not count
    weights: Floats
    exposure: Floats  # the share of a year that a trusted window has seen, on average

    @classmethod
    def of(cls, record: Years, whole_years_only: bool = False) -> "Windows":
        """With `whole_years_only`, go round the calendar years and leave incomplete windows out."""
        maxima, completeness = _slid(record, _on_circle(record, whole_years_only))
        is_trusted = completeness >= least_complete(completeness)[:, None]
        n_trusted = is_trusted.sum(axis=1)
        exposure = np.where(is_trusted, completeness, 0).sum(axis=1) / np.maximum(n_trusted, 1)
        trusted = np.where(is_trusted, maxima, np.nan)
        weights, is_partial = (~np.isnan(trusted)).astype(np.float64), completeness > 0
        is_partial &= ~is_trusted
        if whole_years_only or not is_partial.any():
            return cls(trusted, weights, exposure)

        (median,) = quantiles_of(trusted, 0.5)
        is_low, is_added = trusted <= median[:, None], is_partial & (maxima > median[:, None])
        surplus = np.where(is_partial, completeness, 0).sum(axis=1) / np.fmax(exposure, 1e-9)
        of_low = np.maximum(1 + (surplus - is_added.sum(axis=1)) / is_low.sum(axis=1).clip(1), 0)
        weights = np.where(is_low, of_low[:, None], weights + is_added)
        return cls(np.where(is_added, maxima, trusted), weights, exposure)

    @property
    def years(self) -> Floats:
        """The number of years that the windows stand for."""
        return self.weights.sum(axis=1) / MONTHS_PER_YEAR


def _on_circle(record: Years, whole_years_only: bool) -> Bools:
    """Choose the months of the circle, by [series, month].

    It leaves out the years without a value, and the months before the first value and after the
    last. Months that the record never has stay, to keep its seasons apart.
    """
    is_seen = record.completeness > 0
    kept = np.broadcast_to(is_seen.any(axis=2, keepdims=True), is_seen.shape)
    flat = is_seen.reshape(len(is_seen), -1)
    if whole_years_only:
        return kept.reshape(flat.shape)
    begun, ended = (np.logical_or.accumulate(each, axis=1) for each in (flat, flat[:, ::-1]))
    is_inside = (begun & ended[:, ::-1]).reshape(is_seen.shape)
    return (kept & (is_inside | ~is_seen.any(axis=1, keepdims=True))).reshape(flat.shape)


def _slid(record: Years, kept: Bools) -> tuple[Floats, Floats]:
    """Compute each window's maximum, and its completeness, which is NaN past the circle's end."""
    (n_series, width), n_months = kept.shape, np.maximum(kept.sum(axis=1, keepdims=True), 1)
    maxima, completeness = (a.reshape(n_series, -1) for a in (record.monthly, record.completeness))
    places = np.arange(width + MONTHS_PER_YEAR - 1)
    if (kept == kept[0]).all():  # as in most panels
        circle = np.argsort(~kept[0], kind="stable")[places % n_months[0]]
        maxima, completeness = maxima[:, circle], completeness[:, circle]
    else:
        circle = np.take_along_axis(np.argsort(~kept, axis=1, kind="stable"), places % n_months, 1)
        maxima, completeness = (np.take_along_axis(a, circle, 1) for a in (maxima, completeness))
    for span in (1, 2, 4, 4):  # windows of 2, 4, 8 and 12 months
        maxima = np.fmax(maxima[:, :-span], maxima[:, span:])
    totals = completeness.cumsum(axis=1)
    whole = totals[:, MONTHS_PER_YEAR - 1 :] - (totals - completeness)[:, :width]
    return maxima, np.where(places[:width] < n_months, whole, np.nan)
