"""The one pass over each series. What its figures are for is in tailspec/_data/description.

A member is read from memory once. While it is in the cache, every check takes what it needs.
"""

import numpy as np

from cython cimport floating
from cython.parallel cimport prange, threadid
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, NAN, fabs, fmax, isinf
from libc.stdint cimport int64_t, uint32_t, uint64_t

from .ranks cimport largest


cdef extern from "survey.h" nogil:
    ctypedef struct ts_part:
        double low, high, log_sum, n_nonzero
        int64_t nobs, rises, falls, repeats

    void ts_tally(const void *data, int single, int64_t n, int64_t back, ts_part *out)
    void ts_ranges(const void *data, int single, const int64_t *edges, int64_t count, double *lows,
                   double *highs, int64_t *n_missing)
    void ts_reach(const void *data, int single, int64_t n, double sign, double edge, double wider,
                  double *out)

cdef enum:
    N_BLOCKS = 192  # whose ranges tell which of them hold the outermost values
    RUN = 8  # neighbours, which share a cache line
    RUNS_PER_LOOK = 8
    MOST_LOOKS = 8
    N_RUNS = 6  # of the longest
    SHORT_RUN = 2  # values; no run of up to so many is kept
    LONG_RUN = 8
    MOST_VISITS = 100
    N_PART_FIGURES = 4
    N_COUNTS = 3
    N_FIGURES = 4
    N_PILE_FIGURES = 4

SHORTEST_KEPT_RUN, SHORTEST_LONG_RUN = SHORT_RUN + 1, LONG_RUN

ctypedef struct Rules:
    int64_t n_outermost, n_sampled, least_far_rank, fewest_visits, n_bands
    double far_fraction, rounding, pile_width, plain_pile


cdef inline int64_t jittered(int64_t i, int64_t stride) noexcept nogil:
    """A place in the i-th stretch of this length. The golden ratio is in step with no cycle."""
    return i * stride + <int64_t>((<uint32_t>(i * 2654435769u) * <uint64_t>stride) >> 32)


cdef inline void insert(double *top, int64_t size, double score) noexcept nogil:
    cdef int64_t j = size - 1
    while j and top[j - 1] < score:
        top[j] = top[j - 1]
        j -= 1
    top[j] = score


cdef inline int64_t next_run(const floating *values, int64_t n, int64_t least, double floor,
                             int64_t *stop) noexcept nogil:
    """The start of the first run from `stop` on that has `least` values, of a size of at least
    `floor`; or n. It moves `stop` to its end. Such a run holds two values that are looked at."""
    cdef int64_t start, i = stop[0], step = least // 2
    while i + step < n:
        if not ((values[i] == values[i + step]) & (fabs(values[i]) >= floor)):
            i += step
            continue
        start, stop[0] = i, i + 1
        while start and values[start - 1] == values[i]:
            start -= 1
        while stop[0] < n and values[stop[0]] == values[i]:
            stop[0] += 1
        if stop[0] - start >= least:
            return start
        i = stop[0]
    return n


cdef void longest_runs(const floating *values, int64_t n, double floor,
                       int64_t *runs) noexcept nogil:
    """Pairs of a length and a start, the longest first."""
    cdef int64_t j, start, stop = 0
    while True:
        start = next_run(values, n, max(runs[2 * N_RUNS - 2], SHORT_RUN) + 1, floor, &stop)
        if start == n:
            return
        j = 2 * N_RUNS - 2
        while j and runs[j - 2] < stop - start:
            runs[j], runs[j + 1] = runs[j - 2], runs[j - 1]
            j -= 2
        runs[j], runs[j + 1] = stop - start, start


cdef void runs_of(const floating *values, int64_t n, int64_t *runs) noexcept nogil:
    """The longest of all; and then of those whose value has at least half the size of that of the
    long run with the greatest total."""
    cdef int64_t start, stop = 0
    cdef double size = 0, total = 0
    longest_runs(values, n, 0, runs)
    while runs[0] >= LONG_RUN:
        start = next_run(values, n, LONG_RUN, DBL_MIN, &stop)
        if start == n:
            break
        if fabs(values[start]) * (stop - start) > total:
            size = fabs(values[start])
            total = size * (stop - start)
    if size:
        longest_runs(values, n, size / 2, runs + 2 * N_RUNS)


