# A kernel's task is a strip of members. With a stride of 1 they are read where they lie. Otherwise
# they are equally long, and are brought into the thread's own room first.
from cython cimport floating
from libc.stdint cimport int64_t


cdef extern from "strips.h" nogil:
    enum: TS_STRIP

    void ts_gather(const void *values, int single, const int64_t *starts, int64_t count, int64_t n,
                   int64_t stride, void *out)


cdef inline int64_t strip_width(int64_t stride) noexcept nogil:
    return 1 if stride == 1 else TS_STRIP


cdef inline const floating *strip_of(const floating *values, const int64_t *starts, int64_t count,
                                     int64_t n, int64_t stride, double *room) noexcept nogil:
    """Its members, one after the other."""
    if stride == 1:
        return values + starts[0]
    ts_gather(values, floating is float, starts, count, n, stride, room)
    return <floating *>room
