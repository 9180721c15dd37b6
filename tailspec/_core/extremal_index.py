"""The extremal index theta, the reciprocal of the mean size of a cluster, from the exceedances.

The estimators give draws by [series, draw]. That from sliding maxima is in sliding_maxima.py.
"""

import numpy as np

from tailspec._base.arrays import Bools, Floats, Ints, sums_within
from tailspec._core.bootstrap import Bootstrap, denominator, std_error_of
from tailspec._core.intervals import Alpha, Estimate, Interval, event_size, wilson_end, z_quantile
from tailspec._core.spacing import Spacing

_LEAST_INDEX = 1e-12  # stands in for an estimate of 0, which has no logarithm
# An index from exceedances reads high, so its interval goes less far up; see docs/intervals.md.
_UPWARDS = 0.87
_MAX_LOG_WIDTH = 50  # far beyond the range of any estimate, and far from overflow
_LONGEST_SCATTERED = 3  # missing values in a row; longer gaps hide whole clusters, without harm
_LEAST_SEEN = 0.6  # the correction's terms grow without bound below a half


def intervals(spacing: Spacing, bootstrap: Bootstrap) -> Floats:
    """Estimate it from the N - 1 times T between exceedances (Ferro & Segers 2003).

    theta = 2 mean(T - 1)^2 / mean((T - 1)(T - 2)),  or 2 mean(T)^2 / mean(T^2) if no T is over 2
    """
    times = spacing.to_next.astype(np.float64)
    terms = np.array([times**0, times, times**2, times - 1, (times - 1) * (times - 2)])
    count, total, squares, shifted, product = bootstrap.sums(terms * ~spacing.is_last)
    less_biased = shifted**2 / denominator(product)
    theta = 2 * np.where(np.isnan(less_biased), total**2 / denominator(squares), less_biased)
    theta /= denominator(count)
    if len(spacing.at.missing.items):
        theta *= _unseen_factor(spacing, np.fmin(theta[:, 0], 1))[:, None]
    # An estimate over 1 becomes 1. Its replicates are scaled with it; cut off, they would show
    # almost no variance.
    return theta / np.fmax(theta[:, :1], 1)


def _unseen_factor(spacing: Spacing, theta: Floats) -> Floats:
    """Correct for scattered missing values, which shrink clusters and hide some.

    If a value is seen with the chance q, a cluster that is seen with j exceedances stands for
    1 - (1 - 1/q)^j clusters (Good & Toulmin 1956), and N exceedances stand for N / q.
    """
    at = spacing.at
    widths = at.missing.items[:, 1] - at.missing.items[:, 0]
    scattered = sums_within(at.missing.bounds, widths * (widths <= _LONGEST_SCATTERED))
    seen = np.maximum(at.nobs / (at.nobs + scattered), _LEAST_SEEN)
    run_lengths = at.each(spacing.run_lengths_for(theta))
    lasts = np.flatnonzero(spacing.is_last | (spacing.to_next > run_lengths))
    owners, sizes = at.owners[lasts], np.diff(lasts, prepend=-1)
    return seen * np.bincount(owners, 1 - (1 - 1 / seen[owners]) ** sizes) / np.bincount(owners)


def runs(spacing: Spacing, run_length: int, bootstrap: Bootstrap) -> Floats:
    """Estimate it as clusters / exceedances, where `run_length` other values end a cluster.

    That is the runs estimator of Smith & Weissman (1994).
    """
    counted = spacing.is_followed(run_length)
    clusters, count = bootstrap.sums(
        np.array([spacing.cluster_ends(run_length) & counted, counted])
    )
    return clusters / denominator(count)


