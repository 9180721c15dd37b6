"""A report while it is put together, and the parts that one series and a panel share."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tailspec._base.errors import TailspecError, brief
from tailspec._core.levels.methods import DEFAULT
from tailspec._data.input.describing import IMPOSSIBLE
from tailspec._engine.fitting.diagnostics import FEW
from tailspec._engine.fitting.fitter import TAIL
from tailspec._engine.results import wording
from tailspec._engine.results.language import Voice
from tailspec._engine.results.notes import assumptions, shared_notes, worded
from tailspec._levels.estimator import ReturnLevel
from tailspec._levels.request import Request
from tailspec._render.chart import Chart
from tailspec._render.document import Block, Section
from tailspec._render.page import Grid
from tailspec._report.subject import Subject
from tailspec._version import __version__

TOPICS = {
    "clustering": "Clustering",
    "forecast": "Forecast",
    "return_level": "Rare levels",
    "tail": "Tail",
    "asymmetry": "Falls and rises",
    "season": "Season",
    "stability": "Stability",
    "data": "Data",
}
_ABOUT_A_YEAR = 0.9
_MOST_FAILURES = 10  # that are listed


@dataclass(frozen=True)
class Finding:
    topic: str
    detected: bool | None
    p_value: float
    text: str


@dataclass(frozen=True)
class Wishes:
    """What the user asked for beyond the shared options; None leaves it to the report."""

    shock: float | None
    levels: Request
    has_periods: bool
    call: str  # the arguments that were given, as code
    trend: bool
    title: str | None


def checked_title(title: Any) -> str | None:
    if title is not None and not (isinstance(title, str) and title.strip()):
        raise TailspecError(
            f'title must be text, such as "Floods at the mill"; got {brief(title)}.'
        )
    return title


@dataclass
class Draft:
    subject: Subject
    wishes: Wishes
    findings: list[Finding] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    results: dict[str, Any] = field(default_factory=dict)
    omissions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    opening: list[Block] = field(default_factory=list)  # the levels, where they come first
    trend: str = ""  # of the return levels, in words

    @property
    def voice(self) -> Voice:
        return Voice.of(self.subject.fits)

    def find(self, topic: str, text: str, detected: Any = None, p_value: float = np.nan) -> None:
        verdict = None if detected is None else bool(detected)
        self.findings.append(Finding(topic, verdict, p_value, text))

    def add(self, title: str, *blocks: Block) -> None:
        """The section's title stands for those of its charts."""
        shown = [replace(b, title="") if isinstance(b, Chart) else b for b in blocks if b]
        self.sections.append(Section(title, shown))

    def omit(self, what: str, reason: str) -> None:
        self.omissions.append(f"{what}: {reason}")

    @contextlib.contextmanager
    def trying(self, what: str) -> Iterator[None]:
        try:
            yield
        except TailspecError as error:
            self.omit(what, str(error))

    def level_estimator(self) -> ReturnLevel:
        """The round period within the record, and ten times that; without years, chances."""
        asked, fits = ReturnLevel(self.wishes.levels), self.subject.fits.successful()
        if self.wishes.has_periods:
            return asked
        per_year = asked.request.per_year
        n = float(np.median(fits.gathered(lambda fit: fit.tails.nobs)))
        years = n / (per_year or np.median(fits.gathered(lambda fit: fit.tails.per_year)))
        if years >= _ABOUT_A_YEAR:
            period = 10.0 ** math.floor(math.log10(max(years, 10))) if years >= 5 else 2.0
            return asked.asking(periods=(period, 10 * period))
        steps = 10.0 ** math.floor(math.log10(n))
        return asked.asking(methods=(DEFAULT,), periods=(), probabilities=(1 / steps, 0.1 / steps))

    def finish(self, description: str) -> None:
        """The finding about the data, and the last sections."""
        fits = self.subject.fits
        codes, problems = fits.failures()
        self.warnings[:0] = fits.warnings()
        # A choice that was made and said is no reason for distrust.
        # Nor are few exceedances of annual peaks or of a list, whose levels rest on more values.
        settled = [TAIL, IMPOSSIBLE, *([FEW] if fits.naming.step in ("year", "event") else [])]
        warnings = fits.with_severity("warning")
        doubts = fits.worded([message for message in warnings if message.code not in settled])
        choices = fits.worded([message for message in warnings if message.code in settled])
        if problems:
            for code, problem in list(zip(codes, problems, strict=True))[:_MOST_FAILURES]:
                self.omit(fits.naming.describe(code), problem)
            description += f" {len(codes):,} more could not be fitted."
        if doubts:
            text = " ".join(["Distrust these findings until this is settled.", *doubts, *choices])
            self.find("data", text, True)
        elif choices:
            is_odd = len(fits.warned_of(IMPOSSIBLE)) > 0
            self.find("data", " ".join([description, *choices]), is_odd)
        else:
            self.find("data", f"{description} Nothing in them looks misread.", False)
        # A doubt about the data comes first, since it bears on all the rest.
        order = ["data", *TOPICS] if doubts else list(TOPICS)
        self.findings.sort(key=lambda finding: order.index(finding.topic))
        if self.omissions:
            self.add("Left out", *self.omissions)
        options = self.subject.options
        facts = {"Tail": options.tails[0], "Longest lag": self.subject.lags[-1]}
        settings = facts | wording.settings(options, True) | {"tailspec": __version__}
        notes = [*assumptions(fits), *shared_notes(fits), *self.voice.percent_note]
        assumed = [*self.subject.choices, *worded(notes, fits)]
        how = (
            f"Ranges in brackets are {100 * options.level:g}% intervals. A finding counts at "
            f"p ≤ 0.05. To repeat this report: ts.report({self.wishes.call})"
        )
        self.add("Settings", " ".join([description, *assumed]), Grid.of_facts(settings), how)
