"""What `of=` makes of an episode."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError, brief
from tailspec._core.episodes.answers import Answers
from tailspec._core.episodes.paths import Paths
from tailspec._episodes.joint import Joint
from tailspec._paths.figures import STATISTICS, accumulated, extreme_limits, of_function


@dataclass(frozen=True)
class Figure:
    """What `of` makes of each path: a column for each series and lag, or a function's one."""

    joint: Joint
    of: Any
    lags: list[int]

    @classmethod
    def checked(cls, joint: Joint, of: Any, lags: list[int] | None) -> "Figure":
        window = joint.lags.tolist()
        if not callable(of):
            checks.choice("of, unless it is a function,", of, STATISTICS)
        elif lags is not None:
            raise TailspecError("A function gets the whole episodes; leave lag out.")
        if not set(lags or []) <= set(window):
            raise TailspecError(
                f"lag={brief(lags)} lies outside the episodes, which run from {window[0]} to "
                f"{window[-1]}. Fit again with more lags."
            )
        return cls(joint, of, lags or (window if of == "value" else window[-1:]))

    @property
    def way(self) -> int:
        """In which it is extreme: that of the tail, unless it counts, is a size or is a user's."""
        is_upwards = callable(self.of) or self.of in ("count", "absmax")
        return 1 if is_upwards else self.joint.catalogue.side or 1

    def answers(self, paths: Paths) -> Answers:
        return Answers(paths, self, self.way, self.of == "count")

    def __call__(self, paths: Floats) -> Floats:
        """From [path, lag, series] to [figure, path]."""
        if callable(self.of):
            return of_function(self.of, paths, "episode")[None]
        catalogue, values = self.joint.catalogue, paths.T.copy()
        for j, track in enumerate(catalogue.tracks):
            other = track.record if j != catalogue.leader and self.of == "count" else None
            accumulated(values[j : j + 1], self.of, extreme_limits(self.joint.extremes, other))
        return values[:, np.subtract(self.lags, self.joint.lags[0])].reshape(-1, len(paths))

    def possible(self, rows: Floats) -> Floats:
        """Estimates and their ends, by [row, figure, point], within what the bounds allow."""
        if callable(self.of):
            return rows
        bounds = np.array([track.bounds for track in self.joint.catalogue.tracks]).T[..., None]
        steps = np.subtract(self.lags, self.joint.lags[0] - 1)
        if self.of in ("count", "absmax"):
            most = np.abs(bounds).max(axis=0) if self.of == "absmax" else np.ones_like(bounds[0])
            bounds = np.array([np.zeros_like(most), np.fmin(most, 1e300)])
        low, high = (bounds * steps ** (self.of in ("sum", "count"))).reshape(2, -1, 1)
        return np.clip(rows, low, high)
