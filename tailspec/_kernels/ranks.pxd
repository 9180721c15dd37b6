# Order statistics, without a sort.
from libc.stdint cimport int64_t

from .counter cimport below


cdef extern from "ranks.h" nogil:
    void ts_split(double *above, double *below, int64_t n, double pivot, int64_t *counts)


cdef inline double middle_of_three(const double *values, int64_t n) noexcept nogil:
    cdef double a = values[below(n, 0, n)], b = values[below(n, 1, n)], c = values[below(n, 2, n)]
    return max(min(a, b), min(max(a, b), c))


cdef inline double largest(double *scores, int64_t n, int64_t rank) noexcept nogil:
    """The score with `rank` others above it. Overwrites the n scores, and n more after them.

    A quickselect with random pivots and no branch on the data; ties leave it at once.
    """
    cdef double *spare = scores + n
    cdef double pivot
    cdef int64_t n_above, n_below
    cdef int64_t counts[2]
    while True:
        pivot = middle_of_three(scores, n)
        ts_split(scores, spare, n, pivot, counts)
        n_above, n_below = counts[0], counts[1]
        if rank < n_above:
            n = n_above
        elif rank < n - n_below:
            return pivot
        else:
            rank, n = rank - (n - n_below), n_below
            scores, spare = spare, scores


cdef inline double weighted_median(double *values, double *weights, int64_t n) noexcept nogil:
    """The least of n > 0 values up to which lies half of the weight. Overwrites both arrays."""
    cdef double pivot, under, tied, wanted = 0
    cdef int64_t i, kept
    cdef bint goes_down
    for i in range(n):
        wanted += weights[i] / 2
    while True:
        pivot, under, tied, kept = middle_of_three(values, n), 0, 0, 0
        for i in range(n):
            under += weights[i] * (values[i] < pivot)
            tied += weights[i] * (values[i] == pivot)
        goes_down = under >= wanted
        if not goes_down:
            if under + tied >= wanted:
                return pivot
            wanted -= under + tied
        for i in range(n):
            values[kept], weights[kept] = values[i], weights[i]
            kept += values[i] < pivot if goes_down else values[i] > pivot
        if not kept:  # by rounding
            return pivot
        n = kept
