"""What this build and this processor can do."""

cdef extern from "dispatch.h":
    bint TS_OPENMP
    int ts_vector_bits

cdef extern from *:
    """
    #ifdef _OPENMP
    #include <omp.h>
    #else
    #define omp_get_max_threads() 1
    #define omp_get_num_procs() 1
    #endif
    """
    int omp_get_max_threads()
    int omp_get_num_procs()


def has_openmp():
    return TS_OPENMP


def vector_bits():
    """256 for AVX2, 512 for AVX-512, or 0 for whatever the compiler assumed."""
    return ts_vector_bits


def openmp_threads():
    """The team that OpenMP would start: what OMP_NUM_THREADS or threadpoolctl has set."""
    return omp_get_max_threads()


def openmp_cores():
    """The process's cores, also once OMP_PROC_BIND has tied this thread to one."""
    return omp_get_num_procs()
