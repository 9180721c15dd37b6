"""Tests of the breaches of a value at risk, each of which is due with the probability p."""

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints

_ZONES = {"green": 0.95, "yellow": 0.9999, "red": np.inf}  # where each ends


def pinball(errors: Floats, q: Floats | float) -> Floats:
    """Compute the loss of a q-quantile, from the outcome less that quantile."""
    return np.maximum(q * errors, (q - 1) * errors)


def _p_value(observed: Ints, expected: Floats) -> float:
    """Refer 2 sum(observed log(observed / expected)) to chi-squared on one degree of freedom."""
    from scipy.special import chdtrc, rel_entr

    return float(chdtrc(1, max(2 * rel_entr(observed, expected).sum(), 0)))


def kupiec(breaches: Bools, p: float) -> float:
    """Test whether their share is p, by Kupiec's (1995) likelihood ratio."""
    return _p_value(np.bincount(breaches, minlength=2), len(breaches) * np.array([1 - p, p]))


def christoffersen(breaches: Bools) -> float:
    """Test whether a breach changes the chance of the next, by Christoffersen's (1998) ratio.

    That is his test of independence against a Markov chain. It does not look at their share.
    """
    pairs = np.bincount(2 * breaches[:-1] + breaches[1:], minlength=4).reshape(2, 2)
    return _p_value(pairs, np.outer(pairs.sum(axis=1), pairs.sum(axis=0)) / max(pairs.sum(), 1))


def p_values(breaches: Bools, positions: Ints, p: float, span: int) -> tuple[float, float]:
    """Run both tests on outcomes that span so many steps from these positions.

    Outcomes that overlap share their breaches. So the tests run on each set of every span-th step,
    and the least p-value is multiplied by the number of sets (Diebold, Gunther & Tay 1998).
    """
    sets = [breaches[positions % span == rest] for rest in np.unique(positions % span)]
    least = np.min([(kupiec(each, p), christoffersen(each)) for each in sets], axis=0)
    of_share, of_independence = np.minimum(len(sets) * least, 1).tolist()
    return of_share, of_independence


def zone(count: float, n: float, p: float) -> str:
    """Give the Basel Committee's (1996) traffic light for so many breaches in n outcomes.

    It is green while the binomial probability of at most that many is under 95%, and red from
    99.99% on. The counts need not be whole.
    """
    from scipy.special import betainc

    at_most = betainc(n - count, count + 1, 1 - p) if count < n else 1.0
    return next(name for name, end in _ZONES.items() if at_most < end or not count)
