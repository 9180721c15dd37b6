"""The episodes of a record, and how each moves to another peak.

A peak is an exceedance that is the largest of its window. For the peak z, past episode i with the
peak v[i] becomes

    Y[i, t] (z / v[i]) ^ b[t]        or, with no natural zero,        Y[i, t] + b[t] (z - v[i])

where b lies in [0, 1]. It moves as a whole, so lags and series keep their dependence, and a cycle
its phase. The peak's own series is capped at z, and each series at its bounds.
"""

import functools
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, Values, golden_fractions
from tailspec._base.errors import TailspecError
from tailspec._core.bootstrap import std_error_of
from tailspec._core.intervals import t_quantile
from tailspec._core.occurrences import oriented
from tailspec._engine.context import Context
from tailspec._engine.exceedances.exceedances import Exceedances, centres_of
from tailspec._engine.exceedances.finding import with_lagged_values
from tailspec._engine.fitting.fit import Fit
from tailspec._episodes import exponents
from tailspec._episodes.estimator import Windows

FEWEST = 15  # episodes
_MOSTLY_SEEN = 0.75  # of a window; smaller gaps are bridged
_FEWEST_PATHS = 200  # a short catalogue is repeated, with other errors in b
N_STRETCHES = 16  # of the record, whose influences give those errors
_WIDER = 2.0  # times the standard error of b, since episodes differ in it too
_HEAVY = 4  # the tail index
_TOWARDS_LIMIT = 0.5  # of the way from their b to 1, since it rises with the level


@dataclass(frozen=True)
class Track:
    """One series in all the episodes. Arrays are [episode, lag] or [lag]."""

    values: Floats
    exponents: Floats  # as estimated, and so perhaps outside [0, 1]
    influences: Floats
    is_dependent: Bools
    units: Floats | None  # the shift for b = 1 and a unit of the driver; None for sizes
    by_logs: bool  # whether that driver is the log of the peak's size, or the size itself
    bounds: Floats
    record: Values


def _bridged(windows: Floats) -> Floats:
    windows, steps = windows.copy(), np.arange(windows.shape[1])
    for row in (windows[i] for i in np.flatnonzero(np.isnan(windows).any(axis=1))):
        is_seen = ~np.isnan(row)
        row[:] = np.interp(steps, steps[is_seen], row[is_seen])
    return windows


