"""The sliding maxima estimator's loops; its formula is in tailspec/_index/maxima.py."""
import numpy as np

from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY, log
from libc.stdint cimport int64_t
from libc.string cimport memset


cdef void count_windows(const double *values, int64_t n, int64_t size, int64_t *behind,
                        int64_t *counts) noexcept nogil:
    """A window is the end of one block and the start of the next, whose maxima are running ones."""
    cdef int64_t i, ahead, first = 0
    cdef double top
    while first + size <= n:
        ahead, top = first + size - 1, values[first + size - 1]
        for i in range(size - 1, -1, -1):
            ahead = first + i if values[first + i] >= top else ahead
            behind[i], top = ahead, max(top, values[first + i])
        counts[behind[0]] += 1
        first, top = first + size, -INFINITY
        for i in range(min(size - 1, n - first)):
            ahead = first + i if values[first + i] > top else ahead
            top = max(top, values[first + i])
            counts[ahead if top > values[behind[i + 1]] else behind[i + 1]] += 1


def windows_won(const double[::1] values, const int64_t[::1] bounds, const int64_t[::1] sizes,
                int n_threads):
    """For each value, the number of its member's windows in which it is the first maximum."""
    result = np.zeros(values.shape[0], np.int64)
    cdef int64_t[::1] out = result
    cdef int64_t[:, ::1] room = np.empty((n_threads, np.max(sizes)), np.int64)
    cdef int64_t m
    for m in prange(sizes.shape[0], nogil=True, num_threads=n_threads, schedule="guided"):
        count_windows(&values[bounds[m]], bounds[m + 1] - bounds[m], sizes[m],
                      &room[threadid(), 0], &out[bounds[m]])
    return result


cdef double spread_at(const int64_t *positions, const int64_t *tie_ends, int64_t n_top,
                      int64_t offset, int64_t b, int64_t m, const double *logs, double zero,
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
                        table[at] = (table[at + 1] + max(logs[ranked[at] - b + t + 1], zero)
                                     - max(logs[ranked[at] - b + t], zero))
                added[j] += table[n_maxima]
        first = tie_ends[first]
    for j in range(m):  # W, but for a constant
        added[j] = b * ((m - 1.0) / m * added[j] - logs[own[j]])
        mean += added[j] / m
    for j in range(m):
        squares += (added[j] - mean) * (added[j] - mean)
    return squares / m


def spreads(const int64_t[::1] positions, const int64_t[::1] tie_ends, const int64_t[::1] bounds,
            const int64_t[::1] lengths, const int64_t[::1] sizes, const int64_t[::1] members,
            const int64_t[::1] offsets, const double[::1] logs, int n_threads):
    """For each pair of a member and an offset. `logs` has log(x) for x from 0."""
    result, n_blocks = np.empty(offsets.shape[0]), np.asarray(lengths) // sizes
    cdef double[::1] out = result
    cdef int64_t[:, ::1] counts = np.empty((n_threads, 3 * n_blocks.max()), np.int64)
    cdef double[:, ::1] sums = np.empty((n_threads, (n_blocks + (n_blocks + 1) * sizes).max()))
    cdef int64_t task, first, b, m
    for task in prange(out.shape[0], nogil=True, num_threads=n_threads, schedule="guided"):
        first, b = bounds[members[task]], sizes[members[task]]
        m = lengths[members[task]] // b
        out[task] = spread_at(&positions[first], &tie_ends[first],
                              bounds[members[task] + 1] - first, offsets[task], b, m, &logs[0],
                              log((m * b - b) / (m * b - b + <double>m)),  # exdex's, for a zero
                              &counts[threadid(), 0], &sums[threadid(), 0])
    return result
