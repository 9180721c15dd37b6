"""The result of `clusters`."""

from typing import Any, Unpack, cast

import pandas as pd

from tailspec._base.arrays import Bools
from tailspec._base.messages import Message, note
from tailspec._clusters.estimator import RATE, Clusters
from tailspec._core.clusters import ClusterTable
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.results import frames, overview, verdicts, wording
from tailspec._engine.results.base import Result
from tailspec._engine.results.displayed import Which, drawn
from tailspec._engine.results.language import Voice, percent, rounded
from tailspec._engine.results.notes import assumptions
from tailspec._index.events import event_rows
from tailspec._render.chart import Chart, Curve, Panel

_MOST_PANELS = 6


def _ends(fit: Fit) -> Bools:
    return cast(Clusters, fit.estimator).ends(fit.exceedances)[0]


def _series_panel(fit: Fit, title: str) -> Panel:
    """The series itself is drawn if the result holds all of it."""
    extremes, origin, curves = fit.exceedances, fit.origin, []
    events = ClusterTable.of(extremes.values, extremes.positions, _ends(fit))
    is_whole = fit.kept and fit.batch.series.lengths[0] == extremes.lengths[0]
    stamps = origin.stamps_of(0) if is_whole else pd.Index(origin.timeline.stamps_at(fit.slots()))
    times = overview.time_axis(stamps)
    if is_whole and fit.kept:
        curves.append(Curve(times, fit.batch.series.member(0), style="trace", colour=None))
        times = times[extremes.positions]
    several, values = events.size > 1, extremes.values
    starts, ends = times[events.first[several]], times[events.last[several]]
    joined = several.repeat(events.size)
    curves += [
        Curve(starts, ends, None, "a cluster", "spans", 1),
        Curve(times[joined], values[joined], None, "extreme, in a cluster", "points", 1),
        Curve(times[~joined], values[~joined], None, "extreme, alone", "points", 0, 1),
    ]
    return Panel(curves, title)


class ClustersResult(Result):
    """The spells of extremes, as :func:`clusters` returns them.

    Examples
    --------
    >>> print(ts.clusters("logret(price)", data=oil, seed=1).summary())
    Clusters: logret(price)
    ...
    """

    __module__ = "tailspec"
    _title = "Clusters"
    _effect = "Extremes cluster"
    _spells_method = "events"

    def _explanation(self) -> str:
        return (
            "Size counts a cluster's extremes, duration its steps from the first to the last, and "
            "total adds up the extremes' values. A gap in the data ends a cluster."
        )

    def _own_notes(self) -> list[Message]:
        is_auto = cast(Clusters, self._fits.parts[0].estimator).run_length is None
        text = "The run length was chosen from the data; the intervals take it as given."
        return note("run length", text, when=is_auto) + assumptions(self._fits)

    def _headline(self) -> wording.Headline:
        return wording.Headline("mean size", "The mean number of extremes in a cluster", rounded)

    def _findings(self) -> str:
        null = self._verdicts.only
        verdict = verdicts.clustering(Voice.of(self._fits), null) if null else ""
        return verdicts.sentences(verdict, self._spells())

    def _spells(self) -> str:
        fit, voice, null = self._fits.parts[0], Voice.of(self._fits), self._verdicts.only
        facts, rows = fit.estimates.facts, wording.rows_by_term(fit)
        size, duration, run = rows["mean size"], rows["mean duration"], facts["run_length"][0]
        rate = f", {rounded(rows[RATE].value)} a year" if RATE in rows else ""
        ending = f"; a cluster ends after {voice.steps(run)} without one" if run > 0 else ""
        text = (
            f"The {fit.tails.counts[0]:,} {voice.extremes(fit)} form "
            f"{facts['n_clusters'][0]:,} clusters{rate}{ending}. On average one has "
            f"{rounded(size.value)} extremes{size.range(rounded)}"
        )
        if null:
            text += f", against {rounded(null.expected[0])} by chance,"
        return (
            f"{text} and lasts {rounded(duration.value)} {voice.step}s{duration.range(rounded)}; "
            f"{percent(rows['P(size = 1)'].value)} are single extremes."
        )

    def events(self) -> pd.DataFrame:
        """One row for each cluster.

        Returns
        -------
        DataFrame
            Its ``start`` and ``end``; ``size``, the number of its extremes; ``duration``, in steps;
            its most extreme value, ``peak``, at ``peak_time``; and the ``total`` of its extremes.

        Examples
        --------
        >>> list(ts.clusters("logret(price)", data=oil).events())[2:]
        ['start', 'end', 'size', 'duration', 'peak', 'peak_time', 'total']
        """
        return frames.stacked(self._fits.successful(), lambda fit: event_rows(fit, _ends(fit)))

    @drawn
    def plot(self, ax: Any = None, **which: Unpack[Which]) -> Chart:
        """The series, with its clusters marked.

        Parameters
        ----------
        <ax>
        <which>

        <axes>

        Examples
        --------
        >>> ts.clusters("logret(price)", data=oil).plot().get_ylabel()
        'logret(price)'
        """
        fits = self._fits.select(which)
        title, voice = self._title + wording.subject(fits), Voice.of(fits)
        if overview.is_needed(fits) or len(fits) > _MOST_PANELS:
            return overview.chart(fits, title, "extremes in a cluster", {"term": "mean size"})
        fits = fits.successful()
        panels = list(map(_series_panel, fits.each(), fits.labels()))
        return Chart(
            title,
            "time",
            voice.axis_label(fits),
            panels,
            columns=1,
            share_y=False,
            of_log_returns=voice.in_percent,
            is_wide=True,
        )
