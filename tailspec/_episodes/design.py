"""One catalogue, and the peak that was asked of it."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Floats, Ints
from tailspec._base.errors import TailspecError
from tailspec._base.quantiles import ranked_quantiles
from tailspec._core.occurrences import oriented
from tailspec._data.batch.naming import TERM
from tailspec._engine.fitting.fits import Fits
from tailspec._episodes.answers import Answers, Figure
from tailspec._episodes.catalogue import FEWEST, Catalogue, Paths
from tailspec._episodes.peaks import DEFAULT_PERIOD, PeakLaw, has_years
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
class Joint:
    """The members that follow the same peaks."""

    members: Ints
    catalogue: Catalogue
    per_year: float | None

    @classmethod
    def all_of(cls, fits: Fits, is_proportional: bool, per_year: float | None) -> list["Joint"]:
        each, names = list(fits.each()), fits.keys["series"].tolist()
        given = fits.keys.get("given", fits.keys["series"]).tolist()
        places = fits.codes % fits.naming.unit(TERM)
        joined: dict[Any, list[int]] = {}
        for m, fit in enumerate(each):
            if not fit.has_failed:
                key = given[m], places[m], fit.estimator, fit.exceedances.positions.tobytes()
                joined.setdefault(key, []).append(m)
        joints = []
        for members in joined.values():
            leader = next((j for j, m in enumerate(members) if names[m] == given[m]), None)
            catalogue = Catalogue([each[m] for m in members], leader, is_proportional)
            joints.append(cls(np.array(members), catalogue, per_year))
        return joints

    @functools.cached_property
    def law(self) -> PeakLaw:
        return PeakLaw.of(self.catalogue, self.per_year)


@dataclass(frozen=True)
class Design:
    joint: Joint
    peak: float
    period: float | None
    doubts: list[str]

    @classmethod
    def of(cls, joint: Joint, wish: Wish) -> "Design":
        catalogue, peak, period, doubts = joint.catalogue, wish.peak, wish.period, []
        if peak is None and not (period or has_years(catalogue, joint.per_year)):
            peak = catalogue.largest_peak
        elif peak is None:
            period, doubts = period or DEFAULT_PERIOD, [*joint.law.doubts]
            check_period(joint.law, period)
            size = joint.law.sizes(np.log([period]))[0]
            peak = catalogue.centre + (catalogue.side or catalogue.signs.max()) * size
        else:
            _check_peak(catalogue, peak)
        if (ratio := abs(peak - catalogue.centre) / catalogue.sizes.max()) > _FAR_BEYOND:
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
        return abs(self.peak - self.catalogue.centre)

    @property
    def sign(self) -> int:
        return 1 if self.peak > self.catalogue.centre else -1

    @property
    def n_episodes(self) -> int:
        """Of the past, with the peak's sign."""
        return int(np.count_nonzero(self.catalogue.signs == self.sign))

    @functools.cached_property
    def paths(self) -> Paths:
        return self.catalogue.paths(self.sign)

    def quantiles(self, of: Any, probabilities: Floats) -> Floats:
        figure = Figure.checked(self.catalogue, of, None)
        return figure.possible(Answers(self.paths, figure).quantiles(self.size, probabilities))

    @functools.cached_property
    def fan(self) -> Floats:
        """By [series, lag, probability]: the quantiles of the values."""
        values = np.sort(self.paths.at(np.array([self.size])).T)
        return ranked_quantiles(values, PROBABILITIES)


def check_period(law: PeakLaw, period: float) -> None:
    if period * law.rate < 1:
        raise TailspecError(
            f"Episodes come {law.rate:.3g} times a year, so none has a period as short as "
            f"{period:g}. Ask for a longer one, or lower quantile."
        )


def _check_peak(catalogue: Catalogue, peak: float) -> None:
    extremes, threshold = catalogue.extremes, catalogue.extremes.thresholds_in_data[0]
    checks.within_bounds("peak", peak, catalogue.bounds, extremes.described.tolerance[0])
    if oriented(np.array(peak), catalogue.side) <= extremes.thresholds[0]:
        raise TailspecError(
            f"The peak {peak:g} does not pass the threshold of {threshold:.4g}, so it is no "
            "extreme. Check its sign, its units and tail; or lower quantile."
        )