def k_gaps(spacing: Spacing, k: int, bootstrap: Bootstrap) -> tuple[Floats, Floats]:
    """Estimate it by likelihood, with the information's standard error (Süveges & Davison 2010).

    With the K-gaps S = max(T - K, 0), of which N0 are zero and N1 positive, theta maximises

        N0 log(1 - theta) + 2 N1 log(theta) - theta (N / n) (sum of S).

    The censored gaps at the two ends of the series count half in N1. Between them, N0, N1 and the
    sum of S each count windows of K + 1 values, and only wholly observed ones.
    """
    is_joined, opens_stretch = spacing.is_joined, np.append(True, ~spacing.is_joined[:-1])
    counted, is_zero = spacing.is_followed(k), is_joined & (spacing.to_next <= k)
    is_final = ~is_joined & spacing.in_last
    before = opens_stretch * np.maximum(spacing.before - k, 0)
    after = np.maximum(np.where(is_joined, spacing.to_next, spacing.after + ~is_final) - k, 0)
    positive = np.where(is_final, (after > 0) / 2, counted & ~is_zero)
    positive += (spacing.in_first & (before > 0)) / 2
    gaps, time = before + after + spacing.quiet_windows(k), spacing.to_next + spacing.lead
    terms = np.array([is_zero & counted, positive, gaps, np.ones_like(time), time])
    n_zero, n_positive, gaps, count, time = bootstrap.sums(terms)
    exposure = gaps * denominator(count) / denominator(time)
    # The smaller root of the score equation, in a form that also holds without any exposure.
    linear = n_zero + 2 * n_positive + exposure
    with np.errstate(invalid="ignore", divide="ignore"):
        root = np.sqrt(np.maximum(linear**2 - 8 * n_positive * exposure, 0))
        theta = np.clip(4 * n_positive / denominator(linear + root), 0, 1)
        information = [
            n_zero[:, 0] / (1 - theta[:, 0]) ** 2,
            2 * n_positive[:, 0] / theta[:, 0] ** 2,
        ]
    return theta, 1 / np.sqrt(denominator(np.nansum(information, axis=0)))


def information_test(spacing: Spacing, k: int, theta: Floats) -> Floats:
    """Compute Süveges & Davison's test of the K-gaps model, chi-squared on 1 degree of freedom.

        G mean(D)^2 / mean((D - s mean(e) / mean(I))^2),    D = s^2 - I

    The means are over the G gaps, each with its score s, its information I, and the derivative e
    of D.
    """
    at = spacing.at
    opens = spacing.in_first & np.append(True, ~spacing.is_joined[:-1])
    is_inner = spacing.is_joined & spacing.is_followed(k)
    closes = ~spacing.is_joined & spacing.in_last
    times = np.array([spacing.to_next * is_inner, spacing.before * opens, spacing.after * closes])
    gaps = np.maximum(times - k, 0)
    is_used, w = np.array([is_inner, *(gaps[1:] > 0)]), np.array([[2], [1], [1]])
    t, c = at.each(theta), gaps * at.each(at.counts / at.nobs)

    def mean(terms: Floats) -> Floats:
        return sums_within(at.bounds, np.where(is_used, terms, 0).sum(axis=0)) / count

    count = denominator(sums_within(at.bounds, is_used.sum(axis=0)))
    with np.errstate(all="ignore"):
        score = np.where(gaps > 0, w / t - c, -1 / (1 - t))
        information = np.where(gaps > 0, w / t**2, score**2)
        slope = np.where(gaps > 0, 2 * w * c / t**2 - 2 * w * (w - 1) / t**3, 0)
        excess = score**2 - information
        variance = mean((excess - score * at.each(mean(slope) / mean(information))) ** 2)
        return count * mean(excess) ** 2 / variance


def log_error(draws: Floats, n: Ints) -> Floats:
    """Compute the standard error of log theta. No draw is under 1 / N, which is one cluster."""
    return std_error_of(np.log(np.maximum(draws, 1 / n[..., None])))


def conf_int(
    estimate: Estimate,
    alpha: Alpha,
    log_error: Floats,
    cluster_size: Floats | float = 1.0,
    is_of_maxima: Bools | bool = False,
) -> Interval:
    """Compute the normal interval for log theta, whose standard error is at least z / N.

    Downwards it goes at least as far as Wilson's interval for 1 - theta, the probability that
    another extreme follows one in its cluster, with the variance times sqrt(cluster size). Upwards
    it goes 0.87 z errors, or Student's t of them for sliding maxima.
    """
    z, t = z_quantile(alpha), estimate.t(alpha)
    value, error = np.maximum(estimate.value, _LEAST_INDEX), np.maximum(log_error, z / estimate.n)
    followed = np.clip(1 - value, 0, 1)
    step = event_size(followed, estimate) * np.sqrt(cluster_size)
    low = np.minimum(1 - wilson_end(followed, t, step, 1), value * np.exp(-z * error))
    upwards = np.where(is_of_maxima, t, _UPWARDS * z) * error
    return np.minimum(low, estimate.value), value * np.exp(np.minimum(upwards, _MAX_LOG_WIDTH))
