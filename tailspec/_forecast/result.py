"""The result of `forecast`."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from tailspec._base import checks
from tailspec._base.arrays import Columns, Floats
from tailspec._base.errors import TailspecError, brief, listing, warn
from tailspec._base.progress import Progress
from tailspec._data.input.steps import lags_in_steps
from tailspec._data.source import Source
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.results import frames
from tailspec._engine.results.base import Result
from tailspec._engine.results.displayed import Displayed, Which, drawn
from tailspec._engine.results.language import Voice
from tailspec._forecast import wording
from tailspec._forecast.arrivals import Arrival, history_of, new_records
from tailspec._forecast.backtest import backtest
from tailspec._forecast.backtest_result import BacktestResult
from tailspec._forecast.member import Member
from tailspec._forecast.outlook import Outlook, largest_shock
from tailspec._forecast.situation import Moment, Situation
from tailspec._forecast.statistics import Answer, Question
from tailspec._forecast.usual import Usual
from tailspec._paths.figures import PROBABILITIES, STATISTICS
from tailspec._render.chart import Chart
from tailspec._render.page import Page

_FEW_BEYOND = 3  # scenarios beyond a quantile; fewer give a warning, and none an error
Asking = Callable[[Question, Floats], Answer]


def _moment(
    member: Member, situation: Situation, shock: float | None, new: Arrival | str | None
) -> Moment:
    """`new` is the history, or the new data."""
    if isinstance(new, str):
        raise TailspecError(new)
    if situation.at is not None:
        return Moment.at(member, new, situation.at)
    shock = largest_shock(member) if shock is None else shock
    return Moment.given(member, shock, new, situation.date)


class ForecastResult(Displayed):
    """What follows an extreme, in the data's own units, as :func:`forecast` returns it.

    Examples
    --------
    >>> fc = ts.forecast("logret(price) ~ lag(1:10)", data=oil, shock=-0.10, seed=1)
    >>> print(fc.summary())
    Forecast: logret(price)
    ...
    """

    __module__ = "tailspec"

    def __init__(
        self, fits: Fits, situation: Situation, source: Source, usuals: list[Usual] | None = None
    ) -> None:
        """`source` says how the data were read, but does not hold them."""
        self._fits, self._source = fits, source
        self._usuals = usuals or [Usual(Member(fit)) for fit in fits.each()]
        self._members = [usual.member for usual in self._usuals]
        self._outlooks: list[Outlook | None] = [None] * len(fits)
        self._problems: dict[int, str] = {}
        self._kept_fans: dict[tuple[str, ...], list[Columns]] = {}
        records: Sequence[Arrival | str | None] = [None] * len(fits)
        if situation.data is not None:
            records = new_records(fits, source, situation.data)
        elif situation.history is not None:
            records = [history_of(situation.history, fits, source)] * len(fits)
        shocks = situation.shocks(len(fits))
        for m, usual in enumerate(self._usuals):
            try:
                if not usual.member.fit.has_failed:
                    moment = _moment(usual.member, situation, shocks[m], records[m])
                    self._outlooks[m] = Outlook.of(usual, moment)
            except TailspecError as error:
                self._problems[m] = fits.skipped(m, error, "forecast" if len(fits) > 1 else "")

    def _doubts(self) -> list[str]:
        """The first, and how many members have any."""
        doubts = {m: " ".join(o.doubts) for m, o in enumerate(self._outlooks) if o and o.doubts}
        if len(self._fits) > 1 and doubts:
            labels = self._fits.labels()
            doubts = {m: f"{labels[m]}: {text}" for m, text in doubts.items()}
        texts = [text for _, text in sorted((doubts | self._problems).items())]
        others = f" {len(texts) - 1:,} more series are in doubt too." if len(texts) > 1 else ""
        return [text + others for text in texts[:1]]

    def given(
        self,
        shock: Any = None,
        history: Any = None,
        at: Any = None,
        *,
        date: Any = None,
        data: Any = None,
    ) -> "ForecastResult":
        """The forecast for another situation, without a refit.

        Parameters
        ----------
        shock : float or sequence of float, optional
            The extreme, with its sign; one for all series, or one for each. By default the largest.
        history : array_like, optional
            The response's values before the shock, oldest first. By default what is typical.
        at : time stamp or "last", optional
            Take the shock, its history, its date and the predictors from the data.
        date : date, optional
            The day of the shock, with its hour where that matters. By default the times at which
            such shocks came.
        data : DataFrame or any other input, optional
            New data for ``at``, with the formula's columns; ``at`` is then "last" by default.

        Returns
        -------
        ForecastResult

        Examples
        --------
        >>> fc = ts.forecast("logret(price) ~ lag(1:10)", data=oil)
        >>> fc.given(at="2008-09-23").glance()["shock"].round(2).item()
        -0.13
        """
        situation = Situation.checked(shock, history, at, date, data)
        result = ForecastResult(self._fits, situation, self._source, self._usuals)
        if doubts := result._doubts():
            warn(" ".join(doubts))
        return result

    @property
    def paths(self) -> Any:
        """The scenarios, as an array (scenarios, lags), or for several series a dict of them.

        Series that follow the same extremes, as in ``cbind(a, b) ~ lag(x, 1:5)``, have their
        scenarios from the same times, row by row. So the rows can be added up across them.

        Examples
        --------
        >>> ts.forecast("logret(price) ~ lag(1:10)", data=oil, shock=-0.1).paths.shape[1]
        10
        """
        arrays = {
            label: outlook.scenarios()[np.searchsorted(outlook.member.steps, outlook.member.lags)].T
            for label, outlook in zip(self._fits.labels(), self._outlooks, strict=True)
            if outlook
        }
        return arrays.get("", arrays)

    def _tables(
        self, ask: Asking, name: str, points: Floats, statistics: Sequence[str], lag: Any = None
    ) -> list[Columns]:
        """For each member, of its own statistic. `name` is the column of the points."""
        tables, level = [], self._fits.options.level
        for member, outlook, of in zip(self._members, self._outlooks, statistics, strict=True):
            lags = lags_in_steps(lag, member.fit.origin.timeline) or member.lags
            if not set(lags) <= set(member.steps):
                raise TailspecError(
                    f"lag={brief(lag)} was not fitted. Choose from "
                    f"{listing(member.steps, 12)}, or fit again."
                )
            rows, count = np.searchsorted(member.steps, lags), len(lags) * len(points)
            answer = Answer(*np.full((4, count), np.nan))
            if outlook:
                answer = ask(Question(outlook, of, rows, level), points)
            table = {"of": np.full(count, of), "lag": np.repeat(lags, len(points))}
            table[name] = np.tile(points, len(lags))
            tables.append(table | {column: each.ravel() for column, each in vars(answer).items()})
        return tables

    def _asked(self, ask: Asking, name: str, points: Floats, of: Any, lag: Any) -> pd.DataFrame:
        return frames.of_members(self._fits, self._tables(ask, name, points, self._each(of), lag))

    def _each(self, of: Any) -> list[str]:
        return [checks.choice("of", of, STATISTICS)] * len(self._fits)

    def _supported(self, q: Any) -> Floats:
        probabilities = np.array(checks.probabilities("q", q))
        probability = float(probabilities[np.minimum(probabilities, 1 - probabilities).argmin()])
        count = min((len(outlook.rows) for outlook in self._outlooks if outlook), default=np.inf)
        beyond = min(probability, 1 - probability) * (count + 1)
        cure = "Ask for a less extreme q, or lower quantile to get more scenarios."
        if beyond < 1 - 1e-9:
            raise TailspecError(
                f"q={probability:g} is further out than {count:,} scenarios can tell: none lies "
                f"beyond it. {cure}"
            )
        if beyond < _FEW_BEYOND:
            warn(
                f"Only {int(beyond)} of the {count:,} scenarios lie beyond q={probability:g}, so "
                f"it is very uncertain. {cure}"
            )
        return probabilities

    def quantile(self, q: Any, of: str = "value", lag: Any = None) -> pd.DataFrame:
        """Quantiles after the shock, such as a value at risk.

        Parameters
        ----------
        q : float or sequence of float
            The chance of a lower figure.
        of : {"value", "sum", "max", "min", "absmax", "count", "mean"}
            The value at the lag; or, over all steps up to it, the sum, the extremes, the
            number of further extreme values, or the mean.
        lag : int, duration or a sequence of them, optional
            By default all.

        Returns
        -------
        DataFrame
            ``of``, ``lag``, ``q``, ``estimate``, ``conf_low``, ``conf_high``, and ``usual``, the
            same figure after any step.

        Examples
        --------
        >>> fc = ts.forecast("logret(price) ~ lag(1:10)", data=oil, shock=-0.10, seed=1)
        >>> fc.quantile(0.05, of="sum", lag=10)[["estimate", "usual"]].round(2)
           estimate  usual
        0     -0.21  -0.12
        """
        return self._asked(Question.quantiles, "q", self._supported(q), of, lag)

    def shortfall(self, q: Any, of: str = "value", lag: Any = None) -> pd.DataFrame:
        """The expected shortfall: the mean beyond a quantile.

        Parameters
        ----------
        q : float or sequence of float
            Under 0.5, the mean below that quantile; otherwise, the mean above it.
        of, lag : optional
            As in :meth:`quantile`.

        Returns
        -------
        DataFrame
            The columns of :meth:`quantile`.

        Examples
        --------
        >>> fc = ts.forecast("logret(price) ~ lag(1:10)", data=oil, shock=-0.10, seed=1)
        >>> fc.shortfall(0.05, lag=1)[["estimate", "usual"]].round(3)
           estimate  usual
        0    -0.127 -0.059
        """
        return self._asked(Question.shortfalls, "q", self._supported(q), of, lag)

    def prob(
        self, above: Any = None, below: Any = None, of: str = "value", lag: Any = None
    ) -> pd.DataFrame:
        """The chance that a figure is strictly above, or below, a level.

        Parameters
        ----------
        above, below : float or sequence of float
            One of the two, in the response's units.
        of, lag : optional
            As in :meth:`quantile`.

        Returns
        -------
        DataFrame
            The columns of :meth:`quantile`, with the level ``x`` in place of ``q``.

        Examples
        --------
        >>> fc = ts.forecast("logret(price) ~ lag(1:10)", data=oil, shock=-0.10, seed=1)
        >>> fc.prob(below=-0.05, of="min", lag=5)[["estimate", "usual"]].round(2)
           estimate  usual
        0      0.42    0.1
        """
        ask = functools.partial(Question.probabilities, above=below is None)
        return self._asked(ask, "x", checks.limits(above, below, "below=-0.05"), of, lag)

    def _fans(self, statistics: Sequence[str]) -> list[Columns]:
        key = tuple(statistics)
        if key not in self._kept_fans:
            self._kept_fans[key] = self._tables(Question.quantiles, "q", PROBABILITIES, key)
        return self._kept_fans[key]

    def _values_and(self, statistics: Sequence[str]) -> list[Columns]:
        pairs = zip(self._fans(self._each("value")), self._fans(statistics), strict=True)
        return [frames.concatenated(pair) for pair in pairs]

    def _with_totals(self) -> list[Columns]:
        totals = map(wording.total_of, self._outlooks, Voice.of_each(self._fits))
        return self._values_and(list(totals))

    def tidy(self) -> pd.DataFrame:
        """The 5, 25, 50, 75 and 95% quantiles of the value and the sum, at each lag.

        Returns
        -------
        DataFrame
            The columns of :meth:`quantile`.

        Examples
        --------
        >>> len(ts.forecast("logret(price) ~ lag(1:10)", data=oil).tidy())
        100
        """
        return frames.of_members(self._fits, self._values_and(self._each("sum")))

    def glance(self) -> pd.DataFrame:
        """One row for each fitted series.

        Returns
        -------
        DataFrame
            The columns of every verb's ``glance()``, and ``shock``, ``history`` (typical, given
            or observed), ``n_scenarios``, ``form`` and ``regression_weight``.

        Examples
        --------
        >>> ts.forecast("logret(price)", data=oil).glance()["shock"].round(2).item()
        -0.41
        """
        return frames.glance(self._fits, self._problems).assign(
            shock=[o.shock if o else np.nan for o in self._outlooks],
            history=[o.moment.history if o else None for o in self._outlooks],
            n_scenarios=[len(o.rows) if o else 0 for o in self._outlooks],
            form=[o.form_name if o else None for o in self._outlooks],
            regression_weight=[o.weights.mean() if o else np.nan for o in self._outlooks],
        )

    exceedances = Result.exceedances

    def backtest(self, folds: int = 5) -> BacktestResult:
        """Score the forecast on shocks that it has not seen, against the usual figures, a
        plain replay of past extremes and, with a daily cycle, the same time yesterday.

        Parameters
        ----------
        folds : int
            The series is cut into so many stretches, and each is forecast from the others.

        Returns
        -------
        BacktestResult

        Examples
        --------
        >>> fc = ts.forecast("logret(price) ~ lag(1:10)", data=oil)
        >>> bool(0.85 < fc.backtest().glance()["coverage_90"].item() < 0.95)
        True
        """
        fits, tables = self._fits.successful(), []
        members = [member for member in self._members if not member.fit.has_failed]
        fewest = min(member.fit.tails.counts[0] for member in members)
        if checks.integer("folds", folds, least=2) > fewest:
            raise TailspecError(f"folds={folds} is more than there are exceedances; 5 is usual.")
        with Progress(len(members), "backtest", fits.options.execution.shows_progress) as bar:
            for member in members:
                tables.append(backtest(member, int(folds)))
                bar.advance(1)
        return BacktestResult(fits, tables, int(folds))

    def _contents(self) -> dict[str, Any]:
        return super()._contents() | {"level": self._fits.options.level}

    def _page(self) -> Page:
        return wording.page(self._fits, self._outlooks, self._with_totals(), self._doubts())

    @drawn
    def plot(self, ax: Any = None, *, of: str = "value", **which: Unpack[Which]) -> Chart:
        """A fan chart after the history that is known, with the usual range behind it.

        Parameters
        ----------
        <ax>
        of : str
            As in :meth:`quantile`.
        <which>

        <axes>

        Examples
        --------
        >>> ts.forecast("logret(price) ~ lag(1:10)", data=oil, shock=-0.1).plot().get_xlabel()
        'days after the extreme'
        """
        chosen, fans = self._fits.select(which), self._fans(self._each(of))
        members: list[int] = self._fits.codes.searchsorted(chosen.codes).tolist()
        outlooks = [self._outlooks[m] for m in members]
        return wording.chart(chosen, outlooks, [fans[m] for m in members], of)
