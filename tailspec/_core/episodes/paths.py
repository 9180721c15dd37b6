"""Episodes that await their peaks. Each moves as a whole, by the formula of growth.py, so that lags
and series keep their dependence, and a cycle its phase."""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Floats, Ints
from tailspec._core.episodes.catalogue import N_STRETCHES, Catalogue
from tailspec._core.occurrences import oriented

_FEWEST_PATHS = 200  # a short catalogue is repeated, with other errors in its parameters
_WIDER = 2.0  # times the standard error of the leader's b, since episodes differ in it too
_TOWARDS_LIMIT = 0.5  # of the way from the b of returns to 1, since it rises with the level


@dataclass(frozen=True)
class Pull:
    """A rising map that draws the outermost values of one tail inwards; see margins.py."""

    side: int
    knots: Floats  # oriented values
    amounts: Floats  # by which those are lowered; the first is 0

    def apply(self, values: Floats) -> None:
        is_far = oriented(values, self.side) > self.knots[0]
        far = values[is_far]
        amounts = np.interp(oriented(far, self.side), self.knots, self.amounts)
        values[is_far] = far - (self.side or np.sign(far)) * amounts


@dataclass(frozen=True)
class Paths:
    """Equally likely episodes, each with parameters of its own."""

    catalogue: Catalogue
    episodes: Ints  # from which each path comes
    exponents: Floats  # [series, path, lag]
    slopes: Floats
    pulls: list[list[Pull]]  # for each series

    @classmethod
    def of(cls, catalogue: Catalogue, sign: int = 0) -> Self:
        """Take the episodes whose peaks have this sign, or all."""
        episodes = np.flatnonzero(catalogue.signs * sign >= 0)
        no_pulls: list[list[Pull]] = [[] for _ in catalogue.tracks]
        if catalogue.is_proportional:
            ones = np.ones((len(no_pulls), len(episodes), catalogue.tracks[0].values.shape[1]))
            return cls(catalogue, episodes, ones, np.zeros_like(ones), no_pulls)
        episodes = np.tile(episodes, -(-_FEWEST_PATHS // len(episodes)))
        # Fixed, so that no estimate depends on a seed.
        draws = np.random.default_rng(0).standard_normal((len(episodes), N_STRETCHES))
        exponents, slopes = _errors(catalogue, episodes, draws)
        if catalogue.leader is not None:
            exponents[catalogue.leader] *= _WIDER
        exponents += np.array([growth.exponents for growth in catalogue.growths])[:, None]
        slopes += np.array([growth.slopes[episodes] for growth in catalogue.growths])
        return cls(catalogue, episodes, exponents, slopes, no_pulls)

    def __len__(self) -> int:
        return len(self.episodes)

    def thinned(self, most: int) -> "Paths":
        if len(self) <= most:
            return self
        some = slice(None, None, len(self) // most + 1)
        exponents, slopes = self.exponents[:, some], self.slopes[:, some]
        return replace(self, episodes=self.episodes[some], exponents=exponents, slopes=slopes)

    def moved_by_stretch(self) -> list["Paths"]:
        """Move the parameters by each stretch's influence. The squared changes in a figure add up
        to its variance."""
        if self.catalogue.is_proportional:
            return []
        errors = (
            _errors(self.catalogue, self.episodes, unit) for unit in np.eye(N_STRETCHES)[:, None]
        )
        return [
            replace(self, exponents=self.exponents + b, slopes=self.slopes + a) for b, a in errors
        ]

    def without_pulls(self) -> "Paths":
        return replace(self, pulls=[[] for _ in self.pulls])

    def in_the_limit(self) -> "Paths":
        """Let the peak's own series grow in proportion."""
        is_leader = np.arange(len(self.exponents))[:, None, None] == self.catalogue.leader
        return replace(self, exponents=np.where(is_leader, 1, self.exponents))

    @functools.cached_property
    def _held_exponents(self) -> Floats:
        catalogue, b = self.catalogue, self.exponents.copy()
        if catalogue.is_proportional:
            return b
        if catalogue.is_of_returns and catalogue.leader is not None:
            b[catalogue.leader] += _TOWARDS_LIMIT * (1 - b[catalogue.leader])
        return b.clip(0, 1) * catalogue.is_dependent[:, None]

    @functools.cached_property
    def _held_slopes(self) -> Floats:
        return self.slopes * self.catalogue.is_dependent[:, None]

    def series(self, j: int, sizes: Floats, paths: Ints, out: Floats | None = None) -> Floats:
        """Move series j in these paths to peaks of these sizes; by [case, lag]."""
        catalogue, episodes = self.catalogue, self.episodes[paths]
        track, past = catalogue.tracks[j], catalogue.sizes[episodes]
        # Y + r ((z / d)^b - 1) + a (z - d), in place.
        moved = np.take(self._held_exponents[j], paths, axis=0, out=out, mode="clip")
        moved *= np.log(sizes / past)[:, None]
        np.expm1(moved, out=moved)
        moved *= catalogue.growths[j].residuals.take(episodes, axis=0)
        moved += track.values.take(episodes, axis=0)
        if j != catalogue.leader:
            moved += self._held_slopes[j].take(paths, axis=0) * (sizes - past)[:, None]
        else:
            self._under_peaks(moved, episodes, catalogue.origin + catalogue.signs[episodes] * sizes)
        for pull in self.pulls[j]:
            pull.apply(moved)
        return np.clip(moved, *track.bounds, out=moved)

    def _under_peaks(self, moved: Floats, episodes: Ints, peaks: Floats) -> None:
        """Cap the peak's series at the peak.

        An independent neighbour is an ordinary value that had to lie under its own peak v. So it
        keeps its rank among the values under the peak: F(new) / F(z) = F(old) / F(v).
        """
        catalogue, side = self.catalogue, self.catalogue.side
        tops, free = (
            oriented(peaks, side),
            np.flatnonzero(~catalogue.is_dependent[catalogue.leader]),
        )
        if len(free) and not catalogue.is_proportional:
            ordered, ranks = catalogue.ordinary
            past = ordered.searchsorted(oriented(catalogue.peaks, side), "right")
            room = ordered.searchsorted(tops, "right") / past[episodes]
            places = (ranks[:, free].take(episodes, axis=0) * room[:, None]).astype(np.int64)
            values = ordered.take(places, mode="clip")
            moved[:, free] = side * values if side else np.copysign(values, moved[:, free])
        if side >= 0:
            np.minimum(moved, tops[:, None], out=moved)
        if side <= 0:
            np.maximum(moved, -tops[:, None], out=moved)
        moved[:, catalogue.at] = peaks

    def at(self, sizes: Floats | float) -> Floats:
        """Move all paths to a size, or to sizes by [node, path]; by [case, lag, series]."""
        each = (sizes + np.zeros((1, len(self)))).ravel()
        paths = np.arange(len(each)) % len(self)
        return np.stack([self.series(j, each, paths) for j in range(len(self.pulls))], axis=-1)


def _errors(catalogue: Catalogue, episodes: Ints, draws: Floats) -> tuple[Floats, Floats]:
    """Find the errors in b and in a, by [series, path, lag], for weights by [path, stretch]."""
    of_exponents, (of_falls, of_rises) = catalogue.by_stretch
    is_rise = catalogue.signs[episodes, None] > 0
    return draws @ of_exponents, (draws * is_rise) @ of_rises + (draws * ~is_rise) @ of_falls
