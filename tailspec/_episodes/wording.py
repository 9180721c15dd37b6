"""The summary and the plot of episodes."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError, listing
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.results import wording
from tailspec._engine.results.language import Voice
from tailspec._engine.results.notes import scenario_notes
from tailspec._episodes.design import Design
from tailspec._paths.figures import PROBABILITIES
from tailspec._render.chart import Chart, Curve, Panel, fan
from tailspec._render.page import Grid, Page

_MOST_LAGS, _MOST_NAMED, _LARGEST_DRAWN = 16, 3, 3
_NEARLY_PROPORTIONAL = 0.8  # an exponent that cannot be lower keeps the clustering
_HEAVY = 4  # the tail index
_OUTER = PROBABILITIES[::2]


def title(voice: Voice, design: Design) -> str:
    peak = voice.amount(design.peak, True)
    return f"the {design.period:g}-year peak of {peak}" if design.period else f"a peak of {peak}"


def _peak_sentence(voice: Voice, design: Design) -> str:
    catalogue, text = design.catalogue, title(voice, design)
    if design.period and catalogue.t:
        sizes = np.ravel(design.joint.law.ends(np.log([design.period])))
        low, high = catalogue.origin + design.sign * np.sort(sizes)
        text += voice.range(low, high, is_given=True)
    extremes = design.joint.extremes
    record = (extremes.high if design.sign > 0 else extremes.low)[0]
    return (
        f"These are episodes of {voice.steps(len(design.joint.lags))} around {text} in "
        f"{voice.given}; the {'highest' if design.sign > 0 else 'lowest'} value in the record is "
        f"{voice.amount(record, True)}."
    )


def _adds_up(design: Design, j: int) -> bool:
    """Amounts and returns have a sum; a temperature has a mean."""
    known = design.joint.fits[j].tails.described.followed
    return bool(known.has_natural_zero[0] or known.is_like_returns[0])


def _totals(voices: Sequence[Voice], design: Design) -> list[str]:
    """Of the peak's series, and of the others if they are few."""
    named = range(len(voices)) if len(voices) <= _MOST_NAMED else [design.joint.leader or 0]
    sentences, names = [], {j: "sum" if _adds_up(design, j) else "mean" for j in named}
    quantiles = {of: design.quantiles(of, _OUTER) for of in set(names.values())}
    for j, of in names.items():
        voice, ((low, middle, high), (_, least, _), (_, most, _)) = voices[j], quantiles[of][:, j]
        sentences.append(
            f"Over the episode, the {of} of {voice.response} has a median of {voice.amount(middle)}"
            f"{voice.range(least, most)}, and lies {voice.between(low, high)} nine times in ten."
        )
        if j == design.joint.leader and design.period and design.joint.has_level_of_totals:
            with contextlib.suppress(TailspecError):
                sentences.append(_beside_totals(voice, design, design.period, of))
    return sentences


def _beside_totals(voice: Voice, design: Design, period: float, of: str) -> str:
    n = len(design.joint.lags)
    level, *ends = design.sign * design.joint.level_of_totals(period) / (n if of == "mean" else 1)
    return (
        f"That is the {of} that comes with this peak. The {of} over {voice.steps(n)} that comes "
        f"once in {period:g} years, whatever its peak, is {voice.amount(level)}"
        f"{voice.range(*ends)}: the return level of roll{of}({voice.response}, {n})."
    )


def _is_heavy(design: Design) -> bool:
    """Whether these are heavy-tailed returns, whose exponents tend to 1 far out."""
    is_heavy = (
        design.catalogue.is_of_returns and design.joint.extremes.log_excesses.mean() > 1 / _HEAVY
    )
    return bool(is_heavy)


def persistence(voice: Voice, design: Design) -> str:
    """Whether the clustering lasts at higher levels, by the peak's neighbour."""
    catalogue, lags = design.catalogue, design.joint.lags
    j = catalogue.leader or 0
    is_neighbour = (lags != 0) | (catalogue.leader is None)
    is_dependent = catalogue.is_dependent[j] & is_neighbour
    if not is_dependent.any():
        return (
            f"Around the peak, {voice.response} is as it ordinarily is: there is no clustering, at "
            "this level or at higher ones."
        )
    nearest = np.where(is_dependent, np.abs(lags - 0.1), np.inf).argmin()
    # From a far origin any growth looks proportional, so a temperature is judged by its slope.
    of_all, by_slope = (
        design.joint.of_exceedances(j).catalogue,
        j == catalogue.leader and not _adds_up(design, j),
    )
    b, _, low, high = (of_all.slopes if by_slope else of_all.exponents)[:, 0, nearest]
    measure, one = ("slope", "in step") if by_slope else ("exponent", "in proportion")
    interval = "" if np.isnan(low) else f" ({low:.2f} to {high:.2f})"
    evidence = (
        f"over all extremes, {voice.value_at(int(lags[nearest]))} grows with the extreme "
        f"with the {measure} {b:.2f}{interval}, where 1 is {one}"
    )
    if (b / _NEARLY_PROPORTIONAL if np.isnan(high) else high) < 1:
        if _is_heavy(design):
            return (
                f"Within the record the clustering grows less than in proportion: {evidence}. In "
                "returns with so heavy a tail the exponent often rises further out."
            )
        return f"The clustering fades at higher levels: {evidence}."
    if (b if np.isnan(low) else low) >= _NEARLY_PROPORTIONAL:
        return f"The clustering lasts at higher levels: {evidence}."
    return f"The record cannot tell whether the clustering lasts at higher levels: {evidence}."


def findings(voices: Sequence[Voice], design: Design) -> str:
    first = voices[design.catalogue.leader or 0]
    sentences = _peak_sentence(first, design), *_totals(voices, design), persistence(first, design)
    return " ".join(sentences)


