"""The result of `contrast`."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from tailspec._errors import TailspecError
from tailspec._fitting import Fit
from tailspec._inference.contrast import difference
from tailspec._report.page import Grid, Page
from tailspec._results import charts, frames, wording
from tailspec._results.displayed import JointTest

Pairs = list[tuple[Fit, Fit]]


def paired(fits: Sequence[Fit], wanted: dict[str, Any]) -> tuple[str, Pairs]:
    """The key that is contrasted, and a pair of fits for each value of the other keys."""
    given = [name for name, value in wanted.items() if isinstance(value, list | tuple)]
    fits = frames.select(fits, {n: value for n, value in wanted.items() if n not in given})
    keys = frames.keys(fits)
    open_keys = given or [name for name, values in keys.items() if len(set(values)) > 1]
    sides = [wanted.get(name) or list(dict.fromkeys(keys[name])) for name in open_keys]
    if len(sides) != 1 or len(sides[0]) != 2 or sides[0][0] == sides[0][1]:
        raise TailspecError(
            'Name the two sides with one argument, as in contrast(tail=["lower", "upper"]) or '
            'contrast(group=["a", "b"]); both must be in the fit.'
        )
    firsts, seconds = (frames.select(fits, {open_keys[0]: side}) for side in sides[0])
    return open_keys[0], list(zip(firsts, seconds, strict=True))


class ContrastResult(JointTest):
    """The differences between two tails, groups or series.

    Examples
    --------
    >>> tails = ts.hill("logret(price)", data=oil, tail=["lower", "upper"], seed=1)
    >>> print(tails.contrast().summary())
    Contrast: lower tail - upper tail
    ...
    """

    __module__ = "tailspec"

    def __init__(self, key: str, pairs: Pairs) -> None:
        self._key, self._fits = key, [first for first, _ in pairs]
        self._name = " - ".join(frames.labels(pairs[0]))
        self._differences = [difference(*pair) for pair in pairs]

    def _p_values(self) -> list[float]:
        return [each.p_value for each in self._differences]

    def _named(self, table: pd.DataFrame) -> pd.DataFrame:
        table.insert(0, "contrast", self._name)
        return table.drop(columns=self._key)

    def tidy(self) -> pd.DataFrame:
        """Both sides' estimates, and their difference with its standard error and interval.

        Examples
        --------
        >>> tails = ts.hill("logret(price)", data=oil, tail=["lower", "upper"], seed=1)
        >>> tails.contrast().tidy()[["estimate_1", "estimate_2", "estimate"]].round(2)
           estimate_1  estimate_2  estimate
        0        2.65        2.63      0.02
        """
        return self._named(frames.stacked(self._fits, [d.columns for d in self._differences]))

    def glance(self) -> pd.DataFrame:
        """The joint p-value of no difference, for each pair.

        Examples
        --------
        >>> tails = ts.hill("logret(price)", data=oil, tail=["lower", "upper"], seed=1)
        >>> list(tails.contrast().glance())
        ['contrast', 'series', 'p_value']
        """
        return self._named(pd.DataFrame(frames.keys(self._fits)).assign(p_value=self._p_values()))

    def _page(self) -> Page:
        fits, level = self._fits, self._fits[0].options.level
        table = self.tidy().rename(columns={"estimate": "difference"})
        grids = [wording.estimate_grid(table, wording.row_labels(fits), level)]
        if len(fits) > 1:
            grids.insert(0, Grid.of_columns({"": frames.labels(fits), "joint p": self._p_values()}))
        return Page(
            f"Contrast: {self._name}",
            f"{self._verdict('equality')} Each difference is the first side minus the second.",
            grids,
            [
                "The two sides share bootstrap weights where they share time, so the intervals "
                "allow for their dependence. Without time stamps, rows stand for time.",
                "The intervals are pointwise; judge by the joint p-value. Each side is estimated "
                "at its own threshold.",
            ],
        )

    def plot(self, ax: Any = None, *, x: Any = None, method: Any = None) -> Any:
        """The differences with their intervals, about a line at 0.

        Examples
        --------
        >>> tails = ts.spectral_tail("logret(price)", data=oil, tail=["lower", "upper"], seed=1)
        >>> tails.contrast().plot(method="forward").get_ylabel()
        'difference'
        """
        tables, labels = [d.columns for d in self._differences], frames.labels(self._fits)
        title = self._name + charts.interval_note(self._fits[0])
        if "lag" not in tables[0]:
            chart = charts.forest_of(title, "difference", tables, [n or self._name for n in labels])
        else:
            chart = charts.lag_chart(
                title, "difference", tables, labels, {"x": x, "method": method}, ax
            )
        return chart.with_zero_line().draw(ax)
