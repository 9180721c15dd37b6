# A counter-based generator: a draw depends on its key and counter alone, never on the thread.
from libc.stdint cimport uint64_t


cdef inline uint64_t draw(uint64_t key, uint64_t counter) noexcept nogil:
    """Output number `counter` of the SplitMix64 stream that starts at `key`."""
    cdef uint64_t z = key + (counter + 1) * 0x9E3779B97F4A7C15ULL
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


cdef inline double uniform(uint64_t key, uint64_t counter) noexcept nogil:
    """Strictly between 0 and 1."""
    return (<double><long long>(draw(key, counter) >> 12) + 0.5) / 4503599627370496.0
