"""The result of a forecast's `backtest`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.arrays import Columns
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.results import frames, wording
from tailspec._engine.results.displayed import Displayed, drawn
from tailspec._engine.results.language import percent
from tailspec._render.chart import Chart, Curve, Panel
from tailspec._render.page import Grid, Page

NO_GAIN = 0.97  # a smaller gain than this ratio is within the noise of a backtest
_NARROW = 0.83
STATISTIC_NAMES = {
    "value": "value at lag",
    "sum": "sum up to lag",
    "absmax": "largest size up to lag",
}


_HEADINGS = {
    "ratio": "loss / usual",
    "replay_ratio": "replay / usual",
    "yesterday_ratio": "yesterday / usual",
    "coverage_50": "in 50% range",
    "coverage_90": "in 90% range",
}


def _figure_names(table: pd.DataFrame) -> list[str]:
    return [f"{STATISTIC_NAMES[of]} {lag}" for of, lag in table[["of", "lag"]].to_numpy()]


def _compared(ratio: float) -> str:
    if ratio < NO_GAIN:
        return f"{percent(1 - ratio)} smaller than"
    return "hardly smaller than" if ratio < 1 else "no smaller than"


class BacktestResult(Displayed):
    """How a forecast did on shocks that it had not seen.

    Examples
    --------
    >>> fc = ts.forecast("logret(price) ~ lag(1:10)", data=oil, n_boot=0)
    >>> print(fc.backtest().summary())
    Backtest: logret(price)
    ...
    """

    __module__ = "tailspec"

    def __init__(self, fits: Fits, tables: Sequence[Columns], folds: int) -> None:
        names = max(tables, key=len)  # only some members may have a daily cycle
        self._tables = [{n: t.get(n, np.nan * t["loss"]) for n in names} for t in tables]
        self._fits, self._folds = fits, folds

    def tidy(self) -> pd.DataFrame:
        """One row for each figure that was scored.

        Returns
        -------
        DataFrame
            ``of`` and ``lag``; ``n_shocks``; the mean pinball ``loss`` of the 5, 25, 50, 75 and
            95% quantiles, the ``usual_loss`` of the usual ones, and their ``ratio``; and how often
            the central ranges held: ``coverage_50``, ``coverage_90`` and ``usual_coverage_90``.
            The plain replay of past extremes has ``replay_loss``, ``replay_ratio`` and
            ``replay_coverage_90``. With a daily cycle, "the same time yesterday" has
            ``yesterday_loss``, ``yesterday_ratio`` and ``yesterday_coverage_90``.

        Examples
        --------
        >>> ts.forecast("logret(price) ~ lag(1:10)", data=oil).backtest().tidy()["of"].tolist()
        ['value', 'value', 'sum', 'absmax']
        """
        return frames.of_members(self._fits, self._tables)

    def glance(self) -> pd.DataFrame:
        """One row for each series.

        Returns
        -------
        DataFrame
            ``n_shocks``, and the means over the figures of the ratios and the coverages.

        Examples
        --------
        >>> fc = ts.forecast("logret(price) ~ lag(1:10)", data=oil)
        >>> bool(fc.backtest().glance()["ratio"].item() < 0.85)
        True
        """
        names = [name for name in self._tables[0] if "ratio" in name or "coverage" in name]
        means = [
            {"n_shocks": table["n_shocks"][:1]}
            | {name: np.array([pd.Series(table[name]).mean()]) for name in names}
            for table in self._tables
        ]
        return frames.of_members(self._fits, means)

    def _findings(self) -> str:
        table = self.glance()
        means = table.loc[:, "ratio":].mean()
        ratio, replay, ours = means["ratio"], means["replay_ratio"], means["coverage_90"]
        yesterday = ""
        if "yesterday_ratio" in table:
            relative = _compared((table["ratio"] / table["yesterday_ratio"]).mean())
            yesterday = f' It was {relative} that of "the same time yesterday".'
        verdict = " So its ranges are too narrow for these data." if ours < _NARROW else ""
        return (
            f"On {table['n_shocks'].sum():,} shocks that it had not seen, the forecast's error was "
            f"{_compared(ratio)} that of the usual figures, and {_compared(ratio / replay)} that "
            f"of a plain replay of past extremes.{yesterday} Its 90% ranges held {percent(ours)} "
            f"of the time; the usual ranges, {percent(means['usual_coverage_90'])}.{verdict}"
        )

    def _page(self) -> Page:
        is_many = len(self._fits) > wording.MOST_LISTED
        table = self.tidy().loc[:, "of":]
        if is_many:
            table = table.groupby(["of", "lag"], sort=False).median().reset_index()
        labels = np.repeat(self._fits.labels(), [len(each["of"]) for each in self._tables])
        columns: dict[str, Any] = {"": labels} if any(labels) and not is_many else {}
        columns |= {"figure": _figure_names(table), "shocks": table["n_shocks"].astype(int)}
        columns |= {shown: table[name] for name, shown in _HEADINGS.items() if name in table}
        notes = [
            f"The series is cut into {self._folds} stretches. Each one's largest shocks are "
            "forecast, with their own history, from a fit to the others, later ones included.",
            "The error is the pinball loss of the 5, 25, 50, 75 and 95% quantiles. Shocks come in "
            "clusters, so a coverage is uncertain by several points.",
            "The replay is what followed equally rare shocks of the same sign, as it was. Where "
            "the series has cycles, the usual figures are those of the shock's time in them.",
            *(["The table has the medians over the series."] if is_many else []),
        ]
        title = "Backtest" + wording.subject(self._fits)
        return Page(title, self._findings(), [Grid.of_columns(columns)], notes)

    @drawn
    def plot(self, ax: Any = None) -> Chart:
        """How often the 90% ranges held: the forecast's, and the usual ones.

        Parameters
        ----------
        <ax>

        <axes>

        Examples
        --------
        >>> ts.forecast("logret(price)", data=oil).backtest().plot().get_xlabel()
        'share of outcomes inside the 90% range'
        """
        table = self.tidy().groupby(["of", "lag"], sort=False).mean(numeric_only=True).reset_index()
        places = np.arange(len(table))
        curves = [
            Curve([0.9], label="as it should be", style="vertical", colour=None, variant=1),
            Curve(places, table["coverage_90"].to_numpy(), None, "forecast", "bars"),
            Curve(places, table["usual_coverage_90"].to_numpy(), None, "usual range", "bars", 1, 1),
            Curve(places, table["replay_coverage_90"].to_numpy(), None, "replay", "bars", 2, 2),
        ]
        title = "Backtest" + wording.subject(self._fits)
        panel = Panel(curves, categories=_figure_names(table))
        x_label = "share of outcomes inside the 90% range"
        return Chart(title, x_label, " ", [panel], x_limits=(0, 1.02))
