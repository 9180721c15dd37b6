"""The report's section on what a rare event looks like."""

from dataclasses import replace

from tailspec._engine.fitting.fits import Fits
from tailspec._episodes import wording
from tailspec._episodes.design import Wish
from tailspec._episodes.estimator import Windows
from tailspec._episodes.joint import Joint
from tailspec._episodes.levels import Levels
from tailspec._episodes.result import EpisodesResult
from tailspec._report.draft import Draft


def write(draft: Draft, levels: Fits | None) -> None:
    """Around the first of the report's own levels; for returns, around a fall."""
    subject, asked = draft.subject, draft.level_estimator().request
    after = subject.forecast_lags[-1]
    is_signed = subject.fits.parts[0].tails.described.is_like_returns[0]
    tails = ("lower",) if is_signed and subject.options.tails == ("both",) else None
    fits = subject.fitted(Windows().prepared((-(after // 2), after), False), tails)
    (joint,) = Joint.all_of(fits, False, asked.per_year)
    if levels and asked.periods:
        joint, wish = (
            replace(joint, peak_levels=Levels(levels.first, [])),
            Wish(period=asked.periods[0]),
        )
    else:
        peaks = joint.catalogue.peaks
        wish = Wish(peak=peaks[((joint.way or -1) * peaks).argmax()])
    draft.results["episodes"] = result = EpisodesResult(fits, [joint], wish)
    text = wording.findings([draft.voice], result._designs[0])
    draft.add("What a rare event looks like", text, result._chart())
