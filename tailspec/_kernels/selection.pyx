"""Finding the largest scores of a series, and their neighbours.

A score is |x| for side 0, x for side 1 and -x for side -1.
"""
import numpy as np

from cython cimport floating
from cython.parallel cimport prange
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy, memset

from .counter cimport uniform


cdef extern from "scan.h" nogil:
    ctypedef struct ts_scan_state:
        double low, high
        int64_t ties, found

    void ts_scan(const void *data, int single, int64_t n, int side, double pivot,
                 uint32_t *indices, ts_scan_state *state)
    void prefetch "__builtin_prefetch"(const void *address)

cdef enum:
    CHUNK = 16384  # its values are still in the cache when the hits are copied out
    LOOK_AHEAD = 8

ctypedef struct Hit:
    int64_t position
    double value

ctypedef struct Chunk:
    ts_scan_state state
    Hit *hits


cdef void scan_chunk(const floating *values, int64_t first, int64_t n, int side, double pivot,
                     Chunk *chunk) noexcept nogil:
    cdef uint32_t indices[CHUNK]
    cdef int64_t i
    ts_scan(values + first, floating is float, n, side, pivot, indices, &chunk.state)
    if chunk.state.found:
        chunk.hits = <Hit *>malloc(chunk.state.found * sizeof(Hit))
    if chunk.hits != NULL:
        for i in range(chunk.state.found):
            chunk.hits[i].position = first + indices[i]
            chunk.hits[i].value = values[first + indices[i]]


def scan(const floating[::1] values, int64_t start, int64_t stop, int side, double pivot,
         int n_threads):
    """The positions and values in [start, stop) that are NaN or score above the pivot.

    Also returns the number of scores equal to the pivot, and the least and greatest value.
    """
    cdef int64_t n_chunks = (stop - start + CHUNK - 1) // CHUNK
    cdef int64_t c, i, total = 0, ties = 0
    cdef double low = INFINITY, high = -INFINITY
    cdef int64_t[::1] positions
    cdef double[::1] found
    cdef Chunk *chunks = <Chunk *>calloc(n_chunks + 1, sizeof(Chunk))
    if chunks == NULL:
        raise MemoryError()
    try:
        for c in prange(n_chunks, nogil=True, num_threads=n_threads, schedule="dynamic",
                        chunksize=16):
            scan_chunk(&values[0], start + c * CHUNK, min(<int64_t>CHUNK, stop - start - c * CHUNK),
                       side, pivot, &chunks[c])
        for c in range(n_chunks):
            if chunks[c].state.found and chunks[c].hits == NULL:
                raise MemoryError()
            total += chunks[c].state.found
            ties += chunks[c].state.ties
            low = min(low, chunks[c].state.low)
            high = max(high, chunks[c].state.high)
        position_array, found_array = np.empty(total, np.int64), np.empty(total)
        positions, found = position_array, found_array
        total = 0
        with nogil:
            for c in range(n_chunks):
                for i in range(chunks[c].state.found):
                    positions[total] = chunks[c].hits[i].position
                    found[total] = chunks[c].hits[i].value
                    total += 1
        return position_array, found_array, ties, low, high
    finally:
        for c in range(n_chunks):
            free(chunks[c].hits)
        free(chunks)


def sample_scores(const floating[::1] values, int64_t size, int side):
    """One score from a random place in each of `size` equal stretches; NaN gives -inf."""
    result = np.empty(size)
    cdef double[::1] scores = result
    cdef double stretch = <double>values.shape[0] / size, value
    cdef int64_t i, last = values.shape[0] - 1
    with nogil:
        for i in range(size):
            scores[i] = values[min(<int64_t>((i + uniform(0, i)) * stretch), last)]
        for i in range(size):
            value = side * scores[i] if side else fabs(scores[i])
            scores[i] = value if value == value else -INFINITY
    return result


cdef inline uint64_t sort_key(double value) noexcept nogil:
    """An integer that sorts as the value does."""
    cdef uint64_t bits
    memcpy(&bits, &value, 8)
    return bits ^ (<uint64_t>(<int64_t>bits >> 63) | 1ULL << 63)


def largest(const double[::1] scores, int64_t rank):
    """The score with `rank` others above it in sorted order.

    A radix selection: at most eight passes, whatever the order and the ties.
    """
    cdef double[::1] kept = np.empty(scores.shape[0])
    cdef const double *source = &scores[0]
    cdef int64_t counts[256]
    cdef int64_t i, n_kept, n = scores.shape[0]
    cdef int digit, shift = 56
    with nogil:
        while shift >= 0 and n > 1:
            memset(counts, 0, sizeof(counts))
            for i in range(n):
                counts[sort_key(source[i]) >> shift & 255] += 1
            digit = 255
            while rank >= counts[digit]:
                rank -= counts[digit]
                digit -= 1
            if counts[digit] < n:
                n_kept = 0
                for i in range(n):
                    kept[n_kept] = source[i]
                    n_kept += <int>(sort_key(source[i]) >> shift & 255) == digit
                source, n = &kept[0], n_kept
            shift -= 8
    return source[0]


def gather(const floating[::1] values, const int64_t[::1] positions, const int64_t[::1] offsets,
           double[:, ::1] out, int n_threads):
    """Sets out[i, j] to values[positions[i] + offsets[j]], or to NaN beyond the ends."""
    cdef int64_t i, j, at, ahead, n = values.shape[0]
    cdef int64_t k = positions.shape[0], width = offsets.shape[0]
    for i in prange(k, nogil=True, num_threads=n_threads, schedule="static"):
        ahead = positions[min(i + <int64_t>LOOK_AHEAD, k - 1)]
        for j in range(0, width + 3, 4):
            at = ahead + offsets[min(j, width - 1)]
            if 0 <= at < n:
                prefetch(&values[at])
        for j in range(width):
            at = positions[i] + offsets[j]
            out[i, j] = values[at] if 0 <= at < n else NAN
