"""What every result can do once it has a table and a page: show and export itself."""

import abc
import datetime
import functools
import inspect
import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any, ParamSpec, TypedDict, cast

import numpy as np
import pandas as pd

from tailspec._base import checks, reticulate
from tailspec._base.arrays import Floats
from tailspec._base.keywords import spelled_out
from tailspec._engine.inference.null import adjusted
from tailspec._render.chart import Chart
from tailspec._render.page import Grid, Page

_ROWS_SHOWN = 120
_PLOT_HELP = {
    "ax": "ax : matplotlib Axes, optional\n    Where to draw; one for each panel.",
    "which": "series, group, tail : label or list of labels, optional\n    Which fits to draw.",
    "axes": "Returns\n-------\nAxes, or an array of Axes where there are several panels",
}
Choices = ParamSpec("Choices")


class Which(TypedDict, total=False):
    """Of the members of a result."""

    series: Annotated[Any, None]
    group: Annotated[Any, None]
    tail: Annotated[Any, None]


def drawn(method: Callable[Choices, Chart]) -> Callable[Choices, Any]:
    """Has a `plot` method draw the chart that it returns. `Displayed._chart` gives that chart."""
    chart_of: Any = spelled_out(_PLOT_HELP)(method)

    @functools.wraps(chart_of)
    def plot(self: Any, ax: Any = None, **choices: Any) -> Any:
        from tailspec._render import plots

        return plots.draw(chart_of(self, ax, **choices), ax)

    signature = inspect.signature(chart_of).replace(return_annotation=Any)
    vars(plot).update(chart_of=chart_of, __signature__=signature)
    return cast(Any, plot)


def plain(value: Any) -> Any:
    """JSON's and R's view of a value: dates become ISO text, and NaN becomes None."""
    if isinstance(value, pd.DataFrame):
        finished = reticulate.as_vector if reticulate.IS_IN_R else list
        return {str(name): finished(plain(column.tolist())) for name, column in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, datetime.date):
        return value.isoformat()
    return value if isinstance(value, int | str) else str(value)


class Displayed(abc.ABC):
    plot: Any

    def __init_subclass__(cls) -> None:
        reticulate.convert_tables_of(cls)

    @abc.abstractmethod
    def tidy(self) -> pd.DataFrame: ...

    @abc.abstractmethod
    def _page(self) -> Page: ...

    def _full_page(self) -> Page:
        return self._page()

    def _notes(self) -> Sequence[str]:
        return self._page().notes

    def summary(self, full: bool = False) -> Any:
        """The findings in words, then the figures, then notes on what to distrust.

        Parameters
        ----------
        full : bool
            Show every estimate with its interval, and every setting, where the default is shorter.

        Returns
        -------
        statsmodels Summary
            With ``as_text``, ``as_html``, ``as_latex``, ``as_csv`` and ``tables``.

        Examples
        --------
        >>> print(res.summary().as_latex())
        \\begin{center}...
        """
        return _summary(self._full_page() if checks.flag("full", full) else self._page())

    def to_dict(self) -> dict[str, Any]:
        """The tables as plain lists and scalars, for JSON and for R.

        Returns
        -------
        dict
            ``tidy``, ``notes`` and the result's other tables, each as a dict of columns. Dates are
            ISO text, and NaN is None; under reticulate it stays NaN.

        Examples
        --------
        >>> res.to_dict()["tidy"]["lag"][:5]
        [1, 1, 1, 1, 2]
        """
        return plain(self._contents() | {"notes": list(self._notes())})

    def _chart(self, **choices: Any) -> Chart:
        return self.plot.chart_of(self, **choices)

    def _contents(self) -> dict[str, Any]:
        return {name: getattr(self, name)() for name in ("tidy", "glance") if hasattr(self, name)}

    def __repr__(self) -> str:
        return str(_summary(self._page().shortened(_ROWS_SHOWN)).as_text())

    def _repr_html_(self) -> str:
        return str(_summary(self._page().shortened(_ROWS_SHOWN)).as_html())


class JointTest(Displayed):
    @abc.abstractmethod
    def _p_values(self) -> list[float]: ...

    @property
    def pvalue(self) -> float:
        """The joint p-value; Bonferroni's over several series, whose own are in ``glance()``.

        Examples
        --------
        >>> res.test_independence(seed=1).pvalue
        0.001
        """
        p_values = self._p_values()
        return float(min(1, len(p_values) * min(p_values)))

    def _adjusted(self) -> Floats:
        return adjusted(self._p_values())

    def _grid_of_p_values(self, labels: list[str]) -> Grid:
        return Grid.of_columns(
            {"": labels, "joint p": self._p_values(), "adjusted": self._adjusted()}
        )

    def _contents(self) -> dict[str, Any]:
        return super()._contents() | {"pvalue": self.pvalue}


def _summary(page: Page) -> Any:
    from tailspec._render.summary import PageSummary

    return PageSummary(page)
