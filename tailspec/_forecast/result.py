"""The result of `forecast`."""

import functools
import itertools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, Unpack

import numpy as np
import pandas as pd

from tailspec._base import checks
from tailspec._base.arrays import Columns, Floats, Ints
from tailspec._base.effort import Effort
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
from tailspec._forecast.arrivals import Arrival, history_of, new_records, refuse_whole_record
from tailspec._forecast.backtest import backtest
from tailspec._forecast.backtest_result import BacktestResult
from tailspec._forecast.member import Member
from tailspec._forecast.outlook import Outlook, largest_shock, sign_of
from tailspec._forecast.situation import Moment, Situation
from tailspec._forecast.statistics import Answer, FunctionQuestion, Question
from tailspec._forecast.walk import Walk
from tailspec._forecast.walk_result import WalkForwardResult
from tailspec._paths.figures import ALL_SERIES, PROBABILITIES, STATISTICS, following_alike
from tailspec._render.chart import Chart
from tailspec._render.page import Page

_FEW_BEYOND = 3  # scenarios beyond a quantile; fewer give a warning, and none an error
Asking = Callable[[Question, Floats], Answer]
Statistics = tuple[str, ...]
Outcome = TypeVar("Outcome")


def _outlook(
    member: Member,
    situation: Situation,
    shock: float | None,
    new: Arrival | str | None,
    effort: Effort,
) -> Outlook:
    """`new` is the history, or the new data."""
    if isinstance(new, str):
        raise TailspecError(new)
    moment = None if situation.at is None else Moment.at(member, new, situation.at)
    if moment or shock is None:
        shock = moment.shock if moment else largest_shock(member)
    sign = sign_of(member, shock)
    member.model(sign, effort)
    moment = moment or Moment.given(member, shock, sign, new, situation.date)
    return Outlook.of(member, moment, sign)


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
        self, fits: Fits, situation: Situation, source: Source, members: list[Member] | None = None
    ) -> None:
        """`source` says how the data were read, but does not hold them."""
        self._fits, self._source = fits, source
        self._members = members or list(map(Member, fits.each()))
        self._problems: dict[int, str] = {}
        self._kept_fans: dict[tuple[Statistics, ...], list[Columns]] = {}
        records: Sequence[Arrival | str | None] = [None] * len(fits)
        if situation.data is not None:
            records = new_records(fits, source, situation.data)
        elif situation.history is not None:
            records = [history_of(situation.history, fits, source)] * len(fits)
        shocks = situation.shocks(len(fits))

        def outlook(m: int, effort: Effort) -> Outlook | None:
            try:
                if not self._members[m].fit.has_failed:
                    return _outlook(self._members[m], situation, shocks[m], records[m], effort)
            except TailspecError as error:
                self._problems[m] = fits.skipped(m, error, "forecast" if len(fits) > 1 else "")
            return None

        self._outlooks = self._for_each(outlook, "fitting")

    def _for_each(self, work: Callable[[int, Effort], Outcome], what: str) -> list[Outcome]:
        """Side by side, for the number of each member. A single one reports its own progress."""
        execution, count = self._fits.options.execution, len(self._fits)
        n_threads, outcomes = min(execution.effort.max_threads, count), []
        with Progress(count, what, execution.shows_progress) as bar:
            efforts = itertools.repeat(Effort(1, bar.show_ahead if n_threads == 1 else None))
            pool = ThreadPoolExecutor(n_threads)
            try:
                for outcome in (pool.map if n_threads > 1 else map)(work, range(count), efforts):
                    outcomes.append(outcome)
                    bar.advance(1)
            finally:
                pool.shutdown(cancel_futures=True)
        return outcomes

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
        result = ForecastResult(self._fits, situation, self._source, self._members)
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
            label: outlook.scenarios()[self._rows(outlook.member, None)].T
            for label, outlook in zip(self._fits.labels(), self._outlooks, strict=True)
            if outlook
        }
        return arrays.get("", arrays)

    def _rows(self, member: Member, lag: Any) -> Ints:
        """Of these lags, or of all that were asked for, among the member's steps."""
        lags = lags_in_steps(lag, member.fit.origin.timeline) or member.estimator.lags
        if not set(lags) <= set(member.estimator.steps):
            raise TailspecError(
                f"lag={brief(lag)} was not fitted. Choose from "
                f"{listing(member.estimator.steps, 12)}, or fit again."
            )
        return member.steps.searchsorted(lags)

    def _tables(
        self, ask: Asking, name: str, points: Floats, each: Sequence[Statistics], lag: Any = None
    ) -> list[Columns]:
        """For each member, of its own statistics. `name` is the column of the points."""

        def table(m: int, effort: Effort) -> Columns:
            member, outlook, statistics = self._members[m], self._outlooks[m], each[m]
            rows = self._rows(member, lag)
            of, lags, at = np.meshgrid(statistics, member.steps[rows], points, indexing="ij")
            answer = Answer(*np.full((4, of.size), np.nan))
            if outlook:
                answer = ask(Question(outlook, statistics, rows, effort), points)
            columns = {"of": of, "lag": lags, name: at} | vars(answer)
            return {column: values.ravel() for column, values in columns.items()}

        return self._for_each(table, "forecasting")

    def _asked(self, ask: Asking, name: str, points: Floats, of: Any, lag: Any) -> pd.DataFrame:
        if callable(of):
            return self._of_function(ask, name, points, of, lag)
        return frames.of_members(self._fits, self._tables(ask, name, points, self._each(of), lag))

    def _of_function(
        self, ask: Asking, name: str, points: Floats, of: Any, lag: Any
    ) -> pd.DataFrame:
        """One figure for all the series that follow the same extremes."""
        fits, tables, groups = self._fits, [], following_alike(self._fits)
        for members in groups:
            together = [outlook for m in members if (outlook := self._outlooks[m])]
            if (
                len(together) < len(members)
                or len({each.sources.tobytes() for each in together}) > 1
            ):
                raise TailspecError(
                    "A function in of= needs a scenario of every series from the same times, but "
                    "these series are of different kinds, or one has no forecast. Give them one "
                    "form=, and leave out the rows in which some are missing."
                )
            member = together[0].member
            rows = self._rows(member, lag)
            question = FunctionQuestion(together[0], (), rows, Effort(1), together, of)
            labels = {
                "of": np.full(len(points), "function"),
                "lag": member.steps[rows[-1:]].repeat(len(points)),
            }
            answer = {
                column: values.ravel() for column, values in vars(ask(question, points)).items()
            }
            tables.append(labels | {name: points} | answer)
        frame = frames.of_members(fits.take(np.array([members[0] for members in groups])), tables)
        return frame.assign(series=ALL_SERIES) if max(map(len, groups)) > 1 else frame

    def _each(self, *statistics: Any) -> list[Statistics]:
        return [tuple(checks.choice("of", of, STATISTICS) for of in statistics)] * len(self._fits)

    def _supported(self, q: Any, of: Any) -> Floats:
        """Returns have fitted tails. Other quantiles need a scenario beyond them."""
        probabilities = np.array(checks.probabilities("q", q))
        probability = float(probabilities[np.minimum(probabilities, 1 - probabilities).argmin()])
        outlooks = list(filter(None, self._outlooks))
        bare = [o for o in outlooks if of == "count" or not o.member.is_returns]
        count = min((outlook.model.n_scenarios for outlook in bare or outlooks), default=np.inf)
        beyond = min(probability, 1 - probability) * (count + 1)
        cure = "Ask for a less extreme q, or lower quantile to get more scenarios."
        if beyond < 1 - 1e-9 and bare:
            raise TailspecError(
                f"q={probability:g} is further out than {count:,} scenarios can tell: none lies "
                f"beyond it. {cure}"
            )
        if beyond < 1 - 1e-9:
            warn(
                f"q={probability:g} is further out than a record of {count:,} steps can show, so "
                "it rests on the fitted tail alone."
            )
        elif beyond < _FEW_BEYOND and bare:
            warn(
                f"Only {int(beyond)} of the {count:,} scenarios lie beyond q={probability:g}, so "
                f"it is very uncertain. {cure}"
            )
        return probabilities

    def quantile(self, q: Any, of: Any = "value", lag: Any = None) -> pd.DataFrame:
        """Quantiles after the shock, such as a value at risk.

        Parameters
        ----------
        q : float or sequence of float
            The chance of a lower figure.
        of : {"value", "sum", "max", "min", "absmax", "count", "mean"} or function
            The value at the lag; or, over all steps up to it, the sum, the extremes, the
            number of further extreme values, or the mean. A function takes an array (scenarios,
            lags), or (scenarios, lags, series) for series that follow the same extremes, and
            returns one number for each scenario.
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
        0     -0.24  -0.12
        """
        return self._asked(Question.quantiles, "q", self._supported(q, of), of, lag)

    def shortfall(self, q: Any, of: Any = "value", lag: Any = None) -> pd.DataFrame:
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
        0    -0.131 -0.059
        """
        return self._asked(Question.shortfalls, "q", self._supported(q, of), of, lag)

    def prob(
        self, above: Any = None, below: Any = None, of: Any = "value", lag: Any = None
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
        0      0.47    0.1
        """
        ask = functools.partial(Question.probabilities, is_above=below is None)
        return self._asked(ask, "x", checks.limits(above, below, "below=-0.05"), of, lag)

    def _fans(self, statistics: Sequence[Statistics]) -> list[Columns]:
        key = tuple(statistics)
        if key not in self._kept_fans:
            self._kept_fans[key] = self._tables(Question.quantiles, "q", PROBABILITIES, key)
        return self._kept_fans[key]

    def _with_totals(self) -> list[Columns]:
        totals = map(wording.total_of, self._outlooks, Voice.of_each(self._fits))
        return self._fans([("value", total) for total in totals])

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
        return frames.of_members(self._fits, self._fans(self._each("value", "sum")))

    def glance(self) -> pd.DataFrame:
        """One row for each fitted series.

        Returns
        -------
        DataFrame
            The columns of every verb's ``glance()``, and ``shock``, ``history`` (typical, given
            or observed), ``n_scenarios``, ``form``, ``regression_weight``, and ``as_of``, the
            time of a shock that was taken from the data.

        Examples
        --------
        >>> ts.forecast("logret(price)", data=oil).glance()["shock"].round(2).item()
        -0.41
        """
        return frames.glance(self._fits, self._problems).assign(
            shock=[o.shock if o else np.nan for o in self._outlooks],
            history=[o.moment.history if o else None for o in self._outlooks],
            n_scenarios=[o.n_scenarios if o else 0 for o in self._outlooks],
            form=[o.member.form if o else None for o in self._outlooks],
            regression_weight=[
                float(bool(o.model.regression)) if o else np.nan for o in self._outlooks
            ],
            as_of=[o.moment.as_of if o else None for o in self._outlooks],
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
        fits = self._fits.successful()
        if checks.integer("folds", folds, least=2) > fits.gathered(lambda f: f.tails.counts).min():
            raise TailspecError(f"folds={folds} is more than there are exceedances; 5 is usual.")

        def table(m: int, effort: Effort) -> Columns:
            member = self._members[m]
            return {} if member.fit.has_failed else backtest(member, int(folds))

        return BacktestResult(
            fits, list(filter(None, self._for_each(table, "backtest"))), int(folds)
        )

    def walk_forward(
        self, start: Any = None, q: Any = 0.01, of: str = "sum", lag: Any = 1, refit: Any = 250
    ) -> WalkForwardResult:
        """Forecast at each step from ``start`` on, from the data up to that step alone.

        Returns are forecast after every step, and levels after those over the threshold. Nothing
        later enters a forecast, not even through a threshold or a scale.

        Parameters
        ----------
        start : time or row, optional
            The first step that is forecast from, or the first after this time. Without dates, a
            row's number. By default the middle of the series.
        q : float or sequence of float
            The chance of a lower figure: 0.01 gives the 99% value at risk. From 0.5 on, a breach
            is a higher figure.
        of : str
            As in :meth:`quantile`.
        lag : int or duration
            One of the forecast's lags.
        refit : int or duration
            The model is fitted again after so many steps, or after such a time as ``"1Y"``.

        Returns
        -------
        WalkForwardResult

        Examples
        --------
        >>> fc = ts.forecast("logret(price) ~ lag(1:10)", data=oil)
        >>> fc.walk_forward(start="2010").tidy()[["q", "n", "zone"]]
              q     n   zone
        0  0.01  2264  green
        """
        refuse_whole_record(self._source, "walk_forward cannot take")
        walk = Walk.checked(start, q, of, lag, refit)
        problems: dict[int, str] = {}

        def table(m: int, effort: Effort) -> Columns:
            member = self._members[m]
            if member.fit.has_failed:
                return {}
            row = int(self._rows(member, lag)[0])
            try:
                return walk.through(member, row, voices[m], effort)
            except TailspecError as error:
                problems[m] = self._fits.skipped(m, error, "forecast" if len(voices) > 1 else "")
                return {}

        voices = Voice.of_each(self._fits)
        tables = self._for_each(table, "walking forward")
        if not any(tables):
            raise TailspecError(problems[min(problems)] if problems else self._fits.warnings()[0])
        if problems:
            warn(f"{len(problems):,} series are left out. The first is {problems[min(problems)]}")
        kept = self._fits.take(np.flatnonzero([bool(table) for table in tables]))
        first = next(member for member in self._members if not member.fit.has_failed)
        (steps,) = first.steps[self._rows(first, lag)].tolist()
        return WalkForwardResult(kept, list(filter(None, tables)), walk, steps)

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
