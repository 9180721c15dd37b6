"""Bootstrap weights. A multiplier is a function of (key, block, replicate) alone."""
import numpy as np

from cython.parallel cimport prange
from libc.math cimport M_PI, cos, log, log1p, sqrt
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memset

from .counter cimport draw, uniform


cdef void transpose(uint64_t *square) noexcept nogil:
    """Transposes 64 by 64 bits, by swapping ever smaller corners."""
    cdef uint64_t swapped, mask = 0xFFFFFFFFULL
    cdef int row, size = 32
    while size:
        for row in range(64):
            if not row & size:
                swapped = (square[row] >> size ^ square[row + size]) & mask
                square[row] ^= swapped << size
                square[row + size] ^= swapped
        size >>= 1
        mask ^= mask << size


cdef void fill_word(uint64_t key, const int64_t *blocks, int64_t n_blocks, double chance,
                    uint64_t *out, int64_t n_boot) noexcept nogil:
    cdef uint64_t square[64]
    cdef uint64_t block_key
    cdef int64_t group, j, b
    for group in range((n_boot + 63) // 64):
        memset(square, 0, sizeof(square))
        for j in range(n_blocks):
            block_key = draw(key, blocks[j])
            if chance == 0.5:  # every bit of a draw is a fair coin
                square[j] = draw(block_key, group)
            else:
                for b in range(64):
                    square[j] |= <uint64_t>(uniform(block_key, 64 * group + b) < chance) << b
        transpose(square)
        for b in range(min(64, n_boot - 64 * group)):
            out[64 * group + b] = square[b]


def coin_flips(uint64_t key, const int64_t[::1] blocks, double chance, int64_t depth,
               uint64_t[:, ::1] out, int n_threads):
    """Sets bit j of out[w, b], with the given chance, for block depth * w + j in replicate b."""
    cdef int64_t w
    for w in prange(out.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        fill_word(key, &blocks[depth * w], min(depth, blocks.shape[0] - depth * w), chance,
                  &out[w, 0], out.shape[1])


def normal_weights(uint64_t key, const int64_t[::1] blocks, const int64_t[::1] replicates,
                   int n_threads):
    """One plus a standard normal draw, for each replicate and block."""
    result = np.empty((replicates.shape[0], blocks.shape[0]))
    cdef double[:, ::1] out = result
    cdef int64_t b, j
    cdef uint64_t block_key
    for b in prange(out.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        for j in range(out.shape[1]):
            block_key = draw(key, blocks[j])
            out[b, j] = 1 + (sqrt(-2 * log(uniform(block_key, 2 * replicates[b])))
                             * cos(2 * M_PI * uniform(block_key, 2 * replicates[b] + 1)))
    return result


cdef inline int64_t count_before(int64_t position, const int64_t *positions, int64_t k,
                                 const int64_t *index, int shift) noexcept nogil:
    cdef int64_t i = index[position >> shift]
    while i < k and positions[i] < position:
        i += 1
    return i


def stationary_counts(uint64_t key, const int64_t[::1] positions, int64_t length,
                      double mean_length, const int64_t[::1] index, int shift,
                      int64_t first_replicate, uint8_t[:, ::1] out, int n_threads):
    """Adds up how often circular blocks of geometric length draw each position.

    index[j] is the number of positions below j << shift. A count has mean 1 and a tail like
    a Poisson variable's, so a byte holds it.
    """
    cdef int64_t b, i, step, left, start, size, k = positions.shape[0]
    cdef uint64_t replicate_key
    cdef double scale = 1 / log1p(-1 / mean_length) if mean_length > 1 else 0
    for b in prange(out.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        replicate_key = draw(key, first_replicate + b)
        left, step = length, 0
        while left > 0:
            start = min(<int64_t>(uniform(replicate_key, step) * length), length - 1)
            size = min(1 + <int64_t>(log(uniform(replicate_key, step + 1)) * scale), left)
            left, step = left - size, step + 2
            i = count_before(start, &positions[0], k, &index[0], shift)
            while i < k and positions[i] < start + size:
                out[b, i] += 1
                i = i + 1
            i = 0
            while i < k and positions[i] < start + size - length:
                out[b, i] += 1
                i = i + 1
