"""Sums of the estimators' terms over runs of exceedances.

Run j is the exceedances bounds[j] .. bounds[j + 1] - 1. Every result has the shape
(runs, alphas, columns). `columns` picks the partners, where NaN means unobserved, and `side`
is 1 or -1 to condition on one sign, else 0.
"""
import numpy as np

from cython.parallel cimport prange, threadid
from libc.math cimport NAN, exp, fabs, log
from libc.stdint cimport int64_t


cdef extern from "pairs.h" nogil:
    ctypedef struct ts_pairs:
        const double *values
        const double *partners
        const double *alphas
        const double *above
        const double *up_to
        const int64_t *columns
        const int64_t *bounds
        int64_t n_partners, n_lags, n_x, n_alphas
        int side, backward
        double *out

    void ts_sum_pairs(const ts_pairs *job, int64_t first_run, int64_t stop_run)


cdef inline double in_tail(double quotient, double x) noexcept nogil:
    return quotient > x if x >= 0 else quotient <= x


def term_sums(const double[:, ::1] terms, const int64_t[::1] bounds, int n_threads):
    """Sums of terms that are given, a row for each exceedance."""
    result = np.zeros((bounds.shape[0] - 1, 1, terms.shape[1]))
    cdef double[:, :, ::1] out = result
    cdef int64_t j, i, c
    for j in prange(out.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        for i in range(bounds[j], bounds[j + 1]):
            for c in range(terms.shape[1]):
                out[j, 0, c] += terms[i, c]
    return result


def observed_counts(const double[::1] values, const double[:, ::1] partners,
                    const int64_t[::1] columns, int side, const int64_t[::1] bounds,
                    int n_threads):
    """How many exceedances have their partner, at each lag."""
    result = np.zeros((bounds.shape[0] - 1, 1, columns.shape[0]))
    cdef double[:, :, ::1] out = result
    cdef int64_t j, i, t
    for j in prange(out.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        for i in range(bounds[j], bounds[j + 1]):
            if side * values[i] >= 0:
                for t in range(columns.shape[0]):
                    out[j, 0, t] += partners[i, columns[t]] == partners[i, columns[t]]
    return result


def pair_sums(const double[::1] values, const double[:, ::1] partners,
              const int64_t[::1] columns, const double[::1] xs, int side, bint backward,
              const double[::1] alphas, const int64_t[::1] bounds, int n_threads):
    """For each lag and x: how often partner / |value| lies beyond x or, if backward, the sum of
    |partner / value| ** alpha where value / |partner| does."""
    cdef int64_t c, share, runs = bounds.shape[0] - 1, shares = min(runs, 8 * n_threads - 7)
    cdef double[:, ::1] limits = np.empty((2, xs.shape[0]))
    for c in range(xs.shape[0]):
        limits[0, c] = xs[c] if xs[c] >= 0 else NAN
        limits[1, c] = NAN if xs[c] >= 0 else xs[c]
    result = np.empty((runs, alphas.shape[0], columns.shape[0] * xs.shape[0]))
    cdef double[:, :, ::1] out = result
    cdef ts_pairs job = ts_pairs(
        &values[0], &partners[0, 0], &alphas[0], &limits[0, 0], &limits[1, 0], &columns[0],
        &bounds[0], partners.shape[1], columns.shape[0], xs.shape[0], alphas.shape[0], side,
        backward, &out[0, 0, 0],
    )
    for share in prange(shares, nogil=True, num_threads=n_threads, schedule="dynamic"):
        ts_sum_pairs(&job, runs * share // shares, runs * (share + 1) // shares)
    return result


cdef bint window_logs(const double *partners, const int64_t *columns, int64_t size,
                      double *logs) noexcept nogil:
    """The logs of the window's sizes, relative to the largest. False if one is unobserved."""
    cdef int64_t h
    cdef double largest = 0
    for h in range(size):
        if partners[columns[h]] != partners[columns[h]]:
            return False
        largest = max(largest, fabs(partners[columns[h]]))
    for h in range(size):
        logs[h] = log(fabs(partners[columns[h]]) / largest)
    return True


cdef void add_window(const double *partners, const int64_t *columns, int64_t size, int64_t lag,
                     const double[::1] xs, int side, double alpha, const double *logs,
                     double *shares, double *out) noexcept nogil:
    cdef int64_t h, c
    cdef double anchor, quotient, total = 0
    for h in range(size):
        shares[h] = exp(alpha * logs[h])
        total += shares[h]
    for h in range(size):
        anchor = partners[columns[h]]
        if (side * anchor if side else fabs(anchor)) > 0:
            out[xs.shape[0]] += shares[h] / total
            if 0 <= h + lag < size:
                quotient = partners[columns[h + lag]] / fabs(anchor)
                for c in range(xs.shape[0]):
                    out[c] += shares[h] / total * in_tail(quotient, xs[c])


def projection_sums(const double[::1] values, const double[:, ::1] partners,
                    const int64_t[::1] columns, int64_t lag, const double[::1] xs, int side,
                    const double[::1] alphas, const int64_t[::1] bounds, int n_threads):
    """Over the whole windows that `columns` picks: a numerator for each x, then the
    denominator, then the number of exceedances on `side`."""
    cdef int64_t j, i, p, size = columns.shape[0]
    cdef int thread
    cdef double[:, :, ::1] scratch = np.empty((n_threads, 2, size + 8))
    result = np.zeros((bounds.shape[0] - 1, alphas.shape[0], xs.shape[0] + 2))
    cdef double[:, :, ::1] out = result
    for j in prange(out.shape[0], nogil=True, num_threads=n_threads, schedule="guided"):
        thread = threadid()
        for i in range(bounds[j], bounds[j + 1]):
            if window_logs(&partners[i, 0], &columns[0], size, &scratch[thread, 0, 0]):
                for p in range(alphas.shape[0]):
                    add_window(&partners[i, 0], &columns[0], size, lag, xs, side, alphas[p],
                               &scratch[thread, 0, 0], &scratch[thread, 1, 0], &out[j, p, 0])
                    out[j, p, xs.shape[0] + 1] += side * values[i] >= 0
    return result
