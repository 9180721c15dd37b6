"""The sliding maxima estimator's loops; its formula is in tailspec/_index/maxima.py."""
import numpy as np

from cython.parallel cimport prange, threadid
from libc.stdint cimport int64_t
from libc.string cimport memset


def sliding_maxima(const double[::1] values, int64_t size):
    """Of every window, from each block's running maxima forwards and backwards."""
    cdef int64_t i, first, stop, n = values.shape[0]
    result = np.empty(n)
    cdef double[::1] out = result
    cdef double ahead
    with nogil:
        first = 0
        while first < n:
            stop = min(first + size, n)
            out[stop - 1] = values[stop - 1]
            for i in range(stop - 2, first - 1, -1):
                out[i] = max(out[i + 1], values[i])
            ahead = values[first]
            for i in range(first, min(first + size - 1, n) if first else 0):
                ahead = max(ahead, values[i])
                out[i - size + 1] = max(out[i - size + 1], ahead)
            first = stop
    return result[:n - size + 1]


cdef double spread_at(const int64_t *positions, const int64_t *tie_ends, int64_t n_top,
                      int64_t offset, int64_t b, int64_t m, const double *logs,
                      int64_t *counts, double *sums) noexcept nogil:
    """The variance of W for one offset, from the largest values in falling order.

    Block j's t-th largest value raises C[i] - c[i, j] by one for every block i whose maximum is
    smaller. What that adds to the sum of logs is a suffix sum over i, tabulated once for each t.
    """
    cdef int64_t *seen = counts
    cdef int64_t *own = counts + m  # C, by block
    cdef int64_t *ranked = counts + 2 * m  # C, in the order of the maxima
    cdef double *added = sums
    cdef double *table
    cdef int64_t i, j, t, at, first = 0, above = 0, tied, n_maxima = 0, depth = 0
    cdef double mean = 0, squares = 0
    memset(seen, 0, m * sizeof(int64_t))
    while first < n_top and n_maxima < m:
        tied = 0
        for i in range(first, tie_ends[first]):
            at = positions[i] - offset
            if 0 <= at < m * b:
                tied, j = tied + 1, <int64_t>((at + 0.5) / b)
                if not seen[j]:
                    seen[j], own[j], ranked[n_maxima] = 1, m * b - above, m * b - above
                    n_maxima += 1
        above, first = above + tied, tie_ends[first]
    memset(seen, 0, m * sizeof(int64_t))
    memset(added, 0, m * sizeof(double))
    first = above = n_maxima = 0
    while first < n_top:
        while n_maxima < m and ranked[n_maxima] >= m * b - above:
            n_maxima += 1
        if n_maxima == m:
            break
        for i in range(first, tie_ends[first]):
            at = positions[i] - offset
            if 0 <= at < m * b:
                above, j = above + 1, <int64_t>((at + 0.5) / b)
                t, seen[j] = seen[j], seen[j] + 1
                table = sums + m + t * (m + 1)
                if t == depth:
                    depth, table[m] = depth + 1, 0
                    for at in range(m - 1, n_maxima - 1, -1):
                        table[at] = (table[at + 1] + logs[ranked[at] - b + t + 1]
                                     - logs[ranked[at] - b + t])
                added[j] += table[n_maxima]
        first = tie_ends[first]
    for j in range(m):  # W, but for a constant
        added[j] = b * ((m - 1.0) / m * added[j] - logs[own[j]])
        mean += added[j] / m
    for j in range(m):
        squares += (added[j] - mean) * (added[j] - mean)
    return squares / m


def spreads(const int64_t[::1] positions, const int64_t[::1] tie_ends, int64_t n, int64_t b,
            const double[::1] logs, int n_threads):
    """For each offset. `logs` has log(x) for x from 0, where the rule for a zero stands, to n."""
    cdef int64_t offset, m = n // b
    result = np.empty(n - m * b + 1)
    cdef double[::1] out = result
    cdef int64_t[:, ::1] counts = np.empty((n_threads, 3 * m), np.int64)
    cdef double[:, ::1] sums = np.empty((n_threads, m + b * (m + 1)))
    for offset in prange(out.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        out[offset] = spread_at(&positions[0], &tie_ends[0], positions.shape[0], offset, b, m,
                                &logs[0], &counts[threadid(), 0], &sums[threadid(), 0])
    return result
