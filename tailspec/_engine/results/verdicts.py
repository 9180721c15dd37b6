"""A result's members against chance, and the sentences that say so."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints
from tailspec._base.errors import TailspecError, joined
from tailspec._data.description.cycles import YEAR
from tailspec._engine.fitting.bunching import names_of
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.inference.null import (
    SHUFFLES,
    SIGNIFICANCE,
    NullLaw,
    adjusted,
    n_lasting,
    null_law,
    of_each,
)
from tailspec._engine.results import frames, wording
from tailspec._engine.results.language import Voice, p_text, percent, percent_range

MOST_TESTED = 40  # members; of more, so many evenly spaced ones
_NAMED = 3


@dataclass(frozen=True)
class Verdicts:
    nulls: dict[int, NullLaw]  # by the member's code
    is_found: Bools  # for each of them, allowing for their number

    @classmethod
    def of(cls, fits: Fits, at_most: int = SHUFFLES[0]) -> "Verdicts":
        if not fits.has_extremes:
            return cls({}, np.zeros(0, bool))
        fits = fits.successful()
        places = np.linspace(0, len(fits) - 1, min(len(fits), MOST_TESTED)).round().astype(np.int64)
        fits = fits.take(places)
        members = list(fits.each())
        try:
            nulls = of_each(members, lambda m, most: null_law(members[m], min(most, at_most)))
        except TailspecError:  # such as a series so short that a shuffle of it cannot be fitted
            return cls({}, np.zeros(0, bool))
        is_found = adjusted([null.p_value for null in nulls]) <= SIGNIFICANCE
        return cls(dict(zip(fits.codes.tolist(), nulls, strict=True)), is_found)

    @property
    def only(self) -> NullLaw | None:
        return next(iter(self.nulls.values()), None)

    def of_members(self, fits: Fits) -> list[NullLaw | None]:
        return [self.nulls.get(code) for code in fits.codes.tolist()]

    def column(self, fits: Fits) -> Floats:
        """The value by chance for each row of tidy(); NaN where it is not known."""
        known = by_formula(fits)
        stops = frames.row_counts(fits).cumsum()
        for stop, null in zip(stops, self.of_members(fits), strict=True):
            if null:
                known[stop - len(null.expected) : stop] = null.expected
        return known

    def of_many(self, fits: Fits, effect: str) -> str:
        """`effect` goes before "in 3 of 30 series"."""
        noun, n_tested, n_found = wording.members_noun(fits), len(self.nulls), self.is_found.sum()
        if not n_tested:
            return f"The {len(fits):,} {noun} were not tested against chance; fit fewer for that."
        is_sample = n_tested < len(fits.successful())
        among = f"{n_tested} {noun}" + (f" tested, of {len(fits):,}" if is_sample else "")
        p_value = adjusted([null.p_value for null in self.nulls.values()]).min()
        if not n_found:
            is_alone = n_tested == 1 and not is_sample
            subject = "The only fit does not differ" if is_alone else f"None of the {among} differs"
            return f"{subject} from independent data ({p_text(p_value)})."
        whole = {1: f"the fitted {noun}", 2: f"both {noun}"}.get(
            n_tested * (not is_sample), f"all {among}"
        )
        text = f"{effect} in {whole if n_found == n_tested else f'{n_found} of the {among}'}"
        if n_found <= _NAMED and n_found < n_tested:
            codes = np.array(list(self.nulls))[self.is_found]
            text += ": " + joined(fits.with_codes(codes).labels())
        return f"{text} ({p_text(p_value)})."


def by_formula(fits: Fits) -> Floats:
    """The values by chance that need no shuffling, for each row of tidy()."""

    def of_part(fit: Fit) -> Floats:
        null = fit.estimates.null
        return np.full(fit.estimates.value.shape, np.nan) if null is None else null

    return frames.by_row(fits, of_part)


def p_words(null: NullLaw) -> str:
    """Few shuffles cannot give a small p-value, however strong the effect."""
    is_least = null.n_shuffles < SHUFFLES[0] and null.p_value < 1.5 / (1 + null.n_shuffles)
    return p_text(null.p_value) + (
        f", the least that {null.n_shuffles} shuffles allow" if is_least else ""
    )


def explain(cycles: str) -> str:
    return f"{cycles} explain{'s' if ' and ' not in cycles else ''}"


def clustering(voice: Voice, null: NullLaw) -> str:
    cycles = names_of(null.cycles) if null.cycles else ""
    if null.p_value <= SIGNIFICANCE:
        beyond = f", beyond what {explain(cycles)}" if cycles else ""
        return f"Extremes cluster{beyond} ({p_words(null)}){voice.overlap_note}."
    if cycles:
        return (
            f"Extremes follow {cycles}. Allowing for that, there is no sign that they cluster: "
            f"they are as in independent data ({p_words(null)})."
        )
    return (
        "There is no sign that extremes cluster: they are as in independent data "
        f"({p_words(null)})."
    )


def dependence(voice: Voice, null: NullLaw, is_above: bool) -> str:
    p_value, is_found = p_words(null), null.p_value <= SIGNIFICANCE
    if voice.given != voice.response:
        pair = f"{voice.response} depends on the extremes of {voice.given}"
        if is_found:
            return f"The series {pair} ({p_value})."
        return f"There is no sign that {pair}: it is as if they were independent ({p_value})."
    if is_found and not is_above:
        return f"What follows an extreme differs from chance ({p_value}), but not by being larger."
    return clustering(voice, null)


def estimate_against_null(fit: Fit, row: int, null: NullLaw | None) -> str:
    """As in "21% of the time (14-29%); by chance it would be 5%"."""
    estimate = wording.Row.of(fit, row)
    text = f"{percent(estimate.value)} of the time{percent_range(estimate.low, estimate.high)}"
    if not null:
        return text
    given = f" given {names_of(null.cycles)}" if null.cycles else ""
    return f"{text}; by chance it would be {percent(null.expected[row])}{given}"


def lasting(voice: Voice, lags: Ints | Sequence[int], scores: Floats, null: NullLaw) -> str:
    """From a normal score for each lag."""
    lags = np.asarray(lags)
    lags, scores = lags[lags > 0], scores[lags > 0]
    if len(lags) < 2 or not (count := n_lasting(scores)):
        return ""
    if count == len(lags):
        return f"The effect lasts at least {voice.steps(lags[-1])}, the longest lag looked at."
    if short := [cycle for cycle in null.cycles if cycle != YEAR]:  # its low is no end
        return (
            f"The effect comes and goes with {names_of(short)}; within the {voice.steps(lags[-1])} "
            f"looked at, it last shows after {voice.steps(lags[count - 1])}."
        )
    return f"The effect shows for about {voice.steps(lags[count - 1])}."


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))
