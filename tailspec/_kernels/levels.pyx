"""The loops of the return levels; their formulas are in tailspec/_levels."""
import numpy as np

from cython cimport floating
from cython.parallel cimport prange
from libc.math cimport INFINITY, fabs, log, log1p
from libc.stdint cimport int64_t
from libc.string cimport memcpy


cdef extern from "survey.h" nogil:
    void ts_ranges(const void *data, int single, const int64_t *edges, int64_t count, double *lows,
                   double *highs, int64_t *n_missing)

cdef enum:
    FACTORS = 16  # of a product, which stays in range while each is under exp(44)

cdef double ROUNDING = 1e-7  # months
cdef double SMALL_TAU = 1e-2, LARGE_TAU = 1e18


cdef int64_t tabulate(const floating *values, int64_t n, int side, const double *clock,
                      const double *settled, double origin, double step, double longest,
                      int64_t n_months, double *maxima, double *present, double *observed,
                      int64_t *firsts, int64_t *nobs) noexcept nogil:
    """Without a clock, the rows are `step` apart. Returns the number of repeated times."""
    cdef int64_t i = 0, j, month, n_repeats = 0
    cdef double time = 0, gap, span = 0, score = 0, end, part, top, rows, seen
    for month in range(n_months):
        firsts[month], end, top, rows, seen = i, month + 1, -INFINITY, 0, 0
        while i < n:
            time = (clock[i] if clock else i * step) - origin + ROUNDING
            if time >= end:
                break
            gap = clock[i + 1] - clock[i] if clock and i + 1 < n else step
            n_repeats += gap == 0
            span = gap if settled and gap <= settled[i] else min(gap, longest)
            score = side * values[i] if side else fabs(values[i])
            top = score if score > top else top
            rows += span
            seen += span if score == score else 0
            nobs[0] += score == score
            i += 1
            if time + span > end:  # the rest of this row's time belongs to later months
                part = time + span - end
                rows, seen = rows - part, seen - (part if score == score else 0)
                for j in range(month + 1, min(n_months, month + 2 + <int64_t>part)):
                    present[j] += min(time + span - j, 1.0)
                    observed[j] += min(time + span - j, 1.0) if score == score else 0
        maxima[month] = top
        present[month] += rows
        observed[month] += seen
    firsts[n_months] = i
    return n_repeats


cdef bint maxima_of_whole(const floating *values, int side, const int64_t *firsts, int64_t n_months,
                          double *maxima, double *zeros) noexcept nogil:
    """For months that are already known. False if a value is missing. It borrows the `zeros`."""
    cdef int64_t month, n_missing
    ts_ranges(values, floating is float, firsts, n_months, zeros, maxima, &n_missing)
    for month in range(n_months):
        if side <= 0:
            maxima[month] = -zeros[month] if side else max(maxima[month], -zeros[month])
        zeros[month] = 0
    return n_missing == 0


def monthly_table(const floating[::1] values, const int64_t[::1] starts,
                  const int64_t[::1] lengths, const int64_t[::1] sides, const double[::1] clock,
                  const double[::1] settled, const int64_t[::1] first_slots,
                  const double[::1] origins, const double[::1] steps, const double[::1] longest,
                  int64_t n_months, int n_threads):
    """By [member, month]: the highest score, or -inf; the time that has rows; the time that has
    values; and the position of the first row. Also how many times repeat, and how many values are
    observed.

    Times are in months from the member's origin. A row stands for the time up to the next, or
    for `longest` if that is less and the step is longer than its own `settled` one, where those are
    given. A member whose first slot is negative has no clock.
    """
    cdef int64_t m, stage, n_members = starts.shape[0]
    table = np.zeros((3, n_members, n_months))
    firsts = np.empty((n_members, n_months + 1), np.int64)
    counts = np.zeros((2, n_members), np.int64)
    cdef double[:, :, ::1] out = table
    cdef int64_t[:, ::1] first_view = firsts
    cdef int64_t[::1] repeat_view = counts[0], nobs = counts[1]
    cdef const floating *first = &values[0] if values.shape[0] else NULL
    cdef const double *times = &clock[0] if clock.shape[0] else NULL
    for stage in range(2):  # most members of a panel have the first one's rows, and no gap
        for m in prange(stage, n_members if stage else 1, nogil=True, num_threads=n_threads,
                        schedule="static"):
            if (stage and first_slots[m] == first_slots[0] and lengths[m] == lengths[0]
                    and steps[m] == steps[0] and longest[m] == longest[0]
                    and origins[m] == origins[0]
                    and maxima_of_whole(first + starts[m], sides[m], &first_view[0, 0], n_months,
                                        &out[0, m, 0], &out[1, m, 0])):
                memcpy(&out[1, m, 0], &out[1, 0, 0], n_months * sizeof(double))
                memcpy(&out[2, m, 0], &out[1, 0, 0], n_months * sizeof(double))
                memcpy(&first_view[m, 0], &first_view[0, 0], (n_months + 1) * sizeof(int64_t))
                repeat_view[m], nobs[m] = repeat_view[0], lengths[m]
            else:
                repeat_view[m] = tabulate(
                    first + starts[m], lengths[m], sides[m],
                    times + first_slots[m] if first_slots[m] >= 0 else NULL,
                    &settled[first_slots[m]] if first_slots[m] >= 0 and settled.shape[0] else NULL,
                    origins[m], steps[m], longest[m], n_months, &out[0, m, 0], &out[1, m, 0],
                    &out[2, m, 0], &first_view[m, 0], &nobs[m])
    return table[0], table[1], table[2], firsts, counts


cdef double mean_log(const double *y, int64_t n, double tau) noexcept nogil:
    """One logarithm serves a product of factors, where that loses no digits."""
    cdef int64_t i, first = 0
    cdef double even, odd, total = 0
    while SMALL_TAU < fabs(tau) < LARGE_TAU and first + FACTORS <= n:
        even = odd = 1
        for i in range(FACTORS // 2):
            even *= 1 + tau * y[first + 2 * i]
            odd *= 1 + tau * y[first + 2 * i + 1]
        total += log(even * odd)
        first += FACTORS
    for i in range(first, n):
        total += log1p(tau * y[i])
    return total / n


def mean_logs(const double[::1] excesses, const int64_t[::1] bounds, const double[:, ::1] taus,
              int n_threads):
    """By [tau, member]: the mean of log(1 + tau y), for excesses y of at most 1."""
    result = np.empty((taus.shape[0], taus.shape[1]))
    cdef double[:, ::1] out = result
    cdef int64_t m, j
    for m in prange(taus.shape[1], nogil=True, num_threads=n_threads, schedule="static"):
        for j in range(taus.shape[0]):
            out[j, m] = mean_log(&excesses[bounds[m]], bounds[m + 1] - bounds[m], taus[j, m])
    return result
