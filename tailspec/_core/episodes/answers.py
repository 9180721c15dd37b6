"""Figures of episodes, given a peak or over peaks of all sizes, with their intervals.

An interval adds errors in squares: that of having few episodes, from the block bootstrap; that of
the parameters; for returns, the change if their exponents were 1; and over all peaks, that of the
peaks' own return levels. Results are by [estimate or low or high, figure, point].
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailspec._base.arrays import Floats
from tailspec._base.quantiles import ranked_quantiles
from tailspec._core.episodes.paths import Paths
from tailspec._core.episodes.peaks import LOG_RAREST, Nodes, PeakLaw
from tailspec._core.intervals import wilson_end

_BEYOND = 7.0  # in the log period: rarer peaks add a thousandth to the rate
_BLOCK = 2**20  # numbers that are worked on at a time
_MOST_FOR_ERRORS = 400  # paths


@dataclass(frozen=True)
class Answers:
    paths: Paths
    figure: Callable[[Floats], Floats]  # from [path, lag, series] to [figure, path]
    way: int = 1  # in which the figure is extreme
    is_count: bool = False

    @property
    def _t(self) -> float:
        return self.paths.catalogue.t

    def _error(self, terms: Floats) -> Floats:
        """Find the error of the mean over the paths, which are on the last axis."""
        paths, rows = self.paths, terms.reshape(-1, terms.shape[-1])
        episodes = np.unique(paths.episodes)
        table = np.zeros((len(rows), len(paths.catalogue.peaks)))
        means = rows.reshape(len(rows), -1, len(episodes)).mean(axis=1)
        table[:, episodes] = (means - means.mean(axis=1, keepdims=True)) / len(episodes)
        return paths.catalogue.errors_of_sums(table).reshape(terms.shape[:-1])

    def _wilson(self, centre: Floats, events: np.ndarray) -> list[Floats]:
        n, share = len(np.unique(self.paths.episodes)), events.mean(axis=-1)
        design = n * self._error(events * 1.0) ** 2 / np.maximum(share * (1 - share), 1 / n)
        return [wilson_end(centre, self._t, np.fmax(design, 1) / n, way) for way in (-1, 1)]

    def _of_parameters(self, estimate: Callable[[Paths], Floats]) -> list[Floats]:
        """Find how far their error can move an estimate down, and up."""
        paths = self.paths.thinned(_MOST_FOR_ERRORS)
        catalogue, value = paths.catalogue, estimate(paths)

        def change(moved: Paths) -> Floats:
            with np.errstate(invalid="ignore"):
                return np.nan_to_num(estimate(moved) - value, posinf=0, neginf=0)

        changes = [self._t * change(each) for each in paths.moved_by_stretch()]
        variance = np.square(changes).sum(axis=0)
        limit = change(paths.in_the_limit()) if catalogue.is_of_returns else np.zeros_like(value)
        return [way * np.sqrt(variance + np.maximum(way * limit, 0) ** 2) for way in (-1, 1)]

    def quantiles(self, size: float, probabilities: Floats) -> Floats:
        is_whole = self.is_count

        def estimate(paths: Paths) -> Floats:
            return ranked_quantiles(np.sort(self.figure(paths.at(size))), probabilities, is_whole)

        figures = self.figure(self.paths.at(size))
        value, ordered = estimate(self.paths), np.sort(figures)
        if not self._t:
            return _bare(value)
        shares = self._wilson(probabilities + 0 * value, figures[:, None] <= value[..., None])
        of_episodes = [ranked_quantiles(ordered, p, is_whole) - value for p in shares]
        return _possible(_joined(value, of_episodes, self._of_parameters(estimate)), figures)

    def shortfalls(self, size: float, probabilities: Floats) -> Floats:
        """Average the quantiles beyond each probability (Acerbi & Tasche 2002)."""
        ways = np.where(probabilities < 0.5, -1, 1)[:, None]
        tails = np.minimum(probabilities, 1 - probabilities)[:, None]

        def terms(paths: Paths) -> Floats:
            figures = self.figure(paths.at(size))
            limits = np.quantile(figures, probabilities, 1, method="inverted_cdf").T[..., None]
            return limits + ways * np.maximum(ways * (figures[:, None] - limits), 0) / tails

        value = terms(self.paths).mean(axis=-1)
        if not self._t:
            return _bare(value)
        error = self._t * self._error(terms(self.paths))
        return _joined(
            value, [-error, error], self._of_parameters(lambda p: terms(p).mean(axis=-1))
        )

    def probabilities(self, size: float, limits: Floats, is_above: bool) -> Floats:
        def events(paths: Paths) -> np.ndarray:
            figures = self.figure(paths.at(size))
            return (np.greater if is_above else np.less)(figures[:, None], limits[:, None])

        happened = events(self.paths)
        value = happened.mean(axis=-1)
        if not self._t:
            return _bare(value)
        of_parameters = self._of_parameters(lambda paths: events(paths).mean(axis=-1))
        rows = _joined(value, np.subtract(self._wilson(value, happened), value), of_parameters)
        return np.clip(rows, 0, 1)

    def _oriented(self, paths: Paths, nodes: Nodes) -> Floats:
        """Find the figures by [figure, node, path], turned so that the extreme ones are highest."""
        sizes = nodes.sizes(len(paths))
        blocks = np.array_split(
            sizes, min(len(sizes) * paths.slopes.size // _BLOCK + 1, len(sizes))
        )
        figures = np.hstack([self.figure(paths.at(block)) for block in blocks])
        return self.way * figures.reshape(len(figures), *sizes.shape)

    def levels(self, law: PeakLaw, periods: Floats) -> Floats:
        """Solve the equation of peaks.py for x."""
        nodes, rates = Nodes.of(law, max(np.log(periods.max()), 0) + _BEYOND), 1 / periods
        figures = self._oriented(self.paths, nodes)
        value = nodes.levels(figures, rates)
        if not self._t:
            return self.way * _bare(value)
        reached = np.nextafter(value, -np.inf)

        def level(paths: Paths) -> Floats:
            return nodes.levels(self._oriented(paths, nodes), rates)

        def log_rate(paths: Paths) -> Floats:
            rate = nodes.rates_beyond(self._oriented(paths, nodes), reached).mean(axis=-1)
            return np.log(np.maximum(rate, rates * np.exp(-_BEYOND)))

        by_path = nodes.rates_beyond(figures, reached)
        error = self._t * self._error(by_path) / by_path.mean(axis=-1)
        # A count jumps, so the parameters' error is taken of its rate, which moves smoothly.
        in_rate = in_level = [0 * value] * 2
        if (figures == np.rint(figures)).all():
            in_rate = self._of_parameters(log_rate)
        else:
            in_level = self._of_parameters(level)
        _, lower, higher = _joined(0 * value, [-error, error], in_rate)
        of_rate = [nodes.levels(figures, rates * np.exp(-end)) - value for end in (lower, higher)]
        others = [self._oriented(self.paths, end) for end in _ends(nodes, law)]
        of_peaks = np.sort([nodes.levels(other, rates) for other in others], axis=0) - value
        rows = _possible(_joined(value, of_rate, in_level, of_peaks), np.hstack([figures, *others]))
        return self.way * rows[[0, 1, 2] if self.way > 0 else [0, 2, 1]]

    def periods(self, law: PeakLaw, values: Floats) -> Floats:
        """Solve it for T, with the figures that reach the values."""
        nodes, limits = Nodes.of(law, LOG_RAREST), np.nextafter(self.way * values, -np.inf)

        def by_path(paths: Paths, nodes: Nodes) -> Floats:
            figures = self._oriented(paths, nodes)
            return nodes.rates_beyond(figures, limits + np.zeros((len(figures), 1)))

        def estimate(paths: Paths, nodes: Nodes = nodes) -> Floats:
            return -np.log(by_path(paths, nodes).mean(axis=-1))

        with np.errstate(divide="ignore", invalid="ignore"):
            value = estimate(self.paths)
            if not self._t:
                return np.exp(_bare(value))
            error = self._t * self._error(by_path(self.paths, nodes)) * np.exp(value)
            of_peaks = np.sort([estimate(self.paths, end) for end in _ends(nodes, law)], axis=0)
            rows = _joined(value, [-error, error], of_peaks - value, self._of_parameters(estimate))
            return np.exp(np.where(np.isinf(value), [value, of_peaks[0], value], rows))


def _ends(nodes: Nodes, law: PeakLaw) -> list[Nodes]:
    """Move the peaks to each end of their intervals."""
    return [replace(nodes, edge_sizes=sizes) for sizes in law.ends(nodes.edges)]


def _joined(value: Floats, *errors: Any) -> Floats:
    """Add errors in squares. Each is a pair: how far it moves the value down, and up."""
    down, up = np.sqrt(np.square(errors).sum(axis=0))
    return np.array([value, value - down, value + up])


def _possible(rows: Floats, figures: Floats) -> Floats:
    """Take counts that occur for the ends of a figure that is always whole."""
    figures = figures.reshape(len(figures), -1)
    if (figures != np.rint(figures)).any():
        return rows
    least, most = figures.min(axis=1, keepdims=True), figures.max(axis=1, keepdims=True)
    rows[1:] = np.clip(np.rint(rows[1:]), least, most)
    return np.array([rows[0], rows[:2].min(axis=0), rows[::2].max(axis=0)])


def _bare(value: Floats) -> Floats:
    return np.array([value, np.nan * value, np.nan * value])
