"""The result of `spectral_tail`."""

from dataclasses import replace
from typing import Annotated, Any, TypedDict, Unpack, cast

import numpy as np
import pandas as pd

from tailspec._base import checks
from tailspec._base.arrays import Bools, Columns, Floats, Ints
from tailspec._base.errors import TailspecError
from tailspec._base.keywords import spelled_out
from tailspec._base.messages import Message, note
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.inference.null import SIGNIFICANCE
from tailspec._engine.results import charts, frames, overview, verdicts, wording
from tailspec._engine.results.base import LaggedResult
from tailspec._engine.results.contrast import ContrastResult, paired
from tailspec._engine.results.displayed import Which, drawn
from tailspec._engine.results.language import Voice, percent
from tailspec._engine.results.notes import counted_notes
from tailspec._render.chart import Chart, Panel
from tailspec._render.page import Grid, cell
from tailspec._spectral.estimator import DEFAULT_METHODS, SpectralTail, event_text

_LAW_GRID = np.arange(-60, 61) / 30
_LONGEST_TABLE, _MOST_LAGS, _MOST_XS = 10, 8, 4  # of a short summary


class _OnePair(TypedDict, total=False):
    series: Annotated[Any, None]
    given: Annotated[Any, None]
    group: Annotated[Any, None]
    tail: Annotated[Any, None]


def _n_over_one(fit: Fit) -> Ints:
    return (fit.estimates.value > 1 + 1e-12).sum(axis=1)


def _as_kind(fit: Fit, kind: str) -> Fit:
    if kind == "tail":
        return fit
    labels, value, above = fit.labels, fit.estimates.value, kind == "sf"
    flip = (labels["x"] >= 0) != above
    events = zip(labels["lag"].tolist(), labels["x"].tolist(), strict=True)
    labels = labels | {"term": np.array([event_text(lag, x, above) for lag, x in events])}
    return replace(
        fit,
        estimates=replace(fit.estimates, labels=labels, value=np.where(flip, 1 - value, value)),
        conf_low=np.where(flip, 1 - fit.conf_high, fit.conf_low),
        conf_high=np.where(flip, 1 - fit.conf_low, fit.conf_high),
    )


def _evaluated(fit: Fit, xs: Floats, lag: Any, method: Any, with_intervals: bool) -> Fit:
    """The law at other x, from the exceedances that the fit holds."""
    labels = fit.labels
    rows = charts.matching(labels, {"lag": lag, "method": method})
    estimator = replace(
        cast(SpectralTail, fit.estimator),
        xs=tuple(xs.tolist()),
        lags=(int(labels["lag"][rows][0]),),
        methods=tuple(dict.fromkeys(labels["method"][rows].tolist())),
    )
    return fit.refitted(estimator, None if with_intervals else fit.options.without_bootstrap())


def _event_words(voice: Voice, lag: int, x: float) -> tuple[str, str]:
    """Its subject and its predicate."""
    sizes = {0.5: "half the extreme's size", 1: "the extreme's size"}
    size = sizes.get(abs(x), f"{abs(x):g} times the extreme's size")
    sign = "positive" if x >= 0 else "negative"
    return voice.value_at(lag), f"{sign} and over {size}" if x else sign


def _first_lag(labels: Columns) -> Bools:
    """The rows of the first method, at the nearest lag ahead."""
    lags = labels["lag"]
    lag = lags[lags >= 0].min() if (lags >= 0).any() else lags.max()
    return (labels["method"] == labels["method"][0]) & (lags == lag)


def _first_event(labels: Columns) -> int:
    """Among those, the first with a positive x if there is one."""
    return int((_first_lag(labels) & ((labels["x"] >= 0) | (labels["x"] < 0).all())).argmax())


def _at_points_of(first: Fit, second: Fit, sign: int) -> Fit:
    """The second fit at the first one's x; their defaults differ if only one is non-negative."""
    xs = tuple(dict.fromkeys((sign * first.labels["x"] + 0.0).tolist()))
    return second.refitted(replace(cast(SpectralTail, second.estimator), xs=xs))