@dataclass(frozen=True)
class Catalogue:
    """Of the series that follow the peaks of one. Sizes are measured from `centre`."""

    fits: list[Fit]  # one member each
    leader: int | None  # the place of the peak's series among them
    is_proportional: bool
    takes_all: bool = False  # exceedances, and not the peaks alone

    @property
    def extremes(self) -> Exceedances:
        return self.fits[0].exceedances

    @functools.cached_property
    def lags(self) -> Ints:
        return np.array(cast(Windows, self.fits[0].estimator).lags, np.int64)

    @property
    def side(self) -> int:
        return int(self.extremes.sides[0])

    @functools.cached_property
    def centre(self) -> float:
        return float(centres_of(self.extremes)[0])

    @functools.cached_property
    def bounds(self) -> Floats:
        """Of the peak's series."""
        if self.leader is None:
            return self.extremes.described.bounds[0]
        return self.fits[self.leader].tails.described.followed.bounds[0]

    @functools.cached_property
    def _all_peaks(self) -> tuple[Ints, Bools]:
        """Among the exceedances; and which have enough of their window in every series."""
        fit = self.fits[0]
        around = with_lagged_values(self.extremes, fit.batch.series, self.lags, fit.effort).lagged
        scores = np.nan_to_num(oriented(around, self.side), nan=-np.inf)
        is_peak = (scores.argmax(axis=0) == -self.lags[0]) | self.takes_all
        windows = [around, *(each.exceedances.lagged for each in self.fits)]
        is_whole = np.all([(~np.isnan(w)).mean(axis=0) >= _MOSTLY_SEEN for w in windows], axis=0)
        return np.flatnonzero(is_peak), is_whole[is_peak]

    @property
    def all_sizes(self) -> Floats:
        """Of all the peaks, which give their rate and their law."""
        return np.abs(self.extremes.values[self._all_peaks[0]] - self.centre)

    @functools.cached_property
    def rows(self) -> Ints:
        """The exceedances that give the episodes."""
        peaks, is_whole = self._all_peaks
        if is_whole.sum() < FEWEST:
            raise TailspecError(
                f"Episodes need at least {FEWEST} peaks whose windows are observed, but there are "
                f"{is_whole.sum()}. Lower quantile, ask for fewer lags, or use a longer series."
            )
        return peaks[is_whole]

    @functools.cached_property
    def sizes(self) -> Floats:
        return np.abs(self.extremes.values[self.rows] - self.centre)

    @functools.cached_property
    def signs(self) -> Floats:
        return np.sign(self.extremes.values[self.rows] - self.centre)

    @property
    def largest_peak(self) -> float:
        return float(self.centre + (self.signs * self.sizes)[self.sizes.argmax()])

    @functools.cached_property
    def is_heavy(self) -> bool:
        """Whether these are heavy-tailed returns, whose exponents tend to 1 far out."""
        is_like_returns = bool(self.extremes.described.is_like_returns[0])
        return is_like_returns and self.extremes.log_excesses.mean() > 1 / _HEAVY

    def of_exceedances(self, j: int) -> "Catalogue":
        """With a series' windows around all exceedances, which no peak holds down."""
        return Catalogue([self.fits[j]], 0 if j == self.leader else None, False, True)

    def _track(self, fit: Fit, is_own: bool) -> Track:
        """A series that has a true zero scales with the peak, and any other shifts with it."""
        record, known = fit.batch.followed.member(0), fit.tails.described.followed
        around, given = fit.exceedances.lagged.T, self.extremes.described
        values, is_peak_a_size = _bridged(around[self.rows]), self.centre == 0
        runs_to_zero = not is_peak_a_size and given.has_natural_zero[0]  # as a low flow does
        has_zero = bool(known.has_natural_zero[0] or known.is_like_returns[0])
        is_size = is_peak_a_size if is_own else has_zero and not runs_to_zero

        by_logs, units = is_size or is_peak_a_size, None
        drivers = np.log(self.sizes) if by_logs else self.sizes
        if is_size:
            b, influences = exponents.of_sizes(values, drivers)
        else:
            # Another series has b = 1 if its departure from the median keeps step with the driver.
            usual = np.log(abs(given.median[0]) + given.spread[0]) if by_logs else 0
            rise = max(drivers.mean() - usual, 1e-9 * drivers.std())
            departure = (values.mean(axis=0) - known.median[0]) / rise
            units = np.full(len(self.lags), self.signs[0]) if is_own else departure
            b, influences = exponents.of_shifts(values / np.where(units, units, np.inf), drivers)

        is_dependent = exponents.stand_out(around, record.astype(np.float64), is_size)
        if is_own:
            peak = -self.lags[0]
            b[peak], influences[:, peak], is_dependent[peak] = 1, 0, True
        return Track(values, b, influences, is_dependent, units, by_logs, known.bounds[0], record)

    @functools.cached_property
    def tracks(self) -> list[Track]:
        return [self._track(fit, j == self.leader) for j, fit in enumerate(self.fits)]

    @functools.cached_property
    def context(self) -> Context:
        fit = self.fits[0]
        return Context.drawn(self.extremes.only(self.rows), fit.options.bootstrap, fit.effort)

    def errors_of_sums(self, terms: Floats) -> Floats:
        """The block bootstrap's, for terms by [figure, episode] that add up to 0."""
        return std_error_of(self.context.bootstrap.sums(terms)[:, 0])

    @functools.cached_property
    def exponents(self) -> Floats:
        """By [estimate or error or low or high, series, lag]."""
        b = np.array([track.exponents for track in self.tracks])
        influences = np.array([track.influences.T for track in self.tracks])
        is_dependent = np.array([track.is_dependent for track in self.tracks])
        if self.is_proportional:
            b, influences, is_dependent = np.ones_like(b), 0 * influences, np.ones(b.shape, bool)
        b, error, t = np.where(is_dependent, b, 0), np.nan * b, np.nan
        if blocks := self.context.bootstrap.blocks:
            error = self.errors_of_sums(influences.reshape(b.size, -1)).reshape(b.shape)
            t = t_quantile(blocks.degrees_of_freedom, 1 - self.fits[0].options.level)[0]
        value, low, high = np.clip([b, b - t * error, b + t * error], 0, 1)
        return np.array([value, error, low, high])

    @functools.cached_property
    def _by_stretch(self) -> list[Floats]:
        """The influences on b, by [stretch, lag]."""
        starts = np.unique(len(self.rows) * np.arange(N_STRETCHES) // N_STRETCHES)
        return [np.add.reduceat(track.influences, starts) for track in self.tracks]

    def paths(self, sign: int = 0) -> "Paths":
        """Those whose peaks have this sign, or all."""
        episodes = np.flatnonzero(self.signs * sign >= 0)
        if self.is_proportional:
            ones = np.ones((len(episodes), len(self.lags)))
            return Paths(self, episodes, [ones] * len(self.fits))
        episodes = np.tile(episodes, -(-_FEWEST_PATHS // len(episodes)))
        # Fixed, so that no estimate depends on a seed.
        draws = np.random.default_rng(0).standard_normal((len(episodes), len(self._by_stretch[0])))
        pairs = zip(self.tracks, self._by_stretch, strict=True)
        return Paths(self, episodes, [t.exponents + _WIDER * draws @ slopes for t, slopes in pairs])

    def moved_by_stretch(self, paths: "Paths") -> list["Paths"]:
        """With b moved by each stretch's influence. The squared changes add to a variance."""
        stretches = [] if self.is_proportional else zip(*self._by_stretch, strict=True)
        moved = (list(map(np.add, paths.exponents, influences)) for influences in stretches)
        return [replace(paths, exponents=b) for b in moved]

    def far_ends(self, sizes: Floats) -> Floats:
        """For peaks of these sizes: how far their series can go the other way. That is the record's
        other end, which for returns grows with a peak beyond the record."""
        end = float(self.extremes.low[0] if self.side > 0 else self.extremes.high[0])
        if not self.extremes.described.is_like_returns[0]:
            return np.full(len(sizes), end)
        return end * np.maximum(sizes / self.sizes.max(), 1)

    @functools.cached_property
    def ordinary(self) -> tuple[Floats, Floats]:
        """The scores of the peak's series in order, and the rank of each in the episodes."""
        assert self.leader is not None
        track = self.tracks[self.leader]
        ordered = np.sort(oriented(track.record[~np.isnan(track.record)].astype(float), self.side))
        scores = oriented(track.values, self.side)
        low, high = (ordered.searchsorted(scores, side) for side in ("left", "right"))
        # Equal values, such as dry days, are spread over their ranks.
        within = golden_fractions(scores.size).reshape(scores.shape)
        return ordered, (low + np.floor(within * (high - low)) + 0.5).astype(np.float64)


@dataclass(frozen=True)
class Paths:
    """Equally likely episodes, each with exponents of its own, that await their peaks."""

    catalogue: Catalogue
    episodes: Ints
    exponents: list[Floats]  # for each series, by [path, lag]

    def __len__(self) -> int:
        return len(self.episodes)

    def thinned(self, most: int) -> "Paths":
        if len(self) <= most:
            return self
        some = slice(None, None, len(self) // most + 1)
        return Paths(self.catalogue, self.episodes[some], [b[some] for b in self.exponents])

    def in_the_limit(self) -> "Paths":
        return replace(self, exponents=[np.ones_like(b) for b in self.exponents])

    @functools.cached_property
    def _held(self) -> list[Floats]:
        if self.catalogue.is_proportional:
            return self.exponents
        pairs = zip(self.catalogue.tracks, self.exponents, strict=True)
        rise = _TOWARDS_LIMIT * self.catalogue.is_heavy
        return [np.clip(b + rise * (1 - b), 0, 1) * track.is_dependent for track, b in pairs]

    def series(self, j: int, sizes: Floats, paths: Ints, out: Floats | None = None) -> Floats:
        """By [case, lag]: series j in these paths, at peaks of these sizes."""
        catalogue, episodes = self.catalogue, self.episodes[paths]
        track, past = catalogue.tracks[j], catalogue.sizes[episodes]
        moved = np.take(self._held[j], paths, axis=0, out=out, mode="clip")
        moved *= (np.log(sizes / past) if track.by_logs else sizes - past)[:, None]
        if track.units is None:
            np.exp(moved, out=moved)
            moved *= track.values.take(episodes, axis=0)
        else:
            moved *= track.units
            moved += track.values.take(episodes, axis=0)
        if j == catalogue.leader:
            self._under_peaks(moved, episodes, catalogue.centre + catalogue.signs[episodes] * sizes)
        if np.isfinite(track.bounds[track.bounds != 0]).any() or track.units is not None:
            np.clip(moved, *track.bounds, out=moved)
        return moved

    def _under_peaks(self, moved: Floats, episodes: Ints, peaks: Floats) -> None:
        """An independent neighbour is an ordinary value that had to lie under its own peak. So it
        keeps its rank among the values under the peak: F(new) / F(z) = F(old) / F(v)."""
        catalogue, side = self.catalogue, self.catalogue.side
        track, tops = catalogue.tracks[cast(int, catalogue.leader)], oriented(peaks, side)
        if len(free := np.flatnonzero(~track.is_dependent)) and not catalogue.is_proportional:
            (ordered, ranks), at = catalogue.ordinary, -catalogue.lags[0]
            past = ordered.searchsorted(oriented(track.values[:, at], side), "right")
            room = ordered.searchsorted(tops, "right") / past[episodes]
            places = (ranks[:, free].take(episodes, axis=0) * room[:, None]).astype(np.int64)
            scores = ordered.take(places, mode="clip")
            moved[:, free] = side * scores if side else np.copysign(scores, moved[:, free])
        if side and not catalogue.is_proportional:
            floors = catalogue.far_ends(np.abs(peaks - catalogue.centre))[:, None]
            (np.maximum if side > 0 else np.minimum)(moved, floors, out=moved)
        if side >= 0:
            np.minimum(moved, tops[:, None], out=moved)
        if side <= 0:
            np.maximum(moved, -tops[:, None], out=moved)
        moved[:, -catalogue.lags[0]] = peaks

    def at(self, sizes: Floats) -> Floats:
        """By [size and path, lag, series]: every path at each of the sizes."""
        paths, each = np.tile(np.arange(len(self)), len(sizes)), sizes.repeat(len(self))
        return np.stack([self.series(j, each, paths) for j in range(len(self.exponents))], axis=-1)