def own_grid(voice: Voice, design: Design, j: int, medians: Floats) -> Grid:
    lags = design.joint.lags
    shown = np.union1d(wording.thinned(np.arange(len(lags)), _MOST_LAGS), -lags[0])
    numbers = np.column_stack([medians.T, design.fan[j][:, [0, -1]]])[shown]
    texts = np.reshape(voice.column(numbers.ravel()), numbers.shape).tolist()
    exponents = design.catalogue.exponents[0, j]
    rows = [[f"{lags[t]}", *texts[i], f"{exponents[t]:.2f}"] for i, t in enumerate(shown)]
    header = [f"{voice.response} at {voice.step}", "median", "from", "to", "5%", "95%", "exponent"]
    return Grid(header, rows, "lrrrrrr")


def _joint_grid(voices: Sequence[Voice], design: Design) -> Grid:
    """One row for each of many series."""
    at_peak, sums, rows = (
        design.fan[:, design.catalogue.at, ::2],
        design.quantiles("sum", _OUTER)[0],
        [],
    )
    for voice, *figures in zip(voices, at_peak, sums, strict=True):
        rows.append([voice.response, *voice.column(np.concatenate(figures))])
    return Grid(
        ["", "at the peak: 5%", "median", "95%", "sum: 5%", "median", "95%"], rows, "lrrrrrr"
    )


def _method(voices: Sequence[Voice], design: Design) -> list[str]:
    catalogue = design.catalogue
    how = (
        "in proportion. Nothing then holds the other series within their own return levels"
        if catalogue.is_proportional
        else 'by a regression for each lag; growth="proportional" scales it instead'
    )
    notes = [
        f"Each path is one of {design.n_episodes:,} past episodes, "
        f"moved as a whole to this peak, {how}. It keeps its time of day and its season.",
        '"from" and "to" are the interval of the median, for this very peak. The exponents in the '
        "table are those of the peaks alone, which are usually higher than that over all extremes."
        if len(voices) <= _MOST_NAMED
        else "tidy() has each lag of each series, with its interval.",
    ]
    moved, free = (p.at(design.size) for p in (design.paths, design.paths.without_pulls()))
    if len(held := np.flatnonzero((moved != free).any(axis=1).mean(axis=0) > PROBABILITIES[0])):
        names = listing([voices[j].response for j in held.tolist()])
        notes.append(
            f"The most extreme values of {names} were drawn "
            "in, since they would have come more often than the series' own return levels allow."
        )
    if catalogue.is_of_returns and catalogue.leader is not None and not catalogue.is_proportional:
        notes.append(
            "For returns, the paths take each exponent of the peak's series half way to 1. The "
            "return levels of their totals still tend to be too low, and so do their intervals."
        )
    if design.period and not design.joint.way:
        notes.append('The period counts peaks of both signs. For falls alone, pass tail="lower".')
    return notes


def page(
    fits: Fits,
    designs: Sequence[Design],
    medians: Callable[[], Sequence[Floats]],
    doubts: list[str],
) -> Page:
    """Each of `medians` is by [estimate or low or high, series, lag]."""
    voices, labels = Voice.of_each(fits), fits.labels()
    if len(designs) == 1:
        (design,) = designs
        named = [voices[m] for m in design.joint.members]
        lead, method = findings(named, design), _method(named, design)
        if len(named) > _MOST_NAMED:
            grids = [_joint_grid(named, design)]
        else:
            grids = [
                own_grid(voice, design, j, medians()[0][:, j]) for j, voice in enumerate(named)
            ]
    else:
        noun = wording.members_noun(fits)
        lead = f"There are episodes for {len(designs):,} {noun}; tidy() has each lag."
        rows, method = [], []
        for design in designs:
            sums = design.quantiles("sum", _OUTER)[0]
            for m, total in zip(design.joint.members, sums, strict=True):
                figures = voices[m].column([design.peak], True) + voices[m].column(total)
                rows.append([labels[m], f"{design.n_episodes:,}", *figures])
        grids = [Grid(["", "episodes", "peak", "sum: 5%", "median", "95%"], rows, "lrrrrr")]
    notes = [*doubts, *scenario_notes(fits), *method]
    subject = wording.subject(fits).replace(" after ", " around ")
    return Page(f"Episodes{subject}", lead, [*grids, *wording.fact_grids(fits)[:1]], notes)


def panel(design: Design, j: int, heading: str, y_label: str) -> Panel:
    catalogue, label = design.catalogue, "the record's largest"
    largest = np.argsort(-catalogue.sizes * (catalogue.signs == design.sign))[:_LARGEST_DRAWN]
    curves = fan(design.joint.lags, design.fan[j].T)
    for values in catalogue.tracks[j].values[largest]:
        curves.append(Curve(design.joint.lags, values, None, label, colour=1, variant=1))
    return Panel(curves, heading, y_label)


def chart(fits: Fits, designs: Sequence[Design], chosen: Sequence[int]) -> Chart:
    voices, labels, voice = Voice.of_each(fits), fits.labels(), Voice.of(fits)
    is_one, panels = len(designs) == 1, []
    for design in designs:
        for j, m in enumerate(design.joint.members):
            if m in chosen:
                heading = labels[m] if is_one else f"{labels[m]}: {title(voices[m], design)}"
                panels.append(panel(design, j, heading, voices[m].response))
    heading = "Episodes" + (
        f" around {title(voice, designs[0])} in {voice.given}" if is_one else ""
    )
    drawn = Chart(
        heading, f"{voice.step}s from the peak", voice.axis_label(fits), panels, "integer"
    )
    return replace(drawn, share_y=voice.in_percent, of_log_returns=voice.in_percent)
