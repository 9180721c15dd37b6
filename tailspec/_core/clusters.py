"""Clusters of exceedances, once it is known where they end, and their means.

A cluster's size counts its exceedances, its duration runs from the first to the last, and its total
adds up their values. Spacing.cluster_ends tells the ends by runs declustering.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints
from tailspec._core.bootstrap import Bootstrap, denominator
from tailspec._core.intervals import Alpha, Estimate, Interval, log_interval, wilson_interval

MEANS = ("mean size", "mean duration", "mean total")
PROBABILITIES = ("P(size = 1)", "P(size = 2)", "P(size >= 3)")


@dataclass(frozen=True)
class ClusterTable:
    """Each array has an entry for every cluster."""

    first: Ints  # the places of its first and last exceedance among all
    last: Ints
    duration: Ints
    total: Floats

    @classmethod
    def of(cls, values: Floats, positions: Ints, is_end: Bools) -> Self:
        """Group the exceedances, given a flag on the last of each cluster."""
        last = np.flatnonzero(is_end)
        first = np.append(0, last[:-1] + 1)
        return cls(
            first, last, positions[last] - positions[first] + 1, np.add.reduceat(values, first)
        )

    @property
    def size(self) -> Ints:
        return self.last - self.first + 1

    def means(self, bootstrap: Bootstrap) -> tuple[Floats, Floats]:
        """Estimate the MEANS and PROBABILITIES by [term, series, draw], and count the clusters.

        A cluster is weighted whole, by the block in which it starts.
        """
        size = self.size
        terms = [
            np.ones_like(size),
            size,
            self.duration,
            self.total,
            size == 1,
            size == 2,
            size >= 3,
        ]
        table = np.zeros((len(terms), len(bootstrap.at.positions)))
        table[:, self.first] = terms
        sums = bootstrap.sums(table)
        return sums[1:] / denominator(sums[0]), sums[0]


def conf_int(estimate: Estimate, alpha: Alpha, least: Floats, is_probability: Bools) -> Interval:
    """Take Wilson's interval for the probabilities, and one on a log scale for the other rows."""
    of_probabilities = np.clip(wilson_interval(estimate, alpha), 0, 1)
    low, high = np.where(is_probability, of_probabilities, log_interval(estimate, alpha, least))
    return low, high
