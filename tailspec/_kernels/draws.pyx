"""Random draws for a batch: bootstrap weights, and the permutations behind a test.

A multiplier is a function of (key, block, replicate) alone. Weights are laid out as in weights.h.
"""
import numpy as np

from cython.parallel cimport prange, threadid
from libc.math cimport M_PI, cos, log, log1p, sqrt
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from .counter cimport below, draw, uniform
from .pulse cimport new_pulse, raise_if_stopped, ts_pulse, ts_stopped
from .weights cimport TS_DEPTH


cdef extern from "bits.h" nogil:
    enum:
        TS_SQUARES
    void ts_transpose_squares(uint64_t *squares)

RUNS_PER_WORD = TS_DEPTH

cdef enum:
    REPLICATE_STRIP = 64  # the counts of one exceedance that share a cache line


cdef void fill_word(uint64_t key, const int64_t *blocks, int64_t n_blocks, double chance,
                    uint64_t *out, int64_t n_boot) noexcept nogil:
    """Draws 64 replicates of a block at a time, and turns them so that each holds its blocks."""
    cdef uint64_t squares[64][TS_SQUARES]
    cdef uint64_t block_key
    cdef int64_t first = 0, square, j, b
    while 64 * first < n_boot:
        memset(squares, 0, sizeof(squares))
        for j in range(n_blocks):
            block_key = draw(key, blocks[j])
            for square in range(TS_SQUARES):
                if chance == 0.5:  # every bit of a draw is a fair coin
                    squares[j][square] = draw(block_key, first + square)
                    continue
                for b in range(min(64, n_boot - 64 * (first + square))):
                    squares[j][square] |= <uint64_t>(
                        uniform(block_key, 64 * (first + square) + b) < chance
                    ) << b
        ts_transpose_squares(&squares[0][0])
        for square in range(TS_SQUARES):
            for b in range(min(64, n_boot - 64 * (first + square))):
                out[64 * (first + square) + b] = squares[b][square]
        first += TS_SQUARES


cdef inline int64_t owner(const int64_t *bounds, int64_t n_members, int64_t item) noexcept nogil:
    """The member m with bounds[m] <= item < bounds[m + 1]."""
    cdef int64_t middle, low = 0, high = n_members
    while high - low > 1:
        middle = (low + high) // 2
        if bounds[middle] <= item:
            low = middle
        else:
            high = middle
    return low


