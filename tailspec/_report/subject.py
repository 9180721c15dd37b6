"""The series under report, read once and kept whole, with the choices that were made for them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from tailspec._base.arrays import Bools, Ints
from tailspec._base.errors import TailspecError
from tailspec._data.batch.members import Members
from tailspec._data.description.description import Description
from tailspec._data.formula.reading import read
from tailspec._data.input.loading import Loaded, load
from tailspec._data.source import Demands, Source
from tailspec._engine.estimator import Collector, Estimator
from tailspec._engine.exceedances.finding import Needs
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.fitting.fitter import TAIL, Fitter
from tailspec._engine.fitting.running import KEPT_BYTES, fit_loaded, showing_faults
from tailspec._engine.options import DEFAULT_QUANTILE, SIDES, Options, ThresholdRule
from tailspec._engine.results.language import Voice

LONGEST_LAG, FORECAST_LAGS = 40, 10
_VALUES_PER_LAG, _SHORTEST_HORIZON = 50, 5
# The quantile for series of up to so many values: enough extremes, and no more than are of use.
_QUANTILES = ((600, 0.9), (100_000, DEFAULT_QUANTILE), (2_000_000, 0.99), (math.inf, 0.999))
_MOST_VALUES = KEPT_BYTES / 4
_DEMANDS = Demands(years=True, description=True, plausible=True, clock=True)


@dataclass(frozen=True)
class _Whole(Collector):
    """Estimates nothing, but has the series checked and kept."""

    needs = Needs(whole_series=True, observed_time=True)

    def prepared(self, lags: tuple[int, ...], is_cross: bool) -> Self:
        if is_cross:
            raise TailspecError(
                "A report follows each series after its own extremes. For one series after "
                "another's, use ts.extremogram or ts.forecast."
            )
        return replace(self, lags=lags)


@dataclass(frozen=True)
class Subject:
    fits: Fits  # with the members that could not be fitted
    options: Options
    lags: tuple[int, ...]
    forecast_lags: tuple[int, ...]
    choices: list[str]  # sentences
    source: Source  # without its data

    @classmethod
    def read(cls, source: Source, options: Options, has_threshold: bool) -> Self:
        effort, choices = options.execution.effort, []
        with showing_faults(source):
            loaded = load(source, options.tails, _DEMANDS, effort).holding(effort, _MOST_VALUES)
        series = [each.series.member(m) for each in loaded.members() for m in range(len(each))]
        sizes = np.array([np.count_nonzero(~np.isnan(values)) for values in series])
        n = float(np.median(sizes[sizes > 0])) if sizes.any() else 0.0
        tail = None if options.has_tail else _shared_tail(loaded, options.threshold.value)
        choices += [] if options.has_tail else [_REASONS[tail]]
        if not has_threshold:
            quantile = next(level for most, level in _QUANTILES if n <= most)
            options = replace(options, threshold=ThresholdRule(quantile, is_default=True))
        fits = fit_loaded(Fitter(_Whole(), options.without_bootstrap()), loaded)
        if fits.fitted and not fits.has_extremes:
            raise TailspecError(
                f"{len(fits):,} series are too many to hold for a report. Choose some, or rank "
                "them all with ts.extremogram."
            )
        if tail:
            options = replace(options, tails=(tail,), has_tail=True)
            loaded = replace(loaded, naming=replace(loaded.naming, tails=(tail,)))
            warned = tuple(message for message in fits.messages if message.code == TAIL)
            fits = fit_loaded(Fitter(_Whole(), options.without_bootstrap()), loaded)
            fits = replace(fits, messages=fits.messages + warned)
        estimator = fits.successful().parts[0].estimator
        if not has_threshold:
            rate = np.median(fits.successful().gathered(lambda fit: fit.tails.rates))
            choices.append(f"The top {100 * rate:.2g}% count as extreme, to suit these values.")
        assert isinstance(estimator, _Whole)
        lags = forecast_lags = tuple(lag for lag in estimator.lags if lag > 0)
        if not lags:
            raise TailspecError("A report looks ahead; give it positive lags, or none.")
        has_terms = source.formula and any(term.lags for term in read(source.formula).terms)
        if not (has_terms or (source.lags and source.lags.given)):
            lags = lags[: max(_SHORTEST_HORIZON, int(n / _VALUES_PER_LAG))]
            forecast_lags = lags[:FORECAST_LAGS]
            choices.append(f"It looks {Voice.of(fits).steps(len(lags))} ahead.")
        return cls(fits, options, lags, forecast_lags, choices, replace(source, data=None))

    def only(self, codes: Ints) -> "Subject":
        return replace(self, fits=self.fits.with_codes(codes))

    def fitted(
        self,
        estimator: Estimator,
        tails: tuple[str, ...] | None = None,
        threshold: ThresholdRule | None = None,
        wanted: Callable[..., Bools] | None = None,
    ) -> Fits:
        """Another estimator, on the members that it can fit; an error if there is none. `wanted`
        picks among their codes, which count the tails."""
        options = replace(
            self.options,
            tails=tails or self.options.tails,
            threshold=threshold or self.options.threshold,
            has_tail=self.options.has_tail or bool(tails),
        )
        fitter, n_tails = Fitter(estimator, options), len(options.tails)
        outcomes = []
        for chunk in (
            c for part in self.fits.fitted for c in fitter.chunks(_members(part, n_tails))
        ):
            chosen = np.flatnonzero(wanted(chunk.origin.codes)) if wanted else np.arange(len(chunk))
            if len(chosen):
                outcomes.append(fitter(chunk.take(chosen), options.execution.effort))
        parts = tuple(fit for outcome in outcomes for fit in outcome.fits)
        messages = tuple(message for outcome in outcomes for message in outcome.warnings)
        fits = Fits(parts, replace(self.fits.naming, tails=options.tails), messages)
        if not fits.fitted:
            raise TailspecError(fits.failures()[1][0])
        return fits.successful()


def _members(fit: Fit, n_tails: int) -> Members:
    origin, breaks = replace(fit.origin, codes=fit.origin.codes * n_tails), fit.batch.breaks
    slots = np.unique(breaks.items + origin.first_slots.repeat(breaks.sizes))
    return Members(fit.batch.series, None, origin, None, slots, description=fit.batch.description)


def _shared_tail(loaded: Loaded, threshold: float | None) -> str | None:
    """The one that suits every member, if one does."""
    if threshold is not None and threshold < 0:
        return "lower"
    sides: set[int] = set()
    for members in loaded.members():
        known = cast(Description, members.description)
        by_sign = np.sign(known.median + known.bounds.clip(-1, 1).sum(axis=1))
        by_sign *= ~known.is_like_returns
        sides.update(np.where(known.sides, known.sides, by_sign)[~np.isnan(known.median)].tolist())
    return list(SIDES)[int(sides.pop())] if len(sides) == 1 else None


_REASONS = {
    "upper": 'Extremes are the highest values; tail="lower" reports on the lowest.',
    "lower": 'Extremes are the lowest values; tail="upper" reports on the highest.',
    "both": "Extremes of both signs count, as the values are like returns.",
    None: "Extremes of both signs count in series like returns, and one tail in the others.",
}
