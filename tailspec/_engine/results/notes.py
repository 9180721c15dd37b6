"""The notes under a summary that all verbs share."""

import functools
from collections.abc import Callable, Iterable

import numpy as np

from tailspec._base.arrays import Ints
from tailspec._base.messages import Message, about, note
from tailspec._data.description.wording import assumed
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.results import frames
from tailspec._engine.results.language import Voice, counted
from tailspec._engine.results.wording import MOST_LISTED

_NAMED, _DESCRIBED = 3, 40


def worded(notes: Iterable[Message], fits: Fits) -> list[str]:
    """Equal notes are said once, after the names of their members unless they hold for all. A note
    with values is about its first member, and gives those of the next few."""
    by_text: dict[str, list[Message]] = {}
    for message in notes:
        by_text.setdefault(message.text, []).append(message)
    label_of = functools.cache(lambda: dict(zip(fits.codes.tolist(), fits.labels(), strict=True)))
    texts, n_fitted = [], sum(map(len, fits.fitted))
    for text, alike in by_text.items():
        members, values = np.concatenate([m.members for m in alike]), alike[0].values
        if values and len(members) > 1:
            pairs = zip(members[1 : _NAMED + 1].tolist(), values[0][1:], strict=False)
            others = "; ".join(f"{label_of()[m]} ({value:,})" for m, value in pairs)
            more = f" and {len(members) - _NAMED - 1:,} more" if len(members) > _NAMED + 1 else ""
            text, members = f"{text} Likewise for {others}{more}.", members[:1]
        if 0 < len(members) < n_fitted:
            names = "; ".join(label_of()[m] for m in members[:MOST_LISTED].tolist())
            text = f"{names}{' and others' if len(members) > MOST_LISTED else ''}: {text}"
        texts.append(text)
    return texts


def shared_notes(fits: Fits) -> list[Message]:
    """What happened to the data, and then the limits of the method."""
    options, n_boot = fits.options, fits.options.bootstrap.n_boot
    empty = sum(fits.is_empty_cell(part).sum() for part in fits.parts)
    overlap = "Neighbouring windows share most of their data, so their errors move together."
    auto = "k was chosen by the minimum distance rule; the intervals take it as given."
    is_weighed = fits.first.estimator.weighs_thresholds(options.threshold)
    textbook = 'This kind of interval often covers too rarely; ci="adjusted" does better.'
    unproven = "The stationary bootstrap is less well founded here than the multiplier one."
    return [
        *fits.with_severity("note"),
        *note("empty cells", f"{empty:,} cells have no values, and so NaN.", when=empty),
        *note("overlap", overlap, when=fits.naming.max_windows),
        *counted_notes(fits),
        *note("automatic k", auto, when=options.threshold.is_auto and not is_weighed),
        *note("interval", textbook, when=n_boot and options.ci != "adjusted"),
        *note("stationary", unproven, when=n_boot and options.bootstrap.kind == "stationary"),
    ]


def _n_tied(fit: Fit) -> Ints:
    is_order_statistic = fit.options.threshold.value is None
    return np.where(fit.tails.n_ties > is_order_statistic, fit.tails.n_ties, 0)


def _n_lost(fit: Fit) -> Ints:
    lost = np.where(
        np.isnan(fit.estimates.value), 0, fit.options.bootstrap.n_boot - fit.estimates.n_valid
    )
    return np.nan_to_num(lost).max(axis=1).astype(np.int64)


Counted = tuple[str, str, Callable[[Fit], Ints]]  # a noun, the note, and each member's count
_COUNTED: dict[str, Counted] = {
    "gaps": ("missing value", "{} kept in place; pairs with one are skipped.", frames.n_missing),
    "dropped": (
        "missing value",
        "{} dropped, so lags reach across gaps.",
        lambda fit: fit.origin.n_dropped,
    ),
    "breaks": (
        "step",
        "No pair spans the {} in time over max_gap.",
        lambda fit: fit.tails.n_breaks,
    ),
    "tied": ("value", "{} tied at the threshold, and so not counted as extreme.", _n_tied),
    "undefined": (
        "estimate",
        "{} undefined: no extreme has the observed neighbours that it takes.",
        lambda fit: np.isnan(fit.estimates.value).sum(axis=1),
    ),
    "no weight": (
        "replicate",
        "Up to {} had no weight left; the intervals leave those out.",
        _n_lost,
    ),
}


def counted_notes(fits: Fits, kinds: dict[str, Counted] = _COUNTED) -> list[Message]:
    if not fits.fitted:
        return []
    fits, notes = fits.successful(), []
    for code, (noun, template, count) in kinds.items():
        counts = fits.gathered(count)
        text = template.format(counted(counts[counts.astype(bool).argmax()], noun))
        notes += about("note", code, counts != 0, text, counts)
    return [message.renumbered(fits.codes) for message in notes]


def assumptions(fits: Fits) -> list[Message]:
    """What the description took the series to be; of several, each of the first few kinds."""
    if not fits.fitted:
        return []
    fits = fits.successful()
    members: dict[str, list[int]] = {}
    for fit in fits.take(np.arange(min(len(fits), _DESCRIBED))).each():
        members.setdefault(assumed(fit.tails.described, 0), []).append(fit.origin.codes[0])
    kinds = list(members.items())[:_NAMED]
    return [Message("note", "assumed", text, np.array(codes)) for text, codes in kinds]


def scenario_notes(fits: Fits) -> list[str]:
    """Those of a forecast, and of episodes."""
    in_logs = [message for voice in Voice.of_each(fits) for message in voice.percent_note]
    return fits.warnings() + worded([*shared_notes(fits), *assumptions(fits), *in_logs], fits)
