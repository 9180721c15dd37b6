# A counter-based generator: a draw depends on its key and counter alone, never on the thread.
from libc.stdint cimport int64_t, uint64_t


cdef inline uint64_t draw(uint64_t key, uint64_t counter) noexcept nogil:
    """Output number `counter` of the SplitMix64 stream that starts at `key`."""
    cdef uint64_t z = key + (counter + 1) * 0x9E3779B97F4A7C15ULL
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


cdef inline double uniform(uint64_t key, uint64_t counter) noexcept nogil:
    """Strictly between 0 and 1."""
    return (<double><long long>(draw(key, counter) >> 12) + 0.5) / 4503599627370496.0


cdef inline int64_t below(uint64_t key, uint64_t counter, int64_t limit) noexcept nogil:
    """A whole number from 0 to limit - 1."""
    cdef uint64_t bits = draw(key, counter)
    if limit < 2147483647:  # the high half of bits * limit, without 128-bit integers
        return <int64_t>(((bits >> 32) * limit + ((bits & 0xFFFFFFFFULL) * limit >> 32)) >> 32)
    return <int64_t>(bits % <uint64_t>limit)
