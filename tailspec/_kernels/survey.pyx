"""The passes over a series that describe it; their use is in tailspec/_data/description."""

import numpy as np

from cython cimport floating
from cython.parallel cimport prange
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport int64_t, uint32_t, uint64_t

cdef enum:
    STRIP = 16  # values that are compared together, before any is looked at alone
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


cdef int64_t ends_of(const floating *values, int64_t n, int64_t size, double *low,
                     double *high) noexcept nogil:
    """Returns how many values are observed."""
    cdef int64_t i, j, strip, count = n
    cdef floating least, most
    cdef int64_t n_inside
    for j in range((n + STRIP - 1) // STRIP):
        strip = j * STRIP
        least, most, n_inside = -low[size - 1], high[size - 1], 0
        if strip + STRIP <= n:
            for i in range(STRIP):
                n_inside += (values[strip + i] >= least) & (values[strip + i] <= most)
        if n_inside < STRIP:
            for i in range(strip, min(n, strip + STRIP)):
                count -= values[i] != values[i]
                if -values[i] > low[size - 1]:
                    insert(low, size, -values[i])
                if values[i] > high[size - 1]:
                    insert(high, size, values[i])
    return count


cdef void pairs_of(const floating *values, int64_t n, int64_t count, int64_t size, double *own,
                   double *following) noexcept nogil:
    cdef int64_t i, place = 0, taken = 0, due = 0, stride = (count + size - 1) // size
    for i in range(size):
        own[i] = following[i] = NAN
    if count == n:
        for i in range(size if n else 0):
            place = jittered(i, stride)
            if place < n:
                own[i], following[i] = values[place], values[place + 1] if place + 1 < n else NAN
        return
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


def surveyed(const floating[::1] values, const int64_t[::1] starts, const int64_t[::1] lengths,
             int64_t n_outermost, int64_t n_pairs, int n_threads):
    """Three things, while each member is in the cache.

    How many values are observed. By [-X or X, member, rank], the largest, in falling order; -inf
    where there are too few. By [value or its successor, member, pair], evenly spread observed
    values, and then NaN; missing values are passed over, as absent rows would be.
    """
    nobs = np.zeros(starts.shape[0], np.int64)
    outermost = np.full((2, starts.shape[0], n_outermost), -INFINITY)
    pairs = np.empty((2, starts.shape[0], n_pairs))
    cdef int64_t[::1] counts = nobs
    cdef double[:, :, ::1] ends = outermost, out = pairs
    cdef const floating *own
    cdef int64_t m
    for m in prange(starts.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        own = &values[starts[m]] if lengths[m] else NULL
        counts[m] = ends_of(own, lengths[m], n_outermost, &ends[0, m, 0], &ends[1, m, 0])
        pairs_of(own, lengths[m], counts[m], n_pairs, &out[0, m, 0], &out[1, m, 0])
    return nobs, outermost, pairs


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


cdef void reach_of(const floating *values, int64_t n, double sign, double edge, double wider,
                   int64_t *out) noexcept nogil:
    cdef int64_t i, count = 0, total = 0
    for i in range(n):
        count += sign * values[i] >= edge
        total += sign * values[i] >= wider
    out[0], out[1] = count, total


def reaching(const floating[::1] values, const int64_t[::1] starts, const int64_t[::1] lengths,
             const double[::1] signs, const double[::1] edges, const double[::1] wider,
             int n_threads):
    """Of sign * X, two rows: how many reach each of two edges. It is far quicker than piles."""
    result = np.empty((starts.shape[0], 2), np.int64)
    cdef int64_t[:, ::1] out = result
    cdef int64_t m
    for m in prange(starts.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        reach_of(&values[starts[m]], lengths[m], signs[m], edges[m], wider[m], &out[m, 0])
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