cdef int64_t parts_of(const floating *values, int64_t n, int64_t n_parts, int64_t most,
                      double *parts, int64_t pitch, int64_t *counts) noexcept nogil:
    """A figure's parts lie side by side, and the next figure's `pitch` further. It returns how many
    values equal the one before."""
    cdef ts_part part = ts_part(0, 0, 0, 0, 0, 0, 0, 0)
    cdef int64_t j, first, size
    for j in range(n_parts):
        part.low, part.high, part.log_sum, part.n_nonzero = INFINITY, -INFINITY, 0, 0
        first = j * n // n_parts
        size = min((j + 1) * n // n_parts - first, most // n_parts)
        if size and not first:
            ts_tally(values, floating is float, 1, 0, &part)
            first, size = 1, size - 1
        ts_tally(values + first, floating is float, size, 1, &part)
        parts[j], parts[pitch + j] = part.low, part.high
        parts[2 * pitch + j], parts[3 * pitch + j] = part.log_sum, part.n_nonzero
    counts[0], counts[1], counts[2] = part.nobs, part.rises, part.falls
    return part.repeats


cdef void end_of(const floating *values, const int64_t *edges, const double *extremes, double sign,
                 int64_t size, double *top) noexcept nogil:
    """So many blocks reach the size-th of their `extremes` that no lesser value is needed."""
    cdef double room[2 * N_BLOCKS]
    cdef double least
    cdef int64_t i, j
    for j in range(N_BLOCKS):
        room[j] = sign * extremes[j]
    least = largest(room, N_BLOCKS, size - 1)
    for j in range(size):
        top[j] = least
    for j in range(N_BLOCKS):
        for i in range(edges[j], edges[j + 1] if sign * extremes[j] > least else 0):
            if sign * values[i] > top[size - 1]:
                insert(top, size, sign * values[i])
    for j in range(size):  # an infinite value gets its own error
        top[j] = NAN if isinf(top[j]) else top[j]


cdef void ends_of(const floating *values, int64_t n, int64_t size, double *low,
                  double *high) noexcept nogil:
    cdef int64_t edges[N_BLOCKS + 1]
    cdef double lows[N_BLOCKS]
    cdef double highs[N_BLOCKS]
    cdef int64_t j, n_missing
    for j in range(N_BLOCKS + 1):
        edges[j] = min((n // (N_BLOCKS * RUN) + 1) * RUN * j, n)
    ts_ranges(values, floating is float, edges, N_BLOCKS, lows, highs, &n_missing)
    end_of(values, edges, lows, -1, size, low)
    end_of(values, edges, highs, 1, size, high)


cdef void pairs_of(const floating *values, int64_t n, int64_t count, int64_t size, double *own,
                   double *following) noexcept nogil:
    """Evenly spread observed values, and then NaN. Missing values are passed over, as absent rows
    would be."""
    cdef int64_t i, place = 0, taken = 0, due = 0, stride = (count + size - 1) // size
    for i in range(size):
        own[i] = following[i] = NAN
    if count == n:
        for i in range(size if n else 0):
            place = jittered(i, stride)
            if place < n:
                own[i], following[i] = values[place], values[place + 1] if place + 1 < n else NAN
    else:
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
    for i in range(size):
        own[i] = NAN if fabs(own[i]) == INFINITY else own[i]


cdef double median_of(const double *sample, int64_t size, double *room) noexcept nogil:
    cdef int64_t i, n = 0
    cdef double low
    cdef double found[3]
    for i in range(size):
        room[i] = sample[i] if sample[i] == sample[i] else -INFINITY
        n += sample[i] == sample[i]
    if not n:
        return NAN
    low = largest(room, size, n // 2)
    ts_reach(sample, False, size, -1, -low, -low, found)  # how many are no larger, and the next
    return low + 0.5 * (-found[2] - low) if 2 * found[0] == n else low


cdef void about_median(const double *sample, const double *following, int64_t size, double furthest,
                       double *figures) noexcept nogil:
    """From the median, figures[0]: the mean distance, cut at `furthest`; the mean product of the
    signs of neighbours; and the number of values."""
    cdef int64_t i, product, n = 0, agreement = 0, n_signed = 0
    cdef double total = 0, median = figures[0]
    for i in range(size):
        product = ((<int64_t>(sample[i] > median) - <int64_t>(sample[i] < median))
                   * (<int64_t>(following[i] > median) - <int64_t>(following[i] < median)))
        agreement, n_signed = agreement + product, n_signed + product * product
        n += sample[i] == sample[i]
    for i in range(size):
        total += min(fabs(sample[i] - median), furthest) if sample[i] == sample[i] else 0
    figures[1], figures[2], figures[3] = total / max(n, 1), <double>agreement / max(n_signed, 1), n


cdef int64_t visits_to(const floating *values, int64_t n, double sign, double edge,
                       double away) noexcept nogil:
    cdef int64_t i, visits = 0
    cdef bint is_away = True
    for i in range(n):
        visits += is_away & (sign * values[i] >= edge)
        is_away = (sign * values[i] < away) | (is_away & (not sign * values[i] >= edge))
        if visits == MOST_VISITS:
            break
    return visits


cdef void pile_of(const floating *values, int64_t n, int64_t nobs, double sign, const double *end,
                  double median, double tolerance, const Rules *rules, double *out) noexcept nogil:
    """The values in the band at this end; their visits; and the values in the next band, and in
    all the next ones. They stay 0 unless the end is crowded."""
    cdef double reach = end[1] - sign * median, width = max(rules.pile_width * reach, tolerance)
    cdef double edge = end[1] - width
    cdef double found[3]
    cdef int64_t band
    if not end[rules.fewest_visits - 1] >= edge:
        return
    ts_reach(values, floating is float, n, sign, edge, edge - rules.n_bands * width, found)
    if not (2 * found[0] > found[1] or found[0] >= rules.plain_pile * nobs):
        return
    out[0], out[1] = found[0], visits_to(values, n, sign, edge, end[1] - max(reach / 2, width))
    for band in range(rules.n_bands if out[0] < rules.plain_pile * nobs else 0):
        ts_reach(values, floating is float, n, sign, found[2] - width, edge, found)
        out[3] = found[0] - out[0]
        out[2] = out[2] if band else out[3]


cdef void describe(const floating *values, int64_t n, int64_t nobs, const Rules *rules, double *low,
                   double *high, double *sample, double *figures, double *low_pile,
                   double *high_pile, double *room) noexcept nogil:
    cdef int64_t size = rules.n_sampled
    cdef int64_t far = <int64_t>min(max(rules.far_fraction * nobs, <double>rules.least_far_rank),
                                    <double>rules.n_outermost) - 1
    ends_of(values, n, rules.n_outermost, low, high)
    pairs_of(values, n, nobs, size, sample, room)
    figures[0] = median_of(sample, size, room + size)
    cdef double down = fmax(low[far] + figures[0], 0), up = fmax(high[far] - figures[0], 0)
    about_median(sample, room, size, max(down, up), figures)
    pile_of(values, n, nobs, -1, low, figures[0], rules.rounding * (down + up), rules, low_pile)
    pile_of(values, n, nobs, 1, high, figures[0], rules.rounding * (down + up), rules, high_pile)


def surveyed(const floating[::1] values, const int64_t[::1] starts, const int64_t[::1] lengths,
             int64_t n_parts, int64_t most, dict rules, int n_threads):
    """The fields of a Tally and, with `rules`, those of a Survey, as two tuples.

    The tally reads at most `most` values of a member, from the start of each part.
    """
    cdef int64_t m, n_members = starts.shape[0], n_deep = n_members if rules else 0
    cdef Rules how = Rules(1, 1, 0, 0, 0, 0, 0, 0, 0)
    if rules:
        how = rules
    tally = (
        np.empty((N_PART_FIGURES, n_members, n_parts)),
        np.empty((n_members, N_COUNTS), np.int64),
        np.zeros((n_members, 2, N_RUNS, 2), np.int64),
    )
    survey = (
        np.empty((2, n_deep, how.n_outermost)),
        np.empty((n_deep, how.n_sampled)),
        np.empty((n_deep, N_FIGURES)),
        np.zeros((2, n_deep, N_PILE_FIGURES)),
    )
    cdef double[:, :, ::1] parts = tally[0], ends = survey[0], piles = survey[3]
    cdef double[:, ::1] sample = survey[1], figures = survey[2]
    cdef int64_t[:, ::1] counts = tally[1]
    cdef int64_t[:, :, :, ::1] runs = tally[2]
    cdef double[:, ::1] room = np.empty((n_threads, 3 * how.n_sampled))
    cdef const floating *first = &values[0] if values.shape[0] else NULL
    cdef const floating *own
    for m in prange(n_members, nogil=True, num_threads=n_threads, schedule="guided"):
        own = first + starts[m]
        if parts_of(own, lengths[m], n_parts, most, &parts[0, m, 0], n_members * n_parts,
                    &counts[m, 0]) >= LONG_RUN - 1:
            runs_of(own, lengths[m], &runs[m, 0, 0, 0])
        if n_deep:
            describe(own, lengths[m], counts[m, 0], &how, &ends[0, m, 0], &ends[1, m, 0],
                     &sample[m, 0], &figures[m, 0], &piles[0, m, 0], &piles[1, m, 0],
                     &room[threadid(), 0])
    return tally, survey


def reaching(const floating[::1] values, const int64_t[::1] starts, const int64_t[::1] lengths,
             double sign, const double[::1] edges, int n_threads):
    """How many of each member's values reach its edge, once they are multiplied by the sign."""
    result = np.empty((starts.shape[0], 3))
    cdef double[:, ::1] out = result
    cdef int64_t m
    for m in prange(starts.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        ts_reach(&values[starts[m]] if lengths[m] else NULL, floating is float, lengths[m], sign,
                 edges[m], edges[m], &out[m, 0])
    return result[:, 0]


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