def coin_flips(const uint64_t[::1] keys, const int64_t[::1] blocks, const int64_t[::1] member_runs,
               const int64_t[::1] member_words, double chance, int64_t n_boot, int n_threads):
    """[word, replicate]: a bit for the block of each run, set with the given chance."""
    result = np.empty((member_words[keys.shape[0]], n_boot), np.uint64)
    cdef uint64_t[:, ::1] out = result
    cdef int64_t word, m, run
    listener = [None]
    cdef ts_pulse pulse = new_pulse(listener)
    cdef ts_pulse *shared = &pulse
    for word in prange(out.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        m = owner(&member_words[0], keys.shape[0], word)
        run = member_runs[m] + TS_DEPTH * (word - member_words[m])
        if not ts_stopped(shared):
            fill_word(keys[m], &blocks[run], min(TS_DEPTH, member_runs[m + 1] - run), chance,
                      &out[word, 0], n_boot)
    raise_if_stopped(shared)
    return result


def normal_weights(const uint64_t[::1] keys, const int64_t[::1] blocks,
                   const int64_t[::1] member_runs, int64_t n_boot, int n_threads):
    """[run, replicate]: one plus a standard normal draw."""
    result = np.empty((blocks.shape[0], n_boot))
    cdef double[:, ::1] out = result
    cdef int64_t run, b
    cdef uint64_t block_key
    listener = [None]
    cdef ts_pulse pulse = new_pulse(listener)
    cdef ts_pulse *shared = &pulse
    for run in prange(out.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        block_key = draw(keys[owner(&member_runs[0], keys.shape[0], run)], blocks[run])
        for b in range(0 if ts_stopped(shared) else n_boot):
            out[run, b] = 1 + (sqrt(-2 * log(uniform(block_key, 2 * b)))
                               * cos(2 * M_PI * uniform(block_key, 2 * b + 1)))
    raise_if_stopped(shared)
    return result


cdef void count_draws(uint64_t key, const int64_t *positions, int64_t k, int64_t length,
                      double mean_length, const int64_t *index, uint8_t *out,
                      int64_t stride) noexcept nogil:
    """One replicate. index[j] is the first position that is at least (j - 1) length / k."""
    cdef double scale = 1 / log1p(-1 / mean_length) if mean_length > 1 else 0, place
    cdef int64_t i, start, size, left = length, step = 0
    while left > 0:
        place = uniform(key, step)
        start = min(<int64_t>(place * length), length - 1)
        size = min(1 + <int64_t>(log(uniform(key, step + 1)) * scale), left)
        left, step = left - size, step + 2
        i = index[min(<int64_t>(place * k), k - 1)]
        while i < k and positions[i] < start:
            i += 1
        while i < k and positions[i] < start + size:
            out[i * stride] += 1
            i += 1
        i = 0
        while i < k and positions[i] < start + size - length:
            out[i * stride] += 1
            i += 1


def stationary_counts(const uint64_t[::1] keys, const int64_t[::1] positions,
                      const int64_t[::1] bounds, const int64_t[::1] lengths,
                      const int64_t[::1] mean_lengths, int64_t n_boot, int n_threads):
    """[exceedance, replicate]: how often circular blocks of geometric length draw it.

    A count has mean 1 and a tail like a Poisson variable's, so a byte holds it.
    """
    result = np.zeros((positions.shape[0], n_boot), np.uint8)
    cdef uint8_t[:, ::1] out = result
    cdef int64_t[::1] index = np.empty(positions.shape[0], np.int64)
    cdef int64_t m, i, j, k, b, task, first, strips = (n_boot - 1) // REPLICATE_STRIP + 1
    for m in range(keys.shape[0]):
        i, k = 0, bounds[m + 1] - bounds[m]
        for j in range(k):
            while i < k and positions[bounds[m] + i] < (j - 1.0) * lengths[m] / k - 1:
                i += 1
            index[bounds[m] + j] = i
    listener = [None]
    cdef ts_pulse pulse = new_pulse(listener)
    cdef ts_pulse *shared = &pulse
    for task in prange(keys.shape[0] * strips, nogil=True, num_threads=n_threads,
                       schedule="guided"):
        m, first = task // strips, task % strips * REPLICATE_STRIP
        for b in range(first, min(first + <int64_t>REPLICATE_STRIP, n_boot)):
            if ts_stopped(shared):
                break
            count_draws(draw(keys[m], b), &positions[bounds[m]], bounds[m + 1] - bounds[m],
                        lengths[m], mean_lengths[m], &index[bounds[m]], &out[bounds[m], b], n_boot)
    raise_if_stopped(shared)
    return result


def shuffled(const uint64_t[::1] keys, const double[::1] values, const int64_t[::1] places,
             const int64_t[::1] bounds, const uint64_t[::1] salts, int n_threads):
    """[key, position]: for each key, a uniformly random order within each stratum, and NaN
    elsewhere. Stratum s has the positions places[bounds[s] : bounds[s + 1]]."""
    result = np.empty((keys.shape[0], values.shape[0]))
    cdef double[:, ::1] out = result
    cdef int64_t row, s, i, j
    if places.shape[0] < values.shape[0]:
        result.fill(np.nan)
    for row in prange(keys.shape[0], nogil=True, num_threads=n_threads, schedule="dynamic"):
        for s in range(salts.shape[0]):
            for i in range(bounds[s], bounds[s + 1]):
                j = bounds[s] + below(keys[row] ^ salts[s], i - bounds[s], i - bounds[s] + 1)
                out[row, places[i]] = out[row, places[j]]
                out[row, places[j]] = values[places[i]]
    return result


cdef void scatter(uint64_t key, const double *extremes, int64_t k, int64_t n, int64_t reach,
                  const double *bulk, int64_t n_bulk, double *values, int64_t *places,
                  double *series, uint32_t *resampled) noexcept nogil:
    cdef uint64_t order_key = draw(key, 0), gap_key = draw(key, 1)
    cdef uint64_t bulk_key = draw(key, 2), pick_key = draw(key, 3), bits
    cdef int64_t i, j, end = 0
    cdef double total = 0, scale
    # Whole parts of exponentials are geometric, as the runs of other values between extremes are.
    # Scaling them to a fixed sum stands for the fixed length of the series.
    for i in range(k):
        values[i] = -log(uniform(gap_key, i))
        total += values[i]
    scale = k / total / -log(1 - k / (n + 1.0))
    for i in range(k):
        places[i] = end = end + 1 + <int64_t>min(values[i] * scale if i else n, 2.0 * reach)
    # The bulk is itself a sample, so it is resampled too: its error then shows in the null law.
    for i in range(0, n_bulk, 2):
        bits = draw(bulk_key, i)
        resampled[i] = (bits >> 32) * n_bulk >> 32
        resampled[i + 1] = (bits & 0xFFFFFFFFULL) * n_bulk >> 32
    for i in range(0, end + reach + 1, 2):
        bits = draw(pick_key, i)
        series[i] = bulk[resampled[(bits >> 32) * n_bulk >> 32]]
        series[i + 1] = bulk[resampled[(bits & 0xFFFFFFFFULL) * n_bulk >> 32]]
    for i in range(k):
        j = below(order_key, i, i + 1)
        values[i] = values[j]
        values[j] = extremes[i]
    for i in range(k):
        series[places[i]] = values[i]


def scattered(const uint64_t[::1] keys, const double[::1] extremes, int64_t n, int64_t reach,
              const double[::1] bulk, int n_threads):
    """Permutations of a long series, with only the stretches within `reach` of an extreme.

    For each key: the extremes in their new order, their places, and the stretches end to end.
    """
    cdef int64_t row, k = extremes.shape[0]
    new_order, new_places = np.empty((keys.shape[0], k)), np.empty((keys.shape[0], k), np.int64)
    stretches = np.empty((keys.shape[0], min(k * (2 * reach + 1), 2 * (n + reach + 1)) + reach + 2))
    cdef double[:, ::1] values = new_order, series = stretches
    cdef int64_t[:, ::1] places = new_places
    cdef uint32_t[:, ::1] resampled = np.empty((n_threads, bulk.shape[0] + 1), np.uint32)
    for row in prange(keys.shape[0], nogil=True, num_threads=n_threads, schedule="dynamic"):
        scatter(keys[row], &extremes[0], k, n, reach, &bulk[0], bulk.shape[0], &values[row, 0],
                &places[row, 0], &series[row, 0], &resampled[threadid(), 0])
    return new_order, new_places, stretches
