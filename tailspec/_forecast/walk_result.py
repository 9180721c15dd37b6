"""The result of a forecast's `walk_forward`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from tailspec._base.arrays import Columns, Floats
from tailspec._core.forecasts import breaches
from tailspec._data.series.timeline import stamp_text
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.inference.null import SIGNIFICANCE
from tailspec._engine.results import frames, overview, wording
from tailspec._engine.results.displayed import Displayed, Which, drawn
from tailspec._engine.results.language import Voice, p_text, rounded
from tailspec._forecast.walk import Walk
from tailspec._forecast.wording import STATISTIC_NAMES
from tailspec._render.chart import Chart, Curve, Panel
from tailspec._render.page import Grid, Page


class WalkForwardResult(Displayed):
    """How forecasts did that were each made from the data up to their own time.

    Examples
    --------
    >>> fc = ts.forecast("logret(price) ~ lag(1:10)", data=oil)
    >>> print(fc.walk_forward(start="2010").summary())
    Walk forward: logret(price)
    ...
    """

    __module__ = "tailspec"

    def __init__(self, fits: Fits, tables: Sequence[Columns], walk: Walk, lag: int) -> None:
        """Each table is by [step, probability]."""
        self._fits, self._tables, self._walk, self._lag = fits, tables, walk, lag
        self._span = max(lag + fits.first.is_cross, 1)  # the steps that an outcome rests on
        self._times = [
            fit.origin.stamps_of(0).take(table["position"][:, 0])
            for fit, table in zip(fits.each(), tables, strict=True)
        ]

    def forecasts(self) -> pd.DataFrame:
        """One row for each forecast whose outcome is known, and each probability.

        Returns
        -------
        DataFrame
            ``time``, the last step that was known; ``q``; the forecast's ``quantile`` and
            ``shortfall``; the ``outcome``; and ``breach``, whether that lay beyond the quantile.

        Examples
        --------
        >>> run = ts.forecast("logret(price)", data=oil).walk_forward(start="2010")
        >>> str(run.forecasts()["time"].iloc[0].date())
        '2010-01-04'
        """
        names, q = ("quantile", "shortfall", "outcome", "breach"), self._walk.q
        tables = [
            {"q": np.tile(q, len(table["breach"]))} | {name: table[name].ravel() for name in names}
            for table in self._tables
        ]
        frame, times = frames.of_members(self._fits, tables), self._times
        frame.insert(frame.columns.get_loc("q"), "time", times[0].append(times[1:]).repeat(len(q)))
        return frame

    def _scores(self, table: Columns) -> Columns:
        q, (n, _) = self._walk.q, table["breach"].shape
        due, counts, span = np.minimum(q, 1 - q), table["breach"].sum(axis=0), self._span
        tests = [
            breaches.p_values(each, table["position"][:, 0], p, span)
            for each, p in zip(table["breach"].T, due, strict=True)
        ]
        zones = [breaches.zone(c / span, n / span, p) for c, p in zip(counts, due, strict=True)]
        return {
            "q": q,
            "n": np.full(len(q), n),
            "breaches": counts,
            "expected": n * due,
            **dict(zip(("kupiec_p", "christoffersen_p"), np.transpose(tests), strict=True)),
            "zone": np.array(zones),
            "loss": breaches.pinball(table["outcome"] - table["quantile"], q).mean(axis=0),
        }

    def tidy(self) -> pd.DataFrame:
        """One row for each probability.

        Returns
        -------
        DataFrame
            ``q``; the ``n`` forecasts, their ``breaches``, and how many were ``expected``;
            ``kupiec_p``, which tests that number, and ``christoffersen_p``, which tests that they
            come independently; the Basel traffic light's ``zone``; and the mean pinball ``loss``.

        Examples
        --------
        >>> run = ts.forecast("logret(price)", data=oil).walk_forward(q=[0.01, 0.025])
        >>> run.tidy()["q"].tolist()
        [0.01, 0.025]
        """
        return frames.of_members(self._fits, list(map(self._scores, self._tables)))

    def _contents(self) -> dict[str, Any]:
        return super()._contents() | {"forecasts": self.forecasts()}

    def _figure(self, voice: Voice) -> str:
        when = voice.when(self._lag)
        if self._walk.of == "value" or (
            self._span == 1 and self._walk.of not in ("absmax", "count")
        ):
            return f"{voice.axis_label(self._fits)}, {when}"
        name = STATISTIC_NAMES[self._walk.of].removesuffix(" so far")
        return f"{name.format(voice.axis_label(self._fits))} over {voice.steps(self._span)}"

    def _findings(self, table: pd.DataFrame) -> str:
        row, voice = table.iloc[0], Voice.of(self._fits)
        first, last = min(t[0] for t in self._times), max(t[-1] for t in self._times)
        rows = table.iloc[:: len(self._walk.q)]
        text = (
            f"In {rows['n'].sum():,} forecasts from {stamp_text(first)} to {stamp_text(last)}, the "
            f"{100 * row['q']:g}% quantile ({self._figure(voice)}) was breached "
            f"{rows['breaches'].sum():,} times, where {rows['expected'].sum():,.1f} were due. "
        )
        if len(rows) > 1:
            zones = ", ".join(f"{n:,} {zone}" for zone, n in rows["zone"].value_counts().items())
            return f"{text}The zones of the {wording.members_noun(self._fits)} are {zones}."
        verdict = "too many" if row["breaches"] > row["expected"] else "too few"
        verdict = verdict if row["kupiec_p"] <= SIGNIFICANCE else "within chance"
        are_dependent = row["christoffersen_p"] <= SIGNIFICANCE
        return (
            f"{text}That is {verdict} ({p_text(row['kupiec_p'])}), and in the {row['zone']} zone. "
            f"{'The' if are_dependent else 'There is no sign that the'} breaches depend on each "
            f"other ({p_text(row['christoffersen_p'])})."
        )

    def _page(self) -> Page:
        table = self.tidy()
        labels = np.repeat(self._fits.labels(), len(self._walk.q))
        columns: dict[str, Any] = {"": labels} if any(labels) else {}
        columns["q"] = [f"{100 * q:g}%" for q in table["q"]]
        columns |= {name: table[name] for name in ("n", "breaches")}
        columns["expected"] = [f"{count:,.1f}" for count in table["expected"]]
        columns |= {"Kupiec p": table["kupiec_p"], "Christoffersen p": table["christoffersen_p"]}
        columns |= {"zone": table["zone"], "loss": [rounded(loss, 3) for loss in table["loss"]]}
        n_fits = max(len(np.unique(table["fit"])) for table in self._tables)
        notes = [
            "Each forecast rests on the data up to its own time alone, and on the latest of "
            f"{n_fits:,} fits. Returns are forecast after each of their own steps; anything else "
            "only after a value over the threshold.",
            "Kupiec's test is of the number of breaches, and Christoffersen's of whether one makes "
            "the next more or less likely. The zone is green while the binomial chance of so many "
            "breaches or fewer is under 95%, and red from 99.99% on. The loss is the pinball loss.",
        ]
        if self._span > 1:
            notes.append(
                f"The outcomes overlap, so each test is run on {self._span} sets that do not, with "
                "Bonferroni's correction, and the zone is that of an average set."
            )
        title = "Walk forward" + wording.subject(self._fits)
        return Page(title, self._findings(table), [Grid.of_figures(columns)], notes)

    def _panel(self, m: int, title: str) -> Panel:
        table, q, along = self._tables[m], self._walk.q, overview.time_axis(self._times[m])
        outcomes: Floats = table["outcome"][:, 0]
        is_dense = 2 * len(along) > np.ptp(table["position"])
        curves = [Curve(along, outcomes, None, "outcome", "trace" if is_dense else "points", None)]
        for j, p in enumerate(q):
            label = f"{100 * p:g}% quantile"
            curve = Curve(along, table["quantile"][:, j], None, label, "trace", 2 * j)
            curves.append(curve if is_dense else replace(curve, style="points", variant=2))
        for j in np.argsort(-np.minimum(q, 1 - q)).tolist():  # the rarest on top
            at, label = table["breach"][:, j], f"breach of {100 * q[j]:g}%"
            curves.append(Curve(along[at], outcomes[at], None, label, "points", 2 * j + 1, j))
        return Panel(curves, title)

    @drawn
    def plot(self, ax: Any = None, **which: Unpack[Which]) -> Chart:
        """The outcomes through time, with the quantiles that were forecast and their breaches.

        Parameters
        ----------
        <ax>
        <which>

        <axes>

        Examples
        --------
        >>> ts.forecast("logret(price)", data=oil).walk_forward().plot().get_xlabel()
        'time of the forecast'
        """
        chosen, voice = self._fits.select(which), Voice.of(self._fits)
        members = self._fits.codes.searchsorted(chosen.codes).tolist()
        return Chart(
            "Walk forward" + wording.subject(chosen),
            "time of the forecast",
            self._figure(voice),
            list(map(self._panel, members, chosen.labels())),
            share_y=voice.in_percent,
            is_wide=True,
            of_log_returns=voice.in_percent and self._walk.of != "count",
        )
