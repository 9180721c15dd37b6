"""How often peaks of each size come: as in the record under a year, and as `return_level` has it
beyond."""

from dataclasses import dataclass, replace

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError
from tailspec._core.intervals import z_quantile
from tailspec._core.levels.model import Model
from tailspec._data.batch.members import Members
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fitter import Fitter
from tailspec._engine.options import DEFAULT_RULE, SIDES
from tailspec._episodes.catalogue import Catalogue
from tailspec._levels.estimator import ReturnLevel, estimator_of, models_of
from tailspec._levels.request import Request

DEFAULT_PERIOD = 10.0


def has_years(catalogue: Catalogue, per_year: float | None) -> bool:
    timeline = catalogue.fits[0].origin.timeline
    return bool(per_year or timeline.years) or timeline.is_dated


@dataclass(frozen=True)
class PeakLaw:
    catalogue: Catalogue
    fit: Fit  # of the levels
    doubts: list[str]

    @classmethod
    def of(cls, catalogue: Catalogue, per_year: float | None) -> "PeakLaw":
        if not has_years(catalogue, per_year):
            raise TailspecError(
                "A period in years needs dates. Give the data a DatetimeIndex, or pass per_year=; "
                "or ask for a peak."
            )
        leader = catalogue.fits[catalogue.leader or 0]
        known = leader.tails.described
        known = replace(known if catalogue.leader is None else known.followed, response=None)
        tails = (list(SIDES)[catalogue.side],)
        options = replace(leader.options, threshold=DEFAULT_RULE, tails=tails, has_tail=True)
        request = Request.checked(None, DEFAULT_RULE, period=DEFAULT_PERIOD, per_year=per_year)
        breaks = leader.batch.breaks.items + leader.origin.first_slots[0]
        members = Members(leader.batch.series, None, leader.origin, None, breaks, description=known)
        outcome = Fitter(ReturnLevel(request), options)(members, leader.effort)
        (fit,) = outcome.fits
        if fit.errors is not None:
            raise TailspecError(f"The peaks have no return levels. {fit.errors[0].text}")
        return cls(catalogue, fit, [message.text for message in outcome.warnings])

    @property
    def _model(self) -> Model:
        return next(iter(models_of(self.fit).values()))

    @property
    def years(self) -> float:
        return float(estimator_of(self.fit).length(self.fit.tails)[0])

    @property
    def rate(self) -> float:
        """Of all peaks, a year."""
        return len(self.catalogue.all_sizes) / self.years

    def sizes(self, log_periods: Floats) -> Floats:
        """Of the peaks that come once in so many years."""
        fitted = self._sizes(self._model.levels(np.append(0, log_periods)[:, None, None]).ravel())
        first = fitted[0]  # the level of one year
        falling = -np.sort(-self.catalogue.all_sizes)
        seen = np.interp(self.years * np.exp(-log_periods), np.arange(len(falling)) + 0.5, falling)
        sizes = np.where(log_periods < 0, np.minimum(seen, first), fitted[1:])
        return np.maximum(sizes, min(falling[-1], first) if first > 0 else falling[-1])

    def ends(self, log_periods: Floats) -> list[Floats]:
        """Of their intervals. Under a year, that of the count of peaks."""
        wanted, alpha = np.maximum(log_periods, 0)[:, None, None], 1 - self.fit.options.level
        ends = self._model.interval(wanted, alpha)
        error = z_quantile(alpha) * np.sqrt(np.exp(np.minimum(log_periods, 0)) / self.years)
        least = self.catalogue.all_sizes.min()
        by_count = [self.sizes(log_periods + way * error) for way in (-1, 1)]
        by_law = [np.maximum(self._sizes(end.ravel()), least) for end in ends]
        return list(np.where(log_periods < 0, by_count, by_law))

    def _sizes(self, levels: Floats) -> Floats:
        catalogue = self.catalogue
        return levels - (catalogue.side or catalogue.signs[0]) * catalogue.centre
