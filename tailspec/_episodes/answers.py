"""Figures of episodes, given a peak or over peaks of all sizes, with their intervals.

An interval adds errors in squares: that of having few episodes, from the block bootstrap; that of
the exponents; for heavy-tailed returns, the change if those were 1; and over all peaks, that of the
peaks' own return levels. Results are by [estimate or low or high, figure, point].
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Floats
from tailspec._base.errors import TailspecError, brief
from tailspec._base.quantiles import ranked_quantiles
from tailspec._core.intervals import t_quantile, wilson_end
from tailspec._episodes.catalogue import Catalogue, Paths
from tailspec._episodes.peaks import PeakLaw
from tailspec._paths.figures import STATISTICS, accumulated, extreme_limits

_STEP = 0.2  # of the log period, between the peaks over which a rate is summed
_BEYOND = 7.0  # in the log period: rarer peaks add a thousandth to the rate
_BLOCK = 2**20  # numbers that are worked on at a time
_MOST_FOR_ERRORS = 400  # paths


@dataclass(frozen=True)
class Figure:
    """What `of` makes of each path: a column for each series and lag, or a function's one."""

    catalogue: Catalogue
    of: Any
    lags: list[int]

    @classmethod
    def checked(cls, catalogue: Catalogue, of: Any, lags: list[int] | None) -> "Figure":
        window = catalogue.lags.tolist()
        if not callable(of):
            checks.choice("of, unless it is a function,", of, STATISTICS)
        elif lags is not None:
            raise TailspecError("A function gets the whole episodes; leave lag out.")
        if not set(lags or []) <= set(window):
            raise TailspecError(
                f"lag={brief(lags)} lies outside the episodes, which run from {window[0]} to "
                f"{window[-1]}. Fit again with more lags."
            )
        return cls(catalogue, of, lags or (window if of == "value" else window[-1:]))

    @property
    def way(self) -> int:
        """In which it is extreme: that of the tail, unless it counts, is a size or is a user's."""
        is_upwards = callable(self.of) or self.of in ("count", "absmax")
        return 1 if is_upwards else self.catalogue.side or 1

    def __call__(self, paths: Floats) -> Floats:
        """From [path, lag, series] to [figure, path]."""
        if callable(self.of):
            return self._users(paths if paths.shape[2] > 1 else paths[..., 0])[None]
        catalogue, values = self.catalogue, paths.T.copy()
        for j, track in enumerate(catalogue.tracks):
            other = track.record if j != catalogue.leader and self.of == "count" else None
            accumulated(values[j : j + 1], self.of, extreme_limits(catalogue.extremes, other))
        return values[:, np.subtract(self.lags, catalogue.lags[0])].reshape(-1, len(paths))

    def possible(self, rows: Floats) -> Floats:
        """Estimates and their ends, by [row, figure, point], within what the bounds allow."""
        if callable(self.of):
            return rows
        bounds = np.array([track.bounds for track in self.catalogue.tracks]).T[..., None]
        steps = np.subtract(self.lags, self.catalogue.lags[0] - 1)
        if self.of in ("count", "absmax"):
            most = np.abs(bounds).max(axis=0) if self.of == "absmax" else np.ones_like(bounds[0])
            bounds = np.array([np.zeros_like(most), np.fmin(most, 1e300)])
        low, high = (bounds * steps ** (self.of in ("sum", "count"))).reshape(2, -1, 1)
        return np.clip(rows, low, high)

    def _users(self, paths: Floats) -> Floats:
        returned = self.of(paths)
        try:
            numbers = np.asarray(returned, np.float64)
        except (TypeError, ValueError):
            numbers = None
        if numbers is None or numbers.shape != paths.shape[:1]:
            got = brief(returned) if numbers is None else f"the shape {numbers.shape}"
            raise TailspecError(
                f"The function in of= must return one number for each episode. It was given an "
                f"array of shape {paths.shape}, and returned {got}. Reduce over the other axes, as "
                "in lambda p: p.sum(axis=1)."
            )
        if not np.isfinite(numbers).all():
            raise TailspecError(
                "The function in of= returned NaN or an infinite value; it must not."
            )
        return numbers


