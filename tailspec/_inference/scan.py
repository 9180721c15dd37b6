"""Fits at many thresholds, from the exceedances of the lowest."""

from dataclasses import dataclass, replace

import numpy as np

from tailspec._auto_threshold import MIN_K, minimum_distance_threshold
from tailspec._errors import TailspecError
from tailspec._estimators.hill import Hill
from tailspec._estimators.spectral import SpectralTail
from tailspec._exceedances import find_exceedances
from tailspec._fitting import Fit, estimate, origin_of
from tailspec._options import Options, ThresholdRule
from tailspec._series import Series

DEFAULT_STEPS = 12


@dataclass(frozen=True)
class Scan:
    ks: list[int]
    spectral: list[Fit]
    hill: list[Fit]
    k_auto: int | None  # None where the range is too short for the rule


def scan_thresholds(
    estimator: SpectralTail,
    rules: tuple[ThresholdRule, ...],
    options: Options,
    series: Series,
    side: int,
    threads: int,
) -> Scan:
    """Without rules, k runs over the range that k="auto" searches."""
    lowest = max(rules, key=lambda rule: rule.count(10**15), default=ThresholdRule(quantile=0.8))
    estimator = estimator.prepared(series)
    needs = replace(estimator.needs, positive_threshold=bool(rules))
    found = find_exceedances(series, side, lowest, needs, threads)
    ranked = np.append(np.sort(found.scores[found.own])[::-1], found.threshold)
    ks = sorted(
        {rule.count(found.nobs) for rule in rules} or _default_ks(int((ranked > 0).sum()) - 1)
    )
    spectral, hill = [], []
    for k in ks:
        above = found.above(float(ranked[min(k, len(ranked) - 1)]))
        if not above.count:
            raise TailspecError(f"The {k + 1} most extreme values are tied; start at a larger k.")
        at_k = replace(options, threshold=ThresholdRule(k=k))
        spectral.append(estimate(estimator, above, at_k, threads))
        hill.append(estimate(Hill(), above, at_k, threads))
    origin = origin_of(series, spectral[-1])
    try:
        k_auto = int(np.sum(ranked > minimum_distance_threshold(ranked)))
    except TailspecError:
        k_auto = None
    return Scan(ks, [replace(fit, origin=origin) for fit in spectral], hill, k_auto)


def _default_ks(most: int) -> set[int]:
    if most < MIN_K:
        raise TailspecError(
            f"A scan from k = {MIN_K} needs more than the {max(most, 0)} positive scores in the "
            "top 20% of this series. Give k= yourself."
        )
    return set(np.geomspace(MIN_K, most, DEFAULT_STEPS).round().astype(int).tolist())
