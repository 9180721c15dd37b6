"""The report's section on what a rare event looks like."""

from tailspec._episodes import wording
from tailspec._episodes.design import Joint, Wish
from tailspec._episodes.estimator import Windows
from tailspec._episodes.result import EpisodesResult
from tailspec._report.draft import Draft


def write(draft: Draft) -> None:
    """Around the first of the report's levels; for returns, around a fall."""
    subject, asked = draft.subject, draft.level_estimator().request
    after = subject.forecast_lags[-1]
    is_signed = subject.fits.parts[0].tails.described.is_like_returns[0]
    tails = ("lower",) if is_signed and subject.options.tails == ("both",) else None
    fits = subject.fitted(Windows().prepared((-(after // 2), after), False), tails)
    joints = Joint.all_of(fits, False, asked.per_year)
    largest = joints[0].catalogue.largest_peak
    wish = Wish(period=asked.periods[0]) if asked.periods else Wish(peak=largest)
    draft.results["episodes"] = result = EpisodesResult(fits, joints, wish)
    text = wording.findings([draft.voice], result._designs[0])
    draft.add("What a rare event looks like", text, result._chart())