@dataclass(frozen=True)
class Answers:
    paths: Paths
    figure: Figure

    @property
    def _t(self) -> float:
        """Student's quantile; 0 without a bootstrap."""
        catalogue = self.paths.catalogue
        blocks, level = catalogue.context.bootstrap.blocks, catalogue.fits[0].options.level
        return float(t_quantile(blocks.degrees_of_freedom, 1 - level)[0]) if blocks else 0.0

    def _error(self, terms: Floats) -> Floats:
        """Of the mean over the paths, on the last axis."""
        paths, rows = self.paths, terms.reshape(-1, terms.shape[-1])
        episodes = np.unique(paths.episodes)
        table = np.zeros((len(rows), len(paths.catalogue.rows)))
        means = rows.reshape(len(rows), -1, len(episodes)).mean(axis=1)
        table[:, episodes] = (means - means.mean(axis=1, keepdims=True)) / len(episodes)
        return paths.catalogue.errors_of_sums(table).reshape(terms.shape[:-1])

    def _wilson(self, centre: Floats, events: np.ndarray) -> list[Floats]:
        n, share = len(np.unique(self.paths.episodes)), events.mean(axis=-1)
        design = n * self._error(events * 1.0) ** 2 / np.maximum(share * (1 - share), 1 / n)
        return [wilson_end(centre, self._t, np.fmax(design, 1) / n, way) for way in (-1, 1)]

    def _of_exponents(self, estimate: Callable[[Paths], Floats]) -> list[Floats]:
        """How far their error can move an estimate down, and up."""
        paths = self.paths.thinned(_MOST_FOR_ERRORS)
        catalogue, value = paths.catalogue, estimate(paths)

        def change(moved: Paths) -> Floats:
            with np.errstate(invalid="ignore"):
                return np.nan_to_num(estimate(moved) - value, posinf=0, neginf=0)

        changes = [self._t * change(each) for each in catalogue.moved_by_stretch(paths)]
        variance = np.square(changes).sum(axis=0)
        limit = change(paths.in_the_limit()) if catalogue.is_heavy else np.zeros_like(value)
        return [way * np.sqrt(variance + np.maximum(way * limit, 0) ** 2) for way in (-1, 1)]

    def quantiles(self, size: float, probabilities: Floats) -> Floats:
        is_whole, peak = self.figure.of == "count", np.array([size])

        def estimate(paths: Paths) -> Floats:
            return ranked_quantiles(np.sort(self.figure(paths.at(peak))), probabilities, is_whole)

        figures = self.figure(self.paths.at(peak))
        value, ordered = estimate(self.paths), np.sort(figures)
        if not self._t:
            return _bare(value)
        shares = self._wilson(probabilities + 0 * value, figures[:, None] <= value[..., None])
        of_episodes = [ranked_quantiles(ordered, p, is_whole) - value for p in shares]
        return _possible(_joined(value, of_episodes, self._of_exponents(estimate)), figures)

    def probabilities(self, size: float, limits: Floats, is_above: bool) -> Floats:
        def events(paths: Paths) -> np.ndarray:
            figures = self.figure(paths.at(np.array([size])))
            return (np.greater if is_above else np.less)(figures[:, None], limits[:, None])

        happened = events(self.paths)
        value = happened.mean(axis=-1)
        if not self._t:
            return _bare(value)
        of_exponents = self._of_exponents(lambda paths: events(paths).mean(axis=-1))
        rows = _joined(value, np.subtract(self._wilson(value, happened), value), of_exponents)
        return np.clip(rows, 0, 1)

    def _scores(self, paths: Paths, sizes: Floats) -> Floats:
        """By [figure, peak, path], turned so that the extreme ones are the highest."""
        numbers = len(sizes) * len(paths) * len(paths.catalogue.lags) * len(paths.exponents)
        blocks = np.array_split(sizes, min(numbers // _BLOCK + 1, len(sizes)))
        figures = np.hstack([self.figure(paths.at(block)) for block in blocks])
        return self.figure.way * figures.reshape(len(figures), len(sizes), len(paths))

    def levels(self, law: PeakLaw, periods: Floats) -> Floats:
        """The x for which sum over peaks z of rate(z) P(figure > x | z) is 1 / period."""
        log_periods, rates = _nodes(law, np.log(periods.max()))
        sizes, wanted = law.sizes(log_periods), 1 / periods

        scores = self._scores(self.paths, sizes)
        value = _levels(scores, rates, wanted)
        if not self._t:
            return self.figure.way * _bare(value)

        def log_rate(paths: Paths) -> Floats:
            rate = _rates_beyond(self._scores(paths, sizes), rates, value).mean(axis=-1)
            return np.log(rate + np.finfo(float).tiny)

        # These two are errors of the rate, which moves smoothly even where the figure jumps.
        error = self._t * self._error(_rates_beyond(scores, rates, value)) / wanted
        _, lower, higher = _joined(0 * value, [-error, error], self._of_exponents(log_rate))
        of_rate = [_levels(scores, rates, wanted * np.exp(-end)) - value for end in (lower, higher)]
        others = [self._scores(self.paths, ends) for ends in law.ends(log_periods)]
        of_peaks = np.sort([_levels(scored, rates, wanted) for scored in others], axis=0) - value
        rows = _possible(_joined(value, of_rate, of_peaks), np.hstack([scores, *others]))
        return self.figure.way * rows[[0, 1, 2] if self.figure.way > 0 else [0, 2, 1]]

    def periods(self, law: PeakLaw, values: Floats) -> Floats:
        """One over that sum, for figures that reach the values."""
        log_periods, rates = _nodes(law, np.log(law.years) + _BEYOND)
        sizes, limits = law.sizes(log_periods), np.nextafter(self.figure.way * values, -np.inf)

        def by_path(paths: Paths, sizes: Floats) -> Floats:
            scores = self._scores(paths, sizes)
            return _rates_beyond(scores, rates, limits + np.zeros((len(scores), 1)))

        def estimate(paths: Paths, sizes: Floats = sizes) -> Floats:
            return -np.log(by_path(paths, sizes).mean(axis=-1))

        with np.errstate(divide="ignore", invalid="ignore"):
            value = estimate(self.paths)
            if not self._t:
                return np.exp(_bare(value))
            error = self._t * self._error(by_path(self.paths, sizes)) * np.exp(value)
            of_peaks = np.sort([estimate(self.paths, end) for end in law.ends(log_periods)], axis=0)
            rows = _joined(value, [-error, error], of_peaks - value, self._of_exponents(estimate))
            return np.exp(np.where(np.isinf(value), [value, of_peaks[0], value], rows))


def _joined(value: Floats, *errors: Any) -> Floats:
    """Each error is a pair: how far it moves the value down, and up."""
    down, up = np.sqrt(np.square(errors).sum(axis=0))
    return np.array([value, value - down, value + up])


def _possible(rows: Floats, figures: Floats) -> Floats:
    """A figure that is always whole is a count, and its ends are counts that occur."""
    figures = figures.reshape(len(figures), -1)
    if (figures != np.rint(figures)).any():
        return rows
    least, most = figures.min(axis=1, keepdims=True), figures.max(axis=1, keepdims=True)
    rows[1:] = np.clip(np.rint(rows[1:]), least, most)
    return np.array([rows[0], rows[:2].min(axis=0), rows[::2].max(axis=0)])


def _bare(value: Floats) -> Floats:
    return np.array([value, np.nan * value, np.nan * value])


def _nodes(law: PeakLaw, log_period: float) -> tuple[Floats, Floats]:
    """The log periods of some peaks, and the rate of those for which each stands."""
    edges = np.arange(-np.log(law.rate), max(log_period, 0) + _BEYOND, _STEP)
    return edges + _STEP / 2, -np.diff(np.exp(-edges), append=0)


def _rates_beyond(scores: Floats, rates: Floats, limits: Floats) -> Floats:
    """By [figure, limit, path]. Between two peaks, a path passes the limit part of the way."""
    passed = []
    for limit in limits.T:
        gaps = scores - limit[:, None, None]
        slopes = np.abs(np.gradient(scores, axis=1)) + np.finfo(float).tiny
        with np.errstate(over="ignore"):
            passed.append(rates @ np.clip(0.5 + gaps / slopes, 0, 1))
    return np.stack(passed, axis=1)


def _levels(scores: Floats, rates: Floats, wanted: Floats) -> Floats:
    """By [figure, rate]."""
    levels, wanted = [], np.broadcast_to(wanted, (len(scores), wanted.shape[-1]))
    for of_figure, asked in zip(scores, wanted, strict=True):
        distinct, places = np.unique(-of_figure, return_inverse=True)
        weights = np.bincount(places.ravel(), rates.repeat(of_figure.shape[1]) / of_figure.shape[1])
        beyond = weights.cumsum()
        if (distinct == np.rint(distinct)).all():  # a count stays one
            level = distinct.take(beyond.searchsorted(asked), mode="clip")
        else:
            level = np.interp(np.log(asked), np.log(beyond - weights / 2), distinct)
        levels.append(-level)
    return np.array(levels)
