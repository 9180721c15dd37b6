"""The passes over a series that describe it; their use is in tailspec/_data/description."""

import numpy as np

from cython cimport floating
from cython.parallel cimport prange
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport int64_t, uint32_t, uint64_t

cdef enum:
    STRIP = 16  # values whose range is taken before any is looked at alone
    RUN = 8  # neighbours, which share a cache line
    RUNS_PER_LOOK = 8
    MOST_LOOKS = 8


cdef inline int64_t jittered(int64_t i, int64_t stride) noexcept nogil:
    """A place in the i-th stretch of this length. The golden ratio is in step with no cycle."""
    return i * stride + <int64_t>((<uint32_t>(i * 2654435769u) * <uint64_t>stride) >> 32)


cdef inline void insert(double *largest, int64_t size, double score) noexcept nogil:
    cdef int64_t j = size - 1
    while j and largest[j - 1] < score:
        largest[j] = largest[j - 1]
        j -= 1
    largest[j] = score


cdef void ends_of(const floating *values, int64_t n, int64_t size, double *low,
                  double *high) noexcept nogil:
    cdef int64_t i, strip
    cdef floating least, most
    for strip in range((n + STRIP - 1) // STRIP):
        least, most = INFINITY, -INFINITY
        for i in range(strip * STRIP, min(n, (strip + 1) * STRIP)):
            least = values[i] if values[i] < least else least
            most = values[i] if values[i] > most else most
        if -least > low[size - 1] or most > high[size - 1]:
            for i in range(strip * STRIP, min(n, (strip + 1) * STRIP)):
                if -values[i] > low[size - 1]:
                    insert(low, size, -values[i])
                if values[i] > high[size - 1]:
                    insert(high, size, values[i])


def ends(const floating[::1] values, const int64_t[::1] starts, const int64_t[::1] lengths,
         int64_t size, int n_threads):
    """By [-X or X, member, rank]: the largest, in falling order; -inf where there are too few."""
    result = np.full((2, starts.shape[0], size), -INFINITY)
    cdef double[:, :, ::1] out = result
    cdef int64_t m
    for m in prange(starts.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        if lengths[m]:
            ends_of(&values[starts[m]], lengths[m], size, &out[0, m, 0], &out[1, m, 0])
    return result


cdef int64_t pairs_of(const floating *values, int64_t n, int64_t size, double *own,
                      double *following) noexcept nogil:
    cdef int64_t i, place = 0, count = 0, taken = 0, due = 0, stride
    for i in range(n):
        count += values[i] == values[i]
    stride = (count + size - 1) // size
    if count == n:
        for i in range(size if n else 0):
            place = jittered(i, stride)
            if place < n:
                own[i], following[i] = values[place], values[place + 1] if place + 1 < n else NAN
        return n
    count = 0
    for i in range(n):
        if values[i] == values[i]:
            if taken and count == place + 1:
                following[taken - 1] = values[i]
            if count == due:
                own[taken], place = values[i], count
                taken += 1
                due = jittered(taken, stride)
            count += 1
    return count


def pairs(const floating[::1] values, const int64_t[::1] starts, const int64_t[::1] lengths,
          int64_t size, int n_threads):
    """By [value or its successor, member, pair]: evenly spread observed values, and then NaN.
    Missing values are passed over, as absent rows would be. Also how many are observed."""
    nobs = np.zeros(starts.shape[0], np.int64)
    cdef int64_t[::1] counts = nobs
    result = np.full((2, starts.shape[0], size), NAN)
    cdef double[:, :, ::1] out = result
    cdef int64_t m
    for m in prange(starts.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        if lengths[m]:
            counts[m] = pairs_of(&values[starts[m]], lengths[m], size, &out[0, m, 0], &out[1, m, 0])
    return result, nobs


cdef void pile_of(const floating *values, int64_t n, double sign, double edge, double away,
                  double *out) noexcept nogil:
    cdef int64_t i, count = 0, visits = 0
    cdef double score, below = -INFINITY
    cdef bint is_away = True
    for i in range(n):
        score = sign * values[i]
        count += score >= edge
        visits += is_away & (score >= edge)
        is_away = (score < away) | (is_away & (not score >= edge))
        score = score if score < edge else -INFINITY
        below = score if score > below else below
    out[0], out[1], out[2] = count, visits, below


def piles(const floating[::1] values, const int64_t[::1] starts, const int64_t[::1] lengths,
          const double[::1] signs, const double[::1] edges, const double[::1] away, int n_threads):
    """Of sign * X, three rows: how many reach the edge; on how many visits, between which the
    series falls below `away`; and the largest value short of the edge."""
    result = np.empty((starts.shape[0], 3))
    cdef double[:, ::1] out = result
    cdef int64_t m
    for m in prange(starts.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        pile_of(&values[starts[m]], lengths[m], signs[m], edges[m], away[m], &out[m, 0])
    return result.T


cdef bint flips_freely(const floating *values, int64_t n, double most_bias) noexcept nogil:
    cdef int64_t i, first, run, stride = n // RUNS_PER_LOOK - RUN
    cdef int64_t sign, last, total = 0, agreement = 0, count = 0
    for run in range(MOST_LOOKS * RUNS_PER_LOOK if stride > 0 else 0):
        first = jittered(run, stride) - run * stride + run % RUNS_PER_LOOK * (stride + RUN)
        last = 0
        for i in range(first, first + RUN):
            sign = <int64_t>(values[i] > 0) - <int64_t>(values[i] < 0)
            total, agreement, count = total + sign, agreement + sign * last, count + sign * sign
            last = sign
        if (run + 1) % RUNS_PER_LOOK == 0 and max(fabs(total), agreement) < most_bias * count:
            return True
    return False


def flip_freely(const floating[::1] values, const int64_t[::1] starts, const int64_t[::1] lengths,
                double most_bias, int n_threads):
    """Whether some short runs of each member show signs like those of a coin: their mean, and that
    of the products of neighbours, under `most_bias`. It stops at the first look that does."""
    result = np.zeros(starts.shape[0], np.uint8)
    cdef unsigned char[::1] out = result
    cdef int64_t m
    for m in prange(starts.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        if lengths[m]:
            out[m] = flips_freely(&values[starts[m]], lengths[m], most_bias)
    return result.view(bool)
