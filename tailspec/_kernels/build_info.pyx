"""What this build and this processor can do."""

cdef extern from "dispatch.h":
    bint TS_OPENMP
    int ts_vector_bits


def has_openmp():
    return TS_OPENMP


def vector_bits():
    """256 for AVX2, 512 for AVX-512, or 0 for whatever the compiler assumed."""
    return ts_vector_bits
