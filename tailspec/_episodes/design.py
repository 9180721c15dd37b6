"""One catalogue, and the peak that was asked of it."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError
from tailspec._base.quantiles import ranked_quantiles
from tailspec._core.episodes.catalogue import Catalogue
from tailspec._core.episodes.growth import FEWEST
from tailspec._core.episodes.paths import Paths
from tailspec._core.episodes.peaks import PeakLaw
from tailspec._core.occurrences import oriented
from tailspec._episodes.figure import Figure
from tailspec._episodes.joint import Joint
from tailspec._episodes.levels import DEFAULT_PERIOD
from tailspec._paths.figures import PROBABILITIES

_FAR_BEYOND = 2.5  # times the largest peak seen


@dataclass(frozen=True)
class Wish:
    peak: float | None = None
    period: float | None = None

    @classmethod
    def checked(cls, peak: Any, period: Any) -> "Wish":
        if peak is not None and period is not None:
            raise TailspecError("Give only one of peak, in the data's units, and period, in years.")
        if period is not None and checks.number("period", period) <= 0:
            raise TailspecError(f"period must be a positive number of years; got {period}.")
        return cls(None if peak is None else checks.number("peak", peak), period and float(period))


@dataclass(frozen=True)
class Design:
    joint: Joint
    peak: float
    period: float | None
    doubts: list[str]

    @classmethod
    def of(cls, joint: Joint, wish: Wish) -> "Design":
        catalogue, peak, period, doubts = joint.catalogue, wish.peak, wish.period, []
        sign = joint.way or -1  # of both signs, a fall is what one fears
        if peak is None and not (period or joint.has_years):
            peak = catalogue.peaks[(sign * catalogue.peaks).argmax()]
        elif peak is None:
            period, doubts = period or DEFAULT_PERIOD, [*joint.levels.doubts]
            check_period(joint.law, period)
            peak = catalogue.origin + sign * joint.law.sizes(np.log([period]))[0]
        else:
            _check_peak(joint, peak)
        median = joint.known.median[0]
        if (ratio := abs(peak - median) / np.abs(catalogue.peaks - median).max()) > _FAR_BEYOND:
            doubts.append(
                f"The peak {peak:.4g} is far beyond the record: {ratio:.3g} times as far out as "
                "the most extreme. This is an extrapolation that the intervals do not allow for."
            )
        design = cls(joint, float(peak), period, doubts)
        if (count := design.n_episodes) < FEWEST:
            raise TailspecError(
                f"Episodes need at least {FEWEST} peaks with the sign of {peak:.4g}, but there are "
                f"{count}. Lower quantile, or name the tail."
            )
        return design

    @property
    def catalogue(self) -> Catalogue:
        return self.joint.catalogue

    @property
    def size(self) -> float:
        return abs(self.peak - self.catalogue.origin)

    @property
    def sign(self) -> int:
        return 1 if self.peak > self.catalogue.origin else -1

    @property
    def n_episodes(self) -> int:
        """Of the past, with the peak's sign."""
        return int(np.count_nonzero(self.catalogue.signs == self.sign))

    @functools.cached_property
    def paths(self) -> Paths:
        return self.joint.paths_of(self.sign)

    def quantiles(self, of: Any, probabilities: Floats) -> Floats:
        figure = Figure.checked(self.joint, of, None)
        return figure.possible(figure.answers(self.paths).quantiles(self.size, probabilities))

    @functools.cached_property
    def fan(self) -> Floats:
        """By [series, lag, probability]: the quantiles of the values."""
        values = np.sort(self.paths.at(self.size).T)
        return ranked_quantiles(values, PROBABILITIES)


def check_period(law: PeakLaw, period: float) -> None:
    if period * law.rate < 1:
        raise TailspecError(
            f"Episodes come {law.rate:.3g} times a year, so none has a period as short as "
            f"{period:g}. Ask for a longer one, or lower quantile."
        )


def _check_peak(joint: Joint, peak: float) -> None:
    extremes, threshold = joint.extremes, joint.extremes.thresholds_in_data[0]
    checks.within_bounds("peak", peak, joint.known.bounds[0], extremes.described.tolerance[0])
    if oriented(np.array(peak), joint.side) <= extremes.thresholds[0]:
        raise TailspecError(
            f"The peak {peak:g} does not pass the threshold of {threshold:.4g}, so it is no "
            "extreme. Check its sign, its units and tail; or lower quantile."
        )
