"""What this build and this processor can do."""

cdef extern from "dispatch.h":
    bint TS_OPENMP
    bint ts_has_avx2()


def has_openmp():
    return TS_OPENMP


def has_avx2():
    return ts_has_avx2()
