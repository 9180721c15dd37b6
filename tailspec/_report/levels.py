"""The report's return levels and tail index, which a series gets alone and in a panel alike."""

import contextlib
import functools
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from tailspec._base.arrays import Bools, Ints
from tailspec._base.errors import TailspecError
from tailspec._core.levels.covariates import trend_of
from tailspec._data.formula.reading import OWN_YEAR
from tailspec._data.formula.syntax import Node
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.inference.null import SIGNIFICANCE
from tailspec._engine.options import DEFAULT_QUANTILE
from tailspec._engine.results.language import Voice, side_of
from tailspec._hill.estimator import Hill
from tailspec._hill.result import is_heavy
from tailspec._levels.doubts import TREND
from tailspec._levels.estimator import ReturnLevel, estimator_of, extremes_in, first_model
from tailspec._levels.intervals import LevelIntervals
from tailspec._levels.points import Points
from tailspec._render.page import Grid
from tailspec._report.subject import Subject

_AGREES = 1.5  # the factor by which two such rarities may differ
_PERIODS = np.array([2, 5, 10, 20, 50, 100, 200, 500, 1000.0])
_SIDES = ("lower", "upper")


@dataclass(frozen=True)
class Levels:
    steady: Fits  # of each member; of one with two tails, first the lower
    moving: list[Fits]  # of those that have a trend: at the last year

    def of_each(self) -> dict[int, list[Fits]]:
        """By the member's code: the fit of each of its tails, with its trend if it has one."""
        latest: dict[int, Fits] = {}
        for fits in (self.steady, *self.moving):
            latest |= {code: fits.take(np.array([m])) for m, code in enumerate(fits.codes.tolist())}
        members: dict[int, list[Fits]] = {}
        for code, fits in latest.items():
            members.setdefault(code // len(self.steady.naming.tails), []).append(fits)
        return members


def _fitted(subject: Subject, estimator: ReturnLevel, split: Ints) -> Fits:
    """The members in `split` get a fit for each tail."""
    if not len(split):
        return subject.fitted(estimator)
    return subject.fitted(estimator, _SIDES, wanted=lambda c: (c % 2 == 1) | np.isin(c // 2, split))


def _trend_p(fit: Fit) -> float:
    record = extremes_in(fit).years
    return float(trend_of(record.years, record.maxima)[1][0])


def levels_of(subject: Subject, estimator: ReturnLevel, changed: Ints, has_trend: bool) -> Levels:
    """Members that have `changed` by another test need less evidence of a trend."""
    if (rule := subject.options.threshold).is_default and estimator.request.periods:
        # As the verb's own, which counts days however many values they have.
        rule = replace(rule, quantile=min(rule.quantile or 1, DEFAULT_QUANTILE))
        subject = replace(subject, options=replace(subject.options, threshold=rule))
    members = subject.fits.successful()
    is_fixed = subject.options.threshold.value is not None
    split = members.codes[[side_of(fit.tails) == 0 and not is_fixed for fit in members.each()]]
    steady, moving = _fitted(subject, estimator, split), []
    if np.isnan(steady.gathered(lambda fit: fit.estimates.value[:, 0])).all():
        raise TailspecError("The extremes end abruptly or take few values, so no tail fits them.")
    if not has_trend:
        return Levels(steady, [])
    trending = steady.warned_of(TREND)
    has_jump = members.gathered(lambda fit: fit.tails.described.has_jump)
    changed = np.setdiff1d(changed, members.codes[has_jump])
    suspects = steady.codes[np.isin(steady.codes // len(steady.naming.tails), changed)]
    if estimator.request.periods and len(suspects):
        p_values = np.array([_trend_p(fit) for fit in steady.with_codes(suspects).each()])
        trending = np.union1d(trending, suspects[p_values <= SIGNIFICANCE])
    owners = members.codes.searchsorted(trending // len(steady.naming.tails))
    by_factors = members.gathered(lambda fit: fit.tails.described.has_natural_zero)[owners]
    for is_scale in np.unique(by_factors).tolist():
        with_year = estimator.asking(at=Points((Node("name", OWN_YEAR),)), is_scale=is_scale)
        wanted = functools.partial(np.isin, test_elements=trending[by_factors == is_scale])
        with contextlib.suppress(TailspecError):  # the warning of the trend then stands
            moving.append(subject.fitted(with_year, _SIDES if len(split) else None, wanted=wanted))
    return Levels(steady, moving)


def tail_indices(subject: Subject) -> tuple[Fits, Bools]:
    """With which of them are heavy."""
    fits = subject.fitted(Hill(counts_ties=True))
    return fits, fits.gathered(is_heavy)


def grows_by_alpha(levels: Fit, alpha: float) -> bool:
    """Whether the first and the last level tell about the same rarity of twice the size."""
    labels, values = levels.labels, np.abs(levels.estimates.value[0])
    periods = labels["period"] if "period" in labels else 1 / labels["p"]
    with np.errstate(divide="ignore", invalid="ignore"):
        implied = np.log(periods[-1] / periods[0]) / np.log(values[-1] / values[0])
    return bool(abs(implied - alpha) < np.log2(_AGREES))


def table_of(fit: Fit, voice: Voice) -> Grid:
    """Round periods up to the longest that was asked for, and the asked ones."""
    request, model = estimator_of(fit).request, first_model(fit)
    is_annual, asked = estimator_of(fit).methods[0].is_annual, request.rarities
    usual = _PERIODS[(asked.max() >= _PERIODS) & bool(request.periods)]
    periods, sign = np.union1d(usual, asked), extremes_in(fit).signs[0]
    log_t = model.log_t(periods[:, None, None])
    numbers = [sign * model.without_draws().levels(log_t).reshape(1, -1)]
    if fit.blocks:
        ends = np.sort(
            sign * np.reshape(model.interval(log_t, 1 - fit.options.level), (2, 1, -1)), axis=0
        )
        numbers += cast(LevelIntervals, fit.estimates.intervals).opened(numbers[0], *ends)
    texts = np.reshape(voice.column(np.ravel(numbers)), (len(numbers), -1))
    texts = np.where(np.isinf(np.vstack(numbers)), "no limit", texts)
    often = (
        "one year in"
        if is_annual
        else f"once in so many {'year' if request.periods else voice.step}s"
    )
    names = ("level", f"{fit.options.level:.0%} interval: from", "to")
    return Grid.of_figures(
        {often: [f"{p:,.10g}" for p in periods], **dict(zip(names, texts, strict=False))}
    )
