"""The result of `episodes`."""

import functools
from collections.abc import Callable
from typing import Any, Unpack

import numpy as np
import pandas as pd

from tailspec._base import checks
from tailspec._base.arrays import Columns, Floats
from tailspec._base.errors import TailspecError, warn
from tailspec._data.input.steps import lags_in_steps
from tailspec._engine.fitting.fits import Fits
from tailspec._engine.options import Seed, recordable_seed
from tailspec._engine.results import frames
from tailspec._engine.results.displayed import Displayed, Which, drawn
from tailspec._episodes import wording
from tailspec._episodes.design import Design, Wish, check_period
from tailspec._episodes.event_set import simulated
from tailspec._episodes.figure import Figure
from tailspec._episodes.joint import Joint
from tailspec._paths.figures import ALL_SERIES
from tailspec._render.chart import Chart
from tailspec._render.page import Page

_ENDS = ("estimate", "conf_low", "conf_high")
Asking = Callable[[Design, Figure], Floats]


class EpisodesResult(Displayed):
    """Whole events around a peak, as :func:`episodes` returns them.

    Examples
    --------
    >>> flood = ts.episodes("flow ~ lag(-5:10)", data=river, period=100, seed=1)
    >>> print(flood.summary())
    Episodes: flow
    ...
    """

    __module__ = "tailspec"

    def __init__(self, fits: Fits, joints: list[Joint], wish: Wish) -> None:
        self._fits, self._joints = fits, joints
        fits.successful()  # raises if none could be fitted
        self._designs: list[Design] = []
        self._problems: dict[int, str] = {}
        for joint in joints:
            try:
                self._designs.append(Design.of(joint, wish))
            except TailspecError as error:
                problem = fits.skipped(joint.members[0], error, "fitted" if len(joints) > 1 else "")
                self._problems |= dict.fromkeys(joint.members.tolist(), problem)
        if not self._designs:
            raise TailspecError(next(iter(self._problems.values())))

    def _doubts(self) -> list[str]:
        """Those of the first series that has any, and how many more have."""
        labels = self._fits.labels() if len(self._joints) > 1 else None
        doubts = [
            (f"{labels[design.joint.members[0]]}: " if labels else "") + " ".join(design.doubts)
            for design in self._designs
            if design.doubts
        ] + list(dict.fromkeys(self._problems.values()))
        others = [f"{len(doubts) - 1:,} more series are in doubt too."] if len(doubts) > 1 else []
        return doubts[:1] + others

    def given(self, peak: float | None = None, period: float | None = None) -> "EpisodesResult":
        """The episodes for another peak, without a refit.

        Parameters
        ----------
        peak : float, optional
            In the data's units, with its sign.
        period : float, optional
            In years; the peak is then that of :func:`return_level`.

        Returns
        -------
        EpisodesResult

        Examples
        --------
        >>> ts.episodes("flow", data=river).given(peak=30).paths.max().item()
        30.0
        """
        result = EpisodesResult(self._fits, self._joints, Wish.checked(peak, period))
        if doubts := result._doubts():
            warn(" ".join(doubts))
        return result

    @property
    def paths(self) -> Any:
        """Equally likely episodes, as an array (episodes, lags), or (episodes, lags, series) for
        several series in the formula's order. Groups and panels have a dict of them.

        Examples
        --------
        >>> ts.episodes("cbind(flow, rain) ~ lag(flow, -5:10)", data=river).paths.shape[1:]
        (16, 2)
        """
        is_joint = any(len(joint.members) > 1 for joint in self._joints)
        keys = [key for key in self._fits.varying() if key != "series" or not is_joint]
        labels, arrays = self._fits.labels(keys=keys), {}
        for design in self._designs:
            paths = design.paths.at(design.size)
            arrays[labels[design.joint.members[0]]] = paths if paths.shape[2] > 1 else paths[..., 0]
        return arrays if len(self._joints) > 1 else arrays.popitem()[1]

    def _frame(self, tables: list[Columns]) -> pd.DataFrame:
        """Each table has the member of each row."""
        columns = frames.concatenated(tables)
        keys = frames.key_columns(self._fits, columns.pop("member"))
        return frames.frame(keys | frames.repeated(columns, 1))

    def _asked(self, ask: Asking, name: str, points: Floats, of: Any, lag: Any) -> pd.DataFrame:
        """`name` is the column of the points."""
        tables = []
        for design in self._designs:
            joint, members = design.joint, design.joint.members
            figure = Figure.checked(joint, of, lags_in_steps(lag, joint.fits[0].origin.timeline))
            rows, lags = ask(design, figure), figure.lags
            if callable(of):
                members, lags = members[[joint.leader or 0]], lags[-1:]
            labels = {
                "member": members.repeat(len(lags) * len(points)),
                "of": np.full(rows[0].size, "function" if callable(of) else of),
                "lag": np.tile(np.repeat(lags, len(points)), len(members)),
                name: np.tile(points, len(members) * len(lags)),
            }
            rows = rows if name in ("x", "value") else figure.possible(rows)
            tables.append(labels | dict(zip(_ENDS, rows.reshape(3, -1), strict=True)))
        frame = self._frame(tables)
        is_joint = any(len(design.joint.members) > 1 for design in self._designs)
        return frame.assign(series=ALL_SERIES) if callable(of) and is_joint else frame

    def quantile(self, q: Any, of: Any = "value", lag: Any = None) -> pd.DataFrame:
        """Quantiles of a figure of the episode, given the peak.

        Parameters
        ----------
        q : float or sequence of float
            The chance of a lower figure.
        of : {"value", "sum", "max", "min", "absmax", "count", "mean"} or function
            The value at a lag; or, over the episode, the sum, the extremes, the number of extreme
            values, or the mean. A function takes an array like ``paths``, and returns one number
            for each episode.
        lag : int, duration or a sequence of them, optional
            At which the value is taken, or the other figures end. By default all, and the last.

        Returns
        -------
        DataFrame
            ``of``, ``lag``, ``q``, ``estimate``, ``conf_low`` and ``conf_high``, for each series.

        Examples
        --------
        >>> flood = ts.episodes("flow ~ lag(-5:10)", data=river, period=100, seed=1)
        >>> flood.quantile(0.9, of="sum")[["estimate", "conf_low", "conf_high"]].round()
           estimate  conf_low  conf_high
        0     340.0     273.0      406.0
        """
        points = np.array(checks.probabilities("q", q))

        def ask(design: Design, figure: Figure) -> Floats:
            return figure.answers(design.paths).quantiles(design.size, points)

        return self._asked(ask, "q", points, of, lag)

    def shortfall(self, q: Any, of: Any = "value", lag: Any = None) -> pd.DataFrame:
        """The mean of a figure beyond its quantile, given the peak: the expected shortfall.

        Parameters
        ----------
        q : float or sequence of float
            As in :meth:`quantile`. Under 0.5 it is the mean below the quantile, and else above it.
        of, lag : optional
            As in :meth:`quantile`.

        Returns
        -------
        DataFrame
            ``of``, ``lag``, ``q``, ``estimate``, ``conf_low`` and ``conf_high``, for each series.

        Examples
        --------
        >>> crash = ts.episodes("logret(price) ~ lag(0:9)", data=oil, peak=-0.1, seed=1)
        >>> crash.shortfall(0.05, of="sum")["estimate"].round(2).item()
        -0.29
        """
        points = np.array(checks.probabilities("q", q))

        def ask(design: Design, figure: Figure) -> Floats:
            return figure.answers(design.paths).shortfalls(design.size, points)

        return self._asked(ask, "q", points, of, lag)

    def prob(
        self, above: Any = None, below: Any = None, of: Any = "value", lag: Any = None
    ) -> pd.DataFrame:
        """The chance that a figure of the episode lies above or below a level, given the peak.

        Parameters
        ----------
        above, below : float or sequence of float
            One of them.
        of, lag : optional
            As in :meth:`quantile`.

        Returns
        -------
        DataFrame
            ``of``, ``lag``, ``x``, ``estimate``, ``conf_low`` and ``conf_high``.

        Examples
        --------
        >>> flood = ts.episodes("flow ~ lag(-5:10)", data=river, period=100, seed=1)
        >>> flood.prob(above=10, lag=3)["estimate"].round(2).item()
        0.86
        """
        points = checks.limits(above, below, 'above=100, of="sum"')

        def ask(design: Design, figure: Figure) -> Floats:
            return figure.answers(design.paths).probabilities(design.size, points, below is None)

        return self._asked(ask, "x", points, of, lag)

    def return_level(
        self, of: Any = "sum", period: Any = (10, 100), lag: Any = None
    ) -> pd.DataFrame:
        """The level that a figure of an episode passes once in so many years, whatever its peak.

        In the lower tail it is a low level; but a count, "absmax" and a function always have a
        high one.

        Parameters
        ----------
        of, lag : optional
            As in :meth:`quantile`.
        period : float or sequence of float
            In years.

        Returns
        -------
        DataFrame
            ``of``, ``lag``, ``period``, ``estimate``, ``conf_low`` and ``conf_high``.

        Examples
        --------
        >>> flood = ts.episodes("flow ~ lag(-5:10)", data=river, seed=1)
        >>> flood.return_level(of=lambda p: (p > 15).sum(axis=1))["estimate"].tolist()
        [4.0, 9.0]
        """
        points = checks.points("period", period)

        def ask(design: Design, figure: Figure) -> Floats:
            check_period(design.joint.law, points.min())
            return figure.answers(design.joint.paths).levels(design.joint.law, points)

        return self._asked(ask, "period", points, of, lag)

    def period(self, value: Any, of: Any = "sum", lag: Any = None) -> pd.DataFrame:
        """Once in how many years does a figure of an episode reach a value?

        With a function that is true where several series all pass their limits, and a value of 1,
        this is their joint return period.

        Parameters
        ----------
        value : float or sequence of float
            Of the figure.
        of, lag : optional
            As in :meth:`quantile`.

        Returns
        -------
        DataFrame
            ``of``, ``lag``, ``value``, and in years ``estimate``, ``conf_low`` and ``conf_high``.

        Examples
        --------
        >>> both = ts.episodes("cbind(flow, rain) ~ lag(flow, -5:10)", data=river, seed=1)
        >>> at_once = lambda p: (p.max(axis=1) > [10, 40]).all(axis=1)
        >>> both.period(1, of=at_once)["estimate"].round(1).item()
        1.9
        """
        points = checks.points("value", value)

        def ask(design: Design, figure: Figure) -> Floats:
            return figure.answers(design.joint.paths).periods(design.joint.law, points)

        return self._asked(ask, "value", points, of, lag)

    def simulate(self, years: int, seed: Seed = None) -> pd.DataFrame:
        """A synthetic event set, with peaks of all sizes.

        Parameters
        ----------
        years : int
            Its length.
        seed : int or numpy.random.Generator, optional
            Repeats it.

        Returns
        -------
        DataFrame
            ``event`` and ``year``, which count from 1, ``lag``, and a column for each series.
            Groups and panels have their keys too; their events are independent of each other.

        Examples
        --------
        >>> both = ts.episodes("cbind(flow, rain) ~ lag(flow, -5:10)", data=river)
        >>> list(both.simulate(1000, seed=1))
        ['event', 'year', 'lag', 'flow', 'rain']
        """
        count = checks.integer("years", years, least=1)
        rng = np.random.default_rng(recordable_seed(seed))
        names, tables = self._fits.keys["series"].tolist(), []
        for joint in (design.joint for design in self._designs):
            columns, values = simulated(joint, count, rng)
            for m, column in zip(joint.members, values, strict=True):
                columns[f"{names[m]}_series" if names[m] in columns else names[m]] = column
            if len(self._joints) > 1:
                first = np.full(len(values[0]), joint.members[joint.leader or 0])
                columns = frames.key_columns(self._fits, first) | columns
            tables.append(frames.frame(columns))
        return tables[0] if len(tables) == 1 else pd.concat(tables, ignore_index=True)

    def _by_lag(self, names: tuple[str, ...], numbers: list[Floats]) -> pd.DataFrame:
        """From each design's [name, series, lag]."""
        tables = []
        for design, values in zip(self._designs, numbers, strict=True):
            members, lags = design.joint.members, design.joint.lags
            labels = {"member": members.repeat(len(lags)), "lag": np.tile(lags, len(members))}
            tables.append(labels | dict(zip(names, values.reshape(len(names), -1), strict=True)))
        return self._frame(tables)

    def exponents(self) -> pd.DataFrame:
        """How each lag grows with the peak: 1 in proportion, as the spectral tail process has it,
        and 0 not at all.

        It is the slope of the log of a value's mean size on the log of the peak's, at the levels of
        the record. Further out the slope may be another.

        Returns
        -------
        DataFrame
            ``lag``, ``estimate``, ``std_error``, ``conf_low`` and ``conf_high``, for each series.

        Examples
        --------
        >>> ts.episodes("flow ~ lag(-2:2)", data=river).exponents()["estimate"].round(2).tolist()
        [0.62, 0.95, 1.0, 1.0, 0.86]
        """
        names = ("estimate", "std_error", *_ENDS[1:])
        return self._by_lag(names, [design.catalogue.exponents for design in self._designs])

    @functools.cached_property
    def _medians(self) -> list[Floats]:
        return [
            design.quantiles("value", np.array([0.5])).reshape(3, *design.fan.shape[:2])
            for design in self._designs
        ]

    def tidy(self) -> pd.DataFrame:
        """The median at each lag with its interval, and the range of nine episodes in ten.

        Returns
        -------
        DataFrame
            ``lag``, ``estimate``, ``conf_low``, ``conf_high``, ``q05`` and ``q95``.

        Examples
        --------
        >>> flood = ts.episodes("flow ~ lag(-1:1)", data=river, peak=20)
        >>> flood.tidy()["estimate"].round(1).tolist()
        [12.0, 20.0, 15.8]
        """
        ranges = (np.moveaxis(design.fan[..., [0, -1]], -1, 0) for design in self._designs)
        numbers = [np.vstack(pair) for pair in zip(self._medians, ranges, strict=True)]
        return self._by_lag((*_ENDS, "q05", "q95"), numbers)

    def glance(self) -> pd.DataFrame:
        """One row for each series.

        Returns
        -------
        DataFrame
            The columns of every verb's ``glance()``, and ``peak``, ``period``, ``n_episodes`` and
            ``growth``.

        Examples
        --------
        >>> ts.episodes("flow", data=river).glance()["period"].item()
        10.0
        """
        numbers = np.full((len(self._fits), 3), np.nan)
        for design in self._designs:
            numbers[design.joint.members] = design.peak, design.period or np.nan, design.n_episodes
        return frames.glance(self._fits, self._problems).assign(
            peak=numbers[:, 0],
            period=numbers[:, 1],
            n_episodes=np.nan_to_num(numbers[:, 2]).astype(np.int64),
            growth="proportional" if self._joints[0].is_proportional else "estimated",
        )

    def _contents(self) -> dict[str, Any]:
        return super()._contents() | {"level": self._fits.options.level}

    def _page(self) -> Page:
        return wording.page(self._fits, self._designs, lambda: self._medians, self._doubts())

    @drawn
    def plot(self, ax: Any = None, **which: Unpack[Which]) -> Chart:
        """The median and the ranges of each series, under the record's largest episodes.

        Parameters
        ----------
        <ax>
        <which>

        <axes>

        Examples
        --------
        >>> ts.episodes("flow", data=river).plot().get_xlabel()
        'days from the peak'
        """
        chosen = self._fits.select(which)
        members = self._fits.codes.searchsorted(chosen.codes).tolist()
        return wording.chart(self._fits, self._designs, members)
