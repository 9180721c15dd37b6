"""Blockwise bootstrap accumulation:

    out[b, c] += sum over j and p of weight[b, j] * basis[p, b] * sums[j, p, c]

Threads share out the cells of `out`, so each is added up in one order at any thread count.
"""
import numpy as np

from cython.parallel cimport prange
from libc.math cimport NAN
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset


cdef extern from "tiles.h" nogil:
    const int64_t TS_DEPTH
    const int64_t TS_WIDTH

    ctypedef struct ts_row:
        pass

    ctypedef struct ts_tile:
        const double *sums
        int64_t sums_stride, depth, width
        const double *scales
        ts_row *totals
        int64_t replicates

    void ts_add_two_point(const ts_tile *tile, const uint64_t *bits, double low, double high)
    void ts_add_dense(const ts_tile *tile, const double *weights, int64_t stride)

cdef extern from "columns.h" nogil:
    void ts_add_magnitude(const double *rows, const double *factors, int64_t n_rows, int64_t width,
                          double *combined, double *out)
    void ts_divide(const double *tops, const double *bottoms, int64_t n_bottoms, int64_t run,
                   double least, double *out)
    void ts_column_spread(const double *table, int64_t n_rows, int64_t width, double *count,
                          double *mean, double *spread)

TILE_DEPTH = TS_DEPTH

cdef enum:
    MAX_STRIP = 1024  # replicates whose totals stay in the L2 cache

ctypedef struct Weights:
    const uint64_t *bits  # (words, replicates), or NULL
    double low, high
    const double *dense  # (replicates, blocks)


cdef void add_strip(const Weights *weights, const double[:, :, ::1] sums,
                    const double[:, ::1] basis, double[:, ::1] out, int64_t column,
                    int64_t first, int64_t stop) noexcept nogil:
    """One tile's width of columns, for the replicates from `first` to `stop`."""
    cdef ts_tile tile
    cdef ts_row totals[MAX_STRIP]  # in `out`, the threads would fight over cache lines
    cdef int64_t word, p, j, b, c
    tile.sums_stride = sums.shape[1] * sums.shape[2]
    tile.width = min(TS_WIDTH, sums.shape[2] - column)
    tile.totals = totals
    memset(totals, 0, (stop - first) * sizeof(ts_row))
    tile.replicates = stop - first
    for word in range((sums.shape[0] + TS_DEPTH - 1) // TS_DEPTH):
        j = word * TS_DEPTH
        tile.depth = min(TS_DEPTH, sums.shape[0] - j)
        for p in range(sums.shape[1]):
            tile.sums = &sums[j, p, column]
            tile.scales = &basis[p, first]
            if weights.bits != NULL:
                ts_add_two_point(&tile, weights.bits + word * out.shape[0] + first,
                                 weights.low, weights.high)
            else:
                ts_add_dense(&tile, weights.dense + first * sums.shape[0] + j, sums.shape[0])
    for b in range(stop - first):
        for c in range(tile.width):
            out[first + b, column + c] += (<double *>&totals[b])[c]


cdef void add(const Weights *weights, const double[:, :, ::1] sums, const double[:, ::1] basis,
              double[:, ::1] out, int n_threads) noexcept nogil:
    # The strips are laid end to end and cut into equal shares, so few tables are built twice.
    cdef int64_t share, at, end, size, n = out.shape[0]
    cdef int64_t total = n * ((out.shape[1] + TS_WIDTH - 1) // TS_WIDTH)
    for share in prange(n_threads, num_threads=n_threads, schedule="static"):
        at, end = total * share // n_threads, total * (share + 1) // n_threads
        while at < end:
            size = min(end - at, n - at % n, <int64_t>MAX_STRIP)
            add_strip(weights, sums, basis, out, at // n * TS_WIDTH, at % n, at % n + size)
            at = at + size


def add_two_point(const uint64_t[:, ::1] bits, double low, double high,
                  const double[:, :, ::1] sums, const double[:, ::1] basis, double[:, ::1] out,
                  int n_threads):
    """Block TILE_DEPTH * w + j weighs `high` if bit j of bits[w, b] is set, and else `low`."""
    cdef Weights weights = Weights(&bits[0, 0], low, high, NULL)
    with nogil:
        add(&weights, sums, basis, out, n_threads)


def add_dense(const double[:, ::1] dense, const double[:, :, ::1] sums,
              const double[:, ::1] basis, double[:, ::1] out, int n_threads):
    cdef Weights weights = Weights(NULL, 0, 0, &dense[0, 0])
    with nogil:
        add(&weights, sums, basis, out, n_threads)


def add_magnitudes(const double[:, :, ::1] sums, const double[:, ::1] forms, double[:, ::1] out):
    """out[f, c] += sum over j of |sum over p of forms[f, p] * sums[j, p, c]|."""
    cdef double[::1] combined = np.empty(sums.shape[2])
    cdef int64_t j, f
    with nogil:
        for j in range(sums.shape[0]):
            for f in range(forms.shape[0]):
                ts_add_magnitude(&sums[j, 0, 0], &forms[f, 0], sums.shape[1], sums.shape[2],
                                 &combined[0], &out[f, 0])


def divide(const double[:, :] tops, const double[:, :] bottoms, double least, double[:, :] out):
    """Each bottom divides as many neighbouring tops as it takes; NaN unless it exceeds `least`.

    The rows may lie apart, but each must be contiguous.
    """
    cdef int64_t b, run = tops.shape[1] // bottoms.shape[1]
    with nogil:
        for b in range(tops.shape[0]):
            ts_divide(&tops[b, 0], &bottoms[b, 0], bottoms.shape[1], run, least, &out[b, 0])


def column_spread(const double[:, ::1] replicates):
    """The standard deviation of each column without its NaNs, and how many values that leaves."""
    work = np.zeros((3, replicates.shape[1]))
    cdef double[:, ::1] rows = work
    if replicates.shape[0] == 0:
        return work[2] + NAN, work[0]
    with nogil:
        ts_column_spread(&replicates[0, 0], replicates.shape[0], replicates.shape[1],
                         &rows[0, 0], &rows[1, 0], &rows[2, 0])
    return work[2], work[0]
