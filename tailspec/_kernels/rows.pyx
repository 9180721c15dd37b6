"""Bringing rows into the order of their members, and looking them over."""
import numpy as np

from cython cimport floating
from cython.parallel cimport prange
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport int64_t, uint64_t

ctypedef fused number:
    float
    double
    int64_t

ctypedef fused tick:
    double
    int64_t

cdef extern from "neighbours.h" nogil:
    void ts_large_moves(const double *prices, int64_t n, double factor, uint64_t *out)
    void ts_step_range(const int64_t *ticks, int64_t n, int64_t *out)

cdef enum:
    STRIP = 128  # series that are copied side by side, so that a cache line is read once
    LINE = 16  # rows, so that one is written once
    PIECE = 4096
    STEP_PIECE = 1 << 18


def group_rows(const int64_t[::1] codes, int64_t n_groups):
    """A counting sort: the rows in the order of their codes, and where each group starts."""
    order, starts = np.empty(codes.shape[0], np.int64), np.zeros(n_groups + 2, np.int64)
    cdef int64_t[::1] rows = order, cursors = starts
    cdef int64_t i
    with nogil:
        for i in range(codes.shape[0]):
            cursors[codes[i] + 2] += 1
        for i in range(2, n_groups + 2):
            cursors[i] += cursors[i - 1]
        for i in range(codes.shape[0]):
            rows[cursors[codes[i] + 1]] = i
            cursors[codes[i] + 1] += 1
    return order, starts[:n_groups + 1]


