"""The past episodes of a record, and how each of their series grows with the peak."""

import functools
from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats, golden_fractions
from tailspec._core.bootstrap import Bootstrap, std_error_of
from tailspec._core.episodes.growth import Growth, line, power, stand_out
from tailspec._core.intervals import t_quantile
from tailspec._core.occurrences import oriented

N_STRETCHES = 16  # of the record, whose influences give the errors of the parameters
_FAR_END = 0.01  # the fraction of the values that lie beyond the origin


def far_end(record: Floats, way: int, threshold: float) -> float:
    """Find the origin of a series whose peaks go this way: near the record's other end."""
    return way * min(float(np.nanquantile(way * record, _FAR_END)), way * threshold)


def bridged(windows: Floats) -> Floats:
    """Fill the gaps of each row by straight lines."""
    windows, steps = windows.copy(), np.arange(windows.shape[1])
    for row in (windows[i] for i in np.flatnonzero(np.isnan(windows).any(axis=1))):
        is_seen = ~np.isnan(row)
        row[:] = np.interp(steps, steps[is_seen], row[is_seen])
    return windows


@dataclass(frozen=True)
class Track:
    """One series in all the episodes."""

    values: Floats  # [episode, lag]
    around: Floats  # [exceedance, lag]: the windows of all exceedances, peaks or not
    record: Floats
    origin: float
    bounds: Floats  # the least and the greatest that a value can be
    way: int = 0  # if not 0, a value on the other side of the origin counts as at it

    def distances(self, values: Floats) -> Floats:
        """Measure values from the origin, with their signs."""
        distances = values - self.origin
        return np.where(self.way * distances < 0, 0, distances)


@dataclass(frozen=True)
class Catalogue:
    tracks: list[Track]
    leader: int | None  # the place of the peak's series among them, if it is there
    exceedances: Floats  # of the peak's series, in the data's units
    peaks: Floats  # those of them that have an episode
    origin: float  # from which a peak has its sign and its size
    side: int  # 1 or -1 for one tail, and 0 for both
    at: int  # the place of the peak in a window
    bootstrap: Bootstrap  # of the episodes
    alpha: float
    is_of_returns: bool = False
    is_proportional: bool = False  # whether every b is 1 and every a is 0

    @functools.cached_property
    def sizes(self) -> Floats:
        return np.abs(self.peaks - self.origin)

    @functools.cached_property
    def signs(self) -> Floats:
        return np.sign(self.peaks - self.origin)

    @property
    def t(self) -> float:
        """Student's quantile for the intervals; 0 without a bootstrap."""
        blocks = self.bootstrap.blocks
        return float(t_quantile(blocks.degrees_of_freedom, self.alpha)[0]) if blocks else 0.0

    def errors_of_sums(self, terms: Floats) -> Floats:
        """Find the block bootstrap's, for terms by [figure, episode] that add up to 0."""
        return std_error_of(self.bootstrap.sums(terms)[:, 0])

    @functools.cached_property
    def is_dependent(self) -> Bools:
        """By [series, lag]. Elsewhere a and b are 0."""
        signs = np.sign(self.exceedances - self.origin)
        is_dependent = np.array(
            [stand_out(t.distances(t.around), t.distances(t.record), signs) for t in self.tracks]
        )
        if self.leader is not None:
            is_dependent[self.leader, self.at] = True
        return is_dependent

    @functools.cached_property
    def growths(self) -> list[Growth]:
        return [
            Growth.of_power(track.distances(track.values), self.sizes)
            if j == self.leader or self.is_proportional
            else Growth.of_line_and_power(track.values, self.sizes, self.signs)
            for j, track in enumerate(self.tracks)
        ]

    @functools.cached_property
    def by_stretch(self) -> tuple[Floats, list[Floats]]:
        """The influences by [series, stretch, lag]: on b, and on the a of falls and of rises."""
        n = len(self.peaks)
        is_within = np.arange(n) * N_STRETCHES // n == np.arange(N_STRETCHES)[:, None]
        on_slopes = np.array([growth.slope_influences for growth in self.growths])
        by_sign = [(is_within & (self.signs == sign)) @ on_slopes for sign in (-1, 1)]
        return is_within @ [growth.exponent_influences for growth in self.growths], by_sign

    @functools.cached_property
    def exponents(self) -> Floats:
        """The slope of log E|Y - origin| on log d, by [estimate or error or low or high, series,
        lag]. In the peak's own series it is b."""
        fits = [power(track.distances(track.values), self.sizes) for track in self.tracks]
        b = np.where(self.is_dependent, [b for b, _ in fits], 0)
        influences = np.array([each.T for _, each in fits])
        if self.leader is not None:
            b[self.leader, self.at], influences[self.leader, self.at] = 1, 0
        if self.is_proportional:
            b, influences = np.ones_like(b), np.zeros_like(influences)
        return self._with_ends(b, influences)

    @property
    def slopes(self) -> Floats:
        """The least-squares slope of Y on the peak itself, in the same way."""
        level = np.zeros(self.tracks[0].values.shape[1])
        fits = [line(self.signs[:, None] * t.values, self.sizes, level) for t in self.tracks]
        return self._with_ends(np.array([f[0] for f in fits]), np.array([f[2].T for f in fits]))

    def _with_ends(self, b: Floats, influences: Floats) -> Floats:
        error = np.full(b.shape, np.nan)
        if self.t:
            error = self.errors_of_sums(influences.reshape(b.size, -1)).reshape(b.shape)
        value, low, high = np.clip([b, b - self.t * error, b + self.t * error], 0, 1)
        return np.array([value, error, low, high])

    @functools.cached_property
    def ordinary(self) -> tuple[Floats, Floats]:
        """The oriented values of the peak's series in order, and the ranks of the episodes'."""
        assert self.leader is not None
        track = self.tracks[self.leader]
        ordered = np.sort(oriented(track.record[~np.isnan(track.record)], self.side))
        values = oriented(track.values, self.side)
        low, high = (ordered.searchsorted(values, side) for side in ("left", "right"))
        # Equal values, such as dry days, are spread over their ranks.
        within = golden_fractions(values.size).reshape(values.shape)
        return ordered, (low + np.floor(within * (high - low)) + 0.5).astype(np.float64)
