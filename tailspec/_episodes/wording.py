"""The summary and the plot of episodes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tailspec._base.arrays import Floats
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
_OUTER = PROBABILITIES[::2]


def title(voice: Voice, design: Design) -> str:
    peak = voice.amount(design.peak, True)
    return f"the {design.period:g}-year peak of {peak}" if design.period else f"a peak of {peak}"


def _peak_sentence(voice: Voice, design: Design) -> str:
    catalogue, text = design.catalogue, title(voice, design)
    if design.period and catalogue.context.bootstrap.blocks:
        sizes = np.ravel(design.joint.law.ends(np.log([design.period])))
        ends = np.sort(catalogue.centre + design.sign * sizes)
        low, high = (voice.amount(end, True) for end in ends)
        text += f" ({low} to {high})"
    largest = catalogue.centre + design.sign * catalogue.sizes[catalogue.signs == design.sign].max()
    return (
        f"These are episodes of {voice.steps(len(catalogue.lags))} around {text} in {voice.given}; "
        f"the most extreme in the record is {voice.amount(largest, True)}."
    )


def _totals(voices: Sequence[Voice], design: Design) -> list[str]:
    """Sizes add up; a temperature has a mean."""
    sentences, tracks = [], design.catalogue.tracks
    names = ["sum" if track.units is None else "mean" for track in tracks[:_MOST_NAMED]]
    quantiles = {of: design.quantiles(of, _OUTER) for of in set(names)}
    for j, (voice, of) in enumerate(zip(voices, names, strict=False)):
        (low, middle, high), (_, least, _), (_, most, _) = quantiles[of][:, j]
        sentences.append(
            f"Over the episode, the {of} of {voice.response} has a median of {voice.amount(middle)}"
            f"{voice.range(least, most)}, and lies {voice.between(low, high)} nine times in ten."
        )
    return sentences


def persistence(voice: Voice, design: Design) -> str:
    """Whether the clustering lasts at higher levels, by the peak's neighbour."""
    catalogue = design.catalogue
    j = catalogue.leader or 0
    is_neighbour = (catalogue.lags != 0) | (catalogue.leader is None)
    is_dependent = catalogue.tracks[j].is_dependent & is_neighbour
    if not is_dependent.any():
        return (
            f"Around the peak, {voice.response} is as it ordinarily is: there is no clustering, at "
            "this level or at higher ones."
        )
    nearest = np.where(is_dependent, np.abs(catalogue.lags - 0.1), np.inf).argmin()
    b, _, low, high = catalogue.of_exceedances(j).exponents[:, 0, nearest]
    interval = "" if np.isnan(low) else f" ({low:.2f} to {high:.2f})"
    evidence = (
        f"over all extremes, {voice.value_at(int(catalogue.lags[nearest]))} grows with the extreme "
        f"with the exponent {b:.2f}{interval}, where 1 is in proportion"
    )
    if (b / _NEARLY_PROPORTIONAL if np.isnan(high) else high) < 1:
        if catalogue.is_heavy:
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
    lags = design.catalogue.lags
    shown = np.union1d(wording.thinned(np.arange(len(lags)), _MOST_LAGS), -lags[0])
    numbers = np.column_stack([medians.T, design.fan[j][:, [0, -1]]])[shown]
    texts = np.reshape(voice.column(numbers.ravel()), numbers.shape).tolist()
    exponents = design.catalogue.exponents[0, j]
    rows = [[f"{lags[t]}", *texts[i], f"{exponents[t]:.2f}"] for i, t in enumerate(shown)]
    header = [f"{voice.response} at {voice.step}", "median", "from", "to", "5%", "95%", "exponent"]
    return Grid(header, rows, "lrrrrrr")


def _method(design: Design) -> list[str]:
    catalogue = design.catalogue
    how = (
        "in proportion, as if every exponent were 1"
        if catalogue.is_proportional
        else 'by each lag\'s exponent; growth="proportional" takes them all as 1'
    )
    notes = [
        f"Each path is one of {design.n_episodes:,} past episodes, "
        f"moved as a whole to this peak, {how}. It keeps its time of day and its season.",
        '"from" and "to" are the interval of the median, for this very peak. The exponents in the '
        "table are those of the peaks alone, which are usually higher than that over all extremes.",
    ]
    if catalogue.is_heavy and not catalogue.is_proportional:
        notes.append(
            "For returns with so heavy a tail, the paths take each exponent half way to 1. The "
            "return levels of their totals still tend to be too low, and so do their intervals."
        )
    if design.period and len(set(catalogue.signs)) > 1:
        notes.append('The period counts peaks of both signs. For falls, pass tail="lower".')
    return notes


def page(
    fits: Fits, designs: Sequence[Design], medians: Sequence[Floats], doubts: list[str]
) -> Page:
    """Each of `medians` is by [estimate or low or high, series, lag]."""
    voices, labels = Voice.of_each(fits), fits.labels()
    if len(designs) == 1:
        (design,), (middle,) = designs, medians
        named = [voices[m] for m in design.joint.members]
        lead = findings(named, design)
        grids = [own_grid(voice, design, j, middle[:, j]) for j, voice in enumerate(named)]
    else:
        noun = wording.members_noun(fits)
        lead = f"There are episodes for {len(designs):,} {noun}; tidy() has each lag."
        rows = []
        for design in designs:
            sums = design.quantiles("sum", _OUTER)[0]
            for m, total in zip(design.joint.members, sums, strict=True):
                figures = voices[m].column([design.peak], True) + voices[m].column(total)
                rows.append([labels[m], f"{design.n_episodes:,}", *figures])
        grids = [Grid(["", "episodes", "peak", "sum: 5%", "median", "95%"], rows, "lrrrrr")]
    notes = [*doubts, *scenario_notes(fits), *(_method(designs[0]) if len(designs) == 1 else [])]
    subject = wording.subject(fits).replace(" after ", " around ")
    return Page(f"Episodes{subject}", lead, [*grids, *wording.fact_grids(fits)[:1]], notes)


def panel(design: Design, j: int, heading: str, y_label: str) -> Panel:
    catalogue, label = design.catalogue, "the record's largest"
    largest = np.argsort(-catalogue.sizes * (catalogue.signs == design.sign))[:_LARGEST_DRAWN]
    curves = fan(catalogue.lags, design.fan[j].T)
    for values in catalogue.tracks[j].values[largest]:
        curves.append(Curve(catalogue.lags, values, None, label, colour=1, variant=1))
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
    return replace(drawn, share_y=voice.in_percent, in_percent=voice.in_percent)
