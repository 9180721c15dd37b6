"""One fitted series: its values, and what usually follows any step of it."""

import functools
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from tailspec._base.arrays import Floats, Ints, Values
from tailspec._base.errors import TailspecError, brief
from tailspec._estimators.base import Context
from tailspec._exceedances.exceedances import scores_of
from tailspec._fitting.fit import Fit, context_for
from tailspec._forecast.estimator import Forecast
from tailspec._kernels import paths
from tailspec._paths.model import PathModel

_USUAL_VALUES = 2**18  # in the windows that give the usual figures


@dataclass(frozen=True)
class Member:
    """What all situations of one fitted series share."""

    fit: Fit
    _usual: dict[str, Floats] = field(default_factory=dict)

    @property
    def model(self) -> PathModel:
        assert self.fit.estimates.models is not None
        return self.fit.estimates.models[0]

    @property
    def steps(self) -> tuple[int, ...]:
        return cast(Forecast, self.fit.estimator).steps

    @functools.cached_property
    def series(self) -> tuple[Values, Values]:
        """The one whose extremes are conditioned on, and the response."""
        self.fit.exceedances  # noqa: B018  # says so if they were not kept
        assert self.fit.kept
        return self.fit.kept.series.member(0), self.fit.kept.followed.member(0)

    @functools.cached_property
    def context(self) -> Context:
        return context_for(self.fit.exceedances, self.fit.options, self.fit.effort)

    @functools.cached_property
    def extreme_limits(self) -> tuple[float, float]:
        """Above and below which the response is extreme; as often as the given series is."""
        tails = self.fit.tails
        side, size = int(tails.sides[0]), float(tails.thresholds[0])
        if self.fit.is_cross:
            size = float(
                np.nanquantile(scores_of(self.series[1].astype(float), side), 1 - tails.rates[0])
            )
        return size if side >= 0 else np.inf, -size if side <= 0 else -np.inf

    def figures(self, values: Floats, of: str) -> Floats:
        """In place, for [draw, lag, scenario]."""
        paths.figures(values, of, *(self.extreme_limits if of == "count" else (0, 0)))
        return values

    def following(self, positions: Ints) -> Floats:
        """[lag, position]: what the response did; NaN where it is unobserved."""
        response, places = self.series[1], positions + np.array(self.steps)[:, None]
        breaks = np.append(self.fit.exceedances.breaks.items, len(response))
        is_seen = places < breaks[breaks.searchsorted(positions, "right")]
        return np.where(is_seen, response.take(places, mode="clip"), np.nan).astype(
            np.float64, copy=False
        )

    def usual(self, of: str) -> Floats:
        """[lag, rank]: the figure after any step, ascending, and then NaN."""
        if of not in self._usual:
            observed = np.flatnonzero(~np.isnan(self.series[0]))
            count = max(_USUAL_VALUES // len(self.steps), 2**12)
            if len(observed) > count:  # at no fixed stride, which might be in step with a cycle
                observed = np.sort(np.random.default_rng(0).choice(observed, count, replace=False))
            self._usual[of] = np.sort(self.figures(self.following(observed)[None], of)[0], axis=1)
        return self._usual[of]

    def position_at(self, at: Any) -> int:
        given, origin = self.series[0], self.fit.origin
        if isinstance(at, str) and at == "last":
            return int(np.flatnonzero(~np.isnan(given))[-1])
        import pandas as pd

        stamps = pd.Index(origin.timeline.stamps_at(origin.first_slots[0] + np.arange(len(given))))
        try:
            if isinstance(stamps, pd.DatetimeIndex) and not isinstance(at, str):
                at = pd.Timestamp(at).isoformat()
            places = np.atleast_1d(np.arange(len(stamps))[stamps.get_loc(at)])
        except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
            places = np.empty(0, np.int64)
        if len(places := places[~np.isnan(given[places])]) != 1:
            raise TailspecError(
                f"The series has {len(places) or 'no'} values at {brief(at)}. Give one of its time "
                f'stamps, from {stamps[0]} to {stamps[-1]}, or at="last".'
            )
        return int(places[0])
