"""The loops of the scaled-path model; its formula is in tailspec/_paths/path_fits.py."""
import numpy as np

from cython cimport floating
from cython.parallel cimport prange
from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

cdef enum:
    VALUE, SUM, MAX, MIN, ABSMAX, COUNT

STATISTICS = ("value", "sum", "max", "min", "absmax", "count")


def variances_before(const floating[::1] values, const int64_t[::1] starts,
                     const int64_t[::1] bounds, const int64_t[::1] positions,
                     const double[::1] centres, const double[::1] units, double decay):
    """At each member's ascending positions: the exponentially weighted mean of the earlier
    squares, which starts at 1. Missing values are passed over."""
    result = np.empty(positions.shape[0])
    cdef double[::1] out = result
    cdef double variance, size
    cdef int64_t i, j, m
    with nogil:
        for m in range(starts.shape[0]):
            i, variance = 0, 1
            for j in range(bounds[m], bounds[m + 1]):
                while i < positions[j]:
                    size = (values[starts[m] + i] - centres[m]) / units[m]
                    if size == size:
                        variance = decay * variance + (1 - decay) * size * size
                    i += 1
                out[j] = variance
    return result


cdef void accumulate(int statistic, const double *before, double *row, int64_t n, double above,
                     double below) noexcept nogil:
    """Turns one lag's values into the statistic up to that lag. A NaN stays one from there on."""
    cdef int64_t i
    if statistic == ABSMAX:
        for i in range(n):
            row[i] = fabs(row[i])
    elif statistic == COUNT:
        for i in range(n):
            row[i] = 0 * row[i] + (row[i] > above or row[i] < below)
    if before == NULL or statistic == VALUE:
        return
    if statistic == SUM or statistic == COUNT:
        for i in range(n):
            row[i] += before[i]
    elif statistic == MIN:
        for i in range(n):
            row[i] = (before[i] if before[i] < row[i] else row[i]) + 0 * before[i]
    else:
        for i in range(n):
            row[i] = (before[i] if before[i] > row[i] else row[i]) + 0 * before[i]


def statistics(double[:, :, ::1] paths, str name, double above, double below):
    """In place, for [draw, lag, scenario]. Values beyond `above` or `below` are counted."""
    cdef int statistic = STATISTICS.index(name)
    cdef int64_t j, t, n = paths.shape[2]
    with nogil:
        for j in range(paths.shape[0] if n else 0):
            for t in range(paths.shape[1]):
                accumulate(statistic, &paths[j, t - 1, 0] if t else NULL, &paths[j, t, 0], n,
                           above, below)


cdef inline double theta(double after, double shock, double variance, double growth,
                         const double *draw) noexcept nogil:
    cdef double a = draw[0], c = draw[1], d = draw[2], square = shock * shock
    return (a if shock > 0 else -a) + (after - a * shock) * sqrt(
        (c + d * growth * variance / (growth * square + 1 - growth))
        / (c * square + d * variance + max(1 - c - d, 0.0))
    )


def limit_events(const double[::1] after, const double[::1] shocks, const double[::1] variances,
                 const int64_t[::1] bounds, const double[:, :, ::1] draws,
                 const double[::1] growths, const double[:, ::1] limits, int n_threads):
    """How often Theta, as in tailspec/_spectral/limit.py, is above each of its side's `limits`:
    among the draws, by [exceedance, limit], and among the exceedances, by [side, draw, limit]."""
    by_exceedance = np.zeros((after.shape[0], limits.shape[1]))
    by_draw = np.zeros((draws.shape[0], draws.shape[1], limits.shape[1]))
    cdef double[:, ::1] own = by_exceedance
    cdef double[:, :, ::1] totals = by_draw
    cdef int64_t s, i, j, c
    cdef double value
    for s in prange(draws.shape[0], nogil=True, num_threads=n_threads, schedule="dynamic"):
        for i in range(bounds[s], bounds[s + 1]):
            for j in range(draws.shape[1]):
                value = theta(after[i], shocks[i], variances[i], growths[s], &draws[s, j, 0])
                for c in range(limits.shape[1]):
                    own[i, c] += value > limits[s, c]
                    totals[s, j, c] += value > limits[s, c]
    return by_exceedance, by_draw
