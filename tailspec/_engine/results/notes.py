"""The notes under a summary that all verbs share."""

from collections.abc import Callable

import numpy as np

from tailspec._base.arrays import Ints
from tailspec._data.description.wording import assumed
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.results import frames
from tailspec._engine.results.language import Voice, counted

_NAMED, _DESCRIBED = 3, 40


def shared_notes(fits: Fits) -> list[str]:
    """Warnings first, then what happened to the data, then limits of the method."""
    notes, options = [*fits.warnings(), *fits.notes], fits.options
    if empty := sum(fits.is_empty_cell(part).sum() for part in fits.parts):
        notes.append(f"{empty:,} cells have no values, and so NaN.")
    if fits.naming.max_windows:
        notes.append(
            "Neighbouring windows share most of their data, so their errors move together."
        )
    if fits.fitted:
        notes += counted_notes(fits.successful())
    if options.threshold.is_auto:
        notes.append("k was chosen by the minimum distance rule; the intervals take it as given.")
    if options.bootstrap.n_boot and options.ci != "adjusted":
        notes.append('This kind of interval often covers too rarely; ci="adjusted" does better.')
    if options.bootstrap.n_boot and options.bootstrap.kind == "stationary":
        notes.append("The stationary bootstrap is less well founded here than the multiplier one.")
    return notes


def _n_tied(fit: Fit) -> Ints:
    is_order_statistic = fit.options.threshold.value is None
    return np.where(fit.tails.n_ties > is_order_statistic, fit.tails.n_ties, 0)


def _n_lost(fit: Fit) -> Ints:
    lost = np.where(
        np.isnan(fit.estimates.value), 0, fit.options.bootstrap.n_boot - fit.estimates.n_valid
    )
    return np.nan_to_num(lost).max(axis=1).astype(np.int64)


Counted = tuple[str, str, Callable[[Fit], Ints]]  # a noun, the note, and each member's count
_COUNTED: list[Counted] = [
    ("missing value", "{} kept in place; pairs with one are skipped.", frames.n_missing),
    ("missing value", "{} dropped, so lags reach across gaps.", lambda fit: fit.origin.n_dropped),
    ("step", "No pair spans the {} in time over max_gap.", lambda fit: fit.tails.n_breaks),
    ("value", "{} tied at the threshold, and so not counted as extreme.", _n_tied),
    (
        "estimate",
        "{} undefined: no extreme has the observed neighbours that it takes.",
        lambda fit: np.isnan(fit.estimates.value).sum(axis=1),
    ),
    ("replicate", "Up to {} had no weight left; the intervals leave those out.", _n_lost),
]


def counted_notes(fits: Fits, kinds: list[Counted] = _COUNTED) -> list[str]:
    """Each count belongs to the member that is named with it."""
    notes = []
    for noun, text, count in kinds:
        counts = fits.gathered(count)
        if len(touched := np.flatnonzero(counts)):
            labels = fits.labels()
            others = [f"{labels[m]} ({counts[m]:,})" for m in touched[1 : _NAMED + 1]]
            more = f" and {len(touched) - _NAMED - 1:,} more" * (len(touched) > _NAMED + 1)
            also = f" Likewise for {'; '.join(others)}{more}." if others else ""
            name = f"{labels[touched[0]]}: " if labels[touched[0]] else ""
            notes.append(name + text.format(counted(counts[touched[0]], noun)) + also)
    return notes


def assumptions(fits: Fits) -> list[str]:
    """What the description took the series to be; of several, each of the first few kinds."""
    if not fits.fitted:
        return []
    fits = fits.successful()
    named: dict[str, list[str]] = {}
    some = fits.take(np.arange(min(len(fits), _DESCRIBED)))
    for fit, label in zip(some.each(), fits.labels(), strict=False):
        named.setdefault(assumed(fit.tails.described, 0), []).append(label)
    if len(named) == 1 and len(fits) <= _DESCRIBED:
        return list(named)
    return [
        f"{'; '.join(labels[:_NAMED])}{' and others' * (len(labels) > _NAMED)}: {text}"
        for text, labels in list(named.items())[:_NAMED]
    ]


def scenario_notes(fits: Fits) -> list[str]:
    """Those of a forecast, and of episodes."""
    in_logs = dict.fromkeys(note for voice in Voice.of_each(fits) for note in voice.percent_note)
    return [*shared_notes(fits), *assumptions(fits), *in_logs]
