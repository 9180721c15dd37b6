"""The result of `report`."""

import os
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.errors import TailspecError
from tailspec._engine.exceedances.finding import ResponseRule
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.inference.null import adjusted
from tailspec._engine.results import frames, wording
from tailspec._engine.results.displayed import Displayed, drawn
from tailspec._extremogram.estimator import Extremogram
from tailspec._extremogram.result import ExtremogramResult
from tailspec._render.chart import Chart
from tailspec._render.document import Document
from tailspec._render.page import Grid, Page, printable
from tailspec._report import panel, single
from tailspec._report.draft import TOPICS, Draft, Wishes, checked_title
from tailspec._report.examination import Examination, examine
from tailspec._report.subject import Subject

_WIDTH = 78


def _members(fits: Fits, examined: list[Examination]) -> pd.DataFrame:
    rows = []
    for each in examined:
        first, null = wording.Row.of(each.fit, 0), each.null
        assert null
        row = {"estimate": first.value, "conf_low": first.low, "conf_high": first.high}
        row |= {"chance": null.expected[0], "chance_low": null.low[0], "chance_high": null.high[0]}
        row |= {f"p_{topic}": p_value for topic, p_value in each.p_values.items()}
        rows.append(row | {"is_seasonal_bunching": each.is_explained})
    table = pd.DataFrame(rows)
    for name in table.filter(like="p_"):
        is_tested = table[name].notna()
        table.loc[is_tested, name] = adjusted(table[name][is_tested].to_numpy())
    keys = frames.glance(fits).loc[:, :"seed"]
    return pd.concat([keys, table], axis=1)


class Report(Displayed):
    """What an expert would find, as :func:`report` returns it.

    Printing it gives the findings, and a notebook shows the whole document.

    Attributes
    ----------
    results : dict
        The fits behind it, where they could be made: ``"extremogram"``, ``"clusters"``, ``"hill"``,
        ``"spectral_tail"``, ``"return_level"``, ``"forecast"``, ``"backtest"`` and ``"episodes"``.

    Examples
    --------
    >>> print(ts.report("logret(price)", data=oil, seed=1))
    Extremes cluster (p = 0.001). After a day below -4.8% or above 5.0%, ...
    """

    __module__ = "tailspec"

    def __init__(self, subject: Subject, wishes: Wishes) -> None:
        draft = Draft(subject, wishes)
        fits = subject.fitted(Extremogram(("extremogram",), ResponseRule(), subject.lags))
        draft.results["extremogram"] = ExtremogramResult(fits)
        examined = examine(fits, subject.fits)
        self._members = _members(fits, examined)
        if len(subject.fits) == 1:
            single.write(draft, fits, examined[0])
        else:
            self._members = panel.write(draft, fits, self._members)
        self.results: dict[str, Any] = draft.results
        self._findings = draft.findings
        # The levels lead where they open the report, unless the data are in doubt.
        first = {"data": 0} if draft.findings[0].topic == "data" else {}
        first |= {"return_level": 1} if draft.opening else {}
        shown = sorted(draft.findings, key=lambda finding: first.get(finding.topic, 2))
        self._texts = [finding.text for finding in shown]
        self._texts += [f"Left out. {text}" for text in draft.omissions]
        self._warnings = draft.warnings
        name = wording.subject(fits)[2:] or f"{len(fits):,} {wording.members_noun(fits)}"
        leads = [(TOPICS[finding.topic], finding.text) for finding in shown]
        title, n_first = wishes.title or f"Extremes of {name}", max(len(first), 1)
        self._document = Document(
            title, leads[:n_first], draft.opening, leads[n_first:], draft.sections
        )

    def findings(self) -> pd.DataFrame:
        """One row for each topic that applies.

        Returns
        -------
        DataFrame
            ``topic``; ``detected``, where it is a yes or no; its test's ``p_value``; and the
            ``text``. Of several series, a topic is detected if it is in any, allowing for their
            number.

        Examples
        --------
        >>> found = ts.report("logret(price)", data=oil, seed=1).findings()
        >>> found.query("detected")["topic"].tolist()
        ['clustering', 'forecast']
        """
        return pd.DataFrame(map(vars, self._findings)).astype({"detected": "boolean"})

    tidy = findings

    def glance(self) -> pd.DataFrame:
        """One row for each series, ranked by the chance of another extreme at the first lag.

        Returns
        -------
        DataFrame
            The columns of every verb's ``glance()``; that chance, as ``estimate``, ``conf_low`` and
            ``conf_high``; its value and range in shuffled data, as ``chance``, ``chance_low`` and
            ``chance_high``; ``p_clustering``, ``p_asymmetry``, ``p_season`` and ``p_stability``,
            adjusted for the number of series; and ``is_seasonal_bunching``. Several series also
            have their tail index, ``alpha``, and their first return ``level``.

        Examples
        --------
        >>> ts.report("logret(price)", data=oil, seed=1).glance()["estimate"].round(2).item()
        0.21
        """
        return self._members.copy()

    def save(self, path: str | os.PathLike[str], title: str | None = None) -> Path:
        """Write the document. If that fails, a file that was there stays whole.

        Parameters
        ----------
        path : str or path
            Ending in ``.html``, for one file that needs no network, or in ``.pdf``, for A4 pages.
        title : str, optional
            In place of the report's own.

        Returns
        -------
        pathlib.Path
            Where it was written.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     ts.report("logret(price)", data=oil).save(pathlib.Path(folder, "oil.pdf")).name
        'oil.pdf'
        """
        from tailspec._render import saving

        if not isinstance(path, str | os.PathLike):
            raise TailspecError('save needs the name of a file, such as "report.pdf".')
        title = checked_title(title) or self._document.title
        return saving.save(replace(self._document, title=title), Path(path))

    @drawn
    def plot(self, ax: Any = None) -> Chart:
        """The chance of another extreme, against that in shuffled data.

        Parameters
        ----------
        <ax>

        <axes>

        Examples
        --------
        >>> ts.report("logret(price)", data=oil, seed=1).plot().get_ylabel()
        'chance of another extreme'
        """
        blocks = (block for section in self._document.sections for block in section.blocks)
        return next(
            replace(block, title=self._document.title)
            for block in blocks
            if isinstance(block, Chart) and any(c.style == "band" for c in block.panels[0].curves)
        )

    def _page(self) -> Page:
        rows = []
        for finding in self._findings:
            if finding.detected is not None:
                p_value = "-" if np.isnan(finding.p_value) else f"{finding.p_value:.2g}"
                rows.append([TOPICS[finding.topic], "yes" if finding.detected else "no", p_value])
        grid = Grid(["topic", "detected", "p"], rows, "lrr")
        return Page(self._document.title, self._texts[0], [grid], self._texts[1:])

    def __repr__(self) -> str:
        return "\n\n".join(textwrap.fill(printable(text), _WIDTH) for text in self._texts)

    def _repr_html_(self) -> str:
        from tailspec._render import web

        return web.fragment(self._document)
