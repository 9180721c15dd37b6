"""The series under report, read once and kept whole, with the choices that were made for them."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tailspec._base.arrays import Columns
from tailspec._base.errors import TailspecError
from tailspec._batch.members import Members
from tailspec._estimators.base import Context, Estimates, Estimator, grid
from tailspec._exceedances.finding import Needs
from tailspec._fitting.fit import Fit
from tailspec._fitting.fits import Fits
from tailspec._fitting.fitter import Fitter
from tailspec._fitting.running import fit_quietly
from tailspec._request.options import DEFAULT_QUANTILE, BootstrapOptions, Options, ThresholdRule
from tailspec._request.source import Source
from tailspec._results.language import Voice

LONGEST_LAG, FORECAST_LAGS = 40, 10
_VALUES_PER_LAG, _SHORTEST_HORIZON = 50, 5
# The quantile for series of up to so many values: enough extremes, and no more than are of use.
_QUANTILES = ((600, 0.9), (100_000, DEFAULT_QUANTILE), (2_000_000, 0.99), (math.inf, 0.999))
_RARE_SIGN = 0.2  # of the values that are not zero; with fewer, a sign has no tail of its own


@dataclass(frozen=True)
class _Whole(Estimator):
    """Estimates nothing, but has the series checked and kept."""

    lags: tuple[int, ...] = ()

    n_terms = 1

    def prepared(self, lags: tuple[int, ...], is_cross: bool) -> Self:
        if is_cross:
            raise TailspecError(
                "A report follows each series after its own extremes. For one series after "
                "another's, use ts.extremogram or ts.forecast."
            )
        return replace(self, lags=lags)

    @property
    def needs(self) -> Needs:
        return Needs(whole_series=True)

    @property
    def labels(self) -> Columns:
        return grid(term=["extremes"])

    def estimate(self, context: Context) -> Estimates:
        counts = context.exceedances.counts[:, None]
        return Estimates.of_draws(
            self.labels, counts[None].astype(np.float64), counts, scale="amount"
        )


@dataclass(frozen=True)
class Subject:
    fits: Fits  # with the members that could not be fitted
    options: Options
    lags: tuple[int, ...]
    forecast_lags: tuple[int, ...]
    choices: list[str]  # sentences
    source: Source  # without its data

    @classmethod
    def read(cls, source: Source, options: Options, has_tail: bool, has_threshold: bool) -> Self:
        def kept(chosen: Options) -> Fits:
            bootstrap = BootstrapOptions(seed=options.bootstrap.seed)
            fits = fit_quietly(Fitter(_Whole(), replace(chosen, bootstrap=bootstrap)), source)
            if fits.fitted and not fits.has_extremes:
                raise TailspecError(
                    f"{len(fits):,} series are too many to hold for a report. Choose some, or rank "
                    "them all with ts.extremogram."
                )
            return fits

        choices = []
        skipping = replace(options.execution, skips_failures=True)
        first = kept(replace(options, threshold=ThresholdRule(0.5), execution=skipping))
        if not has_tail and first.fitted:
            tail, reason = _tail_for(first, options.threshold.value)
            options = replace(options, tails=(tail,))
            choices.append(reason)
        n = float(np.median(first.gathered(lambda fit: fit.tails.nobs)))
        if not has_threshold:
            quantile = next(level for most, level in _QUANTILES if n <= most)
            options = replace(options, threshold=ThresholdRule(quantile))
            choices.append(
                f"The top {100 * (1 - quantile):.3g}% count as extreme, to suit this many values."
            )
        fits = kept(options)
        estimator = fits.successful().parts[0].estimator
        assert isinstance(estimator, _Whole)
        lags = forecast_lags = tuple(lag for lag in estimator.lags if lag > 0)
        if not lags:
            raise TailspecError("A report looks ahead; give it positive lags, or none.")
        if lags == tuple(range(1, LONGEST_LAG + 1)):
            lags = lags[: max(_SHORTEST_HORIZON, int(n / _VALUES_PER_LAG))]
            forecast_lags = lags[:FORECAST_LAGS]
            choices.append(f"It looks {Voice.of(fits).steps(len(lags))} ahead.")
        return cls(fits, options, lags, forecast_lags, choices, replace(source, data=None))

    def fitted(
        self,
        estimator: Estimator,
        tails: tuple[str, ...] | None = None,
        threshold: ThresholdRule | None = None,
    ) -> Fits:
        """Another estimator, on the members that it can fit; an error if there is none."""
        options = replace(
            self.options,
            tails=tails or self.options.tails,
            threshold=threshold or self.options.threshold,
        )
        fitter, n_tails = Fitter(estimator, options), len(options.tails)
        outcomes = [
            fitter(chunk, options.execution.effort)
            for part in self.fits.fitted
            for chunk in fitter.chunks(_members(part, n_tails))
        ]
        fits = Fits(
            tuple(fit for outcome in outcomes for fit in outcome.fits),
            replace(self.fits.naming, tails=options.tails),
            concerns=tuple(concern for outcome in outcomes for concern in outcome.concerns),
        )
        if not fits.fitted:
            raise TailspecError(fits.failures()[1][0])
        return fits.successful()


def _members(fit: Fit, n_tails: int) -> Members:
    assert fit.kept
    origin, breaks = replace(fit.origin, codes=fit.origin.codes * n_tails), fit.kept.breaks
    slots = np.unique(breaks.items + origin.first_slots.repeat(breaks.sizes))
    return Members(fit.kept.series, None, origin, None, slots)


def _tail_for(fits: Fits, threshold: float | None) -> tuple[str, str]:
    """With its reason."""
    if threshold is not None and threshold < 0:
        return "lower", "Extremes are the lowest values, since the threshold is negative."
    shares = []
    for fit in fits.successful().each():
        assert fit.kept
        values = fit.kept.series.member(0)
        shares.append(np.sum(values < 0) / max(int(np.sum(np.abs(values) > 0)), 1))
    negative = np.median(shares)
    if negative < _RARE_SIGN:
        return "upper", "Extremes are the highest values, since few or none are negative."
    if negative > 1 - _RARE_SIGN:
        return "lower", "Extremes are the lowest values, since few or none are positive."
    return "both", "Extremes of both signs count, since the values lie around zero."
