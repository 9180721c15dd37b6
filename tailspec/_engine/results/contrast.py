"""The result of `contrast`."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tailspec._base.errors import TailspecError
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fits import TAIL_NAMES, Fits
from tailspec._engine.inference.contrast import difference
from tailspec._engine.inference.null import SIGNIFICANCE
from tailspec._engine.results import charts, frames, wording
from tailspec._engine.results.displayed import JointTest, drawn
from tailspec._engine.results.language import p_text, rounded
from tailspec._render.chart import Chart
from tailspec._render.page import Page

_ROLES = {"series": "given", "given": "series"}


def paired(fits: Fits, wanted: dict[str, Any]) -> tuple[str, Fits, Fits]:
    """The key that is contrasted, and each side's members for which the other has a lagged
    value."""
    given = [name for name, value in wanted.items() if isinstance(value, list | tuple)]
    fits = fits.select({n: value for n, value in wanted.items() if n not in given}).successful()
    open_keys = given or [name for name in fits.varying() if isinstance(name, str)]
    sides = [wanted.get(name) or fits.keys[name].distinct() for name in open_keys]
    if len(sides) != 1 or len(sides[0]) != 2 or sides[0][0] == sides[0][1]:
        raise TailspecError(
            'Name the two sides with one argument, as in contrast(tail=["lower", "upper"]) or '
            'contrast(group=["a", "b"]); both must be in the fit.'
        )
    key = open_keys[0]
    both = [fits.select({key: side}) for side in sides[0]]
    first, second = (_other_keys(side, key) for side in both)
    if not set(first) & set(second) and key in _ROLES and "given" in fits.keys:
        # Each of two series after the other: which leads, and which follows?
        other = _ROLES[key]
        if all(
            name in side.keys[other].distinct()
            for side, name in zip(both, sides[0][::-1], strict=True)
        ):
            both = [
                side.select({other: name}) for side, name in zip(both, sides[0][::-1], strict=True)
            ]
            first, second = (_other_keys(side, key, other) for side in both)
    if not (shared := set(first) & set(second)):
        raise TailspecError(f"The two sides differ in more than their {key}; fit both alike.")
    firsts, seconds = (
        side.take(np.flatnonzero([each in shared for each in keys]))
        for side, keys in zip(both, (first, second), strict=True)
    )
    return key, firsts, seconds


def _other_keys(fits: Fits, key: str, *more: str) -> list[tuple[Any, ...]]:
    """For each member. A series that follows its own extremes is also its own `given`."""
    columns = {name: column.tolist() for name, column in fits.keys.items()}
    if len(fits.naming.tails) == 1:
        del columns["tail"]
    if "given" in columns:
        columns["given"] = [
            g if g != s else None for g, s in zip(columns["given"], columns["series"], strict=True)
        ]
    if key == "series" and fits.naming.cells_name_series:
        columns = {name: column for name, column in columns.items() if isinstance(name, str)}
    windows = fits.codes // len(fits.naming.tails) % max(fits.naming.max_windows, 1)
    return list(
        zip(
            windows.tolist(),
            *(c for name, c in columns.items() if name not in (key, *more)),
            strict=True,
        )
    )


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

    def __init__(
        self,
        key: str,
        firsts: Fits,
        seconds: Fits,
        aligned: Callable[[Fit, Fit], Fit] | None = None,
    ) -> None:
        self._key, self._fits = key, firsts
        names = (wording.key_of(side, key) for side in (firsts, seconds))
        self._sides = [
            TAIL_NAMES[n] if key == "tail" else f"after {n}" if key == "given" else str(n)
            for n in names
        ]
        self._name = " - ".join(self._sides)
        self._differences = [
            difference(one, aligned(one, two) if aligned else two)
            for one, two in zip(firsts.each(), seconds.each(), strict=True)
        ]

    def _p_values(self) -> list[float]:
        return [each.p_value for each in self._differences]

    def _named(self, table: pd.DataFrame) -> pd.DataFrame:
        table.insert(0, "contrast", self._name)
        return table.drop(columns=self._key)

    def tidy(self) -> pd.DataFrame:
        """Both sides' estimates, and their difference with its standard error and interval.

        Returns
        -------
        DataFrame
            ``contrast`` and the labels; the sides' ``estimate_1`` and ``estimate_2``; and their
            difference, as ``estimate``, ``std_error``, ``conf_low`` and ``conf_high``. Between
            tails, levels and totals are compared by their size.

        Examples
        --------
        >>> tails = ts.hill("logret(price)", data=oil, tail=["lower", "upper"], seed=1)
        >>> tails.contrast().tidy()[["estimate_1", "estimate_2", "estimate"]].round(2)
           estimate_1  estimate_2  estimate
        0        2.65        2.63      0.02
        """
        return self._named(frames.of_members(self._fits, [d.columns for d in self._differences]))

    def glance(self) -> pd.DataFrame:
        """The joint p-value of no difference, for each pair.

        Returns
        -------
        DataFrame
            ``contrast``, the other labels, and ``p_value``; and ``p_adjusted``, which allows for
            the number of pairs by Benjamini and Hochberg's rule.

        Examples
        --------
        >>> tails = ts.hill("logret(price)", data=oil, tail=["lower", "upper"], seed=1)
        >>> list(tails.contrast().glance())
        ['contrast', 'series', 'p_value', 'p_adjusted']
        """
        return self._named(
            frames.frame(frames.key_columns(self._fits)).assign(
                p_value=self._p_values(), p_adjusted=self._adjusted()
            )
        )

    def _findings(self, table: pd.DataFrame) -> str:
        (first, second), is_found = self._sides, self.pvalue <= SIGNIFICANCE
        verdict = "a difference" if is_found else "no sign of a difference"
        text = f"There is {verdict} between {first} and {second} ({p_text(self.pvalue)})."
        sizes = (table["difference"] / table["std_error"]).abs().fillna(-1)
        row, label = table.loc[sizes.idxmax()], wording.row_labels(self._fits)[sizes.idxmax()]
        difference = wording.Row(row["difference"], row["conf_low"], row["conf_high"])
        subject = ("The clearest gap is in " if len(table) > 1 else "") or "The gap is in "
        return (
            f"{text} {subject}{row['term']}{f' for {label}' if label else ''}: "
            f"{rounded(row['estimate_1'], 3)} against {rounded(row['estimate_2'], 3)}, a "
            f"difference of {rounded(difference.value)}{difference.range(rounded)}."
        ) + (
            " Among so many, one such gap is no surprise."
            if len(table) > 1 and not is_found
            else ""
        )

    def _page(self) -> Page:
        fits, level = self._fits, self._fits.options.level
        table = self.tidy().rename(columns={"estimate": "difference"})
        grids = [wording.estimate_grid(table, wording.row_labels(fits), level)]
        if len(fits) > 1:
            grids.insert(0, self._grid_of_p_values(fits.labels()))
        return Page(
            f"Contrast: {self._name}",
            self._findings(table),
            grids,
            [
                "The two sides share bootstrap weights where they share time, so the intervals "
                "allow for their dependence. Without time stamps, rows stand for time.",
                "The intervals are pointwise; judge by the joint p-value. Each side is estimated "
                "at its own threshold.",
            ],
        )

    @drawn
    def plot(self, ax: Any = None, *, x: Any = None, method: Any = None) -> Chart:
        """The differences with their intervals, about a line at 0.

        Parameters
        ----------
        <ax>
        x, method : value or list of values, optional
            What to draw; by default all.

        <axes>

        Examples
        --------
        >>> tails = ts.spectral_tail("logret(price)", data=oil, tail=["lower", "upper"], seed=1)
        >>> tails.contrast().plot(method="forward").get_ylabel()
        'difference'
        """
        tables, labels = [d.columns for d in self._differences], self._fits.labels()
        title = self._name + charts.interval_note(self._fits)
        if "lag" not in tables[0]:
            chart = charts.forest_of(title, "difference", tables, [n or self._name for n in labels])
        else:
            frame = charts.lag_frame(self._fits, title, "difference")
            chart = charts.lag_chart(frame, tables, labels, {"x": x, "method": method}, ax)
        return chart.with_zero_line()