class SpectralTailResult(LaggedResult):
    """The law of Theta[t], as :func:`spectral_tail` returns it.

    Examples
    --------
    >>> res = ts.spectral_tail("logret(price) ~ lag(1:5)", data=oil, seed=1)
    >>> print(res.summary())
                         Spectral tail process: logret(price)
    ...
    """

    __module__ = "tailspec"
    _title = "Spectral tail process"

    def _explanation(self) -> str:
        whose = "the response" if "given" in self._fits.keys else "the value"
        return (
            f"Theta[t] is {whose} t steps after an extreme, over the extreme's size. Alpha is the "
            "tail index: the smaller, the heavier the tail."
        )

    def _findings(self) -> str:
        fit, voice, null = self._fits.parts[0], Voice.of(self._fits), self._verdicts.only
        labels = fit.labels
        rows, is_found = _first_lag(labels), bool(null and null.p_value <= SIGNIFICANCE)
        row = _first_event(labels)
        verdict = last = ""
        if null:
            shown = labels["method"] == labels["method"][0]
            shown = shown if null.scores[shown].any() else np.ones(len(shown), bool)
            by_lag = pd.Series(null.scores[shown]).groupby(labels["lag"][shown]).max()
            verdict = verdicts.dependence(voice, null, null.scores.max() > -null.scores.min() / 2)
            last = "Estimates above 0 mean nothing here: ordinary values reach that size anyway."
        if null and is_found:
            row = int(np.where(rows, null.scores, -np.inf).argmax())
            # The best of several x scores about 1 by chance.
            scores = by_lag.to_numpy() - 0.5 * (rows.sum() > 1)
            last = verdicts.lasting(voice, by_lag.index, scores, null)
        subject, predicate = _event_words(voice, labels["lag"][row], labels["x"][row])
        is_limit = labels["method"][row] == "limit"
        after = "After ever larger extremes" if is_limit else voice.after_extreme(fit)
        fraction = verdicts.estimate_against_null(fit, row, null)
        return verdicts.sentences(verdict, f"{after}, {subject} is {predicate} {fraction}.", last)

    def _in_words(self) -> str:
        """The law at the first lag and at the last, of a single member."""
        fit, voice = self._fits.parts[0], Voice.of(self._fits)
        table = pd.DataFrame(fit.table())
        sizes = table.groupby(["lag", table["x"].abs()])["estimate"].sum()
        first, last = table["lag"].agg(["min", "max"])
        later = f"; {voice.when(last)}, {percent(sizes[last, 0.5])} and {percent(sizes[last, 1])}"
        return (
            f"Measured against the extreme itself (its spectral tail), {voice.value_at(first)} is "
            f"over half as large {percent(sizes[first, 0.5])} of the time, and larger still "
            f"{percent(sizes[first, 1])}{later if last > first else ''}."
        )

    def _headline(self) -> wording.Headline:
        labels = self._fits.first.labels
        row = _first_event(labels)
        voice = Voice.of(self._fits)
        voice = replace(voice, given=voice.response)
        subject, predicate = _event_words(voice, labels["lag"][row], labels["x"][row])
        words = f"The chance that {subject} is {predicate}"
        return wording.Headline(labels["term"][row], words, percent)

    def _short_grid(self) -> Grid | None:
        table, null = self._fits.parts[0].table(), self._verdicts.only
        if len(table["term"]) <= _LONGEST_TABLE:
            return None
        method, lags = table["method"][0], wording.thinned(np.unique(table["lag"]), _MOST_LAGS)
        xs = np.unique(table["x"])
        columns = {"t": [method, *map(str, lags)]}
        for x in xs[np.unique(np.linspace(0, len(xs) - 1, _MOST_XS).round().astype(int))]:
            rows = (table["method"] == method) & (table["x"] == x) & np.isin(table["lag"], lags)
            expected = null.expected[rows] if null else np.full(len(lags), np.nan)
            pairs = zip(table["estimate"][rows], expected, strict=True)
            heading = f"Theta[t] {'>' if x >= 0 else '<='} {x:g}"
            columns[heading] = ["data | chance", *(f"{cell(a)} | {cell(b)}" for a, b in pairs)]
        return Grid.of_figures(columns)

    def _own_notes(self) -> list[Message]:
        methods = set(self._fits.parts[0].labels["method"])
        advice = "{} outside [0, 1], shown as computed; prefer the forward estimate there."
        projection = (
            "The projection estimator pools the values in a window around each extreme. It varies "
            "least, but reads low where clusters outlast the window."
        )
        backward = (
            "Forward counts what follows each extreme; backward infers it from what precedes."
        )
        both_tails = "For one tail too, alpha is that of all |X| beyond the threshold."
        reach = 'These figures hold at this threshold; method="limit" extrapolates.'
        if "limit" in methods:
            reach = (
                'The method "limit" extrapolates to ever higher thresholds, and its intervals are '
                "for that limit. It resolves x only to about the size of an ordinary value over "
                "that of an extreme, which is near 0.25 at the default threshold. Where Theta has "
                "an atom within that distance of x, as in a moving average, the intervals fail, "
                "and would fail at twice their width."
            )
            reach += " The others describe extremes at this threshold." if len(methods) > 1 else ""
        return [
            *counted_notes(self._fits, {"over one": ("backward estimate", advice, _n_over_one)}),
            *note("projection", projection, when="projection" in methods),
            *note("backward", backward, when="backward" in methods and len(methods) > 1),
            *note("one tail", both_tails, when=self._fits.naming.tails != ("both",)),
            *note("threshold", reach),
        ]

    def tidy(self, kind: str = "tail") -> pd.DataFrame:
        """One row for each estimate, with its standard error and interval.

        Parameters
        ----------
        kind : {"tail", "cdf", "sf"}
            ``"cdf"`` is P(Theta <= x) and ``"sf"`` is P(Theta > x). ``"tail"`` is the first for
            x < 0 and the second for x >= 0.

        Returns
        -------
        DataFrame
            The fit's labels, and ``term``, ``estimate``, ``std_error``, ``conf_low``,
            ``conf_high`` and ``n_exceed``.

        Examples
        --------
        >>> res.tidy(kind="cdf")["term"][3]
        'P(Theta[1] <= 1)'
        """
        checks.choice("kind", kind, ("tail", "cdf", "sf"))
        return frames.stacked(self._fits, lambda fit: frames.estimate_rows(_as_kind(fit, kind)))

    @spelled_out()
    def cdf(
        self, x: Any, lag: int | None = None, method: str | None = None, **which: Unpack[_OnePair]
    ) -> float | Floats:
        """P(Theta[lag] <= x) at any x, without a refit.

        Parameters
        ----------
        x : float or array_like
            In units of the extreme's size.
        lag, method : optional
            One of those fitted; by default the first.
        series, given, group, tail : optional
            Which fit, if the result holds several.

        Returns
        -------
        float or array
            In the shape of ``x``.

        Examples
        --------
        >>> res.cdf([-0.75, 0.75], lag=2, method="forward").round(3)
        array([0.091, 0.894])
        """
        return self._law("cdf", x, lag, method, which)

    @spelled_out()
    def sf(
        self, x: Any, lag: int | None = None, method: str | None = None, **which: Unpack[_OnePair]
    ) -> float | Floats:
        """P(Theta[lag] > x) at any x, without a refit.

        Parameters
        ----------
        x, lag, method, series, given, group, tail : optional
            As in :meth:`cdf`.

        Returns
        -------
        float or array
            In the shape of ``x``.

        Examples
        --------
        >>> round(res.sf(0.75, lag=2, method="forward"), 3)
        0.106
        """
        return self._law("sf", x, lag, method, which)

    def _law(self, kind: str, x: Any, lag: Any, method: Any, which: _OnePair) -> Any:
        fit = self._fits.select_one(which).parts[0]
        if checks.is_sequence(lag) or checks.is_sequence(method):
            raise TailspecError(f"{kind}() takes one lag and one method; tidy() has them all.")
        method = fit.labels["method"][0] if method is None else method
        law = _evaluated(fit, checks.points("x", np.ravel(x)), lag, method, False)
        values = _as_kind(law, kind).estimates.value[0]
        return values.reshape(np.shape(x)) if np.ndim(x) else float(values[0])

    def contrast(
        self, *, series: Any = None, group: Any = None, tail: Any = None, mirror: bool = False
    ) -> ContrastResult:
        """The difference between two tails, groups or series of this fit.

        Parameters
        ----------
        series, group, tail : optional
            One of them is a list of two, for the first minus the second; it can be left out if
            the fit has just two. A single value of another narrows the fit down.
        mirror : bool
            Take the second side at -x. Between tails, this sets a further fall after a crash
            against a further rise after a rally.

        Returns
        -------
        ContrastResult

        Examples
        --------
        >>> tails = ts.spectral_tail("logret(price)", data=oil, tail=["lower", "upper"], seed=1)
        >>> tails.contrast(mirror=True).tidy()["term"][0]
        'P(Theta[1] <= -1) - P(Theta[1] > 1)'
        """
        self._require_replicates("contrast")
        key, firsts, seconds = paired(self._fits, {"series": series, "group": group, "tail": tail})
        sign = -1 if mirror else 1
        return ContrastResult(key, firsts, seconds, lambda a, b: _at_points_of(a, b, sign))

    @drawn
    def plot(
        self,
        ax: Any = None,
        *,
        lag: int | None = None,
        x: Any = None,
        method: Any = None,
        **which: Unpack[Which],
    ) -> Chart:
        """The estimates by lag over the band of independence or, given ``lag``, the law there.

        Parameters
        ----------
        <ax>
        lag : int, optional
            Draw the distribution function of Theta[lag], at ``x`` or from -2 to 2.
        x, method : value or list of values, optional
            What to draw; by default all that was fitted, but of forward and backward the first.
        <which>

        <axes>

        Examples
        --------
        >>> res.plot(method="forward").get_ylabel()
        'probability'
        >>> res.plot(lag=1).get_ylabel()
        'P(Theta[1] <= x)'
        """
        fits = self._fits.select(which)
        about, title = wording.subject(fits), "What follows an extreme"
        if overview.is_needed(fits):
            wanted = {"x": x, "method": method, "lag": lag}
            chance = self._verdicts.column(fits)
            return overview.chart(fits, title + about, "probability", wanted, chance)
        fits, about = fits.successful(), about + charts.interval_note(fits)
        if lag is None:
            if (
                method is None
                and cast(SpectralTail, fits.first.estimator).methods == DEFAULT_METHODS
            ):
                method = DEFAULT_METHODS[0]
            wanted, nulls = {"x": x, "method": method}, self._verdicts.of_members(fits)
            return charts.probability_chart(fits, title + about, wanted, ax, nulls)
        lag = checks.integer("lag", lag)
        panels = [
            _law_panel(fit, x, lag, method, label)
            for fit, label in zip(fits.each(), fits.labels(), strict=True)
        ]
        x_label = "x (relative to the extreme's size)"
        title = f"Law of Theta[{lag}]{about}"
        return Chart(title, x_label, f"P(Theta[{lag}] <= x)", panels)


def _law_panel(fit: Fit, x: Any, lag: int, method: Any, title: str) -> Panel:
    xs = _LAW_GRID if x is None else np.sort(checks.points("x", x))
    if x is None and fit.exceedances.is_nonnegative[0]:
        xs = xs[xs >= 0]
    table = _as_kind(_evaluated(fit, xs, lag, method, True), "cdf").table()
    curves = []
    for number, name in enumerate(dict.fromkeys(table["method"].tolist())):
        rows = table["method"] == name
        if name == "backward" and x is None:
            # Near 0 its terms are unbounded, and a single one would fill the picture.
            table["estimate"][rows & (np.abs(table["x"]) < 0.3)] = np.nan
            table["conf_low"][rows & (np.abs(table["x"]) < 0.3)] = np.nan
            name = "backward, for |x| >= 0.3"
        curves.append(charts.curve_of(table, rows, xs, name, number))
    return Panel(curves, title)
