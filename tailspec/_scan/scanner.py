"""Fits at many thresholds, from the exceedances of the lowest."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailspec._base import checks
from tailspec._base.arrays import Floats, Ints, Ragged
from tailspec._base.effort import Effort
from tailspec._base.errors import TailspecError
from tailspec._base.messages import Message, error
from tailspec._core.levels import averaging
from tailspec._data.batch.batch import Batch
from tailspec._data.series.timeline import Origin
from tailspec._engine.estimator import Estimator
from tailspec._engine.exceedances.exceedances import Exceedances
from tailspec._engine.exceedances.finding import Needs
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fitter import Fitter
from tailspec._engine.options import AUTO_FRACTION, ThresholdRule
from tailspec._kernels.selection import MIN_AUTO_K, minimum_distance_thresholds

DEFAULT_STEPS = 12
_VERY_LONG = np.array(10**15)


def checked_rules(quantile: Any, k: Any) -> tuple[ThresholdRule, ...]:
    if quantile is not None and k is not None:
        raise TailspecError("Give only one of quantile and k.")
    if quantile is not None:
        return tuple(ThresholdRule(level) for level in checks.probabilities("quantile", quantile))
    ks = () if k is None else checks.several("k", k)
    return tuple(ThresholdRule(k=checks.integer("k", count, 1)) for count in ks)


def lowest_of(rules: tuple[ThresholdRule, ...]) -> ThresholdRule:
    """Without rules, k runs over the range that k="auto" searches."""
    default = ThresholdRule(quantile=1 - AUTO_FRACTION)
    return max(rules, key=lambda rule: int(rule.count(_VERY_LONG)), default=default)


@dataclass(frozen=True)
class Scanner(Fitter):
    """Gives several fits of each member, with their k as `steps`."""

    rules: tuple[ThresholdRule, ...] = ()
    before: tuple[Estimator, ...] = ()  # others that are fitted at each k
    keeps_extremes: bool = False  # of every k, and not only the last

    @property
    def needs(self) -> Needs:
        needs = self.estimator.needs
        return replace(needs, positive_threshold=needs.positive_threshold and bool(self.rules))

    @property
    def n_rows(self) -> int:
        return (len(self.rules) or averaging.N_THRESHOLDS) * super().n_rows * (1 + len(self.before))

    @property
    def estimators(self) -> tuple[Estimator, ...]:
        """What is fitted at each k; glance() describes the last."""
        return *self.before, self.estimator

    def _n_usable(self, ranked: Ragged) -> Ints:
        if not self.estimator.needs.positive_threshold:
            return ranked.sizes
        return np.add.reduceat(ranked.items > 0, ranked.bounds[:-1], dtype=np.int64)

    def _ks(self, extremes: Exceedances, ranked: Ragged) -> Ints:
        """[step, member], ascending."""
        if self.rules:
            return np.sort([rule.count(extremes.nobs) for rule in self.rules], axis=0)
        if self.options.threshold.is_auto:
            return averaging.candidate_ranks(extremes.counts)
        most = np.maximum(self._n_usable(ranked) - 1, MIN_AUTO_K)
        return np.geomspace(MIN_AUTO_K, most, DEFAULT_STEPS).round().astype(np.int64)

    def errors(self, extremes: Exceedances) -> list[Message]:
        ranked = extremes.ranked()
        least, most = self._ks(extremes, ranked)[0], np.maximum(self._n_usable(ranked) - 1, 0)
        few = (
            f"A scan from k = {MIN_AUTO_K} needs more than the {{}} positive scores in the top "
            f"{AUTO_FRACTION:.0%} of this series. Give k= yourself."
        )
        tied = "The {} most extreme values are tied; start at a larger k."
        return [
            *super().errors(extremes),
            *error("short scan", (most < MIN_AUTO_K) & (not self.rules), few, most),
            *error("tied", _at_rank(ranked, least) == _at_rank(ranked, 0), tied, least + 1),
        ]

    def fits(
        self, extremes: Exceedances, origin: Origin, batch: Batch, effort: Effort
    ) -> list[Fit]:
        ranked, fits = extremes.ranked(), []
        ks = self._ks(extremes, ranked)
        chosen = minimum_distance_thresholds(ranked.items, ranked.bounds)
        is_beyond = ranked.items > chosen.repeat(ranked.sizes)
        k_auto = np.add.reduceat(is_beyond, ranked.bounds[:-1], dtype=np.int64)
        weights = None
        if self.estimator.weighs_thresholds(ThresholdRule()):
            halfway, weights = _weighed(ranked, ks)
            k_auto = np.rint((weights * ks).sum(axis=0)).astype(np.int64)
        # Only the last of equal k counts, so that the last step has every member.
        for step, (k, is_last) in enumerate(
            zip(ks, np.diff(ks, axis=0, append=0) != 0, strict=True)
        ):
            if not len(members := np.flatnonzero(is_last)):
                continue
            above = extremes if is_last.all() else extremes.take(members)
            thresholds = halfway[step] if self.options.threshold.is_auto else _at_rank(ranked, k)
            above = above.above(thresholds[members], k[members])
            for estimator in self.estimators:
                whole = batch.take(members) if self.needs.whole_series else None
                fit = Fit.of(estimator, above, self.options, origin.take(members), effort, whole)
                facts = fit.estimates.facts | {"k": k[members], "k_auto": k_auto[members]}
                estimates = replace(fit.estimates, facts=facts)
                if weights is not None:
                    own = (weights * (ks == k)).sum(axis=0)[members]
                    extras = estimates.extras | {"weight": own[:, None].repeat(fit.n_rows, axis=1)}
                    estimates = replace(estimates, facts=facts | {"weight": own}, extras=extras)
                fits.append(replace(fit, estimates=estimates, steps=k[members]))
        last = replace(
            fits[-1], kept=self._kept(batch, extremes), is_cross=batch.response is not None
        )
        return [fit if self.keeps_extremes else fit.without_extremes() for fit in fits[:-1]] + [
            last
        ]


def _at_rank(ranked: Ragged, rank: Ints | int) -> Floats:
    return ranked.items[ranked.bounds[:-1] + np.minimum(rank, ranked.sizes - 1)]


def _weighed(ranked: Ragged, ks: Ints) -> Floats:
    """The thresholds that k="auto" would take for these k, and their weights, by [step, member]."""
    found = np.zeros((2, *ks.shape))
    for m, own in enumerate(np.minimum(ks, ranked.sizes - 1).T):
        if (is_enough := own >= averaging.FEWEST_EXCEEDANCES).any():
            found[:, is_enough, m] = averaging.weighed(ranked.member(m), own[is_enough])
    return found
