"""From the fits of the series that follow the same peaks to the core's catalogue and paths."""

import contextlib
import functools
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints
from tailspec._base.errors import TailspecError
from tailspec._core.episodes.catalogue import Catalogue, Track, bridged, far_end
from tailspec._core.episodes.growth import FEWEST
from tailspec._core.episodes.margins import within_margins
from tailspec._core.episodes.paths import Paths
from tailspec._core.episodes.peaks import PeakLaw, levels_of
from tailspec._core.levels.model import Model
from tailspec._core.occurrences import oriented
from tailspec._data.description.description import Description
from tailspec._data.series.series import Series
from tailspec._engine.context import Context
from tailspec._engine.exceedances.exceedances import Exceedances, centres_of
from tailspec._engine.exceedances.finding import with_lagged_values
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits
from tailspec._episodes.estimator import Windows
from tailspec._episodes.levels import Levels, alone, described_anew
from tailspec._paths.figures import following_alike

_MOSTLY_SEEN = 0.75  # of a window; smaller gaps are bridged


@dataclass(frozen=True)
class Joint:
    members: Ints
    fits: list[Fit]  # one member each
    leader: int | None  # the place of the peak's series among them
    is_proportional: bool
    per_year: float | None
    takes_all: bool = False  # exceedances, and not the peaks alone
    peak_levels: Levels | None = None  # where they are fitted already

    @classmethod
    def all_of(cls, fits: Fits, is_proportional: bool, per_year: float | None) -> list["Joint"]:
        each, names = list(fits.each()), fits.keys["series"].tolist()
        given = fits.keys.get("given", fits.keys["series"]).tolist()
        joints = []
        for members in following_alike(fits):
            leader = next((j for j, m in enumerate(members) if names[m] == given[m]), None)
            own = [each[m] for m in members]
            joints.append(cls(np.array(members), own, leader, is_proportional, per_year))
        return joints

    def of_exceedances(self, j: int) -> "Joint":
        """With a series' windows around all exceedances, which no peak holds down."""
        leader = 0 if j == self.leader else None
        return Joint(self.members[[j]], [self.fits[j]], leader, False, self.per_year, True)

    @property
    def extremes(self) -> Exceedances:
        return self.fits[0].exceedances

    @property
    def side(self) -> int:
        return int(self.extremes.sides[0])

    @functools.cached_property
    def lags(self) -> Ints:
        return np.array(cast(Windows, self.fits[0].estimator).lags, np.int64)

    @property
    def known(self) -> Description:
        """Of the peak's series. Bounds that were given are those of a response."""
        if self.leader is None:
            return self.extremes.described
        return self.fits[self.leader].tails.described.followed

    @property
    def has_years(self) -> bool:
        timeline = self.fits[0].origin.timeline
        return bool(self.per_year or timeline.years) or timeline.is_dated

    @functools.cached_property
    def way(self) -> int:
        """In which all the peaks go; 0 if they have both signs."""
        return self.side or int(np.sign(self.extremes.values).mean())

    @functools.cached_property
    def origin(self) -> float:
        """Growth in proportion is about the point from which the limit method scales."""
        if self.is_proportional:
            return float(centres_of(self.extremes)[0])
        if self.known.is_like_returns[0] or not self.way:
            return 0.0
        record = self.fits[0].batch.series.member(0).astype(np.float64)
        return far_end(record, self.way, self.way * self.extremes.thresholds[0])

    @functools.cached_property
    def _all_peaks(self) -> tuple[Ints, Bools]:
        """Among the exceedances; and which have enough of their window in every series."""
        fit = self.fits[0]
        around = with_lagged_values(self.extremes, fit.batch.series, self.lags, fit.effort).lagged
        values = np.nan_to_num(oriented(around, self.side), nan=-np.inf)
        is_peak = (values.argmax(axis=0) == -self.lags[0]) | self.takes_all
        windows = [around, *(each.exceedances.lagged for each in self.fits)]
        is_whole = np.all([(~np.isnan(w)).mean(axis=0) >= _MOSTLY_SEEN for w in windows], axis=0)
        return np.flatnonzero(is_peak), is_whole[is_peak]

    def _track(self, j: int, rows: Ints) -> Track:
        fit = self.fits[j]
        record, known = (
            fit.batch.followed.member(0).astype(np.float64),
            fit.tails.described.followed,
        )
        around, origin, way = fit.exceedances.lagged.T, known.median[0], 0
        if j == self.leader:
            origin = self.origin
            way = 0 if self.is_proportional or known.is_like_returns[0] else self.way
        elif self.is_proportional and (known.has_natural_zero[0] or known.is_like_returns[0]):
            origin = 0.0
        return Track(bridged(around[rows]), around, record, origin, known.bounds[0], way)

    @functools.cached_property
    def catalogue(self) -> Catalogue:
        (peaks, is_whole), fit = self._all_peaks, self.fits[0]
        if len(rows := peaks[is_whole]) < FEWEST:
            raise TailspecError(
                f"Episodes need at least {FEWEST} peaks whose windows are observed, but there are "
                f"{len(rows)}. Lower quantile, ask for fewer lags, or use a longer series."
            )
        return Catalogue(
            [self._track(j, rows) for j in range(len(self.fits))],
            self.leader,
            self.extremes.values.astype(np.float64),
            self.extremes.values[rows].astype(np.float64),
            self.origin,
            self.side,
            -self.lags[0],
            Context.drawn(self.extremes.only(rows), fit.options.bootstrap, fit.effort).bootstrap,
            1 - fit.options.level,
            bool(self.known.is_like_returns[0]),
            self.is_proportional,
        )

    @functools.cached_property
    def levels(self) -> Levels:
        """Of the peak's series."""
        if not self.has_years:
            raise TailspecError(
                "A period in years needs dates. Give the data a DatetimeIndex, or pass per_year=; "
                "or ask for a peak."
            )
        fit = self.fits[self.leader or 0]
        members = alone(fit.batch.series, fit, self.known)
        return self.peak_levels or Levels.of(members, fit, self.side, self.per_year)

    @functools.cached_property
    def law(self) -> PeakLaw:
        sizes = np.abs(self.extremes.values[self._all_peaks[0]] - self.origin)
        levels, alpha = self.levels, self.catalogue.alpha
        return PeakLaw(levels.model, self.way * self.origin, sizes, levels.years, alpha)

    def _margins(self, j: int) -> dict[int, Model]:
        """The return levels of the tails into which a series could grow too far."""
        fit, models = self.fits[j], {}
        known = fit.tails.described.followed
        sides = [1, -1, 0] if known.is_like_returns[0] else [1, -1]
        if j == self.leader:  # which is capped at the peak, and grows away from its origin
            sides = [-self.side] if self.side and known.is_like_returns[0] else []
        quick = replace(fit, options=fit.options.without_bootstrap())
        for side in sides:
            members = described_anew(fit.batch.followed, fit, known)
            with contextlib.suppress(TailspecError):  # such as the lower tail of rain
                models[side] = Levels.of(members, quick, side, self.per_year).model
        return models

    @functools.cached_property
    def paths(self) -> Paths:
        """With peaks of either sign. Without return levels there are no margins to keep."""
        paths = Paths.of(self.catalogue)
        if self.is_proportional or not self.has_years:
            return paths
        margins = list(map(self._margins, range(len(self.fits))))
        with contextlib.suppress(TailspecError):
            return within_margins(paths, self.law, margins) if any(margins) else paths
        return paths

    def paths_of(self, sign: int) -> Paths:
        if (self.catalogue.signs == sign).all():
            return self.paths
        return replace(Paths.of(self.catalogue, sign), pulls=self.paths.pulls)

    @property
    def has_level_of_totals(self) -> bool:
        """A window of events is no span of time, and the totals would miss a trend."""
        return not (self.fits[0].origin.timeline.is_list or self.levels.model.effects)

    def level_of_totals(self, period: float) -> Floats:
        """The oriented return level of the peak's series' total over a window, and its ends."""
        fit, n = self.fits[self.leader or 0], len(self.lags)
        values = fit.batch.series.member(0).astype(np.float64)
        totals = np.append(np.full(n - 1, np.nan), np.convolve(values, np.ones(n), "valid"))
        members = described_anew(Series.of_rows(totals[None]), fit, self.known, n)
        model = Levels.of(members, fit, self.side, self.per_year).model
        log_period = np.log([period])
        ends = (
            np.ravel(model.interval(log_period[:, None, None], self.catalogue.alpha))
            if self.catalogue.t
            else [np.nan] * 2
        )
        return np.append(levels_of(model, log_period), ends)
