"""What the tests find in each member."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tailspec._base.arrays import Bools, Floats, Ints
from tailspec._base.progress import Progress
from tailspec._base.units import DAY, MONTHS_PER_YEAR
from tailspec._engine.exceedances.exceedances import scores_of
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.inference.null import SHUFFLES, SIGNIFICANCE, NullLaw, of_each
from tailspec._engine.results.overview import time_axis
from tailspec._report import screening
from tailspec._report.cycles import Cycle
from tailspec._report.screening import Difference


@dataclass(frozen=True)
class Examination:
    fit: Fit  # the extremogram, with its whole series
    is_extreme: Bools
    is_observed: Bools
    cycle: Cycle | None  # the one with the clearest effect, if any could be tested
    season_p: float
    asymmetry: Difference | None
    stability: tuple[Difference, Difference] | None
    null: NullLaw | None = None  # allowing for the cycle, if it has an effect
    plain_p: float = np.nan  # of clustering, without that allowance

    @property
    def strata(self) -> Ints | None:
        return self.cycle.strata if self.cycle and self.season_p <= SIGNIFICANCE else None

    @property
    def p_values(self) -> dict[str, float]:
        assert self.null
        return {
            "clustering": self.null.p_value,
            "asymmetry": self.asymmetry.p_value if self.asymmetry else np.nan,
            "season": self.season_p,
            "stability": min(each.p_value for each in self.stability) if self.stability else np.nan,
        }

    @property
    def is_explained(self) -> bool:
        """Whether the cycle alone makes its extremes bunch."""
        return self.plain_p <= SIGNIFICANCE < self.p_values["clustering"]


def stamps_of(fit: Fit) -> pd.Index:
    slots = fit.origin.first_slots[0] + np.arange(fit.tails.lengths[0])
    return pd.Index(fit.origin.timeline.stamps_at(slots))


def _cycles(fit: Fit) -> list[Cycle]:
    per_year, timeline = fit.tails.per_year[0], fit.origin.timeline
    if np.isnan(per_year):
        return []
    slots = fit.origin.first_slots[0] + np.arange(fit.tails.lengths[0])
    # Half a step on, so that the first of a month is not rounded into the one before.
    cycles = [Cycle("year", timeline.months_at(slots) / MONTHS_PER_YEAR + 0.5 / per_year)]
    stamps = stamps_of(fit)
    times = time_axis(stamps)
    if stamps.dtype.kind in "iuf" and (timeline.seconds_per_tick or DAY) <= 1:
        cycles.append(Cycle("day", times * timeline.seconds_per_tick / DAY + 1e-9))
    elif times.dtype.kind == "M" and stamps.dtype.kind != "m":
        cycles.append(Cycle("day", times.astype("M8[s]").astype(np.int64) / DAY + 1e-9))
    return cycles


def _screened(fit: Fit) -> Examination:
    assert fit.kept
    values: Floats = fit.kept.series.member(0).astype(np.float64, copy=False)
    is_observed, is_extreme = ~np.isnan(values), np.zeros(len(values), bool)
    is_extreme[fit.exceedances.positions] = True
    rng, side = np.random.default_rng(fit.options.bootstrap.seed), fit.tails.sides[0]
    cycles = [cycle for cycle in _cycles(fit) if cycle.can_be_tested(is_observed)]
    p_values = [len(cycles) * cycle.p_value(is_extreme, is_observed, rng) for cycle in cycles]
    found = Examination(
        fit,
        is_extreme,
        is_observed,
        cycles[int(np.argmin(p_values))] if cycles else None,
        min(1, *p_values) if cycles else np.nan,
        None if side else screening.asymmetry(values, is_extreme, rng),
        None,
    )
    strata = None if found.strata is None else found.strata[is_observed]
    scores = scores_of(values[is_observed], side)
    return replace(found, stability=screening.stability(scores, is_extreme[is_observed], strata))


def examine(extremograms: Fits, wholes: Fits) -> list[Examination]:
    wholes = wholes.take(wholes.codes.searchsorted(extremograms.codes))
    fits = [
        replace(fit, kept=whole.kept, origin=whole.origin)
        for fit, whole in zip(extremograms.each(), wholes.each(), strict=True)
    ]
    found = list(map(_screened, fits))
    with Progress(len(fits), "testing", extremograms.options.execution.shows_progress) as bar:

        def test(m: int, most: int) -> NullLaw:
            bar.advance(1)
            return screening.clustering(fits[m], found[m].strata, most)

        nulls = of_each(fits, test)
    return [
        replace(
            each,
            null=null,
            plain_p=null.p_value
            if each.strata is None or null.p_value <= SIGNIFICANCE
            else screening.clustering(each.fit, None, SHUFFLES[1]).p_value,
        )
        for each, null in zip(found, nulls, strict=True)
    ]
