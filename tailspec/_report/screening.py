"""The report's tests of one series: clustering, asymmetry and stability."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints
from tailspec._base.errors import TailspecError
from tailspec._data.description.cycles import Cycle
from tailspec._engine.fitting.fit import Fit
from tailspec._engine.fitting.fitter import Fitter
from tailspec._engine.inference import surrogates
from tailspec._engine.inference.monte_carlo import Null, null_estimates, p_value_of, standardised
from tailspec._engine.inference.null import NullLaw, affordable
from tailspec._spectral.estimator import SpectralTail

AFTERMATH = 5  # steps
_SIZES = (-1.0, -0.5, 0.5, 1.0)  # of those steps, over the extreme's
_HORIZONS = np.array([1, 2, 5, 10, 20, 40])
_SIGN_FLIPS, _FEWEST_OF_A_SIGN = 999, 10
# Of each half. Few and long, they are nearly independent even where calms last for years.
_FEWEST_BLOCKS, _MOST_BLOCKS, _VALUES_PER_BLOCK = 4, 10, 2000
_FEWEST_IN_BLOCK = 3  # extremes, on average


def _ranks(statistics: Floats) -> Floats:
    """For each draw, how many are at least as large."""
    return len(statistics) - np.sort(statistics).searchsorted(statistics).astype(np.float64)


def _size_statistics(fit: Fit, null: Null, n_shuffles: int) -> Floats:
    """How far the spectral tail estimates lie above chance; 0 if they cannot be had."""
    estimator = SpectralTail(("forward",), _SIZES, lags=tuple(range(1, AFTERMATH + 1)))
    options = fit.options.without_bootstrap()
    try:
        extremes = Fitter(estimator, options).exceedances(fit.batch, fit.effort, "The series")
        spectral = Fit.of(estimator, extremes, options, fit.origin, fit.effort)
        draws = _shuffled(replace(spectral, kept=fit.kept), null, n_shuffles)
    except TailspecError:
        return np.zeros(1 + n_shuffles)
    return np.sum(np.maximum(standardised(draws), 0) ** 2, axis=0)


def _shuffled(fit: Fit, null: Null, n_shuffles: int) -> Floats:
    return null_estimates(fit, null, n_shuffles, np.random.default_rng(fit.options.bootstrap.seed))


def clustering(fit: Fit, cycles: tuple[Cycle, ...], most: int) -> NullLaw:
    """For an extremogram that holds its whole series. The one-sided test joins, in Fisher's way,
    two statistics of the same shuffles: the most that further extremes exceed chance up to any
    horizon, and the size of the next few values."""
    null = functools.partial(surrogates.within_cycles, cycles)
    n_shuffles = affordable(fit, most)
    draws = _shuffled(fit, null, n_shuffles)
    totals = np.nancumsum(draws, axis=0)[np.unique(np.minimum(_HORIZONS, len(draws))) - 1]
    ranks = _ranks(standardised(totals).max(axis=0))
    if ranks[0] > 1 or n_shuffles < most:  # or else the first has settled it
        ranks = ranks * _ranks(_size_statistics(fit, null, n_shuffles))
    law = NullLaw.of_draws(draws, fit.options.level)
    return replace(law, p_value=p_value_of(-ranks), cycles=cycles)


@dataclass(frozen=True)
class Difference:
    first: float
    second: float
    p_value: float


def asymmetry(values: Floats, is_extreme: Bools, rng: np.random.Generator) -> Difference | None:
    """The fraction of extremes among the steps after a fall, and after a rise. The test flips the
    signs of whole blocks, which turns their falls into rises."""
    at = np.flatnonzero(is_extreme[:-AFTERMATH])
    later = at[:, None] + np.arange(1, AFTERMATH + 1)
    n_seen = (~np.isnan(values[later])).sum(axis=1)
    at, fractions = at[n_seen > 0], is_extreme[later].sum(axis=1)[n_seen > 0] / n_seen[n_seen > 0]
    is_fall = values[at] < 0
    if min(is_fall.sum(), (~is_fall).sum()) < _FEWEST_OF_A_SIGN:
        return None
    products = (is_fall - 0.5) * (fractions - fractions.mean())
    sums = np.bincount(at // int(len(values) ** 0.5), products)
    signs = np.vstack([np.ones(len(sums)), rng.choice([-1.0, 1.0], (_SIGN_FLIPS, len(sums)))])
    p_value = p_value_of(np.abs(signs @ sums))
    return Difference(fractions[is_fall].mean(), fractions[~is_fall].mean(), p_value)


def _halves(of_blocks: Floats) -> float:
    """The p-value of Student's test."""
    from scipy.special import stdtr

    first, second = np.split(of_blocks, 2)
    error = np.sqrt((first.var(ddof=1) + second.var(ddof=1)) / len(first))
    gap = abs(first.mean() - second.mean())
    return float(2 * stdtr(2 * len(first) - 2, -gap / error) if error > 0 else gap == 0)


def stability(
    scores: Floats, is_extreme: Bools, strata: Ints | None
) -> tuple[Difference, Difference] | None:
    """Between the halves of the observed values: the rate of extremes, and the probability that one
    is followed by another. Each p-value allows for the other test."""
    n_blocks = 2 * int(np.clip(len(scores) // _VALUES_PER_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS))
    if is_extreme.sum() < _FEWEST_IN_BLOCK * n_blocks:
        return None
    strata = np.zeros(len(scores), np.int64) if strata is None else strata
    usual = (np.bincount(strata, is_extreme) / np.maximum(np.bincount(strata), 1))[strata]
    rates, repeats = [], []
    for block in np.array_split(np.arange(len(scores)), n_blocks):
        rates.append((is_extreme[block].sum() + 0.5) / (usual[block].sum() + 0.5))
        # By its own threshold, so that a change of scale is not counted twice.
        is_high = scores[block] > np.quantile(scores[block], 1 - is_extreme.mean())
        repeats.append((is_high[1:] & is_high[:-1]).sum() / max(is_high[:-1].sum(), 1))
    first, second = (half.mean() for half in np.array_split(is_extreme, 2))
    early, late = (half.mean() for half in np.split(np.array(repeats), 2))
    return (
        Difference(first, second, min(1, 2 * _halves(np.sqrt(rates)))),
        Difference(early, late, min(1, 2 * _halves(np.array(repeats)))),
    )
