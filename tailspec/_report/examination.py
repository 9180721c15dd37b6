"""What the tests find in each member."""

from dataclasses import dataclass, replace

import numpy as np

from tailspec._base.arrays import Bools, Floats
from tailspec._base.progress import Progress
from tailspec._core.occurrences import oriented
from tailspec._data.description.cycles import YEAR, Cycle, Pull, strata_of
from tailspec._engine.fitting.bunching import pulls_of
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.inference.null import SHUFFLES, SIGNIFICANCE, NullLaw, of_each
from tailspec._report import screening
from tailspec._report.screening import Difference


@dataclass(frozen=True)
class Examination:
    fit: Fit  # the extremogram, with its whole series
    is_extreme: Bools
    is_observed: Bools
    pulls: list[Pull]  # of the cycles that could be tested
    asymmetry: Difference | None
    stability: tuple[Difference, Difference] | None
    null: NullLaw | None = None  # allowing for the cycles that have an effect
    plain_p: float = np.nan  # of clustering, without that allowance

    @property
    def season_p(self) -> float:
        """Of any cycle, allowing for their number."""
        return min(1, *(self.p_of(pull) for pull in self.pulls)) if self.pulls else np.nan

    def p_of(self, pull: Pull) -> float:
        return min(len(self.pulls) * pull.p_value, 1)

    @property
    def cycles(self) -> tuple[Cycle, ...]:
        return tuple(pull.cycle for pull in self.pulls if self.p_of(pull) <= SIGNIFICANCE)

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
        """Whether the cycles alone make its extremes bunch."""
        return self.plain_p <= SIGNIFICANCE < self.p_values["clustering"]


def _screened(fit: Fit) -> Examination:
    values: Floats = fit.batch.series.member(0).astype(np.float64, copy=False)
    is_observed, is_extreme = ~np.isnan(values), np.zeros(len(values), bool)
    is_extreme[fit.exceedances.positions] = True
    rng, side = np.random.default_rng(fit.options.bootstrap.seed), fit.tails.sides[0]
    (pulls,) = pulls_of(fit.exceedances, fit.origin)
    asymmetry = None if side else screening.asymmetry(values, is_extreme, rng)
    screened = Examination(fit, is_extreme, is_observed, pulls, asymmetry, None)
    strata = strata_of([YEAR], fit.origin)[is_observed] if YEAR in screened.cycles else None
    scores = oriented(values[is_observed], side)
    return replace(screened, stability=screening.stability(scores, is_extreme[is_observed], strata))


def _with_null(screened: Examination, null: NullLaw) -> Examination:
    plain = null
    if screened.cycles and null.p_value > SIGNIFICANCE:
        plain = screening.clustering(screened.fit, (), SHUFFLES[1])
    return replace(screened, null=null, plain_p=plain.p_value)


def examine(extremograms: Fits, wholes: Fits) -> list[Examination]:
    wholes = wholes.with_codes(extremograms.codes)
    fits = [
        replace(fit, kept=whole.kept, origin=whole.origin)
        for fit, whole in zip(extremograms.each(), wholes.each(), strict=True)
    ]
    screened = list(map(_screened, fits))
    with Progress(len(fits), "testing", extremograms.options.execution.shows_progress) as bar:

        def test(m: int, most: int) -> NullLaw:
            bar.advance(1)
            return screening.clustering(fits[m], screened[m].cycles, most)

        nulls = of_each(fits, test)
    return list(map(_with_null, screened, nulls))