def pack(const number[:, :] matrix, const int64_t[::1] rows, number[:, ::1] out, int n_threads):
    """out[s, i] = matrix[s, rows[i]], or matrix[s, i] if `rows` is None; for any strides."""
    cdef int64_t task, s, i, line, first, stop, n_series = out.shape[0], n = out.shape[1]
    cdef int64_t n_pieces = (n + PIECE - 1) // PIECE
    cdef int64_t strip = STRIP if abs(matrix.strides[0]) < abs(matrix.strides[1]) else 1
    cdef bint in_order = rows is None
    for task in prange((n_series + strip - 1) // strip * n_pieces, nogil=True,
                       num_threads=n_threads, schedule="static"):
        first = task // n_pieces * strip
        stop = min(n, (task % n_pieces + 1) * PIECE)
        for line in range(task % n_pieces * (PIECE // LINE), (stop + LINE - 1) // LINE):
            for s in range(first, min(first + strip, n_series)):
                for i in range(line * LINE, min(stop, line * LINE + LINE)):
                    out[s, i] = matrix[s, i if in_order else rows[i]]


cdef inline double step_between(tick before, tick after) noexcept nogil:
    if tick is int64_t:
        if (before < 0) != (after < 0):  # across 1970, nanoseconds can overflow
            return <double>after - <double>before
    return after - before


cdef void step_range(const tick *ticks, int64_t n, double *least, double *most) noexcept nogil:
    cdef int64_t i
    cdef int64_t found[3]
    if tick is int64_t:
        ts_step_range(ticks, n - 1, found)
        if n > 1 and found[2] >= 0:
            least[0], most[0] = found[0], found[1]
            return
    least[0], most[0] = INFINITY, -INFINITY
    for i in range(1, n):
        least[0] = min(least[0], step_between(ticks[i - 1], ticks[i]))
        most[0] = max(most[0], step_between(ticks[i - 1], ticks[i]))


def step_ranges(const tick[::1] ticks, const int64_t[::1] bounds, int n_threads):
    """The least and the greatest step from one tick to the next, within each group."""
    cdef int64_t n_groups = bounds.shape[0] - 1
    # Long groups are cut into pieces, which overlap by a tick.
    cuts = np.union1d(bounds, np.arange(0, ticks.shape[0], STEP_PIECE, dtype=np.int64))
    owners = np.searchsorted(bounds, cuts[:len(cuts) - 1], side="right") - 1
    pieces = np.empty((2, len(owners)))
    cdef const int64_t[::1] edges = cuts, owner = owners
    cdef double[:, ::1] out = pieces
    cdef int64_t p
    for p in prange(out.shape[1], nogil=True, num_threads=n_threads, schedule="static"):
        step_range(&ticks[edges[p]], min(edges[p + 1] + 1, bounds[owner[p] + 1]) - edges[p],
                   &out[0, p], &out[1, p])
    lows, highs = np.full(n_groups, np.inf), np.full(n_groups, -np.inf)
    np.minimum.at(lows, owners, pieces[0])
    np.maximum.at(highs, owners, pieces[1])
    return lows, highs


cdef double roughness_of(const floating *values, int64_t n, double scale, int64_t n_pairs,
                         int64_t least_pairs) noexcept nogil:
    cdef int64_t i, count = 0, stride = n // n_pairs | 1
    cdef double before, step, origin = NAN, total = 0, squares = 0, steps = 0
    i = 0
    while i < n - 1:
        before = values[i] * scale
        step = values[i + 1] * scale - before
        if step == step:
            origin = before if count == 0 else origin
            count += 1
            total += before - origin
            squares += (before - origin) * (before - origin)
            steps += step * step
        i += stride
    return steps / (2 * (squares - total * total / count)) if count >= least_pairs else NAN


cdef void outermost_of(const floating *values, int64_t n, double sign, int64_t size, double *scores,
                       int64_t *counts, int64_t *spells) noexcept nogil:
    cdef int64_t i, j, place, held = 0
    cdef double score, floor = -INFINITY
    for i in range(n):
        score = sign * values[i]
        if not score >= floor:
            continue
        place = 0
        while place < held and scores[place] > score:
            place += 1
        if place == held or scores[place] != score:
            held = min(held + 1, size)
            for j in range(held - 1, place, -1):
                scores[j], counts[j], spells[j] = scores[j - 1], counts[j - 1], spells[j - 1]
            scores[place], counts[place], spells[place] = score, 0, 0
            floor = scores[size - 1] if held == size else floor
        counts[place] += 1
        spells[place] += i == 0 or values[i - 1] != values[i]


def outermost(const floating[::1] values, const int64_t[::1] starts, const int64_t[::1] lengths,
              const int64_t[::1] signs, int64_t size, int n_threads):
    """By [member, rank]: the greatest distinct sign * value, its count, and its unbroken spells."""
    found = np.full((signs.shape[0], size), NAN)
    tallies = np.zeros((2, signs.shape[0], size), np.int64)
    cdef double[:, ::1] scores = found
    cdef int64_t[:, ::1] counts = tallies[0], spells = tallies[1]
    cdef int64_t m
    for m in prange(signs.shape[0], nogil=True, num_threads=n_threads, schedule="dynamic"):
        outermost_of(&values[starts[m]], lengths[m], signs[m], size, &scores[m, 0], &counts[m, 0],
                     &spells[m, 0])
    return found, tallies[0], tallies[1]


def roughness(const floating[::1] values, const int64_t[::1] starts, const int64_t[::1] lengths,
              const double[::1] largest, int64_t n_pairs, int64_t least_pairs, int n_threads):
    """One minus each member's lag-1 autocorrelation, from evenly spread pairs; NaN if too few."""
    result = np.empty(starts.shape[0])
    cdef double[::1] out = result
    cdef int64_t m
    for m in prange(out.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        out[m] = roughness_of(&values[starts[m]], lengths[m], 1 / fabs(largest[m]), n_pairs,
                              least_pairs)
    return result


def counts_up_to(const double[:, ::1] ordered, const int64_t[::1] rows, const double[:, ::1] points,
                 int n_threads):
    """[j, i]: the values up to points[j, i] in the row rows[i], which ascends and ends in NaN."""
    result = np.empty((points.shape[0], points.shape[1]))
    cdef double[:, ::1] out = result
    cdef int64_t i, j, first, size
    for i in prange(points.shape[1], nogil=True, num_threads=n_threads, schedule="static"):
        for j in range(points.shape[0]):
            first, size = 0, ordered.shape[1]
            while size > 1:
                first = first + size // 2 * (ordered[rows[i], first + size // 2] <= points[j, i])
                size = size - size // 2
            out[j, i] = first + (ordered[rows[i], first] <= points[j, i])
    return result


def large_moves(const double[::1] prices, double factor, int n_threads):
    """A bit for each step, 64 to a word: whether a positive price moves by at least this factor,
    up or down, or is missing."""
    cdef int64_t p, n = prices.shape[0] - 1
    result = np.empty((n + 63) // 64, np.uint64)
    cdef uint64_t[::1] out = result
    for p in prange((n - 1) // STEP_PIECE + 1, nogil=True, num_threads=n_threads,
                    schedule="static"):
        ts_large_moves(&prices[p * STEP_PIECE], min(n - p * STEP_PIECE, <int64_t>STEP_PIECE),
                       factor, &out[p * STEP_PIECE // 64])
    return result
